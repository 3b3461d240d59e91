"""The free-F fit again, with the returns cut off earlier and later."""

from collections.abc import Sequence

from tagging.errors import InputError
from tagging.methods.attrition.fit import AttritionFit, fit
from tagging.methods.attrition.returns import DEFAULT_MAX_STEPS, tabulate


def refit(free: AttritionFit, factors: Sequence[float] = (0.5, 0.75, 1.5, 2)) -> list[AttritionFit]:
    """Fits at multiples of the horizon and at the last return, where the same types have data."""
    returns = free.returns
    last = int(returns.fish.step.max()) + 1
    wanted = {min(round(returns.steps * factor), last) for factor in factors} | {last}
    fits = [free]
    for steps in wanted - {returns.steps}:
        if steps > max(returns.steps, DEFAULT_MAX_STEPS):
            continue
        horizon = steps * returns.step_months
        try:
            cut = tabulate(returns.fish, returns.step_months, horizon, returns.tag_types[0])
        except InputError:
            continue
        if cut.tag_types == returns.tag_types:
            fits.append(fit(cut))
    return sorted(fits, key=lambda each: each.returns.steps)
