"""What a fit estimates: each rate by level and on average, with its interval and status."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.inference import dispersion, intervals
from tagging.methods.estimates import Estimate
from tagging.methods.returns.counts import FACTORS
from tagging.methods.returns.fit import Fit, summed
from tagging.methods.returns.formulas import named_levels
from tagging.methods.returns.rates import Rate

#: The name of each rate's rows.
PARAMETERS = {
    "natural_mortality": "M",
    "fishing_mortality": "F",
    "excess": "F_excess",
    "reporting": "reporting",
    "tagging_survival": "tagging_survival",
    "initial_retention": "alpha",
    "shedding_rate": "lambda",
}
_SHARES = ("reporting", "tagging_survival", "alpha", "movement")
#: A measure with more values than this is shown in about so many classes.
_MOST_VALUES = 14
_MOST_LEVELS = 500
#: Fewer release events than this cannot show an estimate's own scatter, so ĉ counts too.
_FEWEST_EVENTS = 10
#: The data do not determine a rate whose standard error is above this share of it...
_LARGEST_CV = 0.7
#: ...unless they show it to be small: below this share of Z, or of 1 for a share.
_SMALL = 0.25
#: A rate may be on its bound of 0 if its standard error is more than so many times its value.
_BOUND_CV = 3


class Quantity(NamedTuple):
    """A function of the coefficients, with its gradient."""

    parameter: str
    level: str
    value: float
    gradient: np.ndarray
    #: The variable whose level it is; empty for a mean over all, and "*" for a combination.
    #: Movement has "move" and "stay".
    variable: str = ""


def quantities(fit: Fit, hidden: Collection[str] = ()) -> list[Quantity]:
    """The means of M, F and Z over the time at liberty, and then each rate's levels.

    The levels of the variables in ``hidden`` are not given.
    """
    found = _means(fit)
    for name, rate in fit.model.rates.items():
        if rate.estimated:
            found += _movement(fit, hidden) if name == "movement" else _by_level(fit, rate, hidden)
    return found


def _time(fit: Fit, name: str) -> np.ndarray:
    """The weight of each cell in a rate's means, for each fish at large in it."""
    counts = fit.counts
    return counts.duration if name == "natural_mortality" else counts.duration * ~counts.mixing


def _gradient(fit: Fit, rate: Rate, weights: np.ndarray) -> np.ndarray:
    """The gradients of sums of a rate over its levels, a sum for each row of ``weights``."""
    gradients = np.zeros((len(weights), len(fit.model.names)))
    gradients[:, rate.columns] = weights @ rate.slopes(fit.state.coefficients)
    return gradients


def _weights(fit: Fit, rate: Rate, fleets: Any = 1) -> np.ndarray:
    """The time that tagged fish spent at each of a rate's levels, or the fish released at it.

    The time in each fishery is shared among so many ``fleets``.
    """
    if rate.name in ("tagging_survival", "initial_retention"):
        return np.bincount(rate.index.ravel(), fit.counts.groups["released"])
    fish = fit.state.fates.at_large if rate.name == "natural_mortality" else fit.state.at_large
    index, time = np.broadcast_arrays(rate.index, fish * (_time(fit, rate.name) / fleets))
    return np.bincount(index.ravel(), time.ravel(), len(rate.levels))


def _means(fit: Fit) -> list[Quantity]:
    """The weights depend on the coefficients too, since they say where the fish were."""
    state, model = fit.state, fit.model
    fishing = np.broadcast_to(state.rate("fishing_mortality"), state.fishing.shape) @ model.in_area
    by_area = {"natural_mortality": state.rate("natural_mortality"), "fishing_mortality": fishing}
    means, pulls = [], []
    for name, values in by_area.items():
        rate = model.rates[name]
        spent = state.fates.at_large * _time(fit, name)
        total = spent.sum()
        mean = np.sum(spent * values) / total
        (gradient,) = _gradient(fit, rate, _weights(fit, rate)[None] / total)
        means.append(Quantity(PARAMETERS[name], "", mean, gradient))
        pulls.append(spent * (values - mean) / total)
    if any(len(model.rates[name].levels) > 1 for name in by_area):
        for groups in model.chunks:
            slopes = state.fish_slopes(groups)
            for each, pull in zip(means, pulls, strict=True):
                each.gradient[:] += np.tensordot(pull[groups], slopes, 3)
    natural, fished = means
    total = Quantity("Z", "", natural.value + fished.value, natural.gradient + fished.gradient)
    return [*means, total]


