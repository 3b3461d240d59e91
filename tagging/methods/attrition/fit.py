"""Maximum-likelihood fits of the attrition model, with intervals that respect fixed releases."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import chdtrc

from tagging.errors import InputError
from tagging.inference import intervals
from tagging.inference.dispersion import from_chi_square
from tagging.inference.profile import curvature
from tagging.inference.scoring import linearise
from tagging.inference.selection import pool_sparse
from tagging.methods.attrition.data import USUAL_STEPS, Returns, tabulate
from tagging.methods.attrition.forms import contrast
from tagging.methods.checks import converged, none_of

#: For Pearson's χ², steps are pooled until every tag type expects this many returns.
_LEAST_EXPECTED = 2.0
#: The logarithm of a tag returned 22,000 times as often, which is no limit at all.
_NO_LIMIT = 10
_WORDS = {
    "initial_loss": "an extra initial loss",
    "M": "M + λ",
    "continuous_loss": "an extra continuous loss",
    "F": "F",
    "season": "the seasonal cycle",
}


class Interval(intervals.Interval):
    """A value and its 95% interval. Formatting applies to all three: ``0.28 (0.18 to 0.36)``."""

    @property
    def sign(self) -> str:
        """What the interval says of the sign, in words."""
        if self.lower > 0:
            return "above zero"
        return "below zero" if self.upper < 0 else "not distinguishable from zero"

    def holds(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    def labelled(self, spec: str, unit: str = "", label: str = "95% interval ") -> str:
        """For a sentence that must stand alone: ``28% (95% interval 16% to 38%)``."""
        value, lower, upper = (format(number, spec).replace("-", "−") for number in self)
        interval = "no interval" if np.isnan(self.lower) else f"{label}{lower} to {upper}"
        return f"{value}{unit} ({interval})"

    def __format__(self, spec: str) -> str:
        return self.labelled(spec, label="")


def loss(log_ratio: float, standard_error: float) -> Interval:
    """One minus a ratio, from its logarithm."""
    log_ratios = np.minimum(intervals.wald(log_ratio, standard_error), _NO_LIMIT)
    value, upper, lower = -np.expm1(log_ratios)
    return Interval(value, lower, upper)


class AttritionFit:
    """A fit of ``free-F``, ``constant-F`` or ``seasonal-F``, given the reference's initial loss.

    Under ``free-F`` the likelihood is flat in the reference's attrition too. It is held in the
    middle of its flat range, and only the differences between tag types are reported.
    """

    def __init__(self, returns: Returns, model: str = "free-F", initial_loss: float = 0) -> None:
        self.returns = returns
        self.model = model
        form = contrast(returns, model, initial_loss)
        attrition = form.places["M"]
        fishing = form.places["F"]
        if model == "free-F":
            form.lower[attrition] = form.upper[attrition] = form.start[attrition]
        values, _, (self.nll,), (self.converged,) = form.fit(returns.recovered, tolerance=1e-8)
        #: The optimum of ``forms.contrast``.
        self.point = point = np.concatenate(list(values.values()), axis=None)
        means, slopes = linearise(form.means, point)
        self.expected = means.reshape(-1, returns.steps)

        estimated = form.lower < form.upper
        free = (point > form.lower) & (point < form.upper)
        on_bound = estimated & ~free
        # A step with no returns has F = 0, which is its estimate and no cause for a warning.
        on_bound[fishing] &= point[fishing] > 0
        self.n_parameters = estimated.sum()
        seen, due = pool_sparse(returns.recovered, self.expected, _LEAST_EXPECTED)
        self.chi_square = np.sum((seen - due).T ** 2 / due.T / returns.inflation)
        freedom = seen.size - self.n_parameters
        covariance = np.zeros((len(point), len(point)))
        covariance[np.ix_(free, free)] = _covariance(returns, self.expected, slopes[free])
        if model == "free-F":
            # Steps that are pooled cost one F between them.
            freedom += returns.steps - seen.shape[1]
        else:
            covariance *= from_chi_square(self.chi_square, freedom).widening
        self.degrees_of_freedom = freedom
        #: The probability of so large a Pearson χ² if the model is true; NaN if untestable.
        self.p_value = chdtrc(freedom or np.nan, self.chi_square)

        def total(*places: np.ndarray) -> tuple[float, float]:
            """The sum of some parameters, and its standard error."""
            where = np.ravel(places)
            variance = abs(covariance[np.ix_(where, where)].sum())
            return point[where].sum(), np.sqrt(variance) or np.nan

        #: By parameter and tag type; rates are per year.
        self.estimates = {}
        for row, tag_type in enumerate(returns.tag_types[1:], start=1):
            lost, error = total(form.places["initial_loss"][row])
            log_ratio = np.log((1 - lost) / (1 - initial_loss))
            self.estimates["extra_initial_loss", tag_type] = loss(log_ratio, error / (1 - lost))
            extra = intervals.wald(*total(form.places["continuous_loss"][row]))
            self.estimates["extra_continuous_loss", tag_type] = Interval(*extra)
        if model != "free-F":
            for name, rate in {
                "total_attrition": total(attrition, fishing),
                "F": total(fishing),
                "M_plus_continuous_loss": total(attrition),
            }.items():
                limits = np.maximum(intervals.wald(*rate), 0)
                self.estimates[name, returns.tag_types[0]] = Interval(*limits)

        advice = "Try a longer step_months or a shorter horizon_months."
        unknown = ["its rates"] if np.isnan(covariance).any() else []
        self.checks = [
            converged({model: self}, advice),
            none_of("Identifiability", "Not determined", unknown, advice, "not-identifiable"),
            none_of(
                "Bounds",
                "On a bound",
                [_WORDS[name] for name, places in form.places.items() if on_bound[places].any()],
                "The other intervals treat this as known; review assumed_initial_loss.",
                "on-bound",
            ),
        ]
        #: Why the numbers should be read with care; empty if all is well.
        self.warnings = [check.figure for check in self.checks if not check.passed]


def refit(free: AttritionFit, factors: Sequence[float] = (0.5, 0.75, 1.5, 2)) -> list[AttritionFit]:
    """Fits at multiples of the horizon and at the last return, where the same types have data."""
    returns = free.returns
    last = returns.fish.step.max() + 1
    wanted = {min(round(returns.steps * factor), last) for factor in factors}
    fits = []
    for steps in sorted({*wanted, returns.steps, last}):
        with suppress(InputError):
            horizon = steps * returns.step_months
            cut = tabulate(returns.fish, returns.step_months, horizon, returns.tag_types[0])
            if steps <= max(returns.steps, USUAL_STEPS) and cut.tag_types == returns.tag_types:
                fits.append(AttritionFit(cut))
    return fits


def constrained_models(returns: Returns) -> list[str]:
    """The forms of F that the steps can support: a season needs a year of five steps or more."""
    seasonal = returns.horizon_months >= 12 and returns.step_months <= 12 / 5
    return ["constant-F", "seasonal-F"] if seasonal else ["constant-F"]


def _covariance(returns: Returns, expected: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The sandwich covariance of the Poisson estimates when each tag has exactly one fate.

    The Poisson variance alone is too large by about 1/(1 − share returned), and it takes no
    account of prorating.
    """
    slopes = slopes.T.reshape(*expected.shape, len(slopes))
    by_type = (slopes / expected[..., None]).mT @ slopes
    information = curvature(by_type.sum(axis=0), flat=1e-10)
    if not information.determined.all():
        return information.covariance * np.nan
    totals = slopes.sum(axis=1)
    shared = (returns.inflation - 1) / returns.returned + 1 / returns.released
    variance = np.tensordot(returns.inflation, by_type, 1) - (totals.T * shared) @ totals
    return information.covariance @ variance @ information.covariance
