"""Make fish records from a table's columns, and set aside those that contradict themselves."""

import numpy as np
import pandas as pd

from tagging.io.records import account, batches, other_columns, possible, returned_tags, sizes
from tagging.io.records.fish_columns import (
    LABELS,
    LENGTHS,
    LIBERTY,
    POOLED,
    POSITIONS,
    RECAPTURE_TAGS,
    TWO_DATES,
    has_any,
    read_columns,
)
from tagging.io.records.repeats import reject_repeated_tags
from tagging.io.records.series import warn_of_full_recovery
from tagging.io.tables.phrases import confirming, on_lines
from tagging.io.tables.table import Needs, Table, alternatives

COLUMNS = (
    "tag_id",
    *LABELS,
    *TWO_DATES,
    "days_at_liberty",
    *LENGTHS,
    "tags_released",
    "tags_recovered",
    "side",
    *POSITIONS,
    "reward",
    "age",
    "fate",
    "release_time",
    "release_year",
    "recovery_year",
    "recovered",
    "count",
    "line",
)
_DAY = np.timedelta64(1, "D")
#: So few fish do not show how a table writes that a fish was never seen again.
_FEW_FISH = 4


def from_table(table: Table, need: Needs) -> pd.DataFrame:
    """The fish of a table that has each one's release and recapture on one row."""
    batches.name_counts(table)
    frame = read_columns(table, need)
    if table.has("returns"):
        frame = batches.expand(table, frame)
    returned_tags.count(table, frame, frame, frame.index, need)
    settle(table, frame)
    if table.has(*POOLED):
        table.require(["two_tags", ("one_tag", "left_only", "right_only")])
        table.recaptures = frame.filter(POOLED).sum(axis=1).to_numpy()
    else:
        table.recaptures = (frame.recovered * frame.get("count", 1)).to_numpy()
    account.warn_of_unclear_recaptures(table, frame)
    account.leave_out_untagged(table, frame)
    reject_repeated_tags(table, frame)
    sizes.warn_of_two_kinds(table, table)
    return finish(table, frame, need)


def of_one_event(table: Table) -> pd.DataFrame:
    """Releases that came without their recaptures, or recaptures without their releases."""
    batches.name_counts(table)
    frame = read_columns(table, ())
    if table.shape == "releases":
        account.leave_out_untagged(table, frame)
        reject_repeated_tags(table, frame)
    account.explain(table, table.shape == "releases")
    return frame[table.kept].drop(columns="stated").reset_index(drop=True)


def settle(table: Table, frame: pd.DataFrame) -> None:
    """Work out which fish were recovered, and after how long."""
    _drop_censoring(table, frame)
    blank = pd.Series(np.nan, frame.index)
    tags, days = frame.get("tags_recovered", blank), frame.get("days_at_liberty", blank)
    seen = (tags > 0) | has_any(frame, "recapture_date", "recapture_length", *RECAPTURE_TAGS)
    seen |= table.has(*POOLED)
    never = frame.stated == 0
    table.reject(
        never & seen,
        "marked as not recovered, but has a recapture",
        "recovered",
        "recapture_date",
        "tags_recovered",
    )
    # A formula over an empty recapture date leaves 0, or minus the release's day number.
    formula = (tags == 0) | (frame.stated.isna() & ("recapture_date" in frame))
    days = days.mask(never | (formula & ~seen & (days <= 0)))
    frame["recovered"] = seen | (frame.stated == 1) | days.notna()
    if "release_date" in frame and "recapture_date" in frame:
        frame["days_at_liberty"] = _by_the_dates(table, frame, days)
    elif "days_at_liberty" in frame:
        frame["days_at_liberty"] = days
    years = frame.get("recovery_year", blank) - frame.get("release_year", blank)
    early = frame.get("days_at_liberty", years) < 0
    table.reject(early, "recapture before release", *TWO_DATES, "days_at_liberty")
    if "release_date" in frame and "days_at_liberty" in frame:
        reached = (
            frame.release_date + np.floor(frame.days_at_liberty.where(table.kept) + 1e-6) * _DAY
        )
        frame["recapture_date"] = frame.get("recapture_date", reached).fillna(reached)
    excess = tags > frame.get("tags_released", blank)
    table.reject(
        excess, "more tags recovered than released", "tag_id", "tags_released", "tags_recovered"
    )
    for name in frame.filter(["tags_recovered", "fate"]):
        frame[name] = frame[name].where(frame.recovered)
    _mend_strays(table, frame)


def _by_the_dates(table: Table, frame: pd.DataFrame, stated: pd.Series) -> pd.Series:
    """The days at liberty. Those stated stand only if the dates bear them out, or are missing."""
    elapsed = (frame.recapture_date - frame.release_date) / _DAY
    error = abs(stated - elapsed)
    for name in table.among(*LIBERTY)[:1]:
        unit = LIBERTY[name]
        rounded = not ((stated / unit).round(6) % 1).any()
        differing = (error > max(1.5, unit if rounded else unit / 10)) & table.kept
        if differing.any():
            table.warn(
                f"{table[name]} disagrees with the two dates on {table.where(differing)}; the "
                f"dates were used. To use it in their place, give "
                f"{table.setting('recapture_date')}.",
                "dates" if differing.sum() > possible.BIASING * error.count() else None,
            )
    return elapsed.mask((error <= 1) & (elapsed >= 0)).fillna(stated)


