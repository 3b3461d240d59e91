"""The search for a plan: the cheapest that reaches a target, or the best that a budget buys."""

import math
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar

from tagging.errors import InputError
from tagging.methods.design.options import FEWEST_FISH, QUANTITIES, Options
from tagging.methods.design.plan import Plan
from tagging.text import figures

#: The shares searched. Each kind of tag stays common enough to estimate what it is there for.
_SHARES = {"double_share": (0.05, 1.0), "reward_share": (0.02, 0.9)}
#: Where the search starts.
_FIRST_SHARES = {"double_share": 0.5, "reward_share": 0.2}
_FIRST_FISH = 2000
_shortfall = attrgetter("shortfall")


class Search(NamedTuple):
    """The chosen plan, among the best for each number of years."""

    #: "target", "budget" or "fish": what decided the number of fish.
    goal: str
    best: Plan
    plans: list[Plan]


def search(rates: dict[str, float], options: Options) -> Search:
    """Choose whatever the options leave open."""
    shares = _FIRST_SHARES | ({"reward_share": 0.0} if "reporting_sd" in rates else {})
    shares |= {name: given for name in shares if (given := getattr(options, name)) is not None}
    each_years = [options.years] if options.years else range(1, options.most_years + 1)
    starts = [Plan(rates, options, options.fish or _FIRST_FISH, n, **shares) for n in each_years]
    starts = [plan for plan in starts if plan.end > (options.change_after or 0)] or starts
    _check_estimable(starts[0])

    if options.fish:
        plans = [_tuned(plan, _waste) for plan in starts]
        return Search("fish", min(plans, key=_waste), plans)
    if options.budget is not None and not options.target_cv:
        return _within(options.budget, starts)

    # The shares are those that do best for about the right cost.
    plans = [_enough(_best_for(rough.cost, rough)) for rough in map(_enough, starts)]
    reached = [plan for plan in plans if plan.shortfall <= 1]
    if not reached:
        raise InputError(_out_of_reach(min(plans, key=_shortfall)))
    best = min(reached, key=attrgetter("cost"))
    if options.budget is not None and best.cost > options.budget:
        raise InputError(
            f"The target cannot be reached within the budget: it costs {best.cost:,.0f}, and "
            f"{options.budget:,.0f} buys {_worst(_within(options.budget, starts).best)}. Raise "
            "budget, or leave out target_cv for the best plan that the budget buys."
        )
    return Search("target", best, reached)


def _waste(plan: Plan) -> float:
    """Precision is bought in proportion to cost / CV², so the product rates a plan's value."""
    return plan.cost * plan.shortfall**2


def _worst(plan: Plan) -> str:
    name = plan.furthest
    return f"a CV of {figures(plan.cv[name])} for {QUANTITIES[name]}, not {plan.targets[name]:g}"


def _check_estimable(plan: Plan) -> None:
    for name in plan.targets - plan.cv.keys():
        if name in plan.errors:
            reason = "it is assumed to be zero, and so has no CV. Give shedding_rate"
        elif name in ("alpha", "lambda"):
            reason = "it needs double tags. Raise double_share"
        elif "reporting_sd" in plan.rates:
            reason = "reporting_sd says that it is known from elsewhere. Leave that out"
        else:
            reason = (
                "with no high rewards the reporting rate is unknown, and only Z can be estimated. "
                "Raise reward_share, or give reporting_sd if the rate is known from elsewhere"
            )
        raise InputError(f"No number of fish reaches the target for {QUANTITIES[name]}: {reason}.")


def _out_of_reach(plan: Plan) -> str:
    endless = replace(plan, fish=1e10)
    if plan.rates.get("reporting_sd") and endless.shortfall > 1:
        return (
            f"No number of fish reaches the target: the uncertainty of the reporting rate alone "
            f"leaves {_worst(endless)}. Leave out reporting_sd, so that the study "
            "estimates the rate from high rewards."
        )
    return (
        f"The target cannot be reached with most_fish, {plan.fish:,.0f}: they give at best "
        f"{_worst(plan)}. Raise target_cv, most_fish or follow_up_years."
    )


def _tuned(plan: Plan, loss: Callable[[Plan], float]) -> Plan:
    """The best of each free share in turn, to the nearest per cent; twice if there are two."""
    free = [name for name in _SHARES if getattr(plan, name) and not getattr(plan.options, name)]
    for name in free + free[:-1]:
        found = minimize_scalar(
            lambda share: loss(replace(plan, **{name: share})),  # noqa: B023
            bounds=_SHARES[name],
            options={"xatol": 0.005},
        )
        plan = replace(plan, **{name: round(found.x, 2)})
    return plan


def _spending(budget: float, plan: Plan) -> Plan:
    fish = plan.fish * (budget - plan.fixed_cost) / (plan.cost - plan.fixed_cost)
    return replace(plan, fish=min(max(fish, 1), plan.options.most_fish))


def _best_for(budget: float, plan: Plan) -> Plan:
    return _spending(budget, _tuned(plan, lambda each: _spending(budget, each).shortfall))


def _within(budget: float, starts: list[Plan]) -> Search:
    smallest = [replace(plan, fish=FEWEST_FISH) for plan in starts]
    if smallest[0].cost > budget:
        raise InputError(
            f"A budget of {budget:,.0f} buys no study: {FEWEST_FISH} fish cost "
            f"{smallest[0].cost:,.0f}, of which {smallest[0].fixed_cost:,.0f} is fixed "
            "(cost_per_release and cost_per_year)."
        )
    plans = [_best_for(budget, plan) for plan in smallest if plan.cost <= budget]
    plans = [replace(plan, fish=int(plan.fish)) for plan in plans]
    return Search("budget", min(plans, key=_shortfall), plans)


def _enough(plan: Plan) -> Plan:
    """The fewest fish that reach the targets, to three figures; or the most allowed."""

    def excess(fish: float) -> float:
        """Nearly a straight line, since a variance falls as one over the number of fish."""
        return 1 - replace(plan, fish=fish).shortfall ** -2

    most = plan.options.most_fish
    if excess(FEWEST_FISH) <= 0:
        return replace(plan, fish=FEWEST_FISH)
    fish = brentq(excess, FEWEST_FISH, most) if excess(most) <= 0 else most
    step = 10 ** max(int(math.log10(fish)) - 2, 0)
    return replace(plan, fish=min(math.ceil(fish / step) * step, most))
