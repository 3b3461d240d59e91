"""Natural mortality at age from tags and catches (Bousquet et al.)."""

from itertools import pairwise
from typing import Any

from tagging.chapter.study import Study
from tagging.errors import InputError
from tagging.parameters import (
    Choice,
    Either,
    Flag,
    Integer,
    ListOf,
    MappingOf,
    Maybe,
    Number,
    Rule,
    Text,
)


def _check(values: dict[str, Any]) -> None:
    ages = values["mortality_ages"]
    for name in ("mortality_ages", "cohort_bounds", "reporting_factors"):
        if any(later <= earlier for earlier, later in pairwise(values[name])):
            raise InputError(f"Parameter {name} must rise from each value to the next.")
    bounds = []
    for name in ("mortality_min", "mortality_max"):
        bound = values[name] if isinstance(values[name], list) else [values[name]] * len(ages)
        if len(bound) != len(ages):
            raise InputError(
                f"Parameter {name} must be one number, or one for each of the {len(ages)} "
                f"mortality_ages, not {len(bound)}."
            )
        bounds.append(bound)
    if any(lower >= upper for lower, upper in zip(*bounds, strict=True)):
        raise InputError("Parameter mortality_min must be below mortality_max at every age.")
    young = bounds[0][: sum(age < values["senescence_age"] for age in ages)]
    if any(later > earlier for earlier, later in pairwise(young)):
        raise InputError(
            "Parameter mortality_min may not rise before senescence_age, since M falls there."
        )


def _by_species(rule: Rule) -> Rule:
    return Maybe(Either(rule, MappingOf(rule)))


def _by_band(rule: Rule) -> Rule:
    return Either(rule, ListOf(rule, at_most=60))


_NUMBERS = Either(Number(), ListOf(Number()))
_CURVES = _by_species(MappingOf(_NUMBERS))
_CONFUSION = Maybe(Either(Choice("published"), MappingOf(MappingOf(Number(0, 100)))))
_REFITS = Choice(
    "unordered",
    "fishing-prior",
    "mixing",
    "mixing-raised",
    "fishing-while-mixing",
    "reporting",
    "likelihood",
    "unordered-overdispersed",
    "catch-cv",
    "tagging-survival",
    "independent-catch",
)

STUDY = Study(
    title="Natural mortality at age",
    paper="Bousquet et al.",
    sources=(
        *(f"iotc-{species}-data.ss" for species in ("yft", "bet", "skj")),
        *(f"iotc-{species}-assessment.nc" for species in ("yft", "bet", "skj")),
        "iotc-bet-catch-at-age.dat",
    ),
    rules={
        "species": Maybe(ListOf(Text())),
        "last_year": Maybe(Integer(1, 3000)),
        "initial_retention": _by_species(Number(0, 1, above=True)),
        "shedding_rate": _by_species(Number(0, 10)),
        "mixing_quarters": Integer(0, 40),
        "fishing_while_mixing": Flag(),
        "mortality_ages": ListOf(Number(0, 200), at_most=60),
        "mortality_min": _by_band(Number(0, 20)),
        "mortality_max": _by_band(Number(0, 20, above=True)),
        "senescence_age": Number(0, 200),
        "cohort_bounds": ListOf(Number(1, 1e15), at_least=2, at_most=2),
        "fishing_prior": Choice("exponential", "log-normal"),
        "catch_cv": Number(0.01, 5),
        "catch_floor": Number(0, 1),
        "tag_likelihood": Choice("multinomial", "dirichlet-multinomial"),
        "steps": Integer(20, 20_000),
        "refit_steps": Integer(20, 20_000),
        "warmup": Integer(20, 20_000),
        "sensitivity": Maybe(ListOf(_REFITS, at_least=0)),
        "other_mixing_quarters": Integer(0, 40),
        "reporting_fleet": Maybe(Text()),
        "reporting_factors": ListOf(Number(0.01, 100), at_least=2, at_most=2),
        "growth": _CURVES,
        "growth_cv": Either(Number(0, 1), MappingOf(Number(0, 1))),
        "measurement_sd": Number(0, 100),
        "ageing_rule": Choice("most-probable", "proportional"),
        "oldest_age": Number(0.5, 200),
        "selectivity_growth": _CURVES,
        "tagging_confusion": _CONFUSION,
        "recapture_confusion": _CONFUSION,
        "reporting_shares": Maybe(MappingOf(MappingOf(Either(Number(0), ListOf(Number(0)))))),
    },
    check=_check,
    headline=("*/main/mcmc/M/0", "*/main/mcmc/M/1", "*/main/mcmc/M/2"),
    slow=True,
)
