"""The data frames of an R data file (.rda, .RData or .rds), as DataFrames."""

from contextlib import suppress
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Frames
from tagging.io.tables import arrays
from tagging.io.tables._rdata import Vector, load

_MATRICES = ("relyrs", "N", "recapharv", "recaprel")
_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1_440, "hours": 1 / 24, "days": 1, "weeks": 7}


def frames(path: Path) -> Frames:
    """Each data frame that was saved, alone or in a named list, by its name.

    Factors and text become strings, integers and logicals nullable, and times their calendar day.
    A list of recovery matrices, as fishmethods has them, becomes releases and recoveries.
    """
    found: Frames = {}
    for name, saved in load(path).items():
        if _is_frame(saved):
            found[name] = _frame(saved)
        elif isinstance(saved, Vector):
            parts = saved.named()
            if "recapharv" in parts:
                matrices = {key: _array(parts[key]) for key in parts if key in _MATRICES}
                found |= arrays.framed(matrices)
            found |= {key: _frame(each) for key, each in parts.items() if _is_frame(each)}
    if not found:
        raise InputError(f"{path}: holds no data frame. In R, save one with saveRDS().")
    return found


def _array(vector: Vector) -> np.ndarray:
    if _is_frame(vector):
        return _frame(vector).to_numpy(float)
    return np.reshape(vector.values, [*map(int, vector.attribute("dim"))] or -1, order="F")


def _is_frame(item: Any) -> bool:
    return isinstance(item, Vector) and "data.frame" in item.attribute("class")


def _frame(saved: Vector) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(map(_column, saved.values))))
    frame.columns = saved.attribute("names")
    frame.attrs["tagging_warnings"] = [
        f"the times in '{name}' have no time zone, and were read as UTC, so a date may be a day "
        "out. In R, save them with as.Date()."
        for name in frame.select_dtypes("datetimetz")
    ]
    return frame


def _column(vector: Vector) -> pd.Series:
    classes = vector.attribute("class")
    if "POSIXlt" in classes:
        day, month, year = (vector.named()[part].values for part in ("mday", "mon", "year"))
        return pd.to_datetime(
            {"year": year + 1900, "month": month + 1, "day": day}, errors="coerce"
        )
    if "factor" in classes:
        levels = dict(enumerate(vector.attribute("levels"), 1))
        return pd.Series(vector.values).map(levels).astype("string")
    # A column of a matrix, or of lists such as a map's geometry, has no one value a row.
    if vector.attribute("dim") or isinstance(vector.values, list):
        plain = not vector.attribute("dim") and {*map(type, vector.values)} <= {str, NoneType}
        return pd.Series(vector.values if plain else [], dtype="string")
    if "integer64" in classes:
        whole = pd.Series(vector.values.view(np.int64), dtype="Int64")
        return whole.mask(whole == np.iinfo(np.int64).min)
    values = pd.Series(vector.values)
    if "Date" in classes:
        return pd.to_datetime(values, unit="D", errors="coerce")
    if "POSIXct" in classes:
        times = pd.to_datetime(values, unit="s", utc=True, errors="coerce")
        for zone in filter(None, vector.attribute("tzone")):
            with suppress(KeyError, ValueError):
                return times.dt.tz_convert(zone).dt.tz_localize(None)
        # With no zone, R meant the writer's own, in which a bare date is a midnight.
        return times.dt.tz_localize(None).dt.round("D") if _midnights(times) else times
    if "difftime" in classes and "hms" not in classes:
        return values * _DAYS_IN[vector.attribute("units")[0]]
    return values.astype(vector.dtype)


def _midnights(times: pd.Series) -> bool:
    """Whether the times are plainly midnights: near noon UTC, they could be of either day."""
    hours = (times - times.dt.normalize()).dropna() / pd.Timedelta(1, "h")
    return hours.nunique() <= 2 and (hours % 0.5 == 0).all() and not hours.between(10, 13.5).any()
