"""The answer in words, with what had to be assumed and what the data cannot tell."""

from collections.abc import Iterator

import pandas as pd

from tagging.methods import estimates
from tagging.methods.describe.places import distances
from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.programme import terms
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.result import Result
from tagging.text import joined


def _best(programme: Programme) -> Stock:
    return max(programme.stocks, key=lambda stock: stock.returns)


def _known(result: Result, stock: Stock) -> dict[str, Estimate]:
    """A species' preferred estimates that say something, by parameter."""
    rows = estimates.each(result.preferred)
    return {
        row.parameter: row for row in rows if row.group == stock.name and row.status not in UNKNOWN
    }


def _is_sound(stock: Stock, result: Result) -> bool:
    """Whether Z is known and fits well. A graver status would hide a poor fit in its row."""
    return "Z" in _known(result, stock) and not any(
        check.status in (None, "poor-fit")
        and check.where.get("group", stock.name) == stock.name
        and "Z" in check.where.get("parameter", ())
        for check in result._failures()
    )


def leading_method(programme: Programme, result: Result) -> str:
    """The method whose answer and figure come first: the returns, unless they say nothing."""
    others = (name for name in ("shedding", "growth", "reporting") if name in programme.results)
    return "returns" if _is_sound(_best(programme), result) else next(others, "returns")


def answer(programme: Programme, result: Result) -> Iterator[str]:
    """The best-observed species' mortality where it is sound, and else another method's answer."""
    stock = _best(programme)
    known = _known(result, stock)
    if _is_sound(stock, result):
        if "M" in known:
            yield (
                f"Natural mortality{stock.label} is {known['M']} a year, and fishing mortality "
                f"{result.estimate('F', group=stock.name)}{_caveat(known['M'])}."
            )
        else:
            yield f"Total mortality Z{stock.label} is {known['Z']} a year{_caveat(known['Z'])}."
        yield from _rests_on(programme)
        yield from terms.in_words(stock.effects, stock.late)
        return
    if method := programme.results.get(leading_method(programme, result)):
        yield method.answer[0]
    if not stock.mortality:
        yield f"Mortality was not estimated{stock.label}. {stock.reason}"
        return
    if "Z" in known:
        yield (
            f"The returns{stock.label} are too uneven to measure mortality, as the failed checks "
            "show: Z is only their rate of decline."
        )
    else:
        yield f"The returns do not determine total mortality{stock.label}."
    if not stock.mortality.separable:
        yield "M and F would also need a reporting rate."


def _caveat(row: Estimate) -> str:
    words = {
        "few-tags": "few tags came back",
        "on-bound": "it is on a bound",
        "prior-driven": "it rests on a prior, as the failed check says",
    }
    return "" if row.status == "ok" else f", but {words.get(row.status, 'the model fits poorly')}"


def _rests_on(programme: Programme) -> Iterator[str]:
    def among(stocks: list[Stock]) -> str:
        return "" if len(stocks) == len(programme.stocks) else f" for {_names(stocks)}"

    fitted = programme.fitted
    if whole := [stock for stock, each in fitted.items() if not each.separable]:
        yield f"M and F cannot be told apart{among(whole)} without a reporting rate."
    apart = [stock for stock in fitted if stock not in whole]
    if lossy := [
        stock
        for stock, each in fitted.items()
        if stock.given["shedding_rate"] is None and not each.fit.options.shedding_rate_sd
    ]:
        yield f"With no double tags to measure it, Z includes tag loss{among(lossy)}."
        if {*lossy} & {*apart}:
            yield "So does M, and F is too low if tags are lost at once."
    assumed = []
    if unknown := [stock for stock in apart if stock.given["tagging_survival"] is None]:
        handled = all(stock.handling for stock in unknown)
        assumed.append(f"every {'best-handled fish' if handled else 'fish'} survives tagging")
    if top := {f"{stock.rewards[-1]:g}" for stock in apart if fitted[stock].by_reward}:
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


def methods(programme: Programme) -> Iterator[str]:
    """The models that were used, for a paper."""
    for result in programme.shown.values():
        yield from filter(None, result._part("_methods"))
    for stock, each in programme.fitted.items():
        formulas = "; ".join(
            f"{name.replace('_', ' ')} {formula}"
            for name, formula in each.fit.options.formulas.items()
        )
        yield (
            f"Mortality{stock.label} was fitted to the returns by release group, area and time at "
            "liberty, with Baranov's equation and a quasi-Poisson likelihood. Each term had a "
            f"normal prior. {next(terms.in_words(stock.effects, stock.late))} The "
            f"formulas were: {formulas}. M and F are means over the time that tagged fish spent "
            "at liberty, and F is that on fish that had mixed."
        )


def _names(stocks: list[Stock]) -> str:
    return joined(stock.in_words for stock in stocks)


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
    found: dict[tuple, list[Stock]] = {}
    for stock in programme.stocks:
        for gap in _gaps(stock, result):
            found.setdefault(gap, []).append(stock)
    everyone = len(programme.stocks)
    return pd.DataFrame(
        [
            (what if len(stocks) == everyone else f"{what} ({_names(stocks)})", why, remedy)
            for (what, why, remedy), stocks in found.items()
        ],
        columns=["Not known", "Why", "Data that would tell"],
    )


def _gaps(stock: Stock, result: Result) -> Iterator[tuple[str, str, str]]:
    known = set(_known(result, stock))
    tried = set(result.preferred.query("group == @stock.name").parameter)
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
            "It is taken as 1 for the best-handled fish. More deaths would raise F and lower M.",
            "Fish held in cages or tracked, for the parameter tagging_survival.",
        )
    if distances(stock.fish).dropna().empty and "recapture_area" not in stock.fish:
        yield "Movement", "There are no positions or areas.", "Either, at release and recapture."
    if stock.mortality:
        yield (
            "Emigration",
            "A fish that leaves the fishery counts as a natural death.",
            "Releases and returns in the neighbouring areas.",
        )
