"""The likelihoods of returns. Each is a function of the expected counts alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

#: Keeps a logarithm finite where next to nothing is expected.
_LEAST = 1e-12


class Terms(NamedTuple):
    """What the derivatives of a likelihood need."""

    #: The slope of the log-likelihood in each cell's expected count.
    pull: np.ndarray
    #: The information on each cell's expected count, and on their totals if those count.
    weight: np.ndarray
    weight_of_total: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Returns shaped (groups, steps, fisheries), of which those marked ``fitted`` count.

    The Poisson and negative binomial likelihoods keep their constants, and the other two do not.
    """

    family: str
    returned: np.ndarray
    fitted: np.ndarray
    released: np.ndarray
    #: The negative binomial's variance is μ + μ²/size.
    size: float = np.inf

    @cached_property
    def observed(self) -> np.ndarray:
        return self.returned * self.fitted

    @property
    def axes(self) -> tuple[int, ...]:
        """Those over which a total is taken.

        A conditional fit asks where the fish that came back in a step were caught. If there is but
        one fishery, it asks when those that came back at all were caught.
        """
        by_step = self.family == "conditional" and self.returned.shape[2] > 1
        return (2,) if by_step else (1, 2)

    def _total(self, counts: np.ndarray) -> np.ndarray:
        return (counts * self.fitted).sum(axis=self.axes, keepdims=True)

    def variance(self, expected: np.ndarray) -> np.ndarray:
        return expected + expected**2 / self.size

    def value(self, expected: np.ndarray) -> float:
        """The negative log-likelihood."""
        expected = expected * self.fitted
        some = self.observed > 0
        seen, due = self.observed[some], np.maximum(expected[some], _LEAST)
        if self.family == "conditional":
            # The total is of the floored cells, or killing every fish would fit perfectly.
            total = self._total(np.maximum(expected, _LEAST))
            return xlogy(self._total(self.returned), total).sum() - seen @ np.log(due)
        if self.family == "multinomial":
            returns = self._total(self.returned).ravel()
            rest = np.maximum(self.released - returns, 0)
            never = xlogy(rest, np.maximum(1 - self._total(expected).ravel() / self.released, 0))
            return returns @ np.log(self.released) - seen @ np.log(due) - never.sum()
        value = gammaln(seen + 1).sum() - seen @ np.log(due)
        size = self.size
        if size == np.inf:
            return value + expected.sum()
        value += np.sum(gammaln(size) - gammaln(seen + size) + seen * np.log(size + due))
        return value + size * np.log1p(expected / size).sum()

    def terms(self, expected: np.ndarray) -> Terms:
        due = np.maximum(expected, _LEAST)
        weight = self.fitted / self.variance(due)
        pull = (self.observed - due) * weight
        if self.family in ("poisson", "negative-binomial"):
            return Terms(pull, weight, None)
        returns = self._total(self.returned)
        total = np.maximum(self._total(due), _LEAST)
        if self.family == "multinomial":
            released = self.released[:, None, None]
            of_total = 1 / np.maximum(released - total, _LEAST)
            pull += self.fitted * (1 - np.maximum(released - returns, 0) * of_total)
        else:
            pull += self.fitted * (1 - returns / total)
            weight = weight * returns / total
            of_total = -returns / total**2
        return Terms(pull, weight, of_total)

    def scaled(self, expected: np.ndarray) -> np.ndarray:
        """The counts to set beside those observed: if conditional, scaled to their totals."""
        expected = expected * self.fitted
        if self.family != "conditional":
            return expected
        return expected / np.maximum(self._total(expected), _LEAST) * self._total(self.returned)
