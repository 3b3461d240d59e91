"""The figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.methods.shedding.species import Species
from tagging.style import COLOURS, GREY, panels

AXES = {"alpha": "Initial retention α", "lambda": "Shedding rate λ (per year)"}
_BLUE, _RED = COLOURS[:2]
_MOST_PANELS = 4


def legend(figure: Figure, axes: Axes) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))
    return figure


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
    return legend(figure, axes[0])


def retention(species: Sequence[Species]) -> Figure:
    """The most recaptured species. A share π of fish with two tags implies Q = 2π / (1 + π)."""
    most = sorted(species, key=lambda each: -each.recaptures.fish.sum())[:_MOST_PANELS]
    shown = [each for each in species if any(each is other for other in most)]
    figure, axes = panels(len(shown), _MOST_PANELS, height=3.0, sharey=True)
    for panel, each in zip(axes, shown, strict=True):
        years, bins = (each.longest or 1 / 12) * np.linspace(0, 1, 41) ** 2, each.shares
        middle, lower, upper = 100 * each.preferred.lost(years)
        if np.isfinite(middle).all():
            panel.fill_between(12 * years, lower, upper, color=_BLUE, alpha=0.2, linewidth=0)
            panel.plot(12 * years, middle, color=_BLUE, label="Constant rate")
        if (curve := each.changing) and not curve.fault:
            lost = 100 * (1 - curve.retention(years))
            panel.plot(12 * years, lost, "--", color=_RED, label="Changing rate")
        shares = bins[["observed", "lower", "upper"]].to_numpy().T
        middle, lower, upper = 100 * (1 - shares) / (1 + shares)
        panel.vlines(12 * bins.years, lower, upper, color="black", linewidth=0.9)
        panel.plot(12 * bins.years, middle, "ko", markersize=4, label="Recaptures")
        panel.set(title=each.name * (each.name != "all"), xlabel="Months at liberty")
    axes[0].set(ylabel="Tags lost (%)", ylim=(0, None))
    return legend(figure, max(axes, key=lambda panel: len(panel.lines)))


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
        panel.set_xlabel(AXES[name])
    axes[0].set_yticks(places, [group.label for group in groups])
    axes[0].set(ylabel="Length at release", ylim=(len(groups) - 0.5, -0.5))
    return legend(figure, axes[0])
