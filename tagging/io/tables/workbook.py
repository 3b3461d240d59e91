"""Read the sheets of an Excel or OpenDocument workbook as cells of text."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tagging.errors import InputError, nearest
from tagging.io.tables import formulas, limits
from tagging.io.tables.grid import Grid

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLOCK_ROWS = 5_000
#: A whole number below this keeps all its digits, since it may be a tag's.
_LARGEST_IN_FULL = 1e18


def sheets(path: Path, only: str | int | None) -> list[Grid]:
    """The visible sheets, or the one asked for."""
    limits.refuse_beyond(limits.WORKBOOK_BYTES, path.stat().st_size, "bytes", path)
    try:
        formulas.check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            grids = []
            for name in _chosen(book, only, path):
                sheet = book.get_sheet_by_name(name)
                _, left = sheet.start or (0, 0)
                grid = Grid(_blocks(sheet, left), path, "workbook", name)
                grid.flaws = formulas.flaws(path, name, left)
                grid.from_1904 = formulas.counts_from_1904(path)
                grids.append(grid)
            return grids
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust library is not an Exception.
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). If it is damaged, has a password "
            "or is a zip archive, save the data again as .xlsx or CSV."
        ) from None


def _chosen(book: CalamineWorkbook, only: str | int | None, path: Path) -> list[str]:
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if only is None:
        return [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in found]
    wanted = str(only).strip().casefold()
    by_name = [name for name in names if name.strip().casefold() == wanted]
    by_number = [name for number, name in enumerate(names, 1) if str(number) == wanted.lstrip("0")]
    if not (by_name or by_number):
        raise InputError(f"{path} has no sheet '{only}'. {nearest(only, names)}")
    return by_name[:1] or by_number


def _blocks(sheet: Any, first_column: int) -> Iterator[list[list[str]]]:
    if sheet.start is None:
        return
    # A cell merged downwards holds for each of its rows.
    merged = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for below in range(top + 1, min(bottom, sheet.end[0]) + 1):
            merged[below].append(left - first_column)
    rows: list[list[str]] = []
    for index, values in enumerate(sheet.iter_rows()):
        row = [value if type(value) is str else as_text(value) for value in values]
        for place in merged.get(index, ()):
            if any(row) and 0 <= place < len(row):
                row[place] = rows[-1][place]
        if len(rows) == _BLOCK_ROWS:
            yield rows
            rows = []
        rows.append(row)
    yield rows


def as_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _LARGEST_IN_FULL:
            return str(int(value))
        text = f"{value:.15g}"
        # A fourth decimal keeps a stored 1.234 from being taken for a thousand.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, datetime.timedelta):
        return f"{as_text(value / datetime.timedelta(1))} days"
    return str(value)
