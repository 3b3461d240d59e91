import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.inference.mle import Parameter
from tagging.inference.small import SmallObjective
from tagging.models.shedding import (
    Kept,
    Recaptures,
    log_probability,
    retention,
    slopes,
    years_to_half_loss,
)

tags = st.tuples(st.floats(0.01, 1), st.floats(0, 20))


@given(tags, tags, st.floats(0, 500))
def test_outcomes_sum_to_one(left, right, years):
    with np.errstate(divide="ignore"):
        both, left_only, right_only, one = np.exp(log_probability(left, right, years, np.arange(4)))
    assert both + left_only + right_only == pytest.approx(1)
    assert one == pytest.approx(left_only + right_only)


def test_against_tags_simulated_one_by_one():
    rng, fish = np.random.default_rng(1), 400_000
    left = (rng.random(fish) < 0.9) & (rng.exponential(1 / 0.2, fish) > 1.5)
    right = (rng.random(fish) < 0.7) & (rng.exponential(1 / 0.6, fish) > 1.5)
    seen = np.array([np.sum(left & right), np.sum(left & ~right), np.sum(right & ~left)])
    expected = np.exp(log_probability((0.9, 0.2), (0.7, 0.6), 1.5, np.arange(3)))
    assert seen / seen.sum() == pytest.approx(expected, abs=0.003)


@given(st.floats(0.01, 0.9999), st.floats(0, 20))
def test_the_tally_has_the_likelihood_of_the_fish(initial, rate):
    rng = np.random.default_rng(2)
    years, kept = rng.exponential(1, 3000).round(3), rng.choice([Kept.BOTH, Kept.ONE], 3000)
    each = log_probability((initial, rate), (initial, rate), years, kept)
    tally = Recaptures.tally(years, kept)
    assert tally.log_likelihood(initial, rate) == pytest.approx(each.sum(), abs=1e-5)


def test_an_impossible_outcome_is_never_skipped():
    lost_at_once = Recaptures.tally([0, 1], [Kept.ONE, Kept.BOTH])
    assert lost_at_once.log_likelihood(1, 0.1) == -np.inf
    assert lost_at_once.log_likelihood(0, 0.1) < -100
    with np.errstate(divide="ignore"):
        assert log_probability((1, 0), (0.9, 0), 1.0, Kept.RIGHT) == -np.inf


def test_an_impossible_outcome_that_nobody_saw_costs_nothing():
    assert Recaptures.tally([0, 1], [Kept.BOTH, Kept.ONE], [5, 0]).log_likelihood(1, 0) == 0
    assert Recaptures.tally([1], [Kept.ONE]).log_likelihood(0, 1) == 0


@given(st.floats(0.001, 20), st.booleans())
def test_the_slopes_are_those_of_the_likelihood(hazard, one_tag):
    step = 1e-4 * hazard
    tags = (1, hazard + step * np.array([-1, 0, 1]))
    values = -log_probability(tags, tags, 1, Kept.ONE if one_tag else Kept.BOTH)
    nll, first, second = slopes(np.array(hazard), np.array(one_tag))
    assert nll == pytest.approx(values[1])
    assert first == pytest.approx((values[2] - values[0]) / 2 / step, rel=1e-5, abs=1e-8)
    assert second == pytest.approx(np.diff(values, 2)[0] / step**2, rel=1e-3, abs=0.02)


def test_years_to_half_loss():
    assert retention(0.9, 0.2, years_to_half_loss(0.9, 0.2)) == pytest.approx(0.5)
    edges = years_to_half_loss(np.array([0.4, 0.5, 0.9]), np.array([0.1, 0, 0]))
    assert edges.tolist() == [0, 0, np.inf]


def test_complex_steps_find_the_closed_form_and_keep_off_impossible_points():
    def nll(theta, *data):
        tag = theta[:, :1], theta[:, 1:]
        return Recaptures(*data).negative_log_likelihood(tag, tag)

    objective = SmallObjective(nll, [Parameter("a", 0.9, 1e-6, 1), Parameter("r", 0.1, 0, 50)])
    data = np.array([0, 0, 2, 2]), np.array([Kept.BOTH, Kept.ONE] * 2), np.array([90, 10, 60, 40])
    first, later = 1.8 / 1.9, 1.2 / 1.6
    assert objective.fit(*data).values == pytest.approx([first, np.log(first / later) / 2])
    assert objective.value_and_gradient(np.array([1.0, 0.1]), *data)[0] == np.inf
