"""Tables with headers for a reader, and the rows of estimates.csv."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagging.methods.attrition.counts import UNDATED, Counts
from tagging.methods.estimates import Estimate, cells, of_table, of_values
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.declarations import QUANTITIES, Declaration
from tagging.methods.multispecies.verdicts import RATIO
from tagging.methods.multispecies.within import Within
from tagging.methods.tables import titled, wide, without_blanks

_ABOUT = pd.DataFrame(
    [
        ("α", "α", "proportion"),
        ("A", "A (per year)", "per year"),
        ("F", "F (per year)", "per year"),
        ("k", "k", "proportion"),
        ("φ", "φ (radians)", "radians"),
        ("Z", "Z (per year)", "per year"),
    ],
    [*QUANTITIES, "total_mortality"],
    ["symbol", "header", "unit"],
)
SYMBOLS = _ABOUT.symbol


def strata(counts: Counts) -> pd.DataFrame:
    """Releases and returns by stratum."""
    table = counts.strata.rename(columns=str.capitalize).assign(
        Released=counts.released, Returned=counts.returned, Undated=counts.tallies[:, UNDATED]
    )
    fitted = counts.recovered.sum(axis=1)
    table[f"Within {counts.steps} months"] = fitted.round()
    table["In month 1 (% of those)"] = 100 * counts.recovered[:, 0] / fitted
    return table


def models(declarations: Mapping[str, Declaration]) -> pd.DataFrame:
    """What each quantity varies by, model by model."""
    return pd.DataFrame(
        {"Model": name}
        | {
            SYMBOLS[quantity]: ", ".join(labels.get(quantity, ["no season"])) or "shared"
            for quantity in QUANTITIES
        }
        for name, labels in declarations.items()
    )


def ranking(comparison: Comparison) -> pd.DataFrame:
    """QAICc and weights, with the record of each search."""
    table = comparison.ranking.set_axis(["K", "−logL", "QAICc", "ΔQAICc", "Weight"], axis=1)
    searches = [
        (
            f"{fit.hits} of {len(fit.ends)}",
            fit.converged,
            fit.at_bound.sum(),
            fit.unidentified.sum(),
        )
        for fit in comparison.fits.values()
    ]
    headers = ["Starts at best", "Converged", "On a bound", "Not identifiable"]
    return table.join(pd.DataFrame(searches, comparison.fits, headers)).rename_axis("Model")


def parameters(comparison: Comparison, *models: str) -> pd.DataFrame:
    """The estimates and intervals of some models."""
    notes = {"ok": "", "not-identifiable": "not identifiable", "on-bound": "on a bound"}
    table = pd.concat(map(comparison.parameters, models))
    return titled(
        table.replace({"parameter": _ABOUT.header, "status": notes}),
        model="Model",
        parameter="Parameter",
        applies_to="Applies to",
        limits="Estimate (95% interval)",
        status="Note",
    )


def all_parameters(comparison: Comparison) -> pd.DataFrame:
    """Every model's estimates."""
    return parameters(comparison, *comparison.ranking.index)


def total_mortality(comparison: Comparison) -> pd.DataFrame:
    """The averaged Z with its unconditional interval, then Z by model."""
    z = comparison.total_mortality
    average = z[z.model == "average"]
    table = titled(average, species="Species", period="Period", limits="Average (95% interval)")
    for model in comparison.fits:
        table[f"Model {model}"] = z.estimate[z.model == model].to_numpy()
    return table


def both_ratios(within: Within, comparison: Comparison) -> pd.DataFrame:
    """Each ratio within place, beside the average of the models that share rates."""
    pooled = cells(comparison.ratios.set_index(["model", "species", "period"]))
    table = pd.DataFrame(change.cells("Within place") for change in within.changes)
    table["Model average"] = [
        pooled.get(("average", change.species, change.index), "") for change in within.changes
    ]
    return without_blanks(table)


def places(within: Within) -> pd.DataFrame:
    """Z in each species, place, period and tag type."""
    return without_blanks(pd.DataFrame(z.cells("Z (95% interval)") for z in within.levels))


def profile_limits(limits: pd.DataFrame) -> pd.DataFrame:
    """Z, A and F side by side, each with its profile interval."""
    return wide(limits, "parameter", _ABOUT.header, species="Species", period="Period")


def estimates(comparison: Comparison, limits: pd.DataFrame) -> Iterator[Estimate]:
    """Every estimate of the models. `group` is the species, or `all` for what species share."""
    whole = {"c_hat": comparison.c_hat, "sample_size": comparison.sample_size}
    yield from of_values(whole, "all", comparison.fullest, "mle")
    for model, fit in comparison.fits.items():
        summary = dict(comparison.ranking.loc[model].drop("delta"))
        summary.update(starts_at_best=fit.hits, converged=fit.converged)
        yield from of_values(summary, "all", model, "mle")
        table = comparison.parameters(model)
        yield from of_table(table, method="mle", unit=table.parameter.map(_ABOUT.unit))
    for table, method, unit in [
        (comparison.total_mortality.assign(parameter="total_mortality"), "mle", "per year"),
        (comparison.ratios.assign(parameter=RATIO), "mle", "ratio"),
        (limits.assign(model=comparison.best), "profile", "per year"),
    ]:
        status = np.where(np.isinf(table.upper), "not-identifiable", "ok")
        yield from of_table(
            table, group=table.species, index=table.period, method=method, unit=unit, status=status
        )
