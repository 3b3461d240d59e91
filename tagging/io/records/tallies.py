"""Read the columns of tables of totals.

Each row there stands for many fish, so a faulty one stops the reading instead of being set aside.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tagging.io.tables.grid import Cells
from tagging.io.tables.labels import labels
from tagging.io.tables.limits import LARGEST_COUNT
from tagging.io.tables.numbers import numbers, plain_numbers
from tagging.io.tables.phrases import listed
from tagging.io.tables.table import Table

#: The columns that say how much there is of something. The others say of what.
_AMOUNTS = (
    "released",
    "recovered",
    "recoveries",
    "released_alive",
    "catch",
    "selectivity",
    "rate",
    "sd",
)


def read(table: Table, names: Iterable[str], **own: Callable[..., Any]) -> pd.DataFrame:
    """Those of the named columns that the table has, and ``line``.

    Each is read as its name says, unless a keyword gives it a function of its `own`.
    """
    refuse_misshapen_rows(table)
    frame = {name: own.get(name, _column)(table, name) for name in table.among(*names)}
    return pd.DataFrame(frame).assign(line=table.lines)


def _column(table: Table, name: str) -> np.ndarray | pd.Series:
    if name in ("species", "fleet", "trip", "tag_type", "period", "location"):
        return _labels(table, name)
    if name.endswith(("year", "season")):
        return years(table, name)
    if name.endswith("quarter"):
        values = _whole(table.cells(name), r"^[QqTt]\s?(\d)$", r"\1")
        table.refuse(~np.isin(values, range(1, 5)), name, "a quarter, from 1 to 4")
        return values.astype(np.int64)
    if name in ("recovered", "recoveries", "recaptured", "returned", "found"):
        return tallies(table, name)
    return amounts(table, name, most=1 if name in ("rate", "sd") else LARGEST_COUNT)


def refuse_misshapen_rows(table: Table) -> None:
    if not table.kept.all():
        raise table.error(
            f"the row does not have the header's {len(table.header)} cells. Look for a stray "
            "separator, a decimal comma or a missing NA.",
            table.kept.argmin(),
        )


def amounts(
    table: Table, name: str, *, blank: bool = False, most: float = LARGEST_COUNT
) -> np.ndarray:
    """Numbers from 0 to `most`; NaN for an empty cell if `blank` allows one."""
    values, unreadable = numbers(table, name)
    wrong = unreadable | (values < 0) | (values > most) | (np.isnan(values) & (not blank))
    expected = "a number, 0 or more" if most == LARGEST_COUNT else f"from 0 to {most:g}"
    table.refuse(wrong, name, expected)
    return values


optional = partial(amounts, blank=True)


def with_blanks(table: Table, name: str, taken_as: str = "0", advice: str = "") -> np.ndarray:
    """Amounts with NaN for the empty cells, and a warning of what those are taken as."""
    values = optional(table, name)
    empty = np.isnan(values) & table.kept
    table.warn_at(empty, f"empty cells in {table[name]} were taken as {taken_as}", advice)
    return values


def tallies(table: Table, name: str) -> np.ndarray:
    """Numbers of fish, of which an empty cell means none."""
    values = with_blanks(table, name)
    if np.isnan(values).all():
        raise table.error(f"{table[name]} is empty in every row.")
    return np.nan_to_num(values)


def _whole(cells: Cells, decorated: str, digits: str) -> np.ndarray:
    texts = pc.replace_substring_regex(cells.texts, decorated, digits)
    return plain_numbers(cells.rewritten(texts))


def years(table: Table, name: str, *, blank: bool = False) -> np.ndarray:
    """Years, or any whole numbers for periods. A season such as 1963/64 goes by its first year."""
    cells = table.cells(name)
    values = _whole(cells, r"^(\d{4})[-/–]\d\d(\d\d)?$|^([12])[.,](\d{3})$", r"\1\3\4")
    empty = ~cells.present() & blank
    table.refuse(~np.isin(values, range(10_000)) & ~empty, name, "a year")
    if (seasons := cells.matches(r"^\d{4}[-/–]")).any():
        first = values[seasons][0]
        table.note(f"the season {cells.first(seasons)} was read as {first:.0f}, and so on.")
    return values if empty.any() else values.astype(np.int64)


def _labels(table: Table, name: str) -> pd.Series:
    """Labels that every row has. One written only on the first row of its group is carried down."""
    values = labels(table, name, keep_na=name != "species")
    empty = values.isna()
    if empty[0] or empty.mean() < 0.5:
        table.refuse(empty, name, "given on every row")
    else:
        table.warn(f"empty cells in {table[name]} were filled from the row above.")
    return values.ffill()


def once_each(table: Table, frame: pd.DataFrame, *, add: bool = False) -> pd.DataFrame:
    """Refuse two rows for one thing; or `add` them, if an unread column tells them apart."""
    summed = list(frame.filter(_AMOUNTS))
    keys = [name for name in frame if name not in (*summed, "line")]
    if not frame.duplicated(keys).any():
        return frame
    whole = frame[keys]
    unread = table.besides(*table.used) if add else []
    for column in unread:
        whole[column.place] = table.at(column.place).codes[frame.index]
    if (twice := whole.duplicated()).any():
        row = twice.idxmax()
        first = whole.eq(whole.loc[row]).all(axis=1).idxmax()
        what = listed(f"{key} {frame[key][row]}" for key in keys)
        remedy = "Remove one row, or add the two together." if add else "Remove one row."
        raise table.error(f"{what} is also on line {frame.line[first]}. {remedy}", row)
    table.warn(f"rows with the same {listed(keys)} were added together, over {listed(unread)}.")
    return add_up(frame, keys, sort=False)


def add_up(frame: pd.DataFrame, keys: list[str], *, sort: bool = True) -> pd.DataFrame:
    """The sums of the amounts for each key, with their first line; unknown if a part is."""
    groups = frame.groupby(keys, sort=sort, dropna=False)
    known = groups[list(frame.filter(_AMOUNTS))]
    sums = known.sum().where(known.count().eq(groups.size(), axis=0))
    return sums.assign(line=groups.line.first()).reset_index()
