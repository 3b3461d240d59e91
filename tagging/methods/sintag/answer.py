"""The answer, in plain sentences that follow the numbers."""

from collections.abc import Iterator

import numpy as np

from tagging.methods.sintag.assumptions import GIVEN, describe
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_name
from tagging.text import interval, joined, species_name

_MOST_NAMED = 3


def _name(result: Projected) -> str:
    return species_name(result.name, "fish")


def alive(results: list[Projected], month: int, model: str = PREFERRED) -> str:
    """The survivors of a month."""
    counts = []
    for result in results:
        count, lower, upper = result.alive(month, model)
        if result.stock.upper_limit:
            counts.append(f"at most {upper:,.0f} tagged {_name(result)}")
        else:
            counts.append(f"{count:,.0f} tagged {_name(result)} ({lower:,.0f} to {upper:,.0f})")
    return f"In {month_name(month)}, {joined(counts)} were still alive"


def sizes(results: list[Projected], month: int) -> str:
    """The middle 90% of the survivors' lengths; empty where there are none to measure."""
    spans = []
    for result in results:
        lengths, numbers = result.full.sizes(month)
        if result.stock.sized and numbers.any():
            low, high = np.quantile(lengths, [0.05, 0.95], weights=numbers, method="inverted_cdf")
            spans.append(f"the {_name(result)} measured {low:.0f} to {high:.0f} cm")
    return f"Nine in ten of {joined(spans)}." if spans else ""


def sentences(results: list[Projected], month: int) -> Iterator[str]:
    """The answer. Of many species, it names those with most survivors."""
    most = sorted(results, key=lambda each: -each.alive(month, PREFERRED).alive)[:_MOST_NAMED]
    named = [each for each in results if each in most]
    estimated = []
    halved = []
    within = []
    for result in named:
        stock, name = result.stock, _name(result)
        if stock.decline:
            estimated.append(f"{interval(*stock.decline.interval)} a year for the {name}")
        elif not stock.upper_limit:
            halved.append(f"{result.preferred.at(month, times_m=0.5).alive:,.0f} {name}")
        for gear, share in result.shares.reindex([month]).iloc[0, :1].dropna().items():
            within.append(f"{share:.0%} of the {name} were of {gear} size")
    first = alive(named, month)
    first += ", if the natural mortality assumed is right." if halved else "."
    yield f"{first} By then {joined(within)}." if within else first
    yield sizes(named, month)
    if halved:
        yield f"With half that natural mortality there would be {joined(halved)}."
    if estimated:
        yield f"M is estimated from the decline of recaptures, at {joined(estimated)}."
    if all(result.stock.model.tagging_survival == 1 for result in named):
        yield "Every fish is taken to have survived being tagged."
    if not all(result.stock.sized for result in named):
        yield "Sizes are left out where the records do not determine growth: set growth."
    if more := len(results) - len(named):
        yield f"The tables have {more} more species."


def methods(results: list[Projected]) -> Iterator[str]:
    """The model and the inputs that were used."""
    spread = results[0].preferred.uncertainty
    yield (
        "Tagged fish were projected month by month with [SINTAG](cite:sintag): each cohort grows "
        "along a curve, dies naturally, and loses its recaptures, raised for tag retention and "
        "reporting. In the preferred count each release and recapture counts from its own date, "
        "and fishing goes on after the records end. Intervals hold chance and the uncertainty of "
        f"every input: SDs of {spread.mortality:g} on the logarithm of an assumed M, and of "
        f"{spread.retention:g} and {spread.reporting:.2g} on the logits of retention and reporting."
    )
    for result in results:
        inputs = (
            f"{name.replace('_', ' ')} {describe(value)} ({result.stock.origins.get(name, GIVEN)})"
            for name, value in result.stock.assumed.items()
        )
        yield f"Inputs for the {_name(result)}: {'; '.join(inputs)}."
