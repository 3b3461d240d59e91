"""The preferred fit, on schooling fish that were simulated one by one."""

from dataclasses import replace

import numpy as np
import pytest

import tagging
from tagging.methods.brownie_petersen import checks, summaries
from tagging.methods.brownie_petersen.data import Stock
from tagging.methods.brownie_petersen.fit import Preferred, Refits, one_source, pooled
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.predictive import predict
from tagging.methods.brownie_petersen.preferred import lay_out_preferred, smooth
from tagging.papers.brownie_petersen import review, standin

DESIGN = replace(standin.SMALL, share_released=2, release_ages=(1, 3), unmodelled=0.3, school=4)
SETTINGS = Options(initial_retention=0.993, shedding_rate=0.017, mortality_ages=(1, 2, 3))
QUICK = replace(SETTINGS, quick=True, refits=[])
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
        sensitivity=[],
        access_sd=0.2,
        other_mixing_quarters=2,
        quick=True,
    )


def at_mode(tables, **changes):
    layout, near = lay_out_preferred(tables, replace(SETTINGS, **changes))
    return 4 * layout.model.rates(layout.target.mode(near)[None]).natural_mortality[0]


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


def test_the_inflation_is_that_of_the_schools(result):
    # Schools of 4 inflate variance 4 times, or 1.7 at a reporting rate of 24%.
    assert 2.5 < result.table("adjustments")["Variance inflation"][0] < 5.5


def test_the_chains_keep_the_name_of_the_species(result):
    assert list(result.chains) == ["BET", "BET-preferred"]
    median = result.chains["BET-preferred"].posterior["M"].sel(M_index="2").median()
    assert median == pytest.approx(result.estimate("M", index=2).estimate)


def test_chains_that_did_not_converge_decide_no_conclusion(result):
    assert not result.details.preferred["BET"].sources[0].convergence.converged
    assert result.estimate("M", index=2).status == "not-converged"
    assert "cannot tell" in result.answer[0]
    assert "for bigeye (status: not converged)" in result.answer[1]
    assert review._falls("BET", result).verdict == "cannot-tell"


def test_the_catch_of_an_outside_fleet_does_not_count_as_natural_deaths(tables):
    hidden = tables | {"catch": tables["catch"].query("fleet != 'OTHER'")}
    # Without its catch, only the 30% of its tags that it reports are accounted for.
    assert (at_mode(hidden) - at_mode(tables)).mean() == pytest.approx(0.3 * 0.7, abs=0.08)


def test_the_download_holds_the_preferred_fit_as_the_page_shows_it(result):
    table, rows = result.table("natural-mortality"), result.preferred.query("parameter == 'M'")
    assert set(table["Fit"]) == {"preferred"}
    assert table["M (per year) upper"].tolist() == rows["upper"].tolist()
    assert table["Status"].tolist() == rows["status"].str.replace("-", " ").tolist()


def test_an_error_in_selectivity_reaches_m_less_once_it_is_doubted(tables):
    table = tables["selectivity"]
    tilt = np.exp(0.3 * (table["age"] - 1).clip(0, 1))
    tilted = tables | {"selectivity": table.assign(selectivity=table["selectivity"] * tilt)}
    known, doubted = (
        (at_mode(tilted, **changes) - at_mode(tables, **changes))[0]
        for changes in ({"access_age_sd": 0}, {"selectivity_sd": 0.3})
    )
    assert abs(doubted) < 0.3 / 3 < known


@pytest.mark.parametrize(
    ("ocean", "naive", "aware"),
    [
        ({"excess": 1.0}, {"fade_sd": 0}, {}),
        ({"tagging_survival": 0.5}, {}, {"tagging_survival": 0.5}),
    ],
)
def test_what_is_allowed_for_no_longer_biases_m(ocean, naive, aware):
    design = replace(DESIGN, unmodelled=0, school=1, **ocean)
    tables = standin.simulate(1, ["BET"], design).tables
    before, after = ((at_mode(tables, **each) - TRUTH).mean() for each in (naive, aware))
    assert before > 0.1
    assert abs(after) < before / 2


def test_access_is_estimated_and_the_gap_is_summed_over_all_fleets():
    design = replace(DESIGN, unmodelled=0, school=1, access=np.array([1, 3, 1]))
    tables = standin.simulate(1, ["BET"], design).tables
    fit = one_source(Stock(name="BET", tables=tables, settings=QUICK))
    (source,) = fit.sources
    seine, pole = source.parameters.query("parameter == 'access'")["estimate"]
    assert pole / seine == pytest.approx(3, rel=0.2)
    assert all(check.passed for check in checks.of_preferred(fit, predict(source, 1)))

    # Neither fleet is out twofold, and their errors cancel in the total.
    missed = replace(fit.layout, recovered=fit.layout.recovered * [[0.85], [1.25]])
    assert not next(checks.of_preferred(fit, predict(replace(source, layout=missed), 1))).passed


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
    powers = result.details.preferred["BET"].layout.unmixed.powers
    assert powers[:3].min() > -0.4 > powers[3]


def test_a_refit_that_takes_m_out_of_its_interval_fails_for_that_age(result):
    fit = result.details.preferred["BET"]
    moved = Preferred(fit.layout, fit.natural_mortality * [1, 3, 1, 1])
    fit = fit._replace(refits=Refits({"mixing": moved}, {"mixing": "Longer mixing"}, {}))
    *_, check = checks.of_preferred(fit, predict(fit.sources[0], 1))
    assert not check.passed
    assert check.where["index"] == [2, ""]


def test_two_sources_of_catch_get_equal_weight_however_long_their_chains(result):
    source = result.details.preferred["BET"].sources[0]
    short = replace(source, chains=replace(source.chains, draws=source.chains.draws[:, :9] + 1))
    fit = pooled(
        *(
            Preferred(each.layout, each.natural_mortality, [each], Refits({}, {}, {}))
            for each in (source, short)
        )
    )
    means = [each.natural_mortality.mean(axis=0) for each in (source, short)]
    assert fit.natural_mortality.mean(axis=0) == pytest.approx(np.mean(means, axis=0), rel=0.02)
    assert list(fit.refits.fits) == ["assessed-catch", "independent-catch"]


def test_the_number_of_cores_changes_no_number(trout):
    one, two = (
        tagging.fit_brownie_petersen(
            trout, quick=True, steps=20, warmup=20, refit_steps=20, sensitivity=[], cores=cores
        )
        for cores in (1, 2)
    )
    assert one.estimates.equals(two.estimates)
