"""The plot of a sweep: a panel for each quantity, against the first swept parameter."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import cycle
from pathlib import Path
from textwrap import fill

import numpy as np
import pandas as pd

from tagging import style
from tagging.errors import InputError, nearest
from tagging.methods import plots
from tagging.methods.estimates import ESTIMATE_KEY, ESTIMATE_VALUES

_MOST_PANELS = 9
_MOST_TICKS = 5
_MARKERS = "osD^vPX"
#: The gap between neighbouring lines, as a share of the axis.
_DODGE = 0.015


def chosen(table: pd.DataFrame, asked: Sequence[str], headline: Sequence[str]) -> pd.DataFrame:
    """The rows that were asked for; or else the analysis's main ones, or its preferred ones."""
    series = table[ESTIMATE_KEY].agg("/".join, axis=1)
    patterns = asked or headline
    matching = series.map(lambda name: any(fnmatchcase(name, pattern) for pattern in patterns))
    rows = table[matching | table["parameter"].isin(patterns)]
    if rows.empty and asked:
        hint = nearest(asked[0], table["parameter"])
        raise InputError(f"No estimate to plot matches '{asked[0]}'. {hint} The runs are kept.")
    # "true" sorts after "false", so this is every row where none is preferred.
    return rows if len(rows) else table.query("preferred == preferred.max()")


def draw(table: pd.DataFrame, swept: list[str], file: Path) -> None:
    """Each model, and each value of a further swept parameter, has a line of its own."""
    style.use_style()
    across, *others = swept
    numeric = pd.api.types.is_numeric_dtype(table[across])
    places, levels = pd.factorize(table[across])
    table = table.assign(
        x=table[across] if numeric else places, line=table.model + " (" + table.method + ")"
    )
    for name in others:
        table["line"] += f", {name} = " + table[name].astype(str)
    table.loc[table.status == "not-identifiable", ESTIMATE_VALUES] = np.nan
    points = np.unique(table.x)
    colours = dict(zip(table.line.unique(), cycle(style.COLOURS)))
    markers = dict(zip(colours, cycle(_MARKERS)))
    quantities = list(table.groupby(["group", "parameter", "index", "unit"], sort=False))
    shown = np.unique(np.linspace(0, len(quantities) - 1, _MOST_PANELS).round().astype(int))
    figure, axes = style.panels(len(shown), columns=2 if len(shown) == 4 else 3, x=across)
    for panel, place in zip(axes, shown, strict=True):
        (group, parameter, index, unit), rows = quantities[place]
        lines = rows.groupby("line", sort=False)
        for position, (label, own) in enumerate(lines):
            # A point that another model holds leaves a gap in this one's line.
            line = own.drop_duplicates("x").set_index("x").reindex(points)
            x = points + _DODGE * np.ptp(points) * (position - (len(lines) - 1) / 2)
            colour, marker = colours[label], markers[label]
            flagged = line.estimate.mask(line.status.isin(["ok", ""]))
            panel.vlines(x, line.lower, line.upper, colour, alpha=0.6)
            panel.plot(
                x, line.estimate, marker, color=colour, ls="-" if numeric else "", label=label
            )
            panel.plot(x, flagged, marker, color=colour, markerfacecolor="white")
        panel.set_ylabel(fill(f"{parameter} ({unit})" if unit else parameter, 26))
        panel.set_title(fill(f"{group} {index}".removeprefix("all "), 30), size=9)
        if not numeric:
            plots.levels(panel, [fill(str(level), 18) for level in levels])
        elif len(levels) <= _MOST_TICKS:
            panel.set_xticks(levels)
    title = f"{len(shown)} of {len(quantities)} quantities. A hollow point's status is not ok."
    if "simulated" in set(table.basis):
        title = f"Simulated data. {title}"
    if table.warnings.any():
        title += "\nSome runs carry warnings: see sweep.csv."
    figure.suptitle(title, size=9)
    style.save(plots.finished(figure, columns=2, from_zero=False), file)
