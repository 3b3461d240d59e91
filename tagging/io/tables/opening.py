"""Open a file or a folder, and find the tables in it."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from tagging.errors import InputError, nearest
from tagging.io.dataset import ReadOptions
from tagging.io.tables import dataframes, delimited, formulas, limits, rframes, workbook
from tagging.io.tables._rdata import is_r_data
from tagging.io.tables.decoding import Text, decode
from tagging.io.tables.framing import frame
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
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                raw = limits.unpacked(packed, path)
        else:
            raw = path.read_bytes()
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}.") from None
    for signature, what in _NOT_TABLES.items():
        if raw.startswith(signature):
            raise InputError(f"{path} is {what}")
    return decode(raw, path, options.encoding)


def tables_of(
    path: Path, text: Text | None, vocabulary: Vocabulary, options: ReadOptions
) -> Iterator[Table]:
    """The table of a text file, or one for each sheet of a workbook that is not blank."""
    only = options.sheet
    if text:
        grids = [delimited.split(text, path, vocabulary)]
    elif is_r_data(path):
        # Several data frames are read as the sheets of a workbook.
        found: dict = rframes.frames(path)
        if only is not None and only not in found:
            raise InputError(f"{path} has no data frame '{only}'. {nearest(only, found)}")
        grids = dataframes.grids(found if only is None else {only: found[only]}, path)
    else:
        grids = workbook.sheets(path, only)
    for grid in grids:
        table = frame(grid, vocabulary, options)
        if grid.flaws:
            formulas.judge(grid, table)
        if table is not None:
            yield table
