"""Find series of tags in which every fish was recovered.

Archives often keep a series' recaptures and lose its other releases.
"""

from collections.abc import Iterator

import pandas as pd

from tagging.io.records.possible import MISSING_RELEASES, nearly_all_recovered
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Table

_SMALLEST_SERIES = 5
_SMALLEST_IN_A_YEAR = 20


def warn_of_full_recovery(table: Table, fish: pd.DataFrame) -> None:
    """Look at each label, and each tag prefix by species and year of release."""
    if nearly_all_recovered(fish):
        return
    if found := [f"{name} ({number:,.0f} fish)" for name, number in _full_series(fish)]:
        table.warn(f"every fish was recovered in {listed(found)}. {MISSING_RELEASES}")


def _full_series(fish: pd.DataFrame) -> Iterator[tuple[str, float]]:
    tally = pd.DataFrame({"out": fish["count"], "back": fish["count"] * fish.recovered})
    for name in fish.filter(["species", "tag_type", "period", "location"]):
        for label, number in _full(tally.groupby(fish[name]).sum()).items():
            yield f"{name.replace('_', ' ')} {quoted(label)}", number
    if "tag_id" not in fish:
        return
    stems = fish.tag_id.str.rstrip("0123456789-_ ").astype("category")
    prefixes = stems.str.replace(r"[-\s_]*\d.*$", "", regex=True)
    blank = pd.Series("", fish.index)
    years = fish.release_date.dt.year.fillna(0) if "release_date" in fish else blank
    sums = tally.groupby([prefixes, fish.get("species", blank).fillna(""), years]).sum()
    whole = _full(sums.groupby(level=[0, 1]).sum())
    for (prefix, species), number in whole.items():
        if prefix:
            yield _name(prefix, species), number
    for (prefix, species, year), number in _full(sums, _SMALLEST_IN_A_YEAR).items():
        if year and (prefix, species) not in whole:
            yield f"{_name(prefix, species)} released in {year:.0f}", number


def _full(sums: pd.DataFrame, smallest: int = _SMALLEST_SERIES) -> pd.Series:
    return sums.out[(sums.out == sums.back) & (sums.out >= smallest)]


def _name(prefix: str, species: str) -> str:
    series = f"tag series {quoted(prefix)}" if prefix else "the tags"
    return f"{series} of {species}" if species else series
