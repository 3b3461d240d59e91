"""Attrition models over species, periods and locations, compared by QAICc."""

from typing import Any

from tagging.chapter.study import Study
from tagging.errors import InputError
from tagging.methods.multispecies.declarations import MODELS, declare
from tagging.parameters import Choice, Either, Flag, Integer, ListOf, MappingOf, Maybe, Number, Text


def _check(parameters: dict[str, Any]) -> None:
    declare(parameters["models"], parameters["extra_models"])
    spans = sorted((parameters["periods"] or {}).items(), key=lambda item: item[1])
    for place, (name, (first, last)) in enumerate(spans):
        if first > last:
            raise InputError(f"periods: '{name}' ends in {last}, before it begins in {first}.")
        if place and first <= spans[place - 1][1][1]:
            raise InputError(f"periods: '{spans[place - 1][0]}' and '{name}' overlap.")


STUDY = Study(
    title="Mortality across species and periods",
    paper="Gaertner, Bard and Hallier",
    sources=("iccat-releases.RData", "iccat-recoveries.RData"),
    rules={
        "totals": Choice("published", "records"),
        "months": Integer(3, 120),
        "models": ListOf(Choice(*MODELS), at_least=0),
        "extra_models": Maybe(MappingOf(MappingOf(Either(Flag(), ListOf(Text(), at_least=0))))),
        "starts": Integer(4, 5_000),
        "minimum_expected": Number(0, 100),
        "overdispersion": Maybe(Number(1, 10_000)),
        "sample_size": Maybe(Integer(3, 10**9)),
        "minimum_returns": Integer(1, 100_000),
        "periods": Maybe(MappingOf(ListOf(Integer(1800, 2200), at_least=2, at_most=2))),
    },
    check=_check,
    headline=("*/average/mle/total_mortality/*", "*/average/mle/total_mortality_ratio/*"),
)
