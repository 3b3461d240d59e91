"""One trial of the coverage study for the tag-return models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.io.dataset import Dataset
from tagging.methods.estimates import each
from tagging.methods.simulate import Fish
from tagging.methods.tag_return.call import fit_tag_return
from tagging.papers import Trial, trials
from tagging.papers.programme import oceans
from tagging.papers.tag_return import standin
from tagging.papers.tag_return.standin import FIRST_YEAR, RELEASED, REPORTING, simulate, truth

DATA_SETS = 200
DESIGN = (
    "10,000 fish in eight yearly cohorts, followed one by one for up to ten years with a yearly F. "
    "Each scenario departs from a constant M, independent fish and a known reporting rate as its "
    "name says, and the fit is not told how. Schools of 200 fish share a yearly factor on F "
    "(CV 0.6); in the running study they are tagged all year, and it ends in June of the eighth. "
    "The fish with dome-shaped selectivity are 8,000 of a simulated programme, with rewards."
)
_F = np.array(standin.FISHING_MORTALITY)
_M = standin.NATURAL_MORTALITY
_DOME = "preferred, fish with dome-shaped selectivity"
_FA = 0.2
_JIANG: dict[str, Any] = {"models": "F(t)FA(t)M", "hooking_mortality": 0}
_SCHOOL = 200
_SCHOOL_VARIANCE = 0.6**2
#: The year whose own rates are checked, beside the means.
_YEAR = 2017
#: The same for the plain models. F dips in this year, which averaging smooths over.
_YEAR_OF_PLAIN = 2013


def trial(seed: int) -> Iterator[Trial]:
    """The preferred estimator in each scenario, then the plain models and their averages."""
    rng = np.random.default_rng(seed)
    plain = simulate(rng)
    yield from _preferred("textbook", plain, truth())
    yield from _preferred("no reporting rate", plain, truth(), reporting=None)
    guess = expit(rng.normal(logit(REPORTING), 0.2))
    yield from _preferred("reporting estimated", plain, truth(), reporting=guess, reporting_sd=0.2)

    rising = _M + 0.2 * (np.arange(len(_F)) >= 5)
    tables = simulate(rng, natural_mortality=standin.yearly(rising))
    yield from _preferred("M rises by 0.2", tables, truth(natural=rising))
    tables = simulate(rng, availability=lambda fish: np.where(fish.at_liberty < 1, 1.5, 1))
    yield from _preferred("slow mixing", tables, truth(**{"F*": 1.5 * _F}))
    tables = simulate(rng, catch_and_release=_FA)
    let_go = truth(**{"FA": _FA, "FA*": _FA})
    yield from _preferred("catch and release", tables, let_go, non_mixing=1, **_JIANG)
    yield from _preferred(
        "catch and release, no reporting rate", tables, truth(_F + _FA), reporting=None, **_JIANG
    )
    young = simulate(rng, natural_mortality=lambda fish: np.where(fish.at_liberty < 1, 2 * _M, _M))
    tables = {
        name: pd.concat([plain[name].assign(age=1), young[name].assign(age=0)]) for name in plain
    }
    yield from _preferred("young beside adults", tables, truth(natural=2 * _M), models="F(a,t)M(a)")

    # Schools differ, so the stock's F is minus the log of their mean survival of fishing.
    stock = truth(np.log1p(_SCHOOL_VARIANCE * _F) / _SCHOOL_VARIANCE)
    years = FIRST_YEAR + np.repeat(range(len(RELEASED)), RELEASED)[::_SCHOOL]
    luck = rng.gamma(1 / _SCHOOL_VARIANCE, _SCHOOL_VARIANCE, (len(years), len(_F) + 1))

    def availability(fish: Fish) -> np.ndarray:
        return luck[fish.rows // _SCHOOL, fish.time.astype(int) - FIRST_YEAR]

    yield from _preferred("schools", simulate(rng, availability=availability), stock)
    releases = pd.DataFrame({"release_time": years + rng.random(len(years)), "released": _SCHOOL})
    yield from _preferred(
        "schools in a running study",
        {"fish": standin.follow(rng, releases, availability=availability)},
        stock,
        study_end="2018-06-30",
        # Reporting given by year keeps these fish with the models of a matrix.
        reporting=[REPORTING],
    )
    yield from _fish(seed)
    yield from _plain(plain)


def _fish(seed: int) -> Iterator[Trial]:
    """Fish with lengths, whose rates are those of the programme's estimator."""
    fish, fates, true = oceans.programme("dome-selectivity", seed, 8000)
    fit = fit_tag_return(fish, models="F(t)M")
    true["S"] = np.exp(-true["Z"])
    yield from trials(_DOME, fit, {symbol: true[symbol] for symbol in "FMZS"}, "mean {}")
    # A year's F is its captures over the time that fish were at large in it.
    last = fates.time - _YEAR
    at_large = last.clip(0, 1) - (last - fates.at_liberty).clip(0, 1)
    fishing = last[fates.fate == "caught"].between(0, 1).sum() / at_large.sum()
    total = fishing + true["M"]
    true = {"F": fishing, "Z": total, "S": np.exp(-total)}
    yield from trials(_DOME, fit, true, f"{{}} in {_YEAR}", index=_YEAR)


def _preferred(scenario: str, tables: Any, true: pd.DataFrame, **given: Any) -> Iterator[Trial]:
    """Every preferred mean, and the yearly rates in one year. Of two ages, those of the young."""
    kind = "fish" if "fish" in tables else "recovery-matrix"
    fit = fit_tag_return(
        Dataset(kind, tables), **{"reporting": REPORTING, "models": "F(t)M", **given}
    )
    for row, span in zip(each(fit.preferred), fit.details.rates.itertuples(), strict=False):
        yearly = row.index == str(_YEAR) and row.parameter != "M"
        if row.group != "adult" and (yearly or not row.index):
            means = true.loc[span.first : span.last].mean()
            means["S"] = np.exp(-means.Z)
            label = f"{row.parameter} in {_YEAR}" if yearly else f"mean {row.parameter}"
            yield Trial.of(f"preferred, {scenario}", label, means[span.parameter], row)


def _plain(tables: dict[str, pd.DataFrame]) -> Iterator[Trial]:
    """Each family's true model, and its average over the default models."""
    fit = fit_tag_return(
        Dataset("recovery-matrix", tables), reporting=REPORTING, blocks=standin.BLOCKS
    )
    true = truth().loc[_YEAR_OF_PLAIN]
    true["S"] = np.exp(-true["Z"])
    checked = {"S(t)f(t)": "S", "averaged S and f": "S", "F(t)M": "F", "averaged F and M": "F"}
    for model, symbol in checked.items():
        found = fit.estimate(symbol, model=model, index=_YEAR_OF_PLAIN)
        yield Trial.of(model, f"{symbol} in {_YEAR_OF_PLAIN}", true[symbol], found)
    yield from trials("F(t)M", fit, {"M": _M}, model="F(t)M")
