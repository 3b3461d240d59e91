"""Sample one species' posterior, and give its parameters names and yearly units."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.inference import mcmc
from tagging.inference.diagnostics import Convergence, convergence, import_arviz
from tagging.inference.hamiltonian import Sloped, Target, matrix_power
from tagging.methods.brownie_petersen.layout import Layout
from tagging.methods.brownie_petersen.settings import QUARTERS, quarter_name
from tagging.models.brownie_petersen import Array, Rates, Shear, dispersion

#: Where the search for the mode starts: F per quarter, and the share of a cohort that is at large.
_FIRST_FISHING = 0.02
_FIRST_SHARE_ALIVE = 1 / 3
_STEP = 1e-5
#: Batches of points at which the shear's bend is tried.
_PROBES = (20, 8)
#: In SDs of the level of F.
_SHORT_PROBE = 0.1
_CONSTANT = 1e-9
#: Where the data hold M loosely the posterior curves, and long leaps leave a walker stuck.
_MULTINOMIAL = mcmc.Tuning(0.82)
_DIRICHLET = mcmc.Tuning(0.92)
_PREFERRED = mcmc.Tuning(0.95, long=0.5)
_UNITS = {"M": "per year", "F": "per year", "reporting_rate": "probability", "cohort_size": "fish"}


def start(layout: Layout) -> Array:
    """Middling M and F, the outside reporting rates, and the cohort sizes that then fit."""
    model = layout.model
    exposure = _FIRST_FISHING * (layout.catch_known * layout.selectivity).sum(axis=(0, 2))
    size = (layout.catch.sum(axis=(0, 2)) + 1) / exposure.clip(_CONSTANT) / _FIRST_SHARE_ALIVE
    point = np.zeros(model.dimension)
    point[model.mortality] = 1
    point[model.reporting] = ndtri(layout.reporting.clip(0.01, 0.99))
    point[model.size] = ndtri(np.interp(np.log(size), layout.log_size_bounds, [0.001, 0.999]))
    point[model.fishing] = np.log(_FIRST_FISHING)
    return point


def mortality_slopes(layout: Layout, point: Array) -> Sloped:
    """M at a point, and its derivatives by (coordinate of M, band)."""
    steps = _STEP * np.eye(len(layout.band_ages) + 1, point.size, -1)
    mortality = layout.model.natural_mortality(point + steps)
    return mortality[0], (mortality[1:] - mortality[0]) / _STEP


def _shear(layout: Layout, mode: Array) -> Shear:
    """How the other coordinates' best values follow M and the level of F, near the mode."""
    model = layout.model
    target = layout.target
    bands = len(layout.band_ages)
    curvature = matrix_power(target.curvature(mode), 1, least=0.1)
    given_mortality = np.pad(np.linalg.inv(curvature[bands:, bands:]), (bands, 0))
    mortality, by_coordinate = mortality_slopes(layout, mode)
    slopes = np.linalg.lstsq(by_coordinate, -curvature[:bands] @ given_mortality, 1e-4)[0]

    # The bend is greatest in the last quarters, so they weigh most in the level of F.
    weights = np.zeros(mode.size)
    weights[model.fishing] = (layout.fished * np.arange(1.0, len(layout.times) + 1) ** 4).ravel()
    weights /= np.sqrt(weights @ given_mortality @ weights)
    # From points on the straight ridge, a Newton step that keeps the level finds the bent one.
    ridge = given_mortality @ weights
    pull = target.gradients(mode + np.outer([-_SHORT_PROBE, _SHORT_PROBE], ridge)).mean(axis=0)
    bend = pull @ (given_mortality - np.outer(ridge, ridge)) / _SHORT_PROBE**2

    # With few tags a parabola may be no guide, so it is kept only if it lies higher.
    scores = np.random.default_rng(0).standard_normal((*_PROBES, bands + 1))
    probes = mode + scores[..., -1:] * ridge
    spread = matrix_power(np.linalg.inv(curvature)[:bands, :bands], 0.5)
    probes[..., :bands] += scores[..., :-1] @ spread

    def height(shear: Shear) -> float:
        return np.mean([Target(partial(model, shear=shear)).evaluate(some)[0] for some in probes])

    shear = Shear(mode, mortality, slopes, weights, bend)
    return max(shear._replace(bend=0 * bend), shear, key=height)


def ends(draws: Any) -> dict[str, Any]:
    """The mean of some draws, and their central 95% interval."""
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return {"estimate": np.mean(draws, axis=0), "lower": lower, "upper": upper}


