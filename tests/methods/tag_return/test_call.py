import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tagging import InputError, fit_tag_return, read
from tagging.methods.tag_return.options import Options
from tagging.papers.programme import oceans
from tagging.papers.tag_return import calibration, data, standin

FISHING = [0.3, 0.3, 0.6, 0.2, 0.4]
JIANG = "F(t)FA(t)M(b)"
CELLS = np.array([[100, 50, 25], [-1, 100, 50], [-1, -1, 100]])


def rows(fit, model, parameter):
    table = fit.estimates.query("method == 'mle'")
    return table[(table["model"] == model) & (table["parameter"] == parameter)]


def first_year(early, later):
    return lambda fish: np.where(fish.at_liberty < 1, early, later)


def failed(fit):
    return set(fit.checks["check"][~fit.checks["passed"]])


def covers(row, truth, width):
    """Within one and a half times the interval's reach, and the interval no wider than given."""
    return abs(row.estimate - truth) < 0.75 * (row.upper - row.lower) < 0.75 * width


def test_matches_the_polished_striped_bass(reference):
    folder = reference / "jiang-2007"
    options = {"reporting": 0.43, "hooking_mortality": 0.09, "blocks": {"M": [2000]}}
    fit = fit_tag_return(folder, models=[JIANG, "FFAM"], **options)
    answers = pd.read_csv(folder / "answers.csv")
    rates = fit.table("mortality-rates")
    assert rates["Rate"].tolist() == answers["parameter"].tolist()
    assert rates["Estimate"].to_numpy() == pytest.approx(answers["estimate"], abs=2e-6)
    assert rates["SE"].to_numpy() == pytest.approx(answers["se"], rel=1e-3)
    assert fit.estimate("nll", model=JIANG).estimate == pytest.approx(12044.5954, abs=1e-4)
    constant = [fit.estimate(name, model="FFAM").estimate for name in ("F", "FA", "M", "Z")]
    total = 0.196555 + 0.09 * 0.093777 + 0.231480
    assert constant == pytest.approx([0.196555, 0.093777, 0.231480, total], abs=2e-6)


def test_the_pinned_striped_bass_are_those_of_the_reference(reference, sources):
    tables, expected = data.load("real", Options()).tables, read(reference / "jiang-2007").tables
    for name, table in expected.items():
        assert tables[name].drop(columns="line").equals(table.drop(columns="line"))


def test_matches_the_young_and_adult_mallards(reference):
    fit = fit_tag_return(reference / "brownie-1985-ages")
    answers = pd.read_csv(reference / "brownie-1985-ages" / "answers.csv")
    for symbol in "Sf":
        found, known = rows(fit, "S(a,t)f(a,t)", symbol), answers.dropna(subset=symbol)
        assert found["group"].tolist() == known["age"].tolist()
        assert found["estimate"].to_numpy() == pytest.approx(known[symbol], abs=1e-6)
    nll = [
        fit.estimate("nll", model=m).estimate for m in ("S(a,t)f(a,t)", "S(a)f(a,t)", "S(a)f(a)")
    ]
    assert nll == pytest.approx([10325.20049, 10339.39087, 10377.86394], abs=1e-5)


def test_a_table_of_fish_gives_the_estimates_of_its_matrix(reference):
    fit = fit_tag_return(reference.parent / "cases/fish-to-tag-return/fish.csv", models=["Sf"])
    found = [fit.estimate(symbol, model="Sf").estimate for symbol in "Sf"]
    assert found == pytest.approx([0.5794, 0.2310], abs=5e-5)


def test_without_a_reporting_rate_only_survival_is_quoted():
    fit = fit_tag_return(CELLS, released=[1000] * 3, first_year=2001, models=["FM"])
    assert fit.answer[0].startswith("Annual survival averaged 0.50")
    assert "2001" in fit.answer[0]
    split = fit.estimates[fit.estimates["parameter"].isin(["F", "M"])]
    assert set(split["status"]) == {"not-identifiable"}
    assert np.isnan(fit.estimate("M").estimate)


def test_no_rate_is_headlined_when_more_came_back_than_reporting_allows():
    fit = fit_tag_return(CELLS, released=[1000] * 3, reporting=0.05, models=["FM"])
    assert "Share returned" in failed(fit)
    assert not any(character.isdigit() for character in " ".join(fit.answer))


