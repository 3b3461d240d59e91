"""The largest inputs that are read. The largest tagging programmes hold under a million fish."""

from typing import Any

from tagging.errors import InputError

TEXT_BYTES = 1_000_000_000
WORKBOOK_BYTES = 200_000_000
UNPACKED_WORKBOOK_BYTES = 2_000_000_000
LINES = 10_000_000
LINE_LENGTH = 1_000_000
COLUMNS = 2_000
CELLS = 200_000_000
SHEET_CELLS = 60_000_000
FILES_IN_FOLDER = 200
LARGEST_COUNT = 1e15
OLDEST_YEARS = 200
#: The plausible years of a date.
FIRST_YEAR = 1850
LAST_YEAR = 2200


def refuse_beyond(limit: int, amount: int, what: str, name: object) -> None:
    """Stop if a file holds more of something than its limit."""
    if amount > limit:
        raise InputError(
            f"{name} is too large: it has {amount:,} {what}, and the limit is {limit:,}. "
            "Keep only the rows and columns that the analysis needs."
        )


def unpacked(file: Any, name: object) -> bytes:
    """All of an open file, which may hold far more than its size on disk shows."""
    content = file.read(TEXT_BYTES + 1)
    refuse_beyond(TEXT_BYTES, len(content), "or more bytes unpacked", name)
    return content
