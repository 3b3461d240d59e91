import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import approx_fprime, minimize
from scipy.special import comb

import tagging
from tagging.models.reporting import reward_derivatives, seeding_nll
from tagging.papers.reporting import standin


def counts(reward, released, returned, **labels):
    return pd.DataFrame({"reward": reward, "released": released, "returned": returned, **labels})


def test_striped_bass_match_the_reference(reference):
    fit = tagging.fit_reporting(reference / "striped-bass-rewards.csv")

    def values(model, parameter):
        return list(fit.estimates.query("model == @model and parameter == @parameter")["estimate"])

    assert values("ratio", "reporting") == pytest.approx([0.31342068, 0.586740, 0.989693], 1e-5)
    assert values("binomial", "reporting") == pytest.approx([0.313606, 0.588635, 0.991968], 1e-5)
    assert values("binomial", "nll") == pytest.approx([10656.1475], abs=1e-3)
    assert values("binomial", "c_hat") == pytest.approx([49.07 / 48], 1e-3)
    curve = [*values("logistic", "a"), *values("logistic", "b")]
    assert curve == pytest.approx([-0.84007, 0.061457], 1e-4)
    assert values("logistic", "nll") == pytest.approx([10656.8772], abs=1e-3)
    pooled = fit.estimate("reporting", model="ratio", index=0)
    assert np.log(pooled.upper / pooled.estimate) / 1.96 == pytest.approx(0.021844 / 0.31342, 1e-3)
    assert len(values("ratio", "reporting_by_year")) == 17
    assert set(fit.set_aside["reason"]) == {"no tag with a reward of 100 was released alongside"}


@pytest.mark.parametrize("seed", range(5))
def test_recapture_rates_are_at_their_optimum(seed):
    random = np.random.default_rng(seed)
    released = random.integers(1, 8, (1, 3)).astype(float)
    returned, reporting = random.binomial(released.astype(int), 0.6), random.uniform(0.1, 1, 3)
    chance = np.linspace(0, 1, 100_001)[:, None] * reporting / reporting.max()
    logs = stats.binom.logpmf(returned, released, chance) - np.log(comb(released, returned))

    def nll(logs):
        return reward_derivatives(logs[None], released, returned)[0][0]

    assert nll(np.log(reporting)) == pytest.approx(-logs.sum(axis=1).max(), abs=1e-6)
    (slope,) = reward_derivatives(np.log(reporting)[None], released, returned)[1]
    assert slope == pytest.approx(approx_fprime(np.log(reporting), nll, 1e-6), abs=1e-3)


def test_forty_rewards_each_have_the_limits_of_their_own_two_by_two_table():
    reporting = {reward: 0.3 + reward / 100 for reward in range(39)} | {39: 1}
    tags = standin.rewards(1, dict.fromkeys(reporting, 3000), reporting, years=1)
    every = tagging.fit_reporting(tags).estimate("reporting", index=5)
    alone = tagging.fit_reporting(tags.query("reward == 5 or reward == 39")).estimate("reporting")
    assert every[4:7] == pytest.approx(alone[4:7], 1e-3)


def test_a_reward_with_no_returns_has_an_upper_limit():
    rate = tagging.fit_reporting(counts([0, 100], [200, 200], [0, 100])).estimate("reporting")
    assert (rate.status, rate.upper) == ("on-bound", pytest.approx(1.92 / 100, 0.03))


def test_a_species_can_be_chosen_by_name():
    tags = counts([0, 50] * 2, [400, 100] * 2, [20, 20, 48, 15], species=["YFT"] * 2 + ["BET"] * 2)
    assert tagging.fit_reporting(tags, species="bigeye").estimate("reporting")[4] == pytest.approx(
        0.8
    )


def test_the_seeding_likelihood_is_beta_binomial():
    trips = standin.seeding(1, {"": 0.7}, trips=400, correlation=0.25)
    seeded, found = trips["seeded"].to_numpy(), trips["found"].to_numpy()
    logs = stats.betabinom.logpmf(found, seeded, 2.1, 0.9) - np.log(comb(seeded, found))
    assert seeding_nll(0.7, 0.25, seeded, found) == pytest.approx(-logs.sum())
    fit = minimize(
        lambda theta: seeding_nll(*theta, seeded, found), [0.5, 0.1], method="Nelder-Mead"
    )
    assert fit.x == pytest.approx([0.7, 0.25], abs=0.04)
    ours = tagging.fit_reporting(trips.drop(columns="fleet")).estimate("reporting")
    assert ours.estimate == pytest.approx(fit.x[0], abs=0.003)
    assert ours.upper - ours.lower == pytest.approx(3.92 * stats.sem(found / seeded), 0.08)


