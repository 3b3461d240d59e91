"""The preferred fit, on schooling fish that were simulated one by one."""

from dataclasses import replace

import numpy as np
import pytest

import tagging
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.answer import answer
from tagging.methods.brownie_petersen.posterior import fit, target
from tagging.methods.brownie_petersen.preferred import lay_out_preferred, smooth
from tagging.methods.brownie_petersen.settings import Settings
from tagging.papers.brownie_petersen import review, standin

DESIGN = replace(standin.SMALL, share_released=2, release_ages=(1, 3), unmodelled=0.3, school=4)
SETTINGS = Settings(0.993, 0.017, mortality_ages=(1, 2, 3))
TRUTH = np.array([0.65, 0.45, 0.4])


@pytest.fixture(scope="module")
def tables():
    return standin.simulate(1, ["BET"], DESIGN).tables


@pytest.fixture(scope="module")
def result(tables):
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in tables.items()}
    return tagging.fit_brownie_petersen(
        shuffled,
        initial_retention=0.993,
        shedding_rate=0.017,
        mortality_ages=[1, 2, 3, 5.25],
        sensitivity=["mixing"],
        other_mixing_quarters=2,
        quick=True,
    )


def at_mode(tables, settings=SETTINGS):
    layout, near = lay_out_preferred(tables, settings)
    return 4 * layout.model.rates(target(layout).mode(near)[None]).natural_mortality[0]


def test_the_preferred_m_covers_the_truth_where_the_unadjusted_is_far_too_high(result):
    rows = result.preferred.query("parameter == 'M'")
    assert rows["index"].tolist() == ["1", "2", "3", "5.25"]
    half = (rows["upper"] - rows["lower"])[:3] / 2
    assert (np.abs(rows["estimate"][:3] - TRUTH) < 1.5 * half).all()
    assert half.max() < 0.35
    unadjusted = [result.estimate("M", model="main", index=age).lower for age in (1, 2, 3)]
    assert (unadjusted > TRUTH + 0.1).all()


def test_a_band_with_a_handful_of_tags_is_not_an_estimate(result):
    bands = summaries.bands(result.details.preferred["BET"])
    assert bands["status"].tolist() == ["ok", "ok", "ok", "few-tags"]
    assert not result.checks.set_index("check").loc["Tags at each age", "passed"]
    drawn = [line for line in result.plot().axes[0].lines if line.get_label().startswith("Est")]
    assert [line.get_xdata()[0] for line in drawn] == [1, 2, 3]


def test_the_inflation_is_that_of_the_schools(result):
    # Geometric schools of mean 4 inflate variance 7 times, or 2.4 at a reporting rate of 24%.
    assert 3 < result.table("adjustments")["Variance inflation"][0] < 8


def test_the_chains_keep_the_name_of_the_species(result):
    assert list(result.chains) == ["BET", "BET-preferred"]
    median = result.chains["BET-preferred"].posterior["M"].sel(M_index="2").median()
    assert median == pytest.approx(result.estimate("M", index=2).estimate)


def test_chains_that_did_not_converge_decide_no_conclusion(result):
    assert not result.details.preferred["BET"].convergence.converged
    assert result.estimate("M", index=2).status == "not-converged"
    assert "not converged" in result.answer[0]
    assert review._falls("BET", result.details).verdict == "cannot-tell"


def test_the_catch_of_an_outside_fleet_does_not_count_as_natural_deaths(tables):
    hidden = tables | {"catch": tables["catch"].query("fleet != 'OTHER'")}
    # Without its catch, only the 30% of its tags that it reports are accounted for.
    assert (at_mode(hidden) - at_mode(tables)).mean() == pytest.approx(0.3 * 0.7, abs=0.08)


def test_an_uncertain_selectivity_passes_on_the_share_of_its_error_that_is_reported(tables):
    settings, table = replace(SETTINGS, selectivity_sd=0.3), tables["selectivity"]
    tilt = np.exp(0.2 * (table["age"] - 1).clip(0, 1))
    tilted = tables | {"selectivity": table.assign(selectivity=table["selectivity"] * tilt)}
    known, doubted = ((at_mode(tilted, s) - at_mode(tables, s))[0] for s in (SETTINGS, settings))
    layout, near = lay_out_preferred(tables, settings)
    bands = summaries.bands(fit(layout, steps=150, warmup=60, seed=1, near=near))
    assert doubted < known / 2
    assert bands["carried"][0] == pytest.approx(doubted / 0.2, abs=0.12)


@pytest.mark.parametrize("width", [0.5, 2, 8])
def test_a_smooth_selectivity_is_left_alone(width):
    ages = np.arange(28)
    for curve in (np.exp(-(((ages - 9) / width) ** 2)), 1 / (1 + np.exp((9 - ages) / width))):
        assert np.array_equal(smooth(curve), curve)


def test_seasonal_teeth_are_smoothed_away():
    line = np.linspace(0.9, 0.5, 28)
    toothed = line + np.resize([0.1, 0, -0.1, 0], 28)
    assert smooth(toothed)[4:-4] == pytest.approx(line[4:-4], abs=0.01)


def test_the_prior_is_flat_in_m_only_where_the_tags_inform_it(result):
    powers = result.details.preferred["BET"].layout.data.priors.powers
    assert powers[:3].min() > -0.4 > powers[3]


def test_a_trend_must_survive_the_other_mixing_period(result):
    fit = result.details.preferred["BET"]
    steep = np.array([3, 1, 0.3, 0.1])
    assert summaries.falling(fit, steep)[1] > 0.99
    assert summaries.falling(fit, steep[::-1])[1] < 0.01
    assert "depends on mixing" in answer({"BET": fit}, {"BET": steep[::-1]}, 4)[1]
    assert "with 4 quarters of mixing" in answer({"BET": fit}, {"BET": np.full(4, 2)}, 4)[0]
    assert "mixing" not in answer({"BET": fit}, {"BET": np.full(4, 1.1)}, 4)[0]
