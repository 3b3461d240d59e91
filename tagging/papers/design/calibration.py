"""Plans carried out on simulated fish: is the promised precision that of the fitted estimates?"""

import math
from functools import cache

import numpy as np

from tagging.methods.design.data import guesses
from tagging.methods.design.fit import search
from tagging.methods.design.options import Options
from tagging.methods.design.plan import Plan
from tagging.methods.design.simulate import carry_out
from tagging.papers import Trial

DATA_SETS = 1000
DESIGN = (
    "The cheapest plans for a CV of 0.1 in M and F are carried out on fish simulated one by one, "
    "and fitted as programme does by default. Each interval is the estimate ±1.96 times the "
    "promised standard error. The first plan has the default rates. The second has releases over "
    "three years, of fish that die or are caught in schools of four. The third is the second "
    "without schools, and with F falling by a quarter."
)
_SCHOOL = 4
#: A school adds variance only as far as its other fish are reported too, about 2 in 3 of them.
_OVERDISPERSION = 1 + (_SCHOOL - 1) * 2 / 3


@cache
def _plan(**settings: float) -> Plan:
    options = Options.of({"target_cv": 0.1, **settings})
    return search(guesses(None, options), options).best


def trial(seed: int) -> list[Trial]:
    rng, rows = np.random.default_rng(seed), []

    def add(case: str, promised: dict[str, tuple[float, float]], found: dict[str, float]) -> None:
        for name, (truth, error) in promised.items():
            limits = found[name] - 1.96 * error, found[name] + 1.96 * error
            rows.append(Trial(f"preferred, {case}", name, truth, found[name], *limits))

    plain, schools, longer = _plan(), _plan(years=3, overdispersion=_OVERDISPERSION), _plan(years=3)
    add("default rates", plain.errors, carry_out(plain, rng))
    add("schools", schools.errors, carry_out(schools, rng, _SCHOOL))
    step = {"log ratio of F": (math.log(0.75), longer.change_error(-0.25))}
    add("a fall in F", step, carry_out(longer, rng, change=-0.25))
    return rows
