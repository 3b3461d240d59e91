"""The attrition model's two sets of parameters, each with its start values and bounds.

``Separate`` has every loss as a parameter of its own, more than returns can determine.
``Contrast`` has the reference tag's losses and each other type's difference from them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from tagging.inference.scoring import PoissonScoring
from tagging.methods.attrition.data import Returns
from tagging.models.attrition import Captures

_MAX_RATE = 10.0  # Per step: it leaves one fish in 22,000.
_MAX_LOSS = 0.9999
_START_LOSS, _START_SHEDDING = 0.05, 0.1


#: Values with a row a fit, and their slopes with the parameters on the first axis.
_Sloped = tuple[np.ndarray, np.ndarray]


def _expected(
    kept: _Sloped, attrition: _Sloped, fishing: _Sloped, at_risk: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns and their Jacobians, from 1 − α and M + λ by tag type and from F by step."""
    captures = Captures(fishing[0][:, None] * step, attrition[0][..., None] * step)
    change = captures.change(fishing[1][:, :, None] * step, attrition[1][..., None] * step)
    means = at_risk * kept[0][..., None] * captures.probabilities
    slopes = at_risk * (kept[0][..., None] * change + kept[1][..., None] * captures.probabilities)
    return means.reshape(len(means), -1), np.moveaxis(slopes, 0, -1).reshape(
        len(means), at_risk.size, -1
    )


def _linear(theta: np.ndarray, of: Callable[[np.ndarray], np.ndarray]) -> _Sloped:
    """A linear function of the parameters, whose slopes are its values at the unit vectors."""
    return of(theta), of(np.eye(theta.shape[1]))[:, None]


