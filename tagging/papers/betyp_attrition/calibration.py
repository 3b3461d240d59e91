"""One simulated data set, fitted by each of the chapter's estimators."""

import numpy as np
import pandas as pd

from tagging.methods import estimates
from tagging.methods.attrition.call import fit_attrition
from tagging.methods.simulate import Ocean, by, simulate
from tagging.papers import Trial, of_fish
from tagging.papers.betyp_attrition import standin
from tagging.papers.betyp_attrition.printed import BETYP, CONVENTIONAL

DATA_SETS = 200
DESIGN = (
    "1,095 and 581 fish with two tag types are followed one by one under the published losses and "
    "a constant F, and the constrained models are given the reference tag's true initial loss. In "
    "the confounded study the second tag costs 20% at release and went on smaller fish and later "
    "days, in 60 schools, and the study ends four months after the last release."
)
_SCHOOLS = 60
#: The estimators that are reported, by model and method.
_ESTIMATORS = {
    ("like with like", "mantel-haenszel"): "preferred",
    ("matched on nothing", "mantel-haenszel"): "unmatched",
    ("free-F", "profile"): "preferred",
    ("free-F", "mle"): "free F, maximum likelihood",
    ("free-F", "bootstrap"): "free F, bootstrap",
    ("free-F", "sir-normal"): "SIR on the bootstrap, normal prior",
    ("free-F", "sir-rectangular"): "SIR on the bootstrap, rectangular prior",
    ("constant-F", "mle"): "constant F",
    ("seasonal-F", "mle"): "seasonal F",
}


def trial(seed: int) -> list[Trial]:
    """Every estimator's estimates and 95% intervals, with the chapter's default settings."""
    tags, natural_mortality, fishing = standin.paper_truth()
    reference, other = tags.itertuples()
    attrition = natural_mortality + reference.continuous_loss
    kept = (1 - other.initial_loss) / (1 - reference.initial_loss)
    extra = other.continuous_loss - reference.continuous_loss
    true = {
        "extra_initial_loss": 1 - kept,
        "extra_continuous_loss": extra,
        "total_attrition": fishing + attrition,
        "M_plus_continuous_loss": attrition,
        "M": natural_mortality,
        "return_shortfall": 1 - kept * (fishing + attrition) / (fishing + attrition + extra),
    }
    plain = fit_attrition(
        of_fish(standin.simulate(seed)),
        seed=seed,
        study_end="2030-12-31",
        horizon_months=12,
        prior_draws=20_000,
        assumed_initial_loss=reference.initial_loss,
    )
    rows = plain.estimates.query("`index` != 'the profile'")
    trials = _trials(rows, true, "{}")
    # With no extra continuous loss, every stratum has the same shortfall.
    true = {"return_shortfall": 0.2, "extra_initial_loss": 0.2, "extra_continuous_loss": 0.0}
    fish = confounded(np.random.default_rng([seed, 1]))
    rows = fit_attrition(of_fish(fish), quick=True).estimates.query("method == 'mantel-haenszel'")
    return trials + _trials(rows, true, "{}, confounded")


def _trials(rows: pd.DataFrame, true: dict[str, float], label: str) -> list[Trial]:
    return [
        Trial.of(label.format(estimator), row.parameter, true[row.parameter], row)
        for row in estimates.each(rows)
        if (estimator := _ESTIMATORS.get((row.model, row.method))) and row.parameter in true
    ]


def confounded(
    rng: np.random.Generator,
    fish: int = 1676,
    initial_loss: float = 0.2,
    continuous_loss: float = 0,
) -> pd.DataFrame:
    """A study still running, whose Betyp tags went on smaller fish and on later days.

    Small fish and late days give fewer returns. Each school has its own size of fish, mix of tags,
    catchability and survival of release. The two losses are the Betyp tag's extra ones.
    """
    day = np.repeat(np.linspace(0, 150, _SCHOOLS // 2).round(), 2)
    size = rng.normal(0, 0.15, _SCHOOLS)
    share = rng.exponential(size=(2, _SCHOOLS))
    share[1] *= np.exp(day / 100 - 4 * size)
    share *= [[0.65], [0.35]] / share.sum(axis=1, keepdims=True)
    later, school = np.divmod(rng.choice(share.size, fish, p=share.ravel()), _SCHOOLS)
    log_length = size[school] + rng.normal(-0.08 * later, 0.12)
    catchability = rng.gamma(10, 0.1, _SCHOOLS) * np.exp(-day / 300)
    releases = pd.DataFrame(
        {
            "tag_type": np.where(later, BETYP, CONVENTIONAL),
            "release_date": pd.Timestamp("2020-01-01") + pd.to_timedelta(day[school], "D"),
            "release_length": (55 * np.exp(log_length)).round(),
            "fishing": 3 * catchability[school] * np.exp(2 * log_length),
            "survival": rng.beta(12, 2, _SCHOOLS)[school] * (1 - initial_loss * later),
        }
    )
    ocean = Ocean(
        natural_mortality=0.8,
        fishing_mortality=lambda fish: fish.fishing,
        tagging_survival=lambda fish: fish.survival,
        shedding_rate=by("tag_type", {BETYP: continuous_loss}),
    )
    return simulate(releases, ocean, rng, "2020-09-27").fish.drop(columns=["fishing", "survival"])
