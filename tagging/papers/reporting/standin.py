"""A simulated programme with four rewards, and seeding trials in three fleets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods.simulate import Ocean, by, simulate

RELEASED = {0.0: 2000, 20.0: 200, 50.0: 150, 200.0: 150}
BY_REWARD = {0.0: 0.4, 20.0: 0.65, 50.0: 0.88, 200.0: 1.0}
BY_FLEET = {"Longline": 0.2, "Pole and line": 0.5, "Purse seine": 0.75}


def rewards(
    seed: int,
    released: Mapping[float, int] = RELEASED,
    reporting: Mapping[float, float] = BY_REWARD,
    years: int = 5,
    year_sd: float = 0.0,
) -> pd.DataFrame:
    """The tags that come back within a year, by year of release and reward.

    ``released`` and ``reporting`` are by reward. The numbers released vary from year to year, and
    10 to 30% are caught. The logit of reporting varies too, with the SD ``year_sd``.
    """
    random = np.random.default_rng(seed)
    yearly = {
        "year": 2016 + np.arange(years),
        "fishing": -np.log(random.uniform(0.7, 0.9, years)),
        "shift": random.normal(0, year_sd, years),
    }
    rows = pd.DataFrame(yearly).merge(pd.Series([*released], name="reward"), "cross")
    usual = rows.reward.map(released)
    rows = rows.assign(released=random.integers(usual // 2, 3 * usual // 2), release_time=2016)
    ocean = Ocean(
        natural_mortality=0,
        fishing_mortality=lambda fish: fish.fishing,
        reporting=lambda fish: expit(logit(by("reward", reporting)(fish)) + fish.shift),
    )
    fish = simulate(rows, ocean, random, end=2017).fish
    counts = fish.groupby(["year", "reward"])["recovered"].agg(released="size", returned="sum")
    return counts.reset_index()


def seeding(
    seed: int, reporting: Mapping[str, float] = BY_FLEET, trips: int = 12, correlation: float = 0.2
) -> pd.DataFrame:
    """Trips with 5 to 25 seeded tags, each with its own rate about its fleet's ``reporting``."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"fleet": np.repeat([*reporting], trips)})
    mean = rows.fleet.map(reporting)
    size = 1 / correlation - 1
    seeded = random.integers(5, 26, len(rows))
    found = random.binomial(seeded, random.beta(mean * size, (1 - mean) * size))
    return rows.assign(trip=rows.index + 1, seeded=seeded, found=found)
