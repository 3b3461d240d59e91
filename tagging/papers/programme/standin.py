"""A simulated programme that holds every kind of data, and is still running."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.methods.programme.simulate import releases, simulate
from tagging.models.growth import VonBertalanffy
from tagging.models.programme import Rates

GROWTH = VonBertalanffy(linf=110, k=0.35)
RATES = Rates(0.4, 0.3, reporting=[0.6, 1], initial_retention=0.92, shedding_rate=0.1)
#: Releases on twelve days in each of three years, followed to the end of the fourth.
TIMES = (np.arange(3)[:, None] + np.linspace(0.15, 0.7, 12)).ravel()
DESIGN = releases(TIMES, 18_000, end=4, double=0.3, rewarded=0.15)


def fish(seed: int, number: int = 6000) -> pd.DataFrame:
    """The fish, which are tagged at three places and wander from there."""
    rng = np.random.default_rng(seed)
    design = replace(DESIGN, released=DESIGN.released * number / DESIGN.released.sum())
    table = simulate(design, RATES, rng, growth=GROWTH, first_year=2021)
    start = np.array([[4.0, -12.0], [1.0, -4.0], [8.0, -19.0]])[table.release_date.dt.day % 3]
    spread = 2 * np.sqrt(table[["days_at_liberty"]].to_numpy() / 365.25)
    table[["release_latitude", "release_longitude"]] = start
    table[["recapture_latitude", "recapture_longitude"]] = rng.normal(start, spread).round(1)
    return table
