"""The non-parametric bootstrap of individuals that have been tallied into classes."""

import numpy as np
import pandas as pd


def resample(tallies: np.ndarray, replicates: int, rng: np.random.Generator) -> np.ndarray:
    """Redraw each group's individuals with replacement: (replicates, groups, classes).

    ``tallies`` has a row a group and a column a class, and every individual is in one class.
    """
    sizes = tallies.sum(axis=1)
    return rng.multinomial(
        np.rint(sizes).astype(np.int64), tallies / sizes[:, None], (replicates, len(tallies))
    )


def summarise(draws: np.ndarray) -> pd.Series:
    """The ``mean``, ``median`` and 95% percentile interval (``lower``, ``upper``)."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return pd.Series({"mean": np.mean(draws), "median": median, "lower": lower, "upper": upper})
