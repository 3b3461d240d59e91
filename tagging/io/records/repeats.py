"""Tell a tag that is repeated from one that was used again, and from a batch's number."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.io.records import account
from tagging.io.records.possible import BIASING
from tagging.io.tables.evidence import MOST
from tagging.io.tables.labels import labels, tag_codes, tag_keys
from tagging.io.tables.phrases import counted
from tagging.io.tables.table import Table

_MANY_REPEATS = 5
#: A release this soon after a recapture is the same fish, let go again.
_SAME_FISH = np.timedelta64(3, "D")


def earlier_row(keys: np.ndarray, *ranks: np.ndarray) -> np.ndarray:
    """For each row, the row with its key that ranks first, or -1 if it is that row itself."""
    rows = np.flatnonzero((keys >= 0) & pd.Index(keys).duplicated(keep=False))
    rows = rows[np.lexsort([rank[rows] for rank in reversed(ranks)])]
    first = pd.Series(rows).groupby(keys[rows]).transform("first")
    earlier = np.full(len(keys), -1)
    earlier[rows] = first.mask(first == rows, -1)
    return earlier


def within(keys: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Keys that differ where the tags do, or a label's codes from -1. Tags have at most 32 bits."""
    return np.where(keys < 0, -1, keys + (label + 1) * 2**32)


def reject_repeated_tags(
    table: Table, frame: pd.DataFrame, returns: Sequence[pd.DataFrame] = ()
) -> str | None:
    """Keep each tag's first release and earliest recapture. `returns` are any tables to be joined.

    Gives the label, if any, within which tags are numbered afresh.
    """
    if "tag_id" not in frame:
        return None
    if "second_tag" in frame:
        frame["tag_id"] = frame.tag_id.fillna(frame.second_tag)
    elif len(texts := table.peek("tag_id").texts) == len(table) and tag_keys(texts).equals(texts):
        return None  # No two are alike, which spares a search through millions.
    keys = np.where(table.kept & (frame.get("count", 1) == 1), tag_codes(frame.tag_id)[0], -1)
    ranks = [frame[name].to_numpy() for name in frame.filter(["release_date", "days_at_liberty"])]
    ranks.append(~frame.recovered.to_numpy() if "recovered" in frame else table.rows)
    earlier = earlier_row(keys, *ranks)
    if earlier.max() < 0:
        return None
    if series := _series(table, frame, keys, (earlier >= 0).sum()):
        earlier = earlier_row(within(keys, pd.factorize(frame[series])[0]), *ranks)
    unexplained = _unexplained(frame, keys, earlier)
    if not series and _is_no_tag(table, frame, earlier, unexplained):
        return None
    if unexplained > max(10, 0.75 * len(frame)):
        raise table.error(
            f"{table['tag_id']} was taken for the tag number, but {np.sum(earlier >= 0):,} "
            f"of its {len(frame):,} rows repeat another. If it is the type of tag, give "
            f"{table.setting('tag_type', table['tag_id'].text)}; to leave it unread, give "
            f"{table.leave('tag_id')}."
        )
    if not series and (series := _number_uses(table, frame, earlier, returns)):
        earlier = earlier_row(within(keys, frame.use), *ranks)
    if "recovered" in frame and "recapture_date" in frame:
        _count_once(table, frame, earlier)
    elif "release_date" in frame:
        _warn_of_later_releases(table, frame, earlier, returns)
    table.reject(earlier >= 0, "repeated tag", "tag_id", see=table.lines[earlier])
    return series


def _later(dates: pd.Series, earlier: np.ndarray) -> pd.Series:
    """The repeats whose date is after that of the row that they repeat."""
    return (earlier >= 0) & (dates > dates.array[earlier])


def _series(table: Table, frame: pd.DataFrame, keys: np.ndarray, repeats: int) -> str | None:
    """The label that accounts for most of many repeats, if one does."""
    if table.has("tag_series"):
        frame["tag_series"] = labels(table, "tag_series")
    if repeats >= max(_MANY_REPEATS, len(frame) / 20) and len(pd.unique(keys)) > _MANY_REPEATS:
        for label in frame.filter(["tag_series", "tag_type", "species"]):
            if frame[[label]].assign(key=keys)[keys >= 0].duplicated().sum() < repeats / 2:
                table.note(
                    f"the same tag numbers run in each {label}, and count as different tags."
                )
                return label
    return None


