"""The returns against the fit, and the data at a glance."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.programme import tables
from tagging.methods.programme.data import DAYS
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.result import Result
from tagging.style import COLOURS, GREY, panels

_MOST_TRACKS = 3000


def _largest(stocks: list[Stock], most: int) -> list[Stock]:
    """The species with the most returns, in their usual order."""
    chosen = sorted(stocks, key=lambda stock: -stock.fish.recovered.sum())[:most]
    return [stock for stock in stocks if stock in chosen]


def _title(axes: Axes, stock: Stock) -> None:
    axes.set_title("" if stock.name == "all" else stock.name, loc="left")


def returns(programme: Programme) -> Figure:
    stocks = _largest(list(programme.fitted), 3)
    figure, every = panels(len(stocks), height=2.9, sharey=True)
    for axes, stock in zip(every, stocks, strict=True):
        model = programme.fitted[stock].model
        design, seen = model.design, model.likelihood.counts.outcomes[:, :-2].sum(axis=0)
        followed = design.released @ np.diff(design.edges)[design.cohorts[1]] / 1000
        shown = (followed > 0) & (np.arange(len(seen)) <= np.flatnonzero(seen)[-1])
        years = ((design.breaks[1:] + design.breaks[:-1]) / 2)[shown]
        rate, fitted = (
            each[shown] / followed[shown] for each in (seen, model.expected[:, :-2].sum(axis=0))
        )
        mixed = slice(int(design.mixing > 0), None)
        axes.plot(years[mixed], fitted[mixed], color=COLOURS[1], label="Fitted")
        rate[rate == 0] = np.nan
        axes.plot(years, rate, "o", markersize=4, color=COLOURS[0], label="Returned")
        if design.mixing:
            axes.axvspan(0, design.mixing, color="0.92", linewidth=0, label="Mixing")
        axes.set(yscale="log", xlabel="Years at liberty", xlim=(0, None))
        _title(axes, stock)
    every[0].set_ylabel("Returns a year per 1,000 tagged")
    every[-1].legend()
    return figure


def fishing(programme: Programme, result: Result) -> Figure:
    stocks = _largest([stock for stock in programme.fitted if stock.has_periods], 6)
    figure, every = panels(len(stocks), height=2.4, sharey=True)
    for axes, stock in zip(every, stocks, strict=True):
        mortality, rows = programme.fitted[stock], result.estimates
        design = mortality.model.design
        rows = rows[(rows["group"] == stock.name) & (rows["parameter"] == "F")]
        rows = rows[rows["model"] == tables.MODELS[mortality.chosen]]
        limits = np.r_[design.time.min(), design.periods[1:], design.end] + tables.first_year(stock)
        axes.stairs(rows["estimate"][~rows["preferred"]], limits, baseline=None, color="0.8")
        plots.estimates(axes, (limits[1:] + limits[:-1]) / 2, rows[~rows["preferred"]])
        axes.axhline(mortality.model.value("F"), color=GREY, linewidth=0.8, linestyle=":")
        axes.locator_params("x", integer=True, nbins=5)
        _title(axes, stock)
    every[0].set(ylabel="F (per year)", ylim=(0, None))
    return figure


def _histogram(
    axes: Axes, stocks: list[Stock], values: list[pd.Series], bins: int | np.ndarray = 40
) -> None:
    """An outline for each species, from values that are indexed as its fish are."""
    values = [each.dropna() for each in values]
    edges = np.histogram_bin_edges(pd.concat(values), bins)
    for stock, own, colour in zip(stocks, values, COLOURS, strict=False):
        fish, _ = np.histogram(own, edges, weights=stock.fish["count"][own.index])
        axes.stairs(
            fish, edges, color=colour, linewidth=1.3, fill=len(stocks) == 1, label=stock.name
        )
    if len(stocks) > 1 and not any(each.get_legend() for each in axes.figure.axes):
        axes.legend()


def timeline(programme: Programme) -> Figure:
    stocks, fish = _largest(programme.stocks, 6), programme.records.fish
    figure, every = panels(2, columns=1, height=1.6, sharex=True)
    epoch, end = pd.Timestamp(dates.get_epoch()), programme.records.end
    months = pd.date_range(
        fish.release_date.min().replace(day=1), end + pd.offsets.MonthBegin(), freq="MS"
    )
    released = [(stock.fish.release_date - epoch).dt.days for stock in stocks]
    returned = [
        day + stock.fish.days_at_liberty for day, stock in zip(released, stocks, strict=True)
    ]
    for axes, days, what in zip(every, (released, returned), ("Released", "Returned"), strict=True):
        _histogram(axes, stocks, days, (months - epoch).days.to_numpy())
        axes.set_ylabel(what)
    every[1].xaxis.set_major_locator(locator := dates.AutoDateLocator())
    every[1].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return figure


def liberty(programme: Programme) -> Figure:
    stocks = _largest(programme.stocks, 6)
    columns = {
        "days_at_liberty": "Years at liberty",
        "release_length": "Length at release (cm)",
        "recapture_length": "Length at recapture (cm)",
    }
    present = [name for name in columns if any(each.fish[name].notna().any() for each in stocks)]
    figure, every = panels(len(present), height=2.3)
    for axes, name in zip(every, present, strict=True):
        timed = name == "days_at_liberty"
        values = [stock.fish[name] / (DAYS if timed else 1) for stock in stocks]
        # Whole centimetres fall evenly only into classes of a whole width.
        least, most = pd.concat(values).agg(["min", "max"])
        width = (most - least) // 30 + 1
        classes = np.arange(least // 1 - 0.5, most + width + 1, width)
        _histogram(axes, stocks, values, 30 if timed else classes)
        axes.set_xlabel(columns[name])
    every[0].set_ylabel("Fish")
    return figure


def movements(programme: Programme) -> Figure:
    stocks = _largest([each for each in programme.stocks if len(tables.distances(each.fish))], 6)
    figure, (chart, spread) = panels(2, height=3.2, width_ratios=[3, 2])
    moved = [tables.distances(stock.fish) for stock in stocks]
    every = programme.records.fish.loc[pd.concat(moved).index]
    # Longitudes run on either side of their mean, so that tracks can cross the date line.
    centre = np.angle(np.exp(1j * np.radians(every.release_longitude)).sum(), deg=True)
    for own, colour in zip(moved, COLOURS, strict=False):
        fish = every.loc[own.index[:: len(every) // _MOST_TRACKS + 1]]
        north = fish[["release_latitude", "recapture_latitude"]].to_numpy(float)
        east = fish[["release_longitude", "recapture_longitude"]].to_numpy(float)
        east = (east - centre + 180) % 360 - 180 + centre
        tracks = list(np.dstack([east, north]))
        chart.add_collection(LineCollection(tracks, colors=colour, linewidths=0.3, alpha=0.2))
        chart.plot(east[:, 1], north[:, 1], ".", color=colour, markersize=2)
        chart.plot(east[:, 0], north[:, 0], "^", color="black", markersize=3, zorder=3)
    chart.set_aspect(1 / max(np.cos(np.radians(every.release_latitude.mean())), 0.2), "datalim")
    chart.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    _histogram(spread, stocks, moved, 30)
    spread.set(xlabel="Distance (km)", ylabel="Fish")
    return figure
