"""Refits that probe two assumptions: prompt mixing, and the reporting rate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import ModelFit, fit
from tagging.methods.tag_return.records import Assumptions


class MixingTest(NamedTuple):
    """A model against itself with a capture rate of its own for the year of release."""

    model: str
    statistic: float
    degrees_of_freedom: int
    p_value: float


def mixing_test(
    comparison: Comparison, assumed: Assumptions, minimum_expected: float = 2.0
) -> MixingTest | None:
    """A likelihood-ratio test on the largest model that leaves room for one, if there is any.

    Non-mixing would itself inflate the usual ĉ, so the statistic is divided by the ĉ of the wider
    model, unless the user gave one.
    """
    if assumed.non_mixing:
        return None
    for narrow in sorted(comparison.fits, key=lambda model: -model.n_parameters):
        wide = fit(narrow.candidate, narrow.matrix, replace(assumed, non_mixing=1.0))
        added = wide.n_parameters - narrow.n_parameters
        scatter = wide.goodness_of_fit(minimum_expected)
        if added > 0 and scatter.degrees_of_freedom > 0 and narrow.converged and wide.converged:
            c_hat = max(scatter.c_hat, 1.0) if comparison.c_hat_from else comparison.c_hat
            statistic = max(2 * (narrow.nll - wide.nll), 0) / c_hat
            return MixingTest(narrow.name, statistic, added, float(stats.chi2.sf(statistic, added)))
    return None


def reporting_sensitivity(model: ModelFit, assumed: Assumptions, points: int) -> pd.DataFrame:
    """Mean F, M and Z over the years, as the reporting rates are scaled up or down together.

    The mean reporting rate runs up to complete reporting from the share of tags returned, below
    which more tags would have been caught than were released.
    """
    matrix = model.matrix
    pattern = np.full(len(matrix.years), assumed.reporting_rate, dtype=float)
    returned = matrix.recoveries.sum() / matrix.released.sum() / assumed.initial_retention
    lowest = min(returned / pattern.mean(), 0.8)
    rows = []
    for scale in np.unique([*np.geomspace(lowest, 1 / pattern.max(), points), 1.0]):
        refit = fit(model.candidate, matrix, replace(assumed, reporting_rate=scale * pattern))
        means = refit.mean_rates.reindex(["F", "M", "Z"])
        if refit.converged:
            rows.append({"reporting": scale * pattern.mean(), **means})
    return pd.DataFrame(rows, columns=["reporting", "F", "M", "Z"])
