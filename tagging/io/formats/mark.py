"""Dead recoveries in Program MARK's two input formats: recovery matrices, and LDLD histories."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset, Reading
from tagging.io.formats._admb import read_text, split_lines

_COMMENT = re.compile(r"/\*.*?\*/", re.S)
_MATRIX = re.compile(r"recovery\s+matrix\s+group\s*=\s*(\d+)", re.I)
_HISTORY = re.compile(r"[01.]{2,}(\s+-?[\d.]+)+")
#: Numbers released by (group, year), and recovered by (group, year of release, year of recovery).
_Counts = tuple[Counter[tuple[int, ...]], Counter[tuple[int, ...]]]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement, and the line on which it starts."""
    text = _COMMENT.sub(
        lambda comment: " " + "\n" * comment[0].count("\n"), "\n".join(split_lines(text))
    )
    line = 1
    for part in text.split(";"):
        if part.strip():
            yield line + part[: len(part) - len(part.lstrip())].count("\n"), part.strip()
        line += part.count("\n")


def looks_like(text: str) -> bool:
    """Whether a text starts as a MARK input file does."""
    _, first = next(_statements(text), (0, ""))
    return ";" in text and bool(_MATRIX.fullmatch(first) or _HISTORY.fullmatch(first))


def read_mark(path: Path) -> Dataset:
    """A recovery matrix whose years count from 1, since neither format holds calendar years."""
    text = read_text(path)
    statements = list(_statements(text))
    matrices = _MATRIX.fullmatch(statements[0][1])
    released, recovered = (_matrices if matrices else _histories)(statements, path)
    releases = pd.DataFrame([(*key, n) for key, n in sorted(released.items())])
    recoveries = pd.DataFrame([(*key, n) for key, n in sorted(recovered.items())])
    releases.columns = ["group", "release_year", "released"]
    recoveries.columns = ["group", "release_year", "recovery_year", "recoveries"]
    notes, warnings = (
        [f"{path.name}: MARK's files hold no calendar years, so years count from 1."],
        [],
    )
    groups, ages = releases["group"].nunique(), _ages(text)
    if groups == 2 and ages:
        notes.append(f"{path.name}: the comments name group 1 as {ages[1]} and 2 as {ages[2]}.")
    elif groups > 1:
        warnings.append(
            f"{path.name}: its {groups} groups were added together. If they are young and adults, "
            "say so in a comment, as in /* Group 1: adults. Group 2: young. */; otherwise give "
            "each group a file of its own."
        )
    tables = {}
    for name, table in (("releases", releases), ("recoveries", recoveries)):
        group = table.pop("group")
        if groups == 2 and ages:
            table.insert(0, "age", group.map(ages).map({"young": 0, "adults": 1}))
        summed = table.groupby(list(table.columns[:-1]), as_index=False).sum()
        tables[name] = summed.assign(line=statements[0][0])
    form = "a MARK recovery matrix" if matrices else "MARK's live-dead (LDLD) encounter histories"
    readings = [Reading(path.name, form)]
    return Dataset(
        "recovery-matrix", tables, notes=notes, warnings=warnings, files=[path], readings=readings
    )


def _ages(text: str) -> dict[int, str]:
    comments = " ".join(_COMMENT.findall(text)).lower()
    found = re.findall(r"group\s*=?\s*([12])\W+(?:\w+ ){0,3}?(adult|young|juvenile)", comments)
    ages = {int(group): "adults" if word == "adult" else "young" for group, word in found}
    return ages if len(set(ages.values())) == 2 else {}


def _numbers(text: str, path: Path, line: int) -> list[int]:
    for word in text.split():
        if not word.isdecimal():
            raise InputError(f"{path}, line {line}: '{word[:20]}' is not a whole number of fish.")
    return [int(word) for word in text.split()]


def _matrices(statements: list[tuple[int, str]], path: Path) -> _Counts:
    released: Counter[tuple[int, ...]] = Counter()
    recovered: Counter[tuple[int, ...]] = Counter()
    starts = [place for place, (_, text) in enumerate(statements) if _MATRIX.fullmatch(text)]
    for start, end in zip(starts, [*starts[1:], len(statements)], strict=True):
        group = int(re.split(r"\D+", statements[start][1])[-1])
        rows = [(line, _numbers(text, path, line)) for line, text in statements[start + 1 : end]]
        last, totals = rows.pop() if rows else (statements[start][0], [])
        if not rows or len(totals) < len(rows) or any(totals[len(rows) :]):
            raise InputError(
                f"{path}, line {last}: a matrix ends with the number released in each year, but "
                f"here are {len(totals)} numbers for {len(rows)} rows. Is a semicolon missing?"
            )
        years = len(rows[0][1])
        for year, ((line, row), total) in enumerate(zip(rows, totals, strict=False), 1):
            if len(row) == years and not any(row[: year - 1]):
                row = row[year - 1 :]
            if len(row) != years - year + 1:
                raise InputError(
                    f"{path}, line {line}: the row of year {year} needs {years - year + 1} "
                    f"numbers, not {len(row)}."
                )
            if sum(row) > total:
                raise InputError(f"{path}, line {line}: {sum(row)} recovered of {total} released.")
            released[group, year] += total
            recovered.update({(group, year, year + later): n for later, n in enumerate(row)})
    return released, recovered


def _histories(statements: list[tuple[int, str]], path: Path) -> _Counts:
    released: Counter[tuple[int, ...]] = Counter()
    recovered: Counter[tuple[int, ...]] = Counter()
    shape = len(statements[0][1].split()[0]), len(statements[0][1].split())
    for line, text in statements:
        history, *counts = text.split()
        if (len(history), len(counts) + 1) != shape:
            raise InputError(
                f"{path}, line {line}: this history's length or number of counts differs from the "
                "first one's. Is a semicolon missing?"
            )
        if len(history) % 2 or not re.fullmatch(r"(00)*(11|10((00)*01)?)(00)*", history):
            raise InputError(
                f"{path}, line {line}: {history[:60]} is not one release and at most one dead "
                "recovery (LDLD). Capture histories of live fish cannot be analysed here; give a "
                "row for each fish, with its release and its first recapture."
            )
        year, dead = history[::2].index("1") + 1, history[1::2].find("1") + 1
        for group, count in enumerate(_numbers(" ".join(counts), path, line), 1):
            released[group, year] += count
            recovered[group, year, dead or shape[0] // 2] += count if dead else 0
    return released, recovered
