"""The recovery matrix, and what is assumed about the tags in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.io.tables.framing import CALENDAR
from tagging.methods import by_species
from tagging.methods.returns import records
from tagging.methods.returns.counts import count
from tagging.methods.returns.options import Options as ReturnsOptions
from tagging.methods.returns.records import Records
from tagging.methods.tag_return.options import DAYS_PER_YEAR, Options

_MOST_YEARS = 100
_FEWEST_RECOVERIES = 10
#: With fewer young or adults than this, the ages are pooled.
_FEWEST_OF_AN_AGE = 20
#: A year counts as whole if this share of it was observed.
WHOLE = 0.75
_FATES = ["recoveries", "released_alive"]
Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class RecoveryMatrix:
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
    def some_let_go(self) -> bool:
        return self.returns.shape[1] > 1

    def with_unseen(self, returns: np.ndarray) -> np.ndarray:
        """Each cohort's cells in one row, and after them the tags that never came back.

        Rates that would bring back more tags than there are leave their excess there instead,
        which the likelihood then holds against them.
        """
        rows = returns.reshape(*returns.shape[:-2], -1)
        unseen = np.abs(self.released - rows.sum(axis=-1))
        return np.append(rows, unseen[..., None], axis=-1)

    def table(self, fate: int = 0) -> pd.DataFrame:
        """The triangular matrix, as it is usually printed."""
        cells = pd.DataFrame(self.returns[:, fate], columns=self.years.astype(str))
        table = pd.DataFrame({"Release year": self.release_years, "Released": self.released})
        if self.young.any():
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

    def fished_by(self, time: float | np.ndarray) -> np.ndarray:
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
        tags = records.of(data, ReturnsOptions(species=options.species, study_end=options.end))
        if not tags.dated:
            raise InputError(f"{data.name}: no fish has a release date.")
        if _young(tags).any():
            tags = tags.without(tags.releases["age"].isna(), "no age")
        tags = replace(tags, set_aside=tags.set_aside.assign(file=data.name))
        late = tags.returns.query("time >= @tags.end")["returned"].sum()
        timed = tabulated(tags)
    else:
        end = pd.Timestamp(options.end) if options.end else None
        tables, late = cut_rows(_dated(data.tables, options.first_year), end and end.year)
        tags = of_tables(tables, end and end.year, data.name)
        timed = tabulated(tags)
        if end:
            timed = replace(timed, end=end.day_of_year / (DAYS_PER_YEAR + end.is_leap_year))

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
    return Tags(_in_whole_years(timed, last), timed, assumed, tags.set_aside, late)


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
    first = tables["releases"]["release_year"].min()
    if first_year in (None, first):
        return tables
    if first > CALENDAR:
        raise InputError(f"Parameter first_year is {first_year}, but the data start in {first}.")
    return {
        name: table.assign(**table.filter(like="_year") + first_year - first)
        for name, table in tables.items()
    }


def _young(tags: Records) -> pd.Series:
    """Which releases are of an ``age`` below 1: none, unless there are enough of both ages."""
    age = tags.releases.reindex(columns=["age"])["age"].astype(float)
    released = tags.releases["released"]
    return (age < 1) & (min(released[age < 1].sum(), released[age >= 1].sum()) >= _FEWEST_OF_AN_AGE)


def cut_rows(tables: Tables, last_year: int | None) -> tuple[Tables, float]:
    """The tables without the late cells of rows that are still used, and the tags in those cells.

    Such a row is not set aside, as one that lies wholly after ``last_year`` is.
    """
    recoveries = tables["recoveries"]
    if last_year is None or "line" not in recoveries:
        return tables, 0.0
    late = recoveries["recovery_year"] > last_year
    cut = late & recoveries["line"].isin(recoveries["line"][~late])
    return {**tables, "recoveries": recoveries[~cut]}, recoveries[cut].filter(_FATES).sum().sum()


def of_tables(tables: Tables, last_year: int | None = None, source: str = "data") -> Records:
    """The records in a table of releases and one of recoveries, whose other cells are empty.

    The study ends in ``last_year``, which by default is the last year in the table of recoveries.
    """
    if tables["recoveries"].empty:
        raise InputError(f"{source}: there must be both releases and recoveries.")
    last = last_year or int(tables["recoveries"]["recovery_year"].max())
    kept, left_out = [], []
    for name, year in ("releases", "release_year"), ("recoveries", "recovery_year"):
        late = tables[name][year] > last
        kept.append(tables[name][~late])
        left_out.append(tables[name][late].filter(["line"]).assign(file=f"{source} ({name})"))
    releases, recoveries = kept
    releases = releases[releases["released"] > 0].reset_index(drop=True)
    if releases.empty:
        raise InputError(f"{source}: no tags were released by the last year of recovery, {last}.")
    cohorts = releases.filter(["age", "release_year"]).drop_duplicates()
    returns = recoveries.merge(cohorts.reset_index(names="release")).melt(
        ["release", "recovery_year"], recoveries.filter(_FATES).columns, "fate", "returned"
    )
    return Records(
        source,
        releases.assign(time=12.0 * releases["release_year"], species="all", release_area="all"),
        returns.assign(time=12.0 * returns["recovery_year"]),
        end=12 * (last + 1),
        set_aside=pd.concat(left_out).assign(reason=f"after the last year of recovery, {last}"),
    )


def tabulated(tags: Records) -> RecoveryMatrix:
    """A cohort is the fish of one age that were released in one year, or one quarter of it."""
    release_year = tags.releases["time"].to_numpy() // 12
    years = np.arange(release_year.min(), math.ceil(tags.end / 12), dtype=int)
    if len(years) > _MOST_YEARS:
        raise InputError(
            f"{tags.name}: the study runs from {years[0]} to {years[-1]}, and the limit is "
            f"{_MOST_YEARS} years. Is a year mistyped?"
        )
    if len(years) == 1:
        raise InputError(f"{tags.name}: one year of recoveries cannot give survival.")
    seen = tags.returns[tags.returns["time"] < tags.end]
    later = seen["returned"] @ (seen["time"] // 12 > release_year[seen["release"]])
    if (returned := seen["returned"].sum()) < _FEWEST_RECOVERIES or not later:
        raise InputError(
            f"{tags.name}: too few recoveries to estimate survival: {returned:g} in all, and "
            f"{later:g} after the year of release. It takes at least {_FEWEST_RECOVERIES} in all, "
            "and some after the year of release."
        )

    releases = tags.releases.assign(young=_young(tags))
    releases["release_event"] = releases.groupby(["young", releases["time"] // 3]).ngroup()
    # To the table of counts, each fate is a fleet. Where none was let go, all were harvested.
    fate = tags.returns.get("fate", "")
    fleet = fate if np.any(fate == "released_alive") else "harvested"
    counts = count(
        replace(tags, releases=releases, returns=tags.returns.assign(fleet=fleet)),
        ReturnsOptions(step="year", max_steps=_MOST_YEARS),
        ["young", "fleet"],
    )
    release_year, month = np.divmod(counts.groups["time"].to_numpy(), 12)
    release_year = release_year.astype(int)
    cohort, step, fishery = cells = np.nonzero(counts.returned)
    let_go = (counts.fisheries["fleet"] == "released_alive").to_numpy(int)[fishery]
    returns = np.zeros((len(month), 1 + let_go.max(), len(years)))
    returns[cohort, let_go, release_year[cohort] + step - years[0]] = counts.returned[cells]
    return RecoveryMatrix(
        release_year,
        years,
        counts.groups["released"].to_numpy(),
        returns,
        young=counts.groups["young"].to_numpy(bool),
        start=month / 12,
        end=tags.end / 12 - years[-1],
        placed=counts.recorded,
    )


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
