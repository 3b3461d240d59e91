"""The free format that Stock Synthesis and MULTIFAN-CL share.

Both read values one after another, whatever the line breaks, and skip from ``#`` to the line's end.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.tables import limits
from tagging.io.tables.decoding import decode
from tagging.io.tables.phrases import on_one_line

#: The lowest and the highest that a whole number may be.
Limits = tuple[float, float]
COUNT = (0, 1e7)
#: The number of an area or a fleet.
NUMBER = (1, 999)
SWITCH = (0, 1)

_MOST_BYTES = 100_000_000
_LONGEST_COMMENT = 200


def read_text(path: Path) -> str:
    """A file's text. Only comments and fleet names can lie outside ASCII."""
    try:
        limits.refuse_beyond(_MOST_BYTES, path.stat().st_size, "bytes", path)
        return decode(path.read_bytes(), path, None).content.decode()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def split_lines(text: str) -> list[str]:
    """The lines of a text as an editor numbers them."""
    return re.split("\r\n?|\n", text)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


class Tokens:
    """A file's values in order, as ``words`` and as ``values`` (NaN for a word)."""

    def __init__(self, text: str, name: str = "") -> None:
        self.text = text
        self.name = name
        rows = [line.partition("#")[0].split() for line in split_lines(text)]
        self.words = [word for row in rows for word in row]
        self.values = np.array([_number(word) for word in self.words])
        self.values[np.isinf(self.values)] = np.nan
        #: The line of each value.
        self.lines = np.repeat(np.arange(len(rows)) + 1, [len(row) for row in rows])
        #: The number of values on each line that has any.
        self.widths = pd.Series(self.lines).value_counts(sort=False)

    def __len__(self) -> int:
        return len(self.words)

    def whole(self, start: int, *limits: Limits) -> list[int]:
        """The values from a place on, if each is a whole number within its limits; else none."""
        values = self.values[start : start + len(limits)].tolist()
        found = [
            int(value)
            for value, (lowest, highest) in zip(values, limits, strict=False)
            if lowest <= value <= highest and value % 1 == 0
        ]
        return found if len(found) == len(limits) else []

    def error(self, at: int, text: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[at]}: {text}")

    def table(self, starts: Any, columns: Sequence[str]) -> pd.DataFrame:
        """The rows that start at these places, each with its line."""
        starts = np.array(starts, int)
        cells = {name: self.values[starts + place] for place, name in enumerate(columns)}
        return pd.DataFrame(cells).assign(line=self.lines[starts])

    def checked(self, table: pd.DataFrame, what: str, **limits: Limits) -> pd.DataFrame:
        """A table of numbers from 0 up, in which the named columns are whole and within limits."""
        wrong = ~(table >= 0)
        wanted = {}
        for column, (lowest, highest) in limits.items():
            wrong[column] = ~table[column].between(lowest, highest) | (table[column] % 1 != 0)
            wanted[column] = f"a whole number from {lowest:.0f} to {highest:.0f}"
        for row, place in np.argwhere(wrong):
            column, value = table.columns[place], table.iloc[row, place]
            found = "a word" if np.isnan(value) else f"{value:g}"
            raise InputError(
                f"{self.name}, line {table.line[row]}: in this tag {what}, '{column}' is {found}; "
                f"it must be {wanted.get(column, 'a number, 0 or more')}."
            )
        return table.astype(dict.fromkeys(limits, int))


def row(values: Iterable[Any]) -> str:
    """Numbers to six decimals, with no exponent and no needless zeros."""
    return " ".join(f"{value:z.6f}".rstrip("0").rstrip(".") for value in values)


def comment(text: str) -> str:
    """One short line, whatever a user's label holds."""
    return "# " + " ".join(on_one_line(text).split())[:_LONGEST_COMMENT]
