"""Mortality against the days left out, the plateau in it, and the fading excess of F."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.inference.intervals import quantile
from tagging.methods.estimates import Estimate
from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.mixing.options import Options
from tagging.methods.returns import options as general
from tagging.methods.returns import quantities
from tagging.methods.returns.counts import Counts, count
from tagging.methods.returns.fit import Fit, estimate
from tagging.methods.returns.model import FADING, Model
from tagging.methods.returns.records import Records

#: A column that is added to the releases. No user's column has a space in its name.
_MONTH = "month of release"
#: A period is tried while it leaves this many returns.
FEWEST_RETURNS = 30
#: Z has changed if it moves by over this share, and by over so many standard errors of the change.
_TOLERANCE = 0.05
_ERRORS = 3
#: A plateau lasts as long again as the period, and at least these days...
_SHORTEST_PLATEAU = 90
#: ...and at its end Z still has a standard error below this share of it.
_LARGEST_CV = 0.15
#: The steps after the longest period (days), and the span of the fading excess (years).
_LATE_STEP = 90
_SPAN = 0.25


def general_options(options: Options) -> general.Options:
    """The general model, with the options that it shares."""
    known = vars(general.Options())
    return general.Options(**{name: own for name, own in vars(options).items() if name in known})


def counted(records: Records, options: Options) -> tuple[Counts, np.ndarray]:
    """The returns in steps from one period to the next, and the days on which the steps turn."""
    followed = (records.end - records.releases["time"].min()) * DAYS_PER_MONTH
    late = np.arange(max(options.periods), round(followed) + 2 * _LATE_STEP, _LATE_STEP)
    days = np.unique([0, *options.periods, *late])
    steps = np.diff(days) / DAYS_PER_MONTH
    # A user's own release event may span several months.
    months = (records.releases["time"] // 1).astype(str)
    records = replace(records, releases=records.releases.assign(**{_MONTH: months}))
    return count(records, general_options(options), [_MONTH], steps), days


def _rows(fit: Fit, found: list[quantities.Quantity], group: str, model: str) -> list[Estimate]:
    return [
        row._replace(preferred=False, status=row.status if fit.converged else "not-converged")
        for row in quantities.rows(fit, found, group, model, "mle")
    ]


def by_period(counts: Counts, periods: np.ndarray, group: str) -> pd.DataFrame:
    """Z and F with ever more of the first returns taken off the releases, and not fitted."""
    rows = []
    fit = None
    for steps, period in enumerate(periods):
        if steps and counts.returned[:, steps:].sum() < FEWEST_RETURNS:
            break
        fit = estimate(Model(counts.with_mixing(mixing_steps=steps)), fit)
        _, fishing, total, *_ = quantities.quantities(fit)
        rows += [
            row._replace(index=period) for row in _rows(fit, [total, fishing], group, "by-period")
        ]
    table = pd.DataFrame(rows)
    # The limits are symmetric on the log scale.
    table["error"] = table["estimate"] * np.log(table["estimate"] / table["lower"]) / quantile()
    return table


def _changes(total: pd.DataFrame, period: int) -> bool:
    """Whether Z changes after a period. ``total`` has the rows of Z, by period.

    A later fit has some of the same returns, so the variance of the change is the difference of
    the two variances.
    """
    own, later = total.loc[period], total.loc[period:]
    change = abs(later["estimate"] - own["estimate"])
    error = np.sqrt(abs(later["error"] ** 2 - own["error"] ** 2))
    return any((change > _TOLERANCE * own["estimate"]) & (change > _ERRORS * error))


def plateaus(total: pd.DataFrame) -> Iterator[tuple[float, int]]:
    """Each period after which Z is seen to stay level, with the day to which it is seen."""
    precise = (total["status"] == "ok") & (total["error"] < _LARGEST_CV * total["estimate"])
    for period in total.index[precise]:
        ends = precise.loc[period + max(period, _SHORTEST_PLATEAU) :]
        if ends.head(1).any() and not _changes(total, period):
            yield period, ends.index[0]


def excess(counts: Counts, days: np.ndarray, group: str) -> list[Estimate]:
    """F over that on fish that have mixed, in the steps that start on these days."""
    fit = estimate(Model(counts.with_mixing(mixing="fade"), "~ 0 + " + FADING.format(_SPAN)))
    found = quantities.quantities(fit, hidden=["at_liberty"])[:3]
    rate = fit.model.rates["excess"]
    values = rate.values(fit.state.coefficients)
    gradients = np.zeros((len(values), len(fit.model.names)))
    gradients[:, rate.columns] = rate.slopes(fit.state.coefficients)
    first = counts.groups["time"].argmin()
    for day, level in zip(days, rate.index[first, :, 0], strict=False):
        found.append(quantities.Quantity("F_excess", str(day), values[level], gradients[level]))
    return _rows(fit, found, group, "fading")
