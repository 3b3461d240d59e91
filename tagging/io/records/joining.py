"""Join a table of releases to a table of recaptures on the tag number."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagging.io.records import account, batches, fish, other_columns, repeats, returned_tags, sizes
from tagging.io.records.fish_columns import (
    LIBERTY,
    RECAPTURE_TAGS,
    RELEASE_TAGS,
    TWO_DATES,
    read_columns,
)
from tagging.io.tables import dates
from tagging.io.tables.evidence import Column
from tagging.io.tables.labels import labels, row_codes, tag_codes
from tagging.io.tables.table import Needs, Table

_FROM_RECAPTURE = (
    "recapture_date",
    "days_at_liberty",
    "recapture_length",
    "tags_recovered",
    "side",
    "fleet",
    "recapture_area",
    "fate",
    "recovery_year",
    "recapture_latitude",
    "recapture_longitude",
)


def join(releases: Table, returns: Sequence[Table], need: Needs) -> pd.DataFrame:
    """The fish of a table of releases and its tables of recaptures; `line` is the release's."""
    releases.require(["tag_id"])
    for recaptures in returns:
        recaptures.require(["recapture_tag"])
        if not (recaptures.event or recaptures.has("recovery_year", *LIBERTY)):
            recaptures.require([("recapture_date", "days_at_liberty")])
    order = dates.order_shown([releases, *returns])
    _choose_tag(releases, returns[0])
    batches.name_counts(releases)
    batches.find_sizes(releases, returns[0])
    released = read_columns(releases, need, order)
    account.leave_out_untagged(releases, released, joined=True)
    frames = [read_columns(recaptures, need, order) for recaptures in returns]
    series = repeats.reject_repeated_tags(releases, released, frames)
    releases.require(["tag_id"])
    owners = {}
    for recaptures, caught in zip(returns, frames, strict=True):
        recaptures.recaptures[:] = 1
        if series and series not in caught:
            recaptures.require([series])
            caught[series] = labels(recaptures, series)
        rows = _release_rows(releases, released, recaptures, caught, series)
        if "count" in released:
            released, rows = batches.single_out(releases, released, recaptures, rows)
        _screen(releases, released, recaptures, caught, rows)
        returned_tags.count(recaptures, caught, released, rows, need)
        _add(releases, released, caught.set_index(rows)[recaptures.kept])
        sizes.warn_of_two_kinds(releases, recaptures)
        owners[recaptures] = rows
    fish.settle(releases, released)
    whole = fish.finish(releases, released, need)
    for recaptures, rows in owners.items():
        _follow_releases(releases, recaptures, rows)
        account.explain(recaptures, unseen=False)
        shared = releases.used if recaptures.event else ()
        others = other_columns.kept(recaptures, [*fish.COLUMNS, *whole], "recapture_", shared)
        others = others.set_index(rows)[recaptures.kept].reindex(released.index[releases.kept])
        whole = whole.join(others.reset_index(drop=True))
    return whole


def _follow_releases(releases: Table, recaptures: Table, rows: np.ndarray) -> None:
    recaptures.reject(~releases.kept[rows], "its release was set aside", see=releases.lines[rows])


def _add(releases: Table, released: pd.DataFrame, caught: pd.DataFrame) -> None:
    """Give the fish their recaptures, in place of any later ones from another table."""
    back = released.index.isin(caught.index)
    released.loc[back, "stated"] = 1
    for name in _FROM_RECAPTURE:
        if name in released:
            released[name] = released[name].mask(back, caught.get(name))
        elif name in caught:
            released[name] = caught[name]
    if "species" in caught and "species" in released:
        ours, theirs = released.species.dropna().align(caught.species.dropna(), join="inner")
        releases.warn_at(
            ours.index[ours != theirs],
            "the species was recorded otherwise at recapture",
            "That at release was used.",
        )


def _choose_tag(releases: Table, recaptures: Table) -> None:
    """Of a fish's several numbers, such as an acoustic tag's and a dart's, the one reported."""

    def found(column: Column) -> int:
        ours, theirs = row_codes(releases.at(column.place), recaptures.peek("recapture_tag"))
        return np.isin(theirs[theirs >= 0], ours).sum()

    held, rivals = releases["tag_id"], releases.guesses("tag_id", "fish_id")
    if rivals and not (held.mapped or releases.event):
        best = max(rivals, key=found)
        if found(best) > 2 * found(held):
            releases.drop(held)
            releases.adopt(best, "tag_id", guessed=True)


