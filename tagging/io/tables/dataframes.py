"""Read DataFrames as cells of text, so that they are understood exactly as files are."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tagging.errors import InputError
from tagging.io.tables.grid import Block, Grid
from tagging.io.tables.workbook import as_text

#: What messages call data that come from no file.
NAME = "DataFrame"


def grids(data: Any, path: Path = Path(NAME)) -> list[Grid]:
    """One grid for a DataFrame, and one for each of a dict's, as for the sheets of a workbook."""
    frames = data if isinstance(data, Mapping) else {None: data}
    for frame in frames.values():
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                "The data must be a path, a DataFrame or a dict of DataFrames, not "
                f"{type(frame).__name__}."
            )
    return [
        Grid(_blocks(frame), path, "workbook", sheet=None if name is None else str(name))
        for name, frame in frames.items()
    ]


def _blocks(frame: pd.DataFrame) -> list[Block]:
    """The header is line 1, as in a file. An index with a name counts as a column."""
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    header: Block = [[as_text(name) for name in frame.columns]], [1]
    if frame.empty:
        return [header]
    rows, width = frame.shape
    cells = pa.concat_arrays([_texts(column) for _, column in frame.items()])
    by_row = cells.take(np.arange(rows * width).reshape(width, rows).T.ravel())
    offsets = np.arange(rows + 1, dtype=np.int32) * width
    return [header, (pa.ListArray.from_arrays(offsets, by_row), range(2, rows + 2))]


def _texts(column: pd.Series) -> pa.Array:
    codes, distinct = pd.factorize(column)
    texts = pa.array([*map(as_text, distinct.tolist()), ""], pa.string())
    return texts.take(codes % len(texts))
