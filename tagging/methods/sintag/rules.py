"""The parameters that take one value for all species, or a value for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tagging.errors import InputError
from tagging.parameters import Either, Integer, ListOf, MappingOf, Maybe, Number, Record, Rule

#: The parameters whose value for one species is itself a mapping of free names.
_NESTED = ("growth", "fleet_reporting", "gear_sizes")


def names_species(parameter: str, value: Any) -> bool:
    """Whether a parameter's value is a mapping from species to values."""
    if not isinstance(value, Mapping):
        return False
    if parameter in _NESTED:
        return not value or any(isinstance(item, Mapping) for item in value.values())
    return not any(str(key).isdigit() or key in ("ages", "rates") for key in value)


@dataclass(frozen=True)
class _BySpecies(Rule):
    rule: Rule
    description: str

    def __str__(self) -> str:
        return f"{self.description}; or a mapping from species to such values"

    def _convert(self, name: str, value: Any) -> Any:
        return (MappingOf(self.rule) if names_species(name, value) else self.rule).check(
            name, value
        )


_SHARE = Number(0, 1, above=True)
_RATE = Number(0, 50)
_CURVE = {
    **dict.fromkeys(("linf", "k", "k1", "k2", "beta"), Number(0, 10_000, above=True)),
    **dict.fromkeys(("alpha", "a0", "t0"), Number(-200, 200)),
    "ages": ListOf(Number(-200, 500), at_least=2),
    "lengths": ListOf(Number(0, 10_000), at_least=2),
}

GROWTH = Maybe(
    _BySpecies(
        Record(_CURVE, optional=tuple(_CURVE)),
        "{linf, k, a0}, {linf, k1, k2, alpha, beta, a0} or {ages, lengths}",
    )
)
RATE_BY_AGE = Maybe(
    _BySpecies(
        Either(_RATE, Record({"ages": ListOf(Number(-200, 500)), "rates": ListOf(_RATE)})),
        f"{_RATE}, or {{ages: [...], rates: [...]}}",
    )
)
SHARE_BY_YEAR = Maybe(
    _BySpecies(
        Either(_SHARE, MappingOf(_SHARE, Integer(0, 9999))), f"{_SHARE}, or {{year: number}}"
    )
)
SHARE_BY_FLEET = Maybe(_BySpecies(MappingOf(_SHARE), f"{{fleet: {_SHARE}}}"))
SHARE_BY_SPECIES = _BySpecies(_SHARE, str(_SHARE))
SIZES_BY_GEAR = Maybe(
    _BySpecies(MappingOf(ListOf(Number(0, 10_000), 2, 2)), "{gear: [shortest, longest]}")
)


def check(parameters: dict[str, Any]) -> None:
    """Refuse values that contradict each other."""
    end, months = parameters["end_month"], parameters["report_months"]
    if end and months and max(months) > end:
        raise InputError(f"Parameter report_months has {max(months)}, after end_month ({end}).")
    sizes = parameters["gear_sizes"] or {}
    for gears in sizes.values() if names_species("gear_sizes", sizes) else [sizes]:
        for gear, (shortest, longest) in gears.items():
            if shortest >= longest:
                raise InputError(f"Parameter gear_sizes: give the shorter length first for {gear}.")
