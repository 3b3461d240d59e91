"""A simulated study of eight cohorts, followed fish by fish. All its values are invented."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods import simulate as simulator
from tagging.methods.simulate import Fish, Ocean
from tagging.methods.tag_return.data import Assumptions

FIRST_YEAR = 2011
RELEASED = (1200, 1500, 900, 1400, 1100, 1600, 1300, 1000)
#: F per year. It falls in the sixth year, as it might under a new catch limit.
FISHING_MORTALITY = (0.42, 0.48, 0.40, 0.52, 0.46, 0.24, 0.28, 0.22, 0.26, 0.25)
BLOCKS = (FIRST_YEAR + 5,)
NATURAL_MORTALITY = 0.25
REPORTING = 0.45
ASSUMPTIONS = Assumptions(REPORTING)


def yearly(rates: Any) -> Callable[[Fish], np.ndarray]:
    """A rate of the simulator that has a value for each year from the first."""
    return lambda fish: np.take(rates, fish.time.astype(int) - FIRST_YEAR, mode="clip")


def follow(
    seed: Any,
    releases: pd.DataFrame,
    fishing_mortality: Sequence[float] = FISHING_MORTALITY,
    catch_and_release: float = 0.0,
    **changes: Any,
) -> pd.DataFrame:
    """A table of fish, followed for as many years as have an F. ``changes`` go to the ``Ocean``."""
    fates: Any = {"harvested": yearly(fishing_mortality), "released_alive": catch_and_release}
    ocean = Ocean(NATURAL_MORTALITY, fates, reporting=REPORTING)
    end = FIRST_YEAR + len(fishing_mortality)
    fish = simulator.simulate(releases, replace(ocean, **changes), seed, end).fish
    return fish.rename(columns={"fleet": "fate"})


def simulate(
    seed: Any, released: Sequence[int] = RELEASED, *rates: Any, **changes: Any
) -> dict[str, pd.DataFrame]:
    """Releases at the start of each year, and their recoveries. The rest goes to ``follow``."""
    years = FIRST_YEAR + np.arange(len(released))
    releases = pd.DataFrame({"release_year": years, "released": released})
    fish = follow(seed, releases.assign(release_time=years), *rates, **changes)
    fish["recovery_year"] = fish.recapture_date.dt.year
    counts = fish.groupby(["release_year", "recovery_year", "fate"]).size().unstack(fill_value=0)
    recoveries = counts.reset_index().rename(columns={"harvested": "recoveries"})
    return {"releases": releases, "recoveries": recoveries.astype(int)}


def truth(
    fishing: Any = FISHING_MORTALITY, natural: Any = NATURAL_MORTALITY, **more: Any
) -> pd.DataFrame:
    """A study's true rates, by year. Unless ``more`` says so, unmixed fish have the usual F."""
    rates = pd.DataFrame({"F": fishing, "M": natural, "F*": fishing, **more})
    return rates.assign(Z=rates.F + rates.M).set_axis(FIRST_YEAR + rates.index)
