"""One study in many shapes and spellings; what is left unread; and the settings on offer."""

import csv
import re
import shlex
from collections import Counter

import numpy as np
import pytest

import tagging
from tagging.errors import InputError
from tagging.io.describe import describe
from tagging.io.inputs import read
from tests.io.study import simulate, written

STUDY = simulate()
PAIRS = [
    *[("Release", "Recapture"), ("rel", "rec"), ("Tagging", "Recovery"), ("Mark", "Recap")],
    *[("T", "R"), ("Tagged", "Returned"), ("Initial", "Final"), ("Deployment", "Catch")],
]
STYLES = [
    *[" ".join, "_".join, lambda words: ".".join(reversed(words)).title()],
    *[lambda words: "".join(words).upper(), lambda words: "".join(map(str.title, words))],
]


def spelt(rng, shape):
    """The study's files in one shape, with headers, order and dates drawn at random."""

    def pick(options):
        return options[rng.integers(len(options))]

    style, (out, back) = pick(STYLES), pick(PAIRS)
    date, length = pick(["date", "dt"]), pick(["length", "len", "fl", "size"])
    unit, form = pick(["cm", "mm"]), pick(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
    tag = style(pick([["tag"], ["tag", "no"], ["floy", "tag"], ["pit"], ["fish", "id"]])) + "=tag"

    def event(words, prefix=""):
        parts = {"year": "%Y", "month": "%m", "day": "%d"} if shape == "parts" else {date: form}
        columns = [f"{style([*words, part])}={prefix}date:{f}" for part, f in parts.items()]
        return [*columns, f"{style([*words, length, unit])}={prefix}{unit}"]

    def table(which, *columns, fish=STUDY):
        mixed = rng.permutation([tag, "Species=species", "Depth=noise", *columns])
        return written(fish, which, ",".join(mixed))

    whole = [*event([out]), *event([back], "r_")]
    if shape in ("fish", "parts"):
        return table("fish", *whole)
    if shape == "numbered":
        return table("fish", *event([out]), *event([back, "1"], "r_"), *event([back, "2"], "s_"))
    if shape == "yearly":
        return {f"{2014 + n}.csv": table("fish", *whole, fish=STUDY[n::3]) for n in range(3)}
    if shape == "two tables":
        return {"a.csv": table("fish", *event([])), "b.csv": table("recaptures", *event([]))}
    if shape == "events":
        said = pick(["Event=event", "Recap=yn", "Status=code", "What=event"])
        return table("captures", said, *event([]))
    return table(shape, *event(pick([[], ["sample"], ["capture"]])))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape", ["fish", "parts", "numbered", "yearly", "two tables", "events", "captures", "survey"]
)
def test_every_shape_and_spelling_gives_the_same_fish(load, shape, seed):
    files = spelt(np.random.default_rng([seed, *shape.encode()]), shape)
    fish = load(files).tables["fish"].sort_values("tag_id")
    for column, key, visit in (
        *(("tag_id", "tag", 0), ("species", "species", 0), ("release_date", "date", 0)),
        *(
            ("release_length", "cm", 0),
            ("recapture_date", "date", 1),
            ("recapture_length", "cm", 1),
        ),
    ):
        expected = [each[visit][key] for each in STUDY if len(each) > visit]
        values = fish[column].dropna()
        assert list(values.dt.date if key == "date" else values) == expected, str(files)[:200]


@pytest.mark.parametrize(
    ("which", "layout"),
    [
        ("captures", "ID=number,Date=date"),
        ("captures", "Date=date,Anilha=tag"),
        ("captures", "Date=date,Colocada=new_tag,Encontrada=old_tag"),
        ("pairs", "Tag=tag,Release date=date,Recapture date=r_date"),
        ("legs", "Fish=number,Release date=date,Return date=r_date"),
    ],
)
def test_fish_that_are_caught_many_times_count_once(load, which, layout):
    study = simulate(size=30, visits=6)
    fish = load(written(study, which, layout)).tables["fish"].sort_values("tag_id")
    assert list(fish["days_at_liberty"]) == [c[1]["day"] - c[0]["day"] for c in study]


