import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tagging
from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import data, fit, records
from tagging.methods.brownie_petersen.cautions import cautions
from tagging.methods.brownie_petersen.layout import lay_out
from tagging.methods.brownie_petersen.options import Options
from tagging.papers.brownie_petersen import public
from tagging.papers.brownie_petersen.data import load


def options(**given):
    return Options.of(given)


def fates(layout):
    return layout.records.recoveries.groupby("fate")["recoveries"].sum()


def own(tables, chosen):
    return data.programme(Dataset("brownie-petersen", tables), chosen)


def test_early_and_unmodelled_recoveries_leave_the_releases(trout):
    layout = lay_out(trout, Options())
    assert sorted(layout.released) == [200, 300, 500 - 30 - 4]
    assert fates(layout).to_dict() == {
        records.FITTED: 69,
        records.EARLY: 30,
        records.UNMODELLED: 4,
    }


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=8)
@given(mixing=st.integers(0, 2), last_year=st.sampled_from([None, 2020]), seed=st.integers(0, 99))
def test_every_tag_is_accounted_for_in_any_row_order(trout, mixing, last_year, seed):
    chosen = Options(mixing_quarters=mixing, last_year=last_year)
    layout = lay_out(trout, chosen)
    assert fates(layout).sum() == trout["recoveries"]["recoveries"].sum()
    removed = layout.records.having(records.EARLY, records.UNMODELLED, records.UNSELECTED)
    assert layout.released.sum() + removed["recoveries"].sum() == 1000
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in trout.items()}
    other = lay_out(shuffled | {"selectivity": trout["selectivity"]}, chosen)
    assert np.array_equal(other.recovered, layout.recovered)
    assert np.array_equal(other.catch, layout.catch)


def test_a_quarter_with_no_catch_and_no_tag_is_closed(trout):
    catch = trout["catch"]
    trout["catch"] = catch[
        ~((catch["fleet"] == "net") & (catch["year"] == 2020) & catch["quarter"].isin([2, 3]))
    ]
    # A tag came back from the nets in the third quarter, so they fished then.
    assert lay_out(trout, Options()).fished[1].tolist() == [1, 0, 1, 1, 1, 1]


def test_a_fleet_without_catch_figures_keeps_its_fishing_and_is_named(trout):
    trout["catch"] = trout["catch"].query("fleet == 'rod'")
    layout = lay_out(trout, Options())
    assert layout.fished.all()
    assert "'net' has no catch" in " ".join(cautions(layout))


def test_reporting_by_year_applies_to_that_year(trout):
    trout["reporting"] = pd.DataFrame(
        {
            "fleet": ["rod", "net", "rod"],
            "year": [2020, None, 2021],
            "rate": [0.5, 0.2, 0.8],
            "sd": 0.1,
        }
    )
    layout = lay_out(trout, Options())
    assert (layout.reporting_applies @ layout.reporting).tolist() == [
        [0.5] * 4 + [0.8] * 2,
        [0.2] * 6,
    ]


def test_unusable_rows_are_listed_with_their_lines(trout):
    trout["recoveries"].loc[5, "recovery_quarter"] = 1
    trout["catch"].loc[3, "fleet"] = "spear"
    read = tagging.read({name: table.drop(columns="line") for name, table in trout.items()})
    aside = pd.concat([read.set_aside, lay_out(read.tables, Options()).records.set_aside])
    # A DataFrame's lines are its index.
    assert aside[["file", "line", "reason"]].to_numpy().tolist() == [
        ["DataFrame, sheet recoveries", 5, "recapture before release"],
        ["catch", 3, records.NO_SELECTIVITY],
    ]


def test_rounding_for_the_dirichlet_multinomial_keeps_each_total(trout):
    trout["recoveries"]["recoveries"] += 0.4
    exact = lay_out(trout, Options()).recovered
    whole = lay_out(trout, Options(tag_likelihood="dirichlet-multinomial")).recovered
    assert np.array_equal(whole, whole.round())
    assert whole.sum(axis=(1, 2)) == pytest.approx(exact.sum(axis=(1, 2)), abs=0.5)


