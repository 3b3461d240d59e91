"""Simulated fish with several tag types, drawn one by one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_UNDATED = 0.01


class TagType(NamedTuple):
    """The releases of one tag type, its initial loss (α) and its continuous loss (λ) per year."""

    released: int
    initial_loss: float
    continuous_loss: float


class Truth(NamedTuple):
    """What fish are simulated with. Rates are per year and constant."""

    tag_types: Mapping[str, TagType]
    natural_mortality: float
    fishing_mortality: float


def fates(
    truth: Truth, rng: np.random.Generator, catchability: ArrayLike = 1.0, survival: ArrayLike = 1.0
) -> pd.DataFrame:
    """One row a fish, type by type. Capture, death and tag loss each have a waiting time.

    ``catchability`` multiplies each fish's F, and ``survival`` its chance of surviving release.
    """
    tags = pd.DataFrame(list(truth.tag_types.values()), index=list(truth.tag_types))
    tags = tags.loc[tags.index.repeat(tags.released)]
    size, fishing = len(tags), truth.fishing_mortality * np.asarray(catchability)
    with np.errstate(divide="ignore"):
        capture, death, shedding = (
            rng.exponential(size=size) / rate
            for rate in (fishing, truth.natural_mortality, tags.continuous_loss.to_numpy())
        )
    kept = 1 - rng.random(size) <= (1 - tags.initial_loss.to_numpy()) * np.asarray(survival)
    recovered = kept & (capture < np.minimum(death, shedding))
    # Dates are whole days, and a fish is released at any hour of its day.
    days = np.floor(capture * 365.25 + rng.random(size))
    days[~recovered | (rng.random(size) < _UNDATED)] = np.nan
    return pd.DataFrame(
        {"tag_type": tags.index, "recovered": recovered, "days_at_liberty": days, "count": 1}
    )


def confounded(
    truth: Truth, rng: np.random.Generator, days: int = 30, end_day: int = 270
) -> pd.DataFrame:
    """A study still running, whose later tag types went on smaller fish and on later days.

    Releases span 150 days, with two schools a day. Small fish and late days give fewer returns.
    Each school has its own size of fish, mix of tags, catchability and survival of release.
    """
    size = rng.normal(0, 0.15, 2 * days)
    day = np.repeat(np.linspace(0, 150, days).round(), 2)
    schools, lengths = [], []
    for place, tag_type in enumerate(truth.tag_types.values()):
        later = place > 0
        share = rng.gamma(1.0, size=2 * days) * np.exp(later * (day / 100 - 4 * size))
        schools.append(rng.choice(2 * days, tag_type.released, p=share / share.sum()))
        lengths.append(size[schools[-1]] + rng.normal(-0.08 * later, 0.12, tag_type.released))
    school, length = np.concatenate(schools), np.concatenate(lengths)
    catchability = rng.gamma(10, 0.1, 2 * days)[school] * np.exp(2 * length - day[school] / 300)
    fish = fates(truth, rng, catchability, rng.beta(12, 2, 2 * days)[school])
    late = ~(fish.days_at_liberty <= end_day - day[school])
    return fish.assign(
        release_date=pd.Timestamp("2020-01-01") + pd.to_timedelta(day[school], "D"),
        release_length=(55 * np.exp(length)).round(),
        recovered=~late,
        days_at_liberty=fish.days_at_liberty.mask(late),
    )
