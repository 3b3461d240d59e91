"""The free format that Stock Synthesis and MULTIFAN-CL share.

Both read values one after another, whatever the line breaks, and skip from ``#`` to the line's end.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagging.errors import InputError

MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Tokens:
    """A file's values in order: as text, as numbers (NaN for a word), and each one's line."""

    words: list[str]
    values: NDArray[np.float64]
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.words)

    def whole(self, index: int, lowest: float, highest: float) -> bool:
        """Whether there is a whole number within limits at this place."""
        if index >= len(self):
            return False
        value = self.values[index]
        return bool(lowest <= value <= highest and value == round(value))

    def table(self, start: int, rows: int, columns: list[str]) -> pd.DataFrame:
        """The values from a place on as rows, each with the line on which it starts."""
        stop = start + rows * len(columns)
        frame = pd.DataFrame(self.values[start:stop].reshape(rows, len(columns)), columns=columns)
        return frame.assign(line=self.lines[start : stop : len(columns)])


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def tokenise(text: str) -> Tokens:
    """The values of a text."""
    rows = [line.partition("#")[0].split() for line in split_lines(text)]
    words = [word for row in rows for word in row]
    values = np.array([_number(word) for word in words], dtype=float)
    values[np.isinf(values)] = np.nan
    lines = np.repeat(np.arange(1, len(rows) + 1), [len(row) for row in rows])
    return Tokens(words, values, lines)


def split_lines(text: str) -> list[str]:
    """The lines of a text as an editor numbers them."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def read_text(path: Path) -> str:
    """A file's text. Only comments and fleet names can lie outside ASCII."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name}: larger than the limit of {MAX_BYTES // 10**6} MB.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def check_columns(
    frame: pd.DataFrame, limits: Mapping[str, tuple[float, float]], where: str, what: str
) -> pd.DataFrame:
    """The table with these columns as whole numbers within their limits, and no word in any."""
    problems = []
    for column in frame.columns.drop("line"):
        values = frame[column]
        lowest, highest = limits.get(column, (0, np.inf))
        wrong = ~values.between(lowest, highest)
        wanted = "a number, 0 or more"
        if column in limits:
            wrong |= values != values.round()
            wanted = f"a whole number from {lowest:.0f} to {highest:.0f}"
        if wrong.any():
            first = wrong.idxmax()
            found = "a word" if np.isnan(values[first]) else f"{values[first]:g}"
            problems.append((frame["line"][first], f"'{column}' is {found}; it must be {wanted}"))
    if problems:
        line, problem = min(problems, key=lambda pair: pair[0])
        raise InputError(f"{where}, line {line}: in this {what}, {problem}.")
    return frame.astype(dict.fromkeys(limits, int))
