"""A simulated study of eight cohorts, followed fish by fish. All its values are invented."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.tag_return.data import Assumptions
from tagging.methods.tag_return.simulate import follow, tallied

FIRST_YEAR = 2011
RELEASED = (1200, 1500, 900, 1400, 1100, 1600, 1300, 1000)
#: F per year. It falls in the sixth year, as it might under a new catch limit.
FISHING_MORTALITY = (0.42, 0.48, 0.40, 0.52, 0.46, 0.24, 0.28, 0.22, 0.26, 0.25)
BLOCKS = (FIRST_YEAR + 5,)
NATURAL_MORTALITY = 0.25
ASSUMPTIONS = Assumptions(reporting_rate=0.45)


def simulate(
    seed: int,
    released: Sequence[int] = RELEASED,
    fishing_mortality: Sequence[float] = FISHING_MORTALITY,
    natural_mortality: float | Sequence[float] = NATURAL_MORTALITY,
    tags: Assumptions = ASSUMPTIONS,
    **more: Any,
) -> dict[str, pd.DataFrame]:
    """The tables of releases and recoveries; ``more`` goes to ``follow``."""
    rng = np.random.default_rng(seed)
    fish = follow(rng, released, fishing_mortality, natural_mortality, tags, **more)
    return tallied(fish, FIRST_YEAR, len(fishing_mortality))


def truth() -> pd.DataFrame:
    """The default study's true rates: one row a parameter and year."""
    fishing = np.array(FISHING_MORTALITY)
    total = fishing + NATURAL_MORTALITY
    rates = {
        "year": FIRST_YEAR + np.arange(len(fishing)),
        "F": fishing,
        "M": NATURAL_MORTALITY,
        "Z": total,
        "S": np.exp(-total),
        "f": ASSUMPTIONS.reporting_rate * fishing / total * -np.expm1(-total),
    }
    return pd.DataFrame(rates).melt("year", var_name="parameter", value_name="truth")
