"""A table of fish, made ready for each method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods import follow_up
from tagging.methods.by_species import code
from tagging.methods.programme.likelihood import Counts
from tagging.methods.programme.options import Options
from tagging.models.programme import Design
from tagging.models.shedding import Kept, Recaptures

DAYS = 365.25
_MOST_COHORTS, _MOST_SPECIES = 120, 50
_AT_RECAPTURE = ["days_at_liberty", "tags_recovered", "recapture_length"]
#: Stands for the day of release in data that give none.
_SOME_DAY = pd.Timestamp("2000-01-01")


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
    fish = _of_species(data.tables["fish"].reset_index(drop=True), options)
    dated = follow_up.last_date(fish := _with_columns(fish)) is not None
    if not dated:
        if options.study_end:
            raise InputError(f"{data.name}: study_end needs the column release_date.")
        fish["release_date"] = _SOME_DAY
    fish["release_date"] = fish.release_date.dt.normalize()
    end = pd.Timestamp(options.study_end or follow_up.last_date(fish)).normalize()
    if (later := fish.release_date > end).all():
        raise InputError(f"{data.name}: no fish was released by study_end, {end:%Y-%m-%d}.")
    doubts, partial = _settle_tags(fish), _fully_recovered(fish)
    doubts |= {} if options.study_end else _stray_dates(fish)
    if fish.reward.max() < (options.full_reward or 0) and "rewards" not in data.tables:
        raise InputError(f"{data.name}: no fish has a reward of full_reward or more.")
    fish["reward"] = fish.reward.clip(upper=options.full_reward)
    late = (np.floor(fish.days_at_liberty) > (end - fish.release_date).dt.days) & ~later
    fish.loc[late, _AT_RECAPTURE] = np.nan
    fish["recovered"] &= ~late
    fish["unfit"] = np.select(
        [partial, fish.release_date.isna()],
        ["only recovered fish in its series", "no release date"],
        "",
    )
    reasons = np.select(
        [later, (fish.unfit != "") & ~partial.all(), late],
        [
            "released after study_end",
            "not used for mortality: " + fish.unfit,
            "recaptured after study_end, so counted as not returned",
        ],
        "",
    )
    aside = pd.DataFrame({"file": data.name, "line": fish.line, "reason": reasons})
    return Records(fish[~later], end, dated, aside[reasons != ""], doubts)


def _of_species(fish: pd.DataFrame, options: Options) -> pd.DataFrame:
    fish = fish.assign(species=_species(fish))[fish["count"] > 0]
    present = list(fish.species.unique())
    chosen = _matched(options.species, present, "species") if options.species else present
    if not 0 < len(chosen) <= _MOST_SPECIES:
        raise InputError(
            f"The fish are of {len(chosen):,} species, and one run takes 1 to {_MOST_SPECIES}. "
            "Check the species column, or name some in the parameter species."
        )
    return fish[fish.species.isin(chosen)]


def _matched(names: Iterable[str], present: list[str], parameter: str) -> list[str]:
    """The data's own names for some species, which may be given by code or by common name."""
    own = {code(name): name for name in present}
    for name in names:
        if code(name) not in own:
            hint = nearest(name, present)
            raise InputError(f"Parameter {parameter}: there are no fish of '{name}'. {hint}")
    return [name if name in present else own[code(name)] for name in names]


def by_species(value: Any, parameter: str, data: Dataset) -> dict[str, Any]:
    """An option's value for each species: one for all, or those of a mapping."""
    present = list(_species(data.tables["fish"]).unique())
    if not isinstance(value, Mapping):
        return dict.fromkeys(present, value)
    return dict(zip(_matched(value, present, parameter), value.values(), strict=True))


def _species(fish: pd.DataFrame) -> pd.Series:
    if "species" not in fish or fish.species.isna().all():
        return pd.Series("all", fish.index)
    return fish.species.astype(object).fillna("unknown").astype(str)


