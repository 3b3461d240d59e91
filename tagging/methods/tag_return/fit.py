"""Fit one model to a recovery matrix, and find which of its rates the design can identify."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from tagging.inference.selection import GoodnessOfFit, pearson
from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, Candidate
from tagging.methods.tag_return.layout import (
    SYMBOLS,
    ZERO,
    Layout,
    lay_out,
    objective,
    probabilities_and_slopes,
)
from tagging.methods.tag_return.records import Assumptions, RecoveryMatrix

ON_BOUND, NOT_IDENTIFIABLE = "on a bound", "not identifiable"


@dataclass(frozen=True, eq=False)
class ModelFit:
    """One model at its maximum. Standard errors here make no allowance for overdispersion."""

    candidate: Candidate
    matrix: RecoveryMatrix = field(repr=False)
    nll: float
    #: The parameters, or combinations of them, that the design identifies (K).
    n_parameters: int
    converged: bool
    #: One row a rate and year: parameter, year, period, estimate, standard_error and note.
    rates: pd.DataFrame = field(repr=False)
    #: Each rate's mean over the years in which it is identifiable, in the same columns less year.
    means: pd.DataFrame = field(repr=False)
    #: Expected recoveries, as (cohort, year).
    expected: np.ndarray = field(repr=False)

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def mean_rates(self) -> pd.Series:
        """The estimates of ``means``, by parameter."""
        return self.means.set_index("parameter")["estimate"]

    @property
    def residuals(self) -> np.ndarray:
        """Each cell's binomial Pearson residual; NaN before release."""
        variance = self.expected * (1 - self.expected / self.matrix.released[:, None])
        residuals = (self.matrix.recoveries - self.expected) / np.sqrt(np.maximum(variance, 1e-6))
        return np.where(self.matrix.at_large, residuals, np.nan)

    def goodness_of_fit(self, minimum_expected: float = 2.0) -> GoodnessOfFit:
        """Pearson's χ², with the tags never seen again as one more cell of each cohort."""

        def rows(cells: np.ndarray) -> list[np.ndarray]:
            unseen = np.maximum(self.matrix.released - cells.sum(axis=1), 0)
            return [
                np.append(row[live], rest)
                for row, live, rest in zip(cells, self.matrix.at_large, unseen, strict=True)
            ]

        observed, expected = rows(self.matrix.recoveries), rows(self.expected)
        return pearson(observed, expected, self.n_parameters, minimum_expected)


