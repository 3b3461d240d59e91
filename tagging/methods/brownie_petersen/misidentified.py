"""Correct the tables of releases and recoveries, by length, for species recorded wrongly."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.models import misidentification

#: The share of each true species (outer key) that is recorded as each species (inner key).
Confusion = Mapping[str, Mapping[str, float]]

#: The width (cm) of the classes within which species are taken for one another.
_LENGTH_CLASS = 2.0
_RELEASE = {"release_year": "year", "release_quarter": "quarter", "release_length": "length"}


def correct_species(
    releases: pd.DataFrame,
    recoveries: pd.DataFrame,
    at_tagging: Confusion | None,
    at_recapture: Confusion | None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """Correct the fish never recovered with Ψ and the recovered ones with Λ, then add them up.

    A recovered fish is taken to stand in both tables under the species recorded at recapture.
    Scaling the recoveries has the same expectation as scaling the reporting rates, which is how
    Bousquet et al. apply Λ, and it conserves the number of recoveries.
    """
    named = {*(at_tagging or {}), *(at_recapture or {})}
    if "species" not in releases or len(named & set(releases["species"])) < 2:
        return releases, recoveries, None
    if "species" not in recoveries:
        raise InputError("Recoveries: a species column is needed, as the releases have one.")
    group = ["species", "year", "quarter", "length"]
    groups = releases.groupby(group, as_index=False).agg(
        {"released": "sum"} | ({"line": "min"} if "line" in releases else {})
    )

    def recovered(table: pd.DataFrame) -> np.ndarray:
        totals = table.rename(columns=_RELEASE).groupby(group, as_index=False)["recoveries"].sum()
        both = totals.merge(groups, how="left", on=group).fillna({"released": 0})
        if table is recoveries and (excess := both["recoveries"] > both["released"] + 1e-9).any():
            row = both[excess].iloc[0]
            raise InputError(
                f"Recoveries: {row.recoveries:g} {row.species} released at {row.length:g} cm in "
                f"quarter {row.quarter:g} of {row.year:g}, but the releases table has "
                f"{row.released:g} such fish."
            )
        return groups.merge(totals, how="left", on=group)["recoveries"].fillna(0).to_numpy()

    present = set(groups["species"])
    unseen = _rescale(
        groups["species"],
        np.maximum(groups["released"].to_numpy() - recovered(recoveries), 0),
        [groups["year"], groups["quarter"], groups["length"] // _LENGTH_CLASS],
        at_tagging,
        present,
    )
    at_liberty = 4 * (recoveries["recovery_year"] - recoveries["release_year"])
    at_liberty += recoveries["recovery_quarter"] - recoveries["release_quarter"]
    seen = recoveries.assign(
        recoveries=_rescale(
            recoveries["species"],
            recoveries["recoveries"].to_numpy(dtype=float),
            [recoveries["fleet"], at_liberty],
            at_recapture,
            present,
        )
    )
    corrected = groups.assign(released=unseen + recovered(seen))
    totals = {
        "released_recorded": releases.groupby("species")["released"].sum(),
        "released_corrected": corrected.groupby("species")["released"].sum(),
        "recovered_recorded": recoveries.groupby("species")["recoveries"].sum(),
        "recovered_corrected": seen.groupby("species")["recoveries"].sum(),
    }
    return corrected, seen, pd.DataFrame(totals).fillna(0).reset_index()


def _rescale(
    species: pd.Series,
    counts: np.ndarray,
    strata: Sequence[pd.Series],
    confusion: Confusion | None,
    present: set[str],
) -> np.ndarray:
    """Scale the rows so that in each stratum every species has its corrected total."""
    confusion = confusion or {}
    names = list(confusion)
    used = [index for index, name in enumerate(names) if name in present]
    if len(used) < 2 or not len(counts):
        return counts
    for name, row in confusion.items():
        if unknown := set(row) - set(names):
            raise InputError(f"Misidentification: {name} is taken for {min(unknown)}, with no row.")
    matrix = misidentification.confusion_matrix(
        [[confusion[true].get(recorded, 0.0) for recorded in names] for true in names]
    )[np.ix_(used, used)]
    column = pd.Index([names[index] for index in used]).get_indexer(species)
    stratum = pd.MultiIndex.from_arrays(strata).factorize()[0]
    known = column >= 0
    recorded = np.zeros((stratum.max() + 1, len(used)))
    np.add.at(recorded, (stratum[known], column[known]), counts[known])
    true = misidentification.true_counts(recorded, matrix / matrix.sum(axis=1, keepdims=True))
    factor = np.divide(true, recorded, out=np.ones_like(true), where=recorded > 0)
    return counts * np.where(known, factor[stratum, column], 1)
