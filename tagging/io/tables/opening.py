"""Open a file or a folder, and find the tables in it."""

import gzip
import zlib
from pathlib import Path

from tagging.errors import InputError, nearest
from tagging.io.dataset import ReadOptions
from tagging.io.tables import dataframes, delimited, formulas, limits, rframes, workbook
from tagging.io.tables._rdata import is_r_data
from tagging.io.tables.decoding import Text, decode
from tagging.io.tables.framing import frame, year_columns
from tagging.io.tables.grid import Grid
from tagging.io.tables.headers import Vocabulary
from tagging.io.tables.table import Table

_NOT_TABLES = {
    b"%PDF": "a PDF document. Save the table as CSV or .xlsx.",
    b"PAR1": "a Parquet file. Save the table as CSV or .xlsx.",
    b"<?xml": "an XML document. Open it in a spreadsheet and save it as CSV or .xlsx.",
    b"<html": "a web page. Open it in a spreadsheet and save it as CSV or .xlsx.",
    b"<!DOCTYPE": "a web page. Open it in a spreadsheet and save it as CSV or .xlsx.",
}


def text_of(path: Path, options: ReadOptions) -> Text | None:
    """A file's text, or None if it is a workbook or R's."""
    try:
        if not path.is_file():
            raise InputError(
                f"{path} {'is not a regular file' if path.exists() else 'does not exist'}."
            )
        limits.refuse_beyond(limits.TEXT_BYTES, path.stat().st_size, "bytes", path)
        with path.open("rb") as file:
            start = file.read(4)
        if start in workbook.SIGNATURES or is_r_data(path):
            return None
        raw = _unzipped(path) if start.startswith(b"\x1f\x8b") else path.read_bytes()
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}.") from None
    for signature, what in _NOT_TABLES.items():
        if raw.startswith(signature):
            raise InputError(f"{path} is {what}")
    return decode(raw, path, options.encoding)


def _unzipped(path: Path) -> bytes:
    with gzip.open(path) as file:
        size = 0
        while size <= limits.TEXT_BYTES and (block := file.read(1 << 24)):
            size += len(block)
        limits.refuse_beyond(limits.TEXT_BYTES, size, "or more bytes unpacked", path)
        file.seek(0)
        return file.read()


def tables_of(
    path: Path, text: Text | None, vocabulary: Vocabulary, options: ReadOptions
) -> list[Table]:
    """The table of a text file, or one for each sheet of a workbook that is not blank."""
    if text is not None:
        grids = [delimited.split(text, path, vocabulary)]
    elif is_r_data(path):
        grids = _r_grids(path, options.sheet)
    else:
        grids = workbook.sheets(path, options.sheet)
    tables = (_checked(grid, frame(grid, vocabulary, options)) for grid in grids)
    return [table for table in tables if table is not None]


def _r_grids(path: Path, only: str | int | None) -> list[Grid]:
    """Several data frames are read as the sheets of a workbook."""
    found = rframes.frames(path)
    if only is not None and only not in found:
        raise InputError(f"{path} has no data frame '{only}'. {nearest(only, found)}")
    return dataframes.grids(found if only is None else {only: found[str(only)]}, path)


def _checked(grid: Grid, table: Table | None) -> Table | None:
    """A table, with what its workbook's flawed cells mean for it."""
    if grid.flaws and (table is None or not len(table)):
        formulas.judged(grid.flaws, None, grid.place)
    elif grid.flaws and table is not None:
        rows = set(table.lines.tolist())
        read = {h.place for h in table.candidates} | year_columns(table.header).keys()
        flaws = [flaw for flaw in grid.flaws if flaw.line in rows]
        for warning in formulas.judged(flaws, read if table.header else None, grid.place):
            table.warn(warning)
    return table
