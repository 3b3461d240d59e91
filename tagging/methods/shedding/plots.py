"""The figures."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagging.methods.plots import band, by_group, finished, guide
from tagging.methods.shedding.data import MOST_SPECIES
from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Earlier, Priors
from tagging.methods.shedding.species import Species, most_recaptured
from tagging.methods.shedding.tables import HEADS
from tagging.models.shedding import Kept
from tagging.style import colours, panels
from tagging.text import title

_AXES = {"alpha": "Initial retention α", "lambda": "Shedding rate λ (per year)"}
_MOST_PANELS = 4
#: Where a curve is drawn, as shares of its span. They crowd where it bends most.
_ALONG = np.linspace(0, 1, 41) ** 2


def _density(panel: Axes, distribution: Any, ends: Any, style: str, label: str) -> None:
    x = np.linspace(np.min(ends), np.max(ends), 161)
    panel.plot(x, np.gradient(distribution.cdf(x), x), style, label=label)


def _by_parameter(groups: Sequence[Group], **labels: str) -> tuple[Figure, zip]:
    """A row of panels for each group, with α on the left and λ on the right."""
    figure, axes = panels(2 * len(groups), columns=2, height=2.2, **labels)
    return figure, zip(axes, product(groups, PARAMETERS), strict=True)


def retention(species: Sequence[Species]) -> Figure:
    """The most recaptured species. A share π of fish with two tags implies Q = 2π / (1 + π)."""
    shown = most_recaptured(species, _MOST_PANELS)
    palette = colours(each.name for each in shown)
    figure, cells = by_group(
        shown, "Months at liberty", "Tags lost (%)", columns=_MOST_PANELS, height=3.0, sharey=True
    )
    for panel, each in cells:
        years = (each.longest or 1 / 12) * _ALONG
        band(panel, 12 * years, 100 * each.lost(years), palette[each.name])
        for curve in each.changing[:1]:
            if not curve.fault:
                lost = 100 * (1 - curve.retention(years))
                panel.plot(12 * years, lost, "k--", label="Changing rate")
        months = 12 * each.shares.years
        shares = each.shares[["observed", "lower", "upper"]]
        lost = 100 * (1 - shares) / (1 + shares)
        panel.vlines(months, lost.lower, lost.upper, color="black", linewidth=0.9)
        panel.plot(months, lost.observed, "ko", markersize=4, label="Recaptures")
    return finished(figure)


def elicited(both: Priors, earlier: Earlier) -> Figure:
    """The paper's Figure 1."""
    figure, axes = panels(2, y="Density")
    for panel, name, prior in zip(axes, PARAMETERS, both[INFORMATIVE], strict=True):
        panel.hist(earlier[name], 6, density=True, color="0.8", label="Earlier studies")
        _density(panel, prior, prior.quantile([0.002, 0.998]), "C1--", "Prior")
        panel.set_xlabel(_AXES[name])
    return finished(figure)


def recaptures_by_month(fish: pd.DataFrame) -> Figure:
    """The paper's Figure 2."""
    figure, cells = by_group(
        fish.groupby("species"), "Months at liberty", "Recaptures", MOST_SPECIES
    )
    for panel, own in cells:
        months = (12 * own.years).astype(int)
        one_tag = own["count"] * (own.kept != Kept.BOTH)
        panel.stairs(np.bincount(months, own["count"]), fill=True, color="0.75", label="Two tags")
        panel.stairs(np.bincount(months, one_tag), fill=True, color="C1", label="One tag")
    return finished(figure)


def loss(groups: Sequence[Group], horizon: int) -> Figure:
    """The paper's Figure 3."""
    named = {group.species: group for group in groups}
    years = horizon * _ALONG
    figure, cells = by_group(
        named, "Years at liberty", "Proportion of tags lost", MOST_SPECIES, sharey=True
    )
    for panel, group in cells:
        panel.axvspan(group.longest, horizon + group.longest, color="0.94", label="Extrapolated")
        band(panel, years, group.lost(years), colours(named)[group.species])
        guide(panel, y=0.5, label="Half lost")
        panel.axis((0, horizon, 0, 1))
    return finished(figure)


def by_size(groups: Sequence[Group]) -> Figure:
    """The paper's Figures 4 and 5."""
    figure, axes = panels(2, height=1.3 + 0.3 * len(groups), sharey=True)
    places = np.arange(len(groups))
    for panel, name in zip(axes, PARAMETERS, strict=True):
        for method, label, y, colour, marker in (
            (INFORMATIVE, "Informative prior", places - 0.13, "k", "o"),
            (FLAT, "Flat prior", places + 0.13, "C1", "s"),
        ):
            means, lower, upper = np.transpose([group.values[method][name] for group in groups])
            panel.plot(means, y, colour + marker, markersize=4, label=label)
            panel.hlines(y, lower, upper, colour)
        panel.set_xlabel(_AXES[name])
    panel.set_yticks(places, [group.label for group in groups])
    panel.invert_yaxis()
    return finished(figure, from_zero=False)


def traces(groups: Sequence[Group], chains: Mapping) -> Figure:
    """The traces of the paper's Figures S1 to S3."""
    figure, cells = _by_parameter(groups, x="Step")
    for panel, (group, name) in cells:
        draws = chains[group.species, INFORMATIVE].draws
        panel.plot(draws[:3, :, PARAMETERS.index(name)].T, lw=0.4)
        panel.set(title=title(group.species), ylabel=HEADS[name])
    return figure


def prior_and_posterior(groups: Sequence[Group]) -> Figure:
    """The densities of the paper's Figures S1 to S3."""
    figure, cells = _by_parameter(groups, y="Density")
    for panel, (group, name) in cells:
        flat, informative = group.marginal(name, FLAT), group.marginal(name)
        ends = [each.quantile([0.0005, 0.9995]) for each in (flat, informative)]
        _density(panel, informative.prior, ends, "C7:", "Informative prior")
        _density(panel, flat, ends, "C1--", "Posterior, flat prior")
        _density(panel, informative, ends, "k", "Posterior, informative prior")
        panel.set(title=title(group.species), xlabel=_AXES[name])
    return finished(figure)
