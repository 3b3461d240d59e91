"""The preferred estimator: a model of instantaneous rates that allows for what it leaves out.

M may drift from year to year, each cohort may have a return rate of its own, and the counts may be
overdispersed. How far each does is unknown, so the fit averages over a grid of sizes, weighted by
their marginal likelihood in the normal approximation of Fisher scoring.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit, logit, ndtr, ndtri, softmax, stdtrit

from tagging.methods.tag_return.candidates import Candidate
from tagging.methods.tag_return.data import WHOLE, Assumptions, RecoveryMatrix
from tagging.methods.tag_return.fit import Fitted, fates, runs, span
from tagging.methods.tag_return.layout import Layout
from tagging.methods.tag_return.options import Options

#: SDs of M's yearly step, weighed alike: there is no reason to expect that M stays constant.
_DRIFT = dict.fromkeys((0.0, 0.03, 0.06, 0.12, 0.24), 0.2)
#: Sizes and their prior weights: the SD of a cohort's log return rate, and the CV that schooling
#: gives a cell. Most of the weight is on there being no such variation.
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
#: With few cells, the variance of ĉ is that of its prior's long tail, and says nothing of the data.
_FEWEST_FREEDOM = 10
_Z = ndtri(0.975)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fitted):
    """The mean and covariance of log capture rates, loss rates, and log factors on the returns.

    There is a factor for each cohort, and last comes one for the year of release.
    """

    mean: np.ndarray
    covariance: np.ndarray
    #: The variance of the returns over that of independent fish, averaged over the tags returned.
    c_hat: float
    #: Satterthwaite's degrees of freedom of that estimate, for Student's t.
    freedom: float
    #: The probability that M changes, from even odds; and the SD of a cohort's log return rate.
    drift: float
    cohort_sd: float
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
    mixing, unmixed = None, False
    if not assumed.non_mixing:
        # The variances are judged with this factor free, or slow mixing would pass for schooling.
        wide = _scoring(*_model(candidate, matrix, assumed, options, _LOG_F)[:3], options)
        excess, error = wide.mean[-1], np.sqrt(wide.covariance[-1, -1])
        if wide.converged and error < 1:
            mixing = np.exp(excess), float(2 * ndtr(-abs(excess) / error))
            # The young are seen only in their year of release, so they would have no mixed rates.
            unmixed = mixing[1] < MIXING and not candidate.by_age
    best = _fit(
        candidate, matrix, replace(assumed, non_mixing=1.0) if unmixed else assumed, options
    )
    return replace(best, mixing=mixing, unmixed=unmixed)


def _fit(
    candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions, options: Options
) -> Preferred:
    """Fit the model, and carry the reporting rate's error to its rates."""
    layout, covariances, weights, free = _model(candidate, matrix, assumed, options)
    split, assumed = options.reporting is not None, layout.assumed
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


def _model(
    candidate: Candidate,
    matrix: RecoveryMatrix,
    assumed: Assumptions,
    options: Options,
    first_year_sd: float = 0.0,
) -> tuple[Layout, np.ndarray, np.ndarray, bool]:
    """The layout; the prior covariance and weight at each point of the grid; whether M is free.

    With no reporting rate, M takes up the unreported catch. It is then free in each year in which F
    is, and only their sum is estimated.
    """
    changes, split = candidate.changes, options.reporting is not None
    free = changes["M"] is None or (not split and changes["F"] is None)
    assumed = assumed if split else replace(assumed, hooking_mortality=1.0)
    layout = Layout(replace(candidate, changes={**changes, "M": None}), matrix, assumed)
    loss, year, blocks = layout.is_loss, layout.slot_years, () if free else changes["M"] or ()
    block = np.cumsum(np.isin(matrix.years, blocks))[year] * 2 + layout.slot_ages
    both = np.outer(loss, loss)
    fixed = _LEVEL**2 * both * (block[:, None] == block)
    fixed += np.diag(np.where(loss, _FREE**2 * free, _LOG_F**2))
    walk = both * np.minimum.outer(year, year)
    # With a free M, a cohort's effect shows only against another released in the same year.
    alone = free and not np.any(matrix.start)
    drifts, sizes = ({0.0: 1.0} if free or blocks else _DRIFT), ({0.0: 1.0} if alone else _COHORT)
    covariances = [
        [
            block_diag(
                fixed + drift**2 * walk, sd**2 * np.eye(len(matrix.released)), first_year_sd**2
            )
            for sd in sizes
        ]
        for drift in drifts
    ]
    return layout, np.array(covariances), np.outer([*drifts.values()], [*sizes.values()]), free


