"""Fish as counts of released and returned, by release event and by the columns of a formula."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tagging.methods.returns import formulas

#: The columns that tell how a fish was handled, and so how likely it was to survive.
HANDLING = ("tagger", "condition")
#: The columns of the default formula. Each is a factor, even if it holds numbers.
FACTORS = (*HANDLING, "length_class", "tag_type", "tags_released", "reward")
#: Fish that share all of these that are recorded were released together.
_EVENT = ("date", "release_area", "site", "event", "school")
_POSITION = ["release_latitude", "release_longitude"]
_SITE_DEGREES = 0.1
_AREA_DEGREES = 5


@dataclass(frozen=True, eq=False)
class Releases:
    """``cells`` has the formula's columns, ``released``, ``returned`` and the number ``_event``.

    Where most events hold one tagger, ``_month`` numbers the months and areas in which taggers are
    compared instead.
    """

    cells: pd.DataFrame
    #: The cell of each row that was given.
    cell_of_row: np.ndarray
    formula: str
    #: The columns that define an event, and those that the correction is for.
    event: list[str]
    handling: Sequence[str]
    #: The returns from events whose fish differ, and did not all come back.
    compared: float


def with_classes(fish: pd.DataFrame, cuts: Sequence[float] | None = None) -> pd.DataFrame:
    """The fish, with their counts and the columns that are worked out from those of release."""
    fish = fish.copy()
    if "recovered" in fish:
        fish["released"] = fish.get("count", 1)
        fish["returned"] = fish["released"] * fish["recovered"]
    if "release_length" in fish and fish["release_length"].count():
        length = fish["length"] = fish["release_length"]
        if cuts or "length_class" not in fish:
            edges = np.unique(cuts or length.quantile([0.25, 0.5, 0.75]).round())
            between = [f"{low:g} to {high:g} cm" for low, high in pairwise(edges)]
            names = [f"under {edges[0]:g} cm", *between, f"{edges[-1]:g} cm and over"]
            fish["length_class"] = pd.cut(length, [-np.inf, *edges, np.inf], False, names)
    if "release_date" in fish:
        fish["date"] = fish["release_date"]
        fish["release_year"] = fish["date"].dt.year
        fish["release_month"] = fish["date"].dt.to_period("M")
    if set(_POSITION) <= set(fish):
        for name, degrees in ("site", _SITE_DEGREES), ("square", _AREA_DEGREES):
            fish[name] = fish.get(name, _numbered(np.floor(fish[_POSITION] / degrees), _POSITION))
    return fish


def releases(
    fish: pd.DataFrame,
    formula: str | None = None,
    event: Sequence[str] | None = None,
    handling: Sequence[str] | None = None,
) -> Releases:
    """Sum the rows of ``with_classes``. What is left at None is chosen from the columns."""
    varied = [name for name in FACTORS if name in fish and fish[name].nunique() > 1]
    terms = ["re(tagger)" if name == "tagger" else name for name in varied]
    formula = formula or "~ " + (" + ".join(terms) or "1")
    named = formulas.variables(formula)
    if handling is None:
        handling = [name for name in HANDLING if name in varied and name in named]
    keys = list(event or (name for name in _EVENT if name in fish))
    fish = fish.assign(_event=_numbered(fish, ["species", *keys]))
    if "tagger" in handling and "release_month" in fish:
        alone = fish.groupby("_event")["tagger"].transform("nunique") < 2
        if fish["returned"] @ alone > fish["returned"].sum() / 2:
            area = "release_area" if "release_area" in fish else "square"
            fish["_month"] = _numbered(fish, ["species", "release_month", area])
    columns = list(fish.filter(["_event", "_month", *keys, *named, *handling]))
    grouped = fish.groupby(columns, dropna=False, observed=True)
    cells = grouped[["released", "returned"]].sum().round().reset_index()
    for name in {*named, *handling}:
        if pd.api.types.is_string_dtype(cells[name].dtype):
            # The commonest level is the reference.
            sizes = (
                cells.groupby(name)["released"].sum().sort_values(ascending=False, kind="stable")
            )
            cells[name] = pd.Categorical(cells[name], sizes.index)
    events = cells.groupby("_event")[["released", "returned"]]
    compared = events.sum()[events.size() > 1].query("returned < released")["returned"].sum()
    return Releases(cells, grouped.ngroup().to_numpy(), formula, keys, handling, compared)


def _numbered(fish: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """A number for each set of rows that agree in those of the columns that are there."""
    keys = [np.zeros(len(fish)), *(name for name in columns if name in fish)]
    return fish.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
