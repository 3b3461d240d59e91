"""M and F of one species, from the general model with every term that its records can inform.

No term is tested for and then left out. Each has a prior, so that the data set its size
where they can, and its uncertainty reaches M and F where they cannot.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from tagging.methods.estimates import Estimate, label
from tagging.methods.returns import quantities
from tagging.methods.returns.counts import count
from tagging.methods.returns.fit import Fit, estimate
from tagging.methods.returns.model import FADING, Model
from tagging.methods.returns.options import Options
from tagging.methods.returns.quantities import Quantity
from tagging.methods.returns.records import OUTSIDE, Records
from tagging.parameters import Values

METHOD = "joint"
MODELS = {
    "auto": "F by year",
    "constant": "F constant",
    "year": "F by year",
    "quarter": "F by quarter",
}

#: F in time. A steady trend of up to about 30% a year is thought possible, and so is any other
#: change between years or seasons that the returns show.
TREND = "slope(date, sd=0.15)"
IN_TIME = {
    "auto": [TREND, "rw(year, guess=0.08)", "re(season, guess=0.1)"],
    "constant": [],
    "year": ["re(year, sd=1)"],
    "quarter": ["re(year, sd=1)", "re(year, season, sd=1)"],
}
#: Areas may be fished very differently, and their fishing need not change in step.
BY_AREA = ["re(area, sd=1)", "re(area, year, guess=0.1)"]
#: Selectivity is a smooth curve, which is likely to bend down on each side of the usual length.
SELECTIVITY = [
    "slope(log({length}), sd=1.5)",
    "slope(log({length} / {usual:.3g})^2, sd=2, mean=-1)",
    "s(log({length}), guess=0.1)",
]
#: The usual length at liberty, over that at release.
_GROWN = 1.25
#: M is not 0: its prior has 95% between 0.03 and 9 a year.
M_LEVEL = "~ 0 + offset(log(0.5)) + re(1, sd=1.5)"
#: M is a power of length, which in fishes lies between about −1 and 0.
M_BY_LENGTH = "slope(log({length}), sd=0.5, mean=-0.5)"
#: The chance of each move is about 0.2 a year, within a factor of 20.
MOVEMENT = "~ 0 + re(1, sd=1.5) + offset(log(0.2 * step_length))"
#: The span of the fading excess of F, in steps. Most of it is gone after two to four spans.
_FADING_STEPS = 3
#: Fish that are released away from the fleets are at first caught less. That needs clear evidence.
REFUGE = "re(1, guess=0.05):exp(-at_liberty / (1.6 * {0:.4f}))"
#: Reporting of the lower rewards may drift, as when publicity ends.
REPORTING_IN_TIME = "rw(year, guess=0.2)"
#: The SD of the logit of a reporting rate that the rewards alone must tell.
_FREE_REPORTING_SD = 2.5

#: The steps at liberty, in months: short while fish mix and most come back, and then longer.
_STEPS = np.repeat([1, 2, 3, 6, 12], [8, 5, 6, 6, 100])
_MOST_AREAS = 8
#: Releases are pooled in time and in length until there are about this many groups times areas.
_MOST_EVENTS = 120
_MOST_GROUPS = 1500
_LENGTH_CLASSES = (3, 8)


@dataclass(frozen=True, eq=False)
class Mortality:
    """The fit with every term, and that of one well-mixed pool with constant rates."""

    fit: Fit
    one_pool: Fit
    #: The name of the first, which gives its pattern of F in time.
    model: str

    @property
    def separable(self) -> bool:
        """Whether anything measures reporting, so that M and F can be told apart."""
        return self.fit.options.reporting is not None

    @property
    def by_reward(self) -> bool:
        """Whether the highest reward is taken to be fully reported."""
        return bool(self.fit.options.full_reward)

    def estimates(self, group: str) -> tuple[list[Estimate], list[Quantity]]:
        """The rows of both fits, and the means of M, F and Z, which are the first three."""
        month = f":{label(self.fit.counts.column('step_length').min())}"
        found = []
        for each in quantities.quantities(self.fit, hidden=["date", "season"]):
            if each.parameter == "movement" and each.level.endswith(month):
                found.append(each._replace(level=each.level.removesuffix(month)))
            elif each.parameter == "F_excess" or each.variable in ("move", "stay", "*"):
                continue
            elif each.parameter != "reporting" or each.variable in ("", "reward"):
                found.append(each)
        rows = quantities.rows(self.fit, found, group, self.model, METHOD)
        rows = [_named(row, each.variable) for row, each in zip(rows, found, strict=True)]
        means = quantities.quantities(self.one_pool)[:3]
        plain = quantities.rows(self.one_pool, means, group, MODELS["constant"], "one-pool")
        # The pool's rates stand only where the other terms make no difference to them.
        agrees = all(a.lower < b.estimate < a.upper for a, b in zip(plain, rows, strict=False))
        if not (agrees and self.one_pool.converged):
            plain = [row._replace(status="poor-fit") for row in plain]
        return [*rows, *(row._replace(preferred=False) for row in plain)], found[:3]


def _named(row: Estimate, variable: str) -> Estimate:
    """Only the means and reporting are preferred. F's own index is the year."""
    index = row.index.removeprefix(f"{variable} ")
    row = row._replace(index=index, preferred=variable in ("", "reward"))
    if variable in ("area", "length", "release_length"):
        return row._replace(parameter=f"{row.parameter}_by_{variable}")
    return row


