"""How one model's parameters map on to the strata of one data set."""

from typing import Any

import numpy as np

from tagging.inference.scoring import linearise
from tagging.methods.attrition.counts import Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.models.seasonal import monthly_returns

LOSS, ATTRITION, FISHING, AMPLITUDE, PHASE = range(5)
#: The quantities whose sum is total mortality (Z).
TOTAL = (ATTRITION, FISHING)

# At 120 a year, one fish in 22,000 outlives its first month: monthly counts can show no more.
HIGHEST_RATE = 120.0
#: Keeps a logarithm and a weight finite where a probability is zero.
_FLOOR = 1e-30
_LOWEST = (1, 0, 1e-6, 0, -np.inf)
_HIGHEST = (1e6, HIGHEST_RATE, HIGHEST_RATE, 1, np.inf)


class Layout:
    """A point is a vector of the model's parameters, on the scale on which they are searched.

    That scale is the natural one, except that initial loss α is held as 1/(1 − α). The data fix
    (1 − α)F and A + F well, and on this scale the valley between them is straight.
    """

    def __init__(self, declaration: Declaration, counts: Counts) -> None:
        self.declaration = declaration
        self.counts = counts
        self.released = counts.released[:, None]
        #: The returns of each month, and last the tags that were not returned in any.
        self.observed = _with_remainder(counts.recovered, counts.released)
        #: The parameter behind each (stratum, quantity); −1 where the quantity is held at zero.
        self.index = np.full((len(counts.strata), 5), -1)
        strata = counts.strata.to_dict("records")
        numbers: dict[Any, int] = {}
        for kind, labels in enumerate(declaration.values()):
            for row, stratum in enumerate(strata):
                key = kind, *map(stratum.get, labels)
                self.index[row, kind] = numbers.setdefault(key, len(numbers))
        self.size = len(numbers)
        #: Shaped (strata, quantities, parameters).
        self.design = 1.0 * (self.index[..., None] == range(self.size))
        self._matrix = self.design.reshape(-1, self.size)
        #: For each parameter: its first stratum, and which quantity it is.
        self.rows, self.kinds = np.divmod(self._matrix.argmax(axis=0), 5)
        self.lower = np.take(_LOWEST, self.kinds)
        self.upper = np.take(_HIGHEST, self.kinds)
        # Where each phase has one amplitude, (−k, φ) is the wave (k, φ + π). Letting k pass
        # through zero then removes a false optimum at k = 0.
        waves = np.unique(self.index[:, [AMPLITUDE, PHASE]], axis=0)
        if len(waves) == sum(self.kinds == PHASE):
            self.lower[self.kinds == AMPLITUDE] = -1

    def values(self, points: np.ndarray) -> np.ndarray:
        """The five quantities of each stratum: (..., strata, 5)."""
        return np.inner(points, self.design)

    def fates(self, values: np.ndarray) -> np.ndarray:
        """The chance of a return in each month, and last that of never being returned.

        ``values`` are shaped (..., strata, any number of trials, 5).
        """
        released_per_kept, *others = np.moveaxis(values, -1, 0)[..., None]
        returned = monthly_returns(self.counts.steps, 1 - 1 / released_per_kept, *others)
        return _with_remainder(returned * self.counts.followed[:, None], 1)

    def expected(self, points: np.ndarray) -> np.ndarray:
        """The counts that match ``observed``."""
        return self.fates(self.values(points)[..., None, :])[..., 0, :] * self.released

    def derivatives(self, points: np.ndarray, observed: np.ndarray | None = None) -> Any:
        """The multinomial −log likelihood, its gradient and its curvature at each point.

        A stratum depends on five quantities only, so all strata are nudged at once. The curvature
        is the Gauss-Newton matrix at counts midway between the observed and the expected, which
        descends well both where a model fits and where it does not. Given the expected counts as
        ``observed``, it is the expected information.
        """
        if observed is None:
            observed = self.observed
        fates, slopes = linearise(self.fates, self.values(points))
        fates = np.maximum(fates, _FLOOR)
        pull = -observed / fates * (fates > _FLOOR)
        weight = (observed + self.released * fates) / 2 / fates**2
        # So far by stratum and quantity; the design sums those into parameters.
        gradient = np.tensordot((slopes @ pull[..., None])[..., 0], self.design)
        curvature = (slopes * weight[..., None, :]) @ slopes.mT @ self.design
        return (
            -np.tensordot(np.log(fates), observed),
            gradient,
            self._matrix.T @ curvature.reshape(len(points), -1, self.size),
        )

    def contains(self, other: "Layout") -> bool:
        """Whether `other` is a special case of this model, on these strata."""
        return np.linalg.matrix_rank(np.hstack([self._matrix, other._matrix])) == self.size

    def mean_of(self, kinds: tuple[int, ...], strata: Any) -> np.ndarray:
        """Coefficients that sum these quantities, averaged by releases over each row of strata."""
        released = self.counts.released * strata
        return released / released.sum(axis=-1, keepdims=True) @ self.design[:, kinds].sum(axis=1)


def _with_remainder(returns: np.ndarray, total: Any) -> np.ndarray:
    """Returns by month, with one more column for the rest of the total."""
    return np.concatenate([returns, (total - returns.sum(axis=-1))[..., None]], axis=-1)
