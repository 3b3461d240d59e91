"""Penalised maximum likelihood for the general model, with no start values from the user."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logit

from tagging.errors import InputError
from tagging.inference import dispersion
from tagging.inference.search import corrected, descend
from tagging.methods.returns.likelihood import Likelihood
from tagging.methods.returns.model import Model, State

#: The guess at a penalty's SD weighs as much as this many effects. So the estimate is never 0,
#: and an effect that the data cannot show still widens the intervals.
_PRIOR_EFFECTS = 1.0
#: Such SDs start wide, or a large effect would be taken for overdispersion and stay shrunk.
_WIDE_START = 8
_START = {"reporting": 0.6, "tagging_survival": 0.8, "initial_retention": 0.9, "shedding_rate": 0.1}
#: The yearly chance of leaving an area at which the search starts.
_START_LEAVING = 0.3
_MOST_RAISED = 4
_SIZES = (0.02, 1e6)
#: No step of the search changes a log rate by much more than this.
_LONGEST_STEP = 4.0
#: The search ends when a step promises less than this in log-likelihood. A large model, by its
#: cells times its coefficients, stops sooner: within about a seventh of a standard error.
_WORK = (1e5, 1e7)
_TOLERANCES = (1e-6, 1e-2)
#: The tolerance while the penalties and the overdispersion are still changing.
_ROUGH = 1.0
_MOST_ROUNDS = 15
_SCHALL_STEPS = 8
_STIFFNESS = 1e8
_SETTLED = 0.1
#: The share of each coefficient's information that is added to it, so that a flat direction gets a
#: huge variance rather than none.
_RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class Fit:
    """A model at its estimates."""

    state: State
    likelihood: Likelihood
    #: The gradient and the expected information of the returns, without the penalties.
    gradient: np.ndarray
    information: np.ndarray
    #: The SD of each of the model's penalties.
    sds: np.ndarray
    #: The ĉ by which the returns were weighed down against the penalties.
    c_hat: float = 1.0
    converged: bool = True

    @property
    def model(self) -> Model:
        return self.state.model

    @cached_property
    def precision(self) -> np.ndarray:
        """Each coefficient's prior precision; 0 if it has no penalty."""
        return _precision(self.model, self.sds)

    @cached_property
    def score(self) -> np.ndarray:
        """The gradient of what was minimised, which is 0 unless a rate presses on a bound."""
        return self.gradient / self.c_hat + self.precision * self.state.coefficients

    @cached_property
    def covariance(self) -> np.ndarray:
        return inverse(self.information / self.c_hat + np.diag(self.precision))

    @cached_property
    def effective(self) -> np.ndarray:
        """How much of a parameter each coefficient is: 1 if free, and less if penalised."""
        return np.sum(self.covariance * self.information, axis=1) / self.c_hat

    @cached_property
    def expected(self) -> np.ndarray:
        """The returns expected in each fitted cell, and 0 in the others."""
        return self.likelihood.scaled(self.state.expected)

    @cached_property
    def nll(self) -> float:
        return float(self.likelihood.value(self.state.expected))

    @cached_property
    def overdispersion(self) -> dispersion.Dispersion:
        """ĉ of each release event's returns by step and fishery, beyond the likelihood's own."""
        observed = by_event(self.model, self.likelihood.observed)
        expected = by_event(self.model, self.expected)
        variance = by_event(self.model, self.likelihood.variance(self.expected))
        return dispersion.from_counts(observed, expected, None, self.effective.sum(), variance)


def by_event(model: Model, values: np.ndarray, groups: slice = slice(None)) -> np.ndarray:
    """Some groups' values, summed over those that were released in one month and place."""
    events = model.counts.groups["release_event"].to_numpy()
    sums = np.zeros((events.max() + 1, *values.shape[1:]))
    own, first = np.unique(events[groups], return_index=True)
    if (np.diff(events[groups]) >= 0).all():
        sums[own] = np.add.reduceat(values, first)
    else:
        np.add.at(sums, events[groups], values)
    return sums


def inverse(information: np.ndarray) -> np.ndarray:
    """A covariance, which is huge along a flat direction."""
    scale = 1 / np.sqrt(np.maximum(np.diag(information), 1e-30))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(information * scales)
    return (vectors / np.maximum(values, _RIDGE)) @ vectors.T * scales


