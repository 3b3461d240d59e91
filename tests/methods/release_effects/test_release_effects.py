from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import tagging
from tagging.methods.release_effects.correction import relative_survival
from tagging.models.release_effects import return_odds
from tagging.papers.release_effects.standin import POOR, SKILLS, simulate


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(-3, 3), st.booleans()), min_size=1, max_size=8))
def test_the_conditional_likelihood_is_the_sum_over_every_set_of_fish(fish):
    effect, returned = np.array(fish, float).T
    sets = [list(each) for each in combinations(range(len(fish)), int(returned.sum()))]
    weights = np.array([np.exp(effect[each].sum()) for each in sets])
    expected = np.average([np.isin(range(len(fish)), each) for each in sets], 0, weights)
    found = return_odds(effect, np.ones(len(fish)), returned, csr_array(np.ones((1, len(fish)))))
    assert found.nll == pytest.approx(np.log(weights.sum()) - effect @ returned, abs=1e-8)
    assert found.expected == pytest.approx(expected, abs=1e-8)


def test_striped_bass_match_clogit_and_glm(reference):
    fit = tagging.fit_release_effects(
        reference / "striped-bass-condition" / "releases.csv",
        effects="~ condition + reward + length_class",
        event=["date", "gear"],
    )
    poor = fit.estimate("log_odds_ratio", index="condition:poor")
    pooled = fit.estimate("log_odds_ratio", index="condition:poor", model="pooled")
    assert poor.estimate == pytest.approx(-0.376545, abs=5e-5)
    assert pooled.estimate == pytest.approx(-0.427524, abs=5e-5)
    assert (pooled.upper - pooled.estimate) / 1.96 == pytest.approx(0.067226, abs=1e-4)
    assert fit.estimate("log_odds_ratio", index="reward:20").estimate == pytest.approx(
        0.99228, 1e-4
    )
    assert fit.estimate("nll", model="within-event").estimate == pytest.approx(12660.4230, abs=1e-3)
    # R's figures are from odds with a term for each event, and ours from ratios of rates.
    assert fit.estimate("correction").estimate == pytest.approx(0.979590, abs=3e-4)
    events = fit.table("events")
    years = events.groupby(events["date"].astype(str).str[:4])[["corrected releases", "released"]]
    by_year = years.sum().eval("`corrected releases` / released")
    assert list(by_year) == pytest.approx([0.9774, 0.9890, 0.9710, 0.9852, 0.9765], abs=0.004)


def test_pairs_give_the_ratio_of_discordant_pairs():
    back = np.repeat([[1, 0], [0, 1], [0, 0]], [60, 30, 200], axis=0)
    rows = pd.DataFrame({"pair": np.arange(580) // 2, "hook": ["J", "circle"] * 290})
    rows = rows.assign(released=1, returned=back.ravel())
    fit = tagging.fit_release_effects(rows, effects="~ hook", event="pair")
    ratio = fit.estimate("log_odds_ratio")
    assert (ratio.index, ratio.estimate) == ("hook:circle", pytest.approx(np.log(0.5), abs=1e-3))
    assert "no correction" in fit.answer[-1]


@pytest.mark.parametrize("crew", [3, 1])
def test_each_fishs_survival_is_found_though_pooling_misleads(crew):
    fish, _ = simulate(1, 120_000, days=360, crew=crew)
    true = fish["tagger"].map(dict(zip("ABCDEF", SKILLS, strict=True)))
    true *= np.where(fish["condition"] == "poor", POOR, 1)
    found = relative_survival(fish)
    assert abs(np.log(found.of_fish.mean() / true.mean())) < 2.5 * found.log_sd < 0.2
    assert np.corrcoef(found.of_fish, true)[0, 1] > 0.9
    rates = fish.groupby("condition")["recovered"].mean()
    assert rates["poor"] / rates["good"] > POOR + 0.1


def test_taggers_who_are_alike_need_no_correction():
    fish, _ = simulate(2, 12_000, skills=np.ones(20), crew=20)
    good = fish.query("condition == 'good'")
    rates = good.groupby("tagger")["recovered"].mean()
    assert rates.mean() / rates.max() < 0.92
    found = relative_survival(good)
    assert found.of_fish == pytest.approx(1, abs=0.02)
    assert relative_survival(good.drop(columns="tagger")).of_fish == pytest.approx(1)


def test_the_result_sets_tagging_survival_and_its_sd():
    fit = tagging.fit_release_effects(simulate(3)[0].assign(species="YFT"))
    row, offer = fit.estimate("correction"), fit._supplies["tagging_survival"]
    assert fit.estimate("p_value", method="posterior", index="tagger").estimate < 0.05
    assert offer["tagging_survival"] == {"YFT": row.estimate}
    assert offer["tagging_survival_sd"]["YFT"] == pytest.approx(
        np.log(row.upper / row.lower) / 3.92, 0.2
    )
    assert all(fit.plot(name).axes for name in fit.plots)


def test_what_the_events_hide_is_not_identifiable():
    fish, _ = simulate(4, 2000)
    fish["moon"] = np.where(fish["release_date"].dt.day > 15, "full", "new")
    fish["weight"] = np.where(fish.index < 7, np.nan, fish.index % 9)
    fit = tagging.fit_release_effects(fish, effects="~ moon + weight")
    assert list(fit.preferred["status"]) == ["not-identifiable", "ok"]
    assert list(fit.set_aside["reason"]) == ["no weight"] * 7


def test_taggers_who_never_meet_leave_the_correction_to_its_prior():
    fish, _ = simulate(5, 3000)
    fish["tagger"] = "T" + fish["release_date"].dt.month.astype(str)
    assert tagging.fit_release_effects(fish).estimate("correction").status != "ok"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effects": "~ conditon"}, "Did you mean 'condition'"),
        ({"event": ["cruise"]}, "cruise"),
        ({"effects": "~ open('x')"}, "cannot have"),
        ({"effects": "~ 1"}, "nothing to compare"),
    ],
)
def test_a_wrong_setting_is_named(options, message):
    with pytest.raises(tagging.InputError, match=message):
        tagging.fit_release_effects(simulate(1, 300)[0], **options)


def test_the_notebooks_taggers_can_be_made_to_differ(walk_through):
    edit = "np.ones(len(taggers))", "np.linspace(0.4, 1, len(taggers))"
    _, luckiest, shrunk = walk_through("release-effects")["corrections"].values()
    assert luckiest < 0.93 < shrunk
    true, _, shrunk = walk_through("release-effects", *edit)["corrections"].values()
    assert shrunk == pytest.approx(true, abs=0.1)
