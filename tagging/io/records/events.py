"""Split a table with a row for each event into one of releases and one of recaptures."""

from copy import copy

import numpy as np

from tagging.io.records.fish_columns import LIBERTY
from tagging.io.tables.headers import compact
from tagging.io.tables.labels import YES_OR_NO, tag_keys
from tagging.io.tables.table import Table

_WORDS = (
    "release released rel tag tagged tagging mark marked marking marquage marque lacher marcado "
    "marcaje liberacion suelta",
    "recapture recaptured recap rec recovery recovered return returned reprise recuperation "
    "recaptura recapturado recuperacion",
)
#: Each word for an event: 0 for a release, 1 for a recapture.
_EVENTS = {word: float(event) for event, words in enumerate(_WORDS) for word in words.split()}


def split(table: Table) -> list[Table]:
    """The releases and the recaptures, if the table has one date a row and says which is which."""
    whole = table.has("recapture_date", "release_date", *LIBERTY)
    if whole or not (table.has("tag_id") and table.has("date")):
        return [table]
    if table.has("event"):
        name, events = "event", _meanings(table, "event", _EVENTS)
    elif table.has("recovered"):
        name, events = "recovered", _meanings(table, "recovered", YES_OR_NO)
    else:
        return [table]
    later = events == 1
    if not (later.any() and (events == 0).any()):
        return [table]
    if name == "recovered" and not _seen_before(table, later):
        return [table]
    table.cells(name)
    table.used[table.headings[name].place] = "event"
    table.reject(np.isnan(events), "neither a release nor a recapture", name)
    table.note(f"each row is a release or a recapture, as {table.title(name)} says.")
    del table.headings[name]
    releases, recaptures = _part(table, ~later, "release"), _part(table, later, "recapture")
    releases.notes, releases.warnings = table.notes, table.warnings
    releases.set_aside = table.set_aside
    return [releases, recaptures]


def _meanings(table: Table, name: str, meanings: dict[str, float]) -> np.ndarray:
    cells = table.peek(name)
    return cells.spread([meanings.get(compact(text), np.nan) for text in cells.texts.to_pylist()])


def _seen_before(table: Table, later: np.ndarray) -> bool:
    """'Yes' marks a recapture if its tag has another row, and else a release that came back."""
    tags = table.peek("tag_id")
    keys = tags.spread(tag_keys(tags.texts).dictionary_encode().indices)
    return bool(np.isin(keys[later], keys[~later & tags.present()]).mean() > 0.5)


def _part(table: Table, rows: np.ndarray, event: str) -> Table:
    part = copy(table)
    part.event, part.headings, part.used = event, dict(table.headings), dict(table.used)
    part.notes, part.warnings, part.set_aside = [], [], []
    part.choose_rows(table.rows[rows])
    part.kept = table.kept[rows]
    return part
