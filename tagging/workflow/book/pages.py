"""Writes the book's computed parts: the chapters, and the blocks that its fixed pages include."""

import base64
import html
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tagging.chapter import display, folder, ledger_view, provenance, results
from tagging.io.public import sources
from tagging.parameters import COMMON
from tagging.text import html_table, plain
from tagging.workflow import page
from tagging.workflow._nbformat import nbformat
from tagging.workflow.analysis import Analysis, names
from tagging.workflow.book import calibration_page, synthesis
from tagging.workflow.runner import Run


def write(source: Path, runs: Mapping[str, Run], earlier: list[dict[str, Any]]) -> None:
    """Add ``chapters``, ``_generated`` and the downloads to a copy of the book's folder."""
    generated = source / "_generated"
    generated.mkdir()
    (source / "_extra").mkdir()
    for name, run in runs.items():
        _chapter(source, name, run)
    blocks = {
        "scoreboard": _scoreboard(runs),
        "findings": _findings(runs),
        "synthesis": synthesis.sections(runs, source),
        "calibration": calibration_page.sections(source),
        "status": _status(runs),
        "versions": _versions(earlier),
        "parameters": _parameters(),
    }
    for name, text in blocks.items():
        (generated / f"{name}.md").write_text(_cited(text) + "\n", encoding="utf-8")


def _cited(text: str) -> str:
    return page.CITATION.sub(r"\1 {cite}`\2`", text)


def _chapter(source: Path, name: str, run: Run) -> None:
    figures = source / "chapters" / "figures"
    figures.mkdir(parents=True, exist_ok=True)

    def image(figure: str, description: str, png: str) -> str:
        file = figures / f"{name}-{figure or len(list(figures.iterdir()))}.png"
        file.write_bytes(base64.b64decode(png))
        return page.figure(f"figures/{file.name}", description)

    notebook = nbformat.read(run.folder / "notebook.ipynb", as_version=4)
    text = _cited(page.markdown(notebook, image, code=True)) + _downloads(source, name, run)
    (source / "chapters" / f"{name}.md").write_text(text, encoding="utf-8")


def _downloads(source: Path, name: str, run: Run) -> str:
    offered = [f for f in folder.own_files(run.folder) if f.endswith((".csv", ".ipynb", ".json"))]
    links = {}
    for file in offered:
        target = source / "_extra" / "results" / name / file
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(run.folder / file, target)
        links[file] = (
            f'<a download href="../results/{name}/{html.escape(file)}">{Path(file).name}</a>'
        )
    main = ("notebook.ipynb", "estimates.csv", "claims.csv", "provenance.json", "set-aside.csv")
    tables = [link for file, link in links.items() if file.startswith("tables/")]
    return (
        f"\n## Downloads\n\n<p>{' · '.join(links[file] for file in main if file in links)}</p>\n\n"
        + display.folded("Each table of this chapter", f"<p>{' · '.join(tables)}</p>")
        + "\n"
    )


def _link(name: str) -> str:
    return f'<a href="chapters/{name}.html">{html.escape(Analysis.find(name).study.title)}</a>'


def _scoreboard(runs: Mapping[str, Run]) -> str:
    tallies = []
    for name, run in runs.items():
        claims = results.claims(run.folder)
        if len(claims):
            tally = ledger_view.tally(claims)
            paper = f"{_link(name)}<br>{html.escape(Analysis.find(name).study.paper or '')}"
            tally.insert(0, "Paper", [paper, *[""] * (len(tally) - 1)])
            tallies.append(tally)
    if not tallies:
        return "No chapter of this build is compared with a paper."
    board = html_table(pd.concat(tallies), links=True)
    stand_ins = [
        Analysis.find(name).study
        for name, run in runs.items()
        if run.provenance["data"] == "simulated"
    ]
    if titles := [study.title for study in stand_ins if study.paper]:
        warning = (
            f"**Simulated data** stand in for the real records in: {'; '.join(titles)}. There, "
            "only the checks of printed numbers say anything about a paper. `tagging fetch` "
            "downloads the records."
        )
        board = f"{display.box(warning)}\n\n{board}"
    return board


def _findings(runs: Mapping[str, Run]) -> str:
    blocks = []
    for name, run in runs.items():
        summary = run.summary
        data = "simulated" if summary["simulated"] else run.provenance["data"]
        kind = {"simulated": "simulated data", "real": "real data", "user": "your data"}[data]
        blocks.append(f"### [{Analysis.find(name).study.title}](chapters/{name}.md), on {kind}")
        blocks += [display.box(alert) for alert in summary["alerts"]]
        blocks.append("\n".join(f"- {finding}" for finding in summary["findings"]))
    return "\n\n".join(blocks)


def _status(runs: Mapping[str, Run]) -> str:
    records = [run.provenance for run in runs.values()]
    table = pd.DataFrame(
        {
            "Analysis": record["analysis"],
            "Data": record["data"] + " (quick)" * record["parameters"]["quick"],
            "Seed": str(record["seed"]),
            "Run time (s)": round(record["run_time_seconds"]),
            "Run on": record["finished"][:10],
            "At commit": record["commit"],
        }
        for record in records
    )
    blocks = [f"This is **{plain(provenance.stamp())}**.", "## Runs", html_table(table), "## Data"]
    used = {item for record in records for item in record["input_hashes"].items()}
    for source in sources.manifest().values():
        state = "Used" if (source.file, source.sha256) in used else "Not used"
        used.discard((source.file, source.sha256))
        blocks.append(
            f"- **{source.file}**. {state} in this build. Credit: {source.credit}. "
            f"Licence: {source.licence}. From `{source.path}` in the GitHub repository "
            f"`{source.repository}` at `{source.commit[:12]}`. SHA-256 `{source.sha256}`."
        )
    blocks += [f"- **{plain(file)}**, your data. SHA-256 `{sha}`." for file, sha in sorted(used)]
    packages = ", ".join(f"{name} {version}" for name, version in provenance.packages().items())
    return "\n\n".join([*blocks, "## Packages", f"{packages}."])


def _versions(earlier: list[dict[str, Any]]) -> str:
    items = (
        f'- <a href="versions/{about["label"]}/index.html">{about["version"]}, commit '
        f"{about['commit']}</a>: built on {about['built'][:10]} from "
        f"{' and '.join(about['data'])} data"
        for about in earlier
    )
    return "\n".join(items) or "No earlier version has been built in this folder."


def _parameters() -> str:
    blocks = []
    for analysis in map(Analysis.find, names()):
        blocks.append(f"## {analysis.name}")
        for name, (default, meaning) in analysis.declared().items():
            if name not in COMMON:
                blocks.append(
                    f"`{name}`\n: {plain(meaning)} Takes {plain(analysis.rules[name])}. "
                    f"Default: `{json.dumps(default, ensure_ascii=False)}`."
                )
    return "\n\n".join(blocks)
