"""Leave out the rows under a header that are not records: totals, remarks and the like."""

import numpy as np

from tagging.io.tables.grid import Cells
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.table import Table

_TOTAL = r"((grand|sub|sous)[ -]?)?(totals?|totaux|totales|sum|somme|suma)( g[eé]n[eé]ral)?"
_SUMMARY = rf"^({_TOTAL}|mean|average|moyenne|promedio)\s*:?$"
_FOOTNOTE = r"^(\*|(notes?|sources?|nota|fuente|exported|generated|printed)\b|\pL.*:(\s|$))"
_LONGEST_FOOTER = 100


def skip_other_rows(table: Table, header: list[str]) -> None:
    """Keep the records, and note the lines of everything else."""
    grid, rows = table.grid, table.rows
    places = grid.leading[rows]
    aligned = (places == places[0]).all()
    leading = table.at(int(places[0])) if aligned else grid.column(grid.leading, rows)
    whole, leading = leading, leading.wordy
    skipped = {
        "totals": _totals(table, leading),
        "a repeated header": _repeated_headers(table, whole, header),
        "rows without data": _without_data(table, leading),
        "remarks": leading.matches(r"^#\s*\pL")
        & ((grid.filled[rows] == 1) | (grid.widths[rows] != len(table.header))),
    }
    body = np.flatnonzero(~np.any(list(skipped.values()), axis=0))
    footer = _footer(table, whole, body)
    skipped["remarks"][footer] = True
    body = body[: len(body) - len(footer)]
    if len(body) > 2 and _sums_the_rest(table, body):
        skipped["totals"][body[-1]] = True
        body = body[:-1]
    for what, found in skipped.items():
        if found.any():
            example = whole.first(found)
            table.note(f"skipped {what} ({example}, {table.where(found)}).")
    if len(body) < len(rows):
        table.choose_rows(rows[body])


def _totals(table: Table, leading: Cells) -> np.ndarray:
    totals = leading.matches(rf"{_SUMMARY}|^{_TOTAL}[\s:(]|\s({_TOTAL}|count):?$")
    if totals.any():
        # 'Total loss' may be a label, if it heads several full rows or one with a date.
        rare = np.bincount(leading.codes)[leading.codes] <= 2
        filled = table.grid.filled[table.rows]
        sparse = filled < np.percentile(filled, 25, method="higher")
        doubtful = rare | sparse
        if table.has("release_date"):
            doubtful &= ~table.peek("release_date").matches(r"\d[-/. ]\w+[-/. ]\d")
        totals &= leading.matches(_SUMMARY) | doubtful
    labels = ("month", "recovery_year", "fleet", "species", "tag_type", "period", "location", "age")
    for name in filter(table.has, labels):
        totals |= table.peek(name).matches(rf"^{_TOTAL}:?$")
    return totals


def _repeated_headers(table: Table, leading: Cells, header: list[str]) -> np.ndarray:
    """Files that were joined end to end have the header again."""
    start = leading.texts.index(next(text for text in header if text)).as_py()
    repeated = np.zeros(len(table), bool)
    for row in np.flatnonzero(leading.codes == start)[:10_000]:
        repeated[row] = table.grid.row(table.rows[row]) == header
    return repeated


def _without_data(table: Table, leading: Cells) -> np.ndarray:
    """Rules drawn with dashes, and rows of nothing but NA."""

    def blank(cells: Cells) -> np.ndarray:
        return ~cells.present() | cells.matches(r"^[^\pL\pN]*$|^```\w*$")

    found = blank(leading)
    for place in range(len(table.header)):
        if found.any():
            found[found] = blank(table.grid.column(place, table.rows[found]))
    return found


def _footer(table: Table, leading: Cells, body: np.ndarray) -> np.ndarray:
    """The lines of prose that follow the last record.

    A lone label can be a record too, of a fish never seen again; but labels recur.
    """
    filled = table.grid.filled[table.rows]
    once = np.bincount(leading.codes)[leading.codes] == 1
    last = body[-_LONGEST_FOOTER:]
    texts = table.grid.column(table.grid.leading, table.rows[last])
    lines = table.grid.lines[table.rows[last]]
    gaps = np.flatnonzero(np.diff(lines, prepend=lines[:1]) > 1)
    prose = np.arange(len(last)) >= (gaps[-1] if len(gaps) else len(last))
    if not np.any((filled == 1) & ~once):
        prose |= texts.matches(r"\s")
    prose &= texts.matches(r"\pL") & (filled[last] == 1)
    prose |= texts.matches(_FOOTNOTE) & (filled[last] <= min(2, len(table.header) - 1))
    records = np.flatnonzero(~(prose & once[last]))
    return last[records[-1] + 1 :] if len(records) else last[:0]


def _sums_the_rest(table: Table, body: np.ndarray) -> bool:
    """Whether the last row is a totals row that has no label, or one that we do not know."""
    last = table.grid.row(table.rows[body[-1]])
    start = int(table.grid.leading[table.rows[body[0]]])
    keys = table.grid.column(start, table.rows[body[-1000:]])
    numbered, present = keys.matches(r"^\d"), keys.present()
    if not any(rows[:-1].all() and not rows[-1] for rows in (numbered, present)):
        return False
    sums = []
    for place, text in enumerate(last[: len(table.header)]):
        if place > start and text[:1].isdigit():
            values = plain_numbers(table.at(place))[body]
            sums.append(bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-4)))
    return bool(sums) and all(sums)


def check_widths(table: Table) -> None:
    """A row with too many cells has shifted, and so has a short one if spaces separate them."""
    grid, width = table.grid, len(table.header)
    widths = grid.widths[table.rows]
    shifted = np.zeros(len(table), bool)
    for place in range(width, min(widths.max(initial=0), width + 20)):
        shifted |= table.at(place).matches(".")
    if grid.separator == " ":
        shifted |= widths < width
    detail = f"not the header's {width} cells: look for a stray separator or decimal comma"
    table.reject(shifted, "cells do not match the header", detail=detail)
    long = (widths > width) & table.kept
    if long.any() and (shifted.any() or widths.min() < widths.max()):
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
