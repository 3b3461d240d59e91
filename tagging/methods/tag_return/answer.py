"""What a fit found, and what it was fitted to, in sentences."""

from typing import Any

import numpy as np

from tagging.methods.checks import Check
from tagging.methods.tag_return.data import Tags
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.random_effects import Preferred
from tagging.text import interval, joined


def _figure(row: Any) -> str:
    return interval(row.estimate, row.lower, row.upper)


def _years(row: Any) -> str:
    return f"in {'years ' * (row.first < 1000)}{row.span.replace('-', '–')}"


def answer(best: Preferred, options: Options, found: list[Check]) -> list[str]:
    """The answer, given the checks of the rows that it quotes."""
    failed = [check for check in found if not check.passed and check.where == {"preferred": True}]
    doubts = {check.status for check in failed}
    if any(check.name == "Share returned" for check in failed):
        return ["More tags came back than the reporting and retention rates given would allow."]
    if "not-converged" in doubts:
        return ["The fit did not converge, so it gives no rates to quote."]
    rates = [row for row in best.rates.itertuples() if row.status != "not-identifiable"]
    unmixed = ", leaving aside the year of release, when fish had not mixed" * best.unmixed

    def rows(symbol: str, groups: tuple[str, ...] = ("all", "adult")) -> list[Any]:
        own = [row for row in rates if row.parameter == symbol and row.group in groups]
        return [row for row in own if row.index == ""] or own

    if not rows("S") or (options.reporting is not None and not (rows("F") and rows("M"))):
        return ["These returns cannot determine the rates; the failed checks say why."]
    (survival,), whose = rows("S")[:1], " of adults" * bool(best.candidate.by_age)
    young = "".join(f", and that of the young {_figure(row)}" for row in rows("S", ("young",))[:1])
    doubt = ", on few returns" * ("few-tags" in doubts) or ", in a model that fits poorly" * (
        "poor-fit" in doubts
    )
    if options.reporting is None:
        what = "survival of the tags" if "FA" in best.candidate.changes else "survival"
        return [
            f"Annual {what}{whose} averaged {_figure(survival)} {_years(survival)}{young}{doubt}.",
            f"That is a total loss rate of {_figure(rows('Z')[0])} a year{unmixed}.",
            "Without a reporting rate, it cannot be split into fishing and natural mortality.",
        ]
    natural = rows("M")
    if len(natural) == 1:
        level = f"{'averaged' if best.drifts else 'was'} {_figure(natural[0])} a year"
    elif len(natural) == 2:
        first, last = natural
        level = f"was {_figure(first)} a year, then {_figure(last)} from {last.first}"
    else:
        level = f"was {_figure(natural[-1])} a year from {natural[-1].first}"
    rate = options.reporting
    given = (
        f"{rate:.0%} of tags are reported" if isinstance(rate, float) else "reporting is as given"
    )
    error = "include" if options.reporting_sd else "leave out"
    return [
        f"If {given}, fishing mortality{whose} averaged {_figure(rows('F')[0])} and natural "
        f"mortality {level}{doubt}.",
        f"Annual survival{whose} averaged {_figure(survival)} {_years(survival)}{young}{unmixed}"
        + "; natural mortality changed over those years" * best.drifts
        + ".",
        f"The 95% intervals {error} the error of the reporting rate.",
    ]


def description(tags: Tags, options: Options) -> str:
    """The totals, the years and what is assumed."""
    matrix, assumed = tags.timed, tags.assumed
    returned, released, last = matrix.returns.sum(), matrix.released.sum(), matrix.years[-1]
    text = f"Of {released:,.0f} tags, {returned:,.0f} ({returned / released:.1%}) came back"
    if matrix.released_alive is not None:
        text += f", {matrix.released_alive.sum():,.0f} of them from fish that were let go"
    text += "." + f" Another {tags.late:,.0f} came after the end of the study." * bool(tags.late)
    if matrix.end < 1:
        text += f" The study is taken to end {matrix.end * 12:.1f} months into {last}"
        text += ", a year that only the preferred model uses" * int(tags.yearly.years[-1] < last)
        text += "."
    low, high = np.min(assumed.reporting_rate), np.max(assumed.reporting_rate)
    rate = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
    opens, closes = assumed.season
    taken = [f"a reporting rate of {rate}"] * (options.reporting is not None) + [
        f"an initial retention of {assumed.initial_retention:.3g}",
        f"shedding of {assumed.shedding_rate:.3g} a year",
        "fishing " + ("all year" if closes - opens == 1 else f"from {opens:g} to {closes:g} yr"),
    ]
    taken += [f"mixing after {assumed.non_mixing:g} yr"] * bool(assumed.non_mixing)
    taken += [f"hooking mortality of {assumed.hooking_mortality:g}"] * (
        matrix.released_alive is not None
    )
    return f"{text} The models assume {joined(taken)}."
