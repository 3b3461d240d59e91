"""What an export means inside the assessment, by the equations of the assessment's own code."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

from tagging.errors import InputError
from tagging.io.formats.ss3 import read_model
from tagging.io.inputs import read
from tagging.workflow.export import run

GROWTH = {"linf": 146, "k": 0.3, "a0": -0.5}
HEAD = "release_date,release_length,recapture_date,fleet,release_area,recapture_area,count\n"
FISH = HEAD + "2006-02-01,55,2006-09-01,seine,west,west,1\n2006-02-01,56,,,east,,9\n"
AREAS = {"west": 1, "east": 2}
SS3 = """2000 2012 4 3 3 3 3 2 1 1 12 2 4
1 -1 1 2 0 seine
1 -1 1 2 0 longline
1 -1 2 2 0 pole
3 1 1 2 0 survey
-9999 0 0 0 0
"""


@pytest.fixture
def export(tmp_path):
    def write(fish=FISH, target="ss3", model=None, **given):
        text = fish if isinstance(fish, str) else fish.to_csv(index=False)
        (tmp_path / "fish.csv").write_text(text, encoding="utf-8")
        if model:
            (tmp_path / "starter.ss").write_text("# a comment\nmodel.dat\ncontrol.ss\n")
            (tmp_path / "model.dat").write_text(model)
        given = {"growth": GROWTH, **given}
        return run(tmp_path / "fish.csv", target, tmp_path / "out", given, model and tmp_path)

    return write


def numbers(file):
    lines = (line.partition("#")[0].split() for line in file.read_text("utf-8").splitlines())
    return [[float(word) for word in line] for line in lines if line]


def blocks(tmp_path):
    """The mixing period, releases, recaptures and parameter lines."""
    data = numbers(tmp_path / "out" / "tags-data-block.ss")
    groups = int(data[1][0])
    control = numbers(tmp_path / "out" / "tags-control-block.ss")[1:]
    return int(data[3][0]), *map(np.array, (data[5 : 5 + groups], data[5 + groups :], control))


def as_ss3_sees_them(tmp_path, seasons, last_year, natural, fishing):
    """Observed and expected returns after mixing, for one fleet and one area.

    A group starts its season whole, less the initial loss. In each season F / (Z + chronic loss)
    of those that leave are caught, and reported at the fleet's rate.
    """
    mixing, releases, recaptures, control = blocks(tmp_path)
    groups = len(releases)
    observed, expected = [], []
    for group, _, year, season, _, _, _, released in releases:
        alive = released * (1 - expit(control[int(group) - 1, 2]))
        leaving = natural + fishing + expit(control[groups + int(group) - 1, 2])
        own = recaptures[recaptures[:, 0] == group]
        out = (own[:, 1] - year) * seasons + own[:, 2] - season
        for step in range(int((last_year - year + 1) * seasons - season + 1)):
            gone = alive * (1 - np.exp(-leaving / seasons))
            alive -= gone
            if step >= mixing:
                observed.append(own[out == step, 4].sum())
                expected.append(gone * fishing / leaving * expit(control[3 * groups, 2]))
    return np.array(observed), np.array(expected)


@pytest.fixture(scope="module")
def ocean():
    """40,000 fish followed one by one, with M 0.4 and F 0.3. Half of the second year's have two
    tags. They are released on any day, and counted by the month of their return."""
    random = np.random.default_rng(1)
    day = random.integers(0, 730, 40_000)
    tags = np.where((day >= 365) & (day % 2 == 0), 2, 1)
    death = random.exponential(1 / 0.7, len(day))
    kept = random.binomial(tags, 0.9 * np.exp(-0.1 * death))
    reported = random.random(len(day)) < 0.8 * (0.3 / 0.7) * 0.7
    released = pd.Timestamp("2005-01-01") + pd.to_timedelta(day, "D")
    caught = (released + pd.to_timedelta(death * 365.25, "D")).normalize()
    back = reported & (kept > 0) & (caught.year <= 2012)
    fish = pd.DataFrame({"release_date": released, "release_length": 60, "tags_released": tags})
    fish["recapture_date"] = caught.where(back)
    return fish.groupby([*fish], dropna=False).size().rename("count").reset_index()


RATES = {"tagging_survival": 0.8, "initial_retention": 0.9, "shedding_rate": 0.1, "reporting": 0.7}


@pytest.mark.parametrize(
    ("seasons", "more"), [(1, {}), (4, {}), (1, {"in_counts": "all"}), (1, {"priors": True})]
)
def test_ss3_expects_the_returns_seen_and_finds_m(export, ocean, tmp_path, seasons, more):
    said = export(ocean, seasons=seasons, total_mortality=0.7, **RATES, **more)
    observed, expected = as_ss3_sees_them(tmp_path, seasons, 2012, 0.4, 0.3)
    assert expected.sum() == pytest.approx(observed.sum(), rel=0.04)

    def poisson(natural):
        observed, expected = as_ss3_sees_them(tmp_path, seasons, 2012, natural, 0.3)
        return (expected - observed * np.log(expected)).sum()

    assert minimize_scalar(poisson, bounds=(0.05, 1)).x == pytest.approx(0.4, abs=0.02)
    account = pd.read_csv(tmp_path / "out" / "account.csv", index_col="fate")["released"]
    assert account["carried back to the season's start"] > 0
    assert account.drop(["exported", "written"]).sum() == pytest.approx(account["written"])
    assert "Z is not known" not in said


def test_without_z_ss3_expects_too_few_and_the_account_says_so(export, ocean, tmp_path):
    assert "Z is not known" in export(ocean, seasons=1, **RATES)
    observed, expected = as_ss3_sees_them(tmp_path, 1, 2012, 0.4, 0.3)
    assert expected.sum() < 0.75 * observed.sum()


def programme(folder, doubts=()):
    curve = {"growth": GROWTH, "total_mortality": 2}
    supplies = {"programme": RATES | curve, "reporting": {"reporting": 0.7, "reporting_sd": 0.3}}
    summary = {"supplies": supplies, "doubts": {"growth": doubts}}
    (folder / "summary.json").write_text(json.dumps(summary))
    (folder / "estimates.csv").write_text(
        "group,parameter,index,estimate,lower,upper,preferred,status\n"
        "all,Z,,2,1,3,true,poor-fit\nall,Z,2006,9,1,10,true,ok\n"
        "all,lambda,,0.1,0.0608,0.1392,true,ok\n"
    )
    return folder


def test_a_programme_run_gives_z_and_the_priors(export, tmp_path):
    said = export(programme=programme(tmp_path), growth=None, priors=True, tagging_survival_sd=0.07)
    _, releases, _, control = blocks(tmp_path)
    assert releases[:, -1].sum() == pytest.approx(10 * np.exp(2.1 * 31 / 365.25))
    assert "flags the Z" in said and "no age of its own" in said
    # Prior, its SD, its type and the phase: of initial loss, chronic loss and reporting.
    expected = [
        [logit(0.28), 0.07 / 0.28, 6, 3],
        [logit(0.1), 0.2 / 0.9, 6, 3],
        [logit(0.7), 0.3, 6, 3],
    ]
    np.testing.assert_allclose(control[[0, 1, 3], 3:7], expected, 1e-4)
    said = export(programme=tmp_path, shedding_rate=0.2)
    assert "Fixed, though uncertain: reporting." in said and (blocks(tmp_path)[3][:, 6] < 0).all()


def test_the_groups_share_one_estimated_loss(export, ocean, tmp_path):
    export(ocean, seasons=1, priors=True, tagging_survival_sd=0.1, **RATES)
    _, releases, _, control = blocks(tmp_path)
    assert control[: len(releases), 6].tolist() == [3] + [-1000] * (len(releases) - 1)


def test_a_release_effects_run_gives_survival_and_its_sd(export, tmp_path):
    offer = {"tagging_survival": {"tagging_survival": 0.8, "tagging_survival_sd": 0.05}}
    summary = {"supplies": offer, "doubts": {"tagging_survival": [["all", "few-tags"]]}}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert "flagged: few tags" in export(tagging_survival=tmp_path, priors=True)
    assert blocks(tmp_path)[3][0, 3:5] == pytest.approx([logit(0.2), 0.25])


def test_a_curve_that_is_not_identifiable_gives_no_ages(export, tmp_path):
    programme(tmp_path, [["all", "not-identifiable"]])
    with pytest.raises(InputError, match="not identifiable, so it cannot give ages"):
        export(programme=tmp_path, growth=None)
    assert "Written" in export(programme=tmp_path)


def test_ages_are_cut_on_the_day_of_release(export, tmp_path):
    # A fish of 95 cm is 3.0 years old: just 3 in January, and nearly 3 in December.
    export(HEAD + "2006-01-05,94,2007-09-01,,,,1\n2006-12-28,97,,,,,2\n", seasons=1)
    assert blocks(tmp_path)[1][:, -2:].tolist() == [[2, 2], [3, 1]]


def test_mixing_covers_a_fish_released_on_its_seasons_last_day(export, tmp_path):
    fish = HEAD + "2016-03-31,50,2016-04-01,,,,1\n2016-03-31,50,2016-12-01,,,,1\n"
    export(fish, mixing_days=60)
    assert blocks(tmp_path)[0] == 2
    assert "younger than mixing_days: 1." in export(fish, mixing_days=60, mixing_periods=1)


BOXES = {1: [10, 40, -30, 20], 2: [-40, 10, -30, 20]}


@pytest.mark.parametrize(
    ("areas", "numbers"),
    [
        (BOXES | {"North": 1}, {1: 1, 2: 2}),
        (BOXES, {"north": 1, 1: 1}),
        ({1: ["North"], 2: BOXES[2]}, {1: 1}),
    ],
)
def test_a_return_is_placed_by_its_areas_name(export, tmp_path, areas, numbers):
    fish = "release_date,release_length,release_lat,release_lon,recapture_date,recapture_lat,"
    fish += "recapture_lon,recapture_area,fleet\n2016-02-01,50,5,-10,2016-08-01,15,-20,North,PS\n"
    fish += "2016-02-01,50,5,-10,2016-12-01,,,North,PS\n2016-02-01,50,5,-10,,,,,\n"
    export(fish, areas=areas, fleets={"PS": numbers})
    assert blocks(tmp_path)[2][:, -2:].tolist() == [[1, 1], [1, 1]]


def test_the_model_gives_its_fleets_ages_and_years(export, tmp_path):
    fish = FISH + "2006-02-01,150,2013-01-01,pole,east,east,1\n1999-12-31,50,,,east,,4\n"
    said = export(fish, model=SS3, areas=AREAS)
    _, releases, recaptures, control = blocks(tmp_path)
    assert len(control) == 3 * len(releases) + 2 * 3
    assert releases[:, 6].max() == 12 and recaptures.tolist() == [[1, 2006, 3, 1, 1]]
    assert "after the model ends" in said and "before the model begins" in said
    assert "model runs to" not in said
    assert "model runs to 2012-12-31" in export(model=SS3, areas=AREAS)
    assert "model runs to" not in export(model=SS3, areas=AREAS, study_end="2012")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"seasons": 1}, "seasons is 1, but model.dat has 4"),
        ({"max_age": 13}, "max_age is 13, but model.dat has 12"),
        ({"fishing_fleets": 2}, "has 3"),
        ({"fleets": {"seine": 2}}, "'seine' cannot go to fleet 2"),
        ({"fleets": {"seine": 1, "net": 4}}, "'net' cannot go to fleet 4"),
        ({"fish": FISH.replace("seine", "net")}, r"number to net. .* 1 \(seine\)"),
        ({"areas": None}, "has 2 areas. Set areas"),
        ({"areas": {"west": 1, "east": 3}}, "released in area 3"),
        ({"areas": {"west": 2, "east": 1}}, "caught outside its area"),
        ({"model": SS3.replace("3 3 3 3", "2 4 3 3")}, "seasons must be equal"),
        ({"model": SS3.replace("2000 2012 4 3 3 3 3", "13 284 1 3")}, "Set first_month"),
        ({"model": "no model"}, "not the data file"),
    ],
)
def test_what_does_not_fit_the_model_is_refused(export, given, message):
    with pytest.raises(InputError, match=message):
        export(**{"model": SS3, "areas": AREAS, **given})


def test_a_model_that_counts_quarters_as_years(export, tmp_path):
    model = SS3.replace("2000 2012 4 3 3 3 3", "13 284 1 3")
    export(model=model, areas=AREAS, first_month="1950-01")
    assert blocks(tmp_path)[2].tolist() == [[1, 13 + 4 * 56 + 2, 1, 1, 1]]


def test_iotcs_model_is_read(sources):
    skipjack = read_model(sources / "iotc-skj-data.ss")
    assert (skipjack.oldest_age, len(skipjack.fleets), len(skipjack.fleet_areas)) == (8, 11, 7)
    with pytest.raises(InputError, match=r"Stock Synthesis 3\.30"):
        read_model(sources / "iotc-yft-data.ss")


def test_multifan_takes_only_whole_length_classes(export):
    with pytest.raises(InputError, match="reads lengths as whole numbers"):
        export(target="mfcl", class_width=2.5)


def test_whole_returns_keep_the_correction_at_each_time_at_liberty(export, ocean, tmp_path):
    fish = ocean.query("tags_released == 1").assign(release_length=lambda x: 40 + x.index % 60)
    export(fish, "mfcl", shedding_rate=0.2)
    returns = read(tmp_path / "out" / "tags.tag").source.recaptures
    assert (returns["recaptured"] % 1 == 0).all() and returns["recaptured"].min() >= 1
    years = (fish["recapture_date"] - fish["release_date"]).dt.days / 365.25
    raised = (fish["count"] * np.exp(0.2 * years)).groupby(fish["recapture_date"].dt.year).sum()
    assert returns["recaptured"].sum() == round(raised.sum())
    np.testing.assert_allclose(returns.groupby("year")["recaptured"].sum(), raised, 0.02, 3)
    account = pd.read_csv(tmp_path / "out" / "account.csv", index_col="fate")
    assert account.loc["written", "recaptured"] == returns["recaptured"].sum()


def test_names_in_any_script_are_kept(export, tmp_path):
    export(FISH.replace("seine", "まき網"))
    assert read(tmp_path / "out" / "tags-data-block.ss").source.fleets == ("まき網",)


def test_an_export_does_not_replace_that_of_another_format(export):
    export()
    with pytest.raises(InputError, match=r"tags-data-block\.ss would be lost"):
        export(target="mfcl")
