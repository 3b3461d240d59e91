"""Reads the fixed tables of a stored run."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from tagging.chapter.claims import COLUMNS as CLAIM_COLUMNS
from tagging.chapter.review import CONCLUSION_COLUMNS
from tagging.errors import InputError
from tagging.methods.estimates import ESTIMATE_COLUMNS, ESTIMATE_VALUES
from tagging.text import read_csv


def estimates(run: Path) -> pd.DataFrame:
    """A run's ``estimates.csv``, with its labels as text and its values as numbers.

    In a folder of format 1 no row is preferred, and none has a status.
    """
    file = run / "estimates.csv"
    frame = _read(file, ESTIMATE_COLUMNS[:-2]).reindex(columns=ESTIMATE_COLUMNS, fill_value="")
    frame["preferred"] = frame["preferred"].str.lower() == "true"
    try:
        frame[ESTIMATE_VALUES] = frame[ESTIMATE_VALUES].replace("", "nan").astype(float)
    except ValueError as error:
        raise InputError(f"{file}: {error}.") from None
    return frame


def claims(run: Path) -> pd.DataFrame:
    """A run's ``claims.csv``, as text."""
    return _read(run / "claims.csv", CLAIM_COLUMNS)


def conclusions(run: Path) -> pd.DataFrame:
    """A run's ``conclusions.csv``, as text; no rows if it was compared with no paper."""
    try:
        return _read(run / "conclusions.csv", CONCLUSION_COLUMNS)
    except FileNotFoundError:
        return pd.DataFrame(columns=CONCLUSION_COLUMNS)


def _read(file: Path, columns: list[str]) -> pd.DataFrame:
    with suppress(ValueError):
        frame = read_csv(file)
        if set(columns) <= set(frame):
            return frame
    raise InputError(f"{file}: expected the columns {','.join(columns)}.")
