"""The estimates to quote: the constant rate, with intervals that allow for clusters of fish."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.inference.elicit import Prior
from tagging.inference.mle import Fit
from tagging.inference.quadrature import Posterior
from tagging.methods.shedding.clusters import Clustering, clustering
from tagging.methods.shedding.data import tally
from tagging.methods.shedding.fit import (
    CUTOFF,
    PARAMETERS,
    SEARCHED,
    Interval,
    MaximumLikelihood,
    fit_alike,
    mean_hazard,
    profile_limits,
)
from tagging.models.shedding import Recaptures, retention

WITHOUT_PRIOR, WITH_PRIOR = "quasi-likelihood", "bayes-stated"


@dataclass(frozen=True)
class Preferred:
    """α and λ (per year), each as estimate, lower and upper limit."""

    values: dict[str, tuple[float, float, float]]
    clustering: Clustering
    fit: Fit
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
    """Maximum likelihood with widened profile intervals, or the posterior of ``stated`` priors."""
    years, floor = fish.years.to_numpy(), mean_hazard(recaptures) / 4
    rate = max(best.fit["lambda"], floor / (np.average(years, weights=fish["count"]) or 1.0))
    clusters = clustering(fish, min(best.fit["alpha"], np.exp(-floor)), rate)
    fit, limits = best.fit, best.profile
    if clusters.rate_cv and best.trustworthy:
        for _ in range(2):  # The clock depends on the mean rate, which the first pass corrects.
            recaptures = tally(fish.assign(years=clusters.clock(years, max(rate, fit["lambda"]))))
            fit = fit_alike(recaptures)
        # The correction is itself uncertain, and that is set against λ's own standard error.
        added = (
            clusters.doubt * (fit["lambda"] - best.fit["lambda"]) * 3.92 / np.ptp(limits["lambda"])
        )
        clusters = clusters._replace(widening=clusters.widening + np.array([0, added**2]))
    widest = clusters.widening.max()
    if fit is not best.fit or widest > 1:
        limits = profile_limits(fit, recaptures, clusters.widening)
    if stated:
        posterior = Posterior(lambda *rates: recaptures.log_likelihood(*rates) / widest, stated)
        marginals = zip(PARAMETERS, posterior.marginals, strict=True)
        values = {name: (each.mean, *each.interval) for name, each in marginals}
        return Preferred(values, clusters, fit, posterior.points, posterior)

    estimates = {name: fit[name] for name in PARAMETERS} if best.trustworthy else best.estimates
    if best.trustworthy and np.isfinite(limits["lambda"][1]):
        limits = limits | {"lambda": _averaged(recaptures, limits, clusters.widening[1])}
    values = {name: (estimates[name], *limits[name]) for name in PARAMETERS}
    lower, upper = np.transpose([np.clip(limits[name], *SEARCHED[name]) for name in PARAMETERS])
    initial, rates = np.meshgrid(*np.vstack([np.linspace(lower, upper, 60), fit.values]).T)
    inside = recaptures.log_likelihood(initial, rates) >= -fit.nll - widest * CUTOFF
    return Preferred(values, clusters, fit, (initial[inside], rates[inside]))


def _averaged(recaptures: Recaptures, limits: dict[str, Interval], widening: float) -> Interval:
    """λ's interval, stretched to hold the central 95% of the likelihood averaged over α.

    The profile alone is too narrow where α is near 1, for it then takes α as known.
    """
    (least, most), (lower, upper) = limits["alpha"], limits["lambda"]
    initial = np.linspace(max(2 * least - most, 0), min(2 * most - least, 1), 41)
    rates = np.linspace(max(2 * lower - upper, 0), 2 * upper - lower, 81)
    middles = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (initial, rates)))
    log_height = recaptures.log_likelihood(*middles) / widening
    below = np.r_[0, np.cumsum(np.exp(log_height - log_height.max()).sum(axis=1))]
    low, high = np.interp([0.025, 0.975], below / below[-1], rates)
    return min(lower, float(low)), max(upper, float(high))
