"""A table of named columns, which keeps the account of what became of its rows."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Container, Iterable, Sequence
from copy import copy
from dataclasses import replace
from difflib import get_close_matches
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tagging.errors import InputError
from tagging.io.dataset import Doubt, ReadOptions
from tagging.io.tables.grid import Cells, Grid
from tagging.io.tables.headers import Heading, Vocabulary
from tagging.io.tables.phrases import confirming, listed, on_lines, quoted, setting
from tagging.io.tables.vocabulary import COMMISSIONS
from tagging.io.tables.words import compact

if TYPE_CHECKING:
    from tagging.io.tables.evidence import Column

#: A column that an analysis must have, or several of which any will do.
Need = str | Sequence[str]
Needs = Sequence[Need]
#: A column's values, and whether each row's cell could not be read.
Parsed = tuple[np.ndarray, np.ndarray]
_SAMPLE = 5_000
#: Of two such columns the first is read, and the other is kept beside it.
_FIRST_WILL_DO = ("condition", "recapture_area")


def alternatives(need: Needs, known: Container[str] | None = None) -> list[list[str]]:
    """For each need, the columns that would meet it; only those that are `known`, if any are."""
    choices = ([item] if isinstance(item, str) else item for item in need)
    found = ([name for name in names if known is None or name in known] for names in choices)
    return list(filter(None, found))


class Table:
    """The rows of a grid that hold data, under the header that names their columns."""

    def __init__(
        self,
        grid: Grid,
        rows: np.ndarray,
        header: list[str],
        header_line: int | None,
        options: ReadOptions,
    ) -> None:
        self.grid = grid
        self.header = header
        self.header_line = header_line
        self.options = options
        self.name = grid.name
        #: The table as an error names it, and the files or sheets that its rows are from.
        self.place = grid.place
        self.grids = [grid]
        vocabulary = Vocabulary(options.mapping)
        #: Our names, and the places in the header, that the user wants left unread.
        self.unread, self.unread_places = vocabulary.unread(header)
        #: Every column that a header may name, best first; `headings` has those that are settled.
        self.candidates = [
            self._with_values(heading)
            for heading in vocabulary.headings(header)
            if heading.place not in self.unread_places
        ]
        self.headings: dict[str, Column] = {}
        for heading in self.candidates:
            if not heading.guessed:
                self.adopt(heading)
        #: Columns made from several others: their places, and what makes one text of theirs.
        self.derived: dict[int, tuple[list[int], Callable[..., str]]] = {}
        #: The headings before the table's role renamed any, and the shape that it was read in.
        self.settled: dict[str, Column] = {}
        self.shape: str | None = None
        #: What the table holds, as one of ``records.roles.ROLES``, once that is known.
        self.role = ""
        #: The entries of a column of events that mean a release, and a recapture.
        self.codes: dict[str, list[str]] = {}
        #: What was found or assumed, where the file does not say.
        self.date_orders: set[str] = set()
        self.decimal_marks: set[str] = set()
        self.assumed: list[str] = []
        self.doubts: list[Doubt] = []
        #: The columns of numbered recapture dates, from the first to the last.
        self.later_recaptures: list[Column] = []
        spellings = set(map(compact, header))
        self.commission = next((k for k, v in COMMISSIONS.items() if len(v & spellings) > 1), None)
        self.notes: list[str] = []
        self.warnings = list(grid.warnings)
        self.set_aside: list[pd.DataFrame] = []
        #: How many of those have a note or a warning of their own.
        self.explained = 0
        self.used: dict[int, str] = {}
        #: The names under which the columns with no role are kept.
        self.others: dict[int, str] = {}
        #: "release" or "recapture", for one half of a table that has a row for each event.
        self.event: str | None = None
        self.choose_rows(rows)

    def choose_rows(self, rows: np.ndarray) -> None:
        self.rows = rows
        self.lines = self._numbers = self.grid.labels[rows].astype(np.int64)
        self.kept = np.ones(len(rows), bool)
        #: How many recaptures each row holds, once a table of fish has been read.
        self.recaptures = np.zeros(len(rows))
        self._columns: dict[int, Cells] = {}
        self._sample: Table | None = None

    def repeat_rows(self, chosen: np.ndarray) -> None:
        """Keep some rows, in order and perhaps more than once, with what is known of them."""
        kept = self.kept[chosen]
        self.choose_rows(self.rows[chosen])
        self.kept = kept

    def sample(self) -> Table:
        """Enough of the rows to tell what the columns hold."""
        if len(self) > _SAMPLE and self._sample is None:
            rows = np.random.default_rng(0).choice(self.rows, _SAMPLE, replace=False)
            self._sample = copy(self)
            self._sample.choose_rows(np.sort(rows))
        return self._sample or self

    def _with_values(self, heading: Heading) -> Column:
        from tagging.io.tables.evidence import Column

        # A full reference back to the table would keep a large file in memory after reading.
        return Column(**vars(heading), table=weakref.proxy(self))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Column:
        return self.headings[name]

    def among(self, *names: str) -> list[str]:
        """Those of these columns that the table has."""
        return list(filter(self.has, names))

    def held(self, *names: str) -> list[Column]:
        """As `among`, but the columns and not their names."""
        return [self[name] for name in self.among(*names)]

    def has(self, *names: str) -> bool:
        """Whether the table has any of these columns."""
        return not self.headings.keys().isdisjoint(names)

    def has_times_or_releases(self) -> bool:
        """Whether a column has dates, times at liberty or numbers released. Histories have none."""
        return any(name.endswith(("date", "liberty", "released")) for name in self.headings)

    def has_all(self, *names: str) -> bool:
        return all(map(self.has, names))

    def adopt(self, column: Column, name: str | None = None, *, guessed: bool = False) -> None:
        """Read a column under its own name or another, unless some column has that already."""
        name = name or column.name
        if self.headings.get(name, column).place != column.place:
            return
        self._vacate(column)
        if name in self.unread or (name == "fish_id" and "tag_id" in self.unread):
            self.unread_places.add(column.place)
            return
        if guessed and not column.mapped:
            column = replace(column.taken_as(name), unit=column.unit)
        self.headings[name] = replace(column, name=name)

    def drop(self, *columns: Column | None) -> None:
        """Take back what some columns were thought to be."""
        for column in filter(None, columns):
            self._vacate(column)
            self.candidates = [each for each in self.candidates if each.place != column.place]

    def _vacate(self, column: Column) -> None:
        self.headings = {k: h for k, h in self.headings.items() if h.place != column.place}

    def forget(self, *names: str) -> None:
        """Leave unread the columns that have these names."""
        self.headings = {k: h for k, h in self.headings.items() if k not in names}

    def rename(self, **names: str) -> None:
        """Give general headers, such as 'date', the meaning that they have in this table."""
        for old, new in names.items():
            if self.has(old):
                self.adopt(self[old], new)

    def taken(self) -> set[int]:
        """The places of the columns that have a meaning, or that the user wants left unread."""
        return {h.place for h in self.headings.values()} | self.unread_places

    def columns(self, but: Container[int] = ()) -> list[Column]:
        """The file's columns, `but` those at some places, as yet with no name of ours."""
        return [
            self._with_values(Heading.guess("", text, place))
            for place, text in enumerate(self.header)
            if place not in but
        ]

    def free(self) -> list[Column]:
        """The columns that have no meaning yet."""
        return self.columns(but=self.parts(*self.taken()))

    def besides(self, *places: int) -> list[Column]:
        """The columns that have a header, and have no part in those at these places."""
        return [column for column in self.columns(but=self.parts(*places)) if column.text]

    def offered(self, *names: str | None) -> list[Column]:
        """The columns whose headers might mean one of these, best first."""
        return [column for column in self.candidates if column.name in names]

    def guesses(self, *names: str | None) -> list[Column]:
        """Those of them that are not yet settled."""
        return [column for column in self.offered(*names) if column.place not in self.taken()]

    def derive(
        self, column: Column, parts: Iterable[Column], combine: Callable[..., str]
    ) -> Column:
        """A column like another, whose cells are made from those of several."""
        place = -1 - len(self.derived)
        self.derived[place] = ([part.place for part in parts], combine)
        return replace(column, place=place)

    def parts(self, *places: int) -> list[int]:
        """The file's own columns that make up some columns."""
        return [
            own
            for place in places
            for own in (self.parts(*self.derived[place][0]) if place < 0 else [place])
        ]

    def label(self, place: int) -> str:
        return ", ".join(self.header[part] for part in self.parts(place))

    def address(self, place: int) -> str:
        """A column's header as a setting names it: 'Area (2)' is the second that is headed Area."""
        place = self.parts(place)[0]
        text = self.header[place]
        number = self.header[: place + 1].count(text)
        return text if text and self.header.count(text) == 1 else f"{text} ({number})".strip()

    def at(self, place: int) -> Cells:
        if place not in self._columns:
            self._columns[place] = self._derived(place) if place < 0 else self._column(place)
        return self._columns[place]

    def _column(self, place: int) -> Cells:
        return self.grid.column(place, self.rows)

    def _derived(self, place: int) -> Cells:
        places, combine = self.derived[place]
        columns, codes = [self.at(part) for part in places], np.zeros(len(self), np.int64)
        for cells in columns:
            codes = pd.factorize(codes * len(cells.texts) + cells.codes)[0]
        first = np.unique(codes, return_index=True)[1]
        texts = [np.where(c.present()[first], c.texts.take(c.codes[first]), "") for c in columns]
        combined = pa.array(map(combine, *texts), pa.string())
        return Cells(combined, codes).rewritten(combined)

    def peek(self, name: str) -> Cells:
        """A column's cells, without recording the column as read."""
        return self.at(self[name].place)

    def filled(self, *names: str) -> np.ndarray:
        """The rows with a value in any of these columns, of which the table may lack some."""
        return np.any([self.peek(name).present() for name in self.among(*names)], axis=0)

    def matches(self, pattern: str, *names: str) -> np.ndarray:
        """As `filled`, for the rows that have a pattern."""
        return np.any([self.peek(name).matches(pattern) for name in self.among(*names)], axis=0)

    def days(self, name: str) -> np.ndarray:
        """A column's dates, read roughly."""
        from tagging.io.tables.dates import roughly

        return roughly(self, self.peek(name))

    def cells(self, name: str) -> Cells:
        """A column's cells. Stops if a column with other values has an equal claim to the name."""
        column, cells = self[name], self.peek(name)
        if column.place in self.used:
            return cells
        if column.refusal:
            raise self.error(column.refusal)
        self.used[column.place] = name
        own = [each.name for each in self.candidates if each.place == column.place]
        if name not in _FIRST_WILL_DO and not column.guessed:
            for rival in self.guesses(*own):
                if rival.rank == column.rank and not self.at(rival.place).repeats(cells):
                    raise self.error(self.either(name, column, rival))
        return cells

    def either(self, name: str, *columns: Column) -> str:
        """Why two columns cannot be chosen between, and the settings that choose."""
        settings = " or ".join(self.setting(name, self.address(each.place)) for each in columns)
        both = " and ".join(f"{each} (column {self.parts(each.place)[0] + 1})" for each in columns)
        return f"two columns could be {name}: {both}. Say which: {settings}."

    def setting(self, name: str, header: str = "ignore") -> str:
        """The setting that maps or ignores one column, with the user's other mappings."""
        return setting(self.options, {name: header})

    def leave(self, name: str) -> str:
        """The setting that leaves a column unread."""
        return self.setting(self[name].text)

    def where(self, rows: np.ndarray) -> str:
        return on_lines(self.lines[rows])

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def warn(self, text: str, about: str | None = None) -> None:
        """With a topic, the warning also lowers the status of the estimates that rest on that."""
        if about in self.options.confirmed:
            return self.note(f"{text} (Confirmed as right.)")
        text = f"{self.name}: {text}"
        if about:
            text += f" {confirming(self.options, about)}"
            self.doubts.append(Doubt(about, text))
        self.warnings.append(text)

    def note_at(self, rows: np.ndarray, text: str, advice: str = "") -> None:
        """A note that names the lines of some rows, if there are any."""
        if len(self.lines[rows]):
            self.note(f"{text} ({self.where(rows)}). {advice}".strip())

    def warn_at(self, rows: np.ndarray, text: str, advice: str = "") -> None:
        """As `note_at`, for a warning."""
        if len(self.lines[rows]):
            self.warn(f"{text} ({self.where(rows)}). {advice}".strip())

    def warn_of_guess(
        self, name: str, column: Column, reason: str, about: str | None = None
    ) -> None:
        self.warn(
            f"{column} was taken as {name}, only because {reason}. Give "
            f"{self.setting(name, column.text)} if that is right, or {self.setting(column.text)} "
            "if not.",
            about,
        )

    def error(self, text: str, row: int | np.integer | None = None) -> InputError:
        if row is None:
            return InputError(f"{self.place}: {text}")
        grid = self.grids[self.origins()[row]]
        return InputError(f"{grid.place}, line {self._numbers[row]}: {text}")

    def origins(self) -> np.ndarray:
        """For each row, which of the `grids` it is from."""
        return np.zeros_like(self.rows)

    def refuse(self, wrong: np.ndarray, name: str, expected: str) -> None:
        """Stop at the first kept row where a column is wrong."""
        for row in np.flatnonzero(wrong & self.kept):
            text = self.peek(name).text(row)
            raise self.error(
                f"{self[name]} is {quoted(text) if text else 'empty'}, but must be {expected}.", row
            )

    def reject(
        self, wrong: np.ndarray, reason: str, *names: str, detail: str = "", see: Any = None
    ) -> None:
        """Set rows aside. A row is listed for its first fault only.

        The list quotes the named columns and any line to `see`, or else gives the `detail`.
        """
        rows = np.flatnonzero(wrong & self.kept)
        if not len(rows):
            return
        self.kept[rows] = False
        parts = []
        for name in self.among(*names):
            cells = self.peek(name)
            parts.append(
                f"{name} '" + cells.texts.take(cells.codes[rows]).to_pandas().str[:60] + "'"
            )
        if see is not None:
            unit = "row" if self.grid.form == "DataFrame" else "line"
            parts.append(f"see {unit} " + pd.Series(see[rows]).astype(str))
        frame = {
            "file": np.take([grid.name for grid in self.grids], self.origins()[rows]),
            "line": self._numbers[rows],
            "reason": reason,
            "detail": reduce(lambda text, part: text + ", " + part, parts or [detail or reason]),
        }
        self.set_aside.append(pd.DataFrame(frame))

    def spelt(self, most: int = 12) -> str:
        """The header, as a message quotes it."""
        return listed(map(quoted, filter(None, self.header)), most)

    def require(self, needs: Needs, present: Iterable[str] | None = None) -> None:
        """Stop, naming all that is missing, unless there is a column for every need."""
        found = set(self.headings if present is None else present)
        missing = [*dict.fromkeys(tuple(n) for n in alternatives(needs) if found.isdisjoint(n))]
        if not missing:
            return
        free = {compact(each.text): each.text for each in self.besides(*self.taken())}
        guesses = (
            (name, free[close])
            for name in missing[0]
            for close in get_close_matches(compact(name), free, n=1, cutoff=0.6)
        )
        first, example = next(guesses, (missing[0][0], "ITS HEADER"))
        raise self.error(
            f"no column for {', nor for '.join(' or '.join(names) for names in missing)}. "
            f"The header (line {self.header_line}) has: "
            f"{self.spelt(30)}. Add the column, or "
            f"if it goes by another name say which: {self.setting(first, example)}."
        )

    def warn_of_misspelling(self, names: Iterable[str]) -> None:
        """An optional column with a slip in its header would otherwise pass unnoticed."""
        absent = {compact(name): name for name in names if not self.has(name)}
        known = {column.text for column in [*self.headings.values(), *self.candidates]}
        for column in self.besides(*self.used):
            for close in get_close_matches(compact(column.text), absent, n=1, cutoff=0.85):
                if column.text not in known and not self.options.saved:
                    self.warn(
                        f"column {column} was not read. If it is {absent[close]}, say so: "
                        f"{self.setting(absent[close], column.text)}."
                    )
