"""Plans carried out on simulated fish: is the promised precision that of the fitted estimates?"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from tagging.inference.intervals import wald
from tagging.methods.design.call import plan_study
from tagging.methods.design.plan import Plan
from tagging.methods.result import Result
from tagging.methods.returns.call import fit_returns
from tagging.methods.shedding.fit import best_line
from tagging.methods.simulate import Ocean, simulate
from tagging.models.shedding import Kept, Recaptures
from tagging.papers import Trial, of_fish

DATA_SETS = 200
DESIGN = (
    "The cheapest plans for a CV of 0.1 in M and F are carried out on fish simulated one by one, "
    "and fitted as one pool by fit_returns. Each interval is the estimate ±1.96 times the promised "
    "standard error. The first plan has the default rates. The second has releases over three "
    "years, of fish that die or are caught in schools of four. The third is the second without "
    "schools, and with F falling by a quarter."
)
_FIRST_YEAR = 2020
_SCHOOL = 4
#: A school adds variance only as far as its other fish are reported too, about 2 in 3 of them.
_OVERDISPERSION = 1 + (_SCHOOL - 1) * 2 / 3
_FALL = -0.25


@cache
def _plan(**settings: float) -> Plan:
    return plan_study(target_cv=0.1, **settings).details


def trial(seed: int) -> Iterator[Trial]:
    rng = np.random.default_rng(seed)
    plan = _plan(years=3)
    fit = carry_out(plan, rng, f"~ I(year >= {_FIRST_YEAR + plan.change_after})", change=_FALL)[0]
    fishing = fit.preferred.query("parameter == 'F' and index != ''").estimate.to_numpy()
    step = wald(math.log(fishing[-1] / fishing[0]), plan.change_error(_FALL))
    for case, each, formula, school in [
        ("default rates", _plan(), "~ 1", 1),
        ("schools", _plan(years=3, overdispersion=_OVERDISPERSION), "~ year", _SCHOOL),
    ]:
        fit, shedding = carry_out(each, rng, formula, school)
        for name, (truth, error) in each.errors.items():
            found = shedding[name] if name in shedding else fit.estimate(name).estimate
            yield Trial(f"preferred, {case}", name, truth, *wald(found, error), "ok")
    yield Trial("preferred, a fall in F", "log ratio of F", math.log1p(_FALL), *step, "ok")


def carry_out(
    plan: Plan, rng: np.random.Generator, fishing: str, school: int = 1, change: float = 0
) -> tuple[Result, dict[str, float]]:
    """The fit of a plan's simulated fish with this formula for F, and their α and λ."""
    rates = plan.rates
    kinds = product(_FIRST_YEAR + np.arange(plan.years), [1, 2], [0, 1])
    releases = pd.DataFrame(kinds, columns=["release_time", "tags_released", "reward"])
    numbers = np.tile(plan.released.ravel().round().astype(int), plan.years)
    # Every school gets each kind of tag.
    releases = releases.loc[rng.permutation(releases.index.repeat(numbers))]
    step = _FIRST_YEAR + plan.change_after
    ocean = Ocean(
        rates["natural_mortality"],
        lambda fish: rates["fishing_mortality"] * (1 + change * (fish.time > step)),
        reporting=lambda fish: np.where(fish.reward, 1, rates["reporting"]),
        initial_retention=rates["initial_retention"],
        shedding_rate=rates["shedding_rate"],
        school_size=school,
    )
    fish, fates = simulate(releases, ocean, rng, _FIRST_YEAR + plan.end)[:2]
    double = fates[fish.recovered & (fish.tags_released == 2)]
    kept = np.where(double.tags == 2, Kept.BOTH, Kept.ONE)
    at_once, shedding = best_line(Recaptures.tally(double.at_liberty, kept))[0]
    alpha = math.exp(-at_once)
    fit = fit_returns(
        of_fish(fish),
        step="month",
        fishing_mortality=fishing,
        reporting="~ 1",
        full_reward=1,
        initial_retention=alpha,
        shedding_rate=shedding,
        mixing_steps=0,
        likelihood="multinomial",
    )
    return fit, {"alpha": alpha, "lambda": shedding}
