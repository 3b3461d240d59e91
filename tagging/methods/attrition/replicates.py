"""The bootstrap of the full model, in which every loss is a parameter of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagging.inference.bootstrap import resample, summarise
from tagging.methods.attrition.data import Returns, prorate
from tagging.methods.attrition.forms import Separate

#: A search ends when a step promises less than this in log-likelihood.
TOLERANCE, STRICT_TOLERANCE = 1e-3, 1e-9
DIFFERENCES = ("extra_initial_loss", "extra_continuous_loss")
_BATCH = 500


@dataclass(frozen=True, eq=False)
class Replicates:
    """One row a replicate. ``draws`` is keyed by parameter and tag type; rates are per year."""

    draws: dict[tuple[str, str], np.ndarray]
    nll: np.ndarray
    converged: np.ndarray

    @property
    def natural_mortality(self) -> np.ndarray:
        """Where each search left M, which the returns do not determine."""
        return self.draws["M", ""]

    def summary(self) -> pd.DataFrame:
        """The ``mean, median, lower, upper`` of each quantity, by ``parameter`` and ``index``."""
        table = pd.DataFrame({key: summarise(draws) for key, draws in self.draws.items()}).T
        return table.rename_axis(["parameter", "index"])


def bootstrap(
    returns: Returns,
    replicates: int,
    seed: int,
    start_natural_mortality: float = 0.5,
    tolerance: float = TOLERANCE,
) -> Replicates:
    """Resample the fish of each tag type, prorate again, and refit from one common start."""
    form = Separate(returns, start_natural_mortality)
    counts = prorate(resample(returns.tallies, replicates, np.random.default_rng(seed)))
    batches = [
        form.scoring.fit(batch, form.start, form.lower, form.upper, *form.data, tolerance=tolerance)
        for batch in np.split(counts, range(_BATCH, replicates, _BATCH))
    ]
    values, nll, converged = (np.concatenate(part) for part in zip(*batches, strict=True))
    draws = dict(zip(form.labels, values.T, strict=False))
    reference, *others = returns.tag_types
    for tag_type in others:
        kept = (1 - draws["initial_loss", tag_type]) / (1 - draws["initial_loss", reference])
        draws["extra_initial_loss", tag_type] = 1 - kept
        draws["extra_continuous_loss", tag_type] = (
            draws["continuous_loss", tag_type] - draws["continuous_loss", reference]
        )
    return Replicates(draws, nll, converged)


def restarts(
    returns: Returns, replicates: int, seed: int, start: float
) -> dict[tuple[float, float], Replicates]:
    """The same resamples refitted in other ways, keyed by the start of M and the tolerance."""
    settings = [(start * factor, TOLERANCE) for factor in (0.2, 1, 2)] + [(start, STRICT_TOLERANCE)]
    return {setting: bootstrap(returns, replicates, seed, *setting) for setting in settings}
