"""Writes the book's computed parts: the chapters, and the blocks that its fixed pages include."""

import base64
import html
import inspect
import json
import math
import re
import shlex
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import yaml

import tagging
from tagging.chapter import display, files, folder, ledger_view, provenance, results
from tagging.chapter.files import Document
from tagging.chapter.markup import BOOK_LINK, CITATION
from tagging.io.public import sources
from tagging.parameters import COMMON
from tagging.resources import BOOK
from tagging.text import html_table, listed, plain
from tagging.workflow import page
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, names
from tagging.workflow.book import calibration_page, synthesis
from tagging.workflow.runner import Run, Runs

#: The files that a chapter offers first, if its run has them.
_DOWNLOADS = ["notebook.ipynb", "estimates.csv", "checks.csv", "provenance.json", "set-aside.csv"]


def write(source: Path, runs: Runs, earlier: list[Document]) -> None:
    """Add ``chapters``, ``_generated`` and the downloads to a copy of the book's folder."""
    functions, pieces = _help()
    pages: dict[str, Iterable[str]] = {
        "_generated/answers": _answers(runs),
        "_generated/audit-records": [_tallies(runs, "real-data", "simulated")],
        "_generated/audit-arithmetic": [_tallies(runs, "published-tables")],
        "_generated/synthesis": synthesis.sections(runs, source),
        "_generated/calibration": calibration_page.sections(source),
        "_generated/status": _status(runs),
        "_generated/versions": [_versions(earlier)],
        "_generated/parameters": _parameters(),
        "_generated/functions": functions,
        "_generated/pieces": pieces,
        "_generated/citation": [_citation()],
    }
    for name, run in runs.items():
        chapter = _page(source / "chapters", name, run.folder / "notebook.ipynb")
        pages[f"chapters/{name}"] = [chapter, *_downloads(source, name, run)]
        for audit in run.folder.glob("audit.ipynb"):
            pages[f"audits/{name}"] = [_page(source / "audits", name, audit)]
    for name, blocks in pages.items():
        files.made(source / f"{name}.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    absent = set(names()) - set(runs)

    def link(match: re.Match[str]) -> str:
        """A link to a chapter that this build leaves out becomes plain text."""
        target = file.parent / match[2]
        return match[1] if target.stem in absent and not target.is_file() else match[0]

    for file in source.rglob("*.md"):
        text = BOOK_LINK.sub(link, file.read_text(encoding="utf-8"))
        file.write_text(CITATION.sub(r"\1 {cite}`\2`", text), encoding="utf-8")


def _page(part: Path, name: str, executed: Path) -> str:
    def image(figure: str, description: str, png: str) -> str:
        file = f"figures/{name}-{figure or files.digest(png)[:8]}.png"
        files.made(part / file).write_bytes(base64.b64decode(png))
        return page.figure(file, description)

    text = page.markdown(nbformat.read(executed, as_version=4), image, code=True)
    return text.replace("](report.html)", f"](../chapters/{name}.md)")


def _downloads(source: Path, name: str, run: Run) -> Iterator[str]:
    offered = [f for f in folder.own_files(run.folder) if f.endswith((".csv", ".ipynb", ".json"))]
    files.copy(offered, run.folder, source / "_extra/results" / name)

    def links(chosen: list[str]) -> str:
        anchors = " · ".join(
            f'<a download href="../results/{name}/{html.escape(file)}">{Path(file).name}</a>'
            for file in chosen
            if file in offered
        )
        return f"<p>{anchors}</p>"

    yield "## Downloads"
    if "audit.ipynb" in offered:
        yield f"The [audit](../audits/{name}.md) goes through the paper's printed numbers."
        yield links([*_DOWNLOADS, "conclusions.csv", "claims.csv"])
    else:
        yield links(_DOWNLOADS)
    tables = [file for file in offered if file.startswith("tables/")]
    yield display.folded("Each table of this chapter", links(tables))
    yield "The notebook obeys its first cell. This command runs the chapter again:"
    yield f"````sh\ntagging run {name} {_options(name, run)}--out runs/{name}\n````"


def _options(name: str, run: Run) -> str:
    """A run's parameters that are not at their defaults, as they are typed."""
    analysis = Analysis.find(name)
    defaults = analysis.defaults()
    text = ""
    for parameter, value in run.provenance["parameters"].items():
        if value != defaults.get(parameter, value):
            written = yaml.safe_dump([value], default_flow_style=True, width=math.inf)
            text += f"-p {parameter} {shlex.quote(written.strip()[1:-1])} "
    return text


def _answers(runs: Runs) -> list[str]:
    """For each paper its question, our answer, the main figure and the verdicts."""
    blocks, others = [], []
    for name, run in runs.items():
        study, summary = Analysis.find(name).study, run.summary
        if not study.paper:
            others.append(f"[{study.title}](chapters/{name}.md)")
            continue
        answer = " ".join(summary["findings"][:1])
        if summary["simulated"]:
            answer = f"**Simulated data.** {answer}"
        elif run.provenance["data"] == "user":
            answer = f"**Your data.** {answer}"
        blocks.append(f"## {study.question}\n\n{answer} [Read the chapter](chapters/{name}.md).")
        if figure := summary.get("figure"):
            caption = summary["figures"][figure]
            blocks.append(page.figure(f"chapters/figures/{name}-{figure}.png", caption))
            blocks.append(display.block("caption", plain(caption)))
        if len(rows := results.conclusions(run.folder)):
            key = name.removesuffix("-attrition")
            blocks.append(f"What [{study.paper}](cite:{key}) concluded, and our verdict:")
            blocks.append(display.verdicts(rows))
    if others:
        blocks += ["## For your own programme", listed(others)]
    return blocks


def _tallies(runs: Runs, *bases: str) -> str:
    tallies = {}
    for name, run in runs.items():
        claims = results.claims(run.folder)
        if len(claims := claims[claims.basis.isin(bases)]):
            paper = html.escape(Analysis.find(name).study.paper or "")
            tallies[f'<a href="audits/{name}.html">{paper}</a>'] = ledger_view.tally(claims)
    if not tallies:
        return "This build has none."
    return html_table(pd.concat(tallies, names=["Paper"]).reset_index("Paper"), links=True)


def _status(runs: Runs) -> list[str]:
    rows = []
    used = set()
    for name, run in runs.items():
        record = run.provenance
        used.update(record["input_hashes"].items())
        rows.append(
            {
                "Analysis": name,
                "Data": record["data"] + (" (quick)" if record["parameters"]["quick"] else ""),
                "Seed": str(record["seed"]),
                "Run time (s)": round(record["run_time_seconds"]),
                "Run on": record["finished"][:10],
                "At commit": record["commit"],
            }
        )
    blocks = ["## Runs", html_table(pd.DataFrame(rows)), "## Data"]
    for source in sources.manifest().values():
        key = source.file, source.sha256
        blocks.append(
            f"- **{source.file}**. {'Used' if key in used else 'Not used'} in this build. Credit: "
            f"{source.credit}. Licence: {source.licence}. From `{source.path}` in the GitHub "
            f"repository `{source.repository}` at `{source.commit[:12]}`. "
            f"SHA-256 `{source.sha256}`."
        )
        used.discard(key)
    blocks += [f"- **{plain(file)}**, your data. SHA-256 `{sha}`." for file, sha in sorted(used)]
    packages = ", ".join(map(" ".join, provenance.packages().items()))
    return [*blocks, f"## Packages\n\n{packages}."]


def _citation() -> str:
    today = provenance.today()
    return (
        f"```text\nThe tagging maintainers ({today[:4]}). Tuna tag-recapture analyses.\n"
        f"{provenance.stamp()}, built on {today}.\n```"
    )


def _versions(earlier: list[Document]) -> str:
    items = listed(
        f'<a href="versions/{about["label"]}/index.html">{about["version"]}, commit '
        f"{about['commit']}</a>: built on {about['built'][:10]} from "
        f"{' and '.join(about['data'])} data"
        for about in earlier
    )
    return items or "No earlier version has been built in this folder."


def _parameters() -> Iterator[str]:
    for analysis in map(Analysis.find, names()):
        yield f"## {analysis.name}"
        for name, (default, meaning) in analysis.declared().items():
            if name not in COMMON:
                yield (
                    f"`{name}`\n: {plain(meaning)} "
                    f"Default: `{json.dumps(default, ensure_ascii=False)}`."
                )


def _help() -> tuple[list[str], list[str]]:
    """The help of the methods, and of the other public names that the page for Python lacks.

    A method's keywords are left out, as they have a page of their own.
    """
    api = (BOOK / "manual/api.md").read_text(encoding="utf-8")
    functions, pieces = [], []
    for name in sorted(tagging.__all__, key=str.lower):
        public = getattr(tagging, name)
        text, keywords, _ = inspect.cleandoc(public.__doc__).partition(":param seed")
        if keywords:
            functions.append(
                f"```{{eval-rst}}\n.. py:function:: {name}(data, **parameters)\n"
                f"   :module: tagging\n\n{textwrap.indent(text, '   ')}```"
            )
        elif not re.search(rf":: tagging\.{name}\b", api):
            directive = f"autofunction:: tagging.{name}"
            if inspect.isclass(public):
                directive = f"autoclass:: tagging.{name}\n   :members:"
            pieces.append(f"```{{eval-rst}}\n.. {directive}\n```")
    return functions, pieces
