"""What a paper takes from the folder of a run, of this release or an earlier one."""

import html
import json
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import pandas as pd

from tagging.chapter import files, results
from tagging.chapter.files import Document
from tagging.chapter.markup import cited, words
from tagging.errors import InputError
from tagging.methods import estimates
from tagging.methods.earlier import EARLIER
from tagging.parameters import READING
from tagging.text import Limits, in_columns, joined, one_line, read_csv
from tagging.workflow.analysis import Analysis, names

#: A number as ``write_csv`` writes one. A label such as 007 or 1e5 is not.
_NUMBER = r"-?((0|[1-9]\d{0,14})(\.\d+)?(e[-+]\d+)?|inf)|"
#: How version 0.2 saved an estimate with its limits.
_INTERVAL = r"^(-?[\d.]+|-?inf) \((-?[\d.]+|-?inf) to (-?[\d.]+|-?inf)\)$"
_PLAIN = {",": "", "−": "-", "∞": "inf"}
_LONGEST_SETTING = 120


@dataclass
class Exhibit:
    """A table, or a figure's PNG. Its ``label``, such as "Table 2", is given by the paper."""

    name: str
    caption: str
    content: Any
    #: False for a table that is only for the workbook.
    printed: bool = True
    label: str = ""


@dataclass
class Section:
    """One run, in plain text."""

    title: str
    answer: list[str]
    methods: list[str]
    references: list[str]
    failures: list[str]
    tables: list[Exhibit]
    figures: list[Exhibit]


def section(run: Path) -> Section:
    """Read a run."""
    if not (run / "provenance.json").is_file():
        raise InputError(f"{run}: not the folder of a run, since it holds no provenance.json.")
    try:
        summary = files.read_json(run / "summary.json")
        if "figures" not in summary:
            summary |= _from_notebook(run)
        return _section(run, files.read_json(run / "provenance.json"), summary)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{run}: the run cannot be read ({error}). Run it again.") from None


def _section(run: Path, record: Document, summary: Document) -> Section:
    name = record["analysis"]
    title = summary.get("title") or (Analysis.find(name).study.title if name in names() else name)
    rows = results.estimates(run)
    quoted = rows[rows.preferred & estimates.matching(rows, summary.get("headline", {}))]
    tables = []
    if len(quoted):
        shown = estimates.for_reading(
            quoted, summary.get("names", {}), summary.get("index_name", "For")
        )
        tables.append(Exhibit("quoted", "The estimates to quote.", in_columns(shown)))
    saved = _by_name(run, "tables/*.csv")
    for name in summary["tables"] | saved:
        if name in saved and name != "walk-through":
            caption = summary["tables"].get(name)
            tables.append(Exhibit(name, caption or f"{name}.", _typed(saved[name]), bool(caption)))
    tables.append(Exhibit("estimates", "Every estimate, with its 95% interval.", rows, False))
    failures = list(map(words, summary["alerts"]))
    for checks in map(read_csv, run.glob("checks.csv")):
        tables.append(Exhibit("checks", "Every check.", checks, False))
        failed = checks.query("passed == 'False'")
        failures += map(one_line, failed.check + ": " + failed.detail)
    drawn = _by_name(run, "figures/*.png")
    figures = [Exhibit(n, text, drawn[n]) for n, text in summary["figures"].items() if n in drawn]
    if summary["simulated"]:
        title += " (simulated data)"
        for each in tables + figures:
            each.caption = "Simulated data. " + each.caption.removeprefix("Simulated data. ")
    return Section(
        title,
        list(map(words, summary["findings"])),
        [*(summary.get("methods") or [_models(rows)]), *_settings(record, summary)],
        summary.get("references", []),
        list(dict.fromkeys(failures)),
        tables,
        figures,
    )


def _by_name(run: Path, pattern: str) -> dict[str, Path]:
    return {file.stem: file for file in sorted(run.glob(pattern))}


def _typed(file: Path) -> pd.DataFrame:
    """A saved table, with numbers in each column that holds nothing else."""
    table = read_csv(file)
    for name, column in table.items():
        parts = column.replace(_PLAIN, regex=True).str.extract(_INTERVAL)
        if column.str.fullmatch(_NUMBER).all():
            table[name] = column.replace("", "nan").astype(float)
        elif parts[0].notna().all():
            table[name] = list(starmap(Limits, parts.to_numpy(float)))
    return in_columns(table)


def _models(rows: pd.DataFrame) -> str:
    """For a run that has no text on its methods."""
    used = rows.query("preferred == preferred.max()")  # In format 1 none is preferred.
    models = used.groupby("method", sort=False)["model"].unique()
    fits = "; ".join(f"{joined(each)} ({method})" for method, each in models.items())
    return f"The estimates are from these models, which the run's report describes: {fits}."


def _settings(record: Document, summary: Document) -> list[str]:
    """Paragraphs on the data, the software and the parameters."""
    values = record["parameters"] | summary.get("defaults", {})
    data = "the public records" if record["data"] == "real" else "simulated data"
    if record["data"] == "user":
        data = re.split(r"[/\\]", values["data"].rstrip("/\\"))[-1]
    text = (
        f"The analysis {record['analysis']} of the package tagging {record['version']} (commit "
        f"{record['commit']}) was run on {data}."
    )
    if summary.get("edited"):
        text += " Its notebook was edited, so the methods may differ, and are not calibrated."
    if values.get("quick"):
        text += " This was a quick run with small samples, so its intervals are rough."
    settings = []
    for name, value in values.items():
        if value is not None and name not in ("data", "quick", EARLIER, *READING):
            shown = json.dumps(value, ensure_ascii=False).replace('"', "")
            long = len(shown) > _LONGEST_SETTING
            settings.append(f"{name} as in provenance.json" if long else f"{name} = {shown}")
    return [text, f"Settings: {'; '.join(settings)}."]


def _from_notebook(run: Path) -> Document:
    """The captions and citations of an earlier release's run, which only its notebook holds."""
    cells = files.record(run / "notebook.ipynb").get("cells", [])
    figures = {} if cells else {name: f"{name}." for name in _by_name(run, "figures/*.png")}
    captions = defaultdict(list)
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    for first, second in pairwise(outputs):
        match first:
            case {"metadata": {"tagging": {"figure": name}}}:
                figures[name] = words(_shown(second, "text/markdown"))
            case _:
                heads = re.findall(r"<th\b[^>]*>(.*?)</th>", _shown(second, "text/html"))
                captions[tuple(map(html.unescape, heads))].append(_shown(first, "text/markdown"))
    # A table is known only by its header, so one that shares it gets no caption.
    headers = {name: tuple(read_csv(file)) for name, file in _by_name(run, "tables/*.csv").items()}
    tables = {}
    for header, texts in captions.items():  # In the notebook's order, which the paper keeps.
        alike = [name for name in headers if headers[name] == header]
        if len(alike) == len(texts) == 1:
            tables[alike[0]] = words(texts[0])
    prose = "".join(line for cell in cells for line in cell["source"])
    return {"figures": figures, "tables": tables, "references": cited(prose)}


def _shown(output: Document, kind: str) -> str:
    return "".join(output.get("data", {}).get(kind, ""))
