"""Read as one table the fish that are kept on a sheet, or in a file, for each year."""

import re
from collections.abc import Sequence
from copy import copy

import numpy as np
import pandas as pd

from tagging.io.records.roles import Role, role_of
from tagging.io.tables.grid import Grid
from tagging.io.tables.headers import compact
from tagging.io.tables.labels import tag_codes
from tagging.io.tables.phrases import counted, listed
from tagging.io.tables.table import Table

_OF_FISH = (Role.FISH, Role.FISH_RELEASED, Role.FISH_RECAPTURED)
_TAGS = ("tag_id", "recapture_tag", "fish_id")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
#: A table with more than this share of its fish in the others is a version, and not a part.
_MOST_SHARED = 0.2


class Stack(Table):
    """Tables with one header, end to end. Its `lines` are text, such as '4 of sheet 2019'."""

    def __init__(self, parts: Sequence[Table]) -> None:
        first = parts[0]
        self._grids = [part.grid for part in parts]
        self._starts = np.cumsum([0, *(len(grid.lines) for grid in self._grids)])
        grid = Grid.end_to_end(self._grids)
        one_file = len({each.path for each in self._grids}) == 1
        self._titles = [f"sheet {g.sheet}" if one_file else g.name for g in self._grids]
        grid.name = listed(self._titles, 4)
        if one_file:
            grid.name = f"{grid.path.name}, sheets {listed((g.sheet for g in self._grids), 4)}"
        rows = np.concatenate([p.rows + n for p, n in zip(parts, self._starts, strict=False)])
        super().__init__(grid, rows, first.header, first.header_line, [], first.options)
        self.headings, self._rivals = dict(first.headings), first._rivals
        self.kept = np.concatenate([part.kept for part in parts])
        for part in parts:
            self.notes += part.notes
            self.warnings += part.warnings
            self.set_aside += part.set_aside
        sizes = (
            f"{t} ({counted(len(p), 'row')})" for t, p in zip(self._titles, parts, strict=True)
        )
        text = f"read as one table: {listed(sizes, 60)}."
        if _by_year(parts):
            self.note(text)
        else:
            self.warn(f"{text} Check that they are parts of one study, and not versions of it.")

    def choose_rows(self, rows: np.ndarray) -> None:
        super().choose_rows(rows)
        titles = pd.Series([f" of {title}" for title in self._titles])
        self.lines = (
            pd.Series(self.lines).astype(str) + titles.array[self._parts(rows)]
        ).to_numpy()

    def _parts(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, rows, side="right") - 1

    def sources(self, rows: np.ndarray | None = None) -> list[Grid]:
        if rows is None:
            return self._grids
        return [self._grids[part] for part in self._parts(self.rows[rows])]

    def whole(self) -> str:
        path = self.grid.path
        one_file = all(grid.path == path for grid in self._grids)
        return str(path.parent / self.name) if one_file else f"{path.parent} ({self.name})"


def stack(tables: list[Table]) -> list[Table]:
    """Put together the tables that have one header, numbered names, and different fish."""
    groups: dict[object, list[Table]] = {}
    for table in tables:
        groups.setdefault(_series(table), []).append(table)
    stacked: list[Table] = []
    for parts in groups.values():
        stacked += [Stack(parts)] if len(parts) > 1 and _different_fish(parts) else parts
    return stacked


def _title(table: Table) -> str:
    return f"{table.grid.path.stem} {table.grid.sheet or ''}"


def _by_year(parts: Sequence[Table]) -> bool:
    return len({tuple(_YEAR.findall(_title(part))) for part in parts}) == len(parts)


def _role(table: Table) -> Role | None:
    """Asked of a copy, since the asking renames columns."""
    trial = copy(table)
    trial.headings = dict(table.headings)
    return role_of(trial)


def _series(table: Table) -> object:
    """What the parts of one table have in common."""
    if not len(table) or not table.header:
        return table
    name = re.sub(r"\d", "", compact(_title(table)))
    header = tuple((place, compact(text)) for place, text in enumerate(table.header) if text)
    return name, header, tuple((h.name, h.place, h.unit) for h in table.headings.values())


def _different_fish(parts: list[Table]) -> bool:
    """Whether these are tables of fish, of which none repeats much of the others."""
    roles = {_role(part) for part in parts}
    if len(roles) > 1 or not roles.issubset(_OF_FISH):
        return False
    first = parts[0]
    tag = next((n for n in _TAGS if first.has(n) and all(_filled(p, n) for p in parts)), None)
    if tag is None:
        # Without tag numbers a corrected copy is hard to know, so the names must differ in year.
        if not _by_year(parts):
            return False
        names = list(first.headings)
    elif Role.FISH_RECAPTURED in roles or (first.has("date") and first.has("event", "recovered")):
        # One fish may be seen in several years.
        names = [tag, *filter(first.has, ("date", "recapture_date"))]
    else:
        names = [tag]
    keys = pd.DataFrame({name: _codes(parts, name) for name in names})
    part = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
    seen = pd.Series(part).groupby([keys[name] for name in names])
    shared = seen.transform("min") != seen.transform("max")
    if tag is not None:
        shared &= keys[tag] >= 0
    counts = shared.groupby(part).agg(["sum", "mean"])
    copied = (counts["mean"] > _MOST_SHARED) & ((counts["sum"] > 1) | (counts["mean"] == 1))
    return not copied.any()


def _filled(table: Table, name: str) -> bool:
    return bool(table.peek(name).present().mean() > 0.5)


def _codes(parts: list[Table], name: str) -> np.ndarray:
    """A number that equal cells share, across the parts; -1 for an empty cell."""
    columns = [part.peek(name) for part in parts]
    codes = tag_codes(*(cells.texts.to_pandas() for cells in columns))
    return np.concatenate(
        [np.where(c.present(), c.spread(n), -1) for c, n in zip(columns, codes, strict=True)]
    )
