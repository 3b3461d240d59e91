"""One species' fits by likelihood, and the estimates to quote from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.inference.quadrature import Posterior
from tagging.methods.shedding import bins, groups, priors
from tagging.methods.shedding.clusters import Clustering, at_mean_rate
from tagging.methods.shedding.curves import fit_curves
from tagging.methods.shedding.data import tally
from tagging.methods.shedding.fit import PROFILE, MaximumLikelihood
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.tags import compare
from tagging.models.shedding import retention

WITHOUT_PRIOR = "likelihood"
WITH_PRIOR = "bayes-stated"
#: Below this p-value one constant rate for all tags is taken to fit poorly.
POOR = 0.01


class Species:
    """The constant rate, with intervals that allow for clusters of fish, and its rivals.

    Attributes:
        longest: The longest time at liberty, in years.
        best: Maximum likelihood, with the fish taken as independent.
        values: The preferred α and λ (per year) with their limits: by maximum likelihood, or from
            the priors that were stated, as ``method`` says.
        posterior: Under the stated priors, or else the likelihood itself, scaled to integrate to 1.
        curves: The p-value of each curve against the constant rate, allowing for clusters.
        changing: The curves that beat the constant rate, the best first.
    """

    def __init__(self, name: str, fish: pd.DataFrame, options: Options, replicates: int) -> None:
        self.name = name
        self.longest = fish.years.max()
        self.recaptures = tally(fish)
        self.best = best = MaximumLikelihood(self.recaptures, replicates, options.seed)
        self.shares = bins.shares(fish, *best.estimates.values())
        self.clusters = clusters = Clustering(options.overdispersion or 1.0)
        if best.trustworthy and not (best.reason or options.overdispersion):
            clusters.compare(fish, best.line)
        self.widening = clusters.widening.max()
        self.tags = compare(fish, clusters.widening)
        self.curves = {
            curve: curve.p_value(best.nll, clusters.widening["lambda"])
            for curve in fit_curves(fish)
        }
        better = [curve for curve, p_value in self.curves.items() if p_value < POOR]
        self.changing = sorted(better, key=lambda curve: (bool(curve.fault), curve.nll))

        stated = options.alpha_quantiles or options.lambda_quantiles
        if stated and options.preferred_prior == "informative":
            self.method = WITH_PRIOR
            self._integrate(clusters.rate_cv, priors.elicit(options)[priors.INFORMATIVE])
            self.values = groups.summaries(self.posterior)
            return

        self.method = WITHOUT_PRIOR
        if self.widening > 1:
            slowed = at_mean_rate(self.recaptures, clusters.rate_cv)
            best = MaximumLikelihood(slowed, c_hat=clusters.widening)
        # Where α is near 1 the profile takes it as known, so λ's interval is stretched to hold the
        # central 95% of the likelihood averaged over α, with all the variation that sets may have.
        self._integrate(clusters.possible_cv, priors.NONE)
        ends = [*best.profile["lambda"], *self.posterior.marginals[1].interval]
        self.values = best.values[PROFILE] | {
            "lambda": (best.estimates["lambda"], min(ends), max(ends))
        }

    def _integrate(self, rate_cv: float, pair: list) -> None:
        slowed = at_mean_rate(self.recaptures, rate_cv)
        self.posterior = Posterior(lambda *tag: slowed.log_likelihood(*tag) / self.widening, pair)

    def lost(self, years: ArrayLike) -> np.ndarray:
        """The preferred proportion of tags lost, 1 − Q(t), and its 95% limits, as three rows."""
        best, *limits = groups.lost(self.posterior, years)
        further = max(self.clusters.of_loss / self.widening, 1)
        lower, upper = np.minimum(best * (limits / best) ** np.sqrt(further), 1)
        if self.method == WITHOUT_PRIOR:
            best = 1 - retention(self.values["alpha"][0], self.values["lambda"][0], np.array(years))
        return np.array([best, np.fmin(lower, best), np.fmax(upper, best)])


def most_recaptured(species: Sequence[Species], most: int) -> list[Species]:
    """So many of the species with most recaptures, in their order."""
    largest = sorted(species, key=lambda each: -each.recaptures.total)[:most]
    return [each for each in species if each in largest]
