"""Whether M falls with age, and whether the species differ in it when young."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.fit import MAIN, Fits, Refits
from tagging.methods.brownie_petersen.posterior import Posterior

_YOUNGEST_BANDS = 2
_MODELS = (MAIN, "likelihood", "unordered", "unordered-overdispersed")


def overdispersed(fit: Posterior) -> bool:
    """Whether a fit's likelihood allows for overdispersed tags."""
    return fit.layout.data.tags.cells is not None


def unordered(fits: Fits, refits: Mapping[str, Refits]) -> dict[str, dict[str, Posterior]]:
    """By model and species, the fits with no ordering whose data inform two or more bands."""
    found: dict[str, dict[str, Posterior]] = {}
    for name, main in fits.items():
        for model, fit in ({MAIN: main} | refits[name].fits).items():
            if model in _MODELS and not fit.layout.data.priors.ordered.any():
                found.setdefault(model, {}).update({name: fit} if summaries.decline(fit) else {})
    return {model: own for model, own in found.items() if own}


def preferred(models: Mapping[str, Fits]) -> str:
    """The model to quote: one that has converged, and then one that allows for overdispersion."""

    def merit(model: str) -> tuple[bool, int, bool]:
        fits = models[model].values()
        converged = all(fit.convergence.converged for fit in fits)
        return converged, len(fits), all(map(overdispersed, fits))

    return max(models, key=merit)


def for_species(fits: Fits, refits: Mapping[str, Refits]) -> tuple[str, Fits]:
    """The model on which to compare the species, and its fits; unordered if there is one."""
    whole = {m: own for m, own in unordered(fits, refits).items() if len(own) == len(fits)}
    return (model := preferred(whole), whole[model]) if whole else (MAIN, fits)


def chance(probability: float) -> str:
    """A probability for prose, which a finite sample never shows to be 0 or 1."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.2f}"
    return "above 0.99" if probability > 0.5 else "below 0.01"


def differences(fits: Fits) -> pd.DataFrame:
    """Each pair of species' difference in M, in the youngest age bands that they share."""
    rows = []
    for (one, first), (other, second) in combinations(fits.items(), 2):
        shared, left, right = np.intersect1d(
            first.layout.band_ages, second.layout.band_ages, return_indices=True
        )
        count = min(len(first.natural_mortality), len(second.natural_mortality))
        gaps = first.natural_mortality[:count, left] - second.natural_mortality[:count, right]
        for age, gap in list(zip(shared, gaps.T, strict=True))[:_YOUNGEST_BANDS]:
            lower, upper = np.quantile(gap, [0.025, 0.975])
            rows.append(
                (f"{one} − {other}", f"{age:g}", gap.mean(), lower, upper, (gap > 0).mean())
            )
    columns = ["Species", "Age (years)", "Difference (per year)", "2.5%", "97.5%", "P(above 0)"]
    return pd.DataFrame(rows, columns=columns)