def _by_level(fit: Fit, rate: Rate, hidden: Collection[str]) -> Iterator[Quantity]:
    """The rate at each level of each variable, averaged over the others; and their combinations."""
    parameter, time = PARAMETERS[rate.name], _weights(fit, rate) + 1e-100
    values = rate.values(fit.state.coefficients)
    levels = rate.levels
    if rate.name == "reporting":  # Those with the full reward are not shown.
        levels = levels[rate.design.matrix.any(axis=1)]
    labels = {name: _labels(levels[name]) for name in levels if name not in ("effort", *hidden)}
    labels = {name: each for name, each in labels.items() if len(each[1]) > 1}
    every = [level for _, names in labels.values() for level in names]
    if len(set(every)) < len(every):
        labels = {name: (codes, f"{name} " + names) for name, (codes, names) in labels.items()}
    crossed = len(labels) > 1 and len(levels) <= _MOST_LEVELS and not hidden
    if crossed and all(_is_factor(levels[name]) for name in labels):
        parts = zip(*(names[codes] for codes, names in labels.values()), strict=True)
        labels["*"] = pd.factorize(np.array([*map(":".join, parts)], object))
    if parameter not in ("M", "F", "F_excess") and len(levels):
        labels = {"": (0, [""]), **labels}
    for variable, (codes, distinct) in labels.items():
        weights = np.zeros((len(distinct), len(values)))
        weights[codes, levels.index] = time[levels.index]
        spent = time
        if parameter == "F" and "fleet" in levels and variable not in ("fleet", "*"):
            # The F of an area or a year is the sum of its fleets', so their time counts once.
            in_area = fit.model.in_area
            spent = _weights(fit, rate, in_area @ in_area.sum(axis=0)) + 1e-100
        weights /= (weights > 0) @ spent[:, None]
        gradients = _gradient(fit, rate, weights)
        for name, value, gradient in zip(distinct, weights @ values, gradients, strict=True):
            yield Quantity(parameter, name, value, gradient, variable)


def _is_factor(values: pd.Series) -> bool:
    numeric = pd.api.types.is_numeric_dtype(values)
    return not numeric or values.name in FACTORS or values.nunique() <= _MOST_VALUES


def _labels(values: pd.Series) -> tuple[Any, Any]:
    """Each value's level, and the levels' names. A measure with many values has round classes."""
    if not _is_factor(values):
        widths = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()
        width = widths[np.searchsorted(widths, np.ptp(values) / _MOST_VALUES)]
        values = (values / width).round() * width
    codes, names = named_levels([values])
    return codes, np.array(names, object)


def _movement(fit: Fit, hidden: Collection[str]) -> Iterator[Quantity]:
    """The chance of each move in one step, averaged over the fish that could have made it."""
    model, state = fit.model, fit.state
    rate = model.rates["movement"]
    moves = state.values["movement"]
    areas = model.counts.areas
    fish = (state.fates.survivors * (model.counts.duration > 0)).sum(axis=2).ravel()
    shares = {"": np.bincount(model.movement_levels.ravel(), fish, len(moves))}
    for name in rate.levels.columns.difference(hidden):
        codes, names = _labels(rate.levels[name])
        shares |= {f":{each}": shares[""] * (codes == code) for code, each in enumerate(names)}
    slopes = model.move_slopes(moves)
    for level, weights in shares.items():
        weights = weights / max(weights.sum(), 1e-100)
        gradients = np.tensordot(weights, slopes, 1)
        for origin, to in np.argwhere(moves[0] > 0):
            gradient = np.zeros(len(model.names))
            gradient[rate.columns] = gradients[to] * (model.origins == origin)
            name = f"{areas[origin]}>{areas[to]}{level}"
            value = weights @ moves[:, origin, to]
            variable = "stay" if origin == to else "move"
            yield Quantity("movement", name, value, gradient, "*" if level else variable)


