import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tagging.inference.diagnostics import convergence
from tagging.inference.hamiltonian import Normal, Target, Warp, rewhiten
from tagging.inference.mcmc import Tuning, sample

SCALES = np.array([1e-3, 1.0, 50.0])
COVARIANCE = np.outer(SCALES, SCALES) * (0.95 + 0.05 * np.eye(3))
MEAN = np.array([0.5, -2.0, 30.0])
PRECISION = np.linalg.inv(COVARIANCE)


def log_density(points, valued=True):
    """A stretched, correlated normal, and the logarithm of a gamma variable."""
    offset, log = points[:, :3] - MEAN, points[:, 3]
    value = -0.5 * (offset @ PRECISION * offset).sum(axis=1) + 1.5 * log - np.exp(log)
    return value, np.column_stack([-offset @ PRECISION, 1.5 - np.exp(log)])


def mode():
    return Target(log_density).mode(np.zeros(4))


@pytest.fixture(scope="module")
def chains():
    """Got in two rounds, so that these tests also cover the continuation of a chain."""
    growing = sample(log_density, mode(), 700, 300, 1, Tuning(0.85))
    short, whole = next(growing), next(growing)
    assert whole.draws.shape == (4, 1050, 4)
    assert np.array_equal(whole.draws[:, :700], short.draws)
    return whole


def test_draws_follow_a_correlated_normal(chains):
    draws = chains.draws.reshape(-1, 4)[:, :3]
    assert chains.mode == pytest.approx([*MEAN, np.log(1.5)], abs=0.01)
    assert (draws.mean(axis=0) - MEAN) / SCALES == pytest.approx(0, abs=0.08)
    assert np.cov(draws.T) == pytest.approx(COVARIANCE, rel=0.12)
    assert convergence(chains.draws, list("abcd")).converged


def test_draws_follow_a_skewed_density_into_its_tails(chains):
    levels = stats.gamma(1.5).cdf(np.exp(chains.draws[:, :, 3]))
    for level in (0.02, 0.25, 0.5, 0.75, 0.98):
        error = np.sqrt(level * (1 - level) / 1000)
        assert (levels < level).mean() == pytest.approx(level, abs=3.5 * error)


def test_the_stored_log_density_is_that_of_the_draws(chains):
    assert chains.log_density[2] == pytest.approx(log_density(chains.draws[2])[0])


def test_the_seed_decides_the_draws():
    first, again, other = (
        next(sample(log_density, mode(), 20, 20, seed, Tuning(0.85))).draws for seed in (3, 3, 4)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_trajectory_retraces_its_path():
    warp = Warp(np.append(MEAN, 0), np.append(SCALES, 1), np.array([0, 0.3, 0, -0.5]))
    target, random = warp.of(log_density), np.random.default_rng(0)
    points, momenta = random.normal(size=(2, 4, 4))
    sizes, normal = np.full((4, 1), 0.05), Normal(np.ones(4), np.tri(4) / 2)
    out = target.follow(points, momenta, target.evaluate(points)[1], sizes, 9, normal)
    back = target.follow(out.point, -out.momentum, out.gradient, sizes, 9, normal)
    assert np.abs(out.point - points).max() > 0.1
    assert back.point == pytest.approx(points)
    assert back.momentum == pytest.approx(-momenta)


def test_a_step_of_any_length_keeps_the_energy_of_a_normal():
    normal = Normal(np.append(MEAN, 0), np.tri(4))

    def density(points, valued):
        scores = (points - normal.centre) @ normal.inverse.T
        return -(scores**2).sum(axis=1) / 2, -scores @ normal.inverse

    target = Target(density)
    points, momenta = np.random.default_rng(0).normal(size=(2, 4, 4))
    values, gradients = target.evaluate(points)
    end = target.follow(points, momenta, gradients, np.c_[[0.1, 1, 2, 3]], 3, normal)
    assert end.value - values == pytest.approx((end.momentum**2 - momenta**2).sum(axis=1) / 2)


def test_chains_that_diverge_start_again_with_shorter_steps():
    def walled(points, valued):
        wall = np.exp(20 * (points - 1.5))
        return -(points**2 / 2 + wall).sum(axis=1), -points - 20 * wall

    chains = next(sample(walled, np.zeros(2), steps=300, warmup=40, seed=1, tuning=Tuning(0.5)))
    assert chains.draws.shape == (4, 300, 2)
    assert chains.acceptance > 0.7


def test_a_start_off_the_density_is_refused():
    with pytest.raises(ValueError, match="not finite"):
        Target(log_density).mode(np.full(4, np.nan))


@given(st.floats(-5, 5), st.floats(0.01, 10), st.floats(-1.2, 1.2), st.floats(-8, 8))
def test_a_warp_has_its_inverse_and_slope(centre, spread, bend, point):
    warp = Warp(centre, spread, bend)
    assert warp.inverse(warp.forward(point)) == pytest.approx(point, abs=1e-8)
    difference = (warp.forward(point + 1e-5) - warp.forward(point - 1e-5)) / 2e-5
    assert warp.slope(point) == pytest.approx(difference, rel=1e-5)


def test_whitening_finds_a_covariance_from_few_draws():
    random = np.random.default_rng(0)
    deviations = np.geomspace(0.5, 2, 100)
    points = random.normal(size=(400, 100)) * deviations
    scale = rewhiten(np.eye(100), points, -points / deviations**2)
    # The sample covariance alone would err by a factor of two either way.
    assert np.linalg.svdvals(scale / deviations[:, None]) == pytest.approx(1, abs=0.15)


def test_a_warped_density_has_the_gradient_of_its_values():
    warp = Warp(np.append(MEAN, 0), np.append(SCALES, 1), np.array([0, 0.3, 0.9, -0.5]))
    target, point, steps = warp.of(log_density), np.array([0.3, -1, 0.6, 1.2]), 1e-6 * np.eye(4)
    differences = (target.evaluate(point + steps)[0] - target.evaluate(point - steps)[0]) / 2e-6
    assert target.gradients(point[None])[0] == pytest.approx(differences, rel=1e-5)
