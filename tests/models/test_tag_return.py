import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.models.tag_return import brownie_returns, hazard_returns

RATES = st.lists(st.floats(0.001, 3), min_size=3, max_size=3).map(lambda row: np.array([row]))


def test_brownie_by_hand():
    cells = brownie_returns(np.array([0.1, 0.2, 0.3]), -np.log([0.5, 0.8, 0.1]))[0]
    assert cells == pytest.approx([0.1, 0.1, 0.12])


@given(RATES, RATES, RATES, st.floats(0.01, 0.99))
def test_two_fates_are_brownie_however_the_year_is_cut(harvest, let_go, natural, cut):
    capture, total = np.vstack([harvest, let_go]), harvest + let_go + natural
    parts = hazard_returns(np.kron(capture, [cut, 1 - cut]), np.kron(natural, [cut, 1 - cut]))[0]
    yearly = brownie_returns(capture / total * (1 - np.exp(-total)), total)[0]
    assert parts.reshape(2, 3, 2).sum(axis=-1) == pytest.approx(yearly)
    assert parts.sum() < 1


def test_a_short_season_is_a_pulse_fishery():
    capture, loss = np.tile([[0, 0.6, 0]], 3), np.tile([[0.1, 0, 0.1]], 3)
    pulse = np.exp(-0.1) * (1 - np.exp(-0.6)) * np.exp(-0.8 * np.arange(3))
    assert hazard_returns(capture, loss)[0][0, 1::3] == pytest.approx(pulse)
