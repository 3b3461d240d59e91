"""Rough growth and mortality from the recaptures themselves, for a species that is given none."""

import numpy as np
from scipy.optimize import least_squares, minimize

from tagging.methods.sintag.records import Tags
from tagging.models.baranov import capture_probabilities

FEWEST_RECAPTURES = 20


def growth(tags: Tags) -> dict[str, float] | None:
    """L∞ and k by least squares on the length increments (Fabens), if these determine them."""
    caught = tags.recaptures
    released = tags.releases.iloc[caught["release"]]
    years = (caught["month"].to_numpy() - released["month"].to_numpy()) / 12
    usable = (years > 0) & caught["length"].notna().to_numpy()
    if usable.sum() < FEWEST_RECAPTURES:
        return None
    first, last = released["length"].to_numpy()[usable], caught["length"].to_numpy()[usable]
    weight = np.sqrt(caught["number"].to_numpy()[usable])

    def residuals(logs: np.ndarray) -> np.ndarray:
        linf, k = np.exp(logs)
        return weight * (first - np.maximum(linf - first, 0) * np.expm1(-k * years[usable]) - last)

    longest = max(first.max(), last.max())
    bounds = np.log([[first.min(), 0.005], [5 * longest, 10]])
    fit = least_squares(residuals, np.log([1.1 * longest, 0.3]), bounds=bounds)
    if not fit.success or np.abs(fit.x - bounds).min() < 1e-3:
        return None
    return dict(zip(("linf", "k"), np.exp(fit.x).tolist(), strict=True))


def natural_mortality(tags: Tags, seen: float) -> float | None:
    """M per year by maximum likelihood, with F and M constant, if the recaptures determine it.

    ``seen`` is the chance that a caught fish is reported. Watching ends with the last record.
    """
    caught = tags.recaptures
    if caught["number"].sum() < FEWEST_RECAPTURES:
        return None
    watched = tags.last_record - tags.releases["month"].to_numpy()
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
