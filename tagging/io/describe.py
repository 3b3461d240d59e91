"""Say in plain text what a user's file was read as."""

import pandas as pd
import yaml

from tagging.io.dataset import Dataset, Reading
from tagging.io.tables import dataframes
from tagging.io.tables.phrases import counted, listed, on_lines, on_one_line, quoted
from tagging.text import sentence

_KINDS = {
    "fish": "fish, released and recaptured",
    "counts": "recoveries counted by month at liberty",
    "groups": "releases and recoveries counted by group",
    "recovery-matrix": "a recovery matrix",
    "brownie-petersen": "the five tables of a Brownie-Petersen analysis",
    "occasions": "catches and recaptures by occasion",
    "seasons": "fish released and scanned by season",
    "rewards": "returns by reward",
    "seeding": "seeded tags",
    "totals": "numbers released and returned by group",
    "ages": "aged fish",
    "ss3": "the tags of a Stock Synthesis data file",
    "mfcl": "a MULTIFAN-CL tag file",
    "part": "one table of several that go together",
}
_LABELS = ("species", "tag_type", "period", "location", "fleet")
_SUMS = ("released", "recoveries", "recaptured", "returned", "catch", "caught", "seeded", "found")
_MOST_LABELS = 12
_ADVICE = """\
# How the data were read. Edit this file and give it with -f: nothing is then guessed.
# Each line under columns has our name, then your header; a length's name ends in its unit.
# shape is fish, captures, releases, recaptures, totals or unused.
# To read one of the unread columns, add a line for it. They stay available to formulas.
"""


def describe(dataset: Dataset) -> str:
    """The format, the columns, the totals, any warnings, and the rows set aside."""
    lines = [f"Read as {_KINDS.get(dataset.kind, dataset.kind)} (format: {dataset.kind})."]
    sections = list(map(_reading, dataset.readings))
    totals = []
    for name, frame in dataset.tables.items():
        totals += _totals(name, frame.drop(columns=list(dataset.kept), errors="ignore"))
    said = {"Totals": totals, "Notes": dataset.notes, "Warnings": dataset.warnings}
    sections += [[title, *items] for title, items in said.items() if items]
    for title, *items in [*sections, _set_aside(dataset)]:
        lines += ["", title, *(f"  {item}" for item in items)]
    # A file's text must not reach a terminal as control codes.
    return "\n".join(map(on_one_line, lines))


def _set_aside(dataset: Dataset) -> list[str]:
    framed = any(reading.form == dataframes.NAME for reading in dataset.readings)
    unit = "row" if framed else "line"
    number = len(dataset.set_aside)
    lines = [f"Rows set aside: {number:,}" if number else "Rows set aside: none"]
    for (file, reason), rows in dataset.set_aside.groupby(["file", "reason"], sort=False):
        place = f"{file}, " if [file] != [each.name for each in dataset.readings] else ""
        where = on_lines(rows.line, 10).replace("line", unit, 1)
        lines += [
            f"{reason}: {len(rows):,} ({place}{where})",
            f"  {unit} {rows.line.iloc[0]}: {rows.detail.iloc[0]}",
        ]
    return lines


def first_lines(dataset: Dataset, set_aside: pd.DataFrame) -> list[str]:
    """What a result says first: the fish read and left out, their dates, and any unit assumed.

    `set_aside` may list a row once for each part of a fit that could not use it.
    """
    lines = []
    fish = dataset.tables.get("fish", pd.DataFrame())
    if {"count", "recovered"} <= set(fish):
        back = fish["count"][fish.recovered].sum()
        lines.append(f"Read {fish['count'].sum():,.0f} fish, of which {back:,.0f} were recaptured.")
    if rows := len(set_aside.filter(["file", "line"]).drop_duplicates()):
        lines.append(f"Input rows left out of some or all estimates: {rows:,}.")
    for name, event in {"release_date": "Released", "recapture_date": "Recaptured"}.items():
        if name in fish and len(dates := fish[name].dropna()):
            lines.append(f"{event} from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}.")
    return lines + dataset.assumed


