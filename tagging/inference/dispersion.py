"""The one rule for overdispersion: how much more do clusters vary than independent rows would?

A cluster is a release day, a tagger, a cell of a table, or any other set of rows that may share
their luck. The scatter between clusters, over that which the model expects, is a χ² ratio. From few
clusters that ratio is mostly noise, so it is shrunk towards 1, and what doubt remains about it
becomes the degrees of freedom of Student's t.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, softmax

from tagging.inference.intervals import quantile

#: The prior on ĉ: this much weight on exactly 1, and the rest on a Pareto tail of this index, which
#: is heavy enough for strong evidence to be taken at nearly its face value.
_PRIOR_OF_NONE = 0.5
_TAIL_INDEX = 0.5
_LOG_FACTORS = np.linspace(0, np.log(1e5), 1200)
_PRECISIONS = np.exp(-_LOG_FACTORS)
_TAIL = softmax(-_TAIL_INDEX * _LOG_FACTORS[1:])
_LOG_PRIOR = np.log(np.append(_PRIOR_OF_NONE, (1 - _PRIOR_OF_NONE) * _TAIL))
#: With fewer degrees of freedom than this, overdispersion cannot be seen and none is assumed.
_FEWEST_FREEDOM = 0.5
#: Added to each expected count in Pearson's denominator, so that no sparse cell can dominate.
_SPARSE = 1.0


@dataclass(frozen=True)
class Dispersion:
    """The factor on a variance. `Dispersion()` is that of independent rows.

    Attributes:
        c_hat: The shrunken factor, never below 1.
        degrees_of_freedom: Those of Student's t for an interval that uses `c_hat`.
        ratio: The scatter seen over that expected, before shrinking.
        p_value: The chance of a ratio so large among independent rows.
    """

    c_hat: float = 1.0
    degrees_of_freedom: float = np.inf
    ratio: float = np.nan
    p_value: float = np.nan

    @property
    def widening(self) -> float:
        """ĉ with Student's t folded in: the factor for a 95% Wald or profile interval."""
        return self.c_hat * (quantile(self.degrees_of_freedom) / quantile()) ** 2


def from_chi_square(chi_square: float, degrees_of_freedom: float) -> Dispersion:
    """Shrink χ²/df. A large ratio on many degrees of freedom comes back almost unchanged."""
    if not degrees_of_freedom >= _FEWEST_FREEDOM or np.isnan(chi_square):
        return Dispersion()
    ratio = chi_square / degrees_of_freedom
    scaled = min(ratio, 1 / _PRECISIONS[-1]) * _PRECISIONS
    posterior = softmax(_LOG_PRIOR - degrees_of_freedom / 2 * (_LOG_FACTORS + scaled))
    # The t that matches has this posterior's mean and variance of 1/ĉ.
    precision = posterior @ _PRECISIONS
    variance = posterior @ (_PRECISIONS - precision) ** 2
    return Dispersion(
        c_hat=max(1 / precision, 1.0),
        degrees_of_freedom=2 / max(variance / precision**2, 1e-12),
        ratio=ratio,
        p_value=chdtrc(degrees_of_freedom, chi_square),
    )


def from_counts(
    observed: ArrayLike,
    expected: ArrayLike,
    n_parameters: float = 0,
    variances: ArrayLike | None = None,
) -> Dispersion:
    """ĉ from counts, each of which is a cluster's.

    `n_parameters` is how many were fitted to them. `variances` are the model's for each
    count, by default Poisson's. A sparse cluster weighs little, so none needs pooling.
    """
    residual = np.subtract(observed, expected).ravel()
    variance = np.ravel(expected if variances is None else variances)
    weight = 1 / (variance + _SPARSE)
    if not variance.any():
        return Dispersion()
    due = weight @ variance
    # Each parameter takes up one cell's residual, most of all in the large cells.
    left = due - n_parameters * np.average(weight * variance, weights=variance)
    if left <= 1e-9 * due:
        return Dispersion()
    # Satterthwaite's rule: a count's squared residual has the variance 2v² + v.
    freedom = 2 * due * left / (weight**2 @ (2 * variance**2 + variance))
    return from_chi_square(freedom * (weight @ residual**2) / left, freedom)


def from_scores(
    scores: ArrayLike, clusters: ArrayLike | None, variances: ArrayLike | None = None
) -> Dispersion:
    """The factor on one estimate's variance, from each row's influence on it, summed by cluster.

    A row's influence is its scores times the estimate's column of the covariance; its scale does
    not matter. `variances` are the influences' under the model. The default, their squares, suits
    rows that are single individuals. For counts give the expected count times the squared
    influence of one individual.
    """
    total = _sums(scores, clusters)
    variance = _sums(np.square(scores) if variances is None else variances, clusters)
    if not variance.max(initial=0) < (1 - 1e-6) * variance.sum():
        return Dispersion()
    # The fit is drawn towards each cluster by its leverage (Bell and McCaffrey's correction).
    leverage = variance / variance.sum()
    residual = total - leverage * total.sum()
    ratio = np.sum(residual**2 / (1 - leverage)) / variance.sum()
    shared = leverage**2 / (1 - leverage)
    freedom = 1 / (leverage @ leverage + shared @ (shared.sum() - shared))
    return from_chi_square(ratio * freedom, freedom)


def _sums(values: ArrayLike, clusters: ArrayLike | None) -> np.ndarray:
    """Sum by label, which may be of any type. A row with no label is a cluster of its own."""
    rows = np.asarray(values, dtype=float).ravel()
    if clusters is None:
        return rows
    codes = pd.factorize(np.broadcast_to(clusters, np.shape(values)).ravel())[0]
    labelled = codes >= 0
    return np.append(np.bincount(codes[labelled], rows[labelled]), rows[~labelled])
