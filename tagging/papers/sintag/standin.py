"""Simulated fish, followed one by one in continuous time with none of the projection's formulas.

The numbers released, growth, M, retention and reporting are the published ones. The lengths at
release and the fisheries are invented.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods.sintag.assumptions import Settings, built_in, in_months
from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags, tags
from tagging.methods.sintag.stock import Stock, build
from tagging.models.growth import from_mapping
from tagging.papers import published
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE, PURSE_SEINE
from tagging.papers.sintag.public import DATES, FIRST_RELEASE, LAST_RELEASE, TARGET

#: How often the other gears report a tag, relative to purse seiners.
_OTHER_GEARS_REPORT = 0.05
_MEDIAN_LENGTHS = {"YFT": (50, 68), "BET": (48, 64), "SKJ": (47, 55)}
_GEARS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    PURSE_SEINE: lambda cm: 0.25 * np.exp(-(((cm - 52) / 16) ** 2)) + 0.06 * expit((cm - 95) / 8),
    LONGLINE: lambda cm: 0.12 * expit((cm - 105) / 7),
    BAITBOAT: lambda cm: 0.08 * expit((cm - 42) / 4) * expit((75 - cm) / 4),
}
_HIGHEST_FISHING = 0.52


@dataclass(frozen=True)
class Fates:
    """What became of each fish. Times are in months, on the scale of month numbers."""

    released: np.ndarray
    length: np.ndarray
    ended: np.ndarray
    gear: np.ndarray
    reported: np.ndarray
    last_length: np.ndarray

    def alive(self, month: int) -> int:
        """The fish alive in the middle of a month."""
        return int(np.sum((self.released <= month + 0.5) & (self.ended > month + 0.5)))

    @property
    def tags(self) -> Tags:
        """What the tagging programme gets to know."""
        releases = pd.DataFrame({"month": np.floor(self.released), "length": self.length})
        seen = np.flatnonzero(self.reported)
        recaptures = pd.DataFrame(
            {
                "release": seen,
                "month": np.floor(self.ended[seen]),
                "fleet": np.array(list(_GEARS))[self.gear[seen]],
                "length": self.last_length[seen],
            }
        )
        return tags(releases.assign(number=1.0), recaptures.assign(number=1.0))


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
    truth = built_in(species)
    growth, natural = from_mapping(truth["growth"]), truth["natural_mortality"]
    start = rng.uniform(FIRST_RELEASE, LAST_RELEASE + 1, count)
    length = np.round(rng.choice(_MEDIAN_LENGTHS[species], count) * rng.lognormal(0, 0.11, count))
    first_age = growth.age(length)

    # Thinning: events come at a rate above any fish's own, and each is accepted or passed over.
    ceiling = mortality * max(natural["rates"]) + _HIGHEST_FISHING
    years, last_length, cause = np.zeros(count), length.copy(), np.zeros(count, dtype=int)
    living = np.arange(count)
    while len(living):
        years[living] += rng.exponential(1 / ceiling, len(living))
        age = first_age[living] + years[living]
        last_length[living] = np.maximum(length[living], growth.length(age))
        hazards = [gear(last_length[living]) for gear in _GEARS.values()]
        hazards.append(mortality * np.interp(age, natural["ages"], natural["rates"]))
        cause[living] = (rng.uniform(0, ceiling, len(living)) > np.cumsum(hazards, 0)).sum(axis=0)
        living = living[cause[living] == len(hazards)]

    ended = start + 12 * years
    month = pd.Series(np.floor(ended))
    kept = rng.random(count) < expit(logit(in_months(truth["retention"], month)) + retention)
    returned = expit(logit(in_months(truth["reporting"], month)) + reporting)
    returned *= np.where(cause == 0, 1, other_gears)
    reported = (cause < len(_GEARS)) & kept & (rng.random(count) < returned)
    return Fates(start, length, ended, cause, reported & (month <= DATES[-1]).values, last_length)


def _fishery(species: str, rng: np.random.Generator) -> Fishery:
    """The invented gears, and their catch from a population in balance."""
    truth = built_in(species)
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
    return Fishery(sizes[gears], TARGET[species], sizes[TARGET[species]], rates[gears])


def stock(species: str, settings: Settings, seed: int) -> Stock:
    """The simulated stand-in for one species."""
    rng = np.random.default_rng([seed, list(TARGET).index(species)])
    fates = simulate(species, released(species), rng)
    return build(species, fates.tags, settings, _fishery(species, rng))
