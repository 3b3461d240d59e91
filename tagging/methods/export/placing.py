"""Each fish's season, area and fleet, as the assessment numbers them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods import areas, fleets
from tagging.methods.export.options import Options
from tagging.parameters import Values

YEAR = pd.Timedelta(days=365.25)


def _check_labels(option: str, given: Values, labels: Sequence[str]) -> None:
    """Refuse names of which the data have none. A model may well have more than the tags do."""
    if not fleets.match(given, labels):
        first = next(iter(given))
        raise InputError(
            f"Parameter {option} names '{first}', which the data do not have. "
            + nearest(first, labels)
        )


def first_month(periods: Any, options: Options) -> Any:
    """The month in which each season begins, counted from the year 0."""
    year, month = (options.first_month or "0-1").split("-")
    return 12 * int(year) + int(month) - 1 + periods * (12 // options.seasons)


def first_year(options: Options) -> int:
    """The model's number for the year of period 0."""
    return first_month(0, options) // 12 if options.first_period is None else options.first_period


def period(dates: pd.Series, options: Options) -> pd.Series:
    """Seasons since the model began, or since the year 0."""
    month = 12 * dates.dt.year + dates.dt.month - 1
    return (month - first_month(0, options)) * options.seasons // 12


def start(periods: Any, options: Options) -> Any:
    """The first day of each season."""
    months = first_month(np.asarray(periods), options)
    return (np.datetime64("0000-01") + months).astype("datetime64[s]")


def _lists(options: Options) -> dict[Any, list[str]]:
    """The areas that are given as a box or as a list of places."""
    return {name: each for name, each in (options.areas or {}).items() if isinstance(each, list)}


def area(fish: pd.DataFrame, event: str, options: Options) -> pd.Series:
    """The area of release or of recapture: the first box that holds it, or else by its name."""
    lists = _lists(options)
    names = {name: number for name, number in (options.areas or {}).items() if name not in lists}
    numbers = {number: int(number) for number in [*lists, *names.values()]}
    place = areas.area_of(fish, event, lists).fillna(areas.area_of(fish, event, None))
    return fleets.looked_up(place, numbers | names).astype(float)


def release_area(fish: pd.DataFrame, options: Options) -> pd.Series | int:
    """As ``area``, but areas that hold no fish at all must at least suit the data."""
    if fish.empty or not options.areas:
        return 1
    found = area(fish, "release", options)
    if found.isna().all():
        needed = "release_latitude" if areas.boxes(_lists(options)) else "release_area"
        if needed not in fish:
            raise InputError(f"Parameter areas needs the column {needed}, which the data lack.")
        if not _lists(options):
            _check_labels("areas", options.areas, fish.release_area.dropna().unique())
    return found


def fleet_numbers(labels: Sequence[str], options: Options) -> Values:
    """The option ``fleets``, or else the labels numbered; with none at all, there is one fleet."""
    if options.fleets:
        if len(labels):
            _check_labels("fleets", options.fleets, labels)
        return options.fleets
    named = {fleets.key(label): label for label in labels}
    named.pop(fleets.UNKNOWN, None)
    if not named:
        return {fleets.UNKNOWN: 1}
    if all(name.isdecimal() and 0 < int(name) < 1000 for name in named):
        return {name: int(name) for name in named}
    return {named[key]: number for number, key in enumerate(sorted(named), 1)}


def numbered(numbers: Values) -> Iterator[tuple[str, int]]:
    """Each fleet number, with its label or with "label in area 2"."""
    for label, given in numbers.items():
        if isinstance(given, Mapping):
            yield from ((f"{label} in area {area}", number) for area, number in given.items())
        else:
            yield label, given


def fleet(caught: pd.DataFrame, numbers: Values, options: Options) -> pd.Series:
    """The number of each return's fleet, which may go by the number or the name of its area."""
    found = pd.Series(np.nan, caught.index)
    for label, number in fleets.match(numbers, caught.fleet.unique()).items():
        if isinstance(number, Mapping):
            if not options.areas and "recapture_area" not in caught:
                raise InputError("Parameter fleets goes by area, so set areas.")
            number = either(
                number, area(caught, "recapture", options), areas.area_of(caught, "recapture", None)
            )
        found = found.mask(caught.fleet == label, number)
    return found


def either(given: Any, *names: pd.Series) -> pd.Series:
    """What a mapping gives for each row by its first name, or else by its second; or NaN."""
    first, second = (fleets.looked_up(each, given or {}).astype(float) for each in names)
    return first.fillna(second)
