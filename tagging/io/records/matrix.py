"""Read a recovery matrix: recoveries by year of release and of recovery, long or triangular."""

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables.framing import CALENDAR, year_columns
from tagging.io.tables.headers import Heading, compact
from tagging.io.tables.labels import AGES, FATES, coded, labels
from tagging.io.tables.limits import LARGEST_COUNT
from tagging.io.tables.numbers import numbers, plain_numbers
from tagging.io.tables.phrases import listed, on_lines, quoted
from tagging.io.tables.table import Table

_COHORT = ["age", "release_year"]
_CELL = [*_COHORT, "recovery_year"]


def read_releases(table: Table) -> pd.DataFrame:
    table.rename(year="release_year", count="released")
    table.require(["release_year", "released"])
    _check_rows(table)
    frame = _cohorts(table, tallies.years(table, "release_year"))
    keys = list(frame)
    frame = frame.assign(released=tallies.amounts(table, "released"), line=table.lines)
    return tallies.merge_repeats(table, frame, keys, "released")


def _ages(table: Table) -> np.ndarray | None:
    """0 for young and 1 for adults, if a column has both and nothing else."""
    table.rename(release_age="age")
    if not table.has("age"):
        return None
    cells = table.peek("age")
    words = [AGES.get(compact(text).removesuffix("s"), np.nan) for text in cells.texts.to_pylist()]
    ages = np.fmin(cells.spread(np.array(words, float)), plain_numbers(cells))
    return ages.astype(int) if set(ages) == {0, 1} else None


def _cohorts(table: Table, years: np.ndarray) -> pd.DataFrame:
    """Each row's year of release, and its age where the table has young and adults."""
    if (ages := _ages(table)) is None:
        return pd.DataFrame({"release_year": years})
    table.cells("age")
    return pd.DataFrame({"age": ages, "release_year": years})


