"""Whether M falls with age, and whether the species differ in it when young."""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.fit import MAIN, AnyFits, Fits, Preferred, RefitsBySpecies
from tagging.methods.brownie_petersen.posterior import ends
from tagging.models.brownie_petersen import Array

_YOUNGEST_BANDS = 2
_MODELS = (MAIN, "likelihood", "unordered", "unordered-overdispersed")
#: The probability at which a direction counts as known.
SURE = 0.95
#: And that at which a fall counts as likely.
LIKELY = 0.75


class Trend(NamedTuple):
    """The straight line through the preferred M, over the bands that have enough tags."""

    #: Draws of its slope, per year and year of age.
    slopes: Array
    start: float
    end: float
    #: The probability that it falls: in the preferred fit, and then in each refit.
    chances: list[float]

    @property
    def direction(self) -> str:
        """``falls`` or ``rises`` if the fit and every refit are sure of it, and otherwise empty."""
        if min(self.chances) >= SURE:
            return "falls"
        return "rises" if max(self.chances) <= 1 - SURE else ""


def trend(preferred: Preferred) -> Trend | None:
    """The trend of M with age, if two bands have enough tags."""
    rows = summaries.bands(preferred).query("status != 'few-tags'")
    if len(rows) < 2:
        return None
    fits = preferred, *preferred.refits.fits.values()
    slopes = [summaries.slopes(fit, rows.index) for fit in fits]
    chances = [(own < 0).mean() for own in slopes]
    return Trend(slopes[0], rows["start"].min(), rows["end"].max(), chances)


def unordered(fits: Fits, refits: RefitsBySpecies) -> dict[str, Any]:
    """By model and species, the fits with no ordering whose data inform two or more bands."""
    found: dict[str, Any] = defaultdict(dict)
    for name, main in fits.items():
        for model, fit in ({MAIN: main} | refits[name].fits).items():
            if model in _MODELS and not fit.layout.ordered.any() and summaries.decline(fit):
                found[model][name] = fit
    return found


def chance(probability: float) -> str:
    """A probability for prose, which a finite sample never shows to be 0 or 1."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.2f}"
    return "above 0.99" if probability > 0.5 else "below 0.01"


def differences(fits: AnyFits) -> pd.DataFrame:
    """Each pair of species' difference in M, in the youngest age bands that they share."""
    rows = []
    for (one, first), (other, second) in combinations(fits.items(), 2):
        shared, left, right = np.intersect1d(
            first.layout.band_ages, second.layout.band_ages, return_indices=True
        )
        count = min(len(first.natural_mortality), len(second.natural_mortality))
        gaps = first.natural_mortality[:count, left] - second.natural_mortality[:count, right]
        for age, gap in zip(shared[:_YOUNGEST_BANDS], gaps.T, strict=False):
            rows.append((f"{one} − {other}", f"{age:g}", *ends(gap).values(), np.mean(gap > 0)))
    columns = ["Species", "Age (years)", "Difference (per year)", "2.5%", "97.5%", "P(above 0)"]
    return pd.DataFrame(rows, columns=columns)
