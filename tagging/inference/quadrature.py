"""The posterior of two parameters by numerical integration, with no sampling error.

Each parameter is moved to the real line, where a prior that is infinite at a bound becomes a
smooth tail. The integral over one parameter is taken inside the integral over the other. Every
one-dimensional integral finds its own peak and width, substitutes x = peak + width · sinh(u), and
halves the step of the trapezoid rule in u until the answer stops changing. A posterior that is
very sharp, or that lies along a thin curved ridge, is therefore followed and not stepped over.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from tagging.inference.elicit import Beta, Gamma, Prior

#: The log-likelihood at two arrays of parameter values that broadcast against each other.
LogLikelihood = Callable[[np.ndarray, np.ndarray], np.ndarray]
Pair = tuple[np.ndarray, np.ndarray]

_FIRST_LOOK = np.sinh(np.linspace(-4.5, 4.5, 13))
_STEPS_OUT = np.array([1.0, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20])
_SURVEY = np.r_[-np.flip(_STEPS_OUT), 0, _STEPS_OUT]
_NEGLIGIBLE = 1e-10  # A density below this share of the peak's adds nothing.
_LOG_OF_ZERO = -1e300  # Still exactly zero as a density, but differences of it are defined.
#: A peak is found when the log density falls by less than this within a width of it.
_STEEP = 4
_TOLERANCE = 1e-5
_LARGEST_ERROR = 1e-3
_MOST_OUTER_NODES = 8193
_MOST_INNER_NODES = 1025
_POINTS_PER_CALL = 4096
#: A posterior's ``points`` are so many rows of so many. The 2.5% point falls in mid-row.
_ROWS = 260
_COLUMNS = 32
#: The quantiles of a marginal that stand for it in ``probability_rising``.
_STRATA = 20_000


class _Lines:
    """Several integrands, one a row, tabulated at x = centre + width · sinh(u).

    ``integrands`` gives their logarithms at a row of abscissae for each. At first the tabulation
    is a rough survey that reaches far into both tails.
    """

    def __init__(self, integrands: Callable, count: int) -> None:
        self.integrands = integrands
        # Close in on each one's highest point until its neighbours are nearly as high.
        x = np.tile(_FIRST_LOOK, (count, 1))
        while True:
            value = integrands(x)
            around = np.clip(np.add.outer(value.argmax(axis=1), [-1, 0, 1]), 0, x.shape[1] - 1)
            left, self.centre, right = np.hsplit(np.take_along_axis(x, around, axis=1), 3)
            self.width = (right - left) / 2
            drop = np.ptp(np.take_along_axis(value, around, axis=1), axis=1, keepdims=True)
            steep = (drop > _STEEP) & (self.width > 1e-9)
            if not steep.any():
                break
            x = np.where(steep, left + self.width * np.linspace(0, 2, x.shape[1]), x)
        self._tabulate(_SURVEY)

    def _tabulate(self, u: np.ndarray) -> None:
        self.u = u
        self.x = self.centre + self.width * np.sinh(u)
        log_height = self.integrands(self.x) + np.log(self.width * np.cosh(u))
        highest = log_height.max(axis=1)
        self.height = np.exp(log_height - highest[:, None])
        self.area = np.trapezoid(self.height, u)
        self.log_integral = highest + np.log(self.area)

    def refine(self, most_nodes: int) -> None:
        """Tabulate evenly wherever the survey found mass, halving the step until it is enough.

        ``error`` is the largest change on dropping every other node, over the largest integral.
        """
        matters = self.height >= _NEGLIGIBLE
        low = _SURVEY.take(matters.argmax(axis=1) - 1, mode="clip")
        high = -_SURVEY.take(np.fliplr(matters).argmax(axis=1) - 1, mode="clip")
        self.error = np.inf
        nodes = 65
        while self.error > _TOLERANCE and nodes <= most_nodes:
            self._tabulate(np.linspace(low, high, nodes, axis=1))
            change = np.trapezoid(self.height[:, ::2], self.u[:, ::2]) / self.area - 1
            self.error = max(abs(change) * np.exp(self.log_integral - self.log_integral.max()))
            nodes = 2 * nodes - 1

    def distribution(self, nodes: int) -> Pair:
        """Abscissae, at least ``nodes`` a row, and the share of the integral below each."""
        coarse = np.linspace(0, 1, self.u.shape[1])
        fine = np.linspace(0, 1, max(nodes, len(coarse)))
        below = CubicSpline(coarse, self.height, axis=1).antiderivative()(fine)
        below = np.maximum.accumulate(below, axis=1)
        u = np.linspace(self.u[:, 0], self.u[:, -1], len(fine), axis=1)
        return self.centre + self.width * np.sinh(u), below / below[:, -1:]


class Marginal:
    """The posterior of one parameter, the other integrated out.

    ``slices`` gives the ``_Lines`` along the other parameter, at some values of this one.
    """

    def __init__(self, prior: Prior, slices: Callable) -> None:
        def precise(x: np.ndarray) -> np.ndarray:
            inner = slices(x[0])
            inner.refine(_MOST_INNER_NODES)
            self.error = inner.error
            return inner.log_integral[None]

        # Rough inner integrals are enough to find where the mass lies.
        line = _Lines(lambda x: slices(x[0]).log_integral[None], 1)
        if not line.log_integral > _LOG_OF_ZERO / 2:
            raise ValueError("The likelihood is zero wherever the priors allow.")
        line.integrands = precise
        line.refine(_MOST_OUTER_NODES)
        (self.log_integral,) = line.log_integral
        self.error = max(self.error, line.error)

        self.prior = prior
        values = prior.from_line(line.x)
        self.mean = np.average(values, weights=line.height).item()
        self.sd = np.average((values - self.mean) ** 2, weights=line.height) ** 0.5
        (self.x,), (self.below,) = line.distribution(_MOST_OUTER_NODES)
        #: The central 95% credible interval.
        self.interval = self.quantile([0.025, 0.975]).tolist()
        #: The prior's precision over the posterior's: 1 where the data add nothing.
        self.prior_share = min(float(self.sd / prior.sd) ** 2, 1.0)

    def quantile(self, probability: Any) -> np.ndarray:
        return self.prior.from_line(np.interp(probability, self.below, self.x))

    def cdf(self, value: Any) -> np.ndarray:
        return np.interp(value, self.prior.from_line(self.x), self.below)


class Posterior:
    """The joint posterior of two parameters with independent priors.

    It is integrated twice, with each parameter outermost in turn. That gives both ``marginals``
    and a check: ``error`` is the largest relative change in the integral from swapping the order
    or from doubling the step. The posterior is taken to have no second, narrow, distant peak.
    """

    def __init__(self, log_likelihood: LogLikelihood, priors: Sequence[Prior]) -> None:
        self._log_likelihood = log_likelihood
        self.priors = priors
        first = Marginal(priors[0], self._along_second)
        second = Marginal(priors[1], self._along_first)
        self.marginals = first, second
        self.error = max(abs(first.log_integral - second.log_integral), first.error, second.error)
        self.converged = self.error < _LARGEST_ERROR
        #: Each parameter's mean and 95% limits.
        self.summaries = [(each.mean, *each.interval) for each in self.marginals]

    def log_density_on_line(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The unnormalised log posterior on the priors' unbounded scales, at rows of points."""
        if np.broadcast(first, second).size > _POINTS_PER_CALL and (half := len(first) // 2):
            halves = map(
                self.log_density_on_line, np.split(first, [half]), np.split(second, [half])
            )
            return np.concatenate(list(halves))
        one, other = self.priors
        with np.errstate(divide="ignore"):
            value = self._log_likelihood(one.from_line(first), other.from_line(second))
        value = value + one.log_density_on_line(first) + other.log_density_on_line(second)
        if np.isnan(value).any():
            raise ValueError("The log-likelihood is not a number somewhere the priors allow.")
        return np.maximum(value, _LOG_OF_ZERO)

    def _along_first(self, second: np.ndarray) -> _Lines:
        return _Lines(lambda x: self.log_density_on_line(x, second[:, None]), len(second))

    def _along_second(self, first: np.ndarray) -> _Lines:
        return _Lines(lambda x: self.log_density_on_line(first[:, None], x), len(first))

    def from_line(self, points: np.ndarray) -> Pair:
        """Both parameters, from their values on the unbounded scales."""
        return self.priors[0].from_line(points[0]), self.priors[1].from_line(points[1])

    @cached_property
    def points_on_line(self) -> np.ndarray:
        """``points`` on the priors' unbounded scales."""
        rows = np.arange(_ROWS)
        second = np.interp((rows + 0.5) / _ROWS, self.marginals[1].below, self.marginals[1].x)
        lines = self._along_first(second)
        lines.refine(_MOST_INNER_NODES)
        # Offsets by the golden ratio, so that the rows between them fill each stratum evenly.
        offsets = (0.5 + rows * (np.sqrt(5) - 1) / 2) % 1
        shares = np.add.outer(offsets, range(_COLUMNS)) / _COLUMNS
        x, below = lines.distribution(513)
        first = np.concatenate(list(map(np.interp, shares, below, x)))
        return np.stack([first, second.repeat(_COLUMNS)])

    @property
    def points(self) -> Pair:
        """Equally probable pairs, evenly spread: use them like draws, for any derived quantity."""
        return self.from_line(self.points_on_line)


def integrate_posterior(log_posterior: LogLikelihood) -> Posterior:
    """The posterior of a share and a positive rate, by numerical integration.

    ``log_posterior(share, rate)`` takes arrays that broadcast against each other, and need not be
    normalised. The result's ``summaries`` are each parameter's mean and 95% limits, and its
    ``marginals`` have ``cdf`` and ``quantile``.

    >>> posterior = integrate_posterior(lambda share, rate: np.log(share) - 2 * rate)
    >>> [round(mean, 3) for mean, lower, upper in posterior.summaries]
    [0.667, 0.5]
    """

    def inside(share: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """Keeps off the bounds, where a density may be infinite."""
        return log_posterior(share.clip(1e-300, np.nextafter(1, 0)), rate.clip(1e-300))

    # These priors are flat for every purpose, and only set the scales of the integration.
    return Posterior(inside, (Beta(1, 1), Gamma(1, 1e-9)))


def probability_rising(marginals: Sequence[Marginal]) -> float:
    """The probability that independent parameters are in rising order."""
    probabilities = (np.arange(_STRATA) + 0.5) / _STRATA
    previous, *later = (marginal.quantile(probabilities) for marginal in marginals)
    # The chance that the parameters so far rise, and that the last is below each of its values.
    below = probabilities
    for values in later:
        mass = np.interp(values, previous, below, left=0) / _STRATA
        previous, below = values, mass.cumsum() - mass / 2
    return mass.sum()
