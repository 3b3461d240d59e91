"""Likelihoods of the reporting rate, from high-reward tags and from tag seeding.

Each takes a stack of points, and leaves out the binomial coefficients.
"""

from typing import Any

import numpy as np
from scipy.special import loggamma, xlogy


def return_rates(reporting: Any, released: np.ndarray, returned: np.ndarray) -> np.ndarray:
    """The chance of return, by point, stratum and reward, at each stratum's best recapture rate.

    ``reporting`` is shaped (points, rewards), and the counts (strata, rewards).
    """
    offered = np.asarray(reporting)[:, None, :] * (released > 0)
    share = offered / offered.max(axis=-1, keepdims=True)
    missed = released - returned
    total = returned.sum(axis=1, keepdims=True) + 1e-12
    # The score is convex and this start is above its root, so Newton's method cannot overshoot.
    highest = 1 - 1e-10
    rate = highest / ((1 + missed / total) * share).max(axis=-1, keepdims=True).clip(1)
    for _ in range(50):
        odds = share / (1 - rate * share)
        excess = rate * (missed * odds).sum(axis=-1, keepdims=True) - total
        slope = (missed * odds * (1 + rate * odds)).sum(axis=-1, keepdims=True)
        step = np.maximum(excess, 0) / np.maximum(slope, 1e-300)
        rate = rate - step
        if (step <= 1e-9 * rate).all():
            break
    return rate * share


def reward_derivatives(
    log_reporting: np.ndarray, released: np.ndarray, returned: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Binomial returns, with a recapture rate for each stratum times a reporting rate by reward.

    It gives the negative log-likelihood, its slopes and the information, for the logs of the
    reporting rates with each stratum's own rate at its best.
    """
    chance = return_rates(np.exp(log_reporting), released, returned)
    each = xlogy(returned, chance) + (released - returned) * np.log1p(-chance)
    excess = (returned - released * chance) / (1 - chance)
    weight = released * chance / (1 - chance)
    share = weight / weight.sum(axis=2, keepdims=True)
    slope = np.sum(share * excess.sum(axis=2, keepdims=True) - excess, axis=1)
    information = weight.sum(axis=1)[:, None] * np.eye(released.shape[1]) - share.mT @ weight
    return -each.sum(axis=(1, 2)), slope, information


def seeding_nll(reporting: Any, correlation: Any, seeded: Any, found: Any) -> np.ndarray:
    """Beta-binomial finds, summed over the last axis, which is that of the trips.

    ``reporting`` is the mean over trips, and ``correlation`` (above 0) is that between two tags of
    one trip: the variance between trips as a share of the most that it could be.
    """
    size = 1 / correlation - 1
    a, b = reporting * size, (1 - reporting) * size
    each = loggamma(a + found) - loggamma(a) + loggamma(b + seeded - found) - loggamma(b)
    return -(each - loggamma(size + seeded) + loggamma(size)).sum(axis=-1)
