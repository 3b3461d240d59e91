"""The figures of a study of several species, periods and places."""

from itertools import cycle
from textwrap import fill, shorten

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods import plots
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.places import Within
from tagging.methods.multispecies.profiles import CUTOFF
from tagging.style import COLOURS, GREY, panels

_CURVES = {
    "total_mortality": ("Z = A + F", "-"),
    "attrition": ("Attrition A", "--"),
    "fishing_mortality": ("Fishing F", ":"),
}


def declines(within: Within) -> Figure:
    """The returns of each period as shares, in up to three places; those compared come first."""
    compared = [place for change in within.changes for place in change.places]
    shown = list(dict.fromkeys(compared or within.places))[:3]
    figure, axes = panels(len(shown), height=2.9, sharey=True)
    for ax, place in zip(axes, shown, strict=True):
        counts = place.counts
        month = np.arange(1, counts.months + 1)
        labels = tuple(n for n in ("period", "tag_type") if counts.strata[n].nunique() > 1)
        # Returns are scaled up to the releases, where only some were followed for that long.
        weight = counts.released[:, None] / np.where(counts.at_risk > 0, counts.at_risk, np.nan)
        for row, colour in zip(range(len(weight)), cycle(COLOURS), strict=False):
            seen, due = counts.recovered[row] * weight[row], place.fit.expected[row] * weight[row]
            scale = 100 / np.nansum(due)
            ax.plot(month, scale * seen, "os^"[row % 3], color=colour, ms=3.5, clip_on=False)
            ax.plot(month, scale * due, color=colour, label=counts.name(row, labels))
        ax.set(title=_title(counts.name(0, ("species", "location"))), xlabel="Month at liberty")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if labels:
            ax.legend(handlelength=1, fontsize="small")
    axes[0].set(ylabel="Returns, % of the total", ylim=(0, None))
    return figure


def returns(comparison: Comparison) -> Figure:
    """Observed returns of each stratum, and those fitted by the two best distinct models."""
    counts = comparison.counts
    names = {comparison.fits[name]: name for name in reversed(comparison.ranking.index)}
    leaders = [name for name in comparison.ranking.index if name in names.values()][:2]
    figure, axes = panels(len(counts.names), height=2.0, sharex=True)
    month = np.arange(1, counts.months + 1)
    for ax, seen in zip(axes, counts.recovered, strict=True):
        ax.plot(month, seen, "o", color=COLOURS[0], ms=4, label="Observed", clip_on=False, zorder=3)
    for name, colour, style in zip(leaders, COLOURS[1:], ("-", "--"), strict=False):
        for ax, due in zip(axes, comparison.fits[name].expected, strict=True):
            ax.plot(month, due, style, color=colour, label=f"Model {name}")
    for ax, name in zip(axes, counts.names, strict=True):
        ax.set(title=_title(name), ylim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.supxlabel("Month at liberty", fontsize="medium")
    figure.supylabel("Tags returned per month", fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def residuals(comparison: Comparison) -> Figure:
    """Deviance residuals of the best model, divided by √ĉ."""
    seen, due = comparison.counts.recovered, comparison.fits[comparison.best].expected
    deviance = 2 * (seen * np.log(np.maximum(seen, 1e-300) / np.maximum(due, 1e-100)) - seen + due)
    scaled = np.sign(seen - due) * np.sqrt(np.maximum(deviance, 0) / comparison.c_hat)
    figure, (ax,) = panels(height=3.0)
    month = np.arange(1, seen.shape[1] + 1)
    for row, name in enumerate(comparison.counts.names):
        plots.residuals(ax, month + 0.5 * row / len(seen) - 0.25, scaled[row], row, name)
    ax.set(xlabel="Month at liberty", ylabel="Deviance residual / √ĉ")
    if len(seen) <= len(COLOURS):
        figure.legend(loc="outside right center")
    return figure


def profiles(curves: pd.DataFrame) -> Figure:
    """The profiles of Z, A and F, in a panel for each species and period."""
    groups = curves.groupby(["species", "period"], sort=False)
    figure, axes = panels(len(groups), columns=2, height=2.1, sharey=True)
    for ax, ((species, period), group) in zip(axes, groups, strict=True):
        for colour, (rate, (label, style)) in zip(COLOURS, _CURVES.items(), strict=False):
            curve = group[group.parameter == rate].sort_values("value")
            # The root of a deviance is nearly straight, so it is what is interpolated.
            value = np.union1d(np.linspace(curve.value.min(), curve.value.max(), 200), curve.value)
            height = np.interp(value, curve.value, np.sqrt(curve.deviance)) ** 2
            ax.plot(value, height, style, color=colour, label=label, lw=1.8)
        ax.axhline(CUTOFF, color=GREY, lw=0.8)
        ax.set(ylim=(-0.2, 2 * CUTOFF), xlim=(0, None))
        ax.set_title(_title(species if period == "all" else f"{species}, period {period}"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("Rate (per year)", fontsize="medium")
    figure.supylabel("Deviance above the best / ĉ", fontsize="medium")
    return figure


def _title(text: str) -> str:
    return fill(shorten(text, 78, placeholder="…"), 26)
