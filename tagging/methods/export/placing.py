"""Each fish's season, area, fleet and age or length class, or the reason that it has none."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.export.options import Options
from tagging.methods.sintag.records import month_number
from tagging.models.growth import Growth

UNKNOWN = "unknown"
_OLDEST_SHARE = 0.99


def column(fish: pd.DataFrame, name: str, option: str) -> pd.Series:
    """A column that an option needs."""
    if name not in fish or fish[name].isna().all():
        raise InputError(f"Parameter {option} needs the column {name}, which the data lack.")
    return fish[name]


def looked_up(labels: pd.Series, given: Mapping[str, Any]) -> pd.Series:
    """What a mapping gives for each label, in any case."""
    return labels.str.casefold().map({name.casefold(): value for name, value in given.items()})


def check_labels(option: str, names: Iterable[str], labels: pd.Series) -> None:
    """Refuse names of which the data have none. A model may well have more than the tags do."""
    present, names = [*map(str, labels.dropna().unique())], list(names)
    if {name.casefold() for name in names}.isdisjoint(map(str.casefold, present)):
        raise InputError(
            f"Parameter {option} names '{names[0]}', which the data do not have. "
            + nearest(names[0], present)
        )


def _first_month(options: Options) -> int:
    return month_number(options.first_month) if options.first_month else 0


def period(dates: pd.Series, options: Options) -> pd.Series:
    """Seasons since the model began, or since the year 0."""
    month = 12 * dates.dt.year + dates.dt.month - 1
    return (month - _first_month(options)) // (12 // options.seasons)


def dated(periods: pd.Series, options: Options, target: str) -> dict[str, Any]:
    """Periods as SS3's year and season, or as MULTIFAN-CL's year and middle month."""
    if target == "mfcl":
        months = 12 // options.seasons
        month = _first_month(options) + periods * months + (months - 1) // 2
        return {"year": month // 12, "month": month % 12 + 1}
    if options.first_period is not None:
        return {"year": options.first_period + periods, "season": 1}
    year = _first_month(options) // 12 + periods // options.seasons
    return {"year": year, "season": periods % options.seasons + 1}


def area(fish: pd.DataFrame, options: Options, event: str = "release") -> pd.Series:
    """The area of release or of recapture. Of boxes that overlap, the first counts."""
    areas = options.areas or {}
    boxes = any(isinstance(box, list) for box in areas.values())
    if event == "recapture" and not boxes:
        raise InputError(
            "Parameter fleets goes by area, so areas must be [south, north, west, east]."
        )
    if not areas:
        return pd.Series(1.0, fish.index)
    if not boxes:
        check_labels("areas", areas, column(fish, "location", "areas"))
        return looked_up(fish["location"], areas).astype(float)
    latitude, longitude = (column(fish, f"{event}_{x}", "areas") for x in ("latitude", "longitude"))
    inside = [
        latitude.between(south, north) & ((longitude - west) % 360 <= ((east - west) % 360 or 360))
        for south, north, west, east in areas.values()
    ]
    return pd.Series(np.select(inside, list(areas), np.nan), fish.index)


def fleet_labels(fish: pd.DataFrame) -> pd.Series:
    """Who returned each fish."""
    return fish.get("fleet", pd.Series(UNKNOWN, fish.index)).astype(object).fillna(UNKNOWN)


def fleet_numbers(caught: pd.DataFrame, options: Options) -> Mapping[str, Any]:
    """The option ``fleets``, or else the labels numbered; with none at all, there is one fleet."""
    labels = fleet_labels(caught)
    if options.fleets:
        if len(caught):
            check_labels("fleets", options.fleets, labels)
        return options.fleets
    named = {label.casefold(): label for label in labels.unique() if label.casefold() != UNKNOWN}
    if named and all(name.isdecimal() and 0 < int(name) < 1000 for name in named):
        return {name: int(name) for name in sorted(named, key=int)}
    return {named[key]: number for number, key in enumerate(sorted(named), 1)} or {UNKNOWN: 1}


def fleet(caught: pd.DataFrame, numbers: Mapping[str, Any], options: Options) -> pd.Series:
    """The number of each return's fleet."""
    labels = fleet_labels(caught).str.casefold()
    found = pd.Series(np.nan, caught.index)
    for label, number in numbers.items():
        if (own := labels == label.casefold()).any():
            by_area = isinstance(number, Mapping)
            found[own] = area(caught, options, "recapture")[own].map(number) if by_area else number
    return found


def age(fish: pd.DataFrame, growth: Growth, options: Options) -> pd.Series:
    """SS3's whole age, cut midway between the mean lengths at age in mid-season.

    Ages go up at the turn of the model's year, so a fish of age 1 in the last of four seasons is
    1.875 years old on the curve.
    """
    seasons = options.seasons if options.first_period is None else 1
    year = seasons / options.seasons
    oldest = options.max_age
    if oldest is None:
        nearly_grown = growth.age(_OLDEST_SHARE * growth.length(np.inf)) / year
        oldest = int(np.clip(nearly_grown, options.min_age, 999))
    ages, found = np.arange(options.min_age, oldest + 1), pd.Series(0, fish.index)
    for season, lengths in fish["release_length"].groupby(fish["period"] % seasons):
        means = growth.length((ages + (season + 0.5) / seasons) * year)
        # Ages past the end of growth cannot be told apart, so the first of them stands for all.
        told = np.append(True, np.diff(means) > 0)
        cuts = (means[told][1:] + means[told][:-1]) / 2
        found[lengths.index] = ages[told][np.searchsorted(cuts, lengths, side="right")]
    return found


def length_classes(lengths: pd.Series, options: Options) -> tuple[np.ndarray, pd.Series]:
    """MULTIFAN-CL's classes by their starting lengths, and each fish's; NaN outside them."""
    width, first = options.class_width, options.first_length
    if first is None:
        first = np.floor(lengths.min() / width + 1e-9) * width
    place = np.floor((lengths - first) / width + 1e-9)
    count = options.length_classes or max(int(place.max()) + 1, 2)
    if count > 10_000:
        raise InputError(f"{count:,} length classes are too many. Raise class_width.")
    starts = np.round(first + width * np.arange(count), 6)
    return starts, place.map(dict(enumerate(starts))).astype(float)
