"""Profile likelihoods of total mortality and of its two parts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.inference import profile
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.fit import search
from tagging.methods.multispecies.layout import ATTRITION, FISHING, HIGHEST_RATE, TOTAL

_RATES = {"total_mortality": TOTAL, "attrition": (ATTRITION,), "fishing_mortality": (FISHING,)}
#: The curves are also drawn at these shares of the way from an estimate to each of its limits.
_SHARES = np.array([0.5, 1.4])
#: Per year. It sets only the first step of the search for a limit.
_ROUGH_ERROR = 0.5
_MOST_GROUPS = 12


def profiles(
    comparison: Comparison, model: str, groups: Sequence[tuple[str, str]] = ()
) -> pd.DataFrame:
    """Curves: species, period, parameter, estimate, lower, upper, and each value's fall over ĉ.

    `groups` are (species, period) pairs; by default those with most returns, up to 12. All other
    parameters are refitted at each value.
    """
    fit = comparison.fits[model]
    layout = fit.layout
    cells = comparison.cells
    returns = comparison.counts.recovered
    groups = groups or sorted(cells, key=lambda key: -returns[cells[key]].sum())[:_MOST_GROUPS]
    keys = [(*key, rate) for key in cells if key in groups for rate in _RATES]
    sums = [layout.mean_of(_RATES[rate], cells[species, period]) for species, period, rate in keys]
    # A rate that several groups share is profiled once.
    along, curve = np.unique(np.round(sums, 12), axis=0, return_inverse=True)
    estimates = along @ fit.point
    traced = [pd.DataFrame({"curve": range(len(along)), "value": estimates, "fall": 0.0})]

    def fall(which: np.ndarray, values: np.ndarray) -> np.ndarray:
        starts = np.tile(fit.point, (len(which), 1))
        found = search(layout, starts, tolerance=1e-3, held=(along[which], values))
        # The penalty stops a little short of each value, and the fall grows as the square.
        reached = np.vecdot(along[which], found.points - fit.point)
        stretch = (values - estimates[which]) ** 2 / (reached**2).clip(1e-18)
        falls = np.maximum(found.values - fit.nll, 0) * stretch / comparison.c_hat
        traced.append(pd.DataFrame({"curve": which, "value": values, "fall": falls}))
        return falls

    ends = profile.limits(fall, estimates, _ROUGH_ERROR, 0, HIGHEST_RATE, precision=0.02)
    values = estimates + _SHARES[:, None, None] * (ends.T - estimates)
    fall(np.arange(values.size) % len(along), values.ravel().clip(0, HIGHEST_RATE))
    ends[ends == HIGHEST_RATE] = np.inf
    table = pd.DataFrame(keys, columns=["species", "period", "parameter"])
    table = table.assign(curve=curve, estimate=estimates[curve])
    table[["lower", "upper"]] = ends[curve]
    return table.merge(pd.concat(traced))


def limits(curves: pd.DataFrame) -> pd.DataFrame:
    """The 95% limits of each curve; 0 or ∞ where it never rises to the cutoff."""
    return curves.drop(columns=["value", "fall"]).drop_duplicates(ignore_index=True)