def test_the_error_of_the_reporting_rate_reaches_f_and_m_but_not_z():
    fits = [
        fit_tag_return(CELLS * 100 * (CELLS > 0), released=[1e5] * 3, models=["F(t)M"], **given)
        for given in ({"reporting": 0.5}, {"reporting": 0.5, "reporting_sd": 0.2})
    ]
    known, unsure = ({name: fit.estimate(name) for name in "FMZ"} for fit in fits)
    # λF is known almost exactly, so F's limits are nearly those of 1/λ.
    limits = known["F"].estimate * 0.5 * (1 + np.exp(np.array([-1, 1]) * 1.96 * 0.2))
    assert [unsure["F"].lower, unsure["F"].upper] == pytest.approx(limits, rel=0.02)
    # M is Z − F, so what F may gain adds in quadrature to what M may lose.
    before, after = (each["M"].estimate - each["M"].lower for each in (known, unsure))
    assert np.sqrt(after**2 - before**2) == pytest.approx(limits[1] - known["F"].estimate, rel=0.15)
    assert unsure["Z"].lower == pytest.approx(known["Z"].lower, abs=0.002)


def test_a_change_in_m_is_found_unaided():
    tables = standin.simulate(
        1, [20_000] * 10, FISHING * 2, natural_mortality=standin.yearly([0.2] * 5 + [0.5] * 5)
    )
    fit = fit_tag_return(tables, reporting=0.45, models=["F(t)M"])
    assert covers(fit.estimate("M", index=2012), 0.2, 0.15)
    assert covers(fit.estimate("M", index=2018), 0.5, 0.2)


@pytest.mark.parametrize("factor", [1.0, 1.6])
def test_slow_mixing_is_found_and_allowed_for(factor):
    tables = standin.simulate(1, [20_000] * 5, FISHING, availability=first_year(factor, 1))
    fit = fit_tag_return(tables, reporting=0.45, models=["F(t)M"])
    assert not failed(fit)
    assert ("F*" in set(fit.preferred["parameter"])) == (factor > 1)
    assert fit.estimate("M", model="F(t)M").status == ("poor-fit" if factor > 1 else "ok")
    assert covers(fit.estimate("F", index=2013), 0.6, 0.15)


def test_fish_tagged_all_year_in_a_running_study_count_for_their_time_at_risk():
    releases = pd.DataFrame({"release_time": np.linspace(2011, 2015.99, 150), "released": 200})
    fish = standin.follow(1, releases, FISHING, 0.2, reporting=0.8)
    fish = fish[["release_date", "recapture_date", "fate"]].sample(frac=1, random_state=1)
    options = {"reporting": 0.8, "hooking_mortality": 0.1, "study_end": "2015-06-30"}
    fit = fit_tag_return(fish, models=["F(t)FA(t)M"], **options)
    assert covers(fit.estimate("F", index=2015), 0.4, 0.12)
    assert covers(fit.estimate("FA"), 0.2, 0.04)
    assert covers(fit.estimate("M"), 0.25, 0.1)
    assert rows(fit, "F(t)FA(t)M", "F")["index"].max() == "2014"
    assert not failed(fit)
    assert fit.estimate("M", model="F(t)FA(t)M").status == "poor-fit"
    assert len(fit.set_aside) == (fish["release_date"] > "2015-06-30").sum()


def test_the_young_are_told_from_adults_in_a_table_of_fish():
    releases = pd.DataFrame({"release_time": range(2011, 2016), "released": 3000})
    adults = standin.follow(1, releases, FISHING, natural_mortality=0.2, reporting=0.8)
    young = standin.follow(
        2, releases, FISHING, natural_mortality=first_year(0.6, 0.2), reporting=0.8
    )
    fish = pd.concat([adults.assign(age="adult"), young.assign(age="young")])
    fish = fish[["release_date", "recapture_date", "age"]]
    fit = fit_tag_return(fish, reporting=0.8, models="[F(a,t)M(a)]")
    assert covers(fit.estimate("M", group="adult"), 0.2, 0.15)
    assert covers(fit.estimate("M", group="young"), 0.6, 0.2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": ["FFAM"]}, "needs data with released_alive"),
        ({"models": ["S(a)f"]}, "both young and adults"),
        ({"models": ["F(x)M"]}, "a list of models such as"),
        ({"study_end": "2003-05-01", "last_year": 2002}, "disagree"),
    ],
)
def test_options_that_the_data_cannot_bear_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_tag_return(CELLS, released=[1000] * 3, **options)


