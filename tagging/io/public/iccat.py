"""The public ICCAT and AOTTP tag records, one row a fish."""

from functools import cache
from pathlib import Path

import pandas as pd

from tagging.io.public import sources
from tagging.io.tables import rframes

# Both ICCAT files begin with AOTTP rows, whose specimen numbers collide with the historical ones.
_AOTTP_RELEASES, _AOTTP_RECOVERIES = 53_380, 9_256
_KEY = ["speciescode", "specimenid", "ctcode1", "rcstagecode"]


def read_rdata(path: str | Path) -> pd.DataFrame:
    """The data frame in an .RData file, under R's column names."""
    return next(iter(rframes.frames(Path(path)).values()))


def historical_fish() -> pd.DataFrame:
    """Every release before the AOTTP (1940 to 2014), with its recovery where there was one.

    The columns are ``species, tag_id, tag_series`` (the letters that begin the tag number),
    ``release_date, release_latitude, release_longitude, release_length, recovered,
    recapture_date, recapture_length, days_at_liberty``. Lengths are in cm. A recovered fish has
    no ``days_at_liberty`` when either date is missing or the recapture precedes the release.
    """
    return _joined(
        sources.path("iccat-releases.RData"), sources.path("iccat-recoveries.RData")
    ).copy()


@cache
def _joined(release_file: Path, recovery_file: Path) -> pd.DataFrame:
    releases = read_rdata(release_file).iloc[_AOTTP_RELEASES:]
    recoveries = read_rdata(recovery_file).iloc[_AOTTP_RECOVERIES:]
    both = releases.merge(
        recoveries, how="left", on=_KEY, suffixes=("", "_back"), indicator="found", validate="m:1"
    )
    days = (both.date_back - both.date).dt.days.astype(float)
    return pd.DataFrame().assign(
        species=both.speciescode,
        tag_id=both.ctcode1,
        tag_series=both.ctcode1.str.extract(r"^([A-Za-z]*)", expand=False),
        release_date=both.date,
        release_latitude=both.latitude,
        release_longitude=both.longitude,
        release_length=both.len.where(both.len > 0),
        recovered=both.found == "both",
        recapture_date=both.date_back,
        recapture_length=both.len_back.where(both.len_back > 0),
        days_at_liberty=days.where(days >= 0),
    )
