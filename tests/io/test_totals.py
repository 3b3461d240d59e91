"""Tables of totals: monthly counts, recovery matrices and the Brownie-Petersen folder."""

import pytest

from tagging.errors import InputError
from tagging.io.describe import describe
from tagging.io.inputs import read

COUNTS = "location,released,month,recovered\nNA,100,1,9\nNA,100,2,4.5\nNA,100,,2\nSA,50,1,3\n"


def test_counts_keep_undated_recoveries_and_a_place_called_na(load):
    dataset = load(
        COUNTS.replace("SA,", "NA,100,Total,15.5\nSA,"), ["fish", "counts"], ["release_date"]
    )
    counts = dataset.tables["counts"]
    assert list(counts["location"]) == ["NA", "NA", "NA", "SA"]
    assert list(counts["month"].fillna(0)) == [1, 2, 0, 1]
    assert "all: 150 released, 18.5 recovered" in describe(dataset)


def test_labels_and_releases_written_once_for_each_group(load):
    counts = load(COUNTS.replace("\nNA,100,2", "\n,,2").replace("\nNA,100,,", "\n,,,")).tables[
        "counts"
    ]
    assert counts.equals(load(COUNTS).tables["counts"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NA,100,2", "NA,90,2", "line 3: the group 'NA' has 90 fish released here and 100 above"),
        ("NA,100,2", "NA,100,1", "line 3: .* is also on line 2"),
        ("NA,100,1", "NA,100,0", "line 2: 'month' is '0'"),
        ("50,1,3", "50,1,51", "51 fish recovered of only 50"),
        ("50,1,3", "50,1,-3", "line 5: 'recovered' is '-3'"),
        ("4.5", "4,5", "line 3: the row does not have the header's 4 cells"),
        ("SA", "", "line 5: 'location' is empty"),
    ],
)
def test_faulty_counts_are_refused(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(COUNTS.replace(old, new))


def test_a_group_with_every_fish_recovered_gets_a_warning(load):
    assert (
        "every fish was recovered in the group 'SA'"
        in load(COUNTS.replace("1,3", "1,50")).warnings[0]
    )


RELEASES = "release_year,released\n2001,500\n2002,400\n2003,300\n"
LONG = (
    "release_year,recovery_year,recoveries\n2001,2001,30\n2001,2002,20\n2001,2003,0\n"
    "2002,2002,25\n2002,2003,12\n2003,2003,18\n"
)
MATRICES = {
    "long": {"releases.csv": RELEASES, "recoveries.csv": LONG},
    "by any name": {
        "a.txt": RELEASES.replace("release_year,released", "Year,N"),
        "b.tsv": LONG.replace(",", "\t"),
    },
    "one long table": (
        "release_year,released,recovery_year,recoveries\n2001,500,2001,30\n2001,500,2002,20\n"
        "2001,500,2003,0\n2002,400,2002,25\n2002,400,2003,12\n2003,300,2003,18\n"
    ),
    "triangle with totals": (
        "Returns\nYear,Tagged,2001,2002,2003,Total\n2001,500,30,20,0,50\n2002,400,,25,12,37\n"
        "2003,300,,,18,18\nTotal,1200,30,45,30,105\n"
    ),
    "fishmethods": (
        '"","N","X2001","X2002","X2003"\n"2001",500,30,20,0\n"2002",400,-1,25,12\n'
        '"2003",300,-1,-1,18\n'
    ),
    "write.table": (
        '"N" "2001" "2002" "2003"\n"2001" 500 30 20 0\n"2002" 400 NA 25 12\n"2003" 300 NA NA 18\n'
    ),
    "seasons": (
        "Year;Released;2001-02;2002-03;2003-04\n2001-02;500;30;20;0\n2002-03;400;0;25;12\n"
        "2003-04;300;-;-;18\n"
    ),
    "columns reversed": (
        "2003,2002,2001,released,release_year\n0,20,30,500,2001\n12,25,,400,2002\n18,,,300,2003\n"
    ),
    "two header rows": (
        "Year,Number,Year of recovery,,\ntagged,tagged,2001,2002,2003\n2001,500,30,20,0\n"
        "2002,400,,25,12\n2003,300,,,18\n"
    ),
    "numbered columns": "year,released,1,2,3\n2001,500,30,20,0\n2002,400,,25,12\n2003,300,,,18\n",
    "years at liberty": "year,released,0,1,2\n2001,500,30,20,0\n2002,400,25,12,\n2003,300,18,,\n",
    "write.csv of a matrix": {
        "n.csv": RELEASES,
        "m.csv": '"","V1","V2","V3"\n"1",30,20,0\n"2",0,25,12\n"3",0,0,18\n',
    },
    "bare matrix": {"n.csv": RELEASES, "m.txt": "30 20  0\nNA 25 12\nNA NA 18\n"},
}


@pytest.mark.parametrize("form", MATRICES)
def test_every_form_of_recovery_matrix(load, form):
    tables = load(MATRICES[form], ["recovery-matrix"]).tables
    for name, text in (("releases", RELEASES), ("recoveries", LONG)):
        assert (
            tables[name]
            .drop(columns="line")
            .to_csv(index=False, float_format="%g", lineterminator="\n")
            == text
        )


def test_matrix_in_two_sheets(workbook):
    sheets = {
        name: [row.split(",") for row in text.split()]
        for name, text in (("N", RELEASES), ("R", LONG))
    }
    assert read(workbook(sheets)).tables["recoveries"]["recoveries"].sum() == 105


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "year,released,2001,2002\n2001,50,3,2\n2002,40,5,1\n",
            "line 3: fish released in 2002 have 5",
        ),
        (
            "year,released,2001,2002\n2001,4,3,2\n2002,40,,1\n",
            "5 fish of 2001 were recovered, of only 4",
        ),
        (
            {"a.csv": RELEASES, "b.csv": LONG + "2004,2004,1\n"},
            "line 8: there are no releases for 2004",
        ),
        ({"a.csv": RELEASES, "b.csv": LONG + "2003,2003,18\n"}, "line 8: .* also on line 7"),
        ({"a.csv": RELEASES, "b.csv": "3,2\n0,1\n"}, "2 rows"),
        ({"a.csv": RELEASES}, "no table of recoveries"),
        (LONG, "no table of releases. Give the folder"),
    ],
)
def test_faulty_matrices_are_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, ["recovery-matrix"])


