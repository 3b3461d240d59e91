import math

import pytest
from scipy import stats

from tagging.chapter import coverage
from tagging.papers import Trial
from tagging.workflow.analysis import Analysis, names
from tagging.workflow.calibrate import summarise


def test_bias_and_coverage_by_hand():
    intervals = [(1.2, 0.9, 1.5), (1.4, 1.1, 1.7), (1.0, math.nan, math.nan), (0.8, 0.5, 1.0)]
    (row,) = summarise([Trial("mle", "M", 1.0, *each) for each in intervals]).itertuples()
    assert (row.data_sets, row.covered, row.no_interval, row.coverage) == (4, 2, 1, 0.5)
    assert row.bias == pytest.approx(0.1)
    assert math.isnan(row.ok)


def test_only_a_miss_with_the_status_ok_is_confidently_wrong():
    cases = [(0.9, "ok"), (1.1, "ok"), (1.1, "poor-fit"), (0.9, "ok")]
    trials = [Trial("mle", "M", 1, 1.2, lower, 1.5, status) for lower, status in cases]
    (row,) = summarise(trials).itertuples()
    assert (row.confidently_wrong, row.ok) == (0.25, 0.75)


@pytest.mark.parametrize("data_sets", [40, 200, 1000])
def test_the_monte_carlo_band_is_the_binomial_one(data_sets):
    assert coverage.chance_range(data_sets) == stats.binom.interval(0.95, data_sets, 0.95)


@pytest.mark.parametrize("name", names())
def test_every_analysis_has_a_stored_study_of_full_size(name):
    analysis = Analysis.find(name)
    table = coverage.stored(analysis).table
    least = 100 if name in ("brownie-petersen", "programme") else 200
    assert table["data_sets"].max() >= analysis.part("calibration").DATA_SETS >= least


def test_a_chapter_states_poor_coverage_and_changed_models(command, tmp_path, monkeypatch):
    analysis = Analysis.find("reporting")
    status, output = command(
        "calibrate", "reporting", "--data-sets", 2, "--jobs", 1, "--out", tmp_path
    )
    assert status == 0, output
    monkeypatch.setattr(coverage, "FOLDER", tmp_path)
    assert "changed" not in coverage.statement(analysis)

    poor = summarise([Trial("mle", "M", 1, 2, 1.5, 2.5)] * 40)
    poor.to_csv(tmp_path / "reporting.csv", index=False)
    monkeypatch.setattr(coverage, "model_hash", lambda module: "another")
    assert "less often than chance explains for M (mle)" in coverage.statement(analysis)
    assert "models have changed" in coverage.statement(analysis)
