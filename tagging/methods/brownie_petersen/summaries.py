"""What a posterior says of M and of reporting, and how much of that is owed to the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen.fit import MAIN, AnyFits, Preferred, Refits
from tagging.methods.brownie_petersen.posterior import Posterior, ends
from tagging.methods.brownie_petersen.settings import QUARTERS
from tagging.models.brownie_petersen import TINY, Array

DATA = "data"
BOUND = "a bound"
ORDER = "the ordering"
PRIOR = "the prior"
#: The fewest returned tags, each counted as 1 over its variance inflation, that make an estimate.
FEWEST_TAGS = 10

# The mean of a normal cut off 1.3 standard deviations from its centre is this far from the cut.
_PRESSED = 1.75
_UNINFORMED = 0.6
_PRIOR_DRAWS = 20_000
#: At this SD of log M, a 95% interval spans a factor of 7.
_WIDEST_LOG_SD = 0.5
_MOST_CARRIED = 0.5


def _pressed(gap: Array) -> Array:
    return gap.mean(axis=0) < _PRESSED * gap.std(axis=0)


def stacked(fits: AnyFits, rows_of: Callable[..., Any], by: str = "group") -> pd.DataFrame:
    """The rows of several fits in one table, with their names in the column ``by``."""
    tables = (rows_of(fit).assign(**{by: name}, kind=fit.layout.kind) for name, fit in fits.items())
    return pd.concat(tables, ignore_index=True)


def at_age(fit: Any) -> pd.DataFrame:
    """M per year by age band: a preferred fit's median, or an unadjusted fit's mean."""
    table = pd.DataFrame(fit.layout.band_spans, columns=["start", "end"])
    table = table.assign(age=fit.layout.band_ages, **ends(fit.natural_mortality))
    if fit.layout.unmixed:
        table["estimate"] = np.median(fit.natural_mortality, axis=0)
    return table


def with_refits(fit: Any, refits: Refits) -> pd.DataFrame:
    """The same for a fit, whose ``change`` is ``main``, and for each of its refits."""
    table = stacked({MAIN: fit} | refits.fits, at_age, "change")
    return table.assign(label=table["change"].map({MAIN: "None"} | refits.labels))


def bands(preferred: Preferred) -> pd.DataFrame:
    """The preferred M by age band, with what it rests on and its status.

    ``tags`` are the returned tags that were at liberty in the band, and ``independent`` as many
    independent ones. ``carried`` is the share of an error in the M of an assessment that supplied
    the catch that passes into the estimate. The prior drives a band where that is over half, or
    where the interval spans more than a factor of 7.
    """
    layout = preferred.layout
    at_liberty = layout.bands[layout.cohort] * (layout.at_liberty >= 0)[:, :, None]
    tags = np.einsum("gft,gtb->bg", layout.recovered, at_liberty.cumsum(axis=1) > 0)
    independent = tags @ (1 / layout.split_inflation)

    first = preferred.sources[0]
    errors = layout.model.effects(first.rates).catch_error
    together = (first.rates.natural_mortality - first.mean.natural_mortality) * errors
    carried = -together.mean(axis=0) / (layout.unmixed.catch_error_sd**2 + TINY)
    log = np.log(preferred.natural_mortality / QUARTERS)
    causes = {
        "few-tags": independent < FEWEST_TAGS,
        "prior-driven": (carried > _MOST_CARRIED) | (log.std(axis=0) > _WIDEST_LOG_SD),
        "on-bound": _pressed(log - np.log(layout.lowest + TINY))
        | _pressed(np.log(layout.highest) - log),
    }
    status = np.select(list(causes.values()), list(causes), "ok")
    return at_age(preferred).assign(
        tags=tags.sum(axis=1), independent=independent, carried=carried, status=status
    )


def mortality(posterior: Posterior) -> pd.DataFrame:
    """M per year by age band under the uniform priors, and what decided it.

    That is a bound or the ordering where the posterior piles up against it, and the prior where
    the posterior is nearly as wide.
    """
    layout = posterior.layout
    random = np.random.default_rng(0)
    prior: list[Array] = []
    for lowest, highest, ordered in zip(layout.lowest, layout.highest, layout.ordered, strict=True):
        prior.append(random.uniform(lowest, prior[-1] if ordered else highest, _PRIOR_DRAWS))
    draws = posterior.rates.natural_mortality
    below_previous = layout.ordered & _pressed(np.roll(draws, 1, axis=1) - draws)
    causes = {
        PRIOR: draws.std(axis=0) > _UNINFORMED * np.std(prior, axis=1),
        BOUND: _pressed(draws - layout.lowest) | _pressed(layout.highest - draws),
        ORDER: below_previous | np.roll(below_previous, -1),
    }
    return at_age(posterior).assign(decided_by=np.select(list(causes.values()), list(causes), DATA))


def reporting(posterior: Posterior) -> pd.DataFrame:
    """Each outside estimate (rate, sd) beside its posterior, and their distance in its SDs."""
    table = posterior.layout.records.reporting.assign(**ends(posterior.rates.reporting_rate))
    table["shift"] = (table["estimate"] - table["rate"]) / table["sd"]
    return table[table["sd"] > 0]


def slopes(fit: Any, used: Any) -> Array:
    """Draws of the slope of a straight line through M in some bands, per year and year of age."""
    middle = fit.layout.band_spans[used].mean(axis=1)
    return np.polyfit(middle, fit.natural_mortality[:, used].T, 1)[0]


def decline(posterior: Posterior) -> dict[str, float]:
    """The probabilities that M's straight-line trend with age is downward, that it falls at most
    steps from one band to the next, and that it falls at every step.

    Bands that the prior decides are left out; with fewer than two left, nothing is returned.
    """
    informed = mortality(posterior)["decided_by"] != PRIOR
    if informed.sum() < 2:
        return {}
    falls = (np.diff(posterior.natural_mortality[:, informed]) < 0).mean(axis=1)
    return {
        "trend": np.mean(slopes(posterior, informed) < 0),
        "most": np.mean(falls > 0.5),
        "every": np.mean(falls == 1),
    }
