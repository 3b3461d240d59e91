"""Whether the intervals around the number alive hold the true number of simulated fish."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.fit import band
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.simulate import Fates, follow
from tagging.methods.sintag.stock import build
from tagging.methods.sintag.survivors import Uncertainty, survivors
from tagging.models.growth import from_mapping
from tagging.papers import Trial

DATA_SETS = 1000
DESIGN = (
    "4,000 fish (60 in one scenario) are tagged over two years in 40 schools of unequal size, at "
    "two places of which one is fished three times as hard, and followed one by one. Fishing "
    "varies by school and by month, and the records end 18 months after tagging does. True rates "
    "are drawn from the default uncertainty around those given, unless they are known. The count "
    "is that of the records' last month, or of a year later. The monthly model is as published."
)
_SCHOOLS, _TAGGING, _END = 40, 24, 42
_GROWTH = {"linf": 100.0, "k": 0.35}
_BY_AGE = {"ages": [2.5, 2.5], "rates": [0.7, 0.35]}
_GIVEN: dict[str, Any] = {
    "growth": _GROWTH,
    "natural_mortality": _BY_AGE,
    "retention": 0.9,
    "reporting": 0.7,
}
_ALSO_MONTHLY = ("rates uncertain", "rates known, a year after the records", "M estimated")
_FISHING, _MOST_EFFORT = 0.2, 8


def _fish(count: int, natural: dict, seen: float, rng: np.random.Generator, later: float) -> Fates:
    """Fish in schools. After the records end, fishing is multiplied by ``later``."""
    school = rng.choice(_SCHOOLS, count, p=rng.dirichlet(np.full(_SCHOOLS, 2)))
    start = rng.uniform(0, _TAGGING, _SCHOOLS)[school]
    length = rng.uniform(35, 60, _SCHOOLS)[school] * rng.lognormal(0, 0.08, count)
    by_school = rng.choice([0.5, 1.5], _SCHOOLS) * rng.gamma(6, 1 / 6, _SCHOOLS)
    pulses = rng.gamma(2, 1 / 2, (_SCHOOLS, 120)) * rng.gamma(10, 1 / 10, 120)

    def effort(fish: np.ndarray, time: np.ndarray) -> np.ndarray:
        rate = by_school[school[fish]] * pulses[school[fish], time.astype(int) % 120]
        return np.minimum(rate * np.where(time < _END, 1, later), _MOST_EFFORT)

    gears = {"net": lambda cm: np.full(len(cm), _FISHING)}
    growth, highest = from_mapping(_GROWTH), _FISHING * _MOST_EFFORT
    fates = follow(start, length, growth, natural, gears, highest, rng, effort)
    measured = replace(fates, last_length=fates.last_length + rng.normal(0, 4, count))
    return measured.seen(rng.random(count) < seen, _END)


def trial(seed: int) -> list[Trial]:
    """One tagging programme for each scenario."""
    rng, usual = np.random.default_rng(seed), Options(class_width=4)
    spreads = usual.mortality_sd, usual.retention_sd, usual.reporting_sd
    uncertain = Uncertainty(*spreads, usual.draws, seed, usual.fishing_sd)
    certain = replace(uncertain, mortality=0, retention=0, reporting=0)
    factor, later = rng.lognormal(0, [usual.mortality_sd, usual.fishing_sd])
    retention, reporting = expit(rng.normal(logit([0.9, 0.7]), spreads[1:]))
    natural = _BY_AGE | {"rates": [factor * rate for rate in _BY_AGE["rates"]]}
    steady = {"ages": [0], "rates": [0.45 * factor]}
    many, few, ageless = (
        _fish(count, rates, retention * reporting, rng, later)
        for count, rates in ((4000, natural), (60, natural), (4000, steady))
    )
    known = {"natural_mortality": natural, "retention": retention, "reporting": reporting}
    scenarios: dict[str, tuple[Fates, dict[str, Any], Uncertainty, int]] = {
        "rates uncertain": (many, {}, uncertain, _END - 1),
        "rates known": (many, known, certain, _END - 1),
        "rates known, a year after the records": (many, known, certain, _END + 11),
        "rates known, 60 fish": (few, known, certain, _END - 1),
        "growth estimated": (many, {"growth": None}, uncertain, _END - 1),
        "M estimated": (ageless, {"natural_mortality": None}, uncertain, _END - 1),
    }
    trials = []
    for name, (fates, changes, spread, month) in scenarios.items():
        stock = build("fish", fates.tags, Settings(replace(usual, **_GIVEN | changes)))
        projection, truth = stock.model.project(month), fates.alive(month)
        preferred = survivors(stock, projection, spread).band([month])
        trials.append(Trial(f"preferred, {name}", "alive", truth, *preferred.loc[month]))
        if name in _ALSO_MONTHLY:
            monthly = band(stock.model, projection, replace(spread, draws=200))
            trials.append(Trial(f"monthly model, {name}", "alive", truth, *monthly.loc[month]))
    return trials
