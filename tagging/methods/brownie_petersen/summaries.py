"""How well a posterior predicts its own data, and how far the data moved it from the prior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagging.methods.brownie_petersen.layout import Array, Layout
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.methods.brownie_petersen.records import EARLY
from tagging.methods.brownie_petersen.settings import QUARTERS
from tagging.models.brownie_petersen import Rates, expected_catch, return_probabilities

DATA, BOUND, ORDER, PRIOR = "data", "a bound", "the ordering", "the prior"

_REPLICATES = 200
_FEWEST_EXPECTED = 5.0
# The mean of a normal cut off 1.3 standard deviations from its centre is this far from the cut.
_PRESSED = 1.75
_UNINFORMED = 0.6


@dataclass(frozen=True)
class Predictions:
    """Posterior predictive checks.

    Attributes:
        returns: fleet, quarters (at liberty), observed, expected, lower, upper (95% of replicates).
        overdispersion: Pearson's χ² of the tags over that of the replicates; 1 if the model holds.
        p_value: the share of replicates whose χ² is as large as the data's.
        catch_cv: the root mean square of the relative residuals of catches well above the floor.
    """

    returns: pd.DataFrame
    overdispersion: float
    p_value: float
    catch_cv: float

    @property
    def covered(self) -> float:
        """The share of the observed totals that lie within the replicates' band."""
        returns = self.returns
        return returns["observed"].round().between(returns["lower"], returns["upper"]).mean()

    @property
    def misfitted(self) -> pd.DataFrame:
        """The totals of the fleets whose returns are out by a factor of two, beyond any chance."""
        totals = self.returns.groupby("fleet", sort=False)[["observed", "expected"]].sum()
        low, high = totals.min(axis=1), totals.max(axis=1)
        return totals[(high > 2 * low) & (high - low > 5 * np.sqrt(high))]


def _draw(posterior: Posterior, index: int) -> Rates:
    return Rates(*(values[index] for values in posterior.rates))


def _probabilities(posterior: Posterior, values: Rates) -> Array:
    layout = posterior.layout
    cells = return_probabilities(values, layout.data, layout.cohort, layout.release, np)
    return cells.reshape(len(cells), -1)


def _chi_square(
    counts: np.ndarray, probabilities: Array, released: np.ndarray, large: np.ndarray
) -> float:
    """Pearson's statistic, with each group's sparse cells pooled into one."""

    def cells(values: np.ndarray) -> Array:
        rest = np.column_stack([(values * ~large).sum(axis=1), released - values.sum(axis=1)])
        return np.concatenate([values[large], rest.ravel()])

    observed, expected = cells(counts), cells(released[:, None] * probabilities)
    used = expected >= 1
    return float(((observed - expected)[used] ** 2 / expected[used]).sum())


def predict(posterior: Posterior, seed: int) -> Predictions:
    """Replicate the recoveries from draws of the posterior, and compare them with the data."""
    layout, random = posterior.layout, np.random.default_rng(seed)
    released, shape = layout.released, layout.recovered.shape
    whole = released.round().astype(int)
    observed = layout.recovered.reshape(len(released), -1)
    large = released[:, None] * _probabilities(posterior, posterior.mean) >= _FEWEST_EXPECTED
    at_liberty = np.maximum(np.arange(shape[2]) - layout.release[:, None, None], 0)
    places = (np.arange(shape[1])[:, None] * shape[2] + at_liberty).ravel()

    def totals(counts: np.ndarray) -> np.ndarray:
        return np.bincount(places, counts.ravel(), shape[1] * shape[2])

    replicated, statistics = [], []
    for index in random.choice(len(posterior.rates.dispersion), _REPLICATES):
        values = _draw(posterior, index)
        cells = _probabilities(posterior, values)
        chances = np.column_stack([cells, 1 - cells.sum(axis=1)]).clip(min=0)
        if layout.data.tags.cells is not None:
            chances = random.gamma(chances * np.maximum(released, 1)[:, None] / values.dispersion)
            chances[:, -1] += 1e-300
        counts = random.multinomial(whole, chances / chances.sum(axis=1, keepdims=True))[:, :-1]
        replicated.append(totals(counts))
        statistics.append(
            [
                _chi_square(observed, cells, released, large),
                _chi_square(counts, cells, whole, large),
            ]
        )
    ours, theirs = np.array(statistics).T
    lower, upper = np.quantile(replicated, [0.025, 0.975], axis=0)
    returns = pd.DataFrame(
        {"observed": totals(observed), "expected": np.mean(replicated, axis=0)}
        | {"lower": lower, "upper": upper},
        pd.MultiIndex.from_product([layout.fleets, range(shape[2])], names=["fleet", "quarters"]),
    ).reset_index()

    catch, expected = layout.data.catch, expected_catch(posterior.mean, layout.data, np)
    sizeable = (catch.known > 0) & (expected > 3 * catch.floor)
    squares = (catch.observed[sizeable] / expected[sizeable] - 1) ** 2
    return Predictions(
        returns[(returns["expected"] > 0) | (returns["observed"] > 0)],
        float(ours.mean() / theirs.mean()),
        float((theirs >= ours).mean()),
        float(np.sqrt(squares.sum() / max(squares.size, 1))),
    )


