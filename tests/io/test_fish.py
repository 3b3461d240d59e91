"""Fish records: what counts as a recapture, which rows are set aside, and two tables joined."""

import numpy as np
import pytest

from tagging.errors import InputError
from tagging.io.describe import describe
from tagging.io.inputs import read

FAULTY = """\
tag_id,species,release_date,recapture_date,release_length,tags_released,tags_recovered
1,BET,2006-03-14,2006-04-14,50,2,2
2,BET,2006-03-14,2006-01-01,50,2,2

1,BET,2006-03-14,2006-09-01,50,2,1
3,BET,2006-03-14,,-5,2,
4,SKJ,2006-03-14,,450,2,
5,BET,2006-02-30,,50,2,
6,BET,2006-03-14,2006-04-14,50,1,2
7,BET,2006-03-14,2006-04-14,50,5,2,1
Second cruise
8,BET,2006-03-14,,50,2,0
9,BET,2006-03-14,2007,,2,
10,BET,2006-03-14,2006-03-14,0,2,1
"""


def reasons(dataset):
    return {(row.file, row.line): row.reason for row in dataset.set_aside.itertuples()}


def values(frame, name):
    return [
        None if gone else value for value, gone in zip(frame[name], frame[name].isna(), strict=True)
    ]


def test_rows_are_set_aside_by_reason_with_their_lines(load):
    dataset = load(FAULTY)
    assert {line: reason for (_, line), reason in reasons(dataset).items()} == {
        3: "recapture before release",
        5: "repeated tag",
        6: "impossible length",
        7: "impossible length",
        8: "unreadable release date",
        9: "more tags recovered than released",
        10: "cells do not match the header",
        11: "incomplete row",
    }
    fish = dataset.tables["fish"]
    assert list(fish["tag_id"]) == ["1", "8", "9", "10"]
    assert list(fish["recovered"]) == [True, False, True, True]
    assert values(fish, "days_at_liberty") == [31, None, None, 0]
    assert values(fish, "release_length") == [50, 50, None, None]


def test_description(load, tmp_path):
    text = describe(load("Title\n" + FAULTY.replace("tags_released", "Vessel\x1b[0m")))
    for part in (
        "UTF-8, separated by commas",
        "Header on line 2, then 12 rows",
        "->  release_date",
        "Ignored: 'Vessel [0m'",
        "all: 5 released, 4 recovered",
        "impossible length: 2 (lines 7, 8)",
    ):
        assert part in text
    assert str(tmp_path) not in text


def test_a_stated_recovery_needs_no_date_and_must_not_be_contradicted(load):
    rows = "2006-03-14,,yes\n2006-03-14,,No\n2006-03-14,2006-04-01,\n2006-03-14,2006-04-01,no\n"
    dataset = load("release_date,recapture_date,recovered\n" + rows)
    assert list(dataset.tables["fish"]["recovered"]) == [True, False, True]
    assert list(dataset.set_aside["line"]) == [5]


def test_a_formula_over_an_empty_date_is_not_a_recapture(load):
    rows = "2006-03-14,,0\n2006-03-14,,-38790\n2006-03-14,2006-03-24,10\n2006-03-14,,20\n"
    fish = load("release_date,recapture_date,days_at_liberty\n" + rows).tables["fish"]
    assert values(fish, "days_at_liberty") == [None, None, 10, 20]
    assert str(fish["recapture_date"][3].date()) == "2006-04-03"


def test_lone_labels_at_the_end_are_fish_and_a_footnote_is_not(load):
    rows = "pike,10\npike,20\nbrown trout,5\npike,8\npike,\npike,\nbrown trout,\nsea bass,\n"
    fish = load("species,days_at_liberty\n" + rows + "\nTyped in March\n").tables["fish"]
    assert list(fish["recovered"]) == [True] * 4 + [False] * 4


