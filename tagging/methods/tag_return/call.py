"""``tagging.fit_tag_return``."""

from functools import partial
from typing import Any

import numpy as np

from tagging.io.dataset import Dataset
from tagging.io.tables import arrays
from tagging.methods import estimates
from tagging.methods.checks import about, judged
from tagging.methods.estimates import Estimate
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.tag_return import answer, checks, fish, tables
from tagging.methods.tag_return.candidates import (
    BROWNIE,
    HOENIG,
    JIANG,
    NAMES,
    candidates,
    check_blocks,
)
from tagging.methods.tag_return.comparison import Comparison, compare
from tagging.methods.tag_return.data import Tags, prepare
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.preferred import preferred

#: The tables that only some data and models have.
_OPTIONAL = (
    "released-alive",
    "survival-models",
    "survival-rates",
    "mortality-models",
    "mortality-rates",
)


def fit_plain(tags: Tags, options: Options) -> tuple[dict[str, Comparison], Comparison]:
    """The models asked for, by family; and a family of instantaneous rates, asked for or not."""
    matrix = tags.yearly
    family = JIANG if matrix.some_let_go else HOENIG
    asked = candidates(options.models, options.blocks, (BROWNIE, family), matrix.aged)
    added = []
    if all(model.family == BROWNIE for model in asked):
        added = candidates(None, options.blocks, [family], matrix.aged)
    check_blocks(options.blocks, asked + added)
    families = compare(asked + added, matrix, tags.assumed, options.c_hat, options.minimum_expected)
    if added:
        return families, families.pop(family)
    return families, families.get(family) or families[HOENIG]


