"""Intervals by length class, on simulated fish that grow at their own pace."""

import numpy as np
import pytest

import tagging
from tagging.methods.returns import classes, quantities
from tagging.papers import of_fish
from tagging.papers.size_mortality.standin import RATES, SETTINGS, simulate


@pytest.fixture(scope="module")
def fit():
    fish = of_fish(simulate(1, 60_000, growth_cv=0.07).fish)
    by_class = "~ length_class"
    return tagging.fit_returns(
        fish, natural_mortality=by_class, fishing_mortality=by_class, **SETTINGS
    )


def test_an_interval_reaches_towards_the_truth_that_slow_fish_hide(fit):
    found = quantities.quantities(fit.details)
    rows = quantities.rows(fit.details, found, "all", "returns", "mle")
    (sharp,) = (row for row in rows if (row.parameter, row.index) == ("F", "80"))
    blurred = fit.estimate("F", index=80)
    bias = sharp.estimate - RATES["F"][-1]
    # With so many fish the sharp interval misses. The allowance makes up a part of the bias.
    assert sharp.lower > RATES["F"][-1]
    assert bias / 3 < sharp.lower - blurred.lower < bias
    assert (blurred.estimate, blurred.upper) == pytest.approx((sharp.estimate, sharp.upper))


def test_most_time_is_spent_in_the_class_given_and_the_rest_beside_it(fit):
    shares = classes._true_classes(fit.details)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert (np.diag(shares) > 0.7).all() and (np.diag(shares) < 0.99).all()
    assert np.triu(shares, 2).max() < 0.01 and np.tril(shares, -2).max() < 0.01
