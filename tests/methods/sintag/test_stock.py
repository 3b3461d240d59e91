from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.methods.sintag import fit, records, tables
from tagging.methods.sintag.assumptions import Settings, in_months
from tagging.methods.sintag.fit import band
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.stock import Stock
from tagging.methods.sintag.survivors import Uncertainty
from tagging.papers.sintag import standin
from tagging.papers.sintag.constants import BUILT_IN, DATES, END, RELEASED


def given(**options):
    return Settings(Options.of(options), BUILT_IN)


def followed(species, count, seed, **options):
    fish, fates, _ = standin.simulate(species, count, np.random.default_rng(seed), **options)
    released = 12 * (fates["time"] - fates["at_liberty"])
    return SimpleNamespace(
        tags=records.from_fish(fish),
        released=released,
        length=fish["release_length"],
        ended=12 * fates["time"],
        alive=lambda month: np.sum(12 * fates["time"] > month + 0.5),
    )


@pytest.fixture(scope="module")
def fates():
    return followed("BET", 80_000, 3, other_gears=1)


@pytest.fixture(scope="module")
def stock(fates):
    return Stock("BET", given(), fates.tags)


def test_numbers_and_lengths_agree_with_fish_simulated_one_by_one(fates, stock):
    projection = stock.model.project(DATES[-1])
    for month in DATES:
        assert projection.account["alive"][month] == pytest.approx(fates.alive(month), rel=0.02)
    living = fates.ended > DATES[-1] + 0.5
    years = (DATES[-1] + 0.5 - fates.released[living]) / 12
    true = stock.model.growth.grow(fates.length[living], years)
    share = projection.share_between(110, 130)[DATES[-1]]
    assert share == pytest.approx(np.mean((true >= 110) & (true <= 130)), abs=0.015)


def test_f_at_age_agrees_with_the_fish_that_it_fished():
    tags, fishery = standin.records("YFT", 1)
    stock = Stock("YFT", given(), tags, fishery)
    fates = followed("YFT", int(RELEASED.number["YFT"]), 6)
    alive = stock.models["f-at-age"].project(DATES[0]).account["alive"][DATES[0]]
    assert alive == pytest.approx(fates.alive(DATES[0]), rel=0.03)


def test_reporting_by_fleet_mends_the_bias_of_one_rate():
    fates = followed("BET", 80_000, 4, other_gears=0.1)
    by_fleet = given(fleet_reporting={"Longline": 0.09, "baitboat": 0.085})
    one, several = (
        Stock("BET", settings, fates.tags).model.project(DATES[-1]).account["alive"].iloc[-1]
        for settings in (given(), by_fleet)
    )
    assert one > 1.1 * fates.alive(DATES[-1])
    assert several == pytest.approx(fates.alive(DATES[-1]), rel=0.03)


def test_the_class_width_hardly_matters(stock):
    table = tables.class_widths([stock], DATES[-1])
    assert np.ptp(table["Alive"]) < 0.005 * table["Alive"].min()
    assert np.ptp(table["Mean length (cm)"]) < 0.2


def test_a_band_from_mortality_alone_has_the_lognormal_limits():
    releases = pd.DataFrame({"time": [0.5], "length": [50.0], "number": [1e9]})
    tags = records.Tags(releases, releases.assign(release=0, fleet="net").head(0), 1)
    model = Stock("SKJ", given(), tags).model
    limits = band(model, 24, Uncertainty(0.2, 0.4, 0.4, 2000, 1)).loc[24]
    expected = 1e9 * np.exp(-1.6 * np.exp([0, 0.2 * 1.96, -0.2 * 1.96]))
    np.testing.assert_allclose(limits, expected, rtol=0.002)


def test_raised_recaptures_are_not_raised_again(fates):
    caught = fates.tags.recaptures.assign(raised_for_reporting=True)
    stock = Stock("BET", given(retention=0.5), records.Tags(fates.tags.releases, caught, END + 1))
    assert stock.model.project(DATES[-1]).account["removed"].iloc[-1] == pytest.approx(
        2 * len(caught)
    )


def test_groups_keep_their_totals_and_no_recapture_precedes_its_release(stock):
    releases = pd.DataFrame({"group": [1], "start": [0], "stop": [3], "age": [1.0], "number": [90]})
    caught = pd.DataFrame({"group": 1, "start": [0, 6], "stop": [3, 9], "number": [18, 9]})
    tags = records.from_groups(releases, caught, stock.model.growth, 0.25)
    assert tags.releases.groupby("month")["number"].sum().tolist() == pytest.approx([30, 30, 30])
    assert tags.releases["length"].between(*stock.model.growth.length([1, 1.25])).all()
    by_month = tags.recaptures.groupby("month")["number"].sum().to_dict()
    assert by_month == pytest.approx({0: 2, 1: 5, 2: 11, 6: 3, 7: 3, 8: 3})


def test_a_year_with_no_rate_takes_the_nearest():
    months = pd.Series([2001, 2005, 2006, 2009, 2020]) * 12 + 11
    assert in_months({2005: 0.6, 2010: 0.9}, months).tolist() == [0.6, 0.6, 0.6, 0.9, 0.9]


def test_the_months_follow_the_parameters(stock):
    assert fit.months([stock], None, None, DATES) == (DATES[-1], list(DATES))
    assert fit.months([stock], "2008-08", None, DATES) == (DATES[0] + 2, [DATES[0], DATES[0] + 2])
    last, shown = fit.months([stock], None, None)
    assert [records.month_label(m) for m in (last, *shown)] == ["2010-08", "2007-08", "2009-09"]
    with pytest.raises(InputError, match="before the first release"):
        fit.run([stock], 2004 * 12, Uncertainty(0, 0, 0, 100, 1))


def test_a_parameter_is_for_all_species_or_for_each():
    values = {
        "reporting": "{2005: 0.5}",
        "retention": "{yellowfin: 0.7, trout: {2005: 0.9}}",
        "natural_mortality": "{ages: [0, 1], rates: [1, 0.5]}",
        "gear_sizes": "{Trout: {net: [20, 40]}}",
    }
    settings = given(**values)
    assert settings.of("reporting", "trout") == {2005: 0.5}
    assert [settings.of("retention", s) for s in ("YFT", "trout", "BET")] == [
        0.7,
        {2005: 0.9},
        None,
    ]
    assert settings.of("natural_mortality", "BET")["rates"] == [1, 0.5]
    assert settings.of("gear_sizes", "trout") == {"net": [20, 40]}
    with pytest.raises(InputError, match="names the species 'trout'"):
        settings.choose(["YFT"])
