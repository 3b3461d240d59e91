import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from tagging.models.programme import Design, Rates, expected_double_tags, return_probabilities


def design(end=3.0, time=0.25, **more):
    return Design(np.full(2, time), np.full(2, 1000.0), np.array([1, 2]), np.arange(2), end, **more)


def test_a_single_tag_comes_back_as_in_the_closed_form():
    rates = Rates(0.4, 0.3, [0.6, 1.0], 0.9, 0.1, 0.8)
    ever = return_probabilities(design(), rates).sum(axis=1)[0]
    assert ever == pytest.approx(0.8 * 0.6 * 0.9 * 0.3 / 0.8 * -np.expm1(-0.8 * 2.75))


def test_a_double_tag_matches_the_integral_under_a_changing_f_and_mixing():
    def density(t):
        fishing = 2.0 if t < 0.25 else 0.2 if t < 0.75 else 0.5
        spent = 2 * min(t, 0.25) + 0.2 * np.clip(t - 0.25, 0, 0.5) + 0.5 * max(t - 0.75, 0)
        return (1 - (1 - 0.9 * np.exp(-0.1 * t)) ** 2) * fishing * np.exp(-0.4 * t - spent)

    rates = Rates(0.4, [0.2, 0.5], [0.6, 1.0], 0.9, 0.1, unmixed_fishing_mortality=2.0)
    ever = return_probabilities(design(mixing=0.25, periods=(0, 1)), rates).sum(axis=1)[1]
    assert ever == pytest.approx(quad(density, 0, 2.75, points=[0.25, 0.75])[0])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0, 5), st.floats(0.01, 5), st.floats(0.01, 20), st.floats(0, 1))
def test_the_intervals_cover_the_time_followed_and_the_tags_kept_add_up(m, f, followed, mixing):
    study, rates = design(0.25 + followed, mixing=mixing), Rates(m, f, 0.7, 0.9, 0.2, 1, f)
    single, double = return_probabilities(study, rates).sum(axis=1)
    assert single == pytest.approx(0.63 * f / (m + f + 0.2) * -np.expm1(-(m + f + 0.2) * followed))
    assert single < double < 1
    assert expected_double_tags(study, rates).fish.sum() == pytest.approx(1000 * double)
