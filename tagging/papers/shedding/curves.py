"""The printed proportions lost (Tables 5 and 7), rebuilt from the printed estimates."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri

from tagging.inference.elicit import Gamma
from tagging.methods.shedding.priors import INFORMATIVE
from tagging.models.shedding import retention
from tagging.papers import published

_HALF_DIGIT = 0.0005
_Z = float(ndtri(0.975))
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
    alpha, rate = estimates["alpha"], estimates["lambda"]
    width = estimates["lambda_upper"] - estimates["lambda_lower"]
    kept, kept_sd = _moments(rate, width, years)
    alpha_sd = (estimates["alpha_upper"] - estimates["alpha_lower"]) / (2 * _Z)
    highest = (alpha + _HALF_DIGIT) * _moments(rate - _HALF_DIGIT, width + 2 * _HALF_DIGIT, years)[
        0
    ]
    sampling = _Z * np.sqrt(2 / _DRAWS) * np.hypot(alpha * kept_sd, alpha_sd * kept)
    return 1 - alpha * kept, highest - alpha * kept + alpha_sd * kept_sd + sampling


@cache
def curves() -> pd.DataFrame:
    """Each printed proportion lost, beside the rebuilt one and the curve at the printed means."""
    by_species = published("shedding", "table4").set_index("method").loc[INFORMATIVE]
    tables = []
    for number, key, estimates in (
        (5, ["species"], by_species),
        (7, ["species", "size"], published("shedding", "table6")),
    ):
        estimates = estimates.set_index(key).astype(float)
        for label, curve in published("shedding", f"table{number}").set_index(key).iterrows():
            row, years = estimates.loc[label], np.arange(len(curve))
            mean_loss, allowance = rebuilt(row, years)
            columns = {
                "source": f"Table {number}",
                "label": " ".join(np.atleast_1d(label)),
                "year": years,
                "printed": curve.to_numpy(),
                "mean_loss": mean_loss,
                "allowance": allowance,
                "at_means": 1 - retention(row["alpha"], row["lambda"], years),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
