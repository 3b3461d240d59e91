import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tagging.inference.elicit import Beta, Gamma
from tagging.inference.quadrature import Posterior, probability_rising


def conjugate(successes, failures, events, exposure, priors):
    """A binomial proportion and a Poisson rate, whose posteriors are known."""

    def log_likelihood(p, rate):
        binomial = special.xlogy(successes, p) + special.xlog1py(failures, -p)
        return binomial + special.xlogy(events, rate) - exposure * rate

    beta, gamma = priors
    return Posterior(log_likelihood, priors), (
        stats.beta(beta.a + successes, beta.b + failures),
        stats.gamma(gamma.shape + events, scale=1 / (gamma.rate + exposure)),
    )


def assert_exact(posterior, known):
    assert posterior.converged
    for marginal, truth in zip(posterior.marginals, known, strict=True):
        assert marginal.mean == pytest.approx(truth.mean(), abs=1e-5 * truth.std())
        assert marginal.sd == pytest.approx(truth.std(), rel=1e-4)
        assert marginal.interval == pytest.approx(truth.interval(0.95), abs=2e-3 * truth.std())


@pytest.mark.parametrize(
    ("counts", "priors"),
    [
        ((12, 3, 4, 2.0), (Beta(1, 1), Gamma(2, 1))),
        ((9e7, 1e7, 3e8, 1e7), (Beta(25, 1.2), Gamma(1, 9))),
        ((1e6, 0, 0, 1e6), (Beta(0.5, 0.1), Gamma(0.1, 1))),
        ((0, 0, 0, 0), (Beta(0.05, 0.05), Gamma(0.02, 0.001))),
    ],
    ids=["plain", "sharp, far from the prior", "sharp, infinite at the bounds", "prior alone"],
)
def test_conjugate_posteriors(counts, priors):
    assert_exact(*conjugate(*counts, priors))


@settings(max_examples=12)
@given(st.tuples(*[st.integers(0, 100_000)] * 4), st.tuples(*[st.floats(0.1, 50)] * 4))
def test_any_conjugate_posterior(counts, shapes):
    assert_exact(*conjugate(*counts, (Beta(*shapes[:2]), Gamma(*shapes[2:]))))


def test_a_thin_curved_ridge():
    # The product of two uniform variables is known to be 0.3, so each has a density of 1 / x.
    ridge = Posterior(lambda x, y: -0.5 * ((x * y - 0.3) / 1e-3) ** 2, (Beta(1, 1), Beta(1, 1)))
    assert ridge.converged
    for marginal in ridge.marginals:
        assert marginal.mean == pytest.approx(0.7 / -np.log(0.3), abs=1e-5)
        assert marginal.quantile(0.5) == pytest.approx(np.sqrt(0.3), abs=1e-5)
    product = np.prod(ridge.points, axis=0)
    assert np.quantile(product, [0.025, 0.975]) == pytest.approx([0.29804, 0.30196], abs=2e-5)


def test_running_out_of_nodes_is_reported(monkeypatch):
    monkeypatch.setattr("tagging.inference.quadrature._MOST_OUTER_NODES", 65)
    monkeypatch.setattr("tagging.inference.quadrature._MOST_INNER_NODES", 65)
    assert not Posterior(lambda x, y: 5 * np.sin(300 * x) + y, (Beta(1, 1), Beta(1, 1))).converged


def test_probability_rising():
    def rate(exposure):
        return conjugate(0, 0, 0, exposure, (Beta(1, 1), Gamma(1, 1)))[0].marginals[1]

    fast, middle, slow = rate(0), rate(1), rate(2)
    assert probability_rising([slow, fast]) == pytest.approx(3 / 4, abs=1e-4)
    assert probability_rising([slow, middle, fast]) == pytest.approx(3 / 6 * 2 / 3, abs=1e-4)
    assert probability_rising([fast, fast, fast]) == pytest.approx(1 / 6, abs=1e-4)


@pytest.mark.parametrize(("value", "message"), [(-np.inf, "zero"), (np.nan, "not a number")])
def test_an_undefined_posterior_is_an_error(value, message):
    with pytest.raises(ValueError, match=message):
        Posterior(lambda x, y: x * y * 0 + value, (Beta(1, 1), Beta(1, 1)))
