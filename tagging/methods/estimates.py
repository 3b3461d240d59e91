"""The table of estimates that every method gives, and that a run keeps as ``estimates.csv``."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import compress
from statistics import mode
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from tagging.text import Limits, interval

ESTIMATE_KEY = ["group", "model", "method", "parameter", "index"]
ESTIMATE_VALUES = ["estimate", "lower", "upper"]
ESTIMATE_COLUMNS = [*ESTIMATE_KEY, *ESTIMATE_VALUES, "unit", "preferred", "status"]
#: The gravest comes first.
STATUSES = (
    "not-converged",
    "not-identifiable",
    "few-tags",
    "prior-driven",
    "on-bound",
    "poor-fit",
    "ok",
)
#: The statuses of a number that says nothing.
UNKNOWN = ("not-converged", "not-identifiable")


class Estimate(NamedTuple):
    """One row: an estimate with its 95% interval. ``index`` is an age, year, month or fleet."""

    group: str
    model: str
    method: str
    parameter: str
    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    unit: str = ""
    index: Any = ""
    preferred: bool = False
    status: str = "ok"

    def __str__(self) -> str:
        return interval(self.estimate, self.lower, self.upper)

    def worded(self, unit: str = "") -> str:
        """For a sentence: "0.40 (0.30 to 0.50) a year", then any status other than ok."""
        text = f"{self} {unit}".strip()
        return text if self.status == "ok" else f"{text} (status: {self.status.replace('-', ' ')})"


Rows: TypeAlias = pd.DataFrame | Iterable[Estimate | Mapping[str, Any]]


def maker(group: str, model: str, method: str, **shared: Any) -> Callable[..., Estimate]:
    """What makes the rows of one fit, from a number or from (estimate, lower, upper).

    >>> row = maker("YFT", "constant", "mle", unit="per year", preferred=True)
    >>> print(row("M", (0.4, 0.3, 0.5)), row("nll", 120.0, unit="", preferred=False))
    0.40 (0.30 to 0.50) 120
    """

    def row(parameter: str, value: Any, **own: Any) -> Estimate:
        values = value if is_list_like(value) else [value]
        return Estimate(group, model, method, parameter, *values, **(shared | own))

    return row


def of_values(
    values: Mapping[Any, Any] | pd.Series,
    group: str,
    model: str,
    method: str,
    units: Mapping[str, str] | None = None,
    **shared: Any,
) -> list[Estimate]:
    """The rows of one fit, from ``{parameter: value}`` or ``{(parameter, index): value}``.

    A value is a number or (estimate, lower, upper). ``units`` gives a parameter a unit of its own.

    >>> rows = of_values({("M", 1): (0.4, 0.3, 0.5), "nll": 9}, "YFT", "ages", "mle", {"M": "/y"})
    >>> [(row.parameter, row.index, row.unit) for row in rows]
    [('M', 1, '/y'), ('nll', '', '')]
    """
    row = maker(group, model, method, **shared)
    rows = []
    for key, value in values.items():
        own = {}
        if isinstance(key, tuple):
            key, own["index"] = key
        if units and key in units:
            own["unit"] = units[key]
        rows.append(row(key, value, **own))
    return rows


def of_table(frame: pd.DataFrame, **columns: Any) -> list[Estimate]:
    """A row for each row of a table, from its columns that are fields of an ``Estimate``.

    ``columns`` adds or replaces fields, each with one value or a column, as in ``assign``.
    """
    fields = frame.assign(**columns).filter(Estimate._fields)
    return [Estimate(**row) for row in fields.to_dict("records")]


def table(rows: Rows, status: str = "ok") -> pd.DataFrame:
    """Rows in the fixed columns, with text as labels. ``status`` is for those that have none."""
    # Lists do this in a fraction of the time that a DataFrame takes, and every fit needs it.
    given: Any = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    given = [row._asdict() if isinstance(row, Estimate) else row for row in given]
    if unknown := set().union(*given).difference(ESTIMATE_COLUMNS):
        raise ValueError(f"Not columns of estimates.csv: {sorted(unknown)}")
    columns: dict[str, Any] = {}
    for name in ESTIMATE_COLUMNS:
        values = [row.get(name) for row in given]
        columns[name] = (
            np.array(values, float) if name in ESTIMATE_VALUES else [*map(label, values)]
        )
    columns["preferred"] = np.isin(columns["preferred"], ["True", "1"])
    columns["status"] = [own or status for own in columns["status"]]
    keys = list(zip(*(columns[name] for name in ESTIMATE_KEY), strict=True))
    quoted = [(group, name, at) for group, _, _, name, at in compress(keys, columns["preferred"])]
    for fault, found in {
        "An estimate is given twice": keys,
        "Two estimates are preferred": quoted,
    }.items():
        if len(set(found)) < len(found):
            raise ValueError(f"{fault}: {mode(found)}")
    return pd.DataFrame(columns)


def label(value: Any) -> str:
    """A key as text: 2, 2.0 and "2" are one label."""
    if pd.isna(value):
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def each(rows: pd.DataFrame) -> Iterator[Estimate]:
    """The rows of a table of estimates."""
    return map(Estimate._make, rows[list(Estimate._fields)].to_numpy())


def cells(rows: pd.DataFrame) -> pd.Series:
    """The columns ``estimate``, ``lower`` and ``upper`` as one, to be shown as "2 (1 to 3)"."""
    return pd.Series([Limits(*row) for row in rows[ESTIMATE_VALUES].to_numpy()], rows.index, object)


def matching(frame: pd.DataFrame, where: Mapping[str, Any]) -> pd.Series:
    """Which rows have, in each named column, the given value or one of a list of them."""
    chosen = pd.Series(True, frame.index)
    for column, wanted in where.items():
        values = wanted if is_list_like(wanted) else [wanted]
        chosen &= frame[column].isin(values if column == "preferred" else [*map(label, values)])
    return chosen


def for_reading(rows: pd.DataFrame, names: Mapping[str, str], index: str = "For") -> pd.DataFrame:
    """Rows as a reader sees them. What the data cannot determine is given no number."""
    numbers = rows[ESTIMATE_VALUES].mask(rows["status"] == "not-identifiable", axis=0)
    shown = pd.DataFrame(
        {
            "Group": rows["group"].replace("all", ""),
            "Quantity": [names.get(name, name.replace("_", " ")) for name in rows["parameter"]],
            "Model": "" if rows["preferred"].all() else rows["model"],
            "Method": "" if rows["preferred"].all() else rows["method"],
            index: rows["index"],
            "Estimate (95% interval)": cells(numbers),
            "Unit": rows["unit"],
            "Status": rows["status"].str.replace("-", " "),
        }
    )
    return shown.loc[:, (shown != "").any()].reset_index(drop=True)
