from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.io.dataset import Dataset
from tagging.methods.programme import parts
from tagging.methods.programme.simulate import releases, simulate
from tagging.papers.programme import standin
from tagging.papers.programme.calibration import two_fleets

RATES = standin.RATES
PLAIN = replace(RATES, reporting=0.6, initial_retention=1.0, shedding_rate=0.0)


def tagged(rates=PLAIN, fish=6000, times=(0.2, 1.2), growth=None, **shares):
    design = releases(times, fish, end=4, **shares)
    return simulate(design, rates, np.random.default_rng(1), growth=growth)


def fit(fish, tables=None, **options):
    return tagging.fit_programme(Dataset("fish", {"fish": fish, **(tables or {})}), **options)


def near(row, truth):
    """Within about three standard errors."""
    return abs(row.estimate - truth) < 0.8 * (row.upper - row.lower)


def width(row):
    return row.upper - row.lower


@pytest.fixture(scope="module")
def single():
    return tagged()


def test_all_seven_quantities_come_back_and_are_offered():
    fish = tagged(RATES, 18_000, growth=standin.GROWTH, double=0.3, rewarded=0.15)
    result = tagging.fit_programme(fish.drop(columns="line").sample(frac=1, random_state=1))
    truth = {"M": 0.4, "F": 0.3, "reporting": 0.6, "alpha": 0.92, "lambda": 0.1, "linf": 110}
    for name, value in (truth | {"k": 0.35, "Z": 0.7}).items():
        assert near(row := result.estimate(name), value) and row.status == "ok", name
    assert result.estimate("reporting").index == "0"
    assert width(result.estimate("M")) < 0.12
    offer = result._supplies["programme"]
    assert offer["natural_mortality"] == result.estimate("M").estimate
    assert offer["reporting"] == result._supplies["reporting"]["reporting"]
    assert offer["growth"]["k"] == result.estimate("k").estimate
    assert "tagging_survival" not in offer and "survives tagging" in result.answer[1]


def test_without_reporting_or_double_tags_there_is_z_and_the_reasons():
    result = fit(tagged(replace(PLAIN, shedding_rate=0.3), 20_000))
    assert set(result.estimates["parameter"]) == {"Z"} and near(result.estimate("Z"), 1.0)
    assert "without a reporting rate" in str(result.answer)
    assert "Z includes tag loss" in str(result.answer)
    assert {"Reporting, and so M and F", "Tag loss"} < set(result.table("gaps")["Not known"])
    assert set(result._supplies["programme"]) == {"overdispersion", "total_mortality"}


def test_the_uncertainty_of_reporting_reaches_f_however_it_comes(single):
    seeding = pd.DataFrame({"seeded": [10] * 6, "found": [6, 5, 7, 6, 6, 6]})
    exact, seeded = fit(single, reporting=0.6), fit(single, {"seeding": seeding})
    passed = fit(single, reporting=tagging.fit_reporting(seeding))
    assert near(exact.estimate("F"), 0.3) and near(exact.estimate("M"), 0.4)
    rows = seeded.estimate("F"), exact.estimate("F"), seeded.estimate("reporting")
    both, returns, reporting = (np.log(row.upper / row.lower) for row in rows)
    assert both == pytest.approx(np.hypot(returns, reporting), rel=0.1)
    assert passed.estimate("F")[4:7] == pytest.approx(seeded.estimate("F")[4:7])


def test_given_losses_and_deaths_at_tagging_are_allowed_for():
    given = {"tagging_survival": 0.7, "initial_retention": 0.8, "shedding_rate": 0.3}
    result = fit(tagged(replace(PLAIN, **given), 30_000), reporting=0.6, **given)
    assert near(result.estimate("M"), 0.4) and near(result.estimate("F"), 0.3)
    assert given.items() < result._supplies["programme"].items()


def test_fish_that_have_not_mixed_are_noticed_and_allowed_for():
    fish = tagged(replace(PLAIN, unmixed_fishing_mortality=1.5), mixing=30 / 365.25)
    unaware = fit(fish, reporting=0.6, fishing="constant")
    assert unaware.estimate("M").status == "poor-fit" and "mixing_days" in str(unaware)
    aware = fit(fish, reporting=0.6, mixing_days=30)
    assert near(aware.estimate("M"), 0.4) and near(aware.estimate("F"), 0.3)


def test_undated_returns_and_a_series_without_its_releases_leave_f_alone(single):
    fish = single.assign(tag_id="A" + single.line.astype(str))
    extra = fish[fish.recovered].head(400).assign(tag_id="B1", line=0)
    fish.loc[fish.line % 3 == 0, ["days_at_liberty", "recapture_date"]] = None
    result = fit(pd.concat([fish, extra]), reporting=0.6)
    whole = fit(single, reporting=0.6).estimate("F").estimate
    assert result.estimate("F").estimate == pytest.approx(whole, rel=0.04)
    assert len(result.set_aside) == 400


