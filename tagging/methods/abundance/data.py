"""Samples by occasion, and releases and scanned catches by season."""

from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.models.abundance import Samples

#: Fish cannot stand for catches if more of their recaptures fall on days without any tagging.
_MOST_ALONE = 0.2


def occasions(data: Dataset, species: Any = None) -> tuple[np.ndarray, Samples]:
    """The occasions on which marked fish could have been caught, and their samples."""
    rows = _of_fish(data, species) if data.kind == "fish" else data.tables["occasions"]
    rows = rows.sort_values("occasion")
    caught, recaptured = rows[["caught", "recaptured"]].to_numpy(float).T
    names, marked = rows.occasion.to_numpy(), _marked(rows, data.name).to_numpy(float)
    for place in np.flatnonzero(recaptured > marked):
        raise InputError(
            f"{data.name}, occasion {names[place]}: {recaptured[place]:g} fish "
            f"were recaptured, but only {marked[place]:g} had been marked before it."
        )
    used = marked * caught > 0
    if not used.any():
        raise InputError(
            f"{data.name}: abundance needs a catch taken after some fish were marked. Give two or "
            "more occasions, or one row of marked, caught and recaptured."
        )
    if not recaptured.any():
        raise InputError(
            f"{data.name}: no marked fish was recaptured, so abundance has no upper limit. With "
            f"95% confidence it is above about {marked @ caught / -np.log(0.05):,.0f}."
        )
    removed = (np.cumsum(recaptured) - recaptured) * (data.kind == "fish")
    return names[used], Samples(marked - removed, caught, recaptured, removed).only(used)


def _marked(rows: pd.DataFrame, name: str) -> pd.Series:
    """Marked fish at large before each occasion. Unless stated, every fish caught is marked."""
    unmarked = rows.caught - rows.recaptured
    newly = rows.get("newly_marked", unmarked).fillna(unmarked)
    if "marked" in rows and (len(rows) == 1 or "newly_marked" not in rows):
        stated = rows.marked.fillna(0)
        if len(rows) == 1 or (stated.is_monotonic_increasing and (stated > rows.caught).any()):
            return stated
        if (stated > unmarked).any() or (stated.iloc[0] == 0 and stated.is_monotonic_increasing):
            raise InputError(
                f"{name}: the column marked could mean several things. Give newly_marked: the "
                "fish marked for the first time on each occasion, less any marked ones that died."
            )
        newly = stated
    return newly.cumsum() - newly


def _of_fish(data: Dataset, species: Any) -> pd.DataFrame:
    """Each day is an occasion. Only first recaptures are kept, so a fish leaves with its first."""
    fish = by_species.select(data.tables["fish"], species, most=1)
    if not {"release_date", "recapture_date"} <= set(fish):
        raise InputError(f"{data.name}: abundance from fish needs release_date and recapture_date.")
    first = fish.release_date.dt.normalize()
    again = fish.recapture_date.dt.normalize()
    for line in fish.line[first.isna() | (fish.recovered & again.isna())]:
        raise InputError(f"{data.name}, line {line}: abundance needs the date of every capture.")
    counts = {"newly_marked": first, "recaptured": again.where(again > first)}
    rows = pd.DataFrame(
        {name: fish["count"].groupby(day).sum() for name, day in counts.items()}
    ).fillna(0)
    alone = rows.recaptured[rows.newly_marked == 0].sum()
    if alone > _MOST_ALONE * rows.recaptured.sum():
        raise InputError(
            f"{data.name}: {alone:g} recaptures fall on days when no fish was tagged, so the "
            "unmarked catch is not known. Give the catches by occasion (occasion, caught, "
            "recaptured, newly_marked) or by season (season, released, scanned, recaptured)."
        )
    return rows.assign(caught=rows.sum(axis=1), occasion=rows.index.strftime("%Y-%m-%d"))


def seasons(data: Dataset) -> tuple[pd.DataFrame, np.ndarray]:
    """Each season's ``released``, ``scanned`` and ``catch``, which is NaN if it is not given.

    With them come the recaptures by release season and season. Those of unknown release are all in
    the first row.
    """
    rows = data.tables["seasons"]
    origin = rows.get("release_season", rows.season.min())
    for line in rows.line[origin > rows.season]:
        raise InputError(f"{data.name}, line {line}: the season is before the release season.")
    every = np.union1d(rows.season, origin)

    def total(name: str, *keys: str) -> pd.Series:
        """A number that is repeated, or given once, in the rows of each season."""
        for key in keys:
            values = rows[name].where(rows[name] > 0).groupby(rows[key])
            if values.nunique().max() <= 1:
                return values.max()
        line = rows.line[values.transform("nunique") > 1].iloc[0]
        raise InputError(f"{data.name}, line {line}: {name} differs between rows of one {keys[0]}.")

    counts = {
        "released": total("released", *rows.filter(["release_season", "season"])),
        "scanned": total("scanned", "season"),
    }
    table = pd.DataFrame(counts, every, dtype=float).fillna(0)
    table["catch"] = total("catch", "season") if "catch" in rows else np.nan
    recaptured = np.zeros((len(every), len(every)))
    place = every.searchsorted(origin), every.searchsorted(rows.season)
    np.add.at(recaptured, place, rows.recaptured.to_numpy(float))
    found = recaptured.sum(axis=0)
    for wrong, cause in (
        (table.scanned > table.catch, "more fish were scanned than caught; give both in numbers"),
        (found > table.scanned, "more fish were recaptured than scanned"),
        (found.cumsum() > table.released.cumsum(), "more were recaptured than released"),
    ):
        for season in every[wrong]:
            raise InputError(f"{data.name}, season {season}: {cause}.")
    return table, recaptured
