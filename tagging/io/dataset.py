"""What reading a user's file takes, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tagging.errors import InputError, nearest
from tagging.parameters import READING, Choice, ListOf, Values, check_all

#: Tidy tables, by name.
Frames = dict[str, pd.DataFrame]
#: The file's header for each of some names in a tidy table.
Headers = Mapping[str, str]
SET_ASIDE_COLUMNS = ["file", "line", "reason", "detail"]
#: What a failed check of the data may be about. ``confirmed`` in ``columns`` names these.
TOPICS = ("releases", "returns", "dates", "lengths", "growth", "positions")


class Doubt(NamedTuple):
    """Something in the data that cannot be right, and which of the ``TOPICS`` it puts in doubt."""

    about: str
    text: str


@dataclass(frozen=True)
class ReadOptions:
    """Settings for what a file leaves open; each is worked out from the file when it is None.

    `columns` maps our name for a column to the file's header, or to "ignore"; or it holds a
    whole reading, as ``tagging check --save`` writes it.
    `date_order` is "day-first" or "month-first", `decimal` is "." or ",", `encoding` is a name
    such as "cp1252", and `sheet` is the name or number (from 1) of one sheet of a workbook.
    """

    columns: Values | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError(
                "columns must map our names to the file's headers, as in "
                "-p columns '{release_date: Date tagged}'."
            )
        check_all({"date_order": self.date_order, "decimal": self.decimal}, READING, "read")
        if self.encoding is not None:
            try:
                "a".encode(str(self.encoding))
            except (LookupError, ValueError):
                raise InputError(
                    f"encoding '{self.encoding}' is not known. "
                    "Usual ones are utf-8, utf-16, cp1252, cp1250 and mac-roman."
                ) from None

    @classmethod
    def of(cls, values: Values) -> "ReadOptions":
        """The reading settings among an analysis's parameters."""
        return cls(**{name: values.get(name) or None for name in READING})

    @property
    def saved(self) -> bool:
        """Whether `columns` holds a whole reading, which leaves nothing to be guessed."""
        return any(
            (self.columns or {}).get(key, "ignore") != "ignore" for key in ("shape", "tables")
        )

    @property
    def confirmed(self) -> list[str]:
        """The topics on which the user vouches for the data."""
        topics = (self.columns or {}).get("confirmed", "ignore")
        return (
            []
            if topics == "ignore"
            else ListOf(Choice(*TOPICS), 0).check("columns.confirmed", topics)
        )

    @property
    def mapping(self) -> dict[str, Any]:
        """The headers that the user has named or set to be ignored, outside a whole reading."""
        given = {} if self.saved else dict(self.columns or {})
        return {key: given[key] for key in given if key != "confirmed" or not self.confirmed}


@dataclass(frozen=True)
class Reading:
    """How one file or sheet was understood; `columns` pairs each header with its meaning."""

    name: str
    form: str
    header_line: int | None = None
    rows: int | None = None
    columns: tuple[tuple[str, str], ...] = ()
    ignored: tuple[str, ...] = ()
    #: The names that the columns with no role have in the table of fish, with their headers.
    kept: Headers = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Dataset:
    """A user's data as tidy tables, with an account of everything done to get them.

    `kind` is fish, counts, recovery-matrix, brownie-petersen, occasions, seasons, rewards, seeding,
    totals, ages, groups, ss3, mfcl, or part
    (one table of a layout that takes several). Every table has the column
    `line`, its place in the file: a number, or text such as '4 of sheet 2019' where several tables
    of fish were read as one. For a DataFrame it is the index if that numbers the rows, and else
    the position from 0. A method uses the `tables` as they stand, so they may be filtered first.
    `set_aside` lists the rows left out: file, line, reason, detail. `source` is the result of
    the SS3 or MULTIFAN-CL reader.
    """

    kind: str
    tables: Frames
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SET_ASIDE_COLUMNS))
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    source: Any = None
    #: Whether the data are simulated, which every result then says.
    simulated: bool = False
    #: Values that go with these data, for the options of a method that are left at None.
    defaults: Values = field(default_factory=dict)
    #: What was read and with which settings, so that a method can read it again for its needs.
    origin: tuple[Any, ReadOptions] | None = None
    #: The failed checks of what is possible. Each is among the warnings or the notes too.
    doubts: list[Doubt] = field(default_factory=list)
    #: The parameters that read the data the same again, with no guess.
    settings: Values = field(default_factory=dict)
    #: The header of each column that was read for a role.
    headers: Headers = field(default_factory=dict)
    #: The units that were assumed, in sentences.
    assumed: list[str] = field(default_factory=list)
    #: The dataset before its values were checked, so that changed tables can be checked afresh.
    unchecked: "Dataset | None" = None
    #: The tables as the reader left them.
    as_read: Frames | None = None

    def __repr__(self) -> str:
        from tagging.io.describe import describe

        return describe(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'

    @property
    def kept(self) -> Headers:
        """The header of each column that has no role, by its name in the table."""
        return {name: text for reading in self.readings for name, text in reading.kept.items()}

    def column(self, name: str) -> str:
        """The main table's column that goes by this name, or had this header, in any case."""
        table = self.tables.get(self.kind, ())
        names = {
            text: ours for ours, text in {**self.headers, **self.kept}.items() if ours in table
        }
        names |= {ours: ours for ours in table}
        found = names.get(name) or {text.lower(): names[text] for text in names}.get(name.lower())
        if found is None:
            raise InputError(f"{self.name} has no column '{name}'. {nearest(name, table)}")
        return found

    @property
    def edited(self) -> bool:
        """Whether the tables were filtered or changed after they were read."""
        before = self.as_read or self.tables
        return before.keys() != self.tables.keys() or not all(
            table.equals(before[name]) for name, table in self.tables.items()
        )

    @property
    def name(self) -> str:
        """What messages call the data."""
        return self.files[0].name if self.files else "Simulated data" if self.simulated else "Data"
