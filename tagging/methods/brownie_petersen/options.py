"""The options of the Brownie-Petersen model. Rates are per year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tagging.errors import InputError
from tagging.methods.options import Common, SpeciesNames, option, or_by_name, species_option
from tagging.parameters import (
    Choice,
    Either,
    Flag,
    Integer,
    ListOf,
    MappingOf,
    Maybe,
    Number,
    Offered,
    Record,
    Rule,
    Text,
    Values,
)


def _by_band(rule: Rule) -> Rule:
    return Either(rule, ListOf(rule, at_most=60))


_SHARE = or_by_name(Number(0, 1, above=True))
_CURVES = or_by_name(MappingOf(Either(Number(), ListOf(Number()))))
_CONFUSION = Either(Choice("published"), MappingOf(MappingOf(Number(0, 100))))
_STEPS = Integer(20, 20_000)
_SD = Number(0, 5)
_UNADJUSTED_REFITS = Choice(
    "unordered",
    "fishing-prior",
    "mixing",
    "mixing-raised",
    "fishing-while-mixing",
    "reporting",
    "likelihood",
    "unordered-overdispersed",
    "independent-catch",
    "catch-cv",
    "tagging-survival",
)
_REFITS = ["mixing", "smoothing", "tagging-survival", "unseen-fleets", "reporting"]


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    """The options of ``fit_brownie_petersen``. A stock's copy holds its own species' values."""

    species: SpeciesNames = species_option()
    last_year: int | None = option(
        None,
        Integer(1, 3000),
        "The last year fitted. With None the fit ends with the catches, or with the unbroken run "
        "of quarters with recoveries after them.",
    )
    initial_retention: Any = option(
        None,
        _SHARE,
        "α, the share of fish that survives tagging with its tag: one number, or one for each "
        "species. None is 1 for your own data.",
    )
    shedding_rate: Any = option(
        None,
        or_by_name(Number(0, 10)),
        "β, the continuous loss of tags per year, given likewise. None is 0 for your own data.",
    )
    reporting: Any = option(
        None,
        Offered(MappingOf(Record({"rate": Number(0, 1), "sd": Number(0, 1)})), "fleet_table"),
        "{fleet: {rate, sd}}, or a reporting result by fleet, in place of those fleets' rows in "
        "the table reporting. A dict of DataFrames may then leave that table out.",
    )
    mixing_quarters: int = option(
        1, Integer(0, 40), "Quarters before tagged fish are mixed, the quarter of release included."
    )
    mixing_days: float | None = option(
        None,
        Number(0, 3500),
        "The same in days: the quarters that give every fish that long. It overrides those.",
    )
    fishing_while_mixing: bool = option(
        False, Flag(), "Apply F in those quarters too, on top of removing their recoveries."
    )
    mortality_ages: Sequence[float] = option(
        [0, 1, 2, 3, 4, 5, 6],
        ListOf(Number(0, 200), at_most=60),
        "Ages (years) at which each band of constant M begins.",
    )
    mortality_min: float | Sequence[float] = option(
        0.05,
        _by_band(Number(0, 20)),
        "The lower bound of M (per year): one number, or one for each band.",
    )
    mortality_max: float | Sequence[float] = option(
        3.0,
        _by_band(Number(0, 20, above=True)),
        "The upper bound, likewise. An ordered band is bounded by the one before.",
    )
    senescence_age: float = option(
        3,
        Number(0, 200),
        "The age (years) below which M must fall in the unadjusted fit; 0 for no order.",
    )
    cohort_bounds: Sequence[float] = option(
        [10, 1e12],
        ListOf(Number(1, 1e15), at_least=2, at_most=2),
        "The bounds of the log-uniform prior on a cohort's size (fish).",
    )
    fishing_prior: str = option(
        "exponential",
        Choice("exponential", "log-normal"),
        'The unadjusted fit\'s prior on F; "log-normal" pushes M upwards much less.',
    )
    catch_cv: float = option(0.3, Number(0.01, 5), "The CV of a catch figure.")
    catch_floor: float = option(
        0.05,
        Number(0, 1),
        "Catches below this share of the fleet's mean that quarter are no more precise.",
    )
    tag_likelihood: str = option(
        "multinomial",
        Choice("multinomial", "dirichlet-multinomial"),
        'The unadjusted fit\'s likelihood; "dirichlet-multinomial" estimates overdispersion.',
    )
    smoothing_sd: float = option(
        0.7,
        Number(0.01, 5),
        "In the preferred fit, the likeliest SD of a step in log M from band to band. At 0.7, "
        "neighbours are within a factor of 4 of each other.",
    )
    smoothing_df: float = option(
        4,
        Number(1, 1e6),
        "The degrees of freedom of the prior on that SD. At 4 it may be 0.6 to 3 times as large.",
    )
    access_sd: float = option(
        1.0,
        _SD,
        "The prior SD of log access, which is a fleet's F on tagged fish over its F on the stock. "
        "At 1 that may be 7 times less or more; 0 takes the fish as mixed.",
    )
    access_age_sd: float = option(
        0.5, _SD, "The prior SD of the change in a fleet's log access over a year of age."
    )
    unseen_access: float = option(
        1.0, Number(0, 100), "The prior median access of the fleets whose returns are not fitted."
    )
    fade_quarters: Sequence[float] = option(
        [1, 4],
        ListOf(Number(0.1, 100), at_most=5),
        "After release, log F has an excess or shortfall that fades over each of these times.",
    )
    fade_sd: float = option(0.7, _SD, "The prior SD of each at release; 0 for no fading.")
    tagging_survival: Any = option(
        None,
        _SHARE,
        "In the preferred fit, the share that survives tagging, beyond any deaths within α. None "
        "is 1 for your own data.",
    )
    tagging_survival_sd: Any = option(
        None,
        or_by_name(Number(0, 0.5)),
        "Its CV. The prior is uniform, and cut off at 1. None is 0 for your own data.",
    )
    selectivity_sd: Any = option(
        None,
        Number(0, 2),
        "In the preferred fit, the SD (per year) of the error in the M that catch and selectivity "
        "imply in each band. If they are from an assessment, give the SD of the M that it "
        "assumed. None is 0 for your own data.",
    )
    usual_fishing: float = option(
        0.2, Number(0, 20, above=True), "Its prior median of a fleet's mean F (per year)."
    )
    fishing_sd: float = option(
        2.0, Number(0.01, 5), "The prior SD of the log of that mean, and of each log F about it."
    )
    outside_sd: float = option(
        0.15, _SD, "The prior SD of log F of the fleets with no selectivity, given their catch."
    )
    steps: int = option(2000, _STEPS, "Steps kept of each of the unadjusted fit's four walkers.")
    refit_steps: int = option(
        700,
        _STEPS,
        "The same for its refits; the preferred fit starts with half. To converge, each may go on "
        "to about six times this.",
    )
    warmup: int = option(
        300, _STEPS, "Steps before those, in which the sampler tunes itself; the others take half."
    )
    refits: Sequence[str] | None = option(
        _REFITS,
        Maybe(ListOf(Choice(*_REFITS), at_least=0)),
        "Refits of the preferred fit; [] for none.",
    )
    sensitivity: Sequence[str] | None = option(
        ["unordered"],
        Maybe(ListOf(_UNADJUSTED_REFITS, at_least=0)),
        f"Refits of the unadjusted fit, which take longer. Each is {_UNADJUSTED_REFITS}.",
    )
    cores: int | None = option(
        None, Integer(1, 256), "Processors to use; None for all. No number depends on it."
    )
    other_mixing_quarters: int = option(
        4, Integer(0, 40), "The mixing period (quarters) of the refits of mixing."
    )
    reporting_fleet: str | None = option(
        None,
        Text(),
        'The fleet whose rate the refits "reporting" change. None takes the one that reports '
        "least, if its rate leaves room for the higher factor.",
    )
    reporting_factors: Sequence[float] = option(
        [0.5, 4],
        ListOf(Number(0.01, 100), at_least=2, at_most=2),
        "The low and the high factor on that fleet's reporting rate.",
    )
    growth: Any = option(
        None,
        _CURVES,
        "For tables by length: {linf, k, a0} (von Bertalanffy), {linf, k1, k2, alpha, beta, a0} "
        "(VB log k) or {ages, lengths}, in cm and years; one curve, one for each species, or a "
        "growth result.",
    )
    growth_cv: float | Mapping[str, float] = option(
        0.03,
        Either(Number(0, 1), MappingOf(Number(0, 1))),
        "The CV of L∞ and of k between fish; or of each growth parameter, as {name: CV}.",
    )
    measurement_sd: float = option(3.0, Number(0, 100), "The error (cm) of a measured length.")
    ageing_rule: str = option(
        "most-probable",
        Choice("most-probable", "proportional"),
        'Give a length its most probable age, or share it out: "proportional".',
    )
    oldest_age: float = option(
        7, Number(0.5, 200), "The oldest age (years) that a length can be given."
    )
    selectivity_growth: Values | None = option(
        None, _CURVES, "The curve under which selectivity was estimated, if not growth."
    )
    tagging_confusion: Any = option(
        None,
        _CONFUSION,
        "For tables by length: how species are mistaken at tagging, as {true: {recorded: share}}.",
    )
    recapture_confusion: Any = option(None, _CONFUSION, "Likewise at recapture.")
    reporting_shares: Mapping[str, Values] | None = option(
        None,
        MappingOf(MappingOf(Either(Number(0), ListOf(Number(0))))),
        "Pool flags' reporting rates by their catch: {fleet: {flag: catch}}.",
    )

    def by_band(self, bound: float | Sequence[float]) -> np.ndarray:
        """A bound on M, for each of the ``mortality_ages``."""
        return np.full(len(self.mortality_ages), bound)

    def check(self) -> None:
        for name in ("mortality_ages", "cohort_bounds", "reporting_factors"):
            if any(np.diff(getattr(self, name)) <= 0):
                raise InputError(f"Parameter {name} must rise from each value to the next.")
        bands = len(self.mortality_ages)
        for name in ("mortality_min", "mortality_max"):
            bound = getattr(self, name)
            if np.ndim(bound) and len(bound) != bands:
                raise InputError(
                    f"Parameter {name} must be one number, or one for each of the {bands} "
                    f"mortality_ages, not {len(bound)}."
                )
        lowest = self.by_band(self.mortality_min)
        if any(lowest >= self.mortality_max):
            raise InputError("Parameter mortality_min must be below mortality_max at every age.")
        if any(np.diff(lowest[np.less(self.mortality_ages, self.senescence_age)]) > 0):
            raise InputError(
                "Parameter mortality_min may not rise before senescence_age, since M falls there."
            )
