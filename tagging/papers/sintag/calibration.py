"""Whether the intervals around the number alive hold the true number of simulated fish."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.methods.simulate import Fish, Ocean, decimal_years, simulate
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.call import project
from tagging.methods.sintag.fit import PREFERRED
from tagging.methods.sintag.options import ASSUMED_MORTALITY_SD, Options
from tagging.methods.sintag.stock import FULL
from tagging.models.growth import from_mapping
from tagging.papers import Trial, of_fish

DATA_SETS = 200
DESIGN = (
    "4,000 fish (60 in one scenario) are tagged over two years in 40 schools of unequal size, at "
    "two places of which one is fished three times as hard, and followed one by one. Fishing "
    "varies by school and by month, and the records end 18 months after tagging does. True rates "
    "are drawn from the default uncertainty around those given, unless they are known. The count "
    "is that of the records' last month, or of a year later. The monthly model is as published."
)
_SCHOOLS = 40
_START = 2010
_GROWTH = {"linf": 100.0, "k": 0.35}
_BY_AGE = {"ages": [2.5, 2.5], "rates": [0.7, 0.35]}
_FISHING = 0.2
_MOST_EFFORT = 8
_GIVEN = Options(
    growth=_GROWTH,
    natural_mortality=_BY_AGE,
    study_end="2013-06-30",
    report_months=["2013-06", "2014-06"],
    class_width=4,
    draws=200,
    retention=0.9,
    reporting=0.7,
)


def _fish(count: int, natural: dict, seen: float, rng: np.random.Generator) -> pd.DataFrame:
    """Fish in schools, with the time at which each died. Fishing changes when the records end."""
    school = rng.choice(_SCHOOLS, count, p=rng.dirichlet(np.full(_SCHOOLS, 2)))
    by_school = rng.choice([0.5, 1.5], _SCHOOLS) * rng.gamma(6, 1 / 6, _SCHOOLS)
    by_month = rng.gamma(10, 1 / 10, 61)
    by_month[42:] *= rng.lognormal(0, _GIVEN.fishing_sd)
    effort = np.outer(by_school, by_month) * rng.gamma(2, 1 / 2, (_SCHOOLS, 61))

    def fishing(fish: Fish) -> np.ndarray:
        month = (12 * (fish.time - _START)).astype(int)
        return _FISHING * effort[fish.location, month].clip(max=_MOST_EFFORT)

    releases = {
        "location": school,
        "release_time": _START + rng.uniform(0, 2, _SCHOOLS)[school],
        "release_length": rng.uniform(35, 60, _SCHOOLS)[school] * rng.lognormal(0, 0.08, count),
    }
    ocean = Ocean(
        lambda fish: np.interp(fish.growth_age + fish.at_liberty, *natural.values()),
        fishing,
        reporting=seen,
        growth=from_mapping(_GROWTH),
        measurement_sd=4,
    )
    fish, fates, _ = simulate(pd.DataFrame(releases), ocean, rng, _START + 5.0)
    return fish.assign(died=fates.time)


def trial(seed: int) -> Iterator[Trial]:
    """One tagging programme for each scenario."""
    rng = np.random.default_rng(seed)
    given = replace(_GIVEN, seed=seed)
    factor = rng.lognormal(0, ASSUMED_MORTALITY_SD)
    spreads = _GIVEN.retention_sd, _GIVEN.reporting_sd
    retention, reporting = expit(rng.normal(logit([_GIVEN.retention, _GIVEN.reporting]), spreads))
    seen = retention * reporting
    natural = _BY_AGE | {"rates": [factor * rate for rate in _BY_AGE["rates"]]}
    many = _fish(4000, natural, seen, rng)
    ageless = _fish(4000, {"ages": [0], "rates": [0.45 * factor]}, seen, rng)
    known = replace(
        given,
        natural_mortality=natural,
        retention=retention,
        reporting=reporting,
        mortality_sd=0,
        retention_sd=0,
        reporting_sd=0,
    )
    scenarios = {
        "rates uncertain": (many, given),
        "rates known": (many, known),
        "rates known, 60 fish": (many.head(60), known),
        "growth estimated": (many, replace(given, growth=None)),
        "M estimated": (ageless, replace(given, natural_mortality=None)),
    }
    for name, (fish, options) in scenarios.items():
        fit = project(of_fish(fish), Settings(options))
        for month, parameter in {"2013-06": "alive", "2014-06": "alive a year later"}.items():
            truth = np.sum(fish.died > decimal_years([f"{month}-16"])[0])
            for estimator, model in {"preferred": PREFERRED, "monthly model": FULL}.items():
                if model == PREFERRED or name == "rates known":
                    row = fit.estimate("alive", index=month, model=model)
                    yield Trial.of(f"{estimator}, {name}", parameter, truth, row)
