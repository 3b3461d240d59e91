"""A plan's rows of ``estimates.csv``, and its tables."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.inference.intervals import quantile
from tagging.methods.design.data import Guesses
from tagging.methods.design.options import QUANTITIES
from tagging.methods.design.plan import Plan
from tagging.methods.estimates import Estimate, of_values
from tagging.resources import DATA

NAMES = {
    "fish": "Fish to tag",
    "double_tagged": "Of them, with two tags",
    "rewarded": "Of them, with the high reward",
    "years": "Years with a release",
    "cost": "Expected cost",
    "returns": "Expected returns",
    "power": "Power to see the change in F",
    **{f"cv_{name}": f"Expected CV of {word}" for name, word in QUANTITIES.items()},
    **{f"se_{name}": f"Expected standard error of {word}" for name, word in QUANTITIES.items()},
}
_SCALES = np.geomspace(1 / 8, 4, 11)
_WRONG = [
    ("F is half", "fishing_mortality", 0.5),
    ("M is half", "natural_mortality", 0.5),
    ("M is double", "natural_mortality", 2),
    ("Reporting is half", "reporting", 0.5),
    ("Shedding is twice as fast", "shedding_rate", 2),
    ("Overdispersion is double", "overdispersion", 2),
]


def estimates(plan: Plan, species: str) -> list[Estimate]:
    """The chosen plan's figures are the preferred rows."""
    figures = {
        "fish": plan.fish,
        "double_tagged": round(plan.fish * plan.double_share),
        "rewarded": round(plan.fish * plan.reward_share),
        "years": plan.years,
        "cost": plan.cost,
        "returns": plan.returns.sum(),
        **{f"cv_{name}": cv for name, cv in plan.cv.items()},
        "power": plan.power(),
    }
    errors = {f"se_{name}": error for name, (_, error) in plan.errors.items()}
    key = species, "plan", "expected-information"
    return of_values(figures, *key, preferred=True) + of_values(errors, *key)


def assumptions(guesses: Guesses) -> pd.DataFrame:
    table = pd.DataFrame({"Assumed": guesses.values, "Source": guesses.sources})
    return table.dropna().rename_axis("Parameter")


def costs(plan: Plan) -> pd.DataFrame:
    rows = [*plan.costs.items(), ("In all", plan.cost)]
    return pd.DataFrame(rows, columns=["Item", "Cost"]).round()


def _row(plan: Plan, names: Iterable[str]) -> dict[str, float]:
    shown = {f"CV of {QUANTITIES[name]}": plan.cv[name] for name in names}
    return {"Fish": round(plan.fish), "Cost": round(plan.cost), **shown, "Power": plan.power()}


def by_years(plans: list[Plan]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Years": plan.years,
            "Two tags (%)": round(100 * plan.double_share),
            "High reward (%)": round(100 * plan.reward_share),
            **_row(plan, plan.targets),
        }
        for plan in plans
    )


def curves(plan: Plan) -> pd.DataFrame:
    """The plan with fewer fish and with more."""
    return pd.DataFrame(_row(replace(plan, fish=fish), plan.cv) for fish in plan.fish * _SCALES)


def power(plan: Plan) -> pd.DataFrame:
    changes = sorted({-0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1.0, plan.options.change})
    return pd.DataFrame(
        {"Change in F": f"{100 * change:+g}%", "Power": plan.power(change)} for change in changes
    )


def wrong_guesses(plan: Plan) -> pd.DataFrame:
    """The plan, if one rate at a time is worse than was assumed."""
    rows = []
    for case, name, factor in _WRONG:
        other = replace(plan, rates=plan.rates | {name: plan.rates[name] * factor})
        rows.append({"If": case, **_row(other, plan.targets)})
    return pd.DataFrame(rows).drop(columns="Fish")


def promise() -> pd.DataFrame:
    """From the stored calibration, whose intervals are ±1.96 times the promised standard error."""
    stored = pd.read_csv(DATA / "calibration" / "design.csv")
    scatter = stored.bias_standard_error * np.sqrt(stored.data_sets)
    promised = stored.median_width / (2 * quantile())
    return pd.DataFrame(
        {
            "Case": stored.estimator.str.removeprefix("preferred, "),
            "Quantity": stored.parameter,
            "Promised CV": promised / stored.truth.abs(),
            "CV found": scatter / stored.truth.abs(),
            "Ratio": scatter / promised,
        }
    )
