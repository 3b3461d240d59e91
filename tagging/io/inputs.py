"""Read a user's file or folder: the one way in for every analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import SET_ASIDE_COLUMNS, Dataset, Reading, ReadOptions
from tagging.io.formats import mark, mfcl, ss3
from tagging.io.records import events, layouts, stacking
from tagging.io.records.roles import title_of
from tagging.io.tables import arrays, dataframes
from tagging.io.tables.decoding import Text
from tagging.io.tables.framing import frame
from tagging.io.tables.headers import Vocabulary
from tagging.io.tables.opening import files_of, tables_of, text_of
from tagging.io.tables.phrases import listed, on_lines, quoted
from tagging.io.tables.table import Need, Table

__all__ = ["Data", "Dataset", "ReadOptions", "files_of", "read"]

#: Whatever a method takes as its data.
Data: TypeAlias = str | PathLike[str] | pd.DataFrame | np.ndarray | Mapping[str, Any] | Dataset

_MANY_SET_ASIDE = 0.1
_MANY_RECAPTURES = 0.05


def read(
    path: Data,
    accept: Sequence[str] | None = None,
    need: Sequence[Need] = (),
    options: ReadOptions | None = None,
) -> Dataset:
    """Read a table, a workbook, a folder, an SS3 or MULTIFAN-CL file, or DataFrames.

    `accept` names the kinds of data that will do (None for any). `need` names the columns that
    `fish` or `counts` must have; an item may be a tuple of alternatives. Anything that cannot be
    read, or could be read in two ways, raises `InputError`.
    """
    accept = [accept] if isinstance(accept, str) else accept
    options = options or ReadOptions()
    if isinstance(path, Dataset):
        if path.origin is None or (options == ReadOptions() and _serves(path, accept, need)):
            return path
        given = {name: value for name, value in vars(options).items() if value is not None}
        path, options = path.origin[0], replace(path.origin[1], **given)
    dataset = _read(path, accept, need, options)
    named = isinstance(path, str | PathLike) and "simulated" in Path(path).name.lower()
    return replace(dataset, simulated=named, origin=(path, options))


def _serves(dataset: Dataset, accept: Sequence[str] | None, need: Sequence[Need]) -> bool:
    if accept is not None and dataset.kind not in accept:
        return False
    table = dataset.tables.get(dataset.kind)
    choices = ([each] if isinstance(each, str) else each for each in need)
    return table is None or all(set(names) & set(table) for names in choices)


def _read(
    data: Any, accept: Sequence[str] | None, need: Sequence[Need], options: ReadOptions
) -> Dataset:
    vocabulary = Vocabulary(options.columns)
    tables: list[Table] = []
    notes = []
    if isinstance(data, str | PathLike):
        path = Path(data).expanduser()
        files = files_of(path)
        if not files:
            raise InputError(f"{path} holds no CSV, TSV or Excel file.")
        for file in files:
            text = text_of(file, options)
            if text and file == path and (assessment := _assessment_file(path, text, accept)):
                return assessment
            tables += tables_of(file, text, vocabulary, options)
            del text
    else:
        path = Path(dataframes.NAME)
        found = (frame(grid, vocabulary, options) for grid in dataframes.grids(arrays.framed(data)))
        tables = [table for table in found if table is not None]
    if options.sheet is not None and all(table.grid.sheet is None for table in tables):
        notes.append("The setting sheet was not used, since no workbook was read.")
    _check_not_empty(path, tables)
    _check_mapping(path, tables, vocabulary)
    if accept is None or "fish" in accept:
        tables = stacking.stack(tables)
    tables = [part for table in tables for part in events.split(table)]
    try:
        layout = layouts.choose(path, [table for table in tables if len(table)], accept, need)
        frames = layout.read()
    except InputError as error:
        if empty := [table.name for table in tables if not len(table) and table.headings]:
            raise InputError(f"{error} Note that {listed(empty)} has no rows of data.") from None
        raise
    warnings = [text for table in layout.tables for text in _warnings(table)]
    for table in tables:
        if table not in layout.tables:
            header = listed(quoted(text) for text in table.header if text)
            # A sheet of remarks is harmless, but a table of data may have been meant to count.
            data = len(table) and (table.headings or title_of(table))
            (warnings if data else notes).append(f"{table.name} was not used (it has {header}).")
    set_aside = [rows for table in layout.tables for rows in table.set_aside]
    return Dataset(
        kind=layout.kind,
        tables=frames,
        set_aside=(
            pd.concat(set_aside).sort_values(["file", "line"], ignore_index=True)
            if set_aside
            else pd.DataFrame(columns=SET_ASIDE_COLUMNS)
        ),
        notes=[note for table in layout.tables for note in dict.fromkeys(table.notes)] + notes,
        warnings=warnings,
        files=_files(path, layout.tables),
        readings=[table.reading() for table in layout.tables],
    )


def _files(path: Path, tables: list[Table]) -> list[Path]:
    """The files used; or their folder, if the first table spans several, which its lines name."""
    if len({grid.path for grid in tables[0].sources()}) > 1:
        return [path]
    return list(dict.fromkeys(grid.path for table in tables for grid in table.sources()))


def _assessment_file(path: Path, text: Text, accept: Sequence[str] | None) -> Dataset | None:
    head = text.content[:400_000].decode(errors="ignore")
    if mark.looks_like(head):
        if accept is not None and "recovery-matrix" not in accept:
            raise InputError(f"{path} is a MARK file of recoveries. {layouts.wanted(accept)}")
        return mark.read_mark(path)
    kind = "ss3" if ss3.looks_like(head) else "mfcl" if mfcl.looks_like(head) else None
    if kind is None:
        return None
    if accept is not None and kind not in accept:
        raise InputError(f"{path} is {layouts.KINDS[kind]}. {layouts.wanted(accept)}")
    source = ss3.read_ss3(path) if kind == "ss3" else mfcl.read_mfcl(path)
    version = f", version {source.version}" if isinstance(source, ss3.SS3File) else ""
    return Dataset(
        kind=kind,
        tables={"releases": source.releases, "recaptures": source.recaptures},
        files=[path],
        readings=[Reading(path.name, f"{layouts.KINDS[kind]}{version}")],
        notes=[f"{path.name}: {mfcl.QUARTERS}"]
        * (isinstance(source, mfcl.MFCLFile) and source.by_quarter),
        source=source,
    )


def _check_not_empty(path: Path, tables: list[Table]) -> None:
    if not tables:
        raise InputError(f"{path} is empty.")
    if not any(len(table) for table in tables):
        raise tables[0].error("there is a header but no rows of data.")


def _check_mapping(path: Path, tables: list[Table], vocabulary: Vocabulary) -> None:
    headers = {vocabulary.key(text): text for table in tables for text in table.header if text}
    for name, header in vocabulary.wanted.items():
        if vocabulary.key(header) not in headers:
            raise InputError(
                f"{path}: columns gives '{header}' for {name}, but there is no such header. "
                f"{nearest(header, list(headers.values())[:40])}"
            )


def _warnings(table: Table) -> list[str]:
    """The table's warnings, with one more if many rows were set aside; an error if all were."""
    if table.set_aside:
        rows = pd.concat(table.set_aside)
        reason = rows["reason"].mode()[0]
        chief = rows[rows["reason"] == reason]
        if not table.kept.any():
            file = chief["file"].iloc[0]
            place = on_lines(chief["line"][chief["file"] == file])
            place += f" of {file}" * (file != table.name)
            raise table.error(
                f"no row can be used. The chief reason: {reason} "
                f"({place}; the first has {chief['detail'].iloc[0]})."
            )
        recaptures = _recaptures_lost(table)
        if recaptures or len(rows) > _MANY_SET_ASIDE * len(table):
            table.warn(
                f"{len(rows):,} of {len(table):,} rows were set aside, chiefly for: {reason}."
                + recaptures
            )
    return list(dict.fromkeys(table.warnings))


def _recaptures_lost(table: Table) -> str:
    """Few fish come back, so a few rows can be a large part of what an analysis rests on."""
    if table.recaptures is None:
        return ""
    lost, total = table.recaptures[~table.kept].sum(), table.recaptures.sum()
    if lost <= _MANY_RECAPTURES * total:
        return ""
    return (
        f" They hold {lost:,.0f} of the {total:,.0f} recaptures ({lost / total:.0%}), so the "
        "estimates may be biased: correct those rows if you can."
    )
