"""The preferred count: releases less deaths and captures, with all that is uncertain in them.

Every release and recapture counts from its own date. The monthly model only gives the survivors'
ages, and so their mean M. While the records last no F is assumed, so schools and places may be
fished as unequally as they like. A month's count is of the fish that were tagged by its end and had
not died by its middle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from tagging.methods.sintag import empirical
from tagging.methods.sintag.assumptions import ESTIMATED, NOT_GIVEN, in_months
from tagging.methods.sintag.stock import Stock, raised, seen
from tagging.models.growth import Growth, from_mapping
from tagging.models.sintag import MONTH, Projection, Schedule

MORTALITY, RETENTION, REPORTING, SURVIVAL, GROWTH, UNREPORTED, FISHING = SOURCES = (
    "Natural mortality",
    "Retention",
    "Reporting",
    "Survival of tagging",
    "Growth",
    "Fleets that seldom report",
    "Fishing after the records",
)
#: Outcomes of chance for a month's limits, shared among the draws of the inputs.
_OUTCOMES = 4000
#: The F after the records is that of this many months before their end.
_RECENT = 12
_Timed = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations of log M, of the logits of retention and reporting, and of log F."""

    mortality: float
    retention: float
    reporting: float
    draws: int
    seed: int
    fishing: float = 0.3


class _Rates(NamedTuple):
    """The survivors' mean rates, summed over the month that leads up to each count.

    ``growth`` is the standard error that an estimated growth curve gives to ``natural``.
    ``fishing`` is None unless it was given. Chance builds up in the fish longest at liberty, and so
    fades at their M, which is ``natural`` times ``fading``.
    """

    natural: np.ndarray
    fading: np.ndarray
    growth: np.ndarray
    unreported: np.ndarray
    fishing: np.ndarray | None


