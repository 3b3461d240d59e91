"""Read recoveries counted by month at liberty, for groups of released fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.numbers import numbers
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Need, Table, alternatives

_LABELS = ("tag_type", "species", "period", "location")
COLUMNS = (*_LABELS, "released", "month", "recovered")
_LAST_MONTH = 1_200


def from_table(table: Table, need: Sequence[Need]) -> pd.DataFrame:
    """One row for each group and month; the month is NaN for undated recoveries."""
    table.require([*COLUMNS[-3:], *(n for n in alternatives(need) if set(n) <= set(COLUMNS))])
    tallies.refuse_misshapen_rows(table)
    labels = list(filter(table.has, _LABELS))
    frame = pd.DataFrame({name: tallies.groups(table, name) for name in labels})
    frame["released"] = tallies.amounts(table, "released", blank=True)
    month, unreadable = numbers(table, "month")
    unreadable &= ~table.peek("month").matches("^(undated|no date|sans date|sin fecha)$")
    wrong = unreadable | (~np.isnan(month) & ~np.isin(month, range(1, _LAST_MONTH + 1)))
    table.refuse(wrong, "month", "a month at liberty, counted from 1, or empty if undated")
    frame["month"] = month
    frame["recovered"] = tallies.tallies(table, "recovered")
    frame["line"] = table.lines
    table.warn_of_misspelling(_LABELS)

    group = frame.groupby(labels or np.zeros(len(frame)), sort=False).ngroup()
    released = frame["released"].groupby(group).transform("first")
    table.refuse(released.isna().to_numpy(), "released", "given for every group")
    other = (frame["released"].notna() & (frame["released"] != released)).to_numpy()
    if other.any():
        row = int(np.argmax(other))
        raise table.error(
            f"{_name(frame, labels, row)} has {frame['released'][row]:g} fish released here and "
            f"{released[row]:g} above. Give the group's total on each of its rows; groups are "
            f"told apart by {listed(_LABELS)}.",
            row,
        )
    frame["released"] = released
    tallies.merge_repeats(table, frame[frame["month"].notna()], [*labels, "month"], None)
    recovered = frame["recovered"].groupby(group).transform("sum")
    excess = (recovered > released * (1 + 1e-9)).to_numpy()
    if excess.any():
        row = int(np.argmax(excess))
        raise table.error(
            f"{_name(frame, labels, row)} has {recovered[row]:g} fish recovered of only "
            f"{released[row]:g} released.",
            row,
        )
    full = np.flatnonzero(np.isclose(recovered, released) & (released > 0) & ~group.duplicated())
    if len(full):
        table.warn(
            f"every fish was recovered in {listed(_name(frame, labels, row) for row in full)}. "
            "If fish that were never seen again are not among those released, the rates are "
            "meaningless."
        )
    return frame


def _name(frame: pd.DataFrame, labels: list[str], row: int | np.integer) -> str:
    return f"the group {' '.join(quoted(frame[name][row]) for name in labels)}".strip()
