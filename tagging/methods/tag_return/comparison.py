"""Overdispersion, QAICc and model averaging within a family of models."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.errors import InputError
from tagging.inference import selection
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.methods.tag_return.fit import ModelFit, fit

#: A rate is averaged only where the models that identify it hold this much of the weight.
_LEAST_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fitted models of one family, the best first."""

    family: str
    fits: list[ModelFit]
    #: The variance inflation factor in use, and the model it came from, if any.
    c_hat: float
    c_hat_from: ModelFit | None
    #: By model: nll, n_parameters, chi_square, degrees_of_freedom, p_value, qaicc and weight.
    ranking: pd.DataFrame

    @property
    def best(self) -> ModelFit:
        return self.fits[0]

    @property
    def headline(self) -> ModelFit:
        """The largest model that converged and identifies each of its rates in some year.

        It is not chosen by its fit, so its intervals escape the bias of selection and averaging.
        """
        return max(
            self.fits,
            key=lambda model: (
                model.converged,
                set(model.candidate.changes) <= set(model.means["parameter"]),
                model.n_parameters,
                model.name.count("t)"),
                model.name,
            ),
        )

    def rates(self, model: ModelFit) -> pd.DataFrame:
        """A model's rates by year, with standard errors and 95% intervals that allow for ĉ."""
        return self._inflated(model.rates)

    def means(self, model: ModelFit) -> pd.DataFrame:
        """The same for each rate's mean over the years."""
        return self._inflated(model.means)

    def _inflated(self, rates: pd.DataFrame) -> pd.DataFrame:
        columns = {name: column.to_numpy() for name, column in rates.items()}
        errors = columns["unadjusted_error"] = columns["standard_error"].astype(float)
        return _with_intervals(columns | {"standard_error": errors * np.sqrt(self.c_hat)})

    @cached_property
    def averaged(self) -> pd.DataFrame:
        """The rates by year, averaged by QAICc weight, with unconditional standard errors."""
        found = defaultdict(list)
        for model, weight in zip(self.fits, self.ranking["weight"], strict=True):
            for rate in model.rates.itertuples():
                groups = ["all"] if model.matrix.young is None else ["adult", "young"]
                for group in groups if rate.group == "all" else [rate.group]:
                    values = rate.estimate, rate.standard_error, rate.status == "on-bound", weight
                    found[group, rate.parameter, rate.year].append(values)
        rows: list[tuple[Any, ...]] = []
        for key, models in found.items():
            known = np.array(models)[~np.isnan(models).any(axis=1)]
            estimates, errors, bound, weights = known.T
            if weights.sum() < _LEAST_WEIGHT:
                rows.append((*key, np.nan, np.nan, "not-identifiable"))
                continue
            average = selection.model_average(estimates, errors * np.sqrt(self.c_hat), weights)
            status = "on-bound" if weights @ bound > weights.sum() / 2 else "ok"
            rows.append((*key, *map(float, average), status))
        order = [row[:2] for row in rows]
        rows.sort(key=lambda row: (order.index(row[:2]), row[2]))
        columns = ["group", "parameter", "year", "estimate", "standard_error", "status"]
        return _with_intervals(
            dict(zip(columns, map(np.array, zip(*rows, strict=True)), strict=True))
        )


def compare(
    models: Sequence[Candidate],
    matrix: RecoveryMatrix,
    assumed: Assumptions,
    c_hat: float | None = None,
    minimum_expected: float = 2.0,
) -> dict[str, Comparison]:
    """Fit the models and rank them within each family.

    Unless given, ĉ is χ²/df of the family's largest model that has degrees of freedom left, and
    at least 1. As in the R package fishmethods, QAICc counts ĉ as a parameter and takes the number
    of fish released as the sample size.
    """
    families: dict[str, list[ModelFit]] = {}
    for model in models:
        families.setdefault(model.family, []).append(fit(model, matrix, assumed))
    return {name: _rank(name, fits, c_hat, minimum_expected) for name, fits in families.items()}


def _rank(
    family: str, fits: list[ModelFit], c_hat: float | None, minimum_expected: float
) -> Comparison:
    tests = {model.name: model.goodness_of_fit(minimum_expected) for model in fits}
    source = None
    if c_hat is None:
        testable = [model for model in fits if tests[model.name].degrees_of_freedom > 0]
        source = max(testable, key=lambda model: (model.n_parameters, -model.nll), default=None)
        c_hat = max(tests[source.name].c_hat, 1.0) if source else 1.0
    released = fits[0].matrix.released.sum()
    ranking = pd.DataFrame(
        {
            "nll": model.nll,
            "n_parameters": model.n_parameters,
            "chi_square": tests[model.name].chi_square,
            "degrees_of_freedom": max(tests[model.name].degrees_of_freedom, 0),
            "p_value": tests[model.name].p_value,
            "qaicc": selection.qaicc(model.nll, model.n_parameters + 1, released, c_hat),
        }
        for model in fits
    ).set_axis(list(tests))
    if not np.isfinite(ranking["qaicc"]).any():
        raise InputError(f"{released:g} tags are too few for any of the {family} models asked for.")
    ranking = ranking.assign(weight=selection.weights(ranking["qaicc"]))
    ranking = ranking.sort_values("qaicc", kind="stable")
    ordered = sorted(fits, key=lambda model: ranking.index.get_loc(model.name))
    return Comparison(family, ordered, c_hat, source, ranking)


def _with_intervals(rates: dict[Any, np.ndarray]) -> pd.DataFrame:
    """Wald intervals on the log scale.

    M is a difference, Z − F, whose error does not shrink as it nears zero; its interval is
    symmetric and cut at zero. So is that of any rate smaller than its standard error, for which
    the log scale would give an upper limit without meaning.
    """
    estimate, error = rates["estimate"].astype(float), rates["standard_error"]
    margin = ndtri(0.975) * error * np.array([[-1], [1]])
    logarithmic = (rates["parameter"] != "M") & (estimate > error)
    relative = np.divide(margin, estimate, out=np.zeros_like(margin), where=logarithmic)
    limits = np.where(logarithmic, estimate * np.exp(relative), estimate + margin)
    lower, upper = limits.clip(0, [1 if name[0] in "Sf" else np.inf for name in rates["parameter"]])
    return pd.DataFrame(rates | {"lower": lower, "upper": upper})