def test_a_table_that_is_judged_by_a_sample_of_its_rows(load):
    rows = [f"{n},K{n:05},2016-01-13" for n in range(6_000)]
    rows += [f"{6_000 + n},K{n:05},2016-05-13" for n in range(0, 6_000, 10)]
    assert totals(load("\n".join(["ID,Code,Date", *rows]))) == [6_000, 600]


def totals(dataset):
    found = re.search(r"all: (\S+) released, (\S+) rec|released: (\d+) rows", describe(dataset))
    if dataset.kind == "fish" or found:
        return [float((n or "0").replace(",", "")) for n in (found[1] or found[3], found[2])]
    releases, later = dataset.tables.values()
    return [releases["released"].sum(), later.filter(["recoveries", "recaptured"]).sum().sum()]


def said(dataset):
    return " ".join([*dataset.notes, *dataset.warnings])


def fish(layout, study=STUDY):
    return written(study, "fish", layout)


def captures(layout):
    return written(STUDY, "captures", layout)


PLAIN = "Tag=tag,Release date=date,Recapture date=r_date"
EVENTS = captures("Tag=tag,Event=event,Date=date")
BATCHES = "2017-05-15,,166\n2017-05-15,2017-06-01,2\n2017-05-15,2017-12-30,7\n"
SPLIT = "Mark_Year=date:%y,Mark_Month=date:%m,Mark_Day=date:%d,Recapt_Year=r_date:%y,"
SPLIT += "Recapt_Month=r_date:%m,Recapt_Day=r_date:%d"
#: Inputs with the fish released and recaptured in each, and what must be said of it.
CASES = {
    "survey": (written(STUDY, "survey", "Tag=tag,Date=date"), 90, 30, "45 rows had no tag"),
    "placeholders": (fish(PLAIN) + "NT,2014-05-01,\n" * 9, 90, 30, "9 rows had no tag"),
    "only recaptures numbered": (fish(PLAIN.replace("=tag", "=r_tag")), 90, 30, "only recaptured"),
    "no recovery": (
        fish("strTags1=tag,ReDate=date,RcYear=y{r_date:%Y}y").replace("yy", "No Recovery"),
        *(90, 30, ""),
    ),
    "words after the event": (EVENTS.replace("Recapture", "Recapture (kept)", 20), 90, 30, ""),
    "unknown events": (
        "Tag,Event,Date\n1,Release,2016-01-13\n2,Release,2016-01-13\n1,Recapture,2016-02-13\n"
        "2,X2,2016-03-13\n",
        *(2, 1, "may be 1 of 2 recaptures, which leaves the estimates biased"),
    ),
    "release repeated on each row": (
        "Tag,Mark date,Event date\n1,2016-01-13,2016-01-13\n2,2016-01-13,2016-01-13\n"
        "1,2016-01-13,2016-05-13\n",
        *(2, 1, "each row was read as a capture"),
    ),
    "a row for each date": (
        "Tag,Release date,Recapture date\n1,2016-01-13,\n2,2016-01-13,\n1,,2016-05-13\n",
        *(2, 1, "as its date says"),
    ),
    "a status": (
        fish("Tag=tag,Date=date,Fate=s{back}").replace("s1", "Recaptured").replace("s0", "At sea"),
        *(90, 30, "'Fate' as recovered"),
    ),
    "a column of old tags": (
        "Date,New tag,Old tag\n2016-01-13,A1,\n2016-01-13,A2,\n2016-05-13,,A1\n",
        *(2, 1, "'Old tag' is a recapture"),
    ),
    "no day": (
        fish("Tag=tag,Year=date:%Y,Month=date:%m,rec_yr=r_date:%Y,rec_mo=r_date:%m"),
        *(90, 30, "put on the 15th"),
    ),
    "a code for no date": (fish(PLAIN).replace(",\n", ",9999-12-31\n"), 90, 30, ""),
    "traits in other words": (fish(PLAIN + ",Age={small}+,Reward=yn,Fate=gear"), 90, 30, ""),
    "tag count": ("Release date,Recapture date,Tag_Count\n" + BATCHES, 175, 9, "as count"),
    "number tagged": ("Release date,Recapture date,Number tagged\n" + BATCHES, 175, 9, ""),
    "unknown count": ("Release date,Recapture date,n_smolts\n" + BATCHES, 3, 2, "'n_smolts'"),
    "batches with their returns": (
        "Release date,Released,Recaptured\n2017-05-15,100,7\n2017-05-16,50,0\n",
        *(150, 7, "each batch"),
    ),
    "batches over several rows": (
        "Release date,Released,Recapture date,Recaptured\n2017-05-15,100,2017-06-01,7\n"
        "2017-05-15,100,2017-06-02,3\n2017-05-16,50,,\n",
        *(150, 10, "each batch"),
    ),
    "batches under one code": (
        {
            "releases.csv": "Tag code,Date,Number released\n61,2017-05-15,100\n62,2017-05-16,50\n",
            "recoveries.csv": "Tag code,Date\n61,2018-05-15\n61,2018-05-15\n62,2019-05-15\n",
        },
        *(150, 3, ""),
    ),
    "misleading name": ({"tag-returns.csv": fish(PLAIN.replace("Release d", "D"))}, 90, 30, ""),
    "second recaptures": (fish(PLAIN + ",Recapture date 2=s_date"), 90, 30, "6 fish were caught"),
    "no release date": (fish("Tag=tag,Length=cm,Recapture date=r_date"), 90, 30, "no release_date"),
    "two-digit years": (fish(SPLIT), 90, 30, "2015"),
    "unknown month": (
        "Tag,Release date,rec_year,rec_month,rec_day\n1,2016-01-13,2017,99,99\n2,2016-01-13,,,\n",
        *(2, 1, "recovered, but with no time at liberty"),
    ),
    "numbered by haul": (fish(PLAIN.replace("Tag=tag", "Specimen ID=small")), 90, 30, "no tag"),
    "captures numbered by day": (
        "Fish ID,Date\n" + "".join(f"{n},2014-05-{d}\n" for d in range(13, 20) for n in (1, 2, 3)),
        *(21, 0, "is no tag number"),
    ),
    "an ID for each station": (fish("ID=small,Date={back:2014-05-13|2014-06-13}"), 90, 0, "no tag"),
    "numbers in two series": (
        fish("Tag colour=r{back}," + PLAIN).replace("r1,", "r0,")
        + fish("c=b{back}," + PLAIN).replace("b1,", "b0,").split("\n", 1)[1],
        *(180, 60, "count as different tags"),
    ),
    "a date by another name": (fish("Tag=tag,Sampling_Date=date"), 90, 0, "as release_date"),
    "a date only by its values": (fish("Tag=tag,Out=date,Seen=r_date"), 90, 30, "only because"),
    "another date": (fish(PLAIN + ",Scanned on=expiry"), 90, 30, "'Scanned on' was not read"),
    "an unread recapture": (
        fish("Tag=tag,Release date=date,Recapture date=,Recapture port=r_gear"),
        *(90, 0, "'Recapture port' was not read"),
    ),
    "millimetres": (fish(PLAIN + ",Size=mm"), 90, 30, "If it is in mm"),
    "no unit": (fish("Tag=tag,Date=date,Time at liberty=days"), 90, 30, "has no unit"),
    "a lost first tag": (captures("Date=date,Tag1=new_tag,Tag2=other"), 90, 30, "as a capture"),
    "an ID for each row": (captures("ID=row,Code=tag,Date=date"), 90, 30, "'Code' as tag_id"),
    "bare numbers": (captures("Band=number,Date=date"), 90, 30, "recur as tags do"),
    "a tag date for all": (captures("Tag=tag,TagDate=date"), 90, 30, "If all are releases"),
    "years only": (captures("Tag=tag,Year=date:%Y"), 90, 30, "as a capture"),
    "the year apart": (captures("Year=date:%Y,Date=date:%d-%b,Tag=tag"), 90, 30, "as a capture"),
    "captures in mm": (captures("Tag=tag,Date=date,tot_length=mm"), 90, 30, "{length_mm: "),
    "both dates at recapture": (
        captures("Tag=tag,Date=date,Recapture date=old_date"), 90, 30, "as its date says"
    ),
    "tagged before the table": (
        captures("Tag=tag,Date=date,Recap=yn")
        + "".join(f"J{number},2014-05-01,Y\n" for number in range(100)),
        *(90, 30, "no release with this tag"),
    ),
    "samples beside old and new tags": (
        written(STUDY, "survey", "Date=date,Vial=V{row},New tag=new_tag,Old tag=old_tag"),
        *(90, 30, "45 rows had no tag"),
    ),
    "nines for no tag": (fish(PLAIN) + "999,2014-05-01,\n" * 9, 90, 30, "9 rows had no tag"),
    "a bare yes": (fish("Tag=tag,Date=date,Recap=back"), 90, 30, "with a tag already on"),
    "a flag in other words": (fish("Tag=tag,Date=date,Harvested=back"), 90, 0, "may tell of"),
    "lengths by year": (fish("Tag=tag,Date=date,L2015=r_cm"), 90, 0, "may tell of"),
    "the end for the rest": (
        fish("Tag=tag,Release date=date,End date={r_date}{back:2019-12-31|},Recaptured=back"),
        *(90, 30, "marked as not recovered"),
    ),
    "no days for the rest": (fish("Tag=tag,Days at large={days}{back:0|}"), 90, 30, "of 0 was"),
    "the tag twice": (fish(PLAIN + ",Tag=r_tag"), 90, 30, ""),
    "times of databases": (
        fish("TAG=tag,RELDATE={date:%d%b%Y}:00:00:00,RECDATE=r_date:%d-%b-%y 12.00.00.000 AM"),
        *(90, 30, ""),
    ),
    "runs of tags": (
        "Release date,Tag,Number\n2014-03-01,1,40\n2014-03-02,41,30\n2014-03-03,71,20\n",
        *(3, 0, "may be a number of fish"),
    ),
    "a batch of no size": (
        "Release date,Recapture date,Count\n" + BATCHES + "2017-05-16,,\n" + BATCHES * 3,
        *(700, 36, "'Count' were taken as 0 (line 5)"),
    ),
    "another table's header": (
        {
            "marked.csv": fish("Tag=tag,Date=date"),
            "anglers.csv": written(STUDY, "recaptures", "Tag=tag,Date caught=date,Told on=expiry"),
        },
        *(90, 30, "'Told on' was not read"),
    ),
}  # fmt: skip
REFUSED = {
    "two recapture dates": (fish("Tag=tag,Out=date,Seen=r_date,No=s_date"), "two columns could"),
    "histories": ("fish,y2012,y2013\n" + "1,0,1\n2,1,1\n3,1,0\n" * 3, "capture histories"),
    "packed histories": ("ch,sex\n0101,F\n1100,M\n", "capture histories"),
    "one tag for all": (fish(PLAIN.replace("=tag", "=small")), "repeat another"),
    "unreadable dates": (fish(PLAIN.replace("=r_date", "=r_gear")), "must be a date"),
    "a repeated row": (
        {
            "releases.csv": "release_year,released\n2011,400\n",
            "recoveries.csv": "release_year,recovery_year,method,recoveries\n2011,2011,rod,15\n"
            + "2011,2011,net,20\n" * 2,
        },
        "line 4: .* is also on line 3",
    ),
}


