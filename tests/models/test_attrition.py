import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.models.attrition import return_probabilities


def test_probabilities_match_fish_followed_one_by_one():
    rng, fish, fishing = np.random.default_rng(1), 400_000, np.array([2.0, 0.0, 0.5, 1.0])
    at_large, shares = rng.random(fish) > 0.2, []
    for rate in fishing:
        caught_at = rng.exponential(1 / rate, fish) if rate else np.full(fish, np.inf)
        lost_at = rng.exponential(1 / 0.8, fish)
        shares.append(np.mean(at_large & (caught_at < np.minimum(lost_at, 0.25))))
        at_large &= np.minimum(caught_at, lost_at) > 0.25
    model = return_probabilities([0.2], fishing, [0.8], 0.25)
    assert model[0] == pytest.approx(shares, abs=0.002)


@given(st.floats(0, 1), st.floats(0, 20), st.floats(0, 20))
def test_halving_the_step_only_splits_each_probability(initial_loss, fishing, attrition):
    whole = return_probabilities(initial_loss, np.full(3, fishing), attrition, 1 / 6)
    halves = return_probabilities(initial_loss, np.full(6, fishing), attrition, 1 / 12)
    assert halves.reshape(3, 2).sum(axis=1) == pytest.approx(whole)
    assert whole.sum() <= 1 - initial_loss + 1e-12
