import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import tagging
from tagging.errors import InputError
from tagging.io.inputs import read
from tagging.methods.sintag.records import month_number
from tagging.resources import DATA

EXAMPLES = DATA / "examples"
HEADER = "species,release_date,release_length,recapture_date,recovered\n"
ALL_SEEN = {"retention": 1, "reporting": 1}
CERTAIN = {"mortality_sd": 0, "retention_sd": 0, "reporting_sd": 0}


def project(data, **options):
    return tagging.project_survivors(data, **{"quick": True, "class_width": 5, **options})


def stock_of(fit):
    return fit.details.results[0].stock


def failed(fit):
    return " ".join(fit.checks.query("not passed")["detail"])


def written(folder, text, name="tags.csv"):
    (folder / name).write_text(text)
    return folder / name


def batch(count, day="2020-06-15"):
    columns = {"release_date": [day], "release_length": 40, "recapture_date": None, "count": count}
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def trout():
    """Growth to 60 cm at k = 0.3 and M = 0.35, with F of 0.05 at one place and 0.6 at another."""
    rng, count = np.random.default_rng(2), 6000
    released = pd.Timestamp("1990-01-01") + pd.to_timedelta(60 * rng.integers(0, 12, count), "D")
    place, length = rng.integers(0, 2, count), rng.uniform(15, 45, count).round(1)
    fishing = np.array([0.05, 0.6])[place]
    years = rng.exponential(1 / (0.35 + fishing))
    ended = pd.Series(released + pd.to_timedelta(np.round(365.25 * years), "D"))
    seen = (rng.random(count) < fishing / (0.35 + fishing)) & (ended < "1994-01-01")
    grown = pd.Series(60 - (60 - length) * np.exp(-0.3 * years) + rng.normal(0, 1, count))
    fish = pd.DataFrame({"species": "trout", "release_date": released, "release_length": length})
    fish = fish.assign(recapture_date=ended.where(seen), recapture_length=grown.where(seen))
    return fish.assign(location=np.array(["lake", "river"])[place]), ended


def test_growth_and_m_come_from_the_recaptures_though_places_are_fished_unequally(trout):
    fish, ended = trout
    fit = project(fish)
    assert stock_of(fit).assumed["growth"] == pytest.approx({"linf": 60, "k": 0.3}, rel=0.03)
    natural, alive = fit.estimate("M", model="exact-dates"), fit.estimate("alive", index="1993-12")
    assert natural.lower < 0.35 < natural.upper
    assert alive.lower < (ended > "1993-12-16").sum() < alive.upper
    assert "estimated from the decline" in str(fit.answer) and "Indian Ocean" not in failed(fit)


def test_the_order_and_the_index_of_the_rows_do_not_matter(trout):
    fish = trout[0].head(200)
    shuffled = fish.sample(frac=1, random_state=1).set_axis([7] * len(fish))
    first, second = (project(each).preferred["estimate"] for each in (fish, shuffled))
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_an_estimated_curve_widens_the_interval_only_where_m_goes_by_age(trout):
    few = trout[0].head(150)
    by_age = project(few, natural_mortality={"ages": [4, 4], "rates": [0.6, 0.2]})
    assert "Growth" in set(by_age.table("uncertainty")["Source"])
    assert "Growth" not in set(project(few, natural_mortality=0.35).table("uncertainty")["Source"])


def test_study_end_leaves_out_later_records_and_fishing_goes_on_after_it(trout):
    fish, ended = trout
    river = fish["location"] == "river"
    options = {"natural_mortality": 0.35, "end_month": "1993-06", **CERTAIN}
    fit = project(fish[river], study_end="1991-06-30", **options)
    early = river & (fish["release_date"] <= "1991-06-30")
    assert len(fit.set_aside) == (river & ~early).sum() and "after study_end" in failed(fit)
    truth, alive = (ended[early] > "1993-06-15").sum(), fit.estimate("alive", index="1993-06")
    assert alive.estimate == pytest.approx(truth, rel=0.2)
    assert fit.estimate("alive", index="1993-06", model="full").estimate > 2.5 * truth
    with pytest.raises(InputError, match="before the first release"):
        project(fish, study_end="1980")


def test_a_count_runs_from_the_day_of_release_and_has_the_lognormal_limits_of_m():
    fit = project(batch(10**8, "2020-06-01"), natural_mortality=0.8, study_end="2030", quick=False)
    years = 2 + (0.5 - 0.5 / 30) / 12
    expected = 1e8 * np.exp(-0.8 * years * np.exp([0, 0.2 * 1.96, -0.2 * 1.96]))
    np.testing.assert_allclose(fit.estimate("alive", index="2022-06")[4:7], expected, rtol=0.02)


