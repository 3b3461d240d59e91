"""Split a table with a row for each capture into one of releases and one of recaptures."""

import re
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.io.records.fish_columns import LIBERTY, RECAPTURE_TAGS, RELEASE_TAGS, numbered
from tagging.io.records.repeats import earlier_row
from tagging.io.records.roles import RECAPTURED, title_of
from tagging.io.tables.evidence import MOST, MOST_EVENT_CODES, Column, Evidence
from tagging.io.tables.labels import FATES, YES_OR_NO, coded, event_of, row_codes, word_of
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.phrases import counted, listed, quoted
from tagging.io.tables.table import Table

_EVENT = re.compile("(?i)event|status|fate|type|action|cap|mark|encounter|new|^m.?r$")
_OLD = re.compile("(?i)old|prev|exist|anci|anterior")
#: Words for a fish that had a tag when it was caught.
_HAD_TAG = re.compile(
    r"(?i)(already|prev(ious(ly)?)?|prior|d[eé]j[aà]|existing|old)[\W_]*(tag|mar[kq])\w*\W*"
)
_NUMBER = "[1-9].|.[1-9]"
#: With more rows than this, a quick look for any tag that recurs comes first.
_LARGE_TABLE = 100_000
#: The usual shares of rows that repeat an earlier tag; beyond them the reading gets a warning.
_LEAST_LATER = 0.02
_MOST_LATER = 0.6
#: A table that is titled as recaptures needs this share of such rows to hold releases too.
_LEAST_LATER_IF_TITLED = 0.2
#: Numbers were used again if this share of the later rows seem to be of other fish.
_MANY_OTHER_FISH = 0.25
#: A fish below this share of its first length is another fish.
_LEAST_LENGTH_RATIO = 0.8
#: An ID that repeats within a day in more than this share of the rows is no single fish's.
_MOST_SAME_DAY = 0.2
#: So short an entry may be a code for an event, and is not read as a fate.
_LONGEST_CODE = 3
#: Less than this share of the rows with a release's code repeat an earlier tag.
_MOST_RELEASES_REPEATING = 0.1
#: The share of recaptures that should have a tag seen earlier in the table.
_LEAST_SEEN_BEFORE = 0.3
#: Rows to a tag, where a recapture has a row of its own: the mean for recaptures, and the median
#: for releases.
_LEAST_ROWS_IF_RECAPTURED = 1.5
_MOST_ROWS_IF_RELEASED = 3
#: What a saved reading calls the entries of a column of events, and the event that each means.
CODES = {"release_codes": 0, "recapture_codes": 1}


def split(table: Table, *, alone: bool) -> list[Table]:
    """The releases and the recaptures, if they share a table and each has its own row; else none.

    Only a table that is `alone` is split merely because its tags recur.
    """
    if table.shape == "captures":
        return _as_saved(table)
    if table.shape or not (table and table.has("tag_id", "fish_id")) or table.has(*LIBERTY):
        return []
    if table.has("recapture_date"):
        return _by_date_columns(table)
    if table.has("recovery_year"):
        return []
    when = _when(table)
    if when and alone and (halves := _by_tag_columns(table)):
        return halves
    first = _first_rows(table)
    later = first >= 0
    if (when or later.any()) and (found := _event_column(table, later)):
        return _by_events(table, later, *found)
    if not (when and (alone or table.has("event")) and later.any()):
        return []
    column = table[when]
    of_release = when == "release_date"
    # 'Tag date' heads every capture in some tables, but 'Release date' is taken at its word.
    stated = column.mapped or any(word.startswith("rel") for word in column.words.all)
    if (
        (of_release and (stated or later.sum() < max(5, len(table) / 20)))
        or table.has("stage")
        or (title_of(table) == RECAPTURED and later.mean() < _LEAST_LATER_IF_TITLED)
        or _other_fish(table, first)[later].mean() >= _MANY_OTHER_FISH
        or (not table.has("tag_id") and _names_no_fish(table, when))
    ):
        return []
    doubtful = title_of(table) or not _LEAST_LATER < later.mean() < _MOST_LATER or of_release
    setting = table.setting("release_date" if "date" in when else "release_year", column.text)
    advice = f" If all are releases, give {setting}." if column.place >= 0 else ""
    (table.warn if doubtful else table.note)(
        f"each row was read as a capture: the first of each {table[_tag(table)]} is its "
        f"release, and the {counted(later.sum(), 'later row')} are recaptures.{advice}"
    )
    table.rename(release_date="date", release_length="length")
    return _by_order(table, later)


def _tag(table: Table) -> str:
    return table.among("tag_id", "fish_id")[0]


def _when(table: Table) -> str:
    return next(filter(table.has, ("date", "release_date", "year", "occasion")), "")


