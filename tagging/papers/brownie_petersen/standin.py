"""A simulated tagging programme for three tunas, with the truth that it was drawn from.

Shedding, reporting and misidentification are those of Bousquet et al., Tables 1, 2 and 4.
The numbers released and the yellowfin and bigeye growth curves are the Indian
Ocean programme's, as printed by de Bruyn et al. Everything else is invented.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator, default_rng

from tagging.methods import simulate as tagged
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables, of_species
from tagging.models.brownie_petersen import Array
from tagging.models.growth import Growth, VBLogK, VonBertalanffy, from_mapping
from tagging.papers.brownie_petersen import printed

SPECIES = ("YFT", "BET", "SKJ")
GROWTH: dict[str, Growth] = {
    "YFT": VBLogK(linf=146, k1=0.1334, k2=0.905, alpha=4.1228, beta=10.9654, a0=-1.42),
    "BET": VBLogK(linf=160, k1=0.071, k2=0.4207, alpha=5.6033, beta=2.999, a0=-3.09),
    "SKJ": VonBertalanffy(linf=75, k=0.45, a0=-1.0),
}
UNMODELLED_FLEET = "OTHER"

_AGES = np.arange(1, 29) / 4
#: The second quarter of 2005, counted in quarters from year 0.
_START = 4 * 2005 + 1
_RELEASED = {"YFT": 54_663, "BET": 34_570, "SKJ": 78_324}
_RECRUITS = {"YFT": 3e7, "BET": 1.5e7, "SKJ": 1e8}
#: The ages at which M changes, and M per year before, between and after them.
_MORTALITY_STEPS = (0.5, 0.75, 1, 2, 3, 4)
_NATURAL_MORTALITY = {
    "YFT": (1.3, 1.1, 0.9, 0.7, 0.55, 0.5, 0.5),
    "BET": (1.1, 0.95, 0.8, 0.65, 0.45, 0.4, 0.4),
    "SKJ": (1.4, 1.2, 1.0, 0.85, 0.7, 0.7, 0.7),
}
#: Mean fully selected F per year, and the length (cm) and log-scale width of peak selectivity.
_FLEETS = {
    "EPS-LS": (0.25, 48.0, 0.25),
    "EPS-FS": (0.12, 100.0, 0.45),
    "MDV": (0.10, 45.0, 0.30),
    "ALL": (0.15, 135.0, 0.40),
}
#: The curves of an earlier assessment, under which selectivity is handed over by age.
_ASSESSMENT_GROWTH = {
    "YFT": {"linf": 165, "k": 0.3, "a0": -0.35},
    "BET": {"linf": 170, "k": 0.25, "a0": -0.55},
    "SKJ": {"linf": 80, "k": 0.4, "a0": -0.9},
}
#: Each longline flag's reporting rate relative to the others'.
_FLAG_REPORTING = {"JPN": 1.5, "KOR": 1.0, "TWN": 0.7}
_UNMODELLED_REPORTING = 0.3
_LEAST_SELECTIVITY = 0.02
#: The SDs of the logarithms of a quarter's F and of its recruits.
_EFFORT_SD = _RECRUITS_SD = 0.3
_CATCH_CV = 0.3
_LENGTH_CV = 0.03
_MEASUREMENT_SD = 3.0
_FADE_YEARS = 0.5


@dataclass(frozen=True)
class Design:
    """The size of the programme, and how far it departs from the model's assumptions."""

    share_released: float = 1.0
    release_quarters: int = 10
    quarters: int = 23
    fleets: tuple[str, ...] = tuple(_FLEETS)
    #: The youngest and the oldest age tagged, in years.
    release_ages: tuple[float, float] = (0.25, 3.0)
    #: F on tagged fish in their quarter of release, relative to that on the population.
    unmixed: float = 1.5
    #: F per year, at every age, of a fleet that has a catch and returns tags, but no selectivity.
    unmodelled: float = 0.02
    #: The size of the schools in which tagged fish share their fate.
    school: int = 1
    #: The CV of the F that a release group meets from one quarter to the next.
    patchiness: float = 0.0
    #: Each fleet's F on tagged fish over its F on the stock, with the unmodelled fleet last.
    access: Any = 1.0
    #: The excess of log F at release, which then fades.
    excess: float = 0.0
    tagging_survival: float = 1.0


FULL = Design()
SMALL = Design(0.3, 4, 10, ("EPS-LS", "MDV"), (0.5, 2.0))


class StandIn(NamedTuple):
    """The five input tables, and the true values. Rates are per year."""

    tables: Tables
    #: Tables named fishing_mortality (fully selected) and selectivity.
    truth: Tables
    #: The options with which ``lengths.by_age`` turns the tables into ages.
    ageing: dict[str, Any]


