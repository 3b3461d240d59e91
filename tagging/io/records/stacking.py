"""Read as one table the fish that are kept on a sheet, or in a file, for each year."""

import re
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np
import pandas as pd

from tagging.io.records.meanings import settle
from tagging.io.records.roles import Role, role_of
from tagging.io.tables import limits
from tagging.io.tables.grid import Cells, Grid
from tagging.io.tables.headers import Heading
from tagging.io.tables.labels import row_codes
from tagging.io.tables.phrases import counted, listed
from tagging.io.tables.table import Table
from tagging.io.tables.words import compact

_OF_FISH = (Role.FISH, Role.FISH_RELEASED, Role.FISH_RECAPTURED)
_TAGS = ("tag_id", "recapture_tag", "fish_id")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
#: A table with more than this share of its fish in the others is a version, and not a part.
_MOST_SHARED = 0.2


class Stack(Table):
    """Tables with like headers, end to end. Its `lines` are text, such as '4 of sheet 2019'."""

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
        keys = [_columns(part) for part in parts]
        texts: dict[object, str] = {}
        for part, own in zip(parts, keys, strict=True):
            texts |= {key: part.header[place] for key, place in own.items() if key not in texts}
        #: For each column, its place in each part; beyond any row's end if the part lacks it.
        self._places = [[own.get(key, limits.COLUMNS) for own in keys] for key in texts]
        super().__init__(grid, rows, list(texts.values()), first.header_line, first.options)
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

    def _column(self, place: int) -> Cells:
        return self.grid.column(np.repeat(self._places[place], np.diff(self._starts)), self.rows)

    def gaps(self) -> Iterator[tuple[Heading, list[str]]]:
        """Each column with a meaning that some parts lack, and those parts."""
        for heading in self.headings.values():
            places = self._places[self.parts(heading.place)[0]]
            if limits.COLUMNS in places:
                pairs = zip(self._titles, places, strict=True)
                yield heading, [title for title, place in pairs if place == limits.COLUMNS]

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
    """Put together the tables that have like headers, numbered names, and different fish."""
    groups: dict[object, list[Table]] = {}
    for table in tables:
        series = re.sub(r"\d", "", compact(_title(table))) if len(table) and table.header else table
        groups.setdefault(series, []).append(table)
    stacked: list[Table] = []
    for parts in groups.values():
        alike = [part for part in parts if _overlap(part, max(parts, key=len)) >= 0.6]
        whole = _whole(alike) if len(alike) > 1 else None
        stacked += [whole] if whole else []
        stacked += [settle(part) for part in parts if not (whole and part in alike)]
    return stacked


def _whole(parts: list[Table]) -> Table | None:
    whole = Stack(parts)
    settle(whole)
    if not _different_fish(whole, parts):
        return None
    for heading, lacking in whole.gaps():
        if any(h.name == heading.name and h.unit != heading.unit for h in whole.candidates):
            return None
        whole.warn(f"{whole.title(heading.name)} is not in {listed(lacking)}, and is empty there.")
    return whole


def _columns(table: Table) -> dict[object, int]:
    """Each column's place, by its meaning if its header is plain, and else by its header."""
    plain = {h.place: (h.name, h.unit) for h in table.headings.values()}
    found: dict[object, int] = {}
    for place, text in enumerate(table.header):
        key = plain.get(place, compact(text))
        if text:
            found[(key, len(found)) if key in found else key] = place
    return found


def _overlap(one: Table, other: Table) -> float:
    ours, theirs = _columns(one).keys(), _columns(other).keys()
    return len(ours & theirs) / max(1, len(ours), len(theirs))


def _title(table: Table) -> str:
    return f"{table.grid.path.stem} {table.grid.sheet or ''}"


def _by_year(parts: Sequence[Table]) -> bool:
    return len({tuple(_YEAR.findall(_title(part))) for part in parts}) == len(parts)


def _role(table: Table) -> Role | None:
    """Asked of a copy, since the asking renames columns."""
    trial = copy(table)
    trial.headings = dict(table.headings)
    return role_of(trial)


def _different_fish(whole: Stack, parts: list[Table]) -> bool:
    """Whether these are tables of fish, of which none repeats much of the others."""
    role = _role(whole)
    if role not in _OF_FISH:
        return False
    tag = next((n for n in _TAGS if whole.has(n) and whole.peek(n).present().mean() > 0.1), None)
    if tag is None:
        # Without tag numbers a corrected copy is hard to know, so the names must differ in year.
        if not _by_year(parts):
            return False
        names = list(whole.headings)
    elif role is Role.FISH_RECAPTURED or whole.has("date"):
        # One fish may be seen in several years.
        names = [tag, *filter(whole.has, ("date", "recapture_date"))]
    else:
        names = [tag]
    keys = pd.DataFrame({name: row_codes(whole.peek(name))[0] for name in names})
    part = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
    seen = pd.Series(part).groupby([keys[name] for name in names])
    shared = seen.transform("min") != seen.transform("max")
    if tag is not None:
        shared &= keys[tag] >= 0
    counts = shared.groupby(part).agg(["sum", "mean"])
    copied = (counts["mean"] > _MOST_SHARED) & ((counts["sum"] > 1) | (counts["mean"] == 1))
    return not copied.any()
