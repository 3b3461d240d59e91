import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tagging
from tagging.methods.abundance import fit as closed
from tagging.methods.abundance.options import Options
from tagging.models.abundance import Samples
from tagging.papers.abundance import standin
from tagging.papers.abundance.data import load

LOSSES = {"natural_mortality": 0.2, "shedding_rate": 0.05, "tagging_mortality": 0.1}


def limits(fit, model):
    return fit.estimate("N", model=model)[4:7]


def passed(fit, name):
    return fit.checks.set_index("check")["passed"][name]


def test_two_samples_match_the_reference():
    fit = tagging.fit_abundance(pd.DataFrame({"marked": [948], "caught": 421, "recaptured": 167}))
    assert limits(fit, "chapman") == pytest.approx((2382.798, 2154, 2683), abs=1e-3)
    assert fit.estimate("N").estimate == pytest.approx(2382.798)
    for model, size, error in (("petersen", 2389.868, 143.645), ("bailey", 2381.286, 142.111)):
        assert limits(fit, model)[:2] == pytest.approx((size, size - 1.959964 * error), abs=0.01)


def test_sunfish_and_pike_match_the_reference(reference, sources):
    for data in (reference / "sunfish-schnabel.csv", load("real", Options())):
        fit = tagging.fit_abundance(data)
        assert limits(fit, "schnabel") == pytest.approx((447.5, 300.755, 698.434), abs=1e-3)
        assert limits(fit, "schnabel-chapman")[0] == pytest.approx(429.6)
        assert limits(fit, "schumacher") == pytest.approx((422.971, 299.659, 718.739), abs=1e-3)
    fit = tagging.fit_abundance(reference / "pike-schnabel.csv")
    assert limits(fit, "schnabel")[0] == pytest.approx(88.3210, abs=1e-4)
    assert limits(fit, "schumacher") == pytest.approx((84.7679, 76.1729, 95.5492), abs=1e-4)


@given(st.integers(1, 60), st.integers(0, 300), st.integers(0, 300))
def test_limits_are_ordered_possible_and_hypergeometric(found, unseen, unmarked):
    marked, caught = found + unseen, found + unmarked
    sample = Samples(*np.array([[marked], [caught], [found], [0]], float))
    for middle, lower, upper in (closed.hypergeometric(sample), closed.exact(sample.only(0))):
        assert sample.smallest - 1e-6 <= lower <= middle <= upper < np.inf
    tails = stats.hypergeom.sf(found - 1, [upper - 1, upper], marked, caught)
    assert tails[0] >= 0.025 - 1e-9 and tails[1] <= 0.025 + 1e-9


def test_closure_fails_with_turnover_and_seldom_without():
    assert not passed(tagging.fit_abundance(standin.simulate(1, 12, 0.1, 2000, 0.15)), "Closure")
    fits = [tagging.fit_abundance(standin.simulate(seed, 5, 0.1)) for seed in range(15)]
    assert sum(passed(fit, "Closure") for fit in fits) >= 12


def test_fish_with_dates_allow_for_those_that_left_at_their_first_recapture():
    days = pd.date_range("2020-05-13", periods=8)
    captures = (np.flatnonzero(row) for row in np.random.default_rng(1).random((3000, 8)) < 0.2)
    rows = [(days[at[0]], days[at[1]] if len(at) > 1 else None) for at in captures if len(at)]
    fish = pd.DataFrame(rows, columns=["release_date", "recapture_date"])
    fit = tagging.fit_abundance(fish.assign(tag=fish.index))
    assert fit.estimate("N").estimate == pytest.approx(3000, 0.04)
    assert limits(fit, "schnabel")[0] == pytest.approx(3000, 0.06)


def test_seasons_by_hand():
    rows = {"season": [2001, 2002, 2004], "released": [1000, 0, 0], "scanned": 500, "catch": 1000}
    rows = pd.DataFrame(rows | {"recaptured": [0, 10, 8]})
    fit = tagging.fit_abundance(rows, reporting=0.5, initial_retention=0.8, **LOSSES)
    first = 1000 * 0.9 * 0.8 * np.exp(-0.25)
    second = (first - 10 / 0.5 * 2) * np.exp(-0.5)
    assert fit.estimate("N", index=2002).estimate == pytest.approx((first + 1) * 251 / 11 - 1)
    assert fit.estimate("N", index=2004).estimate == pytest.approx((second + 1) * 251 / 9 - 1)


def test_seasons_recover_the_truth_and_test_the_losses():
    rows = standin.seasons(1, 200_000, released=30_000, harvest_rate=0.2)
    fit = tagging.fit_abundance(rows, reporting=0.8, **LOSSES)
    sizes = fit.preferred.query("parameter == 'N'")["estimate"]
    assert list(sizes) == pytest.approx([200_000] * 5, 0.05)
    assert fit.checks["passed"].all()
    wrong = tagging.fit_abundance(rows, reporting=0.8, **LOSSES | {"natural_mortality": 0.1})
    assert not passed(wrong, "Loss of tags")


def test_a_reporting_result_brings_its_uncertainty():
    rewards = pd.DataFrame({"reward": [0, 100], "released": [1000, 100], "returned": [100, 20]})
    rows = standin.seasons(2, reporting=0.5)
    fixed, uncertain = (
        tagging.fit_abundance(rows, reporting=rate, **LOSSES).estimate("N", index=2020)
        for rate in (0.5, tagging.fit_reporting(rewards))
    )
    assert uncertain.estimate == pytest.approx(fixed.estimate, 1e-4)
    assert uncertain.lower < 0.9 * fixed.lower and uncertain.upper > 1.1 * fixed.upper


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"marked": [50], "caught": 40, "recaptured": 0}, "no marked fish was recaptured"),
        ({"occasion": [1, 2], "caught": 10, "recaptured": [2, 3]}, "only 0 had been marked"),
        ({"season": [2001], "released": 90, "scanned": 500, "recaptured": 4}, "same_season"),
        ({"release_date": ["2020-03-14"] * 2, "days_at_liberty": [5, None]}, "unmarked catch"),
    ],
)
def test_what_is_missing_is_named(rows, message):
    with pytest.raises(tagging.InputError, match=message):
        tagging.fit_abundance(pd.DataFrame(rows))


def test_the_notebooks_interval_narrows_with_more_recaptures(walk_through):
    more = walk_through("abundance", '"recaptured": 12', '"recaptured": 40')["inside"]
    assert len(more) < len(walk_through("abundance")["inside"]) / 5
