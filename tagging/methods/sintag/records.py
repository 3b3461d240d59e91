"""Releases and recaptures by month and length, from single fish or from release groups."""

import calendar
import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.errors import InputError
from tagging.methods import fleets
from tagging.methods.returns.records import months, of_fish
from tagging.models.growth import Growth

#: An age class is represented by this many ages a year, or by fewer if the rows would be too many.
_AGES_A_YEAR = 24
_USUAL_ROWS = 1_000_000
_MAX_ROWS = 15_000_000
_COLUMNS = "^(time|number|length|batch|release|fleet|raised_for_(reporting|shedding))$"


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


class Tags:
    """One species' records. Both tables have ``time`` (in months), ``month`` and ``number``.

    Attributes:
        releases: With length (cm), and batch (a whole number for fish of one month and place).
        recaptures: With release (the position of its row in ``releases``), fleet, length (cm as
            measured, or NaN), and any note of whether the number is already raised_for_reporting
            or raised_for_shedding.
        end: The time up to which recaptures were recorded, which is in the month ``last_record``.
    """

    def __init__(self, releases: pd.DataFrame, recaptures: pd.DataFrame, end: float) -> None:
        self.releases, self.recaptures = (
            table.filter(regex=_COLUMNS)
            .astype({"number": float, "length": float})
            .assign(month=table.time.astype(int))
            .reset_index(drop=True)
            for table in (releases, recaptures)
        )
        self.end = end
        self.first_release = self.releases.month.min()
        self.last_release = self.releases.month.max()
        self.last_record = math.ceil(end) - 1

    def mean(self, values: pd.Series) -> float:
        """The mean over the fish released, of a value for each row of ``releases``."""
        return np.average(values, weights=self.releases.number)

    def until(self, end: float) -> "Tags":
        """The records as they stood at another end. Later releases keep their rows, empty."""
        releases = self.releases.assign(number=self.releases.number * (self.releases.time < end))
        return Tags(releases, self.recaptures[self.recaptures.time < end], end)


def end_of(day: str) -> float:
    """The time at which a day ends."""
    return months(pd.Series([pd.Timestamp(day)]), hour=24)[0]


def from_fish(fish: pd.DataFrame) -> Tags:
    """Records from fish that all have a date and a length at release."""
    records = of_fish(fish, "")
    releases, returns = records.releases, records.returns
    batches = releases.groupby([releases.time // 1, *releases.filter(["location"])], dropna=False)
    return Tags(
        releases.assign(
            number=releases.released, length=releases.release_length, batch=batches.ngroup()
        ),
        returns.assign(
            number=returns.returned,
            length=returns.get("recapture_length", np.nan),
            fleet=fleets.labels(returns),
        ),
        records.end,
    )


def _by_month(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's number in equal parts, at the middle of each month from ``start`` to ``stop``."""
    table = table.reset_index(drop=True)
    span = table.stop - table.start
    parts = table.assign(number=table.number / span).loc[table.index.repeat(span)]
    return parts.assign(time=parts.start + parts.groupby(level=0).cumcount() + 0.5)


def from_groups(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    growth: Growth | None = None,
    age_step: ArrayLike = 0,
    within_class: list | None = None,
) -> Tags:
    """Records from groups known only by season and by length or age class, spread evenly.

    Args:
        releases: group, number, the months ``start`` and ``stop`` (the first after the season),
            and length (cm) or else age (years; the lower edge of its class).
        recaptures: group, number, start, stop, fleet, and the length at release if it is known.
        growth: the curve to which the ages refer.
        age_step: the width of an age class, or of each group's, in years.
        within_class: the ages that stand for a class, as fractions of its width.
    """
    span = int(max(releases.stop - releases.start))
    rows = span * len(releases) + span**2 * len(recaptures)
    if rows > _MAX_ROWS:
        raise InputError(
            f"{len(recaptures):,} recapture rows in seasons of {span} months are too many to "
            f"spread over the months; the limit is {_MAX_ROWS // span**2:,}."
        )
    if within_class is None:
        count = max(1, min(round(_AGES_A_YEAR * np.max(age_step)), _USUAL_ROWS // rows))
        within_class = list((np.arange(count) + 0.5) / count)
    parts = _by_month(releases.assign(step=age_step, number=releases.number / len(within_class)))
    parts = parts.merge(pd.Series(within_class, name="within"), how="cross")
    parts["batch"] = parts.time.astype(int)
    if growth:
        parts["length"] = growth.length(parts.age + parts.within * parts.step)
    keys = list(recaptures.filter(["group", "length"]))
    origins = parts[[*keys, "batch"]].assign(
        release=parts.index, origins=parts.groupby(keys).time.transform("size")
    )
    caught = recaptures.merge(origins, on=keys)
    caught = caught.assign(
        number=caught.number / caught.origins,
        start=np.maximum(caught.start, caught.batch),
        stop=np.maximum(caught.stop, caught.batch + 1),
        length=np.nan,
    ).drop(columns="batch")
    return Tags(parts, _by_month(caught), pd.concat([releases.stop, caught.stop]).max())
