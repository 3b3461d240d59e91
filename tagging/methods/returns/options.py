"""The options of ``fit_returns``. They also declare a model for the methods that build on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tagging.errors import InputError
from tagging.methods import by_species
from tagging.methods.areas import AREAS, FLEET_AREAS
from tagging.methods.options import Common, SpeciesNames, option, or_by_name, species_option
from tagging.methods.returns.formulas import Formula, variables
from tagging.parameters import Choice, Date, Either, Integer, ListOf, Number, Text

MONTHS = {"month": 1, "quarter": 3, "year": 12}
#: The options that are each a known number or a formula.
RATES = (
    "fishing_mortality",
    "natural_mortality",
    "shedding_rate",
    "initial_retention",
    "tagging_survival",
    "reporting",
    "movement",
)
_RATE = Either(Number(0, 100), Formula())
_SHARE = Either(Number(0, 1, above=True), Formula())
_SPREAD = Number(0, 5)


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    takes_fleets = True

    species: SpeciesNames = species_option()
    step: str | None = option(
        None,
        Choice(*MONTHS),
        '"month", "quarter" or "year". None: that of the counts, or a quarter for fish.',
    )
    natural_mortality: float | str = option(
        "~ 1", or_by_name(_RATE), "M (per year): a known number, or a formula to estimate."
    )
    fishing_mortality: float | str = option("~ 1", _RATE, "F (per year): a number or a formula.")
    movement: str | None = option(
        None,
        Formula(),
        "A formula, which each pair of areas fits for itself. None: fish stay where they are.",
    )
    reporting: Any = option(
        None,
        or_by_name(_SHARE),
        "The share of recaptured tags that is reported: a number, {fleet: share}, a formula or a "
        "result of reporting. With None, M and F cannot be told apart.",
    )
    tagging_survival: float | str = option(
        1,
        or_by_name(_SHARE),
        "The share of fish that survive tagging: a number, a formula or a result of "
        "release-effects.",
    )
    initial_retention: float | str = option(
        1,
        or_by_name(_SHARE),
        "The share of tags that stay on at first (α): a number, a formula or a result of shedding.",
    )
    shedding_rate: float | str = option(
        0, or_by_name(_RATE), "The rate (per year) at which the rest are shed (λ), likewise."
    )
    natural_mortality_sd: float | None = option(None, _SPREAD, "The SD of a known M.")
    reporting_sd: float | None = option(None, _SPREAD, "The SD of the logit of a known reporting.")
    tagging_survival_sd: float | None = option(
        None, or_by_name(_SPREAD), "The SD of the log of a known tagging survival."
    )
    initial_retention_sd: float | None = option(None, or_by_name(_SPREAD), "The SD of a known α.")
    shedding_rate_sd: float | None = option(None, or_by_name(Number(0, 50)), "The SD of a known λ.")
    full_reward: float | None = option(
        None, Number(0, above=True), "The reward from which every tag found is reported."
    )
    length_classes: Sequence[float] | None = option(
        None, ListOf(Number(0, above=True), at_most=50), "The cuts (cm) between classes."
    )
    growth: Any = option(
        None, by_species.GROWTH, "{linf, k} or a result of growth, for formulas that name length."
    )
    areas: Mapping[str, Sequence[Any]] | None = option(
        None,
        AREAS,
        "{area: [south, north, west, east]}, or {area: [the data's areas that it joins]}. None "
        "takes the data's own.",
    )
    fleet_areas: Any = option(
        None, FLEET_AREAS, "{fleet: area}, or a CSV file of them, for returns with no area."
    )
    neighbours: Sequence[Sequence[str]] | None = option(
        None,
        ListOf(ListOf(Text(), at_least=2)),
        "Lists of areas between which a fish can move in one step. None: between all.",
    )
    mixing: str = option(
        "remove",
        Choice("remove", "ignore", "fade"),
        'For the first steps: "remove" takes their returns off the releases, "ignore" does not fit '
        'them, and "fade" fits them with an excess of F that fades.',
    )
    mixing_steps: int = option(1, Integer(0, 120), "Steps of mixing, that of release included.")
    mixing_days: float | None = option(
        None,
        Number(0, 3650),
        "Days that fish take to mix. The steps that cover them add to mixing_steps.",
    )
    max_steps: int | None = option(
        None,
        Integer(1, 1200),
        "The steps fitted after that of release. None: those that hold 99.9% of the returns.",
    )
    release_at: float = option(
        0.5,
        Number(0, 1, below=True),
        "The share of the release step that had passed, for counts with no day of release.",
    )
    study_end: str | None = option(
        None, Date(), "The last day that the returns cover; None for the last date in them."
    )
    likelihood: str = option(
        "negative-binomial",
        Choice("negative-binomial", "poisson", "multinomial", "conditional"),
        '"negative-binomial", "poisson", "multinomial", or "conditional" on recapture, which needs '
        "no reporting rate.",
    )

    def check(self) -> None:
        cuts = list(self.length_classes or ())
        if cuts != sorted(set(cuts)):
            raise InputError("Parameter length_classes must rise from each cut to the next.")
        if "length_class" in self.variables and not cuts:
            raise InputError("A formula names length_class, so give the cuts as length_classes.")
        if self.mixing != "fade" and self.mixing_steps > (self.max_steps or self.mixing_steps):
            raise InputError("Parameter max_steps leaves no step to fit after the mixing_steps.")

    @property
    def formulas(self) -> dict[str, str]:
        """The rates that are to be estimated."""
        given = {name: getattr(self, name) for name in RATES}
        return {name: value for name, value in given.items() if isinstance(value, str)}

    @property
    def variables(self) -> list[str]:
        """All that the rates depend on."""
        names = [name for formula in self.formulas.values() for name in variables(formula)]
        if self.movement:
            names.append("area")
        if self.full_reward:
            names.append("reward")
        if self.reporting_by_fleet:
            names.append("fleet")
        return list(dict.fromkeys(names))

    @property
    def reporting_by_fleet(self) -> bool:
        if isinstance(self.reporting, str):
            return "fleet" in variables(self.reporting)
        by_result = self.earlier_results.get("reporting", {}).get("fleets")
        return isinstance(self.reporting, Mapping) or bool(by_result)

    def with_shares_of_fleets(self, effort: Any) -> "Options":
        """These options with a term for each fleet's share of F, unless the formula has one.

        ``effort`` is the table of effort, or None.
        """
        formula = self.fishing_mortality
        if not isinstance(formula, str):
            raise InputError(
                'Where fleets are told apart, fishing_mortality must be a formula, as "~ fleet" is.'
            )
        named = variables(formula)
        if "fleet" in named or ("effort" in named and "fleet" in getattr(effort, "columns", ())):
            return self
        return replace(self, fishing_mortality=f"{formula} + fleet")


def like(name: str, default: Any) -> Any:
    """One of these options as a field of other ``Options``, with a default of its own."""
    about = Options.declared()[name]
    return option(default, about["rule"], about["meaning"])
