"""Tag shedding in a double-tagging experiment, conditional on each recapture's time.

A tag is still in place t years after release with probability Q(t) = α exp(−λt), independently
of the fish's other tag. ``initial_retention`` is α and ``shedding_rate`` is λ, per year. A fish
that lost both tags is never recognised, so every probability is conditional on keeping one.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tagging.inference.condense import condense


class Kept(IntEnum):
    """The tags that a recaptured fish still had."""

    BOTH = 0
    LEFT = 1
    RIGHT = 2
    ONE = 3  # The side was not recorded.


def retention(initial_retention: Any, shedding_rate: Any, years: Any) -> np.ndarray:
    """Q(t): the probability that a tag is still in place."""
    return initial_retention * np.exp(-shedding_rate * years)


def two_tag_share(initial_retention: Any, shedding_rate: Any, years: Any) -> np.ndarray:
    """π(t) = Q / (2 − Q): the share of recognised fish that have both tags."""
    kept = retention(initial_retention, shedding_rate, years)
    return kept / (2 - kept)


def years_to_half_loss(initial_retention: Any, shedding_rate: Any) -> np.ndarray:
    """log(2α) / λ: zero if half the tags go at once, infinite if the rest never go."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        years = np.log(2 * initial_retention) / shedding_rate
    return np.where(initial_retention <= 0.5, 0.0, years)


@dataclass(frozen=True, eq=False)
class Recaptures:
    """``fish`` recaptures after ``years`` at liberty with the tags ``kept``, in parallel arrays."""

    years: np.ndarray
    kept: np.ndarray
    fish: np.ndarray

    @classmethod
    def tally(cls, years: ArrayLike, kept: ArrayLike, fish: ArrayLike = 1) -> Recaptures:
        """Any number of recaptures as a few hundred weighted rows with the same likelihood.

        The log-likelihood changes by less than 1e-9 a fish: see ``inference.condense``.
        """
        years, kept, fish = np.broadcast_arrays(np.asarray(years, float), kept, fish)
        if not np.isin(kept, list(Kept)).all():
            raise ValueError("Every outcome must be one of Kept.")
        parts = [condense(years[kept == outcome], fish[kept == outcome]) for outcome in Kept]
        times, weights = zip(*parts, strict=True)
        outcomes = np.repeat(np.arange(len(Kept)), [len(each) for each in times])
        return cls(np.concatenate(times), outcomes, np.concatenate(weights))

    @property
    def two_tags(self) -> int:
        return round(self.fish[self.kept == Kept.BOTH].sum())

    @property
    def one_tag(self) -> int:
        return round(self.fish[self.kept != Kept.BOTH].sum())

    def log_likelihood(self, initial_retention: Any, shedding_rate: Any) -> np.ndarray:
        """The log-likelihood of the number of tags kept, at whole arrays of α and λ.

        This is ``log_probability`` summed over fish for two like tags, arranged for speed on a
        grid. It is −∞ where an outcome that was seen is impossible.
        """
        years, fish, two, two_tag_years = self._sorted
        initial_retention = np.asarray(initial_retention, float)
        shedding_rate = np.asarray(shedding_rate, float)
        with np.errstate(divide="ignore"):
            log_initial = np.log(initial_retention)
            lost = np.expm1(-shedding_rate[..., None] * years) * -initial_retention[..., None]
            lost += 1 - initial_retention[..., None]
            total = np.log(2 * lost[..., two:]) @ fish[two:]
        lost += 1
        total = total - np.log(lost, out=lost) @ fish
        if two:
            total = total + log_initial * fish[:two].sum() - shedding_rate * two_tag_years
        return total

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray, int, float]:
        """Times and fish with two-tag rows first, the number of those, and their total time."""
        both = self.kept == Kept.BOTH
        two, one = (condense(self.years[rows], self.fish[rows]) for rows in (both, ~both))
        years, fish = np.hstack([two, one])
        return years, fish, len(two[0]), float(two[0] @ two[1])


def log_probability(left: Any, right: Any, years: Any, kept: Any, xp: Any = np) -> Any:
    """The log probability of each outcome, where ``left`` and ``right`` are each tag's (α, λ).

    One tag of unknown side has the probability of left plus that of right. An impossible outcome
    gives −∞. With ``xp`` set to ``jax.numpy`` the result can be differentiated, also at α = 1.
    """
    log_left, log_right = (xp.log(initial) - rate * years for initial, rate in (left, right))
    # Retention is taken relative to the better tag's, so that long times do not give 0 / 0.
    log_best = xp.maximum(log_left, log_right)
    left_only = xp.exp(log_left - log_best) * -xp.expm1(log_right)
    right_only = xp.exp(log_right - log_best) * -xp.expm1(log_left)
    log_both = log_left + log_right - log_best
    one = (kept != Kept.RIGHT.value) * left_only + (kept != Kept.LEFT.value) * right_only
    both = kept == Kept.BOTH.value
    log_outcome = xp.where(both, log_both, xp.log(xp.where(both, 1.0, one)))
    return log_outcome - xp.log(xp.exp(log_both) + left_only + right_only)


def negative_log_likelihood(left: Any, right: Any, years: Any, kept: Any, fish: Any) -> Any:
    """``log_probability`` summed over ``fish`` and negated, in the form of ``SmallObjective``.

    Each α and λ is shaped (points, 1) or (points, rows) and may carry a complex step. For two like
    tags give the same pair twice. A point at which an outcome is impossible gives +∞.
    """
    each = log_probability(left, right, years, kept)
    # A step away from a probability of zero shows in the logarithm as a right angle.
    possible = (np.isfinite(each) & (np.abs(each.imag) < 1)).all(axis=-1)
    return np.where(possible, -(each * fish).sum(axis=-1), np.inf)
