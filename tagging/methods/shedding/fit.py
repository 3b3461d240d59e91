"""Maximum likelihood for shedding: one curve with its intervals, and the models of tag position."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtri

from tagging._jax import jnp
from tagging.inference import selection
from tagging.inference.bootstrap import resample
from tagging.inference.mle import Fit, Objective, Parameter
from tagging.methods.shedding.refit import refit
from tagging.models.shedding import Kept, Recaptures, log_probability

#: Which parameter is the left tag's α and λ, and which the right tag's.
MODELS = {
    "A1": ("alpha", "lambda", "alpha", "lambda"),
    "A2": ("alpha", "lambda_left", "alpha", "lambda_right"),
    "A3": ("alpha_left", "lambda", "alpha_right", "lambda"),
    "A4": ("alpha_left", "lambda_left", "alpha_right", "lambda_right"),
}
PARAMETERS = ("alpha", "lambda")
SYMBOLS = {"alpha": "α", "lambda": "λ"}
#: The range searched. An interval that reaches an end of it is reported as reaching the limit.
_SEARCHED = {"alpha": (1e-6, 1.0), "lambda": (0.0, 1e4)}
_START = {"alpha": 0.9, "lambda": 0.1}
_LIMITS = {"alpha": (0.0, 1.0), "lambda": (0.0, np.inf)}
_CUTOFF = float(chdtri(1, 0.05)) / 2
_BATCH = 1000

Interval = tuple[float, float]


@dataclass(frozen=True)
class MaximumLikelihood:
    """Model A1: α and λ (per year; NaN where not identifiable), and 95% intervals by name.

    ``bootstrap`` holds the profile intervals where resampling the fish is of no use;
    ``note`` then says so. ``nll`` is that of the number of tags kept, whatever their side.
    """

    estimates: dict[str, float]
    bootstrap: dict[str, Interval]
    profile: dict[str, Interval]
    nll: float
    note: str
    #: The chief point of the note, in a few words.
    flag: str
    trustworthy: bool


def maximum_likelihood(
    recaptures: Recaptures, replicates: int, rng: np.random.Generator
) -> MaximumLikelihood:
    """Fit one curve for both tags, with percentile bootstrap and profile-likelihood intervals."""
    fit = _fit_alike(_padded(recaptures, sides=False))
    estimates = {name: fit[name] for name in PARAMETERS}
    profile = {name: _profile(fit, name, recaptures) for name in PARAMETERS}
    unknown, reason = _undetermined(recaptures, profile)
    bounded = [name for name in fit.at_bound if name not in unknown]
    notes = [reason] if reason else []
    if bounded:
        notes.append(f"On a bound: {' and '.join(SYMBOLS[name] for name in bounded)}.")
    if not recaptures.two_tags:
        estimates["alpha"], unknown = 0.0, ("lambda",)
    converged = fit.converged or bool(unknown)
    if not converged:
        notes.append("The fit did not converge.")
    if reason:
        bootstrap = profile
        notes.append("The bootstrap says nothing here, so profile intervals stand in its place.")
    else:
        bootstrap, undetermined = _bootstrap(fit, recaptures, replicates, rng)
        if undetermined > 0.025 * replicates:
            bootstrap = profile
            notes.append(
                f"{undetermined} of {replicates} resamples had no unique estimate, "
                "so profile intervals stand in for the bootstrap's."
            )
        elif undetermined:
            notes.append(
                f"{undetermined} of {replicates} resamples had no unique estimate, "
                "and count against both ends of the intervals."
            )
    estimates |= dict.fromkeys(unknown, np.nan)
    nll = fit.nll + 0.0 if recaptures.two_tags else 0.0
    trustworthy = converged and not unknown
    flags = {
        "Not identifiable": unknown,
        "Not converged": not converged,
        "On a bound": bounded,
        "See below": notes,
    }
    flag = next((text for text, applies in flags.items() if applies), "")
    return MaximumLikelihood(estimates, bootstrap, profile, nll, " ".join(notes), flag, trustworthy)


@dataclass(frozen=True)
class PositionModels:
    """Models A1 to A4 fitted to the same recaptures, and their information criteria."""

    recaptures: Recaptures
    fits: dict[str, Fit]
    criteria: pd.DataFrame

    def likelihood_ratio(self, model: str, name: str, value: float) -> float:
        """Twice the log-likelihood lost by holding one parameter at a value."""
        fit, data = self.fits[model], _padded(self.recaptures, sides=True)
        starts = [{each: fit[each] for each in fit.names}, {}]
        return 2 * (_best(model, data, starts, **{name: value}).nll - fit.nll)


def position_models(recaptures: Recaptures) -> PositionModels | None:
    """Let α, λ or both differ between the sides. None if no one-tag fish has a side."""
    if not np.isin(recaptures.kept, [Kept.LEFT, Kept.RIGHT]).any() or not recaptures.two_tags:
        return None
    data = _padded(recaptures, sides=True)
    fits = {"A1": _fit_alike(data)}
    for model, nested in {"A2": ["A1"], "A3": ["A1"], "A4": ["A2", "A3"]}.items():
        # Starting from each nested model's optimum ensures that a larger model never fits worse.
        starts = [
            {
                name: fits[simpler][old]
                for name, old in zip(MODELS[model], MODELS[simpler], strict=True)
            }
            for simpler in nested
        ]
        fits[model] = _best(model, data, [*starts, {}])
    fish = recaptures.two_tags + recaptures.one_tag
    sizes = {model: (fit.nll, len(set(MODELS[model]))) for model, fit in fits.items()}
    criteria = pd.DataFrame.from_dict(sizes, orient="index", columns=["nll", "n_parameters"])
    for name, criterion in {"bic": selection.bic, "aicc": selection.aicc}.items():
        criteria[name] = [criterion(nll, size, fish) for nll, size in sizes.values()]
        criteria[f"{name}_weight"] = selection.weights(criteria[name])
    return PositionModels(recaptures, fits, criteria)


def _nll(theta: Any, places: Any, years: Any, kept: Any, fish: Any) -> Any:
    """Every model in one function, compiled once: ``places`` picks each tag's α and λ."""
    left, right = theta[places].reshape(2, 2)
    return -fish @ log_probability(left, right, years, kept, jnp)


