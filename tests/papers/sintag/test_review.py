import numpy as np
import pytest
from scipy.stats import binomtest

from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.survivors import UNREPORTED, Survivors, Uncertainty
from tagging.papers import indian_ocean, published
from tagging.papers.sintag import claims, gears, public, review, standin
from tagging.papers.sintag.constants import BUILT_IN, DATES, RELEASED, TARGET


def stock(species, records, **options):
    return Stock(species, Settings(Options(**options), BUILT_IN), *records)


@pytest.fixture(scope="module")
def simulated():
    return [stock(species, standin.records(species, 1), class_width=3) for species in TARGET]


def test_the_printed_skipjack_counts_fall_by_natural_mortality_alone(simulated):
    table = claims.declines(simulated[:1])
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


def test_the_verdicts_follow_the_numbers(simulated):
    assert review.few_returns(gears.captures(simulated)).verdict == "holds"
    shares = gears.shares_in_target_sizes(simulated)
    stunted = stock("BET", standin.records("BET", 1), growth={"linf": 90, "k": 0.1}, class_width=3)
    cases = (shares.loc[["YFT"]], shares.clip(upper=0.6), gears.shares_in_target_sizes([stunted]))
    verdicts = [review.grown(case, DATES[-1]).verdict for case in cases]
    assert verdicts == ["holds", "weaker", "does-not-hold"]


def test_fleets_that_seldom_report_take_between_nothing_more_and_all_that_size_predicts(simulated):
    fish = simulated[0]
    fates = standin.simulate(
        "YFT", int(RELEASED.number["YFT"]), np.random.default_rng([1, 0])
    ).fates
    monthly = fish.model.project(DATES[-1])
    count = Survivors(fish, monthly, Uncertainty(0, 0, 0, 200, 1))
    _, lower, upper = count.band([DATES[-1]], [UNREPORTED]).iloc[0]
    # These fish are fully mixed, and so are at the lower end.
    assert lower == pytest.approx(np.sum(12 * fates["time"] > DATES[-1] + 0.5), rel=0.05)
    assert upper == pytest.approx(monthly.account["alive"].iloc[-1], rel=0.05)
    assert upper > 1.2 * lower


def test_every_printed_number_is_a_claim_and_simulated_fish_test_none(simulated):
    ledger = list(claims.ledger(simulated, "simulated"))
    printed = {*published("sintag", "text")["value"]}
    printed |= {*published("sintag", "table4").iloc[:, 2:].to_numpy().ravel()}
    assert printed <= {claim.published.split()[-1] for claim in ledger}
    assert {claim.verdict for claim in ledger if claim.basis == "simulated"} == {"untestable"}


def test_a_gear_that_the_file_lacks_gets_no_reporting_rate(sources):
    captures = gears.captures([stock("BET", public.records("BET"), class_width=5)])
    assert captures["expected"]["BET", "baitboat"] > 0
    assert np.isnan(captures["relative"]["BET", "baitboat"])


@pytest.mark.parametrize(("species", "shedding"), [("YFT", 1 / 0.8), ("BET", 1)])
def test_real_recaptures_are_raised_once(sources, species, shedding):
    caught = indian_ocean.tags(species).recaptures.query("year <= 2008")
    reporting = caught["year"].map({2005: 0.6, 2006: 0.8, 2007: 0.9, 2008: 0.9})
    raised = shedding * caught["recaptured"] / reporting.mask(caught["gear"] == "purse seine", 1)
    account = (
        stock(species, public.records(species), class_width=5).model.project(2008 * 12 + 11).account
    )
    assert account["removed"].iloc[-1] == pytest.approx(raised.sum())