def estimate(model: Model, start: Fit | None = None) -> Fit:
    """Fit the coefficients, and in turn with them the penalties' SDs and the overdispersion.

    ``start`` is a fit of a similar model.
    """
    counts = model.counts
    state = model.at(_start(model))
    # A cell that no fish can reach expects nothing at any rates.
    fitted = (counts.duration > 0) & ~counts.mixing & (state.expected > 0)
    released = counts.groups["released"].to_numpy()
    if counts.options.mixing == "remove":
        released = np.maximum(released - (counts.returned * counts.mixing).sum(axis=(1, 2)), 1e-9)
    likelihood = Likelihood(counts.options.likelihood, counts.returned, fitted, released)
    if not likelihood.observed.any():
        raise InputError(
            f"{counts.records.name}: no return is left to fit. Lower mixing_steps, or take a "
            "shorter step."
        )
    sds = np.array([each.sd * (1 if each.known else _WIDE_START) for each in model.penalties])
    c_hat = 1.0
    shortfall = likelihood.observed.sum() / (state.expected * fitted).sum()
    coefficients = _start(model, min(shortfall, _MOST_RAISED))
    if likelihood.family == "negative-binomial":
        likelihood = replace(likelihood, size=start.likelihood.size if start else 1.0)
    if start:
        known = dict(zip(start.model.names, start.state.coefficients, strict=True))
        coefficients = np.array([*map(known.get, model.names, coefficients)])

    tolerance = np.interp(counts.returned.size * len(coefficients), _WORK, _TOLERANCES)
    by_rounds = bool(model.penalties) or likelihood.family == "negative-binomial"
    settled = not by_rounds
    for rounds in range(_MOST_ROUNDS):
        last = settled or rounds == _MOST_ROUNDS - 1
        fit = _descend(model, likelihood, coefficients, sds, c_hat, tolerance if last else _ROUGH)
        if last:
            break
        coefficients = fit.state.coefficients
        if likelihood.family == "negative-binomial":
            likelihood = replace(likelihood, size=_size(fit))
        else:
            c_hat = fit.overdispersion.c_hat
        sds = _sds(replace(fit, c_hat=c_hat))
        changes = np.log(np.append(sds / fit.sds, c_hat / fit.c_hat))
        gain = fit.nll - likelihood.value(fit.state.expected)
        settled = np.abs(changes).max() < _SETTLED and gain < _SETTLED
    if likelihood.family == "negative-binomial":
        fit = replace(fit, likelihood=replace(likelihood, size=_size(fit)))
    return fit


