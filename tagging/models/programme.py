"""The returns of a whole programme, in which each kind of tag has its own chance of coming back.

A fish released at time s comes back t years later with density

    φ ρ K(t) F(s + t) exp(−M t − ∫F),

where φ is its survival of tagging and ρ the reporting rate of its reward. K is the chance that it
still has a tag: Q = α exp(−λt) with one tag and 2Q − Q² with two. Times are in years, counted from
the start of a calendar year, and rates are per year.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagging.models import baranov
from tagging.models.shedding import Kept, Recaptures

_MONTH = 1 / 12


@dataclass(frozen=True)
class Rates:
    """What decides a fish's fate. To evaluate many sets at once, give each rate a first axis."""

    natural_mortality: Any
    #: One value, or on the last axis one for each of the design's ``periods``.
    fishing_mortality: Any
    #: One value, or on the last axis one for each class of reward, the smallest first.
    reporting: Any = 1.0
    initial_retention: Any = 1.0
    shedding_rate: Any = 0.0
    tagging_survival: Any = 1.0
    #: F in the design's mixing period.
    unmixed_fishing_mortality: Any = 0.0


@dataclass(frozen=True, eq=False)
class Design:
    """Groups of like fish, in four parallel arrays, and the time for which they are followed."""

    time: np.ndarray
    released: np.ndarray
    #: 1 or 2.
    tags: np.ndarray
    #: The class of reward, from 0 for the standard tag.
    reward: np.ndarray
    #: When the records end.
    end: float
    #: The years after release in which fish have an F of their own.
    mixing: float = 0.0
    #: When each period of constant F begins. The first is no later than the first release.
    periods: tuple[float, ...] = (0.0,)

    @cached_property
    def cohorts(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct release times, and each group's place among them."""
        return np.unique(self.time, return_inverse=True)

    @cached_property
    def pooling(self) -> np.ndarray:
        """Whether each group is of each cohort: (cohorts, groups)."""
        return self.cohorts[0][:, None] == self.time

    @cached_property
    def breaks(self) -> np.ndarray:
        """Times at liberty that divide returns: months for a year, quarters to five, then years."""
        longest = self.end - self.time.min()
        first = np.arange(12) * min(_MONTH, longest / 12)
        every = np.r_[first, np.arange(1, 5, 0.25), np.arange(5, longest)]
        later = every[(every > self.mixing + first[1] / 2) & (every < longest)]
        return np.r_[[0.0] * (self.mixing > 0), self.mixing, later, max(longest, self.mixing)]

    @cached_property
    def edges(self) -> np.ndarray:
        """Each cohort's ``breaks``, cut off where the records end.

        A last interval too short to stand alone joins the one before it.
        """
        followed = self.end - self.cohorts[0][:, None]
        sliver = min(_MONTH, self.breaks[-1] / 12) / 2
        cut = self.breaks > followed - sliver * (self.breaks > self.mixing)
        return np.where(cut, followed, self.breaks)

    def interval(self, group: np.ndarray, years: np.ndarray) -> np.ndarray:
        """The interval in which a group's return after so many years falls."""
        last = (np.diff(self.edges) > 0).sum(axis=1)[self.cohorts[1][group]] - 1
        return np.minimum(np.searchsorted(self.breaks, years, "right") - 1, last)

    @cached_property
    def exposure(self) -> np.ndarray:
        """The years of each interval that lie in each period: (periods, cohorts, intervals)."""
        limits = np.r_[self.periods, np.inf][:, None, None]
        dates = self.cohorts[0][:, None] + self.edges
        years = np.diff(np.clip(dates, limits[:-1], limits[1:]))
        years[..., 0] *= self.mixing == 0
        return years


def capture_probabilities(design: Design, rates: Rates) -> tuple[np.ndarray, np.ndarray]:
    """The chance of capture in each interval with a given tag still on, and with two given tags.

    Each is shaped (cohorts, intervals).
    """
    years = np.diff(design.edges)
    by_period = np.atleast_1d(rates.fishing_mortality) * np.ones(len(design.periods))
    fishing = np.tensordot(by_period, design.exposure, 1)
    if design.mixing:
        unmixed = years * (np.arange(years.shape[1]) == 0)
        fishing = fishing + _wide(rates.unmixed_fishing_mortality) * unmixed
    total = fishing + _wide(rates.natural_mortality) * years
    one, two = (
        _wide(rates.tagging_survival * rates.initial_retention**tags)
        * baranov.capture_probabilities(
            fishing, total + tags * _wide(rates.shedding_rate) * years, np
        )
        for tags in (1, 2)
    )
    return one, two


def return_probabilities(design: Design, rates: Rates) -> np.ndarray:
    """The chance that a fish of each group is returned in each interval: (groups, intervals)."""
    one, two = capture_probabilities(design, rates)
    recognised = np.stack([one, 2 * one - two], axis=-3)[..., design.tags - 1, design.cohorts[1], :]
    return _reporting(design, rates)[..., None] * recognised


def expected_double_tags(design: Design, rates: Rates) -> Recaptures:
    """The double-tagged fish expected back with two tags and with one, mid-way in each interval."""
    one, two = (each[design.cohorts[1]] for each in capture_probabilities(design, rates))
    reported = (design.released * (design.tags == 2) * _reporting(design, rates))[:, None]
    years = ((design.edges[:, 1:] + design.edges[:, :-1]) / 2)[design.cohorts[1]]
    fish = np.maximum([reported * two, reported * 2 * (one - two)], 0)
    kept = np.repeat([Kept.BOTH, Kept.ONE], years.size)
    return Recaptures.tally(np.tile(years.ravel(), 2), kept, fish.ravel())


def _reporting(design: Design, rates: Rates) -> np.ndarray:
    by_class = np.atleast_1d(rates.reporting)
    return by_class[..., design.reward * (by_class.shape[-1] > 1)]


def _wide(rate: Any) -> np.ndarray:
    return np.asarray(rate)[..., None, None]
