"""Tagged fish followed one by one in continuous time, with none of the models' formulas.

Each fish meets moments of risk at random, more often than anything could befall it. At each it is
caught, dies, moves or swims on, with chances in proportion to its rates just then. This is exact
however the rates change with time, place or length.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.models.growth import Growth

#: Moments of risk a year. Where the rates add up to more, the fish are followed again with more.
_MOMENTS = 8.0
_FATES = ("fate", "time", "at_liberty", "area", "length", "fleet", "tags", "side")
#: The first day of each year, counted from 1970, for turning dates into decimal years and back.
_YEARS = np.arange(1700, 2261)
_NEW_YEARS = (_YEARS - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
#: By name, an array with a value for each fish.
State = dict[str, Any]


@dataclass(eq=False)
class Fish:
    """Some of the fish at one moment. Each attribute is an array with a value for each of them.

    There are ``time`` (as in 2015.37), ``at_liberty`` (years), ``area``, ``length``, and every
    column of the releases. Reporting also sees the ``fleet``, and a tag's rates see its ``side``.
    """

    columns: State
    rows: np.ndarray

    def __getattr__(self, name: str) -> np.ndarray:
        return self.columns[name][self.rows]

    def value(self, rate: "Rate") -> np.ndarray:
        """A rate's value for each of these fish."""
        return np.broadcast_to(rate(self) if callable(rate) else rate, self.rows.shape)


#: A number, or a function such as ``lambda fish: 0.5 * (fish.length / 60) ** -1``.
Rate = float | Callable[[Fish], Any]


def by(name: str, values: Mapping[Any, float]) -> Callable[[Fish], np.ndarray]:
    """A rate that has a value for each area, fleet or level of a column."""

    def rate(fish: Fish) -> np.ndarray:
        levels = getattr(fish, name)
        return np.select([levels == level for level in values], list(values.values()))

    return rate


@dataclass(frozen=True)
class Ocean:
    """What befalls tagged fish. Rates are instantaneous and per year."""

    natural_mortality: Rate
    #: F on fish that have mixed: one rate, or a rate for each fleet.
    fishing_mortality: Rate | Mapping[str, Rate]
    #: A factor on F that the untagged fish do not share, as while tagged fish have not mixed.
    availability: Rate = 1.0
    #: The rate of moving, by (from, to). Fish start in their ``release_area``.
    movement: Mapping[tuple[str, str], Rate] = field(default_factory=dict)
    reporting: Rate = 1.0
    tagging_survival: Rate = 1.0
    #: Each tag stays in at first, and then lasts a Weibull time; a shape of 1 is a steady rate.
    #: Both rates are set at release.
    initial_retention: Rate = 1.0
    shedding_rate: Rate = 0.0
    shedding_shape: float = 1.0
    #: Fish grow on from their ``release_length``, each to its own L∞, which has this CV. A column
    #: ``stature`` of the releases gives each fish's L∞ over that of the curve instead.
    growth: Growth | None = None
    growth_cv: float = 0.0
    #: The SD of the error in a length at recapture.
    measurement_sd: float = 0.0
    #: So many neighbouring rows of one day's releases move, die and are caught together, as far as
    #: their rates agree. Their tags are shed and reported independently.
    school_size: int = 1


class Simulated(NamedTuple):
    """What a tagging programme gets to know, and the truth behind it."""

    #: A row for each fish, in the reader's columns.
    fish: pd.DataFrame
    #: The same rows: ``fate`` (caught, died, died of tagging, at large), and the ``time``,
    #: ``at_liberty``, ``area``, ``length``, ``fleet`` and ``tags`` left when it came, with
    #: the ``side`` of a tag that is left alone.
    fates: pd.DataFrame
    #: M, F and Z, as means over the time that fish spent at liberty with a tag.
    truth: dict[str, float]


def simulate(
    releases: pd.DataFrame, ocean: Ocean, seed: int | np.random.Generator, end: Any = None
) -> Simulated:
    """Release the fish, and follow them to the ``end``: a last day, or a time such as 2021.0.

    A row of ``releases`` is one fish, or ``released`` fish. It has a ``release_date``, on which
    they go at any hour, or an exact ``release_time``. Its other columns are kept, and among them
    may be ``release_area``, ``release_length`` and ``tags_released`` (1 or 2).

    >>> releases = pd.DataFrame({"release_date": ["2020-03-01"], "released": 10_000})
    >>> fish = simulate(releases, Ocean(natural_mortality=0.6, fishing_mortality=0.4), seed=1).fish
    >>> float(fish["recovered"].mean().round(1))
    0.4
    """
    rng = np.random.default_rng(seed)
    releases = releases.iloc[np.arange(len(releases)).repeat(releases.get("released", 1))]
    releases = releases.drop(columns="released", errors="ignore").reset_index(drop=True)
    if not isinstance(end, int | float):
        end = np.inf if end is None else decimal_years([end], hour=1)[0]
    state, truth = _follow(_at_release(releases, ocean, rng), ocean, end, _MOMENTS, rng)
    fates = pd.DataFrame({name: state[name] for name in _FATES})
    return Simulated(_table(releases, state, ocean, rng), fates, truth)


def decimal_years(days: Any, hour: Any = 0.0) -> np.ndarray:
    """Dates as times such as 2015.37. ``hour`` is the share of the day that has passed."""
    numbers = np.asarray(pd.to_datetime(days), "datetime64[D]").astype(float)
    return np.interp(numbers + hour, _NEW_YEARS, _YEARS)


def dates(times: Any) -> np.ndarray:
    """The days on which times such as 2015.37 fall."""
    days = np.floor(np.interp(times, _YEARS, _NEW_YEARS))
    return days.astype("datetime64[D]").astype("datetime64[us]")


