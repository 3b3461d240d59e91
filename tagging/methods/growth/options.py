"""The options of ``fit_growth``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tagging.errors import InputError
from tagging.methods.options import Common, option
from tagging.parameters import Choice, Either, ListOf, MappingOf, Maybe, Number, Record

_PAIR = ListOf(Number(0, 2000, above=True), 2, 2)
_TERMS = {
    **dict.fromkeys(("linf", "k", "k1", "k2", "alpha", "beta", "a0", "t0"), Number()),
    **dict.fromkeys(("ages", "lengths"), ListOf(Number(), at_least=2)),
}
_CURVE = Record(_TERMS, optional=tuple(_TERMS))


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    reference_lengths: Sequence[float] | Mapping[str, Sequence[float]] | None = option(
        None,
        Maybe(Either(_PAIR, MappingOf(_PAIR))),
        "Two lengths (cm) at which to report a year's growth, or {species: two lengths}. None "
        "takes the 10th and 90th percentiles of length at release.",
    )
    min_days: float = option(0, Number(0), "Leave out fish at liberty for fewer days than this.")
    by: str | None = option(
        None,
        Maybe(Choice("species", "period", "location", "tag_type", "fleet")),
        'A column whose groups are fitted apart within each species, such as "period".',
    )
    a0: float = option(
        0, Number(-50, 50), "Age (years) at length 0, for the curve passed to other methods."
    )
    compare: Mapping[str, Any] | None = option(
        None,
        Maybe(Either(_CURVE, MappingOf(_CURVE))),
        "A curve to set beside the estimate, such as {linf: 80, k: 0.3}, or {species: curve}.",
    )

    def check(self) -> None:
        given = self.reference_lengths
        for pair in given.values() if isinstance(given, Mapping) else [given] if given else []:
            if pair[0] >= pair[1]:
                raise InputError(
                    f"Parameter reference_lengths must give the shorter length first, not {pair}."
                )
