"""Check fish records against what is possible. Nothing here knows how a file was laid out.

Reading a file rests on guesses, which will sometimes be wrong. These checks make a wrong guess
harmless: each failure names its lines and a setting, and lowers the status of what rests on it.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from tagging.io.dataset import Doubt, Headers
from tagging.io.tables.phrases import on_lines, quoted

#: Words the setting that reads each of some names from the column that now has another.
Setting = Callable[[Mapping[str, str]], str]

#: A fault in more than this share of the rows, or of the recaptures, biases the estimates.
BIASING = 0.2
#: No fishery returns this share of the tags, unless the study is tiny.
_NEARLY_ALL = 0.9
_FEW_FISH = 10
#: Errors of measurement make up to half of the fish shrink, but seldom by much.
_MOST_SHRANK = 0.65
_SHRANK_TO = 0.75
_FEW_SHARE = 0.1
#: The factor by which two ways of measuring may differ, and the most that log length gains a year.
_MEASURING = 1.15
_FASTEST_GROWTH = 1.5
_LARGEST_GROWTH = 8
_LENGTHS = ["release_length", "recapture_length"]
_UNITS = {"inches": 2.54, "mm": 0.1}
#: Clumps lie this many standard deviations apart. An even spread of lengths gives 3.5.
_CLUMPS_APART = 3.6
#: How near to a unit's factor the clumps must be, in logs: alone, and if growth agrees.
_NEAR_FACTOR = 0.06
_ROUGHLY_FACTOR = 0.3
_FAR_TOO_LONG = 7
#: So few fish, in a table of at least so many, are strays if they lie far from all the others.
_STRAYS = 3
_ENOUGH_OTHERS = 50
#: A stray date lies beyond both so many years and this share of the span of the others.
_STRAY_GAP = {"release_date": (2, 0.2), "recapture_date": (3, 0.5)}
_FAR_DEGREES = 20
_CELL_DEGREES = 4
MISSING_RELEASES = (
    "If the fish that were never seen again are missing from the file, return rates and "
    "mortality are meaningless, though times at liberty are usable."
)


def doubts(fish: pd.DataFrame, others: Headers, setting: Setting) -> Iterator[Doubt]:
    """What cannot be so. `others` gives the header of each column that has no role."""
    if not {"count", "recovered", "line"} <= set(fish):
        return
    if nearly_all_recovered(fish):
        rest = fish.line[~fish.recovered]
        found = "every fish was recovered"
        if len(rest):
            found = f"nearly every fish was recovered (all but {on_lines(rest)})"
        yield Doubt("releases", f"{found}. {MISSING_RELEASES}")
    if "release_length" in fish:
        if "recapture_length" in fish:
            yield from _growth(fish.dropna(subset=_LENGTHS), others, setting)
        yield from _units(fish, others, setting)
    around = neighbours(fish)
    for end, counts in around.items():
        if (far := counts <= _STRAYS).any() and around.count().sum() >= _ENOUGH_OTHERS:
            yield Doubt(
                "positions",
                f"the position of {end} lies some 2,000 km or more from all the others on "
                f"{on_lines(fish.line[far])}. Look for a wrong sign, or give "
                f"{setting({f'{end}_latitude': 'ignore'})}.",
            )


def nearly_all_recovered(fish: pd.DataFrame) -> bool:
    """Whether the table seems to lack the fish that were never seen again."""
    counts, back = fish["count"], fish.recovered
    released = counts.sum()
    if counts[back].sum() > released / 2:  # The rest may have a place of recapture only.
        back = back | fish.filter(regex="^recapture_(area|l)").count(axis=1).gt(0)
    return counts[back].sum() >= (_NEARLY_ALL if released > _FEW_FISH else 1) * released > 0


def _growth(pairs: pd.DataFrame, others: Headers, setting: Setting) -> Iterator[Doubt]:
    if not (fault := _impossible_growth(pairs)):
        return
    text, rows = fault
    now = {name: name for name in _LENGTHS}
    trials = [{"release_length": "recapture_length", "recapture_length": "release_length"}]
    trials += [now | {name: other} for other in others for name in now]
    trials += [{f"{name}_{unit}": name} for name in now for unit in _UNITS]
    advice = f"Correct those lengths, or give {setting({'recapture_length': 'ignore'})}."
    for trial in trials:
        if _explains(pairs, trial):
            advice = f"The columns may be swapped, or not what they seem: try {setting(trial)}."
            break
    lines = on_lines(pairs.line[rows])
    yield Doubt("growth", f"{text} ({lines}). {_told_apart(pairs, rows, others)}{advice}")


def _impossible_growth(pairs: pd.DataFrame) -> tuple[str, pd.Series] | None:
    """What is wrong with the two lengths of these fish, and in which rows."""
    ratios = pairs.recapture_length / pairs.release_length
    years = pairs.get("days_at_liberty", ratios * np.nan) / 365.25
    shrank, same = ratios < 1, ratios == 1
    if shrank.sum() > max(_FEW_FISH, _MOST_SHRANK * (~same).sum()):
        most = "nearly every fish" if shrank.mean() > _NEARLY_ALL else "most fish"
        return f"{most} shrank: {shrank.sum():,} of {len(pairs):,} are shorter at recapture", shrank
    if same.sum() > max(_FEW_FISH, _NEARLY_ALL * len(pairs)):
        return "nearly every fish has the same length at recapture as at release", same
    typical = ratios.median()
    if typical <= 1 / 2 or typical >= _LARGEST_GROWTH or _jumps_at_release(years, np.log(ratios)):
        return (
            f"a fish is typically {typical:.2g} times as long at recapture as at release, however "
            "soon it came back: check the units",
            ratios.notna(),
        )
    wrong = (ratios < _SHRANK_TO) | (np.log(ratios * _SHRANK_TO) > _FASTEST_GROWTH * years)
    if wrong.sum() > max(_STRAYS, _FEW_SHARE * len(pairs)):
        return (
            f"{wrong.sum():,} of {len(pairs):,} fish are much shorter at recapture, or longer than "
            "a fish can grow in the time",
            wrong,
        )
    return None


def _jumps_at_release(years: pd.Series, growth: pd.Series) -> bool:
    """Whether growth, traced back through the quickest returns, starts far from nothing."""
    if years.count() < 2 * _FEW_FISH:
        return False
    quarters = np.ceil(4 * years.rank(method="first", pct=True))
    times, grown = (each.groupby(quarters).median() for each in (years, growth))
    rate = max(grown[2] - grown[1], 0) / max(times[2] - times[1], 1 / 365.25)
    return grown[1] > np.log(_MEASURING) + (rate + _FASTEST_GROWTH) * times[1]


def _explains(pairs: pd.DataFrame, trial: Mapping[str, str]) -> bool:
    """Whether the fish grow as fish do, when their lengths are taken as in the trial."""
    changed = pairs.copy()
    for key, source in trial.items():
        values, unit = pairs[source], key.rpartition("_")[2]
        if not pd.api.types.is_numeric_dtype(values) or (values > 0).mean() < 1 / 2:
            return False
        changed[key if key in _LENGTHS else source] = values[values > 0] * _UNITS.get(unit, 1)
    return changed[_LENGTHS].corr("spearman").iloc[0, 1] > 0 and not _impossible_growth(changed)


def _told_apart(fish: pd.DataFrame, rows: pd.Series, others: Headers) -> str:
    """A sentence on any column with no role whose labels tell these rows from the rest."""
    for name, header in others.items():
        shares = rows.groupby(fish[name], dropna=False).transform("mean")
        if fish[name].nunique() <= _FEW_FISH and (abs(rows - shares) < _FEW_SHARE).all():
            return "" if rows.all() else f"The column {quoted(header)} tells these fish apart. "
    return ""


def _units(fish: pd.DataFrame, others: Headers, setting: Setting) -> Iterator[Doubt]:
    """Lengths of one species that fall in two clumps, as far apart as two units are."""
    advice = f"Add a column of units, or give {setting({'release_length': 'ignore'})}."
    lengths = fish.release_length.dropna()
    for _, own in lengths.groupby(fish.get("species", lengths > 0)):
        small, factor = _clumps(np.log(own))
        miss = min(abs(np.log(factor) - abs(np.log(unit))) for unit in _UNITS.values())
        if miss < _ROUGHLY_FACTOR and _unlike_ages(
            some := fish.loc[own.index], small, factor, miss
        ):
            yield Doubt(
                "lengths",
                f"the lengths fall in two clumps {factor:.2g} times apart, as in two units (the "
                f"smaller on {on_lines(some.line[small])}). "
                f"{_told_apart(some, small, others)}{advice}",
            )
        elif len(odd := own.index[own > _FAR_TOO_LONG * own.median()]):
            yield Doubt(
                "growth",
                f"a length is over seven times its median on {on_lines(fish.line[odd])}: check the "
                f"unit. {advice}",
            )


def _clumps(logs: pd.Series) -> tuple[pd.Series, float]:
    """The best split in two, and the ratio of the clumps' lengths: 1 if they run together."""
    values = np.sort(logs)
    if len(values) < 2 * _FEW_FISH:
        return logs.isna(), 1
    below = np.arange(1, len(values))
    between = np.cumsum(values - values.mean())[:-1] ** 2 / (below * below[::-1])
    small, large = np.split(values, [between.argmax() + 1])
    apart = large.mean() - small.mean()
    spread = np.sqrt(max(values.var() - between.max(), 0))
    clear = min(len(small), len(large)) >= _FEW_FISH and apart > _CLUMPS_APART * spread
    return logs < large[0], np.exp(apart) if clear else 1


