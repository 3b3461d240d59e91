"""Simulated fish, followed one by one, with the published estimates and sample sizes."""

import numpy as np
import pandas as pd

from tagging.methods.multispecies.counts import Counts, tabulate
from tagging.methods.multispecies.declarations import LABELS
from tagging.models.seasonal import QUANTITIES
from tagging.papers import published
from tagging.papers.multispecies.records import table1


def printed_quantities(model: str) -> np.ndarray:
    """One model's estimates in Table 3, shaped (strata, 5)."""
    table = published("multispecies", "table3")
    return table.loc[table.model == model, list(QUANTITIES)].to_numpy(float)


def simulate(
    releases: pd.DataFrame, quantities: np.ndarray, months: int, rng: np.random.Generator
) -> Counts:
    """Draw each fish's waiting times to capture and to other loss, month after month."""
    stratum = np.repeat(np.arange(len(releases)), releases.released.to_numpy(int))
    initial_loss, attrition, fishing, amplitude, phase = quantities.T
    stratum = stratum[rng.random(len(stratum)) >= initial_loss[stratum]]
    returns = []
    for month in range(1, months + 1):
        rate = fishing * (1 + amplitude * np.sin(2 * np.pi * month / 12 + phase))
        with np.errstate(divide="ignore"):
            capture = rng.standard_exponential(len(stratum)) / rate[stratum]
            loss = rng.standard_exponential(len(stratum)) / attrition[stratum]
        caught = np.bincount(stratum[capture < np.minimum(loss, 1 / 12)], minlength=len(releases))
        returns.append(releases[list(LABELS)].assign(month=month, recovered=caught))
        stratum = stratum[np.minimum(capture, loss) >= 1 / 12]
    return tabulate(releases, pd.concat(returns), months)


def simulated_counts(months: int, seed: int) -> Counts:
    """The releases of Table 1 under model B of Table 3, the model that the paper prefers."""
    return simulate(table1(), printed_quantities("B"), months, np.random.default_rng(seed))
