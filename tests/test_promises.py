"""What the releases promised. Their notebooks are in ``released``."""

import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from tagging._released.names import MOVED
from tagging.chapter import results
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, tagged

RELEASED = Path(__file__).parent / "released"
#: Defaults that were changed on purpose. A released notebook still gets the value that it states.
CORRECTED = {"brownie-petersen": {"sensitivity"}}
each_notebook = pytest.mark.parametrize(
    "notebook",
    sorted([*RELEASED.glob("*.ipynb"), *RELEASED.glob("0.2/*.ipynb")]),
    ids=lambda file: file.relative_to(RELEASED).as_posix(),
)
API = {
    "tagging": "run open_chapter plain InputError RunError",
    "tagging.report.runner": "Run",
    "tagging.io.inputs": "read ReadOptions Dataset",
    "tagging.report.chapter": "Chapter",
    "tagging.report.claims": "Claim Rounding Within Margin Holds Untestable",
    "tagging.studies": "Study Trial published",
    "tagging.parameters": "Number Integer Flag Text Choice Month ListOf MappingOf Record Either "
    "Maybe",
    "tagging.models.baranov": "survival harvest_fraction capture_probabilities",
    "tagging.models.growth": "Growth VonBertalanffy VBLogK Tabulated",
    "tagging.inference.mle": "Parameter Objective Fit",
    "tagging.inference.selection": "aicc qaicc bic weights model_average",
}


@pytest.mark.parametrize("module", API)
def test_every_name_on_the_released_api_page_imports(module):
    assert all(callable(getattr(import_module(module), name)) for name in API[module].split())


def test_a_program_written_for_the_release_works(tmp_path):
    from tagging.report.chapter import Chapter
    from tagging.report.claims import Claim, Rounding
    from tagging.report.runner import Run
    from tagging.studies import Study, Trial, published

    from tagging.io.inputs import ReadOptions, read
    from tagging.parameters import Number

    (tmp_path / "t.csv").write_text("tag;release_date;recapture_date\nA;01/02/2020;03/02/2020\n")
    fish = read(
        path=tmp_path / "t.csv", accept=["fish"], options=ReadOptions(date_order="day-first")
    )
    assert fish.tables["fish"]["days_at_liberty"].tolist() == [2]
    assert Claim("M", "text", "0.61", 0.612, "real-data", Rounding()).verdict == "reproduced"
    assert Study("Mine", None, (), {"rate": Number(0, 1)}).rules["rate"].check("rate", "0.5") == 0.5
    assert Trial("mle", "M", 1, 2, 0, 3).upper == 3
    assert len(published("shedding", "table1")) == 4
    assert Run(RELEASED / "run").provenance["format"] == 1
    members = "read set_aside say warn alert finding table figure estimates claims calibration"
    assert {*members.split(), "key_results", "file", "progress", "finish"} <= set(dir(Chapter))
    assert "values" in inspect.signature(Chapter.key_results).parameters


def test_every_old_module_leads_to_modules_that_exist():
    for old, homes in MOVED.items():
        module = import_module(f"tagging.{old}")
        assert {name for new in homes for name in dir(import_module(f"tagging.{new}"))} <= set(
            dir(module)
        )


@each_notebook
def test_every_released_parameter_keeps_its_default(notebook):
    old, new = Analysis.find(notebook), Analysis.find(notebook.stem)
    assert old.defaults().keys() <= new.defaults().keys()
    then, now = old.resolve({"data": "simulated"}), new.resolve({"data": "simulated"})
    assert {name for name in now if then[name] != now[name]} <= CORRECTED.get(old.name, set())


@each_notebook
def test_a_released_notebook_runs_with_its_audit(notebook, monkeypatch, tmp_path, capsys):
    # The book's test renders the figures; here it is enough that each is there to be drawn.
    monkeypatch.setattr("tagging.style.drawn", lambda draw: None)
    monkeypatch.setattr("tagging.chapter.page.Page.figure", lambda *arguments, **keywords: None)
    monkeypatch.setattr("tagging.chapter.display.display", lambda *arguments, **keywords: None)
    monkeypatch.setenv("TAGGING_WORK", str(tmp_path))
    variables = {}
    stored = []
    for file in filter(Path.is_file, [notebook, notebook.parent / "audits" / notebook.name]):
        for cell in nbformat.read(file, as_version=4).cells:
            if cell.cell_type == "code" and not tagged(cell, "standalone"):
                exec(cell.source, variables)
                stored += [output.text for output in cell.outputs]
    assert len(results.estimates(tmp_path / "result"))
    if notebook.parent == RELEASED:
        labels = re.compile(r"(?m)^(.*): -?\d")
        assert labels.findall(capsys.readouterr().out) == labels.findall("".join(stored))


def test_a_run_of_format_1_opens_beside_one_of_format_2(command, tmp_path):
    shutil.copytree(RELEASED / "run", tmp_path / "later")
    header, *rows = (RELEASED / "run" / "estimates.csv").read_text(encoding="utf-8").splitlines()
    later = [f"{header},preferred,status", *(f"{row},true,ok" for row in rows[1:])]
    (tmp_path / "later" / "estimates.csv").write_text("\n".join(later), encoding="utf-8")
    status, output = command("diff", RELEASED / "run", tmp_path / "later")
    assert status == 0
    assert "1 estimates and 0 verdicts differ" in output
    assert len(old := results.estimates(RELEASED / "run")) == len(rows)
    assert not old["preferred"].any()
    assert results.estimates(tmp_path / "later")["preferred"].all()