_OBJECTIVE = Objective(
    _nll,
    [
        Parameter(name + side, _START[name], *_SEARCHED[name])
        for side in ("", "_left", "_right")
        for name in PARAMETERS
    ],
)


def _padded(recaptures: Recaptures, sides: bool) -> tuple[np.ndarray, ...]:
    """The arrays, filled with empty two-tag rows to a common length so that JAX compiles once."""
    kept = recaptures.kept
    if not sides:
        kept = np.where(kept == Kept.BOTH, kept, Kept.ONE)
    rows = 256 * -(-len(kept) // 256)
    return tuple(np.pad(a, (0, rows - len(a))) for a in (recaptures.years, kept, recaptures.fish))


def _best(
    model: str, data: tuple[np.ndarray, ...], starts: list[dict[str, float]], **fixed: float
) -> Fit:
    usual = dict(zip(_OBJECTIVE.names, _OBJECTIVE.start, strict=True))
    unused = {name: value for name, value in usual.items() if name not in MODELS[model]}
    places = np.array([_OBJECTIVE.names.index(name) for name in MODELS[model]])
    fits = [
        _OBJECTIVE.fit(places, *data, start=list((usual | start).values()), fixed=unused | fixed)
        for start in starts
    ]
    lowest = min(fit.nll for fit in fits)
    return min((fit for fit in fits if fit.nll <= lowest + 1e-7), key=lambda f: not f.converged)


def _fit_alike(data: tuple[np.ndarray, ...]) -> Fit:
    """The likelihood need not be concave: start from early loss, from late loss and from both."""
    years, kept, fish = data
    two_tag_share = (fish[kept == Kept.BOTH].sum() + 0.5) / (fish.sum() + 1)
    retained = 2 * two_tag_share / (1 + two_tag_share)
    rate = -np.log(retained) / (np.average(years, weights=fish) or 1.0)
    starts = [
        {"alpha": retained ** (1 - late), "lambda": late * rate} for late in (0.5, 0.02, 0.98)
    ]
    return _best("A1", data, starts)


def _profile(fit: Fit, name: str, recaptures: Recaptures) -> Interval:
    """The values whose profile log-likelihood is within 1.92 of the maximum."""
    starts = np.array([fit.values[:2], _OBJECTIVE.start[:2]])
    fish = np.tile(recaptures.fish, (len(starts), 1))

    @cache
    def excess(value: float) -> float:
        lower, upper = zip(*(_SEARCHED | {name: (value, value)}).values(), strict=True)
        loss = refit(recaptures, fish, starts, lower, upper).nll.min() - fit.nll
        return float(np.sqrt(np.clip(loss, 0, 1e4)) - np.sqrt(_CUTOFF))

    def end(bound: float, limit: float) -> float:
        inside = fit[name]
        step = 2.5 * np.nan_to_num(fit.standard_errors[fit.names.index(name)], nan=0.01)
        while inside != bound:
            trial = min(inside + step, bound) if bound > inside else max(inside - step, bound)
            if excess(trial) > 0:
                return float(brentq(excess, inside, trial, xtol=1e-10, rtol=1e-8))
            inside, step = trial, 4 * step
        return limit

    lower, upper = map(end, _SEARCHED[name], _LIMITS[name])
    return lower, upper


def _undetermined(
    recaptures: Recaptures, profile: dict[str, Interval]
) -> tuple[tuple[str, ...], str]:
    """The parameters that have no unique estimate, and why resampling the fish is of no use."""
    if not recaptures.two_tags:
        return PARAMETERS, (
            "Every fish lost a tag, so the likelihood is highest with no retention at all: "
            "α = 0 or λ without limit. The two are not identifiable."
        )
    if not recaptures.years.any():
        return ("lambda",), "Every recapture was on the day of release: λ is not identifiable."
    if not recaptures.one_tag:
        return (), "No fish lost a tag."
    if np.ptp(recaptures.years) == 0:
        return PARAMETERS, "All times at liberty are equal: α and λ are not identifiable apart."
    if not recaptures.years[recaptures.kept == Kept.BOTH].any() and np.isinf(profile["lambda"][1]):
        return (
            "lambda",
        ), "No fish kept both tags beyond the day of release: λ is not identifiable."
    return (), ""


def _bootstrap(
    fit: Fit, recaptures: Recaptures, replicates: int, rng: np.random.Generator
) -> tuple[dict[str, Interval], int]:
    """Percentile intervals from resampling the fish, and how many resamples had no estimate."""
    lower, upper = zip(*_SEARCHED.values(), strict=True)
    years, both = recaptures.years, recaptures.kept == Kept.BOTH
    batches = []
    for first in range(0, replicates, _BATCH):
        fish = resample(recaptures.fish[None], min(_BATCH, replicates - first), rng)[:, 0]
        refits = refit(recaptures, fish, fit.values[:2], lower, upper)
        times = np.where(fish > 0, years, np.nan)
        one_time = (np.nanmin(times, axis=1) == np.nanmax(times, axis=1)) & (fish @ ~both > 0)
        unique = refits.converged & (fish @ (both * years) > 0) & ~one_time
        batches.append(np.where(unique[:, None], refits.values, np.nan))
    draws = np.concatenate(batches)
    intervals = {}
    for name, values in zip(PARAMETERS, draws.T, strict=True):
        lowest, highest = (np.where(np.isnan(values), limit, values) for limit in _LIMITS[name])
        intervals[name] = (
            float(np.quantile(lowest, 0.025, method="lower")),
            float(np.quantile(highest, 0.975, method="higher")),
        )
    return intervals, int(np.isnan(draws[:, 0]).sum())
