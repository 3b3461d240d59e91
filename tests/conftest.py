"""Fixtures for tests of the command line."""

import ast
import functools
import signal

import pytest

from tagging import cli
from tagging.workflow import runner
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, tagged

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
def no_kernel(monkeypatch):
    """Runs the tiny notebook's code in this process, for tests of what is done with a run."""

    def papermill(analysis, work, *_):
        given = ast.literal_eval((work / "parameters.py").read_text())
        exec(BODY.replace('os.environ["TAGGING_WORK"]', "work"), {"seed": 1, "work": work, **given})
        executed = nbformat.read(work / "input.ipynb", as_version=4)
        executed.metadata.papermill = {}
        nbformat.write(executed, work / "executed.ipynb")

    monkeypatch.setattr(runner, "_papermill", papermill)


@pytest.fixture
def unedited(monkeypatch):
    """Lets the tiny notebook be cached, as the project's own are."""
    monkeypatch.setattr(Analysis, "edited", False)


@pytest.fixture(scope="session")
def walk_through():
    """Runs a notebook's walk-through in this process, on the quick stand-in, with one edit or none.

    It gives the notebook's variables. The cells before the walk-through run once in a session.
    """

    @functools.cache
    def start(name):
        cells = [cell for cell in Analysis.find(name).read().cells if cell.cell_type == "code"]
        places = [place for place, cell in enumerate(cells) if tagged(cell, "walk-through")]
        variables = {"In": []}
        for cell in cells[: places[0]]:
            exec(cell.source, variables)
        return variables, [cell.source for cell in cells[places[0] : places[-1] + 1]]

    @functools.cache
    def run(name, old="", new=""):
        before, sources = start(name)
        assert not old or "".join(sources).count(old) == 1, f"'{old}' must occur once"
        before["In"][:] = [source.replace(old, new) for source in sources]
        variables = dict(before)
        for source in before["In"]:
            exec(source, variables)
        return variables

    return run
