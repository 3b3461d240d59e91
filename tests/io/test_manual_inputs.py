"""The manual's example files read without complaint, and the headers that it lists are known."""

import re

import pytest

from tagging.io.inputs import read
from tagging.io.tables.headers import Vocabulary
from tagging.resources import BOOK

PAGES = BOOK / "manual" / "inputs"
EXAMPLE = re.compile(r"```\{code-block\} text\n:caption: (\S+)\n\n(.*?)```", re.DOTALL)
#: For each page: the kind of its examples, and the number recovered in each.
EXPECTED = {
    "tables": ("fish", [1]),
    "fish": ("fish", [1, 2, 1, 1, 1, 1, 2, 1]),
    "commissions": ("fish", [2, 2]),
    "double-tags": ("fish", [3, 95]),
    "counts": ("counts", [95]),
    "recovery-matrix": ("recovery-matrix", [114, 114, 114]),
    "brownie-petersen": ("brownie-petersen", [23]),
}


def recovered(tables):
    if "fish" in tables:
        return (tables["fish"]["count"] * tables["fish"]["recovered"]).sum()
    if "counts" in tables:
        return tables["counts"]["recovered"].sum()
    return tables["recoveries"]["recoveries"].sum()


@pytest.mark.parametrize("page", EXPECTED)
def test_examples_read(tmp_path, page):
    for name, text in EXAMPLE.findall((PAGES / f"{page}.md").read_text(encoding="utf-8")):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    kind, totals = EXPECTED[page]
    datasets = [read(path, [kind]) for path in sorted(tmp_path.iterdir())]
    assert [recovered(dataset.tables) for dataset in datasets] == totals
    faulty = [each.name for each in datasets if each.warnings or len(each.set_aside)]
    assert faulty == ["c-survey.csv"] * (page == "fish")
    if page == "tables":
        shown = (PAGES / "tables.md").read_text(encoding="utf-8").split("\n...\n")[1]
        assert shown in repr(datasets[0])


@pytest.mark.parametrize("page", ["fish", "double-tags", "counts", "commissions"])
def test_listed_headers_are_known(page):
    text = (PAGES / f"{page}.md").read_text(encoding="utf-8")
    rows = [
        [re.findall("`(.+?)`", cell) for cell in row.split("|")]
        for row in re.findall(r"^\| (`.*)\|$", text, re.M)
    ]
    pairs = [(row[1][0], row[0]) if page == "commissions" else (row[0][0], row[2]) for row in rows]
    listed = {header: name for name, headers in pairs for header in headers}
    assert listed
    assert {header: Vocabulary().recognise(header).name for header in listed} == listed