FIVE = {
    "releases.csv": "Year;Quarter;Length (mm);Released\n2005;Q2;505;100\n",
    "recoveries.csv": (
        "release_year,release_quarter,release_length,recovery_year,recovery_quarter,fleet,recoveries\n"
        "2005,2,50.5,2005,4,PS,7\n2005,2,50.5,2005,1,PS,1\n"
    ),
    "catch.csv": "year,quarter,age,fleet,catch\n2005,4,1.25,ps,9000\n",
    "selectivity.csv": "fleet,age,selectivity\nPS,1.25,0.8\n",
    "reporting.csv": "fleet,year,rate,sd\nPS,,90%,0.02\nPS,2006,0.95,0.01\n",
}


def test_the_five_tables(load):
    dataset = load(FIVE, ["brownie-petersen"])
    assert dataset.tables["releases"].iloc[0].tolist() == [2005, 2, 50.5, 100, 2]
    assert list(dataset.tables["catch"]["fleet"]) == ["PS"]
    assert list(dataset.tables["reporting"]["rate"]) == [0.9, 0.95]
    assert dataset.set_aside[["line", "reason"]].to_numpy().tolist() == [
        [3, "recapture before release"]
    ]


def test_per_cent_in_a_header_and_an_unknown_catch(load):
    changed = {
        "reporting.csv": "Fleet,Reporting rate (%),SD %\nPS,94,0.55\n",
        "catch.csv": "year,quarter,age,fleet,n\n2005,4,1.25,PS,9000\n2005,4,1.5,PS,NA\n",
    }
    tables = load(FIVE | changed, ["brownie-petersen"]).tables
    assert tables["reporting"].loc[0, ["rate", "sd"]].tolist() == pytest.approx([0.94, 0.0055])
    assert tables["catch"]["catch"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("reporting.csv", "rate", "rate (%)", "has no unit"),
        ("releases.csv", "Released", "Released (%)", "no column for released"),
        ("catch.csv", "1.25", "1.3", "a multiple of 0.25"),
        ("catch.csv", ",4,", ",5,", "from 1 to 4"),
        ("catch.csv", "catch", "catch (tonnes)", "no table of catch"),
        ("reporting.csv", "90%", "90", "from 0 to 1"),
        ("selectivity.csv", "fleet", "boat", "no column for fleet"),
    ],
)
def test_faults_in_the_five_tables(load, file, old, new, message):
    with pytest.raises(InputError, match=message):
        load(FIVE | {file: FIVE[file].replace(old, new)}, ["brownie-petersen"])


