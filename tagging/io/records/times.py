"""Find a table's dates, and tell the release's from the recapture's."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.io.records.combining import first_filled, mid_month, with_year
from tagging.io.records.roles import title_of
from tagging.io.tables import dates
from tagging.io.tables.evidence import NEARLY_ALL, Column
from tagging.io.tables.phrases import quoted
from tagging.io.tables.table import Table
from tagging.io.tables.vocabulary import SIDED

DATES = ("date", "release_date", "recapture_date")
#: Headers such as 'Released' or 'Day' may stand over dates.
_VAGUE = re.compile("released|recovered|day|time|caught|catch|found")
#: A net may be hauled this many days after it was set.
_SOAK_DAYS = 2
#: One date follows another if these shares of the rows have it no earlier, and later than a soak.
_LEAST_IN_ORDER = 0.75
_LEAST_BEYOND_SOAK = 0.4
#: A date that so many more rows have is not the recapture's over again.
_LEAST_RELEASES_PER_RECAPTURE = 1.25
#: With fewer pairs of dates, a lack of variety shows nothing.
_FEWEST_GAPS = 5


class Timing(NamedTuple):
    """What the two dates tell of the other columns."""

    #: The marks that the header of one date has and the other lacks, as T and R, or 1 and 2.
    earlier: frozenset[str] = frozenset()
    later: frozenset[str] = frozenset()
    #: The sampled rows with a date of recapture; a single True, if there is no such column.
    back: np.ndarray = np.array(True)

    def is_later(self, column: Column) -> bool:
        """Whether a column belongs with the recapture, by its marks or by the rows that have it."""
        if column.words.marks & self.later:
            return True
        if column.words.marks & self.earlier:
            return False
        if not self.has_dates and column.name == "year" and column.table.has("release_year"):
            return bool(column.says("later"))
        telling = self.back.mean() <= NEARLY_ALL and column.count > 2
        return telling and self.back[column.filled].mean() > NEARLY_ALL

    @property
    def has_dates(self) -> bool:
        return self.back.ndim > 0


def settle_dates(table: Table) -> Timing:
    """Name the columns of dates."""
    _complete_date(table)
    _join_parts(table)
    found = _date_columns(table)
    loose = _with_lengths(table, found["date"])
    recaptures = found["recapture_date"]
    release = next(iter(found["release_date"]), None)
    if release and not recaptures:
        for column in loose:
            if _dates_each_row(table, column, release):
                table.drop(release)
                release, loose = column, [column]
                break
    release = release or _earliest(
        [c for c in loose if not recaptures or _precedes(c, recaptures[0])]
    )
    if release and not recaptures:
        recaptures = _later_dates(table, release, loose)
    if not recaptures:
        if release:
            table.adopt(release, guessed=release.name == "date" and len(loose) > 1)
        return Timing()
    if release:
        table.adopt(release, "release_date")
    else:
        table.drop(table.headings.get("date"))
    recapture = recaptures[0]
    table.adopt(recapture, "recapture_date", guessed=recapture.name == "date")
    series = [column for column in recaptures if _alike(column, recapture)]
    _later_recaptures(table, recapture, series)
    first = release.words.marks if release else frozenset()
    second = recapture.words.marks
    return Timing(first - second, second - first, np.any([c.days.notna() for c in series], axis=0))


def _date_columns(table: Table) -> dict[str, list[Column]]:
    """For each of the three names, the columns that are named so or hold dates, best first."""
    columns = {column.place: column for column in [*table.columns(), *table.candidates]}
    found = []
    for place, column in columns.items():
        if place in table.unread_places:
            continue
        if column.name in DATES:
            blank = column.name == "recapture_date" and not column.variety
            if blank or not column.guessed or column.are_dates(named=True):
                found.append(column)
        elif column.guessed or (_VAGUE.search(column.name) and not column.mapped):
            words = column.words
            if column.are_dates(named="on" in words.all) and not words.of("other"):
                table.drop(column)
                found.append(column.taken_as(f"{words.event}_date" if words.event else "date"))
    found.sort(key=lambda column: (not (column.mapped or column.dated), column.rank))
    rivals = any(column.name == "date" for column in found)
    named: dict[str, list[Column]] = defaultdict(list)
    for column in found:
        # 'Tag battery date' or 'Tag date 2' has no better claim than another to be the release's.
        vague = (rivals and column.says("unknown")) or column.number > 1
        if column.name == "release_date" and column.guessed and vague:
            column = replace(column, name="date")
        named[column.name].append(column)
    return named


def _alike(one: Column, other: Column) -> bool:
    """Whether two headers differ only in their numbers."""
    return one.words.all == other.words.all


def _gaps(later: Column, earlier: Column) -> pd.Series:
    """The days from one date to another, in the rows that have both."""
    return (later.days - earlier.days).dt.days.dropna()


def _follows(later: Column, earlier: Column) -> bool:
    gaps = _gaps(later, earlier)
    in_order = (gaps >= 0).mean() >= _LEAST_IN_ORDER
    return in_order and (gaps > _SOAK_DAYS).mean() >= _LEAST_BEYOND_SOAK


def _with_lengths(table: Table, found: list[Column]) -> list[Column]:
    """Of numbered dates, those that have a length of their number. A date of birth has none."""
    numbers = {column.words.number for column in table.offered("length")} - {None}
    paired = [column for column in found if column.words.number in numbers]
    if len(paired) < 2 or _fullest(paired) < _fullest(found):
        return found
    first = min(column.number for column in paired)
    return [column for column in found if column.number >= first]


def _fullest(columns: list[Column]) -> int:
    return max(column.dated for column in columns)


def _dates_each_row(table: Table, column: Column, release: Column) -> bool:
    """Whether there is a row for each capture, on which the release's date is merely repeated."""
    tags, rows = table.offered("tag_id", "fish_id"), len(column.days)
    if not tags or column.mapped or release.mapped or column.dated < NEARLY_ALL * rows:
        return False
    gaps = _gaps(column, release)
    later = column.dated - sum(gaps <= _SOAK_DAYS)
    repeats = tags[0].count - tags[0].variety
    return sum(abs(gaps) <= _SOAK_DAYS) > rows / 4 and repeats > later / 3 > 0