@method(
    Options,
    ["recovery-matrix", "fish"],
    ["release_date", ("recapture_date", "days_at_liberty")],
    prepare=lambda data, options: arrays.framed(data, options.released),
)
def fit_tag_return(data: Dataset, options: Options) -> Result:
    """Survival, and fishing and natural mortality, from the tags returned in each year.

    The data are a table of fish, or a recovery matrix as tables or as an array with a row for each
    year of release. They choose the models: Brownie's and Hoenig's, Jiang's where some fish were
    released alive, and those by age where there are young and adults. A preferred row with no
    ``index`` is a mean over the years. Given fish, the preferred rates are those of
    ``fit_programme``, which allows for their areas, lengths and taggers, and a mean is over their
    time at liberty.

    >>> import tagging
    >>> returns = [[100, 50, 25], [-1, 100, 50], [-1, -1, 100]]
    >>> fit = tagging.fit_tag_return(returns, released=[1000, 1000, 1000], reporting=0.4)
    >>> round(fit.estimate("S", model="Sf").estimate, 3), round(fit.estimate("F").estimate, 2)
    (0.5, 0.35)
    """
    tags = prepare(data, options)
    families, mortality = fit_plain(tags, options)
    largest = mortality.headline
    symbols = [*largest.candidate.changes]
    best = preferred(largest.candidate, tags, options)
    posterior = best.posterior
    programme = fish.as_programme(data, tags, options)
    assumed = answer.assumptions(tags, options)
    exhibits: Exhibits = dict.fromkeys(_OPTIONAL)
    rows = []
    left_out = ""
    if best.unmixed:
        left_out = "the slow mixing that was found, unless non_mixing is set to 1"
    quoted = None if fish.need_a_matrix(tags, options) else programme
    if quoted:
        rates, found = fish.preferred(quoted, tags.timed.years)
        notes, methods = quoted.answer[1:], quoted._part("_methods")
        if quoted.estimate("Z", method="one-pool").status != "ok":
            left_out = "terms that change the preferred estimates"
            best.rates["status"] = best.rates.status.replace("ok", "poor-fit")
        rows = tables.rows(best.rates)
    else:
        rates = best.rates
        found = [*checks.of_preferred(best, tags, options), *fish.alike(programme)]
        notes, methods = [answer.of_reporting(options)], [answer.method(best), assumed]
    split = "F" in set(rates.parameter)
    # Tags cut from live fish cannot be told from deaths, unless reporting is known.
    suffix = "_tag" if "FA" in symbols and not split else ""
    rows += tables.rows(rates, parameter=rates.parameter + suffix, preferred=True)

    sizes = {"c_hat": posterior.c_hat, "cohort_sd": posterior.cohort_sd}
    if options.reporting and largest.candidate.changes["M"] == ():
        sizes["probability_M_changes"] = posterior.drift
    rows += estimates.of_values(sizes, "all", best.rates.model[0], "laplace")
    if not split:
        # The rates that need a reporting rate are there, but empty.
        rows += [
            Estimate(
                "all",
                rates.model[0],
                rates.method[0],
                symbol,
                np.nan,
                unit="per year",
                preferred=True,
            )
            for symbol in symbols
        ]
    if families.keys() != {BROWNIE}:
        rows += [
            Estimate("all", "input", "assumed", "reporting", rate, unit="proportion", index=year)
            for year, rate in zip(
                tags.timed.years, np.ravel(tags.assumed.reporting_rate), strict=False
            )
        ]
    for family in families.values():
        doubts = [*checks.doubts(family, left_out, tags, options)]
        own = tables.estimates(family)
        rows += estimates.each(judged(estimates.table(own), doubts)) if doubts else own
        if family.family in (BROWNIE, mortality.family):
            exhibits |= _of_family(family, "".join(f" {doubt.detail}" for doubt in doubts))
    if tags.yearly.some_let_go:
        exhibits["released-alive"] = Table(
            partial(tags.yearly.table, 1), "Tags cut from fish that were let go."
        )

    def reporting() -> Any:
        from tagging.methods.tag_return import plots

        refits = checks.reporting_sensitivity(largest, tags.assumed, 4 if options.quick else 8)
        return plots.reporting(refits, options.reporting and np.mean(tags.assumed.reporting_rate))

    main, shown = ("mortality", symbols) if split else ("survival", ["S", "Z"])
    blocks = rates.query("parameter == 'M' and first < last")["index"]
    return Result(
        "Survival and mortality from tag returns",
        partial(answer.answer, rates, notes),
        rows,
        [*checks.of_input(tags, split), *about(found, "", preferred=True)],
        lambda result: {
            main: Plot.of(
                "tag_return",
                "by_year",
                "Rates with 95% intervals: points are years, and bands are means over the years "
                "that they span. A hollow point is doubtful: see its status.",
                rates,
                shown,
            ),
            "residuals": Plot.of(
                "tag_return",
                "residuals",
                "Left: residuals, red where more tags came back than expected. Right: all cohorts.",
                [posterior],
            ),
            "reporting": Plot(reporting, f"{largest.name} refitted at other reporting rates."),
            "recovery-matrix": Table(
                tags.yearly.table,
                "Tags returned from fish that were kept, by year of release and of return.",
            ),
            **exhibits,
            "terms": quoted._exhibits["terms"] if quoted else None,
            "cells": Table(partial(tables.residuals, [posterior]), "Returns by cell.", 2),
            "returns": f"{data.source or ''} {answer.description(tags)} {assumed}".strip(),
        },
        names=NAMES,
        index_name="Years",
        summary={"index": ["", *blocks], "parameter": [name for name in NAMES if "*" not in name]},
        set_aside=tags.set_aside,
        methods=methods,
        details=best,
    )


def _of_family(family: Comparison, doubts: str) -> dict[str, Table]:
    """A family's ranking, and the rates of its largest model."""
    name = "survival" if family.family == BROWNIE else "mortality"
    return {
        f"{name}-models": Table(
            partial(tables.ranking, family),
            f"The {family.family} models, with ĉ = {family.c_hat:.2f}. "
            f"A low p is a poor fit.{doubts}",
        ),
        f"{name}-rates": Table(
            partial(tables.rates, family, [family.headline]),
            f"The maximum-likelihood estimates of {family.headline.name}.{doubts}",
            digits=4,
        ),
    }