@pytest.mark.parametrize("count", [3, 12, 200])
def test_few_fish_have_binomial_limits(count):
    fit = project(batch(count), natural_mortality=0.6, study_end="2024", **CERTAIN)
    alive = fit.estimate("alive", index="2023-06")
    chances = binom(count, np.exp(-1.8))
    np.testing.assert_allclose([alive.lower, alive.upper], chances.interval(0.95), atol=1)
    assert chances.cdf(alive.upper) - chances.cdf(alive.lower - 1) > 0.92


@pytest.mark.parametrize("seed", range(3))
def test_a_count_lies_between_the_fish_seen_later_and_those_not_seen_yet(trout, seed):
    rng = np.random.default_rng(seed)
    fish = trout[0].sample(rng.integers(5, 80), random_state=seed)
    rates = {"natural_mortality": rng.uniform(0, 2), "reporting": rng.uniform(0.1, 1)}
    rows = project(fish, report_months="1992-06", **rates).preferred
    assert (rows["lower"] <= rows["estimate"]).all() and (rows["estimate"] <= rows["upper"]).all()
    row = rows.set_index("index").loc["1992-06"]
    assert row["lower"] >= (fish["recapture_date"] > "1992-06-15").sum()
    assert row["upper"] <= len(fish) - (fish["recapture_date"] <= "1992-06-15").sum()


def test_inputs_that_leave_too_few_fish_are_a_poor_fit(trout):
    fit = project(trout[0].head(300), natural_mortality=3, mortality_sd=0.25, **ALL_SEEN)
    assert set(fit.preferred["status"]) == {"poor-fit"} and "too few fish" in failed(fit)


def test_a_count_that_rests_on_an_assumed_m_says_so_until_its_uncertainty_is_stated():
    given = {"natural_mortality": 0.8, "study_end": "2022-06-30", **ALL_SEEN}
    fit = project(batch(10_000), **given)
    assert set(fit.preferred["status"]) == {"prior-driven"}
    assert f"half that natural mortality there would be {10_000 * np.exp(-0.8):,.0f}"[:-1] in str(
        fit.answer
    )
    halved = fit.table("uncertainty").set_index("Source").loc["All, with M times 0.5"]
    assert halved["Alive lower"] < halved["Alive"] < halved["Alive upper"]
    assert set(project(batch(10_000), mortality_sd=0.25, **given).preferred["status"]) == {"ok"}


def test_species_are_chosen_by_name_or_list():
    fish = pd.concat(batch(50).assign(species=name) for name in ("YFT", "BET", "SKJ"))
    fit = project(fish, species=["yellowfin", "Bigeye"])
    assert set(fit.preferred["group"]) == {"YFT", "BET"}


def test_too_few_recaptures_for_natural_mortality_give_only_an_upper_limit():
    fit = project(batch(5))
    assert "at most 5" in fit.answer[0] and set(fit.preferred["status"]) == {"not-identifiable"}
    assert set(fit.estimates.query("parameter == 'alive'").unit) == {"fish, at most"}
    assert "survivor-sizes" not in fit.plots
    one_back = pd.concat([batch(4), batch(1).assign(recapture_date="2020-06-20")])
    assert "at most 4" in project(one_back, end_month="2023-01").answer[0]
    assert "Set study_end" in failed(project(one_back, natural_mortality=0.2))
    with pytest.raises(InputError, match="needs growth too"):
        project(batch(5), natural_mortality={"ages": [0, 1], "rates": [1, 0.2]})


def test_earlier_results_supply_growth_and_reporting(trout, tmp_path):
    curves = {"Trout": {"linf": 70, "k": 0.2, "a0": 0}, "pike": {"linf": 99, "k": 0.1, "a0": 0}}
    supplies = {"growth": {"growth": curves}, "reporting": {"reporting": 0.9, "reporting_sd": 0.1}}
    written(tmp_path, json.dumps({"supplies": supplies}), "summary.json")
    fit = project(trout[0].head(99), growth=tmp_path, reporting=tmp_path, natural_mortality=0.3)
    assert stock_of(fit).model.growth.linf == 70
    assert fit.details.results[0].preferred.uncertainty.reporting == pytest.approx(0.1)
    with pytest.raises(InputError, match="names the species 'pike'"):
        project(trout[0].head(99), growth={"pike": curves["pike"]})


def test_a_missing_column_is_named(trout):
    with pytest.raises(InputError, match="release_length"):
        project(trout[0].head(99).drop(columns=["release_length", "recapture_length"]))


def test_no_row_is_lost_silently(tmp_path):
    rows = [
        "SKJ,2006-01-15,50,2006-03-20,yes",
        "SKJ,2006-01-15,50,,yes",
        "SKJ,2006-01-15,,,no",
        "SKJ,,50,,no",
        "wahoo,2006-01-15,90,,no",
    ]
    fit = project(written(tmp_path, HEADER + "\n".join(rows)))
    reasons = dict(zip(fit.set_aside["line"], fit.set_aside["reason"], strict=True))
    assert reasons == {4: "no release length", 5: "no release date"}
    assert stock_of(fit).tags.recaptures["month"].tolist() == [month_number("2006-03")] * 2
    assert "no date: 1" in failed(fit) and "Indian Ocean" in failed(fit)


