"""Read the five tables of a Brownie-Petersen analysis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagging.io.records import tallies, wide
from tagging.io.tables.labels import label_key
from tagging.io.tables.limits import LARGEST_COUNT, OLDEST_YEARS
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Need, Table, alternatives

#: Each table's columns; the last holds its amounts.
LAYOUT: dict[str, tuple[Need, ...]] = {
    "releases": ("year", "quarter", ("age", "length"), "released"),
    "recoveries": (
        *("release_year", "release_quarter", ("release_age", "release_length")),
        *("recovery_year", "recovery_quarter", "fleet", "recoveries"),
    ),
    "catch": ("year", "quarter", "age", "fleet", "catch"),
    "selectivity": ("fleet", ("age", "length"), "selectivity"),
    "reporting": ("fleet", "rate", "sd"),
}
_AMOUNTS = ("released", "recoveries", "catch", "selectivity", "rate", "sd")


def read_table(role: str, table: Table) -> pd.DataFrame:
    table.rename(recapture_fleet="fleet")
    if role == "releases":
        table.rename(release_year="year", release_quarter="quarter", release_age="age")
        table.rename(release_length="length", count="released")
    elif role == "recoveries":
        table.rename(recovered="recoveries", count="recoveries")
    names = [name for choices in alternatives(LAYOUT[role]) for name in choices]
    if role in ("catch", "selectivity") and not table.has(role):
        return _read_wide(role, table, names)
    table.require(LAYOUT[role])
    if role == "reporting":
        names.insert(1, "year")
    frame = _columns(table, names)
    keys = [name for name in frame.columns[:-1] if name not in _AMOUNTS]
    if role == "reporting":
        _check_per_cent(table, frame)
    if role in ("selectivity", "reporting"):
        return tallies.merge_repeats(table, frame, keys, None)
    if role == "recoveries":
        years = frame["recovery_year"] - frame["release_year"]
        early = 4 * years + frame["recovery_quarter"] - frame["release_quarter"] < 0
        times = ("release_year", "release_quarter", "recovery_year", "recovery_quarter")
        table.reject(early.to_numpy(), "recapture before release", *times)
    return tallies.merge_repeats(table, frame[table.kept], keys, names[-1]).reset_index(drop=True)


def _read_wide(role: str, table: Table, names: list[str]) -> pd.DataFrame:
    key, columns = wide.across(table, role)
    table.require(LAYOUT[role], [*table.headings, key, role])
    frame = wide.stack(table, _columns(table, names), role, key, columns)
    return frame[[name for name in ("species", *names, "line") if name in frame]]


def _columns(table: Table, names: list[str]) -> pd.DataFrame:
    tallies.refuse_misshapen_rows(table)
    frame = pd.DataFrame({n: _column(table, n) for n in filter(table.has, ["species", *names])})
    table.warn_of_misspelling(["species"])
    return frame.assign(line=table.lines)


def _column(table: Table, name: str) -> np.ndarray | pd.Series:
    if name in ("species", "fleet"):
        return tallies.groups(table, name)
    if name.endswith("year"):
        return tallies.years(table, name, blank=table.has("rate"))
    if name.endswith("quarter"):
        return tallies.quarters(table, name)
    if name.endswith("age"):
        ages = tallies.amounts(table, name, most=OLDEST_YEARS)
        table.refuse(
            np.abs(4 * ages - np.round(4 * ages)) > 1e-6, name, "in years, a multiple of 0.25"
        )
        return np.round(4 * ages) / 4
    if name == "recoveries":
        return tallies.tallies(table, name)
    if name == "catch":
        return tallies.with_blanks(table, name, "unknown. Write 0 where nothing was caught")
    return tallies.amounts(table, name, most=1 if name in ("rate", "sd") else LARGEST_COUNT)


def _check_per_cent(table: Table, frame: pd.DataFrame) -> None:
    """Beside a column of rates in per cent, a bare standard deviation of 0.5 may be either kind."""
    marked = table.headings["sd"].unit == "%" or table.peek("sd").matches("%").any()
    if table.headings["rate"].unit == "%" and not marked and (frame["sd"] > 0).any():
        raise table.error(
            f"{table.title('rate')} is in per cent, but {table.title('sd')} has no unit. Add (%) "
            "to its header, or give both from 0 to 1."
        )


def assemble(tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    """All five tables, with each fleet and species spelt one way throughout."""
    frames = {role: read_table(role, tables[role]) for role in LAYOUT}
    for label in ("species", "fleet"):
        spelling: dict[str, str] = {}
        for role, frame in frames.items():
            if label not in frame:
                continue
            same = {
                text: spelling.setdefault(label_key(text), text) for text in frame[label].unique()
            }
            changes = [f"{quoted(old)} as {quoted(new)}" for old, new in same.items() if old != new]
            if changes:
                frame[label] = frame[label].map(same)
                tables[role].note(f"read {label} {listed(changes)}, as in the other tables.")
    return frames
