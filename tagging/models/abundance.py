"""Abundance from the share of a catch that is marked."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln


class Samples(NamedTuple):
    """Samples of a closed population, in parallel arrays; or one sample, in numbers."""

    #: Marked fish at large just before each sample.
    marked: Any
    caught: Any
    recaptured: Any
    #: Fish that had been taken out of the population before each sample.
    removed: Any

    def only(self, which: Any) -> "Samples":
        return Samples(*(column[which] for column in self))

    @property
    def smallest(self) -> float:
        """The fewest fish that could have given these samples."""
        return np.max(self.marked + self.caught - self.recaptured + self.removed)

    def log_probability(self, abundance: Any) -> np.ndarray:
        """The hypergeometric log-probability of each sample's recaptures, on the last axis."""
        marked, caught, found, removed = self
        present = np.expand_dims(abundance, -1) - removed
        ways = _choose(marked, found) + _choose(present - marked, caught - found)
        return ways - _choose(present, caught)

    def moments(self, abundance: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each sample's recaptures."""
        present = abundance - self.removed
        mean = self.caught * self.marked / present
        unsampled = (present - self.caught) / np.maximum(present - 1, 1)
        return mean, mean * (1 - self.marked / present) * unsampled


def _choose(whole: Any, part: Any) -> np.ndarray:
    return gammaln(whole + 1) - gammaln(part + 1) - gammaln(np.maximum(whole - part + 1, 0))


def chapman(marked: Any, caught: Any, recaptured: Any) -> Any:
    """Chapman's nearly unbiased form of the Petersen estimate."""
    return (marked + 1) * (caught + 1) / (recaptured + 1) - 1


def tags_at_large(
    seasons: Any, entering: np.ndarray, loss_rate: float, removed: np.ndarray
) -> np.ndarray:
    """The tags at large in each season's fishing, shaped (..., release season, season).

    ``entering`` is each season's release less its immediate losses, and ``removed`` is shaped like
    the result. All releases lose tags alike, so a sum over releases holds whichever row has a
    removal.
    """
    at_large, now = np.zeros(removed.shape), np.zeros(removed.shape[:-1])
    for season, gap in enumerate(np.diff(seasons, prepend=seasons[0])):
        now = now * np.exp(-loss_rate * gap)
        now[..., season] = entering[season]
        at_large[..., season] = now
        now = now - removed[..., season]
    return at_large
