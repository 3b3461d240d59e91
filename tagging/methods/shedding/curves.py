"""Shedding rates that change with time at liberty: the Weibull and gamma curves.

Weibull is Q = α exp(−(λt)^c). Hampton and Kirkwood's gamma is Q = α (b / (b + λt))^b. Given c, or
b / λ, each is the constant rate on another clock. So the whole range of that one number is
searched, with no start values, and a best fit at an end of the range is no finite optimum.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.inference.search import Optima
from tagging.methods.shedding.data import tally
from tagging.methods.shedding.fit import refit, rough_line
from tagging.models.shedding import Kept, Recaptures

#: The logarithms searched: of c, and of b / λ over the longest time at liberty.
_RANGES = {"weibull": np.linspace(-4.6, 5.6, 35), "gamma": np.linspace(-16, 16, 33)}
_LEAST_GAIN = 1e-6
_EXACT_TIMES = 12
#: The search closes in on the best shape this many times, each on a grid of so many points.
_ZOOMS = 3
_FINER_POINTS = 33


class Curve:
    """One curve's best fit. ``values`` (alpha, lambda, shape) are NaN with no finite optimum.

    ``nll`` is then the limit that the likelihood approaches, and ``fault`` says why. ``flag`` is
    the chief doubt, in a few words.
    """

    def __init__(self, model: str, recaptures: Recaptures) -> None:
        def fits(logs: np.ndarray, start: np.ndarray) -> Optima:
            clocks = self._clock(recaptures.years, np.exp(logs)[:, None])
            return refit(recaptures, start, recaptures.fish, clocks)

        self.model = model
        self.longest = recaptures.years.max() or 1.0
        logs = _RANGES[model]
        lines, nll, converged = fits(logs, rough_line(recaptures)[0] * np.array([0.5, 1]))
        self.nll = nll.min()
        self.fault = ""
        if min(nll[0], nll[-1]) - self.nll < _LEAST_GAIN:
            limit = "falls towards zero" if nll[0] < nll[-1] else "grows without limit"
            self.fault = f"the fit improves as its shape {limit}"
            if np.ptp(nll) < _LEAST_GAIN or not recaptures.two_tags:
                self.fault = "every shape fits alike"
            self.values = dict.fromkeys(("alpha", "lambda", "shape"), np.nan)
            self.flag = "No finite optimum"
            return

        best = nll.argmin()
        for _ in range(_ZOOMS):
            logs = logs[best] + (logs[1] - logs[0]) * np.linspace(-1, 1, _FINER_POINTS)
            lines, nll, converged = fits(logs, lines[best])
            best = nll.argmin()
        self.nll = nll[best]
        at_once, self.final = lines[best]
        self.bend = shape = np.exp(logs[best])
        if model == "weibull":
            rate = self.final ** (1 / shape)
        else:
            shape = self.final / np.log1p(1 / self.bend)
            rate = shape / self.bend
        self.values = {"alpha": np.exp(-at_once), "lambda": rate / self.longest, "shape": shape}
        self.flag = "On a bound" if self.values["alpha"] == 1 else ""
        if not converged[best]:
            self.flag = "Not converged"

    def _clock(self, years: np.ndarray, bend: np.ndarray) -> np.ndarray:
        """The time on which −log Q is a line: 0 at release, and 1 at the last recapture."""
        elapsed = years / self.longest
        if self.model == "weibull":
            return elapsed**bend
        return np.log1p(elapsed / bend) / np.log1p(1 / bend)

    def retention(self, years: np.ndarray) -> np.ndarray:
        return self.values["alpha"] * np.exp(-self.final * self._clock(years, self.bend))

    def p_value(self, constant_nll: float, widening: float) -> float:
        """Of the likelihood-ratio test against the constant rate.

        That is the gamma curve's limit, and only a falling rate can beat it, which halves p.
        """
        ratio = max(2 * (constant_nll - self.nll), 0) / widening
        return chdtrc(1, ratio) / (2 if self.model == "gamma" and ratio > _LEAST_GAIN else 1)


def fit_curves(fish: pd.DataFrame) -> list[Curve]:
    """Both curves, for the number of tags kept whatever their side."""
    fish = fish.assign(kept=np.where(fish.kept == Kept.BOTH, Kept.BOTH, Kept.ONE))
    counts = fish.groupby(["years", "kept"], as_index=False)["count"].sum()
    # A steep curve turns on the last few times, so those are not condensed.
    early = tally(counts.head(-_EXACT_TIMES))
    rows = np.hstack([[early.years, early.kept, early.fish], counts.tail(_EXACT_TIMES).T])
    return [Curve(model, Recaptures(*rows)) for model in _RANGES]
