"""Many Poisson fits at once, by Fisher scoring with Marquardt damping within bounds.

Bootstraps and profiles repeat one small fit hundreds of times. Here they share each call to
the model and move in step. The damping also lets a fit settle where the likelihood is flat.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_CHUNK = 500_000  # Entries of the Jacobians that are held at a time, which bounds the memory.
_TINY = 1e-12
_NOISE = 1e-14  # The relative rounding error of a log-likelihood.


class Fits(NamedTuple):
    """One row a fit: the parameters, the negative log-likelihood, and whether it converged."""

    values: np.ndarray
    nll: np.ndarray
    converged: np.ndarray


class PoissonScoring:
    """Fits of counts by ``expected(thetas, *data)``, which takes a row of parameters a fit.

    It gives the means, shaped (fits, cells), and their Jacobians, (fits, cells, parameters).
    """

    def __init__(self, expected: Callable[..., tuple[np.ndarray, np.ndarray]]) -> None:
        self._expected = expected

    def linearise(self, theta: np.ndarray, *data: Any) -> tuple[np.ndarray, np.ndarray]:
        """The flattened means at one point, and their Jacobian (cells, parameters)."""
        means, jacobians = self._expected(theta[None], *data)
        return means[0], jacobians[0]

    def fit(
        self,
        counts: np.ndarray,
        start: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        *data: Any,
        tolerance: float = 1e-6,
        iterations: int = 300,
    ) -> Fits:
        """Fit each ``counts[i]``; the start and the bounds are shared, or have a row a fit.

        A fit stops when a step promises less than ``tolerance`` in log-likelihood. Equal
        bounds hold a parameter fixed.
        """
        counts = counts.reshape(len(counts), -1)
        shape = (len(counts), np.shape(start)[-1])
        lower, upper = np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)
        theta = np.clip(start, lower, upper)
        nll, gradient, information = self._score(theta, counts, data)
        damping = np.full(len(counts), 1e-3)
        converged = np.zeros(len(counts), dtype=bool)
        live = np.flatnonzero(np.isfinite(nll))
        for _ in range(iterations):
            room = lower[live] - theta[live], upper[live] - theta[live]
            step = _step(gradient[live], information[live], damping[live], *room)
            promised = -np.sum(gradient[live] * step, axis=1) / 2
            done = promised * (1 + damping[live]) < tolerance + _NOISE * np.abs(nll[live])
            converged[live[done]] = True
            live, step, promised = live[~done], step[~done], promised[~done]
            if not len(live):
                break
            trial = np.clip(theta[live] + step, lower[live], upper[live])
            scored = self._score(trial, counts[live], data)
            achieved = (nll[live] - scored[0]) / promised
            better = achieved > 0
            for kept, new in zip(
                (theta, nll, gradient, information), (trial, *scored), strict=True
            ):
                kept[live[better]] = new[better]
            # A step that gains far less than promised has overshot, as scoring does on a poor fit.
            change = np.select([achieved > 0.75, achieved > 0.25, better], [0.2, 1.0, 3.0], 8.0)
            damping[live] = np.clip(damping[live] * change, _TINY, 1 / _TINY)
        return Fits(theta, nll, converged)

    def _score(
        self, thetas: np.ndarray, counts: np.ndarray, data: tuple[Any, ...]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The negative log-likelihood, its gradient and its expected Hessian, for each row."""
        nll, gradient = np.empty(len(thetas)), np.empty(thetas.shape)
        information = np.empty((*thetas.shape, thetas.shape[1]))
        size = max(_CHUNK // (counts.shape[1] * thetas.shape[1]), 1)
        for first in range(0, len(thetas), size):
            rows = slice(first, first + size)
            # A wild trial step may overflow; it is then no better, and is refused.
            with np.errstate(over="ignore", invalid="ignore"):
                means, jacobians = self._expected(thetas[rows], *data)
                means = np.maximum(means, _TINY)
                nll[rows] = np.sum(means - counts[rows] * np.log(means), axis=1)
                gradient[rows] = np.einsum("bc,bcp->bp", 1 - counts[rows] / means, jacobians)
                information[rows] = (jacobians / means[..., None]).mT @ jacobians
        return nll, gradient, information


def _step(
    gradient: np.ndarray,
    information: np.ndarray,
    damping: np.ndarray,
    below: np.ndarray,
    above: np.ndarray,
) -> np.ndarray:
    """The damped scoring step, with parameters held that press against a bound."""
    held = ((below >= 0) & (gradient >= 0)) | ((above <= 0) & (gradient <= 0))
    unit = 1 / np.sqrt(np.maximum(np.einsum("bpp->bp", information), _TINY))
    step = np.zeros(gradient.shape)
    rows = np.arange(len(gradient))
    while len(rows):
        scale = np.where(held[rows], 0.0, unit[rows])
        matrix = information[rows] * scale[:, :, None] * scale[:, None, :]
        matrix += damping[rows, None, None] * np.eye(gradient.shape[1])
        step[rows] = -scale * np.linalg.solve(matrix, (scale * gradient[rows])[..., None])[..., 0]
        blocked = ((below >= 0) & (step < 0)) | ((above <= 0) & (step > 0))
        held |= blocked
        rows = np.flatnonzero(blocked.any(axis=1))
    return step
