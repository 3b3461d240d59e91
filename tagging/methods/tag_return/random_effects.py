"""The preferred estimator: a model of instantaneous rates that allows for what it leaves out.

M may drift from year to year, each cohort may have a return rate of its own, and the counts may be
overdispersed. How far each does is unknown, so the fit averages over a grid of sizes, weighted by
their marginal likelihood in the normal approximation of Fisher scoring.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri, softmax

from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import WHOLE, Assumptions, RecoveryMatrix
from tagging.methods.tag_return.fit import Fitted, fates, runs, span
from tagging.methods.tag_return.layout import Layout
from tagging.methods.tag_return.options import Options

#: Sizes and their prior weights: the SD of M's yearly step, and of a cohort's log return rate.
#: Half of the weight is on there being no such variation, as it is on no overdispersion.
_DRIFT = {0.0: 0.5, 0.015: 0.15, 0.03: 0.15, 0.06: 0.1, 0.12: 0.07, 0.24: 0.03}
_COHORT = {0.0: 0.5, 0.03: 0.2, 0.06: 0.15, 0.12: 0.1, 0.24: 0.04, 0.48: 0.01}
_DISPERSION = np.geomspace(1, 1000, 49)
_DISPERSION_PRIOR = np.append(1, softmax(-np.log(_DISPERSION[1:])))
#: SDs of the wide priors on log F, on M, and on the years of an M that is free in each.
_LOG_F, _LEVEL, _FREE = 3.0, 2.0, 1.0
#: M is reported by year once a drift is this probable.
_EVIDENT = 0.9
#: Below this p-value, the year of release gets capture rates of its own.
_MIXING = 0.01
#: A rate whose SD per year is above this is not determined.
_UNKNOWN = 0.5
_Z = ndtri(0.975)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fitted):
    """The mean and covariance of log capture rates, loss rates and cohort effects."""

    mean: np.ndarray
    covariance: np.ndarray
    c_hat: float
    #: The probability that M changes, and the SD among cohorts of the log return rate.
    drift: float
    cohort_sd: float
    #: The log of a factor on the returns in the year of release, and its SE, from a score test.
    first_year: tuple[float, float]
    converged: bool


@dataclass(frozen=True, eq=False, repr=False)
class Preferred:
    """The rates to quote, and the fit behind them."""

    candidate: Candidate
    posterior: Posterior
    #: group, parameter, index, estimate, lower, upper, status, and the years as first, last, span.
    rates: pd.DataFrame
    #: Whether M is reported by year because it evidently changes.
    drifts: bool
    #: A factor on the returns in the year of release, and its p-value, where it can be tested.
    mixing: tuple[float, float] | None = None

    @property
    def unmixed(self) -> bool:
        """Whether that test gave the year of release capture rates of its own."""
        return self.mixing is not None and self.mixing[1] < _MIXING


def preferred(
    candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions, options: Options
) -> Preferred:
    """The model with its random effects, and with a year of non-mixing if the tags show one."""
    best = _fit(candidate, matrix, assumed, options)
    excess, error = best.posterior.first_year
    if assumed.non_mixing or error > 1:
        return best
    best = replace(best, mixing=(np.exp(excess), float(2 * ndtr(-abs(excess) / error))))
    if not best.unmixed:
        return best
    refit = _fit(candidate, matrix, replace(assumed, non_mixing=1.0), options)
    return replace(refit, mixing=best.mixing)


def _fit(
    candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions, options: Options
) -> Preferred:
    """Fit the model, and carry the reporting rate's error to its rates.

    With no reporting rate, M takes up the unreported catch. It is then free in each year in which F
    is, and only their sum is estimated.
    """
    split = options.reporting is not None
    if not split:
        assumed = replace(assumed, hooking_mortality=1.0)
    changes = candidate.changes
    free = changes["M"] is None or (not split and changes["F"] is None)
    layout = Layout(replace(candidate, changes={**changes, "M": None}), matrix, assumed)
    covariances, weights = _priors(layout, () if free else changes["M"] or (), free)
    posterior = _scoring(layout, covariances, weights, options)
    shifted = []
    for shift in (-_Z, _Z) if split and options.reporting_sd else ():
        rate = expit(logit(assumed.reporting_rate) + shift * (options.reporting_sd or 0))
        other = Layout(layout.candidate, matrix, replace(assumed, reporting_rate=rate))
        shifted.append(_scoring(other, covariances, weights, options))
    posterior = replace(posterior, converged=all(p.converged for p in (posterior, *shifted)))
    drifts = split and posterior.drift > _EVIDENT
    by_year = layout if free or drifts else Layout(candidate, matrix, assumed)
    rates = _rates(layout, by_year, [posterior, *shifted], free)
    if not split:
        rates = rates[rates["parameter"].isin(["Z", "S"])]
    return Preferred(candidate, posterior, rates, drifts)


def _priors(layout: Layout, blocks: Sequence[int], free: bool) -> tuple[np.ndarray, np.ndarray]:
    """The prior covariance at each point of the grid, and its weight; the drift is slowest."""
    matrix, loss, year = layout.matrix, layout.is_loss, layout.slot_years
    size, cohorts = len(loss), len(matrix.released)
    block = np.cumsum(np.isin(matrix.years, blocks))[year] * 2 + layout.slot_ages
    both = np.outer(loss, loss)
    fixed = _LEVEL**2 * both * (block[:, None] == block)
    fixed += np.diag(np.where(loss, _FREE**2 * free, _LOG_F**2))
    walk = both * np.minimum.outer(year, year)
    # With a free M, a cohort's effect shows only against another released in the same year.
    alone = free and not np.any(matrix.start)
    drifts, sizes = ({0.0: 1.0} if free or blocks else _DRIFT), ({0.0: 1.0} if alone else _COHORT)
    covariances = np.zeros((len(drifts), len(sizes), size + cohorts, size + cohorts))
    for (i, drift), (j, cohort) in product(enumerate(drifts), enumerate(sizes)):
        covariances[i, j, :size, :size] = fixed + drift**2 * walk
        covariances[i, j, size:, size:] = cohort**2 * np.eye(cohorts)
    return covariances, np.outer([*drifts.values()], [*sizes.values()])


def _natural(layout: Layout, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates of the slots, and their slopes on the scale that is fitted."""
    own = mean[: len(layout.is_loss)]
    return np.where(layout.is_loss, own, np.exp(own)), np.where(layout.is_loss, 1, np.exp(own))