def _unexplained(frame: pd.DataFrame, keys: np.ndarray, earlier: np.ndarray) -> int:
    """How many repeats neither give a release over again, nor start from one of its recaptures."""
    repeats = earlier >= 0
    if "release_date" in frame and "recapture_date" in frame:
        out, back = frame.release_date, frame.recapture_date
        again = pd.MultiIndex.from_arrays([keys, out]).isin(pd.MultiIndex.from_arrays([keys, back]))
        repeats = repeats & ~again & ~((out == out.array[earlier]) & _later(back, earlier))
    return repeats.sum()


def _is_no_tag(table: Table, frame: pd.DataFrame, earlier: np.ndarray, unexplained: int) -> bool:
    """Leave unread a column that numbers the fish within a haul, or that names a lot of tags."""
    column, repeats = table["tag_id"], np.sum(earlier >= 0)
    many = max(10, len(frame) / 3)

    def same(name: str) -> float:
        """The share of the repeats that agree in a column with the row that they repeat."""
        if name not in frame:
            return 1
        values = pd.factorize(frame[name])[0]
        return (values == values[earlier])[earlier >= 0].mean()

    numbering = not column.says("tag") and unexplained > many
    # One fish with several recaptures has one length at release, and one number at recapture.
    crowded = column.guessed and "release_length" not in frame and repeats > MOST * len(frame)
    lot = (
        "recapture_date" in frame
        and repeats > many
        and same("release_date") == 1
        and (crowded or min(same("release_length"), same("recapture_tag")) < 0.5)
    )
    if column.mapped or not (numbering or lot):
        return False
    table.warn(
        f"{column} is no tag number, since {repeats:,} of its {len(frame):,} rows "
        "repeat another. It was not read, and each row counts as a fish."
    )
    del frame["tag_id"], table.used[column.place]
    table.drop(column)
    return True


def _number_uses(
    table: Table, frame: pd.DataFrame, earlier: np.ndarray, returns: Sequence[pd.DataFrame]
) -> str | None:
    """A tag that is released again after it came back is on a new fish. Adds the column `use`."""
    caught = returns or [frame]
    dated = "release_date" in frame and all("recapture_date" in part for part in caught)
    if not (dated and _later(frame.release_date, earlier).any()):
        return None
    events = [pd.DataFrame({"tag": frame.tag_id, "time": frame.release_date, "release": True})]
    for part in caught:
        # A tag is free for a new fish at once if its fish was kept, and else a few days later.
        free = part.recapture_date + _SAME_FISH * np.int64(part.get("fate") != "harvested")
        tags = part.recapture_tag if returns else part.tag_id
        events.append(
            pd.DataFrame({"tag": tags, "time": part.recapture_date, "release": False, "free": free})
        )
    both = pd.concat(dict(enumerate(events))).dropna(subset=["tag", "time"])
    both = both.assign(tag=tag_codes(both.tag)[0]).sort_values(["time", "release"])
    by_tag = both.groupby("tag")
    new = both.release & (by_tag.free.shift() <= both.time) & (by_tag.release.cumsum() > 1)
    if not new.any():
        return None
    uses = new.groupby(both.tag).cumsum()
    for number, part in enumerate([frame, *returns]):
        part["use"] = uses.get(number, pd.Series()).reindex(part.index, fill_value=0)
    rows = np.sort(new[new][0].index)
    table.note_at(rows, f"{counted(len(rows), 'tag')} went on new fish after coming back")
    return "use"


def _count_once(table: Table, frame: pd.DataFrame, earlier: np.ndarray) -> None:
    """A tag's second row may be its second recapture, whose loss biases nothing."""
    account.note_caught_again(table, len(set(earlier[_later(frame.recapture_date, earlier)])))
    counted_once = (earlier >= 0) & (table.recaptures[earlier] > 0)
    table.explained += counted_once.sum()
    table.recaptures = np.where(counted_once, 0, table.recaptures)


def _warn_of_later_releases(
    table: Table, frame: pd.DataFrame, earlier: np.ndarray, returns: Sequence[pd.DataFrame]
) -> None:
    """A tag's second row may be a recapture that is not marked as one."""
    again = frame.tag_id[_later(frame.release_date, earlier)]
    for caught in returns:  # A fish that is among the recaptures was let go again.
        ours, theirs = tag_codes(again, caught.recapture_tag)
        again = again[~np.isin(ours, theirs)]
    if len(again) > len(frame) / 100:
        remedy = "set shape: captures in a reading from tagging check --save"
        if (date := table["release_date"]).words.event and not returns:
            remedy = f"give {table.setting('date', date.text)}"
        table.warn(
            f"{counted(len(again), 'row')} with the tag of an earlier release were set aside "
            f"({table.where(again.index)}). If they are recaptures, the estimates are "
            f"biased: {remedy}.",
            "returns" if len(again) > BIASING * sum(map(len, returns)) else None,
        )
