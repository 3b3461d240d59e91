"""Simulated fish, followed one by one, with the published estimates and sample sizes."""

import numpy as np
import pandas as pd

from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.simulate import simulate
from tagging.models.seasonal import QUANTITIES
from tagging.papers import published


def table1() -> pd.DataFrame:
    """The printed releases and recoveries of each stratum."""
    return published("multispecies", "table1").astype({"released": float, "recovered": float})


def printed_quantities(model: str) -> np.ndarray:
    """One model's estimates in Table 3, shaped (strata, 5)."""
    table = published("multispecies", "table3")
    return table.loc[table.model == model, list(QUANTITIES)].to_numpy(float)


def simulated_counts(months: int, seed: int) -> Counts:
    """The releases of Table 1 under model B of Table 3, the model that the paper prefers."""
    return simulate(table1(), printed_quantities("B"), months, np.random.default_rng(seed))


def as_table(counts: Counts) -> pd.DataFrame:
    """Counts as the reader gives them: a row a stratum and month."""
    months = pd.DataFrame({"month": np.arange(1, counts.months + 1)})
    table = counts.strata.assign(released=counts.released).merge(months, how="cross")
    return table.assign(recovered=counts.recovered.ravel())
