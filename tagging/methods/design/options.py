"""The options of ``plan_study``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from tagging.errors import InputError
from tagging.methods.options import Common, SpeciesNames, option, or_by_name, species_option
from tagging.parameters import Choice, Either, Integer, MappingOf, Number

BySpecies: TypeAlias = float | Mapping[str, float] | None
#: What a study estimates, and how a reader is told of each.
QUANTITIES = {"M": "M", "F": "F", "Z": "Z", "reporting": "reporting", "alpha": "α", "lambda": "λ"}
#: Each rate's value where neither the user nor an earlier result gives one, and its range.
GUESSES = {
    "natural_mortality": (0.4, Number(0, 20, above=True)),
    "fishing_mortality": (0.3, Number(0.0001, 20)),
    "reporting": (0.6, Number(0.001, 1)),
    "initial_retention": (0.95, Number(0.05, 1)),
    "shedding_rate": (0.1, Number(0, 20)),
    "tagging_survival": (1.0, Number(0.01, 1)),
    "overdispersion": (1.0, Number(1, 1000)),
}
USUAL_TARGET = 0.2
FEWEST_FISH = 50
_CV = Number(0, 1, above=True)
_MONEY = Number(0, 1e15)


def _guess(name: str, meaning: str) -> tuple[Any, ...]:
    """The default, rule and meaning of a rate that an earlier result may give."""
    default, rule = GUESSES[name]
    meaning += f"; None for an earlier result's, or {default:g}."
    return None, or_by_name(rule), meaning


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    target_cv: float | Mapping[str, float] | None = option(
        None,
        Either(_CV, MappingOf(_CV, Choice(*QUANTITIES))),
        "The CV to reach for M and F, or {name: CV} for any of M, F, Z, reporting, alpha and "
        f"lambda. With no budget and no number of fish, None is {USUAL_TARGET}.",
    )
    budget: float | None = option(None, _MONEY, "The most that the whole study may cost.")
    fish: int | None = option(
        None, Integer(FEWEST_FISH, 10**8), "Fish to tag in all; None to have it chosen."
    )
    years: int | None = option(
        None, Integer(1, 20), "Years with a release, at the start of each; None to choose."
    )
    double_share: float | None = option(
        None, Number(0, 1), "The share of fish with two tags; None to choose."
    )
    reward_share: float | None = option(
        None, Number(0, 1, below=True), "The share with the high reward; None to choose."
    )
    follow_up_years: int = option(2, Integer(0, 30), "Further years in which tags are collected.")
    most_years: int = option(5, Integer(1, 20), "The most years of releases that may be chosen.")
    most_fish: int = option(
        200_000, Integer(FEWEST_FISH, 10**8), "The most fish that could be tagged in all."
    )
    species: SpeciesNames = species_option(
        "The species to plan for, where an earlier result has several."
    )
    natural_mortality: BySpecies = option(*_guess("natural_mortality", "M per year"))
    fishing_mortality: BySpecies = option(*_guess("fishing_mortality", "F per year"))
    reporting: BySpecies = option(*_guess("reporting", "The share of standard tags reported"))
    reporting_sd: BySpecies = option(
        None,
        Either(Number(0, 5), MappingOf(Number(0, 5))),
        "The SD of its logit, if reporting is known from elsewhere (0 for exactly). With None the "
        "study must estimate it, from high rewards.",
    )
    initial_retention: BySpecies = option(
        *_guess("initial_retention", "The share of tags kept at first")
    )
    shedding_rate: BySpecies = option(
        *_guess("shedding_rate", "The yearly rate at which the rest go")
    )
    tagging_survival: BySpecies = option(
        *_guess("tagging_survival", "The share that survive tagging")
    )
    overdispersion: BySpecies = option(
        *_guess("overdispersion", "Variance over mean of returns (ĉ)")
    )
    mixing_days: int = option(0, Integer(0, 300), "Days after release with an F of their own.")
    fishing: str = option(
        "auto",
        Choice("auto", "constant", "year"),
        'How F will be fitted: "constant", by "year", or "auto": by year if releases span several.',
    )
    change: float = option(
        -0.25, Number(-0.99, 10), "The change in F to detect, as a share: -0.25 is a quarter less."
    )
    change_after: float | None = option(
        None,
        Number(0, 50, above=True),
        "Years from the first release to that change; None for midway through the releases.",
    )
    cost_per_fish: float = option(20, _MONEY, "To catch and tag one fish, in any one currency.")
    cost_per_second_tag: float = option(3, _MONEY, "To give it a second tag.")
    cost_per_release: float = option(10_000, _MONEY, "Fixed, for each year with a release.")
    cost_per_year: float = option(2000, _MONEY, "Fixed, for each year in which tags are collected.")
    reward: float = option(10, _MONEY, "Paid for a fish returned with a standard tag.")
    high_reward: float = option(150, _MONEY, "Paid for a high-reward one; all are then reported.")

    def check(self) -> None:
        if self.fish and self.budget is not None:
            raise InputError("Give the parameter fish or the parameter budget, not both.")
        if self.target_cv == {}:
            raise InputError("Parameter target_cv names nothing. Write it as {M: 0.2, F: 0.1}.")
        if not self.cost_per_fish:
            raise InputError("Parameter cost_per_fish must be above 0. With 1, costs count fish.")
        if not self.change:
            raise InputError("Parameter change must not be 0. A fall by a quarter is -0.25.")
