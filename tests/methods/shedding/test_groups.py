import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.methods.shedding import confirm, groups, priors, tables
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.models.shedding import Kept
from tagging.papers.shedding import calibration, standin


def group(fish, method=INFORMATIVE, **settings):
    return groups.Group.fit("trout", "", fish, priors.elicit(**settings), method)


def simulated(recaptures, initial, rate, seed=1):
    return standin.simulate(recaptures, initial, rate, 0.5, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def ordinary():
    return group(simulated(300, 0.96, 0.15))


def test_earlier_studies_keep_the_limit_and_drop_the_unknown():
    assert len(priors.earlier_estimates("alpha")) == 13
    assert priors.earlier_quantiles("alpha", [0.5, 0.9]) == pytest.approx([0.965, 0.993])
    assert priors.earlier_quantiles("lambda", [0.01, 0.5]) == pytest.approx([0.001, 0.087])


def test_a_beta_prior_above_one_per_year_names_the_remedy():
    with pytest.raises(InputError, match=r"lambda_quantiles.*set lambda_prior to gamma"):
        priors.elicit(lambda_quantiles=[0.8, 2])


def test_loss_and_half_loss_against_prior_draws_weighted_by_the_likelihood(ordinary):
    rng, (first, second) = np.random.default_rng(1), priors.elicit()[INFORMATIVE]
    initial, rate = rng.beta(first.a, first.b, 200_000), rng.beta(second.a, second.b, 200_000)
    weights = np.exp(ordinary.recaptures.log_likelihood(initial, rate))

    def quantiles(values, at):
        return np.quantile(values, at, weights=weights, method="inverted_cdf")

    lost = 1 - initial * np.exp(-5 * rate)
    expected = [np.average(lost, weights=weights), *quantiles(lost, [0.025, 0.975])]
    assert ordinary.lost([5])[:, 0] == pytest.approx(expected, abs=0.003)
    years = quantiles(np.log(2 * initial) / rate, [0.5, 0.025, 0.975])
    assert ordinary.half_loss == pytest.approx(years, rel=0.02)
    assert not ordinary.capped
    assert not ordinary.prior_decides


def test_emcee_confirms_the_quadrature_and_would_notice_an_error(ordinary):
    posterior = group(ordinary.fish).posteriors[INFORMATIVE]
    check = confirm.confirm(posterior, 400, [1])
    assert check.convergence.converged
    assert check.agrees
    posterior.marginals[1].mean *= 1.05
    assert not confirm.confirm(posterior, 400, [1]).agrees


def test_fast_shedding_is_flagged_under_beta_and_recovered_under_gamma():
    fish = simulated(5000, 0.9, 3)
    assert group(fish).capped
    fast = group(fish, FLAT, lambda_prior="gamma")
    rate = fast.marginal("lambda", FLAT)
    assert not fast.capped
    assert rate.mean == pytest.approx(3, abs=3 * rate.sd)
    assert fast.half_loss[0] == pytest.approx(np.log(1.8) / 3, rel=0.1)


def test_recaptures_on_the_day_of_release_leave_the_rate_to_the_prior():
    same_day = group(pd.DataFrame({"years": 0.0, "kept": [0, 3], "count": [50, 2]}))
    rate = same_day.marginal("lambda")
    assert rate.mean == pytest.approx(rate.prior.mean)
    assert same_day.prior_share == pytest.approx(1)


def test_a_prior_at_odds_with_the_data_is_flagged():
    assert group(simulated(40, 0.3, 0.1)).prior_decides


def test_goodness_of_fit_tells_the_true_curve_from_a_wrong_one():
    large = group(simulated(5000, 0.9, 0.5))
    assert large.shares(0.9, 0.5)["count"].sum() == 5000
    assert groups.goodness_of_fit(large.shares(0.9, 0.5)).p_value > 0.01
    assert groups.goodness_of_fit(large.shares(0.75, 0.05)).p_value < 1e-6
    assert groups.goodness_of_fit(large.shares(np.nan, np.nan)) is None


def test_a_rise_with_size_is_found():
    small = simulated(1500, 0.95, 0.05).assign(release_length=45.0)
    large = simulated(1500, 0.95, 0.5, seed=2).assign(release_length=70.0)
    fish = pd.concat([small, large]).assign(species="trout")
    classes = groups.by_size(fish, priors.elicit(), [45, 65], {})["trout"]
    assert [each.size for each in classes] == ["≤ 45 cm", "> 65 cm"]
    assert tables.rising(classes)[0] > 0.999
    assert groups.by_size(fish, priors.elicit(), [45, 65], {"Trout": [80]}) == {}


def test_a_calibration_trial_is_repeatable_and_near_the_truth():
    rows = calibration.trial(1)
    assert rows == calibration.trial(1)
    assert len({(row.estimator, row.parameter) for row in rows}) == 8
    assert all(abs(row.estimate - row.truth) < row.upper - row.lower for row in rows)


def test_a_few_fish_that_lost_no_tag_do_not_call_for_a_wider_prior():
    fish = pd.DataFrame({"species": "cod", "years": [0.1] * 5, "kept": Kept.BOTH, "count": 1})
    (group,) = groups.by_species(fish, priors.elicit())
    assert not group.capped
