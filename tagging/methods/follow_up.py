"""How long each fish could have been returned before the records end."""

import numpy as np
import pandas as pd

DAYS_PER_MONTH = 365.25 / 12
#: For data that cannot show when they end; the place is for the parameter that sets the horizon.
UNDATED = (
    "The releases have no dates, so every fish is taken to have been followed for all the time "
    "that is fitted. If some were not, losses are overestimated: lower the parameter {}."
)


def last_date(fish: pd.DataFrame) -> pd.Timestamp | None:
    """The date of the last release or recapture; None unless releases are dated."""
    if "release_date" not in fish or fish.release_date.isna().all():
        return None
    days = fish.days_at_liberty.astype(float).fillna(0)
    return (fish.release_date + pd.to_timedelta(days, unit="D")).max()


def days_followed(fish: pd.DataFrame) -> pd.Series:
    """Days from release through the last date. A fish with no release date is never cut off."""
    if (end := last_date(fish)) is None:
        return pd.Series(np.inf, index=fish.index)
    return ((end - fish.release_date) / pd.Timedelta(days=1) + 1).fillna(np.inf)


def shares(fish: pd.DataFrame, step_days: float, steps: int) -> np.ndarray:
    """The share of these fish (days_followed, count) whose return in each step would be known."""
    counts = fish.groupby("days_followed")["count"].sum()
    part = np.clip(counts.index.to_numpy(float)[:, None] / step_days - np.arange(steps), 0, 1)
    return np.average(part, axis=0, weights=counts.to_numpy(float))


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
        f"The records are taken to end on their last date, {end:%Y-%m-%d}. By then {cut:,.0f} of "
        f"the {fish['count'].sum():,.0f} fish had been out for less than the time that is fitted. "
        "Each counts only for the time in which it could have been returned."
    )
