"""What the XML of an .xlsx file shows and its values do not.

Error cells and formulas without values would otherwise pass as empty.
"""

import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from tagging.errors import InputError
from tagging.io.tables import limits
from tagging.io.tables.framing import year_columns
from tagging.io.tables.grid import Grid
from tagging.io.tables.phrases import listed
from tagging.io.tables.table import Table

#: By a sign that is quick to find: a cell that holds an error, and a formula whose stored value is
#: absent or empty but is not text.
_FLAWED = {
    b't="e"': rb'(?s)<c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>.*?<v>([^<]*)</v>',
    b"<f": rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>\s*<f(?:[^>]*/>|[^>]*>[^<]*</f>)'
    rb"\s*(?:<v\s*/>|<v></v>)?\s*</c>()",
}
_EXTENT = rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"'
_FILLED = rb'<c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</c>)'
_ADVICE = "Open the workbook in a spreadsheet and save it, which stores the values."


class Flaw(NamedTuple):
    """A cell's column (from 0), row and name, and its error, or "" for a formula with no value."""

    place: int
    line: int
    cell: str
    error: str


def _part(path: Path, name: str) -> bytes:
    """A part of an .xlsx file; empty for any other kind of workbook."""
    with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.read(f"xl/{name}")
    return b""


def check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one far-off cell can ask for all memory."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.refuse_beyond(limits.UNPACKED_WORKBOOK_BYTES, size, "bytes unpacked", path)
        for name in re.findall(r"(?m)^xl/worksheets/[^/]+?\.xml$", "\n".join(archive.namelist())):
            # A sheet may reach far by its formatting alone.
            if _rectangle(_EXTENT, archive.open(name).read(4096)) > limits.SHEET_CELLS:
                what = "cells in a sheet, counted to its last row and column"
                cells = _rectangle(_FILLED, archive.read(name))
                limits.refuse_beyond(limits.SHEET_CELLS, cells, what, path)


def _rectangle(pattern: bytes, xml: bytes) -> int:
    """The number of cells in the rectangle that holds those that the pattern finds."""
    names = re.findall(pattern, xml)
    width = max(map(_column_number, {letters for letters, _ in names}), default=0)
    return width * max((int(row) for _, row in names), default=0)


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def counts_from_1904(path: Path) -> bool:
    """Whether a workbook counts days from 1904, as Excel for Mac long did."""
    if zipfile.is_zipfile(path):
        return bool(re.search(rb'date1904="(1|true)"', _part(path, "workbook.xml")))
    return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in path.read_bytes()


def flaws(path: Path, sheet: str, first_column: int) -> list[Flaw]:
    """The flawed cells of a sheet, with their places counted from its first column in use."""
    if not (links := _part(path, "_rels/workbook.xml.rels")):
        return []
    book = ElementTree.fromstring(_part(path, "workbook.xml"))
    (own,) = (each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    (link,) = (value for name, value in own.items() if name.endswith("}id"))
    targets = {each.get("Id"): each.attrib["Target"] for each in ElementTree.fromstring(links)}
    xml = _part(path, targets[link].split("xl/")[-1])
    return [
        Flaw(
            _column_number(letters) - 1 - first_column,
            int(row),
            (letters + row).decode(),
            error.decode(),
        )
        for sign, pattern in _FLAWED.items()
        if sign in xml
        for letters, row, error in re.findall(pattern, xml)
    ]


def judge(grid: Grid, table: Table | None) -> None:
    """Warn of flawed cells, and refuse a table in which a column that is read has lost values."""
    found = used = grid.flaws
    if table:
        lines = set(table.lines)
        found = used = [flaw for flaw in found if flaw.line in lines]
        if table.header:
            read = {heading.place for heading in table.candidates} | {*year_columns(table.header)}
            used = [flaw for flaw in found if flaw.place in read]
    if lost := _named(used, ""):
        raise InputError(
            f"{grid.place}: there is a formula with no stored value in {lost}. {_ADVICE}"
        )
    if not table:
        return
    if lost := _named(found, ""):
        table.warn(f"a formula with no stored value was taken as empty in {lost}. {_ADVICE}")
    for error in dict.fromkeys(flaw.error for flaw in used):
        meaning = (
            "That is what a look-up leaves when it finds nothing, such as no recapture."
            if error == "#N/A"
            else "The values are lost: if they were a recapture's, those fish may have been "
            "recaptured, and the estimates are biased. Mend the formulas."
        )
        table.warn(f"the error {error} was taken as empty in {_named(used, error)}. {meaning}")


def _named(flaws: Sequence[Flaw], error: str) -> str:
    """The cells that have this error, if any do."""
    names = [flaw.cell for flaw in flaws if flaw.error == error]
    if not names:
        return ""
    return ("cell " if len(names) == 1 else "cells ") + listed(names, 6)