def _unlike_ages(fish: pd.DataFrame, small: pd.Series, factor: float, miss: float) -> bool:
    """Two year classes make clumps too. But then the small fish grow faster, and not slower."""
    if factor > _FAR_TOO_LONG:
        return True
    groups = fish.reindex(columns=[*_LENGTHS, "days_at_liberty"]).dropna().groupby(small)
    if sum(groups.size() >= _FEW_FISH) < 2:
        return miss < _NEAR_FACTOR
    sums = groups.sum()
    rates = (sums.recapture_length - sums.release_length) / sums.days_at_liberty
    return rates[True] * np.sqrt(factor) < rates[False]


def stray_dates(dates: pd.DataFrame) -> Iterator[tuple[str, pd.Index]]:
    """For each column of dates, the rows that lie years from every other fish's dates.

    A campaign is more than a few fish, so a gap before it is no fault. Only New Year's Day,
    which databases write for a date that is not known, may stray in numbers.
    """
    if dates.count().sum() < _ENOUGH_OTHERS:
        return
    days = pd.concat(dates[name].value_counts() for name in dates).groupby(level=0).sum()
    times = days.index.year + days.index.day_of_year / 365.25
    span = np.ptp(np.quantile(times, [0.02, 0.98], method="inverted_cdf", weights=days))
    new_year = days.index.is_year_start
    placeholder = new_year & (days < _FEW_SHARE * days.sum()) & (new_year.mean() < 1 / 2)
    for name in dates:
        years, share = _STRAY_GAP[name]
        spells = (pd.Series(times, days.index).diff() > max(years, share * span)).cumsum()
        numbers = days.groupby(spells).transform("sum")
        lone = days.index[(numbers <= _STRAYS) | (placeholder & (days == numbers))]
        if len(lone):
            own = dates[dates[name].isin(lone)].map(spells.get)
            # A fish whose two dates bear each other out is no stray.
            yield name, own.index[own.count(axis=1) == own.nunique(axis=1)]


def with_positions(fish: pd.DataFrame) -> list[str]:
    """Release, recapture or both: those that have a latitude and a longitude."""
    return [e for e in ("release", "recapture") if {f"{e}_latitude", f"{e}_longitude"} <= set(fish)]


def neighbours(fish: pd.DataFrame) -> pd.DataFrame:
    """For each release and recapture, how many positions lie within about 2,000 km, its own too."""
    ends = with_positions(fish)
    north, east = (
        np.round(fish[[f"{end}_{axis}" for end in ends]].to_numpy(float) / _CELL_DEGREES)
        for axis in ("latitude", "longitude")
    )
    codes, cells = pd.factorize((north * 1_000 + east % (360 / _CELL_DEGREES)).ravel())
    latitude, longitude = np.radians(np.divmod(cells, 1_000)) * _CELL_DEGREES
    points = np.vstack(
        [np.cos(latitude) * [np.cos(longitude), np.sin(longitude)], np.sin(latitude)]
    )
    near = points.T @ points > np.cos(np.radians(_FAR_DEGREES))
    counts = np.append(near @ np.bincount(codes[codes >= 0]), np.nan)
    return pd.DataFrame(counts[codes].reshape(north.shape), fish.index, ends)