def test_a_calibration_trial_lands_near_the_truth():
    trials = list(calibration.trial(0))
    assert len({trial[:2] for trial in trials}) == len(trials) > 30
    assert all(abs(trial.estimate - trial.truth) < trial.upper - trial.lower for trial in trials)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": {"FA": [1961]}}, "released alive"),
        ({"blocks": {"F": [1961], "M": [1961]}, "models": ["F(b)M"]}, "years for M"),
    ],
)
def test_blocks_that_no_model_uses_are_refused(reference, options, message):
    with pytest.raises(InputError, match=message):
        fit_tag_return(reference / "hoenig-1998", **options)


def test_an_estimated_overdispersion_widens_the_interval_beyond_a_known_one():
    tables = standin.simulate(1, [1200] * 6, [0.4] * 8, school_size=10)
    best, known = (
        fit_tag_return(tables, reporting=0.45, c_hat=c_hat).details for c_hat in (None, 5)
    )
    assert best.posterior.freedom < 50 and known.posterior.freedom > 1e6
    row = best.rates.query("parameter == 'F' and index == '2013'").iloc[0]
    slot = np.argmin(abs(best.posterior.values - row.estimate))
    error = np.sqrt(best.posterior.covariance[slot, slot]) / row.estimate
    errors = np.log(row.upper / row.estimate) / error
    assert errors == pytest.approx(stats.t.ppf(0.975, best.posterior.freedom))


def test_no_check_fails_in_a_correct_run_whose_plain_models_have_ridges():
    fit = fit_tag_return(standin.simulate(2), reporting=0.45)
    assert not failed(fit)
    assert "not-identifiable" in set(rows(fit, "S(t)f(t)", "S")["status"])


def test_one_year_of_recoveries_is_refused_as_such():
    table = pd.DataFrame({"release_year": [2001], "released": 500, "2001": 30})
    with pytest.raises(InputError, match="one year of recoveries cannot give survival"):
        fit_tag_return(table)


def test_an_edit_to_the_notebook_moves_its_survival(walk_through):
    line = "    never = 1"
    edited = walk_through(
        "tag-return", line, f"    chance *= np.where(years_out == 0, 1.5, 1)\n{line}"
    )
    assert edited["survival"] > walk_through("tag-return")["survival"] + 0.05


def test_fish_get_the_terms_of_the_programme_or_else_a_failed_check():
    fish, _, truth = oceans.programme("dome-selectivity", 1, 8000)
    fit = fit_tag_return(fish, models=["F(t)M"])
    assert covers(fit.estimate("M"), truth["M"], 0.5)
    assert covers(fit.estimate("S"), np.exp(-truth["Z"]), 0.3)
    assert fit.estimate("Z", index=2016).estimate == pytest.approx(
        fit.estimate("F", index=2016).estimate + fit.estimate("M").estimate
    )
    assert "selectivity by length" in set(fit.table("terms")["Term"])
    assert fit.estimate("Z", model="F(t)M", index=2016).status != "ok"
    by_year = fit_tag_return(fish, models=["F(t)M"], reporting={2015: truth["reporting"]})
    assert "Kinds of fish" in failed(by_year)
    assert by_year.estimate("M").status != "ok"


def test_mixing_is_given_in_days_or_in_years():
    tables = standin.simulate(1, [1000] * 4, FISHING)
    days, years = (
        fit_tag_return(tables, reporting=0.45, models=["FM"], **given).estimates
        for given in ({"mixing_days": 365}, {"non_mixing": 1})
    )
    assert days.equals(years) and "F*" in set(days["parameter"])


def test_z_is_not_identifiable_where_mixing_takes_the_only_year_between_releases():
    returns = [[300, 50, 25, 12, 6], [-1, 300, 50, 25, 12]]
    fit = fit_tag_return(returns, released=[2000, 2000])
    assert set(fit.preferred["status"]) == {"not-identifiable"}
    assert "cannot determine the rates" in fit.answer[0]
