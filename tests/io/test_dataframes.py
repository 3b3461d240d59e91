"""DataFrames of any index and types, and the Dataset that a user looks at and filters."""

import ast
import re
from dataclasses import replace

import pandas as pd
import pytest

import tagging
from tagging.errors import InputError
from tagging.io.inputs import ReadOptions, read

OUT = pd.to_datetime(["2016-04-14 23:30", "2016-04-15 00:30", "2016-04-16 12:00"])
BACK = pd.to_datetime(["2016-04-24 23:30", None, "2016-05-06 12:00"])
PLAIN = pd.DataFrame(
    {
        "tag": ["A1", "A2", "A3"],
        "species": ["pike", "perch", "pike"],
        "release_date": OUT,
        "release_length": [52.3, 48.1, 61.0],
        "recapture_date": BACK,
    }
)
LEVELS = [("tag", ""), ("species", "Unnamed: 1_level_1"), ("Release", "Date")]
LEVELS += [("Release", "Length"), ("Recapture", "Date")]
FORMS = {
    "plain": PLAIN,
    "repeated index": PLAIN.set_axis([7, 7, 2]),
    "text index": PLAIN.set_axis(list("xyz")),
    "tags as index": PLAIN.set_index("tag"),
    "tags as index and column": PLAIN.set_index("tag", drop=False),
    "two levels": PLAIN.set_index(["species", "tag"]),
    "dates as nameless index": PLAIN.set_index("release_date").rename_axis(None),
    "time zone": PLAIN.assign(
        release_date=OUT.tz_localize("Pacific/Noumea"), recapture_date=BACK.tz_localize("-09:00")
    ),
    "periods": PLAIN.assign(release_date=OUT.to_period("D"), recapture_date=BACK.to_period("D")),
    "date objects": PLAIN.assign(release_date=OUT.date, recapture_date=BACK.date),
    "timedelta": PLAIN.drop(columns="recapture_date").assign(wait=BACK - OUT),
    "categorical": PLAIN.astype("category"),
    "nullable": PLAIN.convert_dtypes().assign(recovered=pd.array([True, None, True], "boolean")),
    "arrow": PLAIN.convert_dtypes(dtype_backend="pyarrow"),
    "single precision": PLAIN.astype({"release_length": "float32"}),
    "lists": PLAIN.assign(photos=[[1], [], [2, 3]]),
    "same header twice": PLAIN.set_axis(["Tag", "Species", "Date", "Length", "Date"], axis=1),
    "header of two levels": PLAIN.set_axis(pd.MultiIndex.from_tuples(LEVELS), axis=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fish(form):
    before = FORMS[form].copy()
    dataset = read(FORMS[form])
    fish = dataset.tables["fish"]
    assert list(fish["tag_id"]) == ["A1", "A2", "A3"]
    assert list(fish["release_date"]) == list(OUT.normalize())
    assert list(fish["days_at_liberty"].fillna(-1)) == [10, -1, 20]
    assert list(fish["release_length"]) == [52.3, 48.1, 61]
    assert not dataset.warnings
    assert FORMS[form].equals(before)


@pytest.mark.parametrize(
    ("index", "place"), [([40, 17, 3], "row 17"), (list("xyz"), "row at iloc 1")]
)
def test_a_message_names_a_row_that_the_user_can_find(index, place):
    with pytest.raises(InputError, match=f"^DataFrame, {place}: 'count' is '-1'"):
        read(PLAIN.assign(count=[1, -1, 1]).set_axis(index))


@pytest.mark.parametrize(
    "frame",
    [
        PLAIN.assign(release_date="03/04/2016", recapture_date="05/06/2016"),
        PLAIN.drop(columns="recapture_date").assign(
            Seen=BACK, No=pd.to_datetime([None, "2017-01-20", None])
        ),
    ],
)
def test_settings_are_offered_as_keywords(frame):
    with pytest.raises(InputError) as refusal:
        tagging.read(frame)
    offered = re.findall(r"(\w+)=(\{.*?\}|'.*?')", str(refusal.value))
    assert len(offered) == 2
    for name, value in offered:
        assert tagging.read(frame, **{name: ast.literal_eval(value)}).kind == "fish"


def test_a_dataset_shows_itself():
    dataset = read(PLAIN.assign(**{"<b>": 1}))
    assert "all: 3 released, 2 recovered" in repr(dataset)
    assert "&lt;b&gt;" in dataset._repr_html_()


def test_filtered_tables_are_not_read_again():
    dataset = read(PLAIN)
    pike = replace(dataset, tables={"fish": dataset.tables["fish"].query("species == 'pike'")})
    assert len(read(pike, ["fish"], ["days_at_liberty"]).tables["fish"]) == 2
    dataset.tables["fish"] = dataset.tables["fish"][1:]
    assert len(read(dataset, ["fish"]).tables["fish"]) == 2
    with pytest.raises(InputError, match="changed after reading, has no column for tag_type"):
        read(pike, ["fish"], ["tag_type"])
    with pytest.raises(InputError, match="cannot take other settings"):
        read(pike, options=ReadOptions(columns={"species": "ignore"}))


def test_a_dataset_gives_a_method_the_fish_that_its_file_would():
    frame = PLAIN.assign(recapture_length=[-5, None, 70])
    assert len(read(frame).tables["fish"]) == 2
    assert len(read(read(frame), ["fish"], ["days_at_liberty"]).tables["fish"]) == 3
