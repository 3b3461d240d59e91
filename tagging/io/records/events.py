"""Split a table with a row for each capture into one of releases and one of recaptures."""

import re
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.io.records.fish import earlier_row
from tagging.io.records.fish_columns import LIBERTY, numbered
from tagging.io.records.roles import Role, title_of
from tagging.io.tables import dates
from tagging.io.tables.evidence import Evidence
from tagging.io.tables.headers import Heading
from tagging.io.tables.labels import event_of, tag_codes, tag_keys
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.phrases import counted, listed, quoted
from tagging.io.tables.table import Table

_EVENT = re.compile("(?i)event|status|fate|type|action|cap|mark|encounter|new|^m.?r$")
_MOST_CODES = 12


def split(table: Table, *, alone: bool) -> list[Table]:
    """The releases and the recaptures, if they share a table and each has its own row.

    Only a table that is `alone` is split merely because its tags recur.
    """
    if not len(table) or not table.has("tag_id", "fish_id") or table.has(*LIBERTY):
        return [table]
    tag = "tag_id" if table.has("tag_id") else "fish_id"
    if table.has("recapture_date"):
        return _by_date_columns(table)
    when = next(filter(table.has, ("date", "release_date", "year")), None)
    if when is None or table.has("recovery_year"):
        return [table]
    if halves := _by_tag_columns(table, tag):
        return halves
    first = _first_rows(table, tag, when)
    if found := _event_column(table, first >= 0):
        return _by_events(table, tag, first >= 0, *found)
    if when == "release_date" or not (alone or table.has("event")) or (first < 0).all():
        return [table]
    later = first >= 0
    unlikely = title_of(table) is Role.FISH_RECAPTURED and later.mean() < 0.2
    if unlikely or not _same_fish(table, first) or (tag == "fish_id" and later.mean() > 0.6):
        return [table]
    say = table.warn if title_of(table) or later.mean() < 0.02 else table.note
    say(
        f"each row was read as a capture: the first of each {table.title(tag)} is its release, and "
        f"the {counted(later.sum(), 'later row')} are recaptures. If all are releases, give "
        f"{table.setting(f'release_{when}', table.headings[when].text)}."
    )
    return _halves(table, later)


def _first_rows(table: Table, tag: str, when: str) -> np.ndarray:
    """For each row whose tag was seen at an earlier time, the first such row; else -1."""
    tags = table.peek(tag)
    if np.bincount(tags.codes).max() < 2 and len(table) > 100_000:
        return np.full(len(table), -1)
    keys = tags.spread(tag_keys(tags.texts).dictionary_encode().indices)
    cells = table.peek(when)
    times = plain_numbers(cells) if when == "year" else dates.roughly(table, cells)
    first = earlier_row(np.where(numbered(table, tag), keys, -1), times)
    return np.where(times > times[first], first, -1)


def _same_fish(table: Table, first: np.ndarray) -> bool:
    """Numbers that are used again give fish that change their species, or shrink."""
    rows = np.flatnonzero(first >= 0)
    other = np.zeros(len(rows), bool)
    for label in filter(table.has, ("species", "tag_series")):
        cells = table.peek(label)
        names = cells.spread([text.casefold() for text in cells.texts.to_pylist()])
        other |= (names[rows] != names[first[rows]]) & cells.present()[rows]
    if table.has("length"):
        lengths = plain_numbers(table.peek("length"))
        other |= (lengths[rows] > 0) & (lengths[rows] < 0.8 * lengths[first[rows]])
    return bool(other.mean() < 0.25)


def _event_column(table: Table, repeats: np.ndarray) -> tuple[Heading, np.ndarray] | None:
    """The column that says what each row is: 0 a release, 1 a recapture, NaN neither."""
    named = [table.headings[name] for name in ("event", "recovered") if table.has(name)]
    taken, sample = table.taken(), table.sample()
    taken -= {heading.place for name, heading in table.headings.items() if name == "fate"}
    free = [(place, text) for place, text in enumerate(table.header) if place not in taken]
    for heading in [*named, *(Heading.guess("event", text, place) for place, text in free)]:
        if not 0 < Evidence(sample, heading.place).variety <= _MOST_CODES:
            continue
        cells = table.at(heading.place)
        flag = heading.name == "recovered" or heading.words.event == "recapture"
        said = np.array([event_of(text, flag=flag) for text in cells.texts.to_pylist()])
        share = pd.Series(repeats).groupby(cells.codes).mean().reindex(range(len(said))).to_numpy()
        if not (said == 1).any():
            if not (_EVENT.search(heading.text) and (share > 0.5).any() and (share < 0.1).any()):
                continue
            said = np.where(share > 0.5, 1, said)
        if not (said == 0).any() or flag:
            said = np.where(np.isnan(said) & (share <= 0.5), 0, said)
        if (said == 0).any() and (
            heading in named or _EVENT.search(heading.text) or share[said == 1].max() > 0.5
        ):
            return heading, cells.spread(said)
    return None


