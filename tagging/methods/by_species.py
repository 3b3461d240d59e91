"""Options that take one value for all species or a value for each, the growth curve among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tagging.parameters import ListOf, MappingOf, Maybe, Number, Record, Rule

if TYPE_CHECKING:
    from tagging.models.growth import Growth

#: The options whose value for one species is itself a mapping of names.
_NESTED = ("growth", "fleet_reporting", "gear_sizes")


def code(species: str) -> str:
    """A species' name as it is compared: its FAO code, where it has a known one."""
    from tagging.io.tables.species import standard_names

    codes, _ = standard_names([species] * (len(species) > 1), french=False)
    return codes.get(species, species.strip().casefold())


def names_species(option: str, value: Any) -> bool:
    """Whether an option's value is a mapping from species to values."""
    if not isinstance(value, Mapping):
        return False
    if option in _NESTED:
        return not value or any(isinstance(item, Mapping) for item in value.values())
    return not any(str(key).isdigit() or key in ("ages", "rates") for key in value)


def of_species(option: str, value: Any, species: str) -> Any:
    """What an option's value gives for one species, or None."""
    if names_species(option, value):
        return {code(name): item for name, item in value.items()}.get(code(species))
    return value


@dataclass(frozen=True)
class BySpecies(Rule):
    """A rule's value, or a mapping from species to such values."""

    rule: Rule
    description: str

    def __str__(self) -> str:
        return f"{self.description}; or a mapping from species to such values"

    def _convert(self, name: str, value: Any) -> Any:
        rule = MappingOf(self.rule) if names_species(name, value) else self.rule
        return rule.check(name, value)


_CURVE = {
    **dict.fromkeys(("linf", "k", "k1", "k2", "beta"), Number(0, 10_000, above=True)),
    **dict.fromkeys(("alpha", "a0", "t0"), Number(-200, 200)),
    "ages": ListOf(Number(-200, 500), at_least=2),
    "lengths": ListOf(Number(0, 10_000), at_least=2),
}
CURVES = "{linf, k, a0}, {linf, k1, k2, alpha, beta, a0} or {ages, lengths}"
#: The rule of an option named ``growth``.
GROWTH = Maybe(BySpecies(Record(_CURVE, optional=tuple(_CURVE)), CURVES))


def growth_curve(growth: Any, species: str) -> "Growth | None":
    """The curve that the option ``growth`` gives for a species, if it gives one."""
    from tagging.models.growth import from_mapping

    value = of_species("growth", growth, species)
    return None if value is None else from_mapping(value)