def fitted(records: Records, known: Values, fishing: str, mixing_days: float) -> Mortality:
    """Fit the records of some fish, which have a column ``reward``.

    ``known`` holds options of the general model: reporting, shedding and tagging survival with
    their SDs, growth, and the full reward.
    """
    steps = _steps(records, mixing_days)
    # Areas count if there are several, and most fish have one. Emigrants need none.
    places = [records.releases["release_area"], records.returns["area"][~records.returns[OUTSIDE]]]
    spatial = all(each.notna().mean() > 0.5 for each in places) and places[1].nunique() > 1
    records = _pooled(records, steps, spatial)

    plain = Options(likelihood="poisson", mixing="fade", **known)
    rewards = np.unique(records.releases["reward"])
    if len(rewards) > 1:
        plain = replace(plain, reporting=_by_reward(rewards, plain), reporting_sd=None)
    own_f = [f"re(1, sd=2):I(at_liberty < {steps[0] / 12:.4f})"] if mixing_days else []
    one_pool = estimate(Model(count(records, plain, step_lengths=steps), _formula(own_f, 0)))

    if not records.dated:
        fishing = "constant"
    of_fishing = list(IN_TIME[fishing])
    of_natural = M_LEVEL
    lengths = records.releases["release_length"]
    if spatial:
        of_fishing += BY_AREA[: 2 if of_fishing else 1]
    if lengths.nunique() > 1:
        length = "length" if plain.growth else "release_length"
        usual = _GROWN * lengths.mean()
        of_fishing += [term.format(length=length, usual=usual) for term in SELECTIVITY]
        of_natural += " + " + M_BY_LENGTH.format(length=length)
    options = replace(
        plain,
        fishing_mortality=_formula(of_fishing),
        natural_mortality=of_natural,
        movement=MOVEMENT if spatial else None,
    )
    if plain.full_reward and records.dated:
        options = replace(options, reporting=f"{plain.reporting} + {REPORTING_IN_TIME}")
    span = _FADING_STEPS * steps[1] / 12
    excess = [FADING.format(span), REFUGE.format(span), *own_f]
    model = Model(count(records, options, step_lengths=steps), _formula(excess, 0))
    return Mortality(estimate(model, one_pool), one_pool, MODELS[fishing])


def _formula(terms: list[str], intercept: int = 1) -> str:
    return " + ".join([f"~ {intercept}", *terms])


def _by_reward(rewards: np.ndarray, options: Options) -> str:
    """Each reward has its own reporting. What is known from outside is that of the lowest."""
    lowest = f"I(reward == {rewards[0]})"
    free = f"re(reward, sd={_FREE_REPORTING_SD})"
    if options.reporting is None:
        return f"~ 0 + {free}"
    terms = [
        f"offset({min(logit(options.reporting), 40)} * {lowest})",
        f"{free}:I(reward > {rewards[0]})",
    ]
    if options.reporting_sd:
        terms.append(f"re(1, sd={options.reporting_sd}):{lowest}")
    return _formula(terms, 0)


def _steps(records: Records, mixing_days: float) -> np.ndarray:
    """A study of under a year has shorter steps. Any days of mixing are a first step."""
    longest = records.end - records.releases["time"].min()
    steps = _STEPS * min(longest / 12, 1)
    if mixing_days:
        steps = np.append((mixing_days - 0.5) * 12 / 365.25, steps)
    return steps[: max(np.searchsorted(np.cumsum(steps), longest) + 1, 2)]


def _pooled(records: Records, steps: np.ndarray, spatial: bool) -> Records:
    """Records with few enough areas, events and lengths for a quick fit."""
    releases, returns = records.releases.copy(), records.returns.copy()
    largest = releases.groupby("release_area")["released"].sum()
    if spatial:
        largest = returns.groupby("area")["returned"].sum()
    largest = largest.nlargest(_MOST_AREAS - 1).index
    for table, name in ((releases, "release_area"), (returns, "area")):
        table[name] = table[name].where(table[name].isin(largest) | table[name].isna(), "other")
    if spatial:
        # Fish move after each step, so those caught in the first count where they were released.
        release = releases.iloc[returns["release"]].set_index(returns.index)
        first = returns["time"] - release["time"] < steps[0]
        returns["area"] = returns["area"].mask(first, release["release_area"])
    for months in (steps[1], 3, 12):
        events = releases.groupby(
            [releases["time"] // months, "release_area"], dropna=False
        ).ngroup()
        if events.max() < _MOST_EVENTS:
            break
    releases["release_event"] = events

    lengths = releases["release_length"]
    if lengths.notna().mean() > 0.5:
        lengths = lengths.fillna(lengths.groupby(events).transform("median")).fillna(
            lengths.median()
        )
        areas = len(largest) if spatial else 1
        groups = (events.max() + 1) * releases["reward"].nunique() * areas
        classes = int(np.clip(_MOST_GROUPS // groups, *_LENGTH_CLASSES))
        # The smallest and largest fish get narrower classes, since they tell most of selectivity.
        shares = (1 - np.cos(np.pi * np.arange(1, classes) / classes)) / 2
        size = np.searchsorted(lengths.quantile(shares), lengths)
        releases["release_length"] = lengths.groupby(size).transform("mean")
    else:
        releases["release_length"] = np.nan
    return replace(records, releases=releases, returns=returns)