def _by_events(
    table: Table, tag: str, repeats: np.ndarray, heading: Heading, events: np.ndarray
) -> list[Table]:
    later, tags = events == 1, table.peek(tag)
    keys = tags.spread(tag_keys(tags.texts).dictionary_encode().indices)
    recurring = np.isin(keys[later], keys[~later & tags.present()]).mean()
    if recurring < 0.3 and heading.name != "event":
        return [table]  # 'Yes' beside a tag that has no other row marks a release that came back.
    if recurring == 0 and heading.guessed:
        table.adopt(heading, "recovered")
        return [table]
    table.drop(heading)
    table.used[heading.place] = "event"
    cells, neither = table.at(heading.place), np.isnan(events) & numbered(table, tag)
    table.headings["event"] = heading
    table.reject(neither, "neither a release nor a recapture", "event")
    del table.headings["event"]
    table.note(f"each row is a release or a recapture, as {quoted(heading.text)} says.")
    if doubtful := np.sum(neither & repeats):
        codes = listed(
            map(quoted, cells.texts.take(np.unique(cells.codes[neither & repeats])).tolist()), 4
        )
        table.warn(
            f"{counted(doubtful, 'row')} with {codes} in {quoted(heading.text)} repeat released "
            f"tags, and were set aside. They may be {doubtful:,} of {doubtful + later.sum():,} "
            "recaptures, which leaves the estimates biased. To count every later row of a tag as "
            f"its recapture, give {table.setting(heading.text, 'ignore')}."
        )
    table.rename(release_date="date", release_length="length")
    return _halves(table, later)


def _by_date_columns(table: Table) -> list[Table]:
    """A recapture on a row of its own, which leaves the release's date empty."""
    if not table.has("release_date"):
        return [table]
    released, later = (table.peek(name).present() for name in ("release_date", "recapture_date"))
    if not (later.any() and released.any()) or (released & later).sum() > 0:
        return [table]
    table.note("each row is a release or a recapture, as its date says.")
    releases, recaptures = _halves(table, later)
    releases.headings = {k: h for k, h in releases.headings.items() if not k.startswith("recap")}
    return [releases, recaptures]


def _by_tag_columns(table: Table, tag: str) -> list[Table]:
    """A recapture's number may have a column of its own, such as 'Old tag'."""
    own = table.headings[tag]
    for other in table.candidates:
        if other.name not in ("tag_id", "recapture_tag") or other.place in (
            own.place,
            *table.unread_places,
        ):
            continue
        new, old = table.at(own.place), table.at(other.place)
        later = old.matches("[1-9]")
        ours, theirs = tag_codes(new.texts.to_pandas(), old.texts.to_pandas())
        if (
            later.any()
            and np.isin(old.spread(theirs)[later], new.spread(ours)[~later]).mean() > 0.3
        ):
            table.note(f"a row with a number in {quoted(other.text)} is a recapture of that tag.")
            table.drop(other)
            table.used[other.place] = "recapture_tag"
            table.rename(release_date="date")
            releases, recaptures = _halves(table, later)
            recaptures.headings[tag] = replace(other, name=tag)
            return [releases, recaptures]
    return []


def _halves(table: Table, later: np.ndarray) -> list[Table]:
    releases, recaptures = _part(table, ~later, "release"), _part(table, later, "recapture")
    releases.notes, releases.warnings = table.notes, table.warnings
    releases.set_aside = table.set_aside
    releases.drop(releases.headings.get("fate"))
    return [releases, recaptures]


def _part(table: Table, rows: np.ndarray, event: str) -> Table:
    part = copy(table)
    part.event, part.headings, part.used = event, dict(table.headings), dict(table.used)
    part.notes, part.warnings, part.set_aside = [], [], []
    part.headings.pop("recovered", None)
    part.repeat_rows(np.flatnonzero(rows))
    return part
