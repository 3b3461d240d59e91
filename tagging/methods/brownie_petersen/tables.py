"""The reader's tables, and the rows of ``estimates.csv``."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen import summaries, trends
from tagging.methods.brownie_petersen.fit import MAIN, PREFERRED, Fits, Refits
from tagging.methods.brownie_petersen.layout import Array, Layout
from tagging.methods.brownie_petersen.predictive import Predictions
from tagging.methods.brownie_petersen.settings import QUARTERS, quarter_name
from tagging.methods.estimates import Estimate
from tagging.text import interval

_LIMITS = {"lower": "2.5%", "upper": "97.5%"}


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["Species"]).reset_index("Species").reset_index(drop=True)


def data(layouts: Mapping[str, Layout]) -> pd.DataFrame:
    """What was released, and what became of every recovery."""
    columns = {}
    for name, layout in layouts.items():
        counts = {
            "Fish released": layout.records.groups["released"].sum(),
            "Release groups": len(layout.cohort),
            "Cohorts": len(layout.births),
            "Catch figures of those cohorts": layout.data.catch.known.sum(),
            "Quarters in which a fleet did not fish": (~layout.data.fished).sum(),
        } | {f"Recoveries: {fate}": count for fate, count in layout.records.fates.items()}
        columns[name] = {
            "Quarters": f"{quarter_name(layout.times[0])} to {quarter_name(layout.times[-1])}",
            "Initial retention α": f"{layout.data.tags.retention:.3g}",
            "Shedding β (per year)": f"{4 * layout.data.tags.shedding:.3g}",
        } | {label: f"{count:,.0f}" for label, count in counts.items()}
    return pd.DataFrame(columns).fillna("0").rename_axis("Quantity")


def bands(preferred: Fits, other_mixing: Mapping[str, Array]) -> pd.DataFrame:
    """The preferred M at age, and what it rests on."""
    rows = _stacked(
        {
            name: summaries.bands(fit).assign(other=pd.Series(other_mixing.get(name), dtype=float))
            for name, fit in preferred.items()
        }
    )
    table = pd.DataFrame(
        {
            "Species": rows["Species"],
            "Ages (years)": [f"{a:g} to {b:g}" for a, b in rows[["start", "end"]].to_numpy()],
            "M (per year)": [interval(*row) for row in rows[["estimate", "lower", "upper"]].values],
            "Other mixing period": rows["estimate"] * rows["other"],
            "Tags": rows["tags"].round(),
            "Effective tags": rows["independent"].round(),
            "Owed to selectivity": rows["carried"].clip(0, 1).map("{:.0%}".format),
            "Status": rows["status"].str.replace("-", " "),
        }
    )
    table = table.dropna(axis=1, how="all")
    return table if rows["carried"].any() else table.drop(columns="Owed to selectivity")


def adjustments(preferred: Fits) -> pd.DataFrame:
    """The size of what the preferred fit allows for."""
    rows = []
    for name, fit in preferred.items():
        layout, data = fit.layout, fit.layout.data
        tags = layout.recovered.sum(axis=(1, 2))
        outside = QUARTERS * np.average(data.outside, weights=data.tags.by_cohort)
        rows.append(
            {
                "Species": name,
                "Variance inflation": tags.sum() / (tags / layout.inflation).sum(),
                "F of outside fleets (per year)": outside * fit.mean.outside_factor[0],
                "Caught unreported while mixing": round(
                    layout.records.groups["at_large"].sum() - layout.released.sum()
                ),
                "Catch CV": data.catch.cv,
            }
        )
    return pd.DataFrame(rows)


def preferred_estimates(preferred: Fits) -> list[Estimate]:
    """M at each age, and its trend with age."""
    rows = []
    for name, fit in preferred.items():
        key = name, PREFERRED, "mcmc"
        for band in summaries.bands(fit).itertuples():
            values = band.estimate, band.lower, band.upper
            rows.append(Estimate(*key, "M", *values, "per year", band.age, True, band.status))
        if (slopes := summaries.trend(fit)) is not None:
            values = slopes.mean(), *np.quantile(slopes, [0.025, 0.975])
            rows.append(Estimate(*key, "M_trend", *values, "per year, per year of age", "", True))
    return rows


def mortality(fits: Fits) -> pd.DataFrame:
    """M at age, and what decided it."""
    table = _stacked({name: summaries.mortality(fit) for name, fit in fits.items()})
    table["Ages (years)"] = [f"{a:g} to {b:g}" for a, b in table[["start", "end"]].to_numpy()]
    names = {"estimate": "M (per year)", **_LIMITS, "decided_by": "Set by"}
    return table[["Species", "Ages (years)", *names]].rename(columns=names)


def parameters(fits: Fits) -> pd.DataFrame:
    """Every parameter's posterior and diagnostics."""
    tables = {
        name: fit.summary().join(fit.convergence.summary().drop(columns="parameter"))
        for name, fit in fits.items()
    }
    table = _stacked(tables).astype({"ess_bulk": int, "ess_tail": int})
    table["rhat"] = table["rhat"].map("{:.3f}".format)
    names = {"name": "Parameter", "unit": "Unit", "estimate": "Mean"} | _LIMITS
    names |= {"rhat": "R-hat", "ess_bulk": "Bulk ESS", "ess_tail": "Tail ESS"}
    return table[["Species", *names]].rename(columns=names)


