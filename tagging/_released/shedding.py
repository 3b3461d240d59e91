"""What only the released shedding notebook calls."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods.shedding import plots, priors, rows
from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.methods.shedding.species import Species
from tagging.models.shedding import Kept
from tagging.papers.shedding import audit, earlier
from tagging.style import COLOURS, GREY, panels

elicit = partial(priors.elicit, earlier=earlier.estimates())
earlier_estimates = earlier.estimates().__getitem__


def recaptures_by_month(fish: pd.DataFrame) -> Figure:
    figure, axes = panels(fish.species.nunique())
    for panel, (species, own) in zip(axes, fish.groupby("species"), strict=True):
        months = np.floor(own.years * 12 + 1e-9)
        width = max(1, int(np.ceil(months.max() / 120)))
        edges = np.arange(0, months.max() + width + 1, width)
        both = own.kept == Kept.BOTH
        one, two = (np.histogram(months, edges, weights=own["count"] * w)[0] for w in (~both, both))
        bars: dict[str, Any] = {
            "x": edges[:-1],
            "width": 0.9 * width,
            "align": "edge",
            "linewidth": 0,
        }
        panel.bar(height=two, bottom=one, color=COLOURS[0], label="Two tags", **bars)
        panel.bar(height=one, color=COLOURS[1], label="One tag", **bars)
        panel.set(title=species, xlabel="Months at liberty", ylabel="Recaptures (fish)")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    return plots.legend(figure, axes[0])


def elicited(both: priors.Priors, from_earlier: Sequence[bool]) -> Figure:
    """Each informative prior, over the earlier estimates where it was drawn from them."""
    figure, axes = panels(2)
    for panel, name, prior in zip(axes, PARAMETERS, both[INFORMATIVE], strict=True):
        edges = np.linspace(prior.quantile(0.002), prior.quantile(0.998), 201)
        density = np.diff(prior.cdf(edges)) / np.diff(edges)
        panel.plot(
            (edges[1:] + edges[:-1]) / 2, density, color=COLOURS[1], label="Informative prior"
        )
        if from_earlier[PARAMETERS.index(name)]:
            values = earlier_estimates(name)
            panel.hist(values, 6, density=True, color="0.8", label="Earlier studies")
            panel.plot(values, np.zeros_like(values), "k|", markersize=10, clip_on=False)
        panel.set(xlabel=plots.AXES[name], ylabel="Density", ylim=(0, None))
    return plots.legend(figure, axes[from_earlier[1]])


def prior_and_posterior(groups: Sequence[Group]) -> Figure:
    figure, axes = panels(2 * len(groups), columns=2, height=2.0 if len(groups) > 1 else 2.8)
    cells = [(group, name) for group in groups for name in PARAMETERS]
    for panel, (group, name) in zip(axes, cells, strict=True):
        flat, informative = (group.marginal(name, method) for method in (FLAT, INFORMATIVE))
        ends = np.concatenate([each.quantile([0.0005, 0.9995]) for each in (flat, informative)])
        edges = np.linspace(ends.min(), ends.max(), 161)
        for curve, label, colour, style in (
            (informative.prior, "Informative prior", GREY, ":"),
            (flat, "Posterior, flat prior", COLOURS[1], "--"),
            (informative, "Posterior, informative prior", COLOURS[0], "-"),
        ):
            density = np.diff(curve.cdf(edges)) / np.maximum(np.diff(edges), 1e-300)
            panel.plot((edges[1:] + edges[:-1]) / 2, density, style, color=colour, label=label)
        panel.set(title=group.label, xlabel=plots.AXES[name], ylabel="Density", ylim=(0, None))
        panel.locator_params(axis="x", nbins=5)
    return plots.legend(figure, axes[0])


def two_tag_shares(groups: Sequence[Group], *_: Any) -> Any:
    return plots.retention([Species.of(g.species, g.fish, Options(), False) for g in groups])


def estimates(
    groups: Sequence[Group], fits: Mapping[str, Any] | None, horizon: int
) -> Iterator[Any]:
    for group in groups if fits else ():
        yield from rows.of_likelihood(group.species, (fits or {})[group.species])
    yield from rows.of_groups(groups, horizon)


def agreement(groups: Sequence[Group]) -> tuple[int, int, int]:
    """How many posterior means are in the printed interval, intervals overlap, and are in all."""
    printed = audit.table("table4", "method", "species").loc[priors.INFORMATIVE].astype(float)
    inside = overlapping = 0
    for group in groups:
        for name in ("alpha", "lambda"):
            lower, upper = printed.loc[group.species, [f"{name}_lower", f"{name}_upper"]]
            ours = group.marginal(name)
            inside += lower <= ours.mean <= upper
            overlapping += ours.interval[0] <= upper and lower <= ours.interval[1]
    return inside, overlapping, 2 * len(groups)
