"""The chapter's tables, with headers for a reader, and the rows of estimates.csv."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.methods.multispecies.fit import ModelFit
from tagging.models.seasonal import QUANTITIES

SYMBOLS = dict(zip(QUANTITIES, ("α", "A", "F", "k", "φ"), strict=True)) | {"total_mortality": "Z"}
_UNITS = dict(
    zip(
        SYMBOLS,
        ("proportion", "per year", "per year", "proportion", "radians", "per year"),
        strict=True,
    )
)


def strata(counts: Counts) -> pd.DataFrame:
    """Releases and returns by stratum."""
    table = counts.strata.rename(columns=str.capitalize)
    table["Released"], table["Returned"] = counts.released, counts.returned
    if counts.undated.any():
        table["Undated"] = counts.undated
    table[f"Within {counts.months} months"] = counts.recovered.sum(axis=1).round()
    table["In month 1 (% of those)"] = 100 * counts.recovered[:, 0] / counts.recovered.sum(axis=1)
    return table


def models(declarations: Mapping[str, Declaration]) -> pd.DataFrame:
    """What each quantity varies by, model by model."""
    return pd.DataFrame(
        {"Model": name}
        | {
            SYMBOLS[quantity]: (", ".join(labels[quantity]) or "shared")
            if quantity in labels
            else "no season"
            for quantity in QUANTITIES
        }
        for name, labels in declarations.items()
    )


def ranking(comparison: Comparison) -> pd.DataFrame:
    """QAICc and weights, with the record of each search."""
    table = comparison.ranking.set_axis(["K", "−logL", "QAICc", "ΔQAICc", "Weight"], axis=1)
    fits = [comparison.fits[model] for model in table.index]
    table["Starts at best"] = [f"{fit.hits} of {len(fit.ends)}" for fit in fits]
    table["Status"] = list(map(_status, fits))
    return table.rename_axis("Model")


def _status(fit: ModelFit) -> str:
    notes = ["not converged"] * (not fit.converged)
    for flags, words in ((fit.at_bound, "on a bound"), (fit.unidentified, "not identifiable")):
        notes += [f"{flags.sum()} {words}"] * bool(flags.any())
    return ", ".join(notes) or "converged"


def _headed(parameter: str) -> str:
    unit = _UNITS[parameter]
    return SYMBOLS[parameter] + ("" if unit == "proportion" else f" ({unit})")


def parameters(comparison: Comparison, model: str) -> pd.DataFrame:
    """One model's estimates and intervals."""
    found = comparison.parameters(model)
    note = np.select([found.unidentified, found.at_bound], ["not identifiable", "on a bound"], "")
    table = found[["parameter", "group", "estimate", "lower", "upper"]].assign(
        parameter=found.parameter.map(_headed), note=note
    )
    return table.set_axis(
        ["Parameter", "Applies to", "Estimate", "Lower 95%", "Upper 95%", "Note"], axis=1
    )


def all_parameters(comparison: Comparison) -> pd.DataFrame:
    """Every model's estimates by stratum; † marks a bound, ‡ a flat likelihood."""
    rows = []
    for model in comparison.ranking.index:
        fit = comparison.fits[model]
        marks = np.where(fit.unidentified, " ‡", np.where(fit.at_bound, " †", ""))
        for name, values, index in zip(
            comparison.counts.names, fit.quantities, fit.layout.index, strict=True
        ):
            cells = [
                f"{v:.2f}{marks[i]}" if i >= 0 else "–" for v, i in zip(values, index, strict=True)
            ]
            rows.append((model, name, *cells))
    return pd.DataFrame(rows, columns=["Model", "Stratum", *map(_headed, QUANTITIES)])


def total_mortality(comparison: Comparison) -> pd.DataFrame:
    """The averaged Z with its unconditional interval, then Z by model."""
    z = comparison.total_mortality
    table = pd.DataFrame(list(comparison.cells), columns=["Species", "Period"])
    average = z.loc[z.model == "average", ["estimate", "lower", "upper"]]
    table[["Average", "Lower 95%", "Upper 95%"]] = average.to_numpy()
    for model in comparison.fits:
        table[f"Model {model}"] = z.estimate[z.model == model].to_numpy()
    return table


def ratios(comparison: Comparison) -> pd.DataFrame:
    """The averaged ratios, and their range over the single models."""
    table = comparison.ratios
    single = table[table.model != "average"].groupby(["species", "period"], sort=False).estimate
    table = table[table.model == "average"][
        ["species", "since", "period", "estimate", "lower", "upper"]
    ]
    table = table.set_axis(
        ["Species", "From period", "To period", "Ratio of Z", "Lower 95%", "Upper 95%"], axis=1
    )
    return table.assign(
        **{"Lowest model": single.min().to_numpy(), "Highest model": single.max().to_numpy()}
    )


def profile_limits(limits: pd.DataFrame) -> pd.DataFrame:
    """Z, A and F side by side, each with its profile interval."""
    rows = [
        {"Species": species, "Period": period}
        | {
            _headed(
                row.parameter
            ): f"{row.estimate:.2f} ({row.lower:.2f} to {row.upper:.2f})".replace("inf", "∞")
            for row in group.itertuples()
        }
        for (species, period), group in limits.groupby(["species", "period"], sort=False)
    ]
    return pd.DataFrame(rows)


def estimates(comparison: Comparison, limits: pd.DataFrame) -> list[dict[str, Any]]:
    """Every estimate. `group` is the species, or `all` for what species share."""

    def row(
        group: str, model: str, method: str, parameter: str, index: str, found: Any
    ) -> dict[str, Any]:
        key = {
            "group": group,
            "model": model,
            "method": method,
            "parameter": parameter,
            "index": index,
        }
        values = {"estimate": found.estimate, "lower": found.lower, "upper": found.upper}
        return key | values | {"unit": _UNITS.get(parameter, "ratio")}

    shared = {"group": "all", "method": "mle"}
    rows = [
        shared | {"model": comparison.fullest, "parameter": name, "estimate": value}
        for name, value in {
            "c_hat": comparison.c_hat,
            "sample_size": comparison.sample_size,
        }.items()
    ]
    for model, fit in comparison.fits.items():
        summary = comparison.ranking.loc[
            model, ["nll", "n_parameters", "qaicc", "weight"]
        ].to_dict()
        summary |= {"starts_at_best": fit.hits, "converged": int(fit.converged)}
        rows += [
            shared | {"model": model, "parameter": name, "estimate": value}
            for name, value in summary.items()
        ]
        for found, stratum in zip(
            comparison.parameters(model).itertuples(), fit.layout.rows, strict=True
        ):
            labels = comparison.counts.strata.iloc[stratum]
            varies_by = fit.layout.declaration[found.parameter]
            group = labels.species if "species" in varies_by else "all"
            index = ", ".join(labels[label] for label in varies_by if label != "species")
            rows.append(row(group, model, "mle", found.parameter, index, found))
    for name, table in {
        "total_mortality": comparison.total_mortality,
        "total_mortality_ratio": comparison.ratios,
    }.items():
        rows += [row(z.species, z.model, "mle", name, z.period, z) for z in table.itertuples()]
    return rows + [
        row(z.species, comparison.best, "profile", z.parameter, z.period, z)
        for z in limits.itertuples()
    ]
