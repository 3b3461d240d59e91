"""Maximum likelihood for shedding: one curve with its intervals, and the models of tag position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri

from tagging.inference import selection
from tagging.inference.bootstrap import resample
from tagging.inference.mle import Fit, Parameter
from tagging.inference.small import SmallObjective
from tagging.methods.shedding.refit import from_line, refit, to_line
from tagging.models.shedding import Kept, Recaptures, negative_log_likelihood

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
SEARCHED = {"alpha": (1e-6, 1.0), "lambda": (0.0, 1e4)}
_START = {"alpha": 0.9, "lambda": 0.1}
_LIMITS = {"alpha": (0.0, 1.0), "lambda": (0.0, np.inf)}
CUTOFF = float(chdtri(1, 0.05)) / 2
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
    fit: Fit
    #: Why resampling is of no use, which is why an estimate is NaN if any is.
    reason: str


def maximum_likelihood(
    recaptures: Recaptures, replicates: int, rng: np.random.Generator
) -> MaximumLikelihood:
    """Fit one curve for both tags, with percentile bootstrap and profile-likelihood intervals."""
    fit = fit_alike(recaptures)
    estimates = {name: fit[name] for name in PARAMETERS}
    profile = profile_limits(fit, recaptures)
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
    bootstrap = profile
    if reason:
        notes.append("The bootstrap says nothing here, so profile intervals stand in its place.")
    elif replicates:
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
    return MaximumLikelihood(
        estimates, bootstrap, profile, nll, " ".join(notes), flag, trustworthy, fit, reason
    )


@dataclass(frozen=True)
class PositionModels:
    """Models A1 to A4 fitted to the same recaptures, and their information criteria."""

    recaptures: Recaptures
    fits: dict[str, Fit]
    criteria: pd.DataFrame

    def likelihood_ratio(self, model: str, name: str, value: float) -> float:
        """Twice the log-likelihood lost by holding one parameter at a value."""
        fit = self.fits[model]
        refitted = partial(fit_tags, MODELS[model], self.recaptures, fixed={name: value})
        held = refitted([{each: fit[each] for each in fit.names}])
        return 2 * ((held.nll if held.converged else min(held.nll, refitted([{}]).nll)) - fit.nll)


def position_models(recaptures: Recaptures) -> PositionModels | None:
    """Let α, λ or both differ between the sides. None if no one-tag fish has a side."""
    if not np.isin(recaptures.kept, [Kept.LEFT, Kept.RIGHT]).any() or not recaptures.two_tags:
        return None
    fits = {"A1": fit_alike(recaptures, sides=True)}
    for model, nested in {"A2": ["A1"], "A3": ["A1"], "A4": ["A2", "A3"]}.items():
        # Starting from each nested model's optimum ensures that a larger model never fits worse.
        starts = [
            {
                name: fits[simpler][old]
                for name, old in zip(MODELS[model], MODELS[simpler], strict=True)
            }
            for simpler in nested
        ]
        fits[model] = fit_tags(MODELS[model], recaptures, [*starts, {}])
    fish = recaptures.two_tags + recaptures.one_tag
    sizes = {model: (fit.nll, len(set(MODELS[model]))) for model, fit in fits.items()}
    criteria = pd.DataFrame.from_dict(sizes, orient="index", columns=["nll", "n_parameters"])
    for name, criterion in {"bic": selection.bic, "aicc": selection.aicc}.items():
        criteria[name] = [criterion(nll, size, fish) for nll, size in sizes.values()]
        criteria[f"{name}_weight"] = selection.weights(criteria[name])
    return PositionModels(recaptures, fits, criteria)


def objective(names: Sequence[str]) -> SmallObjective:
    """The likelihood for named rates. Its data are ``places`` and the three arrays of recaptures.

    ``places`` has four rows, which pick the left tag's α and λ and the right tag's, and one column
    or one for each recapture.
    """

    def nll(theta: np.ndarray, places: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
        rates = theta[:, places].swapaxes(0, 1)
        return negative_log_likelihood(rates[:2], rates[2:], *arrays)

    kinds = {name: name.partition("_")[0] for name in names}
    return SmallObjective(nll, [Parameter(n, _START[k], *SEARCHED[k]) for n, k in kinds.items()])


def fit_tags(
    rates: Sequence[str],
    recaptures: Recaptures,
    starts: list[dict[str, float]],
    fixed: dict[str, float] | None = None,
) -> Fit:
    """The best fit from several starts, where ``rates`` names each tag's α and λ."""
    model = objective(rates)
    places = np.array([[model.names.index(name)] for name in rates])
    data = places, recaptures.years, recaptures.kept, recaptures.fish
    usual = dict(zip(model.names, model.start, strict=True))
    fits = [model.fit(*data, start=[*(usual | start).values()], fixed=fixed) for start in starts]
    lowest = min(fit.nll for fit in fits)
    return min((fit for fit in fits if fit.nll <= lowest + 1e-7), key=lambda f: not f.converged)


