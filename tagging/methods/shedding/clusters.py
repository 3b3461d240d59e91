"""Fish that were tagged together may shed alike, which has two effects.

They say less than as many independent fish would, so intervals must be wider. And sets that shed
fast drop out of the later recaptures, so a pooled fit gives less than the mean rate.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from tagging.methods.shedding.data import CLUSTERS
from tagging.models.shedding import Kept

_FEWEST = 3
#: A set of fewer fish says next to nothing of how rates vary.
_SMALLEST = 5
#: The score statistic beyond which λ is taken to vary between sets.
_EVIDENT = 2.0


class Clustering(NamedTuple):
    """The sets of fish that were compared, as in "12 taggers", and the factors for α and λ.

    A factor multiplies the likelihood-ratio cut-off, and so an interval's squared width.
    """

    compared: list[str]
    widening: np.ndarray
    #: The coefficient of variation of λ between the sets, at most 1.
    rate_cv: float
    #: The relative standard error of its square, at most 1.
    doubt: float

    def clock(self, years: np.ndarray, shedding_rate: float) -> np.ndarray:
        """The times at which the mean rate gives the loss that the pooled recaptures show.

        Pooled, they show E[Q²] / E[Q] in place of Q. This is that, for a gamma distribution of λ.
        """
        x = np.maximum(self.rate_cv**2 * shedding_rate * years, 1e-300)
        return years * np.log1p(x / (1 + x)) / x


def clustering(fish: pd.DataFrame, initial_retention: float, shedding_rate: float) -> Clustering:
    """The most that taggers, places or release days call for, near a curve off the bounds."""
    hazard = shedding_rate * fish.years.to_numpy() - np.log(initial_retention)
    kept, count = np.exp(-np.minimum(hazard, 30)), fish["count"].to_numpy(float)
    share = kept / (2 - kept)
    spread = np.sqrt(share * (1 - share))
    slope = 2 * kept / (2 - kept) ** 2 / spread
    design = slope[:, None] * np.column_stack([np.ones(len(fish)), fish.years])
    residual = ((fish.kept == Kept.BOTH).to_numpy() - share) / spread
    inverse = np.linalg.pinv(design.T @ (count[:, None] * design))
    scores = design * (residual - design @ inverse @ (design.T @ (count * residual)))[:, None]
    independent = count @ (scores @ inverse) ** 2 + 1e-12 * np.diag(inverse)
    compared, widening, between = [], np.ones(2), (0.0, 0.0)
    for column, called in CLUSTERS.items():
        if column in fish and (number := fish[column].nunique()) >= _FEWEST:
            members = pd.factorize(fish[column])[0]
            # A row with no entry is a set of its own.
            members = np.where(members < 0, number + np.cumsum(members < 0) - 1, members)
            information = _by_set(design[:, :, None] * design[:, None, :], count, members)
            by_set = _by_set(scores, count, members)
            widening = np.fmax(widening, _widening(information, by_set, independent))
            if (large := np.bincount(members, count) >= _SMALLEST).sum() >= _FEWEST:
                between = max(between, _rate_variance(information[large], by_set[large]))
            compared.append(f"{number:,} {called}")
    variance, error = between
    cv, doubt = np.sqrt(variance) / shedding_rate, error / variance if variance else 0.0
    return Clustering(compared, widening, min(cv, 1.0), min(doubt, 1.0))


def _by_set(values: np.ndarray, count: np.ndarray, members: np.ndarray) -> np.ndarray:
    sums = [np.bincount(members, count * each) for each in values.reshape(len(values), -1).T]
    return np.column_stack(sums).reshape(-1, *values.shape[1:])


def _rate_variance(information: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """The variance of λ between sets, and its standard error; zero unless it is evident.

    It is fitted with that of −log α, by Fisher scoring of the linearised mixed model.
    """
    variances = np.zeros(2)
    for step in range(12):
        shrink = np.linalg.inv(np.eye(2) + information * variances)
        own, pull = shrink @ information, (shrink @ scores[:, :, None])[:, :, 0]
        pull = pull - own @ np.linalg.pinv(own.sum(axis=0)) @ pull.sum(axis=0)
        slope = (pull**2 - np.einsum("gii->gi", own)).sum(axis=0)
        if not step and slope[1] <= _EVIDENT * np.sqrt(2 * (own[:, 1, 1] ** 2).sum()):
            return 0.0, 0.0
        free = (variances > 0) | (slope > 0)
        inverse = np.linalg.pinv((own**2).sum(axis=0) * np.outer(free, free))
        variances = np.maximum(variances + inverse @ slope / 2, 0)
    return float(variances[1]), float(np.sqrt(2 * abs(inverse[1, 1])))


def _widening(information: np.ndarray, scores: np.ndarray, independent: np.ndarray) -> np.ndarray:
    """The design effect of the linearised fit, raised by Student's t where the sets are few.

    The design effect is the variance from leaving out each set in turn, over the variance for
    ``independent`` fish. Satterthwaite's degrees of freedom are raised as the effect nears 1.
    """
    total, sets = information.sum(axis=0), len(information)
    inverse = np.linalg.pinv(total)
    shifts = np.linalg.pinv(total - information, hermitian=True) @ scores[:, :, None]
    weights = np.einsum("ij,gjk,ki->gi", inverse, information, inverse)
    with np.errstate(divide="ignore", invalid="ignore"):
        effect = (1 - 1 / sets) * (shifts[:, :, 0] ** 2).sum(axis=0) / independent
        freedom = np.maximum(weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0) - 1, 2)
        freedom *= effect / np.maximum(effect - 1, 1e-3)
    return np.where(effect > 1, effect * (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2, 1.0)
