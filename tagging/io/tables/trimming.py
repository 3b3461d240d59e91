"""Leave out the rows under a header that are not records: totals, remarks and the like."""

import numpy as np

from tagging.io.tables.grid import Cells
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.table import Table

_TOTAL = r"((grand|sub|sous)[ -]?)?(totals?|totaux|totales|sum|somme|suma)( g[eé]n[eé]ral)?"
_SUMMARY = rf"^({_TOTAL}|mean|average|moyenne|promedio)\s*:?$"
_FOOTNOTE = r"^(\*|(notes?|sources?|nota|fuente|exported|generated|printed)\b|\pL.*:(\s|$))"
_LONGEST_FOOTER = 100
_MOST_HEADERS = 10_000


def skip_other_rows(table: Table, header: list[str]) -> None:
    """Keep the records, and note the lines of everything else."""
    grid, rows = table.grid, table.rows
    filled = grid.filled[rows]
    # Each row's first cell that is not blank. Most often they are one column, which is kept.
    places = grid.leading[rows]
    leading = grid.column(grid.leading, rows) if np.ptp(places) else table.at(places[0])

    # Files that were joined end to end have the header again.
    again = leading.codes == leading.texts.index(next(filter(None, header))).as_py()
    again &= np.cumsum(again) <= _MOST_HEADERS
    again[again] = [grid.row(row) == header for row in rows[again]]

    blank = _blank(leading.wordy)
    for place in range(len(table.header)):
        if blank.any():
            blank[blank] = _blank(grid.column(place, rows[blank]))

    totals = _totals(table, leading.wordy, filled)
    remarks = leading.wordy.matches(r"^#\s*\pL")
    remarks &= (filled == 1) | (grid.widths[rows] != len(table.header))
    body = np.flatnonzero(~(totals | again | blank | remarks))
    remarks[_footer(table, leading, filled, body[-_LONGEST_FOOTER:])] = True
    body = body[~remarks[body]]
    if len(body) > 2 and _sums_the_rest(table, body):
        totals[body[-1]] = True
        body = body[:-1]
    skipped = {
        "totals": totals,
        "a repeated header": again,
        "rows without data": blank,
        "remarks": remarks,
    }
    for what, found in skipped.items():
        if found.any():
            table.note(f"skipped {what} ({leading.first(found)}, {table.where(found)}).")
    if len(body) < len(rows):
        table.choose_rows(rows[body])


def _blank(cells: Cells) -> np.ndarray:
    """Cells with no value, or with part of a rule drawn with dashes."""
    return ~cells.present() | cells.matches(r"^[^\pL\pN]*$|^```\w*$")


def _totals(table: Table, leading: Cells, filled: np.ndarray) -> np.ndarray:
    totals = leading.matches(rf"^{_TOTAL}[\s:(]|\s({_TOTAL}|count):?$")
    if totals.any():
        # 'Total loss' may be a label, if it heads several full rows or one with a date.
        totals &= (leading.uses() <= 2) | (filled < np.percentile(filled, 25, method="higher"))
        totals &= ~table.matches(r"\d[-/. ]\w+[-/. ]\d", "release_date")
    labels = ("month", "recovery_year", "fleet", "species", "tag_type", "period", "location", "age")
    totals |= table.matches(f"^{_TOTAL}:?$", *labels)
    return totals | leading.matches(_SUMMARY)


def _footer(table: Table, leading: Cells, filled: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Of the `last` rows, the lines of prose that follow the last record.

    A lone label can be a record too, of a fish never seen again; but labels recur.
    """
    once = leading.uses() == 1
    texts = leading.some(last)
    # Prose follows the last empty line, or has spaces.
    lines = table.grid.lines[table.rows[last]]
    gaps = np.cumsum(np.diff(lines, prepend=lines[:1]) > 1)
    prose = gaps >= gaps.max(initial=1)
    if once[filled == 1].all():
        prose |= texts.matches(r"\s")
    prose &= texts.matches(r"\pL") & (filled[last] == 1)
    prose |= texts.matches(_FOOTNOTE) & (filled[last] < min(3, len(table.header)))
    records = last[~(prose & once[last])]
    return last[last > records[-1]] if len(records) else records


def _sums_the_rest(table: Table, body: np.ndarray) -> bool:
    """Whether the last row is a totals row that has no label, or one that we do not know."""
    rows = table.rows[body]
    start = table.grid.leading[rows[0]]
    keys = table.grid.column(start, rows[-1000:])
    if not any(
        keyed[:-1].all() and not keyed[-1] for keyed in (keys.matches(r"^\d"), keys.present())
    ):
        return False
    columns = [
        plain_numbers(table.at(place))[body]
        for place, text in enumerate(table.grid.row(rows[-1])[: len(table.header)])
        if place > start and text[:1].isdigit()
    ]
    return bool(columns) and all(np.isclose(c[-1], np.nansum(c[:-1]), rtol=1e-4) for c in columns)


def check_widths(table: Table) -> None:
    """A row with too many cells has shifted, and so has a short one if spaces separate them."""
    width = len(table.header)
    widths = table.grid.widths[table.rows]
    shifted = (widths < width) & (table.grid.separator == " ")
    for place in range(width, min(widths.max(initial=0), width + 20)):
        shifted |= table.at(place).matches(".")
    detail = f"not the header's {width} cells: look for a stray separator or decimal comma"
    table.reject(shifted, "cells do not match the header", detail=detail)
    long = (widths > width) & table.kept
    if long.any() and (shifted.any() or np.ptp(widths)):
        table.warn(
            f"more cells than the header on {table.where(long)}. The last are empty, "
            "but check that no stray separator or decimal comma has shifted the others."
        )
    short = (widths < width) & table.kept
    if 0 < short.sum() < len(table) / 2 and table.header[-1]:
        table.warn(
            f"fewer cells than the header on {table.where(short)}; the last columns "
            "were taken as empty there. Check that nothing was cut off."
        )