def _separate(theta: np.ndarray, at_risk: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    types = len(at_risk)
    loss, by_loss = _linear(theta, lambda x: x[:, :types])
    attrition = _linear(theta, lambda x: x[:, [types]] + x[:, types + 1 : 2 * types + 1])
    fishing = _linear(theta, lambda x: x[:, 2 * types + 1 :])
    return _expected((1 - loss, -by_loss), attrition, fishing, at_risk, step)


def _contrast(
    theta: np.ndarray, at_risk: np.ndarray, step: float, fishing: _Sloped
) -> tuple[np.ndarray, np.ndarray]:
    types = len(at_risk)
    others = np.arange(types) > 0
    loss, by_loss = _linear(theta, lambda x: x[:, :1])
    log, by_log = _linear(theta, lambda x: x[:, 1 : types + 1] * others)
    kept = (1 - loss) * np.exp(log), ((1 - loss) * by_log - by_loss) * np.exp(log)
    attrition = _linear(theta, lambda x: x[:, [1]] + x[:, types : 2 * types] * others)
    return _expected(kept, attrition, fishing, at_risk, step)


def _free(theta: np.ndarray, at_risk: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    return _contrast(theta, at_risk, step, _linear(theta, lambda x: x[:, 2 * len(at_risk) :]))


def _seasonal(
    theta: np.ndarray, at_risk: np.ndarray, step: float, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    def log_cycle(time: np.ndarray) -> _Sloped:
        wave = np.array([np.cos(2 * np.pi * time), np.sin(2 * np.pi * time)])
        return _linear(theta, lambda x: x[:, -2:] @ wave)

    (log, by_log), (year, by_year) = log_cycle(years), log_cycle(np.arange(48) / 48)
    level = np.exp(year).mean(axis=-1, keepdims=True)
    by_level = (np.exp(year) * by_year).mean(axis=-1, keepdims=True) / level
    mean, by_mean = _linear(theta, lambda x: x[:, [-3]])
    cycle = np.exp(log) / level
    fishing = mean * cycle, (by_mean + mean * (by_log - by_level)) * cycle
    return _contrast(theta, at_risk, step, fishing)


_SEPARATE, _FREE, _SEASONAL = (PoissonScoring(form) for form in (_separate, _free, _seasonal))


def attrition_scale(returns: Returns) -> float:
    """Roughly the highest attrition (M + λ) that leaves enough reference tags to be returned."""
    shares = returns.shares[0]
    ends = np.arange(1, returns.steps + 1)[shares > 0] * returns.step
    shares = shares[shares > 0]
    if shares.sum() > 0.999:
        return 0.001 / ends[-1]
    highest = 1 - np.log(shares[-1]) / ends[-1]
    return brentq(lambda rate: np.logaddexp.reduce(np.log(shares) + rate * ends), 0, highest)


def _start_fishing(returns: Returns, attrition: float) -> np.ndarray:
    """The F of each step that about gives the returns of all tag types together."""
    alive, fishing = 1.0, []
    for share in returns.recovered.sum(axis=0) / np.maximum(returns.at_risk.sum(axis=0), 1):
        rate = -np.log1p(-min(share / alive, 0.5))
        alive = max(alive * np.exp(-rate - attrition * returns.step), 1e-12)
        fishing.append(rate / returns.step)
    return np.array(fishing)


def _log_ratios(returns: Returns) -> np.ndarray:
    shares = returns.recovered.sum(axis=1) / returns.released
    return np.log(shares[1:] / shares[0])


class Separate:
    """Each type's initial loss (α), natural mortality (M), each type's λ, then each step's F."""

    scoring = _SEPARATE

    def __init__(self, returns: Returns, natural_mortality: float) -> None:
        types = len(returns.tag_types)
        self.data = (returns.at_risk, returns.step)
        self.labels = [
            *(("initial_loss", tag_type) for tag_type in returns.tag_types),
            ("M", ""),
            *(("continuous_loss", tag_type) for tag_type in returns.tag_types),
        ]
        ratios = np.append(0.0, _log_ratios(returns))
        self.start = np.r_[
            1 - (1 - _START_LOSS) * np.exp(ratios - ratios.max()),
            natural_mortality,
            np.full(types, _START_SHEDDING),
            _start_fishing(returns, natural_mortality + _START_SHEDDING),
        ]
        self.lower = np.zeros(len(self.start))
        self.upper = np.full(len(self.start), _MAX_RATE / returns.step)
        self.upper[:types] = _MAX_LOSS


class Contrast:
    """The reference's α and M + λ, the other types' differences from it, then fishing.

    The differences are every log((1 − α)/(1 − α of the reference)), at ``initial``, and every
    extra continuous loss, at ``continuous``. Fishing is each step's F for the model ``free-F``.
    Otherwise it is the yearly mean F and the cosine and sine terms of log F, which
    ``constant-F`` holds at zero.
    """

    def __init__(self, returns: Returns, model: str) -> None:
        types, top = len(returns.tag_types), _MAX_RATE / returns.step
        self.initial, self.continuous = list(range(2, types + 1)), list(range(types + 1, 2 * types))
        self.fishing = 2 * types
        attrition = attrition_scale(returns) / 2
        fishing = _start_fishing(returns, attrition)
        rows = [(0.0, 0.0, _MAX_LOSS), (attrition, 0.0, top)]
        rows += [(ratio, -15.0, 15.0) for ratio in _log_ratios(returns)]
        rows += [(0.0, -top, top)] * (types - 1)
        self.data: tuple[Any, ...] = (returns.at_risk, returns.step)
        if model == "free-F":
            self.scoring = _FREE
            rows += [(rate, 0.0, top) for rate in fishing]
        else:
            self.scoring = _SEASONAL
            self.data += ((np.arange(returns.steps) + 0.5) * returns.step,)
            reach = {"constant-F": 0.0, "seasonal-F": 8.0}[model]
            rows += [(fishing.mean(), 1e-9, top), (0.0, -reach, reach), (0.0, -reach, reach)]
        self.start, self.lower, self.upper = np.array(rows).T

    def hold(self, index: int, value: float) -> None:
        """Fix one parameter."""
        self.start[index] = self.lower[index] = self.upper[index] = value
