"""The public Indian Ocean files as the model's five tables."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from tagging.methods.brownie_petersen.settings import QUARTERS, Tables
from tagging.papers import indian_ocean
from tagging.papers.brownie_petersen import printed

FIRST_YEAR = 2005
LAST_YEAR = 2010
# The yellowfin assessment pools all older fish at age 7.
OLDEST_AGE = 6.75

#: The paper's name for each of the assessments' groups of fleets.
FLEETS = {"free school": "EPS-FS", "log school": "EPS-LS", "longline": "ALL", "baitboat": "MDV"}


def catch_at_age(frame: pd.DataFrame, last_year: int = LAST_YEAR) -> pd.DataFrame:
    """The catch of the years and ages fitted, by the paper's fleets."""
    frame = frame[frame["year"].between(FIRST_YEAR, last_year) & (frame["age"] <= OLDEST_AGE)]
    frame = frame.assign(fleet=frame["fleet_group"].map(FLEETS).fillna(indian_ocean.OTHER))
    return frame.groupby(["year", "quarter", "age", "fleet"], as_index=False)[["catch"]].sum()


def fishing_at_age(species: str, catch: pd.DataFrame) -> pd.DataFrame:
    """Each fleet's catch over the assessment's mid-quarter numbers: F per year, by age."""
    numbers = indian_ocean.assessment(species).numbers
    numbers = numbers[numbers["year"].isin(catch["year"])].groupby("age")["number"].sum()
    numbers = numbers.loc[:OLDEST_AGE]
    present = numbers * np.sqrt(numbers.shift(-1) / numbers).ffill()
    caught = catch.pivot_table(index="age", columns="fleet", values="catch", aggfunc="sum")
    return QUARTERS * caught.fillna(0).div(present.reindex(caught.index), axis=0)


def _quarterly(annual: pd.DataFrame) -> pd.DataFrame:
    """Split year classes into quarters along a smooth curve through the cumulative catch."""
    annual = annual[annual["year"] >= FIRST_YEAR]
    wide = annual.pivot_table("catch", ["year", "quarter", "fleet_group"], "age", aggfunc="sum")
    years = np.arange(wide.shape[1] + 1)
    ages = np.arange(QUARTERS * years[-1] + 1) / QUARTERS
    cumulative = np.pad(wide.to_numpy().cumsum(axis=1), ((0, 0), (1, 0)))
    split = np.diff(PchipInterpolator(years, cumulative, axis=1)(ages)).clip(min=0)
    frame = pd.DataFrame(split, wide.index, pd.Index(ages[:-1], name="age"))
    return frame.stack().rename("catch").reset_index()


def release_ages(species: str) -> pd.Series:
    """The quarterly age that stands for each whole year of age in an annual tag file.

    It is the mean age of that year class in the baitboat catch, the gear with which fish were
    caught for tagging.
    """
    catch = catch_at_age(indian_ocean.assessment(species).catch)
    catch = catch[catch["fleet"] == FLEETS[indian_ocean.BAITBOAT]]
    years = catch["age"] // 1
    shares = catch["catch"] / catch.groupby(years)["catch"].transform("sum")
    return (QUARTERS * catch["age"] * shares).groupby(years).sum(min_count=1).round() / QUARTERS


def tables(species: str, last_year: int = LAST_YEAR, independent_catch: bool = False) -> Tables:
    """The five tables of YFT, BET or SKJ.

    The files' purse-seine recaptures were raised to full reporting; they are scaled back by the
    paper's rate, so that its reporting likelihood applies. A fleet with no recapture in the file
    keeps its catch and gets a reporting rate of 0. ``independent_catch`` takes bigeye's catch at
    age, and the selectivity that follows from it, from the Secretariat's table.
    """
    tags = indian_ocean.tags(species)
    rates = printed.reporting()
    releases = tags.releases[["group", "year", "quarter", "age", "released"]]
    if indian_ocean.STOCKS[species].age_step == 1:
        releases = releases.assign(age=releases["age"].map(release_ages(species)))

    rows = tags.recaptures.rename(columns={"year": "recovery_year", "quarter": "recovery_quarter"})
    rows = rows.merge(releases.set_index("group").add_prefix("release_"), on="group")
    rows["fleet"] = rows["fleet_group"].map(FLEETS).fillna(indian_ocean.OTHER)
    seined = rows["gear"] == indian_ocean.PURSE_SEINE
    rows["recoveries"] = rows["recaptured"] * rows["fleet"].map(rates["rate"]).where(seined, 1)
    # Raising has given a few groups of one or two fish more recaptures than releases.
    total = rows.groupby("group")["recoveries"].transform("sum")
    rows["recoveries"] *= (rows["release_released"] / total).clip(upper=1)
    keys = ["release_year", "release_quarter", "release_age", "recovery_year", "recovery_quarter"]

    catch = catch_at_age(
        _quarterly(indian_ocean.bigeye_catch_at_age())
        if independent_catch
        else indian_ocean.assessment(species).catch,
        max(last_year, FIRST_YEAR),
    )
    fleets = [fleet for fleet in FLEETS.values() if (catch["fleet"] == fleet).any()]
    fishing = fishing_at_age(species, catch)[fleets]
    reporting = rates.loc[fleets].mul(pd.Index(fleets).isin(rows["fleet"]), axis=0)
    return {
        "releases": releases.drop(columns="group"),
        "recoveries": rows[[*keys, "fleet", "recoveries"]],
        "catch": catch,
        "selectivity": (fishing / fishing.max()).unstack().rename("selectivity").reset_index(),
        "reporting": reporting.reset_index(),
    }
