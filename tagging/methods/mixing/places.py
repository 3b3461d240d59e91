"""Whether releases come to be caught in the same places as each other, and as the catch."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.errors import InputError
from tagging.methods.describe.places import positions

#: A release is compared in a quarter in which it has this many returns. Only the largest are.
_FEWEST_RETURNS = 20
_MOST_RELEASES = 8
#: Cells are pooled that have fewer returns of two releases, or expect fewer from the catch.
_FEWEST_IN_CELL = 10
_FEWEST_EXPECTED = 5
_COLUMNS = ["Quarter", "Release", "Against", "Days", "Overlap", "χ²", "df", "School size"]
#: The overlap of two sets of places, and Pearson's χ² with its degrees of freedom.
Test = tuple[float, float, int]


def _cells(places: pd.DataFrame, degrees: float) -> pd.Series:
    """The name of each position's cell, which is its south-west corner."""
    corners = places.mask(places >= 180, places - 360).dropna() // degrees * degrees
    return pd.Series(
        [f"{south:g}°N {west:g}°E" for south, west in corners.to_numpy().tolist()], corners.index
    )


def read_catch(path: str, degrees: float) -> pd.Series:
    """The catch by quarter and cell."""
    columns = ["year", "quarter", "latitude", "longitude", "catch"]
    try:
        table = pd.read_csv(path, usecols=columns, dtype=float)
    except (OSError, ValueError) as error:
        raise InputError(f"Parameter catch: {path} cannot be read ({error}).") from None
    faulty = table.isna().any(axis=1) | (table["catch"] < 0) | ~table["quarter"].isin([1, 2, 3, 4])
    if faulty.any():
        raise InputError(
            f"{path}, line {faulty.idxmax() + 2}: it needs five numbers, with a quarter from "
            "1 to 4 and a catch of 0 or more."
        )
    quarter = table["year"].map("{:.0f}Q".format) + table["quarter"].map("{:.0f}".format)
    cell = _cells(table[["latitude", "longitude"]], degrees)
    return table["catch"].groupby([quarter, cell]).sum().loc[lambda total: total > 0]


def _pooled(table: np.ndarray, sparse: np.ndarray) -> np.ndarray:
    """Rows of counts by cell, with the sparse cells as one and the empty ones left out."""
    table = np.column_stack([table[:, ~sparse], table @ sparse])
    return table[:, table.any(axis=0)]


def _test(table: np.ndarray, seen: np.ndarray, due: np.ndarray) -> Test:
    """The overlap of a table's two rows, and Pearson's χ² with its degrees of freedom."""
    shares = table.T / table.sum(axis=1)
    return shares.min(axis=1).sum(), np.sum((seen - due) ** 2 / due), len(shares) - 1


def two_releases(first: pd.Series, second: pd.Series) -> Test:
    """The overlap of two releases' returns in the same cells, and the test of their difference."""
    table = np.array([first, second])
    table = _pooled(table, table.sum(axis=0) < _FEWEST_IN_CELL)
    return _test(table, table, np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum())


def against_catch(returns: pd.Series, catch: pd.Series) -> Test:
    """The same for a release and the catch. Returns from cells with no catch are left out."""
    seen = returns.reindex(catch.index, fill_value=0)
    due = catch / catch.sum() * seen.sum()
    table = _pooled(np.array([seen, due]), due.to_numpy() < _FEWEST_EXPECTED)
    return _test(table, *table)


def compared(fish: pd.DataFrame, degrees: float, catch: pd.Series | None) -> pd.DataFrame:
    """Every comparison that the fish allow. A release is those tagged in one cell and quarter."""
    known = fish.assign(
        site=_cells(positions(fish, "release"), degrees),
        cell=_cells(positions(fish, "recapture"), degrees),
    )
    known = known.reindex(
        columns=["site", "cell", "release_date", "days_at_liberty", "count"]
    ).dropna()
    rows = _comparisons(known, catch) if len(known) else []
    table = pd.DataFrame(rows, columns=_COLUMNS).query("df > 0")
    # Fish that are caught together tell no more of a place than one fish does.
    table["p"] = list(map(chdtrc, table["df"], table["χ²"] / table["School size"]))
    return table


def _comparisons(fish: pd.DataFrame, catch: pd.Series | None) -> Iterator[tuple]:
    date = fish["release_date"] + pd.to_timedelta(fish["days_at_liberty"], "D")
    fish = fish.assign(
        quarter=_quarters(date),
        date=date.dt.floor("D"),
        release=fish["site"] + ", " + _quarters(fish["release_date"]),
    )
    keys = ["quarter", "release"]
    releases = fish.groupby(keys).agg(
        {"count": "sum", "days_at_liberty": "median", "site": "first"}
    )
    schools = fish.groupby([*keys, "cell", "date"])["count"].sum()
    releases["school"] = (schools**2).groupby(keys).sum() / releases["count"]
    by_cell = schools.groupby([*keys, "cell"]).sum()
    for quarter, caught in (
        releases[releases["count"] >= _FEWEST_RETURNS].reset_index().groupby("quarter")
    ):
        largest = list(caught.nlargest(_MOST_RELEASES, "count").itertuples())
        cells = by_cell[quarter].unstack("release", fill_value=0)
        for first, second in combinations(largest, 2):
            if first.site != second.site:
                days = min(first.days_at_liberty, second.days_at_liberty)
                test = two_releases(cells[first.release], cells[second.release])
                # The smaller release has the larger part in the variance of their difference.
                school = np.average(
                    [first.school, second.school], weights=[second.count, first.count]
                )
                yield quarter, first.release, second.release, days, *test, school
        if catch is not None and quarter in catch:
            for each in largest:
                test = against_catch(cells[each.release], catch[quarter])
                yield quarter, each.release, "the catch", each.days_at_liberty, *test, each.school


def _quarters(dates: pd.Series) -> pd.Series:
    return dates.dt.to_period("Q").astype(str)
