import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import xlogy

from tagging.inference.mle import Parameter
from tagging.inference.small import SmallObjective, profile_interval


def binomial(theta, hits, trials):
    return -(hits * np.log(theta[:, 0]) + (trials - hits) * np.log(1 - theta[:, 0]))


@given(st.integers(1, 49))
def test_a_proportion_has_its_closed_form(hits):
    objective = SmallObjective(binomial, [Parameter("p", 0.5, 1e-9, 1 - 1e-9)])
    fit, share = objective.fit(hits, 50), hits / 50
    assert fit["p"] == pytest.approx(share)
    assert fit.standard_errors[0] == pytest.approx(np.sqrt(share * (1 - share) / 50), rel=1e-5)
    for limit in profile_interval(objective, fit, "p", hits, 50):
        deviance = 2 * (xlogy(hits, share / limit) + xlogy(50 - hits, (1 - share) / (1 - limit)))
        assert deviance == pytest.approx(3.8415, abs=0.01)


def test_a_limit_that_is_never_reached_is_the_bound():
    objective = SmallObjective(binomial, [Parameter("p", 0.5, 0.4, 0.6)])
    assert profile_interval(objective, objective.fit(1, 2), "p", 1, 2) == (0.4, 0.6)
