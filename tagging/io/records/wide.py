"""Read catch or selectivity that has a column for each age, length or fleet."""

import re

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.framing import CALENDAR
from tagging.io.tables.headers import Heading
from tagging.io.tables.labels import label_key
from tagging.io.tables.limits import OLDEST_YEARS
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Table

_CLASS = re.compile(
    r"(?:(?P<age>[aâ]ge|edad)|(?P<length>len(?:gth)?)|x)?[ _]?(?P<number>\d+(?:[.,]\d+)?)"
    r"(?P<cm> ?cm)?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(totals?|totaux|totales|sum|somme|suma)\b.*|all( fleets)?", re.I)


def _classes(header: list[str]) -> dict[int, tuple[str | None, float]]:
    """For each header such as 0.25, Age 1 or 30 cm: what it says it measures, and its number."""
    found = {}
    for place, text in enumerate(header):
        if match := _CLASS.fullmatch(text):
            kind = "length" if match["length"] or match["cm"] else "age" if match["age"] else None
            found[place] = (kind, float(match["number"].replace(",", ".")))
    return {place: pair for place, pair in found.items() if pair[1] < CALENDAR}


def has_classes(table: Table, *, titled: bool) -> bool:
    """Columns 1, 2, 3 may be a study's years, unless the table's title says what it holds."""
    found = _classes(table.header).values()
    return len(found) > 1 and (titled or any(kind or number % 1 for kind, number in found))


def across(table: Table, amount: str) -> tuple[str, dict[int, float] | dict[int, str]]:
    """Which of age, length and fleet runs across the header, and each such column's value."""
    if table.has("fleet"):
        return _sizes(table, amount)
    keys = ("species", "year", "quarter", "age", "length")
    taken = {table.headings[name].place for name in filter(table.has, keys)}
    fleets = {
        place: text
        for place, text in enumerate(table.header)
        if text and place not in taken and not _TOTAL.fullmatch(text)
    }
    if not fleets:
        table.require(["fleet", amount])
    _refuse_twins(table, {place: label_key(text) for place, text in fleets.items()}, "fleet")
    table.note(f"the columns {listed(map(quoted, fleets.values()))} were read as fleets.")
    return "fleet", fleets


def _sizes(table: Table, amount: str) -> tuple[str, dict[int, float]]:
    found = _classes(table.header)
    sizes = {place: number for place, (_, number) in found.items()}
    kinds = {kind for kind, _ in found.values() if kind}
    span = f"the columns {quoted(table.header[min(found)])} to {quoted(table.header[max(found)])}"
    if not kinds and any(number % 1 for number in sizes.values()) and min(sizes.values()) < 10:
        kinds = {"age"}
    if len(kinds) != 1 or (amount == "catch" and kinds != {"age"}):
        raise table.error(
            f"{span} are not plainly ages in years. Head them as in 'age 1.25'"
            + ("." if amount == "catch" else ", or for lengths as in '30 cm'.")
        )
    kind = kinds.pop()
    for place, age in sizes.items():
        if kind == "age" and (4 * age % 1 or age > OLDEST_YEARS):
            raise table.error(
                f"column {quoted(table.header[place])} must be an age in years, a multiple of 0.25."
            )
    _refuse_twins(table, sizes, kind)
    table.note(f"{span} were read as {'ages in years' if kind == 'age' else 'lengths in cm'}.")
    for place, text in enumerate(table.header):
        if place not in sizes and re.search(r"\d", text):
            table.warn(f"column {quoted(text)} is not one exact {kind}, and was not read.")
    return kind, sizes


def _refuse_twins(table: Table, values: dict[int, float] | dict[int, str], what: str) -> None:
    first: dict[object, int] = {}
    for place, value in values.items():
        if first.setdefault(value, place) != place:
            raise table.error(
                f"columns {first[value] + 1} and {place + 1} ({quoted(table.header[place])}) are "
                f"for the same {what}. Rename or remove one."
            )


def stack(
    table: Table,
    rows: pd.DataFrame,
    amount: str,
    key: str,
    columns: dict[int, float] | dict[int, str],
) -> pd.DataFrame:
    """`rows`, which holds the other keys, once for each of the columns."""
    values = {place: _amounts(table, place, amount) for place in columns}
    for place, value in columns.items():
        table.used[place] = f"{amount} ({key} {value})"
    empty = np.isnan(list(values.values())).sum(axis=0) > 0
    if empty.any():
        table.warn(
            f"empty cells on {table.where(empty)} were taken as unknown. "
            "Write 0 where nothing was caught."
        )
    keys, summed = list(rows.columns.drop("line")), amount if amount == "catch" else None
    parts = []
    for place, value in columns.items():
        part = tallies.merge_repeats(table, rows.assign(**{amount: values[place]}), keys, summed)
        parts.append(part.assign(**{key: value}))
    return pd.concat(parts).sort_values("line", kind="stable", ignore_index=True)


def _amounts(table: Table, place: int, amount: str) -> np.ndarray:
    """One column, read under the name of its amount so that the same units and marks apply."""
    table.headings[amount] = Heading(amount, 0, None, table.header[place], place)
    table.used[place] = amount
    return tallies.amounts(table, amount, blank=amount == "catch")
