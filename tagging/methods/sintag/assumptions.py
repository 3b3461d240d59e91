"""What a projection assumes for a species: the user's values, or else the built-in ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.tables.species import standard_names
from tagging.methods.sintag.rules import names_species
from tagging.models.growth import Growth, from_mapping
from tagging.models.sintag import Schedule
from tagging.papers import published
from tagging.papers.indian_ocean import STOCKS

GIVEN, BUILT_IN, ESTIMATED = "parameter", "built in", "estimated from the recaptures"
NOT_GIVEN = "not given"
#: The species of records that name none.
ALL = "all"


def code(species: str) -> str:
    """A species' name as it is compared: its FAO code, where it has a known one."""
    codes, _ = standard_names([species] * (len(species) > 1), french=False)
    return codes.get(species, species.strip().casefold())


@cache
def built_in(species: str) -> dict[str, Any]:
    """The published values for Indian Ocean YFT, BET or SKJ, in the form of the parameters."""
    if species not in STOCKS:
        return {}
    curve, mortality, rates = (
        table[table["species"] == species].drop(columns="species")
        for table in (
            published("sintag", f"input-{name}") for name in ("growth", "table1", "table2")
        )
    )
    by_year = rates.astype(float).astype({"year": int}).set_index("year").to_dict()
    ages, natural = mortality.astype(float).to_numpy().T.tolist()
    return {
        "growth": {name: float(value) for name, value in curve.iloc[0][1:].items() if value},
        "natural_mortality": {"ages": ages, "rates": natural},
        **by_year,
    }


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters that describe the fish and the records; see there."""

    species: str | None = None
    growth: Any = None
    natural_mortality: Any = None
    retention: Any = None
    reporting: Any = None
    fleet_reporting: Any = None
    tagging_survival: Any = 1.0
    fishing_mortality: Any = None
    gear_sizes: Any = None
    class_width: float = 1.0
    recapture_lengths: str = "projected"
    first_month: str | None = None

    def of(self, parameter: str, species: str) -> Any:
        """The value given for a species, or None."""
        value = getattr(self, parameter)
        if names_species(parameter, value):
            return {code(name): item for name, item in value.items()}.get(code(species))
        return value

    def or_built_in(self, parameter: str, species: str) -> tuple[Any, str]:
        """The value given for a species, or else the built-in one or None; and which it is."""
        if (value := self.of(parameter, species)) is not None:
            return value, GIVEN
        value = built_in(code(species)).get(parameter)
        return value, NOT_GIVEN if value is None else BUILT_IN

    def choose(self, present: Iterable[str]) -> list[str]:
        """The species to project. A parameter that names an absent one is an error."""
        present = list(present)
        named = [("species", self.species)] if self.species else []
        for field in fields(self):
            if names_species(field.name, value := getattr(self, field.name)):
                named += [(field.name, name) for name in value]
        for parameter, name in named:
            if code(name) not in map(code, present):
                raise InputError(
                    f"Parameter {parameter} names the species '{name}', which the data do not "
                    f"have. {nearest(name, present)}"
                )
        return [name for name in present if not self.species or code(name) == code(self.species)]

    def curve(self, species: str) -> Growth | None:
        """The species' growth curve, if it has one."""
        value, _ = self.or_built_in("growth", species)
        return None if value is None else from_mapping(value)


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
