"""The joint likelihood: the returns, the tags that double-tagged fish kept, and known reporting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from tagging.inference.mle import Fit, Objective, Parameter
from tagging.models import shedding
from tagging.models.programme import Design, Rates, expected_double_tags, return_probabilities

_STEP, _TINY = 1e-30, 1e-200
#: The least fishing mortality, at which a return is still possible, and the greatest of any rate.
LEAST, MOST = 1e-7, 60.0


@dataclass(frozen=True, eq=False)
class Counts:
    """What became of each group: a column for each interval, for undated returns, and for none."""

    design: Design
    outcomes: np.ndarray
    double_tags: shedding.Recaptures
    #: The same counts for each day of release, as a sparse matrix of (days, outcomes.size).
    by_release: Any = None

    @classmethod
    def expected(cls, design: Design, rates: Rates) -> "Counts":
        """The counts of an average programme."""
        shares = _outcomes(return_probabilities(design, rates), 0.0)
        return cls(design, design.released[:, None] * shares, expected_double_tags(design, rates))

    @property
    def returned(self) -> np.ndarray:
        return self.outcomes[:, :-1].sum(axis=1)


@dataclass(frozen=True)
class Known:
    """What is known from outside the counts. None leaves a rate to them."""

    #: The reporting rate of the standard tag, and the SD of its logit.
    reporting: float | None = None
    reporting_sd: float = 0.0
    #: Whether every tag with the highest of several rewards is reported.
    top_reward_reported: bool = True
    initial_retention: float | None = None
    shedding_rate: float | None = None
    tagging_survival: float = 1.0
    #: Whether ``reporting`` is only a vague prior, which gives no right to part M from F.
    vague: bool = False


class Point(NamedTuple):
    """The likelihood at one point. ``scores`` is the gradient of each outcome's log probability."""

    nll: float
    gradient: np.ndarray
    shares: np.ndarray
    scores: np.ndarray
    #: The information in the returns, before allowing for overdispersion, and in all the rest.
    of_returns: np.ndarray
    of_rest: np.ndarray


