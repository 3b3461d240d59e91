"""What the comparison within place comes to, in words."""

from tagging.methods.multispecies.checks import MOST_LISTED
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.verdicts import Verdict, direction
from tagging.methods.multispecies.within import Within
from tagging.text import interval, joined

_MOST_QUOTED = 3
#: By direction: the words for a sound estimate, and for one in doubt.
_CHANGES = {
    1: ("rose", "may have risen"),
    -1: ("fell", "may have fallen"),
    0: ("showed no clear change", "showed no clear change"),
}
_DOUBTS = {
    "Returns": "it rests on few returns",
    "Mixing": "it rests on the first month at liberty",
    "Fit": "the model fits the returns poorly",
}


def sentences(within: Within) -> list[str]:
    """The changes between periods, or the levels if there is one period."""
    changes = within.changes
    known = [verdict for verdict in changes or within.levels if verdict.known]
    statement = (
        "the later rate is {} times the earlier" if changes else "total mortality is {} per year"
    )
    figures = [_figure(statement, verdict) for verdict in known[:_MOST_QUOTED]]
    if not changes:
        return [
            *(figures or ["These returns do not fix total mortality to within a factor of ten."]),
            "No species was tagged in two periods, so there is no change to estimate.",
        ]
    if not known:
        obstacle = min(change.obstacle or "the returns fix it too loosely" for change in changes)
        return [f"These data cannot say whether total mortality changed: {obstacle}."]
    names: dict[str, list[str]] = {}
    for verdict in known:
        words = _CHANGES[direction(verdict.found)][bool(verdict.troubles)]
        names.setdefault(words, []).append(verdict.name)
    listed = joined(f"{words} for {joined(fish, MOST_LISTED)}" for words, fish in names.items())
    first = f"Since the first period of tagging, total mortality {listed}."
    if unknown := [change.name for change in changes if not change.known]:
        first += f" For {joined(unknown, MOST_LISTED)} the returns cannot tell."
    answer = [
        first,
        *figures,
        "Only places tagged in both periods are compared, and the rates include emigration.",
    ]
    if any(change.tag_loss for change in changes):
        answer.append(
            "The tag type changed, so the later rate is corrected for that tag's extra loss."
        )
    return answer


def _figure(statement: str, verdict: Verdict) -> str:
    text = f"For {verdict.name} {statement.format(interval(*verdict.found))}"
    doubts = joined(_DOUBTS[name] for name in verdict.troubles)
    return f"{text}, but {doubts}." if doubts else f"{text}."


def methods(options: Options, comparison: Comparison) -> list[str]:
    """The models and settings that were used, for a paper."""
    return [
        "The tag-attrition model ([Kleiber et al.](cite:kleiber1987)) was fitted to each species "
        f"in each place, with multinomial returns over {comparison.counts.steps} months at "
        f"liberty, of which the first {options.unmixed} were left out. Total mortality was "
        "averaged with that at half and at twice this horizon, where the records allowed. "
        "Its ratio between periods has Fieller's interval, widened for overdispersion.",
        f"Models {joined(comparison.fits)}, which share rates between strata ([Gaertner, Bard and "
        "Hallier](cite:multispecies)), were averaged by QAICc ([Burnham and Anderson]"
        f"(cite:burnham2002)), with ĉ = {comparison.c_hat:.1f} and n = {comparison.sample_size}.",
    ]
