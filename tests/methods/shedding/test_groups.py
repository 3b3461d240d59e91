import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.methods.shedding import bins, confirm, groups, priors
from tagging.methods.shedding.data import from_table
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.models.shedding import Kept
from tagging.papers.shedding import earlier
from tagging.papers.shedding.standin import double_tagged


def elicit(**settings):
    return priors.elicit(Options.of(settings), earlier.estimates())


def group(fish, method=INFORMATIVE, **settings):
    return groups.Group("trout", fish, elicit(**settings), method)


def simulated(recaptures, initial, rate, seed=1):
    table = double_tagged(recaptures, initial, rate, 0.5, np.random.default_rng(seed))
    return from_table(table, "")[0]


@pytest.fixture(scope="module")
def ordinary():
    return group(simulated(300, 0.96, 0.15))


def test_a_beta_prior_above_one_per_year_names_the_remedy():
    with pytest.raises(InputError, match=r"lambda_quantiles.*Set lambda_prior to gamma"):
        elicit(lambda_quantiles=[0.8, 2])


def test_loss_and_half_loss_against_prior_draws_weighted_by_the_likelihood(ordinary):
    rng, (first, second) = np.random.default_rng(1), elicit()[INFORMATIVE]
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


def test_mcmc_confirms_the_quadrature_and_would_notice_an_error(ordinary):
    posterior = group(ordinary.fish).posteriors[INFORMATIVE]
    check = confirm.Confirmation(posterior, 400, [1])
    assert check.convergence.converged
    assert check.agrees
    posterior.marginals[1].mean *= 1.05
    assert not confirm.Confirmation(posterior, 400, [1]).agrees


def test_the_walkers_take_the_steps_of_emcee(ordinary):
    emcee, posterior = pytest.importorskip("emcee"), ordinary.posteriors[FLAT]
    points, random = posterior.points_on_line, np.random.RandomState(np.random.MT19937([7]))
    centre, scale = np.median(points, axis=1), np.linalg.cholesky(np.cov(points))

    def draw(random):
        spread = np.sqrt(3 / random.chisquare(3, (32, 1)))
        return centre + spread * random.standard_normal((32, 2)) @ scale.T

    def propose(old, random):
        from scipy.stats import multivariate_t

        new, density = draw(random), multivariate_t(centre, np.cov(points), df=3).logpdf
        return new, density(old) - density(new)

    move = emcee.moves.MHMove(propose)
    sampler = emcee.EnsembleSampler(
        32, 2, lambda x: posterior.log_density_on_line(*x.T), moves=move, vectorize=True
    )
    sampler.run_mcmc(emcee.State(draw(random), random_state=random.get_state()), 50)
    theirs = 1 / (1 + np.exp(-sampler.get_chain(discard=10).swapaxes(0, 1)))
    assert confirm.Confirmation(posterior, 40, [7]).draws == pytest.approx(theirs)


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
    assert large.shares(0.9, 0.5)["fish"].sum() == 5000
    assert bins.goodness_of_fit(large.shares(0.9, 0.5)).p_value > 0.01
    assert bins.goodness_of_fit(large.shares(0.75, 0.05)).p_value < 1e-6
    assert bins.goodness_of_fit(large.shares(np.nan, np.nan)) is None


def test_a_rise_with_size_is_found():
    small = simulated(1500, 0.95, 0.05).assign(release_length=45.0)
    large = simulated(1500, 0.95, 0.5, seed=2).assign(release_length=70.0)
    fish = pd.concat([small, large]).assign(species="trout")
    classes = groups.by_size(fish, elicit(), [45, 65], {})["trout"]
    assert [each.size for each in classes] == ["≤ 45 cm", "> 65 cm"]
    assert groups.rising(classes)[0] > 0.999
    assert groups.by_size(fish, elicit(), [45, 65], {"Trout": [80]}) == {}


def test_a_few_fish_that_lost_no_tag_do_not_call_for_a_wider_prior():
    fish = pd.DataFrame({"species": "cod", "years": [0.1] * 5, "kept": Kept.BOTH, "count": 1})
    (group,) = groups.by_species(fish, elicit())
    assert not group.capped
