"""Three simulated programmes, each put through the whole chain."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.programme.call import fit_programme
from tagging.methods.programme.fit import precision
from tagging.methods.programme.likelihood import Known
from tagging.methods.programme.simulate import releases, simulate
from tagging.methods.result import Result
from tagging.papers import Trial
from tagging.papers.programme import standin

DATA_SETS = 200
DESIGN = (
    "18,000 fish are released on 36 days in three years and followed one by one to the end of the "
    "fourth. They are caught in schools of five, F is 0.2, 0.3, 0.45 and 0.35 in the four years, "
    "30% have two tags, 15% have a high reward, and 5% of returns have no date. In the second "
    "case 3,000 independent fish are released on three days, F is 0.3, and reporting is known from "
    "150 seeded tags. In the third, two fleets with 300 seeded tags each take 70% and 30% of the "
    "captures of 6,000 fish, and report 90% and 20% of them."
)
_TRUTH = {"M": 0.4, "reporting": 0.6, "alpha": 0.92, "lambda": 0.1}


def trial(seed: int) -> list[Trial]:
    rng = np.random.default_rng(seed)
    design = replace(standin.DESIGN, periods=(0, 1, 2, 3))
    rates = replace(standin.RATES, fishing_mortality=np.array([0.2, 0.3, 0.45, 0.35]))
    fish = simulate(design, rates, rng, school=5, growth=standin.GROWTH)
    fish.loc[rng.random(len(fish)) < 0.05, ["recapture_date", "days_at_liberty"]] = None
    large = fit_programme(Dataset("fish", {"fish": fish}))
    mean = precision(design, rates, Known())[0].value("F")
    truth = _TRUTH | {"F": mean, "linf": standin.GROWTH.linf, "k": standin.GROWTH.k}

    design = releases([0.3, 1.3, 2.3], 3000, end=4, double=0.3)
    fish = simulate(design, replace(standin.RATES, reporting=0.6), rng)
    seeding = pd.DataFrame({"seeded": 10, "found": rng.binomial(10, 0.6, 15)})
    small = fit_programme(Dataset("fish", {"fish": fish, "seeding": seeding}))
    fleets = fit_programme(Dataset("fish", two_fleets(rng, 6000)))
    return [
        *_trials("preferred", large, truth),
        *_trials("F taken as constant", large, {"M": truth["M"]}, model="F constant"),
        *_trials("preferred, few fish and seeded tags", small, _TRUTH | {"F": 0.3}),
        *_trials("preferred, two seeded fleets", fleets, {"M": 0.4, "F": 0.3, "reporting": 0.69}),
    ]


def two_fleets(rng: np.random.Generator, size: int) -> dict[str, pd.DataFrame]:
    """Fish and seeded trips of purse seiners (PS) and longliners (LL), who report 0.69 in all."""
    reported = {"PS": 0.9, "LL": 0.2}
    rates = replace(standin.RATES, reporting=1.0, initial_retention=1.0, shedding_rate=0.0)
    fish = simulate(releases((0.2, 1.2), size, end=4), rates, rng)
    fleet = pd.Series(rng.choice([*reported], len(fish), p=[0.7, 0.3]), fish.index)
    fish["recovered"] &= rng.random(len(fish)) < fleet.map(reported)
    fish.loc[~fish["recovered"], ["recapture_date", "days_at_liberty"]] = None
    trips = pd.DataFrame({"fleet": np.repeat([*reported], 20), "seeded": 15})
    trips["found"] = rng.binomial(15, trips["fleet"].map(reported))
    return {"fish": fish.assign(fleet=fleet.where(fish["recovered"])), "seeding": trips}


def _trials(name: str, fit: Result, truth: Mapping[str, float], **where: str) -> Iterator[Trial]:
    for parameter, value in truth.items():
        row = fit.estimate(parameter, **where)
        yield Trial(name, parameter, value, row.estimate, row.lower, row.upper)
