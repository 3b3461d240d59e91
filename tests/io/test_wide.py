"""Catch and selectivity with a column for each age, length or fleet."""

from pathlib import Path

import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.io.describe import describe
from tagging.io.inputs import read

EXAMPLE = Path(__file__).parents[2] / "data" / "examples" / "brownie-petersen-simulated"
STUDY = {
    "releases.csv": "year,quarter,age,released\n2005,2,1,100\n",
    "recoveries.csv": (
        "release_year,release_quarter,release_age,recovery_year,recovery_quarter,fleet,recoveries\n"
        "2005,2,1,2005,3,PS,7\n"
    ),
    "catch.csv": (
        "year,quarter,age,fleet,catch\n2005,3,1,PS,90\n2005,3,1.25,PS,80\n"
        "2005,3,1,LL,0\n2005,3,1.25,LL,5\n"
    ),
    "selectivity.csv": "fleet,age,selectivity\nPS,1,1\nPS,1.25,0.875\nLL,1,0\nLL,1.25,0.125\n",
    "reporting.csv": "fleet,rate,sd\nPS,0.9,0.02\nLL,0.2,0.05\n",
}


def in_order(frame):
    frame = frame.drop(columns="line").dropna()
    return frame.sort_values(list(frame.columns), ignore_index=True)


@pytest.mark.parametrize(
    ("role", "text"),
    [
        ("catch", "year,quarter,fleet,1,1.25\n2005,3,PS,90,80\n2005,3,LL,0,5\n"),
        ("catch", '"","year","quarter","fleet","X1","X1.25"\n"1",2005,3,"PS",90,80\n'
                  '"2",2005,3,"LL",0,5\n'),
        ("catch", "Catch at age\n\nYear;Quarter;Gear;Age 1;Age 1,25;Total\n2005;3;PS;90;80;170\n"
                  "2005;3;LL;0;5;5\nTotal;;;90;85;175\n"),
        ("catch", "year,quarter,fleet,area,1,1.25\n2005,3,PS,N,50,30\n2005,3,PS,S,40,50\n"
                  "2005,3,LL,N,0,5\n"),
        ("catch", "year,quarter,age,ps,LL,Total\n2005,3,1,90,0,90\n2005,3,1.25,80,5,85\n"),
        ("selectivity", "fleet,1,1.25\nPS,1,0.875\nLL,0,0.125\n"),
        ("selectivity", "Selectivity\nAge;PS;LL\n1;1;0\n1,25;0,875;0,125\n"),
        ("selectivity", "age,PS,LL\n1,100%,0%\n1.25,87.5%,12.5%\n"),
    ],
)  # fmt: skip
def test_a_wide_table_gives_the_long_one(saved, role, text):
    folder = saved(STUDY)
    long = read(folder).tables[role]
    (folder / f"{role}.csv").write_text(text)
    dataset = read(folder, ["brownie-petersen"])
    pd.testing.assert_frame_equal(in_order(dataset.tables[role]), in_order(long), check_dtype=False)
    assert "were read as" in describe(dataset)
    assert len(dataset.warnings) == ("area" in text)


@pytest.mark.parametrize("across", ["age", "fleet"])
def test_the_example_pivoted_in_a_workbook(tmp_path, across):
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        for file in EXAMPLE.glob("*.csv"):
            frame, role = pd.read_csv(file), file.stem
            if role in ("catch", "selectivity"):
                keys = list(frame.columns.drop([across, role]))
                frame = frame.pivot(index=keys, columns=across, values=role).reset_index()
            frame.to_excel(book, sheet_name=role, index=False)
    wide, long = read(tmp_path / "study.xlsx").tables, read(EXAMPLE).tables
    for role in ("catch", "selectivity"):
        pd.testing.assert_frame_equal(in_order(wide[role]), in_order(long[role]), check_dtype=False)


def test_selectivity_by_length(load):
    table = load(STUDY | {"selectivity.csv": "fleet,30 cm,45 cm\nPS,0.5,1\n"}).tables["selectivity"]
    assert table[["length", "selectivity"]].to_numpy().tolist() == [[30, 0.5], [45, 1]]


def test_an_empty_catch_is_unknown_and_a_plus_group_is_named(load):
    dataset = load(STUDY | {"catch.csv": "year,quarter,fleet,1,1.25,1.5+\n2005,3,PS,,80,7\n"})
    assert dataset.tables["catch"]["catch"].isna().tolist() == [True, False]
    assert "'1.5+' is not one exact age" in dataset.warnings[0]
    assert "were taken as unknown (line 2)" in dataset.warnings[1]


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("catch", "year,quarter,fleet,4,5\n2005,3,PS,9,8\n", "not plainly ages in years"),
        ("catch", "year,quarter,fleet,30 cm,40 cm\n2005,3,PS,9,8\n", "not plainly ages"),
        ("catch", "year,quarter,fleet,1,1.3\n2005,3,PS,9,8\n", "'1.3' must be an age"),
        ("catch", "year,quarter,fleet,1.5,1.50\n2005,3,PS,9,8\n", "for the same age"),
        ("catch", "year,quarter,fleet,1,1.5\n2005,3,PS,9,x\n", "line 2: '1.5' is 'x'"),
        ("catch", "year,quarter,fleet,1,1.5\n2005,3,PS,9,8\n2005,3,PS,1,1\n", "also on line 2"),
        ("catch", "year,fleet,1,1.5\n2005,PS,9,8\n", "no column for quarter"),
        ("catch", "year,quarter,age,catch (tonnes)\n2005,3,1,9\n", "no table of catch"),
        ("selectivity", "fleet,30.5,40.5\nPS,0.5,1\n", "for lengths as in '30 cm'"),
        ("selectivity", "age,PS,ps\n1,1,1\n", "for the same fleet"),
        ("selectivity", "age,PS,LL\n1,1,0\n2,1,\n", "line 3: 'LL' is empty"),
    ],
)
def test_doubtful_wide_tables_are_refused(load, role, text, message):
    with pytest.raises(InputError, match=message):
        load(STUDY | {f"{role}.csv": text}, ["brownie-petersen"])
