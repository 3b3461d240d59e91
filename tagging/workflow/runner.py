"""Runs an analysis into a folder, unless the folder already holds that very run."""

import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from tagging import __version__
from tagging.chapter import files, fingerprint, folder, provenance
from tagging.chapter.files import Document
from tagging.errors import InputError, RunError
from tagging.io.public import sources
from tagging.io.tables.listing import files_of
from tagging.parameters import Values
from tagging.resources import BOOK, DATA
from tagging.workflow import standalone
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, basis, without

#: The version of a run folder's layout, kept in ``provenance.json``.
FORMAT = 2
FILES = (
    "notebook.ipynb",
    "report.html",
    "estimates.csv",
    "claims.csv",
    "provenance.json",
    "summary.json",
)

#: Called with the share of the notebook that is done, and the name of the step under way.
Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Run:
    """A finished run."""

    folder: Path
    #: Whether the folder already held this run, so that nothing was executed.
    reused: bool = False
    #: Says which files were removed, and which edited ones were kept under another name.
    notes: tuple[str, ...] = ()

    @property
    def provenance(self) -> Document:
        """The content of ``provenance.json``."""
        return files.read_json(self.folder / "provenance.json")

    @property
    def summary(self) -> Document:
        """``findings`` and ``alerts`` as Markdown, and whether the data are ``simulated``."""
        return files.read_json(self.folder / "summary.json")


#: The run of each analysis, by its name.
Runs = Mapping[str, Run]


def run(
    analysis: str | Path,
    parameters: Values | None = None,
    *,
    out: str | Path,
    force: bool = False,
) -> Run:
    """Run an analysis, or an edited copy of its notebook, as ``tagging run`` does.

    A folder that already holds the same run is left alone, unless ``force`` is set.
    """
    found = Analysis.find(analysis)
    return execute(found, found.resolve(parameters or {}), Path(out), force=force)


def execute(
    analysis: Analysis,
    values: Values,
    out: Path,
    progress: Progress = lambda share, step: None,
    stop: threading.Event | None = None,
    force: bool = False,
) -> Run:
    """Run an analysis with resolved parameters. Setting ``stop`` abandons the run."""
    start = time.perf_counter()
    inputs = input_hashes(analysis, values["data"])
    key = run_key(analysis, values, inputs)
    if not (force or analysis.edited) and holds(out, key):
        return Run(out, reused=True)
    folder.check_free(out, FILES, analysis.subject)
    notebook = analysis.read()
    if basis(values["data"]) == "user":
        notebook.cells = without(notebook.cells, "paper")
    notebook.cells += _audit_cells(analysis, notebook)
    with files.scratch() as work:
        nbformat.write(notebook, work / "input.ipynb")
        defaults = analysis.defaults()
        given = {name: value for name, value in values.items() if value != defaults.get(name)}
        (work / "parameters.py").write_text(repr(given), encoding="utf-8")
        _papermill(analysis, work, len(notebook.cells) + 1, progress, stop or threading.Event())
        result = work / "result"
        summary = files.record(result / "summary.json")
        if not summary:
            raise RunError(f"{analysis.notebook.name} ended without calling chapter.finish().")
        executed = nbformat.read(work / "executed.ipynb", as_version=4)
        executed.metadata.papermill.update(input_path=analysis.notebook.name, output_path=FILES[0])
        values = {**values, **summary.get("defaults", {})}
        standalone.write(executed, analysis, values, summary.get("verdict", ""), result)
        # With the reading among its parameters, a later version reruns it with no new guess.
        if reading := summary.get("reading"):
            values |= reading
            saved = yaml.safe_dump(reading, sort_keys=False, allow_unicode=True)
            (result / "reading.yaml").write_text(saved, encoding="utf-8")
        files.write_json(
            result / "provenance.json",
            format=FORMAT,
            analysis=analysis.name,
            version=__version__,
            commit=provenance.commit(),
            data=basis(values["data"]),
            edited=analysis.edited,
            seed=values["seed"],
            parameters=values,
            input_hashes=inputs,
            packages=provenance.packages(),
            finished=provenance.now(),
            run_time_seconds=round(time.perf_counter() - start, 1),
            key=key,
        )
        return Run(out, notes=tuple(folder.publish(result, out, analysis.subject)))


def _audit_cells(analysis: Analysis, notebook: Any) -> list[Any]:
    """A paper's audit goes on from the chapter's fit, so it needs no cells of its own for that."""
    code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    if not analysis.audit.is_file() or "chapter.review(" not in code:
        return []
    audit = Analysis(analysis.name, analysis.audit).read()
    cells = without(audit.cells, "standalone")
    for place, cell in enumerate(cells):
        cell.id, cell.metadata.tags = f"audit-{place}", ["audit"]
    return cells


def input_hashes(analysis: Analysis, data: str) -> dict[str, str]:
    """The checksum of each file that a run reads, by file name."""
    if basis(data) == "user":
        inputs = files_of(data)
    else:
        inputs = [sources.path(name) for name in analysis.study.sources if data == "real"]
    return {file.name: sources.sha256(file) for file in inputs}


def holds(out: Path, key: str) -> bool:
    """Whether a folder holds the run of this key, whole."""
    return files.record(out / "provenance.json").get("key") == key and folder.is_whole(out)


def run_key(analysis: Analysis, values: Values, inputs: Mapping[str, str]) -> str:
    """A hash of everything that a run's files depend on."""
    tables = [
        *(DATA / "published").rglob("*.csv"),
        *(DATA / "calibration").glob(f"{analysis.name}.*"),
        DATA / "sources.csv",
        *analysis.audit.parent.glob(analysis.audit.name),
        BOOK / "references.bib",
        *standalone.STYLES,
    ]
    parts = [
        analysis.subject,
        [(cell.source, cell.metadata.get("tags")) for cell in analysis.read().cells],
        fingerprint.code_hash(),
        list(map(sources.sha256, sorted(tables))),
        provenance.packages(),
        values,
        inputs,
    ]
    return files.digest(parts)


def _papermill(
    analysis: Analysis, work: Path, cells: int, progress: Progress, stop: threading.Event
) -> None:
    (work / "progress").touch()
    beside = analysis.notebook.resolve().parent
    command: list = [sys.executable, "-P", "-m", "tagging.workflow.execute", work, beside]
    with (
        (work / "log").open("wb") as log,
        (work / "progress").open(encoding="utf-8", errors="replace") as steps,
    ):
        child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
        )
        share = 0.0
        try:
            standalone.library()
            while child.poll() is None:
                if stop.wait(0.03):
                    raise KeyboardInterrupt
                for line in map(str.strip, steps.readlines()):
                    if line.isdigit():
                        share, line = int(line) / cells, ""
                    progress(share, line)
        finally:
            child.communicate()  # Closes the pipe, on which the child stops its kernel and ends.
    if child.returncode:
        raise _failure(analysis, work)


def _failure(analysis: Analysis, work: Path) -> Exception:
    log = re.sub(r"\x1b\[[\d;]*m", "", (work / "log").read_text("utf-8", "replace")).strip()
    if error := files.record(work / "error.json"):
        if error["kind"] == "InputError":
            return InputError(error["message"])
        cause = f"in code cell {error['cell']}: {error['kind']}: {error['message']}"
    else:
        cause = f"because its Python process ended: {log.splitlines()[-1] if log else 'killed'}"
    failure = RunError(f"{analysis.name} failed {cause}")
    failure.add_note(log)
    return failure
