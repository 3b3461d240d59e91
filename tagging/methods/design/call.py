"""``plan_study``."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from tagging.methods import earlier
from tagging.methods.design import tables
from tagging.methods.design.checks import checks, of_earlier
from tagging.methods.design.data import NOTHING, USUAL, Guesses, guesses
from tagging.methods.design.fit import Search, search
from tagging.methods.design.options import QUANTITIES, Options
from tagging.methods.options import documented
from tagging.methods.result import Plot, Result, Table
from tagging.text import figures, joined

_MERITS = {
    "target": "It is the cheapest plan that reaches the target, at a cost of",
    "budget": "It is the most precise plan within the budget, at a cost of",
    "fish": "It should cost",
}


class _Report(Result):
    """A plan's figures are expectations, and have no intervals."""

    def _headline(self) -> pd.DataFrame:
        rows = super()._headline().rename(columns={"Estimate (95% interval)": "Value"})
        return rows.replace({"Value": {"0.00": "0"}}).loc[:, (rows != "ok").any()]


def plan_study(data: Any = None, **keywords: Any) -> Result:
    """How many fish to tag, double-tag and put a high reward on, and for how many years.

    It gives the cheapest plan that reaches ``target_cv``, the most precise one within ``budget``,
    or the precision of a given number of ``fish``; and the power to see a ``change`` in F. A target
    that cannot be reached raises ``InputError`` with the reason. Every figure is an expectation,
    for fish that form one pool, if the assumed rates are true.

    ``data`` is optional: an earlier result or run folder of ``programme``, or data for it to fit.
    Its rates replace the default guesses, and keywords replace both.

    >>> import tagging
    >>> plan = tagging.plan_study(natural_mortality=0.5, target_cv={"F": 0.1}, years=2)
    >>> round(plan.estimate("cv_F").estimate, 2)
    0.1
    """
    options = Options.of(keywords, "plan_study")
    if getattr(data, "tables", None) == {}:
        data = None
    assumed = guesses(data, options)
    found = search(assumed.values, options)
    plan = found.best
    checked = [*checks(plan)]
    if data is not None:
        checked.append(of_earlier(assumed))
    return _Report(
        "Study plan",
        _answer(found, assumed),
        tables.estimates(plan, assumed.species),
        [*checked, *earlier.checks(options, [assumed.species])],
        {
            "precision": Plot.of(
                "design",
                "against_cost",
                "Expected precision and power against cost, as the number of fish changes. The "
                "upright line marks the plan.",
                found,
            ),
            "assumptions": Table(tables.assumptions(assumed), "The rates that are assumed."),
            "costs": Table(tables.costs(plan), "Expected costs."),
            "years": Table(
                partial(tables.by_years, found.plans),
                "The best plan for each number of years with a release.",
            ),
            "curves": Table(
                partial(tables.curves, plan), "The plan with fewer fish and with more."
            ),
            "power": Table(
                partial(tables.power, plan),
                f"Expected power to see a step in F at the end of year {plan.change_after:g}.",
                2,
            ),
            "wrong-guesses": Table(
                partial(tables.wrong_guesses, plan),
                "What the plan would give if one guess is wrong.",
            ),
            "promise": Table(
                tables.promise,
                "Promised precision against the scatter of estimates from simulated data.",
                of_data=False,
            ),
        },
        names=tables.NAMES,
        summary={"parameter": [name for name in tables.NAMES if name != "years"]},
        methods=[
            "Precision is that of the expected information in the monthly returns of one pool of "
            "fish, under the rates in the table of assumptions. Double tags measure shedding, and "
            "high rewards, which are all taken to be claimed, measure reporting. Power is that of "
            "a two-sided test at 5%."
        ],
        details=plan,
    )._take([], replace(NOTHING, simulated=assumed.simulated))


def _answer(found: Search, assumed: Guesses) -> Iterator[str]:
    plan = found.best
    reached = joined(f"{figures(plan.cv[name])} for {QUANTITIES[name]}" for name in plan.targets)
    when = f"over {plan.years} years" if plan.years > 1 else "in one release"
    yield (
        f"Tag {plan.fish:,.0f} fish {when}, {plan.double_share:.0%} with two tags and "
        f"{plan.reward_share:.0%} with the high reward, for an expected CV of {reached}."
    )
    change = plan.options.change
    yield (
        f"{_MERITS[found.goal]} {plan.cost:,.0f} with tags collected until the end of year "
        f"{plan.end}, and has {plan.power():.0%} power to see F {'fall' if change < 0 else 'rise'} "
        f"by {100 * abs(change):g}% after year {plan.change_after:g}."
    )
    rates = "default guesses" if set(assumed.sources.values()) == {USUAL} else "assumed rates"
    fishing = "fitted by year" if plan.by_year else "taken as constant"
    yield f"These are expectations under the {rates}, with F {fishing}."
    if assumed.sources["overdispersion"] == USUAL:
        yield "Fish that school need more tags: set overdispersion."


documented(plan_study, Options, plan_study.__doc__ or "")
