import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagging.errors import InputError
from tagging.io.formats.ss3 import looks_like, read_ss3
from tagging.resources import DATA

HEADERS = {
    "3.24": "2001\n2010\n2\n4 8\n1\n2\n1\n2\nNET%LINE%SURVEY\n0.5 0.5 0.5\n1 2 1\n",
    "3.30": "2001\n2010\n2\n4 8\n2\n1.5\n-1\n9\n2\n3\n"
    "1 -1 1 1 0 NET\n1 -1 2 1 0 LINE\n3 1 1 2 0 SURVEY\n-9999 0 0 0 0\n",
}
TAGS = """0
1 # do tags
2
3
1
8
1 1 2003 1 999 0 2 100.5
2 2 2004 2 999 1 3 50
1 2003 2 1 7
1 2005 1 2 1.5
2 2004 2 2 4
"""
ENDS = {"3.24": "0\n999\n", "3.30": "0\n0\n999\n"}


def text(version="3.30", tags=TAGS, end=None):
    return HEADERS[version] + tags + (ENDS[version] if end is None else end)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("ss3") / "data.ss"

    def from_text(content, encoding="utf-8"):
        path.write_bytes(content.encode(encoding))
        return read_ss3(path)

    return from_text


def assert_the_tags(file):
    assert file.fleets == ("NET", "LINE", "SURVEY")
    assert file.releases.drop(columns="line").values.tolist() == [
        [1, 1, 2003, 1, 0, 2, 100.5],
        [2, 2, 2004, 2, 1, 3, 50],
    ]
    assert file.recaptures["recaptured"].tolist() == [7, 1.5, 4]


@pytest.mark.parametrize("version", HEADERS)
def test_both_versions(read, version):
    file = read(text(version))
    assert_the_tags(file)
    assert (file.version, file.mixing_periods, file.max_periods) == (version, 1, 8)
    assert text(version).split("\n")[file.recaptures["line"][1] - 1] == "1 2005 1 2 1.5"
    assert file.time([2003, 2004], [1, 2], 2001) == pytest.approx([2003, 2004 + 1 / 3])


@settings(max_examples=25, deadline=None)
@given(st.sampled_from(list(HEADERS)), st.randoms(use_true_random=False))
def test_line_breaks_and_comments_do_not_matter(read, version, random):
    gaps = [" ", "\t", "\n", "\r\n", " # 1 2 3 é\n", "\n#\n\n"]
    words = re.sub("#.*", "", text(version)).split()
    content = "".join(word + random.choice(gaps) for word in words)
    assert looks_like(content)
    assert_the_tags(read(content, random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@pytest.mark.parametrize(
    "content",
    [
        text(tags=TAGS.replace("1 # do tags", "2").replace("\n8\n", "\n8\n5\n")),
        text(end="1\n1\n2\n0.001\n2005 1 1 0 30 0.4 0.6\n0\n999\n"),
        text(tags=TAGS.replace("2 2 2004 2 999", "0 2 2004 2 999")),
        text() + text(tags=TAGS.replace("100.5", "77")) + "ENDDATA",
    ],
    ids=["fewest recaptures", "morph compositions", "unnumbered groups", "bootstraps"],
)
def test_other_layouts(read, content):
    assert_the_tags(read(content))


def test_a_model_that_runs_on_quarters(read):
    header = "13 # 1950 q2\n99\n1\n3\n1\n1\n0\n1\nNET\n"
    file = read(header + "1 1 0 0 8\n1 1 18 1 999 0 6 10\n0 999")
    assert (file.months_per_year, file.calendar_start, len(file.recaptures)) == (3, 1950.25, 0)
    assert file.time(18, 1, file.calendar_start) == 1951.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a Stock Synthesis"),
        (text(tags="0 # do tags (0/1)\n"), "line 15: this Stock Synthesis file has no tags"),
        (text(tags=TAGS.replace("\n3\n", "\n4\n")), "4 recapture rows, but 2 and 3 follow"),
        (text(tags=TAGS.replace("1 2 1.5", "1 2 1 1.5")), "line 24: a tag row has 8 or 5 values"),
        (text(tags=TAGS.replace("1 2 1.5", "1 9 1.5")), "line 24: .*'fleet' is 9"),
        (text(tags=TAGS.replace("1 2005", "3 2005")), "line 24: .*'group' is 3"),
        (text(tags=TAGS.replace("3 50", "3 NA")), "line 22: .*'released' is a word"),
        (text(end="0\n0\n"), "closing 999"),
        # A sound data set that follows does not stand in for a faulty first one.
        (text(tags=TAGS.replace("1 2 1.5", "1 9 1.5")) + text(), "line 24: .*'fleet' is 9"),
        (text(tags=TAGS.replace("\n3\n", "\n4\n")) + text(), "4 recapture rows, but 2 and 3"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_other_files_are_not_taken_for_ss3():
    for name in ("sintag-simulated.csv", "sintag-simulated-yft.tag"):
        assert not looks_like((DATA / "examples" / name).read_text())
    assert not looks_like("2001 2002 1 5\n" * 50)


@pytest.mark.parametrize(
    ("species", "groups", "rows", "released", "recaptured"),
    [
        ("bet", 68, 1084, 24099.6, 6783.5),
        ("yft", 131, 1406, 48952.8, 10551.8),
        ("skj", 49, 489, 58419.75, 11642.2),
    ],
)
def test_the_public_files(sources, read, species, groups, rows, released, recaptured):
    path = sources / f"iotc-{species}-data.ss"
    file = read_ss3(path)
    assert (len(file.releases), len(file.recaptures)) == (groups, rows)
    assert file.releases["released"].sum() == pytest.approx(released)
    assert file.recaptures["recaptured"].sum() == pytest.approx(recaptured, abs=0.05)
    bare = read(" ".join(re.sub("#.*", "", path.read_text()).split()))
    pd.testing.assert_frame_equal(*(f.recaptures.drop(columns="line") for f in (bare, file)))
