"""The candidate models, and their names: F(t)M has a yearly F and a constant M."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tagging.errors import InputError
from tagging.parameters import Rule

#: The first year of each block, for every rate or by the rate's symbol.
Blocks = Sequence[int] | Mapping[str, Sequence[int]] | None

BROWNIE = "S and f"
HOENIG = "F and M"
JIANG = "F, FA and M"
RATES = ("S", "f", "F", "FA", "M")
SYMBOLS = {BROWNIE: ("S", "f"), HOENIG: ("F", "M"), JIANG: ("F", "FA", "M")}
NAMES = {
    "F": "Fishing mortality F",
    "FA": "Catch and release FA",
    "M": "Natural mortality M",
    "Z": "Total mortality Z",
    "S": "Annual survival S",
    "f": "Recovery rate f",
    "F*": "F before mixing",
    "FA*": "FA before mixing",
    "Z_tag": "Loss rate of tags",
    "S_tag": "Annual survival of tags",
}
_FORM = r"(\((?:a|t|b|a,t|a,b)\)|)"
_STANDARD = """
    S(t)f(t) Sf(t) S(t)f Sf S(b)f(t) S(b)f(b) Sf(b)
    S(a,t)f(a,t) S(a)f(a,t) S(a)f(a) S(a,b)f(a,t)
    F(t)M FM F(t)M(b) F(b)M(b) F(b)M
    F(a,t)M(a) F(a)M(a) F(a,t)M(a,b)
    F(t)FA(t)M FFAM F(t)FA(t)M(b) FFAM(b) F(b)FA(b)M(b) F(b)FA(b)M
    F(a,t)FA(a,t)M(a) F(a)FA(a)M(a) F(a,t)FA(a,t)M(a,b)
"""


class Candidate(NamedTuple):
    """A model: its family, and how each of its rates may vary."""

    name: str
    family: str
    #: By the rate's symbol: the first years of its blocks, or None if it changes every year.
    changes: Mapping[str, Sequence[int] | None]
    #: The rates that differ between young and adults.
    by_age: list[str]


def _parsed(name: str) -> tuple[str, dict[str, str]]:
    """The family of a name and each rate's brackets, of which there are none if it is no name."""
    for family, symbols in SYMBOLS.items():
        if match := re.fullmatch(_FORM.join([*symbols, ""]), name, re.IGNORECASE):
            return family, dict(zip(symbols, map(str.lower, match.groups()), strict=True))
    return "", {}


class ModelNames(Rule):
    """A list of models. The comma in ``S(a,t)`` does not end a name, as it would in YAML."""

    def __str__(self) -> str:
        return "a list of models such as S(t)f, F(t)M(b), F(t)FA(t)M or S(a)f(a,t)"

    def _convert(self, name: str, value: Any) -> list[str]:
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        found = []
        for model in re.split(r",(?![^(]*\))", text.replace(" ", "")):
            if not (forms := _parsed(model)[1]):
                raise self._refuse(name, model)
            found.append("".join(symbol + form for symbol, form in forms.items()))
        return found


def candidates(
    names: Sequence[str] | None = None,
    blocks: Blocks = None,
    families: Sequence[str] = (BROWNIE, HOENIG),
    ages: bool = False,
) -> list[Candidate]:
    """The named models; by default the families' standard ones, as far as the blocks allow."""
    starts = blocks if isinstance(blocks, Mapping) else dict.fromkeys(RATES, blocks or ())
    if names and blocks and "b)" not in "".join(names):
        raise InputError("Parameter blocks is set, but no model uses it; add one such as F(b)M.")
    found = []
    for name in dict.fromkeys(names or _STANDARD.split()):
        family, forms = _parsed(name)
        by_age = [rate for rate in forms if "a" in forms[rate]]
        lacking = [rate for rate in forms if "b" in forms[rate] and not starts.get(rate)]
        if not names and (lacking or family not in families or (by_age and not ages)):
            continue
        if lacking:
            raise InputError(
                f"Model {name} needs the years in which {lacking[0]} changes. Set the "
                "parameter blocks, for example to [2015, 2020]."
            )
        changes = {
            rate: None if "t" in form else starts[rate] if "b" in form else ()
            for rate, form in forms.items()
        }
        found.append(Candidate(name, family, changes, by_age))
    return found


def check_blocks(blocks: Blocks, models: Sequence[Candidate]) -> None:
    """Refuse blocks for a rate that none of the models has in blocks."""
    for rate in blocks if isinstance(blocks, Mapping) else ():
        if not any(model.changes.get(rate) for model in models):
            raise InputError(
                f"Parameter blocks has years for {rate}, but no model fitted has {rate}(b). Name "
                "one in models, or leave those years out. FA also needs fish released alive."
            )
