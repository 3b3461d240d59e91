import numpy as np
import pandas as pd
import pytest

from tagging.methods import follow_up
from tagging.methods.attrition.matching import (
    UNMATCHED,
    Matched,
)
from tagging.methods.simulate import Ocean, simulate
from tagging.papers.betyp_attrition.calibration import confounded


def in_places(released, returned):
    """Two tag types compared; the counts have a row a place and a column a type."""
    cells = pd.MultiIndex.from_product([[True, False], range(len(released)), [*"ab"]])
    fish = cells.to_frame(index=False, name=["recovered", "location", "tag_type"])
    count = np.ravel([returned, np.subtract(released, returned)])
    return Matched(fish.assign(count=count, days_at_liberty=np.nan), "a", "b")


def greenland_robins(released, returned):
    """The textbook's Mantel-Haenszel shortfall, and the width of its interval."""
    size = released.sum(axis=1)
    reference, other = (1 / size) @ (returned * released[:, ::-1])
    spread = released.prod(axis=1) * returned.sum(axis=1) / size - returned.prod(axis=1)
    margin = 1.959964 * np.sqrt(np.sum(spread / size) / (other * reference))
    return 1 - other / reference, other / reference * 2 * np.sinh(margin)


def test_one_stratum_gives_the_textbook_interval_of_a_risk_ratio():
    found = in_places([[200, 100]], [[100, 30]]).shortfalls[UNMATCHED]
    error = np.sqrt(1 / 30 - 1 / 100 + 1 / 100 - 1 / 200)
    assert found.estimate == pytest.approx(
        1 - 0.6 * np.exp(np.array([0, 1, -1]) * 1.959964 * error)
    )


def test_types_with_no_stratum_in_common_cannot_be_compared():
    assert not in_places([[9, 0], [0, 9]], [[3, 0], [0, 3]]).alike


def test_a_type_with_no_returns_has_no_interval():
    assert np.isnan(in_places([[90, 90]], [[30, 0]]).estimates["return_shortfall"]).all()


def test_matching_removes_a_shortfall_that_size_alone_made():
    rng, size = np.random.default_rng(1), 40_000
    large = rng.random(size) < 0.5
    recovered = rng.random(size) < np.where(large, 0.6, 0.2)
    fish = pd.DataFrame(
        {
            "tag_type": np.where(rng.random(size) < np.where(large, 0.2, 0.6), "new", "old"),
            "release_length": np.where(large, 70, 40) + rng.normal(0, 3, size),
            "recovered": recovered,
            "days_at_liberty": np.where(recovered, rng.exponential(90, size), np.nan),
            "count": 1,
        }
    )
    found = Matched(fish, "old", "new").shortfalls
    assert found[UNMATCHED].estimate.lower > 0.3
    assert found["length"].estimate.estimate == pytest.approx(0, abs=0.04)


def test_both_losses_are_recovered_though_tag_type_is_confounded_with_day_and_size():
    fish = confounded(np.random.default_rng(1), 100_000, initial_loss=0.2, continuous_loss=0.8)
    fish["days_followed"] = follow_up.days_followed(fish)
    matched = Matched(fish, "conventional", "Betyp")
    assert matched.on == ["release day", "length"]
    for name, truth, width in (("initial", 0.2, 0.25), ("continuous", 0.8, 1.2)):
        _, lower, upper = matched.estimates[f"extra_{name}_loss"]
        assert lower < truth < upper < lower + width
    crude = matched.shortfalls[UNMATCHED].estimate
    assert crude.lower > matched.estimates["return_shortfall"].upper


@pytest.mark.parametrize("seed", range(5))
def test_strata_with_one_ratio_give_the_interval_of_greenland_and_robins(seed):
    rng = np.random.default_rng(seed)
    released = rng.integers(20, 200, (4, 2))
    returned = released * rng.uniform(0.1, 0.7, (4, 1)) * [1, 0.8]
    found = in_places(released, returned).estimates["return_shortfall"]
    shortfall, width = greenland_robins(released, returned)
    assert found.estimate == pytest.approx(shortfall)
    # Four strata cannot show that there is no scatter between them, so ours is a little wider.
    assert 1 <= (found.upper - found.lower) / width < 1.2


def test_a_tag_released_late_in_the_month_is_not_blamed_for_the_end_of_the_study():
    releases = {
        "tag_type": [*"ab"],
        "release_date": ["2020-01-01", "2020-01-26"],
        "released": 20_000,
    }
    fish = simulate(pd.DataFrame(releases), Ocean(0.5, 3.0), 1, end="2020-02-29").fish
    fish["days_followed"] = follow_up.days_followed(fish)
    matched = Matched(fish, "a", "b")
    assert matched.on == ["release month"]
    assert matched.estimates["return_shortfall"].estimate == pytest.approx(0, abs=0.05)


def test_fish_with_no_release_date_count_as_one_school():
    fish = confounded(np.random.default_rng(2)).assign(count=1)
    undated = np.arange(len(fish)) % 3 == 0
    unknown, one_day = (
        Matched(
            fish.assign(release_date=fish.release_date.mask(undated, day)), "conventional", "Betyp"
        ).estimates["return_shortfall"]
        for day in (pd.NaT, pd.Timestamp("2019-06-01"))
    )
    assert unknown == pytest.approx(one_day)
