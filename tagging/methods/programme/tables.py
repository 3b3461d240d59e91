"""The estimates, the reader's tables, and what the result offers to other methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods import estimates as rows_of
from tagging.methods.describe.places import distances
from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.programme.mortality import METHOD
from tagging.methods.programme.options import Options
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.reporting.tables import supplies as reporting_supplies
from tagging.methods.result import Result
from tagging.text import Limits, joined

#: The quantities of the first table, in its order.
WORDS = {
    "M": "Natural mortality M",
    "F": "Fishing mortality F",
    "Z": "Total mortality Z",
    "reporting": "Reporting rate",
    "alpha": "Initial retention α",
    "lambda": "Shedding rate λ",
    "linf": "L∞",
    "k": "Growth coefficient k",
}
_OFFERED = {
    "alpha": "initial_retention",
    "lambda": "shedding_rate",
    "M": "natural_mortality",
    "F": "fishing_mortality",
    "Z": "total_mortality",
}


def estimates(programme: Programme) -> pd.DataFrame:
    """Each species' rows of the joint models, and the preferred rows of the other methods."""
    rows = [row for stock in programme.stocks for row in _of_stock(stock, programme)]
    frame = rows_of.table(rows)
    # With no L∞ to approach, k is not the coefficient of a growth curve.
    flat = frame.query("parameter == 'linf' and status == 'not-identifiable'")
    frame.loc[(frame.parameter == "k") & frame.group.isin(flat.group), "status"] = (
        "not-identifiable"
    )
    frame["place"] = frame.parameter.map({name: place for place, name in enumerate(WORDS)})
    return frame.sort_values(["group", "place"], kind="stable").drop(columns="place")


def _of_stock(stock: Stock, programme: Programme) -> Iterator[Estimate]:
    mortality = stock.mortality
    own = [row for row in stock.rows if row.parameter == "Z" or (mortality and mortality.separable)]
    # Reporting is given by reward, and a rate that the user gave stands as it is.
    rates = [row for row in own if row.parameter == "reporting"]
    own = [row for row in own if row.parameter != "reporting"]
    rates = rates[1:] or [row._replace(index=stock.rewards[0]) for row in rates]
    own += rates if stock.given["reporting"] is None else rates[1:]
    weighted = stock.fishery and all(row.parameter != "reporting" for row in own)
    known = stock.outside if weighted else stock.given
    if (rate := known["reporting"]) is not None:
        margin = 1.96 * (known["reporting_sd"] or np.nan)
        lower, upper = expit(logit(rate) + np.array([-margin, margin]))
        index = stock.rewards[0] if len(stock.rewards) > 1 else ""
        source = (mortality.model if mortality else "seeding", METHOD)
        key = stock.name, *(source if weighted else ("given", "given")), "reporting"
        own.insert(0, Estimate(*key, rate, lower, upper, index=index, preferred=True))
    yield from own
    settled = {row.parameter for row in own if row.preferred}
    for result in programme.shown.values():
        rows = result.preferred
        group = stock.species if stock.species in set(rows.group) else "all"
        rows = rows[rows_of.matching(rows, {"group": group, "parameter": [*WORDS, "growth"]})]
        # Of seeded tags, the rate over all fleets.
        overall = rows["index"] == ""
        for row in rows_of.each(rows[overall | ~rows.parameter.isin(rows.parameter[overall])]):
            yield row._replace(group=stock.name, preferred=row.parameter not in settled)


def terms(programme: Programme) -> pd.DataFrame:
    """The terms of each species, with their effects in per cent."""
    tables = {stock.name: 100 * stock.effects for stock in programme.fitted}
    found = pd.concat(tables, names=["Species", "Term"]).add_prefix("Change in ").add_suffix(" (%)")
    return found.droplevel("Species") if list(tables) == ["all"] else found


def formulas(programme: Programme) -> pd.DataFrame:
    """Each formula, with the species that it was fitted to."""
    rows = [
        (rate.replace("_", " "), formula, stock.in_words)
        for stock, each in programme.fitted.items()
        for rate, formula in each.fit.options.formulas.items()
    ]
    table = pd.DataFrame(rows, columns=["Rate", "Formula", "Species"])
    return table.groupby(["Rate", "Formula"]).agg(joined)


