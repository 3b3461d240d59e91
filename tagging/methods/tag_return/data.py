"""The recovery matrix, and what is assumed about the tags in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.io.tables.framing import CALENDAR
from tagging.methods import by_species
from tagging.methods.returns import records
from tagging.methods.returns.counts import count
from tagging.methods.returns.options import Options as ReturnsOptions
from tagging.methods.tag_return.options import DAYS_PER_YEAR, Options

_MOST_YEARS = 100
_FEWEST_RECOVERIES = 10
#: With fewer young or adults than this, the ages are pooled.
_FEWEST_OF_AN_AGE = 20
#: A year counts as whole if this share of it was observed.
WHOLE = 0.75
_FATES = ["recoveries", "released_alive"]
Tables = Mapping[str, pd.DataFrame]


class RecoveryMatrix(NamedTuple):
    """Tags released in each cohort, and returned in each year. The years are consecutive."""

    release_years: np.ndarray
    years: np.ndarray
    released: np.ndarray
    #: As (cohort, fate, year). The first fate is harvest; any second is to be let go untagged.
    returns: np.ndarray
    #: Whether each cohort was tagged as young. None is, unless there are both young and adults.
    young: np.ndarray
    #: When in its year each cohort was released, and when the last year's returns stop.
    start: np.ndarray
    end: float = 1.0
    #: The share of the returns that have a cell, since their year and fate are known.
    placed: float = 1.0

    @property
    def years_at_liberty(self) -> np.ndarray:
        """Whole years since release at the start of each cell; negative before release."""
        return self.years - self.release_years[:, None]

    @property
    def recoveries(self) -> np.ndarray:
        """The tags of harvested fish, as (cohort, year)."""
        return self.returns[:, 0]

    @property
    def aged(self) -> bool:
        """Whether there are both young and adults."""
        return any(self.young)

    @property
    def some_let_go(self) -> bool:
        return self.returns.shape[1] > 1

    def with_unseen(self, returns: np.ndarray) -> np.ndarray:
        """Each cohort's cells in one row, and after them the tags that never came back."""
        rows = returns.reshape(*returns.shape[:-2], -1)
        return np.append(rows, self.released[:, None] - rows.sum(axis=-1, keepdims=True), axis=-1)

    def table(self, fate: int = 0) -> pd.DataFrame:
        """The triangular matrix, as it is usually printed."""
        cells = pd.DataFrame(self.returns[:, fate], columns=self.years.astype(str))
        table = pd.DataFrame({"Release year": self.release_years, "Released": self.released})
        if self.aged:
            table.insert(0, "Age", np.where(self.young, "young", "adult"))
        return table.join(cells.where(self.years_at_liberty >= 0).convert_dtypes())


class Assumptions(NamedTuple):
    """What the returns cannot tell, and is taken as known."""

    #: The share of the tags caught that is returned (λ): one number, or by year, or (fate, year).
    reporting_rate: float | np.ndarray = 1.0
    #: The share of fish that survive tagging and keep the tag at first (φ).
    initial_retention: float = 1.0
    #: Continuous tag loss, per year.
    shedding_rate: float = 0.0
    #: The years after release during which tagged fish have a capture rate of their own.
    non_mixing: float = 0.0
    #: When fishing opens and closes, as fractions of the year.
    season: Sequence[float] = (0.0, 1.0)
    #: The share of the fish released alive that dies of it (δ).
    hooking_mortality: float = 0.0

    def fished_by(self, time: Any) -> Any:
        """The share of a year's fishing that is done by a time in it."""
        return np.interp(time, self.season, [0, 1])


class Tags(NamedTuple):
    """A user's tags, in the two forms that are fitted."""

    #: In whole years, with each cohort released as its year starts.
    yearly: RecoveryMatrix
    #: With the times of release and the end of the study, as far as the data give them.
    timed: RecoveryMatrix
    assumed: Assumptions
    set_aside: pd.DataFrame
    #: The returns after the end of the study.
    late: float


