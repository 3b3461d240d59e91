"""Penalised maximum likelihood for the general model, with no start values from the user."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array
from scipy.special import logit

from tagging.errors import InputError
from tagging.inference import dispersion
from tagging.inference.profile import inverse
from tagging.inference.search import Scored, corrected, descend
from tagging.methods.returns.counts import Counts, count
from tagging.methods.returns.likelihood import Likelihood
from tagging.methods.returns.model import Model, State
from tagging.methods.returns.options import Options
from tagging.methods.returns.records import Records

#: The guess at a penalty's SD weighs as much as this many effects. So the estimate is never 0,
#: and an effect that the data cannot show still widens the intervals.
_PRIOR_EFFECTS = 1.0
#: Such SDs start wide, or a large effect would be taken for overdispersion and stay shrunk.
_WIDE_START = 8
_START = {"reporting": 0.6, "tagging_survival": 0.8, "initial_retention": 0.9, "shedding_rate": 0.1}
#: The yearly chance of leaving an area at which the search starts.
_START_LEAVING = 0.3
#: F starts at no more than so many times its first guess.
_MOST_RAISED = 4
#: The bounds of the negative binomial's size.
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
_MOST_STEPS = 80
_FIRST_DAMPING = 1e-5
_NO_GAIN = 0.01
#: A second search must gain this much log-likelihood to count as another optimum.
_LEAST_GAIN = 0.1
#: A model with more cells times coefficients than this gets one search, for the time it takes.
_MOST_SEARCHED_TWICE = 20_000_000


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

    @property
    def counts(self) -> Counts:
        return self.model.counts

    @property
    def options(self) -> Options:
        return self.counts.options

    @cached_property
    def precision(self) -> np.ndarray:
        """Each coefficient's prior precision; 0 if it has no penalty."""
        return (1 / self.sds**2) @ self.model.in_penalty

    def penalised(self, other: "Fit") -> float:
        """What this fit minimises, at its own estimates or at another's."""
        return other.nll / self.c_hat + self.precision @ other.state.coefficients**2 / 2

    @cached_property
    def penalised_information(self) -> np.ndarray:
        return self.information / self.c_hat + np.diag(self.precision)

    @cached_property
    def score(self) -> np.ndarray:
        """The gradient of what was minimised, which is 0 unless a rate presses on a bound."""
        return self.gradient / self.c_hat + self.precision * self.state.coefficients

    @cached_property
    def covariance(self) -> np.ndarray:
        return inverse(self.penalised_information)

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
        return self.likelihood.value(self.state.expected)

    @cached_property
    def overdispersion(self) -> dispersion.Dispersion:
        """ĉ of each release event's returns by step and fishery, beyond the likelihood's own."""
        cells = [self.likelihood.observed, self.expected, self.likelihood.variance(self.expected)]
        events = self.counts.groups["release_event"].to_numpy()
        observed, expected, variance = (summed(each, events) for each in cells)
        return dispersion.from_counts(observed, expected, self.effective.sum(), variance)


def summed(values: np.ndarray, codes: np.ndarray, size: int | None = None) -> np.ndarray:
    """Sums over the first axis by code, as R's ``rowsum`` gives. Codes count from 0 to ``size``."""
    members = csr_array(
        (np.ones(len(codes)), (codes, range(len(codes)))), size and (size, len(codes))
    )
    return (members @ values.reshape(len(codes), -1)).reshape(members.shape[0], *values.shape[1:])


def fitted(records: Records, options: Options, also_by: Collection[str] = ()) -> Fit:
    """Count the returns, and fit the model that the options declare."""
    return estimate(Model(count(records, options, also_by)))


