"""Whole commands beside those of the first release, each with empty caches.

Name parts to time only those: ``python benchmarks/workflow.py start runs book``.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from measure import report, timed

from tagging.io.public import sources
from tagging.resources import DATA, ROOT

RELEASE = "0ac3c9557394a09317489212fa1e0a516d0701a7"
PROGRAM = "from tagging.cli import main; main()"


def seconds(code: Path, *arguments: object, program: str = PROGRAM) -> float:
    """The time of one command in an empty folder, with the package that lies in ``code``."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"PYTHONPATH": str(code), "JAX_COMPILATION_CACHE_DIR": f"{scratch}/compiled"}
        command = [sys.executable, "-c", program, *map(str, arguments)]
        return timed(
            lambda: subprocess.check_output(command, cwd=scratch, env=os.environ | settings)
        )[1]


def compare(name: str, release: Path, target: float, repeats: int, *arguments: object) -> None:
    pairs = [[seconds(code, *arguments) for code in (release, ROOT)] for _ in range(repeats)]
    then, now = map(min, zip(*pairs, strict=True))
    report(f"{name}: version 0.1.0", then, "s")
    report(f"{name}: this version", now, "s")
    report(f"{name}: speed-up", then / now, "times", at_least=target)


def main(parts: list[str]) -> None:
    if "start" in parts:
        report(
            "import tagging",
            min(seconds(ROOT, program="import tagging") for _ in range(5)),
            "s",
            at_most=0.3,
        )
        report("tagging --help", min(seconds(ROOT, "--help") for _ in range(5)), "s", at_most=0.3)
    data = "simulated" if sources.missing(sources.manifest()) else "real"
    matrix = ROOT.parent / "shared" / "reference" / "hoenig-1998"
    matrix = matrix if matrix.is_dir() else DATA / "examples" / "tag-return-simulated"
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release := Path(scratch), filter="data")
        if "runs" in parts:
            settings = ("-p", "data", matrix, "-p", "reporting", 0.18)
            compare(f"run tag-return, {matrix.name}", release, 2, 2, "run", "tag-return", *settings)
            compare(
                f"run shedding, {data} data", release, 2, 2, "run", "shedding", "-p", "data", data
            )
        if "book" in parts:
            compare(f"Cold book, {data} data", release, 1.5, 1, "book", "-p", "data", data)


if __name__ == "__main__":
    main(sys.argv[1:] or ["start", "runs", "book"])
