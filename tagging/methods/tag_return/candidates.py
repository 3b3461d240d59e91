"""The candidate models, and their names: F(t)M has a yearly F and a constant M."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from tagging.errors import InputError

#: The first year of each block, for every rate or by the rate's symbol.
Blocks = Sequence[int] | Mapping[str, Sequence[int]] | None

BROWNIE, HOENIG = "S and f", "F and M"
RATES = ("S", "f", "F", "M")
_SYMBOLS = {BROWNIE: RATES[:2], HOENIG: RATES[2:]}
_STANDARD = ("S(t)f(t)", "Sf(t)", "S(t)f", "Sf", "F(t)M", "FM")
_FORMS = {
    f"{first}{one}{second}{other}": (family, {first: one, second: other})
    for family, (first, second) in _SYMBOLS.items()
    for one, other in product(("(t)", "(b)", ""), repeat=2)
}
NAMES = tuple(_FORMS)


@dataclass(frozen=True)
class Candidate:
    """A model: its family, and the years in which each of its two rates may change."""

    name: str
    family: str
    #: By the rate's symbol: the first years of its blocks, or None if it changes every year.
    changes: Mapping[str, Sequence[int] | None]


def candidates(names: Sequence[str] | None = None, blocks: Blocks = None) -> list[Candidate]:
    """The named models; by default the six standard ones and those that the blocks allow."""
    starts = blocks if isinstance(blocks, Mapping) else dict.fromkeys(RATES, blocks or ())

    def lacking(name: str) -> list[str]:
        forms = _FORMS[name][1]
        return [rate for rate in forms if forms[rate] == "(b)" and not starts.get(rate)]

    if names is None:
        blocked = ("S(b)f(t)", "S(b)f(b)", "Sf(b)", "F(t)M(b)", "F(b)M(b)", "F(b)M")
        names = [*_STANDARD, *(name for name in blocked if not lacking(name))]
    elif blocks and not any("(b)" in name for name in names):
        raise InputError("Parameter blocks is set, but no model uses it; add one such as F(b)M.")
    found = []
    for name in dict.fromkeys(names):
        if lacking(name):
            raise InputError(
                f"Model {name} needs the years in which {lacking(name)[0]} changes. Set the "
                "parameter blocks, for example to [2015, 2020]."
            )
        family, forms = _FORMS[name]
        changes = {
            rate: {"(t)": None, "(b)": starts.get(rate), "": ()}[form]
            for rate, form in forms.items()
        }
        found.append(Candidate(name, family, changes))
    return found
