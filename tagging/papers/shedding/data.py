"""The public AOTTP recaptures of double-tagged fish, or their simulated stand-in."""

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.io.public import iccat, sources
from tagging.methods.shedding.data import from_table
from tagging.methods.shedding.options import Options
from tagging.models.shedding import Kept
from tagging.papers import of_fish
from tagging.papers.shedding import standin

NAMES = {"BET": "bigeye", "SKJ": "skipjack", "YFT": "yellowfin"}


def load(basis: str, options: Options) -> Dataset:
    """The recaptures as a table of fish. For the public ones, ``source`` is their ``Aottp``."""
    if basis != "real":
        return of_fish(standin.table(options.seed), simulated=True)
    public = Aottp()
    note = (
        f"Left out of the public files are {public.repeated_releases} releases that repeat a "
        f"specimen number, {public.other_species} recaptures of other species, and "
        f"{public.unusable} with no usable time at liberty or tag number."
    )
    return of_fish(public.table, notes=[note], source=public)


class Aottp:
    """The double-tagged tropical tunas of the programme's first year, and what was left out.

    A tag counts as kept when its number came back, in either column. The first tag is taken to be
    the left one. Where a specimen number is repeated, its first release and earliest recovery
    are used.

    Attributes:
        table: The recaptures in the reader's columns.
        fish: The same as the method takes them, with a further column, ``misread``: two numbers
            came back, and one is not the fish's.
    """

    def __init__(self) -> None:
        releases = iccat.read_rdata(sources.path("aottp-releases.RData"))
        recoveries = iccat.read_rdata(sources.path("aottp-recoveries.RData"))
        releases = releases[releases.rcstagecode == "R-1"]
        repeated = releases.specimenid.duplicated()
        double = releases[~repeated & releases.ctcode2.notna()]
        recoveries = recoveries.sort_values("date", kind="stable").drop_duplicates("specimenid")
        both = double.merge(recoveries, on="specimenid", suffixes=("", "_back"))

        returned = both[["ctcode1_back", "ctcode2_back"]].to_numpy(float, na_value=np.nan)
        left, right = (
            (returned == both[[tag]].to_numpy(float, na_value=np.nan)).any(axis=1)
            for tag in ("ctcode1", "ctcode2")
        )
        fish = pd.DataFrame(
            {
                "species": both.speciescode.astype(str),
                "days_at_liberty": (both.date_back - both.date).dt.days,
                "tags_recovered": left.astype(int) + right,
                "side": np.where(left, "left", "right"),
                "recovered": True,
                "line": both.index + 2,
                "release_length": both.len.astype(float).where(lambda length: length > 0),
                "count": 1,
                "release_date": both.date,
                "misread": np.isfinite(returned).all(axis=1) & (left != right),
            }
        )
        tuna, usable = fish.species.isin(NAMES), (fish.days_at_liberty >= 0) & (left | right)
        self.table = fish[tuna & usable].sort_values("species", kind="stable", ignore_index=True)
        self.fish = from_table(self.table, "")[0].assign(misread=self.table.misread)
        self.released = double.speciescode.value_counts()[list(NAMES)]
        self.repeated_releases = releases.ctcode2[repeated].count()
        self.other_species = sum(~tuna)
        self.unusable = sum(tuna & ~usable)


def misread_as_kept(fish: pd.DataFrame) -> pd.DataFrame:
    """The public recaptures, with two tags wherever two numbers came back."""
    return fish.assign(kept=fish.kept.mask(fish.misread, int(Kept.BOTH)))