def test_a_changing_mix_of_rewards_misleads_only_the_pooled_ratio():
    tags = counts(
        [0, 99] * 2, [1000, 100, 1000, 900], [200, 40, 50, 90], year=[2001] * 2 + [2002] * 2
    )
    fit = tagging.fit_reporting(tags)
    assert fit.estimate("reporting").estimate == pytest.approx(0.5)
    assert fit.estimate("reporting", model="ratio").estimate > 0.9
    assert fit._supplies["reporting"]["reporting"] == pytest.approx(0.5)
    assert 0.1 < fit._supplies["reporting"]["reporting_sd"] < 0.3


def test_fish_give_what_their_counts_give_by_fleet():
    tags = counts([0, 50] * 2, [400, 100] * 2, [20, 20, 48, 15], fleet=list("aabb"))
    fish = pd.concat(
        pd.DataFrame({"reward": reward, "fleet": pd.Series(fleets).reindex(range(size))})
        for reward, size, fleets in [
            (0, 400, ["a"] * 20 + ["b"] * 48),
            (50, 100, ["a"] * 20 + ["b"] * 15),
        ]
    )
    fish["release_date"] = "2020-03-14"
    fish["recapture_date"] = np.where(fish["fleet"].notna(), "2020-08-21", None)
    fit = tagging.fit_reporting(fish.assign(tag=range(500)))
    pd.testing.assert_frame_equal(fit.estimates, tagging.fit_reporting(tags).estimates)
    assert fit.estimate("reporting_by_fleet", index="b").estimate == pytest.approx(0.8)


def test_the_curve_warns_of_a_reward_that_is_too_low():
    reporting = {0: 0.2, 10: 0.42, 20: 0.68, 25: 0.78}
    tags = standin.rewards(1, dict.fromkeys(reporting, 20_000), reporting, years=2)
    assert not tagging.fit_reporting(tags).checks.set_index("check")["passed"]["High enough reward"]


def test_differences_between_trips_widen_the_interval():
    trips = standin.seeding(2, {"a": 0.3, "b": 0.8}, correlation=0.4)
    fit = tagging.fit_reporting(trips)
    ours, plain = (
        fit.estimate("reporting", index="a", model=name)
        for name in ("beta-binomial", "share-found")
    )
    assert ours.upper - ours.lower > 1.5 * (plain.upper - plain.lower)
    totals = trips.groupby("fleet", as_index=False)[["seeded", "found"]].sum()
    assert not tagging.fit_reporting(totals).checks["passed"].any()


@pytest.mark.parametrize(
    ("tags", "options", "message"),
    [
        (counts([0, 100], [90, 50], [5, 9]), {"full_reward": 50}, "never offered"),
        (counts([0, 100], [90, 50], [5, 0]), {}, "no tag with a reward of 100 was returned"),
        (counts([5], [90], [5]), {}, "higher reward"),
        (counts([0, 100], [90, 50], [5, 9], year=[2001, 2002]), {}, "same year"),
    ],
)
def test_what_is_missing_is_named(tags, options, message):
    with pytest.raises(tagging.InputError, match=message):
        tagging.fit_reporting(tags, **options)


def test_the_answer_says_whether_fleets_share_releases_and_an_option_sets_it():
    tags = counts([0, 50] * 2, [400, 100] * 2, [20, 20, 48, 15], fleet=list("aabb"))
    guessed, apart = (tagging.fit_reporting(tags, shared_releases=each) for each in (None, False))
    assert "same releases" in guessed.answer[1] and "shared_releases" in guessed.answer[1]
    assert "of their own" in apart.answer[1]
    assert [fit.table("returns")["Released"][0] for fit in (guessed, apart)] == [400, 800]
    with pytest.raises(tagging.InputError, match="same number released"):
        tagging.fit_reporting(tags.assign(released=[400, 100, 300, 100]), shared_releases=True)


def test_the_notebooks_pooled_ratio_is_right_with_one_mix_of_rewards(walk_through):
    assert walk_through("reporting", "1000, 900]", "1000, 100]")["pooled"] == pytest.approx(0.5)
