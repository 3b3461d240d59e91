"""The likelihood of growth increments: Fabens (1965), Francis (1988) and individual L∞.

A fish released x cm above the mean length grows in Δ years by μ = (rate − k x) h, where
h = (1 − exp(−kΔ)) / k. This is von Bertalanffy's curve with L∞ = mean length + rate / k, in a form
that stays smooth where k is 0 or negative and L∞ does not exist.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

#: In the order of ``theta``. Those after ``s2`` drop out of the model at 0.
NAMES = (
    "rate",  # cm a year, at the mean release length
    "k",
    "s2",  # variance of measurement error
    "nu2",  # variance of growth, as a multiple of μ²
    "m",  # measurement bias
    "p",  # share of outliers
    "sine",  # u cos 2πw
    "cosine",  # −u sin 2πw
    "tau2",  # variance of k L∞ between fish
    "link",  # k times the slope of a fish's own L∞ on its length at release
    "error",  # share of the variance of release lengths that is measurement error
)


@dataclass(frozen=True, eq=False)
class Increments:
    """Recaptured fish in parallel arrays: lengths in cm, and times in years."""

    length: np.ndarray
    increment: np.ndarray
    years: np.ndarray
    #: The time of release, whose fraction is the season; NaN where it is not known.
    released: np.ndarray

    def __len__(self) -> int:
        return len(self.length)

    @cached_property
    def centre(self) -> float:
        return float(self.length.mean())

    @cached_property
    def season(self) -> np.ndarray:
        """The change in sin(2πt) / 2π and cos(2πt) / 2π while at liberty; 0 if undated."""
        first, last = 2 * np.pi * self.released, 2 * np.pi * (self.released + self.years)
        change = np.array([np.sin(last) - np.sin(first), np.cos(last) - np.cos(first)])
        return np.nan_to_num(change) / (2 * np.pi)

    @cached_property
    def least_variance(self) -> float:
        """That of rounding. Below it, a likelihood could peak on a run of equal increments."""
        steps = [
            step for step in (1, 0.5, 0.1) if np.allclose((self.increment / step + 0.5) % 1, 0.5)
        ]
        return max([*steps, self.centre / 500]) ** 2 / 12

    @cached_property
    def outlier_density(self) -> float:
        return 1 / max(float(np.ptp(self.increment)), 1e-9)


def growing_time(k: float, years: ArrayLike) -> np.ndarray:
    """h: the years that the same growth would take at the rate with which it began."""
    k = k or 1e-100
    return -np.expm1(-k * np.asarray(years, float)) / k


class Likelihood:
    """Each fish's expected increment, variance and log-likelihood at ``theta``."""

    def __init__(self, theta: np.ndarray, fish: Increments) -> None:
        rate, k, s2, nu2, m, p, _, _, tau2, link, error = self.theta = theta
        self.fish, self.x = fish, fish.length - fish.centre
        self.time = fish.years + theta[6:8] @ fish.season
        self.h = growing_time(k, self.time)
        self.speed = rate - (k * (1 - error) - link) * self.x
        self.growth = self.speed * self.h
        self.mean = self.growth + m - error * self.x
        self.variance = s2 + nu2 * self.growth**2 + tau2 * self.h**2
        self.residual = (fish.increment - self.mean) / np.sqrt(self.variance)
        self.normal = -(self.residual**2 + np.log(2 * np.pi * self.variance)) / 2
        self.log, self.inlier = self.normal, np.ones(len(fish))
        if p > 0:
            own = (1 - p) * np.exp(self.normal)
            density = own + p * fish.outlier_density
            self.log, self.inlier = np.log(density), own / density

    def scores(self, places: list[int]) -> np.ndarray:
        """The derivatives of each fish's log-likelihood, a row for each place in ``theta``."""
        _, k, _, nu2, _, p, _, _, tau2, _, error = self.theta
        x, h, time = self.x, self.h, self.time
        by_mean = self.inlier * self.residual / np.sqrt(self.variance)
        by_variance = self.inlier * (self.residual**2 - 1) / (2 * self.variance)
        by_growth = by_mean + 2 * nu2 * self.growth * by_variance
        by_speed = by_growth * h
        by_h = by_growth * self.speed + 2 * tau2 * h * by_variance
        left = 1 - k * h
        h_by_k = (time * left - h) / k if abs(k) > 1e-6 else -(time**2) / 2
        rows = (
            lambda: by_speed,
            lambda: by_h * h_by_k - by_speed * (1 - error) * x,
            lambda: by_variance,
            lambda: by_variance * self.growth**2,
            lambda: by_mean,
            lambda: (
                self.fish.outlier_density * np.exp(np.minimum(-self.log, 200))
                - self.inlier / (1 - p)
            ),
            lambda: by_h * left * self.fish.season[0],
            lambda: by_h * left * self.fish.season[1],
            lambda: by_variance * h**2,
            lambda: by_speed * x,
            lambda: (k * by_speed - by_mean) * x,
        )
        return np.array([rows[place]() for place in places])
