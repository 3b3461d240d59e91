"""Read the small tables of totals: occasions, seasons, rewards and seeding trials."""

import numpy as np
import pandas as pd

from tagging.io.records import other_columns, tallies
from tagging.io.records.fish_columns import LIBERTY
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.table import Table

#: For each kind: the columns that it must have, and those that it may have.
LAYOUT = {
    "occasions": (("caught", "recaptured"), ("occasion", "marked", "newly_marked")),
    "seasons": (("season", "released", "scanned", "recaptured"), ("release_season", "catch")),
    "rewards": (("reward", "released", "returned"), ("year", "fleet", "species")),
    "seeding": (("seeded", "found"), ("fleet", "trip", "year")),
    "totals": (("released", "returned"), ("species",)),
    "ages": (("age", "length"), ("species",)),
}
#: What each kind calls the columns that go by other names elsewhere.
_NAMES = {
    "occasions": {
        "recovered": "recaptured",
        "released": "marked",
        "catch": "caught",
        "count": "caught",
        "scanned": "caught",
        "date": "occasion",
        "day": "occasion",
    },
    "seasons": {
        "recovered": "recaptured",
        "recovery_year": "season",
        "year": "season",
        "release_year": "release_season",
        "caught": "catch",
    },
    "rewards": {"recovered": "returned", "release_year": "year", "count": "released"},
    "seeding": {"recovered": "found", "release_year": "year"},
    "totals": {"recovered": "returned", "count": "released"},
    "ages": {"release_age": "age", "release_length": "length"},
}
#: For each number of fish, the number that is a part of it.
_PARTS = {
    "caught": "recaptured",
    "marked": "recaptured",
    "scanned": "recaptured",
    "released": "returned",
    "seeded": "found",
}
_MAY_BE_EMPTY = ("newly_marked", "marked", "catch", "age", "length")


def suits(kind: str, table: Table) -> bool:
    """Whether a table is of a kind that is read only for an analysis that asks for it."""
    if kind == "ages":
        for column in table.guesses("age", "length"):
            table.adopt(column)
        return True
    fish = table.has("tag_id", "recapture_date", *LIBERTY)
    return (
        kind == "totals" and not fish and table.has("recovered") and table.has("released", "count")
    )


def read(kind: str, table: Table) -> pd.DataFrame:
    """One row for each of the table's, under the names of `LAYOUT`."""
    required, optional = LAYOUT[kind]
    table.rename(recapture_fleet="fleet", **_NAMES[kind])
    table.require(required)
    names = sorted(table.among(*required, *optional), key=lambda name: table[name].place)
    own = dict.fromkeys(_MAY_BE_EMPTY, tallies.optional)
    frame = tallies.read(table, names, occasion=_occasions, **own)
    for whole, part in _PARTS.items():
        if part in frame and whole in frame and (whole != "marked" or len(frame) == 1):
            table.refuse(frame[part] > frame[whole], part, f"no more than {table[whole]}")
    if kind in ("totals", "ages"):
        return frame.join(other_columns.kept(table, frame))
    if times := list(frame.filter(["occasion", "release_season", "season"])):
        tallies.once_each(table, frame[[*times, "line"]])
    elif kind == "occasions":
        frame.insert(0, "occasion", frame.index + 1)
        for column in table.besides(*table.used):
            if len(frame) > 1 and column.cells.matches(r"^\pL").all():
                table.warn(
                    "the rows were read as successive occasions of one study. If "
                    f"{column} tells separate studies apart, give one at a time."
                )
                break
    return frame


def _occasions(table: Table, name: str) -> np.ndarray:
    cells = table.cells(name)
    values = plain_numbers(cells)
    if all(values % 1 == 0):
        return values.astype(np.int64)
    table.note(f"the occasions in {table[name]} were numbered in the order of the rows.")
    return pd.factorize(cells.codes)[0] + 1
