"""The figures of a fit of the general model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.estimates import UNKNOWN, each, label
from tagging.methods.returns.checks import Margin
from tagging.methods.returns.fit import Fit
from tagging.methods.returns.tables import class_names
from tagging.style import COLOURS, GREY, panels
from tagging.text import sentence

#: More numbers than this stand at their values.
_MOST_NUMBERS = 8
#: Moves less likely than this are not drawn.
_LEAST_FLOW = 0.01
_HEADINGS = {"length": "Length (cm)", "at_liberty": "Years at liberty"}
RETURN_RATE = "Returns a year per 1,000 tagged"


def decline(axes: Axes, fit: Fit) -> None:
    """Returns by time at liberty, as a yearly rate among the fish that were followed so long."""
    counts = fit.counts
    followed = counts.groups["released"].to_numpy() @ counts.duration[..., 0] / 1000
    weights = counts.duration[..., 0] + 1e-100
    years = np.average(counts.column("at_liberty")[..., 0], axis=0, weights=weights)
    seen = counts.returned.sum(axis=(0, 2))
    shown = (followed > 0) & (np.arange(len(seen)) <= np.flatnonzero(seen)[-1])
    for values, style, colour, name in (
        (fit.expected.sum(axis=(0, 2)), "-", COLOURS[1], "Fitted"),
        (seen, "o", COLOURS[0], "Returned"),
    ):
        rates = np.where(values > 0, values, np.nan)[shown] / followed[shown]
        axes.plot(years[shown], rates, style, markersize=4, color=colour, label=name)
    if (mixing := counts.mixing.ravel()).any():
        end = counts.at_liberty[:, mixing.sum()].mean()
        axes.axvspan(0, end, color="0.92", linewidth=0, label="Mixing")
    axes.set(yscale="log", xlabel="Years at liberty", xlim=(0, None))


def returns(fit: Fit) -> Figure:
    figure, (axes,) = panels(height=3.2, y=RETURN_RATE)
    decline(axes, fit)
    return plots.finished(figure)


def _places(axes: Axes, levels: pd.Series) -> np.ndarray:
    """Where levels stand on the x axis: at their values, or in turn with their names."""
    numbers = pd.to_numeric(levels, errors="coerce").to_numpy(float)
    if not np.isnan(numbers).any() and len(levels) > _MOST_NUMBERS:
        axes.locator_params("x", nbins=5, integer=True)
        return numbers
    return plots.levels(axes, levels.map(label))


def residuals(by_margin: dict[str, Margin]) -> Figure:
    figure, every = panels(len(by_margin), columns=2, height=2.4)
    for axes, (name, found) in zip(every, by_margin.items(), strict=True):
        plots.residuals(axes, _places(axes, found.table["level"]), found.table["residual"])
        axes.set_xlabel(name.capitalize().replace("Time at", "Years at"))
    return figure


def rates(rows: pd.DataFrame, length_classes: Sequence[float] | None) -> Figure:
    """``rows`` are estimates with the column ``variable``."""
    groups = rows.groupby(["parameter", "variable"], sort=False)
    figure, every = panels(len(groups), columns=2, height=2.7)
    for axes, ((parameter, variable), own) in zip(every, groups, strict=True):
        levels = own["index"].str.removeprefix(f"{variable} ")
        if variable == "length_class":
            levels, variable = levels.map(class_names(length_classes)), "length"
        plots.estimates(axes, _places(axes, levels), own)
        words = f"{parameter.replace('_', ' ')} ({own['unit'].iloc[0]})"
        heading = _HEADINGS.get(variable, sentence(variable.replace("_", " ")))
        axes.set(xlabel=heading, ylabel=words, ylim=(0, None))
    return figure


def flows(areas: list[str], rows: pd.DataFrame) -> Figure:
    """The areas on a ring. An arrow's width is the chance of its move."""
    figure, (axes,) = panels(height=4.8 if len(areas) > 3 else 3.8)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(areas)) / len(areas) + np.pi / len(areas)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    ends = {f"{origin}>{to}": (origin, to) for origin in areas for to in areas}
    place = dict(zip(areas, places, strict=True))
    for row in each(rows):
        origin, to = ends[row.index]
        known = row.status not in (*UNKNOWN, "few-tags")
        if origin == to:
            name = f"Area {origin}" if origin.isdigit() else origin
            text = f"{name}\n{row.estimate:.0%} stay" if known else f"{name}\nnot known"
            box = {"boxstyle": "round", "facecolor": "white", "edgecolor": GREY}
            axes.annotate(text, place[to], ha="center", va="center", bbox=box)
        elif known and row.estimate >= _LEAST_FLOW:
            _arrow(axes, place[origin], place[to], row.estimate)
    axes.set(xlim=(-1.3, 1.3), ylim=(places[:, 1].min() - 0.3, places[:, 1].max() + 0.3))
    axes.set_axis_off()
    return figure


def _arrow(axes: Axes, start: np.ndarray, end: np.ndarray, chance: float) -> None:
    """Each arrow keeps to its right, so that it does not hide the one that comes back."""
    along = (end - start) / np.linalg.norm(end - start)
    aside = 0.05 * np.array([along[1], -along[0]])
    tail, head = start + 0.2 * along + aside, end - 0.2 * along + aside
    width = 0.5 + 20 * min(chance, 0.4)
    look = {"width": width, "headwidth": width + 6, "headlength": 8, "color": COLOURS[0]}
    axes.annotate("", head, tail, arrowprops=look | {"alpha": 0.6, "linewidth": 0})
    x, y = 0.7 * tail + 0.3 * head + 1.3 * aside
    axes.text(x, y, f"{chance:.0%}", ha="center", va="center")
