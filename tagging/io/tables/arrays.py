"""A recovery matrix given as an array, or as a DataFrame with years for its index."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.tables.framing import CALENDAR, year_columns

#: What a dict of arrays may hold. The short names are those of R's fishmethods.
_KEYS = {
    **dict.fromkeys(("released", "releases", "N"), "released"),
    **dict.fromkeys(("recoveries", "recapharv"), "recoveries"),
    **dict.fromkeys(("released_alive", "recaprel"), "released_alive"),
    **dict.fromkeys(("first_year", "relyrs"), "first_year"),
    "recapyrs": "recapyrs",
}
_AGES = {"adult", "young"}


def framed(data: Any, released: Sequence[float] | None = None) -> Any:
    """Any arrays as tables of releases and recoveries, and other data as they are.

    A dict holds ``released``, ``recoveries`` and perhaps ``released_alive``; or ``adult`` and
    ``young``, each of which is an array or such a dict.
    """
    if isinstance(data, pd.DataFrame):
        data = _indexed(data, released)
        return data if isinstance(data, pd.DataFrame) else framed(data, released)
    if isinstance(data, np.ndarray | list | tuple):
        data = {"recoveries": data}
    if isinstance(data, Mapping) and data.keys() == _AGES and released is None:
        ages = {age: framed(data[age]) for age in sorted(data)}
        if all(isinstance(tables, dict) for tables in ages.values()):
            return {
                name: pd.concat(tables[name].assign(age=age) for age, tables in ages.items())
                for name in ("releases", "recoveries")
            }
    if isinstance(data, Mapping) and not all(isinstance(v, pd.DataFrame) for v in data.values()):
        if any(isinstance(value, np.ndarray | list | tuple | pd.Series) for value in data.values()):
            return _tables({**data, **({} if released is None else {"released": released})})
    elif released is not None:
        raise InputError(
            "Parameter released is for an array or a DataFrame that lacks the releases."
        )
    elif isinstance(data, Mapping):
        return {name: _named_index(frame) for name, frame in data.items()}
    return data


def _named_index(frame: pd.DataFrame) -> pd.DataFrame:
    index = (
        pd.to_numeric(frame.index.astype(str), errors="coerce") if frame.index.nlevels == 1 else ()
    )
    years = len(index) and all(CALENDAR < year < 2200 for year in index)
    headers = [str(name) for name in frame.columns]
    matrix = year_columns(headers) or (len(headers) == 1 and headers[0] in _KEYS)
    lacking = frame.index.name is None and not {"release_year", "year"} & set(headers)
    return frame.rename_axis("release_year") if years and matrix and lacking else frame


def _indexed(frame: pd.DataFrame, released: Sequence[float] | None) -> Any:
    """A matrix with its years and releases as columns; an array, if it has no labels at all."""
    if isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0:
        dated = _named_index(frame).index.name == "release_year"
        if not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
            return frame
        return {"recoveries": frame.to_numpy(), "first_year": frame.index[0] if dated else 1}
    frame = _named_index(frame)
    return frame if released is None else frame.assign(released=_releases(released, len(frame)))


def _releases(released: Any, rows: int) -> np.ndarray:
    if np.size(released) != rows:
        raise InputError(f"released has {np.size(released)} numbers, for a matrix of {rows} rows.")
    return np.ravel(released)


def _cells(values: Any, name: str) -> np.ndarray:
    """An array of numbers with NaN for none. Rows of falling length start in their own year."""
    try:
        if isinstance(values, list | tuple) and len(values) > 1 and len(values[1]) < len(values[0]):
            values = [[np.nan] * place + list(row) for place, row in enumerate(values)]
        cells = np.array(values, float)
    except (TypeError, ValueError):
        cells = np.zeros(0)
    if cells.ndim != 2 or not cells.size:
        raise InputError(
            f"The array of {name} must hold numbers, with a row for each year of release and a "
            "column for each year of recovery."
        )
    return np.where(cells == -1, np.nan, cells)


def _tables(data: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    for key in data.keys() - _KEYS.keys():
        raise InputError(f"A dict of arrays cannot hold '{key}'. {nearest(key, _KEYS)}")
    given = {_KEYS[key]: value for key, value in data.items()}
    fates = {"recoveries": _cells(given.get("recoveries"), "recoveries")}
    if "released" not in given:
        returned, given["released"] = fates["recoveries"][:, :-1], fates["recoveries"][:, -1]
        if not (given["released"] >= np.nansum(returned, axis=1)).all() or not returned.size:
            raise InputError(
                "The array has no numbers released. Give them as released=[...], or in its last "
                "column."
            )
        fates["recoveries"] = returned
    if "released_alive" in given:
        fates["released_alive"] = _cells(given["released_alive"], "released_alive")
    rows, columns = shape = fates["recoveries"].shape
    for name, cells in fates.items():
        if cells.shape != shape:
            raise InputError(f"The array of {name} is {cells.shape}, but the recoveries {shape}.")
        early = np.tri(rows, columns, -1, bool) & (cells > 0)
        for row, column in np.argwhere(early | (cells < 0) | np.isinf(cells)):
            cause = "before the row's year of release" if early[row, column] else "not a count"
            raise InputError(
                f"The array of {name}, row {row + 1}, column {column + 1}: {cells[row, column]:g} "
                f"is {cause}. Below the diagonal, write -1, 0 or NaN."
            )
    first, cell = np.ravel(given.get("first_year", 1))[0], np.triu_indices(rows, m=columns)
    releases = {"release_year": first + np.arange(rows)}
    years = {"release_year": first + cell[0], "recovery_year": first + cell[1]}
    return {
        "releases": pd.DataFrame({**releases, "released": _releases(given["released"], rows)}),
        "recoveries": pd.DataFrame(years | {name: cells[cell] for name, cells in fates.items()}),
    }
