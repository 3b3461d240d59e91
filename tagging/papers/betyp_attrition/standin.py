"""Simulated fish, drawn one by one from the paper's estimates and sample sizes."""

import numpy as np
import pandas as pd

from tagging.methods.attrition.simulate import TagType, Truth, fates
from tagging.papers import published

CONVENTIONAL, BETYP = "conventional", "Betyp"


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
    """One row a fish. Dates, places and lengths span the paper's, and do not affect its fate."""
    rng = np.random.default_rng(seed)
    fish = fates(truth or paper_truth(), rng)
    size = len(fish)
    return fish.assign(
        species="BET",
        release_date=pd.Timestamp("1999-08-01") + pd.to_timedelta(rng.integers(0, 153, size), "D"),
        release_latitude=rng.uniform(16, 21, size).round(1),
        release_longitude=rng.uniform(-19.5, -16.5, size).round(1),
        release_length=rng.lognormal(np.log(55.4), 0.205, size).round(),
    )
