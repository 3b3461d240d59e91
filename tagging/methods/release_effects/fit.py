"""Regression within release events, with random effects shrunk by the spread that they show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import softmax

from tagging.inference import dispersion
from tagging.inference.intervals import Interval, wald
from tagging.inference.search import Scored, descend
from tagging.methods.release_effects.data import FACTORS
from tagging.methods.returns import formulas
from tagging.models.release_effects import Conditioned

#: The prior SD of a fixed effect over its column's range. It only keeps the estimate finite.
_VAGUE_SD = 10.0
#: The data do not determine an effect whose variance is this share of that prior's.
_UNDETERMINED = 0.05
#: The prior on a random effect's SD: as likely 0 as not, and else half-normal with this scale.
_USUAL_SD = 0.3
SDS = np.linspace(0, 5 * _USUAL_SD, 301)
_PRIOR = np.append(1, softmax(-((SDS[1:] / _USUAL_SD) ** 2) / 2))
_ROUNDS = 3


class Evidence(NamedTuple):
    """What the data alone say of a random effect's levels, along independent ``axes``."""

    information: np.ndarray
    score: np.ndarray
    axes: np.ndarray
    #: The posterior probability of each of ``SDS``.
    chances: np.ndarray


class Regression:
    """A formula, fitted by one of the likelihoods in ``models.release_effects``."""

    def __init__(
        self, cells: pd.DataFrame, formula: str, likelihood: Callable[..., Conditioned]
    ) -> None:
        self.cells = cells
        self.design = design = formulas.design(formula, cells, "effects", FACTORS)
        matrix = csr_array(design.matrix)
        events = csr_array((np.ones(len(cells)), (cells["_event"], range(len(cells)))))
        released, returned = cells[["released", "returned"]].to_numpy(float).T
        ranges = np.ptp(design.matrix, axis=0)
        #: That of each coefficient's prior.
        self.precision = (np.where(ranges > 0, ranges, 1) / _VAGUE_SD) ** 2
        for penalty in design.penalties:
            self.precision[penalty.columns] = penalty.sd**-2

        def derivatives(points: np.ndarray) -> Scored:
            """At one point. The fit keeps what it last expected there."""
            self.fitted = likelihood(matrix @ points[0] + design.offset, released, returned, events)
            self.residuals = returned - self.fitted.expected
            weighted = matrix * self.fitted.weight[:, None]
            sums = events @ weighted
            between = sums.T @ (sums / (events @ self.fitted.weight).clip(1e-12)[:, None])
            information = (matrix.T @ weighted - between).toarray() + np.diag(self.precision)
            slope = self.precision * points - self.residuals @ matrix
            return self.fitted.nll + points**2 @ self.precision / 2, slope, information[None]

        points = np.zeros((1, len(ranges)))
        unknown = [penalty.columns for penalty in design.penalties if not penalty.known]
        for turn in range(_ROUNDS if unknown else 1):
            for columns in unknown if turn else []:
                self.precision[columns] = 1 / (self.evidence(columns).chances @ SDS**2)
            with np.errstate(all="ignore"):
                points, _, (self.converged,) = descend(derivatives, points, -np.inf, np.inf)
            self.coefficients: np.ndarray = points[0]
            self.covariance: np.ndarray = np.linalg.inv(derivatives(points)[2][0])

    def evidence(self, columns: np.ndarray, c_hat: float = 1.0) -> Evidence:
        posterior = np.linalg.inv(self.covariance[np.ix_(columns, columns)])
        information, axes = np.linalg.eigh(posterior - np.diag(self.precision[columns]))
        information = information.clip(0) / c_hat
        score = axes.T @ posterior @ self.coefficients[columns] / c_hat
        variance = SDS[:, None] ** 2
        growth = 1 + information * variance
        log_likelihood = np.sum(score**2 * variance / growth - np.log(growth), axis=1) / 2
        return Evidence(information, score, axes, softmax(log_likelihood + np.log(_PRIOR)))

    def interval(self, column: int) -> Interval | float:
        """One coefficient, widened if it varies between events. NaN if it is undetermined."""
        variance = self.covariance[column, column]
        random = any(column in penalty.columns for penalty in self.design.penalties)
        if variance * self.precision[column] > _UNDETERMINED and not random:
            return np.nan
        event = self.cells["_event"]
        weight = self.fitted.weight
        influence = self.design.matrix @ self.covariance[column]
        means = np.bincount(event, weight * influence) / np.bincount(event, weight).clip(1e-12)
        influence -= means[event]
        found = dispersion.from_scores(self.residuals * influence, event, weight * influence**2)
        return wald(self.coefficients[column], np.sqrt(variance * found.widening))
