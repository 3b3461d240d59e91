"""Settle what each column holds, by weighing the words of its header against its values.

A header whose words leave no doubt stands. Any other is a guess, which is kept if the values bear
it out. The dates are settled first, since the words that tell them apart (T and R, 1 and 2) then
tell the other columns apart too.
"""

import re

import numpy as np
import pandas as pd

from tagging.io.records import saved
from tagging.io.records.combining import side_by_side
from tagging.io.records.fish_columns import (
    LENGTHS,
    LIBERTY,
    POOLED,
    POSITIONS,
    PRESENCE,
    RECAPTURE_TAGS,
    RELEASE_TAGS,
)
from tagging.io.records.roles import IDENTITY, RECAPTURED, title_of
from tagging.io.records.sizes import settle_sizes
from tagging.io.records.times import DATES, Timing, settle_dates
from tagging.io.tables.evidence import FEWEST_CODES, FEWEST_LENGTHS, NEARLY_ALL, Column
from tagging.io.tables.limits import FIRST_YEAR, LAST_YEAR
from tagging.io.tables.phrases import listed
from tagging.io.tables.table import Table
from tagging.io.tables.vocabulary import SIDED

_RANGES = {"length": (0, 20_000), "time": (0, LAST_YEAR), "year": (FIRST_YEAR, LAST_YEAR)}
#: The longest plausible times at liberty.
_MOST_DAYS = 40_000
_MOST_YEARS = 40
_MOST_TAGS = 4
_MOST_SPECIES = 60
#: In so few rows, tag numbers may look like a yes or no.
_FEW_ROWS = 4
#: So few codes, each in many rows, may be those of sites or boats.
_FEW_CODES = 20
#: A tag is seldom seen twice in a day: in less than this share of the rows.
_MOST_SAME_DAY = 0.05
_MONEY = re.compile(r"\b(rewards?|worth|bounty|prize|prime|premio|usd|dollars?|euros?)\b|[$€£]")


def settle(table: Table) -> Table:
    """Give the table its final headings."""
    if table.options.saved:
        saved.apply(table)
    elif table and table.header:
        _weigh(table, settle_dates(table))
    table.settled = dict(table.headings)
    return table


def _weigh(table: Table, timing: Timing) -> None:
    _tags(table, timing)
    _liberty(table)
    _batch_code(table)
    _nameless_tag(table)
    timed = len(table.guesses(*SIDED["time"])) > 1 or table.has_all(*LENGTHS)
    if table.has(*POOLED) or not (timed or table.has(*DATES, *LIBERTY, "tag_id", "recapture_tag")):
        # Other headers of totals, such as 'age 1', are no guesses.
        for column in table.guesses("released", "recovered"):
            if column.within() and not column.within(*_RANGES["year"]):
                table.adopt(column)
        return
    for thing in ("length", "latitude", "longitude"):
        _pair(table, timing, thing)
    if not table.has("date", "release_date"):
        _pair(table, timing, "time")
        _pair(table, timing, "year")
    _add_minutes(table)
    _nameless_liberty(table)
    _tag_counts(table, timing)
    _labels(table, timing)
    _outcomes(table, timing)
    _own_number(table)
    _reward(table, timing)
    settle_sizes(table)


def _pair(table: Table, timing: Timing, thing: str) -> None:
    """A length, say, at release and at recapture."""
    first, second = map(str, SIDED[thing][1:])
    found = table.held(thing)
    for column in table.guesses(*SIDED[thing]):
        if _fits(column, thing):
            if column.name == thing:
                found.append(column)
            else:
                table.adopt(column)
    later = next(filter(timing.is_later, found), None)
    early = next((column for column in found if not timing.is_later(column)), None)
    if early and not later and not table.has(first, second):
        twins = [column for column in found if _stem(column) == _stem(early)]
        recaptures = table.has("recapture_date", "recapture_time", *LIBERTY)
        if twins[1:] and (recaptures or thing in ("time", "year") or table.guesses("time")):
            early, later = sorted(twins[:2], key=_order)
    if later and not table.has(second) and (early or not later.mapped):
        table.adopt(later, second, guessed=True)
    if early and not table.has(first):
        if table.has(second) or (thing == "time" and not early.words.marks):
            table.adopt(early, first)
        elif thing != "time":
            table.adopt(early)


