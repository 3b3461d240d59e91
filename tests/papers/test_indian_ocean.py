import numpy as np
import pandas as pd
import pytest

from tagging.papers import indian_ocean

pytestmark = pytest.mark.usefixtures("sources")


@pytest.mark.parametrize(("species", "fish"), [("BET", 34_428), ("YFT", 54_392), ("SKJ", 77_893)])
def test_releases_are_whole_fish_within_the_programme(species, fish):
    releases = indian_ocean.tags(species).releases
    np.testing.assert_allclose(releases["released"], releases["released"].round(), atol=1e-6)
    assert releases["released"].sum() == pytest.approx(fish)
    quarters = sorted(zip(releases["year"], releases["quarter"], strict=True))
    assert (quarters[0], quarters[-1]) == ((2005, 2), (2007, 3))


def test_in_the_yellowfin_file_only_purse_seine_recaptures_are_raised():
    caught = indian_ocean.tags("YFT").recaptures
    assert set(caught["gear"][caught["recaptured"] % 1 > 0]) == {"purse seine"}


@pytest.mark.parametrize("species", indian_ocean.STOCKS)
def test_a_cohort_loses_its_catch_and_its_natural_deaths(species):
    """Holds only if the ages, quarters and units of three variables agree."""
    result = indian_ocean.assessment(species)
    numbers = result.numbers.set_index(["year", "quarter", "age"])["number"]
    catch = result.catch.groupby(["year", "quarter", "age"])["catch"].sum()[2007, 2, 1.25]
    survival = np.exp(-np.interp(1.25, *result.natural_mortality.to_numpy().T) / 8)
    left = (numbers[2007, 2, 1.25] * survival - catch) * survival
    assert catch > 0.01 * left
    assert numbers[2007, 3, 1.5] == pytest.approx(left, rel=0.003)


def test_length_samples_sum_to_one_and_longliners_take_the_large_fish():
    lengths = indian_ocean.assessment("BET").lengths
    np.testing.assert_allclose(lengths.groupby(["year", "quarter", "fleet"])["proportion"].sum(), 1)
    sums = lengths.assign(cm=lengths["length"] * lengths["proportion"]).groupby("fleet_group")
    mean = sums["cm"].sum() / sums["proportion"].sum()
    assert mean["log school"] < 60 < 110 < mean["longline"]


def test_the_independent_catch_at_age_adds_up_to_its_own_totals(sources):
    totals = pd.read_csv(sources / "iotc-bet-catch-at-age.dat", sep="\t")["Tno"]
    assert indian_ocean.bigeye_catch_at_age()["catch"].sum() == pytest.approx(
        totals.sum(), rel=1e-4
    )
