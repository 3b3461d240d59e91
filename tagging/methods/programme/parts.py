"""Every method that the data support, each run so that its failure costs no other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset, ReadOptions
from tagging.io.records.possible import nearly_all_recovered
from tagging.methods import by_species
from tagging.methods.estimates import Estimate, label
from tagging.methods.growth.call import fit_growth
from tagging.methods.growth.supply import delays
from tagging.methods.programme import data as fish_of
from tagging.methods.programme import fleets, mortality, terms
from tagging.methods.programme.mortality import Mortality
from tagging.methods.programme.options import RATES, Options
from tagging.methods.release_effects.correction import Survival, relative_survival
from tagging.methods.reporting.call import fit_reporting
from tagging.methods.result import Result
from tagging.methods.returns import records as returns_of
from tagging.methods.returns.counts import SURVIVAL
from tagging.methods.returns.options import Options as ReturnsOptions
from tagging.methods.returns.records import Records
from tagging.methods.shedding import call as shedding
from tagging.methods.shedding.options import Options as SheddingOptions
from tagging.text import species_name

FEWEST = 10
_MOST_REWARDS = 20
_MOST_GROUPS = 50
#: Fewer days of release than this cannot show whether the fish of one day shed alike.
_FEWEST_DAYS = 6
_FAILURES = (ArithmeticError, ValueError)


@dataclass(eq=False)
class Stock:
    """One species, or one of its groups under the option ``by``."""

    name: str
    species: str
    fish: pd.DataFrame
    #: The options of ``RATES``, for this species.
    given: dict[str, float | None]
    mortality: Mortality | None = None
    #: Why there is no mortality, if there is none.
    reason: str = ""
    #: ``reporting`` and ``reporting_sd`` from data other than these fish, if there are any.
    outside: Mapping[str, float] = field(default_factory=dict)
    #: Whether those data are the reward tags of the other species.
    borrows: bool = False
    #: How those data were weighted, if they are seeded tags in the fleets that caught these fish.
    fishery: fleets.Fishery | None = None
    #: What taggers and condition did to the survival of tagging, where the file has them.
    handling: Survival | None = None
    #: Whether the fish's growth shows that some returns are dated late.
    late: bool = False
    #: The estimates of mortality, with the means of M, F and Z first; and what each term did.
    rows: list[Estimate] = field(default_factory=list)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def returns(self) -> float:
        return self.fish["count"] @ self.fish.recovered

    @cached_property
    def usable(self) -> pd.DataFrame:
        """The fish that count towards mortality."""
        return self.fish[self.fish.unfit == ""]

    @property
    def rewards(self) -> np.ndarray:
        """The amount of each class of reward in the model of mortality."""
        return np.unique(self.usable.reward)

    @property
    def label(self) -> str:
        """What follows a phrase to say which species is meant."""
        return "" if self.name == "all" else f" for {self.in_words}"

    @property
    def in_words(self) -> str:
        return species_name(self.species) + self.name.removeprefix(self.species)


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
    def fitted(self) -> dict[Stock, Mortality]:
        return {stock: stock.mortality for stock in self.stocks if stock.mortality}

    @property
    def shown(self) -> dict[str, Result]:
        """The results, less a reporting rate that pools species which each have their own."""
        own = [s for s, m in self.fitted.items() if m.by_reward and not s.outside]
        pooled = len(own) == len(self.stocks) > 1
        return {n: each for n, each in self.results.items() if not (pooled and n == "reporting")}


def run(data: Dataset, options: Options) -> Programme:
    """Growth, shedding and reporting each by its own method, and then mortality."""
    records = fish_of.records(data, options)
    fish = records.fish if records.dated else records.fish.drop(columns="release_date")
    present = by_species.select(data.tables["fish"], None)["species"].unique()
    if list(present) == [by_species.UNNAMED]:
        present = fish["species"].unique()
    given = {name: by_species.for_each(name, getattr(options, name), present) for name in RATES}
    keys = ["species", data.column(options.by)] if options.by else ["species"]
    groups = records.fish.groupby(keys, dropna=False)
    if len(groups) > _MOST_GROUPS:
        raise InputError(f"Parameter by makes {len(groups):,} groups; the most is {_MOST_GROUPS}.")
    stocks = []
    for (species, *level), own in groups:
        name = ", ".join([species, *(label(each) or "unknown" for each in level)])
        stocks.append(Stock(name, species, own, {rate: given[rate][species] for rate in RATES}))
    programme = Programme(records, stocks)

    def part(rows: pd.DataFrame) -> Dataset:
        return Dataset("fish", {"fish": rows}, files=data.files, simulated=data.simulated)

    def attempt(name: str, method: Callable[..., Result], *given: Any, **settings: Any) -> None:
        try:
            programme.results[name] = method(*given, **settings)
        except _FAILURES as error:
            programme.refusals[name] = _reason(error).removeprefix(f"{data.name}: ")

    back = fish[fish.recovered]
    double, whole = back[back.tags_released == 2], fish[fish.unfit == ""]
    # A table of rewards beside fish that have their own would count the same tags twice.
    rewarded = whole.reward.nunique() > 1
    apart = ("seeding",) if rewarded else ("rewards", "seeding")
    beside = {name: data.tables[name] for name in apart if name in data.tables}
    if back.recapture_length.notna().any():
        attempt("growth", fit_growth, part(back), seed=options.seed, a0=options.a0, laslett=False)
    if "release_date" in double and double.release_date.nunique() < _FEWEST_DAYS:
        double = double.drop(columns="release_date")
    if double.tags_recovered.notna().any():
        attempt("shedding", shedding.estimate, part(double), SheddingOptions())
    if (beside or rewarded) and any(stock.given["reporting"] is None for stock in stocks):
        full = options.full_reward if "rewards" in beside else None
        varied = whole.groupby("species").reward.transform("nunique") > 1
        tags = part(whole[varied] if varied.any() else whole)
        tags = replace(tags, kind=min(beside), tables=beside) if beside else tags
        attempt("reporting", fit_reporting, tags, seed=options.seed, full_reward=full)
    for stock in stocks:
        if (reporting := programme.results.get("reporting")) and stock.given["reporting"] is None:
            stock.borrows = not beside and list(stock.rewards) == [whole.reward.min()]
            if list(beside) == ["seeding"]:
                stock.fishery = fleets.fishery(stock.fish, fleets.seeded(reporting), options.seed)
            if stock.fishery:
                stock.outside = stock.fishery.overall
            elif beside or stock.borrows:
                stock.outside = reporting._supplies.get("reporting", {})
        try:
            stock.mortality = fitted = _mortality(stock, programme, options)
        except _FAILURES as error:
            stock.reason = _reason(error)
        else:
            stock.rows, means = fitted.estimates(stock.name)
            by_taggers = bool(stock.handling) and not stock.given["tagging_survival"]
            stock.effects = terms.effects(fitted.fit, means, by_taggers)
    return programme


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"The fit broke down ({error})."


def _mortality(stock: Stock, programme: Programme, options: Options) -> Mortality:
    fish = stock.usable
    mixing = options.mixing_days or 0
    _refuse_unfit(fish, mixing, "releases" in ReadOptions.of(vars(options)).confirmed)
    if len(stock.rewards) > _MOST_REWARDS:
        raise InputError(f"There are more than {_MOST_REWARDS} different rewards.")

    known: dict[str, Any] = {**stock.given, **stock.outside}
    for name in ("initial_retention", "shedding_rate", "growth"):
        for result in programme.results.values():
            for option, value in result._supplies.get(name, {}).items():
                if (own := by_species.of_species(option, value, stock.species)) is not None:
                    known[option] = own
    known.pop("about", None)
    if len(stock.rewards) > 1 and stock.given["reporting"] is None:
        known["full_reward"] = stock.rewards[-1]
    if fish.filter(["tagger", "condition"]).nunique().max() > 1:
        stock.handling = relative_survival(fish, options.seed)
        mean = np.average(stock.handling.of_fish, weights=fish["count"])
        fish = fish.assign(**{SURVIVAL: stock.handling.of_fish / mean})
        if known["tagging_survival"] is None:
            known |= {"tagging_survival": mean, "tagging_survival_sd": stock.handling.log_sd}

    if not programme.records.dated:
        fish = fish.drop(columns="release_date")
    records = returns_of.of_fish(fish, "Mortality")
    end = f"{programme.records.end:%Y-%m-%d}" if records.dated else None
    records = returns_of.settled(records, ReturnsOptions(study_end=end, areas=options.areas))
    if growth := programme.results.get("growth"):
        records, stock.late = _redated(records, growth, stock.species)
    known = {name: value for name, value in known.items() if value is not None}
    return mortality.fitted(records, known, options.fishing, mixing)


def _redated(records: Records, growth: Result, species: str) -> tuple[Records, bool]:
    """Each return shared among the dates that its growth allows; and whether any is late."""
    dated = records.returns["time"].notna()
    returns = records.returns[dated]
    years, chances = delays(growth.details, species, returns)
    earlier = [
        returns.assign(time=returns["time"] - 12 * delay, returned=returns["returned"] * chance)
        for delay, chance in zip(years, chances, strict=True)
    ]
    shared = pd.concat([records.returns[~dated], *earlier], ignore_index=True)
    return replace(records, returns=shared), chances[0].mean() < 1


def _refuse_unfit(fish: pd.DataFrame, mixing: int, confirmed: bool) -> None:
    """Stop where the fish cannot give a mortality."""
    if fish.recovered.all() or (nearly_all_recovered(fish) and not confirmed):
        raise InputError("The fish that were never seen again are missing.")
    days = fish.days_at_liberty[fish.recovered]
    returns = fish["count"][days.index[days >= mixing]].sum()
    if returns < FEWEST:
        what = "dated returns after the mixing period" if mixing else "dated returns"
        message = f"It needs {FEWEST} {what}, and has {returns:,.0f}."
        if days.isna().sum() >= FEWEST:
            message += " Returns known only by year suit tag-return."
        raise InputError(message)
    if days[days >= mixing].nunique() < 2:
        raise InputError("Every fish came back after the same time.")