def test_a_remark_that_changes_a_header_keeps_it_from_being_read(load):
    dataset = load("days_at_liberty,tags_recovered,Side (lost),Tag size\n5,1,left,12\n")
    assert dataset.readings[0].ignored == ("Side (lost)", "Tag size")


def test_a_decimal_comma_that_shifts_into_an_empty_cell_gets_a_warning(load):
    rows = "2006-03-14,50,\n2006-03-14,52,5,\n"
    warning, *_ = load("release_date,release_length,recapture_length\n" + rows).warnings
    assert "more cells than the header on line 3" in warning


def test_dates_in_three_columns(load):
    header = "release_year,release_month,release_day,recapture_year,recapture_month,recapture_day\n"
    dataset = load(header + "2006,3,14,2006,4,1\n2006,3,14,,,\n2006,3,14,2007,,\n2006,2,30,,,\n")
    assert values(dataset.tables["fish"], "days_at_liberty") == [18, None, None]
    assert list(dataset.tables["fish"]["recovered"]) == [True, False, True]
    assert list(dataset.set_aside["line"]) == [5]


def test_a_series_of_recaptures_only_gets_a_warning(load):
    rows = [f"HKA{n},2006-03-14,2006-04-01\nHBE{n},2006-03-14,\n" for n in range(6)]
    (warning,) = load("tag,release_date,recapture_date\n" + "".join(rows)).warnings
    assert "every fish was recovered in tag series 'HKA' (6 fish)" in warning


def test_a_series_may_lack_its_releases_in_one_year_only(load):
    rows = [f"HKA{n},1980-03-14,1980-04-01\nHKA9{n:02},1984-03-14,\n" for n in range(20)]
    (warning,) = load("tag,release_date,recapture_date\n" + "".join(rows)).warnings
    assert "tag series 'HKA' released in 1980 (20 fish)" in warning


def test_tag_types_may_share_their_numbers(load):
    rows = [f"{n},{kind},2006-03-14,\n" for n in range(10) for kind in ("dart", "anchor")]
    dataset = load("tag,tag_type,release_date,recapture_date\n" + "".join(rows) + rows[0])
    assert reasons(dataset) == {("tags.csv", 22): "repeated tag"}
    with pytest.raises(InputError, match="If it is the type of tag"):
        load("n,tag,release_date,recapture_date\n" + "".join(rows))


def test_tag_numbers_rounded_by_a_spreadsheet_are_not_repeats(load):
    dataset = load("tag,release_date,recapture_date\n" + "9.85E+14,2006-03-14,\n" * 3)
    assert len(dataset.tables["fish"]) == 3
    assert "lost digits" in dataset.warnings[0]


def test_a_column_that_numbers_the_rows_is_not_a_count(load):
    text = "N,release_date,recapture_date\n{},2006-03-14,\n{},2006-03-14,\n{},2006-03-15,\n"
    assert load(text.format(1, 2, 3)).tables["fish"]["count"].sum() == 3
    assert load(text.format(40, 2, 7)).tables["fish"]["count"].sum() == 49


def test_unlabelled_millimetres_are_not_taken_for_centimetres(load):
    text = "species,release_date,recapture_date,length\n" + "SKJ,2006-03-14,,523\n" * 3
    with pytest.raises(InputError, match="release_length_mm: length"):
        load(text, need=["release_length"])
    assert "release_length" not in load(text).tables["fish"]
    fish = load(text, columns={"release_length_mm": "length"}).tables["fish"]
    assert list(fish["release_length"]) == [52.3] * 3


@pytest.mark.parametrize(
    ("written", "expected", "warned"),
    [
        (["B", "R", "S"], ["B", "R", "S"], False),
        (["Homarus gammarus", "brown trout"], ["Homarus gammarus", "brown trout"], False),
        (["Albacore", "Bigeye"], ["ALB", "BET"], True),
        (["Albacore", "Yellowfin"], ["ALB", "YFT"], False),
        (["Albacore", "Germon"], ["YFT", "ALB"], False),
    ],
)
def test_species_that_are_not_what_they_seem(load, written, expected, warned):
    dataset = load(
        "species,days_at_liberty,tags_recovered\n" + "".join(f"{s},9,2\n" for s in written)
    )
    assert list(dataset.tables["fish"]["species"]) == expected
    assert bool(dataset.warnings) == warned