def side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """The preferred values, with a column for each species. A year's growth stands in for L∞."""
    cells: dict[str, dict[str, Any]] = {}
    curved = rows.group[(rows.parameter == "linf") & ~rows.status.isin(UNKNOWN)]
    rows = rows[(rows.parameter != "growth") | ~rows.group.isin(curved)]
    for name, words in (WORDS | {"growth": "A year's growth"}).items():
        for row in rows_of.each(rows[rows.parameter == name]):
            quantity = f"{words}, reward {row.index}" if row.index else words
            notes = [] if row.status == "ok" else [row.status.replace("-", " ")]
            if name == "growth":
                second = row.group in cells.get(f"{words}, small fish ({row.unit})", {})
                quantity = f"{words}, {'large' if second else 'small'} fish"
                notes.insert(0, f"at {row.index} cm")
            if row.unit not in ("", "proportion"):
                quantity += f" ({row.unit})"
            value = Limits(row.estimate, row.lower, row.upper, ", ".join(notes))
            cells.setdefault(quantity, {})[row.group] = (
                notes[-1] if row.status in UNKNOWN else value
            )
    frame = pd.DataFrame(cells.values(), pd.Index(cells, name="Quantity")).fillna("–")
    if len(frame.columns) == 1:
        frame.columns = ["Estimate (95% interval)"]
    return frame.reset_index(allow_duplicates=True)


def holdings(programme: Programme) -> pd.DataFrame:
    """What the data hold, with a column for each species."""
    columns = {}
    for stock in programme.stocks:
        fish = stock.fish
        counted = {
            "Released": fish["count"] > 0,
            "Released with two tags": fish.tags_released >= 2,
            "Released with a higher reward": fish.reward > fish.reward.min(),
            "Returned": fish.recovered,
            "Returned with no date": fish.recovered & fish.days_at_liberty.isna(),
            "Measured twice": fish.release_length.notna() & fish.recapture_length.notna(),
        }
        columns["Fish" if stock.name == "all" else stock.name] = {
            **{name: fish["count"][chosen].sum() or np.nan for name, chosen in counted.items()},
            "Median days at liberty": _median(fish.days_at_liberty, fish["count"]),
            "Longest days at liberty": fish.days_at_liberty.max(),
            "Median distance (km)": _median(distances(fish), fish["count"]),
        }
    return pd.DataFrame(columns, dtype=float).dropna(how="all").round().rename_axis("What")


def _median(values: pd.Series, counts: pd.Series) -> float:
    values = values.dropna()
    if values.empty:
        return np.nan
    return np.quantile(values, 0.5, weights=counts[values.index], method="inverted_cdf")


def supplies(programme: Programme, options: Options, result: Result) -> dict[str, dict[str, Any]]:
    """The rates that can be relied on, as options of other methods."""
    rows = result.preferred[~result.preferred.status.isin(UNKNOWN)].dropna(subset="estimate")
    found: dict[str, dict[str, Any]] = {}
    for stock in programme.stocks:
        own = list(rows_of.each(rows[rows.group == stock.name]))
        values: dict[str, Any] = stock.given | {
            _OFFERED[row.parameter]: row.estimate for row in own if row.parameter in _OFFERED
        }
        rates = [row for row in own if row.parameter == "reporting"]
        if rates and stock.given["reporting"] is None:
            values |= reporting_supplies(rates[0]).get("reporting", {})
        if stock.fishery:
            values["fleet_reporting"] = stock.fishery.rates
        if mortality := stock.mortality:
            fitted = mortality.fit.options
            values["overdispersion"] = mortality.fit.c_hat
            if stock.handling or stock.given["tagging_survival"]:
                values["tagging_survival"] = min(float(fitted.tagging_survival), 1.0)
            for name in ("tagging_survival_sd", "initial_retention_sd", "shedding_rate_sd"):
                values[name] = getattr(fitted, name)
            if mortality.separable and len(stock.rewards) > 1:
                higher = {float(row.index): row.estimate for row in rates if row.index}
                values["reward_reporting"] = {
                    int(amount): higher.get(amount, 1.0) for amount in stock.rewards[1:]
                }
        for option, value in values.items():
            if value is not None:
                found.setdefault(option, {})[stock.name] = value
    one = programme.stocks[0].name if len(programme.stocks) == 1 else None
    offer: dict[str, Any] = {option: each[one] if one else each for option, each in found.items()}
    offers = {
        name: dict(part._supplies[name])
        for name, part in programme.results.items()
        if name in part._supplies
    }
    spread = offer.pop("reporting_sd", 0.0)
    if "reporting" in offer and (one or "reporting" not in offers):
        offers["reporting"] = {"reporting": offer["reporting"], "reporting_sd": spread}
    offer |= {n: value for n in ("study_end", "mixing_days") if (value := getattr(options, n))}
    return offers | {"programme": offer | offers.get("growth", {})}
