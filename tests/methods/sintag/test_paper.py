import numpy as np
import pytest
from scipy.stats import binomtest

from tagging.methods.sintag import gears, prose
from tagging.methods.sintag.assumptions import Settings
from tagging.papers import indian_ocean, published
from tagging.papers.sintag import claims, public, standin


@pytest.fixture(scope="module")
def simulated():
    return [standin.stock(species, Settings(), seed=1) for species in public.TARGET]


def test_the_printed_skipjack_counts_fall_by_natural_mortality_alone():
    table = claims.declines([])
    assert table["species"][table["only_natural"]].tolist() == ["SKJ", "SKJ"]
    assert table["species"][table["too_slow"]].tolist() == ["YFT"]
    assert round(19_894 * np.exp(-0.8 * 15 / 12)) == 7319


def test_the_longline_reporting_rate_has_the_exact_interval():
    limits = np.array(binomtest(46, 46 + 2984).proportion_ci())
    expected = np.array([46 / 2984, *(limits / (1 - limits))]) * 2_229_874 / 1_081_870
    np.testing.assert_allclose(gears.relative_longline_reporting().loc["YFT"], expected)


def test_expected_captures_recover_the_simulated_reporting(simulated):
    relative = gears.captures(simulated)["relative"]
    assert relative["YFT", "longline"] == pytest.approx(0.05, abs=0.015)
    assert relative["SKJ", "baitboat"] == pytest.approx(0.05, abs=0.015)


def test_the_conclusion_follows_the_numbers(simulated):
    assert "size does not explain" in prose.conclusion(simulated, real=False)
    stunted = standin.stock("BET", Settings(growth={"linf": 90, "k": 0.1}), seed=1)
    assert "does not hold" in prose.conclusion([stunted], real=True)


def test_every_printed_number_is_a_claim_and_simulated_fish_test_none(simulated):
    ledger = claims.ledger(simulated, "simulated")
    printed = {*published("sintag", "text")["value"]}
    printed |= {*published("sintag", "table4").iloc[:, 2:].to_numpy().ravel()}
    assert printed <= {claim.published.split()[-1] for claim in ledger}
    assert {claim.verdict for claim in ledger if claim.basis == "simulated"} == {"untestable"}


def test_a_gear_that_the_file_lacks_gets_no_reporting_rate(sources):
    captures = gears.captures([public.stock("BET", Settings())])
    assert captures["expected"]["BET", "baitboat"] > 0
    assert np.isnan(captures["relative"]["BET", "baitboat"])


@pytest.mark.parametrize(("species", "shedding"), [("YFT", 1 / 0.8), ("BET", 1), ("SKJ", 1 / 0.9)])
def test_real_recaptures_are_raised_once(sources, species, shedding):
    caught = indian_ocean.tags(species).recaptures.query("year <= 2008")
    reporting = caught["year"].map({2005: 0.6, 2006: 0.8, 2007: 0.9, 2008: 0.9})
    raised = shedding * caught["recaptured"] / reporting.mask(caught["gear"] == "purse seine", 1)
    account = public.stock(species, Settings()).model.project(2008 * 12 + 11).account
    assert account["removed"].iloc[-1] == pytest.approx(raised.sum())