def _drop_censoring(table: Table, frame: pd.DataFrame) -> None:
    """Fish that were never seen again may all be given the study's end, or a time of 0."""
    never = frame.stated == 0
    if table.has("recapture_date") and never.sum() > _FEW_FISH:
        if frame.recapture_date[never].notna().all() and frame.stated.any():
            frame.loc[never, "recapture_date"] = None
            table.warn(
                f"{table['recapture_date']} was not read for the fish that are marked as not "
                "recovered."
            )
    elif table.has(*LIBERTY) and not table.has("recovered", "tags_recovered", *POOLED):
        zero = frame.days_at_liberty == 0
        if not frame.days_at_liberty.hasnans and zero.sum() > max(_FEW_FISH, len(frame) / 2):
            frame.loc[zero, "days_at_liberty"] = None
            table.warn(
                f"a time at liberty of 0 was read as never recaptured ({zero.sum():,} rows)."
            )


def _mend_strays(table: Table, frame: pd.DataFrame) -> None:
    """One date far from the rest would stretch the study, and 0° 0° stands for no position."""
    dates = frame.filter(TWO_DATES)[table.kept]
    for name, rows in possible.stray_dates(dates):
        if len(rows) and "dates" not in table.options.confirmed:
            done = "counted as undated"
            if name == "release_date":
                done = "set aside"
                table.reject(frame.index.isin(rows), "stray release date", name)
            table.warn(
                f"{name} lies years from all the other dates on {table.where(rows)} "
                f"({dates[name][rows[0]]:%Y-%m-%d}); such fish were {done}. "
                f"{confirming(table.options, 'dates')}"
            )
            frame.loc[rows, frame.columns.isin(["recapture_date", "days_at_liberty"])] = None
    for end in possible.with_positions(frame):
        position = [f"{end}_latitude", f"{end}_longitude"]
        if (zero := frame[position].eq(0).all(axis=1)).any():
            # It is a true position if other fish are near.
            zeros = frame.filter(regex="_latitude$").eq(0).sum().sum()
            zero &= possible.neighbours(frame)[end] <= zeros
            frame.loc[zero, position] = None
            table.note_at(zero, "latitude and longitude 0 were read as no position")


def finish(table: Table, frame: pd.DataFrame, need: Needs) -> pd.DataFrame:
    """The kept rows, in the columns that analyses use and those that have no role."""
    account.explain(table, ~frame.recovered.to_numpy())
    others = other_columns.kept(table, [*COLUMNS, *POOLED])
    if "location" in frame and "release_area" not in others:
        others.insert(0, "release_area", frame.location)
    fish = frame[table.kept]
    if table.has(*POOLED):
        fish = _unpooled(fish)
    counts = fish.get("count", 1)
    fish["count"] = counts if np.any(counts % 1) else np.int64(counts)
    if "side" in fish:
        sides = fish.side.map({0: "left", 1: "right"}).astype("str")
        fish["side"] = sides.where(fish.tags_recovered == 1) if "tags_recovered" in fish else sides
    fish = fish.filter(COLUMNS).join(others).reset_index(drop=True)
    _check_needs(table, fish, need)
    table.warn_of_misspelling(name for name in COLUMNS[:-2] if name not in fish)
    warn_of_full_recovery(table, fish)
    if "days_at_liberty" in fish:
        if len(undated := fish.line[fish.recovered & fish.days_at_liberty.isna()].unique()):
            table.note(f"recovered, but with no time at liberty: {on_lines(undated)}.")
    elif "recapture_date" in fish:
        table.warn("there is no release_date, and so no time at liberty.")
    return fish


def _unpooled(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each time bin and outcome."""
    sided = frame.filter(["left_only", "right_only"]).sum(axis=1)
    if "one_tag" in frame and all(frame.one_tag >= sided):
        frame["one_tag"] -= sided
    parts = [
        frame.assign(count=frame[name], tags_recovered=tags, side=side)
        for name, (tags, side) in POOLED.items()
        if name in frame
    ]
    fish = pd.concat(parts).sort_index(kind="stable")
    return fish[fish["count"] > 0].drop(columns=[] if fish.side.count() else "side")


def _check_needs(table: Table, fish: pd.DataFrame, need: Needs) -> None:
    choices = alternatives(need, COLUMNS)
    if "days_at_liberty" not in fish:
        dates = (
            ["release_date"] if "recapture_date" in fish else ["days_at_liberty", "recapture_date"]
        )
        choices = [dates if "days_at_liberty" in names else names for names in choices]
    table.require(choices, fish)
    for name in fish.filter(["release_date", "release_length", *LABELS]):
        if name in need and len(fish) and not fish[name].count():
            raise table.error(f"{name} is empty in every row, and this analysis needs it.")
