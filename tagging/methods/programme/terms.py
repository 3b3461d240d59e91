"""Which terms the model of mortality used, and what each did to M and F."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.methods.returns.fit import Fit
from tagging.methods.returns.quantities import Quantity
from tagging.text import joined

_LENGTHS = {"length", "release_length"}
#: Each term's words, with its rate and the variables that mark it. The first that matches counts.
TERMS = {
    "areas and movement": ("fishing_mortality", {"area"}),
    "selectivity by length": ("fishing_mortality", _LENGTHS),
    "M by length": ("natural_mortality", _LENGTHS),
    "F that changes with time": ("fishing_mortality", {"date", "year", "season"}),
    "slow mixing": ("excess", {"at_liberty"}),
    "reporting that changes with time": ("reporting", {"year"}),
}
#: A smaller change is not worth a mention in the answer.
_NOTABLE = 0.05


def effects(fit: Fit, means: list[Quantity], by_taggers: bool) -> pd.DataFrame:
    """The relative change in each mean that each term makes, with the others kept in the model.

    It is read from the curvature at the fit, by setting the term's coefficients to 0.
    """
    values = np.array([each.value for each in means])
    gradients = np.array([each.gradient for each in means])
    penalties = fit.model.penalties
    sizes = fit.state.coefficients + [each.mean for each in penalties] @ fit.model.in_penalty
    left = fit.model.in_penalty.copy()
    changes = {}
    for words, (rate, marks) in TERMS.items():
        marked = [each.rate == rate and not marks.isdisjoint(each.variables) for each in penalties]
        own = left[marked].any(axis=0)
        left[marked] = False
        if own.any():
            pull = np.linalg.solve(fit.covariance[np.ix_(own, own)], sizes[own])
            change = gradients @ fit.covariance[:, own] @ pull / values
            changes[words] = np.expm1(np.clip(change, -9, 9))
    if by_taggers:
        # Fish that died of tagging would otherwise pass for fish that escaped capture.
        hidden = values[1] * (1 - float(fit.options.tagging_survival))
        changes["taggers and condition"] = values / (values + np.array([hidden, -hidden, 0])) - 1
    table = pd.DataFrame(changes, [each.parameter for each in means]).T
    return table[["Z"] if fit.options.reporting is None else ["M", "F"]]


def in_words(changes: pd.DataFrame, late: bool) -> Iterator[str]:
    """The terms that were used, and the changes that the notable ones made."""
    others = ["late dates", "schools"] if late else ["schools"]
    yield f"The model allows for: {'; '.join([*changes.index, *others])}."
    for term, row in changes[changes.abs().max(axis=1) >= _NOTABLE].iterrows():
        moved = joined(f"{name} by {change:+.0%}".replace("-", "−") for name, change in row.items())
        yield f"Allowing for {term} changed {moved}."
