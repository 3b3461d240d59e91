"""The tables of a fit, and its rows of estimates."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import Fitted, ModelFit
from tagging.methods.tag_return.random_effects import Preferred

_HEADERS = {
    "model": "Model",
    "group": "Age",
    "parameter": "Rate",
    "year": "Year",
    "period": "Years",
    "estimate": "Estimate",
    "unadjusted_error": "SE",
    "standard_error": "SE with ĉ",
    "lower": "2.5%",
    "upper": "97.5%",
    "status": "Status",
}


def headed(rates: pd.DataFrame) -> pd.DataFrame:
    """Rates with headers for a reader, less the columns that say nothing."""
    blank = {"group": "all", "status": "ok"}
    shown = [name for name in _HEADERS if name in rates and (rates[name] != blank.get(name)).any()]
    return rates[shown].rename(columns=_HEADERS)


def ranking(comparison: Comparison) -> pd.DataFrame:
    """The models of a family, best first."""
    models = comparison.ranking
    table = pd.DataFrame(
        {
            "Model": models.index,
            "K": models["n_parameters"],
            "−log L": models["nll"],
            "χ²": models["chi_square"],
            "df": models["degrees_of_freedom"],
            "p": models["p_value"],
            "QAICc": models["qaicc"],
            "Δ": models["qaicc"] - models["qaicc"].min(),
            "Weight": models["weight"],
            "Note": [_flags(model) for model in comparison.fits],
        }
    ).reset_index(drop=True)
    return table if table["Note"].any() else table.drop(columns="Note")


def _own(model: ModelFit, rates: pd.DataFrame) -> pd.DataFrame:
    return rates[rates["parameter"].str.strip("*").isin(model.candidate.changes)]


def _flags(model: ModelFit) -> str:
    flags, own = [] if model.converged else ["not converged"], _own(model, model.rates)
    for status, note in (("on-bound", "on a bound"), ("not-identifiable", "not identifiable")):
        if symbols := own["parameter"][own["status"] == status].unique().tolist():
            every = (own["status"][own["parameter"].isin(symbols)] == status).all()
            flags.append(f"{'' if every else 'some '}{' and '.join(symbols)} {note}")
    return "; ".join(flags)


def rates(comparison: Comparison, models: Iterable[ModelFit]) -> pd.DataFrame:
    """The parameters of some of a family's models."""
    parts = []
    for model in models:
        table = _own(model, comparison.rates(model)).drop(columns="year")
        table = table.drop_duplicates(["group", "parameter", "period"])
        status = table["status"] if model.converged else "not-converged"
        parts.append(table.assign(model=model.name, status=status).replace({"period": {"": "all"}}))
    return headed(pd.concat(parts))


def residuals(models: Iterable[Fitted]) -> pd.DataFrame:
    """Binomial Pearson residuals by year of release and of recovery, over all ages and fates."""
    parts = []
    for model in models:
        matrix = model.matrix
        cohorts = np.unique(matrix.release_years)
        sums = cohorts[:, None] == matrix.release_years
        observed, expected = sums @ model.observed.sum(axis=1), sums @ model.expected.sum(axis=1)
        variance = expected * (1 - expected / (sums @ matrix.released)[:, None])
        cohort, year = cells = np.nonzero(matrix.years >= cohorts[:, None])
        columns = {
            "model": model.name,
            "release_year": cohorts[cohort],
            "recovery_year": matrix.years[year],
            "observed": observed[cells],
            "expected": expected[cells],
            "residual": ((observed - expected) / np.sqrt(np.maximum(variance, 1e-6)))[cells],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _rows(table: pd.DataFrame, index: str, **labels: Any) -> list[dict[str, Any]]:
    names = ["group", "parameter", "estimate", "lower", "upper", "status", index]
    return [
        dict(zip([*names[:-1], "index"], row, strict=True))
        | {"unit": "per year" if row[1][0] in "FMZ" else "proportion", **labels}
        for row in zip(*(table[name].tolist() for name in names), strict=True)
    ]


def estimates(comparison: Comparison) -> list[dict[str, Any]]:
    """Every model's rates and criteria, and the averages. What is not identifiable is empty."""
    label, largest = f"averaged {comparison.family}", comparison.headline
    rows = _rows(comparison.averaged, "year", model=label, method="model-average")
    rows += _rows(comparison.means(largest), "period", model=largest.name, method="mean-over-years")
    for model in comparison.fits:
        labels = {"model": model.name, "method": "mle"}
        yearly = _rows(comparison.rates(model), "period", **labels)
        rows += {(row["group"], row["parameter"], row["index"]): row for row in yearly}.values()
        criteria = {**comparison.ranking.loc[model.name], "c_hat": comparison.c_hat}
        criteria["converged"] = int(model.converged)
        rows += [
            {"group": "all", **labels, "parameter": name, "estimate": value}
            for name, value in criteria.items()
        ]
    return rows


def preferred(best: Preferred, split: bool) -> list[dict[str, Any]]:
    """The rows to quote. With no reporting rate, those that need one are there but empty."""
    rates, posterior = best.rates, best.posterior
    if not split:
        unknown = [*best.candidate.changes]
        if "FA" in unknown:
            rates = rates.assign(parameter=rates["parameter"] + "_tag")
        empty = pd.DataFrame({"group": "all", "parameter": unknown, "index": ""})
        rates = pd.concat([rates, empty.assign(status="not-identifiable")])
    labels = {"model": f"{best.candidate.name} with random effects", "method": "laplace"}
    sizes = {"c_hat": posterior.c_hat, "cohort_sd": posterior.cohort_sd}
    if split and best.candidate.changes["M"] == ():
        sizes["probability_M_changes"] = posterior.drift
    return _rows(rates, "index", **labels, preferred=True) + [
        {"group": "all", **labels, "parameter": name, "estimate": value}
        for name, value in sizes.items()
    ]
