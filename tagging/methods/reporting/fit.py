"""The reporting rate from high-reward tags: ratios, a rate for each reward, and a curve."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from tagging.inference import profile
from tagging.inference.dispersion import Dispersion, from_chi_square
from tagging.inference.intervals import Interval, delta, quantile, wald
from tagging.inference.search import descend
from tagging.methods.reporting.data import Rewards
from tagging.models.reporting import return_rates, reward_derivatives

#: The lowest reporting rate that is tried.
LEAST = 1e-6
#: Fewer different rewards than this cannot place a curve.
_FEWEST_REWARDS = 3
#: The curve's logit with no reward, and its rise up to the highest reward: bounds and starts.
_LOWER = (-8, 0)
_UPPER = (8, 300)
_STARTS = np.array([[0.0, 2], [-1, 10]])
#: The rates over which the likelihood of a ratio is profiled.
_GRID = np.geomspace(1e-4, 1, 400)


class ByReward(NamedTuple):
    """A recapture rate for each stratum, times a reporting rate for each reward below the full."""

    #: By reward: the estimate and its limits.
    rates: dict[float, np.ndarray]
    #: That of the standard tag.
    standard: float
    nll: float
    converged: bool
    #: Pearson's, by stratum and reward; NaN where none were released.
    residuals: np.ndarray
    degrees_of_freedom: int
    dispersion: Dispersion


class Curve(NamedTuple):
    """logit(reporting) = a + b × reward, with no reward taken as fully reported."""

    a_and_b: np.ndarray
    covariance: np.ndarray
    nll: float
    #: Whether the search converged to a single point within the bounds.
    determined: bool

    def at(self, reward: Any) -> np.ndarray:
        """The reporting rate and its 95% limits."""
        return expit(delta(lambda ab: ab[0] + ab[1] * reward, self.a_and_b, self.covariance))


def pooled(counts: Rewards) -> Iterator[tuple[float, Interval]]:
    """The ratio of return rates over all strata, with the variance λ² (1/R + 1/R_full)."""
    released, returned = counts.matrices().sum(axis=1)
    full = counts.amounts >= counts.full
    ratios = returned / released * (released @ full) / (returned @ full)
    for place in np.flatnonzero(~full):
        cv = np.sqrt(1 / (returned[place] or np.nan) + 1 / (returned @ full))
        yield counts.amounts[place], wald(ratios[place], ratios[place] * cv, "log")


def ratio(released: np.ndarray, returned: np.ndarray) -> Interval:
    """Standard to full tags: Mantel and Haenszel's ratio, with likelihood limits of at most 1."""
    own, full = 1 / released.sum(axis=1) @ (returned * np.fliplr(released))
    if not full:
        return Interval(np.nan, np.nan, np.nan)
    nll = reward_derivatives(np.outer(np.log(_GRID), [1, 0]), released, returned)[0]
    signed = np.sqrt(2 * (nll - nll.min()))
    signed[: nll.argmin()] *= -1
    lower, upper = np.interp([-quantile(), quantile()], signed, _GRID)
    estimate = min(own / full, 1)
    return Interval(estimate, min(lower, estimate), max(upper, estimate))


def by_reward(counts: Rewards) -> ByReward:
    released, returned = counts.matrices()
    derivatives = partial(reward_derivatives, released=released, returned=returned)
    below = counts.amounts < counts.full
    least = np.log(LEAST) * below
    totals = returned.sum(axis=0)
    start = np.log(np.clip(totals / released.sum(axis=0), LEAST, 1))
    best = descend(derivatives, start[None] - start[-1], least, 0, tolerance=1e-12)
    # A rate with no returns is on its bound, however slowly the search nears it.
    logs = np.where(totals, best.points[0], least)
    (nll,) = best.values

    (chance,) = return_rates(np.exp([logs]), released, returned)
    used = (released > 0) & returned.any(axis=1, keepdims=True)
    spread = np.sqrt(np.where(used, released * chance * (1 - chance), np.nan))
    residuals = (returned - released * chance) / spread
    spare = used.sum() - used.any(axis=1).sum() - below.sum()
    dispersion = from_chi_square(np.nansum(residuals**2), spare)

    def drop(which: np.ndarray, values: np.ndarray) -> np.ndarray:
        return profile.hold(derivatives, logs, least, 0, which, values).values - nll

    errors = 1 / np.sqrt(totals[below] + 0.1)
    limits = profile.limits(drop, logs[below], errors, np.log(LEAST), 0, dispersion.widening)
    rates = dict(zip(counts.amounts, np.exp(np.column_stack([logs[below], limits])), strict=False))
    return ByReward(
        rates, rates[counts.standard][0], nll, best.converged[0], residuals, spare, dispersion
    )


def curve(counts: Rewards, dispersion: Dispersion) -> Curve | None:
    """The curve of reporting on reward; None with too few rewards."""
    if len(counts.amounts) < _FEWEST_REWARDS:
        return None
    matrices = counts.matrices()
    scale = [1, 1 / counts.amounts[-1]]
    design = np.vander(counts.amounts, 2, increasing=True) * scale

    def derivatives(points: np.ndarray) -> Any:
        logits = points @ design.T
        nll, slope, information = reward_derivatives(log_expit(logits), *matrices)
        chain = expit(-logits)[..., None] * design
        return nll, np.einsum("nr,nrk->nk", slope, chain), chain.mT @ information @ chain

    optima = descend(derivatives, _STARTS, _LOWER, _UPPER, tolerance=1e-12)
    best = optima.values.argmin()
    point = optima.points[best]
    found = profile.curvature(derivatives(optima.points)[2][best])
    inside = all((point > _LOWER) & (point < _UPPER) & found.determined)
    covariance = dispersion.widening * found.covariance * np.outer(scale, scale)
    return Curve(point * scale, covariance, optima.values[best], inside and optima.converged[best])
