"""Beta and Gamma priors, and the shapes that put two quantiles where they are wanted.

Each prior also describes itself on the whole real line (the logit of a Beta variable, the
logarithm of a Gamma one). There its density is finite and smooth even where it is infinite at a
bound of the original scale, which is what quadrature and MCMC need.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from tagging.errors import InputError
from tagging.parameters import Choice

#: The shapes searched. Beyond them a prior is, for any purpose, one or two points.
_LEAST_SHAPE = 1e-2
_MOST_SHAPE = 1e8
#: Logarithms are capped here, so that a Gamma variable times anything stays finite.
_LARGEST_LOG = 200.0


class Beta(NamedTuple):
    """A prior on (0, 1) with density proportional to x^(a − 1) (1 − x)^(b − 1)."""

    a: float
    b: float

    @classmethod
    def from_quantiles(cls, probabilities: Sequence[float], values: Sequence[float]) -> Beta:
        """The Beta distribution with P(X ≤ value) = probability for both pairs."""
        p1, p2 = _rising("probabilities", probabilities)
        x1, x2 = _rising("quantiles", values)

        a = _solve_shape(lambda a: special.betainc(a, special.btdtrib(a, p1, x1), x2) - p2, values)
        return cls(a, float(special.btdtrib(a, p1, x1)))

    def __str__(self) -> str:
        return f"Beta({self.a:.4g}, {self.b:.4g})"

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def sd(self) -> float:
        return np.sqrt(self.mean * (1 - self.mean) / (self.a + self.b + 1))

    def cdf(self, value: ArrayLike) -> np.ndarray:
        return special.betainc(self.a, self.b, value)

    def quantile(self, probability: ArrayLike) -> Any:
        return special.betaincinv(self.a, self.b, probability)

    def from_line(self, x: ArrayLike) -> np.ndarray:
        """The value whose logit is ``x``."""
        return special.expit(x)

    def log_density_on_line(self, x: np.ndarray) -> np.ndarray:
        """The log density of the logit."""
        kernel = self.a * special.log_expit(x) + self.b * special.log_expit(-x)
        return kernel - special.betaln(self.a, self.b)


class Gamma(NamedTuple):
    """A prior on (0, ∞) with density proportional to x^(shape − 1) exp(−rate x)."""

    shape: float
    rate: float

    @classmethod
    def from_quantiles(cls, probabilities: Sequence[float], values: Sequence[float]) -> Gamma:
        """The Gamma distribution with P(X ≤ value) = probability for both pairs."""
        p1, p2 = _rising("probabilities", probabilities)
        x1, x2 = _rising("quantiles", values, np.inf)
        shape = _solve_shape(
            lambda k: special.gammainc(k, special.gammaincinv(k, p1) * x2 / x1) - p2, values
        )
        return cls(shape, float(special.gammaincinv(shape, p1) / x1))

    def __str__(self) -> str:
        return f"Gamma(shape {self.shape:.4g}, rate {self.rate:.4g})"

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def sd(self) -> float:
        return np.sqrt(self.shape) / self.rate

    def cdf(self, value: ArrayLike) -> np.ndarray:
        return special.gdtr(self.rate, self.shape, value)

    def quantile(self, probability: ArrayLike) -> Any:
        return special.gammaincinv(self.shape, probability) / self.rate

    def from_line(self, x: ArrayLike) -> np.ndarray:
        """The value whose logarithm is ``x``."""
        return np.exp(np.minimum(x, _LARGEST_LOG))

    def log_density_on_line(self, x: np.ndarray) -> np.ndarray:
        """The log density of the logarithm."""
        kernel = self.shape * (x + np.log(self.rate)) - self.rate * self.from_line(x)
        return kernel - special.gammaln(self.shape)


Prior = Beta | Gamma


def elicit_prior(
    probabilities: Sequence[float], quantiles: Sequence[float], family: str = "beta"
) -> Any:
    """The ``"beta"`` or ``"gamma"`` distribution of SciPy that has two given quantiles.

    This is ``beta.select`` of R's LearnBayes, solved exactly.

    >>> prior = elicit_prior([0.5, 0.9], [0.3, 0.5])
    >>> [round(shape, 2) for shape in prior.args]
    [3.26, 7.19]
    """
    from scipy import stats

    if Choice("beta", "gamma").check("family", family) == "beta":
        return stats.beta(*Beta.from_quantiles(probabilities, quantiles))
    shape, rate = Gamma.from_quantiles(probabilities, quantiles)
    return stats.gamma(shape, scale=1 / rate)


def _rising(what: str, pair: Sequence[float], upper: float = 1) -> Sequence[float]:
    if len(pair) != 2 or not 0 < pair[0] < pair[1] < upper:
        where = "between 0 and 1" if upper == 1 else "above 0"
        raise InputError(f"A prior needs two rising {what} {where}, not {_listed(pair)}.")
    return pair


def _solve_shape(miss: Callable[[float], float], values: Sequence[float]) -> float:
    """The shape at which ``miss``, which rises with it, is zero."""
    if not miss(_LEAST_SHAPE) < 0 < miss(_MOST_SHAPE):
        problem = "close together" if miss(_LEAST_SHAPE) < 0 else "far apart"
        raise InputError(f"The quantiles {_listed(values)} are too {problem} to define a prior.")
    return brentq(miss, _LEAST_SHAPE, _MOST_SHAPE, maxiter=500)


def _listed(numbers: Sequence[float]) -> str:
    return " and ".join(f"{number:.10g}" for number in numbers)