def prepare(data: Dataset, options: Options) -> Tags:
    """The matrices of a table of fish, or of tables of releases and recoveries."""
    if data.kind == "fish":
        by_species.select(data.tables["fish"], options.species, most=1)
        fish = records.of(data, ReturnsOptions(species=options.species, study_end=options.end))
        if not fish.dated:
            raise InputError(f"{data.name}: no fish has a release date.")
        if not fish.returns.time.count():
            raise InputError(f"{data.name}: there must be both releases and recoveries.")
        if _young(fish.releases).any():
            fish = fish.without(fish.releases.age.isna(), "no age")
        late = fish.returns.returned @ (fish.returns.time >= fish.end)
        timed = _of_fish(fish)
        set_aside = fish.set_aside.assign(file=data.name)
    else:
        end = pd.Timestamp(options.end) if options.end else None
        tables = _dated(data.tables, options.first_year)
        if end and tables["recoveries"].recovery_year.max() > end.year:
            # The table goes on, so that year's count is of the whole year, and cannot be split.
            end = pd.offsets.YearEnd().rollback(end)
        tables, late = cut_rows(tables, end and end.year)
        timed, set_aside = recovery_matrix(tables, end and end.year, data.name)
        if end:
            timed = timed._replace(end=end.day_of_year / (DAYS_PER_YEAR + end.is_leap_year))

    reporting = [reporting_by_year(options.reporting or 1.0, timed.years)]
    if options.reporting_alive and timed.some_let_go:
        reporting.append(reporting_by_year(options.reporting_alive, timed.years, "reporting_alive"))
    assumed = Assumptions(
        np.array(reporting),
        options.initial_retention,
        options.shedding_rate,
        options.non_mixing or options.days_unmixed / DAYS_PER_YEAR,
        options.season,
        options.hooking_mortality or 0.0,
    )
    # The plain models leave out a last year that is not whole, if they can do without it.
    can_spare = _later(timed)[:, :-1].any()
    last = timed.years[-1] - (can_spare and assumed.fished_by(timed.end) < WHOLE)
    return Tags(_in_whole_years(timed, last), timed, assumed, set_aside, late)


def _later(matrix: RecoveryMatrix) -> np.ndarray:
    """The returns after the year of release, as (cohort, year)."""
    return matrix.returns.sum(axis=1) * (matrix.years_at_liberty > 0)


def _in_whole_years(matrix: RecoveryMatrix, last: int) -> RecoveryMatrix:
    """The matrix up to a last year, with a cohort for each age and year, released as it starts."""
    keys = np.column_stack([matrix.young, matrix.release_years])
    cohorts = np.unique(keys[matrix.release_years <= last], axis=0)
    belongs = (cohorts[:, None] == keys).all(axis=-1)
    kept = matrix.years <= last
    return RecoveryMatrix(
        cohorts[:, 1],
        matrix.years[kept],
        belongs @ matrix.released,
        np.tensordot(belongs, matrix.returns[..., kept], 1),
        young=cohorts[:, 0] == 1,
        start=np.zeros(len(cohorts)),
        placed=matrix.placed,
    )


def _dated(tables: Tables, first_year: int | None) -> Tables:
    first = tables["releases"].release_year.min()
    if first_year in (None, first):
        return tables
    if first > CALENDAR:
        raise InputError(f"Parameter first_year is {first_year}, but the data start in {first}.")
    return {
        name: table.assign(**table.filter(like="_year") + first_year - first)
        for name, table in tables.items()
    }


def _young(releases: pd.DataFrame) -> np.ndarray:
    """Which releases are of an ``age`` below 1: none, unless there are enough of both ages."""
    age, released = releases.reindex(columns=["age", "released"]).to_numpy(float, na_value=np.nan).T
    return (age < 1) & (min(released @ (age < 1), released @ (age >= 1)) >= _FEWEST_OF_AN_AGE)


def cut_rows(tables: Tables, last_year: int | None) -> tuple[Tables, float]:
    """The tables without the late cells of rows that are still used, and the tags in those cells.

    Such a row is not set aside, as one that lies wholly after ``last_year`` is.
    """
    recoveries = tables["recoveries"]
    if last_year is None or "line" not in recoveries:
        return tables, 0.0
    late = recoveries.recovery_year > last_year
    cut = late & recoveries.line.isin(recoveries.line[~late])
    return {**tables, "recoveries": recoveries[~cut]}, recoveries[cut].filter(_FATES).sum().sum()