def as_parameters(dataset: Dataset) -> str:
    """The whole reading as the text of a parameter file."""
    if not dataset.settings:
        return "# This format leaves nothing to be guessed, so there is nothing to set.\n{}\n"
    return _ADVICE + yaml.safe_dump(dict(dataset.settings), sort_keys=False, allow_unicode=True)


def _reading(reading: Reading) -> list[str]:
    """A table's name, and then how it was read."""
    form = reading.form
    rows = counted(reading.rows or 0, "row")
    lines = [reading.name, f"{sentence(form)}."]
    if form == dataframes.NAME:
        lines = [f"{reading.name}, {rows}"]
    elif reading.rows is not None:
        header = f"Header on line {reading.header_line}" if reading.header_line else "No header"
        lines.append(f"{header}, then {rows}.")
    width = max((len(quoted(header)) for header, _ in reading.columns), default=0)
    lines += [f"{quoted(header).ljust(width)}  ->  {role}" for header, role in reading.columns]
    if reading.ignored:
        lines.append(f"Ignored: {listed(map(quoted, reading.ignored), 60)}")
    if reading.kept:
        lines.append(f"Kept for formulas, as: {listed(reading.kept, 60)}")
    return lines


def _number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _totals(name: str, frame: pd.DataFrame) -> list[str]:
    labels = frame.filter(_LABELS)
    if name == "fish" and {"count", "recovered"} <= set(frame):
        fish = frame["count"]
        lines = _by_label(labels, fish, fish * frame.recovered) + _ranges(
            frame.drop(columns="count")
        )
        if "tags_recovered" in frame:
            for tags, number in fish.groupby(frame.tags_recovered).sum().items():
                lines.append(f"recovered with {counted(tags, 'tag')}: {_number(number)}")
        return lines
    if name == "counts":
        released = frame.released.mask(frame.duplicated([*labels, "released"]), 0)
        lines = _by_label(labels, released, frame.recovered)
        lines += _ranges(frame.drop(columns="recovered"))
        if undated := frame.recovered[frame.month.isna()].sum():
            lines.append(f"undated recoveries: {_number(undated)}")
        return lines
    amounts = _worded(frame.filter([*_SUMS, "count"]).sum().rename({"count": "fish"}))
    lines = [f"{label}: {listed(map(quoted, labels[label].dropna().unique()))}" for label in labels]
    lines += _ranges(frame.drop(columns=list(labels)))
    return [f"{name}: {listed([counted(len(frame), 'row'), *amounts])}", *(f"  {x}" for x in lines)]


def _worded(sums: pd.Series) -> list[str]:
    return [f"{_number(total)} {what}" for what, total in sums.items()]


def _by_label(labels: pd.DataFrame, released: pd.Series, recovered: pd.Series) -> list[str]:
    amounts = pd.DataFrame({"released": released, "recovered": recovered})
    lines = [f"all: {listed(_worded(amounts.sum()))}"]
    for label, values in labels.items():
        groups = amounts.groupby(values, dropna=label == "fleet").sum()
        if label == "fleet":
            del groups["released"]
        for value, sums in groups.head(_MOST_LABELS).iterrows():
            group = "not known" if pd.isna(value) else quoted(value)
            lines.append(f"{label} {group}: {listed(_worded(sums))}")
        if len(groups) > _MOST_LABELS:
            lines.append(f"{label}: {len(groups) - _MOST_LABELS:,} more")
    return lines


def _ranges(frame: pd.DataFrame) -> list[str]:
    lines = []
    for name, values in frame.select_dtypes(["number", "datetime"]).items():
        if name in (*_SUMS, "line", "tags_recovered"):
            continue
        text = "empty"
        if values.count():
            form = "%Y-%m-%d" if values.dtype.kind == "M" else ".6g"
            text = " to ".join(
                dict.fromkeys(format(end, form) for end in values.agg(["min", "max"]))
            )
            if name.endswith("length"):
                text += " cm"
            if name.startswith("release") and values.hasnans:
                text += f" (empty in {counted(values.isna().sum(), 'row')})"
        lines.append(f"{name}: {text}")
    return lines
