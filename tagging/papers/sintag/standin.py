"""Simulated fish of the Indian Ocean programme.

The numbers released, growth, M, retention and reporting are the published ones. The lengths at
release and the fisheries are invented.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods.sintag.assumptions import in_months
from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags
from tagging.methods.sintag.simulate import Fates, follow
from tagging.models.growth import from_mapping
from tagging.papers import published
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE, PURSE_SEINE
from tagging.papers.sintag.constants import BUILT_IN, DATES, FIRST_RELEASE, LAST_RELEASE, TARGET

#: How often the other gears report a tag, relative to purse seiners.
_OTHER_GEARS_REPORT = 0.05
_MEDIAN_LENGTHS = {"YFT": (50, 68), "BET": (48, 64), "SKJ": (47, 55)}
_GEARS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    PURSE_SEINE: lambda cm: 0.25 * np.exp(-(((cm - 52) / 16) ** 2)) + 0.06 * expit((cm - 95) / 8),
    LONGLINE: lambda cm: 0.12 * expit((cm - 105) / 7),
    BAITBOAT: lambda cm: 0.08 * expit((cm - 42) / 4) * expit((75 - cm) / 4),
}
_HIGHEST_FISHING = 0.52


def released(species: str) -> int:
    """The published number of fish tagged."""
    numbers = published("sintag", "text").query("quantity == 'released'").set_index("species")
    return int(numbers.loc[species, "value"].replace(",", ""))


def simulate(
    species: str,
    count: int,
    rng: np.random.Generator,
    *,
    mortality: float = 1.0,
    retention: float = 0.0,
    reporting: float = 0.0,
    other_gears: float = _OTHER_GEARS_REPORT,
) -> Fates:
    """Fish of YFT, BET or SKJ, with M multiplied and the logits of the two rates shifted."""
    truth = BUILT_IN[species]
    growth, natural = from_mapping(truth["growth"]), truth["natural_mortality"]
    start = rng.uniform(FIRST_RELEASE, LAST_RELEASE + 1, count)
    length = np.round(rng.choice(_MEDIAN_LENGTHS[species], count) * rng.lognormal(0, 0.11, count))
    rates = natural | {"rates": [mortality * rate for rate in natural["rates"]]}
    fates = follow(start, length, growth, rates, _GEARS, _HIGHEST_FISHING, rng)
    month = pd.Series(np.floor(fates.ended))
    kept = rng.random(count) < expit(logit(in_months(truth["retention"], month)) + retention)
    returned = expit(logit(in_months(truth["reporting"], month)) + reporting)
    returned *= np.where(fates.gear == PURSE_SEINE, 1, other_gears)
    return fates.seen(kept & (rng.random(count) < returned), DATES[-1] + 1)


def fishery(species: str, rng: np.random.Generator) -> Fishery:
    """The invented gears, and their catch from a population in balance."""
    truth = BUILT_IN[species]
    growth, natural = from_mapping(truth["growth"]), truth["natural_mortality"]
    ages = growth.age(25.0) + np.arange(0, 15, 0.002)
    lengths = growth.length(ages)
    fishing = pd.DataFrame({gear: rate(lengths) for gear, rate in _GEARS.items()})
    total = fishing.sum(axis=1) + np.interp(ages, natural["ages"], natural["rates"])
    catch = fishing.mul(np.exp(-0.002 * total.cumsum()), axis=0)
    classes = np.arange(11, 200, 2)
    measured = 2 * np.floor(lengths * rng.lognormal(0, 0.06, len(ages)) / 2) + 1
    sizes = catch.groupby(measured).sum().reindex(classes, fill_value=0)
    rates = pd.DataFrame({gear: rate(classes) for gear, rate in _GEARS.items()}, classes)
    gears = rates.columns if TARGET[species] == LONGLINE else [PURSE_SEINE, BAITBOAT]
    return Fishery(sizes[gears], TARGET[species], PURSE_SEINE, sizes[TARGET[species]], rates[gears])


@lru_cache(len(TARGET))
def records(species: str, seed: int) -> tuple[Tags, Fishery]:
    """The simulated stand-in for one species."""
    rng = np.random.default_rng([seed, list(TARGET).index(species)])
    fates = simulate(species, released(species), rng)
    return fates.tags, fishery(species, rng)
