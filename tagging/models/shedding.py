"""Tag shedding in a double-tagging experiment, conditional on each recapture's time.

A tag is still in place t years after release with probability Q(t) = α exp(−λt), independently
of the fish's other tag. ``initial_retention`` is α and ``shedding_rate`` is λ, per year. A fish
that lost both tags is never recognised, so every probability is conditional on keeping one.

With o = (1 − Q) / Q, a tag's odds of loss, a recapture has both tags, only the left or only the
right in the ratio 1 : o(right) : o(left). Every fit of double tags rests on that.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tagging.inference.condense import condense

#: A tag's odds of loss stop growing here, where it is gone for every purpose, so as to stay finite.
_MOST_HAZARD = 200.0
_TINY = 1e-50


class Kept(IntEnum):
    """The tags that a recaptured fish still had."""

    BOTH = 0
    LEFT = 1
    RIGHT = 2
    ONE = 3  # The side was not recorded.


def retention(initial_retention: Any, shedding_rate: Any, years: Any) -> np.ndarray:
    """Q(t): the probability that a tag is still in place."""
    return initial_retention * np.exp(-shedding_rate * years)


def odds_of_loss(initial_retention: Any, shedding_rate: Any, years: Any) -> np.ndarray:
    """(1 − Q) / Q, exact also where Q is near 1."""
    later = np.expm1(np.minimum(shedding_rate * years, _MOST_HAZARD))
    return (later + (1 - initial_retention)) / np.maximum(initial_retention, _TINY)


def two_tag_share(initial_retention: Any, shedding_rate: Any, years: Any) -> np.ndarray:
    """π(t) = Q / (2 − Q): the share of recognised fish that have both tags."""
    return 1 / (1 + 2 * odds_of_loss(initial_retention, shedding_rate, years))


def years_to_half_loss(initial_retention: Any, shedding_rate: Any) -> np.ndarray:
    """log(2α) / λ: zero if half the tags go at once, infinite if the rest never go."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        years = np.log(2 * initial_retention) / shedding_rate
    return np.where(initial_retention <= 0.5, 0.0, years)


class Recaptures:
    """``fish`` recaptures after ``years`` at liberty with the tags ``kept``, in parallel arrays."""

    def __init__(self, years: np.ndarray, kept: np.ndarray, fish: np.ndarray) -> None:
        self.years = years
        self.kept = kept
        self.fish = fish
        #: Whether each row's fish lost a tag.
        self.lost = kept != Kept.BOTH
        self.one_tag = round(fish @ self.lost)
        self.two_tags = round(fish @ ~self.lost)
        self.total = self.one_tag + self.two_tags

    @classmethod
    def tally(cls, years: ArrayLike, kept: ArrayLike, fish: ArrayLike = 1) -> Recaptures:
        """Any number of recaptures as a few hundred weighted rows with the same likelihood.

        The log-likelihood changes by less than 1e-9 a fish: see ``inference.condense``.
        """
        years, kept, fish = np.broadcast_arrays(np.asarray(years, float), kept, fish)
        parts = [condense(years[kept == outcome], fish[kept == outcome]) for outcome in Kept]
        times, weights = zip(*parts, strict=True)
        outcomes = np.repeat(list(Kept), list(map(len, times)))
        return cls(np.concatenate(times), outcomes, np.concatenate(weights))

    def log_likelihood(self, initial_retention: Any, shedding_rate: Any) -> np.ndarray:
        """The log-likelihood of the number of like tags kept, at whole arrays of α and λ."""
        initial = np.maximum(initial_retention, _TINY)

        def summed(years: np.ndarray, fish: np.ndarray, offset: np.ndarray) -> np.ndarray:
            """Over the fish, log(exp(λt) − 1 + offset)."""
            hazard = np.multiply.outer(shedding_rate, years).clip(max=_MOST_HAZARD)
            terms = np.expm1(hazard) + offset[..., None]
            return np.log(terms, out=terms) @ fish

        # Both tags and one are in the ratio α / 2 : exp(λt) − α, which sum to exp(λt) − α / 2.
        every, one_tag = self._condensed
        with np.errstate(divide="ignore"):
            lost = summed(*one_tag, offset=1 - initial)
        return (
            self.fish @ ~self.lost * np.log(initial / 2)
            + lost
            - summed(*every, offset=1 - initial / 2)
        )

    def negative_log_likelihood(self, left: Any, right: Any) -> np.ndarray:
        """That of tags which may differ, each with its (α, λ), in the form of ``SmallObjective``.

        Each α and λ is shaped (points, 1) and may carry a complex step. A point at which an
        outcome is impossible gives +∞.
        """
        each = log_probability(left, right, self.years, self.kept)
        # A step away from a probability of zero shows in the logarithm as a right angle.
        possible = (np.isfinite(each) & (abs(each.imag) < 1)).all(axis=-1)
        return np.where(possible, -each @ self.fish, np.inf)

    @cached_property
    def _condensed(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The times and numbers of all the fish, and of those with one tag."""
        return [condense(self.years, self.fish * own) for own in (True, self.lost)]


def slopes(hazard: np.ndarray, one_tag: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A fish's −log likelihood with like tags, and its first two derivatives in −log Q."""
    odds = 2 * np.expm1(np.minimum(hazard, _MOST_HAZARD))
    # A loss that cannot happen is given tiny odds, so that a resample without it is not NaN.
    lost = np.where(one_tag, odds + _TINY, 1)
    both, one = 1 / (1 + odds), one_tag / lost
    growth = odds + 2
    return -np.log(both * lost), growth * (both - one), growth * (2 * one**2 - both**2)


def log_probability(left: Any, right: Any, years: Any, kept: Any) -> Any:
    """The log probability of each outcome, where ``left`` and ``right`` are each tag's (α, λ).

    An impossible outcome gives −∞.
    """
    left_lost, right_lost = (odds_of_loss(initial, rate, years) for initial, rate in (left, right))
    either = left_lost + right_lost
    return np.log(np.choose(kept, [1, right_lost, left_lost, either]) / (1 + either))
