"""The options of ``fit_release_effects``."""

from collections.abc import Sequence
from dataclasses import dataclass

from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.methods.returns.formulas import Formula
from tagging.parameters import ListOf, Number, Text

_COLUMNS = ListOf(Text())


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    effects: str | None = option(
        None,
        Formula(),
        'A formula, such as "~ re(tagger) + condition + length_class". None: those of tagger, '
        "condition, length_class, tag_type, tags_released and reward that vary.",
    )
    event: Sequence[str] | None = option(
        None, _COLUMNS, "The columns that define a release event. None: its date and place."
    )
    correct_for: Sequence[str] | None = option(
        None, _COLUMNS, "The columns to correct the releases for. None: tagger and condition."
    )
    length_classes: Sequence[float] | None = option(
        None,
        ListOf(Number(0, 2000, above=True)),
        "The lengths (cm) that divide length_class. None: the quartiles.",
    )
    species: SpeciesNames = species_option()
