"""The chapter's figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.fit import ON_BOUND, ModelFit
from tagging.style import COLOURS, GREY, panels

_LABELS = {
    "S": "Survival S (share a year)",
    "f": "Recovery rate f (share a year)",
    "F": "Fishing mortality F (yr⁻¹)",
    "M": "Natural mortality M (yr⁻¹)",
    "Z": "Total mortality Z (yr⁻¹)",
}


def _whole_ticks(axes: Axes, label: str) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def rates(comparison: Comparison, truth: pd.DataFrame | None = None) -> Figure:
    """A family's two rates by year: averaged, and in its headline model."""
    model = comparison.headline
    series = {
        "Model average": comparison.averaged,
        model.name: comparison.rates(model),
    }
    figure, axes = panels(2, height=3.2, sharex=True)
    for panel, symbol in zip(axes, model.candidate.changes, strict=True):
        for place, (label, table) in enumerate(series.items()):
            rows = table[table["parameter"] == symbol]
            years, colour = rows["year"] + 0.24 * (place - 0.5), COLOURS[place]
            panel.vlines(years, rows["lower"], rows["upper"], color=colour, lw=1.2)
            panel.plot(years, rows["estimate"], "os"[place], color=colour, ms=4, label=label)
            bound = rows["note"] == ON_BOUND
            panel.plot(years[bound], rows["estimate"][bound], "os"[place], color="white", ms=2)
        if truth is not None:
            rows = truth[truth["parameter"] == symbol]
            panel.step(rows["year"], rows["truth"], where="mid", color=GREY, lw=1, label="Truth")
        _whole_ticks(panel, "Year")
        top = max(panel.get_ylim()[1] * 1.05, 0.05)
        panel.set(ylabel=_LABELS[symbol], ylim=(-0.02 * top, top))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def residuals(models: Sequence[ModelFit]) -> Figure:
    """For each model, its residuals in the matrix, and summed by time at liberty."""
    figure, axes = panels(2 * len(models), columns=2, height=2.9)
    for model, grid, sums in zip(models, axes[::2], axes[1::2], strict=True):
        matrix = model.matrix
        cohorts = np.arange(matrix.release_years[0], matrix.release_years[-1] + 1)
        cells = np.full((len(cohorts), len(matrix.years)), np.nan)
        cells[matrix.release_years - cohorts[0]] = model.residuals
        extent = (
            matrix.years[0] - 0.5,
            matrix.years[-1] + 0.5,
            cohorts[-1] + 0.5,
            cohorts[0] - 0.5,
        )
        image = grid.imshow(cells, cmap="RdBu_r", vmin=-3, vmax=3, extent=extent, aspect="auto")
        figure.colorbar(image, ax=grid, label="Pearson residual", extend="both")
        grid.set(title=model.name, ylabel="Year of release", facecolor="0.8")
        grid.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        _whole_ticks(grid, "Year of recovery")
        grid.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        liberty = matrix.years_at_liberty[matrix.at_large]
        seen, due = (
            np.bincount(liberty, counts[matrix.at_large])
            for counts in (matrix.recoveries, model.expected)
        )
        year = np.arange(1, len(seen) + 1)
        sums.bar(year, seen, color=COLOURS[5], label="Observed")
        sums.plot(year, due, "o-", color="black", ms=3, lw=1, label="Expected")
        sums.set(title=model.name, ylabel="Tags returned")
        _whole_ticks(sums, "Year at liberty")
        sums.legend()
    return figure


def reporting(sensitivity: pd.DataFrame, assumed: float) -> Figure:
    """Mean F, M and Z against the reporting rate that is assumed."""
    figure, (axes,) = panels(1, height=3.2)
    for symbol, colour, line in zip("FMZ", COLOURS, ("-", "--", ":"), strict=False):
        label = _LABELS[symbol].removesuffix(" (yr⁻¹)")
        axes.plot(sensitivity["reporting"], sensitivity[symbol], line, color=colour, label=label)
    axes.axvline(assumed, color=GREY, lw=1, label="Rate used here")
    axes.set(xlabel="Reporting rate assumed (share of the tags caught)", ylabel="Mean rate (yr⁻¹)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure
