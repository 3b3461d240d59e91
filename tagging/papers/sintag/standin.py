"""Simulated fish of the Indian Ocean programme.

The numbers released, growth, M, retention and reporting are the published ones. The lengths at
release and the fisheries are invented.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import expit

from tagging.methods import simulate as one_by_one
from tagging.methods.sintag.assumptions import in_months
from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags, from_fish, month_label
from tagging.models.growth import from_mapping
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE, PURSE_SEINE
from tagging.papers.sintag.constants import (
    BUILT_IN,
    END,
    FIRST_RELEASE,
    LAST_RELEASE,
    RELEASED,
    TARGET,
)

#: How often the other gears report a tag, relative to purse seiners.
_OTHER_GEARS_REPORT = 0.05
_MEDIAN_LENGTHS = {"YFT": (50, 68), "BET": (48, 64), "SKJ": (47, 55)}
_GEARS: dict[str, Callable] = {
    PURSE_SEINE: lambda cm: 0.25 * np.exp(-(((cm - 52) / 16) ** 2)) + 0.06 * expit((cm - 95) / 8),
    LONGLINE: lambda cm: 0.12 * expit((cm - 105) / 7),
    BAITBOAT: lambda cm: 0.08 * expit((cm - 42) / 4) * expit((75 - cm) / 4),
}


def simulate(
    species: str, count: int, rng: np.random.Generator, other_gears: float = _OTHER_GEARS_REPORT
) -> one_by_one.Simulated:
    """Fish of YFT, BET or SKJ, followed to the end of the paper's last month."""
    truth = BUILT_IN[species]
    natural = truth["natural_mortality"]

    def returned(fish: one_by_one.Fish) -> np.ndarray:
        month = 12 * fish.time
        share = in_months(truth["retention"], month) * in_months(truth["reporting"], month)
        return share * np.where(fish.fleet == PURSE_SEINE, 1, other_gears)

    ocean = one_by_one.Ocean(
        lambda fish: np.interp(fish.growth_age + fish.at_liberty, *natural.values()),
        {gear: lambda fish, rate=rate: rate(fish.length) for gear, rate in _GEARS.items()},
        reporting=returned,
        growth=from_mapping(truth["growth"]),
    )
    length = rng.choice(_MEDIAN_LENGTHS[species], count) * rng.lognormal(0, 0.11, count)
    days = pd.date_range(
        month_label(FIRST_RELEASE), month_label(LAST_RELEASE + 1), inclusive="left"
    )
    releases = pd.DataFrame(
        {"release_date": rng.choice(days, count), "release_length": length.round()}
    )
    return one_by_one.simulate(releases, ocean, rng, pd.Period(month_label(END)).end_time)


def fishery(species: str, rng: np.random.Generator) -> Fishery:
    """The invented gears, and their catch from a population in balance."""
    truth = BUILT_IN[species]
    growth, natural = from_mapping(truth["growth"]), truth["natural_mortality"]
    ages = growth.age(25.0) + np.arange(0, 15, 0.002)
    lengths = growth.length(ages)
    classes = np.arange(11, 200, 2)
    fishing, rates = (
        pd.DataFrame({gear: _GEARS[gear](cm) for gear in _GEARS}, cm) for cm in (lengths, classes)
    )
    total = fishing.values.sum(axis=1) + np.interp(ages, *natural.values())
    catch = fishing.mul(np.exp(-0.002 * total.cumsum()), axis=0)
    measured = 2 * np.floor(lengths * rng.lognormal(0, 0.06, len(ages)) / 2) + 1
    sizes = catch.groupby(measured).sum().reindex(classes, fill_value=0)
    gears = rates.columns if TARGET[species] == LONGLINE else [PURSE_SEINE, BAITBOAT]
    return Fishery(sizes[gears], TARGET[species], PURSE_SEINE, sizes[TARGET[species]], rates[gears])


@lru_cache(len(TARGET))
def records(species: str, seed: int) -> tuple[Tags, Fishery]:
    """The simulated stand-in for one species."""
    rng = np.random.default_rng([seed, list(TARGET).index(species)])
    released = int(RELEASED.number[species])
    return from_fish(simulate(species, released, rng).fish), fishery(species, rng)
