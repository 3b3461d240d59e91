"""The likelihood of growth increments: Fabens (1965), Francis (1988) and individual L∞.

A fish released x cm above the mean length grows in Δ years by μ = (rate − k x) h, where
h = (1 − exp(−kΔ)) / k. This is von Bertalanffy's curve with L∞ = mean length + rate / k, in a form
that stays smooth where k is 0 or negative and L∞ does not exist. Seasons, late dates and a slow
first stanza all act by changing Δ. A fish of known age is one that grew from length 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from tagging.models.growth import years_before

#: The terms for dates of recapture that are late, and the edges (years) of their delays.
LATE = ("late_weeks", "late_months", "late_half_year", "late_year")
_EDGES = np.array([0, 60, 135, 270, 460])[:, None] / 365.25
#: The steepness (per year) of the change of stanza. It is gentle, as fish differ in its length.
STEEPNESS = 8.0
_SLOWEST = 1e-3
#: Sums an array that has a row for each delay.
_over_delays = np.add.reduce


class Likelihood(NamedTuple):
    """What the model says of each fish. The last four have a row for each delay, from none."""

    log: np.ndarray
    #: By term, the derivative of each fish's log-likelihood.
    scores: dict[str, np.ndarray]
    #: The chance that a fish is no outlier.
    inlier: np.ndarray
    #: The chance that it is no outlier, and has each delay.
    chances: np.ndarray
    #: Δ, μ, and the increment's departure from its mean in standard deviations.
    time: np.ndarray
    growth: np.ndarray
    residuals: np.ndarray


@dataclass(frozen=True, eq=False)
class Increments:
    """Fish in parallel arrays, in cm and years. One of known age has the ``length`` 0."""

    length: np.ndarray
    increment: np.ndarray
    years: np.ndarray
    #: The time of release, whose fraction is the season; NaN where it is not known.
    released: np.ndarray
    #: The mean length at release.
    centre: float

    def __len__(self) -> int:
        return len(self.length)

    @cached_property
    def tagged(self) -> np.ndarray:
        return self.length > 0

    @property
    def last(self) -> np.ndarray:
        """The length at recapture, or when aged."""
        return self.length + self.increment

    @cached_property
    def season(self) -> np.ndarray:
        """The change in sin(2πt) / 2π and cos(2πt) / 2π while at liberty; 0 if undated."""
        angles = 2 * np.pi * np.array([self.released, self.released + self.years])
        change = np.diff([np.sin(angles), np.cos(angles)], axis=1)[:, 0]
        return np.nan_to_num(change) / (2 * np.pi)

    @cached_property
    def delays(self) -> np.ndarray:
        return delays(self.years * self.tagged)

    @cached_property
    def least_variance(self) -> float:
        """That of rounding. Below it, a likelihood could peak on a run of equal increments."""
        steps = [
            step for step in (1, 0.5, 0.1) if np.allclose((self.increment / step + 0.5) % 1, 0.5)
        ]
        return max([*steps, self.centre / 500]) ** 2 / 12

    @cached_property
    def outlier_density(self) -> float:
        return 1 / max(np.ptp(self.increment), 1e-9)


def delays(years: np.ndarray) -> np.ndarray:
    """For no delay and each of ``LATE``: the share that fits in the years, and its middle."""
    covered = np.clip(years, _EDGES[:-1], _EDGES[1:]) - _EDGES[:-1]
    late = [covered / np.diff(_EDGES, axis=0), _EDGES[:-1] + covered / 2]
    return np.insert(late, 0, [[1], [0]], axis=1)


def growing_time(k: float, years: Any) -> np.ndarray:
    """h: the years that the same growth would take at the rate with which it began."""
    k = k or 1e-100
    return -np.expm1(-k * years) / k


def _by_k(k: float, years: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The slope of h in k."""
    return (years * (1 - k * h) - h) / k if abs(k) > 1e-6 else -(years**2) / 2


