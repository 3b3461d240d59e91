"""Read a user's file or folder: the one way in for every analysis."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import SET_ASIDE_COLUMNS, Dataset, Doubt, Frames, Reading, ReadOptions
from tagging.io.formats import mark, mfcl, ss3
from tagging.io.records import (
    account,
    counts,
    events,
    fish,
    groups,
    layouts,
    meanings,
    possible,
    saved,
    stacking,
)
from tagging.io.records.layouts import Accepted
from tagging.io.records.roles import IDENTITY, title_of
from tagging.io.tables import arrays, dataframes
from tagging.io.tables.framing import frame
from tagging.io.tables.headers import Vocabulary, places_of
from tagging.io.tables.listing import files_of
from tagging.io.tables.opening import tables_of, text_of
from tagging.io.tables.phrases import confirming, listed, setting
from tagging.io.tables.table import Needs, Table, alternatives

__all__ = ["Data", "Dataset", "ReadOptions", "files_of", "read"]

#: Whatever a method takes as its data.
Data: TypeAlias = str | PathLike[str] | pd.DataFrame | np.ndarray | Mapping[str, Any] | Dataset


def read(
    path: Data,
    accept: Sequence[str] | None = None,
    need: Needs = (),
    options: ReadOptions | None = None,
) -> Dataset:
    """Read a table, a workbook, a folder, an SS3 or MULTIFAN-CL file, or DataFrames.

    `accept` names the kinds of data that will do (None for any). `need` names the columns that
    `fish` or `counts` must have; an item may be a tuple of alternatives. Anything that cannot be
    read, or could be read in two ways, raises `InputError`.
    """
    accept = [accept] if isinstance(accept, str) else accept or ()
    options = options or ReadOptions()
    if isinstance(path, Dataset):
        if path.origin is None:
            return path
        given = {name: value for name, value in vars(options).items() if value is not None}
        options = replace(path.origin[1], **given)
        if path.edited:
            return _as_edited(path, accept, need, other_settings=options != path.origin[1])
        # Which faulty rows must be set aside depends on what is needed.
        settled = not need or (path.set_aside.empty and not path.warnings)
        if options == path.origin[1] and settled and not _lacks(path, accept, need):
            return path
        path = path.origin[0]
    simulated = isinstance(path, str | PathLike) and "simulated" in Path(path).name.lower()
    path = dataframes.copied(path)
    try:
        dataset = _read(path, accept, need, options)
    except InputError as error:
        raise InputError(dataframes.reworded(path, str(error))) from None
    as_read = dataframes.copied(dataset.tables)
    dataset = replace(dataset, simulated=simulated, origin=(path, options), as_read=as_read)
    return _checked(dataset, need)


def _lacks(dataset: Dataset, accept: Accepted, need: Needs) -> str | None:
    """Why a dataset will not do as it is, if it will not."""
    if accept and dataset.kind not in accept:
        return f"is not of the kind needed.{layouts.wanted(accept)}"
    known = {"fish": fish.COLUMNS, "counts": counts.COLUMNS}.get(dataset.kind, ())
    for names in alternatives(need, known):
        if set(names).isdisjoint(dataset.tables.get(dataset.kind, ())):
            return f"has no column for {' or '.join(names)}."
    return None


def _as_edited(dataset: Dataset, accept: Accepted, need: Needs, *, other_settings: bool) -> Dataset:
    """Tables that the user has filtered or changed stand as they are, and are not read again."""
    beside = [kind for kind in accept if kind in dataset.tables]
    if beside and dataset.kind not in beside:
        dataset = replace(dataset, kind=beside[0])
    fault = _lacks(dataset, accept, need)
    if other_settings:
        fault = "cannot take other settings. Give them to tagging.read, before changing its tables."
    elif dataset.kind in dataset.tables and dataset.tables[dataset.kind].empty:
        fault = "has no rows left."
    if fault:
        raise InputError(f"{dataset.name}, as it was changed after reading, {fault}")
    return _checked(dataset, need)


def _checked(dataset: Dataset, need: Needs) -> Dataset:
    """The dataset with the checks of what is possible that its tables now fail.

    Its messages speak of rows and keywords if it came from DataFrames.
    """
    assert dataset.origin
    data, options = dataset.origin
    before = dataset.unchecked or dataset
    table = dataset.tables.get("fish", pd.DataFrame())
    headers = {**dataset.headers, **dataset.kept}

    def change(sources: Mapping[str, str]) -> str:
        return setting(options, {name: headers.get(new, new) for name, new in sources.items()})

    others = {name: text for name, text in dataset.kept.items() if name in table}
    found = [
        Doubt(about, f"{dataset.readings[0].name}: {text} {confirming(options, about)}")
        for about, text in possible.doubts(table, others, change)
        if about not in options.confirmed
    ]
    # A table of recaptures alone is no fault for growth or shedding.
    usual = {"tags_recovered", "recapture_length"} & set(table) and "release_date" not in need
    notes = [text for about, text in found if about == "releases" and usual]
    warnings = [text for _, text in found if text not in notes]
    reword = partial(dataframes.reworded, data)
    return replace(
        dataset,
        unchecked=before,
        doubts=[Doubt(about, reword(text)) for about, text in before.doubts + found],
        notes=list(map(reword, before.notes + notes)),
        warnings=list(map(reword, before.warnings + warnings)),
    )


def _read(data: Any, accept: Accepted, need: Needs, options: ReadOptions) -> Dataset:
    vocabulary = Vocabulary(options.mapping)
    if options.saved:
        vocabulary.learn(options.columns)
    tables: list[Table] = []
    if isinstance(data, str | PathLike):
        path = Path(data).expanduser()
        if not (files := files_of(path)):
            raise InputError(f"{path} holds no CSV, TSV or Excel file.")
        for file in files:
            text = text_of(file, options)
            if text and file == path and (found := _of_program(path, text.content, accept)):
                return found
            tables += tables_of(file, text, vocabulary, options)
            del text
    else:
        path = Path(dataframes.NAME)
        framed = (
            frame(grid, vocabulary, options) for grid in dataframes.grids(arrays.framed(data))
        )
        tables = [table for table in framed if table is not None]
    if not tables:
        raise InputError(f"{path} is empty.")
    if not any(map(len, tables)):
        raise tables[0].error("there is a header but no rows of data.")
    _check_mapping(path, tables, vocabulary)
    kinds = accept or layouts.KINDS
    if "groups" in kinds and (counted := groups.among(tables, asked=bool(accept))):
        frames = {role: groups.read(table, role) for role, table in counted.items()}
        return _dataset("groups", frames, path, [*counted.values()])
    if len(tables) == 1 and (histories := mark.from_table(tables[0])):
        _check_accepted(path, "recovery-matrix", "a table of dead recoveries", accept)
        return histories
    tables = stacking.stack(tables) if "fish" in kinds else list(map(meanings.settle, tables))
    return _of_tables(path, tables, accept, need, options)


def _of_tables(
    path: Path,
    whole: list[Table],
    accept: Accepted,
    need: Needs,
    options: ReadOptions,
) -> Dataset:
    """The data that some tables make up, with the account of how they were read."""
    alone = sum(table.has(*IDENTITY) for table in whole) == 1
    tables = [half for table in whole for half in events.split(table, alone=alone) or [table]]
    frames: Frames = {}
    used = []
    try:
        wanted = [table for table in tables if len(table) and table.shape != "unused"]
        if not wanted:
            raise InputError(f"{path}: the saved reading is for none of its tables.")
        chosen = layouts.choose(path, wanted, accept, need)
        for kind, own in chosen:
            frames |= layouts.read(kind, own, need)
            used += own
    except InputError as error:
        if empty := [table.name for table in tables if not len(table) and table.headings]:
            raise InputError(f"{error} Note that {listed(empty)} has no rows of data.") from None
        raise
    for table in used:
        account.warn_of_losses(table)
    headers = {
        name: table.address(column.place)
        for table in reversed(used)
        for name, column in table.headings.items()
        if column.place in table.used
    }
    dataset = _dataset(
        chosen[0].kind,
        frames,
        path,
        used,
        headers=headers,
        settings=saved.settings(whole, used, options),
    )
    if options.sheet is not None and not any(table.grid.sheet for table in tables):
        dataset.notes.append("The setting sheet was not used, since no workbook was read.")
    for table in {table.name: table for table in tables if table not in used}.values():
        # A sheet of remarks is harmless, but a table of data may have been meant to count.
        data = len(table) and not options.saved and (table.headings or title_of(table))
        remarks = dataset.warnings if data else dataset.notes
        remarks.append(f"{table.name} was not used (it has {table.spelt()}).")
    return dataset


def _once(lists: Iterable[Iterable]) -> list:
    """The items of several lists, in order and without repeats."""
    return list(dict.fromkeys(chain(*lists)))


def _dataset(kind: str, frames: Frames, path: Path, used: list[Table], **rest: Any) -> Dataset:
    """The tidy tables, with all that was said in reading them."""
    set_aside = [rows for table in used for rows in table.set_aside]
    set_aside = set_aside or [pd.DataFrame(columns=SET_ASIDE_COLUMNS)]
    paths = [[grid.path for grid in table.grids] for table in used]
    return Dataset(
        kind,
        frames,
        set_aside=pd.concat(set_aside).sort_values(["file", "line"], ignore_index=True),
        notes=_once(table.notes for table in used),
        warnings=_once(table.warnings for table in used),
        doubts=_once(table.doubts for table in used),
        assumed=_once(table.assumed for table in used),
        # The lines of a table that spans several files name those files, so its folder is given.
        files=[path] if len(set(paths[0])) > 1 else _once(paths),
        readings=[_reading(*halves) for _, halves in groupby(used, lambda table: table.grid)],
        **rest,
    )


def _reading(*halves: Table) -> Reading:
    """How a table was read, though its rows were split into releases and recaptures."""
    table = halves[0]
    places = sorted(_once(half.used for half in halves), key=table.parts)
    columns = tuple(
        (
            table.label(place),
            listed(dict.fromkeys(h.used[place] for h in halves if place in h.used)),
        )
        for place in places
    )
    ignored = tuple(column.text for column in table.besides(*places))
    kept = {name: table.address(place) for half in halves for place, name in half.others.items()}
    form = table.grid.form
    if table.commission:
        form += f", with {table.commission} column names"
    rows = sum(np.count_nonzero(np.diff(half.rows, prepend=-1)) for half in halves)
    return Reading(table.name, form, table.header_line, int(rows), columns, ignored, kept)


def _check_accepted(path: Path, kind: str, what: str, accept: Accepted) -> None:
    if accept and kind not in accept:
        raise InputError(f"{path} is {what}.{layouts.wanted(accept)}")


def _of_program(path: Path, content: bytes, accept: Accepted) -> Dataset | None:
    """The tags of a file for MARK, Stock Synthesis or MULTIFAN-CL, if it is one."""
    head = content[:400_000].decode(errors="ignore")
    if mark.looks_like(head):
        _check_accepted(path, "recovery-matrix", "a MARK file of recoveries", accept)
        return mark.read_mark(path)
    kind = "ss3" if ss3.looks_like(head) else "mfcl" if mfcl.looks_like(head) else None
    if kind is None:
        return None
    form = layouts.KINDS[kind]
    _check_accepted(path, kind, form, accept)
    source: Any = ss3.read_ss3(path) if kind == "ss3" else mfcl.read_mfcl(path)
    if kind == "ss3":
        form += f", version {source.version}"
    return Dataset(
        kind=kind,
        tables={"releases": source.releases, "recaptures": source.recaptures},
        files=[path],
        readings=[Reading(path.name, form)],
        notes=[f"{path.name}: {mfcl.QUARTERS}"] if kind == "mfcl" and source.by_quarter else [],
        source=source,
    )


def _check_mapping(path: Path, tables: list[Table], vocabulary: Vocabulary) -> None:
    headers = [text for table in tables for text in table.header if text]
    wanted = {
        key: f"has '{key}' to be ignored" for key in vocabulary.ignored if not vocabulary.ours(key)
    }
    wanted |= {text: f"gives '{text}' for {h.name}" for text, h in vocabulary.mapped.items()}
    for header, asked in wanted.items():
        if not any(places_of(header, table.header) for table in tables):
            raise InputError(
                f"{path}: columns {asked}, but there is no such header. "
                f"{nearest(header, headers[:40])}"
            )
