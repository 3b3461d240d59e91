"""Tables with readable headers, and the rows of ``estimates.csv``."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from tagging.inference.bootstrap import summarise
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.identifiability import attrition_profile, flat_range
from tagging.methods.attrition.matching import Shortfall
from tagging.methods.attrition.replicates import UNIDENTIFIED, Replicates
from tagging.methods.attrition.study import Fits
from tagging.methods.estimates import Estimate, of_table, of_values
from tagging.methods.tables import titled, without_blanks
from tagging.text import Limits, joined

LABELS = {
    "return_shortfall": "Shortfall in returns",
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
#: The model of the preferred estimates.
MATCHED = "like with like"
#: The columns of a summary of draws that make an estimate.
SPREAD = ["mean", "lower", "upper"]
_STATISTICS = {"mean": "Mean", "median": "Median", "lower": "2.5%", "upper": "97.5%"}
_UNITS = {
    "return_shortfall": "proportion",
    "extra_initial_loss": "proportion",
    "initial_loss": "proportion (not identifiable)",
    "M": "per year (not identifiable)",
    "continuous_loss": "per year (not identifiable)",
}
_rows = partial(of_values, units=_UNITS, unit="per year")


def totals(*species: Returns) -> pd.DataFrame:
    """Releases and returns by tag type, and by species if there are several."""
    table = pd.concat({returns.species: returns.totals() for returns in species})
    table.columns = [
        "Released",
        "Returned",
        "Undated, prorated",
        "After the horizon",
        "Returned, %",
    ]
    table.index.names = ["Species", "Tag type"]
    return table if len(species) > 1 else table.droplevel("Species")


def _cells(fit: AttritionFit, tag_type: str) -> dict[str, Limits]:
    """A fit's estimates for one tag type, under their headers."""
    return {
        LABELS[name]: Limits(*estimate)
        for (name, own), estimate in fit.estimates.items()
        if own == tag_type
    }


def differences(fits: Mapping[str, AttritionFit], header: str) -> pd.DataFrame:
    """Each tag type's differences from the reference, in each of some fits."""
    return pd.DataFrame(
        {header: name, "Tag type": tag_type, **_cells(fit, tag_type)}
        for name, fit in fits.items()
        for tag_type in fit.returns.tag_types[1:]
    )


def horizons(fits: Iterable[AttritionFit]) -> pd.DataFrame:
    """The differences, and the top of the flat range of M + λ, at each horizon."""
    rows = []
    for fit in fits:
        _, highest = flat_range(attrition_profile(fit))
        rows += [
            {
                "Horizon, months": f"{fit.returns.horizon_months:g}",
                "Tag type": tag_type,
                **_cells(fit, tag_type),
                "M + λ flat up to, per year": highest,
                "Note": " ".join(fit.warnings),
            }
            for tag_type in fit.returns.tag_types[1:] or [""]
        ]
    return without_blanks(pd.DataFrame(rows))


def bootstrap(replicates: Replicates) -> pd.DataFrame:
    """Every loss and difference over the replicates."""
    table = replicates.summary().reset_index()
    table["Note"] = np.where(table.parameter.isin(UNIDENTIFIED), "not identifiable", "")
    table = table.replace({"parameter": LABELS})
    return titled(table, parameter="Quantity", index="Tag type", **_STATISTICS, Note="Note")


def restarts(runs: Mapping[tuple[float, float], Replicates]) -> pd.DataFrame:
    """Where each way of searching leaves M, and how little it changes anything else."""
    best = min(run.nll.mean() for run in runs.values())
    return pd.DataFrame(
        {
            "Start of M, per year": start,
            "Tolerance": f"{tolerance:.0e}",
            "Median M, per year (not identifiable)": Limits(
                *summarise(run.natural_mortality).drop("mean")
            ),
            "Mean log-likelihood below the best": run.nll.mean() - best,
            "Converged, %": round(100 * run.converged.mean()),
        }
        | {
            f"Mean extra initial loss, {tag_type}": draws.mean()
            for (name, tag_type), draws in run.draws.items()
            if name == "extra_initial_loss"
        }
        for (start, tolerance), run in runs.items()
    )


def constrained(fits: Mapping[str, AttritionFit]) -> pd.DataFrame:
    """The fit and the estimates of each form of F, a column a model."""
    best = min(fit.nll for fit in fits.values())
    columns = {
        model: {
            "Parameters estimated": fit.n_parameters,
            "Log-likelihood below the best": fit.nll - best,
            "Pearson χ²": fit.chi_square,
            "Its degrees of freedom": max(fit.degrees_of_freedom, 0),
        }
        | {
            f"{LABELS[name]} ({tag_type})": Limits(*estimate)
            for (name, tag_type), estimate in fit.estimates.items()
        }
        for model, fit in fits.items()
    }
    return pd.DataFrame(columns, dtype=object).fillna("not identifiable").rename_axis("Quantity")


