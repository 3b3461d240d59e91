import numpy as np
import pytest
from scipy import stats

from tagging.inference import dispersion
from tagging.inference.dispersion import Dispersion


def test_strong_evidence_gives_the_ratio_and_students_t():
    found = dispersion.from_chi_square(50 * 40, 40)
    assert found.c_hat == pytest.approx(50, rel=0.03)
    assert found.degrees_of_freedom == pytest.approx(40, abs=1.5)
    assert found.ratio == 50


def test_three_clusters_that_agree_widen_little():
    assert 1 <= dispersion.from_chi_square(2, 2).widening ** 0.5 < 1.2


def test_nothing_to_compare_means_independence():
    assert dispersion.from_scores([1.0, -1.0], ["a", "a"]) == Dispersion()
    assert dispersion.from_counts([3, 9], [3, 9], n_parameters=2) == Dispersion()
    assert dispersion.from_counts([], []) == Dispersion()
    assert Dispersion().widening == 1


def test_equal_clusters_give_the_variance_of_their_means():
    values = np.random.default_rng(1).normal(size=(6, 10)) + 5 * np.arange(6)[:, None]
    found = dispersion.from_scores(values - values.mean(), np.arange(6)[:, None], np.ones((6, 10)))
    assert found.ratio == pytest.approx(10 * values.mean(axis=1).var(ddof=1))
    assert found.p_value == pytest.approx(stats.chi2.sf(5 * found.ratio, 5))


def test_unlabelled_rows_stand_alone():
    scores = [1.0, 2.0, -4.0, 1.0]
    alone = dispersion.from_scores(scores, ["a", "a", None, None])
    assert alone.ratio == pytest.approx(dispersion.from_scores(scores, [0, 0, 1, 2]).ratio)


@pytest.mark.parametrize("school", [1, 4])
def test_sparse_counts_give_the_size_of_schools(school):
    expected = np.geomspace(1e-6, 30, 3000)
    observed = school * np.random.default_rng(2).poisson(expected / school)
    observed[0] = 1
    assert dispersion.from_counts(observed, expected).c_hat == pytest.approx(school, rel=0.15)


@pytest.mark.parametrize(("clusters", "sd", "least"), [(3, 0, 0.94), (12, 0.5, 0.9), (40, 1, 0.92)])
def test_intervals_cover(clusters, sd, least):
    rng, covered = np.random.default_rng(3), []
    for _ in range(300):
        values = rng.normal(size=(clusters, 20)) + rng.normal(0, sd, (clusters, 1))
        found = dispersion.from_scores(values - values.mean(), np.arange(clusters)[:, None])
        margin = 1.96 * np.sqrt(found.widening * values.var() / values.size)
        covered.append(abs(values.mean()) < margin)
    assert np.mean(covered) >= least
