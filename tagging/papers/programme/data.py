"""The first year of the AOTTP, or the stand-in."""

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.io.public import iccat, sources
from tagging.methods.programme.options import Options
from tagging.papers import of_fish
from tagging.papers.programme import standin

_SPECIES = ("BET", "SKJ", "YFT")
_TAGS = ["ctcode1", "ctcode2"]


def load(basis: str, options: Options) -> Dataset:
    """Every release of the three tropical tunas, with its earliest recovery."""
    if basis == "simulated":
        return of_fish(standin.fish(options.seed))
    releases, recoveries = (
        iccat.read_rdata(sources.path(f"aottp-{name}.RData")) for name in ("releases", "recoveries")
    )
    first = releases[releases.rcstagecode == "R-1"].drop_duplicates("specimenid")
    earliest = recoveries.sort_values("date", kind="stable").drop_duplicates("specimenid")
    both = first[first.speciescode.isin(_SPECIES)].merge(
        earliest, "left", "specimenid", suffixes=("", "_back"), indicator=True
    )
    days, back = (both.date_back - both.date).dt.days.astype(float), both["_merge"] == "both"
    given = both[_TAGS].to_numpy(float, na_value=np.nan)
    returned = both[[f"{tag}_back" for tag in _TAGS]].to_numpy(float, na_value=np.nan)
    kept = pd.Series((given[:, :, None] == returned[:, None]).any(axis=2).sum(axis=1))
    fish = pd.DataFrame(
        {
            "species": both.speciescode,
            "release_date": both.date,
            "days_at_liberty": days.where(days >= 0),
            "tags_released": 1.0 + both.ctcode2.notna(),
            "tags_recovered": kept.where(kept > 0),
            "recovered": back,
            "count": 1,
            "line": both.index + 2,
        }
    )
    for end, suffix in (("release", ""), ("recapture", "_back")):
        length = both[f"len{suffix}"].astype(float)
        fish[f"{end}_length"] = length.where(length.between(20, 200))
        for axis in ("latitude", "longitude"):
            fish[f"{end}_{axis}"] = both[axis + suffix].astype(float)
    note = (
        f"Of the {len(releases):,} releases in the AOTTP's public file, {len(fish):,} are the "
        "first release of a bigeye (BET), skipjack (SKJ) or yellowfin (YFT). Each has its "
        "earliest recovery. A tag counts as kept if its number came back. Lengths outside 20 to "
        "200 cm are taken as unknown, and so is a date of recovery before the release."
    )
    return of_fish(fish, notes=[note], defaults={"mixing_days": 60})
