"""The options of an export to a stock assessment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tagging.errors import InputError
from tagging.methods.areas import boxes
from tagging.methods.by_species import (
    CURVES,
    GROWTH,
    BySpecies,
    choose,
    code,
    names_species,
    of_species,
)
from tagging.methods.options import Common, option, species_option
from tagging.parameters import (
    Choice,
    Date,
    Either,
    Flag,
    Integer,
    ListOf,
    MappingOf,
    Month,
    Number,
    Rule,
    Text,
    Values,
)

#: The rates that go either in the counts or in the assessment's parameters.
RATES = ("tagging_survival", "initial_retention", "shedding_rate", "reporting")
_OF_SPECIES = ("growth", *RATES, "fleet_reporting", "reward_reporting", "overdispersion")
SEASONS = (1, 2, 3, 4, 6, 12)
_SHARE = Number(0, 1, above=True)
_NUMBER = Integer(1, 999)
_SD = Number(0, 100)


def _by_species(rule: Rule) -> Rule:
    return BySpecies(rule, str(rule))


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    """The assessment's dimensions, and the rates that it needs."""

    takes_fleets = True

    species: Sequence[str] | None = species_option(
        "The species to export, each in files of its own. None: all."
    )
    growth: Any = option(
        None,
        GROWTH,
        f"For SS3's ages: {CURVES} in cm and years, {{species: curve}}, or a growth or programme "
        "run folder.",
    )
    programme: str | None = option(
        None,
        Text(),
        "A programme run folder, for the growth, rates, Z and dates that are not set.",
    )
    seasons: int = option(4, Choice(*SEASONS), "Equal seasons in a year.")
    first_month: str | None = option(
        None,
        Month(),
        "The month in which the model begins. None: its years are calendar years.",
    )
    first_period: int | None = option(
        None,
        Integer(0, 9999),
        "For an SS3 model that counts seasons as years: the number of that of first_month.",
    )
    study_end: str | None = option(
        None, Date(), "The last day of the records. None: the last date in the data."
    )
    areas: Mapping[Any, Any] | None = option(
        None,
        MappingOf(Either(_NUMBER, ListOf(Text()))),
        "{area: [south, north, west, east]}, {area: [names of places]} or {name: area}. None: one.",
    )
    fleets: Values | None = option(
        None,
        MappingOf(Either(_NUMBER, MappingOf(_NUMBER))),
        "{fleet: number} or {fleet: {area of recapture: number}}; 'unknown' is for returns with no "
        "fleet. None: numbered in alphabetical order.",
    )
    fishing_fleets: int | None = option(
        None, _NUMBER, "The fishing fleets in the SS3 model. None: the highest fleet number."
    )
    min_age: int = option(0, Integer(0, 999), "SS3: younger fish are given this age.")
    max_age: int | None = option(
        None,
        Integer(0, 999),
        "SS3: older fish are given this age. None: that at 99% of the greatest length.",
    )
    mixing_periods: int | None = option(
        None,
        Integer(0, 999),
        "SS3: the seasons, counting that of release, that are not fitted. None: 1, or those that "
        "cover mixing_days for every fish.",
    )
    mixing_days: float = option(0, Number(0, 36_500), "SS3: the time that fish take to mix.")
    max_periods: int | None = option(
        None,
        Integer(1, 9999),
        "SS3: the last season tracked, into which later returns are pooled. None: that of the "
        "latest return.",
    )
    overdispersion: Any = option(
        None,
        _by_species(Number(1, 1000)),
        "SS3: the variance of returns over their mean. None: 2, or the programme run's, times "
        "the factor by which returns are raised.",
    )
    total_mortality: Any = option(
        None,
        _by_species(Number(0, 20)),
        "SS3: Z per year, with which releases are carried back to the start of their season. "
        "None: the programme run's. 0: no such correction.",
    )
    class_width: float = option(
        2, Number(0.05, 100), "MULTIFAN-CL: width of a length class, in whole cm."
    )
    first_length: float | None = option(
        None,
        Number(0, 1000),
        "MULTIFAN-CL: where the first class starts. None: by the fish.",
    )
    length_classes: int | None = option(
        None, Integer(2, 10_000), "MULTIFAN-CL: the number of classes. None: by the fish."
    )
    tag_program: str = option("TAGS", Text(), "MULTIFAN-CL: the tagging programme's name.")
    tagging_survival: Any = option(
        None,
        _by_species(_SHARE),
        "The share that survives tagging, or a release-effects run folder.",
    )
    initial_retention: Any = option(
        None, _by_species(_SHARE), "The share of tags that stay on at first (α)."
    )
    shedding_rate: Any = option(
        None, _by_species(Number(0, 10)), "The rate per year at which the rest are shed (λ)."
    )
    reporting: Any = option(
        None,
        _by_species(Either(_SHARE, MappingOf(_SHARE, Integer(0, 9999)))),
        "The share of tags reported, {year: share}, or a reporting run folder.",
    )
    fleet_reporting: Any = option(
        None, _by_species(MappingOf(_SHARE)), "{fleet: share} for fleets with a rate of their own."
    )
    reward_reporting: Any = option(
        None,
        _by_species(MappingOf(_SHARE, Integer(0))),
        "{reward: share} for tags with that reward or more, in place of reporting.",
    )
    priors: bool = option(
        False, Flag(), "SS3: estimate each rate that has an SD, under a prior, and do not fix it."
    )
    tagging_survival_sd: Any = option(None, _by_species(_SD), "The SD of that rate's log.")
    initial_retention_sd: Any = option(None, _by_species(_SD), "The SD of that rate.")
    shedding_rate_sd: Any = option(None, _by_species(_SD), "The SD of that rate.")
    reporting_sd: Any = option(None, _by_species(_SD), "The SD of that rate's logit.")
    fleet_reporting_sd: Any = option(
        None, _by_species(MappingOf(_SD)), "{fleet: SD of the logit}, in place of reporting_sd."
    )
    in_counts: Any = option(
        None,
        ListOf(Choice(*RATES, "all", "none"), at_least=0),
        "The rates that adjust the counts; the others go in the parameters. None: none for SS3, "
        "and all but reporting for MULTIFAN-CL.",
    )

    def check(self) -> None:
        if self.first_period is not None and self.first_month is None:
            raise InputError("Parameter first_period needs first_month, in which that one begins.")
        if self.max_age is not None and self.max_age < self.min_age:
            raise InputError("Parameter max_age is below min_age.")
        if self.max_periods is not None and self.max_periods < (self.mixing_periods or 1):
            raise InputError(
                "Parameter max_periods is below mixing_periods: nothing would be fitted."
            )
        for area, given in (self.areas or {}).items():
            if isinstance(given, list):
                _NUMBER.check("areas (a name in it)", area)
                box = boxes({area: given}).get(area)
                if box and not -90 <= box[0] < box[1] <= 90:
                    raise InputError(f"Parameter areas: give {area} as [south, north, west, east].")

    def check_species(self, present: Sequence[str]) -> None:
        """A result may hold more species than the data do, but it must hold one of them."""
        for name in _OF_SPECIES:
            value = getattr(self, name)
            if names_species(name, value) and set(map(code, present)).isdisjoint(map(code, value)):
                choose(present, value, name)

    def of_species(self, species: str, target: str) -> "Options":
        """One species' values, with ``in_counts`` as the rates that adjust this format's counts."""
        counted = self.in_counts
        if counted is None:
            counted = RATES[:-1] if target == "mfcl" else ()
        own = {
            name: of_species(name, value, species)
            for name, value in vars(self).items()
            if name.removesuffix("_sd") in (*_OF_SPECIES, "total_mortality")
        }
        return replace(self, **own, in_counts=RATES if "all" in counted else counted)

    @property
    def seasons_in_model_year(self) -> int:
        """One, for a model that counts its seasons as years."""
        return self.seasons if self.first_period is None else 1
