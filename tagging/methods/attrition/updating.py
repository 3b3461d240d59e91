"""A prior on natural mortality, updated by sampling-importance resampling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tagging.inference.bootstrap import summarise
from tagging.inference.intervals import quantile
from tagging.inference.sir import LogLikelihood, Posterior


def priors(limits: Sequence[float]) -> dict[str, Any]:
    """The normal distribution with 95% of its mass within the limits, and the rectangular one."""
    lower, upper = limits
    return {
        "normal": stats.norm(np.mean(limits), (upper - lower) / 2 / quantile()),
        "rectangular": stats.uniform(lower, upper - lower),
    }


def update(
    likelihoods: Mapping[str, LogLikelihood], limits: Sequence[float], draws: int, seed: int
) -> dict[tuple[str, str], Posterior]:
    """The posterior of M for each named likelihood and each prior, which is cut off at zero."""
    rng = np.random.default_rng(seed)
    samples = {
        name: prior.ppf(rng.uniform(prior.cdf(0), 1, draws))
        for name, prior in priors(limits).items()
    }
    return {
        (name, prior): Posterior(sample, likelihood, draws // 5, rng)
        for name, likelihood in likelihoods.items()
        for prior, sample in samples.items()
    }


def summary(posteriors: Mapping[tuple[str, str], Posterior]) -> pd.DataFrame:
    """Each posterior's ``mean, median, lower, upper, mode`` and its weights' ``ess``."""
    rows = {
        key: {**summarise(each.draws), "mode": each.mode, "ess": each.effective_sample_size}
        for key, each in posteriors.items()
    }
    return pd.DataFrame(rows).T.rename_axis(["likelihood", "prior"])
