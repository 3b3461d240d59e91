"""Check one species' tables, and decide what becomes of each release and recovery."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables, quarter_of

FEWEST_RECOVERIES = 20

FITTED = "fitted"
EARLY = "within the mixing period (taken off the releases)"
UNMODELLED = "by a fleet not modelled (taken off the releases)"
UNSELECTED = "at an age with no selectivity (taken off the releases)"
NO_SELECTIVITY = "fleet has no selectivity"
LATE = "after the last quarter or oldest age (counted as not seen)"


class Records(NamedTuple):
    """The tables as the model uses them. Times count quarters from year 0; ages are quarters."""

    #: birth, time, released, and at_large, which is less the recoveries that are taken off.
    groups: pd.DataFrame
    #: group, fleet, time, age, recoveries and fate.
    recoveries: pd.DataFrame
    #: birth, time, fleet and catch (missing where unknown), of all fleets.
    catch: pd.DataFrame
    #: A column for each modelled fleet, and a row for each age that is followed, from 0.
    selectivity: pd.DataFrame
    #: fleet, year (missing for all years), rate, sd, and a name made of the first two.
    reporting: pd.DataFrame
    #: The file, line and reason of the rows that could not be used.
    set_aside: pd.DataFrame
    #: The last quarter that is fitted.
    end: int

    def having(self, *fates: str) -> pd.DataFrame:
        """The recoveries that met any of these fates."""
        return self.recoveries[self.recoveries["fate"].isin(fates)]


def _quarters(years: pd.Series) -> pd.Series:
    return (years * QUARTERS).round().astype(int)


def _dated(table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    time = quarter_of(table, prefix)
    return table.assign(time=time, birth=time - _quarters(table[f"{prefix}age"]))


def place(name: str, row: pd.Series) -> str:
    """A table's name for a message, with the row's line if it has one."""
    return f"{name}, line {row.line:.0f}" if pd.notna(row.get("line")) else name


def _aside(name: str, rows: pd.DataFrame, reason: str) -> pd.DataFrame:
    return pd.DataFrame({"file": name, "line": rows.get("line", 0), "reason": reason}, rows.index)


def _selectivity(table: pd.DataFrame) -> pd.DataFrame:
    """Straight lines between the ages given, and level beyond a fleet's first and last."""
    ages = np.arange(_quarters(table["age"]).max() + 1) / QUARTERS
    curves = {}
    for fleet, rows in table.groupby("fleet", sort=False):
        rows = rows.sort_values("age")
        curve = np.interp(ages, rows["age"], rows["selectivity"])
        if not curve.max() > 0:
            raise InputError(f"selectivity: fleet '{fleet}' has no value above 0.")
        curves[fleet] = curve / curve.max()
    return pd.DataFrame(curves)


def _reporting(table: pd.DataFrame, fleets: pd.Index) -> pd.DataFrame:
    table = table.assign(year=table.get("year")).astype({"year": float})
    for fleet in fleets:
        rows = table[table["fleet"] == fleet]
        if rows.empty:
            hint = nearest(fleet, table["fleet"].unique())
            raise InputError(f"reporting: fleet '{fleet}' has a selectivity but no rate. {hint}")
        if len(rows) > max(rows["year"].nunique(), 1):
            raise InputError(
                f"{place('reporting', rows.iloc[1])}: give fleet '{fleet}' one rate, or one for "
                "each of several different years."
            )
    table["name"] = table["fleet"] + table["year"].map(" {:.0f}".format).replace(" nan", "")
    return table[table["fleet"].isin(fleets)].reset_index(drop=True)


