"""A table of named columns, which keeps the account of what became of its rows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Reading, ReadOptions
from tagging.io.tables.grid import Cells, Grid
from tagging.io.tables.headers import Heading, compact
from tagging.io.tables.phrases import listed, mapping, quoted
from tagging.io.tables.vocabulary import COMMISSIONS

Need = str | Sequence[str]


def essential(need: Sequence[Need]) -> set[str]:
    """The columns that are needed with no alternative."""
    return {item for item in need if isinstance(item, str)}


class Table:
    """The rows of a grid that hold data, under the header that names their columns."""

    def __init__(
        self,
        grid: Grid,
        rows: np.ndarray,
        header: list[str],
        header_line: int | None,
        headings: list[Heading],
        options: ReadOptions,
    ) -> None:
        self.grid, self.header, self.header_line, self.options = grid, header, header_line, options
        self.name = grid.name
        self.headings: dict[str, Heading] = {}
        for heading in headings:
            self.headings.setdefault(heading.name, heading)
        self._rivals = [h for h in headings if h is not self.headings[h.name]]
        spellings = {compact(text) for text in header}
        self.commission = next((k for k, v in COMMISSIONS.items() if len(v & spellings) > 1), None)
        self.notes: list[str] = []
        self.warnings: list[str] = list(grid.warnings)
        self.set_aside: list[pd.DataFrame] = []
        self.used: dict[int, str] = {}
        #: "release" or "recapture", for one half of a table that has a row for each event.
        self.event: str | None = None
        #: How many recaptures each row holds, once a table of fish has been read.
        self.recaptures: np.ndarray | None = None
        self._read_twins()
        self.choose_rows(rows)

    def _read_twins(self) -> None:
        """Of two columns headed Date, or Length, the second is the recapture's."""
        for twin in list(self._rivals):
            name, first = f"recapture_{twin.name}", self.headings[twin.name]
            if twin.name in ("date", "length") and twin.rank == first.rank and not self.has(name):
                self._rivals.remove(twin)
                self.headings[name] = replace(twin, name=name)
                self.warn(
                    f"two columns are headed {quoted(twin.text)}: column {first.place + 1} was "
                    f"read as the release's, and column {twin.place + 1} as the recapture's."
                )

    def choose_rows(self, rows: np.ndarray) -> None:
        self.rows = rows
        self.lines = self.grid.lines[rows].astype(np.int64)
        self.kept = np.ones(len(rows), bool)
        self._columns: dict[int, Cells] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *names: str) -> bool:
        """Whether the table has any of these columns."""
        return any(name in self.headings for name in names)

    def rename(self, **names: str) -> None:
        """Give general headers, such as 'date', the meaning that they have in this table."""
        for old, new in names.items():
            if self.has(old) and not self.has(new):
                self.headings[new] = replace(self.headings.pop(old), name=new)

    def at(self, place: int) -> Cells:
        if place not in self._columns:
            self._columns[place] = self.grid.column(place, self.rows)
        return self._columns[place]

    def peek(self, name: str) -> Cells:
        """A column's cells, without recording the column as read."""
        return self.at(self.headings[name].place)

    def cells(self, name: str) -> Cells:
        heading, cells = self.headings[name], self.peek(name)
        if heading.place not in self.used:
            self.used[heading.place] = name
            for rival in self._rivals:
                if (rival.name, rival.rank) == (heading.name, heading.rank):
                    other = self.at(rival.place)
                    if other.texts != cells.texts or (other.codes != cells.codes).any():
                        raise self.error(
                            f"two columns could be {name}: {quoted(heading.text)} (column "
                            f"{heading.place + 1}) and {quoted(rival.text)} (column "
                            f"{rival.place + 1}). Rename or remove one."
                        )
        return cells

    def title(self, name: str) -> str:
        """A column's header as the file has it, in quotes."""
        return quoted(self.headings[name].text or name)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def error(self, text: str, row: int | np.integer | None = None) -> InputError:
        if row is None:
            return InputError(f"{self.whole()}: {text}")
        (grid,) = self.sources(np.array([row]))
        return InputError(f"{grid.place}, line {self.grid.lines[self.rows[row]]}: {text}")

    def whole(self) -> str:
        """The table, as an error names it."""
        return self.grid.place

    def sources(self, rows: np.ndarray | None = None) -> list[Grid]:
        """The files or sheets of the table, or the one that each of some rows is in."""
        return [self.grid] * (1 if rows is None else len(rows))

    def refuse(self, wrong: np.ndarray, name: str, expected: str) -> None:
        """Stop at the first kept row where a column is wrong."""
        rows = np.flatnonzero(wrong & self.kept)
        if len(rows):
            text = self.peek(name).text(rows[0])
            raise self.error(
                f"{self.title(name)} is {quoted(text) if text else 'empty'}, but must be "
                f"{expected}.",
                rows[0],
            )

    def reject(self, wrong: np.ndarray, reason: str, *names: str, detail: object = "") -> None:
        """Set rows aside, quoting the named columns. A row is listed for its first fault only."""
        rows = np.flatnonzero(wrong & self.kept)
        if not len(rows):
            return
        self.kept[rows] = False
        parts = []
        for name in filter(self.has, names):
            cells = self.peek(name)
            texts = cells.texts.take(cells.codes[rows]).to_pandas().str.slice(0, 60)
            parts.append(f"{name} '" + texts + "'")
        if isinstance(detail, np.ndarray):
            parts.append("see line " + pd.Series(detail[rows]).astype(str))
        elif detail or not parts:
            parts.append(pd.Series([str(detail or reason)] * len(rows)))
        details = parts[0].str.cat(parts[1:], sep=", ") if parts[1:] else parts[0]
        frame = {
            "file": [grid.name for grid in self.sources(rows)],
            "line": self.grid.lines[self.rows[rows]].astype(np.int64),
            "reason": reason,
            "detail": details,
        }
        self.set_aside.append(pd.DataFrame(frame))

    def ignored(self) -> list[str]:
        return [text for place, text in enumerate(self.header) if text and place not in self.used]

    def require(self, needs: Iterable[Need], present: Iterable[str] | None = None) -> None:
        """Stop, naming all that is missing, unless there is a column for every need."""
        found = set(self.headings if present is None else present)
        choices = [[need] if isinstance(need, str) else list(need) for need in needs]
        missing = [names for names in choices if not found.intersection(names)]
        if not missing:
            return
        taken = {heading.place for heading in self.headings.values()}
        free = {compact(t): t for place, t in enumerate(self.header) if t and place not in taken}
        guesses = (
            (name, free[close])
            for name in missing[0]
            for close in get_close_matches(compact(name), free, n=1, cutoff=0.6)
        )
        first, example = next(guesses, (missing[0][0], "ITS HEADER"))
        raise self.error(
            f"no column for {', nor for '.join(' or '.join(names) for names in missing)}. "
            f"The header (line {self.header_line}) has: "
            f"{listed((quoted(text) for text in self.header if text), 30)}. Add the column, or "
            f"if it goes by another name say which: {mapping(first, example)}."
        )

    def warn_of_misspelling(self, names: Iterable[str]) -> None:
        """An optional column with a slip in its header would otherwise pass unnoticed."""
        absent = {compact(name): name for name in names if not self.has(name)}
        known = {heading.text for heading in [*self.headings.values(), *self._rivals]}
        for text in self.ignored():
            close = get_close_matches(compact(text), absent, n=1, cutoff=0.85)
            if close and text not in known:
                name = absent[close[0]]
                self.warn(
                    f"column {quoted(text)} was not read. If it is {name}, say so: "
                    f"{mapping(name, text)}."
                )

    def reading(self) -> Reading:
        form = self.grid.form + (f", with {self.commission} column names" * bool(self.commission))
        columns = tuple((self.header[place], name) for place, name in sorted(self.used.items()))
        return Reading(self.name, form, self.header_line, len(self), columns, tuple(self.ignored()))
