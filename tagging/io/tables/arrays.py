"""A recovery matrix given as an array, or as a DataFrame with years for its index."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import Frames
from tagging.io.tables.framing import CALENDAR, year_columns
from tagging.io.tables.limits import LAST_YEAR

#: What a dict of arrays may hold. The short names are those of R's fishmethods.
_KEYS = {
    "released": "released",
    "releases": "released",
    "N": "released",
    "recoveries": "recoveries",
    "recapharv": "recoveries",
    "released_alive": "released_alive",
    "recaprel": "released_alive",
    "first_year": "first_year",
    "relyrs": "first_year",
    "recapyrs": "recapyrs",
}
_ARRAY = np.ndarray | list | tuple
_AGES = {"adult", "young"}


def framed(data: Any, released: Sequence[float] | None = None) -> Any:
    """Any arrays as tables of releases and recoveries, and other data as they are.

    A dict holds ``released``, ``recoveries`` and perhaps ``released_alive``; or ``adult`` and
    ``young``, each of which is an array or such a dict.
    """
    if isinstance(data, pd.DataFrame):
        named = _named_index(data)
        if not (isinstance(data.columns, pd.RangeIndex) and data.columns.start == 0):
            if released is None:
                return named
            return named.assign(released=_releases(released, len(data)))
        # With no labels at all, it is an array if it holds numbers.
        if not all(map(pd.api.types.is_numeric_dtype, data.dtypes)):
            return data
        first = data.index[0] if named.index.name == "release_year" else 1
        data = {"recoveries": data.to_numpy(), "first_year": first}
    if isinstance(data, _ARRAY):
        data = {"recoveries": data}
    parts = data if isinstance(data, Mapping) else {}
    if parts.keys() == _AGES and released is None:
        ages = {age: framed(parts[age]) for age in sorted(parts)}
        if all(isinstance(tables, dict) for tables in ages.values()):
            return {
                name: pd.concat(tables[name].assign(age=age) for age, tables in ages.items())
                for name in ("releases", "recoveries")
            }
    if any(isinstance(part, _ARRAY | pd.Series) for part in parts.values()):
        return _tables(parts, released)
    if released is not None:
        raise InputError(
            "Parameter released is for an array or a DataFrame that lacks the releases."
        )
    return {name: _named_index(part) for name, part in parts.items()} or data


def _named_index(frame: Any) -> Any:
    """A matrix, or a column of its releases, whose nameless index of years gets a name."""
    if not isinstance(frame, pd.DataFrame) or frame.index.names != [None] or frame.empty:
        return frame
    headers = list(map(str, frame.columns))
    matrix = year_columns(headers) or (len(headers) == 1 and headers[0] in _KEYS)
    if not matrix or {"release_year", "year"} & set(headers):
        return frame
    years = pd.to_numeric(frame.index.astype(str), errors="coerce")
    calendar = all(CALENDAR < year < LAST_YEAR for year in years)
    return frame.rename_axis("release_year") if calendar else frame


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


def _tables(data: Mapping[str, Any], released: Any) -> Frames:
    for key in data.keys() - _KEYS:
        raise InputError(f"A dict of arrays cannot hold '{key}'. {nearest(key, _KEYS)}")
    given = {_KEYS[key]: value for key, value in data.items()}
    returned = _cells(given.get("recoveries"), "recoveries")
    if released is None:
        released = given.get("released")
    if released is None:
        returned, released = returned[:, :-1], returned[:, -1]
        if not (returned.size and all(released >= np.nansum(returned, axis=1))):
            raise InputError(
                "The array has no numbers released. Give them as released=[...], or in its last "
                "column."
            )
    fates = {"recoveries": returned}
    if "released_alive" in given:
        fates["released_alive"] = _cells(given["released_alive"], "released_alive")
    years = np.ravel(given.get("first_year", 1))[0] + np.indices(returned.shape)
    early = years[1] < years[0]
    recoveries = pd.DataFrame({"release_year": years[0][~early], "recovery_year": years[1][~early]})
    for name, cells in fates.items():
        if cells.shape != returned.shape:
            raise InputError(
                f"The array of {name} is {cells.shape}, but the recoveries {returned.shape}."
            )
        for row, column in np.argwhere((early & (cells > 0)) | (cells < 0) | np.isinf(cells)):
            count = cells[row, column]
            cause = (
                "before the row's year of release" if column < row and count > 0 else "not a count"
            )
            raise InputError(
                f"The array of {name}, row {row + 1}, column {column + 1}: {count:g} is {cause}. "
                "Below the diagonal, write -1, 0 or NaN."
            )
        recoveries[name] = cells[~early]
    releases = {"release_year": years[0, :, 0], "released": _releases(released, len(returned))}
    return {"releases": pd.DataFrame(releases), "recoveries": recoveries}
