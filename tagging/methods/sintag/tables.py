"""The rows of estimates, and the reader's tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods.sintag.assumptions import ESTIMATED, describe
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_label
from tagging.methods.sintag.stock import F_AT_AGE, FULL, NATURAL_ONLY, Stock
from tagging.models.sintag import Sintag

MODELS = {
    PREFERRED: "Preferred",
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


def estimates(results: list[Projected], shown: list[int]) -> pd.DataFrame:
    """The rows of ``estimates.csv``."""
    parts = []
    for result in results:
        for model, band in result.bands.items():
            best = model == PREFERRED
            capped = result.preferred.upper_limit if best else result.stock.upper_limit
            rows = band.set_axis(band.index.map(month_label)).assign(parameter="alive")
            if model in (PREFERRED, FULL):
                # One row whose key does not change with the months, for comparing runs.
                rows.loc[""] = [*result.alive(shown[-1], model), "alive_at_last_report"]
            rows = rows.rename(columns={"alive": "estimate"})
            unit = "fish, at most" if capped else "fish"
            parts.append(rows.assign(group=result.name, model=model, unit=unit, preferred=best))
        series = {
            (name, "fish"): result.full.account[name]
            for name in ("released", "died", "removed", "excess")
        }
        for gear, lengths in result.stock.ranges.items() if result.stock.sized else ():
            shares = result.full.share_between(*lengths).reindex(shown).dropna()
            series[f"share_in_sizes:{gear}", "share"] = shares
        for (parameter, unit), values in series.items():
            rows = values.rename(month_label).to_frame("estimate")
            parts.append(rows.assign(group=result.name, model=FULL, parameter=parameter, unit=unit))
        if (found := result.preferred.decline) is not None:
            limits = [found.quantile(np.array([0.5, 0.025, 0.975]))]
            rows = pd.DataFrame(limits, [""], ["estimate", "lower", "upper"]).assign(parameter="M")
            parts.append(rows.assign(group=result.name, model=PREFERRED, unit="per year"))
    return pd.concat(parts).assign(method="projection").reset_index(names="index")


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


def assumptions(stocks: list[Stock], results: Sequence[Projected] = ()) -> pd.DataFrame:
    """Each assumption, and where it came from. An estimated M is that of the preferred count."""
    found = {
        result.name: {"natural_mortality": (float(decline.quantile(0.5)), ESTIMATED)}
        for result in results
        if (decline := result.preferred.decline)
    }
    rows = [
        (stock.name, _ASSUMPTIONS[name], "unknown" if value is None else describe(value), origin)
        for stock in stocks
        for name, (value, origin) in (stock.assumed | found.get(stock.name, {})).items()
    ]
    return pd.DataFrame(rows, columns=["Species", "Assumption", "Value", "Origin"])


def survivors(results: list[Projected], months: list[int]) -> pd.DataFrame:
    """The number alive by each model."""
    rows = []
    for result in results:
        for month in months:
            row: dict[str, object] = {"Species": result.name, "Month": month_label(month)}
            for model in result.bands:
                row[MODELS[model]] = round(result.alive(month, model)["alive"])
                if model in (PREFERRED, FULL):
                    name = "95% band" if model == FULL else "95% interval"
                    row[name] = limits(result.alive(month, model))
            rows.append(row)
    return pd.DataFrame(rows).convert_dtypes()


def account(results: list[Projected]) -> pd.DataFrame:
    """The running totals of every species and month."""
    table = pd.concat({r.name: r.full.account for r in results}, names=["species"]).reset_index()
    return table.assign(month=table["month"].map(month_label)).rename(columns=str.capitalize)


def uncertainty(results: list[Projected], month: int) -> pd.DataFrame:
    """The preferred interval from chance, with each uncertain input in turn, and with all."""
    columns = {}
    for result in results:
        cases: dict[str, list[str]] = {"Chance alone": []}
        cases |= {name: [name] for name in result.preferred.sources}
        bands = {name: result.preferred.band([month], only) for name, only in cases.items()}
        column = {name: limits(band.iloc[0]) for name, band in bands.items()}
        columns[f"{result.name}: alive"] = column | {"All": limits(result.alive(month, PREFERRED))}
    table = pd.DataFrame(columns)
    return table.loc[[*table.index.drop("All"), "All"]].rename_axis("Source")


def number_and_length(model: Sintag, month: int) -> tuple[float, float]:
    """The survivors' number and mean length."""
    lengths, alive = model.project(max(month, model.releases["month"].min())).sizes(month)
    return alive.sum(), lengths @ alive / alive.sum() if alive.any() else np.nan


def class_widths(stocks: list[Stock], month: int) -> pd.DataFrame:
    """The survivors with classes from half to five times as wide as those in use."""
    rows = []
    for stock in stocks:
        for width in stock.model.class_width * np.array([0.5, 1, 2, 5]):
            with suppress(InputError):  # The narrowest classes may pass the limit on size.
                same = width == stock.model.class_width
                model = stock.model if same else replace(stock.model, class_width=width)
                alive, length = number_and_length(model, month)
                rows.append((stock.name, width, alive, length if stock.sized else np.nan))
    return pd.DataFrame(rows, columns=["Species", "Class width (cm)", "Alive", "Mean length (cm)"])


def lengths(results: list[Projected], months: list[int]) -> pd.DataFrame:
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


def shares(results: list[Projected], months: list[int]) -> pd.DataFrame:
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
