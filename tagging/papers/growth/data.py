"""The ICCAT and AOTTP tunas that were measured twice, or the stand-in."""

from typing import Any

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.io.public import iccat
from tagging.papers import of_fish
from tagging.papers.growth import standin
from tagging.papers.programme import data as programme
from tagging.papers.sintag.constants import BUILT_IN

REFERENCE_LENGTHS = {"BET": [45, 70], "SKJ": [40, 55], "YFT": [45, 70]}
_LENGTHS = ["release_length", "recapture_length"]


def load(basis: str, options: Any) -> Dataset:
    """The fish, with the curves that SINTAG assumes to compare them with."""
    if basis == "simulated":
        truth = {"compare": standin.TRUTH}
        return as_data(standin.simulate(options.seed), defaults=truth, source="the true curve")
    aottp = programme.load(basis, options).tables["fish"].assign(period="AOTTP")
    fish = pd.concat([iccat.historical_fish().assign(period="ICCAT"), aottp])
    fish = fish[fish["species"].isin(REFERENCE_LENGTHS) & fish["recovered"]]
    sized = (fish[_LENGTHS].ge(20) & fish[_LENGTHS].le(200)).all(axis=1)
    kept = fish[sized & (fish["days_at_liberty"] >= 0)]
    note = (
        f"Of {len(fish):,} recaptures, {len(kept):,} are used: those with both lengths from 20 to "
        "200 cm and a time at liberty. ICCAT is the records of 1940 to 2014, and AOTTP "
        "that programme's first year. Laslett's models are fitted to groups of up to 1,000 fish, "
        "unless the parameter laslett is set."
    )
    defaults = {
        "by": "period",
        "laslett": 1000,
        "reference_lengths": REFERENCE_LENGTHS,
        "compare": {species: values["growth"] for species, values in BUILT_IN.items()},
    }
    kept = kept[["species", "period", "release_date", "days_at_liberty", *_LENGTHS]]
    return as_data(
        kept,
        notes=[note],
        defaults=defaults,
        source="the growth that SINTAG assumes for the Indian Ocean",
    )


def as_data(fish: pd.DataFrame, **about: Any) -> Dataset:
    """A table with a row for each recaptured fish."""
    fish = fish.reset_index(drop=True)
    return of_fish(fish.assign(recovered=True, count=1, line=fish.index + 2), **about)
