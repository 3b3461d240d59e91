"""Overdispersion, QAICc and model averaging within a family of models."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.errors import InputError
from tagging.inference import selection
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.fit import NOT_IDENTIFIABLE, ON_BOUND, ModelFit, fit
from tagging.methods.tag_return.records import Assumptions, RecoveryMatrix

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
        """The largest model that converged and identifies both its rates in some year.

        It is not chosen by its fit, so its intervals escape the bias of selection and averaging.
        """
        return max(
            self.fits,
            key=lambda model: (
                model.converged,
                set(model.candidate.changes) <= set(model.means["parameter"]),
                model.n_parameters,
                model.name.count("(t)"),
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
        errors = rates["standard_error"]
        return _with_intervals(
            rates.assign(unadjusted_error=errors, standard_error=errors * np.sqrt(self.c_hat))
        )

    @cached_property
    def averaged(self) -> pd.DataFrame:
        """The rates by year, averaged by QAICc weight, with unconditional standard errors."""
        rates = pd.concat(
            self.rates(model).assign(weight=self.ranking.loc[model.name, "weight"])
            for model in self.fits
        )
        order = list(dict.fromkeys(rates["parameter"]))
        rows = []
        for (symbol, year), models in rates.groupby(["parameter", "year"]):
            known = models.dropna(subset="estimate")
            estimate, error, note = np.nan, np.nan, NOT_IDENTIFIABLE
            if known["weight"].sum() >= _LEAST_WEIGHT:
                estimate, error = map(
                    float,
                    selection.model_average(
                        known["estimate"], known["standard_error"], known["weight"]
                    ),
                )
                bound = known["weight"][known["note"] == ON_BOUND].sum()
                note = ON_BOUND if bound > known["weight"].sum() / 2 else ""
            rows.append((symbol, year, estimate, error, note))
        rows.sort(key=lambda row: order.index(row[0]))
        columns = ["parameter", "year", "estimate", "standard_error", "note"]
        return _with_intervals(pd.DataFrame(rows, columns=columns))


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


def _with_intervals(rates: pd.DataFrame) -> pd.DataFrame:
    """Wald intervals on the log scale.

    M is a difference, Z − F, whose error does not shrink as it nears zero; its interval is
    symmetric and cut at zero. So is that of any rate smaller than its standard error, for which
    the log scale would give an upper limit without meaning.
    """
    estimate, error = rates["estimate"].to_numpy(float), rates["standard_error"].to_numpy(float)
    margin = ndtri(0.975) * error * np.array([[-1], [1]])
    logarithmic = (rates["parameter"] != "M").to_numpy() & (estimate > error)
    relative = np.divide(margin, estimate, out=np.zeros_like(margin), where=logarithmic)
    limits = np.where(logarithmic, estimate * np.exp(relative), estimate + margin)
    lower, upper = limits.clip(0, np.where(rates["parameter"].isin(["S", "f", "f*"]), 1, np.inf))
    return rates.assign(lower=lower, upper=upper)
