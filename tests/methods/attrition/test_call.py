import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.methods.attrition.simulate import TagType, Truth, confounded

TRUTH = Truth({"dart": TagType(1500, 0, 0.1), "anchor": TagType(900, 0, 0.1)}, 0.5, 3.0)
FISH = confounded(TRUTH, np.random.default_rng(1)).drop(columns="count")
COUNTS = pd.DataFrame(
    {
        "tag_type": ["dart"] * 4 + ["anchor"] * 4,
        "released": 1000,
        "month": [1, 2, 3, 4] * 2,
        "recovered": [80, 60, 40, 20, 60, 45, 30, 15],
    }
)


def fit(data, **options):
    return tagging.fit_attrition(data, quick=True, prior_draws=2000, horizon_months=4, **options)


def test_a_harmless_tag_is_cleared_in_each_species_and_m_is_not_identifiable():
    other = confounded(TRUTH, np.random.default_rng(2)).drop(columns="count")[100:]
    fish = pd.concat([FISH.assign(species="trout"), other.assign(species="char")])
    result = fit(fish.sample(frac=1, random_state=1))
    for species in ("trout", "char"):
        like = result.estimate("return_shortfall", group=species)
        crude = result.estimate("return_shortfall", group=species, model="matched on nothing")
        assert like.lower < 0 < like.upper and crude.lower > 0 and like.status == "ok"
    assert "no clear difference; unmatched" in result.answer[0]
    assert set(result.estimates.query("parameter == 'M'").status) == {"not-identifiable"}
    assert result.set_aside.empty


def test_counts_are_compared_within_place():
    rich = COUNTS.assign(location="north", released=np.repeat([1000, 100], 4))
    rich["recovered"] = [200, 150, 100, 50, 20, 15, 10, 5]
    poor = COUNTS.assign(location="south", released=np.repeat([500, 1000], 4))
    poor["recovered"] = [20, 15, 10, 5, 40, 30, 20, 10]
    result = fit(pd.concat([rich, poor]))
    assert result.preferred.estimate[:3].tolist() == pytest.approx([0, 0, 0], abs=1e-6)
    assert result.estimate("return_shortfall", model="matched on nothing").estimate > 0.6


def test_types_that_were_never_released_alike_are_not_compared():
    result = fit(COUNTS.assign(period=np.repeat(["early", "late"], 4)))
    assert set(result.preferred.status) == {"not-identifiable"}
    assert "cannot compare" in result.answer[0] and "%" not in result.answer[0]


def test_one_tag_type_has_only_its_attrition():
    result = fit(COUNTS[:4])
    assert "only one tag type" in result.answer[0] and result.plots[0] == "returns"


def test_an_earlier_end_gives_the_study_as_it_stood():
    end = pd.Timestamp("2020-05-01")
    seen = FISH.release_date + pd.to_timedelta(FISH.days_at_liberty, "D") <= end
    then = FISH.assign(recovered=seen, days_at_liberty=FISH.days_at_liberty.where(seen))
    cut, stood = (fit(fish, study_end=end) for fish in (FISH, then[then.release_date <= end]))
    pd.testing.assert_frame_equal(cut.estimates, stood.estimates)
    assert len(cut.set_aside) == (FISH.release_date > end).sum()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FISH.drop(columns="tag_type"), {}, "tag_type"),
        (FISH.drop(columns="days_at_liberty"), {}, "days_at_liberty"),
        (COUNTS, {"study_end": "2020"}, "release_date"),
        (FISH, {"study_end": "2010"}, "no fish was released"),
    ],
)
def test_what_is_missing_is_named(data, options, message):
    with pytest.raises(tagging.InputError, match=message):
        fit(data, **options)