def test_study_end_gives_what_was_known_then(single):
    then = single.copy()
    later = then.recapture_date > "2019-12-31"
    then.loc[later, ["days_at_liberty", "recapture_date", "tags_recovered"]] = None
    then["recovered"] &= ~later
    cut, known = (fit(each, study_end="2019-12-31").estimate("Z") for each in (single, then))
    assert cut == known and near(cut, 0.7)


def test_a_mistyped_year_that_stretches_the_study_is_noticed(single):
    fish = single.drop(columns="recapture_date")
    assert "End of the study" not in set(fit(fish).checks["check"])
    fish.loc[fish.days_at_liberty.idxmin(), "days_at_liberty"] += 3650
    assert "End of the study: No tag came back between 2021-12" in str(fit(fish))


def test_a_species_or_a_method_that_fails_loses_no_other(single, monkeypatch):
    def broken(*_, **__):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(parts, "fit_growth", broken)
    fish = pd.concat([single.assign(species="SKJ"), single.head(20).assign(species="YFT")])
    result = fit(fish.assign(recapture_length=50.0), reporting={"skipjack": 0.6})
    assert near(result.estimate("M", group="SKJ"), 0.4)
    assert "Growth: Not estimated" in str(result)
    assert "Mortality (YFT)" in set(result.table("gaps")["Not known"])
    assert set(result._supplies["programme"]["fishing_mortality"]) == {"SKJ"}


def test_returns_too_uneven_for_mortality_do_not_lead_the_answer():
    design = releases(np.linspace(0.1, 0.9, 10), 12_000, end=3, double=0.5)
    result = fit(simulate(design, replace(RATES, reporting=1), np.random.default_rng(1), school=40))
    assert result.estimate("Z").status == "poor-fit" and result.plots[0] == "shedding"
    assert str(result.estimate("Z")) not in str(result.answer)
    assert "too uneven to measure mortality" in result.answer[1]


def test_a_species_without_rewards_borrows_reporting_and_loses_no_rows(single):
    rewarded = tagged(replace(PLAIN, reporting=[0.6, 1]), rewarded=0.2).assign(species="cod")
    result = fit(pd.concat([rewarded, single.assign(species="pike")]))
    assert near(result.estimate("F", group="pike"), 0.3) and result.set_aside.empty
    assert "tags of pike are reported like those of the other species" in str(result.answer)
    assert list(result._headline()) == ["Quantity", "cod", "pike"]


def test_recaptures_alone_give_shedding_and_no_mortality():
    fish = tagged(RATES, 2000, double=1)
    result = fit(fish[fish.recovered])
    assert set(result.preferred["parameter"]) == {"alpha", "lambda"}
    assert "never seen again are missing" in result.answer[1]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (20, {}, "nothing can be estimated.*dated returns"),
        (200, {"study_end": "2001"}, "no fish was released by study_end"),
        (200, {"reporting": {"cod": 0.5}}, "no fish of 'cod'"),
        (200, {"full_reward": 50}, "no fish has a reward of full_reward"),
        (200, {"reporting_sd": 0.2}, "needs the parameter reporting"),
    ],
)
def test_what_cannot_be_done_is_said(single, rows, options, message):
    with pytest.raises(tagging.InputError, match=message):
        fit(single.head(rows), **options)


def by_fleet(seeded=("PS", "LL")):
    fish, trips = two_fleets(np.random.default_rng(1), 18_000).values()
    return fish, {"seeding": trips[trips["fleet"].isin(seeded)]}


def test_seeded_fleets_are_weighted_by_their_captures():
    fish, trips = by_fleet()
    result = fit(fish, trips)
    assert near(result.estimate("reporting"), 0.69) and near(result.estimate("F"), 0.3)
    assert result.estimate("reporting").lower > 0.55  # The mean over trips.
    offered = result._supplies["programme"]["fleet_reporting"]
    assert offered == pytest.approx({"PS": 0.9, "LL": 0.2}, abs=0.07)
    unnamed = fit(fish.drop(columns="fleet"), trips).checks.set_index("check")
    assert not unnamed.loc["Seeded fleets", "passed"]


def test_a_fleet_that_was_not_seeded_widens_f_and_marks_it():
    both, one = fit(*by_fleet()), fit(*by_fleet(["PS"]))
    row = one.estimate("F")
    assert row.status == "prior-driven" and row.lower < 0.3 < row.upper
    assert width(row) > 1.3 * width(both.estimate("F"))
    assert list(one._supplies["programme"]["fleet_reporting"]) == ["PS"]


def test_species_with_rewards_of_their_own_are_not_pooled():
    parts = [
        tagged(replace(PLAIN, reporting=[rate, 1]), rewarded=0.3).assign(species=name)
        for name, rate in (("cod", 0.3), ("pike", 0.8))
    ]
    result = fit(pd.concat(parts, ignore_index=True), study_end="2030-01-01", mixing_days=30)
    assert not result.checks["check"].str.startswith("Reporting,").any()
    assert near(result.estimate("reporting", group="cod"), 0.3)
    offer = result._supplies["programme"]
    assert (offer["study_end"], offer["mixing_days"]) == ("2030-01-01", 30)
