"""``fit_returns``."""

from collections import Counter
from functools import partial

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.methods.describe.call import describe
from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.returns import answer, checks, classes, quantities, records, tables
from tagging.methods.returns.fit import Fit, estimate, fitted
from tagging.methods.returns.model import Model
from tagging.methods.returns.options import Options
from tagging.methods.returns.rates import SHARES

NAMES = {
    "M": "Natural mortality M",
    "F": "Fishing mortality F",
    "Z": "Total mortality Z",
    "F_excess": "F while mixing, over F",
    "reporting": "Reporting rate",
    "tagging_survival": "Survival of tagging",
    "alpha": "Initial retention α",
    "lambda": "Shedding rate λ",
    "movement": "Chance in one step",
}
MODEL = "returns"
METHOD = "mle"
#: The first table leaves out a variable with more levels than this.
_MOST_LEVELS = 12


@method(Options, records.KINDS)
def fit_returns(data: Dataset, options: Options) -> Result:
    """Fit the general model of tag returns, with each rate a number or a formula.

    It takes fish, tables of releases and recoveries, or a Stock Synthesis or MULTIFAN-CL file. A
    formula may name any column of the releases, and a fish's present ``year``, ``season``,
    ``area``, ``fleet``, ``length``, ``length_class`` and ``at_liberty``. Rates are per year. A row
    with no index is the mean over the time that tagged fish spent at liberty.

    >>> import pandas as pd, tagging
    >>> releases = pd.DataFrame({"release_length": [50], "released": [10_000]})
    >>> recoveries = pd.DataFrame({"release_length": 50, "years_at_liberty": [0, 1, 2, 3],
    ...                            "recovered": [1574, 955, 579, 351]})
    >>> fit = tagging.fit_returns({"releases": releases, "recoveries": recoveries},
    ...                           reporting=1, release_at=0, mixing_steps=0)
    >>> round(fit.estimate("M").estimate, 2), round(fit.estimate("F").estimate, 2)
    (0.3, 0.2)
    """
    tags = records.of(data, options)
    areas = pd.concat([tags.releases["release_area"], tags.returns["area"]])
    if options.movement and areas.nunique() < 2:
        raise InputError(
            f"{data.name}: movement needs two areas or more. Give the columns release_area and "
            "recapture_area; or latitudes and longitudes at both ends, with boxes as the parameter "
            "areas; or each fleet's area as fleet_areas."
        )
    fit = fitted(tags, options)
    species, *others = fit.counts.species
    key = "all" if others else species, MODEL, METHOD
    # The means come first, and then each rate's levels.
    found = quantities.quantities(fit)
    found.sort(key=lambda each: (bool(each.level), list(NAMES).index(each.parameter)))
    rows = classes.widened(fit, found, quantities.rows(fit, found, *key))
    rows = _unless_confounded(fit, rows)
    rows.append(Estimate(*key, "nll", fit.nll, preferred=True))
    rows.append(Estimate(*key, "c_hat", fit.overdispersion.c_hat))
    if options.likelihood == "negative-binomial":
        rows.append(Estimate(*key, "size", fit.likelihood.size))
    by_margin = checks.margins(fit)
    variables = pd.Series([each.variable for each in found])
    levels = {
        (each.parameter, each.level): tables.level_name(
            each.variable, each.level, options.length_classes
        )
        for each in _first_shown(found)
    }
    return Result(
        "Tag returns",
        partial(answer.answer, fit, variables),
        rows,
        checks.checks(fit, by_margin, rows),
        partial(_exhibits, fit, data.tables.get("fish"), by_margin, variables),
        names=NAMES,
        levels=levels,
        summary={"parameter": list(NAMES), "index": [level for _, level in levels]},
        set_aside=tables.set_aside(fit),
        methods=[answer.described(fit)],
        details=fit,
    )


def _unless_confounded(fit: Fit, rows: list[Estimate]) -> list[Estimate]:
    """What could not be determined with the mixing "ignore" is not determined with "remove".

    Removals seem to tell reporting or tagging survival from F, but only by their chance scatter.
    """
    if fit.options.mixing != "remove" or fit.options.formulas.keys().isdisjoint(SHARES):
        return rows
    other = estimate(Model(fit.counts.with_mixing(mixing="ignore")))
    vague = {
        (row.parameter, row.index)
        for row in quantities.rows(other, quantities.quantities(other), "", "", "")
        if row.status in UNKNOWN
    }
    return [
        row._replace(status="not-identifiable") if (row.parameter, row.index) in vague else row
        for row in rows
    ]


def _first_shown(found: list[quantities.Quantity]) -> list[quantities.Quantity]:
    """The means, and the levels where they are few. Of many areas, only the shares that stay."""
    levels = Counter((each.parameter, each.variable) for each in found)
    hidden = ["*", "stay"] if levels["movement", "move"] <= _MOST_LEVELS else ["*"]
    return [
        each
        for each in found
        if levels[each.parameter, each.variable] <= _MOST_LEVELS and each.variable not in hidden
    ]


def _exhibits(
    fit: Fit,
    fish: pd.DataFrame | None,
    by_margin: dict[str, checks.Margin],
    variables: pd.Series,
    result: Result,
) -> Exhibits:
    counts = fit.counts
    rows = result.estimates.assign(variable=variables).dropna(subset="variable")
    by_level = rows[~rows["variable"].isin(["", "*", "move", "stay"])]
    moves = rows[rows["variable"].isin(["move", "stay"])]
    plot = partial(Plot.of, "returns")
    flows = plot(
        "flows",
        f"The chance of each move in one {counts.step_name}. Those under 1% are not drawn.",
        counts.areas,
        moves,
    )
    rates = plot(
        "rates",
        "Each rate by level, with 95% intervals. A hollow point has a status other than ok.",
        by_level,
        fit.options.length_classes,
    )
    recaptures = Table(
        partial(tables.flows, fit), "Releases in each area, and their returns from each.", 0
    )
    places = {}
    if fish is not None and len(moves):
        places = describe(by_species.select(fish, fit.options.species), fit.options.areas)
    return {
        "flows": flows if len(moves) else None,
        "rates": rates if len(by_level) else None,
        "recaptures": recaptures if len(counts.areas) > 1 else None,
        "returns": plot(
            "returns", "Returns by time at liberty, of the fish followed so long.", fit
        ),
        "residuals": plot(
            "residuals", "Residuals of the summed returns; 19 in 20 belong in the band.", by_margin
        ),
        "displacement": places.get("displacement"),
        "map": places.get("movements"),
        "margins": Table(partial(tables.residuals, by_margin), "Returns beside those fitted.", 1),
        "coefficients": Table(
            partial(tables.coefficients, fit), "The coefficients, on the scale of their links."
        ),
        "account": Table(partial(tables.account, fit), "What was done with each return.", 0),
    }
