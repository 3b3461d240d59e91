"""Maximum-likelihood fits of the attrition model, with intervals that respect fixed releases."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from tagging.errors import InputError
from tagging.inference.profile import curvature
from tagging.methods.attrition.data import DEFAULT_MAX_STEPS, Returns, tabulate
from tagging.methods.attrition.forms import Contrast

_Z = float(ndtri(0.975))
_MIN_EXPECTED = 2.0


class Interval(NamedTuple):
    """A value and its 95% interval. Formatting applies to all three: ``0.28 (0.18 to 0.36)``."""

    estimate: float
    lower: float
    upper: float

    @property
    def sign(self) -> str:
        """What the interval says of the sign, in words."""
        if np.isnan(self.lower):
            return "of unknown precision"
        if self.lower > 0:
            return "above zero"
        return "below zero" if self.upper < 0 else "not distinguishable from zero"

    def as_loss(self) -> "Interval":
        """One minus a ratio, given its logarithm."""
        # A limit beyond this is a tag returned 22,000 times as often: no limit at all.
        loss, upper, lower = (float(-np.expm1(np.minimum(log, 10))) for log in self)
        return Interval(loss, lower, upper)

    def labelled(self, spec: str, unit: str = "") -> str:
        """For a sentence that must stand alone: ``28% (95% interval 16% to 38%)``."""
        return self._text(spec, unit, "95% interval ")

    def __format__(self, spec: str) -> str:
        return self._text(spec)

    def _text(self, spec: str, unit: str = "", label: str = "") -> str:
        value, lower, upper = (format(number, spec).replace("-", "−") for number in self)
        interval = "no interval" if np.isnan(self.lower) else f"{label}{lower} to {upper}"
        return f"{value}{unit} ({interval})"


UNKNOWN = Interval(np.nan, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class AttritionFit:
    """A fitted model. ``estimates`` is keyed by parameter and tag type; rates are per year."""

    model: str
    returns: Returns = field(repr=False)
    estimates: dict[tuple[str, str], Interval]
    values: np.ndarray = field(repr=False)
    standard_errors: np.ndarray = field(repr=False)
    expected: np.ndarray = field(repr=False)
    nll: float
    n_parameters: int
    chi_square: float
    degrees_of_freedom: int
    converged: bool
    determined: bool
    #: The parameters on a bound, in words.
    at_bound: str

    @property
    def warnings(self) -> list[str]:
        """Why the numbers should be read with care; empty if all is well."""
        bound = f"On a bound: {self.at_bound}. The other intervals treat this as known."
        return [
            *["The fit did not converge."] * (not self.converged),
            *["The returns do not determine all of its parameters."] * (not self.determined),
            *[bound] * bool(self.at_bound),
        ]

    @property
    def p_value(self) -> float:
        """The probability of so large a Pearson χ² if the model is true; NaN if untestable."""
        enough = self.degrees_of_freedom > 0
        return float(chdtrc(self.degrees_of_freedom, self.chi_square)) if enough else np.nan

    @property
    def residuals(self) -> np.ndarray:
        """Pearson residuals by tag type and step; NaN where nothing is expected."""
        expected = np.where(self.expected > 1e-6, self.expected, np.nan)
        return (self.returns.recovered - expected) / np.sqrt(expected)

    def summary(self) -> pd.DataFrame:
        """One row an estimate: ``parameter, index, estimate, lower, upper``."""
        rows = [(*key, *estimate) for key, estimate in self.estimates.items()]
        return pd.DataFrame(rows, columns=["parameter", "index", *Interval._fields])


def fit(returns: Returns, model: str = "free-F", initial_loss: float = 0.0) -> AttritionFit:
    """Fit ``free-F``, ``constant-F`` or ``seasonal-F``, given the reference's initial loss (α).

    Under ``free-F`` the likelihood is flat in the reference's attrition too. It is held in the
    middle of its flat range, and only the differences between tag types are reported.
    """
    form = Contrast(returns, model)
    form.hold(0, initial_loss)
    if model == "free-F":
        form.hold(1, form.start[1])
    fits = form.scoring.fit(
        returns.recovered[None], form.start, form.lower, form.upper, *form.data, tolerance=1e-10
    )
    theta = fits.values[0]
    means, jacobian = form.scoring.linearise(theta, *form.data)
    expected = means.reshape(-1, returns.steps)
    estimated = form.lower < form.upper
    # A step with no returns has F = 0, which is its estimate and no cause for a warning.
    empty = np.zeros(len(theta), dtype=bool)
    if model == "free-F":
        empty[form.fishing :] = returns.recovered.sum(axis=0) == 0
    free = (theta > form.lower) & (theta < form.upper) & ~empty

    chi_square, classes = _pearson(returns, expected)
    level = classes if model == "free-F" else int(estimated.sum()) - 2 * len(form.initial)
    freedom = classes * len(expected) - level - 2 * len(form.initial)
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(free, free)] = _covariance(returns, expected, jacobian[:, free])
    if model != "free-F" and freedom > 0:
        covariance *= max(1.0, chi_square / freedom)

    return AttritionFit(
        model=model,
        returns=returns,
        estimates=_estimates(returns, form, model, theta, covariance),
        values=theta,
        standard_errors=np.sqrt(np.abs(np.diag(covariance))),
        expected=expected,
        nll=float(fits.nll[0]),
        n_parameters=int(estimated.sum()),
        chi_square=chi_square,
        degrees_of_freedom=freedom,
        converged=bool(fits.converged[0]),
        determined=not np.isnan(covariance).any(),
        at_bound=_names(form, estimated & ~free & ~empty, model),
    )


def refit(free: AttritionFit, factors: Sequence[float] = (0.5, 0.75, 1.5, 2)) -> list[AttritionFit]:
    """Fits at multiples of the horizon and at the last return, where the same types have data."""
    returns = free.returns
    last = int(returns.fish.step.max()) + 1
    wanted = {min(round(returns.steps * factor), last) for factor in factors} | {last}
    fits = [free]
    for steps in wanted - {returns.steps}:
        if steps > max(returns.steps, DEFAULT_MAX_STEPS):
            continue
        horizon = steps * returns.step_months
        try:
            cut = tabulate(returns.fish, returns.step_months, horizon, returns.tag_types[0])
        except InputError:
            continue
        if cut.tag_types == returns.tag_types:
            fits.append(fit(cut))
    return sorted(fits, key=lambda each: each.returns.steps)


def constrained_models(returns: Returns) -> list[str]:
    """The forms of F that the steps can support: a season needs a year of five steps or more."""
    seasonal = returns.horizon_months >= 12 and returns.step_months <= 2.4
    return ["constant-F", "seasonal-F"] if seasonal else ["constant-F"]


def _inflation(returns: Returns) -> np.ndarray:
    """Each tag type's returns for one dated return."""
    return returns.tallies[:, :-1].sum(axis=1) / returns.tallies[:, :-2].sum(axis=1)


