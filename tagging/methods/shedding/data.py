"""The recaptures of double-tagged fish, as one table.

Its columns are ``species, years`` (at liberty), ``kept`` (a ``Kept``), ``release_length`` (cm, may
be missing), ``count``, and those of ``CLUSTERS`` and ``TAG_TYPES`` that the data have.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.models.shedding import Kept, Recaptures

DAYS_PER_YEAR = 365.25
FEWEST_RECAPTURES = 5
MOST_SPECIES = 50
#: The columns whose fish may shed alike, and what each calls its sets of fish.
CLUSTERS = {"tagger": "taggers", "location": "places", "release_date": "release days"}
#: The types of the first tag, taken as the left one, and of the second.
TAG_TYPES = ("tag_type", "second_tag_type")


def from_table(table: pd.DataFrame, file: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A user's recaptures, and the recaptures that cannot be used (file, line, reason)."""
    rows = table[table.recovered & (table["count"] > 0)]

    def column(name: str) -> pd.Series:
        return rows[name].astype(float) if name in rows else pd.Series(np.nan, index=rows.index)

    days, tags = column("days_at_liberty"), column("tags_recovered")
    species = pd.Series("all", index=rows.index)
    if "species" in rows and rows.species.notna().any():
        species = rows.species.astype("string").fillna("species not recorded")
    faults = {
        "not released with two tags": column("tags_released").fillna(2) != 2,
        "number of tags at recapture not recorded": tags.isna(),
        "neither one nor two tags at recapture": ~tags.isin([1, 2]),
        "no time at liberty": ~(np.isfinite(days) & (days >= 0)),
    }
    sound = ~np.any(list(faults.values()), axis=0)
    few = rows["count"].where(sound, 0).groupby(species).transform("sum") < FEWEST_RECAPTURES
    faults[f"fewer than {FEWEST_RECAPTURES} usable recaptures of its species"] = few
    used = sound & ~few
    reasons = np.select([fault[~used] for fault in faults.values()], list(faults), "")
    aside = pd.DataFrame({"file": file, "line": rows.line[~used], "reason": reasons})
    if not used.any():
        counted = "".join(f" {why}: {n:,}." for why, n in aside.reason.value_counts().items())
        raise InputError(
            f"{file}: too few data. Shedding needs at least {FEWEST_RECAPTURES} recaptures of one "
            "species, each double-tagged and with its time at liberty and the number of tags (1 "
            "or 2) that it still had."
            + (f" Rows left out, by reason:{counted}" if counted else " No fish was recaptured.")
        )

    side = rows.side.astype("string").fillna("") if "side" in rows else np.full(len(rows), "")
    outcomes = [np.asarray(each, bool) for each in (tags == 2, side == "left", side == "right")]
    fish = pd.DataFrame(
        {
            "species": species,
            "years": days / DAYS_PER_YEAR,
            "kept": np.select(outcomes, [Kept.BOTH, Kept.LEFT, Kept.RIGHT], Kept.ONE),
            "release_length": column("release_length"),
            "count": rows["count"],
            **{name: rows[name] for name in (*CLUSTERS, *TAG_TYPES) if name in rows},
        }
    )
    return fish[used].reset_index(drop=True), aside


def choose_species(fish: pd.DataFrame, wanted: Sequence[str] | None) -> pd.DataFrame:
    """The recaptures of the named species, or of all."""
    present = {str(name).lower(): name for name in fish.species.unique()}
    for name in wanted or ():
        if name.lower() not in present:
            hint = nearest(name, present.values())
            raise InputError(f"species: there are no usable recaptures of '{name}'. {hint}")
    chosen = {present[name.lower()] for name in wanted or present}
    if len(chosen) > MOST_SPECIES:
        raise InputError(
            f"The recaptures are of {len(chosen):,} species, and one run takes at most "
            f"{MOST_SPECIES}. Check the species column, or name some in the parameter species."
        )
    return fish[fish.species.isin(chosen)]


def size_classes(
    fish: pd.DataFrame, breaks: Sequence[float], by_species: Mapping[str, Sequence[float]]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Species, label and fish of each size class that has any; a class includes its upper limit."""
    own = {name.lower(): limits for name, limits in by_species.items()}
    for species, rows in fish[fish.release_length.notna()].groupby("species"):
        limits = own.get(str(species).lower(), breaks)
        between = [f"{low:g}–{high:g} cm" for low, high in pairwise(limits)]
        labels = [f"≤ {limits[0]:g} cm", *between, f"> {limits[-1]:g} cm"]
        for number, members in rows.groupby(np.searchsorted(limits, rows.release_length)):
            yield str(species), labels[number], members


def tally(fish: pd.DataFrame) -> Recaptures:
    """The table in the form that the likelihood takes."""
    return Recaptures.tally(fish.years, fish.kept.to_numpy(int), fish["count"].to_numpy(float))