@dataclass(frozen=True)
class Posterior:
    """One fit. ``rates`` holds the draws per quarter, and ``draws`` the free ones per year."""

    layout: Layout
    chains: mcmc.Chains

    @cached_property
    def rates(self) -> Rates:
        """The model's parameters at every draw, walker after walker."""
        return self.layout.model.rates(np.concatenate(self.chains.draws))

    @property
    def mean(self) -> Rates:
        """The posterior means of the model's parameters, as a stack of one."""
        return Rates(*(values.mean(axis=0, keepdims=True) for values in self.rates))

    @property
    def natural_mortality(self) -> Array:
        """M per year as (draw, age band)."""
        return QUARTERS * self.rates.natural_mortality

    @cached_property
    def _free(self) -> dict[tuple[str, str], Array]:
        """The draws of each free parameter, by its name and index."""
        layout = self.layout
        values = self.rates
        free = {}
        for age, draws in zip(layout.band_ages, self.natural_mortality.T, strict=True):
            free["M", f"{age:g}"] = draws
        for row, name in layout.records.reporting["name"][layout.reporting_sd > 0].items():
            free["reporting_rate", name] = values.reporting_rate[:, row]
        for birth, draws in zip(layout.births, values.cohort_size.T, strict=True):
            free["cohort_size", quarter_name(birth)] = draws
        for fleet, step in np.argwhere(layout.fished):
            index = f"{layout.fleets[fleet]} {quarter_name(layout.times[step])}"
            free["F", index] = QUARTERS * values.fishing_mortality[:, fleet, step]
        if layout.dirichlet:
            free["variance_inflation", "tags"] = 1 + dispersion(values)
        if layout.unmixed:
            doubts = layout.model.doubts(values, layout.fleets)
            free |= {key: draws for key, draws in doubts.items() if np.ptp(draws) > _CONSTANT}
        return free

    @property
    def draws(self) -> Array:
        """The free parameters as (walker, step, parameter)."""
        return np.column_stack(list(self._free.values())).reshape(*self.chains.draws.shape[:2], -1)

    @cached_property
    def convergence(self) -> Convergence:
        """R-hat and effective sample sizes of every free parameter."""
        return convergence(self.draws, [f"{name}[{index}]" for name, index in self._free])

    @property
    def converged(self) -> bool:
        """Whether the chains have converged."""
        return self.convergence.converged

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each column of ``draws``: its parameter, index and unit, its mean and 95% interval."""
        table = pd.DataFrame(list(self._free), columns=["parameter", "index"])
        units = table["parameter"].map(_UNITS).fillna("ratio")
        return table.assign(unit=units, **ends(np.concatenate(self.draws)))

    def save(self, path: Path) -> None:
        """Write the chains as NetCDF, for ``arviz.from_netcdf``."""
        self.inference_data().to_netcdf(str(path), compress=False)

    def inference_data(self) -> Any:
        """The chains for ArviZ."""
        blocks = self.parameters.groupby("parameter", sort=False)
        draws = self.draws
        return import_arviz().from_dict(
            posterior={name: draws[:, :, rows.index] for name, rows in blocks},
            sample_stats={"lp": self.chains.log_density},
            coords={f"{name}_index": rows["index"].to_numpy(object) for name, rows in blocks},
            dims={name: [f"{name}_index"] for name, _ in blocks},
        )


def fit(
    layout: Layout, steps: int, warmup: int, seed: int, near: Array | None = None, rounds: int = 1
) -> Posterior:
    """The posterior of one species' mortality, reporting rates and cohort sizes.

    The search for the mode starts from the point ``near``, if it has the same parameters. Chains
    that have not converged take half their ``steps`` again, in up to ``rounds`` rounds in all.
    """
    model = layout.model
    if near is None or near.size != model.dimension:
        near = start(layout)
    tuning = _DIRICHLET if layout.dirichlet else _MULTINOMIAL
    if layout.unmixed:
        tuning = _PREFERRED
    mode = layout.target.mode(near)
    shear = _shear(layout, mode)
    growing = mcmc.sample(partial(model, shear=shear), mode, steps, warmup, seed, tuning)
    for chains in islice(growing, rounds):
        draws = [shear.moved(walker, model.natural_mortality(walker)) for walker in chains.draws]
        posterior = Posterior(layout, replace(chains, draws=np.array(draws)))
        if rounds == 1 or posterior.converged:
            break
    return posterior