def estimate(model: Model, start: Fit | None = None) -> Fit:
    """Fit a model. ``start`` is a fit of a similar one.

    With movement, few fish at a high F can give much the same returns as many at a low F, and the
    negative binomial may have an optimum at each. So a second search starts from a Poisson fit.
    """
    counts = model.counts
    coefficients, raising = _start(model)
    expected = model.at(coefficients).expected
    # A cell that no fish can reach expects nothing at any rates.
    fitted = (counts.duration > 0) & ~counts.mixing & (expected > 0)
    released = counts.groups["released"].to_numpy()
    if counts.options.mixing == "remove" and counts.options.likelihood == "multinomial":
        released = np.maximum(released - (counts.returned * counts.mixing).sum(axis=(1, 2)), 1e-9)
    likelihood = Likelihood(counts.options.likelihood, counts.returned, fitted, released)
    if not likelihood.observed.any():
        raise InputError(
            f"{counts.records.name}: no return is left to fit. Lower mixing_steps, or take a "
            "shorter step."
        )
    # F starts where about the right number of returns is expected.
    shortfall = likelihood.observed.sum() / expected[fitted].sum()
    coefficients += raising * np.log(min(shortfall, _MOST_RAISED))
    if start:
        known = dict(zip(start.model.names, start.state.coefficients, strict=True))
        coefficients = np.array([*map(known.get, model.names, coefficients)])
    state = model.at(coefficients)
    if likelihood.family != "negative-binomial":
        return _by_rounds(state, likelihood)
    fit = _by_rounds(state, replace(likelihood, size=start.likelihood.size if start else 1.0))
    if not len(model.pairs) or model.work > _MOST_SEARCHED_TWICE:
        return fit
    poisson = _by_rounds(state, replace(likelihood, family="poisson"))
    other = _by_rounds(poisson.state, fit.likelihood)
    return other if fit.penalised(fit) - fit.penalised(other) > _LEAST_GAIN else fit


def _by_rounds(state: State, likelihood: Likelihood) -> Fit:
    """Fit the coefficients, and in turn with them the penalties' SDs and the overdispersion."""
    model = state.model
    sds = np.array([each.sd * (1 if each.known else _WIDE_START) for each in model.penalties])
    fit = Fit(state, likelihood, *derivatives(state, likelihood), sds)
    has_size = likelihood.family == "negative-binomial"
    for _ in range(_MOST_ROUNDS if model.penalties or has_size else 0):
        before = _descend(fit, _ROUGH)
        if has_size:
            likelihood = _with_best_size(before)
            fit = Fit(before.state, likelihood, *derivatives(before.state, likelihood), before.sds)
        else:
            fit = replace(before, c_hat=before.overdispersion.c_hat)
        fit = replace(fit, sds=_sds(fit))
        changes = np.log(np.append(fit.sds / before.sds, fit.c_hat / before.c_hat))
        if np.abs(changes).max() < _SETTLED and before.nll - fit.nll < _SETTLED:
            break
    fit = _descend(fit, np.interp(model.work, _WORK, _TOLERANCES))
    return replace(fit, likelihood=_with_best_size(fit)) if has_size else fit


