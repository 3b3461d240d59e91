"""Whether a plan's promise can be relied on."""

from collections.abc import Iterator

from tagging.methods.checks import Check, enough, remark
from tagging.methods.design.data import HALF_Z, USUAL, Guesses
from tagging.methods.design.options import QUANTITIES
from tagging.methods.design.plan import Plan
from tagging.text import figures, joined

#: Beyond this CV an estimate is skewed or often on a bound, and its scatter is not as promised.
_ROUGH = 0.5
#: With fewer than these, the expected information is a rough guide.
_FEW_RETURNS = 100
_FEW_REWARDED = 20
_FEW_SHED = 10


def checks(plan: Plan) -> Iterator[Check]:
    advice = "With so few, the expected precision is rough: plan for more fish."
    yield enough(plan.returns.sum(), _FEW_RETURNS, "returns are expected", advice, "Returns")
    if plan.by_reward:
        yield enough(
            plan.returns[1],
            _FEW_REWARDED,
            "high-reward returns are expected",
            advice,
            "High rewards",
            parameter=["cv_reporting", "cv_M", "cv_F"],
        )
    if plan.double_share:
        yield enough(
            plan.one_tag_returns,
            _FEW_SHED,
            "double-tagged fish are expected back with one tag",
            advice,
            "Double tags",
            parameter=["cv_alpha", "cv_lambda"],
        )
    else:
        yield remark(
            "Double tags",
            "With no double tags, the precision takes the assumed shedding as exact. "
            "Leave double_share to be chosen.",
        )
    if rough := {f"cv_{name}": QUANTITIES[name] for name, cv in plan.cv.items() if cv > _ROUGH}:
        yield Check(
            "Precision",
            False,
            f"The study would say little of {joined(rough.values())}.",
            "Name it in target_cv if it matters.",
            "few-tags",
            {"parameter": list(rough)},
        )
    if "F" not in plan.errors:
        yield remark(
            "Reporting",
            "With no high rewards the study cannot tell M from F. "
            "Raise reward_share, or give reporting_sd.",
        )
    if plan.options.target_cv:
        yield Check(
            "Target",
            plan.shortfall <= 1,
            f"The CV furthest from its target is {figures(plan.shortfall, 3)} times it.",
            "Leave out fish, to have the number chosen.",
        )


def of_earlier(guesses: Guesses) -> Check:
    """Whether an earlier result gave every rate that one can."""
    lacking = joined(
        f"{name} = {guesses.values[name]:.3g}"
        for name, source in guesses.sources.items()
        if source in (USUAL, HALF_Z) and name != "tagging_survival"
    )
    figure = "It gave every rate that was not set."
    if lacking:
        figure = f"It lacks some rates, so the plan assumes {lacking}."
    return Check("Earlier result", not lacking, figure, "Give your own guesses as parameters.")