def _with_fates(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows, with 1 as the ``fate`` of those that count fish released alive."""
    if not table.has("fate"):
        return frame
    fates = coded(table, "fate", FATES)[0]
    table.refuse(np.isnan(fates), "fate", "harvested or released alive")
    return frame.assign(fate=fates)


def _by_fate(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of either ``fate`` as the columns ``recoveries`` and ``released_alive``."""
    if "fate" not in frame:
        return frame
    alive = frame["recoveries"] * frame["fate"]
    frame = frame.assign(recoveries=frame["recoveries"] - alive, released_alive=alive)
    sums = {"recoveries": "sum", "released_alive": "sum", "line": "first"}
    return frame.groupby(list(frame.filter(_CELL)), as_index=False).agg(sums)


def read_recoveries(table: Table) -> pd.DataFrame:
    """Recoveries with a row for each year of release and of recovery."""
    table.rename(recovered="recoveries", count="recoveries")
    table.require(["release_year", "recovery_year", "recoveries"])
    _check_rows(table)
    _drop_unobserved(table)
    frame = _cohorts(table, tallies.years(table, "release_year"))
    frame = _with_fates(table, frame.assign(recovery_year=tallies.years(table, "recovery_year")))
    keys = list(frame)
    frame = frame.assign(recoveries=tallies.tallies(table, "recoveries"), line=table.lines)
    early = (frame["recovery_year"] < frame["release_year"]).to_numpy()
    alive = tallies.with_blanks(table, "released_alive", "0") if table.has("released_alive") else 0
    returned = frame["recoveries"].to_numpy() + np.nan_to_num(alive)
    table.reject(early & (returned > 0), "recapture before release", *_CELL[1:])
    if table.has("released"):
        table.cells("released")
    merged = tallies.merge_repeats(table, frame[~early], keys, "recoveries")
    if table.has("released_alive"):
        frame["recoveries"] = np.nan_to_num(alive)
        let_go = tallies.merge_repeats(table, frame[~early], keys, "recoveries")["recoveries"]
        merged = merged.assign(released_alive=let_go)
    return _by_fate(merged).reset_index(drop=True)


def _drop_unobserved(table: Table) -> None:
    """Leave out the last years of a long table, if none of their rows has a number."""
    years = tallies.years(table, "recovery_year")
    written = table.peek("recoveries").present()
    late = years > years[written].max(initial=0)
    if written.any() and late.any():
        _note_unobserved(table, np.unique(years[late]), f" ({table.where(late)})")
        table.choose_rows(table.rows[~late])


def assemble(recoveries: Table, releases: Table | None) -> dict[str, pd.DataFrame]:
    """The two tables, from two sources or from one that has the numbers released too."""
    if releases is not None and (_ages(releases) is None) != (_ages(recoveries) is None):
        for table in (releases, recoveries):
            table.headings.pop("age", None)
    released = None if releases is None else read_releases(releases)
    if recoveries.has("recovery_year"):
        released = _releases_beside(recoveries) if released is None else released
        recovered = read_recoveries(recoveries)
    else:
        released, recovered = _read_triangle(recoveries, released)
    stray = recovered[~recovered["release_year"].isin(released["release_year"])]
    if len(stray):
        raise recoveries.error(
            f"there are no releases for {stray['release_year'].iloc[0]}"
            + (f" in {releases.name}." if releases else "."),
            np.argmax(recoveries.lines == stray["line"].iloc[0]),
        )
    returned = recovered.filter(["recoveries", "released_alive"]).sum(axis=1)
    totals = _by_cohort(recovered.assign(released=returned))
    for year, number in _by_cohort(released).items():
        total = totals.get(year, 0)
        if total > number * (1 + 1e-9):
            raise recoveries.error(
                f"{total:g} fish of {year} were recovered, of only {number:g} released."
            )
        if total == number > 0:
            recoveries.warn(f"every fish was recovered of the {number:g} released in {year}.")
    return {
        "releases": released.sort_values(list(released.filter(_COHORT)), ignore_index=True),
        "recoveries": recovered.sort_values(list(recovered.filter(_CELL)), ignore_index=True),
    }


def of_fish(table: Table, fish: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The two tables, from fish whose times are only years."""
    _check_species(table)
    unknown = fish["release_year"].isna() | (fish["recovered"] & fish["recovery_year"].isna())
    if unknown.any():
        raise table.error(f"a year is missing on {on_lines(fish['line'][unknown])}.")
    fish = fish.assign(released=fish["count"], recoveries=fish["count"])
    rows = {"released": (fish, _CELL[1:2]), "recoveries": (fish[fish["recovered"]], _CELL[1:])}
    releases, recoveries = (
        some.astype(dict.fromkeys(keys, int))
        .groupby(keys, as_index=False)
        .agg({name: "sum", "line": "first"})
        for name, (some, keys) in rows.items()
    )
    return {"releases": releases, "recoveries": recoveries}


def _check_rows(table: Table) -> None:
    tallies.refuse_misshapen_rows(table)
    _check_species(table)


def _check_species(table: Table) -> None:
    if table.has("species") and len(found := labels(table, "species").dropna().unique()) > 1:
        raise table.error(
            f"a recovery matrix is of one species, but this has {listed(map(quoted, found))}. "
            "Give them one at a time, or pool them with -p columns '{species: ignore}'."
        )


def _releases_beside(table: Table) -> pd.DataFrame:
    table.require(["release_year", "released"])
    _check_rows(table)
    return _once_each(table, _cohorts(table, tallies.years(table, "release_year")), blank=True)


def _once_each(table: Table, cohorts: pd.DataFrame, blank: bool) -> pd.DataFrame:
    """The numbers released, from rows that may repeat them."""
    frame = cohorts.assign(released=tallies.amounts(table, "released", blank=blank))
    frame = frame.assign(line=table.lines).dropna().drop_duplicates(list(frame))
    return tallies.merge_repeats(table, frame, list(cohorts), None)


def _read_triangle(
    table: Table, releases: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    _check_rows(table)
    columns = year_columns(table.header)
    if not table.header:
        columns = {place: place + 1 for place in range(table.grid.widths[table.rows].max())}
        short = table.grid.widths[table.rows] < len(columns)
        if short.any():
            raise table.error(
                "the row is shorter than others. Fill the matrix with NA.", np.argmax(short)
            )
        table.header = [f"column {number}" for number in columns.values()]
    rows = _release_years(table, releases, columns)
    keys = _with_fates(table, cohorts := _cohorts(table, rows))
    tallies.merge_repeats(table, keys.assign(line=table.lines), list(keys), None)
    if releases is None or table.has("released"):
        table.require(["released"])
        own = _once_each(table, cohorts, blank=False)
        if releases is not None and _by_cohort(own) != _by_cohort(releases):
            raise table.error(f"{table.title('released')} disagrees with the table of releases.")
        releases = own
    values = np.column_stack([_matrix_column(table, place) for place in columns])
    years = _recovery_years(table, rows, np.array(list(columns.values())), values)
    for place, year in zip(columns, years[0], strict=True):
        aligned = (years == years[0]).all()
        table.used[place] = (
            f"recoveries in {year}"
            if aligned
            else f"recoveries in year {year - rows[0] + 1} at liberty"
        )
    early = years < rows[:, None]
    if (values[early] > 0).any():
        row, column = np.argwhere(early & (values > 0))[0]
        raise table.error(
            f"fish released in {rows[row]} have {values[row, column]:g} recoveries in "
            f"{years[row, column]}. Each row must start under its own year of release.",
            row,
        )
    # Padding rows of years at liberty with zeros does not lengthen the study.
    written = ~early & ~np.isnan(values)
    last = min(years[0].max(), years[written].max(initial=rows.min()))
    last = max(last, years[values > 0].max(initial=0))
    _note_unobserved(table, years[0][years[0] > last])
    inside = ~early & (years <= last)
    empty = inside & np.isnan(values)
    if empty.any():
        lines = table.where(empty.any(axis=1))
        table.warn(f"empty cells after the year of release were taken as no recoveries ({lines}).")
    row = np.nonzero(inside)[0]
    recoveries = keys.iloc[row].assign(
        recovery_year=years[inside], recoveries=np.nan_to_num(values[inside]), line=table.lines[row]
    )
    return releases, _by_fate(recoveries)


def _note_unobserved(table: Table, years: np.ndarray, place: str = "") -> None:
    if len(years):
        table.note(
            f"every cell is empty for {listed(years)}, which was left out as not yet observed"
            f"{place}. Write 0 for a year in which tags were sought and none came back."
        )


def _by_cohort(frame: pd.DataFrame) -> dict[str, float]:
    """The sums of ``released``, under the names that messages give the cohorts."""
    ages = frame["age"].map({0: " (young)", 1: " (adults)"}) if "age" in frame else ""
    return frame["released"].groupby(frame["release_year"].astype(str) + ages).sum().to_dict()


def _release_years(
    table: Table, releases: pd.DataFrame | None, columns: dict[int, int]
) -> np.ndarray:
    """From their column, else from the row names, else in the order of the releases."""
    taken = {*columns, *(heading.place for heading in table.headings.values())}
    for place in range(len(table.header)):
        if place not in taken and not table.has("release_year"):
            values = plain_numbers(table.at(place))
            if ((values > CALENDAR) & (values < 2200)).all() or table.at(place).matches(
                r"^\d{4}[-/–]\d+$"
            ).all():
                table.headings["release_year"] = Heading(
                    "release_year", 0, None, table.header[place], place
                )
    if table.has("release_year"):
        return tallies.years(table, "release_year")
    if releases is None:
        rows = min(columns.values()) + np.arange(len(table))
    elif len(releases) == len(table):
        rows = releases["release_year"].to_numpy()
    else:
        raise table.error(
            f"the matrix has {len(table)} rows and no column release_year, but there are "
            f"{len(releases)} years of release."
        )
    table.note(f"the rows have no years, and were read as the releases of {listed(rows)}.")
    return rows


def _matrix_column(table: Table, place: int) -> np.ndarray:
    """One year's recoveries. R's fishmethods marks the cells before release with -1."""
    name = f"recoveries {place}"
    table.headings[name] = Heading(name, 0, None, table.header[place], place)
    values, unreadable = numbers(table, name)
    values = np.where(values == -1, np.nan, values)
    table.refuse(unreadable | (values < 0) | (values > LARGEST_COUNT), name, "a number of fish")
    return values


def _recovery_years(
    table: Table, rows: np.ndarray, headers: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Each cell's year. Columns 1, 2, 3 are the study's years, or each row's years at liberty."""
    if headers[0] > CALENDAR and rows.min() < CALENDAR:
        raise table.error(
            f"the columns are years from {headers[0]}, but the rows start at {rows.min()}."
        )
    steps = headers - headers[0]
    of_study = np.tile(
        headers if headers[0] > CALENDAR or headers[0] == rows.min() else rows.min() + steps,
        (len(rows), 1),
    )
    at_liberty = rows[:, None] + steps
    filled = values > 0
    if headers[0] > CALENDAR or not filled[of_study < rows[:, None]].any():
        return of_study
    if not filled[at_liberty > of_study.max()].any():
        table.warn(
            "each row starts in the first column, so the columns were read as years at liberty."
        )
        return at_liberty
    return of_study
