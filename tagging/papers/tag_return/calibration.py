"""One trial of the coverage study for the tag-return models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.io.dataset import Dataset
from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, candidates
from tagging.methods.tag_return.comparison import compare
from tagging.methods.tag_return.data import Assumptions, prepare, recovery_matrix
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.random_effects import preferred
from tagging.methods.tag_return.simulate import dated, follow, tallied
from tagging.papers import Trial
from tagging.papers.tag_return import standin
from tagging.papers.tag_return.standin import FIRST_YEAR

DATA_SETS = 200
DESIGN = (
    "10,000 fish in eight yearly cohorts, followed one by one for up to ten years with a yearly F. "
    "Each scenario departs from a constant M, independent fish and a known reporting rate as its "
    "name says, and the fit is not told how. Schools of 200 fish share a yearly factor on F "
    "(CV 0.6); in the running study they are tagged all year, and it ends in June of the eighth."
)
_CHECKED = {
    BROWNIE: ("S(t)f(t)", [("S", 2013), ("S", 2017)]),
    HOENIG: ("F(t)M", [("F", 2013), ("F", 2017), ("M", 2013)]),
}
_F, _M = np.array(standin.FISHING_MORTALITY), np.full(10, standin.NATURAL_MORTALITY)
_REPORTING, _CV = 0.45, 0.6


def trial(seed: int) -> list[Trial]:
    """The preferred estimator in each scenario, then the plain models and their averages."""
    return [*_scenarios(seed), *_plain(seed)]


def _scenarios(seed: int) -> Iterator[Trial]:
    rng = np.random.default_rng([seed, 1])

    def fish(natural: Any = _M, non_mixing: float = 0, **more: Any) -> pd.DataFrame:
        tags = Assumptions(_REPORTING, non_mixing=non_mixing)
        return follow(rng, standin.RELEASED, list(_F), natural, tags, **more)

    def matrix(**more: Any) -> Dataset:
        return Dataset("recovery-matrix", tallied(fish(**more), FIRST_YEAR, len(_F)))

    plain, truth = matrix(), {"F": _F, "M": _M, "S": _F + _M}
    yield from _preferred("", plain, truth)
    yield from _preferred(", no reporting rate", plain, {"S": _F + _M}, reporting=None)
    guess = float(expit(rng.normal(logit(_REPORTING), 0.2)))
    name = ", reporting rate estimated"
    yield from _preferred(name, plain, {"F": _F, "M": _M}, reporting=guess, reporting_sd=0.2)
    # Schools differ, so the stock's F is minus the log of their mean survival of fishing.
    stock = np.log1p(_CV**2 * _F) / _CV**2
    schools = {"school_size": 200, "school_sd": _CV}
    yield from _preferred(", schools", matrix(**schools), {"F": stock, "M": _M, "S": stock + _M})
    rising = _M + 0.2 * (np.arange(10) >= 5)
    yield from _preferred(", M rises by 0.2", matrix(natural=rising), {"F": _F, "M": rising})
    unmixed = matrix(non_mixing=1, unmixed_factor=1.5)
    yield from _preferred(", slow mixing", unmixed, {"F": _F, "M": _M})

    table = dated(fish(**schools, tagging_season=(0, 1)), FIRST_YEAR)
    days = (table["recapture_date"] - table["release_date"]).dt.days
    table = table.assign(days_at_liberty=days, recovered=days.notna(), count=1)
    running = Dataset("fish", {"fish": table})
    name = ", schools in a running study"
    yield from _preferred(name, running, {"F": stock, "M": _M}, study_end="2018-06-30")

    let_go, rates = matrix(catch_and_release=0.2), {"F": _F, "FA": np.full(10, 0.2), "M": _M}
    yield from _preferred(", catch and release", let_go, rates, "F(t)FA(t)M")
    adults, young = plain.tables, matrix(young_factors=(1.5, 2)).tables
    both = {n: pd.concat([adults[n].assign(age=1), young[n].assign(age=0)]) for n in adults}
    ages, loss = Dataset("recovery-matrix", both), {"S": 1.5 * _F + 2 * _M}
    yield from _preferred(", young beside adults", ages, loss, "F(a,t)M(a)", reporting=None)


def _preferred(
    scenario: str, data: Dataset, truth: dict[str, np.ndarray], model: str = "F(t)M", **given: Any
) -> Iterator[Trial]:
    """The means, and F or S in 2017. The truth of S is given as Z."""
    options = Options(**{"reporting": _REPORTING, **given})
    tags = prepare(data, options)
    rates = preferred(candidates([model])[0], tags.timed, tags.assumed, options).rates
    yearly = next(iter(truth)), "2017"
    for row in rates[rates["group"] != "adult"].itertuples():
        if row.parameter in truth and (row.index == "" or (row.parameter, row.index) == yearly):
            true = truth[row.parameter][row.first - FIRST_YEAR : row.last - FIRST_YEAR + 1].mean()
            true = np.exp(-true) if row.parameter == "S" else true
            label = f"{row.parameter} in 2017" if row.index else f"mean {row.parameter}"
            yield Trial(f"preferred{scenario}", label, true, row.estimate, row.lower, row.upper)


def _plain(seed: int) -> Iterator[Trial]:
    """Each family's true model, its average over the default models, and its largest's means."""
    matrix, _ = recovery_matrix(standin.simulate(seed))
    comparisons = compare(candidates(blocks=standin.BLOCKS), matrix, standin.ASSUMPTIONS)
    truth = {(row.parameter, row.year): row.truth for row in standin.truth().itertuples()}
    for family, (name, checked) in _CHECKED.items():
        comparison = comparisons[family]
        model = next(model for model in comparison.fits if model.name == name)
        estimators = {name: comparison.rates(model), f"averaged {family}": comparison.averaged}
        for estimator, table in estimators.items():
            for row in table.itertuples():
                if (key := (row.parameter, row.year)) in checked:
                    label = "M" if row.parameter == "M" else f"{row.parameter} in {row.year}"
                    yield Trial(estimator, label, truth[key], row.estimate, row.lower, row.upper)
        largest = comparison.headline
        for row in comparison.means(largest).itertuples():
            if (symbol := row.parameter) in largest.candidate.changes:
                first, last = map(int, row.period.split("-"))
                true = float(np.mean([truth[symbol, year] for year in range(first, last + 1)]))
                yield Trial(
                    largest.name, f"mean {symbol}", true, row.estimate, row.lower, row.upper
                )
