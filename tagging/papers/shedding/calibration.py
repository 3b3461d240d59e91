"""One simulated double-tagging experiment, fitted by each estimator."""

from __future__ import annotations

import numpy as np

from tagging.inference.quadrature import Posterior
from tagging.methods.shedding import fit, priors, records
from tagging.papers import Trial
from tagging.papers.shedding import standin

DATA_SETS = 600
DESIGN = (
    "603 recaptures of double-tagged fish are simulated tag by tag with α = 0.993 and λ = 0.087 "
    "per year, at exponential times at liberty that give about 35 fish with one tag."
)


def trial(seed: int) -> list[Trial]:
    rng = np.random.default_rng(seed)
    design = standin.design("BET")
    truth = dict(zip(fit.PARAMETERS, design[1:3], strict=True))
    recaptures = records.tally(standin.simulate(*design, rng))
    best = fit.maximum_likelihood(recaptures, 1000, rng)
    both = {"bootstrap": best.bootstrap, "profile likelihood": best.profile}
    rows = [
        Trial(estimator, name, truth[name], best.estimates[name], *intervals[name])
        for estimator, intervals in both.items()
        for name in truth
    ]
    for method, pair in priors.elicit().items():
        estimator = f"Bayes, {method.removeprefix('bayes-')} prior"
        marginals = Posterior(recaptures.log_likelihood, pair).marginals
        for name, marginal in zip(truth, marginals, strict=True):
            rows.append(Trial(estimator, name, truth[name], marginal.mean, *marginal.interval))
    return rows
