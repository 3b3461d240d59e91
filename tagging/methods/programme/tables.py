"""The estimates, the reader's tables, and what the result offers to other methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods import estimates as rows_of
from tagging.methods.estimates import Estimate
from tagging.methods.programme.fit import Model
from tagging.methods.programme.options import Options
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.reporting.tables import supplies as reporting_supplies
from tagging.methods.result import Result

METHOD = "joint"
#: The statuses of a number that says nothing.
DOUBTFUL = ("not-converged", "not-identifiable")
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
MODELS = {"constant": "F constant", "year": "F by year", "quarter": "F by quarter"}
_OFFERED = {
    "alpha": "initial_retention",
    "lambda": "shedding_rate",
    "M": "natural_mortality",
    "F": "fishing_mortality",
    "Z": "total_mortality",
}
_UNITS = {"alpha": "proportion", "reporting": ""}
_EARTH_RADIUS_KM = 6371


def estimates(programme: Programme) -> pd.DataFrame:
    """Each species' rows of the joint models, and the preferred rows of the other methods."""
    rows = [row for stock in programme.stocks for row in _of_stock(stock, programme)]
    frame = rows_of.table(rows)
    flat = frame[(frame["parameter"] == "linf") & (frame["status"] == "not-identifiable")]
    # With no L∞ to approach, k is not the coefficient of a growth curve.
    aimless = (frame["parameter"] == "k") & frame["group"].isin(flat["group"])
    frame.loc[aimless, "status"] = "not-identifiable"
    place = frame["parameter"].map({name: place for place, name in enumerate(WORDS)})
    return frame.loc[frame.assign(place=place).sort_values(["group", "place"], kind="stable").index]


def _of_stock(stock: Stock, programme: Programme) -> Iterator[Estimate]:
    own: list[Estimate] = []
    if mortality := stock.mortality:
        for pattern, (model, fit) in mortality.models.items():
            status = "ok" if fit.converged else "not-converged"
            status = "not-identifiable" if fit.converged and fit.unidentified else status
            for name, row in _joint(stock, pattern, model):
                chosen = pattern == mortality.chosen and name not in model.likelihood.periods
                preferred = chosen and name not in ("alpha", "lambda", "F_unmixed")
                bound = status == "ok" and name in fit.at_bound
                own.append(
                    row._replace(preferred=preferred, status="on-bound" if bound else status)
                )
    weighted = stock.fishery and all(row.parameter != "reporting" for row in own)
    known = stock.outside if weighted else stock.given
    if (rate := known["reporting"]) is not None:
        margin = 1.96 * (known["reporting_sd"] or np.nan)
        lower, upper = expit(logit(rate) + np.array([-margin, margin]))
        index = stock.rewards[0] if len(stock.rewards) > 1 else ""
        source = (MODELS[mortality.chosen] if mortality else "seeding", METHOD)
        key = stock.name, *(source if weighted else ("given", "given")), "reporting"
        own.insert(0, Estimate(*key, rate, lower, upper, index=index, preferred=True))
    yield from own
    settled = {row.parameter for row in own if row.preferred}
    for result in programme.shown.values():
        rows = result.preferred
        group = stock.name if (rows["group"] == stock.name).any() else "all"
        rows = rows[(rows["group"] == group) & rows["parameter"].isin([*WORDS, "growth"])]
        # Of seeded tags, the rate over all fleets.
        overall = rows["parameter"].isin(rows["parameter"][rows["index"] == ""])
        for row in rows_of.each(rows[~overall | (rows["index"] == "")]):
            yield row._replace(group=stock.name, preferred=row.parameter not in settled)


def _joint(stock: Stock, pattern: str, model: Model) -> Iterator[tuple[str, Estimate]]:
    """Each quantity that the model determines, under its name in the model."""
    likelihood = model.likelihood
    free = {name for name, free in zip(likelihood.names, likelihood.free, strict=True) if free}

    def row(name: str, parameter: str = "", index: Any = "") -> tuple[str, Estimate]:
        parameter, (lower, upper) = parameter or name, model.limits(name)
        key, unit = (stock.name, MODELS[pattern], METHOD), _UNITS.get(parameter, "per year")
        return name, Estimate(*key, parameter, model.value(name), lower, upper, unit, index)

    yield from map(row, ["M", "F", "Z"] if likelihood.separable else ["Z"])
    yield from (row(name) for name in ("alpha", "lambda") if name in free)
    if not likelihood.separable:
        return
    if "F_unmixed" in free:
        yield row("F_unmixed")
    if len(likelihood.periods) > 1:
        labels = period_labels(stock, model, pattern == "quarter")
        yield from (
            row(name, "F", label) for name, label in zip(likelihood.periods, labels, strict=True)
        )
    skipped = stock.given["reporting"] is not None
    if len(likelihood.classes) > 1:
        for name, amount in list(zip(likelihood.classes, stock.rewards, strict=True))[skipped:]:
            if name in free:
                yield row(name, "reporting", amount)


