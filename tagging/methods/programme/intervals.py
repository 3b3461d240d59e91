"""Standard errors that allow for fish that share a fate.

Fish may be caught in schools, and those tagged on one day may fare alike. For each estimate, the
scatter of its score between such clusters is set against the scatter that independent fish would
give. Where that design effect stands out from chance, the variance due to the returns is raised
by it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtrit

from tagging.methods.programme.likelihood import Likelihood, Point

#: With fewer degrees of freedom than this, a design effect needs stronger evidence.
_FEW = 5


class Spread(NamedTuple):
    """An estimate's standard error, and the half-width of its 95% interval."""

    error: float
    margin: float


def inverse(information: np.ndarray) -> np.ndarray:
    """A covariance. It is huge along a flat direction, and zero for a parameter that is held."""
    diagonal = np.diag(information)
    scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(diagonal)), where=diagonal > 0)
    scales = np.outer(scale, scale)
    return np.linalg.inv(information * scales + 1e-12 * np.eye(len(scale))) * scales


def spread(likelihood: Likelihood, theta: np.ndarray, weights: np.ndarray) -> Spread:
    """The uncertainty of ``weights @ theta``."""
    point = likelihood.at(theta)
    influence = inverse(likelihood.information(theta)) @ weights
    returns = max(influence @ point.of_returns @ influence, 0) / likelihood.overdispersion**2
    rest = max(influence @ point.of_rest @ influence, 0)
    found = [(returns + rest, np.inf)]
    for effect, freedom in _design_effects(likelihood, point, influence):
        if effect > 1 and chdtrc(freedom, effect * freedom) < (0.15 if freedom > _FEW else 0.005):
            variance = effect * returns + rest
            found.append((variance, max(freedom, 2) * (variance / (effect * returns)) ** 2))
    spreads = (Spread(each**0.5, each**0.5 * stdtrit(freedom, 0.975)) for each, freedom in found)
    return max(spreads, key=lambda each: each.margin)


def _design_effects(
    likelihood: Likelihood, point: Point, influence: np.ndarray
) -> Iterator[tuple[float, float]]:
    """The design effect and its degrees of freedom, for each way of clustering."""
    covariance = inverse(point.of_returns + point.of_rest)
    for residual, variance, with_scores, fourth in _clusters(likelihood, point, influence):
        # Fitting takes up a part of each cluster's residual.
        fitted = ((with_scores @ covariance) * with_scores).sum(axis=1)
        if (left := (variance - fitted).sum()) > 0.05 * variance.sum() > 0:
            # Satterthwaite's degrees of freedom, from the whole covariance of the residuals.
            shared = with_scores.T @ with_scores @ covariance
            squares = variance @ (variance - 2 * fitted) + np.sum(shared * shared.T)
            yield residual @ residual / left, left**2 / (squares + fourth.sum() / 2)


def _clusters(
    likelihood: Likelihood, point: Point, influence: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """Each cluster's score; and its variance, covariance with all scores, and fourth cumulant."""
    counts, shares = likelihood.counts, point.shares
    scores = np.moveaxis(point.scores, 0, -1)
    effect, expected = scores @ influence, counts.design.released[:, None] * shares

    pooling, gain = counts.design.pooling, effect - effect[:, -1:]
    parts = (
        (counts.outcomes - expected) * gain,
        expected * (1 - shares) * gain**2,
        (expected * gain)[..., None] * scores,
        expected * gain**4,
    )
    yield tuple(np.tensordot(pooling, part, 1).reshape(-1, *part.shape[2:]) for part in parts)

    if (days := counts.by_release) is not None:
        moments = (shares * effect**2, (shares * effect)[..., None] * scores, shares * effect**4)
        each_fish = (np.repeat(each.sum(axis=1), shares.shape[1], axis=0) for each in moments)
        yield days @ effect.ravel(), *(days @ each for each in each_fish)
