"""A whole reading as parameters: writing it, and reading a table by it with no guess.

The reading is held in the parameter ``columns``, so that every analysis takes it. The names here
are stored in users' files, and must not change.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tagging.errors import nearest
from tagging.io.dataset import ReadOptions
from tagging.io.records import combining
from tagging.io.records.events import CODES
from tagging.io.records.roles import SHAPES
from tagging.io.tables import dates
from tagging.io.tables.evidence import Column
from tagging.io.tables.headers import Heading, Vocabulary, places_of
from tagging.io.tables.table import Table
from tagging.io.tables.vocabulary import NAMES
from tagging.parameters import Choice, Columns, Text

#: The ways of making one column from several, and how many each takes.
_JOINS: dict[str, tuple[Callable[..., str], Sequence[int]]] = {
    "date_parts": (dates.from_parts, (2, 3)),
    "year_and_month": (combining.mid_month, (2,)),
    "day_and_year": (combining.with_year, (2,)),
    "first_filled": (combining.first_filled, range(1, 1_000)),
    "side_by_side": (combining.side_by_side, (2,)),
}
_SHAPE = Choice(*SHAPES, "captures", "totals", "unused")


def _key(table: Table) -> str:
    return table.grid.sheet or table.grid.path.name


def apply(table: Table) -> None:
    """Give a table the shape and the roles of its saved reading, and no others."""
    columns = table.options.columns or {}
    if "tables" in columns:
        columns = Columns().check("columns.tables", columns["tables"]).get(_key(table), {})
    section = Columns().check(f"columns.tables.{_key(table)}", columns)
    table.shape = _SHAPE.check("columns.shape", section.pop("shape", "unused"))
    table.codes = {name: [*section.pop(name)] for name in CODES if name in section}
    ignored = {name: source for name, source in section.items() if source == "ignore"}
    table.unread, table.unread_places = Vocabulary(ignored).unread(table.header)
    table.headings = {}
    for name, source in section.items():
        if name in (*ignored, "unread", "confirmed"):
            continue
        column = _column(table, name, source)
        given = Heading.given(name, column.text)
        # A slip in a key must not be guessed at either.
        Choice(*NAMES).check("columns (a name in it)", re.sub("(?<=length)_[a-z]+$", "", name))
        if column.place in table.taken() or table.has(given.name):
            raise table.error(f"columns: {given.name} or {column} is given twice.")
        table.adopt(replace(column, rank=given.rank, unit=given.unit), given.name)
    table.candidates = list(table.headings.values())


def _column(table: Table, name: str, source: Any) -> Column:
    """The column that an entry of the reading names, or makes from several."""
    if isinstance(source, Mapping) and len(source) == 1:
        ((how, parts),) = source.items()
        combine, numbers = _JOINS[Choice(*_JOINS).check(f"columns.{name}", how)]
        if isinstance(parts, list) and len(parts) in numbers:
            columns = [_column(table, name, part) for part in parts]
            return table.derive(columns[0], columns, combine)
    if places := places_of(Text().check(f"columns.{name}", source), table.header):
        return table.columns()[places[0]]
    raise table.error(
        f"columns gives '{source}' for {name}, but there is no such header. "
        f"{nearest(source, table.header[:40])}"
    )


def settings(tables: list[Table], used: list[Table], options: ReadOptions) -> dict[str, Any]:
    """The parameters with which these tables are read the same again."""
    sections = {}
    for table in tables:
        halves = [half for half in used if half.grid is table.grid]
        sections[_key(table)] = section = _section(halves) if halves else {"shape": "unused"}
    columns: dict = {"tables": sections} if len(sections) > 1 else section
    if options.confirmed:
        columns["confirmed"] = options.confirmed
    found: dict[str, set] = {
        "date_order": {order for table in used for order in table.date_orders},
        "decimal": {mark for table in used for mark in table.decimal_marks},
        "encoding": {grid.code_page for table in tables for grid in table.grids},
    }
    given = vars(options) | {"columns": columns}
    for name, values in found.items():
        if len(values) == 1 and not given[name]:
            given[name] = values.pop()
    return given


def _section(halves: list[Table]) -> dict[str, Any]:
    """One table's shape and roles. A table with a row for each capture has two halves."""
    table = halves[0]
    roles = {column.place: column for column in table.settled.values()}
    if table.shape in SHAPES:
        roles = {}
        for half in reversed(halves):
            for name, column in half.headings.items():
                if name == "returns":
                    name = "count" if table.event else "recovered"
                if column.place in roles:  # It serves the release and the recapture alike.
                    name = name.removeprefix("release_")
                if column.place in half.used:
                    roles[column.place] = replace(column, name=name)
    section: dict = {table.address(place): "ignore" for place in table.unread_places if place >= 0}
    section["shape"] = "captures" if table.event else table.shape or "totals"
    for place in sorted(roles, key=table.parts):
        name = roles[place].name
        if name.endswith("length") and place >= 0:
            name += f"_{roles[place].unit or 'cm'}"
        section[name] = _source(table, place)
    unread = [table.address(column.place) for column in table.besides(*roles, *table.unread_places)]
    return section | table.codes | {"unread": unread}


def _source(table: Table, place: int) -> Any:
    if place >= 0:
        return table.address(place)
    parts, combine = table.derived[place]
    how = next(name for name in _JOINS if combine in _JOINS[name])
    return {how: [_source(table, part) for part in parts]}