def first_year(stock: Stock) -> int:
    """The year from whose start the model counts time."""
    return int(stock.fish.release_date[stock.fish.unfit == ""].min().year)


def period_labels(stock: Stock, model: Model, quarters: bool) -> list[str]:
    """The year or quarter in which each period of F begins."""
    starts = np.maximum(model.design.periods, model.design.time.min()) + first_year(stock)
    return [f"{start // 1:.0f}" + f" Q{start % 1 // 0.25 + 1:.0f}" * quarters for start in starts]


def side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """The preferred values, with a column for each species. A year's growth stands in for L∞."""
    cells: dict[str, dict[str, str]] = {}
    curved = rows["group"][(rows["parameter"] == "linf") & ~rows["status"].isin(DOUBTFUL)]
    rows = rows[(rows["parameter"] != "growth") | ~rows["group"].isin(curved)]
    for name, words in (WORDS | {"growth": "A year's growth"}).items():
        for row in rows_of.each(rows[rows["parameter"] == name]):
            quantity, value = words + f", reward {row.index}" * bool(row.index), str(row)
            if name == "growth":
                second = row.group in cells.get(f"{words}, small fish ({row.unit})", {})
                quantity = f"{words}, {'large' if second else 'small'} fish"
                value += f" at {row.index} cm"
            quantity += f" ({row.unit})" * (row.unit not in ("", "proportion"))
            status = row.status.replace("-", " ")
            text = status if row.status in DOUBTFUL else f"{value}, {status}".removesuffix(", ok")
            cells.setdefault(quantity, {})[row.group] = text
    frame = pd.DataFrame(cells.values(), pd.Index(cells, name="Quantity")).fillna("–")
    if len(frame.columns) == 1:
        frame.columns = ["Estimate (95% interval)"]
    return frame.reset_index(allow_duplicates=True)


def distances(fish: pd.DataFrame) -> pd.Series:
    """Kilometres along the great circle from release to recapture, where both are known."""
    names = [
        f"{end}_{axis}" for end in ("release", "recapture") for axis in ("latitude", "longitude")
    ]
    places = fish[fish.recovered].reindex(columns=names).astype(float).dropna()
    north, east, north_back, east_back = np.radians(places.to_numpy()).T
    across = np.cos(north) * np.cos(north_back) * np.sin((east_back - east) / 2) ** 2
    half = np.sqrt(np.clip(np.sin((north_back - north) / 2) ** 2 + across, 0, 1))
    return pd.Series(2 * _EARTH_RADIUS_KM * np.arcsin(half), places.index)


def holdings(programme: Programme) -> pd.DataFrame:
    """What the data hold, with a column for each species."""

    def column(fish: pd.DataFrame) -> dict[str, float]:
        def median(values: pd.Series) -> float:
            if (values := values.dropna()).empty:
                return np.nan
            return np.quantile(
                values, 0.5, weights=fish["count"][values.index], method="inverted_cdf"
            )

        counted = {
            "Released": fish["count"] > 0,
            "Released with two tags": fish.tags_released >= 2,
            "Released with a higher reward": fish.reward > fish.reward.min(),
            "Returned": fish.recovered,
            "Returned with no date": fish.recovered & fish.days_at_liberty.isna(),
            "Measured twice": fish.release_length.notna() & fish.recapture_length.notna(),
        }
        return {name: fish["count"][chosen].sum() or np.nan for name, chosen in counted.items()} | {
            "Median days at liberty": median(fish.days_at_liberty),
            "Longest days at liberty": fish.days_at_liberty.max(),
            "Median distance (km)": median(distances(fish)),
        }

    columns = {
        "Fish" if stock.name == "all" else stock.name: column(stock.fish)
        for stock in programme.stocks
    }
    return pd.DataFrame(columns, dtype=float).dropna(how="all").round().rename_axis("What")


def supplies(programme: Programme, result: Result, options: Options) -> dict[str, dict[str, Any]]:
    """The rates that can be relied on, as options of other methods."""
    rows = result.preferred[~result.preferred["status"].isin(DOUBTFUL)].dropna(subset="estimate")
    found: dict[str, dict[str, Any]] = {}
    for stock in programme.stocks:
        own = list(rows_of.each(rows[rows["group"] == stock.name]))
        values: dict[str, Any] = stock.given | {
            _OFFERED[row.parameter]: row.estimate for row in own if row.parameter in _OFFERED
        }
        rates = [row for row in own if row.parameter == "reporting"]
        if rates and stock.given["reporting"] is None:
            values |= reporting_supplies(rates[0]).get("reporting", {})
        if stock.fishery:
            values["fleet_reporting"] = stock.fishery.rates
        if stock.mortality:
            values["overdispersion"] = stock.mortality.model.overdispersion
            if stock.mortality.model.likelihood.separable and len(stock.rewards) > 1:
                pairs = list(zip(stock.rewards, stock.mortality.model.rates.reporting, strict=True))
                values["reward_reporting"] = {int(amount): rate for amount, rate in pairs[1:]}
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
