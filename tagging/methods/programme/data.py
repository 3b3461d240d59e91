"""A table of fish, made ready for each method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import areas, by_species, follow_up
from tagging.methods.programme.options import Options

_MOST_SPECIES = 50
_YEAR = pd.Timedelta(days=365)
#: Stands for the day of release in data that give none.
_SOME_DAY = pd.Timestamp("2000-01-01")
#: A year with no return is a fault in the records if this many were to be expected in it.
_MISSED_RETURNS = 15


@dataclass(frozen=True, eq=False)
class Records:
    """The fish, with every column that the methods use, and nothing later than ``end``.

    ``unfit`` says why a fish cannot count towards mortality; it is empty for those that can.
    """

    fish: pd.DataFrame
    end: pd.Timestamp
    #: Whether the releases have dates.
    dated: bool
    set_aside: pd.DataFrame
    #: What is doubtful in the records, by the name of a check.
    doubts: dict[str, str]


def records(data: Dataset, options: Options) -> Records:
    """The fish of the chosen species, as they stood at the end of the study."""
    fish = data.tables["fish"].reset_index(drop=True)
    fish = by_species.select(fish[fish["count"] > 0], options.species, _MOST_SPECIES)
    if options.areas:
        for event in ("release", "recapture"):
            fish[f"{event}_area"] = areas.area_of(fish, event, options.areas)
    fish = areas.around_sites(fish)
    for name in (*follow_up.AT_RECAPTURE, "release_length", "tags_released", "reward"):
        fish[name] = fish[name].astype(float) if name in fish else np.nan
    dated = follow_up.last_date(fish) is not None
    if options.study_end and not dated:
        raise InputError(f"{data.name}: study_end needs the column release_date.")
    fish["release_date"] = fish.release_date.dt.normalize() if dated else _SOME_DAY
    doubts = _settle_tags(fish)
    partial = _fully_recovered(fish)
    if fish.reward.max() < (options.full_reward or 0) and "rewards" not in data.tables:
        raise InputError(f"{data.name}: no fish has a reward of full_reward or more.")
    fish["reward"] = fish.reward.clip(upper=options.full_reward)
    fish, end, fates = follow_up.at_end(fish, options.study_end, data.name)
    doubts |= _silence(fish, end)
    fish["unfit"] = np.select(
        [partial, fish.release_date.isna()],
        ["only recovered fish in its series", "no release date"],
        "",
    )
    kept = fates != follow_up.AFTER
    unfit = kept & (fish.unfit != "") & ~partial.all()
    reasons = np.where(unfit, "not used for mortality: " + fish.unfit, fates)
    aside = pd.DataFrame({"file": data.name, "line": fish.line, "reason": reasons})
    return Records(fish[kept], end.normalize(), dated, aside[reasons != ""], doubts)


def _fully_recovered(fish: pd.DataFrame) -> pd.Series:
    """The fish of any tag series, or a year of one, whose other releases seem to be missing."""
    blank = pd.Series("", fish.index)
    prefix = fish.get("tag_id", blank).astype("str").str.replace(r"[-\s_]*\d.*$", "", regex=True)
    kind, year = fish.get("tag_type", blank), fish.release_date.dt.year
    found = pd.Series(False, fish.index)
    counts = pd.DataFrame({"all": fish["count"], "back": fish["count"] * fish.recovered})
    for keys, smallest in (([prefix], 5), ([kind], 5), ([prefix, year], 20)):
        sums = counts.groupby([fish.species, *keys], dropna=False).transform("sum")
        found |= (sums["all"] == sums["back"]) & (sums["all"] >= smallest)
    return found


def _silence(fish: pd.DataFrame, end: pd.Timestamp) -> dict[str, str]:
    """Whether the returns stop, but for any strays, long before they would have died out."""
    days = fish.days_at_liberty.dropna()
    back = fish.release_date + pd.to_timedelta(days, unit="D")
    last = [end, *back.dropna().drop_duplicates().nlargest(15)]
    for stray in range(len(last) - 10):
        quiet_from, quiet_to = last[stray + 1], last[stray]
        daily = 9 / (quiet_from - last[stray + 10] + _YEAR / 365).days
        if quiet_to - quiet_from > _YEAR and daily * days.mean() > _MISSED_RETURNS:
            return {
                "End of the study": f"No tag came back between {quiet_from:%Y-%m-%d} and "
                f"{quiet_to:%Y-%m-%d}, and that time counts as fished. Correct any later dates "
                "that are wrong, or set study_end to the last day that the returns cover."
            }
    return {}


def _settle_tags(fish: pd.DataFrame) -> dict[str, str]:
    """Give every fish a number of tags and a reward; say where that was a guess."""
    doubts, two = {}, fish.tags_recovered == 2
    if fish.tags_released[~fish.recovered].isna().all() and two.any():
        if not fish.recovered.all():
            doubts["Tags at release"] = (
                "Some fish came back with two tags, and those never seen again have no "
                "tags_released, so they are all taken as double-tagged. Fill it for every fish."
            )
        two[:] = True
    fish["tags_released"] = fish.tags_released.fillna(1.0 + two)
    rewarded = fish.reward > 0
    if rewarded.any() and fish.recovered[rewarded].all() and not fish.recovered.all():
        doubts["Rewards"] = (
            "Only returned fish have a reward, as if it were the sum paid and not the sum offered, "
            "so rewards are not used. Give the reward of every fish released."
        )
        rewarded[:] = False
    fish["reward"] = fish.reward.where(rewarded, 0.0)
    return doubts
