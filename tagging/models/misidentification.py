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
_PRECISION = 1e-12


def confusion_matrix(shares: ArrayLike) -> np.ndarray:
    """Check a matrix of proportions or percentages, and scale its rows to sum to exactly 1."""
    matrix = np.asarray(shares, dtype=float)
    totals = matrix.sum(axis=1, keepdims=True)
    if not any(np.allclose(totals, whole, rtol=_ROUNDING) for whole in (1, 100)):
        raise InputError(
            "Each row of a misidentification matrix says how one true species is recorded, so it "
            f"sums to 1 or to 100; these sum to {', '.join(f'{t:g}' for t in totals.ravel())}."
        )
    matrix = matrix / totals
    if (least := np.diag(matrix).min()) <= 0.5:
        raise InputError(
            "A misidentification matrix must have each species recorded correctly more than half "
            f"of the time; its diagonal has {least:.0%}."
        )
    return matrix


def true_counts(recorded: ArrayLike, confusion: np.ndarray) -> np.ndarray:
    """The numbers of each species behind the recorded ones, with species on the last axis.

    They are the multinomial maximum-likelihood estimate, by expectation-maximisation. It equals
    linear inversion wherever that gives no negative number, as it may in a length class that one
    species never reaches. Each step shares out the recorded fish, and so conserves them.
    """
    counts = recorded = np.asarray(recorded, dtype=float)
    for _ in range(_MOST_ITERATIONS):
        ratio = recorded / (counts @ confusion).clip(_PRECISION)
        previous, counts = counts, counts * (ratio @ confusion.T)
        if np.allclose(counts, previous, rtol=_PRECISION, atol=_PRECISION):
            break
    return counts


def catch_shares(catches: ArrayLike) -> np.ndarray:
    """Each flag's mean share of the catch (γ), from catches by flag (rows) and year (columns).

    One column, such as of percentages, serves as well. Years without catch do not count.
    """
    weights = np.asarray(catches, dtype=float)
    if not weights.any():
        raise InputError("Catches that weight a reporting rate must be 0 or more, and not all 0.")
    weights = weights[:, weights.any(axis=0)]
    return (weights / weights.sum(axis=0)).mean(axis=1)
