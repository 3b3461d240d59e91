"""Simulated programmes in oceans that break the textbook's assumptions, singly and together."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from tagging.methods.simulate import Fish, Ocean, Rate, Simulated, by, dates, simulate
from tagging.models.growth import VonBertalanffy

_FIRST_YEAR = 2015
_END = pd.Timestamp("2020-12-31")
_HIGH_REWARD = 200
#: Where records are poor, the shares of recaptures that are late, dated, measured and mismeasured.
_LATE = 0.4
_DATED = 0.9
_MEASURED = 0.85
_MISMEASURED = 0.03
_AREAS = ("west", "centre", "east")
#: Latitude and longitude of the middle of each area.
_MIDDLES = pd.DataFrame([(-4.5, 45), (-2, 58), (0, 72)], _AREAS)
_TAGGERS = list("ABCDEF")
#: The length (cm) at which M is as drawn, and at which a dome of selectivity peaks.
_USUAL_LENGTH = 65

#: The things that a real ocean has and the textbook's lacks.
FEATURES = (
    "areas",
    "taggers",
    "one-release-year",
    "mortality-by-length",
    "wrong-dates",
    "dome-selectivity",
    "slow-mixing",
    "changing-reporting",
    "schools",
)
#: In ``everything``, F falls and has seasons, but the releases go on for three years.
KINDS = ("textbook", *FEATURES, "everything")


def programme(kind: str, seed: int, fish: int = 15_000) -> Simulated:
    """Monthly releases over three years and returns over six, with rates that vary by seed.

    A quarter of the fish have two tags, and 15% have a reward that is always claimed. The truth
    also holds the mean ``reporting`` of the other tags, ``alpha``, ``lambda``, ``linf`` and ``k``.
    """
    if kind not in KINDS:
        raise ValueError(f"There is no ocean '{kind}'; there are {', '.join(KINDS)}.")
    has = set(FEATURES) - {"one-release-year"} if kind == "everything" else {kind}
    rng = np.random.default_rng(seed)
    releases = _releases(fish, has, rng)
    growth = VonBertalanffy(linf=rng.uniform(135, 155), k=rng.uniform(0.3, 0.45))
    retention = rng.uniform(0.92, 0.98)
    shedding = rng.uniform(0.04, 0.12)
    reported = rng.uniform(0.5, 0.8)
    fall = rng.uniform(0.25, 0.6) if "changing-reporting" in has else 0
    natural = rng.uniform(0.35, 0.7)
    power = rng.uniform(0.7, 1.3) if "mortality-by-length" in has else 0

    def reporting(time: np.ndarray) -> np.ndarray:
        """That of ordinary tags, which may fall once the releases and publicity end."""
        return reported * np.exp(-fall * np.maximum(time - _FIRST_YEAR - 3, 0))

    ocean = Ocean(
        natural_mortality=lambda fish: natural * (_USUAL_LENGTH / fish.length) ** power,
        fishing_mortality=_fleets(has | {kind}, rng),
        reporting=lambda fish: np.where(fish.reward > 0, 1, reporting(fish.time)),
        initial_retention=retention,
        shedding_rate=shedding,
        growth=growth,
        growth_cv=0.07,
        measurement_sd=2,
    )
    if "areas" in has:
        ways = [way for way in permutations(_AREAS, 2) if "centre" in way]
        ocean = replace(ocean, movement={way: rng.uniform(0.15, 0.5) for way in ways})
    if "taggers" in has:
        # Every good fish of the two best taggers survives.
        skill = rng.permutation([1, 1, *rng.uniform(0.5, 0.95, 4)])
        tagger = by("tagger", dict(zip(_TAGGERS, skill, strict=True)))
        condition = by("condition", {"good": 1, "bleeding": rng.uniform(0.4, 0.8)})
        ocean = replace(ocean, tagging_survival=lambda fish: tagger(fish) * condition(fish))
    if "slow-mixing" in has:
        excess = rng.uniform(2, 4)
        fading = rng.uniform(0.12, 0.3)
        ocean = replace(ocean, availability=lambda f: 1 + excess * np.exp(-f.at_liberty / fading))
    if "schools" in has:
        ocean = replace(ocean, school_size=int(rng.integers(4, 11)))
    table, fates, truth = simulate(releases, ocean, rng, _END)
    truth["reporting"] = reporting(fates["time"][fates["fate"] == "caught"]).mean()
    truth |= {"alpha": retention, "lambda": shedding, "linf": growth.linf, "k": growth.k}
    table = _with_positions(table, rng)
    if "wrong-dates" in has:
        table = _with_errors(table, rng)
    return Simulated(table.drop(columns=["days_at_liberty", "count", "line"]), fates, truth)


def _releases(fish: int, has: set[str], rng: np.random.Generator) -> pd.DataFrame:
    """A row for each fish. There is one day of tagging a month, at one site, mostly in the west."""
    days = 12 if "one-release-year" in has else 36
    times = _FIRST_YEAR + (np.arange(days) + rng.uniform(0.1, 0.9, days)) / 12
    sites = rng.permutation(np.resize(np.array(_AREAS)[[0, 1, 0, 0, 2, 0, 0, 1, 0, 0]], days))
    sites = sites if "areas" in has else np.full(days, "west")
    positions = rng.normal(_MIDDLES.loc[sites], 1).round(2)
    day = np.sort(rng.integers(days, size=fish))
    lengths = rng.normal(54, 6, days)[day] * rng.lognormal(0, 0.16, fish)
    return pd.DataFrame(
        {
            "species": "YFT",
            "release_date": dates(times[day]),
            "release_length": lengths.round(),
            "release_area": sites[day],
            "release_latitude": positions[day, 0],
            "release_longitude": positions[day, 1],
            "tags_released": rng.choice([1, 2], fish, p=[0.75, 0.25]),
            "reward": rng.choice([0, _HIGH_REWARD], fish, p=[0.85, 0.15]),
            "tagger": rng.choice(_TAGGERS, fish),
            "condition": rng.choice(["good", "bleeding"], fish, p=[0.85, 0.15]),
        }
    )


def _fleets(has: set[str], rng: np.random.Generator) -> dict[str, Rate]:
    """F of the purse seiners, who take most of the fish, and of the longliners."""
    level = rng.uniform(0.2, 0.4)
    trend = 0.0
    seasons = 0.0
    if "one-release-year" in has:
        trend = -rng.uniform(0.1, 0.25)
    if "everything" in has:
        trend = -rng.uniform(0, 0.15)
        seasons = rng.uniform(0.2, 0.5)
    area = by("area", {"west": 1.4, "centre": rng.uniform(0.6, 1), "east": rng.uniform(0.2, 0.5)})
    width = rng.uniform(0.3, 0.45)

    def effort(fish: Fish) -> np.ndarray:
        years = fish.time - _FIRST_YEAR
        rate = level * np.exp(trend * (years - 1)) * (1 + seasons * np.sin(2 * np.pi * years))
        return rate * area(fish) if "areas" in has else rate

    def purse_seine(fish: Fish) -> np.ndarray:
        if "dome-selectivity" not in has:
            return 0.95 * effort(fish)
        return (
            1.3 * effort(fish) * np.exp(-((np.log(fish.length / _USUAL_LENGTH) / width) ** 2) / 2)
        )

    return {"purse seine": purse_seine, "longline": lambda fish: 0.05 * effort(fish)}


def _with_positions(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Fish spread out from where they were tagged, or from the middle of an area they enter."""
    start = table[["release_latitude", "release_longitude"]].to_numpy()
    stayed = (table["recapture_area"] == table["release_area"]).to_numpy()
    centre = np.where(stayed[:, None], start, _MIDDLES.reindex(table["recapture_area"]))
    spread = 4 * np.sqrt(table[["days_at_liberty"]].to_numpy(float).clip(1, 365) / 365)
    positions = (centre + spread * rng.normal(size=centre.shape)).round(2)
    return table.assign(recapture_latitude=positions[:, 0], recapture_longitude=positions[:, 1])


def _with_errors(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Many tags are found late, in port or a cannery. Some dates and lengths are wrong or lost."""
    size = len(table)
    delay = rng.exponential(rng.uniform(45, 90), size) * (rng.random(size) < _LATE)
    delay += rng.choice([0, -365, 365], size, p=[0.96, 0.02, 0.02])
    date = table["recapture_date"] + pd.to_timedelta(delay.round(), "D")
    dated = date.between(table["release_date"], _END) & (rng.random(size) < _DATED)
    length = table["recapture_length"] * np.where(
        rng.random(size) < _MISMEASURED, rng.lognormal(0, 0.2, size), 1
    )
    measured = rng.random(size) < _MEASURED
    return table.assign(
        recapture_date=date.where(dated), recapture_length=length.round(1).where(measured)
    )
