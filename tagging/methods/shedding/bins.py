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


def shares(fish: pd.DataFrame, *rates: float) -> pd.DataFrame:
    """The two-tag fish of each bin, with Jeffreys 95% limits, and those that α and λ expect.

    The bins have about equal expected numbers of the rarer outcome.
    """
    fish = fish.assign(fish=fish["count"], two=fish["count"] * (fish.kept == Kept.BOTH))
    times = fish.groupby("years", as_index=False)[["fish", "two"]].sum().astype(float)
    share = two_tag_share(*rates, times.years)
    times = times.assign(
        one=times.fish - times.two, expected=times.fish * share, years=times.fish * times.years
    )
    rarer = times.fish * np.fmax(np.minimum(share, 1 - share), 1e-9)
    count = np.clip(times[["one", "two"]].sum().min() // _RARER_PER_BIN, _FEWEST_BINS, _MOST_BINS)
    bins = times.groupby(count * (rarer.cumsum() - rarer / 2) // rarer.sum()).sum(min_count=1)
    lower, upper = betaincinv(*(bins[["two", "one"]].T.values + 0.5), [[0.025], [0.975]])
    return bins.assign(
        years=bins.years / bins.fish,
        observed=bins.two / bins.fish,
        lower=np.where(bins.two, lower, 0),
        upper=np.where(bins.one, upper, 1),
    )


def goodness_of_fit(bins: pd.DataFrame) -> selection.GoodnessOfFit | None:
    """Pearson's χ² over the bins of ``shares``; None where the counts are too few for it."""
    expected = np.column_stack([bins.expected, bins.fish - bins.expected])
    if len(bins) >= _FEWEST_BINS and expected.min() >= _SMALLEST_EXPECTED:
        return selection.pearson(bins[["two", "one"]].values, expected, n_parameters=2)
    return None
