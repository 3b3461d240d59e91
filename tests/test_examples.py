"""Each analysis on its example input, as a user with their own tags runs it."""

import html
import re
import shutil
from fnmatch import fnmatchcase

import pytest

import tagging
from tagging.chapter import results
from tagging.resources import DATA
from tagging.workflow.analysis import Analysis, names

LABEL = '=A1 <b>$x$ "é"'
#: The label in each example that is replaced by an awkward one.
REPLACED = {"betyp-attrition": "(?i)betyp", "tag-return": None}
SETTINGS = {"tag-return": {"reporting": 0.45}}
PAPER = r"(?i)the paper|paper's|published|Gaertner|Bousquet|Bruyn|\btunas?\b|ICCAT|AOTTP|RTTP"


@pytest.mark.parametrize("name", names())
def test_a_users_data_give_a_report_about_them_alone(name, tmp_path):
    (example,) = (p for p in (DATA / "examples").iterdir() if p.stem == f"{name}-simulated")
    mine = tmp_path / f"mes données{example.suffix}"
    (shutil.copytree if example.is_dir() else shutil.copy)(example, mine)
    quoted = '"' + LABEL.replace('"', '""') + '"'
    label = REPLACED.get(name, r"\bBET\b")
    for file in tmp_path.rglob("*.csv") if label else ():
        file.write_text(re.sub(label, quoted, file.read_text()), encoding="utf-8")

    settings = {"data": mine, "quick": True, **SETTINGS.get(name, {})}
    run = tagging.run(name, settings, out=tmp_path / "out")

    page = (run.folder / "report.html").read_text(encoding="utf-8")
    page = re.sub(r'(?s)<h2>References.*|</main>.*|src="data:[^"]*"', "", page)
    assert 'raw-output">' not in page
    assert "<b>" not in page
    text = html.unescape(re.sub(r"<[^>]*>", "", re.sub(r'(?s)<a href="#.*?</a>', "", page)))
    assert re.findall(PAPER, text) == []
    assert "Your data: mes données" in text
    assert label is None or LABEL in text
    assert results.claims(run.folder).empty
    assert not re.search(r'(?m)(^|,)"?=A1', (run.folder / "estimates.csv").read_text("utf-8"))
    series = results.estimates(run.folder)[results.ESTIMATE_KEY].agg("/".join, axis=1)
    headline = Analysis.find(name).study.headline
    assert any(fnmatchcase(each, pattern) for each in series for pattern in headline)
