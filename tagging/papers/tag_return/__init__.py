"""Survival and mortality from a recovery matrix, by Brownie's and Hoenig's models."""

from typing import Any

from tagging.chapter.study import Study
from tagging.errors import InputError
from tagging.methods.tag_return.candidates import NAMES, RATES, candidates
from tagging.parameters import Choice, Either, Integer, ListOf, MappingOf, Maybe, Number, Record

_YEAR = Integer(0, 9999)
_SHARE = Number(0, 1, above=True)


def _check(parameters: dict[str, Any]) -> None:
    opens, closes = parameters["season"]
    if closes - opens < 0.001:
        raise InputError(
            "Parameter season must open before it closes, as in [0.25, 0.75]. For a short pulse of "
            "fishing at the start of the year, give [0, 0.01]."
        )
    if parameters["data"] != "simulated" or parameters["blocks"]:
        candidates(parameters["models"], parameters["blocks"])


STUDY = Study(
    title="Survival and mortality from tag returns",
    paper=None,
    sources=(),
    rules={
        "reporting": Maybe(Either(_SHARE, MappingOf(_SHARE, key=_YEAR), ListOf(_SHARE))),
        "initial_retention": _SHARE,
        "shedding_rate": Number(0, 5),
        "non_mixing": Number(0, 10),
        "season": ListOf(Number(0, 1), 2, 2),
        "models": Maybe(ListOf(Choice(*NAMES))),
        "blocks": Maybe(Either(ListOf(_YEAR), Record(dict.fromkeys(RATES, ListOf(_YEAR)), RATES))),
        "last_year": Maybe(_YEAR),
        "c_hat": Maybe(Number(1, 1000)),
        "minimum_expected": Number(0, 20),
    },
    check=_check,
    headline=("all/F(t)M/mle/M/*", "all/FM/mle/[FMZ]/*", "all/Sf/mle/[Sf]/*"),
)
