"""What a projection assumes for a species: the user's values, or else the built-in ones."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from tagging.methods import by_species
from tagging.methods.by_species import code, of_species
from tagging.methods.earlier import EARLIER
from tagging.methods.sintag.options import Options
from tagging.models.sintag import Schedule

GIVEN = "parameter"
BUILT_IN = "built in"
ESTIMATED = "estimated from the recaptures"
NOT_GIVEN = "not given"
_MOST_AGES = 4


class Settings(NamedTuple):
    """The options, and by species code the values that stand in for those left at None."""

    options: Options
    built_in: Mapping[str, Mapping] = {}

    def of(self, parameter: str, species: str) -> Any:
        """The value given for a species, or None."""
        return of_species(parameter, getattr(self.options, parameter), species)

    def or_built_in(self, parameter: str, species: str) -> tuple[Any, str]:
        """The value given for a species, or else the built-in one or None; and which it is."""
        if (value := self.of(parameter, species)) is not None:
            return value, GIVEN
        value = self.built_in.get(code(species), {}).get(parameter)
        return value, NOT_GIVEN if value is None else BUILT_IN

    def choose(self, present: Collection[str]) -> list[str]:
        """The species to project. A parameter that names an absent one is an error."""
        # A result holds every species of its own data.
        exempt = {"columns", EARLIER, *self.options.earlier_results}
        for parameter, value in vars(self.options).items():
            if parameter not in exempt:
                by_species.for_each(parameter, value, present)
        return by_species.choose(present, self.options.species)


def schedule(value: float | Mapping) -> Schedule:
    """A rate by age, from one number or from ``{ages, rates}``."""
    return Schedule(**value) if isinstance(value, Mapping) else Schedule([0.0], [value])


def in_months(value: float | Mapping, months: np.ndarray) -> np.ndarray:
    """A share in each month, from one number or by year; a missing year takes the nearest."""
    if not isinstance(value, Mapping):
        return np.full_like(months, value, float)
    years, shares = np.transpose(sorted(value.items()))
    return shares[np.searchsorted((years[:-1] + years[1:]) / 2, months // 12)]


def describe(value: Any) -> str:
    """A parameter's value in a few words."""
    if not isinstance(value, Mapping):
        return "unknown" if value is None else f"{value:.3g}"
    if "ages" in value:
        values = value.get("rates") or value["lengths"]
        if len(set(values)) == 1:
            return f"{values[0]:.3g}"
        if len(values) > _MOST_AGES:
            return f"{min(values):.3g} to {max(values):.3g}, at {len(values)} ages"
        pairs = zip(values, value["ages"], strict=True)
        return ", then ".join(f"{each:.3g} at age {age:g}" for each, age in pairs)
    return ", ".join(f"{name}: {item:.6g}" for name, item in value.items())
