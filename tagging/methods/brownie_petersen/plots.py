"""The figures. Each takes its results by species."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.inference.intervals import quantile
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.data import Programme
from tagging.methods.brownie_petersen.fit import MAIN, AnyFits, Fits, RefitsBySpecies
from tagging.methods.brownie_petersen.layout import Layouts
from tagging.methods.brownie_petersen.posterior import ends
from tagging.methods.brownie_petersen.predictive import Predicted
from tagging.methods.brownie_petersen.settings import QUARTERS
from tagging.methods.plots import band, by_group, estimates, finished, levels
from tagging.style import COLOURS, GREY, colours, panels
from tagging.text import title

_AGE = "Age (years)"
_MARKERS = "osD^v<>PX*hd"


def _shades() -> Mapping[str, str]:
    """Gives each name that is looked up the next colour, which it then keeps."""
    return defaultdict(cycle(COLOURS).__next__)


def growth(programme: Programme) -> Figure:
    """The curve to which each species' ages refer."""
    figure, (axes,) = panels(height=3.0, x=_AGE, y="Length (cm)")
    shades = colours(stock.name for stock in programme.stocks)
    for stock in programme.stocks:
        if stock.growth:
            ages = np.linspace(0.25, stock.tables["selectivity"]["age"].max(), 100)
            lengths = stock.growth.length(ages)
            axes.plot(ages, lengths, color=shades[stock.name], label=title(stock.name))
    return finished(figure)


def age_length_keys(keys: Mapping[str, pd.DataFrame]) -> Figure:
    """The probability of each age at each measured length."""
    figure, each = by_group(keys, "Measured length (cm)", _AGE, sharey=True)
    for axes, key in each:
        mesh = axes.pcolormesh(key.index, key.columns, key.T, vmin=0, vmax=1, cmap="Blues")
    figure.colorbar(mesh, ax=figure.axes, label="Probability")
    return figure


def selectivity(layouts: Layouts, given: Layouts | None = None) -> Figure:
    """Each fleet's selectivity, over that which was given if it was smoothed."""
    figure, each = by_group(layouts, _AGE, "Selectivity (share of peak)", sharey=True)
    shades = _shades()
    for (axes, layout), before in zip(each, (given or layouts).values(), strict=True):
        for fleet, curve in layout.records.selectivity.items():
            ages = curve.index / QUARTERS
            axes.plot(
                ages, before.records.selectivity[fleet], color=shades[fleet], lw=0.7, alpha=0.4
            )
            axes.plot(ages, curve, color=shades[fleet], label=fleet)
        axes.set_xlim(left=layout.band_spans.min())
    return finished(figure)


def mortality(fits: AnyFits, programme: Programme, result: Any = None) -> Figure:
    """M at age beside any reference. With their ``result``, the fits are the preferred ones."""
    figure, each = by_group(
        programme.stocks, _AGE, "Natural mortality (per year)", height=3.2, sharey=True
    )
    for axes, stock in each:
        table = summaries.at_age(fits[stock.name])
        for row in table.itertuples():
            shade = colours(fits)[stock.name]
            label = None
            if result and result.estimate("M", group=stock.name, index=row.age).status != "ok":
                shade = "0.7"
                label = "Not to be quoted"
            band(axes, [row.start, row.end], (row.estimate, row.lower, row.upper), shade, label)
        if result:
            other = summaries.at_age(result.details.main[stock.name])
            middle = (other["start"] + other["end"]) / 2
            axes.plot(middle, other["estimate"], "x", ms=4, color=GREY, label="Unadjusted fit")
        if stock.reference is not None:
            known = stock.reference.loc[: table["end"].max()]
            axes.step(known.index, known, "k--", where="post", lw=1, label=known.name)
        axes.locator_params("x", nbins=7, steps=[1, 2, 5, 10])
    return finished(figure)


def fishing(fits: Fits) -> Figure:
    """Fully selected F by fleet and quarter."""
    figure, each = by_group(fits, "Year", "Fishing mortality (per year)", height=3.2, sharey=True)
    shades = _shades()
    for axes, fit in each:
        rates = np.where(fit.layout.fished, QUARTERS * fit.rates.fishing_mortality, np.nan)
        years = (fit.layout.times + 0.5) / QUARTERS
        for row, fleet in enumerate(fit.layout.fleets):
            band(axes, years, ends(rates[:, row]).values(), shades[fleet], fleet)
            # A quarter between two closed ones has no line.
            axes.lines[-1].set(marker=".", markersize=2, linewidth=1)
        axes.set_yscale("log")
        axes.locator_params("x", nbins=4, integer=True)
    return finished(figure)


def reporting(fits: Fits) -> Figure:
    """Each outside estimate beside the posteriors."""
    fleets = summaries.stacked(fits, summaries.reporting).groupby("fleet", sort=False)
    figure, each = by_group(fleets, "", "Reporting rate (share)", len(fleets), columns=4)
    for axes, rows in each:
        places = levels(axes, rows["group"] + rows["name"].str.removeprefix(rows["fleet"].iloc[0]))
        margin = quantile() * rows["sd"]
        axes.errorbar(
            places - 0.12, rows["rate"], margin, fmt="o", c=GREY, label="Outside estimate"
        )
        estimates(axes, places + 0.12, rows.assign(status="ok"), label="Posterior")
    return finished(figure, from_zero=False)


def predictions(results: Predicted) -> Figure:
    """Observed and replicated recoveries by fleet and time at liberty."""
    groups = {
        f"{title(name)} {fleet}": rows
        for name, result in results.items()
        for fleet, rows in result.returns.groupby("fleet", sort=False)
    }
    figure, each = by_group(
        groups, "Quarters at liberty", "Tags returned", len(groups), height=2.2, sharex=True
    )
    for axes, rows in each:
        axes.fill_between(
            "quarters", "lower", "upper", data=rows, alpha=0.3, label="Replicates, 95%"
        )
        axes.plot("quarters", "observed", "k.", data=rows, label="Observed")
        axes.locator_params("x", nbins=5, integer=True)
    return finished(figure)


def sensitivity(fits: AnyFits, refits: RefitsBySpecies) -> Figure:
    """M at age in each refit, over the 95% interval of the fit that it changes."""
    tables = {name: summaries.with_refits(fit, refits[name]) for name, fit in fits.items()}
    labels = pd.concat(tables)["label"].unique()[1:]
    height = 2.6 if len(fits) > 1 else 3.8
    figure, each = by_group(tables, _AGE, "M (per year)", columns=1, height=height, sharex=True)
    for axes, table in each:
        for row in table[table["change"] == MAIN].itertuples():
            values = row.estimate, row.lower, row.upper
            band(axes, [row.start, row.end], values, GREY, "With no change, 95%")
        styles = zip(labels, cycle(_MARKERS), cycle(COLOURS))
        for place, (label, marker, colour) in enumerate(styles, start=1):
            rows = table[table["label"] == label]
            at = rows["start"] + (rows["end"] - rows["start"]) * place / (len(labels) + 1)
            axes.plot(at, rows["estimate"], marker, ms=4, color=colour, label=label)
    return finished(figure, 2)