def _with_groups(recoveries: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """The recoveries, with their group, and their time, age and quarters at liberty."""
    rows = _dated(recoveries[recoveries["recoveries"] > 0], "release_")
    rows = rows.merge(groups.reset_index(names="group"), "left", ["birth", "time"])
    rows["total"] = rows.groupby("group")["recoveries"].transform("sum")
    if len(orphans := rows[rows["group"].isna()]):
        row = orphans.iloc[0]
        raise InputError(
            f"{place('recoveries', row)}: no fish of age {row.release_age:g} was released "
            f"in quarter {row.release_quarter:g} of {row.release_year:g}."
        )
    if len(excess := rows[rows["total"] > rows["released"] + 1e-6]):
        row = excess.iloc[0]
        raise InputError(
            f"{place('recoveries', row)}: this release group has {row.total:g} recoveries of "
            f"{row.released:g} fish released."
        )
    time = quarter_of(rows, "recovery_")
    return rows.assign(at_liberty=time - rows["time"], time=time, age=time - rows["birth"])


def _end(recovered: pd.Series, catch: pd.DataFrame, last_year: int | None) -> int:
    """The last quarter fitted. Unless told, stop before the first with no tag after the catches.

    Such quarters have only their prior on F, and a run of them pushes M far up.
    """
    if last_year is None:
        end = max(catch["time"].max(), recovered.min())
        while (recovered == end + 1).any():
            end += 1
    else:
        end = QUARTERS * (last_year + 1) - 1
    return min(end, recovered.max())


def select(tables: Tables, settings: Options) -> Records:
    """Take early recoveries, and those by fleets with no selectivity, off the releases."""
    for name, table in tables.items():
        if table.empty:
            raise InputError(f"{name}: there are no rows for this species.")
    selectivity = _selectivity(tables["selectivity"])
    fleets = selectivity.columns
    oldest = selectivity.index[-1]
    reporting = _reporting(tables["reporting"], fleets)
    for name, amount in (("releases", "released"), ("recoveries", "recoveries")):
        if not tables[name][amount].any():
            raise InputError(f"{name}: every number of fish is 0.")
    releases = _dated(tables["releases"])
    releases = releases[releases["released"] > 0]
    groups = releases.groupby(["birth", "time"], as_index=False)["released"].sum()
    rows = _with_groups(tables["recoveries"], groups)
    too_old = rows["age"] > oldest
    if too_old.all():
        raise InputError(
            "recoveries: no tag came back at an age that the selectivity table covers."
        )

    catch = _dated(tables["catch"])
    end = _end(rows["time"][~too_old], catch, settings.last_year)
    fleet = fleets.get_indexer(rows["fleet"])
    fates = {
        LATE: (rows["time"] > end) | too_old,
        EARLY: rows["at_liberty"] < settings.mixing_quarters,
        UNMODELLED: fleet < 0,
        UNSELECTED: selectivity.to_numpy()[rows["age"].clip(0, oldest), fleet] == 0,
    }
    rows["fate"] = np.select(list(fates.values()), list(fates), FITTED)
    removed = rows["recoveries"] * ~rows["fate"].isin([FITTED, LATE])
    removed = np.bincount(rows["group"], removed, len(groups))
    groups["at_large"] = (groups["released"] - removed).clip(lower=0)

    fitted = rows[rows["fate"] == FITTED].groupby("time")["recoveries"].sum()
    if fitted.sum() < FEWEST_RECOVERIES or len(fitted) < 2:
        raise InputError(
            f"recoveries: too few for this model. After a mixing period of "
            f"{settings.mixing_quarters} quarter(s), the fleets in the selectivity table returned "
            f"{fitted.sum():.0f} tags in {len(fitted)} quarter(s); it needs {FEWEST_RECOVERIES} in "
            "two or more."
        )

    def followed(frame: pd.DataFrame) -> pd.Series:
        return frame["time"] <= np.minimum(end, frame["birth"] + oldest)

    groups = groups[followed(groups)]
    rows["group"] = groups.index.get_indexer(rows["group"])
    reason = "released after the last quarter or above the oldest age with a selectivity"
    aside = [
        _aside("releases", releases[~followed(releases)], reason),
        _aside("catch", catch[~catch["fleet"].isin(fleets)], NO_SELECTIVITY),
    ]
    set_aside = pd.concat(aside, ignore_index=True)
    return Records(groups, rows, catch, selectivity, reporting, set_aside, end)
