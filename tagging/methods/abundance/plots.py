"""The marked share of each catch, and the estimates of abundance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.abundance.fit import likeliest
from tagging.methods.estimates import ESTIMATE_VALUES
from tagging.models.abundance import Samples
from tagging.style import GREY, panels


def closed(rows: pd.DataFrame, samples: Samples) -> Figure:
    """The estimates side by side, and the line whose slope is 1 / N."""
    figure, (left, right) = panels(2, height=2.8)
    limits = rows[ESTIMATE_VALUES]
    edge = 1.1 * limits.replace(np.inf, 0).max(axis=None)
    plots.forest(left, rows.model.str.title(), rows.replace(np.inf, edge))
    left.set(xlabel="Abundance N", xlim=(0, edge))
    left.locator_params("x", nbins=4)
    best = limits.iloc[0]
    marks = samples.marked / (1 - samples.removed / best.estimate)
    ends = [0, marks.max()]
    plots.band(right, ends, np.outer(1 / best, ends))
    areas = 8 + 50 * samples.caught / samples.caught.max()
    right.scatter(marks, samples.recaptured / samples.caught, areas, GREY)
    right.set(xlabel="Marked fish at large", ylabel="Marked share of the catch")
    return figure


def residuals(occasions: np.ndarray, samples: Samples) -> Figure:
    figure, (axes,) = panels(height=2.6, x="Occasion")
    mean, variance = samples.moments(likeliest(samples))
    values = (samples.recaptured - mean) / np.sqrt(variance + 1e-9)
    plots.residuals(axes, plots.levels(axes, occasions), values)
    return figure


def seasonal(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=2.8, x="Season", y="Abundance N")
    rows = rows.query("parameter == 'N'")
    plots.by_level(axes, rows)
    return plots.finished(figure)
