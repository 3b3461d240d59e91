"""A table of fish, made ready for each method."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from tagging.methods.programme.likelihood import Counts
from tagging.models.programme import Design
from tagging.models.shedding import Kept, Recaptures

DAYS = 365.25
_MOST_COHORTS = 120


def double_tags(fish: pd.DataFrame) -> Recaptures:
    """The double-tagged fish that came back with a date and a count of their tags."""
    rows = fish[
        fish.recovered
        & (fish.tags_released == 2)
        & fish.tags_recovered.isin([1, 2])
        & fish.days_at_liberty.notna()
    ]
    kept = np.where(rows.tags_recovered == 2, Kept.BOTH, Kept.ONE)
    return Recaptures.tally(rows.days_at_liberty / DAYS, kept, rows["count"].to_numpy(float))


def tally(fish: pd.DataFrame, double: Recaptures, end: pd.Timestamp, mixing_days: float) -> Counts:
    """The counts of fish with release dates, in cohorts of a month, or longer if there are many."""
    origin = pd.Timestamp(fish.release_date.min().year, 1, 1)
    day = (fish.release_date - origin).dt.days.to_numpy()
    # A fish is released at noon, and the records run to midnight.
    time, last = (day + 0.5) / DAYS, ((end - origin).days + 1) / DAYS
    number = fish["count"].to_numpy(float)
    for width in min(1, last - time.min()) / 12 * np.array([1, 3, 12, 60]):
        slots, cohort = np.unique(time // width, return_inverse=True)
        if len(slots) <= _MOST_COHORTS:
            break
    times = np.bincount(cohort, number * time) / np.bincount(cohort, number)
    amounts, reward = np.unique(fish.reward, return_inverse=True)
    shape = (len(times), 2, len(amounts))
    code = np.ravel_multi_index((cohort, (fish.tags_released >= 2).to_numpy(int), reward), shape)
    codes, group = np.unique(code, return_inverse=True)
    cohorts, doubled, rewards = np.unravel_index(codes, shape)
    mixing = max(mixing_days - 0.5, 0) / DAYS
    design = Design(times[cohorts], np.bincount(group, number), doubled + 1, rewards, last, mixing)

    years, columns = fish.days_at_liberty.to_numpy(float) / DAYS, len(design.breaks) + 1
    outcome = np.where(np.isnan(years), columns - 2, design.interval(group, years))
    outcome[~fish.recovered.to_numpy(bool)] = columns - 1
    days, release = np.unique(day, return_inverse=True)
    by_release = csr_array(
        (number, (release, group * columns + outcome)), (len(days), len(codes) * columns)
    )
    return Counts(design, by_release.sum(axis=0).reshape(-1, columns), double, by_release)
