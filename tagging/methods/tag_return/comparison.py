"""Overdispersion, QAICc and model averaging within a family of models."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference import selection
from tagging.inference.intervals import wald
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.methods.tag_return.fit import ModelFit, fit

#: A rate is averaged only where the models that identify it hold this much of the weight.
_LEAST_WEIGHT = 0.5
_AVERAGED = [
    "group",
    "parameter",
    "index",
    "status",
    "estimate",
    "adjusted_error",
    "lower",
    "upper",
]


class Comparison:
    """The fitted models of one family, ranked by QAICc.

    Unless given, ĉ is χ²/df of the family's largest model that has degrees of freedom left, and
    at least 1. As in the R package fishmethods, QAICc counts ĉ as a parameter and takes the number
    of fish released as the sample size.
    """

    def __init__(
        self, family: str, fits: list[ModelFit], c_hat: float | None, minimum_expected: float
    ) -> None:
        self.family = family
        tests = {model: model.goodness_of_fit(minimum_expected) for model in fits}
        testable = [model for model in fits if tests[model].degrees_of_freedom > 0 and not c_hat]
        source = max(testable, key=lambda model: (model.n_parameters, -model.nll), default=None)
        #: The variance inflation factor in use, and the model it came from, if any.
        self.c_hat = max(tests[source].c_hat, 1.0) if source else c_hat or 1.0
        self.c_hat_from = source
        released = fits[0].layout.matrix.released.sum()

        def qaicc(model: ModelFit) -> float:
            return selection.qaicc(model.nll, model.n_parameters + 1, released, self.c_hat)

        self.fits = sorted(fits, key=qaicc)
        self.best = self.fits[0]
        if qaicc(self.best) == np.inf:
            raise InputError(
                f"{released:g} tags are too few for any of the {family} models asked for."
            )
        ranking = pd.DataFrame(
            {
                "model": model.name,
                "nll": model.nll,
                "n_parameters": model.n_parameters,
                "chi_square": tests[model].chi_square,
                "degrees_of_freedom": max(tests[model].degrees_of_freedom, 0),
                "p_value": tests[model].p_value,
                "qaicc": qaicc(model),
            }
            for model in self.fits
        )
        self.ranking = ranking.assign(weight=selection.weights(ranking.qaicc)).set_index("model")
        #: The largest model that converged and identifies each of its rates in some year. It is not
        #: chosen by its fit, so its intervals escape the bias of selection and averaging.
        self.headline = max(
            fits,
            key=lambda model: (
                model.converged,
                set(model.candidate.changes) <= set(model.means.parameter),
                model.n_parameters,
                model.name.count("t)"),
                model.name,
            ),
        )

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The headline's means and every model's rates, with errors and limits that allow for ĉ."""
        rates = pd.concat([self.headline.means, *(model.rates for model in self.fits)])
        error = rates.standard_error * np.sqrt(self.c_hat)
        lower, upper = np.transpose([*map(_limits, rates.parameter, rates.estimate, error)])
        weight = rates.model.map(self.ranking.weight)
        return rates.assign(adjusted_error=error, lower=lower, upper=upper, weight=weight)

    @cached_property
    def averaged(self) -> pd.DataFrame:
        """The rates by year, averaged over the models that identify them."""
        ages = ["adult", "young"] if self.best.layout.matrix.aged else ["all"]
        found = defaultdict(list)
        for rate in self.rates[self.rates.method == "mle"].itertuples():
            groups = ages if rate.group == "all" else [rate.group]
            for key in product(groups, [rate.parameter], rate.year):
                found[key].append(rate)
        return pd.DataFrame(
            [(*key, *self._average(found[key])) for key in sorted(found)], columns=_AVERAGED
        )

    def _average(self, rates: list[Any]) -> tuple[Any, ...]:
        """One rate's average by QAICc weight, with its unconditional standard error.

        That error takes the weights as known, so alone it misses a year that the simpler models
        smooth over. The interval is therefore widened to hold that of the largest model.
        """
        known = [rate for rate in rates if rate.status != "not-identifiable"]
        weight = sum(rate.weight for rate in known)
        if weight < _LEAST_WEIGHT:
            return "not-identifiable", *[np.nan] * 4
        columns = np.transpose(
            [(rate.estimate, rate.adjusted_error, rate.weight) for rate in known]
        )
        estimate, error = map(float, selection.model_average(*columns))
        lower, upper = _limits(known[0].parameter, estimate, error)
        for rate in known:
            if rate.model == self.headline.name:
                lower, upper = min(lower, rate.lower), max(upper, rate.upper)
        on_bound = sum(rate.weight for rate in known if rate.status == "on-bound")
        return "on-bound" if on_bound > weight / 2 else "ok", estimate, error, lower, upper


def compare(
    models: Sequence[Candidate],
    matrix: RecoveryMatrix,
    assumed: Assumptions,
    c_hat: float | None = None,
    minimum_expected: float = 2.0,
) -> dict[str, Comparison]:
    """Fit the models and rank them within each family."""
    families = defaultdict(list)
    for model in models:
        families[model.family].append(fit(model, matrix, assumed))
    return {name: Comparison(name, families[name], c_hat, minimum_expected) for name in families}


def _limits(symbol: str, estimate: float, error: float) -> np.ndarray:
    """Wald's limits on the log scale.

    M is a difference, Z − F, whose error does not shrink as it nears zero; its interval is
    symmetric and cut at zero. So is that of any rate smaller than its standard error, for which
    the log scale would give an upper limit without meaning.
    """
    limits = wald(estimate, error, "log" if symbol != "M" and estimate > error else "natural")
    return np.clip(limits[1:], 0, 1 if symbol in ("S", "f", "f*") else None)
