"""The computed part of the synthesis chapter."""

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tagging import style
from tagging.chapter import display
from tagging.papers import side_by_side
from tagging.papers.side_by_side import CARE, NO, YES, Entry, Value
from tagging.text import html_table, joined, write_csv
from tagging.workflow import page
from tagging.workflow.runner import Run

_UNITS = {
    side_by_side.MORTALITY: "per year",
    side_by_side.RETENTION: "proportion",
    side_by_side.SHEDDING: "per year",
    side_by_side.REPORTING: "proportion",
}


def sections(runs: Mapping[str, Run], source: Path) -> str:
    """The answer, then a section for each quantity. Files go into the book's folder."""
    data = {name: run.provenance["data"] for name, run in runs.items()}
    entries = side_by_side.entries(
        {name: run.folder for name, run in runs.items() if data[name] != "user"},
        {name for name in runs if data[name] == "simulated"},
    )
    if not entries:
        return "No chapter of this build is about one of the five studies."
    style.use_style()
    entries.sort(key=lambda entry: entry.species)
    simulated = any(entry.simulated for entry in entries)
    warning = "**Simulated data** stand behind the values so marked. They are not judged."
    blocks = [display.box(warning)] * simulated + ["## What an assessment could lean on"]
    grouped = {q: own for q in _UNITS if (own := [e for e in entries if e.quantity == q])}
    blocks.append("\n".join(f"- **{q}.** {_answer(own)}" for q, own in grouped.items()))
    for place, (quantity, own) in enumerate(grouped.items()):
        label = f"{quantity} ({_UNITS[quantity]})"
        image = f"_generated/synthesis-{place}.png"
        _draw(own, label, source / image)
        blocks += [
            f"## {quantity}",
            page.figure(image, f"{label}: published values and ours"),
            display.caption(f"{label}, with 95% intervals where there are any."),
            html_table(_shown(_table(own))),
        ]
    write_csv(_table(entries), source / "_extra" / "synthesis.csv")
    return "\n\n".join([*blocks, '<a download href="synthesis.csv">Download these tables</a>.'])


def _answer(entries: list[Entry]) -> str:
    judged = [entry for entry in entries if entry.judgement[0]]
    if not judged:
        return "This build has no estimate from real records to judge."
    sentences = []
    for verdict, words in ((YES, "can be used as they stand"), (CARE, "can be used with care")):
        if chosen := [entry for entry in judged if entry.judgement[0] == verdict]:
            share = f"{len(chosen)} of our" if len(chosen) < len(judged) else "All"
            sentences.append(f"{share} {len(judged)} estimates {words}. {_named(chosen)}")
    return " ".join(sentences) or f"None of our {len(judged)} estimates is firm enough."


def _named(entries: list[Entry]) -> str:
    """By study and species. A study is named "method, ocean", and then any age or fleet."""
    studies: dict[str, dict[str, list[str]]] = {}
    for entry in entries:
        method, ocean, *detail = entry.study.split(", ", 2)
        studies.setdefault(f"{method} ({ocean})", {}).setdefault(entry.species, []).extend(detail)
    return " ".join(
        f"{study}: "
        + joined(name + f" ({', '.join(parts)})" * bool(parts) for name, parts in own.items())
        + "."
        for study, own in studies.items()
    )


def _table(entries: list[Entry]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Quantity": entry.quantity,
            "Species": entry.species,
            "Study": entry.study,
            "Published": _text(entry.published, "an input" * entry.assumed),
            "Ours": _text(entry.ours, "simulated" * entry.simulated),
            "Lean on ours?": ": ".join(filter(None, entry.judgement)),
        }
        for entry in entries
    )


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """With fewer columns, so that the judgement fits on the page."""
    named = table.assign(Study=table["Species"] + ": " + table["Study"])
    return named.drop(columns=["Quantity", "Species"])


def _text(value: Value, remark: str) -> str:
    if math.isnan(value.estimate):
        return "–"
    interval = "" if math.isnan(value.lower) else f" ({value.lower:.3f}–{value.upper:.3f})"
    return f"{value.estimate:.3f}{interval}" + f", {remark}" * bool(remark)


def _draw(entries: list[Entry], label: str, file: Path) -> None:
    figure, (axes,) = style.panels(height=1.1 + 0.25 * len(entries))
    values = [value for entry in entries for value in (entry.published, entry.ours)]
    known = pd.DataFrame(values)
    # One very wide interval would flatten all the others.
    edge = min(known.max().max(), 2 * known["estimate"].max())
    ours = "Ours, on simulated data" if all(e.simulated for e in entries) else "Ours"
    for side, (name, marker) in enumerate((("Published", "s"), (ours, "o"))):
        own, colour = known[side::2], style.COLOURS[1 - side]
        y = pd.Series(range(len(entries)), own.index) + 0.3 * (side - 0.5)
        axes.hlines(y, own["lower"], own["upper"].clip(upper=edge), color=colour)
        axes.plot(own["estimate"], y, marker, color=colour, markersize=4.5, label=name)
        weak = [bool(side) and entry.judgement[0] == NO for entry in entries]
        if any(weak):
            x = own["estimate"][weak]
            axes.plot(x, y[weak], "o", color=colour, mfc="white", ms=4.5, label="Ours, not firm")
        beyond = y[own["upper"] > edge]
        axes.plot([edge] * len(beyond), beyond, ">", color=colour, markersize=4)
    for place in range(1, len(entries)):
        if entries[place].species != entries[place - 1].species:
            axes.axhline(place - 0.5, color="0.85", linewidth=0.8)
    names = [f"{e.species}: {e.study}" + " (simulated)" * e.simulated for e in entries]
    axes.set_yticks(range(len(entries)), names, size=8)
    axes.set(xlabel=label, ylim=(len(entries) - 0.5, -0.5))
    figure.legend(loc="outside upper right", ncols=3)
    style.save(figure, file)
