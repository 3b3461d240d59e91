"""Each fish's area: from a column, from boxes of latitude and longitude, or from its fleet."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import fleets
from tagging.methods.describe.places import EVENTS, degrees, kilometres, positions
from tagging.methods.estimates import label
from tagging.parameters import Either, ListOf, MappingOf, Number, Text, Values

#: The rules of the options ``areas`` and ``fleet_areas``.
AREAS = MappingOf(ListOf(Text()))
FLEET_AREAS = Either(MappingOf(Text()), Text())

#: Sites of tagging lie 10° of latitude apart, and each has at least this share of the releases.
_SITES_APART_KM = 1112
_LEAST_OF_SITE = 0.02
_MOST_SITES = 5


def boxes(areas: Values | None) -> dict[str, list[float]]:
    """The areas that are given as [south, north, west, east]."""
    return {
        name: ListOf(Number(-360, 360)).check(f"areas.{name}", sides)
        for name, sides in (areas or {}).items()
        if len(sides) == 4 and np.isfinite(pd.to_numeric(sides, errors="coerce")).all()
    }


def area_of(rows: pd.DataFrame, event: str, areas: Values | None) -> pd.Series:
    """The area of ``release`` or ``recapture``, as text; missing where it is not known.

    ``areas`` gives each area as a box, or as the names of the data's areas that it joins. Of boxes
    that overlap, the first counts. A fish with no position keeps an area that it has by name.
    """
    # Without positions, four numbers are the names of four areas.
    placed = f"{event}_latitude" in rows and rows[f"{event}_latitude"].count()
    sides = boxes(areas) if placed else {}
    renamed = {name: name for name in areas or () if sides}
    renamed |= {old: new for new, olds in (areas or {}).items() if new not in sides for old in olds}
    codes, distinct = pd.factorize(rows.get(f"{event}_area", np.full(len(rows), None)))
    names = [label(name) for name in distinct]
    matched = fleets.match(renamed, names)
    names = [matched.get(name, np.nan if sides else name) for name in names]
    # The code of a missing area is -1, the last name.
    found = pd.Series(np.array([*names, np.nan], object)[codes], rows.index, object)
    if not sides:
        return found
    position = positions(rows, event)
    for name, (south, north, west, east) in reversed(sides.items()):
        within = (position["Longitude"] - west) % 360 <= ((east - west) % 360 or 360)
        found[within & position["Latitude"].between(south, north)] = name
    return found


def around_sites(fish: pd.DataFrame) -> pd.DataFrame:
    """Fish with positions and no areas, each put in the area of the nearest main tagging site."""
    if fish.filter(["release_area", "recapture_area"]).count().any():
        return fish
    cells = fish["count"].groupby([*positions(fish, "release").round().to_numpy().T]).sum()
    sites: dict[str, Any] = {}
    while len(cells) and len(sites) < _MOST_SITES:
        north, east = site = cells.idxmax()
        near = kilometres(list(cells.index), site) < _SITES_APART_KM
        if cells[near].sum() >= _LEAST_OF_SITE * fish["count"].sum():
            sites[f"{degrees(north, 'N', 'S')} {degrees(east, 'E', 'W')}"] = site
        cells = cells[~near]
    if len(sites) < 2:
        return fish
    fish = fish.copy()
    for event in EVENTS:
        away = np.array([kilometres(positions(fish, event), site) for site in sites.values()])
        nearest = np.take(list(sites), away.argmin(axis=0))
        fish[f"{event}_area"] = np.where(np.isnan(away[0]), np.array(None), nearest)
    return fish


def of_fleets(given: Mapping[str, str] | str) -> Mapping[str, str]:
    """Each fleet's area, from a mapping or from a CSV file with a fleet and an area a row."""
    if isinstance(given, Mapping):
        return given
    try:
        table = pd.read_csv(given, sep=None, engine="python", dtype=str)
    except (OSError, ValueError) as error:
        raise InputError(f"Parameter fleet_areas: {given} cannot be read ({error}).") from None
    table.columns = table.columns.str.strip("\ufeff ").str.casefold()
    fleet = table.filter(["fleet", "fishery"])
    area = table.filter(["area", "region"])
    if not (fleet.size and area.size):
        raise InputError(f"{given} needs a column fleet or fishery, and a column area or region.")
    return dict(zip(fleet.iloc[:, 0], area.iloc[:, 0], strict=True))


def in_order(names: pd.Series, areas: Values | None) -> list[str]:
    """The areas in the user's order, or else numbers in theirs and names as they first appear."""
    present = sorted(
        names.dropna().unique(), key=lambda name: np.fmin(pd.to_numeric(name, "coerce"), np.inf)
    )
    return list(dict.fromkeys([*(name for name in areas or () if name in present), *present]))
