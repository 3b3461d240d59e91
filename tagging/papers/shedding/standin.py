"""Simulated double-tagging experiments, tag by tag, from the paper's printed estimates."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import brentq

from tagging.methods.simulate import Ocean, simulate
from tagging.models.shedding import two_tag_share
from tagging.papers.shedding.printed import MAXIMA, MEANS

#: Lengths (cm) are drawn evenly within the printed size classes, closed at plausible extremes.
_LENGTHS = {"≤ 45 cm": (35, 45), "45–65 cm": (46, 65), "> 65 cm": (66, 100), "> 45 cm": (46, 65)}


@cache
def design(species: str) -> tuple[int, float, float, float]:
    """The recaptures, α, λ and mean years at liberty that mimic one species of the paper's Table 4.

    Times at liberty are not printed. Their mean is the one at which the printed estimates give
    the printed share of fish with one tag.
    """
    row = MEANS.loc[species]
    rates = row.alpha, row["lambda"]
    recaptures = row.two_tags + row.one_tag

    def excess(mean_years: float) -> float:
        share = quad(lambda x: np.exp(-x) * two_tag_share(*rates, x * mean_years), 0, 40)
        return share[0] - row.two_tags / recaptures

    return int(recaptures), *rates, brentq(excess, 0.01, 10)


def double_tagged(
    recaptures: int,
    initial_retention: Any,
    shedding_rate: Any,
    mean_years: float,
    rng: np.random.Generator,
    **columns: Any,
) -> pd.DataFrame:
    """The reader's table of fish that are caught at exponential times, and still have a tag.

    Twice as many are released as are wanted back, and ``columns`` describe those releases.
    """
    releases = pd.DataFrame(columns, range(2 * recaptures)).assign(
        release_time=2000.0, tags_released=2
    )
    ocean = Ocean(
        0, 1 / mean_years, initial_retention=initial_retention, shedding_rate=shedding_rate
    )
    fish, fates, _ = simulate(releases, ocean, rng)
    return fish.assign(side=fates.side)[fish.recovered].head(recaptures)


def table(seed: int) -> pd.DataFrame:
    """Recaptures with the numbers and the estimates of each size class of the paper's Table 6."""
    rng = np.random.default_rng(seed)
    classes = []
    for label in MEANS.index.drop(MAXIMA.index):
        species, size = label.split(maxsplit=1)
        row = MEANS.loc[label]
        recaptures = int(row.two_tags + row.one_tag)
        lengths = rng.integers(*_LENGTHS[size], 2 * recaptures, endpoint=True)
        fish = double_tagged(
            recaptures, row.alpha, row["lambda"], design(species)[-1], rng, release_length=lengths
        )
        classes.append(fish.assign(species=species))
    return pd.concat(classes, ignore_index=True)
