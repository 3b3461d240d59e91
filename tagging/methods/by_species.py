"""How species are named and chosen, and the options that take a value for each species."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tagging.errors import InputError, nearest
from tagging.parameters import ListOf, MappingOf, Maybe, Number, Record, Rule, Text

if TYPE_CHECKING:
    import pandas as pd

    from tagging.models.growth import Growth

#: The options whose value for one species is itself a mapping of names.
_NESTED = ("growth", "fleet_reporting", "fleet_reporting_sd", "gear_sizes", "compare")
#: The species of data that name none. A growth result of one species has its curve under this too.
UNNAMED = "all"
#: The species of a fish that has none, among fish that do.
UNKNOWN = "unknown"
#: The rule of an option named ``species``. It gives a list, or None for all.
SPECIES = Maybe(ListOf(Text()))
SPECIES_MEANING = "The species to analyse, by name or code: one or a list. None: all."


def standard_name(species: str) -> str:
    """A species' FAO code, where it has a known one, or else its name."""
    from tagging.io.tables.species import standard_names

    # A lone letter stands for a tuna only in a column of them.
    codes, _ = standard_names([species] if len(species) > 1 else [], french=False)
    return codes.get(species, species.strip())


def code(species: str) -> str:
    """A species' name as it is compared."""
    from tagging.io.tables.species import LONGEST_CM

    name = standard_name(species)
    return name if name in LONGEST_CM else name.casefold()


def choose(
    present: Iterable[str], wanted: Iterable[str] | None, parameter: str = "species"
) -> list[str]:
    """The data's own names for the wanted species, or for all. An absent one is refused."""
    present = list(present)
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    if not names:
        return present
    if ", ".join(names) in present:  # A name such as "Cod, Atlantic" was taken for a list.
        return [", ".join(names)]
    chosen = []
    for name in names:
        own = [each for each in present if code(each) == code(name)]
        if not own:
            raise InputError(
                f"Parameter {parameter} names the species '{name}', which the data do not have. "
                + nearest(name, present)
            )
        chosen += own
    return list(dict.fromkeys(chosen))


def select(table: "pd.DataFrame", wanted: Sequence[str] | None, most: int = 100) -> "pd.DataFrame":
    """The rows of the wanted species, or of all, with their index and a full column ``species``.

    A table that names no species is of the one that is wanted, or else of ``UNNAMED``.
    """
    names = SPECIES.check("species", wanted)
    if "species" not in table or table["species"].isna().all():
        if names and len(names) > 1:
            raise InputError("Parameter species names several, but the data record no species.")
        return table.assign(species=standard_name(names[0]) if names else UNNAMED)
    species = table["species"].astype(object).fillna(UNKNOWN).astype(str)
    chosen = choose(species.unique(), names)
    if len(chosen) > most:
        raise InputError(
            f"The fish are of {len(chosen):,} species, and one run takes at most {most}. Check "
            f"the species column, or choose with the parameter species: {', '.join(chosen[:10])}."
        )
    return table.assign(species=species)[species.isin(chosen)]


def for_each(option: str, value: Any, present: Collection[str]) -> dict[str, Any]:
    """What an option gives for each species present, or None. An absent one is refused."""
    if names_species(option, value):
        choose(present, value, option)
    return {species: of_species(option, value, species) for species in present}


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
