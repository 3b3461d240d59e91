"""Fixtures for tests of the command line."""

import signal

import pytest

from tagging import cli
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis

PARAMETERS = """\
data = "auto"
seed = 1  # The seed.
quick = False
columns = None
date_order = None
decimal = None
encoding = None
sheet = None
"""

# Writes a run's files itself, which spares the kernel the plotting libraries.
BODY = """\
import json, os, pathlib, time
from tagging import InputError

if seed == 13:
    raise ZeroDivisionError("an unlucky seed")
if seed == 14:
    raise InputError("tags.csv, line 3: too few fish")
if seed == 15:
    pathlib.Path("kernel.pid").write_text(str(os.getpid()))
    time.sleep(300)
out = pathlib.Path(os.environ["TAGGING_WORK"], "result")
out.mkdir()
(out / "estimates.csv").write_text(
    "group,model,method,parameter,index,estimate,lower,upper,unit\\n"
    f"all,FM,mle,M,,{seed / 7},0,9,per year\\n"
)
(out / "claims.csv").write_text("claim,source,published,computed,basis,verdict,note\\n")
(out / "summary.json").write_text(json.dumps({"simulated": True, "findings": [], "alerts": []}))
"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """A tiny edited copy of a notebook, in the working directory. Some seeds fail or hang."""
    cells = [
        nbformat.v4.new_markdown_cell("# A test, with $x^2$"),
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(BODY),
    ]
    file = tmp_path / "tiny.ipynb"
    metadata = {"tagging": {"analysis": "betyp-attrition"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), file)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAGGING_SOURCES", raising=False)
    return file


@pytest.fixture
def command(capsys):
    """Runs ``tagging`` in this process, and gives its exit status and everything it printed."""

    def run(*arguments):
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as end:
            cli.main([str(argument) for argument in arguments])
        signal.signal(signal.SIGTERM, handler)
        return end.value.code or 0, "".join(capsys.readouterr())

    return run


@pytest.fixture
def unedited(monkeypatch):
    """Lets the tiny notebook be cached, as the project's own are."""
    monkeypatch.setattr(Analysis, "edited", False)
