"""Releases and returns by reward and stratum, and seeded tags by trip."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.methods.estimates import label
from tagging.methods.reporting.options import Options
from tagging.text import joined

_LABELS = ["species", "year", "fleet"]


class Rewards(NamedTuple):
    """Counts in the columns species, year, fleet, reward, released and returned.

    Each row has the number of its ``stratum``, whose tags share one recapture rate.
    """

    cells: pd.DataFrame
    #: Every reward, from the lowest up.
    amounts: np.ndarray
    standard: float
    full: float
    #: Whether the fleets fish the same releases, which each fleet's rows then repeat.
    shared: bool
    set_aside: pd.DataFrame

    def matrices(self, part: pd.DataFrame | None = None) -> np.ndarray:
        """Released and returned, by stratum and reward: of all the cells, or of a part."""
        cells = self.cells if part is None else part
        stratum, strata = pd.factorize(cells.stratum)
        place = stratum, self.amounts.searchsorted(cells.reward)
        released, returned = both = np.zeros((2, len(strata), len(self.amounts)))
        released[place] = cells.released
        np.add.at(returned, place, cells.returned)
        return both

    def parts(self) -> Iterator[tuple[str, Any, np.ndarray]]:
        """For each year, fleet and species: the matrices of the standard tags and the full."""
        pair = np.column_stack([self.amounts == self.standard, self.amounts >= self.full])
        for column in _LABELS:
            if self.cells[column].nunique() > 1:
                for name, part in self.cells.groupby(column):
                    counts = self.matrices(part) @ pair
                    if (both := counts[0].all(axis=1)).any():
                        yield column, name, counts[:, both]


def rewards(data: Dataset, options: Options) -> Rewards | None:
    """The tags released beside fully reported ones. None if there is only tag seeding."""
    of_fish = "rewards" not in data.tables
    rows = data.tables.get("fish" if of_fish else "rewards", pd.DataFrame())
    if of_fish and "seeding" in data.tables and rows.filter(["reward"]).nunique().sum() < 2:
        return None
    if "reward" not in rows:
        raise InputError(
            f"{data.name}: the fish have no column reward. The reporting rate needs the reward on "
            "each tag released, or a table of seeded tags (seeded, found)."
        )
    if options.species:
        rows = by_species.select(rows, options.species)
    rows = _labelled(_of_fish(rows, data.name) if of_fish else rows, _LABELS)
    rows = rows[rows.released > 0]
    offered = np.unique(rows.reward.dropna())
    listed = joined(map(label, offered)) or "none"
    for name in ("full_reward", "standard_reward"):
        if (amount := getattr(options, name)) not in (None, *offered):
            raise InputError(
                f"{data.name}: {name} is {amount:g}, a reward that was never offered. "
                f"The rewards are {listed}."
            )
    full = options.full_reward or offered.max(initial=0)
    if all(offered >= full) or options.standard_reward == full:
        raise InputError(
            f"{data.name}: the reporting rate needs standard tags and tags with a higher reward, "
            f"which are taken as fully reported. The rewards offered: {listed}."
        )
    cells, shared = _cells(rows, options.shared_releases, of_fish)
    keys = ["species", "year"] if shared else _LABELS

    def comparable(table: pd.DataFrame) -> pd.Series:
        return table.groupby(keys)["reward"].transform("max") >= full

    cells = cells.assign(stratum=cells.groupby(keys).ngroup())[comparable(cells)]
    amounts = np.unique(cells.reward)
    standard = amounts[0] if options.standard_reward is None else options.standard_reward
    if standard not in amounts[amounts < full]:
        raise InputError(
            f"{data.name}: no standard tags were released in the same year and species as tags "
            f"with a reward of {full:g}, so their returns cannot be compared."
        )
    if not cells.returned @ (cells.reward >= full):
        raise InputError(
            f"{data.name}: no tag with a reward of {full:g} was returned, so there is nothing to "
            "compare the other tags with."
        )
    unknown = rows.reward.isna()
    reason = np.where(
        unknown, "no reward", f"no tag with a reward of {full:g} was released alongside"
    )
    left = {"file": data.name, "line": rows.get("line"), "reason": reason, "detail": rows.year}
    set_aside = pd.DataFrame(left)[unknown | ~comparable(rows)]
    return Rewards(cells, amounts, standard, full, shared, set_aside)


def _labelled(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    texts = {name: rows[name].astype(object).map(label) if name in rows else "" for name in names}
    return rows.assign(**texts).reset_index(drop=True)


def _of_fish(fish: pd.DataFrame, name: str) -> pd.DataFrame:
    reward = fish.reward
    if fish.recovered[reward.notna()].all():
        raise InputError(
            f"{name}: only recaptured fish have a reward. The reporting rate needs the reward on "
            "every tag released, including those never seen again."
        )
    year = np.floor(fish.get("release_time", np.nan))
    return fish.assign(
        year=fish.release_date.dt.year if "release_date" in fish else year,
        # Where only the high-reward tags are marked as such, the others are the standard.
        reward=reward.fillna(0) if reward.nunique() == 1 else reward,
        released=fish["count"],
        returned=fish["count"] * fish.recovered,
    )


def _cells(rows: pd.DataFrame, shared: bool | None, of_fish: bool) -> tuple[pd.DataFrame, bool]:
    """One row for each set of labels and reward; and whether the fleets share their releases."""
    keys = ["species", "year", "reward"]
    cells = rows.groupby([*keys, "fleet"], as_index=False)[["released", "returned"]].sum()
    by_release = cells.groupby(keys)
    released = by_release["released"].agg("sum" if of_fish else "max")
    if not of_fish:
        repeated = all(released == by_release["released"].min()) and all(
            released >= by_release["returned"].sum()
        )
        if shared and not repeated:
            raise InputError(
                "Parameter shared_releases needs the same number released in each fleet's row of "
                "a year and reward, and no more returns than that over all the fleets."
            )
        if shared is None:
            shared = repeated and len(cells) > len(released)
    elif np.mean(rows.fleet[rows.returned == 0] == "") > 0.5:  # A fleet is the finder's.
        if shared is False and cells.fleet.nunique() > 1:
            raise InputError(
                "Parameter shared_releases is false, but the fish never seen again have no fleet, "
                "so each fleet's own releases are unknown."
            )
        shared = True
    if not shared:
        return cells, False
    fleets = cells.loc[cells.returned > 0, ["fleet"]].drop_duplicates()
    every = released.reset_index().merge(fleets if len(fleets) else cells[["fleet"]][:1], "cross")
    return every.merge(cells.drop(columns="released"), "left").fillna(0), True


def trips(data: Dataset) -> pd.DataFrame | None:
    """Seeded and found, by fleet and trip. Without a column of trips, each row is one."""
    if "seeding" not in data.tables:
        return None
    rows = _labelled(data.tables["seeding"], ["fleet", "year", "trip"])
    rows["row"] = np.where(rows.trip == "", rows.index, -1)
    if rows.fleet.nunique() > 1:
        rows["fleet"] = rows.fleet.replace("", "unknown")
    rows = rows[rows.seeded > 0]
    if rows.empty:
        raise InputError(f"{data.name}: no tags were seeded.")
    return rows.groupby(["fleet", "year", "trip", "row"], as_index=False)[["seeded", "found"]].sum()
