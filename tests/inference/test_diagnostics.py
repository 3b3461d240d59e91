import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import get_cachedir
from scipy.signal import lfilter

from tagging.inference.diagnostics import convergence, import_arviz


def autoregressive(correlation, steps, seed=0):
    noise = np.random.default_rng(seed).normal(size=(4, steps + 500, 2))
    return lfilter([1], [1, -correlation], noise, axis=1)[:, 500:]


def test_sample_size_matches_the_closed_form_for_an_autoregression():
    result = convergence(autoregressive(0.6, 5000), ["a", "b"])
    assert result.ess_bulk == pytest.approx(20_000 * 0.4 / 1.6, rel=0.15)
    assert result.converged
    assert (result.advice, result.more_steps) == ("", 0)


def test_a_chain_apart_from_the_rest_is_named():
    draws = autoregressive(0.0, 1000)
    draws[0, :, 1] += 1
    result = convergence(draws, ["a", "b"])
    assert not result.converged
    assert result.rhat[0] < 1.01 < result.rhat[1]
    assert "above 1.01 for b" in result.advice


def test_following_the_advice_gives_enough_draws():
    short = convergence(autoregressive(0.9, 500), ["a", "b"])
    assert "of 400" in short.advice
    assert convergence(autoregressive(0.9, 500 + short.more_steps), ["a", "b"]).min_ess >= 400


def test_a_parameter_that_never_moved_has_not_converged():
    draws = autoregressive(0.0, 1000)
    draws[:, :, 0] = 2.0
    result = convergence(draws, ["a", "b"])
    assert result.min_ess == 0
    assert "for a" in result.advice


@pytest.mark.parametrize(("correlation", "steps"), [(0.9, 501), (-0.5, 200), (0.3, 9), (0.99, 40)])
def test_the_diagnostics_are_those_of_arviz(correlation, steps):
    # Rejected proposals repeat a draw, so there are ties.
    draws = autoregressive(correlation, steps)[:, np.arange(steps) * 4 // 5]
    ours, arviz = convergence(draws, ["a", "b"]), import_arviz()
    for column, chains in enumerate(np.moveaxis(draws, 2, 0)):
        assert ours.rhat[column] == pytest.approx(arviz.rhat(chains))
        assert ours.ess_bulk[column] == pytest.approx(arviz.ess(chains, method="bulk"))
        assert ours.ess_tail[column] == pytest.approx(arviz.ess(chains, method="tail"))


def test_arviz_loads_only_on_request_and_needs_no_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    program = (
        "import sys, numpy; from tagging.inference.diagnostics import convergence, import_arviz;"
        "convergence(numpy.arange(16).reshape(2, 8, 1), ['a']); assert 'arviz' not in sys.modules;"
        "import_arviz().rhat"
    )
    folders = {"XDG_CACHE_HOME": str(tmp_path / "file" / "cache"), "MPLCONFIGDIR": get_cachedir()}
    subprocess.run([sys.executable, "-c", program], env=os.environ | folders, check=True)
