"""Populations of fish, each with its own mark or tag."""

import numpy as np
import pandas as pd


def occasions(
    seed: int, abundance: int = 500, samples: int = 8, share: float = 0.05, turnover: float = 0.0
) -> pd.DataFrame:
    """Catches of about ``share`` of the fish, all of which are marked and put back.

    Between occasions a share ``turnover`` of the fish is replaced by unmarked ones.
    """
    random, marked, rows = np.random.default_rng(seed), np.zeros(abundance, bool), []
    for occasion in range(1, samples + 1):
        caught = random.random(abundance) < share * random.uniform(0.5, 1.5)
        rows.append((occasion, caught.sum(), np.sum(caught & marked), np.sum(caught & ~marked)))
        marked = (marked | caught) & (random.random(abundance) >= turnover)
    return pd.DataFrame(rows, columns=["occasion", "caught", "recaptured", "newly_marked"])


def seasons(
    seed: int,
    abundance: int = 40_000,
    years: int = 6,
    released: int = 1000,
    *,
    harvest_rate: float = 0.1,
    scanned: float = 0.6,
    natural_mortality: float = 0.2,
    shedding_rate: float = 0.05,
    tagging_mortality: float = 0.1,
    reporting: float = 0.8,
) -> pd.DataFrame:
    """Rows by release season and season. Tags go out after fishing, and recruits replace deaths.

    So there are ``abundance`` fish at the start of every season's fishing.
    """
    random, tag, rows = np.random.default_rng(seed), np.full(abundance, -1), []
    for year in range(years):
        caught = random.random(abundance) < harvest_rate * random.uniform(0.7, 1.3)
        seen = caught & (random.random(abundance) < scanned)
        reported = tag[seen & (random.random(abundance) < reporting)]
        for first in range(year + 1):
            back = np.sum(reported == first)
            rows.append((2015 + first, 2015 + year, released, caught.sum(), seen.sum(), back))
        chosen = random.choice(np.flatnonzero(~caught & (tag < 0)), released, replace=False)
        tag[chosen[random.random(released) >= tagging_mortality]] = year
        lost = random.exponential(size=abundance) < natural_mortality + shedding_rate
        tag[caught | lost] = -1
    columns = ["release_season", "season", "released", "catch", "scanned", "recaptured"]
    return pd.DataFrame(rows, columns=columns)