def likelihood(
    fish: Increments,
    rate: float,  # cm a year at the mean release length, in the last stanza
    k: float,
    s2: float,  # variance of measurement error
    nu2: float = 0,  # variance of growth, as a multiple of μ²
    m: float = 0,  # measurement bias
    p: float = 0,  # share of outliers
    sine: float = 0,  # u cos 2πw
    cosine: float = 0,  # −u sin 2πw
    tau2: float = 0,  # variance of k L∞ between fish
    fading: float = 0,  # how much faster than k that variance levels off with time
    link: float = 0,  # k times the slope of a fish's own L∞ on its length at release
    error: float = 0,  # share of the variance of release lengths that is measurement error
    switch: float | None = None,  # length at any change of stanza, above the mean release length
    switch2: float = 0,  # variance of that length between fish
    slowing: float = 0,  # share by which the first stanza's k is lower
    a0: float = 0,  # age at length 0
    s2_aged: float = 0,  # variance of measurement error in fish of known age
    **late: float,  # for each of LATE, the odds that a date is so late, against its being right
) -> Likelihood:
    """Each fish's log-likelihood and its scores. Each term after ``s2`` may be left out."""
    tagged = fish.tagged
    x = fish.length - fish.centre
    tagged_x = x * tagged

    # The time for which a fish grows.
    possible, delay = fish.delays[:, : 1 + len(late)]
    time = np.maximum(fish.years - delay, 0) + [sine, cosine] @ fish.season - a0 * ~tagged
    if switch is not None:
        at_release = np.maximum(rate - k * x, _SLOWEST)
        at_switch = max(rate - k * switch, _SLOWEST)
        k1 = k * (1 - slowing) or 1e-100
        until_switch = np.log(at_release / at_switch) / k1
        slow_years = years_before(until_switch, time, STEEPNESS)
        slow_at_first = expit(STEEPNESS * until_switch)
        slow_at_last = expit(STEEPNESS * (until_switch - time))
        time = time - slowing * slow_years

    # The mean and the variance of its increment.
    h = growing_time(k, time)
    h_apart = growing_time(k + fading, time) if fading else h
    left = 1 - k * h
    speed = rate - k * x + (k * error + link) * tagged_x
    growth = speed * h
    variance = np.where(tagged, s2, s2_aged) + nu2 * growth**2 + tau2 * h_apart**2
    if switch is not None:
        changing = slow_at_first - slow_at_last
        gain = slowing / (1 - slowing) * left
        lost = gain * changing  # by a fish that changes stanza 1 cm later
        variance += switch2 * lost**2
    sd = np.sqrt(variance)
    residuals = (fish.increment - m * tagged + error * tagged_x - growth) / sd

    # The density is normal, or else a mixture of the delays and the outliers.
    log = -(residuals[0] ** 2 + np.log(2 * np.pi * variance[0])) / 2
    chances = np.ones_like(time)
    scores: dict[str, np.ndarray] = {}
    if p or late:
        odds = np.array([1, *late.values()])
        per_odds = possible / (odds @ possible)
        normal = (1 - p) / np.sqrt(2 * np.pi) * per_odds * np.exp(residuals**2 / -2) / sd
        density = odds @ normal + p * fish.outlier_density + 1e-100
        log = np.log(density)
        chance_per_odds = normal / density
        chances = odds[:, None] * chance_per_odds
        by_odds = chance_per_odds - _over_delays(chances) * per_odds
        scores.update(zip(late, by_odds[1:], strict=True))
    inlier = _over_delays(chances)

    # The scores, by the chain rule. ``by_x`` is the derivative of the log density by x.
    by_mean = chances * residuals / sd
    by_variance = chances * (residuals**2 - 1) / (2 * variance)
    by_growth = by_mean + 2 * nu2 * growth * by_variance
    by_h = by_growth * speed
    by_apart = 2 * tau2 * h_apart * by_variance
    by_time = by_h * left + by_apart * (1 - (k + fading) * h_apart)
    by_fading = _over_delays(by_apart * _by_k(k + fading, time, h_apart))
    by_rate = by_speed = _over_delays(by_growth * h)
    by_k = _over_delays(by_h * _by_k(k, time, h)) + by_fading - by_speed * (x - error * tagged_x)
    if switch is not None:
        by_lost = 2 * switch2 * lost * by_variance
        by_time -= k * lost * by_lost
        by_first = STEEPNESS * slow_at_first * (1 - slow_at_first) * gain * by_lost
        by_last = STEEPNESS * slow_at_last * (1 - slow_at_last) * gain * by_lost
        by_until = _over_delays(by_first - by_last - slowing * by_time * changing) / k1
        by_release = by_until / at_release * (at_release > _SLOWEST)
        by_switch = by_until / at_switch * (at_switch > _SLOWEST)
        by_rate = by_speed + by_release - by_switch
        by_k += by_switch * switch - by_release * x - by_until * until_switch * (1 - slowing)
        by_k -= _over_delays(by_lost * lost * time)
        by_slowing = by_lost * changing * left / (1 - slowing) ** 2 - by_time * slow_years
        scores["slowing"] = _over_delays(by_slowing) + by_until * until_switch * k
        scores["switch"] = by_switch * k
        scores["switch2"] = _over_delays(by_variance * lost**2)
        by_time = by_time * (1 - slowing * slow_at_last) + by_last
    by_years = _over_delays(by_time)
    by_bias = _over_delays(by_mean)
    by_measuring = _over_delays(by_variance)
    scores["sine"], scores["cosine"] = by_years * fish.season
    scores.update(
        rate=by_rate,
        k=by_k,
        s2=by_measuring * tagged,
        nu2=_over_delays(by_variance * growth**2),
        m=by_bias * tagged,
        p=fish.outlier_density * np.exp(np.minimum(-log, 200)) - inlier / (1 - p),
        tau2=_over_delays(by_variance * h_apart**2),
        fading=by_fading,
        link=by_speed * tagged_x,
        error=(k * by_speed - by_bias) * tagged_x,
        a0=-by_years * ~tagged,
        s2_aged=by_measuring * ~tagged,
    )
    return Likelihood(log, scores, inlier, chances, time, growth, residuals)
