"""Read catch or selectivity that has a column for each age, length or fleet."""

import re

import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.evidence import Column
from tagging.io.tables.framing import CALENDAR
from tagging.io.tables.labels import label_key
from tagging.io.tables.limits import OLDEST_YEARS
from tagging.io.tables.phrases import listed
from tagging.io.tables.table import Table

NO_CATCH = "Write 0 where nothing was caught."
_CLASS = re.compile(
    r"(?i)(?:(?P<age>[aâ]ge|edad)|(?P<length>len(?:gth)?)|x)?[ _]?(?P<number>\d+(?:[.,]\d+)?)"
    r"(?P<cm> ?cm)?"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|totaux|totales|sum|somme|suma)\b.*|all( fleets)?")
#: Classes with no unit that start below this are ages.
_SMALLEST_LENGTH = 10


def _classes(table: Table) -> tuple[dict[Column, float], set[str]]:
    """The numbers of headers such as 0.25, Age 1 or 30 cm, and what they say they measure."""
    sizes = {}
    kinds = set()
    for column in table.columns():
        match = _CLASS.fullmatch(column.text)
        if match and (size := float(match["number"].replace(",", "."))) < CALENDAR:
            sizes[column] = size
            if match["length"] or match["cm"]:
                kinds.add("length")
            elif match["age"]:
                kinds.add("age")
    return sizes, kinds


def has_classes(table: Table, *, titled: bool) -> bool:
    """Columns 1, 2, 3 may be a study's years, unless the table's title says what it holds."""
    sizes, kinds = _classes(table)
    return len(sizes) > 1 and bool(titled or kinds or any(size % 1 for size in sizes.values()))


def across(table: Table, amount: str) -> tuple[str, dict]:
    """Which of age, length and fleet runs across the header, and each such column's value."""
    if table.has("fleet") and has_classes(table, titled=True):
        return _sizes(table, amount)
    keys = [column.place for column in table.held("species", "year", "quarter", "age", "length")]
    fleets = {c: c.text for c in table.besides(*keys) if not _TOTAL.fullmatch(c.text)}
    if not fleets:
        table.require(["fleet", amount])
    _refuse_twins(table, {column: label_key(column.text) for column in fleets}, "fleet")
    table.note(f"the columns {listed(fleets)} were read as fleets.")
    return "fleet", fleets


def _sizes(table: Table, amount: str) -> tuple[str, dict]:
    sizes, kinds = _classes(table)
    first, *_, last = sizes
    span = f"the columns {first} to {last}"
    if not kinds and has_classes(table, titled=False) and min(sizes.values()) < _SMALLEST_LENGTH:
        kinds = {"age"}
    if len(kinds) != 1 or (amount == "catch" and kinds != {"age"}):
        other = "" if amount == "catch" else ", or for lengths as in '30 cm'"
        raise table.error(
            f"{span} are not plainly ages in years. Head them as in 'age 1.25'{other}."
        )
    kind = kinds.pop()
    for column, age in sizes.items():
        if kind == "age" and (4 * age % 1 or age > OLDEST_YEARS):
            raise table.error(f"column {column} must be an age in years, a multiple of 0.25.")
    _refuse_twins(table, sizes, kind)
    table.note(f"{span} were read as {'ages in years' if kind == 'age' else 'lengths in cm'}.")
    for column in table.columns():
        if column not in sizes and re.search(r"\d", column.text):
            table.warn(f"column {column} is not one exact {kind}, and was not read.")
    return kind, sizes


def _refuse_twins(table: Table, values: dict, what: str) -> None:
    seen: dict[object, Column] = {}
    for column, value in values.items():
        if (first := seen.setdefault(value, column)) is not column:
            raise table.error(
                f"columns {first.place + 1} and {column.place + 1} ({column}) are "
                f"for the same {what}. Rename or remove one."
            )


def stack(table: Table, rows: pd.DataFrame, amount: str, key: str, columns: dict) -> pd.DataFrame:
    """`rows`, which holds the other keys, once for each of the columns."""
    is_catch = amount == "catch"
    parts = {}
    for column, value in columns.items():
        # Under the name of its amount, the same units and decimal marks apply as in a long table.
        table.headings[amount] = column
        parts[value] = rows.assign(**{amount: tallies.amounts(table, amount, blank=is_catch)})
        table.used[column.place] = f"{amount} ({key} {value})"
    empty = pd.DataFrame(part[amount] for part in parts.values()).isna().any()
    table.warn_at(empty, "empty cells were taken as unknown", NO_CATCH)
    parts = {value: tallies.once_each(table, part, add=is_catch) for value, part in parts.items()}
    long = pd.concat(parts, names=[key]).reset_index(key)
    return long.sort_values("line", kind="stable", ignore_index=True)
