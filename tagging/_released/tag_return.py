"""What only the tag-return notebook of version 0.1 uses."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from scipy.special import chdtrc

from tagging.methods.tag_return import data, plots, tables
from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import fit


class MixingTest(NamedTuple):
    """A model against itself with a capture rate of its own for the year of release."""

    model: str
    statistic: float
    degrees_of_freedom: int
    p_value: float


def mixing_test(
    comparison: Comparison, assumed: data.Assumptions, minimum_expected: float = 2.0
) -> MixingTest | None:
    """A likelihood-ratio test on the largest model that leaves room for one, if there is any.

    Non-mixing would itself inflate the usual ĉ, so the statistic is divided by the ĉ of the wider
    model, unless the user gave one.
    """
    if assumed.non_mixing:
        return None
    for narrow in sorted(comparison.fits, key=lambda model: -model.n_parameters):
        wide = fit(narrow.candidate, narrow.layout.matrix, assumed._replace(non_mixing=1.0))
        added = wide.n_parameters - narrow.n_parameters
        scatter = wide.goodness_of_fit(minimum_expected)
        if added > 0 and scatter.degrees_of_freedom > 0 and narrow.converged and wide.converged:
            c_hat = max(scatter.c_hat, 1.0) if comparison.c_hat_from else comparison.c_hat
            statistic = max(2 * (narrow.nll - wide.nll), 0) / c_hat
            return MixingTest(narrow.name, statistic, added, chdtrc(added, statistic))
    return None


def recovery_matrix(given: Mapping[str, pd.DataFrame], *rest: Any) -> Any:
    """The matrix of harvested fish, with the ages pooled."""
    unread = ["age", "released_alive"]
    pooled = {name: table.drop(columns=unread, errors="ignore") for name, table in given.items()}
    return data.recovery_matrix(pooled, *rest)


def rates(comparison: Comparison, truth: pd.DataFrame | None = None) -> Figure:
    """The headline model's two rates by year."""
    rows = comparison.rates.query("model == @comparison.headline.name and method == 'mle'")
    rows = rows.explode("year")
    rows = rows.assign(first=rows.year, last=rows.year)
    return plots.by_year(rows, [*comparison.headline.candidate.changes])


def averaged(comparison: Comparison) -> pd.DataFrame:
    return tables.headed(comparison.averaged).rename(
        columns={"Years": "Year", "SE with ĉ": "Unconditional SE"}
    )


def means(comparison: Comparison) -> pd.DataFrame:
    return tables.headed(comparison.rates.query("method != 'mle'").drop(columns="model"))


def in_words(comparison: Comparison, symbol: str) -> str:
    """The headline model's mean of a rate, as a phrase that follows the name of the rate."""
    model = comparison.headline
    rows = comparison.rates.query("method != 'mle'").set_index("parameter")
    if symbol not in rows.index:
        return "is not identifiable"
    mean = rows.loc[symbol]
    varies = model.rates.estimate[model.rates.parameter == symbol].nunique() > 1
    years = mean["index"].replace("-", "–")
    unit = " per year" if symbol in "FMZ" else ""
    bound = "; partly on a bound" if varies else "; on a bound"
    flag = "" if mean.status == "ok" else bound
    flag += "" if model.converged else "; the fit did not converge"
    return (
        f"{'averages' if varies else 'is'} {mean.estimate:.2f}{unit} in {years} "
        f"(95% interval {mean.lower:.2f} to {mean.upper:.2f}{flag})"
    )