def recovery_matrix(
    tables: Tables, last_year: int | None = None, source: str = "data"
) -> tuple[RecoveryMatrix, pd.DataFrame]:
    """The matrix in a table of releases and one of recoveries, and the rows that it leaves out.

    A cell that is not listed holds no recoveries. The study ends in ``last_year``, which by default
    is the last year in the table of recoveries.
    """
    if tables["recoveries"].empty:
        raise InputError(f"{source}: there must be both releases and recoveries.")
    last = last_year or int(tables["recoveries"].recovery_year.max())
    kept, left_out = [], []
    for name, year in ("releases", "release_year"), ("recoveries", "recovery_year"):
        late = tables[name][year] > last
        kept.append(tables[name][~late])
        left_out.append(tables[name][late].filter(["line"]).assign(file=f"{source} ({name})"))
    releases, recoveries = kept
    releases = releases[releases.released > 0].reset_index(drop=True)
    if releases.empty:
        raise InputError(f"{source}: no tags were released by the last year of recovery, {last}.")
    cohorts = releases.filter(["age", "release_year"]).drop_duplicates()
    cells = recoveries[recoveries.filter(_FATES).any(axis=1)]
    cells = cells.merge(cohorts.reset_index(names="cohort"), "left")
    for year in cells.release_year[cells.cohort.isna()]:
        raise InputError(
            f"{source}: fish of {year} came back, of an age that was not released then."
        )
    releases = releases.assign(time=12 * releases.release_year, young=_young(releases))
    returned = cells.reindex(columns=_FATES, fill_value=0)
    matrix = _filled(source, releases, last, cells.cohort, cells.recovery_year, returned)
    set_aside = pd.concat(left_out).assign(reason=f"after the last year of recovery, {last}")
    return _in_whole_years(matrix, last), set_aside


def _of_fish(fish: records.Records) -> RecoveryMatrix:
    """A cohort is the fish of one age that were released in one quarter of a year."""
    releases = fish.releases.assign(young=_young(fish.releases))
    releases["release_event"] = releases.groupby(["young", releases.time // 3]).ngroup()
    # To the table of counts, each fate is a fleet. Where none was let go, all were harvested.
    fate = fish.returns.get("fate", "")
    fleet = fate if np.any(fate == "released_alive") else "harvested"
    counts = count(
        replace(fish, releases=releases, returns=fish.returns.assign(fleet=fleet)),
        ReturnsOptions(step="year", max_steps=_MOST_YEARS),
        ["young", "fleet"],
    )
    let_go = counts.fisheries.fleet == "released_alive"
    cells = np.nonzero(counts.returned.any(axis=2))
    returned = counts.returned[cells] @ np.column_stack([~let_go, let_go])
    last = math.ceil(fish.end / 12) - 1
    matrix = _filled(fish.name, counts.groups, last, cells[0], counts.steps[cells] / 12, returned)
    return matrix._replace(end=fish.end / 12 - last, placed=counts.recorded)


def _filled(
    source: str, cohorts: pd.DataFrame, last: int, cohort: Any, year: Any, returned: Any
) -> RecoveryMatrix:
    """The matrix in which so many of each fate were ``returned``, from a cohort and in a year."""
    release_years, months = np.divmod(cohorts.time.to_numpy(), 12)
    years = np.arange(release_years.min(), last + 1, dtype=int)
    if len(years) > _MOST_YEARS:
        raise InputError(
            f"{source}: the study runs from {years[0]} to {last}, and the limit is {_MOST_YEARS} "
            "years. Is a year mistyped?"
        )
    if len(years) == 1:
        raise InputError(f"{source}: one year of recoveries cannot give survival.")
    returns = np.zeros((len(cohorts), 2, len(years)))
    np.add.at(returns.mT, (cohort, years.searchsorted(year)), np.asarray(returned, float))
    matrix = RecoveryMatrix(
        release_years.astype(int),
        years,
        cohorts.released.to_numpy(float),
        returns if returns[:, 1].any() else returns[:, :1],
        young=cohorts.young.to_numpy(bool),
        start=months / 12,
    )
    later = _later(matrix).sum()
    if returns.sum() < _FEWEST_RECOVERIES or not later:
        raise InputError(
            f"{source}: too few recoveries to estimate survival: {returns.sum():g} in all, and "
            f"{later:g} after the year of release. It takes at least {_FEWEST_RECOVERIES} in all, "
            "and some after the year of release."
        )
    return matrix


def reporting_by_year(
    reporting: float | Sequence[float] | Mapping[int, float],
    years: np.ndarray,
    name: str = "reporting",
) -> np.ndarray:
    """A rate for each year, from one for all, a list, or rates that each hold from a year on."""
    if isinstance(reporting, Mapping):
        if not reporting or min(reporting) > years[0]:
            raise InputError(f"Parameter {name} gives no rate for the first year, {years[0]}.")
        return pd.Series(reporting).sort_index().reindex(years, method="ffill").to_numpy()
    if np.size(reporting) not in (1, len(years)):
        raise InputError(
            f"Parameter {name} has {np.size(reporting)} rates, but there are {len(years)} years "
            f"of recovery, {years[0]} to {years[-1]}. A decimal is written with a point: 0.18."
        )
    return np.full(len(years), reporting, dtype=float)
