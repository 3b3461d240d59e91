"""Read the five tables of a Brownie-Petersen analysis."""

from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from tagging.io.dataset import Frames
from tagging.io.records import tallies, wide
from tagging.io.tables.labels import label_key
from tagging.io.tables.limits import OLDEST_YEARS
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Needs, Table, alternatives

#: Each table's columns; the last holds its amounts.
LAYOUT: dict[str, Needs] = {
    "releases": ("year", "quarter", ("age", "length"), "released"),
    "recoveries": (
        "release_year",
        "release_quarter",
        ("release_age", "release_length"),
        "recovery_year",
        "recovery_quarter",
        "fleet",
        "recoveries",
    ),
    "catch": ("year", "quarter", "age", "fleet", "catch"),
    "selectivity": ("fleet", ("age", "length"), "selectivity"),
    "reporting": ("fleet", "rate", "sd"),
}


def read_table(role: str, table: Table) -> pd.DataFrame:
    table.rename(recapture_fleet="fleet")
    names = ["species", *chain(*alternatives(LAYOUT[role]))]
    if role == "releases":
        table.rename(
            release_year="year",
            release_quarter="quarter",
            release_age="age",
            release_length="length",
            count="released",
        )
    elif role == "recoveries":
        table.rename(recovered="recoveries", count="recoveries")
    elif role == "reporting":
        names.insert(2, "year")
    elif not table.has(role):
        key, columns = wide.across(table, role)
        table.require(LAYOUT[role], [*table.headings, key, role])
        return wide.stack(table, _read(table, names), role, key, columns).filter([*names, "line"])
    table.require(LAYOUT[role])
    frame = _read(table, names)
    if role == "reporting":
        _check_per_cent(table, frame)
    elif role == "recoveries":
        years = frame.recovery_year - frame.release_year
        early = 4 * years + frame.recovery_quarter < frame.release_quarter
        table.reject(early, "recapture before release", *frame.filter(regex="year|quarter"))
    add = role not in ("selectivity", "reporting")
    return tallies.once_each(table, frame[table.kept], add=add).reset_index(drop=True)


def _read(table: Table, names: list[str]) -> pd.DataFrame:
    frame = tallies.read(
        table,
        names,
        age=_ages,
        release_age=_ages,
        year=partial(tallies.years, blank=table.has("rate")),
        catch=partial(tallies.with_blanks, taken_as="unknown", advice=wide.NO_CATCH),
    )
    table.warn_of_misspelling(["species"])
    return frame


def _ages(table: Table, name: str) -> np.ndarray:
    quarters = 4 * tallies.amounts(table, name, most=OLDEST_YEARS)
    table.refuse(abs(quarters - quarters.round()) > 1e-6, name, "in years, a multiple of 0.25")
    return quarters.round() / 4


def _check_per_cent(table: Table, frame: pd.DataFrame) -> None:
    """Beside a column of rates in per cent, a bare standard deviation of 0.5 may be either kind."""
    marked = table["sd"].unit == "%" or table.matches("%", "sd").any()
    if table["rate"].unit == "%" and not marked and frame.sd.any():
        raise table.error(
            f"{table['rate']} is in per cent, but {table['sd']} has no unit. Add (%) "
            "to its header, or give both from 0 to 1."
        )


def assemble(tables: list[Table]) -> Frames:
    """All five tables, with each fleet and species spelt one way throughout."""
    frames = {}
    spellings: dict[tuple, str] = {}
    for role, table in zip(LAYOUT, tables, strict=True):
        frames[role] = frame = read_table(role, table)
        for label in frame.filter(["species", "fleet"]):
            changes = {}
            for text in frame[label].unique():
                if (usual := spellings.setdefault((label, label_key(text)), text)) != text:
                    changes[text] = usual
            if changes:
                frame[label] = frame[label].replace(changes)
                pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changes.items())
                table.note(f"read {label} {listed(pairs)}, as in the other tables.")
    return frames