def follow_the_advice(path, messages):
    """Every setting that a message offers is taken as printed, and does away with the message."""
    for message in messages:
        for setting in re.findall(r"-p columns '[^']*'", message):
            _, name, value = shlex.split(setting)
            after = tagging.read(path, **{name: value})
            assert message not in after.notes + after.warnings


@pytest.mark.parametrize("case", CASES)
def test_totals_what_is_said_of_them_and_the_settings_on_offer(saved, case):
    content, released, recaptured, words = CASES[case]
    dataset = read(path := saved(content))
    assert totals(dataset) == [released, recaptured]
    assert words in said(dataset)
    assert words or not dataset.warnings
    follow_the_advice(path, dataset.notes + dataset.warnings)


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_and_the_settings_on_offer(saved, case):
    with pytest.raises(InputError, match=REFUSED[case][1]) as refusal:
        read(path := saved(REFUSED[case][0]))
    follow_the_advice(path, [str(refusal.value)])


def test_a_table_of_captures_is_shown_once(load):
    shown = describe(load(EVENTS))
    assert shown.count("Header on line 1, then 126 rows") == 1
    assert re.search("'Date' +->  release_date, recapture_date", shown)


def test_fish_with_only_years_make_a_recovery_matrix(load):
    text = fish("Tag=tag,Year tagged=date:%Y,Year caught=r_date:%Y")
    tables = load(text, ["recovery-matrix", "fish"], ["release_date"]).tables
    years = Counter((c[0]["date"].year, c[1]["date"].year) for c in STUDY if c[1:])
    cells = tables["recoveries"].set_index(["release_year", "recovery_year"])["recoveries"]
    assert (tables["releases"]["released"].sum(), cells.to_dict()) == (90, years)


