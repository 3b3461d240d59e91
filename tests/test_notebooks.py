"""What every notebook must be like. nbval runs them; ``test_book.py`` reads their pages."""

import re
import runpy
import subprocess
import sys

import papermill
import pytest

import tagging
from tagging.chapter import coverage
from tagging.resources import BOOK, ROOT
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, names, parameters_cell, tagged
from tagging.workflow.validate import KEY_RESULTS

each_analysis = pytest.mark.parametrize("analysis", list(map(Analysis.find, names())), ids=names())


@each_analysis
def test_each_parameter_has_a_rule_a_meaning_and_a_valid_default(analysis):
    declared = analysis.declared()
    assert declared.keys() == analysis.rules.keys()
    assert [name for name, meaning in analysis.meanings.items() if not meaning] == []
    values = analysis.resolve({"data": "simulated"})
    assert analysis.resolve(values) == values


@each_analysis
def test_only_the_key_results_are_stored(analysis):
    notebook = nbformat.read(analysis.notebook, as_version=4)
    stored = [cell for cell in notebook.cells if cell.get("outputs")]
    assert stored
    assert stored == [cell for cell in notebook.cells if tagged(cell, KEY_RESULTS)]
    assert analysis.study.without_data or all("simulated" in c.outputs[0].text for c in stored)
    assert all("intervals=True" in cell.source for cell in stored)
    assert notebook.metadata.tagging.analysis == analysis.name


@each_analysis
def test_a_notebook_is_in_the_book_and_uses_public_names_alone(analysis):
    assert f"chapters/{analysis.name}\n" in (BOOK / "_toc.yml").read_text()
    code = "\n".join(cell.source for cell in analysis.read().cells if cell.cell_type == "code")
    assert not re.search(r"(?m)^\s*(class |from tagging\.|import tagging\.)|\._", code)
    assert set(re.findall(r"tagging\.(\w+)", code)) <= set(tagging.__all__)
    assert len(code.splitlines()) - len(parameters_cell(analysis).splitlines()) <= 180
    assert analysis.audit.is_file() == bool(analysis.study.paper)


@each_analysis
def test_the_parameters_cell_is_that_of_the_options(analysis):
    (cell,) = (cell for cell in analysis.read().cells if tagged(cell, "parameters"))
    assert cell.source == parameters_cell(analysis), "run `make key-results`"


@each_analysis
def test_papermill_has_help_for_every_parameter(analysis):
    found = papermill.inspect_notebook(str(analysis.notebook))
    assert {name for name, about in found.items() if about["help"]} == analysis.rules.keys()


@each_analysis
def test_a_paper_is_walked_through_and_held_to_the_packaged_fit(analysis):
    steps = [cell.source for cell in analysis.read().cells if tagged(cell, "walk-through")]
    assert not analysis.study.paper or "assert chapter.agrees(" in "".join(steps)


@each_analysis
def test_the_stored_calibration_is_of_todays_estimators(analysis):
    study = coverage.stored(analysis)
    assert not study.outdated, "run `make calibrate`"
    assert study.table["preferred"].any()


def test_nbval_fails_on_a_changed_estimate(tmp_path):
    def cell(estimate):
        stored = nbformat.v4.new_output("stream", name="stdout", text="M: 0.615\n")
        metadata = {"tags": [KEY_RESULTS]}
        source = f"print('M: {estimate}')"
        return nbformat.v4.new_code_cell(
            source, metadata=metadata, outputs=[stored], execution_count=1
        )

    nbformat.write(nbformat.v4.new_notebook(cells=[cell(0.615), cell(0.616)]), tmp_path / "n.ipynb")
    flags = runpy.run_path(ROOT / "make.py")["NBVAL"]
    command = [sys.executable, "-m", "pytest", *flags]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.search(r"1 failed, 1 passed", output)
    assert "0.616" in output
