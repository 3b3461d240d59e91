"""The preferred estimator: a model of instantaneous rates that allows for what it leaves out.

M may drift from year to year, each cohort may have a return rate of its own, and the counts may be
overdispersed. How far each does is unknown, so the fit averages over a grid of sizes, weighted by
their marginal likelihood in the normal approximation of Fisher scoring.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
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

#: Sizes and their prior weights: the SD of M's yearly step and of a cohort's log return rate, and
#: the CV that schooling gives a cell. Most of the weight is on there being no such variation.
_DRIFT = {0.0: 0.6, 0.03: 0.1, 0.06: 0.15, 0.12: 0.1, 0.24: 0.05}
_COHORT = {0.0: 0.8, 0.06: 0.1, 0.12: 0.05, 0.24: 0.04, 0.48: 0.01}
_SCHOOLS = {0.0: 0.65, 0.07: 0.04, 0.14: 0.08, 0.21: 0.1, 0.3: 0.09, 0.45: 0.04}
_DISPERSION = np.geomspace(1, 1000, 49)
_DISPERSION_PRIOR = np.append(3, softmax(-np.log(_DISPERSION[1:])))
#: SDs of the wide priors on log F, on M, and on the years of an M that is free in each.
_LOG_F, _LEVEL, _FREE = 3.0, 2.0, 1.0
#: M is reported by year once a drift is this probable.
_EVIDENT = 0.9
#: Below this p-value, the year of release gets capture rates of its own.
MIXING = 0.01
#: A rate whose SD per year is above this is not determined.
_UNKNOWN = 0.5
#: With fewer degrees of freedom than this, overdispersion cannot be seen and none is assumed.
_LEAST_DF = 0.5
_Z = ndtri(0.975)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fitted):
    """The mean and covariance of log capture rates, loss rates and cohort effects."""

    mean: np.ndarray
    covariance: np.ndarray
    #: The variance of the returns over that of independent fish, averaged over the tags returned.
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
    #: Whether that test gave the year of release capture rates of its own.
    unmixed: bool = False


def preferred(
    candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions, options: Options
) -> Preferred:
    """The model with its random effects, and with a year of non-mixing if the tags show one."""
    best = _fit(candidate, matrix, assumed, options)
    excess, error = best.posterior.first_year
    if assumed.non_mixing or error > 1:
        return best
    mixing = np.exp(excess), float(2 * ndtr(-abs(excess) / error))
    # The young are seen only in their year of release, so they would have no mixed rates.
    if mixing[1] >= MIXING or candidate.by_age:
        return replace(best, mixing=mixing)
    refit = _fit(candidate, matrix, replace(assumed, non_mixing=1.0), options)
    return replace(refit, mixing=mixing, unmixed=True)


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


def _linearised(layout: Layout, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The returns expected, as (cohort, cell), and their slopes on the scale that is fitted."""
    theta, scale = _natural(layout, mean)
    expected, slopes = (each[:, :-1] for each in fates(layout, theta))
    effect = np.exp(mean[len(theta) :, None])
    own = expected[..., None] * np.eye(len(effect))[:, None]
    return expected * effect, np.concatenate([slopes * scale, own], -1) * effect[..., None]


def _products(
    columns: np.ndarray, expected: np.ndarray, released: np.ndarray, c_hat: float, schooling: float
) -> tuple[np.ndarray, float]:
    """X′V⁻¹X for columns X over the cells, and log |V|.

    V is ĉ times the multinomial covariance, with ``schooling`` × mean² / released added to each
    cell's variance: fish that are caught together make the large cells the least reliable.
    """
    share = 1 / (1 + schooling * expected / released[:, None] / c_hat)
    cells = c_hat * np.maximum(expected, 1e-9) / share
    rest = c_hat * np.maximum(released - np.sum(share * expected, axis=1), 0.5)
    scaled = (columns / np.sqrt(cells)[..., None]).reshape(-1, columns.shape[-1])
    totals = np.sum(columns * share[..., None], axis=1) / np.sqrt(rest)[:, None]
    return scaled.T @ scaled + totals.T @ totals, np.log(cells).sum() + np.log(rest).sum()


