"""What a fit found, and how, in sentences."""

import numpy as np
import pandas as pd

from tagging.methods.result import Result
from tagging.methods.tag_return.checks import SHARE_RETURNED
from tagging.methods.tag_return.data import Tags
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.preferred import Preferred
from tagging.text import interval, joined

_DOUBTS = {
    "few-tags": "These rates rest on few returns.",
    "prior-driven": "These rates rest largely on a prior, as a failed check says.",
    "poor-fit": "A check of the model failed, so these rates may be biased.",
}


def answer(rates: pd.DataFrame, notes: list[str], fit: Result) -> list[str]:
    """The means of the preferred rates, as far as the checks let them stand."""
    statuses = set(fit.preferred.query("index == ''").status)
    if SHARE_RETURNED in set(fit.checks.query("not passed").check):
        return ["More tags came back than the reporting and retention rates given would allow."]
    if "not-converged" in statuses:
        return ["The fit did not converge, so it gives no rates to quote."]
    rates = rates.query("status != 'not-identifiable'")
    adults = rates.query("group != 'young'")
    if not (survival := _mean(adults, "S")):
        return ["These returns cannot determine the rates; the failed checks say why."]

    first, last = adults.query("parameter == 'S'").iloc[0][["first", "last"]]
    whose = " of the tags" if "S_tag" in set(fit.preferred.parameter) else ""
    whose += " of adults" if "adult" in set(rates.group) else ""
    opening = f"Annual survival{whose} averaged {survival} in the years {first} to {last}"
    sentences = [f"{opening}.", f"That is a total loss rate of {_mean(adults, 'Z')} a year."]
    fishing, natural = _mean(adults, "F"), _mean(adults, "M")
    if fishing and natural:
        sentences = [
            f"{opening}, with a fishing mortality of {fishing} a year.",
            f"Natural mortality was {natural}.",
        ]
    if young := _mean(rates.query("group == 'young'"), "S"):
        sentences.append(f"Survival of the young averaged {young}.")
    return sentences + [_DOUBTS[status] for status in _DOUBTS if status in statuses] + notes


def of_reporting(options: Options) -> str:
    """What the split into F and M rests on."""
    if not options.reporting:
        return "Without a reporting rate, the loss cannot be split into fishing and natural deaths."
    given = "reporting is as given"
    if isinstance(options.reporting, float):
        given = f"{options.reporting:.0%} of tags are reported"
    error = "include" if options.reporting_sd else "leave out"
    return f"That split holds if {given}; the 95% intervals {error} that rate's error."


def _mean(rates: pd.DataFrame, symbol: str) -> str:
    """A rate's mean, or else its value in each block; empty if it is not known."""
    rows = rates[rates.parameter == symbol]
    figures = {row.index: interval(row.estimate, row.lower, row.upper) for row in rows.itertuples()}
    blocks = joined(f"{text} in {years.replace('-', ' to ')}" for years, text in figures.items())
    return figures.get("", blocks)


def description(tags: Tags) -> str:
    """The totals, and when the study ends."""
    matrix = tags.timed
    returned, released = matrix.returns.sum(), matrix.released.sum()
    text = f"Of {released:,.0f} tags, {returned:,.0f} ({returned / released:.1%}) came back."
    if matrix.some_let_go:
        text += f" Of those, {matrix.returns[:, 1].sum():,.0f} were from fish that were let go."
    if tags.late:
        text += f" Another {tags.late:,.0f} came after the end of the study."
    if matrix.end < 1:
        text += f" The study is taken to end {matrix.end * 12:.1f} months into {matrix.years[-1]}."
    if tags.yearly.years[-1] < matrix.years[-1]:
        text += " Only the preferred model uses that year."
    return text


def assumptions(tags: Tags, options: Options) -> str:
    """What the models take as known."""
    assumed = tags.assumed
    opens, closes = assumed.season
    taken = [
        f"an initial retention of {assumed.initial_retention:.3g}",
        f"shedding of {assumed.shedding_rate:.3g} a year",
        "fishing all year" if closes - opens == 1 else f"fishing from {opens:g} to {closes:g} yr",
    ]
    if options.reporting:
        rates = joined(f"{rate:.3g}" for rate in np.unique(assumed.reporting_rate))
        taken.append(f"reporting of {rates}")
    if assumed.non_mixing:
        taken.append(f"mixing after {assumed.non_mixing:g} yr")
    if tags.timed.some_let_go:
        taken.append(f"hooking mortality of {assumed.hooking_mortality:g}")
    return f"The models assume {joined(taken)}."


def method(best: Preferred) -> str:
    """The preferred model, for a paper."""
    text = (
        f"The rates come from the model {best.posterior.layout.candidate.name} of instantaneous "
        "rates ([Hoenig et al.](cite:hoenig1998); [Jiang et al.](cite:jiang2007)), with random "
        "effects for a drift in M and for each cohort. The intervals average over their sizes, "
        f"and allow for overdispersion (ĉ = {best.posterior.c_hat:.2f})."
    )
    if best.drifts:
        text += " M evidently changed, so it is given for each year."
    if best.unmixed:
        text += " Fish had not mixed in their year of release, so it has capture rates of its own."
    return text