def simulate(
    seed: int, species: Sequence[str] = SPECIES, design: Design = FULL, by_length: bool = False
) -> StandIn:
    """Draw one programme. Fish are released at the start of a quarter.

    The tables give true ages and species, unless ``by_length``. Then they are as they would come
    from the field: lengths measured with error, some species mistaken, selectivity on another
    growth curve, and longline reporting by flag.
    """
    rng = default_rng([seed, len(SPECIES)])
    reporting = printed.reporting().loc[list(design.fleets)]
    truth = of_species({name: _stock(name, design, reporting["rate"], seed) for name in species})
    fish = truth.pop("fish")
    selectivity = truth["selectivity"]
    size = "age"
    ageing: dict[str, Any] = {}
    if by_length:
        size = "length"
        selectivity = truth["assessed_selectivity"]
        fish["species"] = _recorded_species(fish, rng)
        # A fish mistaken for a species that is left out leaves the tables with it.
        fish = fish[fish["species"].isin(species)]
        ageing = {
            "growth": {name: vars(curve) for name, curve in GROWTH.items()},
            "selectivity_growth": _ASSESSMENT_GROWTH,
            "tagging_confusion": printed.confusion("tagging"),
            "recapture_confusion": printed.confusion("recapture"),
        }
        if "ALL" in design.fleets:
            shares = printed.table("input-longline-shares", "flag")["share_percent"]
            reporting = _by_flag(reporting, shares / 100)
            ageing["reporting_shares"] = {"ALL": shares.to_dict()}
    reporting["rate"] = _normal_within(reporting["rate"], reporting["sd"], 1, rng)

    def counted(columns: list[str], name: str) -> pd.DataFrame:
        return fish.groupby(columns).size().reset_index(name=name)

    group = ["species", "year", "quarter", size]
    recoveries = counted([*group, "recovery_year", "recovery_quarter", "fleet"], "recoveries")
    tables = {
        "releases": counted(group, "released"),
        "recoveries": recoveries.rename(columns={name: f"release_{name}" for name in group[1:]}),
        "catch": truth.pop("catch"),
        "selectivity": selectivity.round(5),
        "reporting": reporting.round(4).reset_index(),
    }
    return StandIn(tables, truth, ageing)


def natural_mortality(species: str) -> pd.Series:
    """The true M per year, by age."""
    rates = np.take(_NATURAL_MORTALITY[species], np.digitize(_AGES, _MORTALITY_STEPS))
    return pd.Series(rates, _AGES, name="True value")


def _stock(species: str, design: Design, reporting: pd.Series, seed: int) -> Tables:
    """One species' tagged fish, catches and true values."""
    rng = default_rng([seed, SPECIES.index(species)])
    natural = natural_mortality(species).to_numpy()
    fleets = design.fleets
    level, peak, width = np.transpose([_FLEETS[fleet] for fleet in fleets])[:, :, None]

    def dome(growth: Growth) -> Array:
        return _LEAST_SELECTIVITY + np.exp(
            -((np.log(growth.length(_AGES) / peak) / width) ** 2) / 2
        )

    selectivity = dome(GROWTH[species])
    greatest = selectivity.max(axis=1, keepdims=True)
    selectivity /= greatest
    assessed = dome(from_mapping(_ASSESSMENT_GROWTH[species])) / greatest
    effort = level * _luck(_EFFORT_SD, (len(fleets), design.quarters), rng)
    # Fishing mortality per year by quarter, age and fleet, the unmodelled one last.
    fishing = np.einsum("fq,fa->qaf", effort, selectivity)
    fishing = np.insert(fishing, len(fleets), design.unmodelled, axis=2)
    caught = _catches(_RECRUITS[species], natural, fishing, rng)

    def recorded(catch: Array, rng: Generator) -> Array:
        return np.ceil(_normal_within(catch, _CATCH_CV * catch, np.inf, rng)).astype(int)

    catch = np.dstack([recorded(caught[..., :-1], rng), recorded(caught[..., -1], rng.spawn(1)[0])])
    times = range(design.quarters)
    catches = _long("catch", catch, time=times, age=_AGES, fleet=[*fleets, UNMODELLED_FLEET])
    return {
        "fish": _tagged_fish(species, design, natural, fishing, reporting, rng),
        "catch": catches if design.unmodelled else catches[catches["fleet"].isin(fleets)],
        "fishing_mortality": _long("fishing_mortality", effort.T, time=times, fleet=fleets),
        "selectivity": _long("selectivity", selectivity, fleet=fleets, age=_AGES),
        "assessed_selectivity": _long("selectivity", assessed, fleet=fleets, age=_AGES),
    }


def _luck(sd: float, shape: tuple[int, ...], rng: Generator) -> Array:
    """Log-normal factors with a mean of 1."""
    return rng.lognormal(-(sd**2) / 2, sd, shape)


