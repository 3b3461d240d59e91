"""The figures of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.tag_return import tables
from tagging.methods.tag_return.candidates import NAMES
from tagging.methods.tag_return.fit import Fitted
from tagging.style import COLOURS, panels


def by_year(rates: pd.DataFrame, symbols: Sequence[str]) -> Figure:
    """A panel for each rate: points for single years, and bands for rates that span several."""
    figure, every = panels(len(symbols), height=2.9, x="Year", sharex=True, sharey="M" in symbols)
    rates = rates[rates.parameter.isin(symbols)]
    for axes, symbol in zip(every, symbols, strict=True):
        for colour, (age, rows) in enumerate(rates[rates.parameter == symbol].groupby("group")):
            single = rows.query("first == last")
            label = None if age == "all" else age
            plots.estimates(axes, single.first + 0.2 * colour, single, colour, label)
            for row in rows.query("first < last and status != 'not-identifiable'").itertuples():
                ends = [row.first - 0.4, row.last + 0.4]
                plots.band(axes, ends, (row.estimate, row.lower, row.upper), colour)
        axes.set(title=NAMES[symbol], ylabel="Share a year" if symbol in "Sf" else "Rate per year")
        axes.locator_params("x", nbins=4, integer=True, min_n_ticks=1)
    # The wide interval of a thin year must not flatten the others.
    top = np.fmax(2.5 * rates.estimate.max(), 0.05)
    for axes in every:
        axes.set_ylim(top=min(axes.get_ylim()[1], top))
    return plots.finished(figure)


def residuals(models: Sequence[Fitted]) -> Figure:
    """For each model, its residuals in the matrix, and its returns by time at liberty."""
    figure, every = panels(2 * len(models), columns=2, height=2.9)
    for model, grid, sums in zip(models, every[::2], every[1::2], strict=True):
        cells = tables.residuals([model])
        shown = cells.pivot(index="release_year", columns="recovery_year", values="residual")
        years = shown.columns
        image = grid.pcolormesh(years, years, shown.reindex(years), cmap="RdBu_r", vmin=-3, vmax=3)
        figure.colorbar(image, label="Pearson residual", extend="both")
        grid.set(
            title=model.name,
            xlabel="Year of recovery",
            ylabel="Year of release",
            facecolor="0.8",
            ylim=(shown.index[-1] + 0.5, years[0] - 0.5),
        )
        totals = cells.groupby(cells.recovery_year - cells.release_year + 1).sum()
        sums.bar(totals.index, totals.observed, color=COLOURS[5], label="Observed")
        sums.plot(totals.expected, ".-", color="black", label="Expected")
        sums.set(title=model.name, xlabel="Year at liberty", ylabel="Tags returned")
        sums.legend()
    for axes in every:
        axes.locator_params(nbins=5, integer=True, min_n_ticks=1)
    return figure


def reporting(sensitivity: pd.DataFrame, assumed: Any) -> Figure:
    """Mean F, M and Z against the reporting rate that is assumed."""
    figure, (axes,) = panels(
        height=2.9, x="Reporting rate assumed (share of the tags caught)", y="Mean rate (yr⁻¹)"
    )
    for symbol, line in zip("FMZ", ("-", "--", "-."), strict=True):
        axes.plot(sensitivity.reporting, sensitivity[symbol], line, label=NAMES[symbol])
    if assumed:
        plots.guide(axes, x=assumed, label="Rate used here")
    return plots.finished(figure)
