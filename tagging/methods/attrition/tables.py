"""Tables with readable headers, and the rows of ``estimates.csv``."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from tagging.inference.bootstrap import summarise
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import AttritionFit, Interval, fit
from tagging.methods.attrition.identifiability import attrition_profile, flat_range
from tagging.methods.attrition.matching import Shortfall
from tagging.methods.attrition.replicates import DIFFERENCES, Replicates
from tagging.methods.attrition.study import Fits
from tagging.text import joined

LABELS = {
    "initial_loss": "Initial loss α",
    "M": "Natural mortality M, per year",
    "continuous_loss": "Continuous loss λ, per year",
    "extra_initial_loss": "Extra initial loss",
    "extra_continuous_loss": "Extra continuous loss, per year",
    "total_attrition": "Total attrition Z, per year",
    "F": "Fishing mortality F, per year",
    "M_plus_continuous_loss": "M + λ, per year",
}
NAMES = {name: label.removesuffix(", per year") for name, label in LABELS.items()}
NAMES["return_shortfall"] = "Shortfall in returns"
#: The model of the preferred estimates.
MATCHED = "like with like"
UNIDENTIFIED = ("initial_loss", "M", "continuous_loss")
_STATISTICS = {"mean": "Mean", "median": "Median", "lower": "2.5%", "upper": "97.5%"}


def totals(returns: Returns) -> pd.DataFrame:
    """Releases and returns by tag type."""
    headers = {
        "released": "Released",
        "returned": "Returned",
        "percent": "Returned, %",
        "undated": "Undated, prorated",
        "late": "After the horizon",
    }
    return returns.totals()[list(headers)].rename(columns=headers).rename_axis("Tag type")


def all_totals(returns: list[Returns]) -> pd.DataFrame:
    """Releases and returns by tag type, and by species if there are several."""
    if len(returns) == 1:
        return totals(returns[0])
    return pd.concat({each.species: totals(each) for each in returns}, names=["Species"])


def differences(fits: Mapping[str, AttritionFit], header: str) -> pd.DataFrame:
    """Each tag type's differences from the reference, in each of some fits."""
    return pd.DataFrame(
        {header: name, "Tag type": tag_type}
        | {LABELS[each]: f"{fitted.estimates[each, tag_type]:.3f}" for each in DIFFERENCES}
        for name, fitted in fits.items()
        for tag_type in fitted.returns.tag_types[1:]
    )


def horizons(fits: Iterable[AttritionFit]) -> pd.DataFrame:
    """The differences, and the top of the flat range of M + λ, at each horizon."""
    header = "Horizon, months"
    named = {f"{fitted.returns.horizon_months:g}": fitted for fitted in fits}
    tops = {name: flat_range(attrition_profile(fitted))[1] for name, fitted in named.items()}
    table = differences(named, header)
    if table.empty:
        table = pd.DataFrame({header: list(named)})
    table["M + λ flat up to, per year"] = table[header].map(tops)
    if any(fitted.warnings for fitted in named.values()):
        table["Note"] = [" ".join(named[name].warnings) for name in table[header]]
    return table


def bootstrap(replicates: Replicates) -> pd.DataFrame:
    """Every loss and difference over the replicates."""
    table = replicates.summary().reset_index()
    table["Note"] = np.where(table.parameter.isin(UNIDENTIFIED), "not identifiable", "")
    table["parameter"] = table.parameter.map(LABELS)
    return table.rename(columns={"parameter": "Quantity", "index": "Tag type", **_STATISTICS})


def restarts(runs: Mapping[tuple[float, float], Replicates]) -> pd.DataFrame:
    """Where each way of searching leaves M, and how little it changes anything else."""
    best = min(run.nll.mean() for run in runs.values())
    rows = []
    for (start, tolerance), run in runs.items():
        spread = Interval(*summarise(run.natural_mortality)[["median", "lower", "upper"]])
        row: dict[str, object] = {
            "Start of M, per year": f"{start:g}",
            "Tolerance": f"{tolerance:.0e}".replace("1e-0", "1e-"),
            "Median M, per year (not identifiable)": f"{spread:.2f}",
            "Mean log-likelihood below the best": run.nll.mean() - best,
        }
        extra = [draws for (name, _), draws in run.draws.items() if name == DIFFERENCES[0]]
        if len(extra) == 1:
            row["Mean extra initial loss"] = extra[0].mean()
        rows.append(row | {"Converged, %": round(100 * run.converged.mean())})
    return pd.DataFrame(rows)


def constrained(fits: Mapping[str, AttritionFit]) -> pd.DataFrame:
    """The fit and the estimates of each form of F, a column a model."""
    best = min(fitted.nll for fitted in fits.values())
    columns = {}
    for model, fitted in fits.items():
        test = f"{fitted.chi_square:.1f} on {fitted.degrees_of_freedom}"
        columns[model] = {
            "Parameters estimated": str(fitted.n_parameters),
            "Log-likelihood below the best": f"{fitted.nll - best:.1f}",
            "Pearson χ² and degrees of freedom": test if fitted.degrees_of_freedom > 0 else "",
        } | {
            f"{LABELS[name]} ({tag_type})": f"{estimate:.2f}"
            for (name, tag_type), estimate in fitted.estimates.items()
        }
    return pd.DataFrame(columns).fillna("not identifiable").rename_axis("Quantity")


def assumed_losses(returns: Returns, model: str, assumed: float) -> pd.DataFrame:
    """How a constrained fit splits total attrition under other initial losses of the reference."""
    never = returns.unreturned
    rows = []
    for loss in sorted({assumed, *(round(never * share, 2) for share in (0, 0.25, 0.5, 0.75))}):
        fitted = fit(returns, model, loss)
        found = {
            LABELS[name]: f"{estimate:.2f}"
            for (name, _), estimate in fitted.estimates.items()
            if name not in DIFFERENCES
        }
        rows.append({"Assumed α": f"{loss:g}", **found, "Note": " ".join(fitted.warnings)})
    table = pd.DataFrame(rows)
    return table if any(table.Note) else table.drop(columns="Note")


def posteriors(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary of posteriors, from ``updating.summary``."""
    table = summary[list(_STATISTICS)].rename(columns=_STATISTICS)
    table["Effective sample size"] = summary.ess.round().astype("Int64")
    return table.rename_axis(["Likelihood", "Prior"])


def matches(fits: Fits) -> pd.DataFrame:
    """Each tag type's shortfall of returns, by what the fish were matched on."""
    rows = []
    for key, matched in fits.matched.items():
        rows += [(*key, on, each.fish, each.estimate) for on, each in fits.shortfalls[key].items()]
        if matched.alike and matched.on:
            on = f"{joined(matched.on)} (preferred)"
            rows.append((*key, on, round(matched.fish), matched.estimates["return_shortfall"]))
    headers = [
        "Species",
        "Tag type",
        "Fish matched on",
        "Fish compared",
        "Shortfall (95% interval)",
    ]
    table = pd.DataFrame([(*row[:-1], f"{row[-1]:.2f}") for row in rows], columns=headers)
    return table if len(fits.returns) > 1 else table.drop(columns="Species")


def estimates(fits: Fits) -> pd.DataFrame:
    """Every row of ``estimates.csv``, the preferred first."""
    main, parts = fits.free.returns, []
    for returns in fits.returns:
        keys = [(returns.species, tag_type) for tag_type in returns.tag_types[1:]]
        rows = [
            {"parameter": name, "index": key[1], **found._asdict()}
            for key in keys
            for name, found in fits.matched[key].estimates.items()
        ]
        if rows:
            preferred = _rows(pd.DataFrame(rows), returns, MATCHED, "mantel-haenszel")
            crude = shortfall_rows({key[1]: fits.shortfalls[key] for key in keys}, returns)
            parts += [preferred.assign(preferred=True), crude]
    # M can be anything from zero to the upper limit of M + λ.
    limits = {"estimate": np.nan, "lower": 0.0, "upper": fits.profiles.attrition.interval()[1]}
    mortality = pd.DataFrame([{"parameter": "M", "index": "", **limits}])
    parts.append(
        _rows(mortality, main, "free-F", "profile").assign(preferred=True, unit="per year")
    )
    parts += [fit_rows(fitted) for fitted in fits.models.values() if fitted.estimates]
    parts += [bootstrap_rows(fits.bootstrap, main), posterior_rows(fits.posterior, main)]
    return pd.concat(parts)


def fit_rows(fitted: AttritionFit, model: str | None = None) -> pd.DataFrame:
    """The rows of ``estimates.csv`` for a maximum-likelihood fit."""
    return _rows(fitted.summary(), fitted.returns, model or fitted.model, "mle")


def bootstrap_rows(replicates: Replicates, returns: Returns) -> pd.DataFrame:
    """The rows of ``estimates.csv`` for a bootstrap: means, with percentile intervals."""
    table = replicates.summary().reset_index().rename(columns={"mean": "estimate"})
    return _rows(table, returns, "free-F", "bootstrap")


def posterior_rows(summary: pd.DataFrame, returns: Returns) -> pd.DataFrame:
    """The rows of ``estimates.csv`` for posteriors of M: means, with 95% intervals."""
    table = summary.reset_index().rename(columns={"mean": "estimate"})
    table = table.assign(parameter="M", index=table.likelihood)
    return _rows(table, returns, "free-F", "sir-" + table.prior)


def shortfall_rows(found: Mapping[str, Mapping[str, Shortfall]], returns: Returns) -> pd.DataFrame:
    """The rows of ``estimates.csv`` for matched comparisons."""
    table = pd.DataFrame(
        {"match": match, "parameter": "return_shortfall", "index": tag_type}
        | shortfall.estimate._asdict()
        for tag_type, matches in found.items()
        for match, shortfall in matches.items()
    )
    return _rows(table, returns, "matched on " + table.match, "mantel-haenszel")


def _rows(
    table: pd.DataFrame, returns: Returns, model: str | pd.Series, method: str | pd.Series
) -> pd.DataFrame:
    rate = table.parameter.map(LABELS).fillna("").str.endswith("per year")
    unit = pd.Series(np.where(rate, "per year", "proportion"), index=table.index)
    unit[table.parameter.isin(UNIDENTIFIED)] += " (not identifiable)"
    table = table[["parameter", "index", "estimate", "lower", "upper"]]
    return table.assign(group=returns.species, model=model, method=method, unit=unit)
