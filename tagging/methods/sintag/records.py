"""Releases and recaptures by month and length, from single fish or from release groups."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.models.growth import Growth

#: An age class is represented by this many ages a year, or by fewer if the rows would be too many.
_AGES_A_YEAR = 24
_USUAL_ROWS, _MAX_ROWS = 1_000_000, 15_000_000


def month_number(label: str) -> int:
    """Months since the start of the year 0, from ``2009-09``."""
    year, month = label.split("-")
    return 12 * int(year) + int(month) - 1


def month_label(number: int) -> str:
    """The inverse of ``month_number``."""
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def month_name(number: int) -> str:
    """A month in words: ``September 2009``."""
    return f"{calendar.month_name[number % 12 + 1]} {number // 12}"


@dataclass(frozen=True)
class Tags:
    """One species' records.

    Attributes:
        releases: month, length (cm), number.
        recaptures: release (the position of its row in ``releases``), month, number, fleet, length
            (cm as measured, or NaN), and whether the number is already raised_for_reporting and
            raised_for_shedding.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame

    @property
    def last_record(self) -> int:
        """The month of the last release or recapture."""
        return int(pd.concat([self.releases["month"], self.recaptures["month"]]).max())


def tags(releases: pd.DataFrame, recaptures: pd.DataFrame) -> Tags:
    """Records from tables that may lack the optional columns."""
    optional = {
        "fleet": "not stated",
        "length": np.nan,
        "raised_for_reporting": False,
        "raised_for_shedding": False,
    }
    recaptures = recaptures.assign(**{k: v for k, v in optional.items() if k not in recaptures})
    return Tags(
        releases[["month", "length", "number"]].astype({"month": int}).reset_index(drop=True),
        recaptures[["release", "month", "number", *optional]]
        .astype({"release": int, "month": int, "number": float})
        .reset_index(drop=True),
    )


def months_of(dates: pd.Series) -> pd.Series:
    """The month numbers of dates."""
    return 12 * dates.dt.year + dates.dt.month - 1


def from_fish(fish: pd.DataFrame) -> Tags:
    """Records from release_date, release_length and recapture_date; a row may have a count."""
    fish = fish.reset_index(drop=True)
    number = fish["count"] if "count" in fish else pd.Series(1.0, fish.index)
    releases = pd.DataFrame(
        {
            "month": months_of(fish["release_date"]),
            "length": fish["release_length"],
            "number": number,
        }
    )
    caught = fish[fish["recapture_date"].notna()]
    recaptures = pd.DataFrame(
        {
            "release": caught.index,
            "month": months_of(caught["recapture_date"]),
            "number": number[caught.index],
        }
    )
    if "fleet" in caught:
        recaptures["fleet"] = caught["fleet"].astype(object).fillna("not stated")
    if "recapture_length" in caught:
        recaptures["length"] = caught["recapture_length"]
    return tags(releases, recaptures)


def _by_month(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's number in equal parts over the months from its first to its last."""
    table = table.reset_index(drop=True)
    months = (table["last"] - table["first"] + 1).to_numpy(int)
    parts = table.assign(number=table["number"] / months).loc[table.index.repeat(months)]
    month = parts["first"] + parts.groupby(level=0).cumcount()
    return parts.assign(month=month).reset_index(drop=True)


def from_groups(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    growth: Growth,
    age_step: float,
    within_class: tuple[float, ...] | None = None,
) -> Tags:
    """Records from groups known only by season and age class, spread evenly over both.

    Args:
        releases: group, first and last month, age (years; the lower edge of its class), number.
        recaptures: group, first and last month, number, and any optional columns of ``Tags``.
        growth: the curve to which the ages refer.
        age_step: the width of an age class, in years.
        within_class: the ages that stand for a class, as fractions of its width.
    """
    months = int((releases["last"] - releases["first"]).max()) + 1
    rows = months * len(releases) + months**2 * len(recaptures)
    if rows > _MAX_ROWS:
        raise InputError(
            f"{len(recaptures):,} recapture rows in seasons of {months} months are too many to "
            f"spread over the months; the limit is {_MAX_ROWS // months**2:,}."
        )
    if within_class is None:
        count = max(1, min(round(_AGES_A_YEAR * age_step), _USUAL_ROWS // rows))
        within_class = tuple((np.arange(count) + 0.5) / count)
    parts = _by_month(releases).merge(pd.DataFrame({"within": within_class}), how="cross")
    parts["number"] /= len(within_class)
    parts["length"] = growth.length(parts["age"] + parts["within"] * age_step)
    origins = pd.DataFrame(
        {
            "group": parts["group"],
            "release": parts.index,
            "released": parts["month"],
            "share": 1 / parts.groupby("group")["month"].transform("size"),
        }
    )
    caught = recaptures.merge(origins, on="group")
    caught["number"] = caught["number"] * caught["share"]
    for end in ("first", "last"):
        caught[end] = np.maximum(caught[end], caught["released"])
    return tags(parts, _by_month(caught))
