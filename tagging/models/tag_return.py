"""Return probabilities for a recovery matrix: Brownie's S and f, and instantaneous rates.

Arrays end in the axes (cohort, fate, step) and may be complex. Each model gives its probabilities
p, and a function from weights w to the derivatives of Σ w·p by each of its two arguments.
"""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from tagging.models import baranov

Returns: TypeAlias = tuple[np.ndarray, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]]


def brownie_returns(recovery_rate: np.ndarray, loss: np.ndarray) -> Returns:
    """The probability that a tag is returned in each year (Brownie et al. 1985).

    Args:
        recovery_rate: The share of the tags at large at the year's start that is returned in it.
        loss: Minus the logarithm of the share of them still at large at its end.
    """
    at_large = baranov.survival(loss, np)

    def slopes(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return weights * at_large, -_later(weights * at_large * recovery_rate)

    return recovery_rate * at_large, slopes


def hazard_returns(capture: np.ndarray, loss: np.ndarray) -> Returns:
    """The probability that a tag is taken in each step (Hoenig et al. 1998; Jiang et al. 2007).

    Args:
        capture: The instantaneous rate of each fate, times the step's length.
        loss: The same for every other loss together; its axis of fates has length 1.
    """
    total = capture.sum(axis=-2, keepdims=True) + loss
    exposed = baranov.capture_probabilities(1.0, total, np)

    def slopes(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weighted = (weights * exposed * capture).sum(axis=-2, keepdims=True)
        # The slope of log((1 − exp(−Z)) / Z), by its series where the quotients would cancel.
        small = np.abs(total.real) < 0.01
        safe = np.where(small, 1.0, total)
        within = np.where(small, total / 12 - total**3 / 720 - 0.5, 1 / np.expm1(safe) - 1 / safe)
        by_total = weighted * within - _later(weighted)
        return weights * exposed + by_total, by_total

    return capture * exposed, slopes


def _later(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=-1, keepdims=True) - values.cumsum(axis=-1)


def parts_of_year(season: tuple[float, float], cuts: Iterable[float]) -> np.ndarray:
    """The edges of the parts within which rates are constant, as fractions of the year."""
    return np.unique(np.round([0, *season, *(cut % 1 for cut in cuts), 1], 9))
