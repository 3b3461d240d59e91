"""Replace many observed times by a few weighted ones that give the same sums.

Times are grouped by powers of two, and a group with many distinct times is replaced by the
Gaussian quadrature rule of its own empirical distribution. The rule has positive weights and
reproduces the group's first twelve moments. For a function with no singularity at a positive real
part, such as log t or log(1 − α exp(−λt)), the sum over observations is then right to about 1e-9
for each. The cost of a likelihood no longer depends on the number of observations.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

_NODES = 6


def condense(times: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At most six times, and their weights, for each doubling of time. Zero is kept apart."""
    if not (np.isfinite(times) & (times >= 0) & np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("Times and weights must be finite and not negative.")
    distinct, index = np.unique(times[weights > 0], return_inverse=True)
    totals = np.bincount(index, weights[weights > 0]).astype(float)
    octave = np.where(distinct > 0, np.frexp(distinct)[1], -9999)
    cuts = np.flatnonzero(np.diff(octave)) + 1
    rules = map(_gauss_rule, np.split(distinct, cuts), np.split(totals, cuts))
    nodes, masses = zip(*rules, strict=True)
    return np.concatenate(nodes), np.concatenate(masses)


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """A dot product without BLAS, whose threads cost more than they save on a busy machine."""
    return float(np.einsum("i,i", first, second))


def _gauss_rule(times: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights from the Lanczos recurrence, by the method of Golub and Welsch."""
    if len(times) <= _NODES:
        return times, weights
    span = times[-1] - times[0]
    x = (times - times[0]) / span
    basis = [np.sqrt(weights / weights.sum())]
    diagonal, beside = [_dot(x, basis[0] ** 2)], []
    while len(basis) < _NODES:
        vector = x * basis[-1]
        for earlier in basis * 2:  # A second pass removes the rounding error of the first.
            vector -= _dot(earlier, vector) * earlier
        length = np.sqrt(_dot(vector, vector))
        if length < 1e-10:  # The times differ only by rounding from fewer distinct ones.
            break
        basis.append(vector / length)
        diagonal.append(_dot(x, basis[-1] ** 2))
        beside.append(length)
    nodes, vectors = eigh_tridiagonal(np.array(diagonal), np.array(beside))
    return times[0] + span * np.clip(nodes, 0, 1), weights.sum() * vectors[0] ** 2