def test_the_letters_of_a_schnabel_census(load):
    rows = load("C,R,nM\n10,0,9\n27,2,25\n").tables["occasions"]
    assert rows[["caught", "recaptured", "newly_marked"]].sum().tolist() == [37, 2, 34]


@pytest.mark.parametrize(
    ("method", "column"),
    [
        *(("fit_attrition", "tag_type"), ("fit_multispecies", "recapture_date")),
        *(("fit_shedding", "tags_recovered"), ("project_survivors", "release_length")),
        *(("fit_tag_return", "recapture_date"), ("fit_growth", "recapture_length")),
        *(("fit_reporting", "reward"), ("fit_abundance", "recapture_date")),
    ],
)
def test_every_analysis_names_a_column_that_it_lacks(saved, method, column):
    with pytest.raises(InputError, match=column):
        getattr(tagging, method)(saved(fish("Tag=tag,Release date=date")))


def test_a_setting_on_offer_keeps_those_given(load):
    dataset = load(fish("Ref=tag,Out=date,Seen=r_date"), columns={"tag_id": "Ref"})
    assert "-p columns '{tag_id: Ref, recapture_date: Seen}'" in said(dataset)


@pytest.mark.parametrize(
    "position",
    ["0034.40S,06230.00E", "0°34.40'S,62°30'E", "S 0 34 24,E 62 30 00", "0.57333S,62.5°E"],
)
def test_degrees_and_minutes(load, position):
    fish = load(f"Release date,Latitude,Longitude\n2016-04-22,{position}\n").tables["fish"]
    assert [*fish["release_latitude"], *fish["release_longitude"]] == pytest.approx(
        [-0.57333, 62.5], abs=1e-5
    )


