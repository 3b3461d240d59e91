"""Total mortality from the decline of returns in one place.

Each species is fitted in each place alone, so no rate is borrowed from elsewhere.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from tagging.inference.dispersion import from_chi_square
from tagging.inference.selection import GoodnessOfFit
from tagging.methods.attrition.counts import NEVER, UNDATED, Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.methods.multispecies.fit import ModelFit, random_starts, search
from tagging.methods.multispecies.layout import ATTRITION, TOTAL, Layout
from tagging.methods.multispecies.options import Options

_NO_SEASON: Declaration = {
    "initial_loss": ("period", "tag_type"),
    "attrition": (),
    "fishing_mortality": ("period", "tag_type"),
}
_STARTS = 8
#: The periods get seasons of their own below this p-value.
_SEASONS_DIFFER = 0.01
#: The shortest horizon, in months after mixing. A season needs a year.
_SHORTEST = 6
#: Where fewer than 1 tag in this many is missing, this many are taken to be for each one returned.
_UNSEEN = 99


class Totals(NamedTuple):
    """Z per year in each stratum of a place, and a covariance widened for overdispersion."""

    values: np.ndarray
    covariance: np.ndarray


class Place:
    """One species in one place. Its strata are periods and tag types.

    A model is chosen at the horizon ``months``, and refitted at half and at twice that.
    ``strata`` are the place's rows of the ``whole`` counts, with their most ``days_followed``.
    """

    def __init__(self, whole: Counts, strata: pd.DataFrame, months: int, options: Options) -> None:
        self._options = options
        rows = strata.index
        # Fish that have no date of release are not known to have been followed for longer.
        longest = 2 * months if np.isfinite(strata.pop("days_followed")).all() else months
        strata = strata.reset_index(drop=True)
        tallies = whole.tallies[rows]
        # In a table of recaptures alone, the level of returns must put no limit on F.
        returned = whole.returned[rows]
        tallies[:, NEVER] += _UNSEEN * returned * (tallies[:, NEVER] < returned / _UNSEEN)

        def window(first: int, last: int) -> Counts:
            fitted, later, others = np.hsplit(tallies, [last, UNDATED])
            followed = whole.followed[rows, :last] * (np.arange(last) >= first)
            return Counts(strata, np.column_stack([fitted, later.sum(axis=1), others]), followed)

        def refitted(first: int, last: int) -> Totals:
            layout = Layout(fit.layout.declaration, window(first, last))
            return self._totals(ModelFit(layout, search(layout, [fit.point])))

        first = options.unmixed
        self.counts = counts = window(first, months)
        self.fit = fit = self._chosen()
        self.c_hat = self._goodness(fit).c_hat
        shortest = 12 if "phase" in fit.layout.declaration else first + _SHORTEST
        others = [last for last in {months // 2, longest} - {months} if last >= shortest]
        values, covariances = zip(
            self._totals(fit), *(refitted(first, last) for last in others), strict=True
        )
        between = np.cov(np.transpose(values), bias=True)
        #: Averaged over the horizons; and without the first month that is fitted.
        self.totals = Totals(np.mean(values, axis=0), np.mean(covariances, axis=0) + between)
        self.mixed = refitted(first + 1, months)
        returns = counts.recovered.sum(axis=1)
        #: Each has its ``returns``, and the share of them that came ``early``, in that month.
        self.strata = strata.assign(returns=returns, early=counts.recovered[:, first] / returns)

    def _chosen(self) -> ModelFit:
        """A season needs a year of returns. The periods share it unless they clearly differ."""

        def fitted(**season: Sequence[str]) -> ModelFit:
            layout = Layout(_NO_SEASON | season, self.counts)
            starts = random_starts(layout, _STARTS, np.random.default_rng(self._options.seed))
            return ModelFit(layout, search(layout, starts))

        if not self.counts.followed[:, 11:].any():
            return fitted()
        shared = fitted(amplitude=(), phase=())
        if self.counts.strata.period.nunique() == 1:
            return shared
        apart = fitted(amplitude=("period",), phase=("period",))
        test = self._goodness(apart)
        extra = apart.n_parameters - shared.n_parameters
        gain = 2 * (shared.nll - apart.nll) / extra / max(test.c_hat, 1)
        return apart if fdtrc(extra, test.degrees_of_freedom, gain) < _SEASONS_DIFFER else shared

    def _goodness(self, fit: ModelFit) -> GoodnessOfFit:
        """Attrition is all but confounded with F, and so costs no degree of freedom."""
        return fit.goodness(fit.n_parameters - 1, self._options.minimum_expected)

    def _totals(self, fit: ModelFit) -> Totals:
        sums = fit.layout.design[:, TOTAL].sum(axis=1)
        values = sums @ fit.point
        test = self._goodness(fit)
        widening = from_chi_square(test.chi_square, test.degrees_of_freedom).widening
        covariance = (self._options.overdispersion or widening) * fit.covariance
        # The likelihood is nearly flat in attrition, so its prior narrows the covariance.
        attrition = fit.layout.index[0, ATTRITION]
        along = covariance[attrition]
        prior_variance = (self._options.attrition_prior_sd * values.min()) ** 2
        covariance = covariance - np.outer(along, along) / (along[attrition] + prior_variance)
        return Totals(values, sums @ covariance @ sums.T)
