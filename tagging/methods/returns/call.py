"""``fit_returns``."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species, estimates
from tagging.methods.describe.call import describe
from tagging.methods.options import method
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.methods.returns import checks, quantities, records, tables
from tagging.methods.returns.fit import Fit, fitted
from tagging.methods.returns.options import MONTHS, Options
from tagging.text import joined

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
_UNKNOWN = ("not-identifiable", "not-converged")
#: The statuses of the estimates that an answer may single out.
_QUOTED = ("ok", "on-bound", "poor-fit")
#: The first table leaves out a variable with more levels than this.
_MOST_LEVELS = 12
_WORDS = {"M": "natural", "F": "fishing", "Z": "total"}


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
    found = records.of(data, options)
    areas = pd.concat([found.releases["release_area"], found.returns["area"]])
    if options.movement and areas.nunique() < 2:
        raise InputError(
            f"{data.name}: movement needs two areas or more. Give the columns release_area and "
            "recapture_area; or latitudes and longitudes at both ends, with boxes as the parameter "
            "areas; or each fleet's area as fleet_areas."
        )
    return result(fitted(found, options), data.tables.get("fish"))


def result(fit: Fit, fish: pd.DataFrame | None = None) -> Result:
    """A fit with its estimates, checks, figures and tables. Any ``fish`` give the positions."""
    counts = fit.model.counts
    species = counts.groups["species"].unique()
    key = species[0] if len(species) == 1 else "all", MODEL, METHOD
    found = sorted(quantities.quantities(fit), key=_place)
    rows = quantities.rows(fit, found, *key)
    row = estimates.maker(*key)
    rows += [row("nll", fit.nll, preferred=True), row("c_hat", fit.overdispersion.c_hat)]
    if fit.likelihood.family == "negative-binomial":
        rows.append(row("size", fit.likelihood.size))
    table = estimates.table(rows)
    by_margin = checks.margins(fit)
    variables = pd.Series([each.variable for each in found])
    first = _first_shown(table.assign(variable=variables).dropna(subset="variable"))
    cuts = counts.options.length_classes
    levels = {
        (row.parameter, row.index): tables.level_name(row.variable, row.index, cuts)
        for row in first.itertuples()
    }
    return Result(
        "Tag returns",
        partial(_answer, fit, variables),
        table,
        checks.checks(fit, by_margin, table[table["status"] != "ok"]),
        partial(_exhibits, fit, fish, by_margin, variables),
        names=NAMES,
        levels=levels,
        summary={"parameter": list(NAMES), "index": first["index"].unique().tolist()},
        set_aside=tables.set_aside(fit),
        methods=[described(fit)],
        details=fit,
    )


def _place(quantity: quantities.Quantity) -> tuple[bool, int]:
    """The means come first, and then each rate's levels."""
    return bool(quantity.level), list(NAMES).index(quantity.parameter)


def _first_shown(rows: pd.DataFrame) -> pd.DataFrame:
    """The means, and the levels where they are few. Of many areas, only the shares that stay."""
    stays = (rows["variable"] == "move") & _stays(rows)
    levels = rows.groupby(["parameter", "variable", stays])["index"].transform("size")
    few = (rows["variable"] != "*") & (levels <= _MOST_LEVELS)
    if (few & ~stays & (rows["variable"] == "move")).any():
        few &= ~stays
    return rows[few]


def _stays(rows: pd.DataFrame) -> pd.Series:
    return rows["index"].str.fullmatch(r"(.*)>\1")


def step_name(fit: Fit) -> str:
    return next(name for name, months in MONTHS.items() if months == fit.model.counts.step_months)


def _answer(fit: Fit, variables: pd.Series, result: Result) -> list[str]:
    options = fit.model.counts.options
    means = {name: result.estimate(name, index="") for name in ("M", "F", "Z")}
    estimated = [quantities.PARAMETERS.get(name) for name in options.formulas]
    known = [name for name in "MF" if name in estimated and means[name].status not in _UNKNOWN]
    if not known and {"M", "F"} & {*estimated} and means["Z"].status not in _UNKNOWN:
        known = ["Z"]
    rows = result.estimates.assign(variable=variables)
    sentences = [*_moving(fit, rows[rows["variable"] == "move"]), *_by_size(fit, rows)]
    if known:
        rates = joined(f"{_WORDS[name]} mortality is {means[name]}" for name in known)
        sentences.append(f"Over the time that tagged fish were at liberty, {rates} a year.")
    elif {"M", "F"} & {*estimated}:
        sentences.append("The returns do not determine mortality.")
    if result.preferred["status"].eq("poor-fit").any():
        sentences.append("The model fits poorly, so see the checks before quoting these.")
    if {"M", "Z"} & {*known}:
        sentences.append("Fish that leave the fished areas count as natural deaths.")
    sentences.append(
        f"The fit is to {fit.likelihood.observed.sum():,.0f} returns by {step_name(fit)}, with a "
        f"{options.likelihood.replace('-', ' ').replace('poisson', 'Poisson')} likelihood."
    )
    if early := (fit.model.counts.returned * fit.model.counts.mixing).sum():
        sentences.append(f"Another {early:,.0f} came back while mixing, and were not fitted.")
    return sentences


