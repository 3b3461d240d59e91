"""``compare_fits``: several fits of the general model, ranked by QAICc."""

from collections.abc import Mapping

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
    models = {name: getattr(each, "details", None) for name, each in dict(fits).items()}
    if not models or not all(isinstance(each, Fit) for each in models.values()):
        raise InputError("compare_fits takes {name: a result of fit_returns}.")
    return ranked(models)  # type: ignore[arg-type]


def ranked(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The table of ``compare_fits``."""
    if not _alike(fits):
        every = [fit.model.counts for fit in fits.values()]
        variables = [name for counts in every for name in counts.options.variables]
        fits = {
            name: fitted(counts.records, counts.options, variables)
            for name, counts in zip(fits, every, strict=True)
        }
    if not _alike(fits):
        raise InputError(
            "These fits cannot be compared: they need the same data, likelihood, step, "
            "mixing_steps, max_steps, growth and length_classes."
        )
    best = min(fits.values(), key=lambda fit: fit.nll)
    c_hat, returns = best.overdispersion.c_hat, best.likelihood.observed.sum()
    table = pd.DataFrame({"model": list(fits), "nll": [fit.nll for fit in fits.values()]})
    table["K"] = [round(fit.effective.sum() + 1, 1) for fit in fits.values()]
    table["QAICc"] = [
        selection.qaicc(nll, parameters, returns, c_hat)
        for nll, parameters in zip(table["nll"], table["K"], strict=True)
    ]
    table["delta"] = table["QAICc"] - table["QAICc"].min()
    table["weight"] = selection.weights(table["QAICc"])
    table["c_hat"] = c_hat
    table["converged"] = [fit.converged for fit in fits.values()]
    return table.sort_values("QAICc", ignore_index=True)


def _alike(fits: Mapping[str, Fit]) -> bool:
    first, *others = (fit.likelihood for fit in fits.values())
    return all(
        each.family == first.family and np.array_equal(each.observed, first.observed)
        for each in others
    )
