"""Double-tagged fish simulated tag by tag, with none of the model's formulas."""

from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.shedding.data import DAYS_PER_YEAR
from tagging.models.shedding import Kept


def catch(
    years: np.ndarray,
    initial_retention: Any,
    shedding_rate: Any,
    rng: np.random.Generator,
    shape: float = 1.0,
) -> pd.DataFrame:
    """Of fish caught after ``years``, those that still have a tag; the index says which.

    Each tag falls out at once or lasts a Weibull time, which a ``shape`` of 1 makes exponential.
    α and λ are numbers, or arrays that broadcast to (left and right, fish).
    """
    took = rng.random((2, len(years))) < initial_retention
    lasts = rng.exponential(size=took.shape) ** (1 / shape)
    left, right = took & (lasts > shedding_rate * years)
    kept = np.select([left & right, left], [Kept.BOTH, Kept.LEFT], Kept.RIGHT)
    return pd.DataFrame({"years": years, "kept": kept, "count": 1})[left | right]


def simulate(
    recaptures: int,
    initial_retention: float,
    shedding_rate: float,
    mean_years: float,
    rng: np.random.Generator,
    whole_days: bool = True,
) -> pd.DataFrame:
    """Catch fish at exponential times until ``recaptures`` of them still have a tag."""
    batches: list[pd.DataFrame] = []
    while sum(map(len, batches)) < recaptures:
        years = rng.exponential(mean_years, recaptures)
        if whole_days:
            years = np.round(years * DAYS_PER_YEAR) / DAYS_PER_YEAR
        batches.append(catch(years, initial_retention, shedding_rate, rng))
    return pd.concat(batches, ignore_index=True).iloc[:recaptures]


def as_table(fish: pd.DataFrame) -> pd.DataFrame:
    """Recaptures as the reader's table of fish."""
    return fish.drop(columns=["years", "kept"]).assign(
        line=np.arange(len(fish)) + 2,
        recovered=True,
        days_at_liberty=(fish.years * DAYS_PER_YEAR).round(8),
        tags_recovered=np.where(fish.kept == Kept.BOTH, 2, 1),
        side=fish.kept.map({Kept.LEFT: "left", Kept.RIGHT: "right"}),
    )
