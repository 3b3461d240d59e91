"""One trial of the coverage study for the tag-return models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.io.dataset import Dataset
from tagging.methods.simulate import Fish
from tagging.methods.tag_return.call import fit_tag_return
from tagging.papers import Trial
from tagging.papers.programme import oceans
from tagging.papers.tag_return import standin
from tagging.papers.tag_return.standin import FIRST_YEAR, RELEASED, REPORTING, simulate, truth

DATA_SETS = 50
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
_SCHOOL = 200
_SCHOOL_CV = 0.6
#: The year whose own rates are checked, beside the means.
_YEAR = 2017
#: The same for the plain models. F dips in this year, which averaging smooths over.
_YEAR_OF_PLAIN = 2013


def trial(seed: int) -> list[Trial]:
    """The preferred estimator in each scenario, then the plain models and their averages."""
    rng = np.random.default_rng(seed)
    plain = simulate(rng)
    return [*_scenarios(plain, rng), *_fish(seed), *_plain(plain)]


def _scenarios(plain: dict[str, pd.DataFrame], rng: np.random.Generator) -> Iterator[Trial]:
    yield from _preferred("textbook", plain, truth())
    yield from _preferred("no reporting rate", plain, truth(), reporting=None)
    guess = float(expit(rng.normal(logit(REPORTING), 0.2)))
    yield from _preferred("reporting estimated", plain, truth(), reporting=guess, reporting_sd=0.2)

    rising = _M + 0.2 * (np.arange(len(_F)) >= 5)
    tables = simulate(rng, natural_mortality=standin.yearly(rising))
    yield from _preferred("M rises by 0.2", tables, truth(natural=rising))
    tables = simulate(rng, availability=lambda fish: np.where(fish.at_liberty < 1, 1.5, 1))
    yield from _preferred("slow mixing", tables, truth(), {"F*": 1.5 * _F})
    tables = simulate(rng, catch_and_release=_FA)
    jiang: dict[str, Any] = {"models": "F(t)FA(t)M", "hooking_mortality": 0}
    let_go = {"FA": _FA, "F*": _F, "FA*": _FA}
    yield from _preferred("catch and release", tables, truth(), let_go, non_mixing=1, **jiang)
    name = "catch and release, no reporting rate"
    yield from _preferred(name, tables, truth(_F + _FA), reporting=None, **jiang)
    young = simulate(rng, natural_mortality=lambda fish: np.where(fish.at_liberty < 1, 2 * _M, _M))
    tables = {
        name: pd.concat([plain[name].assign(age=1), young[name].assign(age=0)]) for name in plain
    }
    yield from _preferred("young beside adults", tables, truth(natural=2 * _M), models="F(a,t)M(a)")

    # Schools differ, so the stock's F is minus the log of their mean survival of fishing.
    stock = truth(np.log1p(_SCHOOL_CV**2 * _F) / _SCHOOL_CV**2)
    years = FIRST_YEAR + np.repeat(np.arange(len(RELEASED)), RELEASED)[::_SCHOOL]
    luck = rng.gamma(_SCHOOL_CV**-2, _SCHOOL_CV**2, (len(years), len(_F) + 1))

    def availability(fish: Fish) -> np.ndarray:
        return luck[fish.rows // _SCHOOL, fish.time.astype(int) - FIRST_YEAR]

    yield from _preferred("schools", simulate(rng, availability=availability), stock)
    releases = pd.DataFrame({"release_time": years + rng.random(len(years)), "released": _SCHOOL})
    fish = {"fish": standin.follow(rng, releases, availability=availability)}
    # Reporting given by year keeps these fish with the models of a matrix.
    running: dict[str, Any] = {"study_end": "2018-06-30", "reporting": [REPORTING]}
    yield from _preferred("schools in a running study", fish, stock, **running)


def _fish(seed: int) -> Iterator[Trial]:
    """Fish with lengths, whose rates are those of the programme's estimator."""
    fish, fates, true = oceans.programme("dome-selectivity", seed, 8000)
    fit = fit_tag_return(fish, models="F(t)M")
    true["S"] = np.exp(-true["Z"])
    for symbol in "FMZS":
        yield Trial.of(_DOME, f"mean {symbol}", true[symbol], fit.estimate(symbol))
    # A year's F is its captures over the time that fish were at large in it.
    at_large = fates["time"].clip(_YEAR, _YEAR + 1) - (fates["time"] - fates["at_liberty"]).clip(
        _YEAR, _YEAR + 1
    )
    fishing = (
        fates["time"][fates["fate"] == "caught"].between(_YEAR, _YEAR + 1).sum() / at_large.sum()
    )
    total = fishing + true["M"]
    for symbol, value in {"F": fishing, "Z": total, "S": np.exp(-total)}.items():
        yield Trial.of(_DOME, f"{symbol} in {_YEAR}", value, fit.estimate(symbol, index=_YEAR))


def _preferred(
    scenario: str, data: Any, true: pd.DataFrame, more: Any = None, **given: Any
) -> Iterator[Trial]:
    """Every preferred mean, and the yearly rates in one year. Of two ages, those of the young."""
    data = Dataset("fish" if "fish" in data else "recovery-matrix", data)
    fit = fit_tag_return(data, **{"reporting": REPORTING, "models": "F(t)M", **given})
    true = true.pivot(index="year", columns="parameter", values="truth")
    # Where a fit gives the first year an F of its own by chance, its true value is F.
    true = true.assign(**{"F*": true["F"], **(more or {})})
    rates = fit.details.rates.query("group != 'adult'")
    for row in rates.query(f"index == '' or index == '{_YEAR}' and parameter != 'M'").itertuples():
        means = true.loc[row.first : row.last].mean()
        means["S"] = np.exp(-means["Z"])
        name = row.parameter
        if not fit.preferred["parameter"].eq(name).any():
            name += "_tag"
        found = fit.estimate(name, index=row.index, group=row.group)
        label = f"{name} in {_YEAR}" if row.index else f"mean {name}"
        yield Trial.of(f"preferred, {scenario}", label, means[row.parameter], found)


def _plain(tables: dict[str, pd.DataFrame]) -> Iterator[Trial]:
    """Each family's true model, and its average over the default models."""
    fit = fit_tag_return(tables, reporting=REPORTING, blocks=standin.BLOCKS)
    true = truth().set_index(["parameter", "year"])["truth"]
    checked = {"S(t)f(t)": "S", "averaged S and f": "S", "F(t)M": "F", "averaged F and M": "F"}
    for model, symbol in checked.items():
        found = fit.estimate(symbol, model=model, index=_YEAR_OF_PLAIN)
        yield Trial.of(model, f"{symbol} in {_YEAR_OF_PLAIN}", true[symbol, _YEAR_OF_PLAIN], found)
    yield Trial.of("F(t)M", "M", _M, fit.estimate("M", model="F(t)M"))
