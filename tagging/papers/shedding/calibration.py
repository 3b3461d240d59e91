"""Simulated double-tagging experiments, plain and awkward, fitted by each estimator."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from tagging.inference.quadrature import Posterior
from tagging.methods.estimates import each
from tagging.methods.shedding.call import estimate
from tagging.methods.shedding.fit import BOOTSTRAP, PARAMETERS, MaximumLikelihood
from tagging.methods.shedding.groups import summaries
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.priors import INFORMATIVE, elicit
from tagging.methods.simulate import Ocean, by, simulate
from tagging.models.shedding import retention
from tagging.papers import Trial, of_fish
from tagging.papers.shedding import earlier, standin

DATA_SETS = 200
DESIGN = (
    "Double-tagged fish are followed one by one. The plain case has 603 recaptures, with α = 0.993 "
    "and λ = 0.087 per year, of which about 35 have one tag. The next four have α = 0.95 and "
    "λ = 0.15. Taggers: 800 fish from 12 unequal taggers, whose immediate loss and λ vary with a "
    "CV of 0.5; the truth is their mean. Schools: the same from 40 unequal schools, with a CV of "
    "0.7, each caught at a rate of its own. Short study: 600 fish, out for two months on average, "
    "from three places that do not differ. Few single tags: 40 fish, about 8 with one tag. Fast "
    "shedding: 100 fish, with α = 0.8 and λ = 1.2. Two types: 400 fish with one tag of each of the "
    "last two kinds. The proportion lost is that after one year."
)
_USUAL = (0.95, 0.15)
_FAST = (0.8, 1.2)
_OPTIONS = Options(horizon=1)
_PRIORS = elicit(_OPTIONS, earlier.estimates())[INFORMATIVE]


def trial(seed: int) -> Iterator[Trial]:
    rng = np.random.default_rng(seed)
    caught = partial(standin.double_tagged, rng=rng)
    design = standin.design("BET")
    initial, rate = (by("side", {"left": _USUAL[n], "right": _FAST[n]}) for n in range(2))
    cases = {
        "": caught(*design),
        ", taggers": _clustered(12, 0.5, 0.0, rng),
        ", schools": _clustered(40, 0.7, 0.6, rng),
        ", short study": caught(600, *_USUAL, 1 / 6, location=rng.integers(3, size=1200)),
        ", few single tags": caught(40, *_USUAL, 0.5),
        ", fast shedding": caught(100, *_FAST, 0.5),
        ", two types": caught(400, initial, rate, 0.5, tag_type="a", second_tag_type="b"),
    }
    truths = {"": design[1:3], ", fast shedding": _FAST}
    for case, fish in cases.items():
        yield from _fits(case, fish, truths.get(case, _USUAL), rng)


def _clustered(sets: int, cv: float, time_spread: float, rng: np.random.Generator) -> pd.DataFrame:
    at_once, later = rng.gamma(cv**-2, cv**2, (2, sets))
    fishing = rng.lognormal(0, time_spread, sets) / 0.7
    ocean = Ocean(
        0,
        lambda fish: fishing[fish.tagger],
        initial_retention=lambda fish: 1 - (1 - _USUAL[0]) * at_once[fish.tagger],
        shedding_rate=lambda fish: _USUAL[1] * later[fish.tagger],
    )
    members = rng.choice(sets, 800, p=rng.dirichlet(np.full(sets, 2.0)))
    releases = pd.DataFrame({"tagger": members, "release_time": 2000.0, "tags_released": 2})
    return simulate(releases, ocean, rng).fish


def _fits(
    case: str, fish: pd.DataFrame, rates: tuple[float, float], rng: np.random.Generator
) -> Iterator[Trial]:
    result = estimate(of_fish(fish), _OPTIONS)
    truth = dict(zip(PARAMETERS, rates, strict=True), proportion_lost=1 - retention(*rates, 1))
    for row in each(result.preferred):
        if row.index in (["a"] if case == ", two types" else ["", "1"]):
            yield Trial.of(f"preferred{case}", row.parameter, truth[row.parameter], row)
    if case in ("", ", schools", ", fast shedding"):
        recaptures = result.details[0][0].recaptures
        published = {
            "bootstrap": MaximumLikelihood(recaptures, 1000, rng).values[BOOTSTRAP],
            "Bayes, informative prior": summaries(Posterior(recaptures.log_likelihood, _PRIORS)),
        }
        for estimator, values in published.items():
            for name in PARAMETERS:
                yield Trial(estimator + case, name, truth[name], *values[name])