def test_minutes_in_a_column_of_their_own(load):
    fish = load("Release date,Lat deg,Lat min\n2016-04-22,-41,30\n").tables["fish"]
    assert list(fish["release_latitude"]) == [-41.5]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Left tag present,Right tag present", "1,1 0,1 1,0"),
        ("left_tag_lost,right_tag_lost", "no,no yes,no no,yes"),
        ("LeftTag,RightTag", "x,x ,x x,"),
    ],
)
def test_a_flag_for_each_tag(load, header, rows):
    text = f"Days out,{header}\n" + "".join(f"30,{row}\n" for row in rows.split() * 2)
    fish = load(text).tables["fish"][:3]
    assert list(fish["tags_recovered"]) == [2, 1, 1]
    assert list(fish["side"].fillna("")) == ["", "right", "left"]


def test_a_unit_in_words(load):
    fish = load("Release date,Fork length millimetres\n2016-04-14,389\n").tables["fish"]
    assert list(fish["release_length"]) == [38.9]


def test_an_analysis_is_told_that_the_release_date_is_missing(load):
    with pytest.raises(InputError, match="no column for release_date"):
        load(CASES["no release date"][0], ["fish"], [("days_at_liberty", "recapture_date")])


def test_the_shared_cases(reference):
    folder = reference.parent / "cases"
    for case in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        try:
            dataset = read(folder / case["file"])
        except InputError as error:
            assert not case["released"] and case["must_name"] in str(error), case
            continue
        assert case["must_name"] in (said(dataset) if case["released"] else str(dataset.warnings))
        if case["released"]:
            assert totals(dataset) == [int(case["released"]), int(case["recaptured"])], case
