"""Boxes, fleets and release events mean the same in each method on the general model."""

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.methods.simulate import Ocean, by, simulate

BOXES = {"A": [-20, 0, 50, 60], "B": [-20, 0, 60, 70]}
REPORTING = {"net": 0.9, "line": 0.2}


def tagged(ocean):
    random = np.random.default_rng(1)
    days = pd.date_range("2018-01-10", "2019-12-10", 12).normalize()
    releases = pd.DataFrame(
        {
            "release_date": np.sort(random.choice(days, 20_000)),
            "release_area": random.choice(["A", "B"], 20_000),
        }
    )
    return simulate(releases, ocean, random, "2021-12-31").fish.drop(columns="line")


def near(row, truth):
    """Within about three standard errors."""
    return abs(row.estimate - truth) < 0.8 * (row.upper - row.lower)


@pytest.fixture(scope="module")
def emigrating():
    """Fish leave both boxes at 0.4 a year, for a place where they are fished hard."""
    fishing = by("area", {"A": 0.3, "B": 0.3, "C": 2})
    fish = tagged(Ocean(0.5, fishing, movement={("A", "C"): 0.4, ("B", "C"): 0.4}, reporting=0.7))
    for event in ("release", "recapture"):
        longitudes = fish.pop(f"{event}_area").map({"A": 55, "B": 65, "C": 75}).astype(float)
        fish[f"{event}_longitude"] = longitudes
        fish[f"{event}_latitude"] = 0 * longitudes - 10
    return fish


@pytest.fixture(scope="module")
def two_fleets():
    return tagged(Ocean(0.5, {"net": 0.25, "line": 0.05}, reporting=by("fleet", REPORTING)))


@pytest.mark.parametrize("unplaced", [0, 0.3])
def test_fish_caught_outside_every_box_have_emigrated(emigrating, unplaced):
    fish = emigrating.copy()
    lost = np.random.default_rng(1).random(len(fish)) < unplaced
    fish.loc[lost, ["recapture_latitude", "recapture_longitude"]] = np.nan
    fit = tagging.fit_returns(fish, areas=BOXES, fishing_mortality="~ area", reporting=0.7)
    assert near(fit.estimate("F"), 0.3) and near(fit.estimate("M"), 0.5 + 0.4)
    assert fit.table("account")["Returns"].str.contains("emigrant").any()


def test_the_programme_counts_them_so_too(emigrating):
    fit = tagging.fit_programme(emigrating, areas=BOXES, reporting=0.7)
    assert near(fit.estimate("F"), 0.3)


def test_mixing_estimates_the_fleets_shares(two_fleets):
    fit = tagging.fit_mixing(two_fleets, reporting=REPORTING, periods=[30, 90])
    assert fit.estimate("F", model="by-period", index=0).estimate == pytest.approx(0.3, rel=0.07)


def test_a_seeded_rate_for_each_fleet_is_not_called_one_rate(two_fleets):
    trials = pd.DataFrame({"fleet": ["net", "line"] * 6, "seeded": 100, "found": [90, 20] * 6})
    row = tagging.fit_returns(two_fleets, reporting=tagging.fit_reporting(trials)).estimate("F")
    assert near(row, 0.3) and row.status == "ok"


def test_mixing_keeps_the_months_of_an_event_that_spans_a_year(two_fleets):
    named = two_fleets.assign(release_event=two_fleets["release_date"].dt.year)
    usual, by_year = (
        tagging.fit_mixing(fish, periods=[30, 90]).estimate("Z", model="by-period", index=0)
        for fish in (two_fleets, named)
    )
    assert by_year.estimate == pytest.approx(usual.estimate, rel=0.01)


def test_mixing_leaves_a_users_column_month_alone(two_fleets):
    kinds = np.resize(["wet", "dry"], len(two_fleets))
    as_month, as_weather = (
        tagging.fit_mixing(
            two_fleets.assign(**{name: kinds}), fishing_mortality=f"~ {name}", periods=[30]
        ).estimate("Z", model="by-period", index=0)
        for name in ("month", "weather")
    )
    assert as_month.estimate == pytest.approx(as_weather.estimate)
