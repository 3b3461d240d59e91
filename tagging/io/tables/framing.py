"""Find the table in a grid: the header that names its columns, under whatever stands above it."""

import re
from itertools import chain, repeat

import numpy as np

from tagging.io.dataset import ReadOptions
from tagging.io.tables import trimming
from tagging.io.tables.evidence import NEARLY_ALL
from tagging.io.tables.grid import Grid
from tagging.io.tables.headers import Vocabulary
from tagging.io.tables.limits import LAST_YEAR
from tagging.io.tables.phrases import on_lines
from tagging.io.tables.table import Table

_HEADER_WITHIN = 100
_UNIT = re.compile(
    r"[(\[]?(cm|mm|m|in|inches|kg|g|days|months|years|fish|numbers?|deg|degrees|°[NE]?|%|-"
    r"|[dmyja]{2,4}([/.-][dmyja]{2,4}){2})[)\]]?",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(?:[a-z][a-z _.]{0,15})?(\d{1,4})(?:\.0|[/–.-]\d\d|[/–.-]\d{4})?", re.I)
_VALUE = re.compile(r"[-+]?[\d.,]*|NA")
#: A number above this is a calendar year, and one below it counts the years of a study.
CALENDAR = 1800


def year_columns(header: list[str]) -> dict[int, int]:
    """The places of headers such as X1963, X1964 or V1, V2, with their numbers, in order."""
    matches = enumerate(map(_YEAR.fullmatch, header))
    numbers = sorted((int(match[1]), place) for place, match in matches if match)
    calendar = [(year, place) for year, place in numbers if CALENDAR < year < LAST_YEAR]
    # Calendar years may have gaps, and those of a study may not.
    chosen, spacing = (calendar, 5) if len(calendar) > 1 else (numbers, 1)
    years = {year for year, _ in chosen}
    if 1 < len(years) == len(chosen) and max(years) - min(years) < spacing * len(years):
        return {place: year for year, place in chosen}
    return {}


def frame(grid: Grid, vocabulary: Vocabulary, options: ReadOptions) -> Table | None:
    """The table that a grid holds, or None if it is blank."""
    filled = np.flatnonzero(grid.filled)
    if not len(filled):
        return None
    top = [grid.row(index) for index in filled[:_HEADER_WITHIN]]
    first, last, header = _header(top, vocabulary)
    rows = filled[last + 1 :]
    if header and len(rows) and _has_row_names(grid, rows, len(header)):
        header = ["", *header]
    line = int(grid.lines[filled[last]]) if header else None
    table = Table(grid, rows, header, line, options)
    if first:
        table.note(f"skipped the text above the table ({on_lines(grid.lines[filled[:first]])}).")
    if header and len(rows):
        trimming.skip_other_rows(table, top[last])
        trimming.check_widths(table)
    return table


def _has_row_names(grid: Grid, rows: np.ndarray, width: int) -> bool:
    """R's write.table puts a name before each row, and no header over the names."""
    if np.mean(grid.widths[rows] == width + 1) < NEARLY_ALL:
        return False
    names = grid.column(0, rows)
    numbered = names.matches(r"^\d+$").all() and len(names.texts) == len(rows)
    return bool(numbered and grid.column(width, rows).matches(".").mean() > 0.5)


def _header(top: list[list[str]], vocabulary: Vocabulary) -> tuple[int, int, list[str]]:
    """The header's first and last row and its text, which is empty for a bare matrix."""
    sizes = [sum(map(bool, row)) for row in top]
    typical = np.median(sizes[len(sizes) // 2 :])
    first = max(range(len(top)), key=lambda i: (_names_in(top[i], vocabulary), sizes[i] >= typical))
    if _names_in(top[first], vocabulary) < 2:
        first = next((i for i, size in enumerate(sizes) if size >= max(typical - 1, 2)), 0)
        row = top[first]
        counts_up = not row[0] and len(year_columns(row)) == len(row) - 1
        if all(map(_VALUE.fullmatch, row)) and not counts_up:
            return first, first - 1, []
    last = first
    header = top[first]
    for upper in (first - 1, first):
        if 0 <= upper < len(top) - 1 and sizes[upper] > 1:
            joined = _stacked(top[upper], top[upper + 1], vocabulary)
            if _names_in(joined, vocabulary) > max(_names_in(header, vocabulary), 1):
                first, last = upper, upper + 1
                header = joined
    if last + 1 < len(top) and all(map(_UNIT.fullmatch, filter(None, top[last + 1]))):
        last += 1
        units = (cell.strip("()[]-") for cell in chain(top[last], repeat("")))
        header = [f"{t} ({unit})" if unit else t for t, unit in zip(header, units, strict=False)]
    return first, last, header


def _names_in(row: list[str], vocabulary: Vocabulary) -> int:
    """How many columns a row would name; a row of calendar years counts for two."""
    known, years = vocabulary.score(row), year_columns(row)
    others = [text for place, text in enumerate(row) if text and place not in years]
    dated = min(years.values(), default=0) > CALENDAR and not any(t[0].isdigit() for t in others)
    return known + 2 * (dated and len(others) <= known + 2)


def _stacked(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    """One header from two rows, such as 'Release' spread over 'Date' and 'Length'."""
    header = []
    group = ""
    for text, above in zip(lower, chain(upper, repeat("")), strict=False):
        group = above or group
        joined = f"{group} {text}"
        named = re.match(r"\D", text) and vocabulary.recognise(joined)
        header.append(joined if named and not named.guessed else text or above)
    return header
