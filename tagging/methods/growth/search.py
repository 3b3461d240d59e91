"""A growth model fitted from its fish's scores."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagging.inference import dispersion
from tagging.inference.intervals import Interval, Scale, delta_slopes, fieller, wald
from tagging.inference.mle import Fit
from tagging.inference.search import Scored, corrected, descend, downhill
from tagging.models.increments import Increments, Likelihood, likelihood

#: By term: a value; and a pair of bounds, or the mean and SD of a normal prior.
Terms = dict[str, float]
Pairs = dict[str, Any]
_STEPS = 50
_MOST_HESSIANS = 5
#: A gain in log-likelihood so small that the curvature has not changed.
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Search:
    """The ``likelihood`` of ``models.increments`` or of ``models.laslett``, with its data."""

    fish: Increments
    bounds: Pairs
    priors: Pairs
    model: Callable[..., Any] = likelihood

    def derivatives(self, terms: Terms) -> tuple[float, np.ndarray, np.ndarray]:
        """The penalised nll, its slopes, and the information that the fish's scores show."""
        mean, sd = np.transpose([self.priors.get(name, (0, np.inf)) for name in terms])
        away = (list(terms.values()) - mean) / sd
        log, by_term, *_ = self.model(self.fish, **terms)
        scores = np.array([by_term[name] for name in terms])
        nll = away @ away / 2 - log.sum()
        return nll, away / sd - scores.sum(axis=1), scores @ scores.T + np.diag(sd**-2)

    def box(self, terms: Terms) -> np.ndarray:
        """Rows of the terms' values, their lower bounds and their upper bounds."""
        return np.transpose(
            [(terms[name], *self.bounds.get(name, (-np.inf, np.inf))) for name in terms]
        )

    @np.errstate(all="ignore")
    def descend(
        self, start: Terms, steps: int = _STEPS, hessian: np.ndarray | None = None
    ) -> tuple[float, Terms]:
        """The nll and the terms after some steps. Without a Hessian, it only comes near.

        The curvature starts as the Hessian or the information, and learns from each step.
        """
        best: tuple[Any, ...] = ()

        def derivatives(points: np.ndarray) -> Scored:
            nonlocal best
            point = points[0].copy()
            nll, slope, curvature = self.derivatives(dict(zip(start, point, strict=True)))
            if best:
                lowest, last_point, last_slope, last_curvature = best
                curvature = corrected(last_curvature, point - last_point, slope - last_slope, 1e-6)
            elif hessian is not None:
                moving = np.where(slope > 0, point > lower, point < upper)
                curvature = downhill(hessian * np.outer(moving, moving))
            if not best or nll < lowest:
                best = nll, point, slope, curvature
            return np.array([nll]), slope[None], curvature[None]

        point, lower, upper = self.box(start)
        (point,), (nll,), _ = descend(
            derivatives,
            point[None],
            lower,
            upper,
            tolerance=_SETTLED / 10 if hessian is None else 1e-9,
            iterations=steps,
            damping=1e-6,
        )
        return nll, dict(zip(start, point, strict=True))

    @np.errstate(all="ignore")
    def fit(self, *starts: Terms) -> "Curve":
        """Descend from the best of some starts, until a fresh Hessian gains nothing more."""
        _, terms = min(map(self.descend, starts), key=lambda found: found[0])
        for _ in range(_MOST_HESSIANS):
            before, slope, information = self.derivatives(terms)
            steps = np.clip(1e-4 / np.sqrt(np.diag(information)), 1e-9, 1e-4)
            changes = [
                (self.derivatives(terms | {name: terms[name] + step})[1] - slope) / step
                for name, step in zip(terms, steps, strict=True)
            ]
            hessian = np.nan_to_num(changes + np.transpose(changes)) / 2
            nll, terms = self.descend(terms, hessian=hessian)
            if settled := before - nll < _SETTLED:
                break
        point, lower, upper = self.box(terms)
        return Curve.at(
            list(terms),
            point,
            nll,
            hessian,
            lower,
            upper,
            settled,
            search=self,
            fish=self.fish,
            terms=terms,
        )


@dataclass(frozen=True, eq=False)
class Curve(Fit):
    """One fitted model of growth."""

    search: Search
    fish: Increments
    terms: Terms

    @cached_property
    def likelihood(self) -> Likelihood:
        """That of a model of the increments, at the estimates."""
        return likelihood(self.fish, **self.terms)

    @property
    def aic(self) -> float:
        return 2 * (self.nll + len(self.terms))

    @property
    def freedom(self) -> int:
        return max(len(self.fish) - len(self.terms), 2)

    @cached_property
    def scores(self) -> np.ndarray:
        return np.array([self.likelihood.scores[name] for name in self.names])

    def widening(self, slopes: np.ndarray) -> float:
        """The factor on the variance of a quantity that has these slopes.

        Only the preferred model, which is the one with priors, allows for fish that were tagged on
        one day growing alike. The others keep the intervals that their authors give.
        """
        pulls = slopes @ self.covariance
        if not self.search.priors or not pulls.any():
            return 1
        influences = pulls @ self.scores
        of_fish = influences @ influences / (pulls @ slopes)
        by_day = dispersion.from_scores(influences, np.round(self.fish.released * 365.25))
        # In a small sample the variances are underestimated, and so are the weights from them.
        small = (len(self.fish) + len(self.terms)) / self.freedom
        return small * (max(1 - of_fish, 0) + of_fish * by_day.widening)

    def variance(self, slopes: np.ndarray) -> float:
        return slopes @ self.covariance @ slopes * self.widening(slopes)

    def interval(
        self, quantity: Callable[..., Any], *terms: str, scale: Scale = "natural"
    ) -> Interval:
        """A function of those of some terms that the model has, with its 95% limits."""
        places = [self.names.index(name) for name in terms if name in self.names]
        values = self.values[places]
        slopes = delta_slopes(
            lambda point: quantity(*point), values, self.covariance[places][:, places]
        )
        variance = np.apply_along_axis(self.variance, -1, slopes @ np.eye(len(self.names))[places])
        return wald(quantity(*values), np.sqrt(variance), scale, self.freedom)

    @cached_property
    def linf(self) -> Interval:
        """L∞ with Fieller's limits. The upper is infinite where k may be 0; all NaN if k ≤ 0."""
        rate, k, *others = self.values
        if k <= 0 or "k" in self.at_bound or self.fish.centre + rate / k <= 0:
            return Interval(np.nan, np.nan, np.nan)
        widening = self.widening(np.pad([k, -rate], (0, len(others))))
        above_centre = fieller(rate, k, widening * self.covariance[:2, :2], self.freedom)
        return Interval(*np.maximum(np.add(above_centre, self.fish.centre), 0).tolist())

    @property
    def bounded(self) -> bool:
        """Whether the data give L∞ a finite upper limit."""
        return self.linf.upper < np.inf and "k" not in self.unidentified
