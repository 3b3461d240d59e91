"""The figures, with one panel a species."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods.plots import by_group, finished, guide
from tagging.methods.sintag.data import MAX_SPECIES
from tagging.methods.sintag.fit import PREFERRED, Projected
from tagging.methods.sintag.records import month_name
from tagging.methods.sintag.stock import Stock
from tagging.style import GREY, colours

_GEAR_STYLES = ("C0-", "C1--", "C2:", "C3-.")
_MOST_ALIVE_PANELS = 3
#: The length axis ends where this share of the catch is shorter.
_SHOWN_CATCH = 0.9995


def _frame(species: list, x: str, y: str, columns: int = 3) -> tuple[Figure, list]:
    height = 3.1 if len(species) <= columns else 2.2
    figure, panels = by_group(species, x, y, MAX_SPECIES, columns=columns, height=height)
    for ax in figure.axes:
        ax.yaxis.set_major_formatter("{x:,g}")
        if x == "Year":
            ax.locator_params("x", nbins=4, integer=True)
    return figure, panels


def _edges(longest: float) -> Any:
    """About 40 classes of a round width."""
    return MaxNLocator(50, steps=[1, 2, 4, 5, 10]).tick_values(0, 1.05 * longest)


def growth(stocks: list[Stock]) -> Figure:
    """Length at age, and the lengths at which most fish were released."""
    figure, panels = _frame(stocks, "Age (years)", "Length (cm)")
    for ax, stock in panels:
        curve, releases = stock.model.growth, stock.tags.releases
        ages = np.linspace(0, max(curve.age(0.96 * curve.length(np.inf)), 1), 200)
        ax.plot(ages, curve.length(ages), label="Projection")
        if other := stock.assessment_growth:
            ax.plot(ages, other.length(ages), "--", label="Assessment")
        usual = np.quantile(
            releases.length, [0.05, 0.95], weights=releases.number, method="inverted_cdf"
        )
        ax.axhspan(*usual, color="0.9", label="90% of release lengths")
    return finished(figure)


def recaptures(stocks: list[Stock], last_month: int) -> Figure:
    """The recaptures of each month."""
    figure, panels = _frame(stocks, "Year", "Recaptures per month")
    for ax, stock in panels:
        caught = stock.tags.recaptures
        edges = np.arange(stock.tags.first_release, last_month + 2) / 12
        ax.hist(caught.time / 12, edges, weights=caught.number, histtype="stepfilled", color=GREY)
    return figure


def alive(results: list[Projected], month: int, model: str = PREFERRED) -> Figure:
    """The number alive and its interval, for the three species with most releases."""
    most = sorted(results, key=lambda each: -each.full.account.released.max())[:_MOST_ALIVE_PANELS]
    palette = colours(result.name for result in most)
    figure, panels = _frame([each for each in results if each in most], "Year", "Tagged fish alive")
    for ax, result in panels:
        band, colour = result.bands[model], palette[result.name]
        years = (band.index + 0.5) / 12
        label = "Possible" if result.stock.upper_limit else "95% interval"
        ax.fill_between(years, band.lower, band.upper, color=colour, alpha=0.2, lw=0, label=label)
        if not result.stock.upper_limit:
            ax.plot(years, band.alive, color=colour)
            count = result.alive(month, model).alive
            ax.plot((month + 0.5) / 12, count, "ko", markersize=4, label=month_name(month))
        if (end := result.stock.tags.end / 12) < years[-1]:
            guide(ax, end, label="End of the records")
    return finished(figure)


def catch_sizes(stocks: list[Stock]) -> Figure:
    """The lengths of each gear's catch, and of the tagged fish at release."""
    gears = dict.fromkeys(gear for stock in stocks for gear in stock.ranges)
    figure, panels = _frame(stocks, "Length (cm)", "Share per cm (%)", 1)
    for ax, stock in panels:
        sizes, releases = stock.fishery.sizes, stock.tags.releases
        below = sizes.sum(axis=1).cumsum()
        edges = _edges(max(sizes.index[below < _SHOWN_CATCH * below.max()]))
        share, _ = np.histogram(releases.length, edges, weights=releases.number, density=True)
        ax.stairs(100 * share, edges, fill=True, color="0.85", label="Tagged, at release")
        shares = 100 * sizes / sizes.sum() / np.diff(sizes.index)[0]
        for gear, style in zip(gears, _GEAR_STYLES, strict=False):
            if gear in shares:
                ax.plot(shares[gear], style, label=gear.capitalize())
        ax.set_xlim(15, edges[-1])
    return finished(figure)


def survivor_sizes(results: list[Projected], months: list[int]) -> Figure:
    """The survivors' lengths in some months, against the sizes of the first gear."""
    figure, panels = _frame(results, "Length (cm)", "Fish per cm", 1)
    for ax, result in panels:
        gear, limits = next(iter(result.stock.ranges.items()), ("", []))
        edges = _edges(max([result.full.lengths.max(), *limits]))
        for month in months:
            lengths, numbers = result.full.sizes(month)
            per_cm, _ = np.histogram(lengths, edges, weights=numbers / edges[1])
            ax.plot(edges[1:] - edges[1] / 2, per_cm, label=month_name(month))
        if fishery := result.stock.fishery:
            shape = fishery.target_sizes * ax.dataLim.ymax / fishery.target_sizes.max()
            ax.plot(shape, "k:", label="The gear's catch (scaled)")
        if gear:
            ax.axvspan(*limits, color="0.92", label="The gear's sizes")
            ax.set_title(f"{ax.get_title() or 'Survivors'} and {gear}")
        ax.set_xlim(0.8 * result.full.lengths.min(), edges[-1])
    return finished(figure, columns=3)
