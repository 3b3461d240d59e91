"""Fit one model to a recovery matrix, and find which of its rates the design can identify."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from tagging.inference.profile import curvature
from tagging.inference.scoring import CountModel, linearise
from tagging.inference.selection import GoodnessOfFit, pearson
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.methods.tag_return.layout import Layout

#: Stands for a rate of zero, whose logarithm the likelihood could not take.
_ZERO = 1e-9
_HIGHEST_RATE = 10.0
#: The step over which the gradient is differenced for the Hessian, as a share of each rate.
_NUDGE = 1e-3
_COLUMNS = [
    "model",
    "method",
    "group",
    "parameter",
    "index",
    "year",
    "estimate",
    "standard_error",
    "status",
]


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A model's expected returns, as (cohort, fate, year), and how well they fit."""

    name: str
    layout: Layout
    expected: np.ndarray
    #: The parameters, or combinations of them, that the design identifies (K).
    n_parameters: int
    converged: bool

    def goodness_of_fit(self, minimum_expected: float = 2.0) -> GoodnessOfFit:
        """Pearson's χ², with the tags never seen again as one more cell of each cohort."""
        expected = self.layout.matrix.with_unseen(self.expected)
        return pearson(self.layout.observed, expected, self.n_parameters, minimum_expected)


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Fitted):
    """One model at its maximum. Standard errors here make no allowance for overdispersion."""

    candidate: Candidate
    #: The multinomial −log L, without its constant.
    nll: float
    #: One row a rate and period, whose ``year`` is all the years in it.
    rates: pd.DataFrame
    #: Each rate's mean over the years in which it is identifiable, in the same columns.
    means: pd.DataFrame

    @property
    def mean_rates(self) -> pd.Series:
        """The estimates of ``means`` by parameter; those of adults where the ages differ."""
        return self.means.groupby("parameter")["estimate"].first()


def fit(candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> ModelFit:
    """Maximise the likelihood within the rates' bounds."""
    layout = Layout(candidate, matrix, assumed)
    highest = 1.0 if layout.brownie else _HIGHEST_RATE
    model = layout.likelihood(layout.expected, layout.start, _ZERO, highest)
    found = model.fit(layout.observed, tolerance=1e-12)
    (point,) = found.estimates["values"]
    values = np.where(point <= _ZERO, 0, point)
    on_bound = np.isin(values, [0, highest]) & layout.used
    covariance = _covariance(model, layout, point, on_bound.any())

    def rate(weights: np.ndarray) -> tuple[float, float, str]:
        if np.isnan(layout.structure.errors(weights)):
            return np.nan, np.nan, "not-identifiable"
        status = "on-bound" if weights @ on_bound else "ok"
        return weights @ values, np.sqrt(weights @ covariance @ weights), status

    name = candidate.name
    rows, means = [], []
    for (group, symbol), weights in layout.rates.items():
        for run in runs(weights):
            years = matrix.years[run]
            period = "" if len(run) == len(weights) else span(years), years
            estimate, error, status = rate(weights[run[0]])
            rows.append((name, "mle", group, symbol, *period, estimate, error, status))
            if symbol == "Z":
                survival = np.exp(-estimate)
                rows.append((name, "mle", group, "S", *period, survival, survival * error, status))
        known = np.isfinite(layout.structure.errors(weights))
        if known.any():
            years, mean = matrix.years[known], rate(weights[known].mean(axis=0))
            means.append((name, "mean-over-years", group, symbol, span(years), years, *mean))
    return ModelFit(
        name,
        layout,
        expected=layout.expected(point[None])[0],
        n_parameters=layout.structure.rank,
        converged=found.converged[0],
        candidate=candidate,
        nll=found.nll[0] + matrix.released @ (np.log(matrix.released) - 1),
        rates=pd.DataFrame(rows, columns=_COLUMNS),
        means=pd.DataFrame(means, columns=_COLUMNS),
    )


def runs(weights: np.ndarray) -> list[list[int]]:
    """The runs of years in which a rate of ``Layout.rates`` is one and the same."""
    present = np.flatnonzero(~np.isnan(weights[:, 0])).tolist()
    return [list(run) for _, run in groupby(present, lambda year: weights[year].tobytes())]


def span(years: np.ndarray) -> str:
    return "-".join(map(str, sorted({years[0], years[-1]})))


def _covariance(model: CountModel, layout: Layout, point: np.ndarray, on_bound: bool) -> np.ndarray:
    """The inverse of the Hessian or, since that does not serve on a bound, of the information.

    A cohort of which every tag came back is on a bound too. A rate of zero has no sampling
    variance, so it is first raised until it accounts for one tag.
    """
    observed = layout.observed
    if on_bound or observed[:, -1].min() < 0.5:
        tags_per_unit = linearise(layout.cells, point)[1].sum(axis=1)
        raised = np.where((point <= _ZERO) & (tags_per_unit > 0), 1 / tags_per_unit.clip(2), point)
        (hessian,) = model.derivatives(raised[None], observed)[2]
    else:
        steps = _NUDGE * point
        above, below = (
            model.derivatives(point + np.diag(step), observed)[1] for step in (steps, -steps)
        )
        hessian = (above - below) / (2 * steps[:, None])
    return curvature(hessian).covariance
