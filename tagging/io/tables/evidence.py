"""What a column's values show: whether they are dates or numbers, how full, how varied."""

from functools import cached_property

import numpy as np

from tagging.io.tables import dates
from tagging.io.tables.labels import YES_OR_NO, word_of
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.table import Table

_MOST = 0.8
_CODE = r"^(\pL+[- ]?\d{3,}\pL?|[\dA-F]{3}[. ]?[\dA-F]{7,12})$"


class Evidence:
    """The values of one column, read roughly."""

    def __init__(self, table: Table, place: int) -> None:
        self._table, self.cells = table, table.at(place)
        self.filled = self.cells.present()
        self._codes = np.flatnonzero(np.bincount(self.cells.codes[self.filled]))
        #: The number of different values.
        self.variety = len(self._codes)
        self.recurs = bool(self.variety < self.filled.sum())
        #: Whether most values are a single fish's, though some fish were seen more than once.
        self.distinct = bool(self.variety > 0.4 * self.filled.sum())

    def mostly(self, rows: np.ndarray) -> bool:
        """Whether something holds for most of the filled cells; not if there are none."""
        return bool(self.variety and rows[self.filled].mean() >= _MOST)

    @cached_property
    def texts(self) -> list[str]:
        """The first of the different values."""
        return list(self.cells.texts.take(self._codes[:40]).to_pylist())

    @cached_property
    def numbers(self) -> np.ndarray:
        return plain_numbers(self.cells)

    def between(self, least: float, most: float, *, whole: bool = False) -> bool:
        values = self.numbers
        return self.mostly((values >= least) & (values <= most) & ((values % 1 == 0) | (not whole)))

    @cached_property
    def yes(self) -> np.ndarray | None:
        """The rows that say yes, if the column says only yes and no."""
        if not 0 < self.variety <= 6 or any(word_of(text) not in YES_OR_NO for text in self.texts):
            return None
        return self.cells.spread(
            [YES_OR_NO.get(word_of(t)) == 1 for t in self.cells.texts.tolist()]
        )

    @cached_property
    def names_fish(self) -> bool:
        """Whether the values could be tag numbers: varied, with digits, and not measurements."""
        varied = self.variety > min(self.filled.sum() / 20, 50) and self.variety > 1
        coded = self.cells.matches(r"\d") & ~self.cells.matches(r"^-?\d+[.,]\d{0,3}[1-9]$")
        enough = len(np.unique(self.cells.codes[coded])) > 0.8 * self.variety
        small = self.filled.sum() > 9 and self.variety < 6 and self.between(0, 9)
        return bool(varied and enough and not small and self.yes is None)

    @cached_property
    def are_codes(self) -> bool:
        """Whether the values are like AB-1234, or like a transponder's code."""
        return self.variety > 4 and self.mostly(self.cells.matches(_CODE))

    def days(self, *, named: bool) -> np.ndarray | None:
        """The dates, if the column holds any. Plain numbers are dates only if `named` so."""
        if not dates.seem_dates(self.texts, numbers=named):
            return None
        return dates.roughly(self._table, self.cells)
