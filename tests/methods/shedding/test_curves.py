import numpy as np
import pandas as pd
import pytest

from tagging.io import inputs
from tagging.methods.shedding import data
from tagging.methods.shedding.curves import fit_curves
from tagging.methods.simulate import Ocean, simulate
from tagging.papers.shedding.data import Aottp


def caught(mean_years, **shedding):
    releases = pd.DataFrame({"release_time": [2000.0], "tags_released": 2, "released": 40_000})
    ocean = Ocean(0, 1 / mean_years, initial_retention=0.9, **shedding)
    return data.from_table(simulate(releases, ocean, 1).fish, "")[0]


def test_bigeye_gives_the_polished_values(sources):
    weibull, gamma = fit_curves(Aottp().fish.query("species == 'BET'"))
    assert (weibull.nll, gamma.nll) == pytest.approx((118.36821, 118.37407), abs=1e-5)
    assert (weibull.values["alpha"], gamma.values["alpha"]) == pytest.approx(
        (0.999184, 0.992213), abs=1e-6
    )
    assert list(weibull.values.values())[1:] == pytest.approx([6.483e-5, 0.32681], rel=2e-4)
    assert list(gamma.values.values())[1:] == pytest.approx([0.26278, 0.010312], rel=1e-4)


def test_the_lobsters_have_no_finite_optimum(reference):
    table = inputs.read(reference / "lobster-double-tags.csv").tables["fish"]
    for curve, limit in zip(
        fit_curves(data.from_table(table, "")[0]), (69.93068, 71.18291), strict=True
    ):
        assert curve.nll == pytest.approx(limit, abs=1e-5)
        assert "grows without limit" in curve.fault
        assert np.isnan(list(curve.values.values())).all()


@pytest.mark.parametrize("shape", [0.6, 2.0])
def test_weibull_lifetimes_are_recovered(shape):
    weibull, _ = fit_curves(caught(1.5, shedding_rate=0.3, shedding_shape=shape))
    assert list(weibull.values.values()) == pytest.approx([0.9, 0.3, shape], rel=0.08)


def test_tags_with_rates_of_their_own_give_the_gamma_curve():
    rng = np.random.default_rng(1)
    rates = rng.gamma(0.5, 0.8 / 0.5, (2, 40_000))
    fish = caught(2, shedding_rate=lambda fish: rates[int(fish.side[0] == "left")])
    weibull, gamma = fit_curves(fish)
    kept = 0.9 * (0.5 / (0.5 + 0.8 * fish.years)) ** 0.5
    at_truth = -np.log(np.where(fish.kept == 0, kept, 2 - 2 * kept) / (2 - kept)).sum()
    assert 0 < 2 * (at_truth - gamma.nll) < 16.3  # The 99.9% point of χ² on 3 df.
    assert gamma.nll < weibull.nll
    assert gamma.retention(np.array(2.0)) == pytest.approx(
        0.9 * np.exp(-2 * rates).mean(), abs=0.01
    )
