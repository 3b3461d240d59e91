"""Fish or monthly counts as rows of fish, each with the time in which it could be returned."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.checks import Check, remark

DAYS_PER_MONTH = 365.25 / 12
#: What the end of a study does to a fish.
AFTER = "released after study_end"
LATE = "recaptured after study_end, so counted as not returned"
#: The numbers that a late recapture is taken not to have given.
AT_RECAPTURE = ["days_at_liberty", "tags_recovered", "recapture_length"]
#: For data that cannot show when they end; the place is for the parameter that sets the horizon.
UNDATED = (
    "The releases have no dates, so every fish is taken to have been followed for all the time "
    "that is fitted. If some were not, losses are overestimated: lower the parameter {}."
)


class Followed(NamedTuple):
    """Rows of ``recovered, days_at_liberty, count``, and the ``line`` and ``reason`` of the rest.

    Fish have ``days_followed``. Counts have ``days_listed`` instead, to their group's last month.
    """

    rows: pd.DataFrame
    set_aside: pd.DataFrame
    checks: list[Check]


def follow(data: Dataset, study_end: str | None, horizon: str) -> Followed:
    """A study as it stood at its end. ``horizon`` names the option that limits the time fitted."""
    table = data.tables[data.kind]
    table = as_rows(table if data.kind == "fish" else count_rows(table), data.name)
    fish, end, fates = at_end(table, study_end, data.name)
    aside = table.loc[fates == AFTER, ["line"]].assign(reason=AFTER)
    if data.kind != "fish":
        return Followed(table, aside, [])
    check = remark("End of the study", UNDATED.format(horizon))
    if end:
        figure = f"Returns are taken to be complete up to {end:%Y-%m-%d}."
        if uncounted := fish["count"][fates == LATE].sum():
            figure += f" The {uncounted:,.0f} later recaptures count as fish not yet returned."
        check = Check("End of the study", True, figure, "")
    return Followed(fish[fates != AFTER], aside, [check])


def as_rows(fish: pd.DataFrame, name: str) -> pd.DataFrame:
    """A copy whose index counts from 0, and in which each row has its line and time at liberty."""
    if "days_at_liberty" not in fish:
        raise InputError(
            f"{name}: there is no time at liberty. It needs the column days_at_liberty, or both "
            "release_date and recapture_date; name yours with the parameter columns."
        )
    fish = fish.reset_index(drop=True)
    return fish.assign(line=fish.get("line", fish.index + 1))


def at_end(
    fish: pd.DataFrame, study_end: str | None, name: str
) -> tuple[pd.DataFrame, Any, np.ndarray]:
    """The fish as they stood at the end of the study, and its last day if they are dated.

    They gain ``days_followed``. Last comes what the end did to each: ``AFTER``, ``LATE`` or "".
    """
    end = last_date(fish)
    if study_end:
        if end is None:
            raise InputError(f"{name}: the parameter study_end needs fish with a release_date.")
        end = pd.Timestamp(study_end)
    followed = days_followed(fish, end)
    if (after := followed <= 0).all():
        raise InputError(f"{name}: no fish was released by study_end, {study_end}.")
    late = fish["days_at_liberty"] >= followed
    fish = fish.assign(days_followed=followed, recovered=fish["recovered"] & ~late)
    for column in fish.filter(AT_RECAPTURE):
        fish[column] = fish[column].mask(late)
    return fish, end, np.select([after, late], [AFTER, LATE], "")


def mixing_steps(days: float, step_months: float) -> int:
    """The steps of the calendar, that of release included, that give every fish some days."""
    return int(np.ceil(days / DAYS_PER_MONTH / step_months)) + (days > 0)


def count_rows(counts: pd.DataFrame) -> pd.DataFrame:
    """Monthly counts as rows of fish, with one more row a group for those never returned."""
    labels = [name for name in ("tag_type", "species", "period", "location") if name in counts]
    group = counts.groupby(labels or np.zeros(len(counts)), dropna=False).ngroup()
    month = counts.month.astype(float)
    counts = counts.assign(days_listed=month.groupby(group).transform("max") * DAYS_PER_MONTH)
    left = counts.released - counts.recovered.groupby(group).transform("sum")
    never = counts.assign(count=left.clip(lower=0), recovered=False)
    seen = counts.assign(
        count=counts.recovered, recovered=True, days_at_liberty=(month - 0.5) * DAYS_PER_MONTH
    )
    return pd.concat([seen, never[~group.duplicated()]], ignore_index=True)


def last_date(fish: pd.DataFrame) -> pd.Timestamp | None:
    """The date of the last release or recapture; None unless releases are dated."""
    if "release_date" not in fish or fish.release_date.isna().all():
        return None
    days = fish.days_at_liberty.astype(float).fillna(0)
    return (fish.release_date + pd.to_timedelta(days, unit="D")).max()


def days_followed(fish: pd.DataFrame, end: pd.Timestamp | None = None) -> pd.Series:
    """Days from release through the end. A fish with no release date is never cut off."""
    if (end := end or last_date(fish)) is None:
        return pd.Series(np.inf, index=fish.index)
    return ((end - fish.release_date) / pd.Timedelta(days=1) + 1).fillna(np.inf)


def days_known(rows: pd.DataFrame) -> pd.Series:
    """The days for which each row's fate is on record, taking counts to end with their rows."""
    days = rows.get("days_followed", rows.get("days_listed"))
    return pd.Series(days, rows.index, float).fillna(np.inf)


def note(fish: pd.DataFrame, horizon_days: float) -> str:
    """What the end of the records cuts off, in plain text; empty if nothing."""
    if "days_followed" not in fish:
        return ""
    cut = fish["count"][fish.days_followed < horizon_days].sum()
    if not cut:
        return ""
    first = fish.days_followed.idxmin()
    end = fish.release_date[first] + pd.Timedelta(days=fish.days_followed[first] - 1)
    return (
        f"The records are taken to end on {end:%Y-%m-%d}. By then {cut:,.0f} of "
        f"the {fish['count'].sum():,.0f} fish had been out for less than the time that is fitted. "
        "Each counts only for the time in which it could have been returned."
    )