@pytest.mark.parametrize("name", ["sintag-simulated-skj.ss", "sintag-simulated-yft.tag"])
def test_an_assessments_recaptures_are_raised_only_when_asked(name):
    tables = read(EXAMPLES / name).tables
    for settings, factor in (({}, 1), ({"reporting": 0.8}, 1.25)):
        (result,) = project(EXAMPLES / name, **settings).details.results
        total = result.full.account.iloc[-1]
        assert result.name.lower() in name
        assert total["released"] == pytest.approx(tables["releases"]["released"].sum())
        assert total["removed"] == pytest.approx(factor * tables["recaptures"]["recaptured"].sum())


def test_quarters_become_months_and_ages_become_lengths(tmp_path):
    text = "13 99 1 3 1 1 0 1 NET\n1 1 2 0 8\n1 1 18 1 999 0 8 30\n1 17 1 1 2\n1 19 1 1 6\n0 999"
    path = written(tmp_path, text, "data.ss")
    given = {"natural_mortality": 0.1, "growth": {"ages": [0, 10], "lengths": [0, 100]}}
    fit = project(path, first_month="1950-01", **given)
    tags = stock_of(fit).tags
    assert set(tags.releases["month"] - month_number("1951-04")) == {0, 1, 2}
    assert set(tags.recaptures["month"] - month_number("1951-07")) == {0, 1, 2}
    assert tags.releases["length"].mean() == pytest.approx(21.25)
    assert fit.set_aside[["line", "reason"]].values.tolist() == [[4, "recapture before release"]]
    assert "first_month" in failed(project(path, **given))


@pytest.mark.parametrize(("season", "length"), [(1, 22.9), (4, 34.4)])
def test_a_stock_synthesis_age_goes_up_at_the_turn_of_the_year(tmp_path, season, length):
    text = f"2010 2014 4 3 3 3 3 1 1 0 1 NET\n1 1 1 0 8\n1 1 2010 {season} 999 0 1 30\n"
    path = written(tmp_path, text + "1 2011 1 1 2\n0 999", "data.ss")
    fit = project(path, natural_mortality=0.3, growth={"linf": 80, "k": 0.3})
    assert fit.table("records")["Mean length (cm)"][0] == pytest.approx(length, abs=0.05)


def test_multifan_months_that_stand_for_quarters_are_spread_over_them(tmp_path):
    text = "1 40 3 10\n2\n1 2006 {}\n0 80 10\n44 3 2006 8 1\n60 1 2007 2 2\n"
    for month, months in ((5, [3, 4, 5]), (6, [5])):
        stock = stock_of(project(written(tmp_path, text.format(month), "a.tag"), species="bigeye"))
        releases = stock.tags.releases
        by_month = releases.groupby(releases["month"] % 12)["number"].sum().to_dict()
        assert by_month == pytest.approx(dict.fromkeys(months, 90 / len(months)))
        # A recapture keeps its release class, even one that is empty.
        assert set(releases["length"][stock.tags.recaptures["release"]]) == {45, 65}
        assert stock.tags.recaptures["number"].sum() == pytest.approx(3)


def test_a_misspelt_fleet_is_refused():
    with pytest.raises(InputError, match="Did you mean 'longline'"):
        project(EXAMPLES / "sintag-simulated.csv", fleet_reporting={"longlin": 0.1})


def test_seasons_of_unequal_length_are_spread_over_their_own_months(tmp_path):
    text = "2010 2014 2 4 8 1 1 0 1 NET\n1 1 1 0 8\n1 1 2010 2 999 0 1 80\n1 2011 1 1 4\n0 999"
    tags = stock_of(project(written(tmp_path, text, "data.ss"), natural_mortality=0.3)).tags
    for table, first, numbers in (
        (tags.releases, "2010-05", [10] * 8),
        (tags.recaptures, "2011-01", [1] * 4),
    ):
        by_month = table.groupby("month")["number"].sum()
        assert by_month.index[0] == month_number(first)
        assert by_month.tolist() == pytest.approx(numbers)


def test_a_recapture_of_a_stock_with_no_releases_is_listed(tmp_path):
    groups = "1 2006 5 1 0\n0 80 10\n50 3 2006 8 1\n1 2006 8 0 1\n0 0 0\n50 3 2006 11 4\n"
    fit = project(written(tmp_path, "2 40 3 10\n1 1\n" + groups, "a.tag"), natural_mortality=0.3)
    assert fit.set_aside[["line", "reason"]].values.tolist() == [[8, "group has no releases"]]
