"""The answer in words, with what had to be assumed and what the data cannot tell."""

from collections.abc import Iterator

import pandas as pd

from tagging.methods.estimates import Estimate
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.programme.tables import DOUBTFUL, distances
from tagging.methods.result import Result
from tagging.text import joined


def answer(programme: Programme, result: Result) -> tuple[str, list[str]]:
    """The figure that leads, and the answer: mortality where it is sound, else another method's."""
    totals = {stock: result.estimate("Z", group=stock.name) for stock in programme.fitted}
    sound = [s for s, z in totals.items() if z.status not in DOUBTFUL and not s.unmixed]
    if not sound:
        why = f"Mortality was not estimated. {programme.stocks[0].reason}"
        if any(stock.unmixed for stock in totals):
            why = (
                "The returns are too uneven to measure mortality: Z is only their rate of decline."
            )
        elif totals:
            why = "The returns do not determine total mortality."
        if totals and not any(
            each.model.likelihood.separable for each in programme.fitted.values()
        ):
            why += " M and F would also need a reporting rate."
        lead = next((n for n in ("shedding", "growth", "reporting") if n in programme.results), "")
        return (lead, [programme.results[lead].answer[0], why]) if lead else ("returns", [why])

    stock = min(sound, key=lambda s: (totals[s].status != "ok", -totals[s].lower / totals[s].upper))
    if programme.fitted[stock].model.likelihood.separable:
        natural, fishing = (result.estimate(name, group=stock.name) for name in ("M", "F"))
        first = (
            f"Natural mortality{stock.label} is {natural} a year, and fishing mortality "
            f"{fishing}{_caveat(natural)}."
        )
    else:
        first = f"Total mortality Z{stock.label} is {totals[stock]} a year{_caveat(totals[stock])}."
    return "returns", [first, *_rests_on(programme)]


def _caveat(row: Estimate) -> str:
    words = {
        "few-tags": "few tags came back",
        "on-bound": "it is on a bound",
        "prior-driven": "it rests on a prior for the fleets that were not seeded",
    }
    return "" if row.status == "ok" else f", but {words.get(row.status, 'the model fits poorly')}"


def _rests_on(programme: Programme) -> Iterator[str]:
    def among(stocks: list[Stock]) -> str:
        return "" if len(stocks) == len(programme.stocks) else f" for {_names(stocks)}"

    likelihoods = {stock: each.model.likelihood for stock, each in programme.fitted.items()}
    if whole := [stock for stock, each in likelihoods.items() if not each.separable]:
        yield f"M and F cannot be told apart{among(whole)} without a reporting rate."
    apart = [stock for stock in likelihoods if stock not in whole]
    if lossy := [stock for stock in likelihoods if _sheds_unseen(stock)]:
        also = ", as does M, and F is too low if tags are lost at once" * bool({*lossy} & {*apart})
        yield f"With no double tags to measure it, Z includes tag loss{among(lossy)}{also}."
    assumed = []
    if any(stock.given["tagging_survival"] is None for stock in apart):
        assumed.append("every fish survives tagging")
    if top := {f"{stock.rewards[-1]:g}" for stock in apart if likelihoods[stock].by_reward}:
        assumed.append(f"every tag with a reward of {' or '.join(sorted(top))} is reported")
    elif (
        any(stock.outside for stock in apart) and "returns" in programme.results["reporting"].tables
    ):
        assumed.append("every tag with the highest reward is reported")
    if any(stock.given["reporting"] and not stock.given["reporting_sd"] for stock in apart):
        assumed.append("the given reporting rate is exact")
    if borrowing := [stock for stock in apart if stock.borrows]:
        assumed.append(f"tags of {_names(borrowing)} are reported like those of the other species")
    if not programme.records.dated:
        assumed.append("every fish, having no release date, was followed for the longest time seen")
    if assumed:
        yield f"This assumes that {joined(assumed)}."


def _sheds_unseen(stock: Stock) -> bool:
    measured = stock.mortality and stock.mortality.model.likelihood.counts.double_tags.fish.sum()
    return not measured and stock.given["shedding_rate"] is None


def _names(stocks: list[Stock]) -> str:
    return joined(stock.name for stock in stocks)


def follow_up(programme: Programme) -> str:
    """When the records end."""
    if not programme.records.dated:
        return ""
    return (
        f"The records are taken to end on {programme.records.end:%Y-%m-%d} (the parameter "
        "study_end). Each fish counts only for the time in which it could have been returned."
    )


def gaps(programme: Programme, result: Result) -> pd.DataFrame:
    """What the data cannot tell, why, and which data would."""
    found: dict[tuple[str, str, str], list[Stock]] = {}
    for stock in programme.stocks:
        rows = result.preferred[result.preferred["group"] == stock.name]
        known = set(rows["parameter"][~rows["status"].isin(DOUBTFUL)])
        for gap in _gaps(stock, known, set(rows["parameter"]), programme):
            found.setdefault(gap, []).append(stock)
    everyone = len(programme.stocks)
    return pd.DataFrame(
        [
            (what + f" ({_names(stocks)})" * (len(stocks) < everyone), why, remedy)
            for (what, why, remedy), stocks in found.items()
        ],
        columns=["Not known", "Why", "Data that would tell"],
    )


def _gaps(
    stock: Stock, known: set[str], tried: set[str], programme: Programme
) -> Iterator[tuple[str, str, str]]:
    if "Z" not in known:
        yield (
            "Mortality",
            stock.reason or "The returns show no clear decline.",
            "Every release with its date, and dated returns over a year or more.",
        )
    if "F" not in tried and "reporting" not in known:
        yield (
            "Reporting, and so M and F",
            "A tag that was caught but not reported looks like a natural death.",
            "High-reward tags (a column reward), seeded tags (a table of seeded and found), or "
            "the parameter reporting.",
        )
    if not {"alpha", "lambda"} <= known and stock.given["shedding_rate"] is None:
        yield (
            "Tag loss",
            "Too few double-tagged fish came back, so Z includes it."
            if "alpha" not in tried
            else "Early and later loss cannot be told apart.",
            "Double tags (tags_released and tags_recovered), after short and long times.",
        )
    if "k" not in tried:
        yield "Growth", "Too few fish were measured twice.", "release_length and recapture_length."
    elif "linf" not in known:
        yield (
            "L∞",
            "Growth does not slow enough in these fish.",
            "Larger fish, or longer at liberty.",
        )
    if stock.given["tagging_survival"] is None:
        yield (
            "Survival of tagging",
            "It is taken as 1. Deaths would raise F and lower M, and leave Z as it is.",
            "Fish held in cages or tracked, for the parameter tagging_survival.",
        )
    if distances(stock.fish).empty:
        yield "Movement", "There are no positions.", "Latitude and longitude at both ends."
    if stock.mortality:
        yield (
            "Emigration",
            "A fish that leaves the fishery counts as a natural death.",
            "Releases and returns in the neighbouring areas.",
        )
