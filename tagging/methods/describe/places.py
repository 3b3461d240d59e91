"""Distances between release and recapture, and the land."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tagging.resources import DATA

EVENTS = ("release", "recapture")
_EARTH_RADIUS_KM = 6371.0
_CELLS_PER_DEGREE = 10
#: A position is inland if the cells this far around it are land too: about 30 km. That spares
#: ports, and positions at sea that were rounded to half a degree.
_COASTAL_CELLS = 3


def positions(fish: pd.DataFrame, event: str) -> pd.DataFrame:
    """The Latitude and Longitude of one of the ``EVENTS``; NaN where they are not known."""
    known = fish.reindex(columns=[f"{event}_latitude", f"{event}_longitude"]).astype(float)
    return known.set_axis(["Latitude", "Longitude"], axis=1)


def kilometres(start: Any, end: Any) -> np.ndarray:
    """The distance along the great circle between positions, each a latitude and a longitude."""
    north, east = np.radians(np.asarray(start)).T
    to_north, to_east = np.radians(np.asarray(end)).T
    along = np.sin((to_north - north) / 2) ** 2
    across = np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(along + across, 0, 1)))


def degrees(value: float, above: str, below: str) -> str:
    """A latitude or a longitude as "5°S", given the letters for its two sides."""
    return f"{abs(value):.5g}°{below if value < 0 else above}"


def distances(fish: pd.DataFrame) -> pd.Series:
    """Kilometres from release to recapture, where both are known."""
    back = fish[fish["recovered"]]
    moved = kilometres(positions(back, "release"), positions(back, "recapture"))
    return pd.Series(moved, back.index).dropna()


@cache
def outlines() -> list[np.ndarray]:
    """Each piece of land as rows of (longitude, latitude), repeated 360° to the west and east."""
    points = pd.read_csv(DATA / "land" / "outlines.csv.gz").to_numpy()
    pieces = np.split(points[:, 1:], np.flatnonzero(np.diff(points[:, 0])) + 1)
    return [np.add(piece, [turn, 0]) for turn in (-360, 0, 360) for piece in pieces]


@cache
def _land() -> np.ndarray:
    """Whether each cell is land, in rows from the south pole and columns from 180°W."""
    from PIL import Image, ImageDraw

    image = Image.new("1", (360 * _CELLS_PER_DEGREE, 180 * _CELLS_PER_DEGREE))
    pen = ImageDraw.Draw(image)
    for piece in outlines():
        pen.polygon((np.add(piece, [180, 90]) * _CELLS_PER_DEGREE).ravel().tolist(), fill=1)
    return np.asarray(image)


def inland(latitude: pd.Series, longitude: pd.Series) -> np.ndarray:
    """Which of these positions lie on land, clear of the coast."""
    land = _land()
    row = ((latitude + 90) * _CELLS_PER_DEGREE).to_numpy(int)
    column = ((longitude + 180) * _CELLS_PER_DEGREE).to_numpy(int)
    steps = range(-_COASTAL_CELLS, _COASTAL_CELLS + 1)
    around = [
        land[(row + north) % land.shape[0], (column + east) % land.shape[1]]
        for north in steps
        for east in steps
    ]
    return np.all(around, axis=0)


def on_land(fish: pd.DataFrame) -> pd.DataFrame:
    """The positions that lie inland. If most do, the study is of fresh water and none is listed."""
    rows = fish[["line", "species"]].rename(columns=str.title)
    ends = [
        rows.join(positions(fish, event).dropna(), how="inner").assign(At=event) for event in EVENTS
    ]
    known = pd.concat(ends)
    if known.empty:
        return known
    found = known[inland(known["Latitude"], known["Longitude"])]
    return found if len(found) < len(known) / 2 else found.head(0)