def mean_hazard(recaptures: Recaptures) -> float:
    """−log Q for the share of all recaptures with two tags. It is positive and finite."""
    share = (recaptures.two_tags + 0.5) / (recaptures.fish.sum() + 1)
    return float(-np.log(2 * share / (1 + share)))


def fit_alike(recaptures: Recaptures, sides: bool = False) -> Fit:
    """The likelihood need not be concave: start from early loss, from late loss and from both."""
    years, kept, fish = recaptures.years, recaptures.kept, recaptures.fish
    hazard, late = mean_hazard(recaptures), np.array([0.5, 0.02, 0.98])
    rate = hazard / (np.average(years, weights=fish) or 1.0)
    starts = np.column_stack([np.exp(-hazard * (1 - late)), late * rate])
    lower, upper = zip(*SEARCHED.values(), strict=True)
    found = refit(recaptures, np.tile(fish, (len(late), 1)), starts, lower, upper)
    start = dict(zip(PARAMETERS, found.values[found.nll.argmin()], strict=True))
    if not sides:
        recaptures = Recaptures(years, np.where(kept == Kept.BOTH, kept, Kept.ONE), fish)
    return fit_tags(MODELS["A1"], recaptures, [start])


def profile_limits(
    fit: Fit, recaptures: Recaptures, widening: ArrayLike = 1.0
) -> dict[str, Interval]:
    """The α and λ whose profile log-likelihood is within ``widening`` times 1.92 of the maximum.

    All four limits are sought at once, by Newton's method on the root of the loss, kept within
    the last values known to be inside and outside.
    """
    held, outward = np.array([0, 0, 1, 1]), np.array([1.0, -1.0, -1.0, 1.0])
    ends, holds = np.arange(4), np.eye(2, dtype=bool)[held]
    low, high = np.sort(to_line(np.transpose(list(SEARCHED.values()))), axis=0)
    bound, best = np.where(outward > 0, high[held], low[held]), to_line(fit.values)[held]
    target = np.sqrt(np.broadcast_to(widening, 2)[held] * CUTOFF)
    inside, outside = best, np.full(4, np.nan)
    trial = best + outward * 1.5 * target * np.nan_to_num(fit.standard_errors, nan=0.01)[held]
    # The likelihood need not be concave, so each limit is followed from two starts.
    starts = np.repeat([fit.values, list(_START.values())], 4, axis=0)
    fish = np.tile(recaptures.fish, (len(starts), 1))
    for _ in range(100):
        trial = np.clip(trial, low[held], high[held])
        box = (
            np.tile(from_line(np.where(holds, trial[:, None], end)), (2, 1)) for end in (low, high)
        )
        found = refit(recaptures, fish, starts, *box)
        starts = np.where(np.isfinite(found.nll)[:, None], found.values, starts)
        starts[4:] = from_line(np.maximum(to_line(starts[4:]), 1e-6))
        better = ends + 4 * found.nll.reshape(2, 4).argmin(axis=0)
        root = np.sqrt(np.maximum(found.nll[better] - fit.nll, 0))
        inside = np.where(root <= target, trial, inside)
        outside = np.where(root <= target, outside, trial)
        settled = (inside == bound) | (abs(root - target) < 1e-8) | (abs(outside - inside) < 1e-11)
        if settled.all():
            break
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = trial - 2 * root * (root - target) / found.gradient[better, held]
        beyond = np.where(np.isnan(outside), best + 5 * (trial - best), outside)
        otherwise = np.where(np.isnan(outside), beyond, (inside + outside) / 2)
        within = (outward * (newton - inside) > 0) & (outward * (beyond - newton) > 0)
        trial = np.where(settled, trial, np.where(within, newton, otherwise))
    limits = from_line(trial.reshape(2, 2).T).T
    limits = np.where((inside == bound).reshape(2, 2), list(_LIMITS.values()), limits)
    return {name: tuple(pair) for name, pair in zip(PARAMETERS, limits.tolist(), strict=True)}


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
    lower, upper = zip(*SEARCHED.values(), strict=True)
    years, both = recaptures.years, recaptures.kept == Kept.BOTH
    batches = []
    for first in range(0, replicates, _BATCH):
        fish = resample(recaptures.fish[None], min(_BATCH, replicates - first), rng)[:, 0]
        refits = refit(recaptures, fish, fit.values, lower, upper)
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
