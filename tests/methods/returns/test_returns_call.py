"""The general model against fish that are simulated one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tagging
from tagging.methods.returns import fit as general
from tagging.methods.returns import records
from tagging.methods.returns.counts import count
from tagging.methods.returns.model import Model
from tagging.methods.returns.options import Options
from tagging.methods.simulate import Ocean, by, simulate
from tagging.models.growth import VonBertalanffy

GROWTH = {"linf": 100, "k": 0.5}
PLAIN = Ocean(0.5, 0.3, reporting=0.7)
SPATIAL = Ocean(
    lambda fish: np.where(fish.length < 60, 0.9, 0.4),
    {"net": by("area", {"A": 0.4, "B": 0.1}), "line": 0.1},
    movement={("A", "B"): 0.3, ("B", "A"): 0.15},
    reporting=0.7,
    growth=VonBertalanffy(**GROWTH),
)


def tagged(ocean=PLAIN, fish=12_000):
    random = np.random.default_rng(1)
    days = pd.date_range("2018-01-10", "2019-12-10", 12).normalize()
    releases = pd.DataFrame(
        {
            "release_date": np.sort(random.choice(days, fish)),
            "release_area": random.choice(["A", "B"], fish),
            "release_length": random.integers(30, 80, fish),
            "tags_released": random.choice([1, 2], fish),
            "reward": random.choice([0, 50], fish),
            "boat": random.choice(["old", "new"], fish),
        }
    )
    return tagging.read(simulate(releases, ocean, random, "2021-12-31").fish.drop(columns="line"))


def near(row, truth):
    """Within about three standard errors."""
    return abs(row.estimate - truth) < 0.8 * (row.upper - row.lower) and row.status == "ok"


@pytest.fixture(scope="module")
def plain():
    return tagged()


@pytest.fixture(scope="module")
def spatial():
    return tagged(SPATIAL)


@pytest.mark.parametrize("likelihood", ["poisson", "multinomial", "negative-binomial"])
@pytest.mark.parametrize("mixing", ["remove", "ignore", "fade"])
def test_one_pool_gives_back_its_rates(plain, likelihood, mixing):
    fit = tagging.fit_returns(plain, reporting=0.7, likelihood=likelihood, mixing=mixing)
    assert near(fit.estimate("M"), 0.5) and near(fit.estimate("F"), 0.3)
    assert fit.checks["passed"].all()


@pytest.mark.parametrize("likelihood", ["poisson", "conditional"])
def test_without_reporting_only_z_is_known(plain, likelihood):
    fit = tagging.fit_returns(plain, likelihood=likelihood)
    assert near(fit.estimate("Z"), 0.8) and fit.estimate("M").status == "not-identifiable"
    assert "total mortality" in fit.answer[0]


def test_movement_and_mortality_by_size_and_fleet(spatial):
    fit = tagging.fit_returns(
        spatial,
        step="month",
        max_steps=30,
        natural_mortality="~ length_class",
        fishing_mortality="~ area * fleet",
        movement="~ 1",
        reporting=0.7,
        length_classes=[60],
        growth=GROWTH,
    )
    assert near(fit.estimate("M", index=0), 0.9) and near(fit.estimate("M", index=60), 0.4)
    assert near(fit.estimate("F", index="A"), 0.5) and near(fit.estimate("F", index="B:net"), 0.1)
    assert near(fit.estimate("movement", index="A>B"), 0.3 / 12)
    assert all(fit.plot(name).axes for name in fit.plots)
    assert all(len(fit.table(name)) for name in fit.tables)


def test_a_missing_term_fails_a_check_and_loses_the_comparison(spatial):
    pool = tagging.fit_returns(spatial, reporting=0.7)
    assert pool.estimate("M").status == "poor-fit" and "Fit by area of release" in str(pool)
    moving = {"movement": "~ 1", "reporting": 0.7}
    fits = {
        "even": tagging.fit_returns(spatial, **moving),
        "by area": tagging.fit_returns(spatial, fishing_mortality="~ area", **moving),
        "by boat": tagging.fit_returns(spatial, fishing_mortality="~ boat", **moving),
    }
    assert tagging.compare_fits(fits)["model"][0] == "by area"
    with pytest.raises(tagging.InputError, match="cannot be compared"):
        tagging.compare_fits({**fits, "yearly": tagging.fit_returns(spatial, step="year")})


def test_returns_from_another_area_are_reported_if_fish_cannot_move(spatial):
    fit = tagging.fit_returns(spatial, fishing_mortality="~ area", reporting=0.7)
    assert not fit.checks.set_index("check")["passed"]["Impossible returns"]
    assert fit.table("account")["Fish"].sum() == spatial.tables["fish"]["recovered"].sum()


def test_rewards_tag_loss_and_random_effects():
    ocean = replace(
        PLAIN,
        reporting=by("reward", {0: 0.5, 50: 1}),
        tagging_survival=by("boat", {"old": 0.6, "new": 1}),
        initial_retention=0.8,
        shedding_rate=0.3,
    )
    fish = tagged(ocean, 20_000)
    shedding = tagging.fit_shedding(fish, quick=True)
    fit = tagging.fit_returns(
        fish,
        fishing_mortality="~ re(year)",
        reporting="~ 1",
        full_reward=50,
        tagging_survival="~ 0 + I(boat == 'old') + offset(30 * I(boat == 'new'))",
        initial_retention=shedding,
        shedding_rate=shedding,
    )
    assert near(fit.estimate("M"), 0.5) and near(fit.estimate("F"), 0.3)
    assert near(fit.estimate("reporting"), 0.5) and near(fit.estimate("tagging_survival"), 0.8)


def test_an_earlier_results_uncertainty_widens_the_interval(plain):
    seeding = tagging.fit_reporting(pd.DataFrame({"seeded": [10] * 6, "found": [7, 6, 8, 7, 7, 7]}))
    exact, doubted = (tagging.fit_returns(plain, reporting=each) for each in (0.7, seeding))
    assert doubted.estimate("F").upper > 1.1 * exact.estimate("F").upper


def test_schools_widen_the_intervals(plain):
    schooled = tagged(replace(PLAIN, school_size=12))
    rows = [
        tagging.fit_returns(fish, reporting=0.7, likelihood="poisson").estimate("M")
        for fish in (plain, schooled)
    ]
    assert rows[1].upper - rows[1].lower > 2 * (rows[0].upper - rows[0].lower)


def test_what_the_data_cannot_determine_is_named(plain):
    fit = tagging.fit_returns(plain, reporting=0.7, tagging_survival="~ 1")
    assert "tagging_survival: intercept" in str(fit)
    assert fit.estimate("F").status == "not-identifiable" and near(fit.estimate("Z"), 0.8)


def test_undated_returns_leave_f_alone(plain):
    fish = plain.tables["fish"].drop(columns=["line", "days_at_liberty"])
    fish.loc[::3, "recapture_date"] = None
    assert near(tagging.fit_returns(fish, reporting=0.7).estimate("F"), 0.3)


def test_a_recovery_matrix_gives_the_fit_of_hoenig(reference):
    options = {"reporting": 0.18, "release_at": 0, "mixing_steps": 0, "likelihood": "multinomial"}
    fit = tagging.fit_returns(reference / "hoenig-1998", fishing_mortality="~ year", **options)
    assert fit.estimate("M").estimate == pytest.approx(0.1575, abs=2e-4)
    assert fit.estimate("nll").estimate == pytest.approx(1077.837, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"natural_mortality": "~ baot"}, "no column 'baot'. Did you mean 'boat'"),
        ({"natural_mortality": "~ length"}, "give their growth"),
        ({"natural_mortality": "~ length_class"}, "give the cuts"),
        ({"natural_mortality": "~ fleet"}, "cannot depend on fleet"),
        ({"natural_mortality": "~ print(1)"}, "may name columns"),
        ({"fishing_mortality": "~ offset(log(effort))"}, "no column 'effort'"),
        ({"fishing_mortality": "~ year:season:factor(release_length):boat"}, "limits are"),
        ({"movement": "~ 1", "neighbours": [["A", "C"]]}, "no area 'C'"),
        ({"study_end": "2001"}, "no release can be used"),
        ({"mixing_steps": 60}, "no return is left"),
    ],
)
def test_what_cannot_be_fitted_is_said(spatial, options, message):
    with pytest.raises(tagging.InputError, match=message):
        tagging.fit_returns(spatial, **options)


@settings(max_examples=4)
@given(st.sampled_from(["remove", "fade"]), st.integers(0, 99))
def test_the_slopes_are_those_of_finite_differences(spatial, mixing, seed):
    options = Options(
        natural_mortality="~ area + at_liberty",
        fishing_mortality="~ fleet + season",
        movement="~ boat",
        reporting="~ fleet",
        tagging_survival="~ boat",
        initial_retention="~ 1",
        shedding_rate="~ at_liberty",
        mixing=mixing,
        mixing_steps=2,
    )
    model = Model(count(records.of(spatial, options), options))
    coefficients, step = np.random.default_rng(seed).normal(0, 0.3, (2, len(model.names)))
    state = model.at(coefficients)
    halves = [state.return_slopes(groups) for groups in (slice(3), slice(3, None))]
    slopes = np.concatenate(halves) @ step * state.expected
    above, below = (model.at(coefficients + side * 1e-6 * step).expected for side in (1, -1))
    assert slopes == pytest.approx((above - below) / 2e-6, abs=1e-5)


def test_counts_by_quarter_in_a_dict_may_repeat_a_group():
    releases = pd.DataFrame({"year": 2020, "quarter": [4, 4], "area": "A", "released": 5000})
    edges = np.arange(9) / 4
    recoveries = pd.DataFrame(
        {
            "release_year": 2020,
            "release_quarter": 4,
            "release_area": "A",
            "recovery_year": 2020 + (np.arange(8) + 3) // 4,
            "recovery_quarter": (np.arange(8) + 3) % 4 + 1,
            "recovery_area": "A",
            "recovered": 10_000 * 0.5 * 0.3 / 0.7 * -np.diff(np.exp(-0.7 * edges)),
        }
    )
    data = {"releases": releases, "recoveries": recoveries}
    fit = tagging.fit_returns(data, reporting=0.5, release_at=0, mixing_steps=0)
    assert [fit.estimate(name).estimate for name in "MF"] == pytest.approx([0.4, 0.3], abs=1e-3)


@pytest.mark.parametrize(("days", "steps"), [(0, 1), (1, 2), (91, 2), (92, 3)])
def test_mixing_days_take_the_quarters_that_cover_them_for_every_fish(plain, days, steps):
    options = Options(mixing_days=days)
    assert count(records.of(plain, options), options).mixing.sum() == steps


def test_the_search_starts_with_no_penalised_effects(plain):
    options = Options(natural_mortality="~ s(release_length)", fishing_mortality="~ (1 | boat)")
    model = Model(count(records.of(plain, options), options))
    start = general._start(model)[0]
    assert not any(start[penalty.columns].any() for penalty in model.penalties)
    assert 0.1 < model.at(start).rate("natural_mortality").max() < 2


@pytest.mark.parametrize("likelihood", ["negative-binomial", "multinomial"])
def test_a_model_with_nothing_to_estimate_is_checked(plain, likelihood):
    given = {"natural_mortality": 0.5, "fishing_mortality": 0.3, "reporting": 0.7}
    fit = tagging.fit_returns(plain, likelihood=likelihood, step="year", **given)
    assert fit.estimate("Z").estimate == pytest.approx(0.8)


def test_movement_and_reporting_may_be_offsets_alone(spatial):
    fit = tagging.fit_returns(spatial, movement="~ 0 + offset(-3)", reporting="~ 0", max_steps=4)
    moves = fit.estimates.query("parameter == 'movement'")["estimate"]
    assert moves.min() / moves.max() == pytest.approx(np.exp(-3))
    assert "reporting" not in set(fit.estimates["parameter"])


def test_a_formula_with_every_step_left_to_mixing_is_refused(plain):
    with pytest.raises(tagging.InputError):
        tagging.fit_returns(plain, fishing_mortality="~ year", step="year", mixing_steps=50)


@pytest.fixture(scope="module")
def two_fleets():
    reporting = by("fleet", {"net": 0.9, "line": 0.2})
    return tagged(Ocean(0.5, {"net": 0.25, "line": 0.05}, reporting=reporting))


def test_fleets_that_report_differently_need_not_catch_alike(two_fleets):
    reporting = {"net": 0.9, "line": 0.2}
    fit = tagging.fit_returns(two_fleets, reporting=reporting)
    assert near(fit.estimate("M"), 0.5) and near(fit.estimate("F"), 0.3)
    assert near(fit.estimate("F", index="line"), 0.05)
    with pytest.raises(tagging.InputError, match="must be a formula"):
        tagging.fit_returns(two_fleets, reporting=reporting, fishing_mortality=0.3)


def test_wrong_shares_of_the_fleets_fail_a_check(two_fleets):
    alike = "~ offset(0 * I(fleet == 'net'))"
    fit = tagging.fit_returns(two_fleets, reporting=0.8, fishing_mortality=alike)
    assert not fit.checks.set_index("check")["passed"]["Fit by fleet"]


def test_reporting_by_species_needs_no_fleet(plain):
    fish = plain.tables["fish"].drop(columns=["line", "fleet"], errors="ignore")
    fit = tagging.fit_returns(fish.assign(species="YFT"), reporting={"yellowfin": 0.7})
    assert near(fit.estimate("F"), 0.3)


@pytest.mark.parametrize("share", ["reporting", "tagging_survival"])
def test_removals_do_not_make_a_share_identifiable(share):
    fish = tagged(Ocean(0.2, 0.6, reporting=0.3), 60_000)
    fit = tagging.fit_returns(fish, **{"reporting": 0.6, share: "~ 1"})
    assert {fit.estimate(name).status for name in ("M", "F", share)} == {"not-identifiable"}
    assert near(fit.estimate("Z"), 0.8)


def test_an_event_that_spans_a_year_keeps_each_fishs_quarter(plain):
    fish = plain.tables["fish"].drop(columns="line")
    named = fish.assign(release_event=fish["release_date"].dt.year)
    options = {"fishing_mortality": "~ year", "reporting": 0.7, "likelihood": "poisson"}
    usual, by_year = (tagging.fit_returns(each, **options) for each in (fish, named))
    assert by_year.estimate("F", index=2019).estimate == pytest.approx(
        usual.estimate("F", index=2019).estimate, rel=0.005
    )


def test_a_conditional_fit_gains_nothing_by_killing_every_fish(spatial):
    options = {"movement": "~ 1", "fishing_mortality": "~ area", "likelihood": "conditional"}
    likelihood = tagging.fit_returns(spatial, **options).details.likelihood
    even = likelihood.observed.sum() * np.log(2)
    assert likelihood.value(0 * likelihood.observed) > 0.9 * even


def test_complete_reporting_with_an_sd_keeps_its_intervals(plain):
    row = tagging.fit_returns(plain, reporting=1, reporting_sd=0.5).estimate("F")
    assert row.lower < 0.7 * 0.3 < row.upper


def test_a_trend_in_the_date_is_identifiable(plain):
    fit = tagging.fit_returns(plain, reporting=0.7, fishing_mortality="~ date")
    assert fit.checks["passed"].all()


def test_fits_of_different_totals_are_not_compared(plain):
    fits = {
        mixing: tagging.fit_returns(plain, reporting=0.7, likelihood="multinomial", mixing=mixing)
        for mixing in ("remove", "ignore")
    }
    with pytest.raises(tagging.InputError, match="cannot be compared"):
        tagging.compare_fits(fits)
    with pytest.raises(tagging.InputError, match="takes"):
        tagging.compare_fits(list(fits.values()))


def test_a_model_gains_nothing_in_a_comparison_by_naming_the_fleets(two_fleets):
    fits = {
        "one rate": tagging.fit_returns(two_fleets, reporting=0.7),
        "by fleet": tagging.fit_returns(two_fleets, reporting={"net": 0.7, "line": 0.7}),
    }
    assert tagging.compare_fits(fits)["delta"].max() < 0.05


def test_a_fleet_with_no_area_is_named(spatial):
    fish = spatial.tables["fish"].drop(columns="line")
    fish["recapture_area"] = fish["recapture_area"].where(fish["fleet"] == "net")
    fit = tagging.fit_returns(fish, movement="~ 1", fishing_mortality="~ area", reporting=0.7)
    assert (
        "spread over all areas: line" in fit.checks.set_index("check")["detail"]["Areas of fleets"]
    )
    assert fit.estimate("F").status == "poor-fit"


def test_undated_fish_get_a_warning_about_their_follow_up(plain):
    fish = plain.tables["fish"][["recovered", "days_at_liberty"]]
    assert "max_steps" in str(tagging.fit_returns(fish, reporting=0.7))


def test_a_threshold_in_a_formula_is_as_sharp_as_a_column(plain):
    fish = plain.tables["fish"].drop(columns="line")
    fish["small"] = np.where(fish["release_length"] < 47, "yes", "no")
    by_threshold, by_column = (
        tagging.fit_returns(fish, fishing_mortality=formula, likelihood="poisson", reporting=0.7)
        for formula in ("~ I(release_length < 47)", "~ small")
    )
    assert by_threshold.details.state.coefficients == pytest.approx(
        by_column.details.state.coefficients, abs=2e-3
    )


def test_fish_may_have_an_age_at_release():
    ocean = replace(SPATIAL, fishing_mortality=0.3, movement={})
    fish = tagged(ocean).tables["fish"].drop(columns="line")
    fish["release_age"] = -np.log(1 - fish["release_length"] / 100) / 0.5
    # Fish reach 60 cm at this age.
    fit = tagging.fit_returns(fish, natural_mortality="~ I(age < 1.83)", reporting=0.7)
    assert near(fit.estimate("M", index=4), 0.4)
