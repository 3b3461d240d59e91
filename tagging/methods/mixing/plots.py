"""The figures of mixing."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.style import COLOURS


def _by_days(rows: pd.DataFrame, model: str, labels: dict[str, str], x: str, y: str) -> Figure:
    figure, panels = plots.by_group(rows.groupby("group"), x, y, height=3.2)
    for axes, own in panels:
        for colour, (parameter, label) in enumerate(labels.items()):
            shown = own[(own["model"] == model) & (own["parameter"] == parameter)]
            if len(shown):
                plots.estimates(axes, shown["index"], shown, colour, label)
        plots.guide(axes, x=own["estimate"].iloc[0])
    return plots.finished(figure)


def periods(rows: pd.DataFrame) -> Figure:
    return _by_days(
        rows, "by-period", {"Z": "Z", "F": "F"}, "Days left out", "Mortality (per year)"
    )


def excess(rows: pd.DataFrame) -> Figure:
    figure = _by_days(
        rows, "fading", {"F_excess": ""}, "Step that starts on day", "F over F once mixed"
    )
    for axes in figure.axes:
        plots.guide(axes, y=1)
    return figure


def overlap(compared: pd.DataFrame, level: float) -> Figure:
    """A panel for each species' pairs of releases, and one for its releases and the catch."""
    kind = np.where(compared["Against"] == "the catch", "and the catch", "in pairs")
    titles = compared["Species"].replace("all", "releases") + " " + kind
    figure, panels = plots.by_group(
        compared.groupby(titles), "Days at liberty", "Overlap", height=3.2
    )
    for axes, own in panels:
        faces = np.where(own["p"] < level, "white", COLOURS[0])
        axes.scatter(own["Days"], own["Overlap"], 22, faces, edgecolors=COLOURS[0], clip_on=False)
        axes.set_ylim(0, 1)
    return figure
