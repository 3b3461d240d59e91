"""Tag attrition by month at liberty, with a fishing mortality that follows a yearly sine wave.

Each stratum has the five quantities of ``QUANTITIES``, on the last axis in that order:

- ``initial_loss`` (α): the share of tags lost at once or never reported.
- ``attrition`` (A): every continuous loss but fishing, per year.
- ``fishing_mortality`` (F): the mean of the wave, per year.
- ``amplitude`` (k) and ``phase`` (φ, radians): F(t) = F (1 + k sin(2πt/12 + φ)) in month t = 1, 2…
"""

import numpy as np

from tagging.models.attrition import FLOOR, Captures

QUANTITIES = ("initial_loss", "attrition", "fishing_mortality", "amplitude", "phase")


def _captures(quantities: np.ndarray, months: int) -> tuple[Captures, np.ndarray]:
    """The captures, and the slopes of each month's F in its mean, amplitude and phase."""
    _, attrition, fishing, amplitude, phase = np.moveaxis(quantities, -1, 0)[..., None]
    angle = 2 * np.pi * np.arange(1, months + 1) / 12
    wave = np.sin(phase) * np.cos(angle) + np.cos(phase) * np.sin(angle)
    turn = np.cos(phase) * np.cos(angle) - np.sin(phase) * np.sin(angle)
    shape = np.maximum(1 + amplitude * wave, 0)
    slopes = np.stack([shape, fishing * wave, fishing * amplitude * turn]) / 12
    return Captures(fishing * shape / 12, attrition / 12), slopes


def monthly_returns(quantities: np.ndarray, months: int) -> np.ndarray:
    """The probability that a released tag is returned in each month at liberty."""
    return (1 - quantities[..., :1]) * _captures(quantities, months)[0].probabilities


def derivatives(
    quantities: np.ndarray,
    released: np.ndarray,
    recovered: np.ndarray,
    followed: np.ndarray | float = 1.0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each stratum's multinomial −log likelihood, its gradient and its curvature.

    The curvature is the Gauss-Newton matrix at counts midway between the observed and the expected
    ones, which descends well both where a model fits and where it does not. Given the expected
    counts as ``recovered``, it is the expected information.

    ``quantities`` is (points, strata, 5), ``released`` (strata,), ``recovered`` (strata, months).
    ``followed`` is the share of the releases whose return in each month would be in the records.
    """
    captures, by_wave = _captures(quantities, recovered.shape[1])
    seen = (1 - quantities[..., :1]) * followed
    # The last fate is never to be returned.
    fates = np.empty((*quantities.shape[:-1], recovered.shape[1] + 1))
    fates[..., :-1] = seen * captures.probabilities
    fates[..., -1] = 1 - fates[..., :-1].sum(axis=-1)
    slopes = np.empty((5, *fates.shape))
    slopes[0, ..., :-1] = -captures.probabilities * followed
    slopes[1, ..., :-1] = seen * captures.change(0.0, 1 / 12)
    slopes[2:, ..., :-1] = seen * captures.change(by_wave, 0.0)
    slopes[..., -1] = -slopes[..., :-1].sum(axis=-1)
    slopes = np.moveaxis(slopes, 0, -2)

    observed = np.column_stack([recovered, released - recovered.sum(axis=1)])
    floored = np.maximum(fates, FLOOR)
    pull = -observed / floored * (fates > FLOOR)
    weight = (observed + released[:, None] * fates) / 2 / np.maximum(fates, 1e-30) ** 2
    return (
        -(observed * np.log(floored)).sum(axis=-1),
        (slopes @ pull[..., None])[..., 0],
        (slopes * weight[..., None, :]) @ slopes.mT,
    )
