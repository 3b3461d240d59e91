"""The marked share of each catch, and the estimates of abundance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagging.methods import plots
from tagging.methods.abundance.fit import likeliest
from tagging.models.abundance import Samples
from tagging.style import COLOURS, GREY, panels


def closed(rows: pd.DataFrame, samples: Samples) -> Figure:
    """The estimates side by side, and the line whose slope is 1 / N."""
    figure, (left, right) = panels(2, height=2.8)
    rows = rows[rows["index"] == ""]
    edge = 1.1 * rows[["estimate", "upper"]].replace(np.inf, 0).max(axis=None)
    plots.forest(
        left, list(rows["model"].str.title()), rows.assign(upper=rows["upper"].clip(upper=edge))
    )
    left.set(xlabel="Abundance N", xlim=(0, edge))
    left.xaxis.set_major_locator(MaxNLocator(4))
    size, lower, upper = rows[["estimate", "lower", "upper"]].iloc[0]
    marks = samples.marked / (1 - samples.removed / size)
    ends = np.array([0, marks.max()])
    right.fill_between(ends, ends / upper, ends / lower, color=COLOURS[0], alpha=0.2, linewidth=0)
    right.plot(ends, ends / size, color=COLOURS[0])
    areas = 8 + 50 * samples.caught / samples.caught.max()
    right.scatter(marks, samples.recaptured / samples.caught, areas, GREY)
    right.set(xlabel="Marked fish at large", ylabel="Marked share of the catch")
    return figure


def residuals(occasions: np.ndarray, samples: Samples) -> Figure:
    figure, (axes,) = panels(height=2.6)
    mean, variance = samples.moments(likeliest(samples))
    values = (samples.recaptured - mean) / np.sqrt(variance + 1e-9)
    plots.residuals(axes, np.arange(len(mean)), values)
    _label(axes, occasions, "Occasion")
    return figure


def seasonal(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=2.8)
    rows = rows[rows["parameter"] == "N"]
    plots.estimates(axes, range(len(rows)), rows)
    _label(axes, rows["index"].to_numpy(), "Season")
    axes.set(ylabel="Abundance N", ylim=(0, None))
    return figure


def _label(axes: Axes, names: np.ndarray, title: str) -> None:
    step = 1 + len(names) * len(str(names[-1])) // 60
    axes.set_xticks(range(0, len(names), step), names[::step])
    axes.set_xlabel(title)
