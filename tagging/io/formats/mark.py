"""Dead recoveries in Program MARK's two input formats: recovery matrices, and LDLD histories."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset, Reading
from tagging.io.formats._admb import read_text, split_lines
from tagging.io.tables.labels import AGES, word_of
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Table

_COMMENT = re.compile(r"/\*.*?\*/", re.S)
_MATRIX = re.compile(r"recovery\s+matrix\s+group\s*=\s*(\d+)", re.I)
_HISTORY = re.compile(r"[01.]{2,}(\s+-?[\d.]+)+")
#: One release and at most one dead recovery, with two digits a year.
_DEAD_RECOVERY = r"^(00)*(11|10((00)*01)?)(00)*$"
#: What a whole run of MARK holds beside its data.
_COMMAND = re.compile(r"(proc|time\s+interval|glabel|model)\b", re.I)
#: Each statement's line and text.
_Statements = list[tuple[int, str]]
#: The parsers give rows of these. A row of releases alone has no year of recovery.
_COLUMNS = ["age", "release_year", "recovery_year", "recoveries", "released"]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement, and the line on which it starts."""
    text = "\n".join(split_lines(text))
    text = _COMMENT.sub(lambda comment: " " + re.sub(".", "", comment[0]), text)
    line = 1
    for part in text.split(";"):
        statement = part.strip()
        if re.match(r"(?i)proc\s+estimate", statement):
            return
        if statement and not _COMMAND.match(statement):
            yield line + part.count("\n", 0, part.index(statement)), statement
        line += part.count("\n")


def looks_like(text: str) -> bool:
    """Whether a text starts as a MARK input file does."""
    _, first = next(_statements(text), (0, ""))
    return ";" in text and bool(_MATRIX.fullmatch(first) or _HISTORY.fullmatch(first))


def read_mark(path: Path) -> Dataset:
    """A recovery matrix whose years count from 1, since neither format holds calendar years."""
    text = read_text(path)
    statements = list(_statements(text))
    if _MATRIX.fullmatch(statements[0][1]):
        form, counts = "a MARK recovery matrix", _matrices(statements, path)
    else:
        form, counts = "MARK's live-dead (LDLD) encounter histories", _histories(statements, path)
    label = r"(?:group\s*=?\s*|glabel\s*\(\s*)([12])\W+(?:\w+ ){0,3}?(adult|young|juvenile)"
    ages = {int(group): int(word == "adult") for group, word in re.findall(label, text.lower())}
    return _dataset(path, counts, ages, form, statements[0][0])


def from_table(table: Table) -> Dataset | None:
    """LDLD histories in a column, as RMark keeps them, beside any frequencies and ages."""
    if table.has_times_or_releases():
        return None
    columns = [table.at(place) for place in range(len(table.header))]
    for own, cells in enumerate(columns):
        if len(cells.texts) > 2 and cells.matches("^[01]+$").all():
            read = {own}
            break
    else:
        return None
    histories = pd.Series(cells.spread(cells.texts))
    histories = histories.str.zfill(histories.str.len().max())  # A spreadsheet drops leading zeros.
    if not histories.str.match(_DEAD_RECOVERY).all():
        return None
    fish = pd.Series("1", histories.index)
    young = pd.Series(False, histories.index)
    for place, cells in enumerate(columns):
        ages = cells.map(lambda text: AGES.get(word_of(text), -1))
        if set(ages) == {0, 1}:
            young = ages == 0
            read.add(place)
        elif table.has("count") and place == table["count"].place:
            fish[:] = cells.spread(cells.texts)
            read.add(place)
    # As MARK would have them: the adults are group 1, and the young group 2.
    rows = histories + " " + fish.mask(young, "0") + " " + fish.where(young, "0")
    path = table.grid.path
    counts = _histories(list(zip(table.lines, rows, strict=True)), path)
    dataset = _dataset(path, counts, {1: 1, 2: 0}, "live-dead (LDLD) histories", table.lines[0])
    if unread := [text for place, text in enumerate(table.header) if text and place not in read]:
        dataset.warnings.append(
            f"{table.name}: the histories were added together over {listed(map(quoted, unread))}. "
            "A column of frequencies must be headed freq or count."
        )
    return dataset


def _dataset(path: Path, rows: Iterable, ages: dict[int, int], form: str, line: int) -> Dataset:
    """`ages` gives 0 for the group of young fish and 1 for that of adults, if they are known."""
    dataset = Dataset("recovery-matrix", {}, files=[path], readings=[Reading(path.name, form)])
    dataset.notes.append(
        f"{path.name}: MARK's formats hold no calendar years, so years count from 1."
    )
    counts = pd.DataFrame(rows, columns=_COLUMNS)
    groups = counts.age[counts.released > 0].nunique()
    keys = ["release_year"]
    if groups == 2 and set(ages.values()) == {0, 1}:
        keys.insert(0, "age")
        counts["age"] = counts.age.replace(ages)
        dataset.notes.append(
            f"{path.name}: group {2 if ages[1] else 1} is young, the other adults."
        )
    elif groups > 1:
        dataset.warnings.append(
            f"{path.name}: its {groups} groups were added together. If they are young and adults, "
            "say so in a comment, as in /* Group 1: adults. Group 2: young. */; otherwise give "
            "each group a file of its own."
        )
    totals = {
        "releases": counts.groupby(keys).released.sum(),
        "recoveries": counts.groupby([*keys, "recovery_year"]).recoveries.sum(),
    }
    for name, total in totals.items():
        dataset.tables[name] = total.reset_index().astype(int).assign(line=line)
    return dataset


def _numbers(words: list[str], path: Path, line: int) -> list[int]:
    for word in words:
        if not word.isdecimal():
            raise InputError(f"{path}, line {line}: '{word[:20]}' is not a whole number of fish.")
    return list(map(int, words))


def _matrices(statements: _Statements, path: Path) -> Iterator[tuple]:
    matrices: list[tuple] = []
    for line, text in statements:
        if title := _MATRIX.fullmatch(text):
            matrices.append((int(title[1]), line, []))
        else:
            matrices[-1][-1].append((line, _numbers(text.split(), path, line)))
    for group, start, rows in matrices:
        last, totals = rows.pop() if rows else (start, [])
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
            yield group, year, None, 0, total
            yield from ((group, year, later, count, 0) for later, count in enumerate(row, year))


def _histories(statements: _Statements, path: Path) -> Iterator[tuple]:
    rows: list[tuple] = [(line, *text.split()) for line, text in statements]
    _, first, *columns = rows[0]
    # With a row for each fish, the columns after those that give its group are covariates.
    groups = len(columns)
    for width in range(1, len(columns)):
        if all(sorted(row[2 : 2 + width]) == ["0"] * (width - 1) + ["1"] for row in rows):
            groups = min(groups, width)
    for line, history, *counts in rows:
        if len(history) != len(first) or len(counts) != len(columns):
            raise InputError(
                f"{path}, line {line}: this history's length or number of counts differs from the "
                "first one's. Is a semicolon missing?"
            )
        if not re.match(_DEAD_RECOVERY, history):
            raise InputError(
                f"{path}, line {line}: {history[:60]} is not one release and at most one dead "
                "recovery (LDLD). Capture histories of live fish cannot be analysed here; give a "
                "row for each fish, with its release and its first recapture."
            )
        year = history[::2].index("1") + 1
        dead = history[1::2].find("1") + 1
        for group, count in enumerate(_numbers(counts[:groups], path, line), 1):
            yield group, year, dead or len(first) // 2, count if dead else 0, count
