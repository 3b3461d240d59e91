"""Read releases and recoveries that are counted by release group, with areas, sizes or seasons."""

import re

import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.numbers import only_numbers, plain_numbers
from tagging.io.tables.table import Table

#: A table of recoveries with one of these says more than a recovery matrix can hold.
_FINER = re.compile(r"recovery_(area|quarter|month)|(year|quarter|month)s_at_liberty")
#: The column that marks each table.
_MARKS = {"releases": "released", "recoveries": "recovered", "effort": "effort"}
_AMOUNTS = re.compile(r"released|recovered|effort|.*(year|quarter|month|length|liberty)")


def _names(table: Table) -> list[str]:
    """The headers as a formula can name them."""
    names = (re.sub(r"\W+", "_", text.casefold()).strip("_") for text in table.header)
    return [re.sub(r"^(recapture|return)(?=_|e?d$)", "recovery", name) for name in names]


def among(tables: list[Table], asked: bool) -> dict[str, Table]:
    """The tables of releases, recoveries and any effort; empty unless they are of this kind.

    Yearly counts are a recovery matrix, unless they have effort and this kind was ``asked`` for.
    """
    found = {
        role: table for role, mark in _MARKS.items() for table in tables if mark in _names(table)
    }
    releases, recoveries = found.get("releases"), found.get("recoveries")
    if releases is None or recoveries is None or releases is recoveries:
        return {}
    if found.get("effort") in (releases, recoveries):
        del found["effort"]
    by_fish = any(table.has("tag_id", "recapture_tag") for table in found.values())
    finer = any(map(_FINER.fullmatch, _names(recoveries))) or (asked and "effort" in found)
    return found if finer and not by_fish else {}


def read(table: Table, role: str) -> pd.DataFrame:
    """Every column of a table, as numbers if it holds nothing else."""
    tallies.refuse_misshapen_rows(table)
    columns = {}
    for column, name in zip(table.columns(), _names(table), strict=True):
        if not name:
            continue
        table.headings[name] = column
        cells = table.cells(name)
        numbers = only_numbers(cells, table.options.decimal)
        if _AMOUNTS.fullmatch(name):
            values = plain_numbers(cells) if numbers is None else numbers
            faulty = (cells.present() | (name == _MARKS[role])) & ~(values >= 0)
            table.refuse(faulty, name, "a number of at least 0")
        texts = pd.Series(cells.spread(cells.texts)).replace("", None)
        columns[name] = texts if numbers is None else numbers
    return pd.DataFrame(columns).assign(line=table.lines)
