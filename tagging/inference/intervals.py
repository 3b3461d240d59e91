"""95% intervals from a standard error: Wald's or Student's, the delta method, and Fieller's."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, stdtrit

Scale = Literal["natural", "log", "logit"]
#: The step of a numerical derivative, as a share of the parameter's standard error.
_STEP = 1e-4


class Interval(NamedTuple):
    """An estimate and its 95% limits: numbers, or arrays of one shape."""

    estimate: Any
    lower: Any
    upper: Any


def quantile(degrees_of_freedom: float = np.inf) -> float:
    """The standard errors on each side of a 95% interval: Student's t, or by default 1.96."""
    return float(stdtrit(degrees_of_freedom, 0.975))


def wald(
    estimate: Any,
    standard_error: Any,
    scale: Scale = "natural",
    degrees_of_freedom: float = np.inf,
) -> Interval:
    """An interval that is symmetric on ``scale``.

    The estimate, its standard error and the limits are all on the natural scale.
    """
    margin = quantile(degrees_of_freedom) * np.asarray(standard_error, float)
    with np.errstate(all="ignore"):
        if scale == "log":
            factor = np.exp(margin / estimate)
            return Interval(estimate, estimate / factor, estimate * factor)
        if scale == "logit":
            margin = margin / (estimate * (1 - estimate))
            log_odds = logit(estimate)
            return Interval(estimate, expit(log_odds - margin), expit(log_odds + margin))
    return Interval(estimate, estimate - margin, estimate + margin)


def delta_slopes(
    quantity: Callable[[np.ndarray], Any], parameters: ArrayLike, covariance: np.ndarray
) -> np.ndarray:
    """The slopes of a function of the parameters, on the last axis; 0 in those that are known."""
    parameters = np.asarray(parameters, float)
    steps = _STEP * np.sqrt(np.abs(np.diag(covariance)))
    slopes = np.zeros((*np.shape(quantity(parameters)), len(parameters)))
    for place in np.flatnonzero(steps):
        step = steps * (np.arange(len(steps)) == place)
        change = np.subtract(quantity(parameters + step), quantity(parameters - step))
        slopes[..., place] = change / (2 * steps[place])
    return slopes


def delta_error(
    quantity: Callable[[np.ndarray], Any], parameters: ArrayLike, covariance: np.ndarray
) -> Any:
    """The standard error of a function of the parameters, which may return an array."""
    slopes = delta_slopes(quantity, parameters, covariance)
    return np.sqrt(np.abs(np.sum(slopes @ covariance * slopes, axis=-1)))


def delta(
    quantity: Callable[[np.ndarray], Any], parameters: ArrayLike, covariance: np.ndarray
) -> Interval:
    """A function of the parameters, with its interval by the delta method."""
    error = delta_error(quantity, parameters, covariance)
    return wald(quantity(np.asarray(parameters, float)), error)


def fieller(
    numerator: float,
    denominator: float,
    covariance: np.ndarray,
    degrees_of_freedom: float = np.inf,
) -> Interval:
    """A ratio of two estimates, whose 2 by 2 ``covariance`` has the numerator first.

    Where the denominator may be zero, one limit or both are infinite.
    """
    if denominator == 0:
        return Interval(np.nan, -np.inf, np.inf)
    ratio = numerator / denominator
    spread = quantile(degrees_of_freedom) ** 2 * covariance
    # The limits solve a r² − 2 b r + c = 0.
    a = denominator**2 - spread[1, 1]
    b = numerator * denominator - spread[0, 1]
    c = numerator**2 - spread[0, 0]
    root = np.sqrt(max(b**2 - a * c, 0))
    if a > 0:
        return Interval(ratio, (b - root) / a, (b + root) / a)
    if a == 0 or root == 0:
        return Interval(ratio, -np.inf, np.inf)
    if ratio > b / a:
        return Interval(ratio, (b - root) / a, np.inf)
    return Interval(ratio, -np.inf, (b + root) / a)
