"""The reporting rate from high-reward tags: ratios, a rate for each reward, and a curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from tagging.inference.mle import Fit, Parameter
from tagging.inference.selection import GoodnessOfFit
from tagging.inference.small import SmallObjective, profile_interval
from tagging.methods.reporting.data import Rewards
from tagging.models.reporting import logistic, return_rates, reward_nll

Z = float(ndtri(0.975))
Limits = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class ByReward:
    """A recapture rate for each stratum, times a reporting rate for each reward below the full."""

    fit: Fit
    rates: dict[float, Limits]
    goodness: GoodnessOfFit
    #: The factor by which the variances are raised.
    inflation: float
    #: Pearson's, by stratum and reward; NaN where none were released.
    residuals: np.ndarray


@dataclass(frozen=True, eq=False)
class Curve:
    """logit(reporting) = a + b × reward, with no reward taken as fully reported."""

    fit: Fit
    highest: float
    inflation: float

    def logit(self, *weights: Any) -> tuple[Any, Any, Any]:
        """The weighted sum of a and b, with its 95% limits."""
        row = np.stack(np.broadcast_arrays(weights[0], np.divide(weights[1], self.highest)), -1)
        margin = Z * np.sqrt(self.inflation * (row @ self.fit.covariance * row).sum(-1))
        middle = row @ self.fit.values
        return middle, middle - margin, middle + margin

    def at(self, reward: Any) -> np.ndarray:
        return expit(self.logit(1, reward))

    @property
    def determined(self) -> bool:
        return self.fit.converged and not (self.fit.at_bound or self.fit.unidentified)


def pooled(counts: Rewards) -> dict[float, Limits]:
    """The ratio of return rates over all strata, with the variance λ² (1/R + 1/R_full)."""
    released, returned = (each.sum(axis=0) for each in counts.matrices())
    full = counts.amounts >= counts.full
    ratio = returned / released * released[full].sum() / returned[full].sum()
    error = np.sqrt(1 / np.where(returned > 0, returned, np.nan) + 1 / returned[full].sum())
    limits = np.column_stack([ratio, ratio * np.exp(-Z * error), ratio * np.exp(Z * error)])
    return dict(zip(counts.amounts[~full], map(tuple, limits[~full]), strict=True))


def ratio(released: np.ndarray, returned: np.ndarray) -> Limits:
    """Standard to full tags: Mantel and Haenszel's ratio, with likelihood limits of at most 1."""
    own, full = (returned * released[:, ::-1] / released.sum(axis=1, keepdims=True)).sum(axis=0)
    if not full:
        return np.nan, np.nan, np.nan
    grid = np.geomspace(1e-4, 1, 400)
    nll = reward_nll(np.column_stack([grid, np.ones_like(grid)]), released, returned)
    best, signed = nll.argmin(), np.sqrt(2 * (nll - nll.min()))
    signed[:best] *= -1
    lower, upper = np.interp([-Z, Z], signed, grid)
    return min(own / full, 1), min(lower, own / full), max(upper, min(own / full, 1))


def by_reward(counts: Rewards) -> ByReward:
    released, returned = counts.matrices()
    start = pooled(counts)

    def rates(theta: np.ndarray) -> np.ndarray:
        return np.hstack([theta, np.ones((len(theta), len(counts.amounts) - len(start)))])

    objective = SmallObjective(
        lambda theta: reward_nll(rates(theta), released, returned),
        [Parameter(repr(float(r)), np.clip(start[r][0], 0.01, 0.99), 1e-6, 1) for r in start],
    )
    fit = objective.fit()
    chance = return_rates(rates(fit.values[None]), released, returned)[0]
    used = (released > 0) & returned.any(axis=1, keepdims=True)
    spread = np.sqrt(np.where(used, released * chance * (1 - chance), np.nan))
    residuals = (returned - released * chance) / spread
    spare = int(used.sum() - used.any(axis=1).sum() - len(start))
    goodness = GoodnessOfFit(float(np.nansum(residuals**2)), spare, int(used.sum()))
    inflation = 1.0
    if goodness.p_value < 0.15:
        inflation = goodness.c_hat * float(stdtrit(max(spare, 3), 0.975) / Z) ** 2
    found = {
        reward: (fit[name], *profile_interval(objective, fit, name, c_hat=inflation))
        for reward, name in zip(start, fit.names, strict=True)
    }
    return ByReward(fit, found, goodness, inflation, residuals)


def curve(counts: Rewards, inflation: float) -> Curve | None:
    """None with fewer than three rewards, which cannot place a curve."""
    if len(amounts := counts.amounts) < 3:
        return None
    released, returned = counts.matrices()
    share = amounts / amounts[-1]
    objective = SmallObjective(
        lambda theta: reward_nll(logistic(theta[:, :1], theta[:, 1:], share), released, returned),
        [Parameter("a", 0, -8, 8), Parameter("b", 3, 0, 300)],
    )
    fits = (objective.fit(start=start) for start in ([0, 2], [-1, 10]))
    return Curve(min(fits, key=lambda fit: fit.nll), float(amounts[-1]), inflation)
