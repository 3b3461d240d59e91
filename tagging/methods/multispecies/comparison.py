"""Rank the fitted models by QAICc, and average total mortality over them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference import selection
from tagging.methods.multispecies.counts import Counts
from tagging.methods.multispecies.fit import ModelFit
from tagging.methods.multispecies.layout import ATTRITION, FISHING, HIGHEST_RATE, LOSS, PHASE
from tagging.models.seasonal import QUANTITIES

#: Models within this many QAICc units of each other are about equally supported.
CLOSE = 2.0
_NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Comparison:
    """Fitted models, with the overdispersion and the sample size under which they are compared."""

    fits: Mapping[str, ModelFit]
    fullest: str
    goodness: selection.GoodnessOfFit
    c_hat: float
    sample_size: int

    @property
    def counts(self) -> Counts:
        return self.fits[self.fullest].layout.counts

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """By model, best first: n_parameters, nll, qaicc, delta, weight.

        Models that are identical on these strata share one model's weight between them.
        """
        table = pd.DataFrame(
            [(fit.n_parameters, fit.nll) for fit in self.fits.values()],
            index=list(self.fits),
            columns=["n_parameters", "nll"],
        )
        table["qaicc"] = [
            selection.qaicc(fit.nll, fit.n_parameters, self.sample_size, self.c_hat)
            for fit in self.fits.values()
        ]
        table["delta"] = table.qaicc - table.qaicc.min()
        copies = Counter(self.fits.values())
        penalty = 2 * np.log([copies[fit] for fit in self.fits.values()])
        table["weight"] = selection.weights(table.qaicc + penalty)
        return table.sort_values("qaicc", kind="stable")

    @property
    def best(self) -> str:
        return str(self.ranking.index[0])

    @cached_property
    def cells(self) -> dict[tuple[str, str], np.ndarray]:
        """The strata of each species and period."""
        strata = self.counts.strata
        return {
            (species, period): ((strata.species == species) & (strata.period == period)).to_numpy()
            for species, period in zip(strata.species, strata.period, strict=True)
        }

    def parameters(self, model: str) -> pd.DataFrame:
        """A model's estimates with Wald intervals, inflated by ĉ and cut to the valid range."""
        fit = self.fits[model]
        kinds = fit.layout.kinds
        estimate = fit.quantities[fit.layout.rows, kinds]
        error = np.sqrt(self.c_hat * np.diag(fit.covariance))
        error = np.where(kinds == LOSS, error * (1 - estimate) ** 2, error)
        margin = np.where(kinds == PHASE, np.minimum(_NORMAL_95 * error, np.pi), _NORMAL_95 * error)
        highest = np.array([1, HIGHEST_RATE, HIGHEST_RATE, 1, np.inf])[kinds]
        return pd.DataFrame(
            {
                "parameter": np.array(QUANTITIES)[kinds],
                "group": fit.layout.groups,
                "estimate": estimate,
                "standard_error": error,
                "lower": np.maximum(estimate - margin, np.where(kinds == PHASE, -np.inf, 0)),
                "upper": np.minimum(estimate + margin, highest),
                "at_bound": fit.at_bound,
                "unidentified": fit.unidentified,
            }
        )

    @cached_property
    def total_mortality(self) -> pd.DataFrame:
        """Z = A + F per year, by species, period and model, the model "average" included."""
        estimates, errors = [], []
        for fit in self.fits.values():
            rows = [fit.layout.mean_of((ATTRITION, FISHING), cell) for cell in self.cells.values()]
            estimates.append([row @ fit.point for row in rows])
            errors.append([self._error(fit, row) for row in rows])
        return self._averaged(list(self.cells), estimates, errors)

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Z in each later `period` over Z in the species' first (`since`), by model.

        The average is the ratio of the averaged Z. Its unconditional error on the log scale
        holds each model's own error and its distance from that ratio.
        """
        z = self.total_mortality.set_index(["model", "species", "period"]).estimate.to_dict()
        weights = self.ranking.weight[list(self.fits)].to_numpy()
        first: dict[str, str] = {}
        rows = []
        for (species, period), cell in self.cells.items():
            since = first.setdefault(species, period)
            if since == period:
                continue
            ratio = {
                m: z[m, species, period] / z[m, species, since] for m in [*self.fits, "average"]
            }
            errors = {}
            for model, fit in self.fits.items():
                late = fit.layout.mean_of((ATTRITION, FISHING), cell)
                early = fit.layout.mean_of((ATTRITION, FISHING), self.cells[species, since])
                errors[model] = self._error(
                    fit, late / (late @ fit.point) - early / (early @ fit.point)
                )
            squares = [errors[m] ** 2 + np.log(ratio[m] / ratio["average"]) ** 2 for m in self.fits]
            errors["average"] = float(np.sqrt(weights @ squares))
            rows += [(m, species, period, since, ratio[m], ratio[m] * errors[m]) for m in ratio]
        columns = ["model", "species", "period", "since", "estimate", "standard_error"]
        return _with_interval(pd.DataFrame(rows, columns=columns))

    def _error(self, fit: ModelFit, gradient: np.ndarray) -> float:
        return float(np.sqrt(self.c_hat * abs(gradient @ fit.covariance @ gradient)))

    def _averaged(
        self, cells: list[tuple[str, str]], estimates: list[list[float]], errors: list[list[float]]
    ) -> pd.DataFrame:
        mean, error = selection.model_average(
            estimates, errors, self.ranking.weight[list(self.fits)]
        )
        rows = [
            (model, *cell, value, spread)
            for model, values, spreads in zip(
                [*self.fits, "average"],
                np.vstack([estimates, mean]),
                np.vstack([errors, error]),
                strict=True,
            )
            for cell, value, spread in zip(cells, values, spreads, strict=True)
        ]
        columns = ["model", "species", "period", "estimate", "standard_error"]
        return _with_interval(pd.DataFrame(rows, columns=columns))


def compare(
    fits: Mapping[str, ModelFit],
    minimum_expected: float = 5,
    overdispersion: float | None = None,
    sample_size: int | None = None,
) -> Comparison:
    """Take ĉ from the fullest model (1 if less, or unknown), and n as the number of cells."""
    fullest = max(fits, key=lambda name: (fits[name].n_parameters, -fits[name].nll))
    fit = fits[fullest]
    counts = fit.layout.counts
    goodness = fit.goodness(fit.n_parameters, minimum_expected)
    size = int(np.count_nonzero(counts.at_risk)) if sample_size is None else sample_size
    smallest = min(each.n_parameters for each in fits.values())
    if size <= smallest + 1:
        raise InputError(
            f"QAICc needs a sample size above {smallest + 1} for the smallest model, and it is "
            f"{size}. Use more months, smaller models, or a larger sample_size."
        )
    c_hat = float(np.fmax(1.0, goodness.c_hat)) if overdispersion is None else overdispersion
    return Comparison(fits, fullest, goodness, c_hat, size)


def _with_interval(table: pd.DataFrame) -> pd.DataFrame:
    """Add 95% limits, symmetric on the log scale; 0 to ∞ where they span over a millionfold."""
    reach = _NORMAL_95 * (table.standard_error / table.estimate).to_numpy(float)
    factor = np.exp(np.where(reach > np.log(1e3), np.inf, reach))
    return table.assign(lower=table.estimate / factor, upper=table.estimate * factor)
