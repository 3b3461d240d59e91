"""The recovery matrix, and what is assumed about the tags in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagging.errors import InputError

_MOST_YEARS = 100
_FEWEST_RECOVERIES = 10


@dataclass(frozen=True, eq=False)
class RecoveryMatrix:
    """Tags released in each cohort, and returned as (cohort, year). The years are consecutive."""

    release_years: np.ndarray
    years: np.ndarray
    released: np.ndarray
    recoveries: np.ndarray

    @property
    def years_at_liberty(self) -> np.ndarray:
        """Whole years since release at the start of each cell; negative before release."""
        return self.years - self.release_years[:, None]

    @property
    def at_large(self) -> np.ndarray:
        return self.years_at_liberty >= 0

    def table(self) -> pd.DataFrame:
        """The triangular matrix, as it is usually printed."""
        cells = pd.DataFrame(self.recoveries, columns=self.years.astype(str)).where(self.at_large)
        table = pd.DataFrame({"Release year": self.release_years, "Released": self.released})
        return table.join(cells.convert_dtypes())


@dataclass(frozen=True, eq=False)
class Assumptions:
    """What the returns cannot tell, and is taken as known."""

    #: The share of the tags caught that is returned (λ): one number, or one for each year.
    reporting_rate: float | np.ndarray = 1.0
    #: The share of fish that survive tagging and keep the tag at first (φ).
    initial_retention: float = 1.0
    #: Continuous tag loss, per year.
    shedding_rate: float = 0.0
    #: The years after release during which tagged fish have a capture rate of their own.
    non_mixing: float = 0.0
    #: When fishing opens and closes, as fractions of the year.
    season: tuple[float, float] = (0.0, 1.0)


def recovery_matrix(
    tables: Mapping[str, pd.DataFrame], last_year: int | None = None, source: str = "data"
) -> tuple[RecoveryMatrix, pd.DataFrame]:
    """The matrix in a table of releases and one of recoveries, and the rows that it leaves out.

    A cell that is not listed holds no recoveries. The study ends in ``last_year``, which by default
    is the last year in the table of recoveries.
    """
    releases, recoveries = tables["releases"], tables["recoveries"]
    if recoveries.empty or not releases["released"].sum():
        raise InputError(f"{source}: there must be both releases and recoveries.")
    last = int(recoveries["recovery_year"].max()) if last_year is None else last_year
    late = {
        "releases": releases["release_year"] > last,
        "recoveries": recoveries["recovery_year"] > last,
    }
    set_aside = pd.concat(
        tables[name][rows]
        .reindex(columns=["line"])
        .assign(file=f"{source} ({name})", reason=f"after the last year of recovery, {last}")
        for name, rows in late.items()
    )[["file", "line", "reason"]]
    released = releases[~late["releases"]].groupby("release_year")["released"].sum()
    released = released[released > 0]
    recoveries = recoveries[~late["recoveries"] & (recoveries["recoveries"] > 0)]
    if released.empty:
        raise InputError(f"{source}: no tags were released by the last year of recovery, {last}.")
    years = np.arange(int(released.index[0]), last + 1)
    if len(years) > _MOST_YEARS:
        raise InputError(
            f"{source}: the study runs from {years[0]} to {last}, and the limit is {_MOST_YEARS} "
            "years. Is a year mistyped?"
        )
    _check_cohorts(released, recoveries, source)
    cells = np.zeros((len(released), len(years)))
    row = released.index.get_indexer(recoveries["release_year"])
    column = recoveries["recovery_year"].to_numpy(dtype=int) - years[0]
    np.add.at(cells, (row, column), recoveries["recoveries"].to_numpy(dtype=float))
    matrix = RecoveryMatrix(
        released.index.to_numpy(dtype=int), years, released.to_numpy(dtype=float), cells
    )
    later = cells[matrix.years_at_liberty > 0].sum()
    if cells.sum() < _FEWEST_RECOVERIES or not later:
        raise InputError(
            f"{source}: too few recoveries to estimate survival: {cells.sum():g} in all, and "
            f"{later:g} after the year of release. It takes at least {_FEWEST_RECOVERIES} in all, "
            "and some after the year of release."
        )
    return matrix, set_aside


def _check_cohorts(released: pd.Series, recoveries: pd.DataFrame, source: str) -> None:
    for row in recoveries[recoveries["recovery_year"] < recoveries["release_year"]].itertuples():
        raise InputError(
            f"{source}: tags released in {row.release_year:g} are recovered earlier, in "
            f"{row.recovery_year:g}."
        )
    for year, count in recoveries.groupby("release_year")["recoveries"].sum().items():
        if count > released.get(year, 0) + 1e-9:
            raise InputError(
                f"{source}: {count:g} tags from {year:g} were recovered, but "
                f"{released.get(year, 0):g} were released in that year."
            )


def reporting_by_year(
    reporting: float | Sequence[float] | Mapping[int, float], years: np.ndarray
) -> np.ndarray:
    """A rate for each year, from one for all, a list, or rates that each hold from a year on."""
    if isinstance(reporting, Mapping):
        if not reporting or min(reporting) > years[0]:
            raise InputError(f"Parameter reporting gives no rate for the first year, {years[0]}.")
        starts = sorted(reporting)
        return np.array([reporting[starts[i - 1]] for i in np.searchsorted(starts, years, "right")])
    if np.size(reporting) not in (1, len(years)):
        raise InputError(
            f"Parameter reporting has {np.size(reporting)} rates, but there are {len(years)} years "
            f"of recovery, {years[0]} to {years[-1]}. A decimal is written with a point: 0.18."
        )
    return np.full(len(years), reporting, dtype=float)
