"""The returns against the fit, and F in each year."""

import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.returns.plots import RETURN_RATE, decline


def _largest(programme: Programme, most: int) -> list[Stock]:
    """The species with the most returns, in their usual order."""
    chosen = sorted(programme.fitted, key=lambda stock: -stock.returns)[:most]
    return [stock for stock in programme.fitted if stock in chosen]


def returns(programme: Programme) -> Figure:
    stocks = _largest(programme, 3)
    figure, panels = plots.by_group(stocks, "", RETURN_RATE, height=3.2, sharey=True)
    for axes, stock in panels:
        decline(axes, programme.fitted[stock].fit)
    return plots.finished(figure)


def fishing(programme: Programme, rows: pd.DataFrame) -> Figure:
    """``rows`` are the joint model's estimates of F: by year, and their mean."""
    rows = rows[rows["group"].isin(stock.name for stock in _largest(programme, 6))]
    groups = rows.groupby("group")
    figure, panels = plots.by_group(groups, "", "F (per year)", height=2.4, sharey=True)
    for axes, own in panels:
        years = own[~own["preferred"]]
        plots.estimates(axes, years["index"].astype(float), years)
        plots.guide(axes, y=own["estimate"].iloc[0])
        axes.locator_params("x", integer=True, nbins=5)
    return plots.finished(figure)
