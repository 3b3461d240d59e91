"""The data at a glance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tagging.methods.describe.places import degrees, outlines, positions
from tagging.methods.plots import by_group, finished
from tagging.parameters import Values
from tagging.style import GREY, colours, panels
from tagging.text import title

_MOST_SPECIES = 6
_MOST_CLASSES = 30
_MOST_TRACKS = 3000
_MOST_MEDIANS = 10
_RETURNS_IN_A_MEDIAN = 20
_LABEL_BOX = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
_LABELS = {
    "days_at_liberty": "Days at liberty",
    "release_length": "Length at release (cm)",
    "recapture_length": "Length at recapture (cm)",
}


def _species(fish: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """The fish of each of the commonest species, with its colour and label."""
    chosen = colours(fish["species"].value_counts().index[:_MOST_SPECIES])
    return {
        name: (fish[fish["species"] == name], {"color": colour, "label": title(name)})
        for name, colour in chosen.items()
    }


def _histogram(axes: Axes, fish: pd.DataFrame, column: str, edges: Any) -> None:
    for own, look in _species(fish).values():
        # A missing value falls in no class.
        counts, _ = np.histogram(own[column], edges, weights=own["count"])
        axes.stairs(counts, edges, linewidth=1.3, **look)


def timeline(fish: pd.DataFrame) -> Figure:
    figure, every = panels(2, columns=1, height=1.7, sharex=True)
    events = {"release_date": "Released", "recapture_date": "Returned"}
    days = fish[list(events)].melt()["value"]
    months = pd.period_range(days.min(), days.max() + pd.DateOffset(months=1), freq="M")
    for axes, (column, label) in zip(every, events.items(), strict=True):
        _histogram(axes, fish, column, months.to_timestamp())
        axes.set_ylabel(label)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    return finished(figure)


def liberty(fish: pd.DataFrame) -> Figure:
    present = [name for name in _LABELS if fish[name].count()]
    figure, every = panels(len(present), height=2.5, y="Fish")
    for axes, name in zip(every, present, strict=True):
        # Whole days and centimetres fall evenly only into classes of a whole width.
        least, most = fish[name].agg(["min", "max"])
        width = (most - least) // _MOST_CLASSES + 1
        _histogram(axes, fish, name, np.arange(least // 1 - 0.5, most + width + 1, width))
        axes.set_xlabel(_LABELS[name])
    return finished(figure)


def displacement(fish: pd.DataFrame) -> Figure:
    columns = ["days_at_liberty", "distance"]
    species = _species(fish.dropna(subset=columns))
    figure, every = by_group(species, "Days at liberty", "Distance (km)", sharex=True, sharey=True)
    for axes, (own, look) in every:
        own = own.loc[own.index.repeat(own["count"]), columns]
        shares = np.clip(len(own) // _RETURNS_IN_A_MEDIAN, 1, _MOST_MEDIANS)
        share = np.ceil(own["days_at_liberty"].rank(pct=True) * shares)
        axes.plot(*columns, ".", data=own, markersize=3, alpha=0.4, **look)
        axes.plot(*columns, "k.-", data=own.groupby(share).median(), linewidth=1.2)
    axes.set_yscale("symlog", linthresh=10)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylim(bottom=0)
    return figure


def movements(fish: pd.DataFrame, areas: Values, ashore: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=4.8)
    released = positions(fish, "release").dropna()
    # Longitudes run on either side of their mean, so that tracks can cross the date line.
    centre = np.angle(np.exp(1j * np.radians(released["Longitude"])).sum(), deg=True)

    def points(rows: pd.DataFrame) -> np.ndarray:
        return np.column_stack([_around(rows["Longitude"], centre), rows["Latitude"]])

    for own, look in _species(fish.loc[released.index]).values():
        moved = own.dropna(subset="distance")
        start = points(positions(moved, "release"))
        end = points(positions(moved, "recapture"))
        tracks = np.stack([start, end], axis=1)[:: fish["distance"].count() // _MOST_TRACKS + 1]
        lines = LineCollection(list(tracks), color=look["color"], linewidths=0.3, alpha=0.25)
        axes.add_collection(lines)
        axes.plot(*end.T, ".", markersize=3, **look)
    axes.plot(*points(released.drop_duplicates()).T, "k^", markersize=3)
    axes.plot(*points(ashore).T, "rx")
    for name, box in areas.items():
        if not isinstance(box[0], str):
            south, north, west, east = box
            width = (east - west) % 360 or 360
            west = _around(west + width / 2, centre) - width / 2
            axes.add_patch(Rectangle((west, south), width, north - south, fill=False, color=GREY))
            axes.annotate(
                name, (west, north), (4, -4), textcoords="offset points", va="top", bbox=_LABEL_BOX
            )

    land = PolyCollection(outlines(), facecolor="0.9", edgecolor="0.6", linewidth=0.5, zorder=0)
    axes.add_collection(land, autolim=False)
    # A kilometre is as long from west to east as from south to north.
    middle = np.radians(axes.dataLim.intervaly.mean())
    axes.set_aspect(1 / max(np.cos(middle), 0.2), adjustable="datalim")
    axes.spines[:].set_visible(True)
    axes.xaxis.set_major_formatter(lambda east, _: degrees(_around(east, 0), "E", "W"))
    axes.yaxis.set_major_formatter(lambda north, _: degrees(north, "N", "S"))
    return finished(figure, from_zero=False)


def _around(longitude: Any, centre: float) -> Any:
    """The same longitude, within 180° of a centre."""
    return (longitude - centre + 180) % 360 - 180 + centre