def test_side_is_the_tag_that_a_one_tag_fish_kept(load):
    rows = "10,1,L\n10,one,droite\n10,2,left\n10,1,\n"
    fish = load("Time at liberty (months),Tags recovered,Side\n" + rows).tables["fish"]
    assert values(fish, "side") == ["left", "right", None, None]
    assert list(fish["days_at_liberty"]) == [304.375] * 4


def test_pooled_double_tags(load):
    fish = load("years_at_liberty,two_tags,one_tag\n0.5,17,9\n1,4,0\n2,1,1\n,22,10\n").tables[
        "fish"
    ]
    assert fish[["days_at_liberty", "tags_recovered", "count"]].to_numpy().tolist() == [
        [182.625, 2, 17], [182.625, 1, 9], [365.25, 2, 4], [730.5, 2, 1], [730.5, 1, 1],
    ]  # fmt: skip


def test_iccat_workbook(workbook):
    header = (
        "SpecimenID SpeciesCode RCStageCode strTags1 strTags2 ReFleetCode ReGearCode "
        "ReYear ReDate ReLatY ReLonX ReLenCM RcFleetCode RcGearCode RcYear RcDate RcLenCM"
    )
    rows = [
        "1 BET RCF HBE1 HBE2 SEN BB 1999 1999-08-14 18.5 -17.2 52 ESP PS 1999 1999-10-02 58",
        "2 BET R-1 HBE3 - SEN BB 1999 1999-08-14 18.5 -17.2 0 - - - - -",
        "1 BET RCF HBE4 - SEN BB 1999 1999-08-14 18.5 -17.2 60 JPN LL Unk - -",
    ]
    cells = [[None if cell == "-" else cell for cell in row.split()] for row in rows]
    dataset = read(
        workbook({"tagBET": [["ICCAT tagging"], ["Species:", "BET"], [], header.split(), *cells]})
    )
    fish = dataset.tables["fish"]
    assert "ICCAT" in dataset.readings[0].form
    assert list(fish["recovered"]) == [True, False, True]
    assert values(fish, "days_at_liberty") == [49, None, None]
    assert values(fish, "release_length") == [52, None, 60]
    assert values(fish, "fleet") == ["PS", None, "LL"]
    assert list(fish["tags_released"]) == [2, 1, 1]
    assert list(fish["release_longitude"]) == [-17.2] * 3
    assert not dataset.warnings


def test_iotc_export(load):
    fish = load(
        "TAG_Sp,TAG_Length,TAG_Tag1,TAG_Tag2,TAG_Type,TAG_Project,SIG_Date,CAL_REC_DATE_AVG,"
        "REC_Length,CAL_REC_FL,REC_Gear,REC_Tag1,REC_Tag2\n"
        "Y,60,EE1,EE2,DT,RTTP,14/03/2006,03/04/2006,21,62,PS,EE1,EE2\n"
        "B,55,EE3,EE4,DT,RTTP,14/03/2006,03/04/2006,20,57,PS,,EE4\n"
        "S,45,EE5,,ST,RTTP,14/03/2006,,,,,,\n"
    ).tables["fish"]
    assert list(fish["species"]) == ["YFT", "BET", "SKJ"]
    assert values(fish, "recapture_length") == [62, 57, None]
    assert values(fish, "tags_recovered") == [2, 1, None]
    assert list(fish["tags_released"]) == [2, 2, 1]


RELEASES = (
    "Tag,Date,Length,Gear\n001,14/03/2006,50,BB\n002,14/03/2006,55,BB\n003,14/03/2006,45,BB\n"
)


