"""What the comparison within place comes to, in words."""

from tagging.methods.multispecies.checks import listed
from tagging.methods.multispecies.places import Change, Within
from tagging.methods.multispecies.tables import status
from tagging.text import interval, joined

_MOST_QUOTED = 3
_VERDICTS = ("rose", "fell", "may have risen", "may have fallen", "showed no clear change")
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
    verdicts: dict[str, list[str]] = {}
    for each, doubt in sorted(judged, key=lambda pair: (pair[1] in _UNKNOWN, _verdict(pair[0]))):
        verdict = "cannot be judged" if doubt in _UNKNOWN else _VERDICTS[_verdict(each)]
        aside = f" ({doubt.replace('-', ' ')})" * (doubt in _DOUBTS)
        verdicts.setdefault(verdict, []).append(_name(each, one) + aside)
    span = f"from period {known[0][0].since} to {known[0][0].period}" if one else "over time"
    found = [f"{verdict} for {listed(names)}" for verdict, names in verdicts.items()]
    quoted = [
        f"{interval(*each.ratio)} for {_name(each, one)}"
        + ", which rests on the first month at liberty" * each.needs_first_month
        for each, _ in known[:_MOST_QUOTED]
    ]
    tags = "The tag type changed, so the later rate is corrected for that tag's extra loss."
    return [
        f"Within place {span}, total mortality (emigration included) {joined(found)}.",
        f"The later rate over the earlier, with its 95% interval, is {'; '.join(quoted)}.",
        tags * any(each.tag_loss for each, _ in known),
    ]


def _verdict(change: Change) -> int:
    """A place in ``_VERDICTS``."""
    if change.ratio.lower <= 1 <= change.ratio.upper:
        return 4
    return (change.ratio.upper < 1) + 2 * change.needs_first_month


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