def _at_release(releases: pd.DataFrame, ocean: Ocean, rng: np.random.Generator) -> State:
    """Each fish's columns, its state as it is let go, and how long each of its tags will last."""
    size = len(releases)
    state: Any = {name: releases[name].to_numpy() for name in releases}
    day = releases["release_time" if "release_time" in releases else "release_date"]
    place = releases.groupby(day).cumcount() // ocean.school_size
    school = releases.groupby([day, place]).ngroup().to_numpy()
    if "release_time" not in releases:
        state["release_time"] = decimal_years(day, hour=rng.random(size)[school])
    fish = Fish(state, np.arange(size))
    state.update(
        school=school,
        time=fish.release_time.astype(float),
        at_liberty=np.zeros(size),
        area=np.full(size, state.get("release_area", ""), object),
        length=np.full(size, state.get("release_length", np.nan), float),
        fleet=np.full(size, None),
    )
    if ocean.growth:
        state.setdefault("stature", rng.normal(1, ocean.growth_cv, size))
        state["growth_age"] = ocean.growth.age(fish.length / fish.stature)
    survives = rng.random(size) < fish.value(ocean.tagging_survival)
    state["fate"] = np.where(survives, "at large", "died of tagging")
    for tag, side in enumerate(["left", "right"]):
        state["side"] = np.full(size, side)
        stays = rng.random(size) < fish.value(ocean.initial_retention)
        stays &= tag < state.get("tags_released", 1)
        with np.errstate(divide="ignore"):
            lasts = rng.weibull(ocean.shedding_shape, size) / fish.value(ocean.shedding_rate)
        state[f"{side}_lasts"] = np.where(stays, lasts, 0)
    return state


def _follow(
    start: State, ocean: Ocean, end: float, moments: float, rng: np.random.Generator
) -> tuple[State, dict[str, float]]:
    """The fish's last state, and their mean rates."""
    state = {name: column.copy() for name, column in start.items()}
    fleets = ocean.fishing_mortality
    fleets = fleets if isinstance(fleets, Mapping) else {"": fleets}
    # What each risk does to a fish, in the order in which the risks are stacked below.
    outcomes = [
        *({"fate": "caught", "fleet": fleet} for fleet in fleets),
        {"fate": "died"},
        *({"area": destination} for _, destination in ocean.movement),
    ]
    rows = np.flatnonzero(state["fate"] == "at large")
    sums = np.zeros(3)
    while len(rows):
        fish = Fish(state, rows)
        school, schools = pd.factorize(fish.school)
        wait = rng.exponential(1 / moments, len(schools))[school]
        state["time"][rows] = np.minimum(fish.time + wait, end)
        state["at_liberty"][rows] = fish.time - fish.release_time
        if ocean.growth:
            grown = fish.stature * ocean.growth.length(fish.growth_age + fish.at_liberty)
            state["length"][rows] = np.maximum(grown, fish.length)
        running = fish.time < end
        natural = fish.value(ocean.natural_mortality)
        fishing = np.array([fish.value(rate) for rate in fleets.values()])
        moves = [fish.value(rate) * (fish.area == way[0]) for way, rate in ocean.movement.items()]
        risks = np.vstack([fishing * fish.value(ocean.availability), natural, *moves]).cumsum(0)
        if risks[-1].max() > moments:
            return _follow(start, ocean, end, 2 * moments, rng)
        # The moments fall evenly over the time at liberty, so a mean over them is a mean over it.
        tagged = running & (fish.at_liberty < np.maximum(fish.left_lasts, fish.right_lasts))
        sums += [natural[tagged].sum(), fishing[:, tagged].sum(), tagged.sum()]
        event = np.sum(risks <= rng.uniform(0, moments, len(schools))[school], axis=0)
        event[~running] = -1
        for number, outcome in enumerate(outcomes):
            for name, value in outcome.items():
                state[name][rows[event == number]] = value
        rows = rows[event > len(fleets)]
    kept = [state["left_lasts"], state["right_lasts"]] > state["at_liberty"]
    state.update(tags=kept.sum(axis=0), side=np.where(kept[0], "left", "right"))
    mean_natural, mean_fishing = (sums[:2] / max(sums[2], 1)).tolist()
    return state, {"M": mean_natural, "F": mean_fishing, "Z": mean_natural + mean_fishing}


def _table(
    releases: pd.DataFrame, state: State, ocean: Ocean, rng: np.random.Generator
) -> pd.DataFrame:
    """The releases, with what is learnt of the fish that are caught with a tag and reported."""
    fish = Fish(state, np.arange(len(releases)))
    reported = rng.random(len(releases)) < fish.value(ocean.reporting)
    recovered = reported & (fish.fate == "caught") & (fish.tags > 0)
    table = releases.drop(columns="release_time", errors="ignore")
    table["release_date"] = dates(fish.release_time)
    recaptures = pd.DataFrame({"recapture_date": dates(fish.time)})
    recaptures["days_at_liberty"] = (recaptures.recapture_date - table.release_date).dt.days
    if "release_area" in releases:
        recaptures["recapture_area"] = fish.area
    if ocean.growth:
        recaptures["recapture_length"] = rng.normal(fish.length, ocean.measurement_sd).round(1)
    if isinstance(ocean.fishing_mortality, Mapping):
        recaptures["fleet"] = fish.fleet
    if "tags_released" in releases:
        recaptures["tags_recovered"] = fish.tags
    table = table.assign(recovered=recovered, count=1, line=table.index + 2)
    return table.join(recaptures[recovered])
