"""What the comparison within place comes to, in words."""

from tagging.methods.multispecies.places import Change, Within
from tagging.methods.multispecies.tables import status
from tagging.text import interval, joined

_MOST_QUOTED = 3
_UNKNOWN = ("not-converged", "not-identifiable")
_DOUBTS = {"poor-fit": ", on a poor fit", "few-tags": ", on few returns"}


def sentences(within: Within) -> list[str]:
    """The changes between periods, or the levels if there is one period."""
    if not within.changes:
        return _levels(within)
    judged = [(each, status(each.ratio, each.places, each.returns)) for each in within.changes]
    known = [(each, doubt) for each, doubt in judged if doubt not in _UNKNOWN]
    if not known:
        obstacles = {each.obstacle or "the returns fix it too loosely" for each in within.changes}
        return [f"These data cannot say whether total mortality changed: {min(obstacles)}."]
    one = len({(each.since, each.period) for each in within.changes}) == 1
    unknown = [_name(each, one) for each, doubt in judged if doubt in _UNKNOWN]
    (first, doubt), *others = sorted(known, key=lambda pair: pair[1] != "ok")
    ratio = interval(*first.ratio).replace("(", "times (95% interval ")
    lead = f"Within place, total mortality of {_name(first)} in period {first.period} was {ratio} "
    lead += f"that of period {first.since}{_DOUBTS.get(doubt, '')}"
    lead += ", no clear change" * (first.ratio.lower <= 1 <= first.ratio.upper)
    lead += ", but that rests on the first month at liberty" * first.needs_first_month
    quoted = [
        f"{interval(*each.ratio)} for {_name(each, one)}{_DOUBTS.get(doubt, '')}"
        for each, doubt in others[:_MOST_QUOTED]
    ]
    rest = [f"the ratio is {joined(quoted)}"] * bool(quoted)
    unknown[_MOST_QUOTED:] = ["others"] * (len(unknown) > _MOST_QUOTED)
    rest += [f"the data cannot say for {joined(unknown)}"] * bool(unknown)
    tags = "The tag type changed, so its extra loss, measured side by side, is taken off."
    return [
        f"{lead}.",
        f"T{'; '.join(rest)[1:]}." * bool(rest),
        tags * any(each.tag_loss for each, _ in known),
    ]


def _name(change: Change, one_period: bool = True) -> str:
    species = "all fish" if change.species == "all" else change.species
    return species if one_period else f"{species} in period {change.period}"


def _levels(within: Within) -> list[str]:
    quoted = [
        f"{interval(*z)} for {'all fish' if name == 'all' else name}{_DOUBTS.get(doubt, '')}"
        for place in within.places
        for name, z, returns in zip(place.counts.names, place.intervals, place.returns, strict=True)
        if (doubt := status(z, [place], returns)) not in _UNKNOWN
    ]
    return [
        f"Total mortality per year, with its 95% interval, is {joined(quoted[:_MOST_QUOTED])}."
        if quoted
        else "These returns do not fix total mortality to within a factor of ten.",
        "No species was tagged in two periods, so there is no change to estimate.",
    ]