def _natural(layout: Layout, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates of the slots, and their slopes on the scale that is fitted."""
    own = mean[: len(layout.is_loss)]
    return np.where(layout.is_loss, own, np.exp(own)), np.where(layout.is_loss, 1, np.exp(own))


def _linearised(layout: Layout, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The returns expected, as (cohort, cell), and their slopes on the scale that is fitted."""
    theta, scale = _natural(layout, mean)
    expected, slopes = (each[:, :-1] for each in fates(layout, theta))
    early = np.tile(layout.matrix.years_at_liberty == 0, layout.returns.shape[1])
    effect = np.exp(mean[len(theta) : -1, None] + early * mean[-1])
    own = [expected[..., None] * np.eye(len(effect))[:, None], (expected * early)[..., None]]
    return expected * effect, np.concatenate([slopes * scale, *own], -1) * effect[..., None]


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
    centre = np.append(np.where(layout.is_loss, start, np.log(start)), np.zeros(cohorts + 1))
    longest = np.append(np.where(layout.is_loss, 0.3, 1.0), np.full(cohorts + 1, 0.3))
    schools = np.square([*_SCHOOLS]) * np.median(matrix.released)
    mean, shares, c_hat, schooling = centre, weights, options.c_hat or 1.0, 0.0
    spent, damping, before, doubts = 0.0, 1.0, np.inf, np.zeros(2)
    for turn in range(200):
        expected, slopes = _linearised(layout, mean)
        cells = Fitted("", matrix, expected.reshape(layout.returns.shape), 0)
        residuals = layout.returns.reshape(cohorts, -1) - expected
        # After the slopes: the working response, and the residuals.
        more = np.stack([residuals + slopes @ (mean - centre), residuals], -1)
        products = partial(_products, np.concatenate([slopes, more], -1), expected, matrix.released)
        # The variances are judged once the rates are near their estimates, and then held.
        if options.c_hat is None and turn < 12 and before < 1:
            grid, prior = [products(c_hat, each) for each in schools], np.tensordot(shares, priors)
            evidence = [_conditional(prior, each)[2] - spread / 2 for each, spread in grid]
            schooling, doubts[1] = _moments(schools, np.log([*_SCHOOLS.values()]) + evidence)
            test = cells.goodness_of_fit(options.minimum_expected)
            explained = c_hat * (grid[0][0] - products(c_hat, schooling)[0])[-1, -1]
            chi_square, spare = max(test.chi_square - explained, 0), test.degrees_of_freedom - spent
            c_hat, doubts[0] = _dispersion(chi_square, spare)
            if spare < _LEAST_DF:
                schooling = doubts[1] = 0.0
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
    changing = shares[1:].sum() / max(len(shares) - 1, 1)
    parts = np.array([1, np.sum(expected**2 / matrix.released[:, None]) / expected.sum()])
    inflation = float(parts @ [c_hat, schooling])
    return Posterior(
        "Preferred model",
        matrix,
        cells.expected,
        round(spent),
        mean + step * converged,
        within + np.einsum("ij,ijk,ijl->kl", shares, means - average, means - average),
        inflation,
        max(2 * inflation**2 / max(parts**2 @ doubts, 1e-12), _FEWEST_FREEDOM),
        float(changing / (changing + shares[0].sum() + 1e-300)),
        float(np.sum(shares * np.sqrt(priors[..., -2, -2]))),
        bool(converged),
    )


def _moments(values: np.ndarray, log_weights: np.ndarray) -> tuple[float, float]:
    mean = float((weights := softmax(log_weights)) @ values)
    return mean, float(weights @ (values - mean) ** 2)


def _dispersion(chi_square: float, degrees_of_freedom: float) -> tuple[float, float]:
    """The posterior mean and variance of the inflation factor; 1 if nothing is left to show it."""
    if degrees_of_freedom < _LEAST_DF:
        return 1.0, 0.0
    fit = -(degrees_of_freedom * np.log(_DISPERSION) + min(chi_square, 1e12) / _DISPERSION) / 2
    return _moments(_DISPERSION, np.log(_DISPERSION_PRIOR) + fit)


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
            widened = error * stdtrit(fits[0].freedom, 0.975) / _Z
            estimate, lower, upper = _interval(np.array(values) @ mean, widened, symbol[0] == "F")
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
