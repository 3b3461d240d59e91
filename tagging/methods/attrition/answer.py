"""What a comparison of tag types comes to, in words."""

from tagging.methods.attrition.matching import HORIZONS, UNMATCHED
from tagging.methods.attrition.study import Fits
from tagging.methods.result import Result
from tagging.text import joined, sentence, species_name

_MOST_QUOTED = 4
_MORTALITY = (
    "The returns cannot tell how fast the fish die naturally, since tag loss looks the same."
)


def sentences(fits: Fits, result: Result) -> list[str]:
    """The first comparison and what the returns say of M, then the figures of each comparison."""
    if not fits.matched:
        answer = [
            "There is only one tag type with enough returns, so no tags can be compared. "
            + _MORTALITY
        ]
        total = result.estimate("total_attrition", model=fits.constrained)
        if total.status == "ok":
            fishing = total.model.removesuffix("-F")
            answer.append(f"If fishing is {fishing}, tags disappear at {total} per year.")
        return answer
    answer = []
    for species, tag_type in list(fits.matched)[:_MOST_QUOTED]:
        answer += _comparison(fits, result, species, tag_type)
    answer[0] += f" {_MORTALITY}"
    return answer


def _comparison(fits: Fits, result: Result, species: str, tag_type: str) -> list[str]:
    row = result.estimate("return_shortfall", group=species, index=tag_type)
    matched = fits.matched[species, tag_type]
    fish = species_name(species, "fish")
    tags = f"{tag_type} tags"
    reference = f"{fits.main.tag_types[0]} tags"
    crude = _change(matched.shortfalls[UNMATCHED].estimate.estimate)
    if row.status == "not-identifiable":
        return [
            f"These data cannot compare {tags} with {reference} on like {fish}.",
            f"Over all {fish}, {tags} came back {crude}, but the cause may be the fish "
            "and not the tag.",
        ]
    if row.status == "few-tags":
        return [f"The {fish} gave too few returns to compare {tags} with {reference}."]
    figures = (
        f"{sentence(tags)} came back {_change(row.estimate)}, and the 95% interval runs from "
        f"{_change(row.lower)} to {_change(row.upper)}."
    )
    verdict = f"came back {'less' if row.estimate > 0 else 'more'} often than {reference}"
    if row.lower <= 0 <= row.upper:
        verdict = f"showed no clear difference in returns from {reference}"
    if not matched.on:
        return [f"If all {fish} were released alike, {tags} {verdict}.", figures]
    return [
        f"On {fish} of the same {joined(matched.on)}, {tags} {verdict}.",
        f"{figures} Without that matching they came back {crude}.",
    ]


def _change(shortfall: float) -> str:
    return f"{abs(shortfall):.0%} {'more' if shortfall < 0 else 'less'} often"


def methods(fits: Fits) -> list[str]:
    """The models and settings that were used, for a paper."""
    returns = fits.main
    matched_on = dict.fromkeys(name for matched in fits.matched.values() for name in matched.on)
    return [
        f"Tag types were compared among fish matched on {joined(matched_on) or 'nothing'}, with "
        "Mantel-Haenszel weights and intervals that allow for scatter between release days. The "
        "extra initial and continuous losses were averaged over the horizons by which "
        f"{joined(f'{share:.0%}' for share in HORIZONS)} of the returns had come.",
        "The tag-attrition model ([Kleiber et al.](cite:kleiber1987); [Gaertner and Hallier]"
        f"(cite:betyp)) was fitted to Poisson counts in steps of {returns.step_months:g} month(s), "
        f"up to {returns.horizon_months:g} months at liberty, with {len(fits.bootstrap.nll)} "
        "bootstrap replicates. Undated returns were spread in proportion to the dated ones.",
    ]