@dataclass(eq=False)
class Likelihood(Objective):
    """Fitted by Fisher scoring. The returns count for 1 / ``overdispersion`` of their number.

    Where nothing fixes the reporting rate, one class is held at 1. The likelihood is then the
    same as at any other rate if F is constant, but only the sum of M and F has a meaning.
    """

    counts: Counts
    known: Known
    overdispersion: float = 1.0
    _last: tuple[bytes, Point] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        design, known, double = self.counts.design, self.known, self.counts.double_tags
        returned = self.counts.returned
        self.undated = self.counts.outcomes[:, -2].sum() / max(returned.sum(), _TINY)
        by_class = np.bincount(design.reward, returned)
        self.by_reward = known.top_reward_reported and len(by_class) > 1 and by_class[-1] > 0
        anchored = self.by_reward or known.reporting is not None
        self.separable = anchored and not known.vague
        self.by_seeding = known.reporting is not None and known.reporting < 1 and known.reporting_sd
        self.periods = [f"F{place}" for place in range(len(design.periods))]
        self.classes = [f"reporting{place}" for place in range(len(by_class))]

        held = {"alpha": known.initial_retention, "lambda": known.shedding_rate}
        if not double.fish.sum():
            held = {"alpha": held["alpha"] or 1.0, "lambda": held["lambda"] or 0.0}
        if not design.mixing:
            held["F_unmixed"] = 0.0
        if not self.by_seeding:
            held[self.classes[0]] = known.reporting
        if self.by_reward or not anchored:
            held[self.classes[-1 if anchored else int(by_class.argmax())]] = 1.0
        free = [
            Parameter("M", 0.5, 0, MOST),
            Parameter("alpha", 0.9, 0.01, 1),
            Parameter("lambda", 0.1, 0, MOST),
            Parameter("F_unmixed", 0.2, LEAST, MOST),
            *(Parameter(name, 0.2, LEAST, MOST) for name in self.periods),
            *(Parameter(name, 0.7, 1e-4, 1 if anchored else MOST) for name in self.classes),
        ]
        parameters = [
            each if (value := held.get(each.name)) is None else Parameter(each.name, *[value] * 3)
            for each in free
        ]
        super().__init__(self.at, parameters)
        self.free = self.lower < self.upper

    def rates(self, theta: np.ndarray) -> Rates:
        """The rates of one vector of parameters, or of a stack of them."""
        (natural, initial, shed, unmixed), last = theta.T[:4], 4 + len(self.periods)
        fishing, reporting = theta[..., 4:last], theta[..., last:]
        survival = self.known.tagging_survival
        return Rates(natural, fishing, reporting, initial, shed, survival, unmixed)

    def vector(self, rates: Rates) -> np.ndarray:
        """The inverse of ``rates``, with the parameters that are held at their values."""
        theta = np.r_[
            rates.natural_mortality,
            rates.initial_retention,
            rates.shedding_rate,
            rates.unmixed_fishing_mortality,
            np.broadcast_to(rates.fishing_mortality, len(self.periods)),
            np.resize(rates.reporting, len(self.classes)),
        ]
        return np.clip(theta, self.lower, self.upper)

    def at(self, theta: np.ndarray) -> Point:
        """The likelihood and its derivatives, which are exact by complex steps."""
        if self._last is None or self._last[0] != theta.tobytes():
            with np.errstate(all="ignore"):
                self._last = theta.tobytes(), self._point(theta)
        return self._last[1]

    def information(self, theta: np.ndarray) -> np.ndarray:
        point = self.at(theta)
        return point.of_returns / self.overdispersion + point.of_rest

    def fit(self, *data: Any, start: Any = None, fixed: Mapping[str, float] | None = None) -> Fit:
        """Scoring comes first, since it needs a tenth of the steps of a search by gradients."""
        theta = np.clip(self.start if start is None else start, self.lower, self.upper)
        return super().fit(start=self._polish(theta, self.lower, self.upper, ())[0], fixed=fixed)

    def _derivatives(self, nll: Callable[..., Any]) -> tuple[Callable[..., Any], ...]:
        return (lambda theta: nll(theta)[:2]), self.information, tuple

    def _point(self, theta: np.ndarray) -> Point:
        counts, steps = self.counts, np.eye(len(theta))[self.free]
        rates = self.rates(theta + 1j * _STEP * steps)
        stepped = _outcomes(return_probabilities(counts.design, rates), self.undated)
        shares = np.maximum(stepped[0].real, _TINY)
        scores = steps.T @ (stepped.imag / _STEP / shares).reshape(len(steps), -1)
        seen = counts.outcomes.ravel() / self.overdispersion
        nll, gradient = -seen @ np.log(shares.ravel()), -scores @ seen
        of_returns = scores * (counts.design.released[:, None] * shares).ravel() @ scores.T
        if (stepped[0, :, -1].real <= 0).any():
            nll = np.inf

        double, tag = counts.double_tags, (theta[1:3] + 1j * _STEP * np.eye(2)).T[..., None]
        each = shedding.log_probability(tag, tag, double.years, double.kept)
        slopes, of_rest = each.imag / _STEP, np.zeros_like(of_returns)
        nll += shedding.negative_log_likelihood(tag, tag, double.years, double.kept, double.fish)[0]
        gradient[1:3] -= slopes @ double.fish
        of_rest[1:3, 1:3] = slopes * double.fish @ slopes.T

        if self.by_seeding:
            place, spread = self.names.index(self.classes[0]), self.known.reporting_sd
            gap = (logit(theta[place]) - logit(self.known.reporting)) / spread
            slope = 1 / (theta[place] * (1 - theta[place]) * spread)
            nll += gap**2 / 2
            gradient[place] += gap * slope
            of_rest[place, place] += slope**2
        of_rest = np.where(np.outer(self.free, self.free), of_rest, 0)
        scores = scores.reshape(-1, *shares.shape)
        return Point(
            nll.real, np.where(self.free, gradient, 0), shares, scores, of_returns, of_rest
        )


def _outcomes(returned: np.ndarray, undated: float) -> np.ndarray:
    """The chance of each column of ``Counts``, if any return is as likely to lack its date."""
    ever = returned.sum(axis=-1, keepdims=True)
    return np.concatenate([returned * (1 - undated), ever * undated, 1 - ever], axis=-1)
