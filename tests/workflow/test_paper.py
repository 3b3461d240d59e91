import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pybtex.database import parse_file

from tagging.resources import BOOK
from tagging.text import write_csv
from tagging.workflow import standalone

docx = pytest.importorskip("docx")
openpyxl = pytest.importorskip("openpyxl")

RELEASED = Path(__file__).parents[1] / "released" / "run"
LABEL = '=HYPERLINK("x") <b>&\x07'
ESTIMATES = """group,model,method,parameter,index,estimate,lower,upper,unit,preferred,status
007,F constant,joint,M,,0.4123,0.31,0.52,per year,true,poor-fit
007,F constant,joint,linf,,91,64,inf,cm,true,not-identifiable
007,one pool,mle,M,,0.9,,,per year,false,ok
"""


@pytest.fixture
def run(tmp_path):
    """A run of this version."""
    run = tmp_path / "run"
    (run / "figures").mkdir(parents=True)
    (run / "tables").mkdir()
    for ending in ("png", "svg"):
        Figure((2, 1)).savefig(run / "figures" / f"map.{ending}")
    fleets = {"Fleet": [LABEL, "007"], "Rate": [0.5, 208], "Rate lower": [0.41, 170]}
    write_csv(pd.DataFrame(fleets | {"Rate upper": [0.62, 289]}), run / "tables" / "fleets.csv")
    write_csv(pd.DataFrame({"Month": range(100)}), run / "tables" / "months.csv")
    (run / "estimates.csv").write_text(ESTIMATES)
    (run / "checks.csv").write_text(
        "check,passed,detail\nFit,False,χ² is 90.\nSearch,True,Done.\nPool,False,Poor.\n", "utf-8"
    )
    summary = {
        "simulated": False,
        "title": "Mortality",
        "findings": ["M is 0&#46;41."],
        "alerts": ["Fit: χ² is 90&#46;"],
        "methods": ["Returns were negative binomial."],
        "references": ["shedding"],
        "figures": {"map": "Where fish went."},
        "tables": {"fleets": "Rates by fleet.", "months": "By month."},
        "names": {"M": "Natural mortality M"},
        "defaults": {"mixing_days": 60},
    }
    parameters = {"data": "/home/me/tags.xlsx", "mixing_days": None, "seed": 3, "sheet": None}
    record = {"analysis": "programme", "version": "9", "commit": "abc", "data": "user"}
    (run / "summary.json").write_text(json.dumps(summary))
    (run / "provenance.json").write_text(json.dumps(record | {"parameters": parameters}))
    return run


def paper(command, *runs):
    out = runs[0].parent / "paper"
    status, said = command("paper", *runs, "--out", out)
    assert status == 0, said
    document = docx.Document(out / "paper.docx")
    lines = ["".join(each._p.xpath(".//w:t/text()")) for each in document.paragraphs]
    tables = [[[cell.text for cell in row.cells] for row in t.rows] for t in document.tables]
    return lines, tables, openpyxl.load_workbook(out / "results.xlsx"), out


def test_the_document_has_the_answer_methods_checks_and_numbered_exhibits(command, run):
    lines, (quoted, fleets), _, out = paper(command, run)
    for line in (
        "M is 0.41.",
        "Returns were negative binomial.",
        "Settings: mixing_days = 60; seed = 3.",
        "Fit: χ² is 90.",
        "Pool: Poor.",
        "Table 1. The estimates to quote.",
        "Figure 1. Where fish went.",
        "Table 2. Rates by fleet.",
    ):
        assert lines.count(line) == 1
    text = " ".join(lines)
    assert "run on tags.xlsx." in text and "Search" not in text and "Table S1 (months)" in text
    assert "Tag-shedding rates" in lines[-1]
    assert quoted[1] == [
        "007",
        "Natural mortality M",
        "0.41 (0.31 to 0.52)",
        "per year",
        "poor fit",
    ]
    assert quoted[2][2] == "–", "what cannot be determined gets no number"
    assert fleets[1:] == [[LABEL[:-1] + " ", "0.50 (0.41 to 0.62)"], ["007", "208 (170 to 289)"]]
    assert [file.name for file in (out / "figures").iterdir()] == ["figure-1-map.svg"]


