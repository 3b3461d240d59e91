"""The effects within events beside the pooled ones, and relative survival."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.estimates import ESTIMATE_VALUES

_MOST_PANELS = 6
_MOST_ROWS = 60


def effects(estimates: pd.DataFrame) -> Figure:
    """Odds ratios, each with the pooled one under it."""
    rows = estimates[~estimates["index"].str.endswith(":unknown")].copy()
    rows[ESTIMATE_VALUES] = np.exp(rows[ESTIMATE_VALUES])
    return forests(rows, "Odds ratio of return")


def forests(rows: pd.DataFrame, label: str) -> Figure:
    """A panel for each species. Only the preferred rows are named."""
    groups = (
        rows.sort_values("index", kind="stable").groupby("group").head(_MOST_ROWS).groupby("group")
    )
    height = 0.7 + 0.2 * groups.size().max()
    figure, panels = plots.by_group(
        groups, label, "", _MOST_PANELS, columns=1, height=height, sharex=True
    )
    for axes, own in panels:
        names = own["index"].str.replace("_", " ").str.replace(":", ": ")
        plots.forest(axes, names.where(own["preferred"], ""), own, reference=1)
        axes.set_xscale("log")
    return figure