def assumed_losses(returns: Returns, model: str, assumed: float) -> pd.DataFrame:
    """How a constrained fit splits total attrition under other initial losses of the reference."""
    others = np.linspace(0, returns.unreturned, 4, endpoint=False).round(2)
    rows = []
    for loss in sorted({assumed, *others}):
        fit = AttritionFit(returns, model, loss)
        rates = _cells(fit, returns.tag_types[0])
        rows.append({"Model": model, "Assumed α": loss, **rates, "Note": " ".join(fit.warnings)})
    return without_blanks(pd.DataFrame(rows))


def posteriors(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary of posteriors, from ``updating.summary``."""
    table = summary.assign(ess=summary.ess.round().astype("Int64")).rename_axis([None, None])
    return titled(
        table, level_0="Likelihood", level_1="Prior", **_STATISTICS, ess="Effective sample size"
    )


def matches(fits: Fits) -> pd.DataFrame:
    """Each tag type's shortfall of returns, by what the fish were matched on."""
    rows = []
    for key, matched in fits.matched.items():
        found = dict(matched.shortfalls)
        if matched.on:
            preferred = Shortfall(matched.estimates["return_shortfall"], matched.fish)
            found[f"{joined(matched.on)} (preferred)"] = preferred
        rows += [(*key, on, fish, Limits(*estimate)) for on, (estimate, fish) in found.items()]
    headers = [
        "Species",
        "Tag type",
        "Fish matched on",
        "Fish compared",
        "Shortfall (95% interval)",
    ]
    return without_blanks(pd.DataFrame(rows, columns=headers))


def matched_horizons(fits: Fits) -> pd.DataFrame:
    """The extra continuous loss among like fish, at each horizon and averaged."""
    rows = [
        (*key, horizon, Limits(*loss))
        for key, matched in fits.matched.items()
        for horizon, loss in [
            *matched.by_horizon.items(),
            ("averaged (preferred)", matched.estimates["extra_continuous_loss"]),
        ]
    ]
    headers = ["Species", "Tag type", "Horizon", LABELS["extra_continuous_loss"]]
    return without_blanks(pd.DataFrame(rows, columns=headers))


def estimates(fits: Fits) -> Iterator[Estimate]:
    """Every row of ``estimates.csv``, the preferred first."""
    for (species, tag_type), matched in fits.matched.items():
        yield from _rows(
            matched.estimates, species, MATCHED, "mantel-haenszel", index=tag_type, preferred=True
        )
        yield from singly_matched(matched.shortfalls, species, tag_type)
    # M can be anything from zero to the upper limit of M + λ.
    _, highest = fits.profiles.attrition.interval()
    yield Estimate(
        fits.main.species, "free-F", "profile", "M", np.nan, 0, highest, "per year", preferred=True
    )
    for fit in fits.models.values():
        yield from fit_rows(fit)
    yield from bootstrap_rows(fits.bootstrap, fits.main)
    yield from posterior_rows(fits.posterior, fits.main)


def fit_rows(fitted: AttritionFit, model: str = "") -> list[Estimate]:
    """The rows of a maximum-likelihood fit."""
    return _rows(fitted.estimates, fitted.returns.species, model or fitted.model, "mle")


def bootstrap_rows(replicates: Replicates, returns: Returns) -> list[Estimate]:
    """The rows of a bootstrap: means, with percentile intervals."""
    return _rows(replicates.summary()[SPREAD].T, returns.species, "free-F", "bootstrap")


def posterior_rows(summary: pd.DataFrame, returns: Returns) -> list[Estimate]:
    """The rows of posteriors of M: means, with 95% intervals."""
    table = summary.reset_index(names=["index", "prior"])
    return of_table(
        table,
        group=returns.species,
        model="free-F",
        method="sir-" + table.prior,
        parameter="M",
        estimate=table["mean"],
        unit=_UNITS["M"],
    )


def singly_matched(found: Mapping[str, Shortfall], species: str, tag_type: str) -> list[Estimate]:
    """The rows of the comparisons that are matched on one thing at a time."""
    return [
        Estimate(
            species,
            f"matched on {match}",
            "mantel-haenszel",
            "return_shortfall",
            *shortfall.estimate,
            "proportion",
            tag_type,
        )
        for match, shortfall in found.items()
    ]