def mortality(posterior: Posterior) -> pd.DataFrame:
    """M per year by age band, under the posterior and the prior, and what decided it.

    That is a bound or the ordering where the posterior piles up against it, and the prior where
    the posterior is nearly as wide.
    """
    draws, prior = posterior.natural_mortality, posterior.prior_mortality
    priors = posterior.layout.data.priors

    def pressed(gap: Array) -> np.ndarray:
        return gap.mean(axis=0) < _PRESSED * gap.std(axis=0)

    below_previous = priors.ordered & pressed(np.roll(draws, 1, axis=1) - draws)
    decided = np.select(
        [
            draws.std(axis=0) > _UNINFORMED * prior.std(axis=0),
            pressed(draws - QUARTERS * priors.lower) | pressed(QUARTERS * priors.upper - draws),
            below_previous | np.roll(below_previous, -1),
        ],
        [np.array(cause) for cause in (PRIOR, BOUND, ORDER)],
        DATA,
    )
    names = ["lower", "lower_quartile", "upper_quartile", "upper", "prior_lower", "prior_upper"]
    quantiles = [
        *np.quantile(draws, [0.025, 0.25, 0.75, 0.975], axis=0),
        *np.quantile(prior, [0.025, 0.975], axis=0),
    ]
    start, end = posterior.layout.band_spans.T
    return pd.DataFrame(
        {"age": posterior.layout.band_ages, "start": start, "end": end}
        | {"estimate": draws.mean(axis=0), "decided_by": decided}
        | dict(zip(names, quantiles, strict=True))
    )


def reporting(posterior: Posterior) -> pd.DataFrame:
    """Each outside estimate (rate, sd) beside its posterior, and their distance in its SDs."""
    table = posterior.layout.records.reporting
    draws = posterior.rates.reporting_rate
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    years = table["year"].map(lambda year: "" if pd.isna(year) else f" {year:.0f}")
    table = table.assign(
        name=table["fleet"] + years, estimate=draws.mean(axis=0), lower=lower, upper=upper
    )
    table = table[table["sd"] > 0]
    return table.assign(shift=(table["estimate"] - table["rate"]) / table["sd"])


def decline(posterior: Posterior) -> dict[str, float]:
    """The probabilities that M's straight-line trend with age is downward, that it falls at most
    steps from one band to the next, and that it falls at every step.

    Bands that the prior decides are left out; with fewer than two left, nothing is returned.
    """
    informed = (mortality(posterior)["decided_by"] != PRIOR).to_numpy()
    if informed.sum() < 2:
        return {}
    draws = posterior.natural_mortality[:, informed]
    middle = posterior.layout.band_spans.mean(axis=1)[informed]
    falls = np.diff(draws, axis=1) < 0
    return {
        "trend": float((draws @ (middle - middle.mean()) < 0).mean()),
        "most": float((falls.mean(axis=1) > 0.5).mean()),
        "every": float(falls.all(axis=1).mean()),
    }


def missed_removals(layout: Layout, values: Rates) -> Array:
    """The tags in each group that taking early recoveries off the releases leaves uncounted.

    A tag returned during mixing stands for 1/λ caught, and for more again at release, since those
    fish had survived until then. ``values`` supplies M and λ, and must have the same grid.
    """
    early = layout.records.removed
    early = early[(early["fate"] == EARLY) & early["fleet"].isin(layout.fleets)]
    tags, step = layout.data.tags, early["time"].to_numpy() - layout.times[0]
    group = early["group"].to_numpy()
    cohort, release = layout.cohort[group], layout.release[group]
    fleet = pd.Index(layout.fleets).get_indexer(early["fleet"])
    rate = (layout.data.reporting.applies @ values.reporting_rate)[fleet, step]
    loss = layout.data.bands @ values.natural_mortality + tags.shedding
    before = loss.cumsum(axis=1) - loss
    waited = before[cohort, step] + loss[cohort, step] / 2 - before[cohort, release]
    stood_for = np.exp(waited) / (tags.retention * np.where(rate > 0, rate, 1))
    missed = np.bincount(group, early["recoveries"] * (stood_for - 1), len(layout.cohort))
    return np.minimum(missed, layout.released - layout.recovered.sum(axis=(1, 2))).clip(min=0)
