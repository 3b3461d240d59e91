"""Thousands of refits of one shedding curve at once, for the bootstrap and the profiles.

The likelihood depends on α and λ only through the line −log Q = −log α + λt, so Newton's method
needs only two sums over the rows, and every refit can take its step together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tagging.models.shedding import Kept, Recaptures


class Refits(NamedTuple):
    """α and λ, the negative log-likelihood and whether it is a minimum; one row a refit."""

    values: np.ndarray
    nll: np.ndarray
    converged: np.ndarray
    #: The slope of ``nll`` in −log α and in λ.
    gradient: np.ndarray


def refit(
    recaptures: Recaptures,
    fish: np.ndarray,
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    times: np.ndarray | None = None,
) -> Refits:
    """Fit α and λ within bounds to each row of ``fish``, which replaces the recaptures' counts.

    ``times`` replaces their times at liberty. It, the start and the bounds may have a row for
    each refit.
    """
    times = np.broadcast_to(recaptures.years if times is None else times, fish.shape)
    lost = fish * (recaptures.kept != Kept.BOTH)
    shape = (len(fish), 2)
    low, high = np.sort([np.broadcast_to(to_line(end), shape) for end in (lower, upper)], axis=0)
    line = np.clip(to_line(start), low, high)
    nll, gradient, hessian = _score(line, times, fish, lost)
    length, converged = np.ones(len(fish)), np.zeros(len(fish), bool)
    live = np.flatnonzero(np.isfinite(nll))
    for _ in range(300):
        below, above = low[live] - line[live], high[live] - line[live]
        step = _newton_step(gradient[live], hessian[live], below, above)
        done = -np.sum(gradient[live] * step, axis=1) < 1e-13 * (1 + nll[live])
        converged[live[done]] = True
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(step == 0, 1, np.where(step < 0, below, above) / step).min(axis=1)
        step *= (length[live] * np.minimum(reach * (1 + 1e-9), 1))[:, None]
        live, step = live[~done], step[~done]
        if not len(live):
            break
        trial = np.clip(line[live] + step, low[live], high[live])
        scored = _score(trial, times[live], fish[live], lost[live])
        better = scored[0] <= nll[live] * (1 + 1e-14)
        for old, new in zip((line, nll, gradient, hessian), (trial, *scored), strict=True):
            old[live[better]] = new[better]
        length[live] = np.where(better, 1.0, length[live] / 3)
    return Refits(from_line(line), nll, converged, gradient)


def from_line(line: np.ndarray) -> np.ndarray:
    return np.column_stack([np.exp(-line[:, 0]), line[:, 1]])


def to_line(values: ArrayLike) -> np.ndarray:
    """α and λ as the intercept and slope of −log Q."""
    initial_retention, shedding_rate = np.asarray(values, float).T
    return np.array([0.0 - np.log(initial_retention), shedding_rate]).T


def _score(
    line: np.ndarray, times: np.ndarray, fish: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The negative log-likelihood, with its gradient and Hessian in the intercept and slope."""
    hazard = line[:, :1] + line[:, 1:] * times
    gone = -np.expm1(-hazard)
    kept, shed = np.exp(-hazard), np.where(lost > 0, gone, 1.0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        nll = (fish - lost) * hazard + fish * np.log1p(gone) - lost * np.log(2 * shed)
        slope = fish - lost + kept * (fish / (2 - kept) - lost / shed)
        curvature = kept * (lost / shed**2 - 2 * fish / (2 - kept) ** 2)
        moments = np.column_stack([(curvature * times**power).sum(axis=1) for power in range(3)])
        gradient = np.column_stack([slope.sum(axis=1), (slope * times).sum(axis=1)])
        return nll.sum(axis=1), gradient, moments[:, [[0, 1], [1, 2]]]


def _newton_step(
    gradient: np.ndarray, hessian: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """A downhill Newton step, with any parameter held that would leave its bounds."""

    def outward(move: np.ndarray) -> np.ndarray:
        return ((below >= 0) & (move <= 0)) | ((above <= 0) & (move >= 0))

    diagonal = np.maximum(np.abs(np.einsum("rii->ri", hessian)), 1e-100)
    held = outward(-gradient)
    for _ in range(3):
        scale = ~held / np.sqrt(diagonal)
        curvature, axes = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
        along = np.einsum("rij,ri->rj", axes, gradient * scale) / np.maximum(abs(curvature), 1e-10)
        step = -scale * np.einsum("rij,rj->ri", axes, along)
        if not (blocked := outward(step) & ~held).any():
            break
        held |= blocked
    return step
