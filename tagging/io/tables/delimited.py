"""Split a text table into cells, finding its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tagging.errors import InputError
from tagging.io.tables import limits
from tagging.io.tables.decoding import Text
from tagging.io.tables.grid import Grid, matches
from tagging.io.tables.headers import Vocabulary

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_BLOCK_CHARACTERS = 400_000
#: So many lines of a quoted remark may happen to have as many separators as a row.
_MOST_ROWS_BY_CHANCE = 3


def split(text: Text, path: Path, vocabulary: Vocabulary) -> Grid:
    """The cells of a CSV, TSV or similar file."""
    content = text.content
    lines = max(content.count(b"\n"), content.count(b"\r"))
    limits.refuse_beyond(limits.LINES, lines, "lines", path)
    if b"\r\r\n" in content[:100_000]:
        content = content.replace(b"\r\r\n", b"\r\n")
    separator = _separator(content[:200_000].decode(errors="ignore"), vocabulary)
    limits.refuse_beyond(limits.CELLS, content.count(separator.encode()), "cells", path)
    form = f"text, {text.encoding}, separated by {_SEPARATORS[separator]}"
    grid = Grid(_blocks(content, separator, path), path, form, separator=separator)
    if text.warning:
        grid.warnings.append(text.warning)
        grid.code_page = text.encoding
    return grid


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _filled_lines(text: str) -> list[str]:
    return [line for line in re.split("[\r\n]+", text) if line.strip()]


def _separator(head: str, vocabulary: Vocabulary) -> str:
    """The separator that gives rows of one length under a header that we know."""
    if declared := re.match(r'(?i)"?sep=([\t;,|])', head):
        return declared[1]
    lines = _filled_lines(head)[:200]

    @cache
    def merit(separator: str) -> tuple[int, int]:
        """The most columns that a row names, and the most rows of one length."""
        rows = [next(_reader([line[:20_000]], separator)) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        regular = max(widths.values(), default=0)
        known = max((vocabulary.score(row) for row in rows[:100] if len(row) > 1), default=0)
        if known > 1 and separator != " ":
            return known, regular
        return 0, regular if widths.total() > len(lines) / 2 else 0

    best = max("\t;,|", key=merit)
    if any(merit(best)):
        return best
    # Titles and labels have spaces too, so spaces are the last resort.
    return " " if merit(" ")[1] > len(lines) / 2 else ","


def _blocks(content: bytes, separator: str, path: Path) -> Iterator[Any]:
    """Lines that need no unquoting are split all at once, and others by the csv module."""
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    cell = f'([^"{separator}]*|"[^"{separator}]*")'
    simple = rf"^{cell}([{separator}]{cell})*[\r\n]*$"
    done = width = 0
    while lines := stream.readlines(_BLOCK_CHARACTERS):
        limits.refuse_beyond(limits.LINE_LENGTH, max(map(len, lines)), "characters on a line", path)
        texts = pa.array(lines)
        quoted = '"' in "".join(lines)
        if separator != " " and (not quoted or matches(texts, simple).all()):
            bare = pc.replace_substring(texts, '"', "") if quoted else texts
            rows = pc.split_pattern(bare, separator)
            width = len(rows[-1])
        else:
            reader = _reader(chain(lines, stream), separator)
            rows = []
            try:
                while len(rows) < len(lines):
                    row = next(reader)
                    # A cell may hold line breaks. Empty rows then stand for its further lines.
                    further = reader.line_num - len(rows) - 1
                    if further and _swallows_rows(row, separator, width):
                        raise csv.Error
                    rows += [row] + [[]] * further
                    width = len(row) or width
            except csv.Error:
                raise InputError(
                    f'{path}, line {done + len(rows) + 1}: a cell opens with a quote (") that is '
                    "not closed. Remove the quote, or save the file again as CSV."
                ) from None
        yield rows
        done += len(rows)


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    """Whether a record of several lines is really several rows, run together by a stray quote."""
    whole = [line.count(separator) == width - 1 for line in _filled_lines(separator.join(row))]
    return width > 1 and len(whole) > 1 and (all(whole) or sum(whole) > _MOST_ROWS_BY_CHANCE)
