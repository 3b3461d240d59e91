"""Growth curves: length (cm) at age (years), and its inverse."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tagging.errors import InputError
from tagging.parameters import ListOf, Number, Record, Rule

__all__ = ["Growth", "Tabulated", "VBLogK", "VonBertalanffy", "from_mapping"]

Array = NDArray[np.float64]
_POSITIVE = ("linf", "k", "k1", "k2", "beta")


class Growth(ABC):
    """A curve that rises with age towards a greatest length."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in _POSITIVE and not 0 < value < np.inf:
                raise InputError(f"Growth curve: {name} must be above 0, not {value}.")

    @abstractmethod
    def length(self, age: ArrayLike) -> Array:
        """Length at age; never negative, and the greatest length at an infinite age."""

    @abstractmethod
    def age(self, length: ArrayLike) -> Array:
        """Age at length; infinite for a length that the curve never passes."""

    def grow(self, length: ArrayLike, years: ArrayLike) -> Array:
        """The length of a fish some years later. One beyond the curve keeps its length."""
        return np.maximum(length, self.length(self.age(length) + np.asarray(years)))


def years_before(change: Any, years: Any, steepness: float) -> Array:
    """How many of some years pass before a logistic change that is ``change`` years ahead."""
    return (_softplus(steepness * change) - _softplus(steepness * (change - years))) / steepness


def _softplus(x: Any) -> Array:
    """log(1 + eˣ), several times as fast as ``np.logaddexp``."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.minimum(np.abs(x), 40)))


@dataclass(frozen=True)
class VonBertalanffy(Growth):
    """L(a) = L∞ (1 − exp(−k (a − a₀))), with L∞ in cm, k per year and a₀ in years."""

    linf: float
    k: float
    a0: float = 0.0

    def length(self, age: ArrayLike) -> Array:
        elapsed = np.maximum(np.asarray(age, dtype=float) - self.a0, 0)
        return -self.linf * np.expm1(-self.k * elapsed)

    def age(self, length: ArrayLike) -> Array:
        share = np.clip(np.asarray(length, dtype=float) / self.linf, 0, 1)
        with np.errstate(divide="ignore"):
            return self.a0 - np.log1p(-share) / self.k


@dataclass(frozen=True)
class VBLogK(Growth):
    """The curve of Laslett, Eveson and Polacheck (2002).

    Its growth coefficient passes from k₁ to k₂ (per year) along a logistic that is centred α years
    after a₀, the age at length 0, and has the steepness β (per year).
    """

    linf: float
    k1: float
    k2: float
    alpha: float
    beta: float
    a0: float = 0.0

    def _exponent(self, elapsed: Array) -> Array:
        """The integral of the growth coefficient over the years since a₀."""
        first_stanza = years_before(self.alpha, elapsed, self.beta)
        return self.k2 * elapsed + (self.k1 - self.k2) * first_stanza

    def length(self, age: ArrayLike) -> Array:
        elapsed = np.maximum(np.asarray(age, dtype=float) - self.a0, 0)
        return -self.linf * np.expm1(-self._exponent(elapsed))

    def age(self, length: ArrayLike) -> Array:
        share = np.clip(np.asarray(length, dtype=float) / self.linf, 0, 1)
        beyond = share == 1
        target = -np.log1p(-np.where(beyond, 0, share))
        # The exponent is convex or concave throughout, so Newton's method converges from 0.
        elapsed = np.zeros_like(target)
        for _ in range(100):
            passed = (1 + np.tanh(self.beta * (elapsed - self.alpha) / 2)) / 2
            step = (self._exponent(elapsed) - target) / (self.k1 + (self.k2 - self.k1) * passed)
            elapsed = elapsed - step
            if not np.any(np.abs(step) > 1e-11):
                break
        return np.where(beyond, np.inf, self.a0 + elapsed)


@dataclass(frozen=True)
class Tabulated(Growth):
    """Straight lines between lengths at age, as an assessment lists them.

    The first segment is carried on downwards, and growth ends at the last length.
    """

    ages: tuple[float, ...]
    lengths: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("ages", "lengths"):
            values = tuple(map(float, getattr(self, name)))
            object.__setattr__(self, name, values)
            if len(values) < 2 or not np.all(np.diff(values) > 0):
                raise InputError(f"Growth curve: {name} must be two or more rising numbers.")
        if len(self.ages) != len(self.lengths) or self.lengths[0] < 0:
            raise InputError("Growth curve: give one length, not below 0, for each age.")

    @property
    def _from_zero(self) -> tuple[list[float], list[float]]:
        """The ages and lengths, beginning at length 0."""
        slope = np.diff(self.lengths) / np.diff(self.ages)
        return [self.ages[0] - self.lengths[0] / slope[0], *self.ages], [0, *self.lengths]

    def length(self, age: Any) -> Array:
        return np.interp(age, *self._from_zero)

    def age(self, length: Any) -> Array:
        ages, lengths = self._from_zero
        return np.interp(length, lengths, ages, right=np.inf)


def from_mapping(parameters: Mapping[str, Any]) -> Growth:
    """The curve that a set of parameters describes.

    ``{linf, k, a0}`` is von Bertalanffy, ``{linf, k1, k2, alpha, beta, a0}`` is VB log k and
    ``{ages, lengths}`` is a table. ``a0`` may be left out, or be called ``t0``.
    """
    given = {str(name).lower(): value for name, value in parameters.items()}
    if "t0" in given and "a0" not in given:
        given["a0"] = given.pop("t0")
    curve: Any = VonBertalanffy
    rule: Rule = Number()
    if given.keys() & {"ages", "lengths"}:
        curve = Tabulated
        rule = ListOf(rule)
    elif given.keys() & {"k1", "k2", "alpha", "beta"}:
        curve = VBLogK
    record = Record({field.name: rule for field in fields(curve)}, optional=["a0"])
    return curve(**record.check("growth", given))
