"""Reads the fixed tables of a stored run."""

from pathlib import Path

import pandas as pd

from tagging.chapter.claims import COLUMNS as CLAIM_COLUMNS
from tagging.chapter.review import CONCLUSION_COLUMNS
from tagging.errors import InputError
from tagging.methods.estimates import ESTIMATE_COLUMNS, ESTIMATE_KEY, ESTIMATE_VALUES
from tagging.text import read_csv

__all__ = [
    "ESTIMATE_COLUMNS",
    "ESTIMATE_KEY",
    "ESTIMATE_VALUES",
    "claims",
    "conclusions",
    "estimates",
]


def estimates(run: Path) -> pd.DataFrame:
    """A run's ``estimates.csv``, with its labels as text and its values as numbers.

    In a folder of format 1 no row is preferred, and none has a status.
    """
    frame = _read(run / "estimates.csv", ESTIMATE_COLUMNS[:-2])
    frame = frame.reindex(columns=ESTIMATE_COLUMNS, fill_value="")
    frame["preferred"] = frame["preferred"].str.lower() == "true"
    try:
        return frame.assign(
            **{c: frame[c].replace("", "nan").astype(float) for c in ESTIMATE_VALUES}
        )
    except ValueError as error:
        raise InputError(f"{run / 'estimates.csv'}: {error}.") from None


def claims(run: Path) -> pd.DataFrame:
    """A run's ``claims.csv``, as text."""
    return _read(run / "claims.csv", CLAIM_COLUMNS)


def conclusions(run: Path) -> pd.DataFrame:
    """A run's ``conclusions.csv``, as text; no rows if it was compared with no paper."""
    file = run / "conclusions.csv"
    return (
        _read(file, CONCLUSION_COLUMNS)
        if file.is_file()
        else pd.DataFrame(columns=CONCLUSION_COLUMNS)
    )


def _read(file: Path, columns: list[str]) -> pd.DataFrame:
    try:
        frame = read_csv(file)
        return frame[[*columns, *frame.columns.difference(columns, sort=False)]]
    except (ValueError, KeyError):
        raise InputError(f"{file}: expected the columns {','.join(columns)}.") from None
