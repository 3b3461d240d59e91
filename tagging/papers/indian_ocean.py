"""What is known about the public files of the Indian Ocean tagging programme (RTTP-IO).

The tags are inputs of three stock assessments, and their numbers are already adjusted. An
adjustment must be undone or left out of a model, and never applied twice.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from tagging.io.formats.ss3 import read_ss3
from tagging.io.public import sources
from tagging.io.public.assessment import Assessment, read_assessment, read_catch_at_age
from tagging.models.growth import Tabulated

PURSE_SEINE = "purse seine"
LONGLINE = "longline"
BAITBOAT = "baitboat"
OTHER = "other"


@dataclass(frozen=True)
class Stock:
    """The facts about one species' files.

    Attributes:
        survival_factor: what the releases were multiplied by, for deaths and tag loss at release.
        raised_for_shedding: whether all recaptures were raised for long-term tag loss. Those of
            purse seiners were raised for reporting in every file (for skipjack this is inferred).
        first_quarter: a model year and the calendar year it opens, where years are quarters.
        fleets: the fleets' numbers by fleet group; those not listed are "other". The numbers hold
            for the tag file and the assessment alike.
    """

    survival_factor: float
    raised_for_shedding: bool
    first_quarter: tuple[int, int] | None
    fleets: dict[str, tuple[int, ...]]

    @property
    def age_step(self) -> float:
        """The width of the tag file's age classes, in years."""
        return 0.25 if self.first_quarter else 1.0


STOCKS = {
    "YFT": Stock(
        survival_factor=0.90,
        raised_for_shedding=False,
        first_quarter=(13, 1950),
        fleets={
            "free school": (6, 16, 19, 21, 23),
            "log school": (8, 17, 20, 22, 24),
            LONGLINE: (3, 7, 10, 11, 13, 25),
            BAITBOAT: (5,),
        },
    ),
    "BET": Stock(
        survival_factor=0.70,
        raised_for_shedding=True,
        first_quarter=(193, 1975),
        fleets={
            "free school": (5, 6, 14),
            "log school": (9, 10, 15),
            LONGLINE: (1, 2, 3, 4, 13),
            BAITBOAT: (11,),
        },
    ),
    "SKJ": Stock(
        survival_factor=0.75,
        raised_for_shedding=False,
        first_quarter=None,
        fleets={"free school": (3,), "log school": (2,), BAITBOAT: (1,)},
    ),
}

_GEAR = {"free school": PURSE_SEINE, "log school": PURSE_SEINE}
_SECRETARIAT = {"FS": "free school", "LS": "log school", "LL": LONGLINE, "OTHER": OTHER}


@dataclass(frozen=True)
class Tags:
    """One species' tags by calendar quarter.

    Attributes:
        releases: group, area, year, quarter, age (years; the lower edge of the age class),
            released (fish, with the survival factor undone).
        recaptures: group, year, quarter, fleet, fleet_group, gear, recaptured (as raised in the
            file).
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame


def _with_gear(frame: pd.DataFrame, groups: dict) -> pd.DataFrame:
    group = frame["fleet"].map(groups).fillna(OTHER)
    return frame.assign(fleet_group=group, gear=group.replace(_GEAR))


def _fleet_groups(species: str) -> dict[int, str]:
    return {fleet: group for group, fleets in STOCKS[species].fleets.items() for fleet in fleets}


@cache
def tags(species: str) -> Tags:
    """The release groups and recaptures of YFT, BET or SKJ."""
    stock = STOCKS[species]
    file = read_ss3(sources.path(f"iotc-{species.lower()}-data.ss"))
    start = float(file.start_year)
    if stock.first_quarter:
        model_year, year = stock.first_quarter
        start = year + (start - model_year) / 4

    def dated(frame: pd.DataFrame) -> pd.DataFrame:
        quarters = np.round(4 * file.time(frame["year"], frame["season"], start)).astype(int)
        frame = frame.assign(year=quarters // 4, season=quarters % 4 + 1)
        return frame.rename(columns={"season": "quarter"}).drop(columns="line")

    releases = dated(file.releases.drop(columns="sex"))
    releases["age"] *= stock.age_step
    releases["released"] /= stock.survival_factor
    recaptures = _with_gear(dated(file.recaptures), _fleet_groups(species))
    return Tags(releases, recaptures)


@cache
def assessment(species: str) -> Assessment:
    """The 2016–17 assessment, with fleet_group and gear beside each fleet.

    It was fitted to these same tags, so its catch and numbers at age are not independent of them.
    """
    path = sources.path(f"iotc-{species.lower()}-assessment.nc")
    result = read_assessment(path, STOCKS[species].first_quarter)
    groups = _fleet_groups(species)
    return replace(
        result, catch=_with_gear(result.catch, groups), lengths=_with_gear(result.lengths, groups)
    )


def assessment_growth(species: str) -> Tabulated:
    """The growth curve to which the tag file's ages refer."""
    table = assessment(species).length_at_age
    return Tabulated(tuple(table["age"]), tuple(table["length"]))


def bigeye_catch_at_age() -> pd.DataFrame:
    """Catch that owes nothing to the tags: year, quarter, age, fleet, catch, fleet_group, gear."""
    return _with_gear(read_catch_at_age(sources.path("iotc-bet-catch-at-age.dat")), _SECRETARIAT)
