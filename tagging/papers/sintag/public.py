"""The Indian Ocean programme, from the release groups and results of three assessments."""

import numpy as np
import pandas as pd

from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags, from_groups
from tagging.papers import indian_ocean
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE, PURSE_SEINE, STOCKS
from tagging.papers.sintag.constants import FIRST_RELEASE, LAST_RELEASE, TARGET

#: The years of the catch sizes in Figures 4 to 6, and in Figures 7 to 9.
_SIZE_YEARS = (2006, 2008)
_TARGET_YEARS = {LONGLINE: (2000, 2006), BAITBOAT: (2006, 2008)}
_FISHING_YEARS = (2006, 2009)


def groups(species: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The releases and recaptures, as ``from_groups`` takes them."""
    tags = indian_ocean.tags(species)

    def in_months(table: pd.DataFrame) -> pd.DataFrame:
        first = 12 * table["year"] + 3 * (table["quarter"] - 1)
        return table.assign(first=first, last=first + 2)

    releases = in_months(tags.releases).rename(columns={"released": "number"})
    releases[["first", "last"]] = releases[["first", "last"]].clip(FIRST_RELEASE, LAST_RELEASE)
    recaptures = in_months(tags.recaptures)[["group", "first", "last"]].assign(
        number=tags.recaptures["recaptured"],
        fleet=tags.recaptures["gear"],
        raised_for_reporting=tags.recaptures["gear"] == PURSE_SEINE,
        raised_for_shedding=STOCKS[species].raised_for_shedding,
    )
    return releases, recaptures


def _catch_sizes(species: str, years: tuple[int, int]) -> pd.DataFrame:
    """The observed length compositions, each weighted by its fleet's catch in that quarter."""
    result = indian_ocean.assessment(species)
    catch = result.catch.groupby(["year", "quarter", "fleet"], as_index=False)["catch"].sum()
    samples = result.lengths[result.lengths["year"].between(*years)].merge(catch)
    samples["catch"] *= samples["proportion"]
    sizes = samples.pivot_table("catch", "length", "gear", aggfunc="sum", fill_value=0)
    # The first class holds all smaller fish, whatever its lower edge is said to be.
    width = sizes.index[-1] - sizes.index[-2]
    sizes.index = sizes.index[-1] + width * (np.arange(1 - len(sizes), 1) + 0.5)
    return sizes


def _fishing_mortality(species: str) -> pd.DataFrame:
    """Each gear's catch over the mean number of fish, by length at the middle of the quarter."""
    result, growth = indian_ocean.assessment(species), indian_ocean.assessment_growth(species)
    catch, numbers = (t[t["year"].between(*_FISHING_YEARS)] for t in (result.catch, result.numbers))
    caught = catch.pivot_table("catch", "age", "gear", aggfunc="sum", fill_value=0)
    caught = caught[caught.index < growth.ages[-1]]
    natural = np.interp(caught.index, *result.natural_mortality.to_numpy().T)
    midway = numbers.groupby("age")["number"].sum()[caught.index] * np.exp(-natural / 8)
    rates = 4 * caught.div(midway - caught.sum(axis=1) / 2, axis=0)
    return rates.set_axis(growth.length(caught.index + 1 / 8))


def records(species: str) -> tuple[Tags, Fishery]:
    """One species, whose ages become lengths by its assessment's growth curve."""
    growth, target = indian_ocean.assessment_growth(species), TARGET[species]
    tags = from_groups(*groups(species), growth, STOCKS[species].age_step)
    fishery = Fishery(
        _catch_sizes(species, _SIZE_YEARS),
        target,
        PURSE_SEINE,
        _catch_sizes(species, _TARGET_YEARS[target])[target],
        _fishing_mortality(species),
    )
    return tags, fishery
