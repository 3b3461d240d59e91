"""The sizes that each gear catches, and how hard it fishes them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.methods import fleets
from tagging.models.growth import Growth
from tagging.models.sintag import MONTH, Projection, Schedule

#: A gear's sizes lie between these quantiles of the lengths in its catch.
RANGE = (0.05, 0.95)


def _range(sizes: pd.Series) -> np.ndarray:
    half_width = (sizes.index[1] - sizes.index[0]) / 2
    edges = [sizes.index[0] - half_width, *(sizes.index + half_width)]
    return np.interp(RANGE, np.cumsum([0, *sizes]) / sizes.sum(), edges)


class Fishery(NamedTuple):
    """The fishery for one species. Every table is indexed by length (cm).

    Attributes:
        sizes: the catch in equal length classes, a column a gear.
        target: the gear whose few returns are in question.
        reference: the gear whose reporting rate is known.
        target_sizes: the target's catch, which may be of other years than ``sizes``.
        fishing_mortality: F per year, a column a gear.
    """

    sizes: pd.DataFrame
    target: str
    reference: str
    target_sizes: pd.Series
    fishing_mortality: pd.DataFrame

    @property
    def ranges(self) -> dict:
        """The shortest and longest of each gear's sizes, the target's first."""
        others = self.sizes.drop(columns=[self.target, "other"], errors="ignore")
        return {self.target: _range(self.target_sizes), **others.apply(_range).to_dict("list")}

    def schedule(self, growth: Growth) -> Schedule:
        """The F of all gears, by the age that a growth curve gives to each length."""
        ages = growth.age(self.fishing_mortality.index)
        reached = np.isfinite(ages) | (np.arange(len(ages)) == 0)
        rates = self.fishing_mortality.sum(axis=1)[reached]
        return Schedule(np.nan_to_num(ages[reached], posinf=0), rates)

    def expected_captures(self, projection: Projection) -> pd.Series:
        """What each gear would catch of the projected fish if only their size mattered."""
        table = self.fishing_mortality
        return MONTH * table.apply(
            lambda rates: np.vdot(
                np.interp(projection.lengths, table.index, rates), projection.alive
            )
        )

    def unreported(self, projection: Projection, raised: pd.Series, known: dict) -> np.ndarray:
        """The F, by month and cohort, that size predicts and the raised recaptures do not show.

        The reference gear and those of ``known`` reporting rates have none.
        """
        expected = self.expected_captures(projection)
        missing = (1 - raised.reindex(expected.index, fill_value=0) / expected).clip(0).fillna(0)
        missing[[self.reference, *fleets.match(known, missing.index)]] = 0
        rates = self.fishing_mortality @ missing
        return np.interp(projection.lengths, rates.index, rates)
