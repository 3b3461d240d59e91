"""End the study at a chosen year, where a row of the user's matrix runs on past it."""

from collections.abc import Mapping

import pandas as pd


def cut_rows(
    tables: Mapping[str, pd.DataFrame], last_year: int | None
) -> tuple[dict[str, pd.DataFrame], float]:
    """The tables without the late cells of rows that are still used, and the tags in those cells.

    Such a row is not set aside, as one that lies wholly after ``last_year`` is.
    """
    recoveries = tables["recoveries"]
    if last_year is None or "line" not in recoveries:
        return dict(tables), 0.0
    late = recoveries["recovery_year"] > last_year
    cut = late & recoveries["line"].isin(recoveries["line"][~late])
    return {**tables, "recoveries": recoveries[~cut]}, float(recoveries["recoveries"][cut].sum())
