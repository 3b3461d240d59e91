"""Information criteria, model weights, model averaging and overdispersion.

The formulas follow Burnham and Anderson (2002). Programs differ in what they take as the sample
size and in whether ĉ counts as a parameter, so both are the caller's to state.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc


def qaicc(nll: float, n_parameters: int, sample_size: float, c_hat: float) -> float:
    """2 nll / ĉ + 2K + 2K(K + 1) / (n − K − 1); infinite where n ≤ K + 1.

    K is `n_parameters` as given: add one to count ĉ as a parameter.
    """
    if not c_hat > 0:
        raise ValueError(f"c_hat must be positive, not {c_hat}")
    spare = sample_size - n_parameters - 1
    if spare <= 0:
        return math.inf
    return 2 * nll / c_hat + 2 * n_parameters + 2 * n_parameters * (n_parameters + 1) / spare


def aicc(nll: float, n_parameters: int, sample_size: float) -> float:
    """Akaike's criterion with the small-sample correction; infinite where n ≤ K + 1."""
    return qaicc(nll, n_parameters, sample_size, 1.0)


def bic(nll: float, n_parameters: int, sample_size: float) -> float:
    """The Bayesian information criterion, 2 nll + K log n."""
    return 2 * nll + n_parameters * math.log(sample_size)


def weights(criteria: ArrayLike) -> np.ndarray:
    """Model weights exp(−Δ/2), scaled to sum to one. A criterion that is not finite weighs 0."""
    values = np.asarray(criteria, dtype=float)
    finite = np.isfinite(values)
    if not finite.any():
        raise ValueError("no model has a finite criterion")
    support = np.exp(-(np.where(finite, values, np.inf) - values[finite].min()) / 2)
    return support / support.sum()


def model_average(
    estimates: ArrayLike, standard_errors: ArrayLike, model_weights: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted estimate and its unconditional standard error; models on the first axis.

    The variance is Σ w (SE² + (estimate − average)²), Burnham and Anderson's equation 6.12, so it
    includes the disagreement between models. A model of weight 0 is ignored even if it holds NaN.
    """
    share = np.asarray(model_weights, dtype=float)
    used = share > 0
    share = share[used] / share[used].sum()
    values = np.asarray(estimates, dtype=float)[used]
    errors = np.asarray(standard_errors, dtype=float)[used]
    average = np.tensordot(share, values, axes=1)
    return average, np.sqrt(np.tensordot(share, errors**2 + (values - average) ** 2, axes=1))


@dataclass(frozen=True)
class GoodnessOfFit:
    """Pearson's χ² over `cells` cells, with its degrees of freedom."""

    chi_square: float
    degrees_of_freedom: int
    cells: int

    @property
    def c_hat(self) -> float:
        """The variance inflation factor χ²/df, not floored at 1; NaN with no df left."""
        if self.degrees_of_freedom <= 0:
            return math.nan
        return self.chi_square / self.degrees_of_freedom

    @property
    def p_value(self) -> float:
        """The chance of a χ² this large if the model holds; NaN with no df left."""
        if self.degrees_of_freedom <= 0:
            return math.nan
        return float(chdtrc(self.degrees_of_freedom, self.chi_square))


def pool_sparse(
    observed: ArrayLike, expected: ArrayLike, minimum_expected: float
) -> tuple[np.ndarray, np.ndarray]:
    """Merge neighbouring cells, first to last, until each expects `minimum_expected`.

    A sparse remainder joins the cell before it. Totals are kept. The rows of a table are pooled
    alike, until each of them expects that many.
    """
    seen, due = np.asarray(observed, dtype=float), np.asarray(expected, dtype=float)
    if due.size == 0:
        return seen, due
    starts, running = [0], 0.0
    for index, value in enumerate(due.T):
        running += value
        if np.min(running) >= minimum_expected:
            starts.append(index + 1)
            running = 0.0
    starts = starts[:-1] or [0]
    return np.add.reduceat(seen, starts, -1), np.add.reduceat(due, starts, -1)


def pearson(
    observed: Iterable[ArrayLike],
    expected: Iterable[ArrayLike],
    n_parameters: int,
    minimum_expected: float = 0.0,
) -> GoodnessOfFit:
    """Pearson's χ² for independent multinomial samples, given as one row of counts each.

    Rows may differ in length. A row's last cell is the remainder (those never seen again) and is
    never pooled; the others are pooled by `pool_sparse` where `minimum_expected` is above 0.
    Cells that neither expect nor hold anything are left out. Each row has one degree of freedom
    fewer than it has cells. The result has `chi_square`, `degrees_of_freedom`, `c_hat` and
    `p_value`.

    >>> pearson([[30, 10, 60]], [[20, 20, 60]], n_parameters=0).c_hat
    5.0
    """
    chi_square = 0.0
    cells = 0
    rows = 0
    for observed_row, expected_row in zip(observed, expected, strict=True):
        seen, due = np.asarray(observed_row, dtype=float), np.asarray(expected_row, dtype=float)
        pooled_seen, pooled_due = pool_sparse(seen[:-1], due[:-1], minimum_expected)
        seen, due = np.append(pooled_seen, seen[-1]), np.append(pooled_due, due[-1])
        used = (due > 0) | (seen > 0)
        with np.errstate(divide="ignore"):
            chi_square += float(np.sum((seen[used] - due[used]) ** 2 / due[used]))
        cells += int(used.sum())
        rows += bool(used.any())
    return GoodnessOfFit(chi_square, cells - rows - n_parameters, cells)
