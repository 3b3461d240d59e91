"""Read recoveries counted by month at liberty, for groups of released fish."""

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.numbers import numbers
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Needs, Table, alternatives

_LABELS = ("tag_type", "species", "period", "location")
COLUMNS = (*_LABELS, "released", "month", "recovered")
_LAST_MONTH = 1_200


def from_table(table: Table, need: Needs) -> pd.DataFrame:
    """One row for each group and month; the month is NaN for undated recoveries."""
    table.require([*COLUMNS[-3:], *filter(set(COLUMNS).issuperset, alternatives(need))])
    frame = tallies.read(table, COLUMNS, released=tallies.optional, month=_months)
    table.warn_of_misspelling(_LABELS)
    labels = table.among(*_LABELS)

    def name(row: int) -> str:
        return " ".join(["the group", *map(quoted, frame.loc[row, labels])])

    groups = frame.groupby(labels or np.zeros(len(frame)))
    released = groups.released.transform("first")
    recovered = groups.recovered.transform("sum")
    table.refuse(released.isna(), "released", "given for every group")
    for row in frame.index[frame.released.notna() & (frame.released != released)]:
        raise table.error(
            f"{name(row)} has {frame.released[row]:g} fish released here and {released[row]:g} "
            "above. Give the group's total on each of its rows; groups are told apart by "
            f"{listed(_LABELS)}.",
            row,
        )
    tallies.once_each(table, frame.dropna(subset="month"))
    for row in frame.index[recovered > released * (1 + 1e-9)]:
        raise table.error(
            f"{name(row)} has {recovered[row]:g} fish recovered of only "
            f"{released[row]:g} released.",
            row,
        )
    full = np.isclose(recovered, released) & (released > 0) & (groups.cumcount() == 0)
    if full.any():
        table.warn(
            f"every fish was recovered in {listed(map(name, frame.index[full]))}. If "
            "fish that were "
            "never seen again are not among those released, the rates are meaningless."
        )
    return frame.assign(released=released)


def _months(table: Table, name: str) -> np.ndarray:
    months, unreadable = numbers(table, name)
    unreadable &= ~table.matches("^(undated|no date|sans date|sin fecha)$", name)
    wrong = unreadable | (~np.isnan(months) & ~np.isin(months, range(1, _LAST_MONTH + 1)))
    table.refuse(wrong, name, "a month at liberty, counted from 1, or empty if undated")
    return months
