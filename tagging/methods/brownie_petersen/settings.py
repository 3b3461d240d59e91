"""The choices that, with the five tables, define one Brownie-Petersen posterior."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

#: One species' releases, recoveries, catch, selectivity and reporting, by age.
Tables = dict[str, pd.DataFrame]

QUARTERS = 4


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters of the same names say what each means. Rates are per year."""

    initial_retention: float = 1.0
    shedding_rate: float = 0.0
    mixing_quarters: int = 1
    fishing_while_mixing: bool = False
    last_year: int | None = None
    mortality_ages: Sequence[float] = (0, 1, 2, 3, 4, 5, 6)
    mortality_min: float | Sequence[float] = 0.05
    mortality_max: float | Sequence[float] = 3.0
    senescence_age: float = 3.0
    cohort_bounds: Sequence[float] = (10.0, 1e12)
    fishing_prior: str = "exponential"
    catch_cv: float = 0.3
    catch_floor: float = 0.05
    tag_likelihood: str = "multinomial"
    selectivity_sd: float = 0.0


def quarter_name(time: int) -> str:
    """A quarter counted from year 0, as 2006-Q3."""
    return f"{time // QUARTERS}-Q{time % QUARTERS + 1}"
