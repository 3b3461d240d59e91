"""Read rows that stand for a batch of fish, of which only some came back."""

import re

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.records.fish_columns import LIBERTY, RELEASE_LABELS
from tagging.io.tables.evidence import Column, Evidence
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.table import Table

#: What a batch's fish that were never seen again do not have.
_OF_RECAPTURE = "^(recapture_|days_at|tags_recovered|side|fleet|fate)"
_ENOUGH = "no fewer than the batch's recaptures"
#: Numbers released are each row's own if there are more different ones than this to a row.
_LEAST_COUNT_VARIETY = 0.3
#: So few recaptures may share their tags without being a batch's.
_FEW_RETURNS = 10


def name_counts(table: Table) -> None:
    """Take a number released as each row's count, and numbers recovered as its `returns`."""
    if table.has("recovered") and table.has("released", "count"):
        values = Evidence(table.peek("recovered"))
        undated = table.has("released") and not table.has("recapture_date", *LIBERTY)
        if values.within() and (undated or np.any(values.numbers > 1)):
            table.rename(recovered="returns")
    if table.has("released") and not table.has("count"):
        values = Evidence(table.peek("released"))
        # Beside each fish's own tag it is more often the size of the release that it was in.
        own = (
            not table.has("tag_id")
            or table.has("returns")
            or values.variety > _LEAST_COUNT_VARIETY * len(table)
        )
        if values.within() and np.any(values.numbers > 1) and own:
            table.rename(released="count")
        elif values.is_flag and re.match("tag|mark", table["released"].words.all[0]):
            table.rename(released="has_tag")
    if not table.has("count"):
        table.rename(returns="recovered")


def find_sizes(releases: Table, recaptures: Table) -> None:
    """A code that comes back again and again is a batch's, and some column has its size."""
    returns, codes = len(recaptures), len(recaptures.peek("recapture_tag").texts)
    summed = recaptures.has("returns") and plain_numbers(recaptures.peek("returns")).max() > 1
    if releases.event or releases.has("count") or (codes > returns / 2 and not summed):
        return
    stated = [column.place for column in releases.held("released")]
    sizes = [
        column
        for column in releases.columns(but=releases.taken().difference(stated))
        if (column.place in stated or _is_size(column))
        and column.within(returns / codes, whole=True)
    ]
    if sizes:
        size, *others = sizes
        releases.adopt(size, "count")
        if others or size.says("unknown", "make"):
            releases.warn_of_guess("count", size, "each tag code comes back many times")
    elif returns > _FEW_RETURNS and not summed:
        releases.warn(
            f"{returns:,} recaptures have only {codes:,} different tags, and each tag was counted "
            "as one fish. If a tag stands for a batch, add its size as a column count."
        )


def _is_size(column: Column) -> bool:
    counted = column.says("count") or (column.says("number") and column.words.event == "release")
    other = column.says("other") or re.search("(?i)non|un(mark|tag)", column.text)
    return bool(counted and not other)


def expand(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each row's `returns`, and one for the rest of each batch."""
    batch = frame.index
    if table.has("recapture_date", *LIBERTY):
        keys = frame.filter(["tag_id", *RELEASE_LABELS, "release_date", "count"])
        batch = frame.groupby(list(keys), dropna=False).ngroup()
    returns = pd.Series(tallies.optional(table, "returns"))
    rest = frame["count"] - returns.groupby(batch).transform("sum")
    table.refuse(rest < 0, "count", _ENOUGH)
    table.note(f"each batch has {table['count']} fish, of which {table['returns']} came back.")
    back = frame.assign(count=returns, stated=1.0)[returns > 0]
    lost = frame.assign(count=rest, stated=0.0)[~batch.duplicated() & (rest > 0)]
    fish = _in_order(table, back, lost.drop(columns=lost.filter(regex=_OF_RECAPTURE)))
    return fish.drop(columns="tag_id", errors="ignore")


def single_out(
    releases: Table, released: pd.DataFrame, recaptures: Table, rows: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """Give each recapture from a batch a release of its own. `rows` has each one's release."""
    claims = np.flatnonzero(recaptures.kept & (released["count"].iloc[rows] > 1))
    if not len(claims):
        return released, rows
    fish = tallies.tallies(recaptures, "returns")[claims] if recaptures.has("returns") else 1.0
    singles = released.iloc[rows[claims]].assign(count=fish, claim=claims)
    rest = released["count"] - np.bincount(singles.index, singles["count"], len(released))
    releases.refuse(rest < 0, "count", _ENOUGH)
    whole = _in_order(releases, released.assign(count=rest, claim=-1), singles)
    claim = whole.pop("claim")
    rows = np.where(rows < 0, -1, whole.index[claim < 0][rows])
    rows[claim[claim >= 0]] = whole.index[claim >= 0]
    return whole, rows


def _in_order(table: Table, *parts: pd.DataFrame) -> pd.DataFrame:
    whole = pd.concat(parts).sort_index(kind="stable")
    table.repeat_rows(whole.index)
    return whole.reset_index(drop=True)
