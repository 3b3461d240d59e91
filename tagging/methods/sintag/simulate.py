"""Simulated fish, followed one by one in continuous time with none of the projection's formulas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagging.methods.sintag.records import Tags, tags
from tagging.models.growth import Growth


@dataclass(frozen=True)
class Fates:
    """What became of each fish. Times are in months; ``gear`` is empty for a natural death."""

    released: np.ndarray
    length: np.ndarray
    ended: np.ndarray
    gear: np.ndarray
    last_length: np.ndarray
    reported: np.ndarray
    end: float

    def alive(self, month: int) -> int:
        """The fish that were tagged by the end of a month, and had not died by its middle."""
        return int(np.sum((self.released < month + 1) & (self.ended > month + 0.5)))

    def seen(self, reported: np.ndarray, end: float) -> "Fates":
        """The same fish, if only these would be reported, and only up to some time."""
        return replace(self, reported=self.reported & reported & (self.ended < end), end=end)

    @cached_property
    def tags(self) -> Tags:
        """What the tagging programme gets to know. Fish released together are a batch."""
        releases = {"time": self.released, "length": self.length}
        releases["batch"] = pd.factorize(self.released)[0]
        recaptures = {"time": self.ended, "fleet": self.gear, "length": self.last_length}
        caught = pd.DataFrame(recaptures)[self.reported].reset_index(names="release")
        tables = (
            t.assign(month=t["time"] // 1, number=1) for t in (pd.DataFrame(releases), caught)
        )
        return replace(tags(*tables), end=self.end)


def follow(
    start: np.ndarray,
    length: np.ndarray,
    growth: Growth,
    natural: Mapping[str, Sequence[float]],
    gears: Mapping[str, Callable[[np.ndarray], np.ndarray]],
    highest_fishing: float,
    rng: np.random.Generator,
    effort: Callable[[np.ndarray, np.ndarray], np.ndarray | float] = lambda fish, time: 1.0,
) -> Fates:
    """Follow fish from their release times and lengths until they die or are caught.

    Args:
        natural: M per year, as ``{ages, rates}``.
        gears: each gear's F per year, by length.
        highest_fishing: an F that no fish ever passes.
        effort: a factor on F, for the fish at some positions in ``start`` at some times.
    """
    first_age, count = growth.age(length), len(start)
    # Thinning: events come at a rate above any fish's own, and each is accepted or passed over.
    ceiling = max(natural["rates"]) + highest_fishing
    years, last_length, cause = np.zeros(count), length.copy(), np.zeros(count, dtype=int)
    living = np.arange(count)
    while len(living):
        years[living] += rng.exponential(1 / ceiling, len(living))
        age = first_age[living] + years[living]
        last_length[living] = np.maximum(length[living], growth.length(age))
        factor = effort(living, start[living] + 12 * years[living])
        hazards = [factor * gear(last_length[living]) for gear in gears.values()]
        hazards.append(np.interp(age, natural["ages"], natural["rates"]))
        cause[living] = (rng.uniform(0, ceiling, len(living)) > np.cumsum(hazards, 0)).sum(axis=0)
        living = living[cause[living] == len(hazards)]
    ended, gear = start + 12 * years, np.array([*gears, ""])[cause]
    return Fates(start, length, ended, gear, last_length, gear != "", ended.max() + 1)
