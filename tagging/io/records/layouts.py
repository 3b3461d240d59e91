"""Decide which kind of data some tables make up, and put them together."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Frames
from tagging.io.records import cohorts, counts, fish, joining, matrix, samples
from tagging.io.records.roles import (
    FISH,
    QUARTERS,
    RECAPTURED,
    RELEASED,
    ROLES,
    SHAPES,
    read_as,
    role_of,
    title_of,
)
from tagging.io.tables.evidence import NEARLY_ALL
from tagging.io.tables.labels import row_codes
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.table import Needs, Table, alternatives

#: Each kind of input, as messages describe it.
KINDS = {
    "fish": "a row for each fish (with columns such as tag_id, species, release_date and "
    "recapture_date)",
    "counts": "recoveries counted by month at liberty (released, month, recovered)",
    "groups": "releases and recoveries counted by group (released; recovered, with recovery_area "
    "or quarters_at_liberty)",
    "recovery-matrix": "a recovery matrix (a folder or workbook of releases and recoveries by "
    "year, or one triangular table)",
    "brownie-petersen": "a folder or workbook of releases, recoveries, catch, selectivity and "
    "reporting",
    "occasions": "catches by occasion (occasion, caught, recaptured, newly_marked; or one row of "
    "marked, caught, recaptured)",
    "seasons": "fish scanned by season (season, released, scanned, recaptured)",
    "rewards": "returns by reward (reward, released, returned)",
    "seeding": "seeded tags (seeded, found)",
    "totals": "numbers released and returned by group (released, returned, and any other columns)",
    "ages": "aged fish (age, length)",
    "ss3": "a Stock Synthesis data file",
    "mfcl": "a MULTIFAN-CL tag file",
}
_AS_ONE = (
    " Tables of fish are read as one only if they have much the same columns, names that differ "
    "only in their year or number, and no large share of their tags in common."
)
#: The kinds that may stand beside a table of fish, or beside each other.
_BESIDE = ("rewards", "seeding")
#: The kinds that an analysis takes. If there are none, any will do.
Accepted = Sequence[str]
#: The tables of each role. Those that have none are under an empty name.
_Roles = dict[str, list[Table]]


class Layout(NamedTuple):
    """Tables that make up one kind of data."""

    kind: str
    tables: list[Table]


def wanted(accept: Accepted) -> str:
    """What an analysis takes, as the last sentence of a message; nothing if it takes anything."""
    return f" This analysis takes {'; or '.join(KINDS[kind] for kind in accept)}." if accept else ""


def choose(path: Path, tables: list[Table], accept: Accepted, need: Needs) -> list[Layout]:
    """The one way in which the tables can be read as an accepted kind, and what goes beside it."""
    if len(tables) == 1:
        _refuse_histories(tables[0])
        for kind in accept:
            if samples.suits(kind, tables[0]):
                return [Layout(kind, tables)]
    roles: _Roles = defaultdict(list)
    for table in tables:
        table.role = role_of(table) or ""
        roles[table.role].append(table)
    found = _of_fish(path, roles, accept) if "fish" in (accept or KINDS) else []
    found += _of_totals(path, roles, accept)
    found += [Layout(kind, [table]) for kind in samples.LAYOUT for table in roles[kind]]
    accepted = [layout for layout in found if layout.kind in (accept or KINDS)]
    beside = [layout for layout in found if layout.kind in _BESIDE]
    one_each = all(len(roles[kind]) < 2 for kind in _BESIDE)
    chosen = [layout for layout in accepted if layout not in beside]
    chosen = chosen or (accepted[:1] if one_each else accepted)
    if len(chosen) > 1:
        raise _several_fit(path, chosen)
    if chosen:
        if one_each and chosen[0].kind in ("fish", *_BESIDE):
            chosen += [layout for layout in beside if layout not in chosen]
        return chosen
    if not accept and len(tables) == 1 and table.role:
        return [Layout("part", tables)]
    raise _nothing_fits(path, roles, accept, need)


def read(kind: str, tables: list[Table], need: Needs) -> Frames:
    """The tidy tables of a layout."""
    first, *others = tables
    if kind == "part":
        return {first.role: _part(first.role, first)}
    if kind == "counts":
        return {kind: counts.from_table(first, need)}
    if kind in samples.LAYOUT:
        return {kind: samples.read(kind, first)}
    if kind == "brownie-petersen":
        return cohorts.assemble(tables)
    if first.role in ("releases", "recoveries"):
        return matrix.assemble(*reversed(tables))
    if kind != "fish":
        return matrix.of_fish(first, read("fish", tables, ())["fish"])
    if others:
        returns = [read_as(table, "recaptures") for table in others]
        return {kind: joining.join(read_as(first, "releases"), returns, need)}
    return {kind: fish.from_table(read_as(first, "fish"), need)}


def _part(role: str, table: Table) -> pd.DataFrame:
    """A lone table of a layout that takes several."""
    together = {
        RELEASED: "Put it in a folder or workbook with the recaptures.",
        RECAPTURED: "Put it in a folder or workbook with the releases.",
    }.get(role, "An analysis takes the folder or workbook that holds it with the others.")
    table.note(
        f"this is a table of {ROLES[role]}, one of several tables that go together. {together}"
    )
    if role in (RELEASED, RECAPTURED):
        return fish.of_one_event(read_as(table, "releases" if role == RELEASED else "recaptures"))
    if table.has(*QUARTERS) or role not in ("releases", "recoveries"):
        return cohorts.read_table(role, table)
    matrix.prepare(table)
    if role == "releases":
        return matrix.read_releases(table)
    if not table.has("recovery_year"):
        raise table.error(
            "this is a recovery matrix without the numbers released. Add the columns "
            "release_year and released, or put it in a folder with a table of them."
        )
    return matrix.read_recoveries(table)


def _refuse_histories(table: Table) -> None:
    """A row for each fish, with a 0 or 1 for each occasion, is for models that we do not have."""
    if table.has_times_or_releases():
        return
    columns = table.columns()
    marks = [c.numbers for c in columns if c.variety == 2 and c.within(0, 1, whole=True)]
    spread = len(marks) >= max(2, len(columns) / 3) and len(table) > 2 * len(marks)
    packed = any(
        all(c.cells.matches("^[01]{3,}$")) and any(c.cells.matches("^0+1")) for c in columns
    )
    if packed or (spread and np.mean(np.nansum(marks, axis=0) > 0) > NEARLY_ALL):
        raise table.error(
            "these are capture histories, with a 0 or 1 for each fish on each occasion, which no "
            f"analysis here fits. Give {KINDS['fish']}; or {KINDS['occasions']}; or, for "
            "recoveries of dead fish, a recovery matrix or MARK's .inp file."
        )


def _only(path: Path, roles: _Roles, role: str) -> Table:
    first, *others = roles[role]
    if others:
        names = listed(table.name for table in roles[role])
        raise InputError(
            f"{path} has more than one table of {ROLES[role]}: {names}. "
            f"Keep one, or put their rows together.{_AS_ONE if role in SHAPES.values() else ''}"
        )
    return first


def _of_fish(path: Path, roles: _Roles, accept: Accepted) -> list[Layout]:
    """Tables that are complete in themselves, and releases to be joined to their recaptures."""
    whole = roles[FISH]
    released = roles[RELEASED]
    recaptured = roles[RECAPTURED]
    if len(released) == 2 and not recaptured:
        released.sort(key=len)
        if _seen_later(*released):
            recaptured.append(released.pop(0))
    # The taggers' own recaptures may be among their releases, beside a table of the fishery's.
    own = [table for table in recaptured if table.event]
    if len(whole) == 1 and not whole[0].shape and whole[0].has("tag_id", "fish_id"):
        # Releases may say which fish came back.
        if recaptured and not (released or whole[0].has("recapture_date", "days_at_liberty")):
            released.append(whole.pop())
        elif (len(own) == 1 or (released and not recaptured)) and _all_recaptured(whole[0]):
            recaptured.append(whole.pop())
    if len(own) == 1 and len(recaptured) == 2:
        recaptured.remove(own[0])
    else:
        own = []
    found = [[table] for table in whole]
    if released and recaptured:
        found.append([_only(path, roles, RELEASED), *own, _only(path, roles, RECAPTURED)])
    elif not found and not roles["counts"]:
        # Half of the data may be all that an analysis needs; if not, its needs say what is missing.
        found = [
            [table] for table in released + recaptured if accept or table.has("tags_recovered")
        ]
    return [
        Layout(
            "recovery-matrix" if "recovery-matrix" in accept and _by_year(each) else "fish", each
        )
        for each in found
    ]


def _by_year(tables: list[Table]) -> bool:
    """Whether the times of these fish are only years."""
    first, last = tables[0], tables[-1]
    return (
        first.has("year", "release_year")
        and (last.has("recovery_year") or (last is not first and last.has("year")))
        and not first.has("date", "release_date")
        and not last.has("date", "recapture_date")
    )


def _seen_later(small: Table, large: Table) -> bool:
    """Whether a table has mostly the tags of another, on later dates."""
    when = large.among("release_date", "date")
    tags = [
        each.peek(name) for each in (small, large) for name in each.among("tag_id", "fish_id")[:1]
    ]
    if len(tags) < 2 or not (when and small.has("date")):
        return False
    ours, theirs = row_codes(*tags)
    released = pd.Series(large.days(when[0])).groupby(theirs).min().reindex(ours)
    return (released < small.days("date")).mean() > 0.5


def _all_recaptured(table: Table) -> bool:
    """A table of recaptures may repeat the release's date."""
    every = table.filled("recapture_date").mean() > NEARLY_ALL
    return every or title_of(table) == RECAPTURED or not table.has("release_date")


