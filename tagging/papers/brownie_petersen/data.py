"""The three tunas of the public Indian Ocean files, or their simulated stand-in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen.data import Background, Facts
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.settings import of_species
from tagging.papers import indian_ocean
from tagging.papers.brownie_petersen import printed, public, standin

# As in the public file. Later, too few tagged skipjack are left to fix F.
_STAND_IN_ENDS = {"SKJ": 2009}
_DOUBTS = {
    # The doubt, per year, about the M that an assessment assumed: about half of a typical value.
    "selectivity_sd": 0.3,
    # From 0.6 to 1, which takes in the three assessments' 0.7 to 0.9 and the paper's 1.
    "tagging_survival": 0.8,
    "tagging_survival_sd": 0.144,
}


def load(basis: str, options: Options) -> Dataset:
    """The five tables of all three species, and what else is known of each."""
    return _real(options.last_year or public.LAST_YEAR) if basis == "real" else _simulated(options)


def _real(last_year: int) -> Dataset:
    tables, facts = {}, {}
    ages = np.arange(0.25, public.OLDEST_AGE + 0.3, 0.25)
    for name, stock in indian_ocean.STOCKS.items():
        tables[name] = public.tables(name, last_year)
        assumed = indian_ocean.assessment(name).natural_mortality
        facts[name] = Facts(
            printed.tag_loss(name) | _DOUBTS | {"last_year": last_year},
            raised_for_shedding=stock.raised_for_shedding,
            growth=indian_ocean.assessment_growth(name),
            reference=pd.Series(
                np.interp(ages, assumed["age"], assumed["natural_mortality"]),
                ages,
                name="Assessment",
            ),
            tagging_survival=stock.survival_factor,
            assessed=True,
        )
    facts["BET"] = replace(
        facts["BET"], other_catch=public.tables("BET", last_year, independent_catch=True)
    )
    return Dataset("brownie-petersen", of_species(tables), source=Background(facts, {}))


def _simulated(options: Options) -> Dataset:
    """The stand-in starts from measured lengths and recorded species."""
    design = standin.SMALL if options.quick else standin.FULL
    drawn = standin.simulate(options.seed, design=design, by_length=True)
    facts = {
        name: Facts(
            printed.tag_loss(name) | {"last_year": _STAND_IN_ENDS.get(name)},
            growth=standin.GROWTH[name],
            reference=standin.natural_mortality(name),
        )
        for name in standin.SPECIES
    }
    background = Background(facts, drawn.ageing)
    return Dataset("brownie-petersen", drawn.tables, source=background, simulated=True)
