"""What a projection assumes for a species: the user's values, or else the built-in ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.by_species import code, names_species, of_species
from tagging.methods.earlier import EARLIER
from tagging.methods.sintag.options import Options
from tagging.models.sintag import Schedule

GIVEN, BUILT_IN, ESTIMATED = "parameter", "built in", "estimated from the recaptures"
NOT_GIVEN = "not given"
#: The species of records that name none.
ALL = "all"


@dataclass(frozen=True)
class Settings:
    """The options, and by species code the values that stand in for those left at None."""

    options: Options
    built_in: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def of(self, parameter: str, species: str) -> Any:
        """The value given for a species, or None."""
        return of_species(parameter, getattr(self.options, parameter), species)

    def or_built_in(self, parameter: str, species: str) -> tuple[Any, str]:
        """The value given for a species, or else the built-in one or None; and which it is."""
        if (value := self.of(parameter, species)) is not None:
            return value, GIVEN
        value = self.built_in.get(code(species), {}).get(parameter)
        return value, NOT_GIVEN if value is None else BUILT_IN

    @property
    def estimated_fleets(self) -> dict[str, Mapping[str, float]]:
        """The fleets of a reporting result, by name in lower case, unless rates were typed."""
        name = "reporting" if self.options.fleet_reporting is None else "fleet_reporting"
        fleets = self.options.earlier_results.get(name, {}).get("fleets", {})
        return {fleet.casefold(): each for fleet, each in fleets.items()}

    def choose(self, present: Iterable[str]) -> list[str]:
        """The species to project. A parameter that names an absent one is an error."""
        present, only = list(present), self.options.species
        codes, named = set(map(code, present)), [("species", only)] if only else []
        for parameter, value in vars(self.options).items():
            if parameter in ("columns", EARLIER) or not names_species(parameter, value):
                continue
            # A growth result holds every species of its own data.
            if parameter != "growth" or codes.isdisjoint(map(code, value)):
                named += [(parameter, name) for name in value]
        for parameter, name in named:
            if code(name) not in codes:
                raise InputError(
                    f"Parameter {parameter} names the species '{name}', which the data do not "
                    f"have. {nearest(name, present)}"
                )
        return [name for name in present if not only or code(name) == code(only)]


def schedule(value: float | Mapping[str, list[float]]) -> Schedule:
    """A rate by age, from one number or from ``{ages, rates}``."""
    if isinstance(value, Mapping):
        return Schedule(tuple(value["ages"]), tuple(value["rates"]))
    return Schedule((0.0,), (value,))


def in_months(value: float | Mapping[int, float], months: pd.Series) -> np.ndarray:
    """A share in each month, from one number or by year; a missing year takes the nearest."""
    if not isinstance(value, Mapping):
        return np.full(len(months), float(value))
    years = np.array(sorted(value))
    closest = np.searchsorted((years[:-1] + years[1:]) / 2, months // 12)
    return np.array([value[year] for year in years])[closest]


def describe(value: Any) -> str:
    """A parameter's value in a few words."""
    if not isinstance(value, Mapping):
        return f"{value:.3g}"
    if "ages" in value:
        ages, values = value["ages"], value.get("rates") or value["lengths"]
        if len(set(values)) == 1:
            return f"{values[0]:.3g}"
        if len(ages) > 4:
            return f"{min(values):.3g} to {max(values):.3g}, at {len(ages)} ages"
        if len(ages) == 2 and ages[0] == ages[1]:
            return f"{values[0]:.3g} until age {ages[0]:g}, then {values[1]:.3g}"
        return ", ".join(f"{v:.3g} at age {age:g}" for age, v in zip(ages, values, strict=True))
    if all(isinstance(key, int) for key in value):
        if len(set(value.values())) == 1:
            return describe(next(iter(value.values())))
        return ", ".join(f"{item:g} in {year}" for year, item in value.items())
    return ", ".join(f"{name} {item:.6g}" for name, item in value.items())
