"""Builds the book: runs the analyses, writes their pages, and has Jupyter Book render them."""

import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import yaml

from tagging.chapter import files, fingerprint, folder, provenance
from tagging.chapter.files import Document
from tagging.errors import InputError, RunError, nearest
from tagging.parameters import COMMON, Choice, ListOf, Values
from tagging.resources import BOOK
from tagging.workflow import console, standalone
from tagging.workflow.analysis import Analysis, names, read_yaml
from tagging.workflow.book import pages, versions
from tagging.workflow.runner import FILES, Run, Runs

_FOR_ALL = ("data", "seed", "quick")


def build(given: Values, out: Path, jobs: int | None = None) -> Path:
    """Build into ``out/runs`` and ``out/html``, and return the front page."""
    if find_spec("jupyter_book") is None:
        raise RunError('The book needs Jupyter Book: `pip install "jupyter-book<2"` adds it.')
    planned = plan(given, out)
    html = out / "html"
    folder.check_free(html, ["index.html"])
    runs = {}
    for analysis, _, place in planned:
        # The books of earlier releases did not mark their runs, but offered each one's provenance.
        # After a build of only some chapters, the offer of the others stands under ``versions``.
        offered = map(files.record, html.glob(f"**/results/{analysis.name}/provenance.json"))
        if files.record(place / "provenance.json") in filter(None, offered):
            folder.write_manifest(place, files=folder.own_files(place), subject=analysis.subject)
        folder.check_free(place, FILES, analysis.subject)
        runs[analysis.name] = Run(place)
    # The longest goes first, so that the others fill the remaining cores beside it.
    console.side_by_side(console.run, sorted(planned, key=lambda job: not job[0].study.slow), jobs)
    with files.scratch() as source:
        _write_source(source, runs, versions.earlier(html))
        # The API page quotes docstrings, so the code is part of the source.
        key = files.digest(
            [folder.checksums(source), fingerprint.code_hash(), provenance.packages()]
        )
        if versions.record(html).get("key") == key and folder.is_whole(html):
            console.say("Pages: nothing has changed")
        else:
            console.say("Pages: rendering")
            rendered = _render(source)
            versions.sign(rendered, key, runs)
            folder.check_free(html, folder.names_in(rendered))
            versions.keep_previous(html)
            for note in folder.publish(rendered, html):
                console.say(note)
    return html / "index.html"


def plan(given: Values, out: Path) -> list[console.Job]:
    """Each chapter's run, with every parameter checked."""
    known = [*_FOR_ALL, "analyses", *names()]
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"The book has no parameter '{name}'. {nearest(name, known)} "
                "An analysis's own parameters go under its name."
            )
        if name in names() and not isinstance(value, Mapping | None):
            raise InputError(f"Under '{name}' the book expects indented lines `name: value`.")
    shared = {name: COMMON[name].check(name, given[name]) for name in _FOR_ALL if name in given}
    if shared.get("data") not in (None, "auto", "real", "simulated"):
        raise InputError(
            f"The book's data must be auto, real or simulated, not '{shared['data']}'. "
            "A path goes under the name of its analysis."
        )
    chosen = ListOf(Choice(*names())).check("analyses", given.get("analyses", names()))
    jobs: list[console.Job] = []
    for name in sorted(set(chosen), key=names().index):
        analysis = replace(Analysis.find(name), in_book=True)
        values = {**analysis.study.in_book, **shared}
        if values.get("data") == "real" and not analysis.study.sources:
            values["data"] = "simulated"
        values |= given.get(name) or {}
        jobs.append((analysis, analysis.resolve(values), out / "runs" / name))
    return jobs


def _write_source(source: Path, runs: Runs, earlier: list[Document]) -> None:
    shutil.copytree(BOOK, source, ignore=shutil.ignore_patterns("_build", ".*"), dirs_exist_ok=True)
    # Jupyter Book loads every script in its own _static, so MathJax would run twice there.
    shutil.copyfile(standalone.mathjax(), files.made(source / "_extra/_static/mathjax.js"))
    pages.write(source, runs, earlier)
    settings = read_yaml(BOOK / "_config.yml")
    footer = f"<p>{provenance.stamp()}, built on {provenance.today()}</p>"
    settings["html"] = {"extra_footer": footer}
    contents = read_yaml(BOOK / "_toc.yml")
    contents["parts"] = _present(source, contents["parts"])
    for name, content in {"_config.yml": settings, "_toc.yml": contents}.items():
        (source / name).write_text(yaml.safe_dump(content), encoding="utf-8")


def _present(source: Path, entries: list[Document]) -> list[Document]:
    """Entries of the table of contents, without the pages that this build lacks."""
    kept = []
    for entry in entries:
        for key in ("chapters", "sections"):
            if inner := _present(source, entry.pop(key, [])):
                entry[key] = inner
        if "chapters" in entry or (source / f"{entry.get('file')}.md").is_file():
            kept.append(entry)
    return kept


def _render(source: Path) -> Path:
    # Importing the runner's nbformat first spares Jupyter Book the slow import of it.
    program = "import tagging.workflow._nbformat; from jupyter_book.cli.main import main; main()"
    command = [
        sys.executable,
        "-P",
        "-c",
        program,
        "build",
        str(source),
        "-W",
        "--keep-going",
        "-q",
    ]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).replace(f"{source}/", "")
        faults = re.findall(".*(?:WARNING|ERROR|CRITICAL).*", log)
        shown = "\n".join(faults or log.splitlines()[-15:])
        raise RunError(f"Jupyter Book could not render the pages:\n{shown}")
    return source / "_build/html"
