"""What the paper reports, beside what the data and its own printed tables give."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.chapter.claims import Claim, Holds, Margin, Rounding, Test, Untestable
from tagging.chapter.review import Conclusion, Review
from tagging.methods.brownie_petersen import answer, summaries, trends
from tagging.methods.brownie_petersen.fit import Fits, Fitted
from tagging.methods.plots import finished
from tagging.methods.result import Exhibits, Plot, Result
from tagging.papers import indian_ocean, published
from tagging.papers.brownie_petersen import printed, public
from tagging.style import colours, panels
from tagging.text import joined, species_name, title

_VERDICTS = {"falls": "holds", "leans": "weaker", "rises": "does-not-hold", "": "cannot-tell"}
#: The factors between an interval's ends that count as wide, and as fairly wide.
_WIDE = 2
_FAIRLY_WIDE = 1.5


def _claim(
    key: str,
    computed: Any,
    rule: Test | Untestable,
    note: str = "",
    basis: str = "published-tables",
) -> Claim:
    row = published("brownie-petersen", "text", "key").loc[key]
    return Claim(row.claim, row.source, row.value, computed, basis, rule, note)


def from_fits(species: list[str], unordered: Fits, basis: str, falls: Any = None) -> list[Claim]:
    """The paper's result for each species, as the chapter's conclusions ``falls`` judge it."""

    def untestable(key: str, why: str) -> Claim:
        return _claim(key, None, Untestable(why), basis=basis)

    claims = []
    for name in species:
        claim = untestable("decline", "Only the preferred fit can judge this")
        if falls:
            fall = falls[name]
            what = f"a fall has a probability of {trends.SURE} in the fit and in every refit"
            rule = Holds(fall.verdict == "holds", what)
            claim = _claim("decline", fall.ours, rule, f"{fall.why} ", basis)
            claim = replace(claim, identifiable=fall.verdict in ("holds", "does-not-hold"))
        note = claim.note
        if name in unordered and unordered[name].converged:
            chance = trends.chance(summaries.decline(unordered[name])["trend"])
            note += f"In the paper's model, with no ordering of ages, it is {chance}"
        claims.append(replace(claim, claim=f"{title(name)}: {claim.claim}", note=note))
    return [
        *claims,
        untestable(
            "curve", "The paper gives its curves as figures only, from which we read no values"
        ),
        untestable("run_time", "The authors' code and machine are not public"),
    ]


def from_tables() -> list[Claim]:
    """The numbers in the text that its tables can check."""
    percent = pd.DataFrame(printed.confusion("recapture")).to_numpy()
    mistaken = percent - np.diag(np.diag(percent))
    rate, sd = printed.table("input-table4", "fleet").loc["EPS-FS"]
    claims = [
        _claim("recapture_error", 100 - np.diag(percent).mean(), Rounding(), "From Table 1"),
        _claim(
            "recapture_symmetry",
            100 * np.mean(mistaken.max(axis=0) / mistaken.sum(axis=0)),
            Margin(absolute=10),
            "The likelier species' mean share in Table 1; the text's figure is approximate",
        ),
        _claim(
            "seine_reporting",
            rate,
            Margin(absolute=2 * sd),
            "Table 4's rate, from another study; the margin is twice its SD",
        ),
    ]
    for flag, shares in printed.table("input-table3", "flag").iterrows():
        key = f"share_{flag}"
        least = shares.min()
        most = shares.max()
        inside = least <= float(published("brownie-petersen", "text", "key").value[key]) <= most
        rule = Holds(inside, "the overall share lies within Table 3's shares by species")
        claims.append(_claim(key, f"{least:g} to {most:g}", rule))
    return claims


def _falls(species: str, fit: Result) -> Conclusion:
    words = f"Natural mortality of {species_name(species)} mostly falls with age."
    said = "Seems mostly decreasing"
    preferred = fit.details.preferred[species]
    trend = trends.trend(preferred)
    if not trend or not all(source.converged for source in preferred.sources):
        why = "This takes a converged fit with enough tags at two ages."
        return Conclusion(words, said, "No trend estimated", "cannot-tell", why)
    row = fit.estimate("M_trend", group=species)
    least, most = map(trends.chance, (min(trend.chances), max(trend.chances)))
    return Conclusion(
        words,
        said,
        f"M changes by {row} for each year of age",
        _VERDICTS[answer.shape(trend, row.status)],
        f"From age {trend.start:g} to {trend.end:g}, the probability of a fall is "
        f"{trends.chance(trend.chances[0])}. Over the refits it runs from {least} to {most}.",
    )


def _uncertain(fit: Result) -> Conclusion:
    words = "The curves of mortality at age remain very uncertain."
    said = "Much uncertainty"
    rows = fit.preferred.query("parameter == 'M'")
    known = rows.query("status != 'few-tags'")
    if known.empty:
        return Conclusion(words, said, "No age estimated", "cannot-tell", "This takes an estimate.")
    span = (known["upper"] / known["lower"]).median()
    return Conclusion(
        words,
        said,
        f"The median interval spans a factor of {span:.1f}",
        "holds" if span >= _WIDE else "weaker" if span >= _FAIRLY_WIDE else "does-not-hold",
        f"That is for the {len(known)} of {len(rows)} age bands that have enough tags; we call a "
        f"factor of {_WIDE} wide.",
    )


def _seine_reporting() -> Figure:
    """A raised count below 2 is one tag, so it shows the rate by which that tag was divided."""
    figure, (axes,) = panels(height=3.0, x="Year of recapture", y="Reporting rate")
    for shift, (name, shade) in zip((-0.07, 0.07), colours(["YFT", "BET"]).items(), strict=True):
        rows = indian_ocean.tags(name).recaptures
        rows = rows[(rows["gear"] == indian_ocean.PURSE_SEINE) & (rows["recaptured"] < 2)]
        rates = (1 / rows["recaptured"]).groupby(rows["year"]).describe().loc[: public.LAST_YEAR]
        axes.vlines(rates.index + shift, rates["min"], rates["max"], shade, lw=1)
        axes.plot(rates.index + shift, rates["mean"], "o-", color=shade, label=species_name(name))
    used = printed.reporting()["rate"]["EPS-FS"]
    axes.axhline(used, color="k", linestyle="--", lw=1, label="the paper's Table 4")
    axes.set_ylim(top=1.05)
    return finished(figure)


def review(fit: Result) -> Review:
    """The preferred fits judge the conclusions and the claim in words alike."""
    fitted: Fitted = fit.details
    unordered = trends.unordered(fitted.main, fitted.refits).get("unordered", {})
    basis = "simulated" if fit.data.simulated else "real-data"
    exhibits: Exhibits = {"files": None, "seine-reporting": None}
    if basis == "real-data":
        factors = joined(
            f"{stock.tagging_survival:.2f} for {species_name(stock.name)}"
            for stock in fitted.programme.stocks
        )
        ages = joined(f"{age:g}" for age in public.release_ages("SKJ").loc[:4])
        exhibits["files"] = (
            f"The survival factors were {factors}. Skipjack year classes are put at {ages} years."
        )
        exhibits["seine-reporting"] = Plot(
            _seine_reporting,
            "Our counterpart of the paper's Figure 1: the purse seiners' reporting rate by year, "
            "as mean and range. It is read off the single tags that the assessments' files raise "
            "to full reporting, to one decimal. The fit takes the raised counts, and so allows for "
            "the low early rates.",
        )
    falls = {name: _falls(name, fit) for name in fitted.preferred}
    return Review(
        [*falls.values(), _uncertain(fit)],
        [*from_fits(list(falls), unordered, basis, falls), *from_tables()],
        exhibits,
    )