def _fully_recovered(fish: pd.DataFrame) -> pd.Series:
    """The fish of any tag series, or a year of one, whose other releases seem to be missing."""
    blank = pd.Series("", fish.index)
    prefix = fish.get("tag_id", blank).astype("str").str.replace(r"[-\s_]*\d.*$", "", regex=True)
    kind, year = fish.get("tag_type", blank), fish.release_date.dt.year
    found = pd.Series(False, fish.index)
    for keys, smallest in (([prefix], 5), ([kind], 5), ([prefix, year], 20)):
        counts = pd.DataFrame({"all": fish["count"], "back": fish["count"] * fish.recovered})
        sums = counts.groupby([fish.species, *keys], dropna=False).transform("sum")
        found |= (sums["all"] == sums["back"]) & (sums["all"] >= smallest)
    return found


def _stray_dates(fish: pd.DataFrame) -> dict[str, str]:
    """Whether the last few returns come long after the rest, as mistyped years would."""
    back = fish.release_date + pd.to_timedelta(fish.days_at_liberty, unit="D")
    last = back.dropna().drop_duplicates().nlargest(15).tolist()
    for stray in range(1, len(last) - 9):
        usual = last[stray] - last[stray + 9]
        if last[stray - 1] - last[stray] > max(pd.Timedelta(days=DAYS), 3 * usual):
            return {
                "End of the study": f"No tag came back between {last[stray]:%Y-%m-%d} and "
                f"{last[stray - 1]:%Y-%m-%d}, and that time counts as fished. Correct the later "
                "dates if they are wrong, or set study_end."
            }
    return {}


def _with_columns(fish: pd.DataFrame) -> pd.DataFrame:
    numbers = [*_AT_RECAPTURE, "release_length", "tags_released", "reward"]
    empty = pd.Series(np.nan, fish.index)
    return fish.assign(**{name: fish.get(name, empty).astype(float) for name in numbers})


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


def double_tags(fish: pd.DataFrame, weight: float = 1.0) -> Recaptures:
    """The double-tagged fish that came back with a date and a count of their tags."""
    rows = fish[
        fish.recovered
        & (fish.tags_released == 2)
        & fish.tags_recovered.isin([1, 2])
        & fish.days_at_liberty.notna()
    ]
    kept = np.where(rows.tags_recovered == 2, Kept.BOTH, Kept.ONE)
    return Recaptures.tally(rows.days_at_liberty / DAYS, kept, weight * rows["count"].to_numpy())


def tally(fish: pd.DataFrame, double: Recaptures, end: pd.Timestamp, mixing_days: float) -> Counts:
    """The counts of fish with release dates, in cohorts of a month, or longer if there are many."""
    origin = pd.Timestamp(fish.release_date.min().year, 1, 1)
    day = (fish.release_date - origin).dt.days.to_numpy()
    # A fish is released at noon, and the records run to midnight.
    time, last = (day + 0.5) / DAYS, ((end - origin).days + 1) / DAYS
    number = fish["count"].to_numpy(float)
    for width in min(1, last - time.min()) / 12 * np.array([1, 3, 12, 60]):
        slots, cohort = np.unique(time // width, return_inverse=True)
        if len(slots) <= _MOST_COHORTS:
            break
    times = np.bincount(cohort, number * time) / np.bincount(cohort, number)
    amounts, reward = np.unique(fish.reward, return_inverse=True)
    shape = (len(times), 2, len(amounts))
    kind = np.ravel_multi_index((cohort, (fish.tags_released >= 2).to_numpy(int), reward), shape)
    codes, group = np.unique(kind, return_inverse=True)
    cohorts, doubled, rewards = np.unravel_index(codes, shape)
    mixing = max(mixing_days - 0.5, 0) / DAYS
    design = Design(times[cohorts], np.bincount(group, number), doubled + 1, rewards, last, mixing)

    years, columns = fish.days_at_liberty.to_numpy(float) / DAYS, len(design.breaks) + 1
    outcome = np.where(np.isnan(years), columns - 2, design.interval(group, years))
    outcome[~fish.recovered.to_numpy(bool)] = columns - 1
    days, release = np.unique(day, return_inverse=True)
    by_release = csr_array(
        (number, (release, group * columns + outcome)), (len(days), len(codes) * columns)
    )
    return Counts(design, by_release.sum(axis=0).reshape(-1, columns), double, by_release)
