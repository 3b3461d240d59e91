"""Simulated fish, drawn one by one from the paper's estimates and sample sizes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.papers import published
from tagging.papers.betyp_attrition.records import BETYP, CONVENTIONAL

_UNDATED = 0.01


class TagType(NamedTuple):
    """The releases of one tag type, its initial loss (α) and its continuous loss (λ) per year."""

    released: int
    initial_loss: float
    continuous_loss: float


class Truth(NamedTuple):
    """What fish are simulated with. Rates are per year and constant."""

    tag_types: Mapping[str, TagType]
    natural_mortality: float
    fishing_mortality: float


def paper_truth() -> Truth:
    """Table 1's means. F is not printed; this one gives the printed conventional return rate."""
    mean = published("betyp-attrition", "table1").set_index(["parameter", "tag_type"])["mean"]
    text = published("betyp-attrition", "text").set_index("key").value
    tag_types = {
        name: TagType(
            int(text[f"released_{name.lower()}"]),
            float(mean["initial_loss", name]),
            float(mean["continuous_loss", name]),
        )
        for name in (CONVENTIONAL, BETYP)
    }
    natural_mortality, reference = float(mean["M", ""]), tag_types[CONVENTIONAL]
    caught = float(text["returned_conventional"]) / 100 / (1 - reference.initial_loss)
    fishing = (natural_mortality + reference.continuous_loss) * caught / (1 - caught)
    return Truth(tag_types, natural_mortality, fishing)


def simulate(seed: int, truth: Truth | None = None) -> pd.DataFrame:
    """One row a fish. Capture, death and tag loss each have a waiting time, and the first wins.

    Dates, places and lengths span those that the paper gives and have no effect on a fish's fate.
    """
    truth = truth or paper_truth()
    rng = np.random.default_rng(seed)
    tags = pd.DataFrame(list(truth.tag_types.values()), index=list(truth.tag_types))
    tags = tags.loc[tags.index.repeat(tags.released)]
    size = len(tags)
    with np.errstate(divide="ignore"):
        capture, death, shedding = (
            rng.exponential(size=size) / rate
            for rate in (truth.fishing_mortality, truth.natural_mortality, tags.continuous_loss)
        )
    recovered = np.asarray((rng.random(size) >= tags.initial_loss) & (capture < death))
    recovered = recovered & (capture < np.asarray(shedding))
    # Dates are whole days, and a fish is released at any hour of its day.
    days = np.floor(capture * 365.25 + rng.random(size))
    days[~recovered | (rng.random(size) < _UNDATED)] = np.nan
    released = pd.Timestamp("1999-08-01") + pd.to_timedelta(rng.integers(0, 153, size), "D")
    return pd.DataFrame(
        {
            "species": "BET",
            "tag_type": tags.index,
            "release_date": released,
            "release_latitude": rng.uniform(16, 21, size).round(1),
            "release_longitude": rng.uniform(-19.5, -16.5, size).round(1),
            "release_length": rng.lognormal(np.log(55.4), 0.205, size).round(),
            "recovered": recovered,
            "recapture_date": released + pd.to_timedelta(days, "D"),
            "days_at_liberty": days,
            "count": 1,
        }
    )
