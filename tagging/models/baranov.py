"""Survival and capture under competing risks: the one routine behind every model.

Rates are instantaneous and per step, with the steps on the last axis. ``xp`` is the array
library: JAX by default, or NumPy where no derivative is needed.
"""

from importlib import import_module
from typing import Any

_SMALL_RATE = 1e-4


def _library(xp: Any) -> Any:
    return xp or import_module("tagging._jax").jnp


def survival(total: Any, xp: Any = None) -> Any:
    """The share alive at the start of each step, given the total loss rate (Z) of each."""
    xp = _library(xp)
    total = xp.asarray(total)
    return xp.exp(total - xp.cumsum(total, axis=-1))


def harvest_fraction(fishing: Any, total: Any, xp: Any = None) -> Any:
    """The share of those alive at a step's start that is caught in it: F/Z (1 − exp(−Z))."""
    xp = _library(xp)
    total = xp.asarray(total)
    # Near Z = 0 a series replaces the quotient, whose derivatives would be 0/0.
    small = abs(total) < _SMALL_RATE
    safe = xp.where(small, 1.0, total)
    series = 1 - total * (1 / 2 - total * (1 / 6 - total / 24))
    return xp.asarray(fishing) * xp.where(small, series, -xp.expm1(-safe) / safe)


def capture_probabilities(fishing: Any, total: Any, xp: Any = None) -> Any:
    """The probability that a fish alive at the start of the first step is caught in each step.

    ``total`` (Z) includes ``fishing`` (F), which may have extra leading axes, such as fleets.
    """
    return harvest_fraction(fishing, total, xp) * survival(total, xp)