def _scoring(
    layout: Layout, priors: np.ndarray, weights: np.ndarray, options: Options
) -> Posterior:
    matrix, start = layout.matrix, layout.start()
    size, cohorts, released = len(start), len(matrix.released), matrix.released[:, None]
    centre = np.append(np.where(layout.is_loss, start, np.log(start)), np.zeros(cohorts))
    longest = np.append(np.where(layout.is_loss, 0.3, 1.0), np.full(cohorts, 0.3))
    observed = layout.returns.reshape(cohorts, -1)
    observed = np.column_stack([observed, released[:, 0] - observed.sum(axis=1)])
    mean, c_hat, spent, damping, before = centre, options.c_hat or 1.0, 0.0, 1.0, np.inf
    for turn in range(200):
        theta, scale = _natural(layout, mean)
        expected, slopes = fates(layout, theta)
        effect = np.exp(mean[size:, None])
        expected[:, -1:] -= released
        expected *= effect
        own = expected[..., None] * np.eye(cohorts)[:, None]
        slopes = np.concatenate([slopes * scale * effect[..., None], own], -1).reshape(
            -1, len(mean)
        )
        expected[:, -1:] = np.maximum(expected[:, -1:] + released, 0.5)
        cells = Fitted("", matrix, expected[:, :-1].reshape(layout.returns.shape), 0)
        # The dispersion is judged once the rates are near their estimates, then held.
        if options.c_hat is None and (turn < 12 and before < 1):
            test = cells.goodness_of_fit(options.minimum_expected)
            c_hat = _dispersion(test.chi_square, test.degrees_of_freedom - spent)
        weighted = slopes / (c_hat * np.maximum(expected, 1e-9)).reshape(-1, 1)
        information = slopes.T @ weighted
        score = (observed - expected).ravel() @ weighted + information @ (mean - centre)
        system = np.eye(len(mean)) + priors @ information
        covariances = np.linalg.solve(system, priors)
        means = covariances @ score
        shares = softmax(np.log(weights) + (means @ score - np.linalg.slogdet(system)[1]) / 2)
        average, within = np.tensordot(shares, means), np.tensordot(shares, covariances)
        step, spent = centre + average - mean, float(np.sum(within * information))
        distance = np.max(np.abs(step) / np.sqrt(np.diag(within) + 1e-12))
        if converged := distance < 1e-3 and before < 1:
            break
        damping = (
            max(damping / 2, 0.05) if distance > before and turn > 5 else min(damping * 1.3, 1)
        )
        mean, before = mean + damping * step / max(np.max(np.abs(step) / longest), 1), distance
    apart = means - average
    early = (cells.expected * (matrix.years_at_liberty == 0)[:, None]).reshape(cohorts, -1)
    early = np.column_stack([early, -early.sum(axis=1)]).ravel()
    relative = early / (c_hat * np.maximum(expected, 1e-9)).ravel()
    precision = max(early @ relative - (early @ weighted) @ within @ (early @ weighted), 1e-9)
    excess, inflation = (observed - expected).ravel() @ relative / precision, 1.0
    if options.c_hat is None:
        # Slow mixing would itself pass for overdispersion, so its share of χ² is taken out.
        test = cells.goodness_of_fit(options.minimum_expected)
        rest = max(test.chi_square - c_hat * precision * excess**2, 0)
        inflation = _dispersion(rest, test.degrees_of_freedom - spent - 1) / c_hat
    return Posterior(
        "Preferred model",
        matrix,
        cells.expected,
        round(spent),
        mean + step * converged,
        within + np.einsum("ij,ijk,ijl->kl", shares, apart, apart),
        c_hat,
        float(shares[1:].sum()),
        float(np.sum(shares * np.sqrt(priors[..., -1, -1]))),
        (excess, np.sqrt(inflation / precision)),
        bool(converged),
    )