def fit(candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> ModelFit:
    """Maximise the likelihood within the rates' bounds."""
    family, layout = candidate.family, lay_out(candidate, matrix, assumed)
    likelihood = objective(family, len(matrix.years))
    used, flat = _structure(family, layout)
    unused = {name: 0.5 for name, free in zip(likelihood.names, used, strict=True) if not free}
    start = _start(family, matrix, layout)
    best = likelihood.fit(layout, matrix.released, matrix.recoveries, start=start, fixed=unused)
    count = int(used.sum()) - flat.shape[1]
    covariance = best.covariance
    if best.at_bound or best.rank != count:
        covariance = _expected_covariance(family, best.values, layout, matrix, used, count)
    on_bound = np.isin(best.names, best.at_bound)
    values = np.where(best.values <= ZERO, 0, best.values)
    rows = []
    yearly: dict[str, dict[int, np.ndarray]] = {}
    for symbol, years, slots, period in _reported(family, layout, matrix.years, used):
        gradient = np.isin(np.arange(len(used)), slots).astype(float)
        estimate, error = gradient @ values, np.sqrt(abs(gradient @ covariance @ gradient))
        if family == HOENIG and symbol == "S":
            estimate, error = np.exp(-estimate), np.exp(-estimate) * error
        note = ON_BOUND if on_bound[slots].any() else ""
        if np.linalg.norm(gradient @ flat) > 1e-6:
            estimate, error, note = np.nan, np.nan, NOT_IDENTIFIABLE
        elif (family, symbol) != (HOENIG, "S"):
            yearly.setdefault(symbol, {}).update(dict.fromkeys(years, gradient))
        rows += [(symbol, year, period, estimate, error, note) for year in years]
    columns = ["parameter", "year", "period", "estimate", "standard_error", "note"]
    means = []
    for symbol, gradients in yearly.items():
        gradient = np.mean(list(gradients.values()), axis=0)
        error = np.sqrt(abs(gradient @ covariance @ gradient))
        note = ON_BOUND if on_bound[gradient > 0].any() else ""
        means.append((symbol, _span(list(gradients)), gradient @ values, error, note))
    returned = np.asarray(probabilities_and_slopes(family, best.values, layout)[0])
    return ModelFit(
        candidate,
        matrix,
        best.nll,
        count,
        best.converged,
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(means, columns=[name for name in columns if name != "year"]),
        matrix.released[:, None] * returned,
    )


def _start(family: str, matrix: RecoveryMatrix, layout: Layout) -> np.ndarray:
    """Constant rates that give about the observed share of returns and mean time at liberty."""
    returned = matrix.recoveries.sum()
    mean_years = (matrix.recoveries * matrix.years_at_liberty).sum() / returned
    survival = np.clip(mean_years / (1 + mean_years), 0.1, 0.9)
    share = returned / matrix.released.sum()
    if family == BROWNIE:
        capture, loss = min(share, 0.9) * (1 - survival), survival
    else:
        caught = min(share / layout.reporting_rate.mean() / layout.initial_retention, 0.9)
        capture, loss = -np.log(survival) * np.array([caught, 1 - caught])
    return np.repeat([capture, loss, capture], len(matrix.years))


def _structure(family: str, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The slots that affect any cell, and the directions among them that affect none.

    Both are read at an arbitrary interior point. At the estimate, a rate that has slid along a
    ridge to a bound would make the other rates on that ridge look identified.
    """
    point = 0.3 + 0.2 * np.sin(np.arange(3 * len(layout.loss)) ** 2)
    point[layout.loss] += 0.5 if family == BROWNIE else 0
    returned, slopes = map(np.asarray, probabilities_and_slopes(family, point, layout))
    live = returned > 0
    slopes = slopes[live] / returned[live, None]
    used = np.abs(slopes).max(axis=0) > 1e-10
    strength, directions = np.linalg.eigh(slopes[:, used].T @ slopes[:, used])
    idle = strength < 1e-12 * strength.max()
    flat = np.zeros((len(used), idle.sum()))
    flat[used] = directions[:, idle]
    return used, flat


def _expected_covariance(
    family: str,
    theta: np.ndarray,
    layout: Layout,
    matrix: RecoveryMatrix,
    used: np.ndarray,
    rank: int,
) -> np.ndarray:
    """The inverse of the expected information, which, unlike the Hessian, serves on a bound.

    A rate of zero has no sampling variance, so it is first raised until it accounts for one tag.
    """

    def cells(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        returned, slopes = map(np.asarray, probabilities_and_slopes(family, point, layout))
        returned = np.column_stack([returned, 1 - returned.sum(axis=1)])
        slopes = np.concatenate([slopes, -slopes.sum(axis=1, keepdims=True)], axis=1)
        return matrix.released[:, None] * returned, matrix.released[:, None, None] * slopes

    tags_per_unit = -cells(np.maximum(theta, 1e-3))[1][:, -1].sum(axis=0)
    raised = (theta <= ZERO) & (tags_per_unit > 0)
    expected, slopes = cells(np.where(raised, 1 / np.maximum(tags_per_unit, 2), theta))
    weighted = (slopes / np.sqrt(np.maximum(expected, 1e-9))[..., None])[..., used]
    weighted = weighted.reshape(-1, used.sum())
    scale = np.maximum(np.linalg.norm(weighted, axis=0), 1e-12)
    _, strength, directions = np.linalg.svd(weighted / scale, full_matrices=False)
    root = directions[:rank] / np.maximum(strength[:rank, None], 1e-9) / scale
    covariance = np.zeros((len(used), len(used)))
    covariance[np.ix_(used, used)] = root.T @ root
    return covariance


def _span(years: list[int]) -> str:
    return "-".join(map(str, sorted({years[0], years[-1]})))


def _reported(
    family: str, layout: Layout, years: np.ndarray, used: np.ndarray
) -> list[tuple[str, list[int], list[int], str]]:
    """Each rate that is reported: its symbol, its years, the slots that it sums, and a label.

    The label is empty for a rate that the model holds constant.
    """
    count = len(years)
    capture, loss = layout.capture[0, :, 0] % count, layout.loss
    symbols = SYMBOLS[family]
    by_year: dict[str, list[Any]] = {
        symbols[0]: [capture],
        symbols[1]: [loss],
        symbols[2]: [capture + 2 * count],
    }
    if family == HOENIG:
        by_year |= {"Z": [capture, loss], "S": [capture, loss]}
    found = []
    for symbol, rows in by_year.items():
        for slots, run in groupby(range(count), np.column_stack(rows).tolist().__getitem__):
            span = [int(years[index]) for index in run]
            period = "" if len(span) == count else _span(span)
            if used[slots].all():
                found.append((symbol, span, slots, period))
    return found
