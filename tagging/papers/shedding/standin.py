"""Simulated double-tagging experiments, tag by tag, from the paper's printed estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import brentq

from tagging.methods.shedding.simulate import simulate
from tagging.models.shedding import two_tag_share
from tagging.papers import published

#: Lengths (cm) are drawn evenly within the printed size classes, closed at plausible extremes.
_LENGTHS = {"≤ 45 cm": (35, 45), "45–65 cm": (46, 65), "> 65 cm": (66, 100), "> 45 cm": (46, 65)}


def design(species: str) -> tuple[int, float, float, float]:
    """The arguments of ``simulate`` that mimic one species of the paper's Table 4.

    Times at liberty are not printed. Their mean is the one at which the printed estimates give
    the printed share of fish with one tag.
    """
    table = published("shedding", "table4").set_index(["species", "method"])
    row = table.loc[species, "bayes-informative"].astype(float)
    initial, rate, recaptures = row["alpha"], row["lambda"], row.two_tags + row.one_tag

    def excess(mean_years: float) -> float:
        share = quad(lambda x: np.exp(-x) * two_tag_share(initial, rate, x * mean_years), 0, 40)
        return share[0] - row.two_tags / recaptures

    return int(recaptures), initial, rate, brentq(excess, 0.01, 10)


def stand_in(seed: int) -> pd.DataFrame:
    """Recaptures with the numbers and the estimates of each size class of the paper's Table 6."""
    rng = np.random.default_rng(seed)
    classes = []
    for row in published("shedding", "table6").to_dict("records"):
        recaptures = int(row["two_tags"]) + int(row["one_tag"])
        mean_years = design(row["species"])[-1]
        fish = simulate(recaptures, float(row["alpha"]), float(row["lambda"]), mean_years, rng)
        lengths = rng.integers(*_LENGTHS[row["size"]], recaptures, endpoint=True)
        classes.append(fish.assign(species=row["species"], release_length=lengths.astype(float)))
    return pd.concat(classes, ignore_index=True)
