"""Read dates in ISO, day-first, month-first, written-out and Excel forms."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tagging.io.tables.grid import Cells
from tagging.io.tables.limits import FIRST_YEAR, LAST_YEAR
from tagging.io.tables.table import Parsed, Table
from tagging.io.tables.words import compact

_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
_ORDERS = ("day-first", "month-first")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
#: Five digits are one of Excel's serial dates only if they give a day before this year.
_SERIALS_BEFORE_YEAR = 2100
_LONGEST_WRITTEN_DATE = 40
_MONTHS = (
    "january janvier enero janeiro gennaio januari",
    "february fevrier febrero fevereiro febbraio februari",
    "march mars marzo marco marz mrz maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio maj mei",
    "june juin junio junho giugno",
    "july juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october octobre octubre outubro ottobre oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dicembre dezember desember",
)
_TIME = (
    r"(?i)((,?\s+|T|:)\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?| \d\d\.\d\d\.\d\d([.,]\d+)?)"
    r"\s*([ap]\.?\s?m\.?)?\s*(Z|[A-Z]{3,4}|[-+]\d\d:?(\d\d)?)?$"
)
#: Three numbers: with marks between them, or run together with the year first or last.
_NUMERIC = re.compile(
    r"(\d{1,4})\s?[-/.年 ]\s?(\d{1,2})\s?[-/.月 ]\s?(\d{1,4})[.日]?"
    r"|(\d{4})(0\d|1[012])(\d\d)"
    r"|(\d\d?)(\d\d)((?:19|20)\d\d)"
)
_FLOAT = r"\d+\.0+|\d(\.\d+)?E\+0\d"
_FILLER = r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|de|del|of"
#: What spreadsheets, databases and people write where there is no date.
_NO_DATE = (
    r"^'?(0+|0+[-/.]0+[-/.]0+|00:00(:00)?|1899-12-3[01]|1900-01-0[01]"
    r"|(0?[01]/0?[01]|30/12|12/30)/(1899|1900)"
    r"|-9+|-1|9{6,}|9+[-/.]9+[-/.]9+|9999-12-31|(31/12|12/31)/9999"
    r"|no|non|never|not[ _](recaptured|recovered|returned|seen)|at (large|liberty))$"
)


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    with suppress(ValueError):
        date = datetime.date(full_year(year), int(month), int(day))
        if date.year in _YEARS:
            return date
    return None


def full_year(digits: str) -> int:
    """Two digits are the latest such year that is not in the future."""
    if len(digits) != 2:
        return int(digits)
    now = datetime.date.today().year
    return now - (now - int(digits)) % 100


def _month(word: str) -> int:
    """The one month of which a word is a name, or three letters or more of one; else 0."""
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(word) > 2 and len(found) == 1 else 0


@lru_cache(maxsize=50_000)
def _parse(text: str, from_1904: bool = False) -> tuple:
    """A text's date if the day comes first, its date if the month does, and how it is written."""
    text = text.lstrip("'").replace("\u00a0", " ").replace("–", "-")
    date = None
    form = ""
    if found := _NUMERIC.fullmatch(text):
        first, second, third = filter(None, found.groups())
        if len(first) != 4:
            form = "short" if len(third) == 2 else "long"
            return _date(third, second, first), _date(third, first, second), form
        date, form = _date(first, second, third), "iso"
    elif re.fullmatch(r"\d{5}([.,]\d{1,34})?", text):
        day = _EXCEL_EPOCH + datetime.timedelta(int(text[:5]) + 1462 * from_1904)
        if day.year < _SERIALS_BEFORE_YEAR:
            date, form = day, "serial"
    elif len(text) <= _LONGEST_WRITTEN_DATE:
        words = map(compact, re.findall(r"[^\W\d_]+", text))
        months = [_month(word) for word in words if not re.fullmatch(_FILLER, word)]
        digits = re.findall(r"\d+", text)
        if len(months) == 1 and len(digits) == 2:
            first, year = digits[::-1] if len(digits[0]) == 4 else digits
            date = _date(year, months[0], first) if len(first) < 3 else None
    return date, date, form


class _Column:
    """A date column, read in both orders."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self.table = table
        self.cells = cells.rewritten(pc.replace_substring_regex(cells.texts, _TIME, ""))
        parsed = [_parse(text, table.grid.from_1904) for text in self.cells.texts.tolist()]
        self._forms = [form for _, _, form in parsed]
        self.read = {
            order: self.cells.spread(np.array([each[place] for each in parsed], "datetime64[D]"))
            for place, order in enumerate(_ORDERS)
        }
        self.empty = self.cells.matches(_NO_DATE)

    def days(self, order: str) -> np.ndarray:
        return np.where(self.empty, np.datetime64("NaT"), self.read[order])

    def written(self, *forms: str) -> np.ndarray:
        return self.cells.spread(np.isin(self._forms, forms))

    def example(self, rows: np.ndarray) -> str | None:
        """The first of some rows that is kept, with its line."""
        rows = rows & self.table.kept
        if not rows.any():
            return None
        return f"{self.cells.first(rows)} (line {self.table.lines[rows.argmax()]})"


def seem_dates(texts: Sequence[str], *, numbers: bool) -> bool:
    """Whether most of some texts are dates; plain `numbers` may be day numbers, or 20060314."""
    days = [re.sub(_TIME, "", text) for text in texts]
    found = [
        any(_parse(day)[:2]) and (numbers or not re.fullmatch(r"\d+([.,]\d+)?", day))
        for day in days
        if not re.search(_NO_DATE, day, re.IGNORECASE)
    ]
    return sum(found) > len(found) / 2


def roughly(table: Table, cells: Cells) -> np.ndarray:
    """A column's dates, in whichever order of day and month reads more of them."""
    column = _Column(table, cells)
    orders = [table.options.date_order or "day-first", *_ORDERS]
    return column.days(min(orders, key=lambda order: np.isnat(column.read[order]).sum()))


