import numpy as np
import pytest

from tagging.inference.diagnostics import convergence
from tagging.inference.mixing import diagnose


@pytest.mark.parametrize(("steps", "memory"), [(201, 0.0), (60, 0.97), (300, 0.6), (100, -0.5)])
def test_the_diagnostics_are_those_of_arviz(steps, memory):
    draws = np.random.default_rng(1).normal(size=(4, steps, 3))
    for step in range(1, steps):
        draws[:, step] += memory * draws[:, step - 1]
    draws[..., 1], draws[..., 2] = draws[..., 1].round(), 5
    ours, theirs = diagnose(draws, "abc").summary(), convergence(draws, "abc").summary()
    assert ours.iloc[:, 1:].to_numpy() == pytest.approx(theirs.iloc[:, 1:].to_numpy())
