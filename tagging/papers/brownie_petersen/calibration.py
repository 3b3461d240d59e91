"""One trial of the calibration study."""

from dataclasses import replace

import numpy as np

from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.posterior import Posterior, fit
from tagging.methods.brownie_petersen.preferred import lay_out_preferred
from tagging.methods.brownie_petersen.settings import Settings
from tagging.papers import Trial
from tagging.papers.brownie_petersen import printed, standin

DATA_SETS = 100
DESIGN = (
    "34,570 bigeye of known age are tagged over 6 quarters and followed for 14 under three fleets, "
    "with 1.5 times the fishing mortality in their quarter of release; catches have a CV of 30%. "
    "The unadjusted fits, named by their prior on F, get independent fish. The preferred fit gets "
    "schools of 4 on average that share their fate, an F that varies by 30% between release "
    "groups in each quarter, and a fourth fleet outside the fit with an F of 0.1; in one scenario "
    "the slope of its selectivity also errs in each band, with an SD of 0.3 per year."
)

_AGES, _SLOPE_SD = np.array([1, 2, 3, 4]), 0.3
_PLAIN = standin.Design(1, 6, 14, ("EPS-LS", "EPS-FS", "MDV"), (1, 3), unmodelled=0)
_AWKWARD = replace(_PLAIN, unmodelled=0.1, school=4, patchiness=0.3)
_SETTINGS = Settings(*printed.tag_loss("BET"), mortality_ages=tuple(_AGES))
# Enough to place the ends of an interval within about a sixth of a posterior SD.
_CHAINS = {"steps": 120, "warmup": 50}


def _trials(estimator: str, posterior: Posterior, drawn: standin.StandIn) -> list[Trial]:
    natural = drawn.truth["natural_mortality"].set_index("age")["natural_mortality"]
    draws = posterior.natural_mortality
    middle = np.median(draws, axis=0) if "preferred" in estimator else draws.mean(axis=0)
    rows = zip(_AGES, middle, *np.quantile(draws, [0.025, 0.975], axis=0), strict=True)
    return [Trial(estimator, f"M at age {age}", natural[age], *values) for age, *values in rows]


def trial(seed: int) -> list[Trial]:
    """M at four ages, by the preferred fit and by the unadjusted one under each prior on F."""
    trials, drawn = [], standin.simulate(seed, ["BET"], _AWKWARD)
    table = drawn.tables["selectivity"]
    errors = np.random.default_rng(seed).normal(0, _SLOPE_SD, len(_AGES))
    lived = (table["age"].to_numpy()[:, None] - _AGES).clip(0, np.diff(_AGES, append=np.inf))
    tilted = table.assign(selectivity=table["selectivity"] * np.exp(lived @ errors))
    for estimator, selectivity, sd in (
        ("preferred, schools", table, 0.0),
        ("preferred, schools and uncertain selectivity", tilted, _SLOPE_SD),
    ):
        tables = drawn.tables | {"selectivity": selectivity}
        layout, near = lay_out_preferred(tables, replace(_SETTINGS, selectivity_sd=sd))
        trials += _trials(estimator, fit(layout, seed=seed, near=near, **_CHAINS), drawn)

    drawn = standin.simulate(seed, ["BET"], _PLAIN)
    for prior in ("exponential", "log-normal"):
        layout = lay_out(drawn.tables, replace(_SETTINGS, fishing_prior=prior))
        posterior = fit(layout, seed=seed, near=near, **_CHAINS)
        trials += _trials(f"{prior} prior on F", posterior, drawn)
        near = posterior.chains.mode
    return trials
