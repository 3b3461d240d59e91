"""The reporting rate from seeded tags, whose fate is shared within a trip."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, expit, logit, logsumexp, softmax

from tagging.inference.intervals import Interval
from tagging.models.reporting import seeding_nll

#: The edges of cells of the correlation within trips, whose prior is uniform.
_EDGES = np.linspace(0, 1, 41) ** 2
_LEVELS = (0.5, 0.025, 0.975)


class Seeding(NamedTuple):
    """Posterior medians and 95% limits."""

    rates: dict[Any, Interval]
    #: None where no fleet has two trips, so that the tags are taken as independent.
    correlation: Interval | None


def binomial(trips: pd.DataFrame) -> Interval:
    """The share found, with Clopper and Pearson's limits, which take the tags as independent."""
    seeded, found = trips[["seeded", "found"]].sum()
    missed = seeded - found
    lower = betaincinv(found, missed + 1, 0.025) if found else 0.0
    upper = betaincinv(found + 1, missed, 0.975) if missed else 1.0
    return Interval(found / seeded, lower, upper)


def between_trips(trips: pd.DataFrame) -> Seeding:
    """Each fleet's mean rate under Jeffreys's prior, over a correlation that all share."""
    varied = trips.fleet.duplicated().any() and trips.seeded.max() > 1
    correlations = _middles(_EDGES) if varied else [1e-8]
    evidence = np.log(np.diff(_EDGES)) if varied else 0
    posteriors = {}
    for fleet, own in trips.groupby("fleet"):
        seeded, found = own[["seeded", "found"]].to_numpy(float).T
        tags = seeded.sum() + 1
        share = (found.sum() + 0.5) / tags
        error = (tags * share * (1 - share)) ** -0.5
        # Cells of the logit that are narrowest where the likelihood may be sharpest.
        edges = logit(share) + error * np.sinh(np.linspace(-1, 1, 161) * np.arcsinh(14 / error))
        rate = expit(_middles(edges))
        prior = np.log(np.sqrt(rate * (1 - rate)) * np.diff(edges))
        logs = prior - [seeding_nll(rate[:, None], each, seeded, found) for each in correlations]
        evidence += logsumexp(logs, axis=1)
        posteriors[fleet] = expit(edges), softmax(logs, axis=1)
    weights = softmax(evidence)
    rates = {
        fleet: _quantiles(edges, weights @ mass) for fleet, (edges, mass) in posteriors.items()
    }
    return Seeding(rates, _quantiles(_EDGES, weights) if varied else None)


def _middles(edges: np.ndarray) -> np.ndarray:
    return edges[1:] - np.diff(edges) / 2


def _quantiles(edges: np.ndarray, mass: np.ndarray) -> Interval:
    return Interval(*np.interp(_LEVELS, np.append(0, mass.cumsum()), edges))
