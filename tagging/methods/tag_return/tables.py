"""The chapter's tables, and its rows of estimates.csv."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import NOT_IDENTIFIABLE, ON_BOUND, ModelFit

_HEADERS = {
    "model": "Model",
    "parameter": "Rate",
    "year": "Year",
    "period": "Years",
    "estimate": "Estimate",
    "unadjusted_error": "SE",
    "standard_error": "SE with ĉ",
    "lower": "2.5%",
    "upper": "97.5%",
    "note": "Note",
}


def _distinct(rates: pd.DataFrame) -> pd.DataFrame:
    return rates.drop_duplicates(["parameter", "period"])


def _headed(rates: pd.DataFrame) -> pd.DataFrame:
    shown = [name for name in _HEADERS if name in rates and (name != "note" or rates[name].any())]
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


def _flags(model: ModelFit) -> str:
    flags = [] if model.converged else ["not converged"]
    own = model.rates[model.rates["parameter"].isin([*model.candidate.changes, "f*", "F*"])]
    for note in (ON_BOUND, NOT_IDENTIFIABLE):
        if symbols := own["parameter"][own["note"] == note].unique().tolist():
            every = (own["note"][own["parameter"].isin(symbols)] == note).all()
            flags.append(f"{'' if every else 'some '}{' and '.join(symbols)} {note}")
    return "; ".join(flags)


def rates(comparison: Comparison, models: Iterable[ModelFit]) -> pd.DataFrame:
    """The parameters of some of a family's models."""
    parts = []
    for model in models:
        table = _distinct(comparison.rates(model)).drop(columns="year")
        table = table[table["parameter"].isin([*model.candidate.changes, "f*", "F*"])]
        note = table["note"] if model.converged else "not converged"
        parts.append(table.assign(model=model.name, note=note).replace({"period": {"": "all"}}))
    return _headed(pd.concat(parts))


def averaged(comparison: Comparison) -> pd.DataFrame:
    """A family's model-averaged rates."""
    return _headed(comparison.averaged).rename(columns={"SE with ĉ": "Unconditional SE"})


def means(comparison: Comparison) -> pd.DataFrame:
    """The headline model's rates, as means over the years."""
    return _headed(comparison.means(comparison.headline))


def in_words(comparison: Comparison, symbol: str) -> str:
    """The headline model's mean of a rate, as a phrase that follows the name of the rate."""
    model = comparison.headline
    rows = comparison.means(model).set_index("parameter")
    if symbol not in rows.index:
        return "is not identifiable"
    mean = rows.loc[symbol]
    varies = model.rates["estimate"][model.rates["parameter"] == symbol].nunique() > 1
    years, unit = mean.period.replace("-", "–"), " per year" * (symbol in "FMZ")
    flag = f"; {'partly ' * varies}on a bound" if mean.note else ""
    flag += "" if model.converged else "; the fit did not converge"
    return (
        f"{'averages' if varies else 'is'} {mean.estimate:.2f}{unit} in {years} "
        f"(95% interval {mean.lower:.2f} to {mean.upper:.2f}{flag})"
    )


def residuals(models: Iterable[ModelFit]) -> pd.DataFrame:
    """One row for each model and cell of the matrix."""
    parts = []
    for model in models:
        cohort, year = cells = model.matrix.at_large.nonzero()
        columns = {
            "model": model.name,
            "release_year": model.matrix.release_years[cohort],
            "recovery_year": model.matrix.years[year],
            "observed": model.matrix.recoveries[cells],
            "expected": model.expected[cells],
            "residual": model.residuals[cells],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def estimates(comparison: Comparison) -> list[dict[str, Any]]:
    """Every model's rates and criteria, and the averages. What is not identifiable is empty."""

    def rate_rows(table: pd.DataFrame, model: str, method: str, index: str) -> list[dict[str, Any]]:
        rows = table[["parameter", "estimate", "lower", "upper"]].assign(
            model=model,
            method=method,
            index=table[index],
            unit=["per year" if symbol[0] in "FMZ" else "proportion" for symbol in table.parameter],
        )
        return rows.to_dict("records")

    label = f"averaged {comparison.family}"
    rows = rate_rows(comparison.averaged, label, "model-average", "year")
    headline = comparison.headline
    rows += rate_rows(comparison.means(headline), headline.name, "mean-over-years", "period")
    for model in comparison.fits:
        rows += rate_rows(_distinct(comparison.rates(model)), model.name, "mle", "period")
        criteria = {**comparison.ranking.loc[model.name], "c_hat": comparison.c_hat}
        criteria["converged"] = int(model.converged)
        rows += [
            {"model": model.name, "method": "mle", "parameter": name, "estimate": value}
            for name, value in criteria.items()
        ]
    return [{"group": "all"} | row for row in rows]
