import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tagging.errors import InputError
from tagging.io.formats.mfcl import looks_like, read_mfcl
from tagging.resources import DATA

TAGS = """2 40 3 10
2 0
1 2006 5
120 80.5 10
40 3 2006 8 7
50 1 2007 2 2
2 2006 8
0 45 30
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("mfcl") / "fish.tag"

    def from_text(content):
        path.write_bytes(content.encode())
        return read_mfcl(path)

    return from_text


def test_releases_and_recaptures(read):
    file = read(TAGS)
    assert file.releases.values.tolist() == [
        [1, 1, 2006, 5, 40, 120, 4],
        [1, 1, 2006, 5, 50, 80.5, 4],
        [1, 1, 2006, 5, 60, 10, 4],
        [2, 2, 2006, 8, 50, 45, 8],
        [2, 2, 2006, 8, 60, 30, 8],
    ]
    assert file.recaptures.values.tolist() == [[1, 40, 3, 2006, 8, 7, 5], [1, 50, 1, 2007, 2, 2, 6]]


@settings(max_examples=25, deadline=None)
@given(st.randoms(use_true_random=False))
def test_line_breaks_and_comments_do_not_matter(read, random):
    gaps = [" ", "\t", "\n", "\r\n", " # 1 2 3\n", "\n#---\n\n"]
    file = read("".join(word + random.choice(gaps) for word in TAGS.split()))
    assert file.releases["released"].tolist() == [120, 80.5, 10, 45, 30]
    assert file.recaptures["fleet"].tolist() == [3, 1]


def test_flags_for_several_species(read):
    file = read(TAGS.replace("1 2006 5", "1 2006 5 0 1").replace("2 2006 8", "2 2006 8 1 1"))
    assert file.releases.groupby("stock")["released"].sum().to_dict() == {"2": 210.5, "1+2": 75}
    assert file.recaptures["stock"].tolist() == ["2", "2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a MULTIFAN-CL tag file"),
        (TAGS.replace("\n2 0\n", "\n1 0\n"), "line 6: release group 2 should start here"),
        (TAGS.removesuffix(" 30\n"), "ends within release group 2"),
        (TAGS + "50 1 2007 2 2\n", "line 9: values go on after the last group"),
        (TAGS.replace("2007 2 2", "2007 13 2"), "line 6: .*'month' is 13"),
        (TAGS.replace("80.5", "-1"), "line 4: .*'released' is -1"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_it_is_recognised_by_content():
    assert looks_like(TAGS)
    for name in ("sintag-simulated.csv", "sintag-simulated-skj.ss"):
        assert not looks_like((DATA / "examples" / name).read_text())
    assert not looks_like("1 40 3 10\n2 1 2006 5\n3 1 2006 5\n")


def test_the_public_file(sources, read):
    text = (sources / "spc-yft.tag").read_text()
    for file in (read(text), read(" ".join(re.sub("#.*", "", text).split()))):
        assert file.releases["group"].nunique() == 140
        assert file.releases["released"].sum() == pytest.approx(99_594, abs=0.5)
        assert file.recaptures["recaptured"].sum() == 22_877