def _catches(recruits: float, natural: Array, fishing: Array, rng: Generator) -> Array:
    """The catches of the untagged fish. They are too many to follow singly, so those whose wait
    ends within a quarter are counted at once, and shared among the causes.
    """
    caught = []
    alive = np.zeros(len(natural), int)
    # The years before tagging, which fill the age classes, are fished like its first quarter.
    for time in range(-len(natural), len(fishing)):
        alive = np.append(int(recruits * rng.lognormal(0, _RECRUITS_SD)), alive[:-1])
        hazards = np.column_stack([fishing[max(time, 0)], natural])
        total = hazards.sum(axis=1)
        dying = rng.binomial(alive, -np.expm1(-total / QUARTERS))
        if time >= 0:
            caught.append(rng.multinomial(dying, hazards / total[:, None])[:, :-1])
        alive -= dying
    return np.array(caught)


def _long(name: str, values: Array, **axes: Any) -> pd.DataFrame:
    """An array as a table, with a column for each axis. ``time`` becomes a year and a quarter."""
    index = pd.MultiIndex.from_product(axes.values(), names=list(axes))
    table = pd.Series(values.ravel(), index).reset_index(name=name)
    return _calendar(table.pop("time")).join(table) if "time" in table else table


def _calendar(time: Any) -> pd.DataFrame:
    year, quarter = divmod(_START + time, QUARTERS)
    return pd.DataFrame({"year": year, "quarter": quarter + 1})


def _tagged_fish(
    species: str,
    design: Design,
    natural: Array,
    fishing: Array,
    reporting: pd.Series,
    rng: Generator,
) -> pd.DataFrame:
    """One row a fish; ``fleet`` is missing unless its tag came back."""
    count = round(_RELEASED[species] * design.share_released)
    tagged_ages = _AGES.clip(*design.release_ages) == _AGES
    frequency = _AGES**2 * np.exp(-2 * _AGES) * tagged_ages
    age = np.sort(rng.choice(len(_AGES), count, p=frequency / frequency.sum()))
    first = rng.integers(design.release_quarters, size=count)
    luck = _luck(design.patchiness, (len(_AGES), design.release_quarters, design.quarters), rng)
    met = fishing * design.access

    def quarter(fish: tagged.Fish) -> Array:
        return np.minimum(4 * fish.time - _START, design.quarters - 1).astype(int)

    def age_now(fish: tagged.Fish) -> Array:
        return np.minimum(fish.age + quarter(fish) - fish.first, len(_AGES) - 1)

    def availability(fish: tagged.Fish) -> Array:
        fading = np.exp(design.excess * np.exp(-fish.at_liberty / _FADE_YEARS))
        at_first = np.where(quarter(fish) == fish.first, design.unmixed, 1)
        return at_first * fading * luck[fish.age, fish.first, quarter(fish)]

    def fished_by(fleet: int) -> tagged.Rate:
        return lambda fish: met[quarter(fish), age_now(fish), fleet]

    rates = {**reporting, UNMODELLED_FLEET: _UNMODELLED_REPORTING}
    ocean = tagged.Ocean(
        lambda fish: natural[age_now(fish)],
        {name: fished_by(fleet) for fleet, name in enumerate(rates)},
        availability,
        reporting=tagged.by("fleet", rates),
        tagging_survival=design.tagging_survival,
        school_size=design.school,
        **printed.tag_loss(species),
    )
    releases = pd.DataFrame({"release_time": (_START + first) / 4, "age": age, "first": first})
    fish, fates, _ = tagged.simulate(releases, ocean, rng, (_START + design.quarters) / 4)
    ended = (4 * fates["time"]).astype(int) - _START
    length = GROWTH[species].length(_AGES)[age] * rng.normal(1, _LENGTH_CV, count)
    return (
        _calendar(first)
        .join(_calendar(ended).add_prefix("recovery_"))
        .assign(
            age=_AGES[age], length=rng.normal(length, _MEASUREMENT_SD).round(), fleet=fish["fleet"]
        )
    )


def _recorded_species(fish: pd.DataFrame, rng: Generator) -> pd.Series:
    """The species as written down at recapture, or for a fish never seen again, at tagging."""
    recorded = fish["species"].copy()
    returned = fish["fleet"].notna()
    for stage, which in (("tagging", ~returned), ("recapture", returned)):
        for true, row in printed.confusion(stage).items():
            chosen = which & (fish["species"] == true)
            shares = pd.Series(row)
            recorded[chosen] = rng.choice(list(row), chosen.sum(), p=shares / shares.sum())
    return recorded


def _by_flag(reporting: pd.DataFrame, shares: pd.Series) -> pd.DataFrame:
    """Split the longliners' row into flags whose catch-weighted rate and SD are the fleet's."""
    rate, sd = reporting.loc["ALL"]
    relative = pd.Series(_FLAG_REPORTING)
    flags = pd.DataFrame(
        {"rate": rate * relative / (relative @ shares), "sd": sd / np.linalg.norm(shares)}
    )
    return pd.concat([reporting.drop("ALL"), flags]).rename_axis("fleet")


def _normal_within(mean: Any, sd: Any, upper: float, rng: Generator) -> Array:
    """Normal draws, drawn again until they lie between 0 and ``upper``."""
    values = rng.normal(mean, sd)
    while (outside := values.clip(0, upper) != values).any():
        values = np.where(outside, rng.normal(mean, sd), values)
    return values