def _fits(column: Column, thing: str) -> bool:
    if not column.guessed or not column.variety:
        return not column.guessed or column.name.startswith("recap")
    if column.words.all == ("tag", "size") and column.variety < FEWEST_LENGTHS:
        return False  # It is the size of the tag itself.
    if thing not in _RANGES:
        return column.like(r"^[-+NSEW]?\s?\d")
    clock = thing == "time" and not column.has_fractions
    return column.within(*_RANGES[thing]) and not clock and not column.is_flag


def _stem(column: Column) -> list[str]:
    """What Length 1 and Length 2 have in common, or T_LEN and R_LEN."""
    return [word for word in column.words.all if word not in column.says("earlier", "later")]


def _order(column: Column) -> tuple:
    return bool(column.says("later")), column.number, column.place


def _add_minutes(table: Table) -> None:
    """Whole degrees may have their minutes in the next column."""
    for beside in table.columns():
        if {"min", "minute", "minutes"} & set(beside.words.all):
            for column in table.held("latitude", "longitude", *POSITIONS):
                if column.place == beside.place - 1 and not column.has_fractions:
                    table.headings[column.name] = table.derive(
                        column, [column, beside], side_by_side
                    )


def _tags(table: Table, timing: Timing) -> None:
    """The tag's number: of the columns that might be, the best that is well filled."""
    for name, flag in zip(RELEASE_TAGS, PRESENCE, strict=False):
        for column in table.guesses(name) + table.held(name):
            if column.is_flag and len(column.filled) > _FEW_ROWS and not column.mapped:
                numbered = column.number or column.says("side")
                table.drop(column)
                table.adopt(column, flag if numbered else "has_tag", guessed=True)
    at_recapture = dict(zip(RELEASE_TAGS, RECAPTURE_TAGS, strict=False))
    for name in (*RELEASE_TAGS, *RECAPTURE_TAGS, "fish_id"):
        offers = table.guesses(name)
        if name == "tag_id":
            plural = table.guesses("tags_released")
            offers += [c for c in plural if c.words.all == ("tags",) and not c.within(0, 999)]
        found = []
        for column in filter(lambda column: column.names_fish, offers):
            if name in at_recapture and timing.later.intersection(column.says("later")):
                table.adopt(column, at_recapture[name])
            else:
                found.append(column)
        held = table.headings.get(name)
        if not found:
            continue
        if held and (held.mapped or held.names_fish):
            found.insert(0, held)
        fullest = max(column.count for column in found)
        best = next(column for column in found if column.mapped or column.count >= fullest / 2)
        if best is not held:
            table.drop(held)
            table.adopt(best, name)
        makes = set(best.says("make"))
        for other in found if name == "tag_id" else ():
            alone = any(other.filled & ~best.filled) and other.distinct and not all(other.filled)
            if alone or (makes and not makes.issuperset(other.says("make"))):
                table.adopt(other, "second_tag", guessed=True)


def _batch_code(table: Table) -> None:
    """A release's own number ties a batch to its recaptures."""
    counted = table.has("released", "recovered", "count") or table.guesses("released")
    if not table.has(*IDENTITY) and (counted or title_of(table) == RECAPTURED):
        for column in table.guesses("batch"):
            table.adopt(column, "fish_id")


def _nameless_tag(table: Table) -> None:
    """A table of one event is of no use without its tags, so their values must show them.

    An 'ID' that never recurs may only number the rows, and gives way to codes that do.
    """
    held, dated = table.headings.get("fish_id"), table.held(*DATES)
    if (
        len(dated) != 1
        or table.has("tag_id", "recapture_tag", "count", *LIBERTY)
        or not all(column.is_flag for column in table.held("released", "recovered"))
        or "tag_id" in table.unread
        or (held and (held.mapped or held.recurs))
    ):
        return
    found = []
    for column in table.free():
        if column.says("other", "length") or column.variety < FEWEST_CODES:
            continue
        named = column.says("number", "id", "tag") or column.words.all == ("mark",)
        plain = column.like(r"^\d{3,}$")
        coded = column.are_codes or (plain and named)
        seen_again = column.recurs and column.share_repeated(dated[0].cells) < _MOST_SAME_DAY
        many = column.variety > _FEW_CODES
        varied = column.distinct or (column.are_codes and seen_again and many)
        # Looks and recurrence are both needed to displace an ID, and either will do without one.
        fits = (coded and seen_again) if held else (coded or (plain and seen_again))
        if varied and fits:
            found.append((not coded, not column.recurs, column.place, column))
    if found:
        doubtful, *_, column = min(found)
        table.drop(held)
        table.adopt(column, "fish_id")
        if doubtful:
            table.warn_of_guess("tag_id", column, "its numbers recur as tags do")


def _own_number(table: Table) -> None:
    """Among captures, a fish's own number outlasts its tags, which may be lost or changed."""
    if not table.has_all("tag_id", "fish_id", "date") or table.commission:
        return
    if table["tag_id"].mapped or not table["fish_id"].filled.all():
        return
    pairs = pd.DataFrame({"tag": table.peek("tag_id").codes, "fish": table.peek("fish_id").codes})
    fish, tags = pairs.fish.nunique(), pairs[table.filled("tag_id")].drop_duplicates()
    # Every fish has had a tag, each tag is one fish's, and few fish have had several.
    if tags.fish.nunique() == fish < len(pairs.drop_duplicates()) < 2 * fish and tags.tag.is_unique:
        table.drop(table["tag_id"])
        table.adopt(table["fish_id"], "tag_id", guessed=True)


def _is_timed(table: Table) -> bool:
    return table.has(*LIBERTY) or table.has_all("release_date", "recapture_date")


def _liberty(table: Table) -> None:
    """A time at liberty whose header leaves a doubt, or gives no unit."""
    steps = [column for column in table.guesses("date") if column.words.all == ("dt",)]
    for column in table.guesses(*LIBERTY, "liberty") + steps:
        if _is_timed(table):
            return
        plausible = column.within(-9_999, _MOST_DAYS)
        if column.name in LIBERTY:
            if plausible:
                table.adopt(column)
        elif column.like(r"\d days?$"):
            table.adopt(column, "days_at_liberty")
        elif plausible:
            _without_unit(table, column)


def _nameless_liberty(table: Table) -> None:
    """Between two lengths, or in the rows of some fish only, a span is a time at liberty."""
    dated = table.has("recapture_date", "recapture_time", "recovery_year")
    grown = table.has("recapture_length") and not dated
    for column in table.free():
        if _is_timed(table):
            return
        words = column.words.all
        step = column.says("time", "span") or ("t" in words and len(words) < 3)
        if column.texts and column.texts[0].endswith(" days"):
            table.adopt(column, "days_at_liberty")
        elif grown and step and not column.says("length") and column.within(0, _MOST_DAYS):
            _without_unit(table, column)


def _without_unit(table: Table, column: Column) -> None:
    for unit in ("days", "months", "years"):
        if unit in column.words.all:
            return table.adopt(column, f"{unit}_at_liberty")
    longest = np.nanmax(column.numbers)
    unit = "days" if longest > _MOST_YEARS or not column.has_fractions else "years"
    name = f"{unit}_at_liberty"
    table.adopt(column, name)
    table.assumed.append(f"Times at liberty were taken to be in {unit}.")
    table.warn(
        f"{column} has no unit, and was read as {unit}. Say which it is, as with "
        f"{table.setting(name, column.text)} or {table.setting('months_at_liberty', column.text)}."
    )


def _tag_counts(table: Table, timing: Timing) -> None:
    """A number of tags is a fish's own if it is small, and else a number of tagged fish."""
    for name, many in (("tags_released", "count"), ("tags_recovered", "recovered")):
        for column in table.held(name) or table.guesses(name):
            if column.mapped or not column.within(whole=True):
                continue
            event = column.words.event
            if column.guessed:
                large = any(column.numbers > _MOST_TAGS)
            else:
                large = sum(column.numbers > 9) > column.count / 2
            if large:
                table.drop(column)
                if event or not table.has("tag_id"):
                    table.adopt(column, "released" if event == "release" else many)
            elif column.guessed:
                rival = table.has("tags_recovered") or table.guesses("tags_recovered")
                every = timing.back.all() and table.has("recapture_date", *LIBERTY)
                later = timing.is_later(column) or (every and not rival)
                table.adopt(column, "tags_recovered" if later and not event else name)


def _labels(table: Table, timing: Timing) -> None:
    for column in table.guesses("tag_series", *PRESENCE):
        if column.name == "tag_series" or column.is_flag:
            table.adopt(column)
    for column in table.guesses("species"):
        if column.variety <= _MOST_SPECIES and not column.is_flag and not timing.is_later(column):
            table.adopt(column)
    for bare, later in (("fleet", "recapture_fleet"), ("location", "recapture_area")):
        for column in table.guesses(bare, later):
            twin = timing.has_dates and table.has(bare) and table[bare].text == column.text
            if column.name == later or twin or timing.is_later(column):
                table.adopt(column, later, guessed=True)
    for column in table.held("condition"):
        if column.has_fractions:
            table.drop(column)  # A condition factor is kept as a number.


def _outcomes(table: Table, timing: Timing) -> None:
    """Whether the fish came back, how many they were, and their fate."""
    for column in table.guesses("recovered"):
        if column.is_flag or column.within(0, 9, whole=True):
            table.adopt(column)
    for column in table.held("recovered"):
        # A yes or no that only recaptured fish have, as for a carcass, is no such flag.
        if column.is_flag and not column.mapped and not timing.back.all():
            noes = column.filled & (column.events(flag=True) == 0)
            if noes.sum() > 2 and timing.back[column.filled].all():
                table.drop(column)
    for column in table.guesses("count", "released"):
        varied = 1 < column.variety < NEARLY_ALL * column.count and column.filled.all()
        counts = column.name == "count" or column.words.all[0] in column.says("number")
        plain = varied and column.steps_of_one.mean() <= 0.5 and column.within(0, 1e9)
        if counts and plain and not table.has("tag_id", "fish_id"):
            table.adopt(column)
    if table.has("event") and table.has(*LIBERTY) and table["event"].is_flag:
        table.rename(event="recovered")  # As in survival analysis, where 0 is censored.
    for column in table.held("fate"):
        if timing.has_dates and not timing.back[column.filled].any():
            table.drop(column)


def _reward(table: Table, timing: Timing) -> None:
    """An amount of money that the fish never seen again have too."""
    found = [
        column
        for column in table.free()
        if _MONEY.search(" ".join([*column.words.all, column.text]))
        and column.variety
        and not timing.is_later(column)
    ]
    if not found or table.has("reward"):
        return
    if len(found) == 1 and found[0].within() and not found[0].is_flag:
        table.adopt(found[0], "reward")
    elif "reward" not in table.unread:
        table.warn(
            f"{listed(found)} may hold the rewards, but was not "
            f"read. Give {table.setting('reward', found[0].text)} if that column has each fish's "
            f"whole reward, or else {table.setting('reward')}."
        )
