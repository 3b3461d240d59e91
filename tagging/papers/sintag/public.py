"""The Indian Ocean programme, from the release groups and results of three assessments."""

import numpy as np
import pandas as pd

from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags, from_groups
from tagging.models.growth import Tabulated
from tagging.papers import indian_ocean
from tagging.papers.indian_ocean import BAITBOAT, LONGLINE, PURSE_SEINE, STOCKS, Assessment
from tagging.papers.sintag.constants import FIRST_RELEASE, LAST_RELEASE, TARGET

#: The years of the catch sizes in Figures 4 to 6, and in Figures 7 to 9.
_SIZE_YEARS = (2006, 2008)
_TARGET_YEARS = {LONGLINE: (2000, 2006), BAITBOAT: (2006, 2008)}
_FISHING_YEARS = (2006, 2009)


def in_quarters(releases: pd.DataFrame, caught: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables by the ``start`` of a quarter, with its ``stop``. Releases keep to the programme's."""
    releases = releases.assign(
        start=releases.start.clip(FIRST_RELEASE),
        stop=np.minimum(releases.start + 3, LAST_RELEASE + 1),
    )
    return releases, caught.assign(stop=caught.start + 3)


def groups(species: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The releases and recaptures, as ``from_groups`` takes them."""
    tags = indian_ocean.tags(species)
    releases, caught = (
        table.assign(start=12 * table.year + 3 * (table.quarter - 1))
        for table in (tags.releases, tags.recaptures)
    )
    caught = caught[["group", "start"]].assign(
        number=caught.recaptured,
        fleet=caught.gear,
        raised_for_reporting=caught.gear == PURSE_SEINE,
        raised_for_shedding=STOCKS[species].raised_for_shedding,
    )
    return in_quarters(releases.assign(number=releases.released), caught)


def _catch_sizes(result: Assessment, years: tuple) -> pd.DataFrame:
    """The observed length compositions, each weighted by its fleet's catch in that quarter."""
    catch = result.catch.groupby(["year", "quarter", "fleet"], as_index=False).catch.sum()
    samples = result.lengths[result.lengths.year.between(*years)].merge(catch)
    samples["catch"] *= samples.proportion
    sizes = samples.pivot_table("catch", "length", "gear", aggfunc="sum", fill_value=0)
    # The first class holds all smaller fish, whatever its lower edge is said to be.
    width = sizes.index[-1] - sizes.index[-2]
    sizes.index = sizes.index[-1] + width * (np.arange(1 - len(sizes), 1) + 0.5)
    return sizes


def _fishing_mortality(result: Assessment, growth: Tabulated) -> pd.DataFrame:
    """Each gear's catch over the mean number of fish, by length at the middle of the quarter."""
    catch, numbers = (t[t.year.between(*_FISHING_YEARS)] for t in (result.catch, result.numbers))
    caught = catch.pivot_table("catch", "age", "gear", aggfunc="sum", fill_value=0)
    caught = caught[caught.index < growth.ages[-1]]
    natural = np.interp(caught.index, *result.natural_mortality.values.T)
    midway = numbers.groupby("age").number.sum()[caught.index] * np.exp(-natural / 8)
    rates = 4 * caught.div(midway - caught.sum(axis=1) / 2, axis=0)
    return rates.set_axis(growth.length(caught.index + 1 / 8))


def records(species: str) -> tuple[Tags, Fishery, Tabulated]:
    """One species, whose ages become lengths by its assessment's growth curve."""
    growth, target = indian_ocean.assessment_growth(species), TARGET[species]
    tags = from_groups(*groups(species), growth, STOCKS[species].age_step)
    result = indian_ocean.assessment(species)
    fishery = Fishery(
        _catch_sizes(result, _SIZE_YEARS),
        target,
        PURSE_SEINE,
        _catch_sizes(result, _TARGET_YEARS[target])[target],
        _fishing_mortality(result, growth),
    )
    return tags, fishery, growth
