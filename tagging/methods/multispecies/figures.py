"""The chapter's figures."""

from textwrap import fill, shorten

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.profiles import CUTOFF
from tagging.style import COLOURS, GREY, panels

_CURVES = {
    "total_mortality": ("Z = A + F", "-"),
    "attrition": ("Attrition A", "--"),
    "fishing_mortality": ("Fishing F", ":"),
}


def returns(comparison: Comparison) -> Figure:
    """Observed returns of each stratum, and those fitted by the two best distinct models."""
    counts = comparison.counts
    names = {comparison.fits[name]: name for name in reversed(comparison.ranking.index)}
    leaders = [name for name in comparison.ranking.index if name in names.values()][:2]
    figure, axes = _by_stratum(comparison, "Tags returned per month")
    month = np.arange(1, counts.months + 1)
    for ax, seen in zip(axes, counts.recovered, strict=True):
        ax.plot(month, seen, "o", color=COLOURS[0], ms=4, label="Observed", clip_on=False, zorder=3)
    for name, colour, style in zip(leaders, COLOURS[1:], ("-", "--"), strict=False):
        for ax, due in zip(axes, comparison.fits[name].expected, strict=True):
            ax.plot(month, due, style, color=colour, label=f"Model {name}")
    for ax in axes:
        ax.set_ylim(bottom=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def residuals(comparison: Comparison) -> Figure:
    """Deviance residuals of the best model, divided by √ĉ."""
    seen, due = comparison.counts.recovered, comparison.fits[comparison.best].expected
    deviance = 2 * (seen * np.log(np.maximum(seen, 1e-300) / np.maximum(due, 1e-100)) - seen + due)
    scaled = np.sign(seen - due) * np.sqrt(np.maximum(deviance, 0) / comparison.c_hat)
    figure, axes = _by_stratum(comparison, "Deviance residual / √ĉ", sharey=True)
    for ax, values in zip(axes, scaled, strict=True):
        ax.axhspan(-2, 2, color="0.93", lw=0)
        ax.axhline(0, color=GREY, lw=0.8)
        ax.bar(np.arange(1, len(values) + 1), values, color=COLOURS[0], width=0.6, lw=0)
    return figure


def search(comparison: Comparison) -> Figure:
    """Where the random starts ended, in order, for each model."""
    figure, axes = panels(len(comparison.fits), height=1.8, sharex=True, sharey=True)
    for ax, (name, fit) in zip(axes, comparison.fits.items(), strict=True):
        gaps = np.maximum(np.sort(fit.ends) - fit.nll, 0.01)
        ax.plot(np.arange(1, len(gaps) + 1), gaps, ".", color=COLOURS[0], ms=5)
        ax.set(yscale="log", title=_title(f"Model {name}"))
    axes[0].set_ylim(0.005, max(axes[0].get_ylim()[1], 200))
    figure.supxlabel("Random start, best first", fontsize="medium")
    figure.supylabel("−logL above the best", fontsize="medium")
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


def _by_stratum(comparison: Comparison, label: str, **shared: bool) -> tuple[Figure, list[Axes]]:
    names = comparison.counts.names
    figure, axes = panels(len(names), height=2.0, sharex=True, **shared)
    for ax, name in zip(axes, names, strict=True):
        ax.set_title(_title(name))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.supxlabel("Month at liberty", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    return figure, axes


def _title(text: str) -> str:
    return fill(shorten(text, 78, placeholder="…"), 26)
