"""Simulated double-tagging experiments, plain and awkward, fitted by each estimator."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.inference.quadrature import Posterior
from tagging.methods.shedding import data, fit, priors
from tagging.methods.shedding.preferred import preferred
from tagging.methods.shedding.simulate import catch, simulate
from tagging.papers import Trial
from tagging.papers.shedding import earlier, standin

DATA_SETS = 300
DESIGN = (
    "Recaptures of double-tagged fish are simulated tag by tag. The plain case has 603, with "
    "α = 0.993 and λ = 0.087 per year, of which about 35 have one tag. The next four have α = 0.95 "
    "and λ = 0.15. Taggers: 800 fish from 12 unequal taggers, whose immediate loss and λ vary with "
    "a CV of 0.5; the truth is their mean. Schools: the same from 40 unequal release days, with a "
    "CV of 0.7, each school caught at around its own time. Short study: 600 fish, none out over "
    "six months. Few single tags: 40 fish, about 8 with one tag. Fast shedding: 100 fish, with "
    "α = 0.8 and λ = 1.2. The short study and the fast shedding have 20 release days that "
    "do not differ."
)
_INITIAL, _RATE = 0.95, 0.15


def trial(seed: int) -> list[Trial]:
    rng = np.random.default_rng(seed)
    design = standin.design("BET")
    both = priors.elicit(earlier=earlier.estimates())
    rows = [*_fits("", simulate(*design, rng), design[1:3], both, 1000, rng)]
    awkward = {
        "taggers": _clustered("tagger", 12, 0.5, 0.0, rng),
        "schools": _clustered("release_date", 40, 0.7, 0.6, rng),
        "short study": catch(rng.integers(0, 183, 600) / 365.25, _INITIAL, _RATE, rng),
        "few single tags": simulate(40, _INITIAL, _RATE, 0.5, rng),
    }
    fast = simulate(100, 0.8, 1.2, 0.5, rng)
    for fish in (awkward["short study"], fast):
        fish["release_date"] = rng.integers(20, size=len(fish))
    for name, fish in awkward.items():
        rows += _fits(f", {name}", fish, (_INITIAL, _RATE), {}, 0, rng)
    informative = {priors.INFORMATIVE: both[priors.INFORMATIVE]}
    return [*rows, *_fits(", fast shedding", fast, (0.8, 1.2), informative, 0, rng)]


def _clustered(
    column: str, sets: int, cv: float, time_spread: float, rng: np.random.Generator
) -> pd.DataFrame:
    members = rng.choice(sets, 800, p=rng.dirichlet(np.full(sets, 2.0)))
    at_once, later = rng.gamma(cv**-2, cv**2, (2, sets))[:, members]
    years = rng.exponential(0.7 * rng.lognormal(0, time_spread, sets)[members])
    fish = catch(
        np.round(years * 365.25) / 365.25, 1 - (1 - _INITIAL) * at_once, _RATE * later, rng
    )
    return fish.assign(**{column: members[fish.index]})


def _fits(
    case: str,
    fish: pd.DataFrame,
    truth: tuple[float, float],
    pairs: priors.Priors,
    replicates: int,
    rng: np.random.Generator,
) -> Iterator[Trial]:
    recaptures = data.tally(fish)
    best = fit.maximum_likelihood(recaptures, replicates, rng)
    chosen = preferred(fish, recaptures, best)
    found = {"preferred": list(chosen.values.values())}
    if replicates:
        found["bootstrap"] = [(best.estimates[p], *best.bootstrap[p]) for p in fit.PARAMETERS]
    if replicates or case in (", taggers", ", schools"):
        found["profile likelihood"] = [
            (best.estimates[p], *best.profile[p]) for p in fit.PARAMETERS
        ]
    for method, pair in pairs.items():
        marginals = Posterior(recaptures.log_likelihood, pair).marginals
        name = f"Bayes, {method.removeprefix('bayes-')} prior"
        found[name] = [(each.mean, *each.interval) for each in marginals]
    for estimator, values in found.items():
        for name, true, each in zip(fit.PARAMETERS, truth, values, strict=True):
            yield Trial(estimator + case, name, true, *each)
