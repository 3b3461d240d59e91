"""Account for what was not read: rows left out, and columns that look as if they matter."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.io.records.fish_columns import RELEASE_TAGS, TWO_DATES, UNKNOWN, has_any
from tagging.io.records.possible import BIASING
from tagging.io.tables.evidence import MOST_EVENT_CODES, NEARLY_ALL, Column
from tagging.io.tables.labels import YES_OR_NO, coded
from tagging.io.tables.numbers import plain_numbers
from tagging.io.tables.phrases import counted, listed, on_lines
from tagging.io.tables.table import Table

#: A cell that says that the fish had a tag, though not its number.
_HAD_A_TAG = r"lost|shed|perd|illeg|unread|^unk|inconnu|desconocid|\?|E\+|^y(es)?$"
#: These are read, but do not make a fish count as recaptured.
_NO_PROOF = ("recapture_latitude", "recapture_area", "fleet", "fate")
#: The meanings of the words in a header such as "Number of tags released".
_AMOUNT = ("release", "number", "count", "tags")
#: The shares of rows and of recaptures whose loss gets a warning.
_MANY_SET_ASIDE = 0.1
_MANY_RECAPTURES = 0.05
#: If more of the fish with a tag number came back, the numbers were written only at recapture.
_MOST_RECAPTURED = 0.95
#: A column that is filled in less than this share of the rows may be the recaptured fish's alone.
_SPARSE_SHARE = 0.7
_LIKELY_YEARS = (1_900, 2_100)
_MOST_FATES = 4
#: In more rows than this, some number of fish would occur twice.
_MOST_UNIQUE_COUNTS = 20


def leave_out_untagged(table: Table, frame: pd.DataFrame, *, joined: bool = False) -> None:
    """Surveys list the fish that were only measured too."""
    names = list(frame.filter(RELEASE_TAGS))
    back = frame.get("recovered", frame.stated) == 1
    if not names or table.commission or not frame[names[0]].count():
        if table.has("has_tag"):
            table.reject((coded(table, "has_tag", YES_OR_NO)[0] != 1) & ~back, "no tag", "has_tag")
        elif names and not (back.any() or table.filled(*names).any()):
            table.warn(
                f"the rows have no tag in {table[names[0]]}, yet each was counted as a "
                f"tagged fish. If they are, give {table.setting('tag_id')}."
            )
        return
    blank = ~has_any(frame, *names) & table.kept
    if table.has("tags_released"):
        blank = blank & ~(frame.tags_released > 0)
    if not (blank & ~back).any():
        return
    tag, rate = names[0], np.nan_to_num(back[table.kept & ~blank].mean())
    only_back = rate > _MOST_RECAPTURED
    if only_back or (back[blank].sum() > 1 and back[blank].mean() > rate / 3):
        reason = "only recaptured fish have one" if only_back else "some were recaptured"
        table.warn_at(
            blank,
            f"{counted(blank.sum(), 'row')} with no {table[tag]} were counted as tagged "
            f"fish, since {reason}",
            "Remove any that had no tag.",
        )
        return
    blank = blank & ~back & ~table.peek(tag).wordy.matches(_HAD_A_TAG)
    table.warn_at(
        blank,
        f"{counted(blank.sum(), 'row')} had no tag in {table[tag]} and were left out",
        "" if joined else f"If they are tagged fish too, give {table.leave(tag)}.",
    )
    table.reject(blank, "no tag", tag)
    table.explained += blank.sum()


def warn_of_unclear_recaptures(table: Table, frame: pd.DataFrame) -> None:
    """Unk for a date may mean a fish that was caught, and a bare yes one that had a tag already."""
    if table.has("recapture_date") and not table.has("recovered", "stage"):
        cells = table.peek("recapture_date")
        unknown = cells.matches(UNKNOWN) & ~cells.present() & ~frame.recovered
        say = table.warn_at if cells.matches("^$").any() else table.note_at
        say(
            unknown,
            f"{cells.first(unknown)} in {table['recapture_date']} was read as never recaptured",
            "If those fish were recaptured on an unknown date, add a column 'recovered' with yes "
            "or no.",
        )
    later = frame.filter(regex="^(recapture_|recovery_year|days_at|tags_recovered)")
    if table.has_all("release_date", "recovered") and later.empty and frame.recovered.any():
        date = table["release_date"]
        if not (date.mapped or date.words.event or table["recovered"].mapped):
            table.warn(
                f"the fish with a yes in {table['recovered']} were read as released on their "
                f"{date} and recaptured at some later time. If so, give "
                f"{table.setting('release_date', date.text)}. If they were caught that day with a "
                "tag already on, the totals are wrong: add their releases, each with its tag's "
                "number."
            )


def note_caught_again(table: Table, fish: int) -> None:
    if fish:
        were = "was" if fish == 1 else "were"
        table.note(f"{fish:,} fish {were} caught again; the first recapture is used.")


def explain(table: Table, unseen: np.ndarray | bool) -> None:
    """Say which columns were guessed, and warn of those left unread that might change a total.

    `unseen` has the fish that count as never seen again.
    """
    columns = sorted(table.headings.values(), key=lambda column: column.place)
    guessed = [f"{c} as {c.name}" for c in columns if c.guessed and c.place in table.used]
    if guessed:
        table.note(f"going by their values as well as their headers, took {listed(guessed)}.")
    times = sum(table.at(column.place).matches("[1-9]") for column in table.later_recaptures)
    note_caught_again(table, ((times > 1) & table.kept).sum())
    for column in table.later_recaptures[1:]:
        table.used.setdefault(column.place, "a later recapture")
    no_proof = [column.place for column in table.held(*_NO_PROOF) if not column.mapped]
    read = {*table.parts(*table.used), *table.unread_places}.difference(no_proof)
    never = (table.kept & unseen)[table.rows.searchsorted(table.sample().rows)]
    for column in table.besides(*read):
        if column.variety and (found := _suspicion(table, column, never)):
            what, name = found
            # Other dates are common and mostly harmless, so a saved reading settles them.
            about = None if name.endswith("date") else "returns"
            if about or not table.options.saved:
                but = "" if column.place in table.used else "was not read, but "
                header = table.address(column.place)
                table.warn(
                    f"column {column} {but}{what}. If it is {name}, give "
                    f"{table.setting(name, header)}; if not, {table.setting(header)}.",
                    about,
                )


def _suspicion(table: Table, column: Column, never: np.ndarray) -> tuple[str, str] | None:
    """What a column looks like, and our name for it. `never` has the fish not seen again."""
    of_recapture = column.words.event == "recapture"
    if column.are_dates(named=bool(column.says("date"))):
        for date in table.held(*TWO_DATES):
            gaps = abs(column.days - replace(date, table=table).days).dt.days
            if (gaps[column.filled] <= 1).mean() > NEARLY_ALL:
                return None
        if (column.words.event == "release" or column.says("tag")) and not never.any():
            return None
        later = of_recapture or table.has("release_date") or not never.any()
        return "holds dates", "recapture_date" if later else "release_date"
    if column.variety <= MOST_EVENT_CODES and 1 in column.events(flag=of_recapture)[never]:
        return "marks as recaptured some fish that count as never seen again", "recovered"
    if of_recapture and not column.is_flag:
        given = column.filled & ~column.cells.matches(r"^(-9+|0|no\b.*|not\b.*)$")
        if 0 < given[never].sum() < NEARLY_ALL * never.sum():
            return "is filled for some fish that count as never seen again", "recovered"
    if never.all() and not column.says("other") and _might_follow(column):
        return "may tell of recaptures, of which none were found", "recovered"
    if not table.has("count") and column.within(whole=True) and _might_count(table, column):
        return "may be a number of fish, while each row was counted as one", "count"
    return None


def _might_follow(column: Column) -> bool:
    """Whether a column is like a fate, or like a year, length or time that few fish have."""
    few = column.filled.mean() < _SPARSE_SHARE
    yearly = column.within(*_LIKELY_YEARS) or column.number > _LIKELY_YEARS[0]
    if few and (yearly or column.says("length", "span", "liberty")):
        return column.within()
    seen = re.search(r"(?i)report|seen|again|^\w?\d+$", column.text)
    named = seen or column.says("later", "fate", "present")
    about = column.says("gear", "area", "time", "species", "type", "id")
    return bool(named and not about and 1 < column.variety + few <= _MOST_FATES)


def _might_count(table: Table, column: Column) -> bool:
    """Whether a column of whole numbers is like a number of fish, and does not number the rows."""
    words, rows = column.words, len(column.filled)
    unique = rows > _MOST_UNIQUE_COUNTS and not column.recurs
    numbering = unique or column.steps_of_one.sum() > rows / 2
    if numbering or not any(column.numbers > 1):
        return False
    amount = words.event == "release" and column.says(*_AMOUNT) == [*words.all]
    if amount and column.numbers[column.filled].max() > 9:
        return True
    first = words.all[:1] == tuple(column.says("number")[:1]) and not column.says("other")
    if not (column.says("count") or first or amount):
        return False
    if table.has("tag_id") and rows == len(table):
        # Each row may stand for a run of tags, from its own number to the next row's.
        steps = np.diff(plain_numbers(table.peek("tag_id")))
        return sum((steps > 1) & (steps == column.numbers[:-1])) > len(steps) / 3
    return not table.has("tag_id", "recapture_tag")


def warn_of_losses(table: Table) -> None:
    """Warn if many rows were set aside, and stop if all were."""
    if not table.set_aside:
        return
    rows = pd.concat(table.set_aside)
    reason = rows.reason.mode()[0]
    chief = rows[rows.reason == reason]
    first = chief.iloc[0]
    place = on_lines(chief.line[chief.file == first.file])
    if first.file != table.name:
        place += f" of {first.file}"
    if not table.kept.any() and table.event != "recapture":
        raise table.error(
            f"no row can be used. The chief reason: {reason} ({place}; the first has "
            f"{first.detail})."
        )
    text = f"{len(rows):,} of {len(table):,} rows were set aside, chiefly for: {reason} ({place})."
    share = (len(rows) - table.explained) / len(table)
    # Few fish come back, so a few rows can be a large part of what an analysis rests on.
    lost = table.recaptures[~table.kept].sum()
    held = table.recaptures.sum()
    lost_share = lost / max(held, 1)
    if lost_share > _MANY_RECAPTURES:
        text += (
            f" They hold {lost:,.0f} of the {held:,.0f} recaptures ({lost_share:.0%}), so "
            "the estimates may be biased: correct those rows if you can."
        )
    repeated = reason == "repeated tag" and table.has("tag_id") and not table.event
    if repeated and len(rows) > len(table) / 2:
        table.warn(
            f"{text} If each row is another fish, give {table.setting('tag_id')}.", "returns"
        )
    elif share > _MANY_SET_ASIDE or lost_share > _MANY_RECAPTURES:
        about = "dates" if reason == "recapture before release" else "returns"
        table.warn(text, about if max(share, lost_share) > BIASING else None)
