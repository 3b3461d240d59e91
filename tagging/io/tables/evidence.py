"""What a column's values show: whether they are dates or numbers, how full, how varied."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagging.io.tables import dates
from tagging.io.tables.grid import Cells
from tagging.io.tables.headers import Heading
from tagging.io.tables.labels import YES_OR_NO, event_of, word_of
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.phrases import quoted
from tagging.io.tables.table import Table

#: The shares of rows or values that count as most of them, and as nearly all.
MOST = 0.8
NEARLY_ALL = 0.9
#: The most different entries in a column that says whether a row is a release or a recapture.
MOST_EVENT_CODES = 12
#: The fewest different values that can be taken for tag codes, and for fishes' lengths.
FEWEST_CODES = 5
FEWEST_LENGTHS = 6
_MOST_FLAG_SPELLINGS = 6
_LEAST_DISTINCT_SHARE = 0.4
#: Single digits in more rows than this, with fewer values than that, are a score and no tag.
_FEW_ROWS = 9
_FEWEST_DIGIT_TAGS = 6
_CODE = r"^(\pL+[- ]?\d{3,}\pL?|[\dA-F]{3}[. ]?[\dA-F]{7,12})$"


class Evidence:
    """The values of one column, read roughly."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    @cached_property
    def filled(self) -> np.ndarray:
        return self.cells.present()

    @cached_property
    def count(self) -> int:
        """The number of filled cells."""
        return self.filled.sum()

    @cached_property
    def _codes(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.cells.codes[self.filled]))

    @property
    def variety(self) -> int:
        """The number of different values."""
        return len(self._codes)

    @property
    def recurs(self) -> bool:
        return self.variety < self.count

    @property
    def distinct(self) -> bool:
        """Whether most values are a single fish's, though some fish were seen more than once."""
        return self.variety > _LEAST_DISTINCT_SHARE * self.count

    def _mostly(self, rows: np.ndarray) -> bool:
        """Whether something holds for most of the filled cells; not if there are none."""
        return bool(self.variety and rows[self.filled].mean() >= MOST)

    def like(self, pattern: str) -> bool:
        """Whether most values match a pattern."""
        return self._mostly(self.cells.matches(pattern))

    @cached_property
    def texts(self) -> list[str]:
        """The first of the different values."""
        return self.cells.texts.take(self._codes[:40]).to_pylist()

    @cached_property
    def numbers(self) -> np.ndarray:
        return plain_numbers(self.cells)

    def within(self, least: float = 0, most: float = np.inf, *, whole: bool = False) -> bool:
        """Whether most values are numbers in a range."""
        values = self.numbers
        inside = (values >= least) & (values <= most)
        return self._mostly(inside & ((values % 1 == 0) | (not whole)))

    @property
    def has_fractions(self) -> bool:
        return any(self.numbers % 1 > 0)

    @property
    def steps_of_one(self) -> np.ndarray:
        """Whether each value is one more than the last, as in a column that numbers the rows."""
        return np.diff(self.numbers) == 1

    @cached_property
    def is_flag(self) -> bool:
        """Whether the column says only yes and no."""
        few = 0 < self.variety <= _MOST_FLAG_SPELLINGS
        return few and all(word_of(text) in YES_OR_NO for text in self.texts)

    @cached_property
    def names_fish(self) -> bool:
        """Whether the values could be tag numbers: varied, with digits, and not measurements."""
        varied = self.variety > np.clip(self.count / 20, 1, 50)
        coded = self.cells.matches(r"\d") & ~self.cells.matches(r"^-?\d+[.,]\d{0,3}[1-9]$")
        enough = len(np.unique(self.cells.codes[coded])) > MOST * self.variety
        small = self.count > _FEW_ROWS and self.variety < _FEWEST_DIGIT_TAGS and self.within(0, 9)
        return varied and enough and not small and not self.is_flag

    @cached_property
    def are_codes(self) -> bool:
        """Whether the values are like AB-1234, or like a transponder's code."""
        return self.variety >= FEWEST_CODES and self.like(_CODE)

    def share_repeated(self, days: Cells) -> float:
        """The share of the values that an earlier row of the same day has too."""
        pairs = pd.DataFrame({"value": self.cells.codes, "day": days.codes})
        return pairs[self.filled].duplicated().mean()

    def events(self, *, flag: bool) -> np.ndarray:
        """1 where a cell says recaptured and 0 released; with `flag`, yes and no say so too."""
        return self.cells.map(lambda text: event_of(text, flag=flag))

    def are_dates(self, *, named: bool) -> bool:
        """Plain numbers are dates only if the column is `named` as one."""
        return dates.seem_dates(self.texts, numbers=named)


@dataclass(frozen=True)
class Column(Heading, Evidence):
    """A column as the reader weighs it: its header, and its values in a sample of the rows."""

    table: Table = field(kw_only=True, compare=False)
    #: Why the column must not be read, if it comes to that.
    refusal: str = ""

    def __str__(self) -> str:
        """The header as the file has it, in quotes."""
        return quoted(self.table.label(self.place) or self.name)

    def says(self, *meanings: str) -> list[str]:
        """The header's words that have any of these meanings."""
        return self.words.of(*meanings)

    @property
    def number(self) -> int:
        """The number in the header, as in Date2; 0 if there is none."""
        return self.words.number or 0

    @cached_property
    def cells(self) -> Cells:  # type: ignore[override]
        return self.table.sample().at(self.place)

    @cached_property
    def days(self) -> pd.Series:
        """The dates, roughly; none if the column does not hold dates."""
        days = pd.Series(dates.roughly(self.table, self.cells))
        return days.where(days.notna() & self.are_dates(named=True))

    @property
    def dated(self) -> int:
        """The number of rows with a date."""
        return self.days.count()

    def taken_as(self, name: str) -> "Column":
        """The column under a name that its values suggest, and not its header."""
        return replace(self, **vars(Heading.guess(name, self.text, self.place)))
