"""Abundance in each season, from the tags that should still be at large."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, expit, logit, ndtri

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.abundance.data import seasons
from tagging.methods.abundance.options import Options
from tagging.methods.estimates import Estimate, maker
from tagging.models.abundance import chapman, tags_at_large

#: Evenly spread quantiles: of the recaptures expected, and of the normal error in reporting.
_LEVELS = np.arange(0.5, 1000) / 1000
_ERRORS = ndtri(np.arange(0.5, 101) / 101)


class Seasonal(NamedTuple):
    """The counts behind the estimates."""

    #: By season: ``released``, ``scanned``, ``catch``, ``tags`` at large, the recaptures ``found``
    #: that count, and N's ``estimate`` where there is one.
    table: pd.DataFrame
    #: By release season and season.
    at_large: np.ndarray
    counted: np.ndarray
    #: The recaptures in their own season of release, which do not count.
    early: float
    rows: list[Estimate]


def by_season(data: Dataset, options: Options) -> Seasonal:
    """Chapman's estimate, with limits from the recaptures and the reporting rate together."""
    table, recaptured = seasons(data)
    released, scanned = table[["released", "scanned"]].to_numpy().T
    errors = options.reporting_sd * _ERRORS if options.reporting_sd else np.zeros(1)
    reporting = expit(logit(options.reporting or 1.0) + errors)
    middle = len(errors) // 2
    # Tags also leave unreported, and in the part of the catch that is not scanned.
    raising = (table.catch / scanned.clip(1)).fillna(1).to_numpy()
    mixed = np.triu(np.ones_like(recaptured), not options.same_season)
    at_large = mixed * tags_at_large(
        table.index,
        entering=released * (1 - options.tagging_mortality) * options.initial_retention,
        loss_rate=(options.natural_mortality or 0) + options.shedding_rate,
        removed=recaptured * raising / reporting[:, None, None],
    )
    counted = recaptured * mixed
    tags, found = at_large.sum(axis=1).clip(0), counted.sum(axis=0)
    trials = np.minimum(scanned, released @ mixed)
    if not found @ trials:
        text = (
            f"{data.name}: no fish was recaptured after the season of its release, so abundance "
            "cannot be estimated."
        )
        if recaptured.any():
            text += " If tags mix before their own season's fishing, set same_season to true."
        raise InputError(text)
    for season in table.index[tags[middle] < found]:
        raise InputError(
            f"{data.name}, season {season}: more tags were recaptured than can be at large. The "
            "mortality, shedding or non-reporting that was given is too high."
        )
    row = maker("all", "seasonal-chapman", "closed-form", preferred=True)
    rows = []
    for place in np.flatnonzero(trials):
        season = table.index[place]
        seen, searched = found[place], scanned[place] * reporting
        missed = max(trials[place] - seen, 0)
        expected = trials[place] * betaincinv(seen + 0.5, missed + 0.5, _LEVELS)
        sizes = np.outer(tags[:, place] * searched, 1 / expected)
        lower, upper = np.quantile(sizes, [0.025, 0.975])
        size = chapman(tags[middle, place], searched[middle], seen)
        limits = np.array([size, min(max(lower, 1), size), max(upper, size) if seen else np.inf])
        table.loc[season, "estimate"] = size
        rows.append(row("N", limits, unit="fish", index=season))
        if (catch := table.catch[season]) > 0:
            rows.append(row("harvest_rate", np.minimum(catch / limits[[0, 2, 1]], 1), index=season))
    table = table.assign(tags=at_large[middle].sum(axis=0).round(), found=found)
    return Seasonal(table, at_large[middle], counted, np.sum(recaptured - counted), rows)
