"""The bootstrap of the full model, in which every loss is a parameter of its own."""

import numpy as np
import pandas as pd

from tagging.inference.bootstrap import resample, summarise
from tagging.methods.attrition.counts import prorate
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.forms import separate

#: A search ends when a step promises less than this in log-likelihood.
TOLERANCE = 1e-3
_STRICT_TOLERANCE = 1e-9
#: The parameters that the returns do not determine.
UNIDENTIFIED = ("initial_loss", "M", "continuous_loss")
# Replicates are fitted this many at a time, which bounds the memory.
_BATCH = 500


class Replicates:
    """The fish of each tag type resampled, prorated again, and refitted from one common start."""

    def __init__(
        self,
        returns: Returns,
        replicates: int,
        seed: int,
        start_natural_mortality: float = 0.5,
        tolerance: float = TOLERANCE,
    ) -> None:
        model = separate(returns, start_natural_mortality)
        counts = prorate(resample(returns.tallies, replicates, np.random.default_rng(seed)))
        batches = np.split(counts, range(_BATCH, replicates, _BATCH))
        fits = [model.fit(batch, tolerance, marquardt=True) for batch in batches]
        self.nll = np.concatenate([fit.nll for fit in fits])
        self.converged = np.concatenate([fit.converged for fit in fits])
        # Each has a row a tag type, and a column a replicate.
        initial, mortality, continuous = (
            np.hstack([fit.estimates[name].T[0] for fit in fits]) for name in UNIDENTIFIED
        )
        #: Where each search left M, which the returns do not determine.
        self.natural_mortality = mortality[0]
        others = returns.tag_types[1:]
        quantities = [
            ("initial_loss", returns.tag_types, initial),
            ("M", [""], mortality),
            ("continuous_loss", returns.tag_types, continuous),
            ("extra_initial_loss", others, 1 - (1 - initial[1:]) / (1 - initial[0])),
            ("extra_continuous_loss", others, continuous[1:] - continuous[0]),
        ]
        #: By parameter and tag type; rates are per year.
        self.draws = {
            (name, tag_type): values[row]
            for name, tag_types, values in quantities
            for row, tag_type in enumerate(tag_types)
        }

    def summary(self) -> pd.DataFrame:
        """The ``mean, median, lower, upper`` of each quantity, by ``parameter`` and ``index``."""
        return pd.DataFrame(self.draws).apply(summarise).T.rename_axis(["parameter", "index"])


def restarts(
    returns: Returns, replicates: int, seed: int, start: float
) -> dict[tuple[float, float], Replicates]:
    """The same resamples refitted in other ways, keyed by the start of M and the tolerance."""
    settings = [(start * factor, TOLERANCE) for factor in (0.2, 1, 2)]
    settings.append((start, _STRICT_TOLERANCE))
    return {setting: Replicates(returns, replicates, seed, *setting) for setting in settings}