@pytest.mark.parametrize(
    ("table", "row", "values", "message"),
    [
        ("recoveries", 2, {"release_age": 3.0}, "line 4: no fish of age 3"),
        ("recoveries", 7, {"recoveries": 300}, "303 recoveries of 200"),
        ("recoveries", slice(None), {"recoveries": 1}, "too few"),
        ("reporting", 1, {"fleet": "nets"}, "'net' has a selectivity but no rate"),
        ("reporting", 1, {"rate": 0, "sd": 0}, "returned tags"),
        ("reporting", 1, {"fleet": "rod"}, "line 3: give fleet 'rod' one rate"),
        ("releases", slice(None), {"released": 0}, "every number of fish is 0"),
        ("recoveries", slice(None), {"recovery_year": 2030}, "no tag came back at an age"),
        ("selectivity", slice(2, 3), {"selectivity": 0}, "no value above 0"),
        ("catch", slice(None), {"year": 1990}, "no row has a catch"),
    ],
)
def test_faulty_tables_are_refused_with_the_cause(trout, table, row, values, message):
    trout[table].loc[row, list(values)] = list(values.values())
    with pytest.raises(InputError, match=message):
        lay_out(trout, Options())


def test_a_recovery_beyond_the_oldest_age_does_not_stretch_the_study(trout):
    trout["recoveries"].loc[4, "recovery_year"] = 2201
    layout = lay_out(trout, Options())
    assert len(layout.times) == 5
    assert fates(layout)[records.LATE] == 6


def test_a_study_beyond_the_size_limit_is_refused(trout):
    trout["releases"].loc[3] = [1020, 1, 1.0, 5, 5]
    with pytest.raises(InputError, match="the limits are"):
        lay_out(trout, Options())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mortality_ages": [0, 2, 1]}, "must rise"),
        ({"mortality_min": [0.1, 0.2]}, "one for each of the 7"),
        ({"mortality_min": 4}, "below mortality_max"),
        ({"mortality_ages": [0, 1], "mortality_min": [0.1, 0.2]}, "may not rise"),
    ],
)
def test_contradictory_parameters_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        options(**given)


def test_each_species_gets_its_own_rows_and_tag_loss(trout):
    for name in ("releases", "recoveries", "catch"):
        trout[name] = pd.concat([trout[name].assign(species=s) for s in ("brown", "brook")])
    brown, brook = own(trout, options(shedding_rate={"brook": 0.1})).stocks
    assert brown.tables["releases"]["released"].sum() == 1000
    assert (brown.settings.shedding_rate, brook.settings.shedding_rate) == (None, 0.1)
    with pytest.raises(InputError, match="Did you mean 'brook'"):
        own(trout, options(species=["brok"]))
    with pytest.raises(InputError, match="every row needs one"):
        own(trout | {"catch": trout["catch"].drop(columns="species")}, options())


def test_each_refit_changes_what_it_names(trout):
    asked = "unordered fishing-prior mixing mixing-raised fishing-while-mixing reporting likelihood"
    (stock,) = own(trout, options(sensitivity=f"{asked} unordered-overdispersed".split())).stocks
    variants = {variant.name: variant for variant in fit.variants(stock)}
    assert len(variants) == 9
    assert variants["mixing"].settings.mixing_quarters == 4
    assert variants["reporting-high"].tables["reporting"][["rate", "sd"]].to_numpy().tolist() == [
        [0.9, 0.1],
        [0.8, 0],
    ]
    assert not lay_out(trout, variants["unordered"].settings).ordered.any()


def test_species_and_fleets_are_matched_as_everywhere_else(trout):
    tables = {name: table.assign(species="YFT") for name, table in trout.items()}
    chosen = options(species="yellowfin", shedding_rate={"Yellowfin": 0.1}, reporting_fleet="ROD")
    (stock,) = own(tables, chosen).stocks
    assert (stock.name, stock.settings.shedding_rate) == ("YFT", 0.1)
    low = next(each for each in fit.variants(stock, True) if each.name == "reporting-low")
    assert low.tables["reporting"]["rate"].tolist() == [0.45, 0.2]


