"""Records that end while fish are still out, checked on fish simulated one by one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagging.io.inputs import read
from tagging.methods import follow_up
from tagging.methods.attrition.counts import tally
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.multispecies import data
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.declarations import declare
from tagging.methods.multispecies.decline import declines
from tagging.methods.multispecies.fit import fit_models

F, M, END = 0.5, 0.4, pd.Timestamp("2022-12-31")


def simulated(column, seed=1, fish=20_000):
    """Two groups with the same rates, released through 2019 and through 2022."""
    rng = np.random.default_rng(seed)
    early = np.arange(2 * fish) < fish
    start = pd.to_datetime(np.where(early, "2019-01-01", "2022-01-01"))
    released = start + pd.to_timedelta(rng.integers(0, 365, 2 * fish), unit="D")
    caught, died = (rng.exponential(365.25 / rate, 2 * fish) for rate in (F, M))
    days = np.floor(caught)
    seen = (caught < died) & (days <= (END - released).days)
    return pd.DataFrame(
        {
            column: np.where(early, "early", "late"),
            "release_date": released,
            "days_at_liberty": np.where(seen, days, np.nan),
            "recovered": seen,
            "count": 1,
        }
    )


def followed(fish, step_days, steps):
    """The share of the fish whose return in each step would be known."""
    fish = fish.assign(species="all", recovered=fish.days_at_liberty.notna())
    return tally(fish, ["species"], steps, step_days / follow_up.DAYS_PER_MONTH).followed[0]


def test_shares_by_hand():
    dates = pd.to_datetime(["2020-01-01", "2020-01-16", None])
    fish = pd.DataFrame({"release_date": dates, "days_at_liberty": [19, None, None]})
    fish = fish.assign(count=[1, 2, 1], days_followed=follow_up.days_followed(fish))
    assert fish.days_followed.tolist() == [20, 5, np.inf]
    assert followed(fish, 10, 3).tolist() == [0.75, 0.5, 0.25]
    assert "2020-01-20. By then 2 of the 4 fish" in follow_up.note(fish, 10)
    assert follow_up.note(fish, 5) == ""


@given(st.lists(st.tuples(st.integers(0, 400), st.none() | st.integers(0, 400)), min_size=1))
@settings(max_examples=15, derandomize=True, deadline=None)
def test_every_return_falls_in_a_step_that_was_followed(rows):
    fish = pd.DataFrame([(0, 0), *rows], columns=["day", "days_at_liberty"], dtype=float)
    fish = fish.assign(release_date=END + pd.to_timedelta(fish.day, unit="D"), count=1)
    shares = followed(fish.assign(days_followed=follow_up.days_followed(fish)), 30, 14)
    assert (np.diff(shares) <= 1e-12).all()
    assert (shares[(fish.days_at_liberty.dropna() // 30).astype(int)] > 0).all()


def test_a_newer_tag_is_not_blamed_for_its_shorter_follow_up():
    fish = simulated("tag_type")
    returns = tabulate(fish.assign(days_followed=follow_up.days_followed(fish)), 2, 24, "early")
    for model in ("free-F", "constant-F"):
        found = AttritionFit(returns, model).estimates
        for name in ("extra_initial_loss", "extra_continuous_loss"):
            estimate, lower, upper = found[name, "late"]
            assert abs(estimate) < 0.75 * (upper - lower) < 0.4
    assert found["total_attrition", "early"].estimate == pytest.approx(F + M, rel=0.05)
    blind = AttritionFit(tabulate(fish, 2, 24, "early")).estimates["extra_continuous_loss", "late"]
    assert blind.lower > 1


def test_the_end_of_the_records_is_not_a_rise_in_mortality(tmp_path):
    simulated("period").drop(columns="count").to_csv(tmp_path / "tags.csv", index=False)
    prepared = data.Prepared(read(tmp_path / "tags.csv", data.ACCEPT, data.NEED), 12, 5)
    assert "2022-12-31" in prepared.notes[-1]
    assert "Raise the parameter months" in prepared.warnings[-1]
    models = declare([], {"flat": {"seasonal": False}})
    comparison = Comparison(fit_models(prepared.counts, models, 6, 1))
    z = comparison.total_mortality.query("model == 'average'")
    assert (abs(z.estimate - (F + M)) < 3 * z.standard_error).all()
    assert z.standard_error.max() < 0.15
    assert declines(comparison)["From month 1"].to_numpy() == pytest.approx(
        z.estimate.to_numpy(), abs=0.01
    )
