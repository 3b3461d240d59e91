"""The figures that several methods draw alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tagging.methods.estimates import UNKNOWN
from tagging.style import COLOURS, GREY, panels
from tagging.text import title

_BELOW: Any = "outside lower center"
_MOST_PANELS = 12
_MOST_TICKS = 24
#: Names on an axis are turned upright if together they have more letters than this.
_MOST_LETTERS = 42


def _shade(colour: int | str) -> str:
    """A colour given as itself, or by its place in the palette."""
    return colour if isinstance(colour, str) else COLOURS[colour % len(COLOURS)]


def by_group(
    groups: Any, x: str, y: str, most: int = _MOST_PANELS, **layout: Any
) -> tuple[Figure, list[tuple[Axes, Any]]]:
    """A figure with a titled panel for each species or other group, and each panel with its group.

    ``groups`` is ``{name: group}``, a table's ``groupby``, or a list of things that have a
    ``name``. ``x``, ``y`` and ``layout`` are as in ``style.panels``.
    """
    if isinstance(groups, Mapping):
        groups = groups.items()
    elif isinstance(groups, Sequence):
        groups = [(group.name, group) for group in groups]
    names, shown = zip(*list(groups)[:most], strict=True)
    figure, every = panels(len(shown), x=x, y=y, **layout)
    for axes, name in zip(every, names, strict=True):
        axes.set_title(title(name))
    return figure, list(zip(every, shown, strict=True))


def finished(figure: Figure, columns: int = 4, from_zero: bool = True) -> Figure:
    """The figure with one legend for all that is labelled, and its linear y axes from 0."""
    entries: dict = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        if from_zero and axes.get_yscale() == "linear":
            axes.set_ylim(bottom=0)
    if entries:
        figure.legend(entries.values(), entries, loc=_BELOW, ncols=columns)
    return figure


def band(axes: Axes, x: Any, values: Any, colour: int | str = 0, label: str | None = None) -> None:
    """A line in its interval. ``values`` are (estimate, lower, upper): numbers, or arrays."""
    x, middle, lower, upper = np.broadcast_arrays(x, *values)
    axes.fill_between(x, lower, upper, color=_shade(colour), alpha=0.2, linewidth=0)
    axes.plot(x, middle, color=_shade(colour), label=label)


def guide(axes: Axes, x: Any = None, y: Any = None, label: str | None = None) -> None:
    """A dotted grey line across the panel, at one ``x`` or one ``y``."""
    draw, place = (axes.axvline, x) if y is None else (axes.axhline, y)
    draw(place, color=GREY, linewidth=0.8, linestyle=":", label=label)


def levels(axes: Axes, names: Any) -> np.ndarray:
    """Put names in turn along the x axis, or every few of many, and give their places."""
    places = np.arange(len(names))
    step = len(names) // _MOST_TICKS + 1
    shown = [str(name) for name in names][::step]
    crowded = len("".join(shown)) > _MOST_LETTERS
    axes.set_xticks(places[::step], shown, rotation=90 if crowded else 0)
    axes.set_xlim(-0.5, len(names) - 0.5)
    return places


def estimates(
    axes: Axes, x: ArrayLike, rows: pd.DataFrame, colour: int | str = 0, label: str | None = None
) -> None:
    """Rows of estimates against ``x``. A doubtful one is hollow, an unknown one left out."""
    shade = _shade(colour)
    rows = rows.assign(x=np.asarray(x, float))
    rows = rows[~rows.status.isin([*UNKNOWN, "prior-driven"])]
    sound = rows.status == "ok"
    axes.vlines(rows.x, rows.lower, rows.upper, shade, linewidth=1.4)
    axes.plot(rows.x[sound], rows.estimate[sound], "o", color=shade, label=label)
    axes.plot(rows.x[~sound], rows.estimate[~sound], "o", color=shade, markerfacecolor="white")


def by_level(axes: Axes, rows: pd.DataFrame) -> None:
    """Rows of estimates side by side, each over the name in its ``index``."""
    estimates(axes, levels(axes, rows["index"]), rows)


def forest(
    axes: Axes, labels: Sequence[str], rows: pd.DataFrame, reference: float | None = None
) -> None:
    """Rows of estimates one under another: the preferred in colour, the others in grey."""
    for place, row in enumerate(rows.itertuples()):
        shade = COLOURS[0] if row.preferred else GREY
        axes.hlines(place, row.lower, row.upper, shade, linewidth=1.6)
        axes.plot(
            row.estimate,
            place,
            "o",
            color=shade,
            markerfacecolor=shade if row.status == "ok" else "white",
        )
    if reference is not None:
        guide(axes, x=reference)
    axes.set_yticks(range(len(rows)), labels)
    axes.set_ylim(len(rows) - 0.5, -0.5)


def residuals(
    axes: Axes, x: ArrayLike, values: ArrayLike, colour: int | str = 0, label: str | None = None
) -> None:
    """Standardised residuals, over the band that holds 19 in 20 of them."""
    if not axes.patches:
        axes.axhspan(-2, 2, color="0.93", linewidth=0, zorder=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
    size = 4 if np.size(values) < 200 else 1.5
    axes.plot(x, values, "o", markersize=size, color=_shade(colour), label=label)
    axes.set_ylabel("Residual")
