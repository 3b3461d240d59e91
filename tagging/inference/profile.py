"""Profile likelihoods, and the directions in which a likelihood is flat."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from tagging.inference.search import Derivatives, Optima, descend, principal_axes

#: A 95% interval holds the values whose log-likelihood is within this much of the best.
CUTOFF = float(chdtri(1, 0.05) / 2)
# A profile that is still within the cutoff after this many doublings of the step has no limit.
_MOST_DOUBLINGS = 20
_MOST_REFITS = 60
# A quantity is undetermined when its loading on the flat directions is above this.
_LOADING = 1e-3
_NO_CURVATURE = 1e-12
# The least scaled eigenvalue of an inverse that keeps the flat directions.
_RIDGE = 1e-10


def hold(
    derivatives: Derivatives,
    start: np.ndarray,
    lower: ArrayLike,
    upper: ArrayLike,
    which: ArrayLike,
    values: np.ndarray,
    tolerance: float = 1e-6,
) -> Optima:
    """One refit for each of `values`, with the parameter numbered `which` held at it.

    `which` and `start` are shared, or have a row a value.
    """
    held = np.arange(start.shape[-1]) == np.reshape(which, (-1, 1))
    lower, upper = (np.where(held, values[:, None], bound) for bound in (lower, upper))
    return descend(derivatives, start, lower, upper, tolerance=tolerance)


def limits(
    drop: Callable[[np.ndarray, np.ndarray], np.ndarray],
    estimates: ArrayLike,
    errors: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    c_hat: ArrayLike = 1.0,
    precision: float = 1e-4,
) -> np.ndarray:
    """95% likelihood-ratio intervals of several quantities at once, shaped (quantities, 2).

    Args:
        drop: `drop(which, values)` gives how far the log-likelihood lies below its best when the
            quantities numbered `which` are held at `values`, each in a refit of its own.
        estimates: The quantities at the optimum.
        errors: Rough standard errors, which only set the first step. They may be NaN.
        lower: Each quantity's bound, which is its limit if the profile never reaches the cutoff.
        upper: As `lower`.
        c_hat: The overdispersion, by which the cutoff is raised.
        precision: A limit is found when the root of its drop is within this share of the cutoff's.
    """
    # From here each array has two entries a quantity: its lower limit, and its upper.
    best, error, low, high, cutoff = np.repeat(
        np.broadcast_arrays(np.atleast_1d(estimates), errors, lower, upper, c_hat), 2, axis=1
    ).astype(float)
    which, is_upper = np.divmod(np.arange(len(best)), 2)
    bound = np.where(is_upper, high, low)
    step = np.where(error > 0, 2 * np.sqrt(cutoff) * error, 0.1 * np.abs(best) + 0.01)
    # The root of the drop is nearly linear. It is scaled here to be 1 at the limit.
    inside, root_inside = best.copy(), np.zeros_like(best)
    outside, root_outside = np.full((2, len(best)), np.nan)
    trial = best.copy()
    sought = best != bound
    for turn in range(_MOST_REFITS):
        if not sought.any():
            break
        # Where interpolation is slow to close in, every other trial halves the bracket.
        share = 0.5 if turn > 3 and turn % 2 else (1 - root_inside) / (root_outside - root_inside)
        between = inside + share * (outside - inside)
        reach = step * 2**turn
        further = np.clip(bound, inside - reach, inside + reach)
        trial[sought] = np.where(np.isnan(outside), further, between)[sought]
        fall = np.nan_to_num(drop(which[sought], trial[sought]), nan=np.inf)
        root = np.full_like(best, np.nan)
        root[sought] = np.sqrt(np.clip(fall / CUTOFF / cutoff[sought], 0, 100))
        within, beyond = root <= 1, root > 1
        inside[within], root_inside[within] = trial[within], root[within]
        outside[beyond], root_outside[beyond] = trial[beyond], root[beyond]
        endless = sought & np.isnan(outside) & ((inside == bound) | (turn >= _MOST_DOUBLINGS))
        trial[endless] = bound[endless]
        closed = np.abs(outside - inside) < precision**2 * step
        sought &= ~endless & ~closed & (np.abs(root - 1) > precision)
    return trial.reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Curvature:
    """What a Hessian or an information matrix determines."""

    #: Of the matrix scaled to a unit diagonal, largest first.
    eigenvalues: np.ndarray
    rank: int
    #: The inverse within the curved directions. It means nothing for what is not determined.
    covariance: np.ndarray
    #: The flat directions of the scaled matrix, a column each, and each parameter's scale.
    flat: np.ndarray
    scale: np.ndarray

    @property
    def determined(self) -> np.ndarray:
        """False for each parameter that moves along a flat direction."""
        return np.linalg.norm(self.flat, axis=1) < _LOADING

    def errors(self, slopes: np.ndarray) -> np.ndarray:
        """The standard errors of quantities with these slopes (..., K); NaN if undetermined."""
        scaled = slopes * self.scale
        loading = np.linalg.norm(scaled @ self.flat, axis=-1)
        variance = np.abs(np.sum(slopes @ self.covariance * slopes, axis=-1))
        known = loading <= _LOADING * np.linalg.norm(scaled, axis=-1)
        return np.where(known, np.sqrt(variance), np.nan)


def curvature(hessian: np.ndarray, flat: float = 1e-8) -> Curvature:
    """Tell the flat directions: those whose scaled eigenvalue is below `flat`."""
    # A parameter with no curvature of its own is flat on any scale.
    known = np.abs(np.diag(hessian)) > _NO_CURVATURE
    values, vectors, scale = principal_axes(hessian, np.where(known, 0, 1))
    curved = values > flat
    axes = vectors[:, curved] * scale[:, None]
    covariance = (axes / values[curved]) @ axes.T
    return Curvature(values[::-1], int(curved.sum()), covariance, vectors[:, ~curved], scale)


def inverse(information: np.ndarray) -> np.ndarray:
    """A covariance that is huge along a flat direction, where that of `curvature` leaves it out."""
    values, vectors, scale = principal_axes(information, 1e-30)
    axes = vectors * scale[:, None]
    return (axes / np.maximum(values, _RIDGE)) @ axes.T