def _of_totals(path: Path, roles: _Roles, accept: Accepted) -> list[Layout]:
    found = [Layout("counts", [table]) for table in roles["counts"]]
    if all(map(roles.get, cohorts.LAYOUT)):
        five = [_only(path, roles, role) for role in cohorts.LAYOUT]
        return [*found, Layout("brownie-petersen", five)]
    for table in roles["recoveries"]:
        if table.has(*QUARTERS) and "recovery-matrix" not in accept:
            continue
        if roles["releases"]:
            found.append(Layout("recovery-matrix", [_only(path, roles, "releases"), table]))
        elif table.has("released"):
            found.append(Layout("recovery-matrix", [table]))
    return found


def _several_fit(path: Path, found: list[Layout]) -> InputError:
    names = listed(" with ".join(table.name for table in tables) for _, tables in found)
    parts = _AS_ONE if all(kind == "fish" for kind, _ in found) else ""
    sheet = min((tables[0] for _, tables in found), key=lambda t: len(t.grids)).grid.sheet
    one = f"-p sheet {quoted(sheet)}" if sheet else "its path or put it in a folder of its own"
    return InputError(
        f"{path} holds more than one set of data: {names}. If they are parts of one study, put "
        f"their rows together.{parts} To read one and leave out the rest, give {one}."
    )


