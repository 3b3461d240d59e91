"""The tag-attrition model (Kleiber et al. 1987).

A stratum is a group of releases that shares its parameters: a tag type, or a species in one
place and period. Strata lie on the leading axes and steps of time at liberty on the last.
The Poisson likelihood is in ``inference.scoring``, and the multinomial in ``models.seasonal``.

The slopes are written out, since these models are fitted in less time than JAX takes to load.
"""

from typing import Any

import numpy as np

#: Keeps the logarithm and its first two derivatives finite where a probability is zero.
FLOOR = 1e-100
_SMALL_RATE = 1e-4


class Captures:
    """The chance that a tag which survived release is returned in each step, and its slopes.

    ``fishing`` (F) and ``attrition`` (every other continuous loss, M + λ) are rates per step, which
    broadcast to (..., steps).
    """

    def __init__(self, fishing: np.ndarray, attrition: np.ndarray) -> None:
        total = fishing + attrition
        # Near Z = 0 series replace (1 − exp(−Z))/Z and its slope, which would be 0/0.
        small = np.abs(total) < _SMALL_RATE
        safe = np.where(small, 1.0, total)
        with np.errstate(over="ignore", invalid="ignore"):
            alive, gone = np.exp(total - np.cumsum(total, axis=-1)), -np.expm1(-safe)
            mean = np.where(small, 1 - total * (1 / 2 - total / 6), gone / safe)
            slope = np.where(small, total * (1 / 3 - total / 8) - 1 / 2, (1 - gone - mean) / safe)
            self._by_fishing, self._by_total = alive * mean, alive * fishing * slope
            self.probabilities = fishing * self._by_fishing

    def change(self, fishing: Any, attrition: Any) -> np.ndarray:
        """The slopes of the probabilities, given those of the two rates, a parameter a row."""
        total = fishing + attrition + np.zeros(self.probabilities.shape[-1])
        with np.errstate(over="ignore", invalid="ignore"):
            earlier = self.probabilities * (np.cumsum(total, axis=-1) - total)
            return self._by_fishing * fishing + self._by_total * total - earlier


def return_probabilities(
    initial_loss: Any, fishing_mortality: Any, attrition: Any, step: float
) -> np.ndarray:
    """The probability that a released tag is returned in each step, shaped (strata, steps).

    Args:
        initial_loss: Type-1 loss (α) of each stratum: the share lost at once or never reported.
        fishing_mortality: F per year, shaped (steps,) or (strata, steps).
        attrition: Every continuous loss but fishing, per year, of each stratum: natural
            mortality, emigration and type-2 tag loss (M + λ).
        step: The length of a step (Δt) in years.
    """
    rates = np.asarray(fishing_mortality) * step, np.asarray(attrition)[..., None] * step
    return (1 - np.asarray(initial_loss))[..., None] * Captures(*rates).probabilities
