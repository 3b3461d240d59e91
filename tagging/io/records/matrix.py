"""Read a recovery matrix: recoveries by year of release and of recovery, long or triangular."""

import numpy as np
import pandas as pd

from tagging.io.dataset import Frames
from tagging.io.records import tallies
from tagging.io.tables.evidence import Column
from tagging.io.tables.framing import CALENDAR, year_columns
from tagging.io.tables.labels import AGES, FATES, coded, labels
from tagging.io.tables.limits import LARGEST_COUNT, LAST_YEAR
from tagging.io.tables.numbers import numbers, plain_numbers
from tagging.io.tables.phrases import listed, on_lines, quoted
from tagging.io.tables.table import Table
from tagging.io.tables.words import compact

_COHORT = ["age", "release_year"]
_CELL = [*_COHORT, "recovery_year"]
_RETURNS = ["recoveries", "released_alive"]


def assemble(recoveries: Table, releases: Table | None = None) -> Frames:
    """The two tables, from two sources or from one that has the numbers released too."""
    prepare(releases or recoveries, recoveries)
    released = read_releases(releases) if releases else None
    if recoveries.has("recovery_year"):
        if released is None:
            recoveries.require(["release_year", "released"])
            released = _own_releases(recoveries, _read(recoveries, *_COHORT), blank=True)
        recovered = read_recoveries(recoveries)
    else:
        released, recovered = _read_triangle(recoveries, released)
    for stray in recovered[~recovered.release_year.isin(released.release_year)].itertuples():
        place = f" in {releases.name}" if releases else ""
        row = np.argmax(recoveries.lines == stray.line)
        raise recoveries.error(f"there are no releases for {stray.release_year}{place}.", row)
    tagged = _by_cohort(released)
    for year, total in _by_cohort(recovered).items():
        number = tagged.get(year, 0)
        if total > number * (1 + 1e-9):
            raise recoveries.error(
                f"{total:g} fish of {year} were recovered, of only {number:g} released."
            )
        if total == number > 0:
            recoveries.warn(f"every fish was recovered of the {number:g} released in {year}.")
    return _in_order(releases=released, recoveries=recovered)


def of_fish(table: Table, fish: pd.DataFrame) -> Frames:
    """The two tables, from fish whose times are only years."""
    _check_species(table)
    unknown = fish.release_year.isna() | (fish.recovered & fish.recovery_year.isna())
    if unknown.any():
        raise table.error(f"a year is missing on {on_lines(fish.line[unknown])}.")
    releases = fish[["release_year", "line"]].assign(released=fish["count"])
    recoveries = fish[["release_year", "recovery_year", "line"]].assign(recoveries=fish["count"])
    return _in_order(releases=releases, recoveries=recoveries[fish.recovered])


def _in_order(**frames: pd.DataFrame) -> Frames:
    """Each table with one row for a cohort, or for a cohort and a year of recovery."""
    for name, frame in frames.items():
        keys = list(frame.filter(_CELL))
        frames[name] = tallies.add_up(frame.astype(dict.fromkeys(keys, int)), keys)
    return frames


def prepare(*tables: Table) -> None:
    """Check the rows. Ages are read only if each table has young and adults, and nothing else."""
    for table in tables:
        tallies.refuse_misshapen_rows(table)
        _check_species(table)
        table.rename(release_age="age")
    if not all(table.has("age") and set(_ages(table)) == {0, 1} for table in tables):
        for table in tables:
            table.forget("age")


def _ages(table: Table) -> np.ndarray:
    """0 for young and 1 for adults."""
    cells = table.peek("age")
    words = cells.map(lambda text: AGES.get(compact(text).removesuffix("s"), np.nan))
    return np.fmin(words, plain_numbers(cells))


def _read(table: Table, *names: str) -> pd.DataFrame:
    def ages(table: Table, name: str) -> np.ndarray:
        table.cells(name)
        return _ages(table).astype(int)

    def fates(table: Table, name: str) -> np.ndarray:
        values = coded(table, name, FATES)[0]
        table.refuse(np.isnan(values), name, "harvested or released alive")
        return values

    return tallies.read(table, names, age=ages, fate=fates, released_alive=tallies.with_blanks)


def _check_species(table: Table) -> None:
    if table.has("species") and len(found := labels(table, "species").dropna().unique()) > 1:
        raise table.error(
            f"a recovery matrix is of one species, but this has {listed(map(quoted, found))}. "
            "Give them one at a time, or pool them with -p columns '{species: ignore}'."
        )


def read_releases(table: Table) -> pd.DataFrame:
    table.rename(year="release_year", count="released")
    table.require(["release_year", "released"])
    return tallies.once_each(table, _read(table, *_COHORT, "released"), add=True)


def _own_releases(table: Table, cohorts: pd.DataFrame, *, blank: bool) -> pd.DataFrame:
    """The numbers released, from the rows of a table of recoveries, which may repeat them."""
    frame = cohorts.filter(_COHORT).assign(released=tallies.amounts(table, "released", blank=blank))
    return tallies.once_each(table, frame.dropna().drop_duplicates().assign(line=cohorts.line))


def read_recoveries(table: Table) -> pd.DataFrame:
    """Recoveries with a row for each year of release and of recovery."""
    table.rename(recovered="recoveries", count="recoveries")
    table.require(["release_year", "recovery_year", "recoveries"])
    # The last years have not come yet, if none of their rows has a number.
    years = pd.Series(tallies.years(table, "recovery_year"))
    if (late := years > years[table.filled("recoveries")].max()).any():
        _note_unobserved(table, np.unique(years[late]), f" ({table.where(late)})")
        table.choose_rows(table.rows[~late])
    frame = _read(table, *_CELL, "fate", *_RETURNS).fillna(0)
    early = frame.recovery_year < frame.release_year
    returned = frame.filter(_RETURNS).any(axis=1)
    table.reject(early & returned, "recapture before release", "release_year", "recovery_year")
    if table.has("released"):
        table.cells("released")
    return _by_fate(tallies.once_each(table, frame[~early], add=True)).reset_index(drop=True)


