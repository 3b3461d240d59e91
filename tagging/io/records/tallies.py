"""Read the columns of tables of totals.

Each row there stands for many fish, so a faulty one stops the reading instead of being set aside.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tagging.io.tables.grid import Cells
from tagging.io.tables.labels import labels
from tagging.io.tables.limits import LARGEST_COUNT
from tagging.io.tables.numbers import numbers, plain_numbers
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Table


def refuse_misshapen_rows(table: Table) -> None:
    if not table.kept.all():
        raise table.error(
            f"the row does not have the header's {len(table.header)} cells. Look for a stray "
            "separator, a decimal comma or a missing NA.",
            np.argmin(table.kept),
        )


def amounts(
    table: Table, name: str, *, blank: bool = False, most: float = LARGEST_COUNT
) -> np.ndarray:
    """Numbers from 0 to `most`; NaN for an empty cell if `blank` allows one."""
    values, unreadable = numbers(table, name)
    wrong = unreadable | (values < 0) | (values > most) | (np.isnan(values) & (not blank))
    table.refuse(
        wrong, name, "a number, 0 or more" if most == LARGEST_COUNT else f"from 0 to {most:g}"
    )
    return values


def with_blanks(table: Table, name: str, taken_as: str) -> np.ndarray:
    """Amounts with NaN for the empty cells, and a warning of what those are taken as."""
    values = amounts(table, name, blank=True)
    if (empty := np.isnan(values)).any():
        lines = table.where(empty)
        table.warn(f"no number in {table.title(name)} on {lines}: taken as {taken_as}.")
    return values


def tallies(table: Table, name: str) -> np.ndarray:
    """Numbers of fish, of which an empty cell means none."""
    values = with_blanks(table, name, "0")
    if np.isnan(values).all():
        raise table.error(f"{table.title(name)} is empty in every row.")
    return np.nan_to_num(values)


def _whole(cells: Cells, decorated: str, digits: str) -> np.ndarray:
    texts = pc.replace_substring_regex(cells.texts, decorated, digits)
    return plain_numbers(Cells(texts, cells.codes))


def years(table: Table, name: str, *, blank: bool = False) -> np.ndarray:
    """Years, or any whole numbers for periods. A season such as 1963/64 goes by its first year."""
    cells = table.cells(name)
    values = _whole(cells, r"^(\d{4})[-/–]\d\d(\d\d)?$|^([12])[.,](\d{3})$", r"\1\3\4")
    empty = ~cells.present() & blank
    table.refuse(~np.isin(values, range(10_000)) & ~empty, name, "a year")
    seasons = cells.matches(r"^\d{4}[-/–]")
    if seasons.any():
        row = int(np.argmax(seasons))
        table.note(
            f"the season {quoted(cells.text(row))} was read as {values[row]:.0f}, and so on."
        )
    return values if empty.any() else values.astype(np.int64)


def quarters(table: Table, name: str) -> np.ndarray:
    values = _whole(table.cells(name), r"^[QqTt]\s?(\d)$", r"\1")
    table.refuse(~np.isin(values, range(1, 5)), name, "a quarter, from 1 to 4")
    return values.astype(np.int64)


def groups(table: Table, name: str) -> pd.Series:
    """Labels that every row has. One written only on the first row of its group is carried down."""
    values = labels(table, name, keep_na=name != "species")
    empty = values.isna().to_numpy()
    if empty.any():
        if empty[0] or empty.mean() < 0.5:
            table.refuse(empty, name, "given on every row")
        table.warn(f"empty cells in {table.title(name)} were filled from the row above.")
    return values.ffill()


def merge_repeats(
    table: Table, frame: pd.DataFrame, keys: Sequence[str], amount: str | None
) -> pd.DataFrame:
    """Refuse two rows for one thing, unless an unread column tells them apart: then add them."""
    if not frame.duplicated(keys).any():
        return frame
    unread = {
        f"unread {place}": table.at(place).codes
        for place, text in enumerate(table.header)
        if amount and text and place not in table.used
    }
    whole = frame[list(keys)].assign(**{k: v[frame.index] for k, v in unread.items()})
    twice = whole.duplicated()
    if twice.any():
        row = twice.idxmax()
        same = whole.eq(whole.loc[row]).all(axis=1)
        what = listed(f"{key} {frame.loc[row, key]}" for key in keys)
        raise table.error(
            f"{what} is also on line {frame.loc[same.idxmax(), 'line']}. Remove one row"
            + (", or add the two together." if amount else "."),
            row,
        )
    table.warn(
        f"rows with the same {listed(keys)} were added together, over "
        f"{listed(map(quoted, table.ignored()))}."
    )
    groups = frame.groupby(list(keys), sort=False, dropna=False)
    sums = groups.agg({amount: "sum", "line": "first"})
    sums.loc[groups[amount].count() < groups.size(), amount] = np.nan
    return sums.reset_index()[frame.columns]