def _as_saved(table: Table) -> list[Table]:
    """The columns that the reading names say how a recapture is known."""
    table.require([("tag_id", "fish_id")])
    if not table.has("recapture_date", "recapture_tag", "recapture_length"):
        table.rename(release_date="date", release_length="length")
    if table.has("event"):
        cells = table.peek("event")
        events = Evidence(cells).events(flag=True)
        if said := {text: CODES[name] for name, texts in table.codes.items() for text in texts}:
            events = cells.map(lambda text: said.get(text, np.nan))
        return _by_codes(table, _first_rows(table) >= 0, table["event"], events)
    if table.has("recapture_date"):
        return _halves(table, table.filled("recapture_date"))
    if table.has("recapture_tag"):
        return _by_old_tags(table)
    return _by_order(table, _first_rows(table) >= 0)


def _by_order(table: Table, later: np.ndarray) -> list[Table]:
    """A tag's later rows are recaptures, and so is a fish that was kept."""
    if table.has("occasion"):
        table.cells("occasion")
    if table.has("fate"):
        later |= coded(table, "fate", FATES)[0] == 0
    return _halves(table, later)


def _first_rows(table: Table) -> np.ndarray:
    """For each row with a tag that was seen before, the first such row; else -1."""
    columns = list(map(table.peek, table.among(*RELEASE_TAGS) or ["fish_id"]))
    if len(table) > _LARGE_TABLE and not any(Evidence(cells).recurs for cells in columns):
        return np.full(len(table), -1)
    keys = np.where([*map(numbered, columns)], row_codes(*columns), -1)
    times = _times(table)
    found = earlier_row(keys.ravel(), np.tile(times, len(keys))).reshape(keys.shape)
    rows = found % len(table)
    return np.where((found >= 0) & (times > times[rows]), rows, -1).max(axis=0)


def _times(table: Table) -> np.ndarray:
    """Rows of one year, or with no time, are taken to be in order."""
    when = _when(table)
    if not when:
        return table.rows
    if "date" in when:
        return table.days(when)
    return plain_numbers(table.peek(when)).argsort(kind="stable").argsort()


def _names_no_fish(table: Table, when: str) -> bool:
    """Whether an ID starts afresh on most days, or is shared by a day's fish, as a haul's is."""
    ids, days = Evidence(table.peek("fish_id")), table.peek(when)
    restarts = len(days.some(ids.numbers == 1).texts) > max(2, len(days.texts) / 2)
    return restarts or ("date" in when and ids.share_repeated(days) > _MOST_SAME_DAY)


def _other_fish(table: Table, first: np.ndarray) -> np.ndarray:
    """Numbers that are used again give fish that change their species, or shrink."""
    other = np.zeros(len(table), bool)
    for cells in map(table.peek, table.among("species", "tag_series")):
        names = cells.map(str.casefold)
        other |= (names != names[first]) & cells.present()
    if table.has("length"):
        lengths = plain_numbers(table.peek("length"))
        other |= (lengths > 0) & (lengths < _LEAST_LENGTH_RATIO * lengths[first])
    return other


def _event_column(table: Table, repeats: np.ndarray) -> tuple[Column, np.ndarray] | None:
    """The column that says what each row is: 0 a release, 1 a recapture, NaN neither."""
    named = table.held("event", "recovered")
    taken = table.taken() - {column.place for column in table.held("fate")}
    for column in named + table.columns(but=taken):
        if not 0 < column.variety <= MOST_EVENT_CODES:
            continue
        # Each of these has a value for each different entry.
        cells = table.at(column.place)
        texts = cells.texts.tolist()
        words = pd.Series(map(word_of, texts))
        flag = column.name == "recovered" or column.words.event == "recapture"
        said = np.array([event_of(text, flag=flag) for text in texts], float)
        repeating = np.bincount(cells.codes, repeats) / np.bincount(cells.codes)
        later = repeating > 0.5
        fates = words.where(words.str.len() > _LONGEST_CODE).map(FATES)
        if set(cells.spread(fates)[cells.present()]) == {0, 1} and any(later[fates == 0]):
            table.adopt(column, "fate", guessed=True)  # 'Released' beside 'kept' is no event.
            continue
        said[fates.notna() & later] = 1
        claims = pd.Series(texts).mask(words.map(YES_OR_NO) == 1, column.text)
        if any(had_tag := claims.map(_HAD_TAG.fullmatch).notna()):
            said = np.where(had_tag, 1, np.nan_to_num(said))
            return replace(column, name="event", rank=0), cells.spread(said)
        titled = _EVENT.search(column.text)
        if 1 not in said:
            if not (titled and any(later) and min(repeating) < _MOST_RELEASES_REPEATING):
                continue
            said[later] = 1
        if 0 not in said or flag:
            said[np.isnan(said) & ~later] = 0
        if 0 in said and (column.name or titled or any(later[said == 1])):
            return column, cells.spread(said)
    return None


def _by_events(
    table: Table, repeats: np.ndarray, column: Column, events: np.ndarray
) -> list[Table]:
    later, tags = events == 1, table.peek(_tag(table))
    (keys,) = row_codes(tags)
    recurring = (np.isin(keys, keys[~later & tags.present()]) | repeats)[later].mean()
    # Most recaptures may be of fish that were tagged before the table begins.
    borne_out = repeats.sum() > 2 and later[repeats].mean() > MOST
    if recurring < _LEAST_SEEN_BEFORE and not borne_out and column.name == "recovered":
        return []  # 'Yes' beside a tag that has no other row marks a release that came back.
    if recurring == 0 and column.guessed:
        table.adopt(column, "recovered")
        return []
    table.rename(release_date="date", release_length="length")
    return _by_codes(table, repeats, column, events)


