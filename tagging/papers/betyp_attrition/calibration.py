"""One simulated data set, fitted by each of the chapter's estimators."""

import numpy as np

from tagging.inference.bootstrap import summarise
from tagging.inference.sir import sample_likelihood
from tagging.methods import follow_up
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import fit
from tagging.methods.attrition.matching import UNMATCHED, like_with_like, shortfalls
from tagging.methods.attrition.replicates import DIFFERENCES, bootstrap
from tagging.methods.attrition.simulate import TagType, Truth, confounded
from tagging.methods.attrition.updating import update
from tagging.papers import Trial
from tagging.papers.betyp_attrition.standin import BETYP, CONVENTIONAL, paper_truth, simulate

DATA_SETS = 200
DESIGN = (
    "1,095 and 581 fish with two tag types are followed one by one under the published losses and "
    "a constant F, and the constrained models are given the reference tag's true initial loss. In "
    "the confounded study the second tag costs 20% at release and went on smaller fish and later "
    "days, in 60 schools, and the study ends four months after the last release."
)
_PRIOR_RANGE = (0.15, 0.90)


def trial(seed: int) -> list[Trial]:
    """Every estimator's estimates and 95% intervals, with the chapter's default settings."""
    truth = paper_truth()
    reference, other = truth.tag_types[CONVENTIONAL], truth.tag_types[BETYP]
    fishing, attrition = (
        truth.fishing_mortality,
        truth.natural_mortality + reference.continuous_loss,
    )
    kept = (1 - other.initial_loss) / (1 - reference.initial_loss)
    extra = other.continuous_loss - reference.continuous_loss
    true = {
        "extra_initial_loss": 1 - kept,
        "extra_continuous_loss": extra,
        "total_attrition": fishing + attrition,
        "M_plus_continuous_loss": attrition,
        "M": truth.natural_mortality,
        "return_shortfall": 1 - kept * (fishing + attrition) / (fishing + attrition + extra),
    }
    returns = tabulate(simulate(seed, truth), horizon_months=12)
    found = []

    def record(estimator: str, name: str, *numbers: float) -> None:
        found.append(Trial(estimator, name, true[name], *map(float, numbers)))

    free, replicates = fit(returns), bootstrap(returns, 500, seed)
    spread = replicates.summary()[["mean", "lower", "upper"]]
    for name in DIFFERENCES:
        record("free F, maximum likelihood", name, *free.estimates[name, BETYP])
        record("free F, bootstrap", name, *spread.loc[name, BETYP])
    record("free F, bootstrap (not identifiable)", "M", *spread.loc["M", ""])
    likelihood = {"": sample_likelihood(replicates.natural_mortality)}
    for (_, prior), posterior in update(likelihood, _PRIOR_RANGE, 20_000, seed).items():
        numbers = summarise(posterior.draws)[["mean", "lower", "upper"]]
        record(f"SIR on the bootstrap, {prior} prior (not identifiable)", "M", *numbers)
    for model in ("constant", "seasonal"):
        fitted = fit(returns, f"{model}-F", reference.initial_loss)
        for name in ("total_attrition", "M_plus_continuous_loss"):
            record(f"{model} F", name, *fitted.estimates[name, CONVENTIONAL])
    matched = shortfalls(returns)[BETYP]["release month and length"]
    record("matched on month and length", "return_shortfall", *matched.estimate)
    for name, numbers in like_with_like(
        returns.fish, CONVENTIONAL, BETYP, 365.25
    ).estimates.items():
        record("preferred", name, *numbers)
    return found + _confounded(seed)


def _confounded(seed: int) -> list[Trial]:
    """With no extra continuous loss, every stratum has the same shortfall."""
    types = {CONVENTIONAL: TagType(1095, 0.0, 0.2), BETYP: TagType(581, 0.2, 0.2)}
    true = {"return_shortfall": 0.2, "extra_initial_loss": 0.2, "extra_continuous_loss": 0.0}
    fish = confounded(Truth(types, 0.6, 3.0), np.random.default_rng([seed, 1]))
    fish = fish.assign(days_followed=follow_up.days_followed(fish))
    returns = tabulate(fish)
    estimators = {
        "preferred": like_with_like(fish, CONVENTIONAL, BETYP, 365.25).estimates,
        "unmatched": {"return_shortfall": shortfalls(returns)[BETYP][UNMATCHED].estimate},
        "free F": {name: found for (name, _), found in fit(returns).estimates.items()},
    }
    return [
        Trial(f"{estimator}, confounded", name, true[name], *map(float, numbers))
        for estimator, estimates in estimators.items()
        for name, numbers in estimates.items()
    ]
