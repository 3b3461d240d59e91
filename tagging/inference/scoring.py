"""Fit any model of counts by Fisher scoring, from its expected counts alone.

Slopes are taken numerically, with every nudged parameter and every replicate in one call to the
model, so nobody writes a derivative.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tagging.inference.search import LEAST_DAMPING, Derivatives, Optima, bounded_step, descend

# The steps of a one-sided and of a central difference, as shares of the value.
_NUDGE = 1e-7
_CENTRAL_NUDGE = 1e-5
# Slopes are held for this many numbers at a time, which bounds the memory.
_BATCH = 50_000
#: The least expected count, which keeps its logarithm finite.
TINY = 1e-12
_MOST_STEPS = 300


def linearise(
    function: Callable[[np.ndarray], np.ndarray], points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A function from (..., K) to (..., cells): its values, and its slopes (..., K, cells)."""
    each = np.arange(points.shape[-1])
    steps = _NUDGE * np.maximum(np.abs(points), 1)
    # The first row is not nudged. A wild trial step may overflow; it is then refused.
    nudged = np.repeat(points[..., None, :].astype(float), len(each) + 1, axis=-2)
    nudged[..., each + 1, each] += steps
    with np.errstate(over="ignore", invalid="ignore"):
        values = function(nudged)
        slopes = values[..., 1:, :] - values[..., :1, :]
        slopes /= steps[..., None]
        return values[..., 0, :], slopes


