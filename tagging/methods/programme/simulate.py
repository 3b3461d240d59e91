"""A programme simulated fish by fish, from waiting times and without the model's formulas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.models.growth import VonBertalanffy
from tagging.models.programme import Design, Rates

_DAYS = 365.25
_MEASUREMENT_SD, _GROWTH_CV = 1.5, 0.1


def releases(
    times: Sequence[float] | np.ndarray,
    fish: float,
    end: float,
    double: float = 0.0,
    rewarded: float = 0.0,
    **more: object,
) -> Design:
    """``fish`` in all, released equally at ``times``, with these shares double-tagged and rewarded.

    The two shares are independent. Further keywords go to ``Design``.
    """
    time, tags, reward = (each.ravel() for each in np.meshgrid(times, [1, 2], [0, 1]))
    share = np.where(tags == 2, double, 1 - double) * np.where(reward, rewarded, 1 - rewarded)
    used = share > 0
    released = fish / len(times) * share[used]
    return Design(time[used].astype(float), released, tags[used], reward[used], end, **more)  # type: ignore[arg-type]


def simulate(
    design: Design,
    rates: Rates,
    rng: np.random.Generator,
    *,
    school: int = 1,
    rewards: Sequence[float] = (0, 100),
    growth: VonBertalanffy | None = None,
    first_year: int = 2018,
) -> pd.DataFrame:
    """A table of fish, as the reader gives it.

    Fish released together form schools of ``school``, which die or are caught as one; their tags
    are shed and reported independently. ``rewards`` is the amount of each class.
    """
    group = rng.permutation(np.repeat(np.arange(len(design.time)), _whole(design.released)))
    group = group[np.argsort(design.time[group], kind="stable")]
    time, tags, size = design.time[group], design.tags[group], len(group)
    place = np.arange(size)
    leader = place - (place - np.searchsorted(time, time)) % school

    years = _capture(design, rates, time, rng)[leader]
    alive = rng.exponential(size=size)[leader] > rates.natural_mortality * years
    alive &= rng.random(size) < rates.tagging_survival
    kept = rng.random((2, size)) < rates.initial_retention
    kept &= rng.exponential(size=(2, size)) > rates.shedding_rate * years
    left = kept[0] * 1 + (kept[1] & (tags == 2))
    reporting = np.broadcast_to(
        rates.reporting, max(design.reward.max() + 1, np.size(rates.reporting))
    )
    back = alive & (left > 0) & (time + years < design.end)
    back &= rng.random(size) < reporting[design.reward[group]]

    origin, day = pd.Timestamp(first_year, 1, 1), np.floor(time * _DAYS)
    days = np.where(back, np.floor((time + years) * _DAYS) - day, np.nan)
    fish = pd.DataFrame(
        {
            "release_date": origin + pd.to_timedelta(day, unit="D"),
            "recapture_date": origin + pd.to_timedelta(day + days, unit="D"),
            "days_at_liberty": days,
            "tags_released": tags.astype(float),
            "tags_recovered": np.where(back, left, np.nan),
            "reward": np.asarray(rewards, float)[design.reward[group]],
        }
    )
    if growth is not None:
        fish["release_length"], later = _lengths(growth, years, rng)
        fish["recapture_length"] = np.where(back, later, np.nan)
    return fish.assign(recovered=back, count=1, line=place + 2)


def _whole(numbers: np.ndarray) -> np.ndarray:
    """Whole numbers with the same total."""
    return np.diff(np.round(np.cumsum(numbers)), prepend=0).astype(int)


def _capture(
    design: Design, rates: Rates, time: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The years until each fish would be caught if nothing else befell it."""
    ends = [*design.periods[1:], design.end]
    spells = [(time, time + design.mixing, rates.unmixed_fishing_mortality)] + [
        (np.maximum(start, time + design.mixing), end, rate)
        for start, end, rate in zip(
            design.periods, ends, np.broadcast_to(rates.fishing_mortality, len(ends)), strict=True
        )
    ]
    caught = np.full(len(time), design.end + 1.0)
    for start, end, rate in spells:
        if rate > 0:
            when = start + rng.exponential(1 / rate, len(time))
            caught = np.where(when < end, np.minimum(caught, when), caught)
    return caught - time


def _lengths(
    growth: VonBertalanffy, years: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Lengths at release, and as measured after so many years. Fish differ in their growth."""
    first = np.round(growth.linf * rng.uniform(0.25, 0.65, len(years)))
    gain = (growth.grow(first, years) - first) * rng.normal(1, _GROWTH_CV, len(years))
    return first, np.round(first + gain + rng.normal(0, _MEASUREMENT_SD, len(years)), 1)
