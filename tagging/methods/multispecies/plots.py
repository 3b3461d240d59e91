"""The figures of a study of several species, periods and places."""

from textwrap import fill, shorten

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import kl_div

from tagging.inference.profile import CUTOFF
from tagging.methods import plots
from tagging.methods.attrition.counts import named
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.within import Within
from tagging.style import COLOURS, panels
from tagging.text import sentence, species_name

_CURVES = {
    "total_mortality": ("Z = A + F", "-"),
    "attrition": ("Attrition A", "--"),
    "fishing_mortality": ("Fishing F", ":"),
}


def declines(within: Within) -> Figure:
    """The returns of each period as shares, in up to three places; those compared come first."""
    compared = [place for change in within.changes for place in change.places]
    shown = list(dict.fromkeys(compared or within.places))[:3]
    figure, axes = panels(
        len(shown), height=2.9, x="Month at liberty", y="Returns, % of the total", sharey=True
    )
    for ax, place in zip(axes, shown, strict=True):
        counts = place.counts
        month = np.arange(counts.steps) + 1
        varying = counts.strata.loc[:, counts.strata.nunique() > 1]
        # Returns are scaled up to the releases, where only some were followed for that long.
        followed = np.where(counts.followed > 0, counts.followed, np.nan)
        scale = 100 / followed / np.nansum(place.fit.expected / followed, axis=1, keepdims=True)
        for row, labels in varying.iterrows():
            ax.plot(month, (scale * counts.recovered)[row], f"oC{row}", ms=3.5, clip_on=False)
            ax.plot(month, (scale * place.fit.expected)[row], f"C{row}", label=named(labels))
        ax.set_title(_title(named(counts.strata.loc[0, ["species", "location"]])))
        ax.locator_params(integer=True)
        if not varying.empty:
            ax.legend(handlelength=1, fontsize="small")
    axes[0].set_ylim(0)
    return figure


def returns(comparison: Comparison) -> Figure:
    """Observed returns of each stratum, and those fitted by the two best models."""
    counts = comparison.counts
    figure, axes = panels(len(counts.names), height=2.1, x="Month at liberty", y="Tags returned")
    month = np.arange(counts.steps) + 1
    for row, ax in enumerate(axes):
        ax.plot(month, counts.recovered[row], "o", ms=4, label="Observed", clip_on=False, zorder=3)
        for model, style in zip(comparison.ranking.index, ("-", "--"), strict=False):
            ax.plot(month, comparison.fits[model].expected[row], style, label=f"Model {model}")
        ax.set_title(_title(counts.names[row]))
        ax.locator_params(integer=True)
    return plots.finished(figure)


def residuals(comparison: Comparison) -> Figure:
    """Deviance residuals of the best model. They are not scaled by ĉ, which misfit would raise."""
    counts = comparison.counts
    seen = counts.recovered
    due = comparison.fits[comparison.best].expected
    scaled = np.sign(seen - due) * np.sqrt(np.abs(2 * kl_div(seen, due)))
    figure, (ax,) = panels(height=3.0, x="Month at liberty")
    for row, name in enumerate(counts.names):
        month = np.arange(counts.steps) + 0.75 + 0.5 * row / len(seen)
        plots.residuals(ax, month, scaled[row], row, name)
    ax.set_ylabel("Deviance residual")
    if len(seen) <= len(COLOURS):
        figure.legend(loc="outside right center")
    return figure


def profiles(curves: pd.DataFrame) -> Figure:
    """The profiles of Z, A and F, in a panel for each species and period."""
    groups = curves.groupby(["species", "period"], sort=False)
    figure, axes = panels(
        len(groups), columns=2, height=2.3, x="Rate (per year)", y="Fall in log-likelihood / ĉ"
    )
    for ax, ((species, period), group) in zip(axes, groups, strict=True):
        for rate, (label, style) in _CURVES.items():
            curve = group[group.parameter == rate].sort_values("value")
            # The root of a drop is nearly straight, so it is what is interpolated.
            value = np.linspace(curve.value.min(), curve.value.max(), 400)
            fall = np.interp(value, curve.value, np.sqrt(curve.fall)) ** 2
            ax.plot(value, fall, style, label=label)
        plots.guide(ax, y=CUTOFF)
        title = _title(named({"species": species, "period": period}))
        ax.set(ylim=(0, 2 * CUTOFF), xlim=0, title=title)
    return plots.finished(figure)


def _title(text: str) -> str:
    species, comma, rest = text.partition(",")
    return fill(shorten(sentence(species_name(species)) + comma + rest, 78, placeholder="…"), 26)
