"""Maximum likelihood for one constant rate, with its profile and bootstrap intervals.

The curve is fitted as the line −log Q = −log α + λt.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tagging.inference import profile
from tagging.inference.bootstrap import resample
from tagging.inference.search import Optima, descend, downhill
from tagging.models.shedding import Recaptures, slopes

PARAMETERS = ("alpha", "lambda")
SYMBOLS = {"alpha": "α", "lambda": "λ"}
#: The methods that name the two kinds of interval.
BOOTSTRAP = "mle"
PROFILE = "mle-profile"
#: The ends of the range searched. An interval that reaches one has no limit there.
LEAST_RETENTION = 1e-6
MOST_RATE = 1e4
_HIGHEST_LINE = np.array([-np.log(LEAST_RETENTION), MOST_RATE])
#: The shares of the loss that the starts put at release, and after it.
_START_SHARES = np.array([[0.5, 0.5], [0.98, 0.02], [0.02, 0.98]])
#: The share of a 95% interval's resamples that lies beyond each end.
_TAIL = 0.025
_TOLERANCE = 1e-11
_BATCH = 1000


class MaximumLikelihood:
    """Model A1. ``c_hat`` widens the profile intervals, and may be a factor for each parameter.

    Attributes:
        estimates: α and λ (per year); NaN where they are ``unknown``, for the ``reason`` given.
        profile: Their 95% profile-likelihood intervals.
        bootstrap: Percentile intervals, or the profile's where resampling the fish is of no use;
            ``note`` then says so.
        values: Each estimate with its limits, by method.
        nll: That of the number of tags kept, whatever their side.
        flag: The chief doubt, in a few words.
    """

    def __init__(
        self,
        recaptures: Recaptures,
        replicates: int = 0,
        seed: int | np.random.Generator = 1,
        c_hat: ArrayLike = 1.0,
    ) -> None:
        self.recaptures = recaptures
        self.line, self.nll, converged = best_line(recaptures)
        self.profile = self.bootstrap = self._profile(c_hat)
        self.unknown, self.reason = self._undetermined()
        self.note = self.reason
        if replicates and not self.reason:
            self._bootstrap(replicates, np.random.default_rng(seed))
        if self.note and self.bootstrap is self.profile:
            self.note += " Profile intervals stand in for the bootstrap's."

        self.estimates = of_line(self.line) | dict.fromkeys(self.unknown, np.nan)
        if not recaptures.two_tags:
            self.estimates["alpha"] = self.nll = 0.0
        self.values = {
            method: {name: (value, *limits[name]) for name, value in self.estimates.items()}
            for method, limits in {BOOTSTRAP: self.bootstrap, PROFILE: self.profile}.items()
        }
        self.converged = converged or bool(self.unknown)
        self.trustworthy = converged and not self.unknown
        bounds = {"alpha": 1, "lambda": 0}
        self.at_bound = [name for name in bounds if self.estimates[name] == bounds[name]]
        self.flag = "On a bound" if self.at_bound else ""
        if not self.trustworthy:
            self.flag = "Not identifiable" if self.unknown else "Not converged"

    def _profile(self, c_hat: ArrayLike) -> dict[str, tuple]:
        data = self.recaptures
        derivatives = partial(_derivatives, data, fish=data.fish, times=data.years)
        rough = rough_line(data)

        def drop(which: np.ndarray, values: np.ndarray) -> np.ndarray:
            # The likelihood need not be concave, so each limit is followed from two starts.
            starts = np.repeat([self.line + rough / 100, rough], len(values), axis=0)
            held = profile.hold(
                derivatives, starts, 0, _HIGHEST_LINE, np.tile(which, 2), np.tile(values, 2)
            )
            return held.values.reshape(2, -1).min(axis=0) - self.nll

        errors = rough / np.sqrt(data.one_tag + 1)
        return _intervals(profile.limits(drop, self.line, errors, 0, _HIGHEST_LINE, c_hat).T)

    def _undetermined(self) -> tuple[tuple, str]:
        """The parameters with no unique estimate, and why resampling the fish is of no use."""
        data = self.recaptures
        if not data.two_tags:
            return PARAMETERS, (
                "Every fish lost a tag, so the likelihood is highest with no retention at all: "
                "α may be 0, and λ has no upper limit. The two are not identifiable."
            )
        if not data.years.any():
            return ("lambda",), "Every recapture was on the day of release: λ is not identifiable."
        if not data.one_tag:
            return (), "No fish lost a tag."
        if not np.ptp(data.years):
            return PARAMETERS, "All times at liberty are equal: α and λ are not identifiable apart."
        if not data.years[~data.lost].any() and np.inf in self.profile["lambda"]:
            reason = "No fish kept both tags beyond the day of release: λ has no upper limit."
            return ("lambda",), reason
        return (), ""

    def _bootstrap(self, replicates: int, rng: np.random.Generator) -> None:
        """Resample the fish. A resample with no estimate counts against both ends."""
        data = self.recaptures
        lines = np.full((replicates, 2), np.nan)
        for batch in np.split(lines, range(_BATCH, replicates, _BATCH)):
            fish = resample(data.fish[None], len(batch), rng)[:, 0]
            refits = refit(data, self.line, fish, data.years)
            times = np.where(fish, data.years, np.nan)
            one_time = (np.nanmin(times, 1) == np.nanmax(times, 1)) & (fish @ data.lost > 0)
            unique = refits.converged & (fish @ (~data.lost * data.years) > 0) & ~one_time
            batch[unique] = refits.points[unique]
        if failed := np.isnan(lines[:, 0]).sum():
            self.note = f"{failed} of {replicates} resamples had no unique estimate."
        if failed <= _TAIL * replicates:
            lower = np.quantile(np.nan_to_num(lines), _TAIL, axis=0, method="lower")
            upper = np.quantile(np.fmin(lines, _HIGHEST_LINE), 1 - _TAIL, axis=0, method="higher")
            self.bootstrap = _intervals([lower, upper])


def of_line(line: np.ndarray) -> dict[str, float]:
    """α and λ."""
    at_once, later = line
    return {"alpha": np.exp(-at_once), "lambda": later}


def _intervals(ends: ArrayLike) -> dict[str, tuple]:
    """The limits of α and λ, from the lower and the upper limits of the line."""
    at_once, later = np.where(ends < _HIGHEST_LINE, ends, np.inf).T
    return {"alpha": tuple(np.exp(-np.flip(at_once))), "lambda": tuple(later)}


def _derivatives(
    recaptures: Recaptures, lines: np.ndarray, fish: np.ndarray, times: np.ndarray
) -> tuple:
    """The −log likelihood of each line, with its gradient and its curvature."""
    hazard = lines[:, :1] + lines[:, 1:] * times
    nll, first, second = (fish * each for each in slopes(hazard, recaptures.lost))
    gradients = np.column_stack([first.sum(axis=1), np.vecdot(first, times)])
    moments = np.column_stack([np.vecdot(second, times**power) for power in range(3)])
    hessians = moments[:, [[0, 1], [1, 2]]]
    if (bent := (np.linalg.det(hessians) <= 0) | (hessians[:, 0, 0] <= 0)).any():
        hessians[bent] = downhill(hessians[bent])
    return nll.sum(axis=1), gradients, hessians


def refit(
    recaptures: Recaptures, starts: np.ndarray, fish: np.ndarray, times: np.ndarray
) -> Optima:
    """Fit lines at once to rows of ``fish`` and ``times``, in place of the recaptures' own."""
    *data, _ = np.broadcast_arrays(fish, times, starts[..., :1])
    derivatives = partial(_derivatives, recaptures)
    starts = np.resize(starts, (len(data[0]), 2))
    return descend(
        derivatives, starts, 0, _HIGHEST_LINE, tolerance=_TOLERANCE, data=data, damping=1e-6
    )


def rough_line(recaptures: Recaptures) -> np.ndarray:
    """−log α if all the loss were at once, and λ if none were. Both are positive and finite."""
    share = (recaptures.two_tags + 0.5) / (recaptures.total + 1)
    years = np.average(recaptures.years, weights=recaptures.fish) or 1.0
    return -np.log(2 * share / (1 + share)) / [1, years]


def best_line(recaptures: Recaptures) -> tuple[np.ndarray, float, bool]:
    """The best line, its −log likelihood and whether it converged.

    The likelihood need not be concave, so the search starts from early loss, late loss and both.
    """
    starts = _START_SHARES * rough_line(recaptures)
    points, values, converged = refit(recaptures, starts, recaptures.fish, recaptures.years)
    best = values.argmin()
    return points[best], values[best], converged[best]
