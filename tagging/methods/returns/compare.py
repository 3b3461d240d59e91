"""``compare_fits``: several fits of the general model, ranked by QAICc."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference import selection
from tagging.methods.result import Result
from tagging.methods.returns.fit import Fit, fitted


def compare_fits(fits: Mapping[str, Result]) -> pd.DataFrame:
    """Rank results of ``fit_returns`` by QAICc, given as ``{name: result}``.

    Likelihoods can be compared only on the same counts, so models that group the fish differently
    are fitted again on the finest grouping among them. ĉ is that of the model that fits best. K is
    the effective number of parameters, plus one for overdispersion, and n the returns fitted.
    """
    models: dict[str, Any] = {}
    with suppress(TypeError):
        models = {name: getattr(each, "details", None) for name, each in dict(fits).items()}
    if not models or not all(isinstance(each, Fit) for each in models.values()):
        raise InputError("compare_fits takes {name: a result of fit_returns}.")
    found = list(models.values())
    if not _alike(found):
        variables = [name for fit in found for name in fit.options.variables]
        by_fleet = any(fit.options.reporting_by_fleet for fit in found)
        found = [_regrouped(fit, variables, by_fleet) for fit in found]
    if not _alike(found):
        raise InputError(
            "These fits cannot be compared: they need the same data, likelihood, step, "
            "mixing_steps, max_steps, growth and length_classes; and if multinomial, the same "
            "mixing. A fit with movement can be compared only with others that allow the moves."
        )
    best = min(found, key=lambda fit: fit.nll)
    c_hat = best.overdispersion.c_hat
    rows = []
    for name, fit in zip(models, found, strict=True):
        parameters = round(fit.effective.sum() + 1, 1)
        qaicc = selection.qaicc(fit.nll, parameters, best.likelihood.observed.sum(), c_hat)
        rows.append((name, fit.nll, parameters, qaicc))
    table = pd.DataFrame(rows, columns=["model", "nll", "K", "QAICc"])
    table["delta"] = table["QAICc"] - table["QAICc"].min()
    table["weight"] = selection.weights(table["QAICc"])
    table["c_hat"] = c_hat
    table["converged"] = [fit.converged for fit in found]
    return table.sort_values("QAICc", ignore_index=True)


def _regrouped(fit: Fit, variables: list[str], by_fleet: bool) -> Fit:
    """A fit to finer counts. If reporting is ``by_fleet`` in any model, all have fleets' shares."""
    options, records = fit.options, fit.counts.records
    known = "fishing_mortality" not in options.formulas
    if by_fleet or (known and "fleet" in variables):
        options = options.with_shares_of_fleets(records.effort)
    return fitted(records, options, variables)


def _alike(found: list[Fit]) -> bool:
    first, *others = (fit.likelihood for fit in found)
    return all(
        each.family == first.family
        and np.array_equal(each.observed, first.observed)
        and np.allclose(each.released, first.released)
        for each in others
    )
