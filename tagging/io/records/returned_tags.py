"""Count the tags that came back, from the numbers written at recapture.

A cell counts only if it holds one of that fish's own tags. One that holds something else may mean
a lost tag or a misread one, and either guess would bias the shedding rate.
"""

import numpy as np
import pandas as pd

from tagging.io.records.fish_columns import RECAPTURE_TAGS, RELEASE_TAGS, UNKNOWN, has_any
from tagging.io.tables.labels import NO_TAG, tag_codes, words_among_tags
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Needs, Table

#: Beyond both of these, leaving the doubtful fish out would itself decide the estimate.
_MANY_FISH = 5
_LARGE_SHARE = 0.1
_REMEDY = (
    "Leave the cell empty or write 'lost' where the tag was gone, correct the number where it was "
    "there, or add a column tags_recovered."
)


def count(
    table: Table,
    caught: pd.DataFrame,
    released: pd.DataFrame,
    own: np.ndarray,
    need: Needs,
) -> None:
    """Set `tags_recovered`, unless a column gives it. `own` is each row's place in `released`."""
    names = table.among(*RECAPTURE_TAGS)
    if not names:
        return
    rows = np.flatnonzero(has_any(caught, *names) & (own >= 0))
    fish, kept = released.iloc[own[rows]], table.kept[rows]
    tags = [caught[name][rows] for name in names] + [
        fish[name] for name in fish.filter(RELEASE_TAGS)
    ]

    # Which cells are in doubt. These arrays have a row for each column of tags.
    back, out = np.split(np.array(tag_codes(*tags)), [len(names)])
    foreign = (back >= 0) & (back[:, None] != out).all(axis=1)
    words = foreign & words_among_tags(*tags)[: len(names)]
    # A number cannot be checked against a tag whose own number was not recorded at release.
    applied = np.nan_to_num(fish.get("tags_released", np.nan), nan=len(RECAPTURE_TAGS))
    too_many = foreign.sum(axis=0) + (out >= 0).sum(axis=0) > applied
    doubtful = words | (foreign & too_many)
    unchecked = (foreign & ~doubtful).any(axis=0) & kept

    # Two columns of numbers give the count of tags, where no cell is in doubt.
    counting = len(names) > 1 and not table.has("tags_recovered")
    for number, name in enumerate(names):
        caught.loc[rows[words[number]], name] = None  # A word does not show that a fish was caught.
        if counting:
            cells = table.peek(name).some(rows)
            lost = cells.matches(f"^0$|{NO_TAG}")
            written = cells.present() | cells.matches(UNKNOWN)
            doubtful[number] |= (back[number] < 0) & written & ~lost
            texts = listed(map(quoted, cells.some(lost & kept).texts.tolist()), 4)
            table.note_at(rows[lost & kept], f"{texts} in {table[name]} was read as a lost tag")
    unsure = doubtful.any(axis=0)
    if counting:
        numbers = (back >= 0).sum(axis=0) - (back[0] == back[1])
        caught["tags_recovered"] = pd.Series(numbers, rows, float).mask(unsure)
        table.note_at(
            rows[unchecked],
            "numbers at recapture were counted as tags, though the release does not give the "
            "numbers to check them against",
        )

    # Say which are in doubt.
    if not len(wrong := rows[unsure & kept]):
        return
    name = names[doubtful[:, unsure & kept][:, 0].argmax()]
    text = (
        f"{quoted(table.peek(name).text(wrong[0]))} in {table[name]} is not a tag that the "
        f"fish was released with. Such a cell is in {len(wrong):,} of the {len(rows):,} rows with "
        f"a tag at recapture ({table.where(wrong)})"
    )
    if not counting:
        table.warn(f"{text}.")
    elif "tags_recovered" in need and len(wrong) > max(_MANY_FISH, _LARGE_SHARE * len(rows)):
        raise table.error(f"{text}, too many to leave out. {_REMEDY}", wrong[0])
    else:
        table.warn(f"{text}, whose number of tags recovered was left unknown. {_REMEDY}")
