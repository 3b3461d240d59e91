"""One package an analysis: its public records, stand-in, calibration, and its paper's results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from tagging.resources import DATA

if TYPE_CHECKING:
    from collections.abc import Mapping

    import pandas as pd

    from tagging.io.dataset import Dataset
    from tagging.methods.estimates import Estimate
    from tagging.methods.result import Result


class Trial(NamedTuple):
    """One estimate and its 95% interval from one simulated data set, beside the true value."""

    estimator: str
    parameter: str
    truth: float
    estimate: float
    lower: float
    upper: float
    #: The status that a user would have seen; empty if the trial did not work it out.
    status: str = ""

    @classmethod
    def of(cls, estimator: str, parameter: str, truth: float, row: Estimate) -> Trial:
        """The trial of one row of a result."""
        return cls(estimator, parameter, truth, row.estimate, row.lower, row.upper, row.status)


def trials(
    estimator: str, fit: Result, truths: Mapping[Any, float], label: str = "{}", **where: Any
) -> list[Trial]:
    """A trial for each of ``{parameter: truth}``, with the row that ``fit.estimate`` finds.

    If ``where`` names the ``parameter``, the keys are its indices, and ``label`` words them, as in
    ``trials("preferred", fit, {"west": 0.2}, "F in the {}", parameter="F")``.
    """
    column = "index" if "parameter" in where else "parameter"
    return [
        Trial.of(estimator, label.format(key), truth, fit.estimate(**where, **{column: key}))
        for key, truth in truths.items()
    ]


def of_fish(fish: pd.DataFrame, **about: Any) -> Dataset:
    """A table of fish that is in the reader's columns already, as a ``Dataset``."""
    from tagging.io.dataset import Dataset

    return Dataset("fish", {"fish": fish}, **about)


def published(analysis: str, table: str, *index: str) -> pd.DataFrame:
    """A paper's printed table, as strings, so that each number keeps its printed digits.

    ``index`` names any columns that label its rows.
    """
    import pandas as pd

    path = DATA / "published" / analysis / f"{table}.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False, index_col=list(index) or None)
