"""Simulated fish, followed one by one, with the published estimates and sample sizes."""

import numpy as np
import pandas as pd

from tagging.methods.attrition.counts import Counts, tally
from tagging.methods.multispecies.declarations import LABELS
from tagging.methods.simulate import Fish, Ocean, simulate
from tagging.papers.multispecies.printed import STRATA, TABLE_3

#: The releases of Table 1 under model B of Table 3, which the paper prefers.
TRUTH = TABLE_3.loc["B"].astype(float).reset_index().merge(STRATA[[*LABELS, "released"]])


def simulated_counts(months: int, seed: int, strata: pd.DataFrame = TRUTH) -> Counts:
    """The monthly counts of strata that each have their releases and the model's quantities."""

    def fishing(fish: Fish) -> np.ndarray:
        month = np.ceil(12 * fish.at_liberty)
        return fish.fishing_mortality * (
            1 + fish.amplitude * np.sin(2 * np.pi * month / 12 + fish.phase)
        )

    ocean = Ocean(
        lambda fish: fish.attrition, fishing, tagging_survival=lambda fish: 1 - fish.initial_loss
    )
    releases = strata.astype({"released": int}).assign(release_time=2000.0)
    fish, fates, _ = simulate(releases, ocean, seed, 2000 + months / 12)
    # Exact times, so that a month of the model is a month of the counts.
    return tally(fish.assign(days_at_liberty=fates.at_liberty * 365.25), LABELS, months)
