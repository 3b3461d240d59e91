"""The options of ``fit_programme``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from tagging.errors import InputError
from tagging.methods.areas import AREAS
from tagging.methods.options import Common, SpeciesNames, option, or_by_name, species_option
from tagging.parameters import Choice, Date, Integer, Number, Text

BySpecies: TypeAlias = float | Mapping[str, float] | None
#: The options that take one value, or one for each species.
RATES = (
    *("reporting", "reporting_sd", "tagging_survival", "tagging_survival_sd"),
    *("initial_retention", "shedding_rate"),
)
_SHARE = or_by_name(Number(0, 1, above=True))
_SPREAD = or_by_name(Number(0, 5))
_RATE = or_by_name(Number(0, 50))


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    species: SpeciesNames = species_option()
    by: str | None = option(None, Text(), "A column whose groups get their own mortality.")
    areas: Mapping[str, Sequence[Any]] | None = option(
        None,
        AREAS,
        "{area: [south, north, west, east]}, or {area: [the data's areas that it joins]}. None "
        "takes the data's own, or else those around the main tagging sites.",
    )
    study_end: str | None = option(
        None, Date(), "The last day that the returns cover; None for the last date in them."
    )
    mixing_days: int | None = option(
        None,
        Integer(0, 3650),
        "Days after release in which fish have an F of their own, beside any excess that fades.",
    )
    fishing: str = option(
        "auto",
        Choice("auto", "constant", "year", "quarter"),
        'How F changes in time: "constant", by "year" or by "quarter". "auto" has a trend, years '
        "and seasons, each as large as the returns show.",
    )
    reporting: BySpecies = option(
        None,
        _SHARE,
        "The share of recaptured standard tags that is reported, or {species: share}, or a result "
        "of reporting. None takes it from the rewards or seeded tags in the data.",
    )
    reporting_sd: BySpecies = option(None, _SPREAD, "The SD of its logit; None takes it as exact.")
    full_reward: float | None = option(
        None,
        Number(0, above=True),
        "The reward from which every tag found is taken to be reported. None takes the highest.",
    )
    tagging_survival: BySpecies = option(
        None,
        _SHARE,
        "The share of fish that survive tagging, or {species: share}; None for all of them, "
        "or what taggers and condition imply.",
    )
    tagging_survival_sd: BySpecies = option(None, _SPREAD, "The SD of its log.")
    initial_retention: BySpecies = option(
        None,
        _SHARE,
        "The share of tags that stay on at first (α), for species with no double tags.",
    )
    shedding_rate: BySpecies = option(
        None, _RATE, "The rate (per year) at which the rest are shed (λ), for those species."
    )
    a0: float = option(
        0, Number(-50, 50), "Age (years) at length 0, for the growth curve passed to other methods."
    )

    def check(self) -> None:
        if self.reporting_sd and self.reporting is None:
            raise InputError("Parameter reporting_sd needs the parameter reporting.")
