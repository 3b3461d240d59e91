"""The comparison within place, on fish with constant rates that are drawn one by one."""

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.methods.multispecies.series import recovered_only

FLAT = {"flat": {"seasonal": False}}


def study(*strata, seed=1):
    """Each stratum is a period, place, tag type, number released, F and all other loss."""
    rng, parts = np.random.default_rng(seed), []
    for period, location, tag_type, released, fishing, other in strata:
        caught, lost = rng.exponential(365.25, (2, released)) / [[fishing], [other]]
        seen = (caught < lost) & (rng.random(released) < 0.7)
        labels = {"species": "trout", "period": period, "location": location, "tag_type": tag_type}
        days = np.where(seen, np.floor(caught), np.nan)
        parts.append(pd.DataFrame({**labels, "recovered": seen, "days_at_liberty": days}))
    fish = pd.concat(parts, ignore_index=True)
    return fish.assign(tag_id=[f"A{number}" for number in fish.index])


def as_counts(fish):
    labels = ["species", "period", "location"]
    month = (fish.days_at_liberty // (365.25 / 12) + 1).rename("month")
    counts = fish.groupby([*labels, month]).size().reset_index(name="recovered")
    return counts.join(fish.groupby(labels).size().rename("released"), on=labels)


def fit(data, **options):
    return tagging.fit_multispecies(data, models=[], extra_models=FLAT, quick=True, **options)


BEFORE, AFTER = (1, "bay", "old", 5000, 1, 1), (2, "bay", "old", 5000, 3, 1)
QUIET, NEW_TAG = (2, "cape", "old", 12_000, 0.5, 0.5), (2, "bay", "new", 5000, 3, 3)


@pytest.mark.parametrize("shape", [lambda fish: fish.sample(frac=1, random_state=1), as_counts])
def test_a_quiet_place_that_joins_later_does_not_hide_a_doubling(shape):
    result = fit(shape(study(BEFORE, AFTER, QUIET)))
    ratio = result.estimate("total_mortality_ratio", group="trout", index=2)
    assert 1.5 < ratio.lower < 2 < ratio.upper < 2.7 and ratio.status == "ok"
    assert result.estimate("total_mortality_ratio", model="average").upper < 2
    assert result.estimate("total_mortality", index="2, bay").estimate == pytest.approx(4, rel=0.12)


@pytest.mark.parametrize(("later", "words"), [(QUIET, "no place"), (NEW_TAG, "tag type changed")])
def test_periods_with_no_place_or_tag_in_common_get_no_number(later, words):
    result = fit(study(BEFORE, later))
    ratio = result.estimate("total_mortality_ratio")
    assert ratio.status == "not-identifiable" and np.isnan(ratio.estimate)
    assert "cannot say" in result.answer[0] and words in result.answer[0]


def test_a_new_tags_loss_is_measured_side_by_side_and_taken_off():
    result = fit(study(BEFORE, NEW_TAG, QUIET, (2, "cape", "new", 12_000, 0.5, 2.5)))
    ratio = result.estimate("total_mortality_ratio")
    assert 1.5 < ratio.lower < 2 < ratio.upper < 2.7


def test_a_series_of_recovered_fish_is_set_aside_and_changes_nothing():
    fish = study(BEFORE, AFTER)
    lost = study((1, "bay", "old", 600, 12, 1)).query("recovered")
    both = pd.concat([fish, lost.assign(tag_id="K" + lost.tag_id)])
    result = fit(both)
    assert len(result.set_aside) == len(lost)
    assert "(KA)" in result.checks.set_index("check").detail["Tag series"]
    pd.testing.assert_frame_equal(result.preferred, fit(fish).preferred)


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.8])
def test_small_series_that_all_came_back_by_chance_are_kept(rate):
    rng = np.random.default_rng(1)
    tags = ["".join(rng.choice([*"ABCDEFGHIJKLMN"], 2)) + "1" for _ in range(1000)]
    fish = pd.DataFrame({"tag_id": tags, "recovered": rng.random(1000) < rate, "count": 1})
    assert not recovered_only(
        fish.assign(species="a", period="1", location="b", tag_type="c")
    ).any()


def test_a_burst_of_early_returns_is_not_called_a_rise_without_a_warning():
    fish = study(BEFORE, (2, "bay", "old", 3000, 1, 1), (2, "bay", "old", 2000, 200, 1))
    result = fit(fish, overdispersion=1)
    assert "may have risen" in result.answer[0] and "rests on the first month" in result.answer[1]
    assert result.estimate("total_mortality_ratio").status == "poor-fit"
    mixed = fit(fish, mixing_months=1).estimate("total_mortality_ratio")
    assert mixed.lower < 1 < mixed.upper
    assert fit(fish, mixing_days=20).estimate("total_mortality_ratio") == mixed


def test_many_thin_sites_are_pooled_with_a_warning():
    fish = study((1, "bay", "old", 400, 2, 1)).drop(columns="period")
    result = fit(fish.assign(location=[f"Station {i % 45}" for i in range(400)]))
    assert "45 places" in result.checks.set_index("check").detail["Places"]
    assert result.set_aside.empty and result.table("strata").Released.tolist() == [400]


def test_fish_with_no_time_at_liberty_are_refused_by_name():
    fish = study(BEFORE)[:50].drop(columns=["days_at_liberty", "recovered"])
    with pytest.raises(tagging.InputError, match=r"release_date|days_at_liberty"):
        fit(fish.assign(recapture_date=["2020-03-14", None] * 25))


def test_a_decline_that_slows_later_widens_the_interval_by_its_other_horizons():
    fish = study((1, "bay", "old", 30_000, 2, 1), (1, "bay", "old", 20_000, 0.2, 0.1))
    fish["release_date"] = pd.Timestamp("2020-01-01")
    undated = fish.drop(columns="release_date")
    one, pooled = (
        fit(each, months=8, overdispersion=1).estimate("total_mortality")
        for each in (undated, fish)
    )
    assert pooled.estimate < one.estimate
    assert pooled.upper - pooled.lower > 1.5 * (one.upper - one.lower)


def test_species_are_chosen_by_name():
    fish = pd.concat([study(BEFORE, AFTER).assign(species=code) for code in ("YFT", "SKJ")])
    result = fit(fish.drop(columns="tag_id"), species="yellowfin")
    assert set(result.preferred.group) == {"YFT"} and len(result.set_aside) == 10_000
    assert "rose for yellowfin" in result.answer[0]


def test_a_larger_c_hat_in_the_notebook_favours_smaller_models(walk_through):
    edited = walk_through("multispecies", "n = returns.size", "n = returns.size; c_hat = 500")
    weight = edited["fits"].weight
    assert weight["E"] > edited["fit"].estimate("weight", model="E").estimate + 0.05
    assert weight.idxmin() == "A"
