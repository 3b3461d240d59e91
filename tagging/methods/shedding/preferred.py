"""The estimates to quote: the constant rate, with intervals that allow for clusters of fish."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.inference.elicit import Prior
from tagging.inference.quadrature import Posterior
from tagging.methods.shedding.clusters import Clustering, clustering
from tagging.methods.shedding.fit import CUTOFF, PARAMETERS, SEARCHED, Interval, MaximumLikelihood
from tagging.models.shedding import Recaptures, retention

WITHOUT_PRIOR, WITH_PRIOR = "likelihood", "bayes-stated"


@dataclass(frozen=True)
class Preferred:
    """α and λ (per year), each as estimate, lower and upper limit."""

    values: dict[str, tuple[float, float, float]]
    clustering: Clustering
    #: Pairs of α and λ: draws of the posterior if there is one, else the confidence region.
    points: tuple[np.ndarray, np.ndarray]
    posterior: Posterior | None = None

    @property
    def method(self) -> str:
        return WITH_PRIOR if self.posterior else WITHOUT_PRIOR

    def lost(self, years: ArrayLike) -> np.ndarray:
        """The proportion of tags lost, 1 − Q(t), and its 95% limits, as three rows."""
        years = np.asarray(years, float)
        lost = 1 - retention(*self.points, years[:, None])
        if self.posterior:
            return np.vstack([lost.mean(axis=1), np.quantile(lost, [0.025, 0.975], axis=1)])
        best = 1 - retention(self.values["alpha"][0], self.values["lambda"][0], years)
        return np.vstack([best, lost.min(axis=1), lost.max(axis=1)])


def preferred(
    fish: pd.DataFrame,
    recaptures: Recaptures,
    best: MaximumLikelihood,
    stated: tuple[Prior, Prior] | None = None,
) -> Preferred:
    """The pooled fit, or the posterior of ``stated`` priors, with an allowance for clusters.

    Each interval holds that of every fit by cluster. Their estimate is taken if λ evidently varies.
    """
    limits, clusters = best.profile, Clustering({})
    if best.trustworthy and np.isfinite(limits["lambda"][1]):
        limits = limits | {"lambda": _averaged(recaptures, limits)}
        if recaptures.one_tag:
            clusters = clustering(fish, limits["alpha"][0], limits["lambda"][1])
    pooled = np.array([(best.estimates[name], *limits[name]) for name in PARAMETERS])
    every = np.array([pooled, *(each.values for each in clusters.fits.values())])
    middle = (clusters.evident.values if clusters.evident else pooled)[:, 0]
    found = np.column_stack([middle, every[..., 1].min(axis=0), every[..., 2].max(axis=0)])
    if stated:
        pace = pooled[1, 0] / middle[1] if clusters.evident and pooled[1, 0] else 1
        weight = 1 / clusters.widening.max()
        posterior = Posterior(
            lambda a, rate: weight * recaptures.log_likelihood(a, pace * rate), stated
        )
        marginals = zip(PARAMETERS, posterior.marginals, strict=True)
        values = {name: (each.mean, *each.interval) for name, each in marginals}
        return Preferred(values, clusters, posterior.points, posterior)

    def grid(ends: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, ...]:
        lower, upper = np.clip(ends[:, 1:].T, *np.transpose(list(SEARCHED.values())))
        return np.meshgrid(*np.vstack([np.linspace(lower, upper, 60), centre]).T)

    # The pooled fit's confidence region, stretched as the intervals were.
    inside = recaptures.log_likelihood(*grid(pooled, best.fit.values)) >= -best.fit.nll - CUTOFF
    initial, rates = grid(found, middle if clusters.evident else best.fit.values)
    values = dict(zip(PARAMETERS, map(tuple, found.tolist()), strict=True))
    return Preferred(values, clusters, (initial[inside], rates[inside]))


def _averaged(recaptures: Recaptures, limits: dict[str, Interval]) -> Interval:
    """λ's interval, stretched to hold the central 95% of the likelihood averaged over α.

    The profile alone is too narrow where α is near 1, for it then takes α as known.
    """
    (least, most), (lower, upper) = limits["alpha"], limits["lambda"]
    initial = np.linspace(max(2 * least - most, 0), min(2 * most - least, 1), 41)
    rates = np.linspace(max(2 * lower - upper, 0), 2 * upper - lower, 81)
    middles = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (initial, rates)))
    log_height = recaptures.log_likelihood(*middles)
    below = np.r_[0, np.cumsum(np.exp(log_height - log_height.max()).sum(axis=1))]
    low, high = np.interp([0.025, 0.975], below / below[-1], rates)
    return min(lower, float(low)), max(upper, float(high))
