"""The preferred count: releases less deaths and captures, with all that is uncertain in them.

Every release and recapture counts from its own date. The monthly model only gives the survivors'
ages, and so their mean M. While the records last no F is assumed, so schools and places may be
fished as unequally as they like. A month's count is of the fish that were tagged by its end and had
not died by its middle.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri

from tagging.inference import dispersion
from tagging.inference.intervals import delta_error
from tagging.methods.sintag.stock import Stock, raised
from tagging.models.growth import Growth, VonBertalanffy
from tagging.models.sintag import MONTH, Projection, Schedule

MORTALITY = "Natural mortality"
RETENTION = "Retention"
REPORTING = "Reporting"
SURVIVAL = "Survival of tagging"
GROWTH = "Growth"
UNREPORTED = "Fleets that seldom report"
FISHING = "Fishing after the records"
SOURCES = (MORTALITY, RETENTION, REPORTING, SURVIVAL, GROWTH, UNREPORTED, FISHING)
#: Outcomes of chance for a month's limits, shared among the draws of the inputs.
_OUTCOMES = 4000
#: The F after the records is that of this many months before their end.
_RECENT = 12
#: The inputs leave too few fish if the chance that they leave enough is below this.
_UNLIKELY = 0.001


def normals(inputs: int, draws: int, seed: Any) -> np.ndarray:
    """A Latin hypercube of standard normals, after a first draw that leaves each input as it is."""
    strata = np.random.default_rng(seed).permuted(np.tile(range(draws), (inputs, 1)), axis=1)
    return np.insert(ndtri((strata + 0.5) / draws), 0, 0, axis=1)


class Uncertainty(NamedTuple):
    """Standard deviations of log M, of the logits of retention and reporting, and of log F."""

    mortality: float
    retention: float
    reporting: float
    draws: int
    seed: int
    fishing: float = 0.3


class _Flow:
    """The ``number`` of fish by the count that first follows them, and their mean ``wait`` for it.

    What falls on the middle of a month is half before its count and half after.
    """

    def __init__(self, table: pd.DataFrame, months: np.ndarray) -> None:
        time = table.time.values - months[0] - 0.5
        half = table.number.values / 2
        size = len(months)
        self.number, waited = np.zeros((2, size))
        for shift in (-1e-6, 1e-6):
            count = np.ceil(time + shift).astype(int)
            self.number += np.bincount(count, half, size)[:size]
            waited += np.bincount(count, half * (count - time), size)[:size]
        self.wait = waited / np.maximum(self.number, 1e-12)


class Survivors:
    """One species' count in each month of its full projection.

    The rates are the survivors' means, summed over the month that leads up to each count.

    Attributes:
        natural: M.
        growth_error: The standard error that an estimated growth curve gives to ``natural``.
        unreported: The most F that fleets which seldom report may add.
        fishing: The F after the records end, if it was given.
        recorded: The share of the month before each count in which recaptures were recorded.
        least: The fish that were recaptured later.
        most: The fish that were not recaptured yet.
        sources: The uncertain inputs that bear on this count.
    """

    def __init__(self, stock: Stock, projection: Projection, uncertainty: Uncertainty) -> None:
        self.stock = stock
        self.uncertainty = uncertainty
        self.months = months = projection.account.index.values
        self.recorded = np.clip(stock.tags.end - months + 0.5, 0, 1)
        self._find_rates(projection)

        fish, caught = stock.tags.releases, stock.recaptures
        self.released = _Flow(fish, months)
        self.reported = _Flow(caught, months)
        self.by_rates = {
            rates: _Flow(rows, months).number
            for rates, rows in caught.groupby(["retention", "reporting"])
        }
        tagged = projection.account.released.values
        #: Tagged in each month, but after its middle.
        self.waiting = np.c_[tagged - self.released.number.cumsum()]
        back = self.reported.number.cumsum()
        since = fish.month.values[caught.release] - months[0]
        tagged_and_back = np.bincount(since, caught.number, len(months))[: len(months)].cumsum()
        self.most = np.maximum(tagged - np.floor(back + 1e-6), 0)
        self.least = np.floor(tagged_and_back - back + 1e-6).clip(0, self.most)

        bears = {
            MORTALITY: not stock.upper_limit,
            RETENTION: caught.retention.min() < 1,
            REPORTING: caught.reporting.min() < 1,
            SURVIVAL: stock.model.tagging_survival < 1,
            GROWTH: self.growth_error.any(),
            UNREPORTED: self.unreported.any(),
            FISHING: self.recorded[-1] < 1 and not stock.upper_limit,
        }
        self.sources = [name for name in bears if bears[name]]

    def _find_rates(self, projection: Projection) -> None:
        stock, months = self.stock, self.months
        model = stock.model
        # Where the monthly model has no fish left, the releases stand in for them.
        at_liberty = np.greater_equal.outer(months, model.cohorts.month.values)
        weights = projection.alive + 1e-9 * (model.cohorts.number.values + 1e-9) * at_liberty

        def mean(values: np.ndarray) -> np.ndarray:
            by_month = np.average(values, axis=1, weights=weights)
            return np.append(by_month[0], by_month[:-1])

        def summed(rate: Schedule, growth: Growth = model.growth) -> np.ndarray:
            return -np.log1p(mean(np.expm1(-rate.over(model.ages(months, growth), MONTH))))

        self.natural = summed(model.natural_mortality)
        self.growth_error = self.unreported = np.zeros(len(months))
        if stock.growth_covariance is not None and model.natural_mortality.varies:
            so_far = delta_error(
                lambda curve: summed(model.natural_mortality, VonBertalanffy(*curve)).cumsum(),
                list(stock.assumed["growth"].values()),
                stock.growth_covariance,
            )
            self.growth_error = np.diff(so_far, prepend=0)
        on_record = months < stock.tags.end
        if stock.fishery:
            caught = stock.recaptures[stock.recaptures.month <= months[-1]]
            by_fleet = raised(caught).groupby(caught.fleet).sum()
            watched = replace(projection, alive=projection.alive * np.c_[on_record])
            missing = stock.fishery.unreported(watched, by_fleet, stock.by_fleet)
            self.unreported = mean(missing) * MONTH
        if stock.fishing:
            self.fishing = summed(stock.fishing)
            self.unreported = self.unreported * on_record

    def band(
        self, months: ArrayLike, sources: Collection[str] = SOURCES, times_m: float = 1
    ) -> pd.DataFrame:
        """The number alive and its 95% limits, from chance and the named uncertain inputs.

        ``times_m`` multiplies an M that was assumed.
        """
        rows = np.isin(self.months, months)
        means, variances, least, most = (
            each[rows] for each in (*self._moments(sources, times_m), self.least, self.most)
        )
        repeats = _OUTCOMES // self.uncertainty.draws + 1
        mean, variance = (each[:, 1:].repeat(repeats, axis=1) for each in (means, variances))
        # Chance is binomial among the fish not yet recaptured, with a normal term for the rest.
        rng = np.random.default_rng(self.uncertainty.seed)
        fish = np.ceil(most - 1e-6).clip(1).astype(int)[:, None]
        share = np.clip(mean / fish, 0, 1)
        rest = np.sqrt(np.maximum(variance - fish * share * (1 - share), 0))
        share = np.clip(rng.normal(mean, rest) / fish, 0, 1)
        # The jitter makes mid-p limits, which cover whole numbers as often as they say.
        outcomes = rng.binomial(fish, share) + rng.uniform(-0.5, 0.5, mean.shape)
        lower, upper = np.quantile(outcomes, [0.025, 0.975], axis=1)
        alive = means[:, 0].clip(least, most)
        limits = {
            "alive": alive,
            "lower": least if self.stock.upper_limit else np.ceil(lower).clip(least, alive),
            "upper": np.floor(upper).clip(alive, most),
        }
        return pd.DataFrame(limits, self.months[rows]).reindex(months, fill_value=0) + 0.0

    def at(self, month: int, **cases: Any) -> pd.Series:
        """One month of a ``band``."""
        return self.band([month], **cases).squeeze()

    def shortfall(self) -> int | None:
        """The first month in which the inputs leave fewer fish than were recaptured later."""
        mean, variance = self._moments(SOURCES, 1)
        enough = ndtr((mean + 0.5 - np.c_[self.least]) / np.sqrt(variance + 1e-9))
        return min(self.months[enough.mean(axis=1) < _UNLIKELY], default=None)

    def _captures(self, z: dict) -> tuple[np.ndarray, np.ndarray]:
        """The captures, and the variance of how many went unreported; months by draws."""

        def chance(retention: np.ndarray, reporting: np.ndarray) -> np.ndarray:
            kept = expit(logit(retention) + self.uncertainty.retention * z[RETENTION])
            return kept * expit(logit(reporting) + self.uncertainty.reporting * z[REPORTING])

        # Jeffreys' half a recapture, since captures may go unreported where none is reported.
        seen = chance(*self.stock.rates_in(np.c_[self.months]))
        half = 0.5 * self.recorded / max(self.recorded.sum(), 1)
        variance = np.c_[half] * (1 - seen) / seen**2
        captures = np.zeros_like(variance)
        for rates, number in self.by_rates.items():
            seen = chance(*rates)
            captures += np.outer(number, 1 / seen)
            variance += np.outer(number, (1 - seen) / seen**2)
        return captures, variance

    def _moments(self, sources: Collection[str], times_m: float) -> tuple[np.ndarray, np.ndarray]:
        """The count's mean and its variance by chance, months by draws. Draw 0 is the estimate."""
        stock, spread = self.stock, self.uncertainty
        released, reported = self.released, self.reported
        recorded = self.recorded
        draws = normals(len(SOURCES), spread.draws, [spread.seed, 1])
        z = {name: row * (name in sources) for name, row in zip(SOURCES, draws, strict=True)}
        captures, unreported_variance = self._captures(z)
        survives = expit(logit(stock.model.tagging_survival) + spread.retention * z[SURVIVAL])
        if decline := stock.decline:
            # The decline fixes Z, so what a draw adds to F it takes from M.
            taken = (captures.sum(axis=0) + 1e-9) / survives
            added = decline.fishing * (taken / taken[0] - 1)
            natural = (decline.natural + decline.error * z[MORTALITY] - added) * MONTH
        else:
            natural = times_m * np.c_[self.natural] + np.outer(self.growth_error, z[GROWTH])
            natural *= np.exp(spread.mortality * z[MORTALITY])
        losses = natural.clip(0) + np.outer(self.unreported, ndtr(z[UNREPORTED]))

        recent = (recorded > 0) & (self.months > stock.tags.end - _RECENT)
        fishing_variance = spread.fishing**2
        if not stock.fishing:
            # Scatter between whole months blurs both the last year's F and the next year's.
            counts = reported.number[recent & (recorded == 1)]
            later, earlier = counts[1:], counts[:-1]
            scatter = dispersion.from_counts(later, earlier, variances=later + earlier).c_hat
            fishing_variance += (2 * scatter - 1) / (reported.number @ recent + 1)
        future = np.exp(np.sqrt(fishing_variance) * z[FISHING]) * (not stock.upper_limit)

        mean, variance = np.zeros((2, *losses.shape))
        alive = noise = exposure = taken = 0
        for month, loss in enumerate(losses):
            joining = released.number[month] * survives
            caught = captures[month]
            if recent[month]:
                midway = alive * np.exp(-loss / 2) + joining * released.wait[month] - caught / 2
                exposure += recorded[month] * midway.clip(0)
                taken += caught
            fishing = self.fishing[month] if stock.fishing else taken / (exposure + 1)
            # The shares left at the count of the old fish, of the new, and of those caught.
            old = np.exp(-loss - (1 - recorded[month]) * fishing * future)
            new = old ** released.wait[month]
            gone = old ** reported.wait[month]
            deaths = np.maximum(alive, 0) * old * (1 - old) - caught * gone * (1 - gone)
            deaths += joining * new * (1 - survives * new)
            # An error in the count gives the opposite one in an estimated F, and so outlasts it.
            faded = old if stock.fishing else np.exp(-loss)
            noise = noise * faded**2 + deaths.clip(0) + unreported_variance[month] * gone**2
            alive = alive * old + joining * new - caught * gone
            mean[month] = alive
            variance[month] = noise
        waiting = self.waiting * survives
        return mean + waiting, variance + abs(waiting) * (1 - survives)