def sensitivity(fits: Fits, refits: Mapping[str, Refits]) -> pd.DataFrame:
    """The posterior mean of M at each age, in every fit."""
    ages = sorted({age for fit in fits.values() for age in fit.layout.band_ages})
    rows = []
    for name, main in fits.items():
        for key, fit in ({MAIN: main} | refits[name].fits).items():
            bands, diagnostics = summaries.mortality(fit).set_index("age"), fit.convergence
            marks = np.where(bands["decided_by"] == summaries.DATA, "", "†")
            cells = bands["estimate"].map("{:.2f}".format) + marks
            label = refits[name].labels.get(key, "Unadjusted fit")
            rows.append(
                {"Species": name, "Fit": label + " (unconverged)" * (not diagnostics.converged)}
                | {f"Age {age:g}": cells.get(age, "") for age in ages}
                | {"R-hat": f"{diagnostics.max_rhat:.3f}", "ESS": int(diagnostics.min_ess)}
            )
    return pd.DataFrame(rows)


def unadjusted_estimates(
    fits: Fits, refits: Mapping[str, Refits], predictions: Mapping[str, Predictions]
) -> Iterator[Estimate]:
    """The main fits in full. A refit's M is named ``M_refit``, so that ``M`` is one row an age."""
    columns = ["parameter", "estimate", "lower", "upper", "unit", "index"]
    for name, main in fits.items():
        for model, fit in ({MAIN: main} | refits[name].fits).items():
            key, suffix = (name, model, "mcmc"), "_refit" * (model != MAIN)
            for parameter, *values in fit.summary()[columns].to_numpy():
                if model == MAIN or parameter in ("M", "variance_inflation"):
                    yield Estimate(*key, parameter + suffix, *values)
            yield Estimate(*key, f"max_rhat{suffix}", fit.convergence.max_rhat, unit="ratio")
            yield Estimate(*key, f"min_ess{suffix}", fit.convergence.min_ess, unit="draws")
        excess = predictions[name].overdispersion
        yield Estimate(name, MAIN, "mcmc", "overdispersion", excess, unit="ratio")
    for model, own in trends.unordered(fits, refits).items():
        for name, fit in own.items():
            for kind, chance in summaries.decline(fit).items():
                row = name, model, "mcmc", "probability_M_falls", chance
                yield Estimate(*row, unit="probability", index=kind)
    model, compared = trends.for_species(fits, refits)
    for pair, age, mean, lower, upper, _ in trends.differences(compared).to_numpy():
        row = "all", model, "mcmc", "M_difference", mean
        yield Estimate(*row, lower, upper, "per year", f"{pair} at {age}")


def modes(fits: Fits) -> dict[str, float]:
    """M in the three youngest bands at the mode."""
    return {
        f"{name} M[{age:g}] at the mode": rate
        for name, fit in fits.items()
        for age, rate in zip(fit.layout.band_ages[:3], fit.modal_mortality, strict=False)
    }
