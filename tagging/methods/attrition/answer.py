"""What a comparison of tag types comes to, in words."""

import numpy as np

from tagging.methods.attrition.fit import Interval
from tagging.methods.attrition.matching import UNMATCHED
from tagging.methods.attrition.study import Fits
from tagging.text import joined

_MOST_QUOTED = 3


def sentences(fits: Fits) -> list[str]:
    """The first comparison, the others, and what the returns say of M."""
    mortality = "Natural mortality cannot be told from tag loss in these returns."
    reference = fits.free.returns.tag_types[0]
    if not fits.matched:
        model = fits.constrained
        total = model.estimates["total_attrition", reference].labelled(".2f", " per year")
        sound = not model.warnings and not model.p_value <= 0.05
        return [
            "There is only one tag type with enough returns, so no tags can be compared.",
            f"If F is {model.model.removesuffix('-F')}, tags disappear at {total}." * sound,
            mortality,
        ]
    (key, matched), *others = fits.matched.items()
    shortfall = matched.estimates["return_shortfall"]
    fish = "fish" if key[0] == "all" else key[0]
    crude = _change(fits.shortfalls[key][UNMATCHED].estimate.estimate)
    if not matched.alike or np.isnan(shortfall.estimate):
        first = (
            f"These data cannot compare {key[1]} with {reference} tags, because too few of the two "
            "went on like fish."
        )
    elif not matched.on:
        first = f"Taking all {fish} as released alike, {key[1]} tags came back "
        first += f"{_ranged(shortfall)} than {reference} tags."
    else:
        first = f"Among {fish} released alike, {key[1]} tags came back {_ranged(shortfall)} than "
        first += f"{reference} tags{_verdict(shortfall)}; unmatched, {crude}."
    rest = [
        f"{tag_type} tags{f' in {species}' * (species != key[0])} came back "
        + _ranged(each.estimates["return_shortfall"])
        for (species, tag_type), each in others[:_MOST_QUOTED]
        if each.alike and np.isfinite(each.estimates["return_shortfall"].estimate)
    ]
    return [first, f"Compared in the same way, {joined(rest)}." * bool(rest), mortality]


def _change(shortfall: float, words: tuple[str, str] = ("less often", "more often")) -> str:
    return f"{abs(shortfall):.0%} {words[int(shortfall < 0)]}"


def _ranged(shortfall: Interval) -> str:
    ends = sorted(shortfall[1:], key=lambda end: end * np.sign(shortfall.estimate))
    limits = (
        _change(end, ("less", "more")) if ends[0] * ends[1] < 0 else f"{abs(end):.0%}"
        for end in ends
    )
    return f"{_change(shortfall.estimate)} (95% interval {' to '.join(limits)})"


def _verdict(shortfall: Interval) -> str:
    return ", no clear difference" * bool(shortfall.lower <= 0 <= shortfall.upper)
