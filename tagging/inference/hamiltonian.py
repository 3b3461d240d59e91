"""Hamiltonian trajectories, and the changes of coordinates that make a density easy for them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

Array = np.ndarray
#: A value, and the derivative that goes with it.
Sloped = tuple[Any, Array]
#: Gives the log density and its gradient at a stack of points. When its second argument is False,
#: the value is not needed, and the gradient may be approximate.
LogDensity = Callable[[Array, bool], Sloped]

# Bending a coordinate for a skew that is only noise would bend the ridges that it lies on.
_CLEAR_SKEW = 0.5
_SKEWS = np.linspace(-1, 1, 21)
_BATCH = 8
#: Stands for an infinite value, from which a line search could not step back.
_FAR = 1e12


class Warp(NamedTuple):
    """A sinh-arcsinh map for each coordinate, from a less skewed space to the density's own."""

    centre: Any = 0.0
    spread: Any = 1.0
    skew: Any = 0.0

    @classmethod
    def fitted(cls, draws: Array) -> "Warp":
        """The map under which each clearly skewed coordinate is closest to normal."""
        centre = np.median(draws, axis=0)
        sd = draws.std(axis=0) + 1e-12
        clear = np.abs(((draws - draws.mean(axis=0)) ** 3).mean(axis=0)) > _CLEAR_SKEW * sd**3
        spread = 1.5 * sd
        trials = cls(centre[clear], spread[clear], _SKEWS[:, None, None])
        points = trials.inverse(draws[:, clear])
        misfit = np.log(points.std(axis=1) + 1e-12) + np.log(trials.slope(points)).mean(axis=1)
        skew = np.zeros(len(centre))
        skew[clear] = _SKEWS[misfit.argmin(axis=0)]
        return cls(centre, spread, skew)

    def forward(self, point: Any) -> Any:
        """The position in the density's own space."""
        bent = np.sinh(np.arcsinh(point) + self.skew) - np.sinh(self.skew)
        return self.centre + self.spread * bent

    def slope(self, point: Any) -> Any:
        """The derivative of ``forward``."""
        return self.spread * np.cosh(np.arcsinh(point) + self.skew) / np.sqrt(1 + point**2)

    def inverse(self, position: Array) -> Array:
        """The point that ``forward`` takes to a position."""
        bent = (position - self.centre) / self.spread + np.sinh(self.skew)
        return np.sinh(np.arcsinh(bent) - self.skew)

    def of(self, log_density: LogDensity) -> "Target":
        """A density as it is in the less skewed space."""
        # This is ``forward`` again, written out so that each point costs only a square root.
        straight = self.spread * np.cosh(self.skew)
        bent = self.spread * np.sinh(self.skew)
        origin = self.centre - bent

        def warped(points: Array, valued: bool) -> Sloped:
            root = np.sqrt(1 + points * points)
            value, gradient = log_density(origin + straight * points + bent * root, valued)
            slope = straight + bent * points / root
            if valued:
                value = value + np.log(slope).sum(axis=1)
            return value, gradient * slope + bent / (root * root * root * slope)

        return Target(warped)


class End(NamedTuple):
    """Where the walkers' trajectories ended."""

    point: Array
    momentum: Array
    gradient: Array
    value: Array


class Normal:
    """A normal approximation to a density: ``centre + scale @ z`` for a standard normal z."""

    def __init__(self, centre: Array, scale: Array) -> None:
        self.centre = centre
        self.scale = scale
        self.inverse = np.linalg.inv(scale)


class Target(NamedTuple):
    """A log density, with its mode, curvature and trajectories."""

    log_density: LogDensity

    @np.errstate(all="ignore")
    def follow(
        self,
        point: Array,
        momentum: Array,
        gradient: Array,
        size: Array,
        leaps: int,
        normal: Normal,
    ) -> End:
        """Follow each walker from its point, with its own step ``size``, given as a column.

        The motion under the normal approximation is a rotation, and is followed exactly. Only the
        rest of the density kicks the momentum, so steps can be far longer than a leapfrog's.
        """
        place = (point - normal.centre) @ normal.inverse.T
        cos, sin = np.cos(size), np.sin(size)
        momentum = momentum + size / 2 * (gradient @ normal.scale + place)
        for left in reversed(range(leaps)):
            place, momentum = cos * place + sin * momentum, cos * momentum - sin * place
            point = normal.centre + place @ normal.scale.T
            value, gradient = self.log_density(point, False) if left else self.evaluate(point)
            momentum += (size if left else size / 2) * (gradient @ normal.scale + place)
        return End(point, momentum, gradient, value)

    @np.errstate(all="ignore")
    def evaluate(self, points: Array) -> Sloped:
        """The log density and its gradient at a few points; −∞ and 0 where there are none."""
        values, gradients = self.log_density(points, True)
        known = np.isfinite(values + gradients.sum(axis=1))
        return np.where(known, values, -np.inf), np.where(known[:, None], gradients, 0)

    @np.errstate(all="ignore")
    def gradients(self, points: Array) -> Array:
        """The gradient alone, at any number of points."""
        batches = np.split(points, range(_BATCH, len(points), _BATCH))
        return np.nan_to_num(np.vstack([self.log_density(some, False)[1] for some in batches]))

    def curvature(self, point: Array) -> Array:
        """Minus the Hessian, from differences of exact gradients."""
        step = 1e-6
        slopes = self.gradients(np.vstack([point, point + step * np.eye(point.size)]))
        matrix = (slopes[0] - slopes[1:]) / step
        return (matrix + matrix.T) / 2

    def mode(self, start: Array) -> Array:
        """The peak that is reached from a start."""
        if not np.isfinite(self.evaluate(start[None])[0]):
            raise ValueError("The log density is not finite at the start.")
        # The curvature at a distant start is a poor guide, so the search is made again.
        for _ in range(2):
            start = self.mode_near(start, self.scale(start))
        return start

    def mode_near(self, start: Array, scale: Array) -> Array:
        """The peak, from gradients alone, given a ``scale`` that nearly whitens the density."""

        def objective(scores: Array) -> Sloped:
            values, gradients = self.evaluate((start + scale @ scores)[None])
            return min(-values[0], _FAR), -gradients[0] @ scale

        options = {"gtol": 1e-4, "ftol": 0, "maxcor": 30}
        peak = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options=options)
        return start + scale @ peak.x

    def scale(self, point: Array) -> Array:
        """What turns standard normal scores into the normal approximation at a point."""
        return matrix_power(self.curvature(point), -0.5, least=0.1)


def matrix_power(matrix: Array, exponent: float, least: float = 1e-12) -> Array:
    """A power of a symmetric matrix, whose eigenvalues are first kept above ``least`` in size."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * abs(values).clip(least) ** exponent) @ vectors.T


def rewhiten(scale: Array, points: Array, gradients: Array) -> Array:
    """A scale from the geometric mean of the draws' covariance and the gradients' precision.

    For a normal density the two err in opposite directions, so few draws are needed. The old scale
    keeps the weight of twenty draws.
    """
    ridge = np.eye(len(scale)) * 20 / len(points)
    spread = np.cov(np.linalg.solve(scale, points.T)) + ridge
    steepness = np.cov(scale.T @ gradients.T) + ridge
    root = matrix_power(steepness, 0.5)
    inverse_root = np.linalg.inv(root)
    mean = inverse_root @ matrix_power(root @ spread @ root, 0.5) @ inverse_root
    return scale @ matrix_power(mean, 0.5)
