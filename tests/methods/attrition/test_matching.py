import numpy as np
import pandas as pd
import pytest

from tagging.methods.attrition.matching import UNMATCHED, mantel_haenszel, shortfalls
from tagging.methods.attrition.returns import tabulate


def test_one_stratum_gives_the_textbook_interval_of_a_risk_ratio():
    found = mantel_haenszel(np.array([[200.0, 100]]), np.array([[100.0, 30]]))
    error = np.sqrt(1 / 30 - 1 / 100 + 1 / 100 - 1 / 200)
    assert found.estimate == pytest.approx(
        1 - 0.6 * np.exp(np.array([0, 1, -1]) * 1.959964 * error)
    )


def test_types_with_no_stratum_in_common_cannot_be_compared():
    assert mantel_haenszel(np.array([[9.0, 0], [0, 9]]), np.array([[3.0, 0], [0, 3]])) is None


def test_matching_removes_a_shortfall_that_size_alone_made():
    rng, size = np.random.default_rng(1), 40_000
    large = rng.random(size) < 0.5
    recovered = rng.random(size) < np.where(large, 0.6, 0.2)
    fish = pd.DataFrame(
        {
            "tag_type": np.where(rng.random(size) < np.where(large, 0.2, 0.6), "new", "old"),
            "release_length": np.where(large, 70, 40) + rng.normal(0, 3, size),
            "recovered": recovered,
            "days_at_liberty": np.where(recovered, rng.exponential(90, size), np.nan),
            "count": 1,
        }
    )
    found = shortfalls(tabulate(fish))["new"]
    assert found[UNMATCHED].estimate.lower > 0.3
    assert found["length"].estimate.estimate == pytest.approx(0, abs=0.04)
