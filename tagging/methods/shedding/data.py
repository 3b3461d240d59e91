"""The recaptures of double-tagged fish, as one table.

Its columns are ``species, years`` (at liberty), ``kept`` (a ``Kept``), ``release_length`` (cm, may
be missing), ``count``, and those of ``CLUSTERS`` and ``TAG_TYPES`` that the data have.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import by_species
from tagging.models.shedding import Kept, Recaptures

DAYS_PER_YEAR = 365.25
FEWEST_RECAPTURES = 5
MOST_SPECIES = 50
#: The columns whose fish may shed alike, and what each calls its sets of fish.
CLUSTERS = {"tagger": "taggers", "location": "places", "release_date": "release days"}
#: The types of the first tag, taken as the left one, and of the second.
TAG_TYPES = ("tag_type", "second_tag_type")
_NUMBERS = ["days_at_liberty", "tags_released", "tags_recovered", "release_length"]


def from_table(
    table: pd.DataFrame, file: str, wanted: Sequence[str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A user's recaptures, and the recaptures that cannot be used (file, line, reason)."""
    rows = by_species.select(table[table.recovered & (table["count"] > 0)], wanted, MOST_SPECIES)

    numbers = rows.reindex(columns=_NUMBERS).astype(float)
    days, tags = numbers.days_at_liberty, numbers.tags_recovered
    faults = pd.DataFrame(
        {
            "not released with two tags": numbers.tags_released.fillna(2) != 2,
            "number of tags at recapture not recorded": tags.isna(),
            "neither one nor two tags at recapture": ~tags.isin([1, 2]),
            "no time at liberty": ~days.between(0, np.inf, "left"),
        }
    )
    usable = rows["count"].mask(faults.any(axis=1)).groupby(rows.species).transform("sum")
    faults[f"fewer than {FEWEST_RECAPTURES} usable recaptures of its species"] = (
        usable < FEWEST_RECAPTURES
    )
    unusable = faults.any(axis=1)
    aside = pd.DataFrame({"file": file, "line": rows.line, "reason": faults.idxmax(axis=1)})[
        unusable
    ]
    if unusable.all():
        counted = "".join(f" {why}: {n:,}." for why, n in aside.reason.value_counts().items())
        raise InputError(
            f"{file}: too few data. Shedding needs at least {FEWEST_RECAPTURES} recaptures of one "
            "species, each double-tagged and with its time at liberty and the number of tags (1 "
            "or 2) that it still had."
            + (f" Rows left out, by reason:{counted}" if counted else " No fish was recaptured.")
        )

    side = rows.reindex(columns=["side"]).side.astype(object)
    kept = side.map({"left": Kept.LEFT, "right": Kept.RIGHT}).fillna(Kept.ONE)
    fish = rows.filter(["species", "count", *CLUSTERS, *TAG_TYPES]).assign(
        years=days / DAYS_PER_YEAR,
        kept=kept.mask(tags == 2, Kept.BOTH).astype(int),
        release_length=numbers.release_length,
    )
    return fish[~unusable].reset_index(drop=True), aside


def tally(fish: pd.DataFrame) -> Recaptures:
    """The table in the form that the likelihood takes."""
    return Recaptures.tally(fish.years, fish.kept, fish["count"].astype(float))
