import json

import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.methods.abundance.options import Options as Abundance
from tagging.methods.brownie_petersen import data as cohorts
from tagging.methods.brownie_petersen.options import Options as Cohorts
from tagging.methods.growth.simulate import simulate
from tagging.methods.sintag.options import Options as Sintag
from tagging.methods.tag_return.options import Options as TagReturn
from tagging.papers.reporting.standin import seeding
from tagging.resources import DATA
from tagging.workflow.analysis import Analysis

FISH = pd.read_csv(DATA / "examples" / "sintag-simulated.csv")
BIGEYE = FISH[FISH["species"] == "BET"]


def project(fish, **options):
    return tagging.project_survivors(fish, quick=True, **options)


def stock(fit):
    return fit.details.results[0].stock


def warnings(fit):
    return " ".join(fit.checks.query("not passed")["detail"])


def folder(fit, path):
    (path / "summary.json").write_text(
        json.dumps({"supplies": fit._supplies, "doubts": fit._doubts()})
    )
    return str(path)


@pytest.fixture(scope="module")
def skipjack():
    return tagging.fit_growth(simulate(1, 200).assign(species="SKJ"))


@pytest.fixture(scope="module")
def seeded():
    return tagging.fit_reporting(seeding(1, {"Purse seine": 0.8, "longline": 0.25}))


def test_growth_is_not_used_for_another_species(skipjack):
    fit = project(FISH, species="YFT", growth=skipjack)
    assert stock(fit).origins["growth"] == "built in"
    assert "for SKJ, so it was not used for YFT" in warnings(fit)
    with pytest.raises(tagging.InputError, match="for SKJ, but the data are of BET"):
        project(BIGEYE, growth=skipjack)


@pytest.mark.parametrize("name", [None, "skipjack", "stripy"])
def test_growth_serves_an_only_species_that_may_be_its_own(skipjack, name):
    fit = project(BIGEYE.assign(species=name), growth=skipjack, natural_mortality=0.4)
    assert stock(fit).model.growth.linf == skipjack.estimate("linf").estimate
    assert ("growth result" in warnings(fit)) == (name == "stripy")
    assert "not used" not in warnings(fit)


def test_a_status_travels_with_the_species_that_has_it(tmp_path):
    bent = simulate(8, 2000, lengths=(30, 80))
    bent["recapture_length"] += 8 * np.exp(-(((bent["release_length"] - 55) / 8) ** 2))
    growth = tagging.fit_growth(
        pd.concat([bent.assign(species="YFT"), simulate(1, 200).assign(species="BET")]),
        laslett=False,
    )
    assert "flagged" not in warnings(project(FISH, species="BET", growth=growth))
    assert "poor fit for YFT" in warnings(project(FISH, species="YFT", growth=growth))
    given = {"species": "YFT", "growth": folder(growth, tmp_path), "quick": True}
    run = tagging.run("sintag", {"data": "simulated", **given}, out=tmp_path / "run")
    assert "poor fit for YFT" in " ".join(run.summary["alerts"])
    again = Analysis.find("sintag").resolve({**run.provenance["parameters"], "growth": None})
    assert "earlier_results" not in again


@pytest.mark.parametrize("option", ["reporting", "fleet_reporting"])
def test_each_fleet_takes_its_own_rate(seeded, option):
    fit = project(BIGEYE, **{option: seeded})
    rates = stock(fit).recaptures.groupby("fleet")["reporting"].first()
    for fleet in ("Purse seine", "longline"):
        assert rates[fleet.lower()] == seeded.estimate("reporting", index=fleet).estimate
    assert 0.1 < fit.details.results[0].preferred.uncertainty.reporting < 0.5
    fit = project(BIGEYE.replace({"longline": "troll"}), **{option: seeded}, reporting_sd=0.4)
    assert "troll, which gets its mean" in warnings(fit)
    assert fit.details.results[0].preferred.uncertainty.reporting == 0.4


def test_a_method_with_one_rate_says_that_it_pooled_the_fleets(seeded, reference):
    fit = tagging.fit_tag_return(reference / "hoenig-1998", reporting=seeded, models=["FM"])
    assert "one rate is used here" in warnings(fit)
    alive = TagReturn.of({"reporting": 0.9, "reporting_alive": seeded})
    assert (alive.reporting, alive.reporting_alive) == (0.9, seeded.estimate("reporting").estimate)


@pytest.mark.parametrize("with_table", [True, False])
def test_brownie_petersen_takes_each_fleets_rate_and_sd(with_table, seeded):
    found = tagging.fit_reporting(seeding(1, {"eps-ls": 0.9, "MDV": 0.25}))
    files = (DATA / "examples" / "brownie-petersen-simulated").glob("*.csv")
    tables = {f.stem: pd.read_csv(f) for f in files if with_table or f.stem != "reporting"}
    options = Cohorts.of({"reporting": found})
    data = tagging.read(cohorts.completed(tables, options))
    used = cohorts.programme(data, options).stocks[0].tables["reporting"].set_index("fleet")
    rate = found.estimate("reporting", index="eps-ls")
    assert used["rate"]["EPS-LS"] == rate.estimate
    assert used["sd"]["EPS-LS"] == pytest.approx((rate.upper - rate.lower) / 3.92, 1e-3)
    with pytest.raises(tagging.InputError, match="but the fleets are"):
        cohorts.programme(data, Cohorts.of({"reporting": seeded}))


@pytest.mark.parametrize("options", [TagReturn, Abundance, Sintag])
def test_a_given_sd_wins_and_a_default_does_not(seeded, options):
    theirs = seeded._supplies["reporting"]["reporting_sd"]
    assert options.of({"reporting": seeded}).reporting_sd == theirs
    for given in (0, 0.4):
        assert options.of({"reporting": seeded, "reporting_sd": given}).reporting_sd == given


@pytest.mark.parametrize("name", ["tag-return", "abundance", "sintag"])
def test_a_notebooks_default_sd_gives_way_to_a_results(seeded, name):
    analysis = Analysis.find(name)
    cell = analysis.defaults() | {"reporting": seeded, "data": "simulated"}
    theirs = seeded._supplies["reporting"]["reporting_sd"]
    assert analysis.resolve(analysis.changed(cell))["reporting_sd"] == theirs
    assert analysis.resolve(cell | {"reporting_sd": 0.4})["reporting_sd"] == 0.4


@pytest.mark.parametrize("name", ["growth", "reporting"])
def test_a_mistyped_run_folder_is_called_one(name):
    with pytest.raises(tagging.InputError, match="no run folder 'runs/growht'"):
        Analysis.find("sintag").resolve({name: "runs/growht"})
    with pytest.raises(tagging.InputError, match="must be"):
        Analysis.find("sintag").resolve({name: "1.5"})


@pytest.fixture(scope="module")
def three_species():
    return tagging.fit_shedding(DATA / "examples" / "shedding-simulated.csv", quick=True)


@pytest.mark.parametrize("options", [TagReturn, Abundance])
def test_species_chooses_among_a_results_values_where_one_is_taken(three_species, options):
    chosen = options.of({"shedding_rate": three_species, "species": "yellowfin"})
    assert chosen.shedding_rate == three_species.estimate("lambda", group="YFT").estimate
    doubts = chosen.earlier_results["shedding_rate"]["doubts"]
    assert {group for group, _ in doubts} <= {"YFT"}
    for species in (None, "albacore"):
        with pytest.raises(tagging.InputError, match="one each for BET, SKJ, YFT"):
            options.of({"shedding_rate": three_species, "species": species})
