import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from tagging.methods.attrition import identifiability
from tagging.methods.attrition.counts import Counts
from tagging.methods.attrition.data import Returns, tabulate
from tagging.methods.attrition.fit import AttritionFit, refit
from tagging.methods.attrition.forms import DIFFERENCES
from tagging.methods.attrition.replicates import Replicates
from tagging.models.returns import return_probabilities
from tagging.papers.betyp_attrition import calibration, data, standin


@pytest.fixture(scope="module")
def returns():
    return tabulate(standin.simulate(1), horizon_months=12)


def with_tallies(returns, tallies):
    return Returns(Counts(returns.strata, tallies, returns.followed), 1, returns.fish, None)


def test_three_tag_types_are_recovered_from_fish_simulated_one_by_one():
    tags = {"tag_type": [*"abc"], "released": [100_000, 60_000, 60_000]}
    tags |= {"initial_loss": [0.2, 0.4, 0], "continuous_loss": [0.1, 0.5, 0]}
    truth = standin.Truth(pd.DataFrame(tags), 0.3, 0.6)
    many = tabulate(standin.simulate(1, truth), step_months=3, horizon_months=36)
    free, constant = (
        AttritionFit(many).estimates,
        AttritionFit(many, "constant-F", initial_loss=0.2).estimates,
    )
    for estimates in (free, constant):
        found = [estimates[name, tag_type].estimate for tag_type in "bc" for name in DIFFERENCES]
        assert found == pytest.approx([0.25, 0.4, -0.25, -0.1], abs=0.025)
    found = [constant[name, "a"][0] for name in ("total_attrition", "F", "M_plus_continuous_loss")]
    assert found == pytest.approx([1.0, 0.6, 0.4], abs=0.015)


def test_a_seasonal_cycle_is_recovered_from_its_expected_returns(returns):
    cycle = np.exp(0.9 * np.sin(2 * np.pi * (np.arange(12) + 0.5) / 12 + 1))
    shares = return_probabilities(1.2 * cycle / cycle.mean(), [[0.7], [0.9]], 1 / 12, [[1], [0.7]])
    tallies = 5000 * np.c_[shares, np.zeros((2, 2)), 1 - shares.sum(axis=1)]
    seasonal = AttritionFit(with_tallies(returns, tallies), "seasonal-F")
    assert [found.estimate for found in seasonal.estimates.values()] == pytest.approx(
        [0.3, 0.2, 1.9, 1.2, 0.7], abs=1e-4
    )
    assert AttritionFit(with_tallies(returns, tallies), "constant-F").p_value < 1e-6


def test_the_fit_reports_the_poisson_likelihood_of_its_expected_returns():
    fish = standin.simulate(1)
    dated = tabulate(fish[~fish.recovered | fish.days_at_liberty.notna()], horizon_months=12)
    free, counts = AttritionFit(dated), dated.recovered
    exact = stats.poisson.logpmf(counts, free.expected) + special.gammaln(counts + 1)
    assert free.nll == pytest.approx(-exact.sum())


def test_another_optimiser_with_every_loss_free_does_no_better(returns):
    def nll(theta):
        shares = return_probabilities(theta[4:], theta[2:4, None], 1 / 12, 1 - theta[:2, None])
        means = returns.released[:, None] * shares + 1e-100
        return np.sum(means - returns.recovered * np.log(means))

    start, bounds = [0.1] * 2 + [0.7] * 14, [(0, 0.99)] * 2 + [(0, 120)] * 14
    other, ours = optimize.minimize(nll, start, bounds=bounds, tol=1e-13), AttritionFit(returns)
    assert ours.converged and not ours.warnings
    assert ours.nll == pytest.approx(other.fun, abs=0.05)
    theta = other.x
    differences = [1 - (1 - theta[1]) / (1 - theta[0]), theta[3] - theta[2]]
    assert [found.estimate for found in ours.estimates.values()] == pytest.approx(
        differences, abs=0.02
    )


@pytest.mark.parametrize("undated", [0, 300])
def test_sandwich_errors_match_the_spread_of_the_bootstrap(returns, undated):
    tallies = returns.tallies.copy()
    tallies[:, :-2] *= 1 - undated / 1000
    tallies[:, -2] += (returns.tallies - tallies).sum(axis=1)
    thinned = with_tallies(returns, tallies)
    draws = Replicates(thinned, 600, seed=1).draws
    spread = np.log1p(-draws["extra_initial_loss", "Betyp"]).std()
    _, lower, upper = AttritionFit(thinned).estimates["extra_initial_loss", "Betyp"]
    assert np.log((1 - lower) / (1 - upper)) / (2 * 1.96) == pytest.approx(spread, rel=0.08)


def test_only_the_differences_are_determined(returns):
    free = AttritionFit(returns)
    hessian, profiles = identifiability.hessian_rank(free), identifiability.Profiles(free)
    assert (len(hessian.eigenvalues), hessian.rank) == (17, 14) and not hessian.determined[2]
    first, last = identifiability.flat_range(profiles.attrition)
    assert first == 0 and 1 < last < profiles.attrition.interval()[1] < 3
    assert all(np.isfinite(profiles.curves[key].interval()).all() for key in free.estimates)
    low, high, beyond = profiles.natural_mortality(np.array([0.0, 1.0, 50.0]))
    assert low == pytest.approx(high, abs=0.05) and beyond < -100


def test_the_bootstraps_m_follows_its_start_and_the_tag_effect_does_not(returns):
    low, high, again = (Replicates(returns, 50, 1, start) for start in (0.2, 1.0, 1.0))
    assert high.natural_mortality.mean() - low.natural_mortality.mean() > 0.4
    key = "extra_initial_loss", "Betyp"
    assert low.draws[key].mean() == pytest.approx(high.draws[key].mean(), abs=0.005)
    assert again.summary().equals(high.summary())


def test_other_horizons_keep_every_tag():
    short = AttritionFit(tabulate(standin.simulate(1), step_months=6, horizon_months=24))
    fits = refit(short)
    assert [each.returns.steps for each in fits] == [3, 4, 6]
    assert all(each.returns.released.tolist() == [1095, 581] for each in fits)


def test_an_impossible_initial_loss_is_reported_as_a_bound(returns):
    assert "On a bound: M + λ" in AttritionFit(returns, "constant-F", initial_loss=0.6).warnings[0]


def test_a_calibration_trial_brackets_its_estimates():
    trials = calibration.trial(1)
    assert len({trial[:2] for trial in trials}) == len(trials)
    preferred = [trial for trial in trials if trial.estimator.startswith("preferred")]
    assert {trial.parameter for trial in preferred} == {"return_shortfall", *DIFFERENCES, "M"}
    assert all(trial.status and trial.lower < trial.upper for trial in preferred)


def test_both_selections_of_the_records(sources):
    fish = data.bigeye()
    for selection, released, loss in ((fish, 1447, 0.27), (data.three_series(fish), 1093, 0.29)):
        returns = tabulate(selection, horizon_months=data.HORIZON_MONTHS)
        assert returns.released.tolist() == [released, 579]
        estimate = AttritionFit(returns).estimates["extra_initial_loss", "Betyp"]
        assert estimate.estimate == pytest.approx(loss, abs=0.01) and estimate.lower > 0


def test_the_bootstraps_m_on_the_records_keeps_its_place_on_the_ridge(sources):
    returns = tabulate(data.bigeye(), horizon_months=data.HORIZON_MONTHS)
    assert Replicates(returns, 500, 1).natural_mortality.mean() == pytest.approx(0.28403, abs=1e-4)