def _precedes(column: Column, recapture: Column) -> bool:
    """Whether a date can be the release's, and is not the recapture's over again."""
    gaps = _gaps(recapture, column)
    alone = column.dated > _LEAST_RELEASES_PER_RECAPTURE * len(gaps)
    return gaps.empty or alone or (gaps > 0).mean() >= 0.5 or not column.guessed


def _earliest(found: list[Column]) -> Column | None:
    """The best of the dates that most rows have, and that follow no other such."""
    full = [c for c in found if c.mapped or c.dated >= NEARLY_ALL * _fullest(found)]
    return min(full, key=lambda one: any(_follows(one, other) for other in full), default=None)


def _later_dates(table: Table, release: Column, loose: list[Column]) -> list[Column]:
    """The dates that may be a recapture's, though their headers do not say so; best first."""
    found = [column for column in loose if column is not release and _is_recapture(column, release)]
    if title_of(table):  # A table of recaptures may also say when each was reported.
        found = [column for column in found if _hinted(column, release)]
    found.sort(key=_merit)
    for other in found:
        best = found[0]
        unlike = not _alike(other, best) and any(other.days.isna() != best.days.isna())
        if unlike and _merit(other)[0] == _merit(best)[0]:
            found[0] = replace(best, refusal=table.either("recapture_date", best, other))
    if found and not _hinted(found[0], release):
        table.warn_of_guess("recapture_date", found[0], f"it is later than {release}")
    return found


def _is_recapture(column: Column, release: Column) -> bool:
    if not column.dated:
        return _alike(column, release)
    gaps = _gaps(column, release)
    some = column.dated < NEARLY_ALL * release.dated
    hinted = _hinted(column, release)
    if some and hinted and (gaps >= 0).mean() >= 0.5 and gaps.any():
        return True
    # The study's end is one date for all, and a battery's life one span.
    varied = len(gaps) < _FEWEST_GAPS or min(column.days.nunique(), gaps.nunique()) > 2
    caught = release.says("later") and not (some or hinted)
    return _follows(column, release) and varied and not caught


def _hinted(column: Column, release: Column) -> bool:
    """Whether anything but its values makes a date the recapture's."""
    plain = not column.guessed and release.name == "release_date"
    return bool(plain or column.says("later") or _alike(column, release))


def _merit(column: Column) -> tuple:
    return not column.says("later"), column.number, -column.dated


def _later_recaptures(table: Table, first: Column, series: list[Column]) -> None:
    """Columns for a second and a third recapture, or one for each year."""
    others = [column for column in series if column.words.number != first.words.number]
    if not others or first.mapped:
        return
    table.later_recaptures = ordered = sorted([first, *others], key=_merit)
    if any(column.days[first.days.isna()].count() for column in others):
        table.headings["recapture_date"] = table.derive(
            table["recapture_date"], ordered, first_filled
        )


def _complete_date(table: Table) -> None:
    """Beside a column for the year, a 'date' may be the day of the month, or a day and month."""
    if not table.has_all("date", "year"):
        return
    date = table["date"]
    if table.has("month") and date.within(1, 31):
        whole = replace(date, name="day")
    elif date.like(r"^(\d\d?[-/ ](\d\d?|\pL+)|\pL+[- ]\d\d?)$"):
        whole = table.derive(date, [date, table["year"]], with_year)
    else:
        return
    table.drop(date)
    table.candidates.append(whole)


def _join_parts(table: Table) -> None:
    """Make one column of a year, a month and a day that go by the same other words."""
    captures = table.has("tag_id") and table.offered("year")
    later = table.offered("recovery_month") if table.offered("recovery_year") else captures
    finer = any(re.search("date|day|liberty|released|count", c.name) for c in table.candidates)
    monthly = later and table.offered("month", "release_month") and not finer
    if monthly:
        table.warn("the dates have a year and a month but no day, and were put on the 15th.")
    for side, name in enumerate(DATES):
        offers = {thing: table.offered(names[side]) for thing, names in SIDED.items()}
        for year in offers["year"]:
            month, day = _beside(year, offers["month"]), _beside(year, offers["day"])
            if month and (day or monthly):
                rest = month + day
            else:
                rest = _beside(year, offers["ordinal day"])
            if not rest or rest[-1].are_dates(named=False):
                continue
            if table.has(name) and not (name == "date" and year.words.marks):
                continue
            date = table.derive(year, [year, *rest], mid_month if monthly else dates.from_parts)
            table.candidates.append(replace(date, name=name, rank=max(year.rank, 1)))
            table.drop(year, *rest)
            if (short := year.cells.matches(r"^([1-9]|[0-8]\d|9[0-8])$")).any():
                text = year.cells.some(short).text(0)
                table.note(
                    f"{year} has two-digit years: {quoted(text)} was read as "
                    f"{dates.full_year(text.zfill(2))}."
                )


def _beside(year: Column, others: list[Column]) -> list[Column]:
    """The nearest to the year of the columns that go by its words, if there is one."""
    same = [other for other in others if other.mapped or other.words.marks == year.words.marks]
    return sorted(same, key=lambda other: abs(other.place - year.place))[:1]
