"""``tagging.read``: a user's data, with the reading settings as keywords."""

from tagging.io import inputs
from tagging.io.dataset import Dataset, ReadOptions
from tagging.parameters import READING, Values, check_all


def read(
    data: inputs.Data,
    *,
    columns: Values | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    **mistyped: None,
) -> Dataset:
    """Read a file, a folder, a DataFrame or a dict of DataFrames, as ``tagging check`` does.

    The result shows each column's role and every row's fate, and any method takes it. Its
    ``tables`` hold the tidy DataFrames. The settings are needed only where a message asks for one.

    >>> import pandas as pd, tagging
    >>> tags = pd.DataFrame({"tag": ["A1", "A2"], "release_date": ["2020-03-01", "2020-03-02"],
    ...                      "recapture_date": ["2020-07-01", None]})
    >>> tagging.read(tags).kind
    'fish'
    """
    given = dict(zip(READING, (columns, date_order, decimal, encoding, sheet), strict=True))
    settings = check_all({**given, **mistyped}, READING, "read")
    return inputs.read(data, options=ReadOptions(**settings))
