"""The figures of a fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods import plots
from tagging.methods.tag_return import tables
from tagging.methods.tag_return.fit import Fitted
from tagging.style import COLOURS, GREY, panels

_LABELS = {
    "S": "Survival S",
    "f": "Recovery rate f",
    "F": "Fishing mortality F",
    "FA": "Catch and release FA",
    "M": "Natural mortality M",
    "Z": "Total mortality Z",
}


def _whole_ticks(axes: Axes, label: str, most: int = 4) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1))


def by_year(rates: pd.DataFrame, symbols: Sequence[str]) -> Figure:
    """A panel for each rate: points for single years, and bands for rates that span several."""
    figure, axes = panels(len(symbols), height=2.9, sharex=True, sharey="M" in symbols)
    aged = rates["group"].nunique() > 1
    for panel, symbol in zip(axes, symbols, strict=True):
        for colour, (group, rows) in enumerate(rates[rates.parameter == symbol].groupby("group")):
            single = rows["first"] == rows["last"]
            years = rows["first"][single] + aged * 0.24 * (colour - 0.5)
            plots.estimates(panel, years, rows[single], colour, group)
            for row in rows[~single & (rows["status"] != "not-identifiable")].itertuples():
                ends, shade = [row.first - 0.4, row.last + 0.4], COLOURS[colour]
                panel.fill_between(ends, row.lower, row.upper, color=shade, alpha=0.18, linewidth=0)
                panel.plot(ends, [row.estimate] * 2, color=shade, linewidth=1.4)
        _whole_ticks(panel, "Year")
        panel.set_title(_LABELS[symbol])
        if panel is axes[0] or "M" not in symbols:
            panel.set_ylabel("Share a year" if symbol in "Sf" else "Rate per year")
    for panel in axes:
        # The wide interval of a thin year must not flatten the others.
        shown = rates[rates["parameter"].isin(symbols)]
        top = np.nanmax([0.05, 2.5 * shown["estimate"].max()])
        panel.set_ylim(0, min(panel.get_ylim()[1], top))
    if aged:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def residuals(models: Sequence[Fitted]) -> Figure:
    """For each model, its residuals in the matrix, and its returns by time at liberty."""
    figure, axes = panels(2 * len(models), columns=2, height=2.9)
    for model, grid, sums in zip(models, axes[::2], axes[1::2], strict=True):
        cells = tables.residuals([model])
        years, last = model.matrix.years, cells["release_year"].max()
        shown = cells.pivot_table("residual", "release_year", "recovery_year")
        shown = shown.reindex(index=years[years <= last], columns=years)
        extent = (years[0] - 0.5, years[-1] + 0.5, last + 0.5, years[0] - 0.5)
        image = grid.imshow(shown, cmap="RdBu_r", vmin=-3, vmax=3, extent=extent, aspect="auto")
        figure.colorbar(image, ax=grid, label="Pearson residual", extend="both")
        grid.set(title=model.name, ylabel="Year of release", facecolor="0.8")
        grid.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        _whole_ticks(grid, "Year of recovery")
        liberty = cells["recovery_year"] - cells["release_year"] + 1
        totals = cells.groupby(liberty)[["observed", "expected"]].sum()
        sums.bar(totals.index, totals["observed"], color=COLOURS[5], label="Observed")
        sums.plot(totals["expected"], "o-", color="black", ms=3, lw=1, label="Expected")
        sums.set(title=model.name, ylabel="Tags returned")
        _whole_ticks(sums, "Year at liberty", 6)
        sums.legend()
    return figure


def reporting(sensitivity: pd.DataFrame, assumed: float | None) -> Figure:
    """Mean F, M and Z against the reporting rate that is assumed."""
    figure, (axes,) = panels(1, height=2.9)
    for symbol, colour, line in zip("FMZ", COLOURS, ("-", "--", ":"), strict=False):
        label = _LABELS[symbol]
        axes.plot(sensitivity["reporting"], sensitivity[symbol], line, color=colour, label=label)
    if assumed is not None:
        axes.axvline(assumed, color=GREY, lw=1, label="Rate used here")
    axes.set(xlabel="Reporting rate assumed (share of the tags caught)", ylabel="Mean rate (yr⁻¹)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure
