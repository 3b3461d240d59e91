"""Read the columns of a table that has a row for each fish, release or recapture."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagging.io.records import tallies
from tagging.io.tables import dates
from tagging.io.tables.evidence import Evidence
from tagging.io.tables.framing import CALENDAR
from tagging.io.tables.grid import Cells
from tagging.io.tables.labels import (
    AGES,
    FATES,
    NUMBER_WORDS,
    SIDES,
    YES_OR_NO,
    coded,
    labels,
    tag_numbers,
    words_among_tags,
)
from tagging.io.tables.limits import LAST_YEAR
from tagging.io.tables.numbers import numbers, plain_numbers
from tagging.io.tables.positions import degrees
from tagging.io.tables.species import LONGEST_CM
from tagging.io.tables.table import Needs, Parsed, Table
from tagging.io.tables.words import compact

RELEASE_LABELS = (
    "species",
    "tag_type",
    "second_tag_type",
    "period",
    "location",
    "tagger",
    "condition",
)
LABELS = (*RELEASE_LABELS, "recapture_area", "fleet")
RELEASE_TAGS = ("tag_id", "second_tag", "third_tag", "fourth_tag")
RECAPTURE_TAGS = ("recapture_tag", "second_recapture_tag")
#: Days in the unit of each column that gives the time at liberty.
LIBERTY = {
    "days_at_liberty": 1.0,
    "weeks_at_liberty": 7.0,
    "months_at_liberty": 365.25 / 12,
    "years_at_liberty": 365.25,
}
#: Columns that count double-tagged recaptures: the tags recovered, and the side kept.
POOLED = {
    "two_tags": (2.0, np.nan),
    "one_tag": (1.0, np.nan),
    "left_only": (1.0, 0.0),
    "right_only": (1.0, 1.0),
}
TWO_DATES = ("release_date", "recapture_date")
LENGTHS = ("release_length", "recapture_length")
POSITIONS = ("release_latitude", "release_longitude", "recapture_latitude", "recapture_longitude")
PRESENCE = ("left_tag_present", "right_tag_present")
UNKNOWN = r"^(unk|inconnu|desconocid|\?$)"
_YEAR_OR_MONTH = r"^((\d\d?|\pL{3,10}\.?)[-/. ])?(19|20)\d\d([-/.]\d\d?)?$"
_SHED = r"\b(lost|shed|perdue?|p[eé]rdid[ao])\b"
#: What databases write for a length or a time that is not known.
_NOT_KNOWN = (-99, -999, -9999)
_LONG_CM = 200
_LONGEST_CM = 2_000
_LONGEST_DAYS = 36_525
#: A column of tags with more different words than this holds names.
_MOST_NO_TAG_WORDS = 5
#: A number such as 0 or 9999 stands for no tag if more rows than this have it.
_MOST_TAG_USES = 4
#: 99 and 999 may be real tags, so they must also be this many times as common as any other.
_NINES_FACTOR = 3


def read_columns(table: Table, need: Needs, order: str | None = None) -> pd.DataFrame:
    """Every row's values. Rows with a value that cannot be right are set aside in the table.

    Only a recaptured fish can have a fault in what was noted at recapture, so to set it aside
    lowers the return rate. Such a cell is left empty instead, if the analysis can do without it.
    ``stated`` is what the file says outright: 1 recovered, 0 not, NaN nothing.
    """
    frame = pd.DataFrame({"line": table.lines, "stated": np.nan})
    _read_tags(table, frame)
    for name in table.among(*LABELS):
        frame[name] = labels(table, name)
    _read_dates(table, frame, order)
    for name in table.among(*LIBERTY)[:1]:
        _read_liberty(table, frame, name)
    if table.has("release_time") and "release_date" not in frame:
        _read_times(table, frame)
    _read_recovery(table, frame)
    _read_traits(table, frame)
    _read_tag_counts(table, frame, uses_tags=not need or "tags_recovered" in need)
    if table.has("side"):
        _read_side(table, frame)
    if table.has_all(*PRESENCE) and not table.has("tags_recovered"):
        _read_presence(table, frame)
    if table.has_all("tag_id", "second_tag") and not table.has(*RECAPTURE_TAGS):
        _read_shed_tags(table, frame)
    _read_counts(table, frame)
    for name in table.among(*LENGTHS):
        _read_length(table, frame, name, need)
    for name in table.among(*POSITIONS):
        frame[name], wrong = degrees(table, name)
        _leave_empty(table, name, wrong, "in degrees")
    # A heading within the table, or a row with only a remark, is not a fish.
    values = frame.count(axis=1) - 1
    undated = "release_date" in frame and frame.release_date.isna()
    fragment = (values == 0) | ((values == 1) & undated)
    table.reject(fragment, "incomplete row", detail="too few cells to be a fish")
    return frame


def has_any(frame: pd.DataFrame, *names: str) -> np.ndarray:
    """The rows with a value in any of these columns, of which the frame may lack some."""
    return np.any([frame[name].notna() for name in names if name in frame], axis=0)


def _mostly(table: Table, name: str, wrong: np.ndarray) -> bool:
    """Whether the faults are several, and in most of the cells that are filled."""
    return wrong.sum() > 1 and wrong[table.kept].sum() > table.filled(name)[table.kept].sum() / 2


def _reject_unreadable(table: Table, name: str, wrong: np.ndarray, expected: str) -> None:
    """A few faults cost their rows; if most are faulty, the column is not what it seemed."""
    if _mostly(table, name, wrong):
        table.refuse(
            wrong, name, f"{expected} (to leave the column unread, give {table.leave(name)})"
        )
    table.reject(wrong, f"unreadable {name.replace('_', ' ')}", name)


def _leave_empty(table: Table, name: str, wrong: np.ndarray, expected: str) -> None:
    wrong = wrong & table.kept
    table.warn_at(
        wrong,
        f"{table[name]} was left empty where it is not {expected}, such as "
        f"{table.peek(name).first(wrong)}",
    )


def _mark_recovered(frame: pd.DataFrame, rows: np.ndarray) -> None:
    """A value that cannot be used may still show that the fish came back."""
    frame.loc[rows & frame.stated.isna(), "stated"] = 1


def _spare_the_fish(
    table: Table, frame: pd.DataFrame, name: str, wrong: np.ndarray, expected: str
) -> None:
    """Leave a recapture's cell empty. '~40' shows that there was one; 'n.m.' or -1 does not."""
    _leave_empty(table, name, wrong, expected)
    _mark_recovered(frame, wrong & table.matches(r"^[^-−–]*[1-9]", name))


def _measurements(table: Table, name: str, values: np.ndarray) -> np.ndarray:
    """The values without codes such as -99, which only the fish never seen again may have."""
    if not (values < 0).any():
        return values
    cells = table.peek(name)
    codes = np.isin(plain_numbers(cells), _NOT_KNOWN)
    if name in LIBERTY and not np.array_equal(codes, values < 0):
        codes &= values != -99  # Beside other negative times, it is one more wrong date.
    table.warn_at(codes, f"{cells.first(codes)} in {table[name]} was read as an empty cell")
    return np.where(codes, np.nan, values)


def _numbers_or_words(table: Table, name: str, words: Mapping[str, float]) -> Parsed:
    values, unreadable = numbers(table, name)
    if unreadable.any():
        values[unreadable] = coded(table, name, words)[0][unreadable]
    return values, unreadable & np.isnan(values)


def numbered(cells: Cells) -> np.ndarray:
    """The rows with a tag's number, and not with what recurs in its place, such as NT or 0."""
    real = cells.present()
    start = cells.some(np.arange(min(len(real), 1_000)))
    if len(start.some(start.matches(r"^\D+$")).texts) > _MOST_NO_TAG_WORDS:
        return real  # These fish go by names.
    uses = cells.uses()
    recurring, often = cells.some(uses > 1), uses[uses > 1]
    nines = recurring.matches(r"^9{2,3}$")
    nines &= often > _NINES_FACTOR * often[~nines].max(initial=1)
    codes = (nines | recurring.matches(r"^(0+|9{4,}|-\d+)$")) & (often > _MOST_TAG_USES)
    real[uses > 1] &= ~(codes | recurring.matches(r"^\D*$"))
    return real


def _read_tags(table: Table, frame: pd.DataFrame) -> None:
    for name in table.among(*RELEASE_TAGS, *RECAPTURE_TAGS):
        frame[name] = tag_numbers(table, name).to_pandas()
    names = table.among(*RELEASE_TAGS)
    if len(names) > 1:
        # 'Single' or 'X' in place of a second number does not make a fish double-tagged.
        words = words_among_tags(*map(frame.get, names))
        for name, wrong in zip(names[1:], words[1:], strict=True):
            _leave_empty(table, name, wrong, "a tag number")
            frame.loc[wrong, name] = None
    if table.has("tag_id") and (real := numbered(table.peek("tag_id"))).any():
        frame["tag_id"] = frame.tag_id.where(real)


def _read_dates(table: Table, frame: pd.DataFrame, order: str | None) -> None:
    for name, (values, unreadable) in dates.dates(table, table.among(*TWO_DATES), order).items():
        if name == "recapture_date":
            _mark_recovered(frame, unreadable)
        if name == "recapture_date" or table[name].place in table.derived:
            # Dropping the fish would lower the return rate; it came back, on a day not known.
            vague = unreadable & table.matches(_YEAR_OR_MONTH, name)
            _leave_empty(table, name, vague, "a full date")
            unreadable &= ~vague
        _reject_unreadable(table, name, unreadable, "a date such as 2006-03-14")
        frame[name] = values.astype("datetime64[us]")
    for name, year in {"release_date": "release_year", "recapture_date": "recovery_year"}.items():
        if name not in frame and table.has(year):
            years = plain_numbers(table.cells(year))
            frame[year] = np.where((years > CALENDAR) & (years < LAST_YEAR), years, np.nan)


def _read_liberty(table: Table, frame: pd.DataFrame, name: str) -> None:
    values, unreadable = numbers(table, name)
    if table.has(*POOLED):
        table.refuse(unreadable, name, "one number, such as the middle of the time bin")
    dated = has_any(frame, "release_date") & has_any(frame, "recapture_date")
    _leave_empty(table, name, unreadable & dated, "a number")
    _reject_unreadable(table, name, unreadable & ~dated, "a number")
    _mark_recovered(frame, unreadable)
    frame["days_at_liberty"] = days = _measurements(table, name, values) * LIBERTY[name]
    table.reject(days > _LONGEST_DAYS, "impossible time at liberty", name)


def _read_times(table: Table, frame: pd.DataFrame) -> None:
    """Times in decimal years stand in for dates."""
    frame["release_time"], unreadable = numbers(table, "release_time")
    _reject_unreadable(table, "release_time", unreadable, "a time in years")
    if table.has("recapture_time"):
        end, unreadable = numbers(table, "recapture_time")
        _spare_the_fish(table, frame, "recapture_time", unreadable, "a time in years")
        if "days_at_liberty" not in frame:
            frame["days_at_liberty"] = (end - frame.release_time) * LIBERTY["years_at_liberty"]


def _read_recovery(table: Table, frame: pd.DataFrame) -> None:
    if table.has("recovered"):
        stated, unreadable = coded(table, "recovered", YES_OR_NO)
        flag = Evidence(table.peek("recovered"))
        said = flag.events(flag=True)
        # Beside a tag, a number is the times that its fish was caught.
        said[(flag.numbers > 1) & table.has("tag_id")] = 1
        if table["recovered"].guessed or table["recovered"].mapped:
            # Any entry is a yes, unless the column has its own word for that.
            said[np.isnan(said)] = (0 in stated or not flag.filled.all()) and 1 not in said
        stated[unreadable] = said[unreadable]
        _reject_unreadable(table, "recovered", unreadable & np.isnan(stated), "yes or no")
        frame["stated"] = pd.Series(stated).fillna(frame.stated)
    if table.has("stage"):
        frame.loc[table.cells("stage").matches("^RC"), "stated"] = 1
    for name in table.among("recovery_year", "fleet"):
        if name == "recovery_year" or compact(table[name].text) == "recgear":
            none = table.cells(name).matches(r"^(0+|-9+|9999|no\b.*|not\b.*|never|at l.*)$")
            _mark_recovered(frame, table.filled(name) & ~none)


def _read_traits(table: Table, frame: pd.DataFrame) -> None:
    """The reward, the age and the fate, none of which is worth losing a fish for."""
    for name in table.among("reward", "age", "fate"):
        if name == "fate":
            values, wrong = coded(table, name, FATES)
            wrong &= has_any(frame, "recapture_date", "days_at_liberty")
        else:
            values, wrong = _numbers_or_words(table, name, AGES if name == "age" else {})
            wrong |= values < 0
        if wrong.sum() > np.sum(values >= 0) and not table[name].mapped:
            del table.used[table[name].place]  # The header means something else here.
            continue
        expected = "harvested or released alive" if name == "fate" else "a number"
        _leave_empty(table, name, wrong, expected)
        frame[name] = np.where(wrong, np.nan, values)
    if "fate" in frame:
        frame["fate"] = frame.fate.map({0: "harvested", 1: "released_alive"}).astype("str")


def _read_tag_counts(table: Table, frame: pd.DataFrame, *, uses_tags: bool) -> None:
    for name in table.among("tags_released", "tags_recovered"):
        values, unreadable = _numbers_or_words(table, name, NUMBER_WORDS)
        fewest = 1 if name == "tags_released" else 0
        impossible = ~np.isnan(values) & ~np.isin(values, range(fewest, 10))
        if name == "tags_released" or uses_tags:
            _reject_unreadable(table, name, unreadable, "a number of tags")
            table.reject(impossible, "impossible number of tags", name)
        else:
            _spare_the_fish(table, frame, name, unreadable | impossible, "a number of tags")
            values[impossible] = np.nan
        frame[name] = values
    names = table.among(*RELEASE_TAGS)
    if "tags_released" not in frame and len(names) > 1:
        # A number written in both columns is one tag.
        number = frame[names].count(axis=1) - (frame[names[0]] == frame[names[1]])
        frame["tags_released"] = np.where(number > 0, number, np.nan)


def _read_side(table: Table, frame: pd.DataFrame) -> None:
    sides, unreadable = coded(table, "side", SIDES)
    _leave_empty(table, "side", unreadable, "left, right or both")
    if "tags_recovered" not in frame and not table.has_all(*RECAPTURE_TAGS) and 2 in sides:
        frame["tags_recovered"] = sides.clip(min=1)  # Left or right is one tag, and both is two.
        table.note(f"the number of tags recovered was taken from {table['side']}.")
    frame["side"] = sides


def _read_presence(table: Table, frame: pd.DataFrame) -> None:
    """A yes or no for each of two tags gives the number of tags, and the side kept."""
    flags = []
    for name in PRESENCE:
        values, unreadable = coded(table, name, YES_OR_NO | {"lost": 0, "shed": 0})
        _leave_empty(table, name, unreadable, "yes or no")
        flags.append(1 - values if table[name].unit == "lost" else values)
    left, right = flags
    for name, flag, other in zip(PRESENCE, flags, (right, left), strict=True):
        if 0 not in flag:  # A tick or nothing.
            flag[~table.filled(name) & (other == 1)] = 0
    tags, column = left + right, table["left_tag_present"]
    timed = has_any(frame, "recapture_date", "days_at_liberty")
    back = timed | (frame.stated == 1) | (not timed.any())
    if not column.says("present", "lost", "recapture") and any(tags[~back] > 0):
        frame["tags_released"] = tags
        return
    frame["tags_recovered"] = np.where(back, tags, np.nan)
    if column.says("side") and "side" not in frame:
        frame["side"] = np.where(tags == 1, right, np.nan)


def _read_shed_tags(table: Table, frame: pd.DataFrame) -> None:
    """'Shed' in place of one of two numbers: the fish had both tags, and came back with one."""
    names = ["tag_id", "second_tag"]
    back = has_any(frame, "recapture_date", "days_at_liberty")
    first, second = (table.peek(name).wordy.matches(_SHED) & back for name in names)
    if "tags_recovered" not in frame and (first | second).any():
        frame["tags_recovered"] = frame[names].count(axis=1).where(back)
        if not table.has("tags_released"):
            frame["tags_released"] += first.astype(int) + second
        if table["tag_id"].says("side") and "side" not in frame:
            frame["side"] = np.where(first != second, first, np.nan)
        table.note_at(first | second, "a tag that is marked as shed was on the fish at release")


def _read_counts(table: Table, frame: pd.DataFrame) -> None:
    for name in table.among(*POOLED):
        frame[name] = tallies.tallies(table, name)
    if table.has("count") and not table.has(*POOLED) and _is_count(table):
        frame["count"] = tallies.tallies(table, "count")
        table.reject(~table.filled("count"), "no count", "count")


def _is_count(table: Table) -> bool:
    """A column headed N or No. may only number the rows."""
    column = table["count"]
    if column.mapped or len(column.says("number")) < len(column.words.all):
        return True
    numbering = len(table) > 2 and all(np.diff(plain_numbers(table.peek("count"))) > 0)
    if (numbering and not column.guessed) or table.has("tag_id") or "°" in column.text:
        return False
    table.warn(
        f"{column} was read as the number of fish that each row stands for. If it is "
        f"not, give {table.leave('count')}."
    )
    return True


def _read_length(table: Table, frame: pd.DataFrame, name: str, need: Needs) -> None:
    values, unreadable = numbers(table, name)
    values = _measurements(table, name, values)
    column = table[name]
    at_release = name == "release_length"
    say = table.warn_at if at_release and not table.commission else table.note_at
    say(values == 0, f"0 in {column} was read as not measured")
    values[values == 0] = np.nan
    longest = np.nan
    if "species" in frame:
        longest = frame.species.astype("category").map(LONGEST_CM).to_numpy(float)
    too_long = values > np.fmin(longest, _LONGEST_CM)
    if too_long.sum() > max(1, np.sum(values > 0) / 2):
        advice = (
            f"most of {column} is too long to be in cm. If it is in mm, say so in the header or "
            f"give {_in_mm(table, name)}."
        )
        if name in need:
            raise table.error(advice, too_long.argmax())
        table.warn(f"{advice} The column was not read.")
        table.used[column.place] = f"{name} (not read: too long for cm)"
        return
    if name not in need and not at_release:
        _spare_the_fish(table, frame, name, unreadable, "a number")
    elif name not in need and _mostly(table, name, unreadable):
        _leave_empty(table, name, unreadable, "a number")
    else:
        _reject_unreadable(table, name, unreadable, "a length")
    impossible = (values < 0) | too_long
    if at_release or not need or any(length in need for length in LENGTHS):
        table.reject(impossible, "impossible length", name)
    else:
        _spare_the_fish(table, frame, name, impossible, "a possible length")
        values[impossible] = np.nan
    frame[name] = values
    if not (column.unit or table.commission or table.matches(r"\d\s*\pL", name).any()):
        table.assumed.append("Lengths were taken to be in cm.")
        if frame[name][np.isnan(longest) & table.kept].median() > _LONG_CM:
            table.warn(
                f"{column} was read as cm, which makes most fish longer than 2 m. If it is in mm, "
                f"give {_in_mm(table, name)}."
            )


def _in_mm(table: Table, name: str) -> str:
    """The setting for a length in mm. A bare 'Length' may serve both events."""
    column = table[name]
    sided = column.words.event or column.words.marks or column.mapped
    whole = table.has("release_length") and table.has("recapture_date", *LIBERTY)
    key = name if (sided or whole) and not table.event else "length"
    return table.setting(f"{key}_mm", column.text)
