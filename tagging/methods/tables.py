"""The tables that several methods make alike."""

from collections.abc import Mapping

import pandas as pd

from tagging.methods.estimates import cells


def without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """A table less the columns that hold only "" or "all"."""
    return table.loc[:, ~table.isin(["", "all"]).all()]


def titled(table: pd.DataFrame, **titles: str) -> pd.DataFrame:
    """Some columns, or levels of the index, in the order given and under a reader's headers.

    ``limits`` stands for the columns ``estimate``, ``lower`` and ``upper`` in one cell.

    >>> rows = pd.DataFrame({"age": [1], "estimate": 0.4, "lower": 0.3, "upper": 0.5, "n": 9})
    >>> print(titled(rows, age="Age", limits="M").to_string(index=False))
     Age                   M
       1 0.40 (0.30 to 0.50)
    """
    table = table.reset_index()
    if "limits" in titles:
        table["limits"] = cells(table)
    return table[list(titles)].rename(columns=titles)


def wide(rows: pd.DataFrame, across: str, names: Mapping[str, str], **titles: str) -> pd.DataFrame:
    """Estimates with their limits, in a column for each value of ``across``.

    ``names`` heads those columns. ``titles`` names and heads the columns that make a row. Rows and
    columns keep the order in which they first appear.
    """
    down = list(titles)
    table = rows.assign(limits=cells(rows)).pivot(index=down, columns=across, values="limits")
    table = rows[down].drop_duplicates().join(table[rows[across].unique()], on=down)
    return table.rename(columns={**names, **titles}).reset_index(drop=True)
