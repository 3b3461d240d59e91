"""How far the projection moves with the grouping of records and the reading of the public files."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.records import Tags, from_fish, from_groups
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.tables import number_and_length
from tagging.models.sintag import Schedule, Sintag
from tagging.papers import indian_ocean
from tagging.papers.indian_ocean import STOCKS
from tagging.papers.sintag import public, standin
from tagging.papers.sintag.constants import BUILT_IN, END, TARGET

_SIMULATED_FISH = 10_000
#: Stands for the infinite age of a length that a curve never reaches.
_OLDEST = 500


def _grouped(stock: Stock) -> Tags:
    """Single fish as an assessment would have them: by quarter and age class, and spread again."""
    growth, step = stock.model.growth, STOCKS[stock.name].age_step
    fish, caught = (
        table.assign(start=table.month // 3 * 3)
        for table in (stock.tags.releases, stock.tags.recaptures)
    )
    fish["age"] = growth.age(fish.length.clip(upper=0.99 * growth.length(np.inf))) // step * step
    fish["group"] = fish.groupby(["start", "age"]).ngroup()
    caught["group"] = caught.release.map(fish.group)
    groups = public.in_quarters(
        fish.groupby(["group", "start", "age"], as_index=False).number.sum(),
        caught.groupby(["group", "start", "fleet"], as_index=False).number.sum(),
    )
    return from_groups(*groups, growth, step)


def cost_of_grouping(seed: int) -> pd.DataFrame:
    """Simulated fish in September 2009, projected from single records and from groups."""
    settings = Settings(Options(), BUILT_IN)
    table = pd.DataFrame(
        columns=[
            "Alive, by fish",
            "Alive, by group",
            "Mean length, by fish (cm)",
            "Mean length, by group (cm)",
        ]
    )
    for species in TARGET:
        fish = standin.simulate(species, _SIMULATED_FISH, np.random.default_rng(seed)).fish
        single = Stock(species, settings, from_fish(fish))
        grouped = Stock(species, settings, _grouped(single))
        found = [number_and_length(stock.model, END) for stock in (single, grouped)]
        table.loc[species] = np.transpose(found).ravel()
    return table.reset_index(names="Species")


def _alternatives(stock: Stock, settings: Settings) -> dict[str, Sintag]:
    """Other readings of the public files, each as defensible as the one in use."""
    model = stock.model
    growth, facts = indian_ocean.assessment_growth(stock.name), STOCKS[stock.name]
    releases, caught = public.groups(stock.name)

    def regrouped(within_class: list | None = None, **season: pd.Series) -> Sintag:
        tags = from_groups(releases.assign(**season), caught, growth, facts.age_step, within_class)
        return Stock(stock.name, settings, tags).model

    natural = Schedule(*indian_ocean.assessment(stock.name).natural_mortality.values.T)
    ages = model.growth.age(growth.length(model.natural_mortality.ages)).clip(max=_OLDEST)
    return {
        "As used": model,
        "Released in the quarter's first month": regrouped(stop=releases.start + 1),
        "Released in the quarter's last month": regrouped(start=releases.stop - 1),
        "Youngest age of each class": regrouped([0.0]),
        "Oldest age of each class": regrouped([1.0]),
        "M read at the assessment's ages": replace(
            model, natural_mortality=Schedule(ages, model.natural_mortality.rates)
        ),
        "The assessment's growth and M": replace(model, growth=growth, natural_mortality=natural),
        "The assessment's losses at release": replace(
            model, tagging_survival=facts.survival_factor
        ),
    }


def readings(stocks: list[Stock], settings: Settings) -> pd.DataFrame:
    """The real survivors of September 2009, and their share in the target gear's sizes."""
    table = pd.DataFrame()
    for stock in stocks:
        for name, model in _alternatives(stock, settings).items():
            run = model.project(END)
            shares = run.share_between(*stock.ranges[TARGET[stock.name]])
            table.loc[name, f"{stock.name} alive"] = run.account.alive[END]
            table.loc[name, f"{stock.name} in sizes (%)"] = 100 * shares[END]
    return table.fillna(0).rename_axis("Reading")
