"""Takes an export's settings from the assessment model, and refuses what does not fit it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.formats.ss3 import FIRST_CALENDAR_YEAR, Model
from tagging.methods import fleets
from tagging.methods.export import placing
from tagging.methods.export.options import SEASONS, Options
from tagging.parameters import Values
from tagging.text import joined


def adopt(model: Model, options: Options, stated: Values, fish: pd.DataFrame) -> Options:
    """The options with the model's seasons, ages and fleets. ``stated`` are the user's own."""
    months = model.season_months
    if len(set(months)) > 1 or 12 / months[0] not in SEASONS:
        raise InputError(f"{model.file}: the seasons must be equal, and of whole months.")
    fixes: dict[str, Any] = {
        "max_age": model.oldest_age,
        "seasons": round(12 / months[0]),
        "fishing_fleets": len(model.fleet_areas),
    }
    if options.max_age is not None and options.max_age <= model.oldest_age:
        del fixes["max_age"]
    for name, value in fixes.items():
        if name in stated and getattr(options, name) != value:
            raise InputError(f"Parameter {name} is {stated[name]}, but {model.file} has {value:g}.")
    if sum(months) == 12 and model.start_year >= FIRST_CALENDAR_YEAR:
        if options.first_period is not None:
            raise InputError(f"Parameter first_period: {model.file} counts calendar years.")
    elif len(months) > 1:
        raise InputError(f"{model.file}: a model with seasons must count calendar years.")
    elif options.first_month is None:
        raise InputError(
            f"{model.file} numbers its years from {model.start_year}. Set first_month to the month "
            "in which that one begins."
        )
    elif options.first_period is None:
        fixes["first_period"] = model.start_year
    places = fish.release_area.dropna().unique() if "release_area" in fish else []
    if not options.areas and all(fleets.key(name).lstrip("0").isdecimal() for name in places):
        fixes["areas"] = {name: int(fleets.key(name)) for name in places}
    options = replace(options, **fixes)
    options.check()
    return options


def span(model: Model, options: Options) -> tuple[int, pd.Timestamp]:
    """The model's first season, as ``placing.period`` counts them, and its last day."""
    years = np.array([model.start_year, model.end_year + 1]) - placing.first_year(options)
    first, after_last = years * options.seasons_in_model_year
    return first, pd.Timestamp(placing.start(after_last, options)) - pd.Timedelta(days=1)


def fleet_numbers(model: Model, labels: Sequence[str], options: Options) -> Values:
    """The option ``fleets``, or else each label's number in the model, by name or by number."""
    named = {name: number for number, name in enumerate(model.fleets, 1)}
    own = fleets.match(named | {number: number for number in named.values()}, labels)
    fishing = [number for number in model.fleet_areas if number <= len(model.fleet_areas)]
    theirs = f"The fishing fleets of {model.file} are " + joined(
        f"{number} ({model.fleets[number - 1]})" for number in fishing
    )
    numbers = options.fleets or own
    if not numbers and len(fishing) == 1:
        return dict.fromkeys([*labels, fleets.UNKNOWN], 1)
    strangers = joined(sorted(set(labels) - set(own) - {fleets.UNKNOWN}))
    if not options.fleets and (strangers or not own):
        raise InputError(f"Set fleets to give a number to {strangers or 'unknown'}. {theirs}.")
    for label, number in placing.numbered(numbers):
        namesake = fleets.match(named, [label]).get(label, number)
        if number not in fishing or (namesake != number and not label.isdecimal()):
            raise InputError(f"The returns of '{label}' cannot go to fleet {number}. {theirs}.")
    return numbers


def check_areas(model: Model, fish: pd.DataFrame, options: Options) -> Iterator[str]:
    """Refuse releases outside the model's areas, or that could be placed and were not."""
    if (highest := fish.area.max()) > model.areas:
        raise InputError(f"Fish are released in area {highest:g}; {model.file} has {model.areas}.")
    if model.areas > 1 and not options.areas:
        if fish.filter(["release_area", "release_latitude"]).notna().any(axis=None):
            raise InputError(
                f"{model.file} has {model.areas} areas. Set areas to say where each release is."
            )
        yield f"The fish have no place, so all are released in area 1 of the model's {model.areas}."


def check_returns(model: Model, caught: pd.DataFrame, options: Options) -> Iterator[str]:
    """A return counts in its fleet's area, which should be where the fish was caught."""
    fished = caught.number.map(model.fleet_areas)
    found = placing.area(caught, "recapture", options)
    for number, rows in caught[found.notna()].groupby("number"):
        placed = rows["count"].sum()
        elsewhere = rows["count"][found != fished].sum()
        text = (
            f"{elsewhere:,.0f} of the {placed:,.0f} placed returns of fleet {number} were caught "
            f"outside its area in {model.file}, which is {model.fleet_areas[number]:g}."
        )
        if elsewhere > placed / 2:
            raise InputError(f"{text} Check areas, and give fleets a number for each area.")
        if elsewhere:
            yield text
    moved = found.isna() & (fished != caught.area)
    if caught["count"][moved].sum() > caught["count"].sum() / 2:
        yield "Most returns go to fleets outside their area of release. Check areas and fleets."