def _release_rows(
    releases: Table,
    released: pd.DataFrame,
    recaptures: Table,
    caught: pd.DataFrame,
    series: str | None,
) -> np.ndarray:
    """The release of each recapture, by any of its tags; -1 if there is none."""
    ours, theirs = releases.among(*RELEASE_TAGS), recaptures.among(*RECAPTURE_TAGS)
    keys = tag_codes(*map(released.get, ours), *map(caught.get, theirs))
    out, back = np.array(keys[: len(ours)]), np.array(keys[len(ours) :])
    if series:
        codes = pd.factorize(pd.concat([released[series], caught[series]]))[0]
        out = repeats.within(out, codes[: len(released)])
        back = repeats.within(back, codes[len(released) :])
    # Of releases with one tag, the first that was kept owns it.
    owners = pd.Series(np.tile(released.index, len(out)), out.ravel())[out.ravel() >= 0]
    owners = owners.iloc[np.argsort(~releases.kept[owners], kind="stable")]
    owners = owners[~owners.index.duplicated()]
    found = np.array([owners.reindex(key, fill_value=-1) for key in back])
    rows = found.max(axis=0)
    mixed = ((found >= 0) & (found != rows)).any(axis=0)
    recaptures.reject(mixed, "tags of two different fish", *theirs)
    if len(out) > len(back) == 1 and "tags_recovered" not in caught:
        _merge_tags_of_one_fish(recaptures, caught, rows, back[0])
    if rows.max() < 0 and not recaptures.event:
        raise recaptures.error(
            f"none of the numbers in {recaptures['recapture_tag']} is among the releases in "
            f"{releases.name}. Check that both tables write them alike."
        )
    recaptures.reject(rows < 0, "no release with this tag", "recapture_tag")
    _follow_releases(releases, recaptures, rows)
    return rows


def _merge_tags_of_one_fish(
    recaptures: Table, caught: pd.DataFrame, rows: np.ndarray, tags: np.ndarray
) -> None:
    """Some tables have a row for each tag returned, and so two for a fish that kept both."""
    returns = pd.DataFrame({"fish": rows, "date": caught.get("recapture_date", 0), "tag": tags})
    groups = returns[(rows >= 0) & recaptures.kept].groupby(["fish", "date"], dropna=False)
    number = groups.tag.transform("nunique").reindex(returns.index)
    if number.max() > 1:
        caught["tags_recovered"] = number.astype(float)
        second = (number > 1) & returns.duplicated(["fish", "date"])
        recaptures.kept[second] = False
        recaptures.recaptures[second] = 0
        recaptures.note_at(
            second,
            "rows with different tags of one fish on one date were read as one recapture",
            "Other rows were read as a fish with one tag left.",
        )


def _screen(
    releases: Table,
    released: pd.DataFrame,
    recaptures: Table,
    caught: pd.DataFrame,
    rows: np.ndarray,
) -> None:
    """Keep each fish's earliest sound recapture. A fish with none but unsound ones goes too."""
    days = caught.get("days_at_liberty", pd.Series(np.nan, caught.index))
    before = released.filter(TWO_DATES).iloc[rows].set_index(caught.index)
    if "release_date" in before and "recapture_date" in caught:
        days = (caught.recapture_date - before.release_date).dt.days.fillna(days)
    recaptures.reject(
        days < 0, "recapture before release", "recapture_tag", "recapture_date", "days_at_liberty"
    )
    order = caught.get("recovery_year", days).to_numpy()
    earlier = repeats.earlier_row(np.where(recaptures.kept, rows, -1), order)
    again = (earlier >= 0) & (order > order[earlier])
    if "recapture_date" in before and "recapture_date" in caught:
        # Another table may have the fish already.
        known = (before.recapture_date <= caught.recapture_date) & recaptures.kept & (earlier < 0)
        earlier[known] = caught.index[known]
        again[known] = True
    account.note_caught_again(recaptures, len(set(rows[again])))
    recaptures.explained += again.sum()
    recaptures.recaptures[earlier >= 0] = 0
    recaptures.reject(earlier >= 0, "repeated tag", "recapture_tag", see=recaptures.lines[earlier])
    lines = np.zeros(len(released), recaptures.lines.dtype)
    lines[rows[rows >= 0]] = recaptures.lines[rows >= 0]
    unsound = released.index.isin(rows)
    unsound[rows[recaptures.kept | again]] = False
    releases.reject(unsound, "its recapture was set aside", see=lines)
