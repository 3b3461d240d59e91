"""The rows of estimates, and the reader's tables."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods.estimates import Estimate, maker
from tagging.methods.sintag.assumptions import GIVEN, describe
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_label
from tagging.methods.sintag.stock import F_AT_AGE, FULL, NATURAL_ONLY, Stock
from tagging.models.sintag import Sintag
from tagging.text import Limits

MODELS = {
    PREFERRED: "Preferred",
    FULL: "Recaptures removed",
    NATURAL_ONLY: "Natural mortality only",
    F_AT_AGE: "F at age",
}
_OTHER_MORTALITY = (0.5, 1.5)
_ASSUMPTIONS = {
    "growth": "Growth (cm, years)",
    "natural_mortality": "Natural mortality (per year)",
    "retention": "Retention",
    "reporting": "Reporting",
    "fleet_reporting": "Reporting by fleet",
    "tagging_survival": "Survival of tagging",
    "fishing_mortality": "Fishing mortality (per year)",
}


def estimates(results: list[Projected], shown: list[int]) -> Iterator[Estimate]:
    """The rows of ``estimates.csv``."""
    for result in results:
        unit = "fish, at most" if result.stock.upper_limit else "fish"
        for model, band in result.bands.items():
            row = maker(result.name, model, "projection", unit=unit, preferred=model == PREFERRED)
            for month, *limits in band.itertuples():
                yield row("alive", limits, index=month_label(month))
            if model in (PREFERRED, FULL):
                # One row whose key does not change with the months, for comparing runs.
                yield row("alive_at_last_report", result.alive(shown[-1], model))
        row = maker(result.name, FULL, "projection", unit="fish")
        for name in ("released", "died", "removed", "excess"):
            for month, total in result.full.account[name].items():
                yield row(name, total, index=month_label(month))
        for gear, shares in result.shares.reindex(shown).items():
            for month, share in shares.dropna().items():
                yield row(f"share_in_sizes:{gear}", share, index=month_label(month), unit="share")
        if decline := result.stock.decline:
            yield Estimate(result.name, PREFERRED, "projection", "M", *decline.interval, "per year")


def whole(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """A table with these columns, or all of its numbers, rounded to whole fish."""
    names = columns or table.select_dtypes("number")
    return table.assign(**{name: table[name].round().astype(int) for name in names})


def records(stocks: list[Stock]) -> pd.DataFrame:
    """What was released and recaptured."""
    rows = []
    for stock in stocks:
        tags = stock.tags
        row = {
            "Species": stock.name,
            "Released": round(tags.releases.number.sum()),
            "First release": month_label(tags.first_release),
            "Last release": month_label(tags.last_release),
            "Recaptures": round(tags.recaptures.number.sum()),
            "Last record": month_label(tags.last_record),
        }
        if stock.sized:
            row["Mean length (cm)"] = tags.mean(tags.releases.length)
            row["Above L∞ (%)"] = round(100 * stock.beyond_curve(), 1)
        rows.append(row)
    return pd.DataFrame(rows)


def assumptions(stocks: list[Stock]) -> pd.DataFrame:
    """Each assumption, and where it came from."""
    rows = [
        (stock.name, _ASSUMPTIONS[name], describe(value), stock.origins.get(name, GIVEN))
        for stock in stocks
        for name, value in stock.assumed.items()
    ]
    return pd.DataFrame(rows, columns=["Species", "Assumption", "Value", "Origin"])


def survivors(results: list[Projected], months: list[int]) -> pd.DataFrame:
    """The number alive by each model."""
    return pd.DataFrame(
        {"Species": result.name, "Month": month_label(month)}
        | {MODELS[model]: Limits(*result.alive(month, model)) for model in result.bands}
        for result in results
        for month in months
    )


def account(results: list[Projected]) -> pd.DataFrame:
    """The running totals of every species and month."""
    accounts = {result.name: result.full.account.rename(month_label) for result in results}
    return pd.concat(accounts, names=["species"]).reset_index().rename(columns=str.capitalize)


def uncertainty(results: list[Projected], month: int) -> pd.DataFrame:
    """The preferred count with each uncertain input in turn, with all, and under another M."""
    rows = []
    for result in results:
        count = result.preferred
        bands = {"Chance alone": count.at(month, sources=[])}
        for name in count.sources:
            bands[name] = count.at(month, sources=[name])
        bands["All"] = count.at(month)
        if not result.stock.decline:
            for factor in _OTHER_MORTALITY:
                bands[f"All, with M times {factor:g}"] = count.at(month, times_m=factor)
        rows += [(result.name, name, Limits(*bands[name])) for name in bands]
    return pd.DataFrame(rows, columns=["Species", "Source", "Alive"])


def number_and_length(model: Sintag, month: int) -> tuple[float, float]:
    """The survivors' number and mean length."""
    lengths, alive = model.project(max(month, model.releases.month.min())).sizes(month)
    return alive.sum(), lengths @ alive / alive.sum() if alive.any() else np.nan


def class_widths(stocks: list[Stock], month: int) -> pd.DataFrame:
    """The survivors with classes from half to five times as wide as those in use."""
    rows = []
    for stock in stocks:
        for width in stock.model.class_width * np.array([0.5, 1, 2, 5]):
            with suppress(InputError):  # The narrowest classes may pass the limit on size.
                model = replace(stock.model, class_width=width)
                alive, length = number_and_length(model, month)
                rows.append((stock.name, width, alive, length if stock.sized else np.nan))
    return pd.DataFrame(rows, columns=["Species", "Class width (cm)", "Alive", "Mean length (cm)"])


def lengths(results: list[Projected], months: list[int]) -> pd.DataFrame:
    """The survivors by length class."""
    rows = []
    for result in results:
        model = result.stock.model
        for month in months:
            length, alive = result.full.sizes(month)
            by_class = np.bincount(model.length_class(length), alive)
            rows += [
                (result.name, month_label(month), place * model.class_width, number)
                for place, number in enumerate(by_class)
                if number
            ]
    return pd.DataFrame(rows, columns=["Species", "Month", "Length from (cm)", "Alive"])


def shares(results: list[Projected], months: list[int]) -> pd.DataFrame:
    """The percentage of survivors within each gear's sizes."""
    return pd.DataFrame(
        {
            "Species": result.name,
            "Gear": gear,
            "From (cm)": round(result.stock.ranges[gear][0]),
            "To (cm)": round(result.stock.ranges[gear][1]),
            **{f"{month_label(month)} (%)": round(100 * share[month], 1) for month in months},
        }
        for result in results
        for gear, share in result.shares.reindex(months).items()
    )