def _by_fate(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of either ``fate`` as the columns ``recoveries`` and ``released_alive``."""
    if "fate" not in frame:
        return frame
    alive = frame.recoveries * frame.fate
    frame = frame.assign(recoveries=frame.recoveries - alive, released_alive=alive)
    return tallies.add_up(frame, list(frame.filter(_CELL)))


def _read_triangle(
    table: Table, releases: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not table.header:
        widths = table.grid.widths[table.rows]
        if (short := widths < widths.max()).any():
            raise table.error(
                "the row is shorter than others. Fill the matrix with NA.", short.argmax()
            )
        table.header = [f"column {place + 1}" for place in range(widths.max())]
    columns = year_columns(table.header)
    rows = _release_years(table, releases, columns)
    cohorts = (
        _read(table, "age", "fate").assign(release_year=rows).filter([*_COHORT, "fate", "line"])
    )
    tallies.once_each(table, cohorts)
    if releases is None or table.has("released"):
        table.require(["released"])
        own = _own_releases(table, cohorts, blank=False)
        if releases is not None and _by_cohort(own) != _by_cohort(releases):
            raise table.error(f"{table['released']} disagrees with the table of releases.")
        releases = own
    every = table.columns()
    values = np.column_stack([_matrix_column(table, every[place]) for place in columns])
    years = _recovery_years(table, rows, np.array([*columns.values()]), values)
    aligned = (years == years[0]).all()
    for place, year in zip(columns, years[0], strict=True):
        when = year if aligned else f"year {year - rows[0] + 1} at liberty"
        table.used[place] = f"recoveries in {when}"
    early = years < rows[:, None]
    for row, column in np.argwhere(early & (values > 0)):
        raise table.error(
            f"fish released in {rows[row]} have {values[row, column]:g} recoveries in "
            f"{years[row, column]}. Each row must start under its own year of release.",
            row,
        )
    # Padding rows of years at liberty with zeros does not lengthen the study.
    empty = np.isnan(values)
    last = min(years[0].max(), years[~early & ~empty].max(initial=rows.min()))
    last = years[values > 0].max(initial=last)
    _note_unobserved(table, years[0][years[0] > last])
    inside = ~early & (years <= last)
    table.warn_at(
        (inside & empty).any(axis=1),
        "empty cells after the year of release were taken as no recoveries",
    )
    recoveries = cohorts.iloc[inside.nonzero()[0]].assign(
        recovery_year=years[inside], recoveries=np.nan_to_num(values[inside])
    )
    return releases, _by_fate(recoveries)


def _note_unobserved(table: Table, years: np.ndarray, place: str = "") -> None:
    if len(years):
        table.note(
            f"every cell is empty for {listed(years)}, which was left out as not yet observed"
            f"{place}. Write 0 for a year in which tags were sought and none came back."
        )


def _by_cohort(frame: pd.DataFrame) -> dict[str, float]:
    """The fish of each cohort, under the name that messages give it."""
    ages = frame.age.map({0: " (young)", 1: " (adults)"}) if "age" in frame else ""
    fish = frame.filter(["released", *_RETURNS]).sum(axis=1)
    return fish.groupby(frame.release_year.astype(str) + ages).sum().to_dict()


def _release_years(
    table: Table, releases: pd.DataFrame | None, columns: dict[int, int]
) -> np.ndarray:
    """From their column, else from the row names, else in the order of the releases."""
    for column in table.columns(but=[*columns, *table.taken()]):
        calendar = (column.numbers > CALENDAR) & (column.numbers < LAST_YEAR)
        if all(calendar) or all(column.cells.matches(r"^\d{4}[-/–]\d+$")):
            table.headings.setdefault("release_year", column)
    if table.has("release_year"):
        return tallies.years(table, "release_year")
    if releases is None:
        rows = min(columns.values()) + np.arange(len(table))
    elif len(releases) == len(table):
        rows = releases.release_year.to_numpy()
    else:
        raise table.error(
            f"the matrix has {len(table)} rows and no column release_year, but there are "
            f"{len(releases)} years of release."
        )
    table.note(f"the rows have no years, and were read as the releases of {listed(rows)}.")
    return rows


def _matrix_column(table: Table, column: Column) -> np.ndarray:
    """One year's recoveries. R's fishmethods marks the cells before release with -1."""
    name = f"recoveries {column.place}"
    table.headings[name] = column
    values, unreadable = numbers(table, name)
    values[values == -1] = np.nan
    table.refuse(unreadable | (values < 0) | (values > LARGEST_COUNT), name, "a number of fish")
    return values


def _recovery_years(
    table: Table, rows: np.ndarray, headers: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Each cell's year. Columns 1, 2, 3 are the study's years, or each row's years at liberty."""
    first = headers[0]
    if first > CALENDAR > rows.min():
        raise table.error(
            f"the columns are years from {first}, but the rows start at {rows.min()}."
        )
    if first > CALENDAR:
        return np.broadcast_to(headers, values.shape)
    of_study = np.broadcast_to(rows.min() + headers - first, values.shape)
    at_liberty = rows[:, None] + headers - first
    filled = values > 0
    if filled[of_study < rows[:, None]].any() and not filled[at_liberty > of_study.max()].any():
        table.warn(
            "each row starts in the first column, so the columns were read as years at liberty."
        )
        return at_liberty
    return of_study
