"""The returns that a plan expects, and the information on the rates that they hold."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tagging.models.returns import return_probabilities

#: The parameters, in order. F in each period follows them.
PARAMETERS = ("alpha", "lambda", "M", "unmixed", "reporting", "high_reporting")
#: An imaginary step in a parameter gives its slopes exactly.
_STEP = 1e-30
_TINY = 1e-30
#: Stands for no shedding at all, on which the information would be infinite.
_RAREST_LOSS = 1e-6


class Chances(NamedTuple):
    """What becomes of one fish of each kind: (parameter, one tag or two, reward, ...).

    The real part of each is the chance, and the imaginary part its slope in that parameter.
    """

    #: By year of release, the chance of return in each month and, last, of no return.
    fates: np.ndarray
    #: The chance that a double-tagged fish which is returned then has both tags.
    both: np.ndarray
    #: The share of the mixed fish's time at liberty that falls in each period.
    exposure: np.ndarray


@lru_cache(64)
def chances(
    rates: tuple[float, ...],
    tagging_survival: float,
    years: int,
    end: int,
    mixing: float,
    periods: Sequence[float],
) -> Chances:
    """For releases at the start of each of ``years``. F changes as each of ``periods`` begins."""
    release = np.arange(years)
    edges = np.unique([*np.arange(12 * end + 1) / 12, *(release + mixing), *periods])
    middles = edges[1:] - np.diff(edges) / 2
    at_liberty = np.maximum(middles - release[:, None], 0)
    step = np.diff(edges) * (at_liberty > 0)
    period = np.searchsorted(periods, middles) - 1
    mixed = at_liberty > mixing

    stepped = rates + 1j * _STEP * np.eye(len(rates))
    retention, shedding, natural, unmixed, *reporting = stepped.T[: len(PARAMETERS), :, None, None]
    fishing = np.where(mixed, stepped[:, None, len(PARAMETERS) + period], unmixed)
    # The chances of capture with a given tag still on, and with two given tags.
    one, two = (
        return_probabilities(fishing, natural + tags * shedding, step, retention**tags)
        for tags in (1, 2)
    )
    caught = tagging_survival * np.stack([one, 2 * one - two], axis=1)
    returned = caught[:, :, None] * np.stack(reporting, axis=1)[:, None]
    fates = np.append(returned, 1 - returned.sum(axis=-1, keepdims=True), axis=-1)
    kept = retention * np.exp(-shedding * at_liberty)
    exposure = np.bincount(period, np.sum((one / fishing)[0].real * mixed, axis=0))
    return Chances(fates, kept / (2 - kept), exposure / exposure.sum())


def covariance(
    chances: Chances, released: np.ndarray, prior: np.ndarray, overdispersion: float
) -> np.ndarray:
    """The covariance of the estimates, with ``released`` fish of each kind in each year.

    ``prior`` is the information on each parameter from elsewhere: infinite for one that is known.
    Overdispersion is that of schools in which all kinds of tag are mixed, so it leaves comparisons
    between the kinds as they are.
    """
    expected = released[..., None, None] * chances.fates
    of_returns = _information(expected) / overdispersion
    of_schools = _information(expected.sum(axis=(1, 2))) / overdispersion
    doubles = expected[0, 1, ..., :-1].real.sum(axis=0)
    with_one = 1 - chances.both + _RAREST_LOSS
    of_tags = _information(doubles * np.stack([chances.both, with_one], axis=1))
    free = np.ix_(prior < np.inf, prior < np.inf)
    of_rest = of_tags + np.diag(prior)
    inverse = np.linalg.pinv((of_returns + of_rest)[free], hermitian=True)
    scatter = of_schools + (of_returns - of_schools) / overdispersion + of_rest
    result = np.zeros_like(scatter)
    result[free] = inverse @ scatter[free] @ inverse
    # α and λ are estimated from the double tags alone.
    result[:2, :2] = np.linalg.pinv(of_tags[:2, :2])
    return result


def _information(counts: np.ndarray) -> np.ndarray:
    """That of Poisson counts: Σ slope slopeᵀ / mean."""
    counts = counts.reshape(len(counts), -1)
    slopes = counts.imag / _STEP
    return slopes / np.maximum(counts[0].real, _TINY) @ slopes.T
