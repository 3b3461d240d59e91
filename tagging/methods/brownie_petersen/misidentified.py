"""Correct the tables of releases and recoveries, by length, for species recorded wrongly."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tagging.errors import InputError
from tagging.methods.brownie_petersen.settings import quarter_of
from tagging.methods.tables import titled
from tagging.models import misidentification

#: The share of each true species (outer key) that is recorded as each species (inner key).
Confusion = Mapping[str, Mapping[str, float]]

#: The width (cm) of the classes within which species are taken for one another.
_LENGTH_CLASS = 2.0
_GROUP = ["species", "year", "quarter", "length"]
_RELEASE = {"release_year": "year", "release_quarter": "quarter", "release_length": "length"}


def added_up(table: pd.DataFrame, count: str) -> pd.DataFrame:
    """Rows that differ only in their count and line as one, which keeps the first line."""
    totals = {count: "sum", "line": "min"} if "line" in table else {count: "sum"}
    labels = list(table.columns.drop(totals))
    return table.groupby(labels, as_index=False, dropna=False).agg(totals)


def correct_species(
    releases: pd.DataFrame,
    recoveries: pd.DataFrame,
    at_tagging: Confusion,
    at_recapture: Confusion,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """Correct the fish never recovered with Ψ and the recovered ones with Λ, then add them up.

    A recovered fish is taken to stand in both tables under the species recorded at recapture.
    Scaling the recoveries has the same expectation as scaling the reporting rates, which is how
    Bousquet et al. apply Λ, and it conserves the number of recoveries.
    """
    present = set(releases.get("species", ()))
    if len(present & {*at_tagging, *at_recapture}) < 2:
        return releases, recoveries, None
    at_liberty = quarter_of(recoveries, "recovery_") - quarter_of(recoveries, "release_")
    factor = _factor(recoveries, "recoveries", ["fleet", at_liberty], at_recapture, present)
    seen = recoveries.assign(recoveries=recoveries["recoveries"] * factor)

    both = recoveries.rename(columns=_RELEASE).assign(corrected=seen["recoveries"])
    both = both.groupby(_GROUP, as_index=False)[["recoveries", "corrected"]].sum()
    groups = added_up(releases, "released").merge(both, "outer").fillna(0)
    groups["unseen"] = groups["released"] - groups["recoveries"]
    if len(excess := groups.query("unseen < -1e-9")):
        row = excess.iloc[0]
        raise InputError(
            f"Recoveries: {row.recoveries:g} {row.species} released at {row.length:g} cm in "
            f"quarter {row.quarter:g} of {row.year:g}, but the releases table has "
            f"{row.released:g} such fish."
        )
    strata = ["year", "quarter", groups["length"] // _LENGTH_CLASS]
    unseen = groups["unseen"].clip(0) * _factor(groups, "unseen", strata, at_tagging, present)
    groups["new"] = unseen + groups["corrected"]

    totals = titled(
        groups.groupby("species").sum(),
        species="species",
        released="released_recorded",
        new="released_corrected",
        recoveries="recovered_recorded",
        corrected="recovered_corrected",
    )
    return groups.assign(released=groups["new"])[releases.columns], seen, totals


def _factor(
    table: pd.DataFrame,
    count: str,
    strata: list[Any],
    confusion: Confusion,
    present: set[str],
) -> Any:
    """What scales the rows so that in each stratum every species has its corrected total."""
    names = [name for name in confusion if name in present]
    if len(names) < 2 or table.empty:
        return 1
    for name, row in confusion.items():
        if unknown := set(row) - set(confusion):
            raise InputError(f"Misidentification: {name} is taken for {min(unknown)}, with no row.")
    shares = pd.DataFrame(confusion, list(confusion), dtype=float).T.fillna(0)
    misidentification.confusion_matrix(shares)
    shares = shares.loc[names, names]
    stratum = table.groupby(strata).ngroup()
    recorded = table.groupby([stratum, "species"])[count].sum().unstack()
    recorded = recorded.reindex(columns=names).fillna(0).clip(0)
    true = misidentification.true_counts(
        recorded, shares.div(shares.sum(axis=1), axis=0).to_numpy()
    )
    factors = (true / recorded[recorded > 0]).stack()
    return factors.reindex([stratum, table["species"]]).fillna(1).to_numpy()
