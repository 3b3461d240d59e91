"""Fit the Brownie-Petersen model, and assemble the result."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import answer, checks, data, plots, summaries, tables, trends
from tagging.methods.brownie_petersen.fit import PREFERRED, Fitted, chain_name, fit_all
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.predictive import Predictions, predict
from tagging.methods.brownie_petersen.records import NO_SELECTIVITY
from tagging.methods.result import Exhibit, Plot, Result, Table

_SUMMARY_ROWS = 12
_NAMES = {
    "M": "M",
    "M_trend": "Change of M with age",
    "M_refit": "M",
    "probability_M_falls": "Chance that M falls with age",
    "F": "Fishing mortality",
}


def _of_data(fitted: Fitted) -> dict[str, Exhibit]:
    programme, aged = fitted.programme, fitted.programme.aged
    given = {name: fit.layout for name, fit in fitted.main.items()}
    used = {name: fit.layout for name, fit in fitted.preferred.items()}
    keys = {name: key for name, key in aged.keys.items() if name in given}
    return {
        "data": Table(tables.data(given), "The tags, and what became of each recovery."),
        "ageing": " ".join(aged.notes),
        "species-corrections": None
        if aged.corrections is None
        else Table(aged.corrections, "Fish as recorded, and as corrected for mistaken species."),
        "growth": Plot(partial(plots.growth, programme), "The growth curves that define age.")
        if any(stock.growth for stock in programme.stocks)
        else None,
        "age-length-keys": Plot(partial(plots.age_length_keys, keys), "Age-length keys.")
        if keys
        else None,
        "selectivity": Plot(
            partial(plots.selectivity, used, given),
            "Selectivity. Where it was smoothed, a faint line shows it as given.",
        ),
    }


def _of_preferred(fitted: Fitted, predictions: Mapping[str, Predictions]) -> dict[str, Exhibit]:
    fits = fitted.preferred
    return {
        "mortality-at-age": Plot(
            partial(plots.mortality, fits, fitted.programme, fitted.main),
            "Natural mortality (M) at age, with 95% intervals.",
        ),
        "age-bands": Table(
            tables.bands(fits, fitted.other_mixing),
            "M in every band, with the returned tags that were at liberty in it. Effective tags "
            "allow for overdispersion.",
            2,
        ),
        "adjustments": Table(tables.adjustments(fits), "What the preferred fit allows for.", 2),
        "fishing-mortality": Plot(
            partial(plots.fishing, fits), "F on each fleet's most selected age, with 95% intervals."
        ),
        "reporting": Plot(partial(plots.reporting, fits), "Reporting rates, with 95% intervals.")
        if any(len(summaries.reporting(fit)) for fit in fits.values())
        else None,
        "returns": Plot(
            partial(plots.predictions, predictions),
            "Tags returned by fleet and time at liberty, against replicates from the fit.",
        ),
        "modes": Table(
            pd.DataFrame(tables.modes(fits).items(), columns=["Band", "M (per year)"]),
            "M at the posterior mode, which is the same on every processor.",
        ),
        "preferred-parameters": Table(tables.parameters(fits), "The preferred fit's parameters."),
    }


def _of_main(fitted: Fitted) -> dict[str, Exhibit]:
    fits, refits = fitted.main, fitted.refits
    refitted = any(each.fits for each in refits.values())
    differences = trends.differences(trends.for_species(fits, refits)[1])
    return {
        "natural-mortality": Table(tables.mortality(fits), "M in the unadjusted fit."),
        "parameters": Table(tables.parameters(fits), "The unadjusted fit's parameters."),
        "refits": Plot(partial(plots.sensitivity, fits, refits), "M in each refit, with intervals.")
        if refitted
        else None,
        "sensitivity": Table(
            tables.sensitivity(fits, refits),
            "Mean M per year in each refit. A † marks a value near a limit of its prior, or hardly "
            "informed by the data.",
        )
        if refitted
        else None,
        "species-differences": Table(differences, "Differences in M at the youngest ages.")
        if len(differences)
        else None,
    }


def fit(dataset: Dataset, options: Options) -> Result:
    """Natural mortality at age, from the five tables of one or more species."""
    fitted = fit_all(data.programme(dataset, options), options)
    predicted, unadjusted = (
        {name: predict(each, options.seed) for name, each in fits.items()}
        for fits in (fitted.preferred, fitted.main)
    )
    names, own = list(fitted.main), dataset.source is None
    aside = pd.concat(each.layout.records.set_aside for each in fitted.main.values())
    return Result(
        "Natural mortality at age",
        answer.answer(fitted.preferred, fitted.other_mixing, options.other_mixing_quarters),
        [
            *tables.preferred_estimates(fitted.preferred),
            *tables.unadjusted_estimates(fitted.main, fitted.refits, unadjusted),
        ],
        [
            *checks.of_preferred(fitted, predicted),
            *checks.of_data(fitted, data.without_loss(options, names * own), own),
            *checks.of_main(fitted, unadjusted),
        ],
        _of_preferred(fitted, predicted) | _of_data(fitted) | _of_main(fitted),
        names=_NAMES,
        index_name="From age",
        summary={
            "parameter": "M",
            "index": answer.best_ages(fitted.preferred)[: max(_SUMMARY_ROWS // len(names), 1)],
        },
        # The preferred fit uses the catch of fleets that have no selectivity.
        set_aside=aside[aside["reason"] != NO_SELECTIVITY] if own else None,
        chains={
            chain_name(name, names) + suffix: each.inference_data
            for suffix, fits in (("", fitted.main), (f"-{PREFERRED}", fitted.preferred))
            for name, each in fits.items()
        },
        details=fitted,
    )
