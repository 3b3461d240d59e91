"""The chapter's figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods.shedding.fit import PARAMETERS, MaximumLikelihood
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Priors, earlier_estimates
from tagging.models.shedding import Kept, two_tag_share
from tagging.style import COLOURS, GREY, panels

_AXES = {"alpha": "Initial retention α", "lambda": "Shedding rate λ (per year)"}
_BLUE, _RED = COLOURS[:2]


def _legend(figure: Figure, axes: Axes) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))
    return figure


def recaptures_by_month(fish: pd.DataFrame) -> Figure:
    figure, axes = panels(fish.species.nunique())
    for panel, (species, rows) in zip(axes, fish.groupby("species"), strict=True):
        months = np.floor(rows.years * 12 + 1e-9)
        width = max(1, int(np.ceil(months.max() / 120)))
        edges = np.arange(0, months.max() + width + 1, width)
        both = rows.kept == Kept.BOTH
        one, two = (
            np.histogram(months, edges, weights=rows["count"] * w)[0] for w in (~both, both)
        )
        bars: dict[str, Any] = {
            "x": edges[:-1],
            "width": 0.9 * width,
            "align": "edge",
            "linewidth": 0,
        }
        panel.bar(height=two, bottom=one, color=_BLUE, label="Two tags", **bars)
        panel.bar(height=one, color=_RED, label="One tag", **bars)
        panel.set(title=species, xlabel="Months at liberty", ylabel="Recaptures (fish)")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    return _legend(figure, axes[0])


def elicited(priors: Priors, from_earlier: Sequence[bool]) -> Figure:
    """Each informative prior, over the earlier estimates where it was drawn from them."""
    figure, axes = panels(2)
    for panel, name, prior, earlier in zip(
        axes, PARAMETERS, priors[INFORMATIVE], from_earlier, strict=True
    ):
        edges = np.linspace(prior.quantile(0.002), prior.quantile(0.998), 201)
        density = np.diff(prior.cdf(edges)) / np.diff(edges)
        panel.plot((edges[1:] + edges[:-1]) / 2, density, color=_RED, label="Informative prior")
        if earlier:
            values = earlier_estimates(name)
            panel.hist(values, 6, density=True, color="0.8", label="Earlier studies")
            panel.plot(values, np.zeros_like(values), "k|", markersize=10, clip_on=False)
        panel.set(xlabel=_AXES[name], ylabel="Density", ylim=(0, None))
    return _legend(figure, axes[int(np.argmax(from_earlier))])


def prior_and_posterior(groups: Sequence[Group]) -> Figure:
    figure, axes = panels(2 * len(groups), columns=2, height=2.0 if len(groups) > 1 else 2.8)
    cells = [(group, name) for group in groups for name in PARAMETERS]
    for panel, (group, name) in zip(axes, cells, strict=True):
        flat, informative = (group.marginal(name, method) for method in (FLAT, INFORMATIVE))
        ends = np.concatenate([each.quantile([0.0005, 0.9995]) for each in (flat, informative)])
        edges = np.linspace(ends.min(), ends.max(), 161)
        for curve, label, colour, style in (
            (informative.prior, "Informative prior", GREY, ":"),
            (flat, "Posterior, flat prior", _RED, "--"),
            (informative, "Posterior, informative prior", _BLUE, "-"),
        ):
            density = np.diff(curve.cdf(edges)) / np.maximum(np.diff(edges), 1e-300)
            panel.plot((edges[1:] + edges[:-1]) / 2, density, style, color=colour, label=label)
        panel.set(title=group.label, xlabel=_AXES[name], ylabel="Density", ylim=(0, None))
        panel.locator_params(axis="x", nbins=5)
    return _legend(figure, axes[0])


def loss(groups: Sequence[Group], horizon: int) -> Figure:
    figure, axes = panels(len(groups), sharey=True)
    for panel, group in zip(axes, groups, strict=True):
        last = min(group.longest, horizon)
        years = np.union1d(horizon * np.linspace(0, 1, 41) ** 2, [last])
        mean, lower, upper = group.lost(years)
        seen, beyond = years <= last, years >= last
        band: dict[str, Any] = {"color": _BLUE, "linewidth": 0}
        panel.fill_between(years, lower, upper, seen.tolist(), alpha=0.4, **band)
        panel.fill_between(years, lower, upper, beyond.tolist(), alpha=0.13, **band)
        panel.plot(years[seen], mean[seen], color=_BLUE, label="Within the times observed")
        panel.plot(years[beyond], mean[beyond], "--", color=_BLUE, label="Extrapolated")
        panel.axhline(0.5, color=GREY, linewidth=0.7, linestyle=":", label="Half lost")
        panel.set(title=group.label, xlabel="Years at liberty", xlim=(0, horizon), ylim=(0, 1))
    for panel in axes[::3]:
        panel.set_ylabel("Proportion of tags lost")
    return _legend(figure, axes[0])


def two_tag_shares(
    groups: Sequence[Group],
    fits: Mapping[str, MaximumLikelihood],
    shares: Mapping[str, pd.DataFrame],
) -> Figure:
    figure, axes = panels(len(groups), sharey=True)
    for panel, group in zip(axes, groups, strict=True):
        years, bins = np.linspace(0, group.longest or 1 / 12, 31), shares[group.species]
        points = group.posteriors[group.method].points
        lower, middle, upper = np.quantile(
            two_tag_share(*points, years[:, None]), [0.025, 0.5, 0.975], axis=1
        )
        panel.fill_between(12 * years, lower, upper, color=_BLUE, alpha=0.2, linewidth=0)
        panel.plot(12 * years, middle, color=_BLUE, label="Posterior")
        initial, rate = fits[group.species].estimates.values()
        best = two_tag_share(initial, rate, years)
        panel.plot(12 * years, best, "--", color=_RED, label="Maximum likelihood")
        panel.vlines(12 * bins.years, bins.lower, bins.upper, color="black", linewidth=0.9)
        panel.plot(12 * bins.years, bins.observed, "ko", markersize=4, label="Observed")
        panel.set(title=group.label, xlabel="Months at liberty")
    for panel in axes[::3]:
        panel.set_ylabel("Share with two tags")
    return _legend(figure, axes[0])


def by_size(groups: Sequence[Group]) -> Figure:
    figure, axes = panels(2, height=1.3 + 0.3 * len(groups), sharey=True)
    places = np.arange(len(groups))
    for panel, name in zip(axes, PARAMETERS, strict=True):
        for method, label, shift, colour, marker in (
            (INFORMATIVE, "Informative prior", -0.13, _BLUE, "o"),
            (FLAT, "Flat prior", 0.13, _RED, "s"),
        ):
            marginals = [group.marginal(name, method) for group in groups]
            lower, upper = np.transpose([each.interval for each in marginals])
            means = [each.mean for each in marginals]
            panel.hlines(places + shift, lower, upper, color=colour)
            panel.plot(means, places + shift, marker, color=colour, markersize=4, label=label)
        panel.set_xlabel(_AXES[name])
    axes[0].set_yticks(places, [group.label for group in groups])
    axes[0].set(ylabel="Length at release", ylim=(len(groups) - 0.5, -0.5))
    return _legend(figure, axes[0])
