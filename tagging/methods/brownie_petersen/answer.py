"""The answer in words, and the methods for a working paper."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from tagging.methods.brownie_petersen import data, trends
from tagging.methods.brownie_petersen.fit import Fitted
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.by_species import UNNAMED
from tagging.methods.result import Result
from tagging.text import joined, sentence, species_name

_MOST_NAMED = 3
_SHAPES = {
    "falls": "natural mortality falls with age",
    "rises": "natural mortality rises with age",
    "leans": "natural mortality probably falls with age",
    "": "the data cannot tell whether natural mortality falls or rises with age",
}


def _of(names: list[str], word: str = "in") -> str:
    return "" if names == [UNNAMED] else f" {word} {joined(map(species_name, names))}"


def best_ages(bands: pd.DataFrame) -> list[float]:
    """The age bands, from that which is estimated for most species and has most effective tags."""
    merit = bands.assign(ok=bands["status"] == "ok").groupby("age")[["ok", "independent"]].sum()
    return list(merit.sort_values(["ok", "independent"], ascending=False).index)


def shape(trend: trends.Trend, status: str) -> str:
    """What may be said of a trend whose row has this status: a key of ``_SHAPES``."""
    if status == "ok":
        return trend.direction
    return "leans" if status == "few-tags" and min(trend.chances) >= trends.LIKELY else ""


def answer(bands: pd.DataFrame, result: Result) -> Iterator[str]:
    """The trend of M with age, and its value at the best known age."""
    fitted: Fitted = result.details
    shapes = defaultdict(list)
    for name, fit in fitted.preferred.items():
        if trend := trends.trend(fit):
            shapes[shape(trend, result.estimate("M_trend", group=name).status)].append(name)
    if shapes:
        clauses = (text + _of(shapes[key]) for key, text in _SHAPES.items() if key in shapes)
        yield sentence("; ".join(clauses)) + "."

    age = best_ages(bands)[0]
    rows = bands[bands["age"] == age]
    values = [
        result.estimate("M", group=name, index=age).worded(_of([name], "for").lstrip())
        for name in rows["group"][:_MOST_NAMED]
    ]
    yield (
        f"From age {rows['start'].min():g} to {rows['end'].max():g}, natural mortality per year is "
        f"{joined(values)}."
    )
    if open_loss := data.without_loss(fitted.programme.stocks):
        yield (
            f"That includes any loss of tags{_of(open_loss)}, since initial_retention and "
            "shedding_rate are not both given."
        )


def methods(options: Options) -> list[str]:
    """The model and the settings that were used."""
    ages = joined(f"{age:g}" for age in options.mortality_ages)
    return [
        "Natural mortality (M) was estimated by the Brownie-Petersen model "
        "([Polacheck et al.](cite:polacheck2006)) in the Bayesian form of "
        "[Bousquet et al.](cite:brownie-petersen), in quarterly steps and for each species apart. "
        f"M was constant in bands from ages {ages}. "
        f"Returns in the first {options.mixing_quarters} quarter(s) were raised for reporting and "
        f"taken off the releases. Catches had a CV of at least {options.catch_cv:g}.",
        f"Log M was a random walk over the bands, whose SD had a prior scale of "
        f"{options.smoothing_sd:g}. Each fleet's access to tagged fish was estimated (prior SD of "
        f"its log {options.access_sd:g}, and {options.access_age_sd:g} for a year of age), as was "
        f"an excess of F that fades after release (prior SD {options.fade_sd:g}). Tagging survival "
        f"had a prior mean of {options.tagging_survival or 1:g} and a CV of "
        f"{options.tagging_survival_sd or 0:g}. The likelihood of the tags was weighted for "
        "overdispersion. Where there were two sources of catch at age, their posteriors were "
        "pooled. We give posterior medians and 95% intervals, from four Hamiltonian chains in "
        "[emcee](cite:emcee).",
    ]