def _nothing_fits(path: Path, roles: _Roles, accept: Accepted, need: Needs) -> InputError:
    unknown = roles.pop("", [])
    known = [f"{t.name} is a table of {ROLES[role]}" for role in roles for t in roles[role]]
    if not known:
        table = max(unknown, key=lambda table: (len(table.headings), len(table)))
        if set(accept) == {"fish"}:
            table.require(alternatives(need, fish.COLUMNS))
        example = "release_date" if "fish" in (accept or KINDS) else "released"
        return table.error(
            f"the columns were not recognised. The header (line {table.header_line or 1}) has "
            f"{table.spelt(30) or 'no names'}.{wanted(accept)} Say which column is which, as in "
            f"{table.setting(example, 'ITS HEADER')}."
        )
    known += [f"{t.name} was not recognised by its columns ({t.spelt()})" for t in unknown]
    text = f"{path} cannot be used as it is: {'; '.join(known)}."
    quarterly = any(t.has(*QUARTERS) for tables in (unknown, *roles.values()) for t in tables)
    needed = []
    if "brownie-petersen" in accept or (quarterly and not accept):
        needed = list(cohorts.LAYOUT)
    elif "recovery-matrix" in (accept or KINDS):
        needed = ["releases", "recoveries"]
    missing = [role for role in needed if not roles[role]]
    if missing and missing != needed:
        text += f" There is no table of {listed(missing)}."
        if not path.is_dir():
            text += " Give the folder or workbook that holds all the tables."
    if unknown:
        text += " Headers with other names can be given with -p columns."
        if {"catch", "selectivity"} & set(missing):
            text += (
                " A table with a column for each fleet is known by its name: call the file or "
                "sheet catch or selectivity."
            )
    return InputError(text + wanted(accept))