def order_shown(tables: Sequence[Table]) -> str | None:
    """The order of day and month that the dates of several tables agree on, if they show one."""
    shown = _evidence(
        _Column(table, table.peek(name))
        for table in tables
        for name in table.headings
        if name.endswith("_date")
    )
    return min(shown) if len(shown) == 1 else None


def _evidence(columns: Iterable[_Column]) -> dict[str, str]:
    """For each order, a date that can be read in no other."""
    found: dict[str, str] = {}
    for column in columns:
        for order, other in permutations(_ORDERS):
            if example := column.example(
                np.isnat(column.read[other]) & ~np.isnat(column.read[order])
            ):
                found.setdefault(order, example)
    return found


def dates(table: Table, names: Sequence[str], otherwise: str | None = None) -> dict[str, Parsed]:
    """Each column's dates and its unreadable rows. One order of day and month holds for all.

    `otherwise` is the order to use if this table does not show its own.
    """
    columns = {name: _Column(table, table.cells(name)) for name in names}
    if order := _order(table, columns, otherwise):
        table.date_orders.add(order)
    result = {}
    for name, column in columns.items():
        days = column.days(order or "day-first")
        _remark(table, table[name], column, days)
        result[name] = days, np.isnat(days) & column.cells.present() & ~column.empty
    return result


def _order(table: Table, columns: dict[str, _Column], otherwise: str | None) -> str | None:
    """The order of day and month, unless it makes no difference."""
    evidence = _evidence(columns.values())
    chosen = table.options.date_order
    settings = "-p date_order day-first or -p date_order month-first"
    if len(evidence) == 1:
        order, example = evidence.popitem()
        if not chosen:
            table.note(f"dates were read {order}, as {example} shows.")
        elif chosen != order:
            raise table.error(f"date_order is {chosen}, but {example} can only be {order}.")
        return order
    if chosen:
        return chosen
    if evidence:
        raise table.error(
            f"the dates are in two orders: {evidence['day-first']} is day-first and "
            f"{evidence['month-first']} is month-first. Correct them, or give {settings} to set "
            "aside the rows that cannot be in that order."
        )
    stated = next(filter(None, (table[name].unit for name in columns)), None)
    for column in columns.values():
        one, other = column.read.values()
        if doubt := column.example((one < other) | (one > other)):
            if order_given := stated or otherwise:
                reason = "the header says" if stated else "in the other table"
                table.note(f"dates were read {order_given}, as {reason}.")
                return order_given
            raise table.error(
                f"the dates are ambiguous: {doubt} could be day-first or month-first, and no "
                f"other date decides it. Give {settings}."
            )
    return None


def _remark(table: Table, title: object, column: _Column, days: np.ndarray) -> None:
    """Say what was assumed, and point out dates that are valid but probably not what was meant."""
    known = ~np.isnat(days)
    serial = f"holds Excel's day numbers{', counted from 1904' if table.grid.from_1904 else ''}"
    for form, what in (("short", "has two-digit years"), ("serial", serial)):
        rows = column.written(form) & known & table.kept
        if example := column.example(rows):
            first = days[rows.argmax()]
            # 06-03-14 may have its year first, and a low day number may be a count or a code.
            doubtful = "-" in column.cells.first(rows)
            if form == "serial":
                doubtful = first < np.datetime64("1960")
            say = table.warn if doubtful else table.note
            say(f"{title} {what}: {example} was read as {first}.")
    if example := column.example(days > np.datetime64("today")):
        table.warn(f"{title} has dates in the future, such as {example}.")
    converted = column.written("iso", "serial") & known
    left = column.written("long", "short") & known
    if left.any() and len(np.unique(days[converted])) > 2:
        of_month = pd.DatetimeIndex(days).day
        if of_month[converted].max() <= 12 < of_month[left].min():
            table.warn(
                f"{title} mixes true dates, none after the 12th of a month, with text such as "
                f"{column.example(left)}. Excel leaves this pattern when it swaps day and month "
                f"on import: check {column.example(converted)} against the original records."
            )


def from_parts(*texts: str) -> str:
    """A date from its year, month and day, or its year and day of the year.

    Where a part is empty or a code such as 99, only the year is known.
    """
    year, *rest = (f"{float(text):g}" if re.fullmatch(_FLOAT, text) else text for text in texts)
    numbers = [int(text) if text.isdecimal() else _month(compact(text)) for text in rest]
    codes = {0, 99, 999} if len(rest) > 1 else {0, 999}
    is_year = re.fullmatch(r"\d\d?|\d{4}", year) and year != "9999"
    if codes.issuperset(numbers) and (year in ("0", "00", "99") or not is_year):
        return ""
    if not is_year:
        return "-".join(texts)
    full = full_year(year.zfill(2))
    if codes.intersection(numbers):
        return str(full)
    if len(numbers) == 1:
        return str(np.datetime64(f"{full:04}-01-01") + min(numbers[0], 366) - 1)
    return f"{full}-{numbers[0]:02}-{numbers[1]:02}"