@dataclass(frozen=True)
class Survivors:
    """One species' count in each month. ``decline`` is its M, where that was estimated."""

    stock: Stock
    months: pd.Index
    uncertainty: Uncertainty
    rates: _Rates
    decline: empirical.Decline | None

    @property
    def upper_limit(self) -> bool:
        """Whether M is unknown and left out, so that the counts are only upper limits."""
        return self.decline is None and self.stock.upper_limit

    @property
    def sources(self) -> list[str]:
        """The uncertain inputs that bear on this count."""
        caught = self.stock.recaptures
        recent = (caught["month"] > self.stock.tags.end - _RECENT - 1).any()
        fished = (recent or self.rates.fishing is not None) and not self.upper_limit
        bears = {
            MORTALITY: not self.upper_limit,
            RETENTION: (caught["retention"] < 1).any(),
            REPORTING: (caught["reporting"] < 1).any(),
            SURVIVAL: self.stock.model.tagging_survival < 1,
            GROWTH: self.rates.growth.any(),
            UNREPORTED: self.rates.unreported.any(),
            FISHING: fished and self.stock.tags.end < self.months[-1] + 0.5,
        }
        return [name for name in SOURCES if bears[name]]

    def band(
        self, months: Sequence[int] | None = None, sources: Sequence[str] = SOURCES
    ) -> pd.DataFrame:
        """The number alive and its 95% limits, from chance and the named uncertain inputs."""
        wanted = self.months if months is None else pd.Index(months)
        rows = np.flatnonzero(self.months.isin(wanted))
        rng = np.random.default_rng([self.uncertainty.seed, 1])
        means, variances = (each[rows] for each in self._moments(sources, rng))
        least, most = (each[rows] for each in self._bounds)
        repeats = -(-_OUTCOMES // self.uncertainty.draws)
        mean, variance = (each[:, 1:].repeat(repeats, axis=1) for each in (means, variances))
        # Chance is binomial among the fish not yet recaptured, with a normal term for the rest.
        fish = np.maximum(np.ceil(most - 1e-6), 1)[:, None]
        share = np.clip(mean / fish, 0, 1)
        rest = np.sqrt(np.maximum(variance - fish * share * (1 - share), 0))
        share = np.clip((mean + rest * rng.standard_normal(mean.shape)) / fish, 0, 1)
        # The jitter makes mid-p limits, which cover whole numbers as often as they say.
        outcomes = rng.binomial(fish.astype(int), share) + rng.uniform(-0.5, 0.5, mean.shape)
        lower, upper = np.quantile(outcomes, [0.025, 0.975], axis=1)
        alive = np.clip(means[:, 0], least, most)
        limits = {
            "alive": alive,
            "lower": least if self.upper_limit else np.clip(np.ceil(lower), least, alive),
            "upper": np.clip(np.floor(upper), alive, most),
        }
        return pd.DataFrame(limits, self.months[rows]).reindex(wanted, fill_value=0) + 0.0

    def shortfall(self) -> int | None:
        """The first month in which the inputs leave fewer fish than were recaptured later.

        Chance and the inputs' uncertainty are allowed for, up to odds of 1 in 1,000.
        """
        mean, variance = self._moments(SOURCES, np.random.default_rng([self.uncertainty.seed, 1]))
        enough = ndtr((mean + 0.5 - self._bounds[0][:, None]) / np.sqrt(variance + 1e-9))
        return next(iter(self.months[enough.mean(axis=1) < 0.001]), None)

    def _by_month(self, time: pd.Series, values: pd.Series) -> np.ndarray:
        """Sums by the count that first follows each time, and a last one for any later times.

        What falls on the middle of a month is half before its count and half after.
        """
        steps = (np.ceil(time.to_numpy() - self.months[0] - 0.5 + shift) for shift in (-1e-6, 1e-6))
        size = len(self.months)
        halves = [np.bincount(np.clip(s, 0, size).astype(int), values, size + 1) for s in steps]
        return (halves[0] + halves[1]) / 2

    def _timed(self, table: pd.DataFrame) -> _Timed:
        """A table's number by count, and the mean months from its times to that count."""
        since = table["time"] - self.months[0] - 0.5
        number, time = (self._by_month(table["time"], table["number"] * x)[:-1] for x in (1, since))
        wait = np.arange(len(number)) - time / np.maximum(number, 1e-12)
        return number, np.clip(wait, 0, 1)

    @cached_property
    def _flows(self) -> tuple[_Timed, _Timed, dict[Any, np.ndarray]]:
        """The releases, the recaptures, and the recaptures of each retention and reporting rate."""
        caught = self.stock.recaptures
        kinds = caught[["time", "number", "retention", "reporting"]].groupby(
            ["retention", "reporting"]
        )
        by_kind = {kind: self._by_month(rows["time"], rows["number"]) for kind, rows in kinds}
        return self._timed(self.stock.tags.releases), self._timed(caught), by_kind

    def _tagged(self, table: pd.DataFrame) -> np.ndarray:
        by_month = table.groupby("month")["number"].sum()
        return by_month.reindex(self.months, fill_value=0).cumsum().to_numpy()

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The fish that were recaptured later, and those not recaptured yet."""
        fish, caught = self.stock.tags.releases, self.stock.recaptures
        back = self._by_month(caught["time"], caught["number"])[:-1].cumsum()
        theirs = caught.assign(month=fish["month"].to_numpy()[caught["release"]])
        most = np.maximum(self._tagged(fish) - np.floor(back + 1e-6), 0)
        return np.clip(np.floor(self._tagged(theirs) - back + 1e-6), 0, most), most

    def _moments(
        self, sources: Sequence[str], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The count's mean and its variance by chance, months by draws. Draw 0 is the estimate."""
        stock, spread, rates = self.stock, self.uncertainty, self.rates
        count = spread.draws
        strata = rng.permuted(np.tile(np.arange(count), (len(SOURCES), 1)), axis=1)
        normals = np.pad(ndtri((strata + 0.5) / count), ((0, 0), (1, 0)))
        z = {name: row * (name in sources) for name, row in zip(SOURCES, normals, strict=True)}

        def chance(retention: np.ndarray, reporting: np.ndarray) -> np.ndarray:
            kept = expit(logit(retention) + spread.retention * z[RETENTION])
            return kept * expit(logit(reporting) + spread.reporting * z[REPORTING])

        # Captures, and the variance that comes of not knowing how many went unreported.
        captures, unknown = np.zeros((2, len(self.months), count + 1))
        all_captures = np.zeros(count + 1)
        (released, since_release), (reported, since_capture), by_kind = self._flows
        for kind, numbers in by_kind.items():
            number, p = numbers[:-1, None], chance(*kind)
            captures, unknown = captures + number / p, unknown + number * (1 - p) / p**2
            all_captures += numbers.sum() / p
        recorded = np.clip(stock.tags.end - self.months.to_numpy() + 0.5, 0, 1)
        given = (stock.assumed[name][0] for name in ("retention", "reporting"))
        p = chance(*(in_months(rate, self.months.to_series())[:, None] for rate in given))
        # Jeffreys' half a recapture, since captures may go unreported where none is reported.
        unknown = unknown + 0.5 * recorded[:, None] / max(recorded.sum(), 1) * (1 - p) / p**2

        survives = expit(logit(stock.model.tagging_survival) + spread.retention * z[SURVIVAL])
        if self.decline is None:
            natural = rates.natural[:, None] + rates.growth[:, None] * z[GROWTH]
            natural = np.maximum(natural, 0) * np.exp(spread.mortality * z[MORTALITY])
        else:
            # The decline fixes Z, so what a draw adds to F it takes from M.
            more = all_captures / all_captures[0] * survives[0] / survives - 1
            rate = self.decline.quantile(ndtr(z[MORTALITY])) - self.decline.fishing * more
            natural = np.tile(np.maximum(rate, 0) * MONTH, (len(self.months), 1))
        loss = natural + rates.unreported[:, None] * ndtr(z[UNREPORTED])

        recent = (recorded > 0) & (self.months > stock.tags.end - _RECENT)
        fishing_sd = spread.fishing
        if rates.fishing is None:
            # Scatter between months blurs both the last year's F and the next year's.
            scatter = _scatter(reported[recent], recorded[recent])
            fishing_sd = np.sqrt(fishing_sd**2 + (2 * scatter - 1) / (reported[recent].sum() + 1))
        future = np.exp(fishing_sd * z[FISHING]) * (not self.upper_limit)
        mean, variance = np.zeros((2, len(self.months), count + 1))
        alive, noise, exposure, taken = np.zeros((4, count + 1))
        for step, hazard in enumerate(loss):
            joining = released[step] * survives
            if recent[step]:
                taken = taken + captures[step]
                midway = alive * np.exp(-hazard / 2) + joining * since_release[step]
                exposure = exposure + recorded[step] * np.maximum(midway - captures[step] / 2, 0)
            fishing = taken / (exposure + 1) if rates.fishing is None else rates.fishing[step]
            hazard = hazard + (1 - recorded[step]) * fishing * future
            old, new, gone = np.exp(
                -np.outer([1, since_release[step], since_capture[step]], hazard)
            )
            deaths = np.maximum(alive, 0) * old * (1 - old) - captures[step] * gone * (1 - gone)
            deaths += joining * new * (1 - survives * new)
            # An error in the count gives the opposite one in an estimated F, and so outlasts it.
            faded = old if rates.fishing is not None else np.exp(-loss[step])
            faded = faded * np.exp(natural[step] * (1 - rates.fading[step]))
            noise = noise * faded**2 + np.maximum(deaths, 0) + unknown[step] * gone**2
            alive = alive * old + joining * new - captures[step] * gone
            mean[step], variance[step] = alive, noise
        waiting = (self._tagged(stock.tags.releases) - released.cumsum())[:, None]
        return mean + waiting * survives, variance + np.abs(waiting) * survives * (1 - survives)


def _scatter(counts: np.ndarray, watched: np.ndarray) -> float:
    """Variance over mean, at least 1, from the differences between whole months in a row."""
    whole = counts[watched == 1]
    return max(np.mean(np.diff(whole) ** 2) / 2 / whole.mean(), 1) if whole[1:].any() else 1.0


def survivors(stock: Stock, projection: Projection, uncertainty: Uncertainty) -> Survivors:
    """The preferred count, over the months of the stock's full projection."""
    model, months = stock.model, projection.account.index
    caught = stock.recaptures
    start, first_length, number, _ = model.cohorts(months[-1])
    elapsed = months.to_numpy()[:, None] - start
    # Where the monthly model has no fish left, the releases stand in for them.
    weights = projection.alive + 1e-9 * (number + 1e-9) * (elapsed >= 0)

    def mean(values: np.ndarray, weights: np.ndarray = weights) -> np.ndarray:
        by_month = np.average(values, axis=1, weights=weights)
        return np.append(by_month[0], by_month[:-1])

    def summed(
        rate: Schedule, growth: Growth = model.growth, weights: np.ndarray = weights
    ) -> np.ndarray:
        loss = rate.over(growth.age(first_length) + elapsed * MONTH, MONTH)
        return -np.log1p(mean(np.expm1(-loss), weights))

    natural = summed(model.natural_mortality)
    binomial = weights * np.clip(1 - weights / (number + 1e-9), 1e-9, 1)
    fading = (summed(model.natural_mortality, weights=binomial) + 1e-12) / (natural + 1e-12)
    growth = unreported = np.zeros(len(months))
    if stock.assumed["growth"][1] == ESTIMATED and len(set(model.natural_mortality.rates)) > 1:
        curves = map(from_mapping, empirical.growth(stock.tags)[1:])
        moved = np.cumsum([summed(model.natural_mortality, c) - natural for c in curves], axis=1)
        growth = np.diff(np.sqrt((moved**2).mean(axis=0)), prepend=0)
    if stock.fishery is not None:
        within = caught[caught["month"] <= months[-1]]
        by_fleet = raised(within).groupby(within["fleet"]).sum()
        known = stock.assumed.get("fleet_reporting", ({}, ""))[0]
        recorded = replace(
            projection, alive=projection.alive * (months.to_numpy()[:, None] < stock.tags.end)
        )
        unreported = mean(stock.fishery.unreported(recorded, by_fleet, known)) * MONTH
    fishing = None
    if "fishing_mortality" in stock.assumed and stock.fishing_mortality is not None:
        fishing = summed(stock.fishing_mortality)
        unreported = unreported * (months < stock.tags.end)
    found = None
    if stock.assumed["natural_mortality"][1] in (ESTIMATED, NOT_GIVEN):
        found = empirical.decline(stock.tags, seen(caught) * model.tagging_survival)
    return Survivors(
        stock, months, uncertainty, _Rates(natural, fading, growth, unreported, fishing), found
    )
