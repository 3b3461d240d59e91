"""Simulated programmes in each kind of ocean, put through the whole chain with no setting."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.programme.call import fit_programme
from tagging.methods.simulate import Ocean, by, simulate
from tagging.papers import Trial, trials
from tagging.papers.programme import oceans

DATA_SETS = 100
DESIGN = (
    "15,000 fish are released monthly for three years and followed one by one for six. A quarter "
    "have two tags and 15% a high reward. Each ocean breaks one assumption of the textbook, as its "
    "name says, and one breaks them together. Rates vary between programmes, and the fit is told "
    "nothing of them. With seeded fleets, two fleets with 300 seeded tags each take 70% and 30% of "
    "the captures of 6,000 fish, and report 90% and 20% of them."
)


def trial(seed: int) -> Iterator[Trial]:
    for kind in oceans.KINDS:
        fish, _, truth = oceans.programme(kind, seed)
        if kind not in ("textbook", "everything"):
            truth = {name: truth[name] for name in "MFZ"}
        yield from trials("preferred, " + kind.replace("-", " "), fit_programme(fish), truth)
    fit = fit_programme(Dataset("fish", two_fleets(np.random.default_rng(seed), 6000)))
    yield from trials("preferred, seeded fleets", fit, {"M": 0.4, "F": 0.3, "reporting": 0.69})


def two_fleets(rng: np.random.Generator, size: int) -> dict[str, pd.DataFrame]:
    """Fish and seeded trips of purse seiners (PS) and longliners (LL), who report 0.69 in all."""
    reported = {"PS": 0.9, "LL": 0.2}
    days = pd.date_range("2018-03-01", periods=6, freq="6MS")
    releases = pd.DataFrame({"release_date": days, "released": size // len(days)})
    ocean = Ocean(0.4, {"PS": 0.21, "LL": 0.09}, reporting=by("fleet", reported))
    trips = pd.DataFrame({"fleet": np.repeat([*reported], 20), "seeded": 15})
    trips["found"] = rng.binomial(15, trips["fleet"].map(reported))
    return {"fish": simulate(releases, ocean, rng, "2022-12-31").fish, "seeding": trips}