@pytest.mark.parametrize(("days", "quarters"), [(None, 3), (0, 0), (30, 2), (91, 2), (92, 3)])
def test_days_of_mixing_become_the_quarters_that_give_every_fish_that_long(trout, days, quarters):
    (stock,) = own(trout, options(mixing_days=days, mixing_quarters=3)).stocks
    assert stock.settings.mixing_quarters == quarters


def test_mixing_in_days_is_the_same_fit_as_in_quarters(trout):
    short = {"quick": True, "steps": 20, "warmup": 20, "refit_steps": 20}
    days, quarters = (
        tagging.fit_brownie_petersen(trout, refits=[], sensitivity=[], **short, **mixing)
        for mixing in ({"mixing_days": 60}, {"mixing_quarters": 2})
    )
    assert days.estimates.equals(quarters.estimates)


@pytest.mark.parametrize("as_files", [False, True])
@pytest.mark.parametrize(("age", "message"), [(1.0, "is also on"), (201, "must be from 0 to 200")])
def test_a_repeated_or_impossible_age_is_refused(trout, tmp_path, as_files, age, message):
    trout["selectivity"].loc[1, "age"] = age
    tables = {name: rows.drop(columns="line") for name, rows in trout.items()}
    for name, rows in tables.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(InputError, match=message):
        tagging.fit_brownie_petersen(tmp_path if as_files else tables)


@pytest.mark.parametrize(
    "given",
    [{"tagging_confusion": {"a": {"a": 100, "b": -1}}}, {"growth_cv": {"k": 2}}, {"growth_cv": -1}],
)
def test_an_impossible_share_or_cv_is_refused(trout, given):
    with pytest.raises(InputError, match=next(iter(given))):
        tagging.fit_brownie_petersen(trout, **given)


def test_a_species_name_cannot_lead_a_file_out_of_the_run():
    assert [fit.chain_name(name, ["BET", "../x"]) for name in ("BET", "../x")] == [
        "BET",
        "2",
    ]


@pytest.mark.parametrize(
    ("species", "message"),
    [
        ({"catch": ["cod", "ling"]}, "catch has several species"),
        ({"releases": ["cod"], "recoveries": ["codd"]}, "no 'codd' was released"),
    ],
)
def test_tables_that_disagree_on_the_species_are_refused(trout, species, message):
    for name, names in species.items():
        trout[name]["species"] = np.resize(names, len(trout[name]))
    with pytest.raises(InputError, match=message):
        own(trout, Options())


def test_the_public_files_give_the_fish_released(sources):
    stocks = data.programme(load("real", Options()), Options()).stocks
    layouts = [lay_out(stock.tables, stock.settings) for stock in stocks]
    released = [layout.records.groups["released"].sum() for layout in layouts]
    assert released == pytest.approx([54_392, 34_428, 77_893], abs=1)
    assert {layout.times[0] for layout in layouts} == {4 * 2005 + 1}
    assert all("other" in set(layout.records.catch["fleet"]) for layout in layouts)
    # Only bigeye's recaptures were raised for shedding already.
    assert [layout.shedding == 0 for layout in layouts] == [False, True, False]


def test_splitting_the_independent_catch_keeps_each_year_class(sources):
    from tagging.papers.indian_ocean import bigeye_catch_at_age

    annual = bigeye_catch_at_age().query("year == 2006 and fleet == 'LS' and age < 7")
    split = public.tables("BET", independent_catch=True)["catch"].query(
        "year == 2006 and fleet == 'EPS-LS'"
    )
    totals = split.groupby(split["age"] // 1)["catch"].sum()
    assert totals.to_numpy() == pytest.approx(annual.groupby("age")["catch"].sum().to_numpy())
