import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tagging.chapter import fingerprint, folder
from tagging.workflow import runner
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis


def snapshot(place):
    return {name: (place / name).read_bytes() for name in folder.names_in(place)}


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never happened")


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot catch a request to terminate")
def test_a_run_is_reused_and_survives_later_failures(command, notebook, unedited):
    out = Path("résultats 1")
    status, output = command("run", notebook, "-p", "seed", "7", "--out", out)
    assert status == 0, output
    assert "simulated data" in output
    assert "edited" not in output
    record = json.loads((out / "provenance.json").read_text())
    assert (record["seed"], record["data"]) == (7, "simulated")
    assert "M,,1.0," in (out / "estimates.csv").read_text()
    good = snapshot(out)

    assert "nothing has changed" in command("run", notebook, "-p", "seed", "7", "--out", out)[1]
    for seed, status, cause in [(13, 1, "ZeroDivisionError: an unlucky"), (14, 2, "csv, line 3")]:
        failed = command("run", notebook, "-p", "seed", seed, "--out", out)
        assert failed[0] == status
        assert cause in failed[1]
        assert "Traceback" not in failed[1]

    program = [sys.executable, "-c", "from tagging.cli import main; main()"]
    with subprocess.Popen([*program, "run", notebook, "-p", "seed", "15", "--out", out]) as child:
        wait_for(lambda: Path("kernel.pid").exists() and Path("kernel.pid").read_text())
        kernel = psutil.Process(int(Path("kernel.pid").read_text()))
        child.send_signal(signal.SIGTERM)
    assert child.returncode == 130
    wait_for(lambda: not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE)
    assert snapshot(out) == good


def test_the_key_follows_notebook_parameters_data_and_code(notebook, monkeypatch):
    analysis = Analysis.find(notebook)

    def key(**given):
        values = analysis.resolve(given)
        return runner.run_key(analysis, values, runner.input_hashes(analysis, values["data"]))

    keys = [key(), key(seed=2)]
    for text in ("a", "b"):
        Path("tags.csv").write_text(text)
        keys.append(key(data="tags.csv"))
    os.utime(notebook)
    assert key() == keys[0]
    notebook.write_text(notebook.read_text().replace("A test", "Another"))
    keys.append(key())

    monkeypatch.setattr(fingerprint, "code_hash", lambda: "other code")
    keys.append(key())
    assert len(set(keys)) == 6


@pytest.mark.parametrize(("edit", "matters"), [("\n# Why.\n\n", False), ("x = 1", True)])
def test_the_model_hash_ignores_comments(monkeypatch, edit, matters):
    study, source = "tagging.papers.betyp_attrition.calibration", fingerprint._source
    before = fingerprint.model_hash(study)
    monkeypatch.setattr(fingerprint, "_source", lambda m: source(m) + edit * ("models." in m))
    assert (fingerprint.model_hash(study) != before) == matters


def test_an_edited_copy_imports_its_neighbours_and_is_never_stale(
    command, notebook, tmp_path, monkeypatch
):
    (tmp_path / "copies").mkdir()
    book = nbformat.read(notebook, as_version=4)
    pictures = "display({'image/svg+xml': '<svg/>'}, {'image/jpeg': '/9j/'}, raw=True)"
    book.cells.insert(2, nbformat.v4.new_code_cell(f"from mine import seed\n{pictures}"))
    nbformat.write(book, copy := tmp_path / "copies" / "copy.ipynb")
    (tmp_path / "copies" / "mine.py").write_text("seed = 7 * 3")
    status, output = command("run", copy, "--out", "out")
    assert status == 0 and "notebook's code was edited" in output
    assert "M,,3.0," in Path("out/estimates.csv").read_text()
    monkeypatch.setattr(runner, "_papermill", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        runner.run(copy, out="out")
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "data:image/svg+xml;base64,PHN2Zy8+" in report
    assert "data:image/jpeg;base64,/9j/" in report
    assert not Analysis.find(Analysis.find("shedding").notebook).edited


def test_a_notebook_that_lost_its_parameters_tag_is_refused(command, notebook):
    notebook.write_text(notebook.read_text().replace('"parameters"', ""))
    status, output = command("run", notebook)
    assert status == 2
    assert "no parameters cell" in output


def test_a_console_without_greek_gets_the_letters_spelt():
    program = [sys.executable, "-c", "from tagging.cli import main; main()", "list", "shedding"]
    text = subprocess.check_output(program, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert b"lambda_prior" in text and b"?" not in text
