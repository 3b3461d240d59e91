"""Read DataFrames as cells of text, so that they are understood exactly as files are."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml

from tagging.errors import InputError
from tagging.io.tables.grid import Grid
from tagging.io.tables.phrases import quoted
from tagging.io.tables.workbook import as_text

#: What messages call data that come from no file.
NAME = "DataFrame"
_SETTING = re.compile(r"-p (columns|date_order|decimal|sheet) ('[^']*'|[\w-]+|[.,])")


def grids(data: Any, path: Path = Path(NAME)) -> list[Grid]:
    """One grid for a DataFrame, and one for each of a dict's, as for the sheets of a workbook."""
    frames = data if isinstance(data, Mapping) else {None: data}
    return [_grid(frame, path, name) for name, frame in frames.items()]


def copied(data: Any) -> Any:
    """DataFrames that a later change by the caller does not reach. Their values are not copied."""
    if isinstance(data, Mapping):
        return {name: copied(each) for name, each in data.items()}
    return data.copy(deep=False) if isinstance(data, pd.DataFrame) else data


def reworded(data: Any, text: str) -> str:
    """A message about a file, as it reads for DataFrames."""
    if isinstance(data, str | PathLike):
        return text
    frames = data.values() if isinstance(data, Mapping) else [data]
    placed = any(isinstance(each, pd.DataFrame) and not _numbers_rows(each) for each in frames)
    text = text.replace("The header (line 1)", "The header").replace(f"{NAME}, sheet ", f"{NAME} ")
    text = re.sub(r"\bline(s?) (?=-?\d)", r"row\1 at iloc " if placed else r"row\1 ", text)
    return _SETTING.sub(_keyword, text)


def _keyword(found: re.Match[str]) -> str:
    name, value = found[1], found[2].strip("'")
    return f"{name}={yaml.safe_load(value) if name == 'columns' else value!r}"


def _numbers_rows(frame: pd.DataFrame) -> bool:
    index = frame.index
    return pd.api.types.is_integer_dtype(index) and index.is_unique and not index.hasnans


def _grid(frame: Any, path: Path, name: object) -> Grid:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "The data must be a path, a DataFrame or a dict of DataFrames, not "
            f"{type(frame).__name__}."
        )
    own = str(path) == NAME
    headers = list(map(_header, frame.columns))
    # An index counts as a column if it has a name that no column has, or holds dates.
    levels = {}
    for level, title in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if title is None and isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
            title = "index"
        if title is not None and _header(title) not in headers:
            levels[_header(title)] = values
    blocks = [[[*levels, *headers]]]
    if columns := [*levels.values(), *(column for _, column in frame.items())]:
        cells = pa.concat_arrays(map(_texts, columns))
        by_row = cells.take(np.arange(len(cells)).reshape(len(columns), -1).T.ravel())
        blocks.append(pa.ListArray.from_arrays(np.arange(len(frame) + 1) * len(columns), by_row))
    grid = Grid(blocks, path, NAME if own else "R data file", None if name is None else str(name))
    if own:
        grid.labels = np.append(-1, frame.index if _numbers_rows(frame) else range(len(frame)))
    for text in frame.attrs.get("tagging_warnings", ()):
        grid.warnings.append(f"{grid.name}: {text}")
    for header, kind in frame.dtypes.items():
        if re.match(r"period\[[MQW]", kind.name):
            grid.warnings.append(
                f"{grid.name}: each period in {quoted(header)} was read as its middle day."
            )
    return grid


def _header(name: object) -> str:
    """The levels of a header on several rows become one text."""
    parts = map(as_text, name if isinstance(name, tuple) else [name])
    return " ".join(part for part in parts if not re.match("(nan)?$|Unnamed: ", part))


def _texts(column: pd.Series | pd.Index) -> pa.Array:
    if re.match("(?i)float32", column.dtype.name):
        column = column.astype(str).astype(float)  # Its shortest decimal, not its binary tail.
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    texts = pa.array([*map(_text, distinct.tolist()), ""], pa.string())
    return texts.take(codes % len(texts))


def _text(value: object) -> str:
    if isinstance(value, pd.Period):
        middle = value.start_time + (value.end_time - value.start_time) / 2
        return str(value.year) if value.freqstr.startswith("Y") else as_text(middle)
    return value.decode(errors="replace") if isinstance(value, bytes) else as_text(value)
