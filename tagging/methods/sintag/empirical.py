"""Growth and natural mortality from the recaptures themselves, for a species that is given none."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import exprel, stdtrit

from tagging.methods.sintag.records import Tags
from tagging.models.baranov import capture_probabilities

FEWEST_RECAPTURES = 20
#: With fewer recaptures than this, or an M that could be higher (per year), M is not estimated.
_FEWEST_FOR_DECLINE, _HIGHEST_MORTALITY = 5, 10.0


def growth(tags: Tags) -> list[dict[str, float]]:
    """L∞ and k by least squares on the length increments (Fabens); empty if not determined.

    Four more curves follow, at √2 standard errors along each axis of the estimate's covariance,
    so that their mean squared effect on a smooth quantity is its variance.
    """
    caught = tags.recaptures
    released = tags.releases.iloc[caught["release"]]
    years = (caught["month"].to_numpy() - released["month"].to_numpy()) / 12
    usable = (years > 0) & caught["length"].notna().to_numpy()
    if usable.sum() < FEWEST_RECAPTURES:
        return []
    from scipy.optimize import least_squares

    first, last = released["length"].to_numpy()[usable], caught["length"].to_numpy()[usable]
    weight = np.sqrt(caught["number"].to_numpy()[usable])

    def residuals(logs: np.ndarray) -> np.ndarray:
        linf, k = np.exp(logs)
        return weight * (first - np.maximum(linf - first, 0) * np.expm1(-k * years[usable]) - last)

    longest = max(first.max(), last.max())
    bounds = np.log([[first.min(), 0.005], [5 * longest, 10]])
    fit = least_squares(residuals, np.log([1.1 * longest, 0.3]), bounds=bounds)
    if not fit.success or np.abs(fit.x - bounds).min() < 1e-3:
        return []
    variances, axes = np.linalg.eigh(np.linalg.pinv(fit.jac.T @ fit.jac) * np.mean(fit.fun**2))
    steps = (axes * np.sqrt(2 * np.abs(variances))).T
    points = np.exp(np.clip([fit.x, *(fit.x + steps), *(fit.x - steps)], *bounds))
    return [{"linf": linf, "k": k} for linf, k in points.tolist()]


def natural_mortality(tags: Tags, seen: float) -> float | None:
    """M per year by maximum likelihood, with F and M constant, if the recaptures determine it.

    ``seen`` is the chance that a caught fish is reported. Watching ends with the last month.
    """
    caught = tags.recaptures
    if caught["number"].sum() < FEWEST_RECAPTURES:
        return None
    from scipy.optimize import minimize

    watched = np.maximum(tags.last_record - tags.releases["month"].to_numpy(), 0)
    origin = caught["release"].to_numpy()
    steps = watched.max() + 1
    at_liberty = caught["month"].to_numpy() - tags.releases["month"].to_numpy()[origin]
    returns = np.bincount(at_liberty, caught["number"], steps)
    never = np.bincount(watched, tags.releases["number"], steps)
    never = np.maximum(never - np.bincount(watched[origin], caught["number"], steps), 0)
    years = np.where(np.arange(steps) == 0, 1 / 24, 1 / 12)

    def nll(logs: np.ndarray) -> float:
        fishing, natural = np.exp(logs)
        chance = seen * capture_probabilities(fishing * years, (fishing + natural) * years, np)
        floor = 1e-300
        total = returns @ np.log(np.maximum(chance, floor))
        total += never @ np.log(np.maximum(1 - chance.cumsum(), floor))
        return -total / returns.sum()

    bounds = np.log([[1e-6, 20], [0.005, 20]])
    fit = minimize(nll, np.log([0.1, 0.5]), method="Nelder-Mead", bounds=bounds)
    # The likelihood must fall away towards no natural mortality at all.
    without = minimize(lambda f: nll(np.array([f[0], bounds[1, 0]])), fit.x[:1], bounds=bounds[:1])
    determined = (without.fun - fit.fun) * returns.sum() > 1.92 and fit.x[1] < bounds[1, 1] - 1e-3
    return float(np.exp(fit.x[1])) if fit.success and determined else None


class Decline(NamedTuple):
    """What the decline of the recaptures says of M: its distribution on a grid, per year.

    ``fishing`` is the mean F of the recaptured fish. ``dispersion`` is the factor by which the
    variance was raised, for recaptures that vary between months by more than chance.
    """

    grid: np.ndarray
    cumulative: np.ndarray
    fishing: float
    dispersion: float

    def quantile(self, share: float | np.ndarray) -> np.ndarray:
        return np.interp(share, self.cumulative, self.grid)


def decline(tags: Tags, seen: float) -> Decline | None:
    """M from the times at liberty, given how many of each batch came back; None if unknown.

    Each batch has its own steady F, since unequal fishing would otherwise pass as a higher M. It
    follows from the batch's returns, shrunk towards those of all by a gamma model. The prior on M
    is flat, and ``seen`` is the chance that a caught fish is reported.
    """
    fish, caught = tags.releases, tags.recaptures
    if caught["number"].sum() < _FEWEST_FOR_DECLINE:
        return None
    batch = pd.factorize(fish["batch"])[0]
    start = fish["time"].groupby(batch).mean().to_numpy()
    origin, number = batch[caught["release"]], caught["number"].to_numpy()
    at_liberty = (caught["time"].to_numpy() - fish["time"].to_numpy()[caught["release"]]) / 12
    released, watched = np.bincount(batch, fish["number"]), np.maximum(tags.end - start, 1e-6) / 12
    returned, years = (np.bincount(origin, number * x, len(start)) for x in (1, at_liberty))

    def fishing(natural: np.ndarray) -> np.ndarray:
        """Each batch's F, for a column of values of M."""
        rate = np.zeros((len(natural), len(start)))
        for _ in range(12):
            exposure = seen * released * watched * exprel(-(natural + rate) * watched)
            mean = returned.sum() / exposure.sum(axis=1, keepdims=True)
            expected = mean * exposure
            excess = ((returned - expected) ** 2 - returned).sum(axis=1, keepdims=True)
            shape = (expected**2).sum(axis=1, keepdims=True) / np.maximum(excess, 1e-9)
            rate = np.minimum(mean * (returned + shape) / (expected + shape), _HIGHEST_MORTALITY)
        return rate

    def log_likelihood(grid: np.ndarray) -> np.ndarray:
        total = grid[:, None] + fishing(grid[:, None])
        return -(total @ years) - np.log(exprel(-total * watched)) @ returned

    coarse = np.append(0, np.geomspace(0.01, 2 * _HIGHEST_MORTALITY, 40))
    heights = log_likelihood(coarse)
    best = coarse[[heights.argmax()]]
    rates = fishing(best[:, None])[0]
    dispersion = _dispersion(tags, start, returned, best + rates)
    near = np.flatnonzero(heights > heights.max() - 10 * dispersion)
    grid = np.linspace(coarse[max(near[0] - 1, 0)], coarse[min(near[-1] + 1, len(coarse) - 1)], 100)
    heights = log_likelihood(grid)
    density = np.exp((heights - heights.max()) / dispersion)
    cumulative = np.cumsum([0, *(density[1:] + density[:-1])])
    found = Decline(grid, cumulative / cumulative[-1], rates @ returned / number.sum(), dispersion)
    return found if found.quantile(0.975) < _HIGHEST_MORTALITY else None


