"""Simulated populations: unmarked fish are followed too, and a fish may be caught often."""

from typing import Any

import numpy as np
import pandas as pd

ABUNDANCE = 600
STOCK = 40_000
#: What befalls the tags of a fishery, as the options of ``fit_abundance``.
LOSSES: dict[str, Any] = {"natural_mortality": 0.2, "shedding_rate": 0.05, "tagging_mortality": 0.1}
REPORTING = 0.8
_SCANNED = 0.6
_SEASONS = range(2015, 2021)


def simulate(
    seed: int,
    samples: int = 10,
    share: float = 0.04,
    abundance: int = ABUNDANCE,
    turnover: float = 0.0,
) -> pd.DataFrame:
    """A pond's catches of about ``share`` of the fish, all of which are marked and put back.

    Between occasions a share ``turnover`` of the fish is replaced by unmarked ones.
    """
    random = np.random.default_rng(seed)
    marked = np.zeros(abundance, bool)
    rows = []
    for occasion in range(samples):
        caught = random.random(abundance) < share * random.uniform(0.5, 1.5)
        rows.append((occasion + 1, caught.sum(), np.sum(caught & marked), np.sum(caught & ~marked)))
        marked = (marked | caught) & (random.random(abundance) >= turnover)
    return pd.DataFrame(rows, columns=["occasion", "caught", "recaptured", "newly_marked"])


def seasons(
    seed: int,
    abundance: int = STOCK,
    released: int = 1000,
    harvest_rate: float = 0.1,
    reporting: float = REPORTING,
) -> pd.DataFrame:
    """Rows by release season and season. Tags go out after fishing, and recruits replace deaths.

    So there are ``abundance`` fish at the start of every season's fishing.
    """
    random = np.random.default_rng(seed)
    # The season in which each fish was tagged, or 0.
    tag = np.zeros(abundance)
    rows = []
    for season in _SEASONS:
        caught = random.random(abundance) < harvest_rate * random.uniform(0.7, 1.3)
        seen = caught & (random.random(abundance) < _SCANNED)
        reported = tag[seen & (random.random(abundance) < reporting)]
        for first in range(_SEASONS.start, season + 1):
            rows.append(
                (first, season, released, caught.sum(), seen.sum(), np.sum(reported == first))
            )
        chosen = random.choice(np.flatnonzero(~caught & (tag == 0)), released, replace=False)
        tag[chosen[random.random(released) >= LOSSES["tagging_mortality"]]] = season
        lasts = random.exponential(size=abundance)
        tag[caught | (lasts < LOSSES["natural_mortality"] + LOSSES["shedding_rate"])] = 0
    columns = ["release_season", "season", "released", "catch", "scanned", "recaptured"]
    return pd.DataFrame(rows, columns=columns)
