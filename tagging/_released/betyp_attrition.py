"""The figures and the table that only the released notebook on tag types shows."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.figure import Figure

from tagging.chapter.claims import Untestable
from tagging.methods.attrition import plots
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import AttritionFit, Interval
from tagging.methods.attrition.identifiability import Profiles
from tagging.methods.attrition.matching import Shortfall
from tagging.methods.attrition.replicates import TOLERANCE, Replicates
from tagging.methods.attrition.tables import singly_matched
from tagging.methods.estimates import Estimate
from tagging.papers.betyp_attrition.claims import effect_rule
from tagging.style import panels

bootstrap = Replicates
fit = AttritionFit
profiles = Profiles
Shortfalls = Mapping[str, Mapping[str, Shortfall]]


def releases(returns: Returns) -> Figure | None:
    return plots.releases(returns) if returns.described else None


def restarts(runs: Mapping[tuple[float, float], Replicates]) -> Figure:
    """The bootstrap's M under each way of searching."""
    figure, axes = panels(
        len(runs),
        2,
        height=2.1,
        x="M, per year (not identifiable)",
        y="Replicates",
        sharex=True,
        sharey=True,
    )
    for axis, ((start, tolerance), run) in zip(axes, runs.items(), strict=True):
        axis.hist(run.natural_mortality, 30)
        axis.axvline(start, color="C1", ls="--")
        axis.set_title(f"Start at {start:g}" + ("" if tolerance == TOLERANCE else ", long search"))
    return figure


def shortfall_rows(found: Shortfalls, returns: Returns) -> Iterator[Estimate]:
    for tag_type, matches in found.items():
        yield from singly_matched(matches, returns.species, tag_type)


def shortfalls(found: Shortfalls) -> pd.DataFrame:
    """Each tag type's shortfall of returns, by what the fish were matched on."""
    return pd.DataFrame(
        {
            "Tag type": tag_type,
            "Fish matched on": match,
            "Fish compared": shortfall.fish,
            "Shortfall of returns": f"{shortfall.estimate:.3f}",
        }
        for tag_type, matches in found.items()
        for match, shortfall in matches.items()
    )


def in_words(ours: Interval, published: float) -> str:
    """What ``effect_rule`` finds, as a phrase to be followed by the paper's value."""
    rule = effect_rule(ours, published)
    if isinstance(rule, Untestable):
        return "neither confirms nor contradicts"
    return "agrees with" if rule.holds else "differs from"
