"""Fit the Brownie-Petersen model, and assemble the result."""

from functools import partial
from typing import Any

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import answer, checks, data, summaries, tables, trends
from tagging.methods.brownie_petersen.fit import INDEPENDENT, PREFERRED, chain_name, fit_all
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.predictive import Predicted, predict
from tagging.methods.brownie_petersen.records import NO_SELECTIVITY
from tagging.methods.result import Exhibits, Plot, Result, Table

_SUMMARY_ROWS = 12
_CHAINS = ("", f"-{PREFERRED}", f"-{INDEPENDENT}")
_NAMES = {
    "M": "M",
    "M_trend": "Change of M with age",
    "M_refit": "M",
    "probability_M_falls": "Chance that M falls with age",
    "F": "Fishing mortality",
}
_plot = partial(Plot.of, "brownie_petersen")


def _exhibits(predictions: Predicted, result: Result) -> Exhibits:
    programme, preferred, main, unadjusted_refits = result.details
    aged = programme.aged
    keys = {name: key for name, key in aged.keys.items() if name in main}
    given = {name: fit.layout for name, fit in main.items()}
    used = {name: fit.layout for name, fit in preferred.items()}
    first = {name: fit.sources[0] for name, fit in preferred.items()}
    refits = {name: fit.refits for name, fit in preferred.items()}
    differences = trends.differences(preferred).assign(Fit=PREFERRED)
    return {
        "mortality-at-age": _plot(
            "mortality",
            "Natural mortality at each age, with its 95% interval.",
            preferred,
            programme,
            result,
        ),
        "natural-mortality": Table(
            partial(tables.bands, result, in_full=False), "M at age in the preferred fit."
        ),
        "age-bands": Table(
            partial(tables.bands, result, in_full=True),
            "M in every band, with the returned tags that were at liberty in it. Effective tags "
            "allow for overdispersion.",
            2,
        ),
        "access": Table(
            partial(tables.parameters, first, "ratio"),
            "How tagged fish differ from the rest in the preferred fit: each fleet's access to "
            "them, the factor on F soon after release, and their survival of tagging.",
        ),
        "adjustments": Table(tables.adjustments(used), "What the pilot fits added.", 2),
        "fishing-mortality": _plot(
            "fishing", "F on each fleet's most selected age, with 95% intervals.", first
        ),
        "reporting": _plot("reporting", "Reporting rates, with 95% intervals.", first)
        if any(layout.reporting_sd.any() for layout in used.values())
        else None,
        "returns": _plot(
            "predictions",
            "Tags returned by fleet and time at liberty, against replicates from the fit.",
            predictions,
        ),
        "refits": _plot("sensitivity", "The preferred M in each refit.", preferred, refits),
        "sensitivity": Table(
            partial(tables.sensitivity, preferred, refits),
            "The preferred M per year in each refit. The table age-bands gives each age's status.",
        ),
        "species-differences": Table(differences, "Differences in M at the youngest ages.")
        if len(differences)
        else None,
        "modes": Table(
            pd.DataFrame(tables.modes(first).items(), columns=["Band", "Preferred M (per year)"]),
            "M at the posterior mode, with normal limits. These are the same on every processor.",
        ),
        "preferred-parameters": Table(
            partial(tables.parameters, first), "The preferred fit's parameters."
        ),
        "unadjusted-mortality": Table(
            partial(tables.mortality, main), "M in the unadjusted fit, which is not to be quoted."
        ),
        "unadjusted-refits": Table(
            partial(tables.sensitivity, main, unadjusted_refits), "The unadjusted M in each refit."
        ),
        "parameters": Table(partial(tables.parameters, main), "The unadjusted fit's parameters."),
        "data": Table(tables.data(given), "The tags, and what became of each recovery."),
        "ageing": " ".join(aged.notes),
        "species-corrections": None
        if aged.corrections is None
        else Table(aged.corrections, "Fish as recorded, and as corrected for mistaken species."),
        "growth": _plot("growth", "The growth curves that define age.", programme)
        if any(stock.growth for stock in programme.stocks)
        else None,
        "age-length-keys": _plot("age_length_keys", "Age-length keys.", keys) if keys else None,
        "selectivity": _plot(
            "selectivity",
            "Selectivity. Where it was smoothed, a faint line shows it as given.",
            used,
            given,
        ),
    }


def fit(dataset: Dataset, options: Options) -> Result:
    """Natural mortality at age, from the five tables of one or more species."""
    fitted = fit_all(data.programme(dataset, options), options)
    names = list(fitted.main)
    own = dataset.source is None
    bands = summaries.stacked(fitted.preferred, summaries.bands)
    predicted = {}
    unadjusted = {}
    rows: list[Any] = []
    chains = {}
    for name, main in fitted.main.items():
        preferred = fitted.preferred[name]
        predicted[name] = predict(preferred.sources[0], options.seed)
        unadjusted[name] = predict(main, options.seed)
        rows += tables.preferred_estimates(name, preferred)
        for suffix, each in zip(_CHAINS, (main, *preferred.sources), strict=False):
            chains[chain_name(name, names) + suffix] = each.inference_data
    rows += tables.difference_estimates(PREFERRED, fitted.preferred)
    rows += tables.unadjusted_estimates(fitted.main, fitted.refits, unadjusted)
    aside = pd.concat(each.layout.records.set_aside for each in fitted.main.values())
    return Result(
        "Natural mortality at age",
        partial(answer.answer, bands),
        rows,
        checks.every(fitted, predicted, unadjusted, own),
        partial(_exhibits, predicted),
        names=_NAMES,
        index_name="Age band",
        summary={
            "parameter": "M",
            "index": answer.best_ages(bands)[: max(_SUMMARY_ROWS // len(names), 1)],
        },
        # The preferred fit uses the catch of fleets that have no selectivity.
        set_aside=aside[aside["reason"] != NO_SELECTIVITY] if own else None,
        chains=chains,
        methods=answer.methods(fitted.programme.stocks[0].settings),
        details=fitted,
    )