def _moving(fit: Fit, moves: pd.DataFrame) -> Iterator[str]:
    known = moves[moves["status"].isin(_QUOTED)].sort_values("estimate")
    stays, leaves = known["estimate"][_stays(known)], known[~_stays(known)]
    if len(stays):
        shares = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (stays.min(), stays.max())))
        yield f"Depending on the area, {shares} of fish stay from one {step_name(fit)} to the next."
    if len(leaves):
        *_, most = estimates.each(leaves)
        yield f"The likeliest move is {tables.level_name('move', most.index)}, at {most}."
    vague = moves["index"][_stays(moves) & ~moves["status"].isin(_QUOTED)]
    if len(vague):
        areas = joined(index[: len(index) // 2] for index in vague)
        yield f"The returns do not determine the share that stays in these areas: {areas}."


def _by_size(fit: Fit, rows: pd.DataFrame) -> Iterator[str]:
    rows = rows.query("parameter == 'M' and variable == 'length_class'")
    known = rows[rows["status"].isin(_QUOTED)].sort_values("estimate")
    if len(known) > 1:
        least, *_, most = estimates.each(known)
        cuts = fit.model.counts.options.length_classes
        low, high = (tables.level_name("length_class", each.index, cuts) for each in (least, most))
        yield (
            f"Natural mortality runs from {least} a year in fish of {low} to {most} in those of "
            f"{high}."
        )


def described(fit: Fit) -> str:
    """The model and its settings, for a paper's methods."""
    options = fit.model.counts.options
    rates = {name: getattr(options, name) for name in quantities.PARAMETERS if name != "excess"}
    rates["movement"] = options.movement or "none"
    listed = "; ".join(
        f"{name.replace('_', ' ')} {f'{value:.3g}' if isinstance(value, float) else value}"
        for name, value in rates.items()
        if value is not None
    )
    mixing = {
        "remove": "were divided by the reporting rate and taken off the releases",
        "ignore": "were not fitted",
        "fade": "were fitted with an excess of F that fades",
    }
    return (
        f"Returns were counted by release group and {step_name(fit)}, and fitted with a "
        f"{options.likelihood} likelihood. Catch follows Baranov's equation, and survivors move at "
        f"the end of each step. The rates were known numbers or formulas, with a log link for "
        f"rates and a logit for shares: {listed}. Mixing took {options.mixing_steps} of the steps, "
        f"whose returns {mixing[options.mixing]}. Intervals allow for overdispersion between "
        "release events and between steps."
    )


def _exhibits(
    fit: Fit,
    fish: pd.DataFrame | None,
    by_margin: dict[str, checks.Margin],
    variables: pd.Series,
    result: Result,
) -> dict[str, Exhibit]:
    counts = fit.model.counts
    rows = result.estimates.assign(variable=variables).dropna(subset="variable")
    by_level = rows[~rows["variable"].isin(["", "*", "move"])]
    moves = rows[rows["variable"] == "move"]
    plot = partial(Plot.of, "returns")
    exhibits: dict[str, Exhibit] = dict.fromkeys(["flows", "rates"])
    if len(moves):
        caption = f"The chance of each move in one {step_name(fit)}. Those under 1% are not drawn."
        exhibits["flows"] = plot("flows", caption, counts.areas, moves)
    if len(by_level):
        caption = (
            "Each rate by level, with 95% intervals. A hollow point has a status other than ok."
        )
        exhibits["rates"] = plot("rates", caption, by_level, counts.options.length_classes)
    if len(counts.areas) > 1:
        caption = "Releases in each area, and their returns from each."
        exhibits["recaptures"] = Table(partial(tables.flows, counts), caption, 0)
    places = {}
    if fish is not None and len(moves):
        places = describe(by_species.select(fish, counts.options.species), counts.options.areas)
    return exhibits | {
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
