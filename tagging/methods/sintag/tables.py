"""The chapter's tables."""

import numpy as np
import pandas as pd

from tagging.methods.sintag.assumptions import describe
from tagging.methods.sintag.records import month_label
from tagging.methods.sintag.stock import F_AT_AGE, FULL, NATURAL_ONLY, Stock, Uncertainty
from tagging.methods.sintag.study import Result, sources_of_uncertainty

MODELS = {
    FULL: "Recaptures removed",
    NATURAL_ONLY: "Natural mortality only",
    F_AT_AGE: "F at age",
}
_ASSUMPTIONS = {
    "growth": "Growth (cm, years)",
    "natural_mortality": "Natural mortality (per year)",
    "retention": "Retention",
    "reporting": "Reporting",
    "fleet_reporting": "Reporting by fleet",
    "tagging_survival": "Survival of tagging",
    "fishing_mortality": "Fishing mortality (per year)",
}


def whole(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """A table with these columns, or all of its numbers, rounded to whole fish."""
    names = list(columns or table.select_dtypes("number"))
    return table.assign(**{name: table[name].round().astype(int) for name in names})


def limits(band: pd.Series) -> str:
    """A band as text."""
    return f"{band['lower']:,.0f} to {band['upper']:,.0f}"


def beyond_curve(stock: Stock) -> float:
    """The share released at or above the growth curve's greatest length."""
    releases = stock.tags.releases
    beyond = releases["length"] >= stock.model.growth.length(np.inf)
    return float(np.average(beyond, weights=releases["number"]))


def records(stocks: list[Stock]) -> pd.DataFrame:
    """What was released and recaptured."""
    rows = []
    for stock in stocks:
        releases, caught = stock.tags.releases, stock.tags.recaptures
        row = {
            "Species": stock.name,
            "Released": round(releases["number"].sum()),
            "First release": month_label(releases["month"].min()),
            "Last release": month_label(releases["month"].max()),
            "Recaptures": round(caught["number"].sum()),
            "Last record": month_label(stock.tags.last_record),
        }
        if stock.sized:
            row["Mean length (cm)"] = np.average(releases["length"], weights=releases["number"])
            row["Above L∞ (%)"] = round(100 * beyond_curve(stock), 1)
        rows.append(row)
    return pd.DataFrame(rows)


def assumptions(stocks: list[Stock]) -> pd.DataFrame:
    """Each assumption, and where it came from."""
    rows = [
        (stock.name, _ASSUMPTIONS[name], "unknown" if value is None else describe(value), origin)
        for stock in stocks
        for name, (value, origin) in stock.assumed.items()
    ]
    return pd.DataFrame(rows, columns=["Species", "Assumption", "Value", "Origin"])


def survivors(results: list[Result], months: list[int]) -> pd.DataFrame:
    """The number alive by each model."""
    rows = []
    for result in results:
        for month in months:
            row: dict[str, object] = {"Species": result.name, "Month": month_label(month)}
            for model in result.bands:
                row[MODELS[model]] = round(result.alive(month, model)["alive"])
                if model == FULL:
                    row["95% band"] = limits(result.alive(month))
            rows.append(row)
    return pd.DataFrame(rows).convert_dtypes()


def account(results: list[Result]) -> pd.DataFrame:
    """The running totals of every species and month."""
    table = pd.concat({r.name: r.full.account for r in results}, names=["species"]).reset_index()
    return table.assign(month=table["month"].map(month_label)).rename(columns=str.capitalize)


def uncertainty(results: list[Result], month: int, spread: Uncertainty) -> pd.DataFrame:
    """The band from each source of uncertainty."""
    bands = {
        r.name: sources_of_uncertainty(r, month, spread).apply(limits, axis=1) for r in results
    }
    return (
        pd.concat(bands, axis=1)
        .set_axis([f"{name}: alive" for name in bands], axis=1)
        .rename_axis("Source")
    )


def lengths(results: list[Result], months: list[int]) -> pd.DataFrame:
    """The survivors by length class."""
    tables = []
    for result in results:
        width = result.stock.model.class_width
        for month in months:
            length, alive = result.full.sizes(month)
            by_class = pd.Series(alive).groupby(np.floor(length / width + 1e-9) * width).sum()
            rows = (
                by_class[by_class > 0].rename("Alive").rename_axis("Length from (cm)").reset_index()
            )
            tables.append(rows.assign(Species=result.name, Month=month_label(month)))
    return pd.concat(tables)[["Species", "Month", "Length from (cm)", "Alive"]]


def shares(results: list[Result], months: list[int]) -> pd.DataFrame:
    """The percentage of survivors within each gear's sizes."""
    rows = []
    for result in results:
        for gear, (shortest, longest) in result.stock.ranges.items():
            share = result.full.share_between(shortest, longest).reindex(months)
            row = {
                "Species": result.name,
                "Gear": gear,
                "Sizes (cm)": f"{shortest:.0f} to {longest:.0f}",
            }
            rows.append(
                row | {f"{month_label(m)} (%)": round(100 * v, 1) for m, v in share.items()}
            )
    return pd.DataFrame(rows)
