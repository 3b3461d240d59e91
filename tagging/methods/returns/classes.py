"""Fish grow at their own pace, so some are not in the length class that the curve gives them.

A class's rate is then a blend of its own and its neighbours'. The estimate stays that of the usual
model with sharp classes, and its interval reaches out by as much as that blend may have moved it.
"""

import numpy as np
from scipy.special import ndtr

from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.returns.fit import Fit
from tagging.methods.returns.quantities import Quantity

#: The SD between fish of the growth since release, as a share of that growth.
_GROWTH_CV = 0.2
#: The least SD (cm) of a fish's length about that of its group.
_LEAST_SD = 0.5


def widened(fit: Fit, found: list[Quantity], rows: list[Estimate]) -> list[Estimate]:
    """The rows of some quantities, with wider intervals for the rates by length class."""
    by_class: dict[str, list[int]] = {}
    for place, each in enumerate(found):
        if each.variable == "length_class" and rows[place].status not in UNKNOWN:
            by_class.setdefault(each.parameter, []).append(place)
    rows = list(rows)
    for places in by_class.values():
        lower_ends = [float(rows[place].index.split()[-1]) for place in places]
        classes = np.searchsorted(fit.options.length_classes or (), lower_ends, "right")
        values = np.array([rows[place].estimate for place in places])
        shares = _true_classes(fit)[np.ix_(classes, classes)]
        moved = np.sum(shares * (values - values[:, None]), axis=1)
        for place, shift in zip(places, moved, strict=True):
            row = rows[place]
            highest = 1 if row.unit == "proportion" else np.inf
            lower = np.clip(row.lower - shift, 0, row.lower)
            upper = np.clip(row.upper - shift, row.upper, highest)
            rows[place] = row._replace(lower=lower, upper=upper)
    return rows


def _true_classes(fit: Fit) -> np.ndarray:
    """Of the time that the model gives to each class (row), the share truly spent in each."""
    counts = fit.counts
    length = counts.column("length")
    at_release = counts.column("release_length")
    # A fish also grows within a step, which is given the length of its middle.
    within_step = np.diff(length, axis=1, prepend=at_release) ** 2 / 12
    sd = np.sqrt((_GROWTH_CV * (length - at_release)) ** 2 + within_step + _LEAST_SD**2)
    edges = np.array([0, *(fit.options.length_classes or ()), np.inf])
    chances = np.diff(ndtr((edges - length) / sd))
    time = fit.state.at_large.sum(axis=2, keepdims=True) * counts.duration * ~counts.mixing
    given = time * (counts.column("length_class") == edges[:-1])
    shares = np.tensordot(given, chances, ((0, 1), (0, 1)))
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-100)