def test_the_workbook_has_numbers_as_numbers_and_labels_as_text(command, run):
    _, _, workbook, _ = paper(command, run)
    assert [row[0] for row in workbook["Contents"].values][1:] == workbook.sheetnames[1:]
    _, first, second = workbook["Table 2 fleets"].rows
    assert [cell.data_type for cell in first] == ["s", "n", "n", "n"]
    assert [cell.value for cell in second] == ["007", 208, 170, 289]
    assert workbook["Table S1 months"].max_row == 101
    assert [cell.value for cell in workbook["Table S2 estimates"][3][5:8]] == [91, 64, "inf"]


def test_runs_of_both_releases_come_with_what_they_have(command, run, tmp_path):
    first = shutil.copytree(RELEASED, tmp_path / "first")
    # Version 0.2 kept its captions only in the notebook, and some intervals as text.
    summary = {"simulated": True, "findings": ["M is 0.41."], "alerts": []}
    (run / "summary.json").write_text(json.dumps(summary))
    (run / "figures" / "map.svg").unlink()
    (run / "tables" / "fleets.csv").write_text('Fleet,N\nPS,"1,208 (−170 to 2,890)"\n', "utf-8")
    (run / "tables" / "areas.csv").write_text("Area\nwest\n")
    outputs = [
        {"metadata": {"tagging": {"figure": "map"}}, "data": {"image/png": ""}},
        {"data": {"text/markdown": ['<div class="caption">\n', "A **map**.</div>"]}},
        {"data": {"text/markdown": "By fleet."}},
        {"data": {"text/html": '<thead><th>Fleet</th><th class="number">N</th></thead>'}},
        {"data": {"text/markdown": "By area."}},
        {"data": {"text/html": "<thead><th>Area</th></thead>"}},
    ]
    cells = [{"source": ["[Gaertner](cite:shedding)"], "outputs": outputs}]
    (run / "notebook.ipynb").write_text(json.dumps({"cells": cells}))
    lines, _, workbook, out = paper(command, run, first)
    assert {"Figure 1. Simulated data. A map.", "Table 2. Simulated data. By fleet."} < set(lines)
    assert "Table 3. Simulated data. By area." in lines, "tables keep the notebook's order"
    assert "F constant (joint)" in " ".join(lines) and "tagging 0.1.0" in " ".join(lines)
    assert list(workbook["Table 2 simulated fleets"].values)[1] == ("PS", 1208, -170, 2890)
    assert workbook.worksheets[-1].max_row == 327
    assert (out / "figures" / "figure-1-map.png").is_file()


@pytest.mark.parametrize("name", ["provenance.json", "summary.json", "estimates.csv"])
@pytest.mark.parametrize("content", [None, "[]"])
def test_a_folder_that_is_no_whole_run_is_named(command, run, name, content):
    (run / name).unlink()
    if content:
        (run / name).write_text(content)
    status, said = command("paper", run, "--out", run.parent / "paper")
    assert status == 2 and str(run) in said
    assert not (run.parent / "paper").exists()


def test_every_reference_can_be_written_out():
    keys = re.findall(r"@\w+\{([^,]+),", (BOOK / "references.bib").read_text(encoding="utf-8"))
    lines = standalone.references([*keys, "unknown"])
    assert lines.keys() == set(keys)
    assert not re.search(r"[{}\\]", "".join(lines.values()))


def test_a_reference_keeps_its_volume():
    """The style prints an article's volume only with its pages, so without them it is a note."""
    for key, entry in parse_file(BOOK / "references.bib").entries.items():
        assert entry.fields.get("volume", "") in standalone.library()[key]
