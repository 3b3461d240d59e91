"""The tables of a fit, and its rows of estimates."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.estimates import Estimate, matching, of_table, of_values
from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import Fitted, ModelFit

_HEADERS = {
    "model": "Model",
    "group": "Age",
    "parameter": "Rate",
    "index": "Years",
    "estimate": "Estimate",
    "standard_error": "SE",
    "adjusted_error": "SE with ĉ",
    "lower": "2.5%",
    "upper": "97.5%",
    "status": "Status",
}
_NOTES = {"on-bound": "on a bound", "not-identifiable": "not identifiable"}


def headed(rates: pd.DataFrame) -> pd.DataFrame:
    """Rates with headers for a reader, less the columns that say nothing."""
    shown = rates.filter(_HEADERS).rename(columns=_HEADERS)
    return shown.loc[:, ~shown.isin({"Age": ["all"], "Status": ["ok"]}).all()]


def ranking(comparison: Comparison) -> pd.DataFrame:
    """The models of a family, best first."""
    table = comparison.ranking.set_axis(["−log L", "K", "χ²", "df", "p", "QAICc", "Weight"], axis=1)
    table.insert(6, "Δ", table.QAICc - table.QAICc.min())
    if any(notes := ["; ".join(_flags(comparison, model)) for model in comparison.fits]):
        table["Note"] = notes
    return table.reset_index(names="Model")


def _own(comparison: Comparison, model: ModelFit) -> pd.DataFrame:
    """A model's parameters, without the Z and S that follow from them."""
    where = {"model": model.name, "method": "mle", "parameter": model.layout.numbers}
    return comparison.rates[matching(comparison.rates, where)]


def _flags(comparison: Comparison, model: ModelFit) -> Iterator[str]:
    if not model.converged:
        yield "not converged"
    for symbol, statuses in _own(comparison, model).groupby("parameter")["status"]:
        for status, note in _NOTES.items():
            if (flagged := statuses == status).any():
                yield f"{symbol} {note}" if flagged.all() else f"some {symbol} {note}"


def rates(comparison: Comparison, models: Iterable[ModelFit]) -> pd.DataFrame:
    """The parameters of some of a family's models."""
    parts = []
    for model in models:
        own = _own(comparison, model)
        parts.append(own if model.converged else own.assign(status="not-converged"))
    return headed(pd.concat(parts)).replace("", "all")


def residuals(models: Iterable[Fitted]) -> pd.DataFrame:
    """Binomial Pearson residuals by year of release and of recovery, over all ages and fates."""
    parts = []
    for model in models:
        matrix = model.layout.matrix
        cohort, year = cells = np.nonzero(matrix.years_at_liberty >= 0)
        columns = {
            "model": model.name,
            "release_year": matrix.release_years[cohort],
            "recovery_year": matrix.years[year],
            "observed": model.layout.returns.sum(axis=1)[cells],
            "expected": model.expected.sum(axis=1)[cells],
            "released": matrix.released[cohort],
        }
        parts.append(pd.DataFrame(columns).groupby([*columns][:3], as_index=False).sum())
    table = pd.concat(parts, ignore_index=True)
    variance = table.expected * (1 - table.expected / table.pop("released"))
    return table.assign(residual=(table.observed - table.expected) / np.sqrt(variance.clip(1e-6)))


def rows(rates: pd.DataFrame, **columns: Any) -> list[Estimate]:
    """Rates as rows of estimates, each with its unit."""
    unit = np.where(rates.parameter.str.match("F|M|Z"), "per year", "proportion")
    return of_table(rates, unit=unit, **columns)


def estimates(comparison: Comparison) -> Iterator[Estimate]:
    """Every model's rates and criteria, and the averages. What is not identifiable is empty."""
    yield from rows(
        comparison.averaged, model=f"averaged {comparison.family}", method="model-average"
    )
    yield from rows(comparison.rates)
    for model in comparison.fits:
        criteria = {
            **comparison.ranking.loc[model.name],
            "c_hat": comparison.c_hat,
            "converged": model.converged,
        }
        yield from of_values(criteria, "all", model.name, "mle")
