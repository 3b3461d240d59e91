"""Profile likelihoods of total mortality and of its two parts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.inference.search import descend
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.layout import ATTRITION, FISHING

#: The 95% point of χ² on one degree of freedom.
CUTOFF = 3.841459
_RATES = {
    "total_mortality": (ATTRITION, FISHING),
    "attrition": (ATTRITION,),
    "fishing_mortality": (FISHING,),
}
# Each profile walks down to zero in shares of the estimate, and up in multiples of Z.
_DOWN = (0.03, 0.07, 0.12, 0.2, 0.3, 0.42, 0.55, 0.68, 0.8, 0.9, 0.96, 1.0)
_UP = (0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65, 1.0, 1.5, 2.5, 5.0, 10.0)
_MOST_GROUPS = 12
_KEY = ["species", "period", "parameter"]


def profiles(
    comparison: Comparison, model: str, groups: Sequence[tuple[str, str]] = ()
) -> pd.DataFrame:
    """Curves of species, period, parameter, estimate, value, and deviance divided by ĉ.

    `groups` are (species, period) pairs; by default those with most returns, up to 12. All other
    parameters are refitted at each value, both from the last value's fit and from the optimum.
    """
    fit, returns = comparison.fits[model], comparison.counts.recovered
    layout, cells = fit.layout, comparison.cells
    groups = groups or sorted(cells, key=lambda key: -returns[cells[key]].sum())[:_MOST_GROUPS]
    keys = [(*key, rate) for key in cells if key in groups for rate in _RATES]
    along = np.array([layout.mean_of(_RATES[rate], cells[s, p]) for s, p, rate in keys])
    total = np.maximum(np.repeat((along @ fit.point)[:: len(_RATES)], len(_RATES)), 0.5)
    # A rate that several groups share is profiled once.
    _, first, owner = np.unique(along.round(12), axis=0, return_index=True, return_inverse=True)
    along, total = along[first], total[first]
    estimate = along @ fit.point
    traced = [[(value, 0.0)] for value in estimate]

    curve = np.tile(np.arange(len(along)), 2)
    points = np.tile(fit.point, (len(curve), 1))
    walking = np.flatnonzero(np.append(estimate > 1e-4, np.ones(len(along), bool)))
    for down, up in zip(_DOWN, _UP, strict=True):
        targets = np.append(estimate * (1 - down), estimate + total * up)
        both = np.tile(walking, 2)
        starts = np.vstack([points[walking], np.tile(fit.point, (len(walking), 1))])
        found = descend(
            layout.derivatives,
            starts,
            layout.lower,
            layout.upper,
            tolerance=1e-3,
            iterations=100,
            held=(along[curve[both]], targets[both]),
        )
        better = found.values.reshape(2, -1).argmin(axis=0) * len(walking) + np.arange(len(walking))
        points[walking] = found.points[better]
        deviance = np.maximum(2 * (found.values[better] - fit.nll) / comparison.c_hat, 0)
        for walker, height in zip(walking, deviance, strict=True):
            traced[curve[walker]].append((along[curve[walker]] @ points[walker], height))
        walking = walking[deviance < 2.5 * CUTOFF]
        if not walking.size:
            break
    rows = [
        (*key, estimate[i], *step) for key, i in zip(keys, owner, strict=True) for step in traced[i]
    ]
    return pd.DataFrame(rows, columns=[*_KEY, "estimate", "value", "deviance"])


def limits(curves: pd.DataFrame) -> pd.DataFrame:
    """The outermost 95% limits of each curve; 0 or ∞ where it never rises to the cutoff."""
    rows = []
    for key, curve in curves.groupby(_KEY, sort=False):
        value, deviance = curve.sort_values("value")[["value", "deviance"]].to_numpy().T
        root = np.sqrt(deviance)
        first, last = np.flatnonzero(deviance <= CUTOFF)[[0, -1]]
        lower, upper = 0.0, np.inf
        if first > 0:
            lower = np.interp(CUTOFF**0.5, root[[first, first - 1]], value[[first, first - 1]])
        if last < len(value) - 1:
            upper = np.interp(CUTOFF**0.5, root[last : last + 2], value[last : last + 2])
        rows.append((*key, curve.estimate.iloc[0], lower, upper))
    return pd.DataFrame(rows, columns=[*_KEY, "estimate", "lower", "upper"])
