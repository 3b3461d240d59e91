"""Do the intervals for total mortality, and for its parts, cover the truth?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.methods import estimates
from tagging.methods.follow_up import days_followed
from tagging.methods.multispecies.call import fit_multispecies
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.verdicts import RATIO, WITHIN
from tagging.methods.multispecies.within import Within
from tagging.methods.simulate import Ocean, simulate
from tagging.papers import Trial
from tagging.papers.multispecies import data, standin

DATA_SETS = 200
DESIGN = (
    "43,016 independent fish in eight strata are followed for 12 months under the published "
    "estimates of model B. In two more studies, fish are released in schools of 100, Z doubles "
    "from 2 to 4 in one place, a quiet place joins in period 2, and the records end seven months "
    "after the last release; in the second, the place tagged twice changes to a tag that is "
    "lost at 1 a year."
)
_COLUMNS = ["period", "location", "tag_type", "start", "fishing", "attrition"]
_FIRST = ("1", "busy", "old", "2010-01-01", 1.0, 1.0)
_QUIET = ("2", "quiet", "old", "2020-01-01", 0.6, 0.6)
_STUDIES = {
    "new place": [_FIRST, ("2", "busy", "old", "2020-01-01", 3.0, 1.0), _QUIET],
    "new place and tag": [
        _FIRST,
        ("2", "busy", "new", "2020-01-01", 3.0, 2.0),
        _QUIET,
        ("2", "quiet", "new", "2020-01-01", 0.6, 1.6),
    ],
}
_SCHOOLS = 30
#: The estimators of the paper's design that are reported, by model.
_ESTIMATORS = {WITHIN: "preferred", "average": "model average"}


def trial(seed: int) -> Iterator[Trial]:
    """The paper's design under every estimator, and the comparison within place in two studies."""
    options = Options(seed=seed)
    fit = fit_multispecies(data.load("simulated", options), seed=seed, quick=True, starts=6)
    true = standin.TRUTH.groupby(["species", "period"]).first()
    true["total_mortality"] = z = true.attrition + true.fishing_mortality
    true[RATIO] = z / z.groupby("species").transform("first")
    reported = fit.estimates.query("method == 'profile' or model in ['within place', 'average']")
    for row in estimates.each(reported):
        estimator = _ESTIMATORS.get(row.model, "best model, profile")
        truth = true[row.parameter][row.group, row.index[0]]
        yield Trial.of(estimator, f"{row.parameter}, {row.group} {row.index}", truth, row)
    for number, (name, design) in enumerate(_STUDIES.items()):
        fish = _schools(
            pd.DataFrame(design, columns=_COLUMNS), np.random.default_rng([seed, number])
        )
        fish = fish.assign(species="all", days_followed=days_followed(fish))
        ratio, earlier, *_ = Within(fish, options.months, options).rows()
        estimator = f"preferred, {name}"
        yield Trial.of(estimator, RATIO, 2.0, ratio)
        yield Trial.of(estimator, "total_mortality, period 1", 2.0, earlier)


def _schools(design: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """One row a fish, released in schools over 90 days.

    Each school has its own survival of release, and its F varies by half from month to month, as
    it meets the fleet or does not.
    """
    schools = design.loc[design.index.repeat(_SCHOOLS)].reset_index(drop=True)
    size = len(schools)
    day = pd.to_timedelta(rng.integers(0, 90, size), "D")
    schools = schools.assign(
        released=100, release_date=pd.to_datetime(schools.start) + day, shoal=schools.index
    )
    survival = rng.beta(6, 3, size)
    luck = rng.gamma(4, 1 / 4, (size, 36))
    ocean = Ocean(
        natural_mortality=lambda fish: fish.attrition,
        fishing_mortality=lambda fish: fish.fishing,
        availability=lambda fish: luck[fish.shoal, (12 * fish.at_liberty).astype(int) % 36],
        tagging_survival=lambda fish: survival[fish.shoal],
    )
    return simulate(schools, ocean, rng, "2020-10-31").fish