def poisson(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each count's negative Poisson log-likelihood, less its constant."""
    return expected - observed * np.log(expected)


class CountFit(NamedTuple):
    """Fits of a `CountModel`. Every array has a first axis, with one entry a fit."""

    estimates: dict[str, np.ndarray]
    expected: np.ndarray
    nll: np.ndarray
    converged: np.ndarray


class CountModel:
    """A model of a table of counts, which needs nothing but a function for the expected counts.

    Args:
        expected: Takes the parameters by name and gives the expected counts. Each parameter
            arrives shaped like its start, behind a first axis of trial values.
        parameters: By name, (start, lower bound, upper bound). A start may be a number, a row or
            a column. Equal bounds hold a value fixed.
        negative_log_likelihood: That of each cell, from its observed and its expected count.
            The default is Poisson's.

    >>> import numpy as np
    >>> month = np.arange(4)
    >>> model = CountModel(
    ...     lambda first, Z: first * np.exp(-Z * month),
    ...     {"first": ([50], 1, 1000), "Z": (0.1, 0, 5)},
    ... )
    >>> model.fit([80, 40, 20, 10]).estimates["Z"].round(3).item()
    0.693
    """

    def __init__(
        self,
        expected: Callable[..., np.ndarray],
        parameters: Mapping[str, tuple[Any, Any, Any]],
        negative_log_likelihood: Callable[[np.ndarray, np.ndarray], np.ndarray] = poisson,
    ) -> None:
        self._expected = expected
        self._nll = negative_log_likelihood
        dimensions = max(np.ndim(start) for start, _, _ in parameters.values())
        #: Where each parameter's values lie in a point, which is a vector of them all.
        self.places = {}
        rows: list[tuple[float, ...]] = []
        for name, settings in parameters.items():
            shape = np.array(settings[0], ndmin=dimensions).shape
            self.places[name] = len(rows) + np.arange(np.prod(shape)).reshape(shape)
            rows += np.broadcast(*settings)
        self.start, self.lower, self.upper = np.array(rows, float).T
        self._cells = self.means(self.start).size

    def _named(self, points: np.ndarray) -> dict[str, np.ndarray]:
        rows = points.reshape(-1, len(self.start))
        return {name: rows[:, places] for name, places in self.places.items()}

    def means(self, points: np.ndarray) -> np.ndarray:
        """The expected counts at points (..., K), flattened to (..., cells)."""
        return np.maximum(self._expected(**self._named(points)), TINY).reshape(
            *points.shape[:-1], -1
        )

    def derivatives(self, points: np.ndarray, observed: np.ndarray) -> Any:
        """The negative log-likelihood, its gradient, and the information of Poisson counts."""
        observed = np.broadcast_to(observed.reshape(-1, self._cells), (len(points), self._cells))
        # The replicates of a bootstrap all start at one point.
        copies = len(points) if (points == points[0]).all() else 1
        size = copies * max(_BATCH // self._cells // len(self.start), 1)
        nll = np.empty(len(points))
        gradient = np.empty(points.shape)
        information = np.empty((*points.shape, len(self.start)))
        for first in range(0, len(points), size):
            rows = slice(first, first + size)
            counts = observed[rows]
            means, slopes = linearise(self.means, points[rows][::copies])
            nudge = _CENTRAL_NUDGE * means
            pull = (self._nll(counts, means + nudge) - self._nll(counts, means - nudge)) / nudge / 2
            nll[rows] = self._nll(counts, means).sum(axis=1)
            gradient[rows] = (slopes @ pull[..., None])[..., 0]
            information[rows] = (slopes / means[:, None]) @ slopes.mT
        return nll, gradient, information

    def fit(
        self,
        observed: ArrayLike,
        tolerance: float = 1e-6,
        marquardt: bool = False,
        **starts: np.ndarray,
    ) -> CountFit:
        """Fit one table, or a stack of them such as the resamples of a bootstrap.

        A fit stops when a step promises less than `tolerance` in log-likelihood. A parameter named
        among `starts` has a stack of start values, and the table is fitted from each. `marquardt`
        takes the plainer steps of Marquardt's method, which stray less along a flat ridge.
        """
        counts = np.reshape(observed, (-1, self._cells))
        points = np.tile(self.start, (max(map(len, [counts, *starts.values()])), 1))
        for name, values in starts.items():
            points[:, self.places[name]] = values
        counts = np.broadcast_to(counts, (len(points), self._cells))
        search = _marquardt if marquardt else descend
        found = search(
            self.derivatives, points, self.lower, self.upper, tolerance=tolerance, data=[counts]
        )
        estimates = self._named(found.points)
        return CountFit(estimates, self._expected(**estimates), found.values, found.converged)


def _marquardt(
    derivatives: Derivatives,
    starts: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    tolerance: float,
    data: list[np.ndarray],
) -> Optima:
    """Where a search stops on a flat ridge depends on its path, so this one must stay as it is.

    It sets the bootstrap's M in the comparison of tag types. Everything else uses `descend`.
    """
    points = np.clip(starts, lower, upper)
    state = [points, *derivatives(points, *data)]
    _, nll, gradient, information = state
    damping = np.full(len(points), 1e-3)
    converged = np.zeros(len(points), dtype=bool)
    live = np.flatnonzero(np.isfinite(nll))
    for _ in range(_MOST_STEPS):
        here = points[live]
        damped = information[live]
        diagonal = np.einsum("nkk->nk", damped)  # A view, through which `damped` changes.
        diagonal += damping[live, None] * np.maximum(diagonal, TINY)
        # Only a parameter that is on its bound is held there. The others' steps are clipped.
        below = np.where(here <= lower, lower, -np.inf)
        above = np.where(here >= upper, upper, np.inf)
        step = (
            bounded_step(here, gradient[live], damped, np.zeros(1), below, above, len(lower))[0]
            - here
        )
        promised = -np.sum(gradient[live] * step, axis=1) / 2
        converged[live] = promised * (1 + damping[live]) < tolerance
        moving = ~converged[live]
        live = live[moving]
        if not len(live):
            break
        trial = np.clip(here + step, lower, upper)[moving]
        scored = derivatives(trial, *(array[live] for array in data))
        achieved = (nll[live] - scored[0]) / promised[moving]
        better = achieved > 0
        for kept, new in zip(state, (trial, *scored), strict=True):
            kept[live[better]] = new[better]
        # A step that gains far less than promised has overshot, as scoring does on a poor fit.
        change = np.select([achieved > 0.75, achieved > 0.25, better], [0.2, 1.0, 3.0], 8.0)
        damping[live] = np.maximum(damping[live] * change, LEAST_DAMPING)
    return Optima(points, nll, converged)
