import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.models.returns import Fates, return_probabilities


def test_one_pool_declines_exponentially():
    edges = np.arange(9) / 4
    expected = 0.5 * 0.3 / 0.7 * -np.diff(np.exp(-0.7 * edges))
    assert return_probabilities(np.full(8, 0.3), 0.4, 0.25, 0.5) == pytest.approx(expected)


@given(st.integers(0, 1000))
def test_every_fish_dies_is_removed_or_survives(seed):
    random = np.random.default_rng(seed)
    total = random.exponential(0.3, (2, 5, 3)) * (random.random((2, 5, 3)) > 0.2)
    start, removed = random.uniform(50, 99, (2, 3)), random.random((2, 5))
    fates = Fates(total, start, random.dirichlet(np.ones(3), (2, 5, 3)), removed)
    ends = (total * fates.at_large).sum() + removed.sum() + fates.survivors[:, -1].sum()
    assert ends == pytest.approx(start.sum())


def test_the_slopes_are_those_of_finite_differences():
    random = np.random.default_rng(1)
    shapes = [(2, 5, 3), (2, 3), (2, 5, 3, 3), (2, 5)]
    inputs = [
        random.random(shape) * scale for shape, scale in zip(shapes, (1, 99, 0.6, 1), strict=True)
    ]
    changes = [random.normal(size=shape) for shape in shapes]
    fates = Fates(*inputs)
    moved = np.einsum("gta,gtab->gtb", fates.survivors, changes[2])
    # The first parameter acts on all but movement, and the second on movement alone.
    total, start, removed = (
        np.stack([each, 0 * each], axis=-1)
        for each in (changes[0], changes[1] / inputs[1], changes[3])
    )
    slopes = fates.log_slopes(total, start, moved[..., None], removed) * fates.at_large[..., None]
    above = Fates(*(each + 1e-7 * change for each, change in zip(inputs, changes, strict=True)))
    assert slopes.sum(axis=-1) == pytest.approx((above.at_large - fates.at_large) / 1e-7, abs=1e-3)