def derivatives(state: State, likelihood: Likelihood) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of the negative log-likelihood, and the expected information."""
    terms = likelihood.terms(state.expected)
    size = len(state.coefficients)
    gradient = np.zeros(size)
    information = np.zeros((size, size))
    for groups in state.model.chunks if size else ():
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


def _descend(best: Fit, tolerance: float) -> Fit:
    """Fisher scoring at fixed penalties."""
    curvature = _curvature(best)

    def scored(points: np.ndarray) -> Scored:
        nonlocal best, curvature
        step = points[0] - best.state.coefficients
        trial = replace(best, state=best.model.at(points[0].copy())) if step.any() else best
        value = best.penalised(trial)
        gain = best.penalised(best) - value
        # The search turns back from a point that is no better, so it needs no slopes there.
        if gain > 0:
            before = best
            gradient, information = derivatives(trial.state, trial.likelihood)
            best = replace(trial, gradient=gradient, information=information)
            curvature = _curvature(best)
            if gain < _ROUGH:
                # Without this, scoring zigzags where the model fits poorly.
                curvature = corrected(curvature, step, best.score - before.score)
        return np.array([value]), best.score[None], curvature[None]

    if not best.model.names:
        return best
    start = best.state.coefficients[None]
    with np.errstate(all="ignore"):
        found = descend(
            scored,
            start,
            best.model.lower,
            np.inf,
            tolerance=tolerance,
            iterations=_MOST_STEPS,
            damping=_FIRST_DAMPING,
            last_step=False,
        )
    # Along a ridge the search may creep on, with nothing left to gain within the bounds.
    score = best.score * (best.state.coefficients > best.model.lower)
    arrived = found.converged[0] or score @ inverse(curvature) @ score / 2 < _NO_GAIN
    return replace(best, converged=bool(arrived))


def _curvature(fit: Fit) -> np.ndarray:
    """The information, raised so as to shorten the steps of a rate that the data push to 0."""
    curvature = fit.penalised_information.copy()
    np.fill_diagonal(curvature, np.hypot(np.diag(curvature), fit.score / _LONGEST_STEP))
    return curvature


def _sds(fit: Fit) -> np.ndarray:
    """The penalties' SDs that best suit the likelihood, taken as quadratic about the fit.

    Each is Schall's update: the effects' sum of squares over their effective number.
    """
    # A coefficient that is on its bound stays there.
    held = fit.state.coefficients <= fit.model.lower
    fit = replace(fit, information=fit.information + np.diag(_STIFFNESS * held))
    target = (fit.information @ fit.state.coefficients - fit.gradient) / fit.c_hat
    guess = np.array([each.sd for each in fit.model.penalties])
    known = [each.known for each in fit.model.penalties]
    for _ in range(0 if all(known) else _SCHALL_STEPS):
        squares = fit.model.in_penalty @ (fit.covariance @ target) ** 2 + _PRIOR_EFFECTS * guess**2
        number = np.maximum(fit.model.in_penalty @ fit.effective, 0) + _PRIOR_EFFECTS
        fit = replace(fit, sds=np.where(known, guess, np.sqrt(squares / number)))
    return fit.sds


def _with_best_size(fit: Fit) -> Likelihood:
    """The negative binomial whose size best suits the fit's expected counts."""

    def nll(log_size: float) -> float:
        return replace(fit.likelihood, size=np.exp(log_size)).value(fit.state.expected)

    best = minimize_scalar(nll, bounds=np.log(_SIZES), method="bounded", options={"xatol": 1e-3})
    return replace(fit.likelihood, size=np.exp(best.x))


def _start(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of constant rates, and the change in them that adds 1 to log F.

    Z comes from the mean time at liberty, and F from the share returned.
    """
    counts = model.counts
    returned = counts.returned.sum(axis=2, keepdims=True) + 1e-9
    total = 1 / max(np.average(counts.column("at_liberty"), weights=returned), 0.05)
    share = returned.sum() / counts.groups["released"].sum() / _START["reporting"]
    fleets_an_area = len(counts.fisheries) / len(counts.areas)
    leaving = _START_LEAVING * counts.step_months / 12 / max(len(counts.areas) - 1, 1)
    levels = _START | {
        "fishing_mortality": total * min(share, 0.5) / 2 / fleets_an_area,
        "natural_mortality": total / 2,
        "excess": 1.0,
        "movement": leaving,
    }
    start = np.zeros((len(model.names), 2))
    for name, rate in model.rates.items():
        design = rate.design
        free = model.in_penalty.sum(axis=0)[rate.columns][: len(design.names)] == 0
        if not free.any():
            continue
        rows = np.isfinite(design.offset)
        matrix = design.matrix[rows][:, free]
        level = logit(levels[name]) if rate.link == "logit" else np.log(levels[name])
        wanted = np.broadcast_arrays(level - design.offset[rows], name == "fishing_mortality")
        own = np.zeros((len(free), 2))
        own[free] = inverse(matrix.T @ matrix) @ (wanted @ matrix).T
        start[rate.columns] = np.resize(own, start[rate.columns].shape)
    return start[:, 0], start[:, 1]