def derivatives(state: State, likelihood: Likelihood) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of the negative log-likelihood, and the expected information."""
    terms = likelihood.terms(state.expected)
    size = len(state.coefficients)
    gradient = np.zeros(size)
    information = np.zeros((size, size))
    for groups in state.model.chunks:
        slopes = state.return_slopes(groups)
        expected = state.expected[groups] * likelihood.fitted[groups]
        gradient -= np.tensordot(terms.pull[groups] * expected, slopes, 3)
        if terms.weight_of_total is not None:
            totals = np.sum(slopes * expected[..., None], axis=likelihood.axes).reshape(-1, size)
            information += totals.T * terms.weight_of_total[groups].ravel() @ totals
        slopes *= (np.sqrt(terms.weight[groups]) * expected)[..., None]
        slopes = slopes.reshape(-1, size)
        information += slopes.T @ slopes
    return gradient, information


def _descend(
    model: Model,
    likelihood: Likelihood,
    start: np.ndarray,
    sds: np.ndarray,
    c_hat: float,
    tolerance: float,
) -> Fit:
    """Fisher scoring at fixed penalties."""
    precision = _precision(model, sds)
    size = len(start)
    best = Fit(model.at(start), likelihood, np.zeros(size), np.eye(size), sds, c_hat)
    lowest = np.inf
    gradient = np.zeros(size)
    curvature = np.eye(size)

    def penalised(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        nonlocal best, lowest, gradient, curvature
        state = model.at(points[0].copy())
        value = likelihood.value(state.expected) / c_hat + precision @ points[0] ** 2 / 2
        # The search turns back from a point that is no better, so it needs no slopes there.
        if value < lowest:
            step = state.coefficients - best.state.coefficients
            best = Fit(state, likelihood, *derivatives(state, likelihood), sds, c_hat)
            change = best.score - gradient
            gradient = best.score
            curvature = best.information / c_hat + np.diag(precision)
            # This shortens the steps of a rate that the data push towards 0.
            np.fill_diagonal(curvature, np.hypot(np.diag(curvature), gradient / _LONGEST_STEP))
            if lowest - value < _ROUGH:
                # Without this, scoring zigzags where the model fits poorly.
                curvature = corrected(curvature, step, change)
            lowest = value
        return np.array([value]), gradient[None], curvature[None]

    if not size:
        return best
    lower = _lower(model)
    with np.errstate(all="ignore"):
        found = descend(penalised, start[None], lower, np.inf, tolerance=tolerance, iterations=80)
    # Along a ridge the search may creep on, with nothing left to gain.
    promise = gradient @ inverse(curvature) @ gradient / 2
    return replace(best, converged=bool(found.converged[0] or promise < _TOLERANCES[-1]))


def _lower(model: Model) -> np.ndarray:
    lower = np.full(len(model.names), -np.inf)
    for penalty in model.penalties:
        lower[penalty.columns] = penalty.lower
    return lower


def _precision(model: Model, sds: np.ndarray) -> np.ndarray:
    precision = np.zeros(len(model.names))
    for penalty, sd in zip(model.penalties, sds, strict=True):
        precision[penalty.columns] = 1 / sd**2
    return precision


def _sds(fit: Fit) -> np.ndarray:
    """The penalties' SDs that best suit the likelihood, taken as quadratic about the fit.

    Each is Schall's update: the effects' sum of squares over their effective number.
    """
    # A coefficient that is on its bound stays there.
    held = fit.state.coefficients <= _lower(fit.model)
    stiff = fit.information + np.diag(_STIFFNESS * held)
    fit = replace(fit, information=stiff)
    target = (fit.information @ fit.state.coefficients - fit.gradient) / fit.c_hat
    free = [place for place, penalty in enumerate(fit.model.penalties) if not penalty.known]
    for _ in range(_SCHALL_STEPS if free else 0):
        effects = fit.covariance @ target
        sds = fit.sds.copy()
        for place in free:
            _, columns, guess, *_ = fit.model.penalties[place]
            squares = np.sum(effects[columns] ** 2) + _PRIOR_EFFECTS * guess**2
            sds[place] = np.sqrt(squares / (max(fit.effective[columns].sum(), 0) + _PRIOR_EFFECTS))
        fit = replace(fit, sds=sds)
    return fit.sds


def _size(fit: Fit) -> float:
    """The negative binomial's size that best suits the fit's expected counts."""

    def nll(log_size: float) -> float:
        return replace(fit.likelihood, size=np.exp(log_size)).value(fit.state.expected)

    best = minimize_scalar(nll, bounds=np.log(_SIZES), method="bounded", options={"xatol": 1e-3})
    return float(np.exp(best.x))


def _start(model: Model, raised: float = 1.0) -> np.ndarray:
    """Constant rates: Z from the mean time at liberty, and F from the share returned.

    F is then ``raised`` by a factor, so that about the right number of returns is expected.
    """
    counts = model.counts
    returned = counts.returned.sum(axis=2, keepdims=True) + 1e-9
    total = 1 / max(np.sum(returned * counts.column("at_liberty")) / returned.sum(), 0.05)
    share = returned.sum() / counts.groups["released"].sum() / _START["reporting"]
    fleets_an_area = len(counts.fisheries) / len(counts.areas)
    leaving = _START_LEAVING * counts.step_months / 12 / max(len(counts.areas) - 1, 1)
    levels = _START | {
        "fishing_mortality": raised * total * min(share, 0.5) / 2 / fleets_an_area,
        "natural_mortality": total / 2,
        "excess": 1.0,
        "movement": leaving,
    }
    start = np.zeros(len(model.names))
    for name, rate in model.rates.items():
        design = rate.design
        free = np.ones(len(design.names), bool)
        for penalty in design.penalties:
            free[penalty.columns] = False
        if not free.any():
            continue
        rows = np.isfinite(design.offset) & design.matrix.any(axis=1)
        wanted = logit(levels[name]) if rate.link == "logit" else np.log(levels[name])
        matrix = design.matrix[rows][:, free]
        own = np.zeros(len(free))
        own[free] = inverse(matrix.T @ matrix) @ (matrix.T @ (wanted - design.offset[rows]))
        start[rate.columns] = np.resize(own, rate.columns.stop - rate.columns.start)
    return start
