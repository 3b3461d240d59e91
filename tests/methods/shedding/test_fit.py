import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagging.methods.shedding import data, fit, tags
from tagging.methods.shedding.data import from_table
from tagging.models.shedding import Kept, Recaptures
from tagging.papers.shedding.standin import double_tagged

BOTH, LEFT, RIGHT, ONE = Kept


def simulate(*design):
    return from_table(double_tagged(*design).assign(species="trout"), "")[0]


def best(years, kept, fish, replicates=50):
    recaptures = Recaptures.tally(years, kept, fish)
    return fit.MaximumLikelihood(recaptures, replicates, np.random.default_rng(1))


def retained(share):
    return 2 * share / (1 + share)


def test_two_times_have_a_closed_form_also_with_losses_on_the_day_of_release():
    found = best([0, 0, 2, 2], [BOTH, ONE, BOTH, ONE], [90, 10, 60, 40])
    rate = np.log(retained(0.9) / retained(0.6)) / 2
    assert found.estimates == pytest.approx({"alpha": retained(0.9), "lambda": rate})
    assert found.trustworthy
    assert not found.note


def test_bootstrap_and_profile_agree_in_a_large_sample():
    fish = simulate(20_000, 0.8, 2.5, 0.4, np.random.default_rng(3))
    found = best(fish.years, fish.kept, 1, replicates=1500)
    for name, truth in {"alpha": 0.8, "lambda": 2.5}.items():
        width = np.ptp(found.profile[name])
        assert found.estimates[name] == pytest.approx(truth, abs=width)
        assert found.bootstrap[name] == pytest.approx(found.profile[name], abs=0.06 * width)


def test_no_fish_lost_a_tag():
    found = best([0.5], [BOTH], [72])
    assert found.estimates == {"alpha": 1, "lambda": 0}
    limit = retained(np.exp(-3.841459 / 2 / 72))
    assert found.bootstrap["alpha"] == pytest.approx((limit, 1), rel=1e-4)
    assert found.bootstrap["lambda"] == pytest.approx((0, -np.log(limit) / 0.5), rel=3e-4)
    assert "No fish lost a tag." in found.note
    assert found.at_bound == ["alpha", "lambda"]


def test_every_fish_lost_a_tag():
    found = best([0.5, 1], [ONE, LEFT], [10, 10])
    assert found.estimates["alpha"] == found.nll == 0
    assert np.isnan(found.estimates["lambda"])
    assert found.bootstrap == {"alpha": (0, 1), "lambda": (0, np.inf)}
    assert not found.trustworthy


def test_every_recapture_on_the_day_of_release():
    found = best([0, 0], [BOTH, ONE], [70, 30])
    assert found.estimates["alpha"] == pytest.approx(retained(0.7))
    assert np.isnan(found.estimates["lambda"])


def test_one_time_cannot_separate_the_parameters():
    found = best([1, 1], [BOTH, ONE], [70, 30])
    assert np.isnan(list(found.estimates.values())).all()
    assert "not identifiable" in found.note


def test_loss_that_falls_with_time_puts_the_rate_on_its_bound():
    found = best([0.1, 0.1, 2, 2], [BOTH, ONE, BOTH, ONE], [80, 20, 90, 10])
    assert found.estimates == pytest.approx({"alpha": retained(0.85), "lambda": 0})
    assert (found.at_bound, found.flag) == (["lambda"], "On a bound")


@settings(max_examples=8)
@given(st.integers(0, 999), st.floats(0.6, 0.99), st.floats(0, 4))
def test_no_point_of_a_grid_beats_the_fit(seed, initial, rate):
    rng = np.random.default_rng(seed)
    recaptures = data.tally(simulate(150, initial, rate, 0.5, rng))
    found = fit.MaximumLikelihood(recaptures, 20, rng)
    grid = recaptures.log_likelihood(np.linspace(0.3, 1, 71)[:, None], np.linspace(0, 8, 161))
    assert -found.nll >= grid.max() - 1e-8
    for place, limits in enumerate(found.profile.values()):
        for limit in set(limits) - {0, 1, np.inf}:
            other = np.linspace(0, [12, 1][place], 3001)
            along = recaptures.log_likelihood(*[(limit, other), (other, limit)][place])
            assert -along.max() - found.nll == pytest.approx(1.9207, abs=0.01)


def test_a_side_effect_is_found_even_with_half_the_sides_unrecorded():
    rng, fish = np.random.default_rng(4), 40_000
    years = rng.exponential(1, fish)
    left = (rng.random(fish) < 0.95) & (rng.exponential(1 / 0.1, fish) > years)
    right = (rng.random(fish) < 0.95) & (rng.exponential(1 / 0.4, fish) > years)
    kept = np.select([left & right, rng.random(fish) < 0.5, left], [BOTH, ONE, LEFT], RIGHT)
    models = tags.position_models(Recaptures.tally(years[left | right], kept[left | right]))
    assert models.criteria.bic_weight.idxmax() == "A2"
    assert models.criteria.n_parameters.tolist() == [2, 3, 3, 4]
    rates = models.fits["A2"]["lambda_left"], models.fits["A2"]["lambda_right"]
    assert rates == pytest.approx((0.1, 0.4), abs=0.015)
    assert models.criteria.nll["A4"] <= models.criteria.nll["A2"]
    assert models.likelihood_ratio("A2", "lambda_left", 0.4) > 100


def test_position_models_need_a_recorded_side():
    assert tags.position_models(Recaptures.tally([1, 2], [BOTH, ONE], [9, 3])) is None


def test_types_that_never_share_a_fish_have_the_intervals_of_their_own_fits():
    rows = {"years": [0, 0, 2, 2], "kept": [BOTH, ONE] * 2}
    darts = pd.DataFrame({**rows, "count": [90, 10, 60, 40], "tag_type": "dart"})
    bars = pd.DataFrame({**rows, "count": [80, 20, 78, 22], "tag_type": "T-bar"})
    widening = pd.Series({"alpha": 1.0, "lambda": 2.0})
    found = tags.compare(pd.concat([darts, bars], ignore_index=True), widening)
    for label, fish in {"dart": darts, "T-bar": bars}.items():
        alone = fit.MaximumLikelihood(data.tally(fish), c_hat=widening).values[fit.PROFILE]
        for name in fit.PARAMETERS:
            assert found.values[name, label] == pytest.approx(alone[name], abs=1e-4)
    assert found.values["lambda", "T-bar"][1] == 0
