import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.models.seasonal import monthly_returns


def test_without_a_season_returns_fall_geometrically():
    month = np.arange(12)
    exact = 0.7 * (2 / 3) * (np.exp(-3 * month / 12) - np.exp(-3 * (month + 1) / 12))
    assert monthly_returns(12, 0.3, 1, 2, 0, 4) == pytest.approx(exact)


def test_a_full_wave_closes_the_fishery_in_its_ninth_month():
    returns = monthly_returns(12, 0, 1, 2, 1, 0)
    assert np.flatnonzero(returns < 1e-12).tolist() == [8]


@given(st.tuples(*(st.floats(0, top) for top in (1, 120, 120, 1, 7))))
def test_returns_are_probabilities_and_a_negative_amplitude_is_a_shifted_phase(values):
    returns = monthly_returns(24, *values)
    assert returns.min() >= -1e-15
    assert returns.sum() <= 1 - values[0] + 1e-12
    mirrored = np.array([*values[:3], -values[3], values[4] + np.pi])
    assert monthly_returns(24, *mirrored) == pytest.approx(returns, abs=1e-12)
