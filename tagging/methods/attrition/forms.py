"""The attrition model, declared over the kernel with its start values and bounds.

A parameter of the tag types is a column, and one of the steps is a row. Rates are per year.
"""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import i0

from tagging.inference.scoring import CountModel
from tagging.methods.attrition.data import Returns
from tagging.models.returns import return_probabilities

#: Each loss of a tag type, by the name of its difference from the reference's.
DIFFERENCES = {"extra_initial_loss": "initial_loss", "extra_continuous_loss": "continuous_loss"}
# Bounds. A rate of 10 a step leaves one fish in 22,000.
_HIGHEST_RATE = 10.0
_HIGHEST_LOSS = 0.9999
_STRONGEST_SEASON = 8.0
_START_LOSS = 0.05
_START_SHEDDING = 0.1
#: A smaller share of the tags unreturned leaves no room for attrition.
_LEAST_UNRETURNED = 0.001


def separate(returns: Returns, natural_mortality: float, model: str = "free-F") -> CountModel:
    """The paper's form: every loss is a parameter of its own, more than returns can determine.

    ``free-F`` has an F for each step, ``constant-F`` one, and ``seasonal-F`` a mean and a cycle.
    The search starts at this ``natural_mortality``.
    """
    angle = 2 * np.pi * (np.arange(returns.steps) + 0.5) * returns.step

    def expected(
        initial_loss: np.ndarray,
        M: np.ndarray,
        continuous_loss: np.ndarray,
        F: np.ndarray,
        season: np.ndarray | None = None,
    ) -> np.ndarray:
        if model == "constant-F":
            F = F * np.ones(returns.steps)
        if season is not None:
            # Bessel's I₀ is the cycle's mean over a year.
            cycle = np.exp(season @ [np.cos(angle), np.sin(angle)])
            F = F * cycle / i0(np.linalg.norm(season, axis=-1, keepdims=True))
        chances = return_probabilities(F, M + continuous_loss, returns.step, 1 - initial_loss)
        return returns.at_risk * chances

    # F starts where it about gives the returns of all tag types together.
    alive = 1.0
    fishing = []
    for share in returns.recovered.sum(axis=0) / np.maximum(returns.at_risk.sum(axis=0), 1):
        rate = -np.log1p(-min(share / alive, 0.5))
        others = (natural_mortality + _START_SHEDDING) * returns.step
        alive = max(alive * np.exp(-rate - others), 1e-12)
        fishing.append(rate / returns.step)

    rates = (returns.recovered.sum(axis=1) / returns.released)[:, None]
    top = _HIGHEST_RATE / returns.step
    parameters: dict[str, Any] = {
        "initial_loss": (1 - (1 - _START_LOSS) * rates / rates.max(), 0, _HIGHEST_LOSS),
        "M": (natural_mortality, 0, top),
        "continuous_loss": (np.full(rates.shape, _START_SHEDDING), 0, top),
        "F": (fishing if model == "free-F" else np.mean(fishing), 0, top),
    }
    if model == "seasonal-F":
        parameters["season"] = ([0, 0], -_STRONGEST_SEASON, _STRONGEST_SEASON)
    return CountModel(expected, parameters)


def contrast(returns: Returns, model: str = "free-F", initial_loss: float = 0) -> CountModel:
    """The same model with the reference's initial loss (α) given, and its shedding (λ) held at 0.

    M then stands for the reference's M + λ. The other types' losses are relative to the
    reference's, and so may be negative.
    """
    form = separate(returns, attrition_scale(returns) / 2, model)
    for name, value, lowest in [
        ("initial_loss", initial_loss, -np.inf),
        ("continuous_loss", 0, -_HIGHEST_RATE / returns.step),
    ]:
        reference, *others = form.places[name].flat
        form.lower[reference] = form.upper[reference] = value
        form.lower[others] = lowest
    return form


def attrition_scale(returns: Returns) -> float:
    """Roughly the highest attrition (M + λ) that leaves enough reference tags to be returned."""
    (steps,) = returns.shares.nonzero()
    log_shares = np.log(returns.shares[steps])
    ends = (steps + 1) * returns.step
    if returns.unreturned < _LEAST_UNRETURNED:
        return _LEAST_UNRETURNED / ends[-1]
    highest = 1 - log_shares[-1] / ends[-1]
    return brentq(lambda rate: np.logaddexp.reduce(log_shares + rate * ends), 0, highest)
