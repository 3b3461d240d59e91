"""The printed proportions lost (Tables 5 and 7), rebuilt from the printed estimates."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from tagging.inference.elicit import Gamma
from tagging.inference.intervals import quantile
from tagging.models.shedding import retention
from tagging.papers.shedding.printed import HALF_DIGIT, LOST, MEANS

#: The paper keeps 49,000 draws of each of three chains and prints no effective sample size. They
#: are counted as one chain of independent draws.
_DRAWS = 49_000


def _moments(mean: float, width: float, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and SD of exp(−λt), for a Gamma λ with this mean and width of 95% interval."""
    shape = brentq(lambda k: np.ptp(Gamma(k, k / mean).quantile([0.025, 0.975])) - width, 0.5, 1e4)
    first, second = ((1 + power * years * mean / shape) ** -shape for power in (1, 2))
    return first, np.sqrt(np.maximum(second - first**2, 0))


def rebuilt(estimates: pd.Series, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mean of 1 − Q(t) that printed means and intervals imply, and an allowance.

    λ is given a Gamma distribution, independent of α. The allowance is the sum of what the printed
    numbers leave open: their rounding; the covariance of α and exp(−λt), which cannot exceed the
    product of their SDs; and the 95% sampling error between two runs of the paper's chains. It has
    no term for the shape of the posterior.
    """
    alpha, rate = estimates[["alpha", "lambda"]]
    width = estimates.lambda_upper - estimates.lambda_lower
    kept, kept_sd = _moments(rate, width, years)
    alpha_sd = (estimates.alpha_upper - estimates.alpha_lower) / (2 * quantile())
    most_kept, _ = _moments(rate - HALF_DIGIT, width + 2 * HALF_DIGIT, years)
    rounding = (alpha + HALF_DIGIT) * most_kept - alpha * kept
    sampling = quantile() * np.sqrt(2 / _DRAWS) * np.hypot(alpha * kept_sd, alpha_sd * kept)
    return 1 - alpha * kept, rounding + alpha_sd * kept_sd + sampling


@cache
def curves() -> pd.DataFrame:
    """Each printed proportion lost, beside the rebuilt one and the curve at the printed means."""
    tables = []
    for label, curve in LOST.filter(like="year").iterrows():
        means = MEANS.loc[label]
        years = np.arange(len(curve))
        table = pd.DataFrame({"source": LOST.source[label], "label": label, "printed": curve})
        table["year"] = years
        table["mean_loss"], table["allowance"] = rebuilt(means, years)
        table["at_means"] = 1 - retention(means.alpha, means["lambda"], years)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
