"""The answer, in plain sentences that follow the numbers."""

from collections.abc import Mapping

import numpy as np

from tagging.methods.sintag import tables
from tagging.methods.sintag.assumptions import ALL
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.survivors import FISHING, UNREPORTED
from tagging.text import interval, joined

_MOST_NAMED = 3


def _of(result: Projected, names: Mapping[str, str], form: str = " {}") -> str:
    return "" if result.name == ALL else form.format(names.get(result.name, result.name))


def alive(
    results: list[Projected], month: int, names: Mapping[str, str], model: str = PREFERRED
) -> str:
    """The survivors of a month."""
    counts = []
    for result in results:
        band = result.alive(month, model)
        capped = (result.preferred if model == PREFERRED else result.stock).upper_limit
        counts.append(
            f"at most {band['upper' if model == PREFERRED else 'alive']:,.0f}{_of(result, names)}"
            if capped
            else f"{band['alive']:,.0f}{_of(result, names)} ({tables.limits(band)})"
        )
    return f"Tagged fish alive in {month_name(month)}: {joined(counts)}."


def sizes(results: list[Projected], month: int, names: Mapping[str, str]) -> str:
    """The middle 90% of the survivors' lengths; empty where there are none to measure."""
    spans = []
    for result in results:
        lengths, numbers = result.full.sizes(month)
        if result.stock.sized and numbers.sum() > 0:
            low, high = np.quantile(lengths, [0.05, 0.95], weights=numbers, method="inverted_cdf")
            span = " to ".join(dict.fromkeys(f"{cm:.0f}" for cm in (low, high)))
            spans.append(f"{span} cm{_of(result, names, ' ({})')}")
    return f"On the mean growth curve, nine in ten measure {joined(spans)}." if spans else ""


def _basis(results: list[Projected], month: int, names: Mapping[str, str]) -> str:
    """What the count rests on, beyond the records and the given rates."""
    found = [
        interval(*r.preferred.decline.quantile(np.array([0.5, 0.025, 0.975])))
        + _of(r, names, " for {}")
        for r in results
        if r.preferred.decline
    ]
    how = "estimated from the decline of recaptures under steady fishing"
    parts = [f"an M of {joined(found)} per year, {how}"] * bool(found)
    if any(UNREPORTED in result.preferred.sources for result in results):
        parts.append("captures by fleets that seldom report")
    if any(r.stock.tags.last_record < month and FISHING in r.preferred.sources for r in results):
        parts.append("fishing after the records end")
    return f"The counts allow for {'; and for '.join(parts)}." if parts else ""


def sentences(results: list[Projected], month: int, names: Mapping[str, str]) -> list[str]:
    """The answer. Of many species, it names those with most survivors."""
    ranked = sorted(results, key=lambda result: -result.alive(month, PREFERRED)["alive"])
    named = [result for result in results if any(result is r for r in ranked[:_MOST_NAMED])]
    first = alive(named, month, names)
    if not any(result.preferred.decline for result in named):
        first = f"{first[:-1]}, under the natural mortality assumed."
    if more := len(results) - len(named):
        first = f"{first[:-1]}, besides {more} more species."
    return [first, sizes(named, month, names), _basis(named, month, names)]