def _by_codes(table: Table, repeats: np.ndarray, column: Column, events: np.ndarray) -> list[Table]:
    table.drop(column)
    table.headings["event"] = replace(column, name="event")
    cells, later = table.cells("event"), events == 1
    neither = np.isnan(events) & numbered(table.peek(_tag(table)))
    table.codes = {
        name: cells.some(events == event).texts.tolist() for name, event in CODES.items()
    }
    table.reject(neither, "neither a release nor a recapture", "event")
    table.note(f"each row is a release or a recapture, as {column} says.")
    if doubtful := np.sum(neither & repeats):
        codes = listed(map(quoted, cells.some(neither & repeats).texts.tolist()), 4)
        table.warn(
            f"{counted(doubtful, 'row')} with {codes} in {column} repeat released tags, and were "
            f"set aside. They may be {doubtful:,} of {doubtful + later.sum():,} recaptures, which "
            "leaves the estimates biased. To count every later row of a tag as its recapture, "
            f"give {table.leave('event')}.",
            "returns",
        )
    return _halves(table, later)


def _by_date_columns(table: Table) -> list[Table]:
    """A recapture on a row of its own, with no release date or beside the release's own row."""
    released = table.filled("release_date")
    later = table.filled("recapture_date")
    if not (later.any() and (released & ~later).any()):
        return []
    if (released & later).any():
        tags = table.peek(_tag(table))
        uses = tags.uses()
        own = uses[~later & tags.present()]
        if (
            not len(own)
            or uses[later].mean() < _LEAST_ROWS_IF_RECAPTURED
            or np.median(own) > _MOST_ROWS_IF_RELEASED
        ):
            return []
        keys = np.where(numbered(tags), row_codes(tags)[0], -1)
        first = earlier_row(keys, table.days("release_date"), later)
        if ((first >= 0) & ~later[first])[later].mean() < MOST:
            return []
    table.note("each row is a release or a recapture, as its date says.")
    return _halves(table, later)


def _by_tag_columns(table: Table) -> list[Table]:
    """A recapture's numbers may have columns of their own, such as 'Old tag' and 'Old PIT'."""
    names = RELEASE_TAGS + RECAPTURE_TAGS
    named = table.offered(*names)
    columns = [
        column
        for column in named + table.columns(but=[column.place for column in named])
        if (column.variety if column.name else column.are_codes)
        and column.place not in table.unread_places
    ]
    if len(columns) < 2:
        return []
    cells = [table.at(column.place) for column in columns]
    keys = np.where([each.matches(_NUMBER) for each in cells], row_codes(*cells), -1)
    new = []
    old = []
    later = np.zeros(len(table), bool)
    for number, column in enumerate(columns):
        own, rest = keys[number], np.delete(keys, number, axis=0)
        if np.isin(own[own >= 0], rest).any():
            times = _times(table)
            first = pd.Series(np.tile(times, len(rest))).groupby(rest.ravel()).min().reindex(own)
            hinted = column.words.event == "recapture" or _OLD.search(column.text)
            if (first < times)[own >= 0].mean() > (0 if hinted else _LEAST_SEEN_BEFORE):
                old.append(column)
                later |= own >= 0
            else:
                new.append(column)
        elif column.name and column.names_fish and not column.filled.all():
            new.append(column)
    if not (old and any(column.distinct for column in new)) or later.all():
        return []
    table.note(f"a row with a number in {listed(old)} is a recapture.")
    table.rename(release_date="date")
    table.forget(*names, "fish_id")
    for name, column in [
        *zip(RELEASE_TAGS, new, strict=False),
        *zip(RECAPTURE_TAGS, old, strict=False),
    ]:
        table.adopt(column, name)
    return _by_old_tags(table)


def _by_old_tags(table: Table) -> list[Table]:
    halves = _halves(table, table.matches(_NUMBER, *RECAPTURE_TAGS))
    halves[1].forget(*RELEASE_TAGS)
    return halves


def _halves(table: Table, later: np.ndarray) -> list[Table]:
    """What has been said of the table so far stays with the releases."""
    releases, recaptures = _half(table, ~later, "release"), _half(table, later, "recapture")
    releases.forget(*(name for name in table.headings if name.startswith("recap")))
    recaptures.notes = []
    recaptures.warnings = []
    recaptures.set_aside = []
    return [releases, recaptures]


def _half(table: Table, rows: np.ndarray, event: str) -> Table:
    half = copy(table)
    half.event = event
    half.shape = f"{event}s"
    half.used = dict(table.used)
    half.others = {}
    half.forget("recovered")
    half.repeat_rows(np.flatnonzero(rows))
    return half
