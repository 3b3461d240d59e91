"""Fit one model to a recovery matrix, and find which of its rates the design can identify."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from tagging.inference.selection import GoodnessOfFit, pearson
from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.methods.tag_return.layout import ZERO, Layout


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A model's expected returns, as (cohort, fate, year), and how well they fit."""

    name: str
    matrix: RecoveryMatrix
    expected: np.ndarray
    #: The parameters, or combinations of them, that the design identifies (K).
    n_parameters: int

    @property
    def observed(self) -> np.ndarray:
        return self.matrix.returns[:, : self.expected.shape[1]]

    def goodness_of_fit(self, minimum_expected: float = 2.0) -> GoodnessOfFit:
        """Pearson's χ², with the tags never seen again as one more cell of each cohort."""

        def rows(cells: np.ndarray) -> list[np.ndarray]:
            unseen = np.maximum(self.matrix.released - cells.sum(axis=(1, 2)), 0)
            return [
                np.append(row[:, live], rest)
                for row, live, rest in zip(cells, self.matrix.at_large, unseen, strict=True)
            ]

        observed, expected = rows(self.observed), rows(self.expected)
        return pearson(observed, expected, self.n_parameters, minimum_expected)


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Fitted):
    """One model at its maximum. Standard errors here make no allowance for overdispersion."""

    candidate: Candidate
    nll: float
    converged: bool
    #: One row a rate and year: group, parameter, period, estimate, standard_error, status, year.
    rates: pd.DataFrame
    #: Each rate's mean over the years in which it is identifiable, in the same columns less year.
    means: pd.DataFrame

    @property
    def mean_rates(self) -> pd.Series:
        """The estimates of ``means`` by parameter; those of adults where the ages differ."""
        return self.means.drop_duplicates("parameter").set_index("parameter")["estimate"]


def fit(candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> ModelFit:
    """Maximise the likelihood within the rates' bounds."""
    layout = Layout(candidate, matrix, assumed)
    likelihood, (used, flat) = layout.objective(), _structure(layout)
    best = likelihood.fit(fixed={likelihood.names[slot]: 0.5 for slot in np.flatnonzero(~used)})
    count = int(used.sum()) - flat.shape[1]
    covariance = best.covariance
    if best.at_bound or best.rank != count:
        covariance = _expected_covariance(best.values, layout, used, count)
    on_bound = np.isin(best.names, best.at_bound)
    values = np.where(best.values <= ZERO, 0, best.values)

    def rate(weights: np.ndarray) -> tuple[float, float, str]:
        if np.linalg.norm(weights @ flat) > 1e-6:
            return np.nan, np.nan, "not-identifiable"
        status = "on-bound" if on_bound[weights > 0].any() else "ok"
        return weights @ values, np.sqrt(abs(weights @ covariance @ weights)), status

    rows, means = [], []
    for (group, symbol), weights in layout.rates().items():
        known: list[int] = []
        for run in runs(weights):
            if not used[weights[run[0]] > 0].all():
                continue
            years = matrix.years[run]
            estimate, error, status = rate(weights[run[0]])
            period = "" if len(run) == len(weights) else span(years)
            found = {symbol: (estimate, error)}
            if symbol == "Z":
                found["S"] = np.exp(-estimate), np.exp(-estimate) * error
            rows += [(group, s, period, *found[s], status, year) for s in found for year in years]
            known += run * (status != "not-identifiable")
        if known:
            means.append((group, symbol, span(matrix.years[known]), *rate(weights[known].mean(0))))
    rows.sort(key=lambda row: row[1] == "S" and not layout.brownie)
    columns = ["group", "parameter", "period", "estimate", "standard_error", "status", "year"]
    return ModelFit(
        candidate.name,
        matrix,
        matrix.released[:, None, None] * layout.linearised(best.values)[0],
        count,
        candidate,
        best.nll,
        best.converged,
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(means, columns=columns[:-1]),
    )


def runs(weights: np.ndarray) -> list[list[int]]:
    """The runs of years in which a rate of ``Layout.rates`` is one and the same."""
    present = np.flatnonzero(~np.isnan(weights).any(axis=1)).tolist()
    return [list(run) for _, run in groupby(present, lambda year: weights[year].tobytes())]


def span(years: np.ndarray) -> str:
    return "-".join(map(str, sorted({years[0], years[-1]})))


def fates(layout: Layout, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tags expected in each cohort's cells, the last being never returned, and their slopes."""
    returned, slopes = layout.linearised(theta)
    released = layout.matrix.released[:, None]
    returned = returned.reshape(len(released), -1)
    slopes = slopes.reshape(*returned.shape, -1)
    returned = np.column_stack([returned, 1 - returned.sum(axis=1)])
    slopes = np.concatenate([slopes, -slopes.sum(axis=1, keepdims=True)], axis=1)
    return released * returned, released[..., None] * slopes


def _structure(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The slots that affect any cell, and the directions among them that affect none.

    Both are read at an arbitrary interior point. At the estimate, a rate that has slid along a
    ridge to a bound would make the other rates on that ridge look identified.
    """
    point = 0.3 + 0.2 * np.sin(np.arange(len(layout.is_loss)) ** 2)
    returned, slopes = layout.linearised(point + 0.5 * layout.is_loss * layout.brownie)
    live = returned > 0
    slopes = slopes[live] / returned[live, None]
    used = np.abs(slopes).max(axis=0) > 1e-10
    strength, directions = np.linalg.eigh(slopes[:, used].T @ slopes[:, used])
    idle = strength < 1e-12 * strength.max()
    flat = np.zeros((len(used), idle.sum()))
    flat[used] = directions[:, idle]
    return used, flat


def _expected_covariance(
    theta: np.ndarray, layout: Layout, used: np.ndarray, rank: int
) -> np.ndarray:
    """The inverse of the expected information, which, unlike the Hessian, serves on a bound.

    A rate of zero has no sampling variance, so it is first raised until it accounts for one tag.
    """
    tags_per_unit = -fates(layout, np.maximum(theta, 1e-3))[1][:, -1].sum(axis=0)
    raised = (theta <= ZERO) & (tags_per_unit > 0)
    expected, slopes = fates(layout, np.where(raised, 1 / np.maximum(tags_per_unit, 2), theta))
    weighted = (slopes / np.sqrt(np.maximum(expected, 1e-9))[..., None])[..., used]
    weighted = weighted.reshape(-1, used.sum())
    scale = np.maximum(np.linalg.norm(weighted, axis=0), 1e-12)
    _, strength, directions = np.linalg.svd(weighted / scale, full_matrices=False)
    root = directions[:rank] / np.maximum(strength[:rank, None], 1e-9) / scale
    covariance = np.zeros((len(used), len(used)))
    covariance[np.ix_(used, used)] = root.T @ root
    return covariance
