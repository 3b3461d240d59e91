import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from tagging.errors import InputError
from tagging.models.misidentification import (
    catch_shares,
    confusion_matrix,
    true_counts,
)

LOPSIDED = np.array([[0.8, 0.15, 0.05], [0.02, 0.97, 0.01], [0.0, 0.1, 0.9]])


def test_recovers_the_species_of_fish_mislabelled_one_by_one():
    rng = np.random.default_rng(1)
    true = np.array([200_000, 50_000, 100_000])
    labels = [rng.choice(3, count, p=row) for count, row in zip(true, LOPSIDED, strict=True)]
    recorded = np.bincount(np.concatenate(labels))
    assert np.abs(recorded - true).max() > 30_000
    assert true_counts(recorded, LOPSIDED) == pytest.approx(true, abs=800)


@given(st.lists(st.integers(0, 10**6), min_size=3, max_size=3))
def test_fish_are_conserved_and_never_negative(recorded):
    corrected = true_counts(recorded, LOPSIDED)
    assert corrected.sum() == pytest.approx(sum(recorded))
    assert (corrected >= 0).all()


def test_where_inversion_goes_negative_the_result_maximises_the_likelihood():
    recorded = np.array([500.0, 300.0, 4.0])
    assert np.linalg.solve(LOPSIDED.T, recorded).min() < 0
    best = minimize(
        lambda true: true.sum() - recorded @ np.log(true @ LOPSIDED),
        recorded,
        bounds=[(0, None)] * 3,
        tol=1e-14,
    )
    assert true_counts(recorded, LOPSIDED) == pytest.approx(best.x, abs=0.05)


def test_percentages_with_rounding_are_accepted():
    assert confusion_matrix([[97.33, 2.66], [1, 99]]).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (LOPSIDED.T, "sums to 1 or to 100"),
        ([[0.5, 0.5], [0.5, 0.5]], "more than half"),
    ],
)
def test_bad_matrices_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        confusion_matrix(matrix)


def test_shares_are_averaged_over_years_rather_than_pooled():
    assert catch_shares([[1, 300, 0], [3, 100, 0]]) == pytest.approx([0.5, 0.5])
    with pytest.raises(InputError, match="not all 0"):
        catch_shares([[0], [0]])
