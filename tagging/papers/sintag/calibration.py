"""Whether the bands around the number alive hold the true number of simulated fish."""

import numpy as np
from scipy.special import expit, logit

from tagging.methods.sintag.assumptions import Settings, built_in
from tagging.methods.sintag.stock import Uncertainty, band, build
from tagging.papers import Trial
from tagging.papers.sintag import standin
from tagging.papers.sintag.public import DATES, TARGET

DATA_SETS = 200
DESIGN = (
    "The published number of fish of each species is followed one by one to September 2009, with "
    "M, retention and reporting drawn from the default uncertainty and every gear reporting alike; "
    "the projection is given the central rates, or else the true ones."
)
_MORTALITY_SD, _RETENTION_SD, _REPORTING_SD = 0.2, 0.4, 0.4


def _true_rates(species: str, mortality: float, retention: float, reporting: float) -> Settings:
    central = built_in(species)
    natural = central["natural_mortality"]
    shifted = {
        name: {year: float(expit(logit(rate) + shift)) for year, rate in central[name].items()}
        for name, shift in (("retention", retention), ("reporting", reporting))
    }
    return Settings(
        natural_mortality=natural | {"rates": [mortality * rate for rate in natural["rates"]]},
        retention=shifted["retention"],
        reporting=shifted["reporting"],
    )


def trial(seed: int) -> list[Trial]:
    """One tagging programme for each species."""
    rng = np.random.default_rng(seed)
    trials, month = [], DATES[-1]
    for species in TARGET:
        spread = (_MORTALITY_SD, _RETENTION_SD, _REPORTING_SD)
        log_mortality, retention, reporting = rng.normal(0, spread)
        rates = {"mortality": np.exp(log_mortality), "retention": retention, "reporting": reporting}
        fates = standin.simulate(species, standin.released(species), rng, **rates, other_gears=1)
        estimators = {
            "projection, rates uncertain": (Settings(), Uncertainty(*spread, 500, seed)),
            "projection, rates known": (
                _true_rates(species, **rates),
                Uncertainty(0, 0, 0, 200, seed),
            ),
        }
        tags = fates.tags
        for estimator, (settings, uncertainty) in estimators.items():
            model = build(species, tags, settings).model
            limits = band(model, model.project(month), uncertainty).loc[month]
            trials.append(Trial(estimator, f"{species} alive", fates.alive(month), *limits))
    return trials
