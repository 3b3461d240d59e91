"""Read latitudes and longitudes: decimal degrees, or degrees and minutes."""

import re

import numpy as np

from tagging.io.tables.numbers import numbers
from tagging.io.tables.table import Parsed, Table

_PART = r"(\d+(?:[.,]\d+)?)"
_WRITTEN = re.compile(
    rf"(?i)([-NSEW]?)\s*{_PART}(?:[°ºd:\s-]+{_PART})?(?:['′’m:\s-]+{_PART})?[°º'′’\"″”\s]*([NSEW]?)"
)


def degrees(table: Table, name: str) -> Parsed:
    """A column in decimal degrees, and the rows that cannot be read so."""
    cells = table.cells(name)
    limit = 90 if name.endswith("latitude") else 360
    values, unreadable = numbers(table, name)
    if unreadable.any():
        written = cells.map(lambda text: _parse(text, limit))
        values = np.where(unreadable, written, values)
        minutes = unreadable & cells.matches(r"\d{4}[.,NSEW]|\d[^\d.,]+\d") & ~np.isnan(values)
        if minutes.any():
            table.note(
                f"{table[name]} is in degrees and minutes: {cells.first(minutes)} was "
                f"read as {values[minutes][0]:.4f}."
            )
    usable = abs(values) <= limit
    if (abs(values) > limit).sum() > cells.present().sum() / 2:
        usable[:] = False  # The rest are in the same unknown form, and only seem to fit.
    return np.where(usable, values, np.nan), cells.present() & ~usable


def _parse(text: str, limit: int) -> float:
    """1°45.57'S, S 1 45 34, 1.76S, or 0145.57S, which has the minutes run on."""
    found = _WRITTEN.fullmatch(text)
    if not found:
        return np.nan
    before, *parts, after = found.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if not parts[1] and len(re.split("[.,]", parts[0])[0]) > len(str(limit)):
        whole, minutes = divmod(whole, 100)
    if max(minutes, seconds) >= 60:
        return np.nan
    sign = -1 if re.search("(?i)[-SW]", before + after) else 1
    return sign * (whole + minutes / 60 + seconds / 3600)
