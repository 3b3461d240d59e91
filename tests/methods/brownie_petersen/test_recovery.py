"""Fits to fish that were simulated one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tagging.inference.diagnostics import import_arviz
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.posterior import fit
from tagging.methods.brownie_petersen.predictive import predict
from tagging.methods.brownie_petersen.preferred import raised
from tagging.papers.brownie_petersen import printed, standin

DESIGN = replace(standin.SMALL, share_released=2, unmodelled=0, release_ages=(1, 3))
SETTINGS = Options(
    initial_retention=0.993, shedding_rate=0.017, mortality_ages=(1, 2, 3), senescence_age=0
)


@pytest.fixture(scope="module")
def drawn():
    return standin.simulate(1, ["BET"], DESIGN)


@pytest.fixture(scope="module")
def posterior(drawn):
    return fit(lay_out(drawn.tables, SETTINGS), steps=600, warmup=100, seed=1, rounds=3)


def refit(posterior, tables, settings=SETTINGS):
    return fit(lay_out(tables, settings), steps=60, warmup=40, seed=1, near=posterior.chains.mode)


def errors(posterior, parameter, truth):
    table = posterior.parameters.assign(sd=posterior.draws.std(axis=(0, 1)))
    rows = table.query("parameter == @parameter")
    return ((rows["estimate"] - np.asarray(truth)) / rows["sd"]).to_numpy(), rows


def test_the_fit_recovers_natural_mortality(posterior):
    scores, rows = errors(posterior, "M", [0.65, 0.45, 0.4])
    assert posterior.convergence.converged
    assert np.abs(scores).max() < 3
    assert rows["sd"].max() < 0.08
    assert (summaries.mortality(posterior)["decided_by"] == summaries.DATA).all()


def test_the_fit_recovers_fishing_mortality_and_reporting(posterior, drawn):
    truth = drawn.truth["fishing_mortality"].pivot_table(
        "fishing_mortality", "fleet", ["year", "quarter"]
    )
    scores, rows = errors(posterior, "F", truth.loc[posterior.layout.fleets].to_numpy().ravel())
    assert np.abs(scores).max() < 3.5
    assert np.median(rows["sd"] / rows["estimate"]) < 0.1
    scores, _ = errors(
        posterior, "reporting_rate", printed.reporting()["rate"][list(DESIGN.fleets)]
    )
    assert np.abs(scores).max() < 3


def test_catches_correct_a_vague_and_wrong_reporting_rate(posterior, drawn):
    vague = drawn.tables["reporting"].assign(rate=[0.94, 0.6], sd=[0.005, 0.3])
    rate = refit(posterior, drawn.tables | {"reporting": vague}).rates.reporting_rate[:, 1]
    assert rate.mean() == pytest.approx(0.2384, abs=0.04)


def test_overdispersion_is_found_only_where_it_is(posterior, drawn):
    plain = predict(posterior, 1)
    assert plain.overdispersion == pytest.approx(1, abs=0.25)
    assert plain.covered > 0.8
    assert plain.catch_cv == pytest.approx(0.3, abs=0.04)
    # Fish that live and die in schools of four vary four times as much.
    releases, recoveries = drawn.tables["releases"], drawn.tables["recoveries"]
    schooled = drawn.tables | {
        "releases": releases.assign(released=4 * releases["released"]),
        "recoveries": recoveries.assign(recoveries=4 * recoveries["recoveries"]),
    }
    assert predict(refit(posterior, schooled), 1).overdispersion == pytest.approx(4, abs=1)


def test_a_bound_that_excludes_the_truth_is_flagged(posterior, drawn):
    bounded = refit(posterior, drawn.tables, replace(SETTINGS, mortality_min=(0.05, 0.05, 0.8)))
    assert summaries.mortality(bounded)["decided_by"].tolist() == [
        summaries.DATA,
        summaries.DATA,
        summaries.BOUND,
    ]


def test_raising_early_recoveries_restores_the_fishing_that_long_mixing_hides(posterior, drawn):
    layout = lay_out(drawn.tables, replace(SETTINGS, mixing_quarters=3))
    truth = drawn.truth["fishing_mortality"].query("year == 2006")["fishing_mortality"].mean()
    plain, restored = (
        4
        * fit(chosen, steps=60, warmup=40, seed=1, near=posterior.chains.mode)
        .rates.fishing_mortality[:, :, 3:7]
        .mean()
        for chosen in (layout, raised(layout, posterior.mean))
    )
    assert plain < min(restored, truth)
    assert restored / truth == pytest.approx(1, abs=0.1)


def test_the_exponential_prior_on_fishing_raises_natural_mortality(posterior, drawn):
    other = refit(posterior, drawn.tables, replace(SETTINGS, fishing_prior="log-normal"))
    assert (posterior.natural_mortality.mean(axis=0) > other.natural_mortality.mean(axis=0)).all()


def test_the_simulated_decline_is_found(posterior):
    assert summaries.decline(posterior)["trend"] > 0.95


def test_a_fleet_is_called_misfitted_only_beyond_chance(posterior):
    fitted = predict(posterior, 1)
    assert fitted.misfitted.empty
    returns = pd.DataFrame({"fleet": list("aab"), "observed": [1, 2, 1], "expected": [60, 40, 4]})
    assert fitted._replace(returns=returns).misfitted.to_dict("index") == {
        "a": {"observed": 3, "expected": 100}
    }


def test_a_fit_goes_on_only_until_it_converges(posterior):
    short = fit(posterior.layout, steps=10, warmup=20, seed=1, rounds=3)
    assert (short.draws.shape[1], short.converged) == (20, False)
    assert (posterior.draws.shape[1], posterior.converged) == (600, True)


def test_the_chains_open_in_arviz(posterior, tmp_path):
    posterior.save(tmp_path / "chains.nc")
    opened = import_arviz().from_netcdf(tmp_path / "chains.nc").posterior
    assert np.array_equal(opened["M"].sel(M_index="2"), posterior.draws[:, :, 1])
