"""Tag attrition by month at liberty, with a fishing mortality that follows a yearly sine wave."""

from typing import Any

import numpy as np

from tagging.models.returns import return_probabilities


def monthly_returns(
    months: int, initial_loss: Any, attrition: Any, fishing: Any, amplitude: Any, phase: Any
) -> np.ndarray:
    """The probability that a released tag is returned in each month at liberty, on a last axis.

    Args:
        months: How many are followed.
        initial_loss: α, the share of tags lost at once or never reported.
        attrition: A, every continuous loss but fishing, per year.
        fishing: F, the mean of the wave, per year.
        amplitude: k, in F(t) = F (1 + k sin(2πt/12 + φ)) for month t = 1, 2…
        phase: φ, in radians.
    """
    angle = 2 * np.pi * np.arange(1, months + 1) / 12
    # This is sin(angle + phase), with far fewer sines to work out.
    wave = np.sin(phase) * np.cos(angle) + np.cos(phase) * np.sin(angle)
    return return_probabilities(
        fishing * (1 + amplitude * wave), attrition, 1 / 12, 1 - initial_loss
    )
