"""A fit of the general model in words: its answer, and its methods for a paper."""

from collections.abc import Iterator

import pandas as pd

from tagging.methods import estimates
from tagging.methods.result import Result
from tagging.methods.returns import quantities, tables
from tagging.methods.returns.fit import Fit
from tagging.text import joined

#: The statuses of the estimates that an answer may single out.
_QUOTED = ("ok", "on-bound", "poor-fit")
_WORDS = {"M": "natural", "F": "fishing", "Z": "total"}


def answer(fit: Fit, variables: pd.Series, result: Result) -> Iterator[str]:
    """``variables`` gives the variable of which each estimate is a level."""
    counts = fit.counts
    options = fit.options
    rows = result.estimates.assign(variable=variables)
    yield from _moving(rows, counts.step_name)
    by_size = _quoted(rows.query("parameter == 'M'"), "length_class")
    if len(by_size) > 1:
        least, *_, most = by_size
        low, high = (
            tables.level_name("length_class", row.index, options.length_classes)
            for row in (least, most)
        )
        yield (
            f"Natural mortality runs from {least} a year in fish of {low} to {most} in those of "
            f"{high}."
        )

    means = {name: result.estimate(name, index="") for name in _WORDS}
    means = {name: row for name, row in means.items() if row.status not in estimates.UNKNOWN}
    estimated = [name for name in "MF" if f"{_WORDS[name]}_mortality" in options.formulas]
    known = [name for name in estimated if name in means]
    if estimated and not known and "Z" in means:
        known = ["Z"]
    if known:
        rates = joined(f"{_WORDS[name]} mortality is {means[name]}" for name in known)
        yield f"Over the time that tagged fish were at liberty, {rates} a year."
    elif estimated:
        yield "The returns do not determine mortality."
    if "poor-fit" in set(result.preferred["status"]):
        yield "The model fits poorly, so see the checks before quoting these."
    if {"M", "Z"} & {*known}:
        yield "Fish that leave the fished areas count as natural deaths."
    yield (
        f"The fit is to {fit.likelihood.observed.sum():,.0f} returns by {counts.step_name}, with a "
        f"{options.likelihood.replace('-', ' ').replace('poisson', 'Poisson')} likelihood."
    )
    if early := (counts.returned * counts.mixing).sum():
        yield f"Another {early:,.0f} came back while mixing, and were not fitted."


def _quoted(rows: pd.DataFrame, variable: str) -> list[estimates.Estimate]:
    """The estimates of a variable's levels that may be singled out, from the least to the most."""
    own = rows[(rows["variable"] == variable) & rows["status"].isin(_QUOTED)]
    return list(estimates.each(own.sort_values("estimate")))


def _moving(rows: pd.DataFrame, step: str) -> Iterator[str]:
    if stays := _quoted(rows, "stay"):
        shares = " to ".join(dict.fromkeys(f"{row.estimate:.0%}" for row in (stays[0], stays[-1])))
        yield f"Depending on the area, {shares} of fish stay from one {step} to the next."
    for most in _quoted(rows, "move")[-1:]:
        yield f"The likeliest move is {tables.level_name('move', most.index)}, at {most}."
    vague = rows["index"][(rows["variable"] == "stay") & ~rows["status"].isin(_QUOTED)]
    if areas := joined(index[: len(index) // 2] for index in vague):
        yield f"The returns do not determine the share that stays in these areas: {areas}."


def described(fit: Fit) -> str:
    """The model and its settings, for a paper's methods."""
    options = fit.options
    rates = {name: getattr(options, name) for name in quantities.PARAMETERS if name != "excess"}
    rates["movement"] = options.movement or "none"
    listed = "; ".join(
        f"{name.replace('_', ' ')} {f'{value:.3g}' if isinstance(value, float) else value}"
        for name, value in rates.items()
        if value is not None
    )
    mixing = {
        "remove": "were divided by the reporting rate and taken off the releases",
        "ignore": "were not fitted",
        "fade": "were fitted with an excess of F that fades",
    }
    return (
        f"Returns were counted by release group and {fit.counts.step_name}, and fitted with a "
        f"{options.likelihood} likelihood. Catch follows Baranov's equation, and survivors move at "
        f"the end of each step. The rates were known numbers or formulas, with a log link for "
        f"rates and a logit for shares: {listed}. Mixing took {options.mixing_steps} of the steps, "
        f"whose returns {mixing[options.mixing]}. Intervals allow for overdispersion between "
        "release events and between steps."
    )
