"""Simulated fish, followed one by one."""

import numpy as np
import pandas as pd

from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.multispecies.counts import Counts, tabulate
from tagging.methods.multispecies.declarations import LABELS


def simulate(
    releases: pd.DataFrame, quantities: np.ndarray, months: int, rng: np.random.Generator
) -> Counts:
    """Draw each fish's waiting times to capture and to other loss, month after month."""
    stratum = np.repeat(np.arange(len(releases)), releases.released.to_numpy(int))
    initial_loss, attrition, fishing, amplitude, phase = quantities.T
    stratum = stratum[rng.random(len(stratum)) >= initial_loss[stratum]]
    returns = []
    for month in range(1, months + 1):
        rate = fishing * (1 + amplitude * np.sin(2 * np.pi * month / 12 + phase))
        with np.errstate(divide="ignore"):
            capture = rng.standard_exponential(len(stratum)) / rate[stratum]
            loss = rng.standard_exponential(len(stratum)) / attrition[stratum]
        caught = np.bincount(stratum[capture < np.minimum(loss, 1 / 12)], minlength=len(releases))
        returns.append(releases[list(LABELS)].assign(month=month, recovered=caught))
        stratum = stratum[np.minimum(capture, loss) >= 1 / 12]
    return tabulate(releases, pd.concat(returns), months)


def schools(
    design: pd.DataFrame, rng: np.random.Generator, end: str, size: int = 100
) -> pd.DataFrame:
    """One row a fish, released in schools over 90 days, with the recaptures made by ``end``.

    A row of ``design`` has labels, a ``start`` date, the fish ``released``, and the yearly rates
    ``fishing`` and ``attrition``. Each school has its own survival of release, and its F varies by
    half from month to month, as it meets the fleet or does not.
    """
    fish = design.loc[design.index.repeat(design.released)].reset_index(drop=True)
    school = np.arange(len(fish)) // size
    number = school[-1] + 1
    released = pd.to_datetime(fish.start) + pd.to_timedelta(
        rng.integers(0, 90, number)[school], "D"
    )
    at_large = np.flatnonzero(rng.random(len(fish)) < rng.beta(6, 3, number)[school])
    days = np.full(len(fish), np.nan)
    fishing, attrition = fish[["fishing", "attrition"]].to_numpy(float).T
    for month in range(36):
        rate = fishing[at_large] * rng.gamma(4, 1 / 4, number)[school[at_large]]
        capture, loss = (
            12 * rng.standard_exponential((2, len(at_large))) / [rate, attrition[at_large]]
        )
        caught = capture < np.minimum(loss, 1)
        days[at_large[caught]] = np.floor((month + capture[caught]) * DAYS_PER_MONTH + 0.5)
        at_large = at_large[np.minimum(capture, loss) >= 1]
    days[days > (pd.Timestamp(end) - released).dt.days] = np.nan
    return fish.drop(columns=["start", "released", "fishing", "attrition"]).assign(
        release_date=released, days_at_liberty=days, recovered=~np.isnan(days), count=1
    )
