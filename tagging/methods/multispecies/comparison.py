"""Rank the fitted models by QAICc, and average total mortality over them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference import selection
from tagging.inference.intervals import wald
from tagging.methods.attrition.counts import named
from tagging.methods.estimates import ESTIMATE_VALUES
from tagging.methods.multispecies.declarations import QUANTITIES
from tagging.methods.multispecies.fit import ModelFit
from tagging.methods.multispecies.layout import HIGHEST_RATE, LOSS, PHASE, TOTAL

#: Models within this many QAICc units of each other are about equally supported.
CLOSE = 2.0
_WIDEST_FOLD = 1e6


class Comparison:
    """Fitted models, compared under one overdispersion (ĉ) and one sample size (n).

    Unless they are given, ĉ is the fullest model's (1 if less, or unknown), and n is the number of
    cells.
    """

    def __init__(
        self,
        fits: Mapping[str, ModelFit],
        minimum_expected: float = 5,
        overdispersion: float | None = None,
        sample_size: int | None = None,
    ) -> None:
        self.fits = fits
        every = list(fits.values())
        ranking = pd.DataFrame(
            [(fit.n_parameters, fit.nll) for fit in every], fits, ["n_parameters", "nll"]
        )
        self.fullest = ranking.sort_values("nll", kind="stable").n_parameters.idxmax()
        fullest = fits[self.fullest]
        self.counts = fullest.layout.counts
        self.goodness = fullest.goodness(fullest.n_parameters, minimum_expected)
        self.c_hat = overdispersion or np.fmax(1.0, self.goodness.c_hat)
        self.sample_size = sample_size = sample_size or int(np.count_nonzero(self.counts.at_risk))
        least = ranking.n_parameters.min() + 1
        if sample_size <= least:
            raise InputError(
                f"QAICc needs a sample size above {least} for the smallest model, and it is "
                f"{sample_size}. Use more months, smaller models, or a larger sample_size."
            )
        qaicc = [
            selection.qaicc(fit.nll, fit.n_parameters, sample_size, self.c_hat) for fit in every
        ]
        weights = selection.weights(qaicc + 2 * np.log([every.count(fit) for fit in every]))
        ranking = ranking.assign(qaicc=qaicc, delta=qaicc - np.min(qaicc), weight=weights)
        #: By model, best first. Identical models share one model's weight between them.
        self.ranking = ranking.sort_values("qaicc", kind="stable")
        self.best = self.ranking.index[0]
        self._average(weights)

    def _average(self, weights: np.ndarray) -> None:
        """Work out total mortality and its ratios, under each model and averaged over them."""
        keys = pd.MultiIndex.from_frame(self.counts.strata[["species", "period"]])
        #: The strata of each species and period.
        self.cells = {key: keys.isin([key]) for key in keys}
        cells = keys.unique().to_frame(index=False)
        first = cells.species.map(list(cells.species).index)
        cells["since"] = cells.period[first].to_numpy()

        # By model: Z = A + F in each cell, its variance, and that of the log of its ratio to the
        # species' first.
        totals = []
        for fit in self.fits.values():
            slopes = fit.layout.mean_of(TOTAL, list(self.cells.values()))
            z = slopes @ fit.point
            relative = slopes / z[:, None]
            slopes = np.array([slopes, relative - relative[first]])
            totals.append([z, *self.c_hat * np.abs(np.sum(slopes @ fit.covariance * slopes, -1))])
        z, variances, ratio_variances = np.swapaxes(totals, 0, 1)
        average, error = selection.model_average(z, np.sqrt(variances), weights)
        z = np.vstack([z, average])
        #: Z per year, by species, period and model, the model "average" included.
        self.total_mortality = self._by_model(cells, z, np.vstack([variances, error**2]) / z**2)

        # The average is the ratio of the averaged Z. Its unconditional variance on the log scale
        # holds each model's own and its distance from that ratio.
        ratios = z / z[:, first]
        unconditional = weights @ (ratio_variances + np.log(ratios[:-1] / ratios[-1]) ** 2)
        table = self._by_model(cells, ratios, np.vstack([ratio_variances, unconditional]))
        #: Z in each later `period` over Z in the species' first (`since`), by model.
        self.ratios = table[table.period != table.since]

    def _by_model(
        self, cells: pd.DataFrame, estimates: np.ndarray, log_variances: np.ndarray
    ) -> pd.DataFrame:
        """With 95% limits on the log scale; 0 to ∞ where they span over a millionfold."""
        table = pd.DataFrame({"model": [*self.fits, "average"]}).merge(cells, how="cross")
        table["standard_error"] = np.ravel(estimates * np.sqrt(log_variances))
        table = table.assign(**wald(estimates.ravel(), table.standard_error, "log")._asdict())
        table.loc[table.upper > _WIDEST_FOLD * table.lower, ["lower", "upper"]] = 0, np.inf
        return table

    def parameters(self, model: str) -> pd.DataFrame:
        """A model's estimates with Wald intervals, inflated by ĉ and cut to the valid range."""
        fit = self.fits[model]
        kinds = fit.layout.kinds
        estimate = fit.point.copy()
        error = np.sqrt(self.c_hat * np.diag(fit.covariance))
        loss = kinds == LOSS
        error[loss] /= estimate[loss] ** 2
        estimate[loss] = 1 - 1 / estimate[loss]
        lowest = np.where(kinds == PHASE, estimate - np.pi, 0)
        highest = np.choose(kinds, [1, HIGHEST_RATE, HIGHEST_RATE, 1, estimate + np.pi])
        limits = np.clip(wald(estimate, error), lowest, highest)
        names = np.take(QUANTITIES, kinds)
        strata = self.counts.strata.iloc[fit.layout.rows].to_dict("records")
        labels = [
            {label: stratum[label] for label in fit.layout.declaration[name]}
            for stratum, name in zip(strata, names, strict=True)
        ]
        return pd.DataFrame(limits.T, columns=ESTIMATE_VALUES).assign(
            model=model,
            parameter=names,
            applies_to=list(map(named, labels)),
            group=[each.pop("species", "all") for each in labels],
            index=[", ".join(each.values()) for each in labels],
            standard_error=error,
            at_bound=fit.at_bound,
            status=np.select(
                [fit.unidentified, fit.at_bound], ["not-identifiable", "on-bound"], "ok"
            ),
        )
