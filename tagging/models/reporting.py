"""Likelihoods of the reporting rate, from high-reward tags and from tag seeding.

Each takes a stack of points that may carry a complex step, as ``SmallObjective`` gives, and leaves
out the binomial coefficients.
"""

from typing import Any

import numpy as np
from scipy.special import loggamma


def return_rates(reporting: Any, released: np.ndarray, returned: np.ndarray) -> np.ndarray:
    """The chance of return, by point, stratum and reward, at each stratum's best recapture rate.

    ``reporting`` is shaped (points, rewards), and the counts (strata, rewards).
    """
    offered = np.asarray(reporting)[:, None, :] * (released > 0)
    relative = offered / np.take_along_axis(offered, offered.real.argmax(-1)[..., None], -1)
    share, missed = relative.real, released - returned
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
    # At its optimum the rate needs no derivative of its own.
    return rate * relative


def reward_nll(reporting: Any, released: np.ndarray, returned: np.ndarray) -> np.ndarray:
    """Binomial returns, with a recapture rate for each stratum times ``reporting`` by reward."""
    chance = np.where(released > 0, return_rates(reporting, released, returned), 0.5)
    each = returned * np.log(chance) + (released - returned) * np.log(1 - chance)
    return -each.sum(axis=(1, 2))


def logistic(intercept: Any, slope: Any, reward: Any) -> np.ndarray:
    """The reporting rate whose logit is intercept + slope × reward."""
    return 1 / (1 + np.exp(-intercept - slope * reward))


def seeding_nll(reporting: Any, correlation: Any, seeded: Any, found: Any) -> np.ndarray:
    """Beta-binomial finds, summed over the last axis, which is that of the trips.

    ``reporting`` is the mean over trips, and ``correlation`` (above 0) is that between two tags of
    one trip: the variance between trips as a share of the most that it could be.
    """
    size = 1 / correlation - 1
    a, b = reporting * size, (1 - reporting) * size
    each = loggamma(a + found) - loggamma(a) + loggamma(b + seeded - found) - loggamma(b)
    return -(each - loggamma(size + seeded) + loggamma(size)).sum(axis=-1)