def test_releases_joined_to_recaptures(load):
    caught = (
        "Tag,Date,Length,Gear\n1,05/05/2006,53,LL\n3,01/01/2006,45,PS\n9,03/04/2006,,LL\n"
        "1,03/04/2006,52,PS\n"
    )
    dataset = load(
        {"releases.csv": RELEASES, "recaptures.csv": caught}, ["fish"], ["recapture_date"]
    )
    fish = dataset.tables["fish"]
    assert values(fish, "days_at_liberty") == [20, None]
    assert values(fish, "recapture_length") == [52, None]
    assert values(fish, "fleet") == ["PS", None]
    assert reasons(dataset) == {
        ("recaptures.csv", 2): "repeated tag",
        ("recaptures.csv", 3): "recapture before release",
        ("recaptures.csv", 4): "no release with this tag",
        ("releases.csv", 4): "its recapture was set aside",
    }


def test_one_mapping_serves_both_tables(load):
    files = {
        "releases.csv": RELEASES.replace("Date", "Quand"),
        "recaptures.csv": "Ref,Quand\n2,15/03/2006\n",
    }
    columns = {"release_date": "Quand", "recapture_date": "Quand", "recapture_tag": "Ref"}
    assert values(load(files, columns=columns).tables["fish"], "days_at_liberty") == [None, 1, None]


@pytest.mark.parametrize(
    "caught",
    [
        "tag1,tag2,recapture_date\nA1,A2,2006-04-01\nA4,,2006-04-02\n",
        "tag,recapture_date\nA1,2006-04-01\na2,2006-04-01\nA4,2006-04-02\n",
    ],
)
def test_either_tag_finds_a_double_tagged_fish(load, caught):
    released = "tag1,tag2,release_date\nA1,A2,2006-03-14\nA3,A4,2006-03-14\nA5,A6,2006-03-14\n"
    dataset = load({"a.csv": released, "b.csv": caught})
    assert values(dataset.tables["fish"], "tags_recovered") == [2, 1, None]
    assert dataset.set_aside.empty


def test_tables_with_no_tag_in_common_are_refused(load):
    with pytest.raises(InputError, match="none of the numbers"):
        load({"releases.csv": RELEASES, "recaptures.csv": "Tag,Date\nX1,15/03/2006\n"})


def test_a_table_left_unused_gets_a_warning(load):
    dataset = load({"releases.csv": RELEASES, "recaptures.csv": "Ref,Quand\n2,x\n"}, ["fish"])
    assert "recaptures.csv was not used" in dataset.warnings[0]


def test_two_tables_give_what_one_gives(load):
    rng = np.random.default_rng(1)
    released = np.datetime64("2006-01-01") + rng.integers(0, 300, 200)
    caught = [str(d + rng.integers(-60, 400)) if rng.random() < 0.4 else "" for d in released]
    rows = list(zip(range(200), released, caught, strict=True))
    one = load("tag,release_date,recapture_date\n" + "".join(f"{t},{r},{c}\n" for t, r, c in rows))
    two = load(
        {
            "releases.csv": "tag,date\n" + "".join(f"{t},{r}\n" for t, r, _ in rows),
            "returns.csv": "tag,date\n" + "".join(f"{t},{c}\n" for t, _, c in reversed(rows) if c),
        }
    )
    assert 0 < len(one.set_aside) < 20
    assert one.tables["fish"].equals(two.tables["fish"])


def test_a_number_of_tags_beside_the_tags_returned_is_that_at_release(load):
    text = "Date tagged,Number of tags,Date recaptured,Tags returned\n"
    text += "2016-02-08,1,2017-09-13,1\n2016-02-09,2,2017-09-14,1\n2016-02-20,2,2017-09-15,2\n"
    fish = load(text).tables["fish"]
    assert values(fish, "tags_released") == [1, 2, 2]
    assert values(fish, "tags_recovered") == [1, 1, 2]
