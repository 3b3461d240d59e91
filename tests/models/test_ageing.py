import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from tagging.errors import InputError
from tagging.models.ageing import (
    age_length_key,
    selectivity_at_age,
    simulate_lengths,
)
from tagging.models.growth import Tabulated, VonBertalanffy

AGES = np.arange(1, 17) / 4
CURVE = VonBertalanffy(linf=80, k=0.4, a0=-0.5)


def test_key_for_a_known_curve_is_bayes_rule_on_normal_error():
    lengths = np.array([25.0, 40.0, 61.5])
    density = norm.pdf(lengths[:, None], CURVE.length(AGES), 3)
    key = age_length_key(lengths, simulate_lengths(CURVE, AGES, 0, seed=1, draws=5), 3)
    assert key == pytest.approx(density / density.sum(axis=1, keepdims=True))


def test_key_matches_the_ages_of_fish_grown_and_measured_one_by_one():
    rng = np.random.default_rng(2)
    age = rng.integers(len(AGES), size=1_500_000)
    linf, k = (value * rng.lognormal(-0.00319, 0.0799, age.size) for value in (80, 0.4))
    measured = np.round(linf * (1 - np.exp(-k * (AGES[age] + 0.5))) + rng.normal(0, 2, age.size))
    key = age_length_key([30, 50, 65], simulate_lengths(CURVE, AGES, 0.08, seed=1), 2)
    for row, length in zip(key, [30, 50, 65], strict=True):
        seen = np.bincount(age[measured == length], minlength=len(AGES))
        assert row == pytest.approx(seen / seen.sum(), abs=0.015)


@given(st.floats(1, 1000), st.floats(0, 10))
def test_key_is_a_distribution_at_any_length(length, error):
    key = age_length_key([length], simulate_lengths(CURVE, AGES, 0.05, 1, draws=20), error)
    assert key.sum() == pytest.approx(1)
    assert (key >= 0).all()


@pytest.mark.parametrize(
    ("curve", "cv"), [(CURVE, {"linf": 0.1}), (Tabulated((0, 2, 5), (10, 50, 70)), 0.1)]
)
def test_uncertain_size_scales_every_age_alike(curve, cv):
    lengths = simulate_lengths(curve, AGES, cv, seed=3, draws=2000)
    assert lengths.mean(axis=0) == pytest.approx(curve.length(AGES), rel=0.01)
    assert lengths.std(axis=0) / lengths.mean(axis=0) == pytest.approx(0.1, rel=0.06)


def test_a_cv_for_an_unknown_parameter_is_refused():
    with pytest.raises(InputError, match="Did you mean 'linf'"):
        simulate_lengths(CURVE, AGES, {"linff": 0.1}, seed=1)


def test_carried_selectivity_is_the_same_function_of_length():
    def logistic(length):
        return 1 / (1 + np.exp(-(length - 45) / 6))

    slower = VonBertalanffy(linf=75, k=0.3, a0=-1)
    carried = selectivity_at_age(CURVE.length(AGES), logistic(CURVE.length(AGES)), slower, AGES)
    assert carried == pytest.approx(logistic(slower.length(AGES)), abs=0.003)


@given(st.lists(st.floats(0, 1).map(lambda x: round(x, 6)), min_size=1, max_size=8))
def test_spline_never_leaves_the_range_given(values):
    result = selectivity_at_age(30 + 4 * np.arange(len(values)), values, CURVE, AGES)
    assert min(values) - 1e-12 <= result.min() <= result.max() <= max(values) + 1e-12


def test_ages_that_share_a_length_are_averaged():
    stops = Tabulated((0, 1), (10, 50))
    assert selectivity_at_age([10, 50, 50], [0, 0.6, 1], stops, [3]) == pytest.approx([0.8])
