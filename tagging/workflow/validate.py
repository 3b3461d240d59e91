"""Renews a notebook's parameters cell and the key results that nbval compares."""

import sys
from pathlib import Path
from typing import Any

from tagging.chapter.files import scratch
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, names, parameters_cell, tagged
from tagging.workflow.runner import run

KEY_RESULTS = "nbval-check-output"


def store_key_results(name: str) -> None:
    """Run a notebook on its small stand-in, and keep the outputs of its key cells and no others."""
    analysis = Analysis.find(name)
    # The run must have the new parameters.
    for file in filter(Path.is_file, [analysis.notebook, analysis.audit]):
        _store(file, analysis, [])
    with scratch() as out:
        run(name, {"data": "simulated", "quick": True}, out=out)
        cells = nbformat.read(out / "notebook.ipynb", as_version=4).cells
    _store(analysis.notebook, analysis, [c.outputs for c in cells if tagged(c, KEY_RESULTS)])


def _store(file: Path, analysis: Analysis, results: list[Any]) -> None:
    notebook = Analysis(analysis.name, file).read()
    notebook.nbformat_minor = 5
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
        "tagging": {"analysis": analysis.name},
    }
    for place, cell in enumerate(notebook.cells, start=1):
        cell.id = f"cell-{place}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if tagged(cell, "parameters"):
            cell.source = parameters_cell(analysis)
        if tagged(cell, KEY_RESULTS) and results:
            text = "".join(output.get("text", "") for output in results.pop(0))
            cell.outputs = [nbformat.v4.new_output("stream", name="stdout", text=text)]
            cell.execution_count = 1
            print(f"{analysis.name}: {text}")
    nbformat.write(notebook, file)


if __name__ == "__main__":
    for each in sys.argv[1:] or names():
        store_key_results(each)
