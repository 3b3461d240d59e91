"""A plan carried out on simulated fish, and analysed as ``programme`` would analyse it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.methods.design.plan import Plan
from tagging.methods.programme import data, fit
from tagging.methods.programme.simulate import simulate
from tagging.methods.shedding.fit import PARAMETERS, fit_alike

_FIRST_YEAR = 2020


def carry_out(
    plan: Plan, rng: np.random.Generator, school: int = 1, change: float | None = None
) -> dict[str, float]:
    """The estimate of each of the plan's quantities; with a ``change`` in F, of its log ratio.

    Fish die or are caught in schools of ``school``.
    """
    design, rates = (plan.design, plan.rates) if change is None else plan.changed(change)
    fish = simulate(design, rates, rng, school=school, first_year=_FIRST_YEAR)
    end = pd.Timestamp(_FIRST_YEAR + plan.end - 1, 12, 31)
    counts = data.tally(fish, data.double_tags(fish), end, plan.options.mixing_days)
    if change is not None:
        counts = replace(counts, design=replace(counts.design, periods=design.periods))
        model = fit.estimate(counts, plan.known, "constant").models["constant"][0]
        return {"log ratio of F": float(np.log(model.value("F1") / model.value("F0")))}
    model = fit.estimate(counts, plan.known, plan.options.fishing).model
    names = {"reporting": model.likelihood.classes[0]}
    found = {name: model.value(names.get(name, name)) for name in plan.errors}
    if plan.double_share:
        found |= zip(PARAMETERS, fit_alike(counts.double_tags).values, strict=True)
    return found
