"""Every method that the data support, each run so that its failure costs no other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.growth.call import fit_growth
from tagging.methods.programme import data as fish_of
from tagging.methods.programme import fit, fleets
from tagging.methods.programme.likelihood import Known
from tagging.methods.programme.options import RATES, Options
from tagging.methods.reporting.call import fit_reporting
from tagging.methods.result import Result
from tagging.methods.shedding import call as shedding
from tagging.methods.shedding.options import Options as SheddingOptions

FEWEST = 10
_MOST_REWARDS, _GREAT_OVERDISPERSION = 20, 10
#: Fewer days of release than this cannot show whether the fish of one day shed alike.
_FEWEST_DAYS = 6
_Found = TypeVar("_Found")


@dataclass(eq=False)
class Stock:
    """One species."""

    name: str
    fish: pd.DataFrame
    #: The options of ``RATES``, for this species.
    given: dict[str, float | None]
    mortality: fit.Mortality | None = None
    #: Why there is no mortality, if there is none.
    reason: str = ""
    #: ``reporting`` and ``reporting_sd`` from data other than these fish, if there are any.
    outside: Mapping[str, float] = field(default_factory=dict)
    #: Whether those data are the reward tags of the other species.
    borrows: bool = False
    #: How those data were weighted, if they are seeded tags in the fleets that caught these fish.
    fishery: fleets.Fishery | None = None

    @property
    def rewards(self) -> np.ndarray:
        """The amount of each class of reward in the model of mortality."""
        return np.unique(self.fish.reward[self.fish.unfit == ""])

    @property
    def has_periods(self) -> bool:
        """Whether F is known for each year or quarter."""
        fitted = self.mortality
        return bool(fitted and fitted.model.likelihood.separable and fitted.chosen != "constant")

    @property
    def unmixed(self) -> bool:
        """Whether the returns vary so much that the fish can hardly have mixed with the stock."""
        return bool(self.mortality and self.mortality.model.overdispersion > _GREAT_OVERDISPERSION)

    @property
    def label(self) -> str:
        """What follows a phrase to say which species is meant."""
        return "" if self.name == "all" else f" for {self.name}"


@dataclass(eq=False)
class Programme:
    """The records, and what each method made of them."""

    records: fish_of.Records
    stocks: list[Stock]
    #: The results of growth, shedding and reporting, where they gave one.
    results: dict[str, Result] = field(default_factory=dict)
    #: Why a method that had data gave no result.
    refusals: dict[str, str] = field(default_factory=dict)

    @property
    def fitted(self) -> dict[Stock, fit.Mortality]:
        return {stock: stock.mortality for stock in self.stocks if stock.mortality}

    @property
    def shown(self) -> dict[str, Result]:
        """The results, less a reporting rate that pools species which each have their own."""
        own = [s for s, m in self.fitted.items() if m.model.likelihood.by_reward and not s.outside]
        pooled = len(own) == len(self.stocks) > 1
        return {n: each for n, each in self.results.items() if not (pooled and n == "reporting")}


def run(data: Dataset, options: Options) -> Programme:
    """Growth, shedding and reporting each by its own method, and then mortality."""
    records = fish_of.records(data, options)
    fish = records.fish if records.dated else records.fish.drop(columns="release_date")
    given = {name: fish_of.by_species(getattr(options, name), name, data) for name in RATES}
    stocks = [
        Stock(str(name), own, {rate: given[rate].get(str(name)) for rate in RATES})
        for name, own in records.fish.groupby("species")
    ]
    programme = Programme(records, stocks)

    def part(rows: pd.DataFrame) -> Dataset:
        return Dataset("fish", {"fish": rows}, files=data.files, simulated=data.simulated)

    back = fish[fish.recovered]
    double, whole = back[back.tags_released == 2], fish[fish.unfit == ""]
    # A table of rewards beside fish that have their own would count the same tags twice.
    rewarded = whole.reward.nunique() > 1
    apart = ("seeding",) if rewarded else ("rewards", "seeding")
    beside = {name: data.tables[name] for name in apart if name in data.tables}
    methods: dict[str, Callable[[], Result]] = {}
    if back.recapture_length.notna().any():
        methods["growth"] = lambda: fit_growth(part(back), seed=options.seed, a0=options.a0)
    if "release_date" in double and double.release_date.nunique() < _FEWEST_DAYS:
        double = double.drop(columns="release_date")
    if double.tags_recovered.notna().any():
        methods["shedding"] = lambda: shedding.estimate(part(double), SheddingOptions())
    if (beside or rewarded) and any(stock.given["reporting"] is None for stock in stocks):
        full = options.full_reward if "rewards" in beside else None
        varied = whole.groupby("species").reward.transform("nunique") > 1
        tags = part(whole[varied] if varied.any() else whole)
        tags = replace(tags, kind=min(beside), tables=beside) if beside else tags
        methods["reporting"] = lambda: fit_reporting(tags, seed=options.seed, full_reward=full)
    for name, method in methods.items():
        if isinstance(found := _attempt(method), str):
            programme.refusals[name] = found.removeprefix(f"{data.name}: ")
        else:
            programme.results[name] = found
    for stock in stocks:
        if (reporting := programme.results.get("reporting")) and stock.given["reporting"] is None:
            stock.borrows = not beside and list(stock.rewards) == [whole.reward.min()]
            if list(beside) == ["seeding"]:
                stock.fishery = fleets.fishery(stock.fish, fleets.seeded(reporting), options.seed)
            if stock.fishery:
                stock.outside = stock.fishery.overall
            elif beside or stock.borrows:
                stock.outside = reporting._supplies.get("reporting", {})
        fitted = _attempt(_mortality, stock, programme, options)
        stock.mortality, stock.reason = (None, fitted) if isinstance(fitted, str) else (fitted, "")
    return programme


def _attempt(method: Callable[..., _Found], *arguments: Any) -> _Found | str:
    try:
        return method(*arguments)
    except InputError as error:
        return str(error)
    except (ArithmeticError, ValueError) as error:
        return f"The fit broke down ({error})."


def _mortality(stock: Stock, programme: Programme, options: Options) -> fit.Mortality:
    records, fish, given = programme.records, stock.fish[stock.fish.unfit == ""], stock.given
    days = fish.days_at_liberty[fish.recovered]
    mixing = options.mixing_days or 0
    if fish.recovered.all():
        raise InputError("The fish that were never seen again are missing.")
    if (returns := fish["count"][days.index[days >= mixing]].sum()) < FEWEST:
        after = " after the mixing period" * bool(mixing)
        hint = " Returns known only by year suit tag-return." * bool(days.isna().sum() >= FEWEST)
        raise InputError(f"It needs {FEWEST} dated returns{after}, and has {returns:,.0f}.{hint}")
    if days[days >= mixing].nunique() < 2:
        raise InputError("Every fish came back after the same time.")
    if len(stock.rewards) > _MOST_REWARDS:
        raise InputError(f"There are more than {_MOST_REWARDS} different rewards.")

    estimated = programme.results.get("shedding")
    widening = {
        each.name: each.preferred.clustering.widening.max()
        for each in (estimated.details[0] if estimated else ())
    }
    double = fish_of.double_tags(stock.fish, 1 / widening.get(stock.name, np.inf))
    outside = stock.outside or given
    known = Known(
        outside["reporting"],
        outside["reporting_sd"] or 0.0,
        top_reward_reported=given["reporting"] is None,
        initial_retention=None if stock.name in widening else given["initial_retention"],
        shedding_rate=None if stock.name in widening else given["shedding_rate"],
        tagging_survival=given["tagging_survival"] or 1.0,
    )
    counts = fish_of.tally(fish, double, records.end, mixing)
    return fit.estimate(counts, known, options.fishing if records.dated else "constant")
