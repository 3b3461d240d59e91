"""Small pieces of the sentences that the reader writes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike


def quoted(text: object) -> str:
    """A cell's text in quotes, on one line, cut short if it is long."""
    line = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f"'{line[:57]}...'" if len(line) > 60 else f"'{line}'"


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items with commas between them, and a count in place of those beyond `most`."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def mapping(name: str, header: str) -> str:
    """The setting that maps one column, ready to paste. Punctuation in a header does not count."""
    safe = " ".join(
        "".join(c if c.isalnum() or c in "._-/()" else " " for c in header[:60]).split()
    )
    return f"-p columns '{{{name}: {safe}}}'"


def counted(number: float, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def on_lines(lines: ArrayLike, most: int = 6) -> str:
    """'line 4' or 'lines 4, 9, 12 and 30 more'."""
    numbers = np.atleast_1d(lines)
    more = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"line{'' if len(numbers) == 1 else 's'} {listed(numbers[:most], most)}{more}"
