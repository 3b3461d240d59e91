"""Reward tags and seeded tags, followed one by one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd


def rewards(
    seed: int,
    released: Mapping[float, int],
    reporting: Mapping[float, float],
    years: int = 5,
    recaptured: float = 0.2,
    year_sd: float = 0.0,
) -> pd.DataFrame:
    """Counts by year and reward. ``released`` and ``reporting`` are by reward.

    The numbers released and the share ``recaptured`` vary from year to year. So does the logit of
    reporting, with the SD ``year_sd``.
    """
    random, rows = np.random.default_rng(seed), []
    for year in range(2016, 2016 + years):
        share, odds = recaptured * random.uniform(0.5, 1.5), random.lognormal(0, year_sd)
        for reward, usual in released.items():
            tags, rate = round(usual * random.uniform(0.5, 1.5)), reporting[reward]
            caught = random.random(tags) < share
            reported = random.random(tags) < rate * odds / (rate * odds + 1 - rate)
            rows.append((year, reward, tags, np.sum(caught & reported)))
    return pd.DataFrame(rows, columns=["year", "reward", "released", "returned"])


def seeding(
    seed: int, reporting: Mapping[str, float], trips: int = 12, correlation: float = 0.2
) -> pd.DataFrame:
    """Trips with 5 to 25 seeded tags, each with its own rate about its fleet's ``reporting``."""
    rows: list[tuple[object, ...]] = []
    random, size = np.random.default_rng(seed), 1 / max(correlation, 1e-9) - 1
    for fleet, mean in reporting.items():
        for _ in range(trips):
            tags, rate = random.integers(5, 26), random.beta(mean * size, (1 - mean) * size)
            rows.append((fleet, f"T{len(rows) + 1}", tags, np.sum(random.random(tags) < rate)))
    return pd.DataFrame(rows, columns=["fleet", "trip", "seeded", "found"])
