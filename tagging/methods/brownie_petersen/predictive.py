"""How well a posterior predicts its own data."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen.posterior import Posterior, ends
from tagging.methods.brownie_petersen.preferred import catch_errors
from tagging.models.brownie_petersen import TINY, Array, Rates, dispersion, flat, summed

_REPLICATES = 200
_FEWEST_EXPECTED = 5.0
_LEAST_EXCESS = 1e-3
#: A fleet is misfitted if its returns are out by this factor, and by so many Poisson SDs.
_MISFIT_FACTOR = 2
_MISFIT_SDS = 5


class Predictions(NamedTuple):
    """Posterior predictive checks."""

    #: fleet, quarters (at liberty), observed, expected, lower and upper (95% of replicates).
    returns: pd.DataFrame
    #: Pearson's χ² of the tags over that of the replicates; 1 if the model holds.
    overdispersion: float
    #: The share of replicates whose χ² is as large as the data's.
    p_value: float
    #: The root mean square of the relative residuals of catches well above the floor.
    catch_cv: float
    #: The returns too many or too few, summed over the fleets, as a share of all returns.
    gap: float
    #: The gap that one replicate in 100 exceeds.
    chance_gap: float

    @property
    def covered(self) -> float:
        """The share of the observed totals that lie within the replicates' band."""
        returns = self.returns
        return returns["observed"].round().between(returns["lower"], returns["upper"]).mean()

    @property
    def misfitted(self) -> pd.DataFrame:
        """The totals of the fleets whose returns are far out, beyond any chance."""
        totals = self.returns.groupby("fleet", sort=False)[["observed", "expected"]].sum()
        low, high = totals.min(axis=1), totals.max(axis=1)
        return totals[(high > _MISFIT_FACTOR * low) & (high - low > _MISFIT_SDS * np.sqrt(high))]


#: By species.
Predicted = dict[str, Predictions]


def _with_unseen(cells: Array, total: Array | float) -> Array:
    """Each group's cells in a row, followed by what remains of its total."""
    return np.column_stack([flat(cells), total - summed(cells)])


def _chi_square(counts: Array, chances: Array, large: Array) -> float:
    """Pearson's statistic, with each group's cells that are not ``large`` pooled into one."""
    observed, expected = (
        np.append(cells[large], summed(cells * ~large))
        for cells in (counts, chances * counts.sum(axis=1, keepdims=True))
    )
    return np.sum((observed - expected) ** 2 / expected.clip(1), where=expected >= 1)


def predict(posterior: Posterior, seed: int) -> Predictions:
    """Replicate the recoveries from draws of the posterior, and compare them with the data."""
    layout = posterior.layout
    model = layout.model
    random = np.random.default_rng(seed)
    released = layout.released
    observed = _with_unseen(layout.recovered, released)
    expected = released[:, None, None] * model.return_probabilities(posterior.mean)[0]
    large = _with_unseen(expected, np.inf) >= _FEWEST_EXPECTED
    cells = pd.MultiIndex.from_product(
        [layout.fleets, range(len(layout.times))], names=["fleet", "quarters"]
    )
    places = (
        np.arange(len(cells), step=len(layout.times))[:, None] + layout.at_liberty.clip(0)[:, None]
    )

    def totals(counts: Array) -> Array:
        return np.bincount(places.ravel(), counts[:, :-1].ravel(), len(cells))

    replicated, statistics = [], []
    for index in random.choice(len(posterior.natural_mortality), _REPLICATES):
        values = Rates(*(draws[[index]] for draws in posterior.rates))
        chances = own = _with_unseen(model.return_probabilities(values)[0], 1).clip(0)
        excess = dispersion(values) if layout.dirichlet else layout.split_inflation - 1
        if excess.any():
            own = random.gamma(chances * (released.clip(1) / excess.clip(_LEAST_EXCESS))[:, None])
            own[:, -1] += TINY
        counts = random.multinomial(released.round().astype(int), own / summed(own)[:, None])
        replicated.append(totals(counts))
        statistics.append([_chi_square(each, chances, large) for each in (observed, counts)])
    ours, theirs = np.transpose(statistics)
    returns = pd.DataFrame(ends(replicated), cells).rename(columns={"estimate": "expected"})
    returns["observed"] = totals(observed)

    misses = pd.DataFrame([totals(observed), *replicated], columns=cells) - returns["expected"]
    gaps = misses.T.groupby("fleet").sum().abs().sum() / layout.recovered.sum()
    return Predictions(
        returns.reset_index().query("expected > 0 or observed > 0"),
        ours.mean() / theirs.mean(),
        np.mean(theirs >= ours),
        np.mean((catch_errors(layout, posterior.mean) - 1) ** 2) ** 0.5,
        gaps[0],
        gaps[1:].quantile(0.99),
    )
