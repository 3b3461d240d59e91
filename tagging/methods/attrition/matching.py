"""Whether a tag type is still returned less often among fish that were released alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.methods.attrition.fit import Estimate
from tagging.methods.attrition.returns import Returns

UNMATCHED = "nothing"
_LENGTH_CLASSES = 10


@dataclass(frozen=True)
class Shortfall:
    """1 − the ratio of a type's return rate to the reference's, and the fish that it rests on."""

    estimate: Estimate
    fish: int


def shortfalls(returns: Returns) -> dict[str, dict[str, Shortfall]]:
    """Each tag type's shortfall, by what the fish were matched on. The last match is closest.

    Fish are matched on whichever of release month, release day and length the records hold.
    """
    fish = returns.fish
    matches = {UNMATCHED: [pd.Series(0, index=fish.index)]}
    if "release_date" in fish and fish.release_date.nunique() > 1:
        matches["release day"] = [fish.release_date.dt.normalize()]
        matches["release month"] = [fish.release_date.dt.to_period("M")]
    if "release_length" in fish and fish.release_length.nunique() > 1:
        classes = pd.qcut(fish.release_length, _LENGTH_CLASSES, labels=False, duplicates="drop")
        matches["length"] = [classes]
        if "release month" in matches:
            matches["release month and length"] = [*matches["release month"], classes]
    found: dict[str, dict[str, Shortfall]] = {tag_type: {} for tag_type in returns.tag_types[1:]}
    tags = pd.DataFrame({"released": fish["count"], "returned": fish["count"] * fish.recovered})
    for name, keys in matches.items():
        cells = tags.groupby([*keys, fish.tag_type]).sum().unstack(fill_value=0)
        for tag_type, results in found.items():
            pair = [returns.tag_types[0], tag_type]
            released, returned = (
                cells[column].reindex(columns=pair, fill_value=0).to_numpy(float) for column in tags
            )
            if (shortfall := mantel_haenszel(released, returned)) is not None:
                results[name] = shortfall
    return found


def mantel_haenszel(released: np.ndarray, returned: np.ndarray) -> Shortfall | None:
    """The Mantel-Haenszel shortfall, with the Greenland-Robins interval; None if there is none.

    Rows are strata; the columns are the reference and the other tag type.
    """
    both = (released > 0).all(axis=1)
    (n0, n1), (x0, x1) = released[both].T, returned[both].T
    size = n0 + n1
    other, reference = np.sum(x1 * n0 / size), np.sum(x0 * n1 / size)
    if other == 0 or reference == 0:
        return None
    variance = np.sum((n0 * n1 * (x0 + x1) - x0 * x1 * size) / size**2) / (other * reference)
    spread = np.exp(ndtri(0.975) * np.sqrt(max(variance, 0)))
    ratio = other / reference
    return Shortfall(Estimate(1 - ratio, 1 - ratio * spread, 1 - ratio / spread), int(size.sum()))
