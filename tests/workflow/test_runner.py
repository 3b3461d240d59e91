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
from tagging.workflow.analysis import Analysis


def snapshot(place):
    return {name: (place / name).read_bytes() for name in folder.names_in(place)}


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never happened")


def test_a_run_is_reused_and_survives_later_failures(command, notebook):
    out = Path("résultats 1")
    status, output = command("run", notebook, "-p", "seed", "7", "--out", out)
    assert status == 0, output
    assert "simulated data" in output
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

    source = fingerprint._source
    for module, matters in [("papers.sintag.claims", False), ("models.baranov", True)]:
        with monkeypatch.context() as patch:
            edit = {f"tagging.{module}": "\nchanged = 1\n"}
            patch.setattr(fingerprint, "_source", lambda m, e=edit: source(m) + e.get(m, ""))
            assert (key() not in keys) == matters
    assert len(set(keys)) == 5


@pytest.mark.parametrize(("edit", "matters"), [('\n# Why.\n"""Text."""\n', False), ("x = 1", True)])
def test_the_model_hash_ignores_comments(monkeypatch, edit, matters):
    study, source = "tagging.papers.betyp_attrition.calibration", fingerprint._source
    before = fingerprint.model_hash(study)
    monkeypatch.setattr(fingerprint, "_source", lambda m: source(m) + edit * m.endswith("baranov"))
    assert (fingerprint.model_hash(study) != before) == matters
