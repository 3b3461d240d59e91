"""Read as one table the fish that are kept on a sheet, or in a file, for each year."""

import re
from collections import defaultdict
from copy import copy

import numpy as np
import pandas as pd

from tagging.io.records.meanings import settle
from tagging.io.records.roles import IDENTITY, RECAPTURED, SHAPES, role_of
from tagging.io.tables import limits
from tagging.io.tables.grid import Cells, Grid
from tagging.io.tables.labels import row_codes
from tagging.io.tables.phrases import counted, listed
from tagging.io.tables.table import Table
from tagging.io.tables.words import compact

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
#: The share of its columns that a table must have in common with the longest.
_ALIKE = 0.6
#: A table with more than this share of its fish in the others is a version, and not a part.
_MOST_SHARED = 0.2
#: A column of tags tells the fish apart only if more than this share of the rows have one.
_LEAST_TAGGED = 0.1
#: The place of a column in a part that lacks it: beyond any row's end.
_ABSENT = limits.COLUMNS


class Stack(Table):
    """Tables with like headers, end to end. Its `lines` are text, such as '4 of sheet 2019'."""

    def __init__(self, parts: list[Table]) -> None:
        grids = [part.grid for part in parts]
        grid = Grid.end_to_end(grids)
        if len({each.path for each in grids}) == 1:
            titles = [f"sheet {each.sheet}" for each in grids]
            grid.name = f"{grid.path.name}, sheets {listed((each.sheet for each in grids), 4)}"
            place = str(grid.path.parent / grid.name)
        else:
            titles = [each.name for each in grids]
            grid.name = listed(titles, 4)
            place = f"{grid.path.parent} ({grid.name})"
        self.titles = pd.Series(titles)
        lengths = [len(each.lines) for each in grids]
        #: For each row of the grid, the part that it is from.
        self._parts = np.repeat(range(len(parts)), lengths)
        header: dict[object, str] = {}
        keyed = list(map(_columns, parts))
        rows = []
        for number, part in enumerate(parts):
            rows.append(part.rows + sum(lengths[:number]))
            for key, own in keyed[number].items():
                header.setdefault(key, part.header[own])
        #: For each column, its place in each part.
        self.places = np.array([[own.get(key, _ABSENT) for own in keyed] for key in header])
        super().__init__(
            grid, np.concatenate(rows), [*header.values()], parts[0].header_line, part.options
        )
        self.grids, self.place = grids, place
        self.kept = np.concatenate([part.kept for part in parts])
        sizes = []
        for title, part in zip(titles, parts, strict=True):
            self.notes += part.notes
            self.warnings += part.warnings
            self.set_aside += part.set_aside
            sizes.append(f"{title} ({counted(len(part), 'row')})")
        text = f"read as one table: {listed(sizes, 60)}."
        self.by_year = len({tuple(_YEAR.findall(_title(part))) for part in parts}) == len(parts)
        if self.by_year:
            self.note(text)
        else:
            self.warn(f"{text} Check that they are parts of one study, and not versions of it.")

    def choose_rows(self, rows: np.ndarray) -> None:
        super().choose_rows(rows)
        places = (" of " + self.titles).array[self.origins()]
        self.lines = (pd.Series(self.lines).astype(str) + places).to_numpy()

    def _column(self, place: int) -> Cells:
        return self.grid.column(self.places[place][self._parts], self.rows)

    def origins(self) -> np.ndarray:
        return self._parts[self.rows]


def stack(tables: list[Table]) -> list[Table]:
    """Put together the tables that have like headers, numbered names, and different fish."""
    series = defaultdict(list)
    for table in tables:
        name = re.sub(r"\d", "", compact(_title(table)))
        series[name if table and table.header else table].append(table)
    stacked: list[Table] = []
    for parts in series.values():
        longest = _columns(max(parts, key=len))
        alike = [part for part in parts if _overlap(_columns(part), longest) >= _ALIKE]
        if len(alike) > 1 and _holds_together(whole := Stack(alike)):
            stacked.append(whole)
            parts = [part for part in parts if part not in alike]
        stacked += map(settle, parts)
    return stacked


def _columns(table: Table) -> dict[object, int]:
    """Each column's place, by its meaning if its header is plain, and else by its header."""
    plain = {column.place: (column.name, column.unit) for column in table.headings.values()}
    found: dict[object, int] = {}
    for place, text in enumerate(table.header):
        key = plain.get(place, compact(text))
        if text:
            found[(key, len(found)) if key in found else key] = place
    return found


def _overlap(ours: dict, theirs: dict) -> float:
    return len(ours.keys() & theirs) / max(1, len(ours), len(theirs))


def _title(table: Table) -> str:
    return f"{table.grid.path.stem} {table.grid.sheet or ''}"


def _holds_together(whole: Stack) -> bool:
    """Whether the parts hold fish in the same units, and none repeats much of the others."""
    role = role_of(copy(settle(whole)))  # Asked of a copy, since the asking renames columns.
    if role not in SHAPES.values():
        return False
    tags = [name for name in whole.among(*IDENTITY) if whole.filled(name).mean() > _LEAST_TAGGED]
    tags = tags[:1]
    if not (tags or whole.by_year):
        return False  # Without tag numbers a corrected copy is hard to know.
    names = tags or list(whole.headings)
    if tags and (role == RECAPTURED or whole.has("date")):
        names = tags + whole.among("date", "recapture_date")  # A fish may be seen in several years.
    keys = [row_codes(whole.peek(name))[0] for name in names]
    parts = pd.Series(whole.origins())
    shared = (parts.groupby(keys).transform("nunique") > 1) & (keys[0] >= 0 if tags else True)
    for _, own in shared.groupby(parts):
        if own.all() or (own.sum() > 1 and own.mean() > _MOST_SHARED):
            return False
    for name, column in whole.headings.items():
        if lacking := list(whole.titles[whole.places[whole.parts(column.place)[0]] == _ABSENT]):
            if any(other.unit != column.unit for other in whole.offered(name)):
                return False
            whole.warn(f"{column} is not in {listed(lacking)}, and is empty there.")
    return True