def standard_errors(fit: Fit, found: list[Quantity]) -> np.ndarray:
    """Each quantity's standard error, with overdispersion and Student's t folded in.

    The part that is owed to the returns is raised where its scores scatter more than chance allows:
    between release events, between the months of recapture, or between the cells that they make.
    """
    counts = fit.counts
    gradients = np.array([each.gradient for each in found])
    directions = fit.covariance @ gradients.T
    of_returns = np.sum(directions * (fit.information @ directions), axis=0) / fit.c_hat**2
    of_priors = np.sum(gradients.T * directions, axis=0) - of_returns * fit.c_hat
    factors = np.full(len(found), fit.overdispersion.widening)

    # The many levels of years and of combinations take the ĉ of the whole fit.
    levels = Counter((each.parameter, each.variable) for each in found)
    own = [
        place
        for place, each in enumerate(found)
        if each.gradient.any()
        and (each.variable == "move" or levels[each.parameter, each.variable] <= _MOST_VALUES)
    ]
    terms = fit.likelihood.terms(fit.state.expected)
    event = counts.groups["release_event"].to_numpy()
    events = np.unique(event, return_index=True)[1]
    parts = np.zeros((len(events), counts.returned.shape[1], len(own), 2))
    for groups in fit.model.chunks:
        change = np.tensordot(fit.state.return_slopes(groups), directions[:, own], 1)
        change *= fit.state.expected[groups, ..., None]
        score = np.einsum("gtf,gtfq->gtq", terms.pull[groups], change)
        variance = np.einsum("gtf,gtfq->gtq", terms.weight[groups], change**2)
        parts += summed(np.stack([score, variance], axis=-1), event[groups], len(events))
    sums = [parts.sum(axis=1), np.concatenate(parts)]
    if counts.records.dated:
        months = (counts.steps[events, :-1] // counts.step_months).astype(int)
        sums.append(summed(sums[1], months.ravel() - months.min()))
    least = fit.overdispersion.widening if len(events) < _FEWEST_EVENTS else 1
    for column, place in enumerate(own):
        by_clusters = (
            dispersion.from_scores(each[:, column, 0], None, each[:, column, 1]) for each in sums
        )
        factors[place] = max(least, *(each.widening for each in by_clusters))
    return np.sqrt(np.maximum(of_priors, 0) + factors * np.abs(of_returns))


def rows(fit: Fit, found: list[Quantity], group: str, model: str, method: str) -> list[Estimate]:
    """The quantities as preferred estimates of a group, model and method."""
    total = next(each.value for each in found if each.parameter == "Z")
    rate = fit.model.rates["reporting"]
    doubtful = rate.slopes(fit.state.coefficients).any()
    reporting = [next(_by_level(fit, rate, rate.levels))] if doubtful else []
    errors = standard_errors(fit, [*found, *reporting])
    estimates = []
    for each, error in zip(found, errors, strict=False):
        lower, upper, sound = _limits(fit, each, error)
        if reporting and each.parameter in ("M", "F") and sound:
            below, above = _through_reporting(fit, each, error, reporting[0], errors[-1])
            lower, upper = _limits(fit, each, below)[0], _limits(fit, each, above)[1]
        share = each.parameter in _SHARES
        status = "ok" if sound else "not-identifiable"
        small = upper < _SMALL * (1 if share else total) or (share and lower > 1 - _SMALL)
        if small and not sound:
            status = "on-bound"
            lower, upper = (lower, 1.0) if share and each.value > 0.5 else (0.0, upper)
        unit = "proportion" if share else "ratio" if each.parameter == "F_excess" else "per year"
        values = each.value, lower, upper, unit, each.level, True, status
        estimates.append(Estimate(group, model, method, each.parameter, *values))
    return estimates


def _through_reporting(
    fit: Fit, quantity: Quantity, error: float, reporting: Quantity, its_error: float
) -> np.ndarray:
    """A standard error for each side. F goes as 1/reporting, so a doubtful rate is lopsided."""
    shared = fit.covariance @ reporting.gradient
    slope = quantity.gradient @ shared / (reporting.gradient @ shared)
    ends = _limits(fit, reporting, its_error)[:2]
    if fit.model.rates["reporting"].design.penalties:  # Its prior is normal in the logit.
        ends = intervals.wald(reporting.value, its_error, "logit")[1:]
    shifts = np.sort(slope * reporting.value * (1 - reporting.value / np.maximum(ends, 0.01)))
    if quantity.parameter == "F":
        shifts = quantity.value * np.log1p(np.maximum(shifts / quantity.value, -0.99))
    others = max(error**2 - (slope * its_error) ** 2, 0)
    return np.sqrt(others + np.nan_to_num(shifts / intervals.quantile()) ** 2)


def _limits(fit: Fit, quantity: Quantity, error: float) -> tuple[float, float, bool]:
    """The 95% limits, and whether they are sound."""
    share = quantity.parameter in _SHARES
    value = quantity.value
    if error <= 1e-12 * value:  # It was given.
        return np.nan, np.nan, True
    if share and value > 0.5:
        mirrored = quantity._replace(value=1 - value, gradient=-quantity.gradient)
        lower, upper, sound = _limits(fit, mirrored, error)
        return 1 - upper, 1 - lower, sound
    margin = intervals.quantile() * error
    # How far a free Newton step would lower the quantity.
    pushed = quantity.gradient @ fit.covariance @ fit.score
    if error > _BOUND_CV * value and pushed > value / 2:
        # On the bound of 0 the likelihood falls in a straight line, whose slope sets the limit.
        upper = intervals.quantile() ** 2 / 2 * error**2 / pushed
        return 0.0, min(upper, 1.0) if share else upper, False
    # M is what F leaves of Z, so its errors are symmetric.
    scale: intervals.Scale = "natural" if quantity.parameter == "M" else "log"
    _, lower, upper = intervals.wald(value, error, "logit" if share else scale)
    if error <= _LARGEST_CV * value:
        return max(lower, 0.0), upper, True
    # Near 0 the log scale would put the upper limit far beyond what the data allow.
    return max(lower, 0.0), min(upper, value + 2 * margin), False