def _dispersion(tags: Tags, start: np.ndarray, returned: np.ndarray, total: np.ndarray) -> float:
    """The sandwich variance of Z over its nominal one, with quarters of recapture as clusters."""
    start, returned, total = (each[returned > 0, None] for each in (start, returned, total))
    first = tags.releases["month"].min()
    edges = np.minimum(np.arange(first, tags.end + 3, 3), tags.end)
    years = np.maximum(edges - start, 0) / 12
    chance = -np.diff(np.exp(-total * years)) + 1e-300
    chance /= chance.sum(axis=1, keepdims=True)
    middle = (years[:, 1:] + years[:, :-1]) / 2
    centred = middle - (chance * middle).sum(axis=1, keepdims=True)
    information = (returned * chance * centred**2).sum(axis=0)
    if information.sum() < 1e-9:
        return 1.0
    caught, observed = tags.recaptures[tags.recaptures["number"] > 0], np.zeros_like(chance)
    row = np.unique(pd.factorize(tags.releases["batch"])[0][caught["release"]], return_inverse=True)
    np.add.at(observed, (row[1], (caught["month"] - first) // 3), caught["number"])
    scores = ((observed - returned * chance) * centred).sum(axis=0)
    leverage = np.minimum(
        information / information.sum() + (returned * chance).sum(axis=0) / returned.sum(), 0.75
    )
    ratio = (scores**2 / (1 - leverage)).sum() / information.sum()
    # The part beyond chance rests on few quarters, so it is widened as Student's t would.
    weights = information * (returned * chance).sum(axis=0)
    freedom = max(weights.sum() ** 2 / (weights**2).sum(), 3)
    return float(1 + max(ratio - 1, 0) * (stdtrit(freedom, 0.975) / 1.96) ** 2)
