"""Shedding rates that change with time at liberty: the Weibull and gamma curves.

Weibull is Q = α exp(−(λt)^c). Hampton and Kirkwood's gamma is Q = α (b / (b + λt))^b. Given c, or
b / λ, each is the constant rate on another clock. So the whole range of that one number is
searched, with no start values, and a best fit at an end of the range is no finite optimum.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.methods.shedding.fit import SEARCHED, mean_hazard
from tagging.methods.shedding.refit import Refits, refit
from tagging.models.shedding import Kept, Recaptures

#: The logarithms searched: of c, and of b / λ over the longest time at liberty.
_RANGES = {"weibull": np.linspace(-4.6, 5.6, 35), "gamma": np.linspace(-16, 16, 33)}
_LEAST_GAIN = 1e-6
_EXACT_TIMES = 12


@dataclass(frozen=True)
class Curve:
    """One curve's best fit. ``values`` (alpha, lambda, shape) are NaN with no finite optimum.

    ``nll`` is then the limit that the likelihood approaches, and ``fault`` says why.
    """

    model: str
    values: dict[str, float]
    nll: float
    converged: bool
    fault: str

    def retention(self, years: np.ndarray) -> np.ndarray:
        initial, rate, shape = self.values.values()
        if self.model == "weibull":
            return initial * np.exp(-((rate * years) ** shape))
        return initial * np.exp(-shape * np.log1p(rate * years / shape))

    def p_value(self, constant_nll: float, widening: float = 1.0) -> float:
        """Of the likelihood-ratio test against the constant rate.

        That is the gamma curve's limit, and only a falling rate can beat it, which halves p.
        """
        ratio = max(2 * (constant_nll - self.nll), 0) / widening
        return float(chdtrc(1, ratio)) / (2 if self.model == "gamma" and ratio > _LEAST_GAIN else 1)


def fit_curves(fish: pd.DataFrame) -> list[Curve]:
    """Both curves, for the number of tags kept whatever their side."""
    counts = fish["count"].groupby([fish.years, fish.kept != Kept.BOTH]).sum()
    years, lost = (counts.index.get_level_values(level).to_numpy() for level in range(2))
    columns = np.array([years, np.where(lost, Kept.ONE, Kept.BOTH), counts], float)
    # A steep curve turns on the last few times, so those are not condensed.
    early, late = columns[:, :-_EXACT_TIMES], columns[:, -_EXACT_TIMES:]
    tally = Recaptures.tally(*early)
    recaptures = Recaptures(*np.hstack([[tally.years, tally.kept, tally.fish], late]))
    return [_fit(model, recaptures) for model in _RANGES]


def _fit(model: str, recaptures: Recaptures) -> Curve:
    longest, hazard = recaptures.years.max() or 1.0, mean_hazard(recaptures)
    elapsed, (lower, upper) = recaptures.years / longest, zip(*SEARCHED.values(), strict=True)

    def fits(logs: np.ndarray, start: np.ndarray) -> Refits:
        bend = np.exp(logs)[:, None]
        clock = (
            elapsed**bend if model == "weibull" else np.log1p(elapsed / bend) / np.log1p(1 / bend)
        )
        return refit(
            recaptures, np.tile(recaptures.fish, (len(logs), 1)), start, lower, upper, clock
        )

    logs = _RANGES[model]
    found = fits(logs, np.array([np.exp(-hazard / 2), hazard]))
    first, last, best = found.nll[0], found.nll[-1], found.nll.argmin()
    if min(first, last) - found.nll[best] < _LEAST_GAIN:
        limit = "falls towards zero" if first < last else "grows without limit"
        fault = f"the fit improves as its shape {limit}"
        if np.ptp(found.nll) < _LEAST_GAIN or not recaptures.two_tags:
            fault = "every shape fits alike"
        unknown = dict.fromkeys(("alpha", "lambda", "shape"), np.nan)
        return Curve(model, unknown, float(found.nll[best]), True, fault)

    step = logs[1] - logs[0]
    for _ in range(3):
        logs, step = logs[best] + step * np.linspace(-1, 1, 17), step / 8
        found = fits(logs, found.values[best])
        best = found.nll.argmin()
    slope, curvature = np.polyfit(logs - logs[best], found.nll, 2)[1::-1]
    vertex = np.clip(-slope / (2 * curvature), -step, step) if curvature > 0 else 0.0
    found = fits(logs[[best]] + vertex, found.values[best])
    bend, (initial, final) = np.exp(logs[best] + vertex), found.values[0]
    if model == "weibull":
        shape, rate = bend, final ** (1 / bend) / longest
    else:
        shape = final / np.log1p(1 / bend)
        rate = shape / (bend * longest)
    values = {"alpha": float(initial), "lambda": float(rate), "shape": float(shape)}
    return Curve(model, values, float(found.nll[0]), bool(found.converged[0]), "")
