"""The options of ``fit_growth``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tagging.errors import InputError
from tagging.methods.by_species import GROWTH
from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.parameters import Either, Flag, Integer, ListOf, MappingOf, Number, Rule, Text, Values

_PAIR = ListOf(Number(0, 2000, above=True), 2, 2)


class _Ages(Rule):
    """A table of aged fish. It becomes plain columns, so that a run records the fish themselves."""

    def __str__(self) -> str:
        return "a table with the columns age and length"

    def _convert(self, name: str, value: Any) -> dict[str, list[Any]]:
        import pandas as pd

        from tagging.io.inputs import read

        try:
            table = pd.DataFrame(value) if isinstance(value, Mapping) else value
            ages = read(table, ["ages"]).tables["ages"].drop(columns="line")
        except (ValueError, TypeError) as error:
            raise InputError(f"Parameter {name} must be {self}. {error}") from None
        return ages.to_dict("list")


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    reference_lengths: Sequence[float] | Mapping[str, Sequence[float]] | None = option(
        None,
        Either(_PAIR, MappingOf(_PAIR)),
        "Two lengths (cm) at which to report a year's growth, or {species: two lengths}. None "
        "takes the 10th and 90th percentiles of length at release.",
    )
    species: SpeciesNames = species_option()
    min_days: float = option(0, Number(0), "Leave out fish at liberty for fewer days than this.")
    by: str | None = option(
        None,
        Text(),
        'A column whose groups are fitted apart within each species, such as "sex".',
    )
    ages: Any = option(
        None, _Ages(), "Fish of known age: a table or file with age (years) and length (cm)."
    )
    laslett: bool | int | None = option(
        None,
        Either(Flag(), Integer(2)),
        "Whether to fit Laslett's slower models, or the largest group to fit them to. None: 5,000.",
    )
    a0: float = option(
        0, Number(-50, 50), "Age (years) at length 0 on the curve passed on, unless ages give it."
    )
    compare: Values | None = option(
        None,
        GROWTH,
        "A curve to set beside the estimate, such as {linf: 80, k: 0.3}, or {species: curve}.",
    )

    def check(self) -> None:
        given = self.reference_lengths
        for pair in given.values() if isinstance(given, Mapping) else [given]:
            if pair and pair[0] >= pair[1]:
                raise InputError(
                    f"Parameter reference_lengths must give the shorter length first, not {pair}."
                )
