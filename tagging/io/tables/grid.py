"""The cells of a text file or a sheet, as trimmed text, before any has a meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tagging.io.tables import limits
from tagging.io.tables.phrases import quoted
from tagging.io.tables.vocabulary import MISSING

_PADDING = " \t\r\n\x00\x1a\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Whether each text has the pattern, in any case."""
    return np.asarray(pc.match_substring_regex(texts, pattern, ignore_case=True))


@dataclass(frozen=True)
class Cells:
    """A column, as its distinct texts and each row's index among them.

    Parsing works on the distinct texts, which is what makes millions of rows quick.
    """

    texts: pa.Array
    codes: np.ndarray

    @classmethod
    def of(cls, texts: pa.Array) -> "Cells":
        encoded = texts.dictionary_encode()
        return cls(encoded.dictionary, encoded.indices.to_numpy())

    def text(self, row: int | np.integer) -> str:
        return self.texts[self.codes[row]].as_py()

    def first(self, rows: np.ndarray) -> str:
        """The first of some cells, in quotes."""
        return quoted(self.text(rows.argmax()))

    def some(self, rows: np.ndarray) -> "Cells":
        """Some of the rows, with only the texts that they use."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Cells(self.texts.take(used), codes)

    def rewritten(self, texts: pa.Array) -> "Cells":
        """The cells with another text for each distinct one. Some may now be the same."""
        fewer = Cells.of(texts)
        return Cells(fewer.texts, self.spread(fewer.codes))

    def spread(self, values: Any) -> np.ndarray:
        """One value for each distinct text, repeated to give one for each row."""
        return np.asarray(values)[self.codes]

    def map(self, function: Callable) -> np.ndarray:
        """What a function makes of each row's text. It is called once for each different text."""
        return self.spread([function(text) for text in self.texts.tolist()])

    def uses(self) -> np.ndarray:
        """For each row, the number of rows that have its text."""
        return self.spread(np.bincount(self.codes))

    def repeats(self, other: "Cells") -> bool:
        """Whether each cell is empty or the same as that of another column."""
        same = pc.equal(self.texts.take(self.codes), other.texts.take(other.codes))
        return np.asarray(same)[self.present()].all()

    def matches(self, pattern: str) -> np.ndarray:
        return self.spread(matches(self.texts, pattern))

    @cached_property
    def wordy(self) -> "Cells":
        """The cells with every plain number, such as 4711 or EE4711, made 1.

        A search for words need not then go through millions of different tags.
        """
        return self.rewritten(pc.if_else(matches(self.texts, r"^[a-z\d]+\d$"), "1", self.texts))

    def present(self) -> np.ndarray:
        """The rows that hold something other than a blank, NA, Unk or the like."""
        return ~self.spread(self._missing)

    @cached_property
    def _missing(self) -> np.ndarray:
        return np.asarray(pc.is_in(pc.ascii_lower(self.texts), pa.array(MISSING)))


@dataclass(eq=False)
class Grid:
    """Rows of any length, one for each line of a file or a sheet."""

    #: The rows in a few parts, each a list of lists of text.
    blocks: Iterable[Any]
    path: Path
    form: str
    sheet: str | None = None
    separator: str | None = None
    warnings: list[str] = field(default_factory=list)
    #: The encoding of a text file, if it had to be guessed.
    code_page: str | None = None
    #: A workbook's error cells and formulas without values, and where its days count from.
    flaws: Sequence[Any] = ()
    from_1904: bool = False

    def __post_init__(self) -> None:
        sheet = "" if self.sheet is None else f", sheet {self.sheet}"
        self.name = self.path.name + sheet
        #: The path and the sheet, as an error names them.
        self.place = f"{self.path}{sheet}"
        rows = pa.chunked_array(self.blocks, pa.list_(pa.string())).combine_chunks()
        self._rows = pa.ListArray.from_arrays(rows.offsets, pc.utf8_trim(rows.values, _PADDING))
        self._starts = rows.offsets.to_numpy()
        self.blocks = rows = ()  # The untrimmed cells would double the memory.
        #: Each row's number in an editor or a spreadsheet, and what messages call it: the same,
        #: or its index in a DataFrame.
        self.lines = self.labels = np.arange(1, len(self._starts))
        #: For each row: its cells, those that are not blank, and the place of the first such.
        self.widths = np.diff(self._starts)
        limits.refuse_beyond(limits.COLUMNS, self.widths.max(initial=0), "columns", self.path)
        full = np.flatnonzero(np.append(pc.binary_length(self._rows.values), True))
        first_full = np.searchsorted(full, self._starts)
        self.filled = np.diff(first_full)
        self.leading = np.where(self.filled, (full[first_full] - self._starts)[:-1], 0)

    @staticmethod
    def end_to_end(grids: Sequence["Grid"]) -> "Grid":
        """The rows of several grids, each with the line number that it has in its own."""
        whole = replace(grids[0], blocks=[grid._rows for grid in grids], warnings=[])
        whole.form = " or ".join(dict.fromkeys(grid.form for grid in grids))
        if len({grid.separator for grid in grids}) > 1:
            whole.separator = None
        whole.lines = np.concatenate([grid.lines for grid in grids])
        whole.labels = np.concatenate([grid.labels for grid in grids])
        return whole

    def row(self, index: int) -> list[str]:
        return self._rows[index].as_py()

    def column(self, place: int | np.ndarray, rows: np.ndarray) -> Cells:
        """The cells of some rows, at one place or at a place given for every row."""
        places = np.broadcast_to(place, self.lines.shape)[rows]
        cells = pa.array(self._starts[rows] + places, mask=places >= self.widths[rows])
        return Cells.of(self._rows.values.take(cells).fill_null(""))
