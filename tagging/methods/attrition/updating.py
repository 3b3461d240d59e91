"""A prior on natural mortality, updated by sampling-importance resampling."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tagging.inference.bootstrap import summarise
from tagging.inference.sir import LogLikelihood, Posterior, resample

PRIORS = ("normal", "rectangular")


def normal_prior(limits: Sequence[float]) -> tuple[float, float]:
    """The mean and SD of the normal distribution that has 95% of its mass within the limits."""
    return (limits[0] + limits[1]) / 2, float((limits[1] - limits[0]) / (2 * ndtri(0.975)))


def prior_density(prior: str, limits: Sequence[float], values: np.ndarray) -> np.ndarray:
    """The density of a prior; the normal one is cut off at zero."""
    if prior == "rectangular":
        return ((values >= limits[0]) & (values <= limits[1])) / (limits[1] - limits[0])
    mean, sd = normal_prior(limits)
    return np.exp(-0.5 * ((values - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi) * ndtr(mean / sd))


def update(
    likelihoods: Mapping[str, LogLikelihood], limits: Sequence[float], draws: int, seed: int
) -> dict[tuple[str, str], Posterior]:
    """The posterior of M for each named likelihood and each prior."""
    rng = np.random.default_rng(seed)
    mean, sd = normal_prior(limits)
    samples = {
        "normal": mean + sd * ndtri(rng.uniform(ndtr(-mean / sd), 1, draws)),
        "rectangular": rng.uniform(limits[0], limits[1], draws),
    }
    return {
        (name, prior): resample(samples[prior], likelihood, draws // 5, rng)
        for name, likelihood in likelihoods.items()
        for prior in PRIORS
    }


def summary(posteriors: Mapping[tuple[str, str], Posterior]) -> pd.DataFrame:
    """Each posterior's ``mean, median, lower, upper, mode`` and its weights' ``ess``."""
    rows = {
        key: {**summarise(each.draws), "mode": each.mode, "ess": each.effective_sample_size}
        for key, each in posteriors.items()
    }
    return pd.DataFrame(rows).T.rename_axis(["likelihood", "prior"])