def _pearson(returns: Returns, expected: np.ndarray) -> tuple[float, int]:
    """Pearson's χ², and the number of classes left once sparse steps are pooled with the next."""
    starts, running = [0], np.zeros(len(expected))
    for step, column in enumerate(expected.T):
        running += column
        if running.min() >= _MIN_EXPECTED:
            starts.append(step + 1)
            running[:] = 0
    starts = starts[:-1] or [0]
    seen, due = (np.add.reduceat(cells, starts, axis=1) for cells in (returns.recovered, expected))
    return float(np.sum((seen - due) ** 2 / due / _inflation(returns)[:, None])), len(starts)


def _covariance(returns: Returns, expected: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """The sandwich covariance of the Poisson estimates when each tag has exactly one fate.

    The Poisson variance alone is too large by about 1/(1 − share returned), and it takes no
    account of prorating.
    """
    means = np.maximum(expected, 1e-12)
    slopes = jacobian.reshape(*expected.shape, -1)
    by_type = (slopes / means[..., None]).mT @ slopes
    information = by_type.sum(axis=0)
    if curvature(information, flat=1e-10).rank < len(information):
        return np.full(information.shape, np.nan)
    inflation, totals = _inflation(returns), slopes.sum(axis=1)
    shared = (inflation - 1) / returns.tallies[:, :-1].sum(axis=1) + 1 / returns.released
    variance = np.einsum("i,ipq->pq", inflation, by_type) - (totals.T * shared) @ totals
    inverse = np.linalg.inv(information)
    return inverse @ variance @ inverse


def _estimates(
    returns: Returns, form: Contrast, model: str, theta: np.ndarray, covariance: np.ndarray
) -> dict[tuple[str, str], Interval]:
    def total(*indices: int, floor: float = -np.inf) -> Interval:
        value = float(theta[list(indices)].sum())
        variance = covariance[np.ix_(indices, indices)].sum()
        margin = _Z * float(np.sqrt(variance)) if variance > 0 else np.nan
        return Interval(value, float(np.maximum(value - margin, floor)), value + margin)

    reference, *others = returns.tag_types
    found = {}
    for tag_type, initial, continuous in zip(others, form.initial, form.continuous, strict=True):
        found["extra_initial_loss", tag_type] = total(initial).as_loss()
        found["extra_continuous_loss", tag_type] = total(continuous)
    if model != "free-F":
        found["total_attrition", reference] = total(1, form.fishing, floor=0)
        found["F", reference] = total(form.fishing, floor=0)
        found["M_plus_continuous_loss", reference] = total(1, floor=0)
    return found


def _names(form: Contrast, chosen: np.ndarray, model: str) -> str:
    names = ["the initial loss", "M + λ"]
    names += ["an extra initial loss"] * len(form.initial)
    names += ["an extra continuous loss"] * len(form.continuous)
    if model == "free-F":
        names += [f"F in step {step + 1}" for step in range(len(chosen) - form.fishing)]
    else:
        names += ["F", "the seasonal cycle", "the seasonal cycle"]
    return ", ".join(dict.fromkeys(np.array(names)[chosen]))