def _dispersion(chi_square: float, degrees_of_freedom: float) -> float:
    """The posterior mean of the variance inflation factor; 1 if nothing is left to show it."""
    if degrees_of_freedom < 0.5:
        return 1.0
    fit = -(degrees_of_freedom * np.log(_DISPERSION) + min(chi_square, 1e12) / _DISPERSION) / 2
    return float(softmax(np.log(_DISPERSION_PRIOR) + fit) @ _DISPERSION)


def _rates(layout: Layout, periods: Layout, fits: list[Posterior], free: bool) -> pd.DataFrame:
    """Each rate in each of its periods and as a mean. The later fits bracket the reporting rate."""
    matrix, size = layout.matrix, len(layout.is_loss)
    values, scale = zip(*(_natural(layout, each.mean) for each in fits), strict=True)
    covariance = fits[0].covariance[:size, :size] * np.outer(scale[0], scale[0])
    # A free M is known only from one release to the next.
    known = matrix.years < (matrix.release_years.max() if free else np.inf)
    # Means leave out a part of a year, and the years after tagging, whose rates are extrapolated.
    last = matrix.release_years.max() if layout.candidate.changes["F"] is None else np.inf
    core = known & (matrix.years <= last)
    core[-1] &= np.interp(matrix.end, layout.assumed.season, [0, 1]) >= WHOLE
    rows: list[tuple[Any, ...]] = []
    yearly = layout.rates()
    for (group, symbol), weights in periods.rates().items():
        parts = [run for run in runs(weights) if known[run].any()]
        blocked = symbol == "M" and len(parts) > 1 and periods is not layout
        present = ~np.isnan(yearly[group, symbol]).any(axis=1)
        spans = {span(matrix.years[run]): run for run in parts if len(parts) > 1}
        if parts and not blocked:
            own = np.nan_to_num(yearly[group, symbol])
            sure = np.sum(own @ covariance * own, axis=1) < (_UNKNOWN**2 if free else np.inf)
            chosen = core & present & (sure | ~(core & present & sure).any())
            spans = {"": np.flatnonzero(chosen).tolist(), **spans}
        for index, run in spans.items():
            if not (run := [year for year in run if present[year]]):
                continue
            mean = yearly[group, symbol][run].mean(axis=0)
            error, years = np.sqrt(mean @ covariance @ mean), matrix.years[run]
            estimate, lower, upper = _interval(np.array(values) @ mean, error, symbol[0] == "F")
            status = "not-identifiable" if error > _UNKNOWN * max(estimate, 1) else "ok"
            status = "on-bound" if estimate == 0 and status == "ok" else status
            about = status, years[0], years[-1], span(years)
            rows.append((group, symbol, index, estimate, lower, upper, *about))
            if symbol == "Z":
                rows.append((group, "S", index, *np.exp([-estimate, -upper, -lower]), *about))
    columns = ["group", "parameter", "index", "estimate", "lower", "upper"]
    rows.sort(key=lambda row: row[1] == "S")
    return pd.DataFrame(rows, columns=[*columns, "status", "first", "last", "span"])


def _interval(values: np.ndarray, error: float, logarithmic: bool) -> np.ndarray:
    """The estimate and its limits: sampling error and that of the reporting rate, in quadrature."""
    if logarithmic:
        values, error = np.log(values), error / values[0]
    reach = np.hypot(_Z * error, [values[0] - values.min(), values.max() - values[0]])
    limits = values[0] + np.array([0, -reach[0], reach[1]])
    # A rate below 0 is reported as 0, with an upper limit that still shows its error.
    return np.exp(limits) if logarithmic else np.maximum(limits, [0, 0, _Z * error / 2])
