"""Total mortality from the decline of returns alone: a check that needs no season and no α."""

import numpy as np
import pandas as pd

from tagging.inference.scoring import CountModel
from tagging.methods.multispecies.comparison import Comparison


def constant_mortality(returns: np.ndarray, at_risk: np.ndarray) -> float:
    """The maximum-likelihood Z per year of monthly returns that fall geometrically.

    It is negative if returns rise, and NaN if fewer than two months have any. `at_risk` holds the
    releases followed in each month.
    """
    if np.count_nonzero(returns) < 2:
        return np.nan
    years = np.arange(len(returns)) / 12
    scale = at_risk * returns.sum() / at_risk.sum()
    parameters = dict.fromkeys(["level", "Z"], ([0], -np.inf, np.inf))
    model = CountModel(lambda level, Z: scale * np.exp(level - Z * years), parameters)
    return model.fit(returns, tolerance=1e-10).estimates["Z"].item()


def declines(comparison: Comparison) -> pd.DataFrame:
    """Constant Z by species and period, counting from the first, second and third month."""
    counts = comparison.counts
    rows = []
    for key, cell in comparison.cells.items():
        returns = counts.recovered[cell].sum(axis=0)
        at_risk = counts.at_risk[cell].sum(axis=0)
        rows.append((*key, *(constant_mortality(returns[i:], at_risk[i:]) for i in range(3))))
    return pd.DataFrame(
        rows, columns=["Species", "Period", "From month 1", "From month 2", "From month 3"]
    )
