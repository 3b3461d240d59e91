import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagging.inference.mle import Parameter
from tagging.inference.small import SmallObjective


def binomial(theta, hits, trials):
    return -(hits * np.log(theta[:, 0]) + (trials - hits) * np.log(1 - theta[:, 0]))


@given(st.integers(1, 49))
def test_a_proportion_has_its_closed_form(hits):
    objective = SmallObjective(binomial, [Parameter("p", 0.5, 1e-9, 1 - 1e-9)])
    fit, share = objective.fit(hits, 50), hits / 50
    assert fit["p"] == pytest.approx(share)
    assert fit.standard_errors[0] == pytest.approx(np.sqrt(share * (1 - share) / 50), rel=1e-5)
