"""The rates to quote from a recovery matrix, with their intervals."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from tagging.inference.intervals import quantile
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import WHOLE, Tags
from tagging.methods.tag_return.fit import runs, span
from tagging.methods.tag_return.layout import Layout, block_numbers
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.random_effects import WIDE_SD, Posterior, posterior

#: M is reported by year once a drift is this probable.
_EVIDENT = 0.9
#: Below this p-value, the year of release gets capture rates of its own.
MIXING = 0.01
#: The test of mixing is made only if the log of its factor has a standard error below this.
_TESTABLE = 1.0
#: A rate whose SD per year is above this is not determined.
_UNKNOWN = 0.5
_UNDETERMINED = (np.nan, np.nan, np.nan, "not-identifiable")
_COLUMNS = ["group", "parameter", "index", "estimate", "lower", "upper", "status", "first", "last"]


class Preferred(NamedTuple):
    """The rates to quote, and the fit behind them."""

    posterior: Posterior
    #: Estimates, with the ``first`` and ``last`` year that each spans.
    rates: pd.DataFrame
    #: Whether M is reported by year because it evidently changes.
    drifts: bool
    #: A factor on the returns in the year of release, and its p-value, where it can be tested.
    mixing: tuple[float, float] | None
    #: Whether that test gave the year of release capture rates of its own.
    unmixed: bool


def preferred(candidate: Candidate, tags: Tags, options: Options) -> Preferred:
    """The model with its random effects, and with a year of non-mixing if the tags show one.

    With no reporting rate, M takes up the unreported catch. It is then free in each year in which F
    is, and only their sum is estimated.
    """
    changes, assumed = candidate.changes, tags.assumed
    free = changes["M"] is None or (not options.reporting and changes["F"] is None)
    blocks = None if free else block_numbers(tags.timed.years, changes["M"])
    yearly = candidate._replace(changes={**changes, "M": None})
    if not options.reporting:
        assumed = assumed._replace(hooking_mortality=1.0)

    def fitted(first_year_sd: float = 0.0, **changed: Any) -> Posterior:
        layout = Layout(yearly, tags.timed, assumed._replace(**changed))
        return posterior(layout, blocks, options.c_hat, first_year_sd)

    mixing, unmixed = None, False
    if not assumed.non_mixing:
        # The variances are judged with this factor free, or slow mixing would pass for schooling.
        wide = fitted(WIDE_SD)
        excess, error = wide.first_year
        if wide.converged and error < _TESTABLE:
            mixing = np.exp(excess), 2 * ndtr(-abs(excess) / error)
            # The young are seen only in their year of release, so they would have no mixed rates.
            unmixed = mixing[1] < MIXING and not candidate.by_age
    if unmixed:
        assumed = assumed._replace(non_mixing=1.0)

    fits = [fitted()]
    if options.reporting and options.reporting_sd:
        reach = quantile() * options.reporting_sd
        for shift in -reach, reach:
            fits.append(fitted(reporting_rate=expit(logit(assumed.reporting_rate) + shift)))
    best = replace(fits[0], converged=all(fit.converged for fit in fits))
    drifts = bool(options.reporting) and best.drift > _EVIDENT
    periods = best.layout if free or drifts else Layout(candidate, tags.timed, assumed)
    rates = _rates(periods, fits, free)
    rates = with_survival(rates if options.reporting else rates.query("parameter == 'Z'"))
    rates = rates.assign(model=f"{candidate.name} with random effects", method="laplace")
    return Preferred(best, rates, drifts, mixing, unmixed)


def with_survival(rates: pd.DataFrame) -> pd.DataFrame:
    """The rates, and for each Z the annual survival."""
    survival = rates[rates.parameter == "Z"].assign(parameter="S")
    survival[["estimate", "lower", "upper"]] = np.exp(-survival[["estimate", "upper", "lower"]])
    return pd.concat([rates, survival], ignore_index=True)


def _rates(periods: Layout, fits: list[Posterior], free: bool) -> pd.DataFrame:
    """Each rate in each of its periods and as a mean. The later fits bracket the reporting rate."""
    layout, matrix = fits[0].layout, periods.matrix
    years, last_release = matrix.years, matrix.release_years.max()
    # A free M is known only from one release to the next.
    known = (years < last_release) | (not free)
    # Means leave out a part of a year, and the years after tagging, whose rates are extrapolated.
    core = known & ((years <= last_release) | (layout.candidate.changes["F"] is not None))
    core[-1] &= layout.assumed.fished_by(matrix.end) >= WHOLE
    rows = []
    for (group, symbol), weights in layout.rates.items():
        parts = [run for run in runs(periods.rates[group, symbol]) if known[run].any()]
        spans = {span(years[run]): run for run in parts if len(parts) > 1}
        # An M in blocks has no mean over them.
        if symbol != "M" or not spans or periods is layout:
            variances = np.sum(weights @ fits[0].covariance * weights, axis=1)
            chosen = core & (variances < _UNKNOWN**2)
            if not (free and chosen.any()):
                chosen = core & ~np.isnan(variances)
            spans = {"": np.flatnonzero(chosen).tolist(), **spans}
        for index, run in spans.items():
            if run:
                found = _interval(np.nanmean(weights[run], axis=0), fits, symbol.startswith("F"))
                rows.append((group, symbol, index, *found, *years[run][[0, -1]]))
            elif symbol == "Z":
                # Mixing has taken up every year that could tell.
                rows.append((group, symbol, index, *_UNDETERMINED, *years[[0, -1]]))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _interval(
    weights: np.ndarray, fits: list[Posterior], logarithmic: bool
) -> tuple[float, float, float, str]:
    """An estimate, its limits and status. The reporting rate's error is added in quadrature."""
    values = np.array([weights @ fit.values for fit in fits])
    estimate = values[0]
    error = np.sqrt(weights @ fits[0].covariance @ weights)
    margin = quantile(fits[0].freedom) * error
    status = "ok" if estimate > 0 else "on-bound"
    if error > _UNKNOWN * max(estimate, 1):
        status = "not-identifiable"
    ends = np.array([values.min(), values.max()])
    if logarithmic:
        below, above = np.exp(np.hypot(margin / estimate, np.log(ends / estimate)))
        return estimate, estimate / below, estimate * above, status
    below, above = np.hypot(margin, ends - estimate)
    # A rate below 0 is reported as 0, with an upper limit that still shows its error.
    return max(estimate, 0), max(estimate - below, 0), max(estimate + above, margin / 2), status
