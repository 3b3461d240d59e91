"""The recaptures in bins of time at liberty, against which a curve is drawn and tested."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from tagging.inference import selection
from tagging.models.shedding import Kept, two_tag_share

_SMALLEST_EXPECTED = 3
#: A bin is given about this many fish of the rarer outcome, within the limits on their number.
_RARER_PER_BIN = 5
_FEWEST_BINS = 3
_MOST_BINS = 10


def shares(fish: pd.DataFrame, initial_retention: float, shedding_rate: float) -> pd.DataFrame:
    """The two-tag fish of each bin, with Jeffreys 95% limits, and those that α and λ expect.

    The bins have about equal expected numbers of the rarer outcome.
    """
    years, time = np.unique(fish.years, return_inverse=True)
    counts = np.bincount(time, fish["count"])
    both = np.bincount(time, fish["count"] * (fish.kept == Kept.BOTH))
    share = two_tag_share(initial_retention, shedding_rate, years)
    rarer = counts * np.fmax(np.minimum(share, 1 - share), 1e-9)
    fewer = min(both.sum(), sum(counts - both))
    bins = np.clip(fewer // _RARER_PER_BIN, _FEWEST_BINS, _MOST_BINS)
    _, starts = np.unique(bins * (rarer.cumsum() - rarer / 2) // rarer.sum(), return_index=True)
    total, two, expected, years = np.add.reduceat(
        [counts, both, counts * share, counts * years], starts, axis=1
    )
    one = total - two
    lower, upper = betaincinv(two + 0.5, one + 0.5, [[0.025], [0.975]])
    return pd.DataFrame(
        {
            "years": years / total,
            "fish": total,
            "two": two,
            "one": one,
            "expected": expected,
            "observed": two / total,
            "lower": np.where(two, lower, 0),
            "upper": np.where(one, upper, 1),
        }
    )


def goodness_of_fit(bins: pd.DataFrame) -> selection.GoodnessOfFit | None:
    """Pearson's χ² over the bins of ``shares``; None where the counts are too few for it."""
    expected = np.column_stack([bins.expected, bins.fish - bins.expected])
    if len(bins) >= _FEWEST_BINS and expected.min() >= _SMALLEST_EXPECTED:
        return selection.pearson(bins[["two", "one"]].values, expected, n_parameters=2)
    return None
