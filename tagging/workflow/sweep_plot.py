"""The plot of a sweep: a panel for each estimate, against the first swept parameter."""

import textwrap
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from tagging import style
from tagging.chapter.results import ESTIMATE_KEY
from tagging.errors import InputError, nearest

_MOST_PANELS = 9
_MARKERS = "osD^vP"


def draw(table: pd.DataFrame, swept: list[str], patterns: Sequence[str], file: Path) -> None:
    """Plot the estimates that match the patterns; each further swept parameter adds lines."""
    style.use_style()
    table = table.assign(series=table[ESTIMATE_KEY].agg("/".join, axis=1))
    matching = _matching(table, patterns)
    chosen = np.unique(np.linspace(0, len(matching) - 1, _MOST_PANELS).round().astype(int))
    across, *others = swept
    numeric = pd.api.types.is_numeric_dtype(table[across])
    levels = list(dict.fromkeys(table[across]))
    table["x"] = table[across] if numeric else table[across].map(levels.index)
    table["line"] = [
        ", ".join(f"{name} = {row[name]}" for name in others) for _, row in table.iterrows()
    ]
    lines = list(dict.fromkeys(table["line"]))
    figure, axes = style.panels(len(chosen), columns=2 if len(chosen) in (2, 4) else 3)
    handles = {}
    for panel, place in zip(axes, chosen, strict=True):
        rows = table[table["series"] == matching[place]].sort_values("x", kind="stable")
        for label, line in rows.groupby("line", sort=False):
            order = lines.index(label)
            colour = style.COLOURS[order % len(style.COLOURS)]
            x = line["x"] + 0.015 * np.ptp(table["x"]) * (order - (len(lines) - 1) / 2)
            panel.vlines(x, line["lower"], line["upper"], color=colour, alpha=0.6)
            look = _MARKERS[order % len(_MARKERS)] + "-" * numeric
            (handles[label],) = panel.plot(x, line["estimate"], look, color=colour, markersize=4)
        first = rows.iloc[0]
        title = ", ".join(first[c] for c in ("group", "model", "method", "index") if first[c])
        unit = f" ({first['unit']})" if first["unit"] else ""
        panel.set(xlabel=across, ylabel=textwrap.fill(first["parameter"] + unit, 26))
        panel.set_title(textwrap.fill(title, 30), size=9)
        if not numeric:
            labels = [textwrap.fill(str(level), 18) for level in levels]
            panel.set_xticks(range(len(levels)), labels, rotation=30, ha="right")
            panel.margins(x=0.2)
        elif len(levels) <= 5:
            panel.set_xticks(levels)
    if others:
        figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=2)
    notes = ["Simulated data."] * bool((table["basis"] == "simulated").any())
    notes.append(f"{len(chosen)} of {table['series'].nunique()} estimates, with their intervals.")
    notes += ["Some runs carry warnings: see sweep.csv."] * bool(table["warnings"].any())
    figure.suptitle(" ".join(notes), size=9)
    style.save(figure, file)


def _matching(table: pd.DataFrame, patterns: Sequence[str]) -> list[str]:
    series = table.drop_duplicates("series")
    matching = [
        row.series
        for pattern in patterns
        for row in series.itertuples()
        if pattern == row.parameter or fnmatchcase(row.series, pattern)
    ]
    if not matching:
        hint = nearest(patterns[0], series["parameter"])
        raise InputError(f"No estimate to plot matches '{patterns[0]}'. {hint} The runs are kept.")
    return list(dict.fromkeys(matching))
