"""Replace many observed times by a few weighted ones that give the same sums.

Times are grouped by powers of two, and a group with many distinct times is replaced by the
Gaussian quadrature rule of its own empirical distribution. The rule has positive weights and
reproduces the group's first twelve moments. For a function with no singularity at a positive real
part, such as log t or log(1 − α exp(−λt)), the sum over observations is then right to about 1e-9
for each. The cost of a likelihood no longer depends on the number of observations.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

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


def _gauss_rule(times: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes are the eigenvalues of time itself, on the orthogonal polynomials of the times."""
    if len(times) <= _NODES:
        return times, weights
    root = np.sqrt(weights)
    polynomials = chebvander(np.interp(times, times[[0, -1]], [-1, 1]), _NODES - 1)
    basis = np.linalg.qr(root[:, None] * polynomials).Q
    nodes, vectors = np.linalg.eigh(basis.T * times @ basis)
    return nodes, (root @ basis @ vectors) ** 2
