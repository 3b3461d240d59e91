"""The package's Newton loop: descend from one start, or from many at once.

All starts take their damped Newton (Levenberg-Marquardt) steps together, so a bootstrap, a profile
or a search among many optima shares each call to the likelihood.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: At points (n, K): values (n,), gradients (n, K) and positive semi-definite curvatures
#: (n, K, K), such as the expected information or `downhill` of a Hessian.
Scored = tuple[np.ndarray, np.ndarray, np.ndarray]
Derivatives = Callable[..., Scored]

#: Damping is the share by which each curvature is raised. At this much, a step is Newton's own.
LEAST_DAMPING = 1e-12
_LIGHT_DAMPING = 1e-6
_MOST_DAMPING = 1e5
# A start that can move no further has converged if Newton's step promises less than this.
_NEGLIGIBLE_GAIN = 1e-6
# The relative rounding error of a log-likelihood.
_ROUNDING = 1e-14
_STIFFNESS = 1e4
# Curvature matrices are held for this many numbers at a time, which bounds the memory.
_BATCH = 4_000_000


class Optima(NamedTuple):
    """Where each start ended, its value there, and whether that is a minimum."""

    points: np.ndarray
    values: np.ndarray
    converged: np.ndarray


def descend(
    derivatives: Derivatives,
    starts: np.ndarray,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    tolerance: float = 1e-8,
    iterations: int = 500,
    held: tuple[np.ndarray, np.ndarray] | None = None,
    data: Sequence[np.ndarray] = (),
    damping: float = 1e-3,
    last_step: bool = True,
) -> Optima:
    """Minimise from each row of `starts`, within bounds. No start ends higher than it began.

    Args:
        derivatives: Called with the points still moving, and then their rows of `data`.
        starts: Shaped (n, K).
        lower: Shared bounds, or a row a start. Equal bounds hold a parameter fixed.
        upper: As `lower`.
        tolerance: A start has converged when a lightly damped step promises less than this.
        iterations: The most steps.
        held: For profiles: coefficients (n, K) and targets (n,), by which a stiff penalty holds
            one linear combination of each row near its target. The values returned leave the
            penalty out, so each lies exactly on the profile where the combination ended.
        data: Arrays with a row a start, such as the resampled counts of a bootstrap.
        damping: That of the first step. Starts close to their optima need very little.
        last_step: Whether to take the step that shows convergence. A dear model can spare it.
    """

    def penalised(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        values, gradients, curvatures = derivatives(points, *(array[rows] for array in data))
        if held is None:
            return values, gradients, curvatures
        along = held[0][rows]
        miss = np.sum(along * points, axis=1) - held[1][rows]
        return (
            values + _STIFFNESS * miss**2 / 2,
            gradients + _STIFFNESS * miss[:, None] * along,
            curvatures + _STIFFNESS * along[:, :, None] * along[:, None, :],
        )

    starts, lower, upper = np.broadcast_arrays(np.clip(starts, lower, upper), lower, upper)
    size = max(_BATCH // starts.shape[1] ** 2, 1)
    settings = (tolerance, iterations, damping, last_step)
    batches = [
        _descend(penalised, rows, starts[rows], lower[rows], upper[rows], *settings)
        for rows in np.split(np.arange(len(starts)), range(size, len(starts), size))
    ]
    points, values, converged = map(np.concatenate, zip(*batches, strict=True))
    if held is not None:
        values -= _STIFFNESS * (np.sum(held[0] * points, axis=1) - held[1]) ** 2 / 2
    return Optima(points, values, converged)


def downhill(hessians: np.ndarray) -> np.ndarray:
    """Hessians with any negative curvature made positive, so that their Newton steps descend."""
    sizes, axes, scale = principal_axes(hessians, LEAST_DAMPING**2)
    axes = axes / scale[..., None]
    return (axes * np.abs(sizes)[..., None, :]) @ axes.mT


def principal_axes(
    hessians: np.ndarray, least: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors of matrices scaled to a unit diagonal, and that scale.

    A diagonal is taken to be at ``least`` so large.
    """
    scale = np.maximum(np.abs(np.einsum("...ii->...i", hessians)), least) ** -0.5
    scaled = hessians * scale[..., :, None] * scale[..., None, :]
    return *np.linalg.eigh(np.nan_to_num(scaled)), scale


