"""Corrections for species recorded wrongly, and the shares of a fleet's flags in its catch.

A confusion matrix (Ψ at tagging and Λ at recapture in Bousquet et al.) has a row for each true
species and a column for each recorded one, so its rows sum to 1. The recorded counts are then its
*transpose* times the true counts: only that product leaves the number of fish unchanged.
"""

import numpy as np
from numpy.typing import ArrayLike

from tagging.errors import InputError

_ROUNDING = 0.005
_MOST_ITERATIONS = 2000


def confusion_matrix(shares: ArrayLike) -> np.ndarray:
    """Check a matrix of proportions or percentages, and scale its rows to sum to exactly 1."""
    matrix = np.asarray(shares, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError("A misidentification matrix needs one row and one column per species.")
    if not np.isfinite(matrix).all() or (matrix < 0).any():
        raise InputError("A misidentification matrix holds shares of fish: numbers of 0 or more.")
    totals = matrix.sum(axis=1, keepdims=True)
    if not any(np.allclose(totals, whole, rtol=_ROUNDING) for whole in (1, 100)):
        raise InputError(
            "Each row of a misidentification matrix says how one true species is recorded, so it "
            f"sums to 1 or to 100; these sum to {', '.join(f'{t:g}' for t in totals.ravel())}."
        )
    matrix = matrix / totals
    if (np.diag(matrix) <= 0.5).any():
        raise InputError(
            "A misidentification matrix must have each species recorded correctly more than half "
            f"of the time; its diagonal has {np.diag(matrix).min():.0%}."
        )
    return matrix


def true_counts(recorded: ArrayLike, confusion: ArrayLike) -> np.ndarray:
    """The numbers of each species behind the recorded ones, with species on the last axis.

    This is linear inversion wherever that gives no negative number. Elsewhere, as in a length class
    that one species never reaches, it is the multinomial maximum-likelihood estimate among counts
    of 0 or more. Either way the total is conserved.
    """
    matrix = confusion_matrix(confusion)
    counts = np.asarray(recorded, dtype=float)
    rows = counts.reshape(-1, len(matrix))
    corrected = np.linalg.solve(matrix.T, rows.T).T
    impossible = (corrected < 0).any(axis=1)
    corrected[impossible] = _non_negative_counts(rows[impossible], matrix)
    return corrected.reshape(counts.shape)


def _non_negative_counts(recorded: np.ndarray, confusion: np.ndarray) -> np.ndarray:
    """Expectation-maximisation; each step shares out the recorded fish, and so conserves them."""
    counts = recorded
    for _ in range(_MOST_ITERATIONS):
        expected = counts @ confusion
        ratio = np.divide(recorded, expected, out=np.zeros_like(recorded), where=recorded > 0)
        previous, counts = counts, counts * (ratio @ confusion.T)
        if np.allclose(counts, previous, rtol=1e-10, atol=1e-10):
            break
    return counts


def catch_shares(catches: ArrayLike) -> np.ndarray:
    """Each flag's mean share of the catch (γ), from catches by flag (rows) and year (columns).

    One number a flag, such as a percentage, serves as well. Years without catch do not count.
    """
    weights = np.asarray(catches, dtype=float)
    weights = weights.reshape(len(weights), -1)
    if not np.isfinite(weights).all() or (weights < 0).any() or not weights.any():
        raise InputError("Catches that weight a reporting rate must be 0 or more, and not all 0.")
    weights = weights[:, weights.any(axis=0)]
    return (weights / weights.sum(axis=0)).mean(axis=1)
