"""The figures of mixing."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.estimates import matching
from tagging.style import COLOURS


def by_days(
    rows: pd.DataFrame, model: str, labels: dict[str, str], x: str, y: str, base: float
) -> Figure:
    """One model's estimates of the parameters in ``labels``, over a line at ``base``."""
    figure, panels = plots.by_group(rows.groupby("group"), x, y, height=3.2)
    for axes, own in panels:
        for colour, (parameter, label) in enumerate(labels.items()):
            shown = own[matching(own, {"model": model, "parameter": parameter})]
            if len(shown):
                plots.estimates(axes, shown["index"], shown, colour, label)
        plots.guide(axes, x=own["estimate"].iloc[0])
        plots.guide(axes, y=base)
    return plots.finished(figure)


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
