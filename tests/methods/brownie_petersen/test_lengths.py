import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.methods.brownie_petersen import lengths
from tagging.methods.brownie_petersen.options import Options
from tagging.papers.brownie_petersen import standin

TROUT = {"linf": 60, "k": 0.5, "t0": 0}


def by_age(tables, growth=None, **options):
    return lengths.by_age(tables, Options(growth=growth, **options))


@pytest.fixture(scope="module")
def field():
    return standin.simulate(1, by_length=True)


@pytest.fixture(scope="module")
def aged(field):
    return by_age(field.tables, **field.ageing)


@pytest.fixture
def trout():
    """Fish of exactly the mean length at ages 1 and 2."""
    return {
        "releases": pd.DataFrame(
            {"year": 2020, "quarter": 1, "length": [23.6, 23.7, 37.9], "released": [60, 40, 50]}
        ).assign(line=[2, 3, 4]),
        "recoveries": pd.DataFrame(
            {"release_year": 2020, "release_quarter": 1, "release_length": [23.6, 23.7, 37.9]}
        ).assign(recovery_year=2021, recovery_quarter=2, fleet="rod", recoveries=[3, 2, 7]),
        "catch": pd.DataFrame(),
        "selectivity": pd.DataFrame({"fleet": "rod", "length": [0, 60], "selectivity": [0, 1]}),
        "reporting": pd.DataFrame({"fleet": ["rod"], "rate": 0.5, "sd": 0.1}),
    }


def test_a_study_without_species_is_aged_by_its_own_curve(trout):
    tables = by_age(trout, TROUT, measurement_sd=1).tables
    assert tables["releases"][["age", "released", "line"]].values.tolist() == [
        [1, 100, 2],
        [2, 50, 4],
    ]
    assert tables["recoveries"][["release_age", "recoveries"]].values.tolist() == [[1, 5], [2, 7]]
    selectivity = tables["selectivity"]
    assert selectivity["selectivity"].values == pytest.approx(1 - np.exp(-selectivity["age"] / 2))


def test_proportional_ageing_spreads_fish_and_keeps_them(trout):
    tables = by_age(trout, TROUT, ageing_rule="proportional").tables
    assert tables["releases"]["age"].nunique() > 4
    assert tables["releases"]["released"].sum() == pytest.approx(150)
    assert tables["recoveries"]["recoveries"].sum() == pytest.approx(12)


def test_tables_by_age_pass_through():
    tables = standin.simulate(1, ["BET"], standin.SMALL).tables
    result = by_age(tables)
    assert all(result.tables[name].equals(table) for name, table in tables.items())
    assert not result.notes


def test_every_fish_and_every_recovery_is_kept(field, aged):
    for name, count in (("releases", "released"), ("recoveries", "recoveries")):
        assert aged.tables[name][count].sum() == pytest.approx(field.tables[name][count].sum())
    assert not aged.warnings


def test_corrections_bring_the_species_back_to_the_truth(aged):
    true = standin.simulate(1).tables
    totals = aged.corrections.set_index("species")
    for stage, table, count in (
        ("released", "releases", "released"),
        ("recovered", "recoveries", "recoveries"),
    ):
        truth = true[table].groupby("species")[count].sum()
        before = (totals[f"{stage}_recorded"] - truth).abs().sum()
        assert (totals[f"{stage}_corrected"] - truth).abs().sum() < before / 2


def test_selectivity_and_longline_reporting_return_to_the_truth(field, aged):
    both = aged.tables["selectivity"].merge(
        field.truth["selectivity"], on=["species", "fleet", "age"]
    )
    assert len(both) == 3 * 4 * 28
    error = (both["selectivity_x"] - both["selectivity_y"]).abs()
    as_given = field.tables["selectivity"].merge(both, on=["species", "fleet", "age"])
    assert error.mean() < (as_given["selectivity"] - as_given["selectivity_y"]).abs().mean() / 10
    # The spline's knots are up to 10 cm apart where the narrowest dome peaks.
    assert error.max() < 0.1
    reporting = aged.tables["reporting"].set_index("fleet")
    assert sorted(reporting.index) == sorted(standin.FULL.fleets)
    assert reporting.loc["ALL", "sd"] == pytest.approx(0.0051, abs=1e-4)
    assert reporting.loc["ALL", "rate"] == pytest.approx(0.0377, abs=3 * 0.0051)


def test_lengths_in_millimetres_are_refused_and_a_stray_one_is_reported(trout):
    trout["releases"].loc[1, "length"] = 237
    assert "40 of 150 fish lie outside" in by_age(trout, TROUT).warnings[0]
    trout["releases"].loc[0, "length"] = 236
    with pytest.raises(InputError, match="lengths are in cm"):
        by_age(trout, TROUT)


def test_contradictory_input_is_refused(trout, field):
    with pytest.raises(InputError, match="needs a growth curve"):
        by_age(trout)
    with pytest.raises(InputError, match="growth curve for BET"):
        by_age(field.tables, {"YFT": TROUT})
    with pytest.raises(InputError, match="one row for each of rod, net"):
        by_age(trout, TROUT, reporting_shares={"both": {"rod": 1, "net": 2}})
    with pytest.raises(InputError, match="one has ages and the other lengths"):
        by_age(trout | {"releases": trout["releases"].rename(columns={"length": "age"})}, TROUT)
    too_many = field.tables["recoveries"].assign(recoveries=10_000)
    with pytest.raises(InputError, match="but the releases table has"):
        by_age(field.tables | {"recoveries": too_many}, **field.ageing)


def test_a_fleets_rate_is_that_of_its_flags_weighted_by_catch(trout):
    trout["reporting"] = pd.DataFrame({"fleet": ["b", "a"], "rate": [0.02, 0.1], "sd": 0.04})
    pooled = by_age(trout, TROUT, reporting_shares={"rod": {"a": 25, "b": 75}}).tables["reporting"]
    assert pooled["fleet"].tolist() == ["rod"]
    assert pooled.loc[0, ["rate", "sd"]].tolist() == pytest.approx([0.04, np.hypot(0.01, 0.03)])
