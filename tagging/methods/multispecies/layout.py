"""How one model's parameters map on to the strata of one data set."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.models import seasonal

LOSS, ATTRITION, FISHING, AMPLITUDE, PHASE = range(5)

# At 120 a year, one fish in 22,000 outlives its first month: monthly counts can show no more.
HIGHEST_RATE = 120.0
_LOWEST = np.array([1.0, 0.0, 1e-6, 0.0, -np.inf])
_HIGHEST = np.array([1e6, HIGHEST_RATE, HIGHEST_RATE, 1.0, np.inf])


class Layout:
    """A point is a vector of the model's parameters, on the scale on which they are searched.

    That scale is the natural one, except that initial loss α is held as 1/(1 − α). The data fix
    (1 − α)F and A + F well, and on this scale the valley between them is straight.
    """

    def __init__(self, declaration: Declaration, counts: Counts) -> None:
        self.declaration, self.counts = declaration, counts
        #: The parameter behind each (stratum, quantity); −1 where the quantity is held at zero.
        self.index = np.full((len(counts.strata), 5), -1)
        #: For each parameter: which quantity it is, its first stratum, and its group's name.
        kinds: list[int] = []
        rows, self.groups = [], []
        for kind, quantity in enumerate(seasonal.QUANTITIES):
            if quantity not in declaration:
                continue
            seen: dict[tuple[str, ...], int] = {}
            for row, key in enumerate(counts.strata[list(declaration[quantity])].to_numpy()):
                if tuple(key) not in seen:
                    seen[tuple(key)] = len(kinds)
                    kinds.append(kind)
                    rows.append(row)
                    self.groups.append(counts.name(row, declaration[quantity]))
                self.index[row, kind] = seen[tuple(key)]
        self.kinds, self.rows, self.size = np.array(kinds), np.array(rows), len(kinds)
        self.lower, self.upper = _LOWEST[self.kinds], _HIGHEST[self.kinds]
        # Where each phase has one amplitude, (−k, φ) is the wave (k, φ + π). Letting k pass
        # through zero then removes a false optimum at k = 0.
        if _refines(self.index[:, PHASE], self.index[:, AMPLITUDE]):
            self.lower[self.kinds == AMPLITUDE] = -1

        used = self.index >= 0
        pairs = self.index[:, :, None] * self.size + self.index[:, None, :]
        self._to_gradient = _summing(self.index, used, self.size)
        self._to_curvature = _summing(pairs, used[:, :, None] & used[:, None, :], self.size**2)

    def quantities(self, points: np.ndarray) -> np.ndarray:
        """The five quantities of each stratum, on their natural scales: (..., strata, 5)."""
        values = np.where(self.index >= 0, points[..., self.index], 0.0)
        values[..., LOSS] = 1 - 1 / values[..., LOSS]
        return values

    def point(self, quantities: np.ndarray) -> np.ndarray:
        """The point at which each parameter has the value of its first stratum."""
        values = quantities[..., self.rows, self.kinds]
        values[..., self.kinds == LOSS] = 1 / (1 - values[..., self.kinds == LOSS])
        return values

    def canonical(self, point: np.ndarray) -> np.ndarray:
        """The same model with every amplitude non-negative and every phase in [0, 2π)."""
        values = self.quantities(point)
        values[:, PHASE] = (values[:, PHASE] + np.pi * (values[:, AMPLITUDE] < 0)) % (2 * np.pi)
        values[:, AMPLITUDE] = np.abs(values[:, AMPLITUDE])
        return np.where(self.kinds >= AMPLITUDE, self.point(values), point)

    def derivatives(
        self, points: np.ndarray, recovered: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The −log likelihood, its gradient and its curvature at each point."""
        counts = self.counts
        recovered = counts.recovered if recovered is None else recovered
        values = self.quantities(points)
        nll, gradient, curvature = seasonal.derivatives(
            values, counts.released, recovered, counts.followed
        )
        chain = np.ones_like(values)
        chain[..., LOSS] = (1 - values[..., LOSS]) ** 2
        gradient = (gradient * chain).reshape(len(points), -1)
        curvature = (curvature * chain[..., None] * chain[..., None, :]).reshape(len(nll), -1)
        return (
            nll.sum(axis=1),
            (self._to_gradient @ gradient.T).T,
            (self._to_curvature @ curvature.T).T.reshape(-1, self.size, self.size),
        )

    def contains(self, other: "Layout") -> bool:
        """Whether `other` is a special case of this model, on these strata."""
        return all(
            theirs[0] < 0 or (ours[0] >= 0 and _refines(ours, theirs))
            for ours, theirs in zip(self.index.T, other.index.T, strict=True)
        )

    def mean_of(self, kinds: tuple[int, ...], strata: np.ndarray) -> np.ndarray:
        """Coefficients that sum these quantities, averaged by releases over the chosen strata."""
        share = self.counts.released * strata / self.counts.released[strata].sum()
        return np.sum([np.bincount(self.index[:, kind], share, self.size) for kind in kinds], 0)


def _refines(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether strata that share a value of `fine` always share one of `coarse`."""
    return len(set(zip(fine, coarse, strict=True))) == len(set(fine))


def _summing(targets: np.ndarray, used: np.ndarray, size: int) -> Any:
    """The sparse matrix that adds each used entry of a flattened array into its target."""
    where = (targets[used], np.flatnonzero(used))
    return csr_array((np.ones(used.sum()), where), shape=(size, used.size))