def corrected(
    curvature: np.ndarray, step: np.ndarray, change: np.ndarray, least: float = 0.2
) -> np.ndarray:
    """A curvature that has learnt from the `change` in the gradient over a step (BFGS).

    It learns nothing from a step that met less than the share `least` of the curvature expected.
    """
    expected = curvature @ step
    if not change @ step > least * (expected @ step) > 0:
        return curvature
    seen = np.outer(change, change) / (change @ step)
    return curvature + seen - np.outer(expected, expected) / (expected @ step)


def _descend(
    derivatives: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]],
    rows: np.ndarray,
    points: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    tolerance: float,
    iterations: int,
    first_damping: float,
    last_step: bool,
) -> Optima:
    values, gradients, curvatures = map(np.array, derivatives(points, rows))
    values[~np.isfinite(values)] = np.inf
    damping = np.full(len(points), first_damping)
    refusals = np.zeros(len(points))
    last_promise = np.full(len(points), np.inf)
    converged = np.zeros(len(points), dtype=bool)
    for _ in range(iterations):
        live = np.flatnonzero(~converged & np.isfinite(values) & (damping < _MOST_DAMPING))
        if not live.size:
            break
        slope, curvature = gradients[live], curvatures[live]
        trial, promise = bounded_step(
            points[live], slope, curvature, damping[live], lower[live], upper[live]
        )
        # Damping shortens a step, and with it the gain that the step promises.
        rounding = _ROUNDING * np.abs(values[live])
        converged[live] = (
            promise * np.maximum(damping[live] / _LIGHT_DAMPING, 1) < tolerance + rounding
        )
        if converged.all() and not last_step:
            break
        last_promise[live] = np.where(refusals[live], last_promise[live], promise)

        value, new_slope, new_curvature = derivatives(trial, rows[live])
        step = trial - points[live]
        expected = -np.sum(step * (slope + (curvature @ step[..., None])[..., 0] / 2), axis=1)
        gain = values[live] - value
        better = (gain > -rounding * converged[live]) & np.isfinite(new_curvature).all(axis=(1, 2))
        refusals[live] = np.where(better, 0, refusals[live] + 1)
        easing = np.where(gain > expected / 4, 0.3, 1.5)
        damping[live] *= np.where(better, easing, 2 ** (refusals[live] + 1))
        damping = np.maximum(damping, LEAST_DAMPING)
        moved = live[better]
        points[moved] = trial[better]
        values[moved] = value[better]
        gradients[moved] = new_slope[better]
        curvatures[moved] = new_curvature[better]
    stalled = (damping >= _MOST_DAMPING) & (last_promise < _NEGLIGIBLE_GAIN)
    return Optima(points, values, converged | stalled)


def bounded_step(
    points: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
    damping: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    attempts: int = 3,
) -> tuple[np.ndarray, np.ndarray]:
    """Where the damped step leads within the bounds, and the gain that it promises.

    A parameter that would cross a bound stops on it and the others are solved for again, since
    merely clipping the step would throw it out of a narrow valley.
    """
    added = damping[:, None] * (np.einsum("nkk->nk", curvature) + 1)
    held = ((points <= lower) & (slope >= 0)) | ((points >= upper) & (slope <= 0))
    trial = points.copy()
    redo = np.arange(len(points))
    for attempt in range(attempts):
        free = ~held[redo]
        reduced = curvature[redo]
        pull = -slope[redo]
        if attempt:
            fixed = (trial - points)[redo] * ~free
            pull -= (reduced @ fixed[..., None])[..., 0]
        reduced[~free] = reduced.mT[~free] = 0
        diagonal = np.einsum("nkk->nk", reduced)  # A view, through which `reduced` changes.
        diagonal += np.where(free, added[redo], 1)
        step = np.linalg.solve(reduced, (pull * free)[..., None])[..., 0]
        if attempt == 0:
            promise = -np.sum(slope * step, axis=1) / 2
        trial[redo] = np.where(free, points[redo] + step, trial[redo])
        crossing = (trial < lower) | (trial > upper)
        trial = np.clip(trial, lower, upper)
        held |= crossing
        redo = np.flatnonzero(crossing.any(axis=1))
        if not redo.size:
            break
    return trial, promise