@pytest.mark.parametrize("file", FIVE)
def test_a_lone_table_says_what_it_is(load, file):
    dataset = load(FIVE[file])
    assert (dataset.kind, list(dataset.tables)) == ("part", [file.removesuffix(".csv")])
    assert "one of several tables" in describe(dataset)


def test_assessment_files_are_known_by_content(saved, sources):
    for name, kind, groups in (("iotc-bet-data.ss", "ss3", 68), ("spc-yft.tag", "mfcl", 140)):
        path = saved((sources / name).read_bytes())
        dataset = read(path)
        assert (dataset.kind, dataset.tables["releases"]["group"].nunique()) == (kind, groups)
        with pytest.raises(InputError, match="This analysis takes"):
            read(path, ["fish"])


@pytest.mark.parametrize(("cell", "last"), [("", 2002), ("NA", 2002), ("0", 2003)])
@pytest.mark.parametrize(
    "text",
    [
        "year,released,2001,2002,2003,2004\n2001,500,30,20,{0},\n2002,400,,25,{0},\n",
        "release_year,released,recovery_year,recoveries\n2001,500,2001,30\n2001,500,2002,20\n"
        "2001,500,2003,{0}\n2002,400,2002,25\n2002,400,2004,\n",
    ],
)
def test_empty_years_at_the_end_are_not_yet_observed(load, text, cell, last):
    dataset = load(text.format(cell))
    assert dataset.tables["recoveries"]["recovery_year"].max() == last
    assert "2004, which was left out as not yet observed" in dataset.notes[0]
    assert not dataset.warnings


def test_recoveries_of_an_age_that_was_not_released_that_year_are_refused(load):
    releases = "age,year,released\nadult,2001,500\nadult,2002,400\nyoung,2002,300\n"
    recoveries = (
        "age,release_year,recovery_year,recoveries\nadult,2001,2001,9\nyoung,2001,2002,12\n"
    )
    with pytest.raises(InputError, match=r"12 fish of 2001 \(young\) were recovered, of only 0"):
        load({"releases.csv": releases, "recoveries.csv": recoveries})


GROUPS = {
    "releases.csv": "year,area,released\n2001,W,500\n2001,E,400\n",
    "recoveries.csv": "year,area,recovery_area,recovered\n2001,W,W,30\n2001,W,E,5\n2001,E,E,20\n",
}


def test_groups_say_which_rows_were_skipped(load):
    dataset = load(GROUPS | {"releases.csv": GROUPS["releases.csv"] + "Total,,900\n"})
    assert dataset.kind == "groups" and dataset.tables["releases"]["released"].sum() == 900
    assert "line 4" in dataset.notes[0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("5,5", "line 3: the row does not have the header's 4 cells"), ("-5", "line 3: 'recovered'")],
)
def test_a_faulty_row_of_groups_is_refused(load, cell, message):
    with pytest.raises(InputError, match=message):
        load(GROUPS | {"recoveries.csv": GROUPS["recoveries.csv"].replace("E,5", f"E,{cell}")})
