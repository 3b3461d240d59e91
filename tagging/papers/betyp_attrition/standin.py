"""Simulated fish, drawn one by one from the paper's estimates and sample sizes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.methods import simulate as simulator
from tagging.papers.betyp_attrition.printed import BETYP, CONVENTIONAL, mean, number

_UNDATED = 0.01


class Truth(NamedTuple):
    """What fish are simulated with. Rates are per year and constant."""

    #: A row a ``tag_type``, with the fish ``released``, ``initial_loss`` and ``continuous_loss``.
    tags: pd.DataFrame
    natural_mortality: float
    fishing_mortality: float


def paper_truth() -> Truth:
    """Table 1's means. F is not printed; this one gives the printed conventional return rate."""
    tags = pd.DataFrame(
        {
            "tag_type": name,
            "initial_loss": mean("initial_loss", name),
            "continuous_loss": mean("continuous_loss", name),
            "released": int(number(f"released_{name.lower()}")),
        }
        for name in (CONVENTIONAL, BETYP)
    )
    attrition = mean("M") + tags.continuous_loss[0]
    caught = number("returned_conventional") / 100 / (1 - tags.initial_loss[0])
    return Truth(tags, mean("M"), attrition * caught / (1 - caught))


def simulate(seed: int, truth: Truth | None = None) -> pd.DataFrame:
    """One row a fish. Dates, places and lengths span the paper's, and do not affect its fate."""
    rng = np.random.default_rng(seed)
    tags, natural_mortality, fishing_mortality = truth or paper_truth()
    size = tags.released.sum()
    releases = tags.loc[tags.index.repeat(tags.released)].assign(
        released=1,
        species="BET",
        release_date=rng.choice(pd.date_range("1999-08-01", "1999-12-31"), size),
        release_latitude=rng.uniform(16, 21, size).round(1),
        release_longitude=rng.uniform(-19.5, -16.5, size).round(1),
        release_length=rng.lognormal(np.log(55.4), 0.205, size).round(),
    )
    ocean = simulator.Ocean(
        natural_mortality,
        fishing_mortality,
        initial_retention=lambda fish: 1 - fish.initial_loss,
        shedding_rate=lambda fish: fish.continuous_loss,
    )
    fish = simulator.simulate(releases, ocean, rng).fish
    fish.loc[rng.random(size) < _UNDATED, "days_at_liberty"] = np.nan
    return fish.drop(columns=["initial_loss", "continuous_loss", "recapture_date"])
