"""Count the tags that came back, from the numbers written at recapture.

A cell counts only if it holds one of that fish's own tags. One that holds something else may mean
a lost tag or a misread one, and either guess would bias the shedding rate.
"""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tagging.io.records.fish_columns import RECAPTURE_TAGS, RELEASE_TAGS
from tagging.io.tables.labels import NO_TAG, tag_codes, words_among_tags
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Table

_NOT_KNOWN = r"^(unk|inconnu|desconocid|\?$)"
#: Beyond both of these, leaving the doubtful fish out would itself decide the estimate.
_MANY_FISH, _LARGE_SHARE = 5, 0.1
_REMEDY = (
    "Leave the cell empty or write 'lost' where the tag was gone, correct the number where it was "
    "there, or add a column tags_recovered."
)


def count(
    table: Table, caught: pd.DataFrame, released: pd.DataFrame, own: np.ndarray, needed: bool
) -> None:
    """Set `tags_recovered`, unless a column gives it. `own` is each row's place in `released`."""
    names = [name for name in RECAPTURE_TAGS if name in caught]
    if not names:
        return
    rows = np.flatnonzero(caught[names].notna().any(axis=1).to_numpy() & (own >= 0))
    fish = released.iloc[own[rows]]
    ours = [fish[name] for name in RELEASE_TAGS if name in fish]
    theirs = [caught[name].iloc[rows] for name in names]
    codes = np.array(tag_codes(*theirs, *ours))
    back, out = codes[: len(theirs)], codes[len(theirs) :]
    foreign = (back >= 0) & ~(back[:, None] == out).any(axis=1)
    words = foreign & np.array(words_among_tags(*theirs, *ours)[: len(theirs)])
    # A number cannot be checked against a tag whose own number was not recorded at release.
    recorded = (out >= 0).sum(axis=0)
    applied = fish["tags_released"].to_numpy() if "tags_released" in fish else np.nan
    unrecorded = np.nan_to_num(applied, nan=len(RECAPTURE_TAGS)) - recorded
    doubtful = words | (foreign & (foreign.sum(axis=0) > unrecorded))
    for name, word in zip(names, words, strict=True):
        caught.loc[rows[word], name] = None  # Nor does a word show that the fish was caught.

    counting = len(names) > 1 and not table.has("tags_recovered")
    if counting:
        doubtful |= (back < 0) & np.array([_unread(table, name)[rows] for name in names])
        number = (back >= 0).sum(axis=0) - (back[0] == back[1])
        tags = np.full(len(caught), np.nan)
        tags[rows] = np.where(doubtful.any(axis=0), np.nan, number)
        caught["tags_recovered"] = tags
        _note_what_was_assumed(table, names, rows, (foreign & ~doubtful).any(axis=0))
    _report(table, names, rows, doubtful & table.kept[rows], counting, needed)


def _unread(table: Table, name: str) -> np.ndarray:
    """The cells that say something, but not that there was no tag."""
    cells = table.peek(name)
    return (cells.present() | cells.matches(_NOT_KNOWN)) & ~cells.matches(f"^0$|{NO_TAG}")


def _note_what_was_assumed(
    table: Table, names: list[str], rows: np.ndarray, unchecked: np.ndarray
) -> None:
    for name in names:
        cells = table.peek(name)
        lost = rows[(cells.matches(f"^0$|{NO_TAG}") & table.kept)[rows]]
        if len(lost):
            texts = pc.unique(cells.texts.take(cells.codes[lost])).to_pylist()
            table.note(
                f"{listed(map(quoted, texts), 4)} in {table.title(name)} was read as a lost tag "
                f"({table.where(lost)})."
            )
    unchecked = unchecked & table.kept[rows]
    if unchecked.any():
        table.note(
            "numbers at recapture were counted as tags, though the release does not give the "
            f"numbers to check them against ({table.where(rows[unchecked])})."
        )


def _report(
    table: Table,
    names: list[str],
    rows: np.ndarray,
    doubtful: np.ndarray,
    counting: bool,
    needed: bool,
) -> None:
    wrong = rows[doubtful.any(axis=0)]
    if not len(wrong):
        return
    name = names[int(np.argmax(doubtful[:, np.argmax(doubtful.any(axis=0))]))]
    text = (
        f"{quoted(table.peek(name).text(wrong[0]))} in {table.title(name)} is not a tag that the "
        f"fish was released with. Such a cell is in {len(wrong):,} of the {len(rows):,} rows with "
        f"a tag at recapture ({table.where(wrong)})"
    )
    if not counting:
        table.warn(f"{text}.")
    elif needed and len(wrong) > max(_MANY_FISH, _LARGE_SHARE * len(rows)):
        raise table.error(f"{text}, too many to leave out. {_REMEDY}", wrong[0])
    else:
        table.warn(f"{text}, whose number of tags recovered was left unknown. {_REMEDY}")
