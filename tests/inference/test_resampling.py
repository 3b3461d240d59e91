import numpy as np
import pytest
from scipy import stats

from tagging.inference import bootstrap, sir


def test_bootstrap_keeps_group_sizes_and_has_binomial_spread():
    tallies = np.array([[30.0, 0, 70], [5, 5, 10]])
    draws = bootstrap.resample(tallies, 20_000, np.random.default_rng(1))
    assert (draws.sum(axis=2) == [100, 20]).all() and not draws[:, 0, 1].any()
    lower, upper = stats.binom.ppf([0.025, 0.975], 100, 0.3)
    assert list(bootstrap.summarise(draws[:, 0, 0])) == pytest.approx(
        [30, 30, lower, upper], abs=0.2
    )


def test_sir_gives_the_conjugate_normal_posterior():
    rng = np.random.default_rng(1)
    posterior = sir.Posterior(rng.normal(5, 1, 200_000), stats.norm(6, 1).logpdf, 50_000, rng)
    assert (posterior.draws.mean(), posterior.draws.var()) == pytest.approx((5.5, 0.5), abs=0.015)
    assert posterior.mode == pytest.approx(5.5, abs=0.15)
    efficiency = np.sqrt(3) / 2 * np.exp(-1 / 6)  # E[w]² / E[w²]
    assert posterior.effective_sample_size == pytest.approx(200_000 * efficiency, rel=0.01)


def test_sir_refuses_a_likelihood_that_misses_the_prior():
    likelihood = sir.quantile_likelihood([0.25, 0.75], [1, 2])
    with pytest.raises(ValueError, match="zero at every draw"):
        sir.Posterior(np.array([9.0]), likelihood, 5, np.random.default_rng(1))


@pytest.mark.parametrize("smooth", [True, False])
def test_a_distribution_rebuilt_from_quantiles_has_them(smooth):
    levels, quantiles = [0.025, 0.25, 0.5, 0.75, 0.975], [0.1, 0.5, 0.6, 0.8, 1.3]
    grid = np.linspace(-1, 2, 300_001)
    mass = np.cumsum(np.exp(sir.quantile_likelihood(levels, quantiles, smooth)(grid))) * 1e-5
    assert np.interp([*quantiles, 2], grid, mass) == pytest.approx([*levels, 1], abs=1e-3)


def test_kernel_density_does_not_sag_at_zero():
    sample = np.abs(np.random.default_rng(1).normal(size=50_000))
    at_zero, at_one = sir.sample_likelihood(sample)(np.array([0.0, 1.0]))
    assert at_zero - at_one == pytest.approx(0.5, abs=0.05)


def test_a_sample_without_spread_still_ranks_values():
    near, far = sir.sample_likelihood(np.zeros(20))(np.array([0.2, 0.9]))
    assert near > far > -np.inf
