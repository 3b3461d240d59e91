"""The reader's tables, and the rows of ``estimates.csv``."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from tagging.inference.intervals import quantile
from tagging.methods.brownie_petersen import summaries, trends
from tagging.methods.brownie_petersen.fit import (
    MAIN,
    PREFERRED,
    AnyFits,
    Fits,
    Preferred,
    RefitsBySpecies,
)
from tagging.methods.brownie_petersen.layout import Layouts
from tagging.methods.brownie_petersen.posterior import ends
from tagging.methods.brownie_petersen.predictive import Predicted
from tagging.methods.brownie_petersen.settings import QUARTERS, quarter_name
from tagging.methods.brownie_petersen.summaries import stacked
from tagging.methods.estimates import Estimate, maker, of_table
from tagging.methods.result import Result
from tagging.methods.tables import titled, wide

#: The status of an unadjusted M, by what decided it.
_STATUSES = {
    summaries.DATA: "ok",
    summaries.PRIOR: "prior-driven",
    summaries.BOUND: "on-bound",
    summaries.ORDER: "on-bound",
}
#: A table of M at age, with any further columns under their headers.
by_band = partial(
    titled, group="Species", kind="Fit", start="From age", end="To age", limits="M (per year)"
)


def data(layouts: Layouts) -> pd.DataFrame:
    """What was released, and what became of every recovery."""
    columns = {}
    for name, layout in layouts.items():
        fates = layout.records.recoveries.groupby("fate")["recoveries"].sum()
        counts = {
            "Fish released": layout.records.groups["released"].sum(),
            "Release groups": len(layout.cohort),
            "Cohorts": len(layout.births),
            "Catch figures of those cohorts": layout.catch_known.sum(),
            "Quarters in which a fleet did not fish": (~layout.fished).sum(),
            **fates.add_prefix("Recoveries: "),
        }
        columns[name] = {
            "Quarters": f"{quarter_name(layout.times[0])} to {quarter_name(layout.times[-1])}",
            "Initial retention α": f"{layout.retention:.3g}",
            "Shedding β (per year)": f"{QUARTERS * layout.shedding:.3g}",
            **pd.Series(counts).map("{:,.0f}".format),
        }
    return pd.DataFrame(columns).fillna("0").rename_axis("Quantity")


def bands(result: Result, in_full: bool) -> pd.DataFrame:
    """The preferred M at age with its status after all the checks, and what each band rests on."""
    rows = stacked(result.details.preferred, summaries.bands)
    status = result.preferred.query("parameter == 'M'")["status"].str.replace("-", " ")
    table = by_band(rows).assign(Status=status.to_numpy())
    if in_full:
        table[["Tags", "Effective tags"]] = rows[["tags", "independent"]].round()
        if rows["carried"].any():
            table["Share owed to the catch's M"] = rows["carried"].clip(0, 1)
    return table


def mortality(fits: Fits) -> pd.DataFrame:
    """The unadjusted M at age, and what decided it."""
    return by_band(stacked(fits, summaries.mortality), decided_by="Set by")


def adjustments(layouts: Layouts) -> pd.DataFrame:
    """The size of what the pilot fits added to the preferred fit."""
    rows = []
    for name, layout in layouts.items():
        tags = layout.recovered.sum(axis=(1, 2))
        outside = np.average(layout.unmixed.outside, weights=layout.returned_by_cohort)
        unreported = layout.records.groups["at_large"] - layout.released
        rows.append(
            {
                "Species": name,
                "Variance inflation": 1 / np.average(1 / layout.split_inflation, weights=tags),
                "F of outside fleets (per year)": QUARTERS * outside,
                "Caught unreported while mixing": round(unreported.sum()),
                "Catch CV": layout.catch_cv,
            }
        )
    return pd.DataFrame(rows)


def parameters(fits: Fits, only: str = "") -> pd.DataFrame:
    """The posterior mean and diagnostics of every parameter, or of those in one unit."""
    rows = stacked(fits, lambda fit: fit.parameters.assign(**fit.convergence.summary()))
    return titled(
        rows[rows["unit"].str.startswith(only)].astype({"ess_bulk": int, "ess_tail": int}),
        group="Species",
        kind="Fit",
        parameter="Parameter",
        unit="Unit",
        limits="Mean",
        rhat="R-hat",
        ess_bulk="Bulk ESS",
        ess_tail="Tail ESS",
    )


def sensitivity(fits: AnyFits, refits: RefitsBySpecies) -> pd.DataFrame:
    """M at each age in a fit, and in each of its refits."""
    tables = []
    for name, first in fits.items():
        rows = summaries.with_refits(first, refits[name])
        for change, fit in ({MAIN: first} | refits[name].fits).items():
            if not isinstance(fit, Preferred) and not fit.converged:
                rows.loc[rows["change"] == change, "label"] += " (not converged)"
        tables.append(rows.assign(group=name, age=rows["age"].map("Age {:g}".format)))
    return wide(
        pd.concat(tables, ignore_index=True), "age", {}, group="Species", kind="Fit", label="Change"
    )


def preferred_estimates(name: str, preferred: Preferred) -> Iterator[Estimate]:
    """M at each age, in the fit and in its refits, and its trend with age."""
    table = summaries.bands(preferred)
    shared = {"group": name, "method": "mcmc", "unit": "per year", "index": table["age"]}
    yield from of_table(table, model=PREFERRED, parameter="M", preferred=True, **shared)
    if trend := trends.trend(preferred):
        yield Estimate(
            name,
            PREFERRED,
            "mcmc",
            "M_trend",
            unit="per year, per year of age",
            preferred=True,
            status="ok" if trend.direction else "few-tags",
            **ends(trend.slopes),
        )
    for change, refit in preferred.refits.fits.items():
        rows = summaries.at_age(refit).assign(status=table["status"])
        yield from of_table(rows, model=f"{PREFERRED}-{change}", parameter="M_refit", **shared)


def unadjusted_estimates(
    fits: Fits, refits: RefitsBySpecies, predictions: Predicted
) -> Iterator[Estimate]:
    """The main fits in full. A refit's M is named ``M_refit``, so that ``M`` is one row an age."""
    for name, main in fits.items():
        for model, fit in ({MAIN: main} | refits[name].fits).items():
            # The rows of M come first.
            status = summaries.mortality(fit)["decided_by"].map(_STATUSES)
            rows = fit.parameters.assign(status=status).fillna({"status": "ok"})
            suffix = ""
            if model != MAIN:
                suffix = "_refit"
                rows = rows.query("parameter in ['M', 'variance_inflation']")
            names = rows["parameter"] + suffix
            yield from of_table(rows, group=name, model=model, method="mcmc", parameter=names)
            row = maker(name, model, "mcmc")
            yield row(f"max_rhat{suffix}", fit.convergence.max_rhat, unit="ratio")
            yield row(f"min_ess{suffix}", fit.convergence.min_ess, unit="draws")
        yield Estimate(
            name, MAIN, "mcmc", "overdispersion", predictions[name].overdispersion, unit="ratio"
        )
    for model, own in trends.unordered(fits, refits).items():
        for name, fit in own.items():
            for kind, chance in summaries.decline(fit).items():
                yield Estimate(
                    name,
                    model,
                    "mcmc",
                    "probability_M_falls",
                    chance,
                    unit="probability",
                    index=kind,
                )


def difference_estimates(model: str, fits: AnyFits) -> Iterator[Estimate]:
    """The differences between the species at the youngest ages."""
    row = maker("all", model, "mcmc", unit="per year")
    for pair, age, *values, _ in trends.differences(fits).to_numpy():
        yield row("M_difference", values, index=f"{pair} at {age}")


def modes(fits: Fits) -> dict[str, float]:
    """M in the three youngest bands at the mode, with the limits that its curvature gives."""
    values = {}
    for name, fit in fits.items():
        layout = fit.layout
        mode = fit.chains.mode
        points = {"at the mode": mode}
        # Only the preferred fit has a coordinate of its own for each band. M falls as it rises.
        if layout.unmixed:
            reach = quantile() * np.linalg.norm(layout.target.scale(mode), axis=1)
            points |= {"lower": mode + reach, "upper": mode - reach}
        for band, age in enumerate(layout.band_ages[:3]):
            for end, point in points.items():
                rates = QUARTERS * layout.model.natural_mortality(point[None])
                values[f"{name} M[{age:g}] {end}"] = rates[0, band]
    return values
