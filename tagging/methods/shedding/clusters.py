"""Fish that were tagged together may shed alike, which has two effects.

They say less than as many independent fish would, which widens the intervals. And sets that shed
fast drop out of the later recaptures, so a pooled fit gives less than the mean rate.
"""

import numpy as np
import pandas as pd

from tagging.inference import dispersion
from tagging.methods.shedding.data import CLUSTERS
from tagging.methods.shedding.fit import PARAMETERS, best_line
from tagging.models.shedding import Kept, Recaptures, slopes

#: Below this p-value λ evidently varies between the sets, and its pooled estimate is corrected.
_EVIDENT = 0.025
#: The largest CV of λ that is corrected for.
_MOST_CV = 1.2
#: Keeps a score's variance finite where the fit allows no loss at all.
_LEAST_HAZARD = 1e-4


class Clustering:
    """What the sets of fish do to the estimates. Until they are compared, a factor as stated.

    Attributes:
        fits: The factors on the variances of α and λ, under names such as "12 taggers".
        widening: The largest of those, by which likelihood-ratio statistics are divided.
        of_loss: The factor on the variance of the proportion lost, where α and λ vary together.
        rate_cv: The CV of λ between the sets; 0 unless it evidently varies.
        possible_cv: The CV that the intervals allow for, evident or not.
    """

    def __init__(self, factor: float = 1.0) -> None:
        self.fits: dict[str, tuple] = {}
        self.widening = pd.Series(factor, PARAMETERS)
        self.of_loss = 1.0
        self.rate_cv = self.possible_cv = 0.0

    def compare(self, fish: pd.DataFrame, line: np.ndarray) -> None:
        """Compare the taggers, places and release days, by each fish's influence on the line."""
        count, years = fish[["count", "years"]].to_numpy(float).T
        at_once, rate = line
        hazard = np.maximum(at_once + rate * years, _LEAST_HAZARD)
        if_both, if_one = (slopes(hazard, one_tag)[1] for one_tag in (False, True))
        scores = count * np.where(fish.kept == Kept.BOTH, if_both, if_one)
        # A score has two outcomes and a mean of 0, which gives its variance.
        variances = -count * if_both * if_one
        design = np.array([np.ones_like(years), years])
        on_retention, on_rate = np.linalg.pinv(variances * design @ design.T) @ design
        # Losses weighted by time show best whether λ varies. A set's own rate moves their sum by
        # its information, and moves the pooled estimate by its pull.
        moves = pd.DataFrame({"information": years, "pull": on_rate}).mul(variances * years, axis=0)
        for column in fish.filter(CLUSTERS):
            sets = fish[column].to_numpy()
            of_retention, of_rate, late = (
                dispersion.from_scores(scores * each, sets, variances * each**2)
                for each in (on_retention, on_rate, years)
            )
            if np.isnan(late.ratio):
                continue
            squares = (moves.groupby(sets).sum() ** 2).sum()
            excess = np.array([late.c_hat if late.p_value < _EVIDENT else 1, late.widening]) - 1
            between = excess * moves.information.sum() / squares.information
            self.rate_cv, self.possible_cv = np.clip(
                np.sqrt(between) / (rate + 1e-9), [self.rate_cv, self.possible_cv], _MOST_CV
            )
            self.of_loss = max(self.of_loss, late.widening)
            implied = 1 + between[1] * squares.pull / (variances @ on_rate**2)
            name = f"{fish[column].nunique():,} {CLUSTERS[column]}"
            self.fits[name] = of_retention.widening, max(of_rate.widening, implied)
            self.widening = np.maximum(self.widening, self.fits[name])


def at_mean_rate(recaptures: Recaptures, rate_cv: float) -> Recaptures:
    """The recaptures on a clock by which their pooled fit gives the mean of gamma-distributed λ.

    With v = CV², the fish still recognised have −log Q = log((1 + 2vλt) / (1 + vλt)) / v, not λt.
    """
    slowed = recaptures
    # The clock depends on the rate that it gives, which settles in two rounds.
    for _ in range(2 if rate_cv else 0):
        pace = rate_cv**2 * best_line(slowed)[0][1] + 1e-9
        years = np.log(2 - 1 / (1 + pace * recaptures.years)) / pace
        slowed = Recaptures(years, recaptures.kept, recaptures.fish)
    return slowed
