"""``fit_mixing`` on simulated fish, and its tests of places against R's."""

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.io.dataset import Dataset
from tagging.methods.mixing import decline, places
from tagging.papers.mixing import standin
from tagging.resources import DATA

PERIODS = [30, 60, 120, 180, 360]


def fitted(fish, **options):
    return tagging.fit_mixing(Dataset("fish", {"fish": fish}), periods=PERIODS, **options)


def passed(fit):
    return dict(zip(fit.checks["check"], fit.checks["passed"], strict=True))


def test_the_tests_of_places_match_chisq_test(reference):
    folder = reference / "aottp-mixing"
    keys = ["quarter", "cell_south", "cell_west"]
    returns = pd.read_csv(folder / "recoveries.csv").groupby(["release", *keys])["recovered"].sum()
    catch = pd.read_csv(folder / "catch.csv").groupby(keys)["tonnes"].sum()
    (senegal,) = set(returns.index.levels[0]) - {"seamounts_2016_10"}

    def cells(counts):
        return counts.set_axis(counts.index.map(str))

    for row in pd.read_csv(folder / "answers.csv").itertuples():
        own = cells(returns["seamounts_2016_10"][row.quarter])
        if row.test == "two_releases":
            found = places.two_releases(
                *own.align(cells(returns[senegal][row.quarter]), fill_value=0)
            )
        else:
            found = places.against_catch(own, cells(catch[row.quarter]))
        assert found == pytest.approx((row.overlap, row.chi_square, row.df), abs=1e-4)


def test_schools_that_mix_at_once_need_no_period_and_share_their_places():
    fit = fitted(standin.simulate(1, "at once", school_size=5))
    assert fit.estimate("mixing_days").estimate == 0
    assert fit.estimate("Z").lower < 0.9 < fit.estimate("Z").upper
    assert "F" not in set(fit.estimates["parameter"])
    table = fit.table("places")
    assert (table["χ²"] / table["df"]).mean() > 2.5 and (table["p"] < 0.01).mean() < 0.05


def test_slow_mixing_is_waited_out_and_its_excess_is_found():
    fit = fitted(standin.simulate(1), reporting=standin.REPORTING)
    assert 120 <= fit.estimate("mixing_days").estimate <= 180
    assert fit.estimate("F").lower < 0.3 < fit.estimate("F").upper
    assert fit.estimate("F", model="by-period", index=0).lower > 0.3
    # Over the first 30 days the true factor averages 3.3.
    excess = fit.estimate("F_excess", model="fading", index=0)
    assert 2 < excess.lower < 3.3 < excess.upper


def test_fish_that_stay_apart_get_no_period_and_differ_from_the_catch(tmp_path):
    quarters = pd.MultiIndex.from_product([range(2015, 2020), [1, 2, 3, 4], [62, 67, 72, 77]])
    catch = quarters.to_frame(False, ["year", "quarter", "longitude"]).assign(latitude=-7, catch=9)
    catch.to_csv(tmp_path / "catch.csv", index=False)
    fit = fitted(standin.simulate(1, "never"), catch=tmp_path / "catch.csv")
    assert fit.preferred["status"].tolist() == ["not-identifiable"]
    assert not passed(fit)["Places"]
    assert fit.table("places").query("Against == 'the catch'")["p"].median() < 0.001


@pytest.mark.parametrize(
    ("total", "errors", "expected"),
    [
        ([2, 1.2, 1, 1, 1], [0.02] * 5, [(120, 240), (180, 360)]),
        ([5, 4, 3, 2, 1], [0.1] * 5, []),
        ([1, 1, 1, 1, 1], [0.1, 0.1, 0.5, 0.5, 0.5], []),
    ],
)
def test_a_plateau_is_level_long_and_precise(total, errors, expected):
    rows = pd.DataFrame(
        {"estimate": total, "error": errors, "status": "ok"}, [0, 60, 120, 180, 240]
    )
    rows.loc[360] = rows.loc[240]
    assert list(decline.plateaus(rows)) == expected


def test_a_species_with_few_returns_is_named_and_does_not_stop_the_others():
    fish = standin.simulate(1, "at once", 2400).drop(columns="recapture_latitude")
    fit = fitted(fish.assign(species=np.where(fish.index < 20, "BET", "YFT")))
    assert "too few returns of bigeye" in fit.answer[0]
    assert fit.estimate("Z", group="YFT").status == "prior-driven"
    assert all(fit.plot(name).axes for name in fit.plots)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2015,1\n", "cannot be read"),
        ("year,quarter,latitude,longitude,catch\n2015,1,0,0,1\n2015,5,0,0,1\n", "line 3"),
    ],
)
def test_a_faulty_catch_is_refused(tmp_path, text, message):
    (tmp_path / "catch.csv").write_text(text)
    with pytest.raises(tagging.InputError, match=message):
        fitted(standin.simulate(1, fish=240), catch=tmp_path / "catch.csv")


def test_an_excess_that_rests_on_its_bound_has_converged():
    fish = pd.read_csv(DATA / "examples" / "mixing-simulated.csv")[1::2]
    assert "not-converged" not in set(tagging.fit_mixing(fish).estimates["status"])
