"""Tag series that hold only recovered fish, as when an archive has lost the other releases."""

import numpy as np
import pandas as pd

from tagging.methods.multispecies.declarations import LABELS

_SMALLEST = 3
_CHANCE = 0.001


def prefixes(rows: pd.DataFrame) -> pd.Series:
    """What precedes the first digit of each tag number; empty if nothing does."""
    tags = pd.Series(rows.get("tag_id", ""), rows.index, dtype="string").fillna("")
    return tags.str.replace(r"[-\s_]*\d.*$", "", regex=True)


def recovered_only(rows: pd.DataFrame) -> pd.Series:
    """Which rows are of a series in which every fish came back, when that is beyond chance.

    A series is a tag prefix and tag type in one stratum, over all years of release or in one. The
    chance is that at the return rate of the stratum's other series, or else of all others, times
    the number of series.
    """
    stratum = [rows[name] for name in LABELS]
    keys = [*stratum, prefixes(rows), rows.tag_type]
    ways = [keys]
    if "release_date" in rows:
        ways.append([*keys, rows.release_date.dt.year])
    tally = pd.DataFrame({"out": rows["count"], "back": rows["count"] * rows.recovered})
    found = pd.Series(False, rows.index)
    for way in ways:
        series = tally.groupby(way, dropna=False)
        out, back = series.transform("sum").to_numpy(float).T
        full = np.isclose(out, back) & (out >= _SMALLEST)
        others = tally.mul(~full, axis=0)
        if full.any() and others.out.any():
            near = others.groupby(stratum).transform("sum")
            rate = (near.back / near.out).fillna(others.back.sum() / others.out.sum())
            found |= full & (rate**out * series.ngroups < _CHANCE)
    return found
