"""Mortality, shedding and reporting of one species, fitted together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, expit, fdtrc, logit

from tagging.inference import selection
from tagging.inference.mle import Fit
from tagging.methods.programme import intervals
from tagging.methods.programme.likelihood import Counts, Known, Likelihood
from tagging.models.programme import Design, Rates, capture_probabilities

#: The years for which F is constant in each model, from the coarsest.
PATTERNS = {"constant": np.inf, "year": 1.0, "quarter": 0.25}
#: A test fails below this.
LEVEL = 0.01
#: The prior of a reporting rate that nothing measures: 95% from 0.05 to 0.95.
VAGUE: dict[str, Any] = {"reporting": 0.5, "reporting_sd": 1.5}
#: A finer pattern of F is adopted below this. One adopted by chance puts M out by several
#: standard errors, above all with one release, so weaker evidence only fails a check.
_ADOPTED = 0.001
_LEAST_EXPECTED, _MOST_PERIODS = 10, 60


@dataclass(frozen=True, eq=False)
class Model:
    """One pattern of F, at one vector of parameters."""

    likelihood: Likelihood
    theta: np.ndarray

    @property
    def design(self) -> Design:
        return self.likelihood.counts.design

    @property
    def rates(self) -> Rates:
        return self.likelihood.rates(self.theta)

    @cached_property
    def expected(self) -> np.ndarray:
        """The expected counts, in the columns of ``Counts``."""
        return self.design.released[:, None] * self.likelihood.at(self.theta).shares

    @cached_property
    def goodness(self) -> selection.GoodnessOfFit:
        """Pearson's χ² of each cohort's returns over time, whatever their tags."""
        pooling = self.design.pooling
        seen, due = pooling @ self.likelihood.counts.outcomes, pooling @ self.expected
        fitted = 1 + len(self.design.periods) + (self.design.mixing > 0)
        return selection.pearson(seen, due, fitted, 2)

    @property
    def overdispersion(self) -> float:
        """ĉ, if it is above 1 by more than chance; otherwise 1."""
        return self.goodness.c_hat if self.goodness.p_value < 0.05 else 1.0

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """Each quantity as weights on the parameters.

        F is the mean over periods, each weighted by the tagged fish that were at large in it.
        """
        names = self.likelihood.names
        weights = dict(zip(names, np.eye(len(names)), strict=True))
        level = np.mean(self.rates.fishing_mortality)
        at_large = _expected_by_period(self.design, replace(self.rates, fishing_mortality=level))
        mean = at_large / at_large.sum() @ [weights[name] for name in self.likelihood.periods]
        return weights | {"F": mean, "Z": mean + weights["M"]}

    def value(self, name: str) -> float:
        return float(self.quantities[name] @ self.theta)

    def spread(self, name: str) -> intervals.Spread:
        return intervals.spread(self.likelihood, self.theta, self.quantities[name])

    def limits(self, name: str) -> tuple[float, float]:
        """The 95% interval: on the log scale for fishing and reporting rates, else linear."""
        likelihood, value, margin = self.likelihood, self.value(name), self.spread(name).margin
        by_ratio = name.startswith(("F", "reporting")) and margin < 3 * value
        steps = np.array([-margin, margin])
        if likelihood.separable and name not in likelihood.classes:
            shifts, linear = self._through_reporting(name)
            shifts = value * np.log1p(np.maximum(shifts / value, -0.99)) if by_ratio else shifts
            steps = np.sign(steps) * np.sqrt(max(margin**2 - linear**2, 0) + shifts**2)
        most = 1 if name.startswith(("alpha", "reporting")) else np.inf
        low, high = np.clip(value * np.exp(steps / value) if by_ratio else value + steps, 0, most)
        return low, high

    def _through_reporting(self, name: str) -> tuple[np.ndarray, float]:
        """How far a quantity moves at the limits of the reporting rate, and how far if linear.

        F goes as the inverse of that rate, so a doubtful rate makes the intervals lopsided.
        """
        place = self.likelihood.names.index(self.likelihood.classes[0])
        covariance = intervals.inverse(self.likelihood.information(self.theta))[place]
        rate, margin = self.theta[place], 1.96 * covariance[place] ** 0.5
        if not 0 < margin < rate < 1:
            return np.zeros(2), 0.0
        slope, steps = covariance @ self.quantities[name] / covariance[place], [-margin, margin]
        if self.likelihood.by_seeding:
            ends = expit(logit(rate) + np.divide(steps, rate * (1 - rate)))
        else:
            ends = rate * np.exp(np.divide(steps, rate))
        return np.sort(slope * rate * (1 - rate / np.maximum(ends, 1e-3))), slope * margin

    def by(self, pattern: str) -> "Model":
        """The same rates, with F free to change at the start of each year or quarter."""
        periods = _periods(self.design, self.rates, PATTERNS[pattern])
        counts = replace(self.likelihood.counts, design=replace(self.design, periods=periods))
        likelihood = Likelihood(counts, self.likelihood.known)
        place = np.searchsorted(self.design.periods, periods, "right") - 1
        rates = replace(self.rates, fishing_mortality=self.rates.fishing_mortality[place])
        return Model(likelihood, likelihood.vector(rates))


@dataclass(frozen=True, eq=False)
class Mortality:
    """Every model that was fitted, by its pattern of F, and the choice among them."""

    models: dict[str, tuple[Model, Fit]]
    chosen: str
    #: For a pattern, the p-value of the test that the next coarser one is enough.
    tests: dict[str, float]

    @property
    def model(self) -> Model:
        return self.models[self.chosen][0]

    @property
    def fit(self) -> Fit:
        return self.models[self.chosen][1]


def usual_pattern(design: Design) -> str:
    """F by year if fish were released over more than a year, so that cohorts can be compared.

    A trend in F would otherwise pass for M, long before a test could show it.
    """
    mean = np.average(design.time, weights=design.released)
    variance = np.average((design.time - mean) ** 2, weights=design.released)
    return "year" if variance > 1 / 9 else "constant"


def estimate(counts: Counts, known: Known, pattern: str = "auto") -> Mortality:
    """Fit a pattern of F; with ``auto``, the usual one, or a finer one that the returns demand."""
    likelihood = Likelihood(counts, known)
    models = {"constant": _fitted(likelihood, _start(likelihood))}
    least = usual_pattern(counts.design) if pattern == "auto" else pattern
    chosen, tests = "constant", {}
    for finer in ("year", "quarter"):
        model = models[chosen][0]
        start = model.by(finer)
        if not len(model.design.periods) < len(start.design.periods) <= _MOST_PERIODS:
            continue
        tests[finer] = _score_test(model, start)
        asked = PATTERNS[finer] >= PATTERNS[least]
        if asked or (pattern == "auto" and tests[finer] < _ADOPTED):
            models[finer] = _fitted(start.likelihood, start.theta)
            unknown = not (start.likelihood.separable or start.likelihood.known.vague)
            if unknown and tests[finer] < 0.1:
                refitted = _with_any_reporting(models[finer][0])
                models[finer] = refitted if _sound(refitted[1]) else models[finer]
            chosen = finer if _sound(models[finer][1]) else chosen
    return Mortality(models, chosen, tests)


def precision(
    design: Design, rates: Rates, known: Known, overdispersion: float = 1.0
) -> tuple[Model, np.ndarray]:
    """The model of an average programme, and the covariance that its estimates should have.

    Overdispersion is that of schools in which all kinds of tag are mixed, so it leaves comparisons
    between the kinds as they are.
    """
    likelihood = Likelihood(Counts.expected(design, rates), known)
    if not likelihood.separable:
        reported = np.multiply(rates.fishing_mortality, np.ravel(rates.reporting)[0])
        natural = rates.natural_mortality + np.mean(rates.fishing_mortality - reported)
        rates = replace(rates, natural_mortality=natural, fishing_mortality=reported, reporting=1.0)
    model = Model(likelihood, likelihood.vector(rates))
    point, pooling = likelihood.at(model.theta), design.pooling
    slopes = (pooling @ (point.scores * model.expected)).reshape(len(model.theta), -1)
    shared = slopes / (pooling @ model.expected).ravel() @ slopes.T
    bread = intervals.inverse(point.of_returns / overdispersion + point.of_rest)
    meat = (point.of_returns + (overdispersion - 1) * shared) / overdispersion**2 + point.of_rest
    covariance = bread @ meat @ bread
    # The preferred α and λ rest on the double tags alone.
    covariance[1:3, 1:3] = intervals.inverse(point.of_rest[1:3, 1:3])
    return model, covariance


def _fitted(likelihood: Likelihood, start: np.ndarray) -> tuple[Model, Fit]:
    fit = likelihood.fit(start=start)
    if (overdispersion := Model(likelihood, fit.values).overdispersion) > 1:
        likelihood = Likelihood(likelihood.counts, likelihood.known, overdispersion)
        fit = likelihood.fit(start=fit.values)
    return Model(likelihood, fit.values), fit


def _sound(fit: Fit) -> bool:
    return fit.converged and not fit.unidentified


def _with_any_reporting(model: Model) -> tuple[Model, Fit]:
    """Refit with a vague prior on an unknown reporting rate.

    The fewer tags are reported, the more a change in their returns says that Z has changed.
    """
    known = replace(model.likelihood.known, vague=True, **VAGUE)
    likelihood, rates = Likelihood(model.likelihood.counts, known), model.rates
    scale = 0.9 / max(rates.reporting)
    start = replace(rates, reporting=rates.reporting * scale)
    return _fitted(likelihood, likelihood.vector(start))


def _start(likelihood: Likelihood) -> np.ndarray:
    """Z from the mean time at liberty, and F from the share returned."""
    counts, known = likelihood.counts, likelihood.known
    dated, breaks = counts.outcomes[:, :-2].sum(axis=0), counts.design.breaks
    total = 0.7 / np.average(breaks[1:] + breaks[:-1], weights=dated) * 2
    reporting = known.reporting or 0.7
    caught = min(counts.returned.sum() / counts.design.released.sum() / reporting, 0.9)
    fishing = total * caught
    return likelihood.vector(Rates(total - fishing, fishing, reporting, 0.9, 0.1, 1, fishing))


def _score_test(model: Model, finer: Model) -> float:
    """The p-value for F's further changes, allowing for overdispersion."""
    likelihood, fitted = finer.likelihood, model.likelihood
    gradient = Likelihood(likelihood.counts, fitted.known, fitted.overdispersion).at(finer.theta)
    free = (finer.theta > likelihood.lower) & (finer.theta < likelihood.upper)
    information = gradient.of_returns / fitted.overdispersion + gradient.of_rest
    slope = gradient.gradient[free]
    statistic = slope @ intervals.inverse(information[np.ix_(free, free)]) @ slope
    added = len(finer.design.periods) - len(model.design.periods)
    if fitted.overdispersion == 1:
        return float(chdtrc(added, statistic))
    # The χ² that the finer model would leave measures overdispersion without the misfit.
    gain, good = statistic * fitted.overdispersion, model.goodness
    left = good.degrees_of_freedom - added
    scale = max((good.chi_square - gain) / left, 1) if left > 0 else fitted.overdispersion
    return float(fdtrc(added, max(left, 1), gain / added / scale))


def _expected_by_period(design: Design, rates: Rates) -> np.ndarray:
    """The captures of tagged fish that are expected in each period, after mixing."""
    released = np.bincount(design.cohorts[1], design.released)[:, None]
    years = np.maximum(np.diff(design.edges), 1e-12)
    return np.tensordot(design.exposure, released * capture_probabilities(design, rates)[0] / years)


def _periods(design: Design, rates: Rates, step: float) -> tuple[float, ...]:
    """The starts of years or quarters. One in which few returns are expected joins a neighbour."""
    starts = np.arange(design.time.min() // step * step, design.end, step)
    place = np.searchsorted(design.periods, starts, "right") - 1
    level = replace(rates, fishing_mortality=rates.fishing_mortality[place])
    due = _expected_by_period(replace(design, periods=tuple(starts)), level) * rates.reporting[0]
    kept: list[float] = []
    for period in range(len(design.periods)):
        found, running = [], 0.0
        for start, expected in zip(
            starts[place == period][::-1], due[place == period][::-1], strict=True
        ):
            if (running := running + expected) >= _LEAST_EXPECTED:
                found.append(float(start))
                running = 0.0
        kept += found[:-1]
    return tuple(sorted({*design.periods, *kept}))
