"""``tagging.fit_tag_return``."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tagging.io.dataset import Dataset
from tagging.io.tables import arrays
from tagging.methods.options import method
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.methods.tag_return import checks, tables
from tagging.methods.tag_return.answer import answer, description
from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, JIANG, candidates, check_blocks
from tagging.methods.tag_return.comparison import Comparison, compare
from tagging.methods.tag_return.data import Tags, prepare
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.random_effects import Preferred, preferred

_NAMES = {
    "F": "Fishing mortality F",
    "FA": "Catch and release FA",
    "M": "Natural mortality M",
    "Z": "Total mortality Z",
    "S": "Annual survival S",
    "f": "Recovery rate f",
    "F*": "F before mixing",
    "FA*": "FA before mixing",
    "Z_tag": "Loss rate of tags",
    "S_tag": "Annual survival of tags",
}
_RATES = (
    "Rates with 95% intervals: points are years, and bands are means over the years that they "
    "span. A hollow point is doubtful: see its status."
)
_RESIDUALS = "Left: residuals, red where more tags came back than expected. Right: all cohorts."


class Details(NamedTuple):
    """The fits behind a result."""

    tags: Tags
    preferred: Preferred
    #: The models fitted by maximum likelihood, by family, and the family of the preferred model.
    families: dict[str, Comparison]
    mortality: Comparison


def fit_all(tags: Tags, options: Options) -> Details:
    """The models asked for, and the preferred fit of the largest that has instantaneous rates."""
    matrix, aged = tags.yearly, tags.yearly.young is not None
    family = HOENIG if matrix.released_alive is None else JIANG
    rank = partial(
        compare,
        matrix=matrix,
        assumed=tags.assumed,
        c_hat=options.c_hat,
        minimum_expected=options.minimum_expected,
    )
    asked = candidates(options.models, options.blocks, (BROWNIE, family), aged)
    standard = candidates(None, options.blocks, [family], aged)
    check_blocks(
        options.blocks, asked if {m.family for m in asked} - {BROWNIE} else asked + standard
    )
    families = rank(asked)
    mortality = families.get(family) or families.get(HOENIG)
    if mortality is None:
        mortality = rank(standard)[family]
    best = preferred(mortality.headline.candidate, tags.timed, tags.assumed, options)
    return Details(tags, best, families, mortality)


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
    ``index`` is a mean over the years.

    >>> import tagging
    >>> returns = [[100, 50, 25], [-1, 100, 50], [-1, -1, 100]]
    >>> fit = tagging.fit_tag_return(returns, released=[1000, 1000, 1000], reporting=0.4)
    >>> round(fit.estimate("S", model="Sf").estimate, 3), round(fit.estimate("F").estimate, 2)
    (0.5, 0.35)
    """
    details = fit_all(tags := prepare(data, options), options)
    best, split = details.preferred, options.reporting is not None
    rows = tables.preferred(best, split)
    rows += [row for family in details.families.values() for row in tables.estimates(family)]
    if details.families.keys() != {BROWNIE}:
        given = {"group": "all", "model": "input", "method": "assumed", "unit": "proportion"}
        rates = zip(tags.timed.years, np.atleast_2d(tags.assumed.reporting_rate)[0], strict=True)
        rows += [{**given, "parameter": "reporting", "index": y, "estimate": r} for y, r in rates]
    found = [*checks.of_preferred(best, tags, options)]
    blocks = [r.span for r in best.rates.itertuples() if r.parameter == "M" and r.first < r.last]
    return Result(
        "Survival and mortality from tag returns",
        answer(best, options, found),
        rows,
        [*found, *checks.of_models(details.families, best, tags, options)],
        {
            **_exhibits(details, options),
            "returns": f"{data.source or ''} {description(tags, options)}".strip(),
        },
        names=_NAMES,
        index_name="Years",
        summary={"index": ["", *blocks], "parameter": [name for name in _NAMES if "*" not in name]},
        set_aside=tags.set_aside,
        details=details,
    )


def _exhibits(details: Details, options: Options) -> dict[str, Exhibit]:
    tags, best, families, mortality = details
    matrix, split, largest = tags.yearly, options.reporting is not None, mortality.headline
    symbols = [*best.candidate.changes] if split else ["S", "Z"]

    rate = float(np.mean(tags.assumed.reporting_rate)) if split else None
    points = 4 if options.quick else 8

    def reporting() -> Any:
        from tagging.methods.tag_return import plots

        return plots.reporting(checks.reporting_sensitivity(largest, tags.assumed, points), rate)

    alive = matrix.released_alive is not None
    exhibits: dict[str, Exhibit] = {
        "mortality" if split else "survival": Plot.of(
            "tag_return", "by_year", _RATES, best.rates, symbols
        ),
        "residuals": Plot.of("tag_return", "residuals", _RESIDUALS, [best.posterior]),
        "reporting": Plot(reporting, f"{largest.name} refitted at other reporting rates."),
        "recovery-matrix": Table(
            matrix.table,
            f"Tags returned{' from harvested fish' * alive}, by year of release and of return.",
        ),
        "released-alive": Table(partial(matrix.table, 1), "Tags cut from fish that were let go.")
        if alive
        else None,
        "cells": Table(partial(tables.residuals, [best.posterior]), "Returns by cell.", 2),
    }
    for name, family in (
        ("survival", families.get(BROWNIE)),
        ("mortality", families.get(mortality.family)),
    ):
        exhibits |= dict.fromkeys([f"{name}-models", f"{name}-rates"])
        if family is not None:
            exhibits[f"{name}-models"] = Table(
                partial(tables.ranking, family),
                f"The {family.family} models, with ĉ = {family.c_hat:.2f}. A low p is a poor fit.",
            )
            exhibits[f"{name}-rates"] = Table(
                partial(tables.rates, family, [family.headline]),
                f"The maximum-likelihood estimates of {family.headline.name}"
                + (", were every tag reported." if name == "mortality" and not split else "."),
                4,
            )
    return exhibits