def _conditional(priors: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, ...]:
    """Under each prior: the posterior mean and covariance, and the log marginal likelihood."""
    size = priors.shape[-1]
    information, score = products[:size, :size], products[:size, size]
    system = np.eye(size) + priors @ information
    covariances = np.linalg.solve(system, priors)
    means = covariances @ score
    fit = means @ score - products[size, size] - np.linalg.slogdet(system)[1]
    return means, covariances, fit / 2


def _scoring(
    layout: Layout, priors: np.ndarray, weights: np.ndarray, options: Options
) -> Posterior:
    matrix, start = layout.matrix, layout.start()
    size, cohorts = len(priors[0, 0]), len(matrix.released)
    centre = np.append(np.where(layout.is_loss, start, np.log(start)), np.zeros(cohorts))
    longest = np.append(np.where(layout.is_loss, 0.3, 1.0), np.full(cohorts, 0.3))
    early = np.tile(matrix.years_at_liberty == 0, layout.returns.shape[1])
    schools = np.square([*_SCHOOLS]) * np.median(matrix.released)
    mean, shares, c_hat, schooling = centre, weights, options.c_hat or 1.0, 0.0
    spent, damping, before, chi_square, spare = 0.0, 1.0, np.inf, 0.0, 0.0
    for turn in range(200):
        expected, slopes = _linearised(layout, mean)
        cells = Fitted("", matrix, expected.reshape(layout.returns.shape), 0)
        residuals = layout.returns.reshape(cohorts, -1) - expected
        # After the slopes: the working response, the residuals, and a year-of-release effect.
        more = np.stack([residuals + slopes @ (mean - centre), residuals, expected * early], -1)
        products = partial(_products, np.concatenate([slopes, more], -1), expected, matrix.released)
        # The variances are judged once the rates are near their estimates, and then held.
        if options.c_hat is None and turn < 12 and before < 1:
            grid, prior = [products(c_hat, each) for each in schools], np.tensordot(shares, priors)
            evidence = [_conditional(prior, each)[2] - spread / 2 for each, spread in grid]
            schooling = float(softmax(np.log([*_SCHOOLS.values()]) + evidence) @ schools)
            test = cells.goodness_of_fit(options.minimum_expected)
            explained = c_hat * (grid[0][0] - products(c_hat, schooling)[0])[-2, -2]
            chi_square, spare = max(test.chi_square - explained, 0), test.degrees_of_freedom - spent
            c_hat, schooling = _dispersion(chi_square, spare), schooling * (spare >= _LEAST_DF)
        moments = products(c_hat, schooling)[0]
        means, covariances, fit = _conditional(priors, moments)
        shares = softmax(np.log(weights) + fit)
        average, within = np.tensordot(shares, means), np.tensordot(shares, covariances)
        step, spent = centre + average - mean, float(np.sum(within * moments[:size, :size]))
        distance = np.max(np.abs(step) / np.sqrt(np.diag(within) + 1e-12))
        if converged := distance < 3e-3 and before < 1:
            break
        damping = damping / 2 if distance > before and turn > 5 else damping * 1.3
        damping, before = min(max(damping, 0.05), 1), distance
        mean = mean + damping * step / max(np.max(np.abs(step) / longest), 1)
    precision = max(moments[-1, -1] - moments[-1, :size] @ within @ moments[-1, :size], 1e-9)
    excess = moments[-1, -2] / precision
    # Slow mixing would itself pass for overdispersion, so its share of χ² is taken out.
    rest = _dispersion(max(chi_square - c_hat * precision * excess**2, 0), spare - 1)
    return Posterior(
        "Preferred model",
        matrix,
        cells.expected,
        round(spent),
        mean + step * converged,
        within + np.einsum("ij,ijk,ijl->kl", shares, means - average, means - average),
        c_hat + schooling * np.sum(expected**2 / matrix.released[:, None]) / expected.sum(),
        float(shares[1:].sum()),
        float(np.sum(shares * np.sqrt(priors[..., -1, -1]))),
        (excess, np.sqrt((options.c_hat or rest) / c_hat / precision)),
        bool(converged),
    )


def _dispersion(chi_square: float, degrees_of_freedom: float) -> float:
    """The posterior mean of the variance inflation factor; 1 if nothing is left to show it."""
    if degrees_of_freedom < _LEAST_DF:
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
