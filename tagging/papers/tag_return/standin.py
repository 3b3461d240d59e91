"""A simulated study of eight cohorts, followed fish by fish. All its values are invented."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.methods.tag_return.records import Assumptions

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
    unmixed_factor: float = 1.0,
) -> dict[str, pd.DataFrame]:
    """The tables of releases and recoveries. Rates are per year, and given for each year.

    Each fish draws how much of each hazard it can stand, and meets the one that runs out first.
    Until it has mixed, its F is multiplied by ``unmixed_factor``.
    """
    rng = np.random.default_rng(seed)
    years = len(fishing_mortality)
    # Hazards are summed over thousandths of a year.
    clock = (np.arange(1000 * years) + 0.5) / 1000
    year, (opens, closes) = clock.astype(int), tags.season
    fishing = np.asarray(fishing_mortality)[year] / (closes - opens)
    fishing *= (opens < clock % 1) & (clock % 1 < closes)
    natural = np.full(years, natural_mortality)[year]
    reporting = np.full(years, tags.reporting_rate)
    rows = []
    for cohort, count in enumerate(released):
        exposure = np.where(clock - cohort < tags.non_mixing, unmixed_factor, 1)
        caught, died, shed = (
            np.interp(
                rng.standard_exponential(count),
                np.append(0, np.cumsum(hazard * (clock > cohort))) / 1000,
                np.arange(len(clock) + 1) / 1000,
                right=np.inf,
            )
            for hazard in (fishing * exposure, natural, tags.shedding_rate)
        )
        retained = rng.random(count) < tags.initial_retention
        when = caught[retained & (caught < np.minimum(died, shed))].astype(int)
        returns = np.bincount(when[rng.random(len(when)) < reporting[when]], minlength=years)
        rows += [(FIRST_YEAR + cohort, FIRST_YEAR + j, returns[j]) for j in range(cohort, years)]
    return {
        "releases": pd.DataFrame(
            {"release_year": FIRST_YEAR + np.arange(len(released)), "released": released}
        ),
        "recoveries": pd.DataFrame(rows, columns=["release_year", "recovery_year", "recoveries"]),
    }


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
