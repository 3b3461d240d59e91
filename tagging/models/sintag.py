"""SINTAG (de Bruyn, Murua and Fonteneau 2009): tagged fish projected month by month.

Fish released in one month and length class form a cohort, which starts at their mean length and
follows the growth curve exactly. It is never rounded to a class again, so no growth is lost. In
each month the cohorts suffer natural mortality, the month's releases join, and the raised
recaptures are taken from the fish of their length class. Months are consecutive whole numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.special import expit, exprel, logit

from tagging.errors import InputError
from tagging.models.growth import Growth

Array = np.ndarray
MONTH = 1 / 12
MAX_MONTHS = 2400
MAX_CELLS = 30_000_000
MAX_CLASSES = 100_000


class Schedule:
    """A rate per year, in straight lines between ages and level beyond them.

    An age that is given twice makes a step. ``varies`` is whether the rate depends on age.
    """

    def __init__(self, ages: Any, rates: Any) -> None:
        if not len(ages) == len(rates) > 0:
            raise InputError("A rate by age needs as many rates as ages.")
        if any(np.diff(ages) < 0) or min(rates) < 0:
            raise InputError("A rate by age needs its ages in order, and no rate below 0.")
        self.ages = ages
        self.rates = rates
        self.varies = len(set(rates)) > 1
        # A spline of degree 1, with a level stretch at each end that goes on for ever.
        knots = [min(ages) - 1] * 2 + list(ages) + [max(ages) + 1] * 2
        self._integral = BSpline(knots, np.pad(rates, 1, "edge"), 1).antiderivative()

    def over(self, age: ArrayLike, years: float) -> Array:
        """The rate summed over some years from an age, which may be infinite."""
        age = np.minimum(age, max(self.ages))
        return np.maximum(self._integral(age + years) - self._integral(age), 0)


@dataclass(frozen=True)
class Projection:
    """The course of a projection.

    Attributes:
        account: by month, the fish alive and the running totals released, died and removed, with
            released = alive + died + removed. Of the raised recaptures, ``borrowed`` were taken
            from nearby lengths because their own class was empty, and ``excess`` were not taken,
            because no fish was left at all.
        lengths, alive: each cohort's length (cm) and number, months by cohorts.
    """

    account: pd.DataFrame
    lengths: Array
    alive: Array

    def sizes(self, month: int) -> tuple[Array, Array]:
        """The cohorts' lengths and numbers in a month; no fish before the first release."""
        row = month - self.account.index[0]
        return self.lengths[max(row, 0)], self.alive[max(row, 0)] * (row >= 0)

    def share_between(self, shortest: float, longest: float) -> pd.Series:
        """The share of each month's survivors within these lengths; NaN where there are none."""
        inside = self.alive * ((self.lengths >= shortest) & (self.lengths <= longest))
        return inside.sum(axis=1) / self.account.alive


def remove_recaptures(have: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """Take captures from length classes, and any shortfall from ever wider classes around them.

    ``have`` is the fish alive in each class, shortest first, and ``wanted`` the captures from it.
    Gives the share of each class that is left, the number borrowed from other classes, and the
    excess for which no fish was left at all.

    >>> remove_recaptures(np.array([4.0, 10.0]), np.array([6.0, 0.0]))[0].tolist()
    [0.0, 0.8]
    """
    left = np.ones_like(have)
    shortfall = np.maximum(wanted - have, 0).sum(axis=0)
    width = 1
    while True:
        pooled = np.add.reduceat(have * left, np.arange(0, len(have), width))
        taken = np.minimum(wanted, pooled)
        left *= (1 - taken / np.where(pooled > 0, pooled, 1)).repeat(width, axis=0)[: len(have)]
        wanted = wanted - taken
        if len(wanted) == 1 or not wanted.any():
            excess = wanted.sum(axis=0)
            return left, np.maximum(shortfall - excess, 0), excess
        wanted = np.add.reduceat(wanted, np.arange(0, len(wanted), 2))
        width *= 2


@dataclass(frozen=True)
class Sintag:
    """One species' tags, and all that a projection assumes.

    Attributes:
        releases: month, length (cm) and number (T).
        recaptures: month, number reported (AR), release (the position of their row in
            ``releases``), retention (P) and reporting (λ). They are taken from the class of
            their length (cm), or where that is NaN from the one that their cohort has grown into.
        natural_mortality: M by age on the growth curve.
        fishing_mortality: F by age, which takes fish as well as any recaptures do.
        tagging_survival: the share that survives being tagged.
        class_width: cm.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame
    growth: Growth
    natural_mortality: Schedule
    fishing_mortality: Schedule | None = None
    tagging_survival: float = 1.0
    class_width: float = 1.0
    _made: dict[int, Projection] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def cohort_of_release(self) -> Array:
        """For each row of ``releases``, the position of its cohort in ``cohorts``."""
        classes = self.length_class(self.releases.length)
        return pd.factorize(self.releases.month * MAX_CLASSES + classes, sort=True)[0]

    @cached_property
    def cohorts(self) -> pd.DataFrame:
        """The month, mean length and number of each cohort at release, earliest first."""
        fish = self.releases
        total = partial(np.bincount, self.cohort_of_release)
        weight = fish.number + 1e-12  # An empty cohort has a length too.
        return pd.DataFrame(
            {
                "month": fish.month.groupby(self.cohort_of_release).first(),
                "length": total(weight * fish.length) / total(weight),
                "number": total(fish.number),
            }
        )

    def length_class(self, length: ArrayLike) -> Array:
        """The number of the class that each length falls in, counted from 0 cm."""
        return (np.asarray(length) / self.class_width + 1e-9).astype(int)

    def ages(self, months: ArrayLike, growth: Growth) -> Array:
        """Each cohort's age on a curve, months by cohorts. Before release it is that at release."""
        elapsed = np.subtract.outer(np.asarray(months), self.cohorts.month.values).clip(0)
        return growth.age(self.cohorts.length.values) + elapsed * MONTH

    def project(self, last_month: int) -> Projection:
        """Every month from the first release on."""
        if last_month not in self._made:
            flows = pd.DataFrame(self._months(last_month, np.ones(1))).set_index("month")
            lengths, alive = (np.stack(flows.pop(name)) for name in ("lengths", "cohorts"))
            flows = flows.drop(columns="variance").map(np.ndarray.item)
            account = flows.cumsum().assign(alive=flows.alive)
            self._made[last_month] = Projection(account, lengths, alive)
        return self._made[last_month]

    def vary(self, last_month: int, *draws: Array) -> tuple[Array, Array]:
        """The number alive and its variance by chance, months by draws of the rates.

        The three ``draws`` are a factor on M, and what is added to the logits of retention and of
        reporting. Chance decides which fish die, and how many of those caught are reported.
        """
        months = pd.DataFrame(self._months(last_month, *draws))
        return np.stack(months.alive), np.stack(months.variance)

    def _check_size(self, months: int) -> None:
        if not 1 <= months <= MAX_MONTHS:
            raise InputError(
                f"A projection runs for 1 to {MAX_MONTHS:,} months from the first release, not "
                f"{months:,}. Check end_month and the release dates."
            )
        longest = max(self.releases.length.max(), self.growth.length(np.inf))
        if len(self.cohorts) * months > MAX_CELLS or longest >= MAX_CLASSES * self.class_width:
            raise InputError(
                f"{len(self.cohorts):,} cohorts of up to {longest:g} cm over {months:,} months are "
                f"too many. The limits are {MAX_CELLS:,} cohort-months and {MAX_CLASSES:,} length "
                "classes: raise class_width."
            )

    def _months(
        self, last_month: int, mortality: Array, retention: ArrayLike = 0, reporting: ArrayLike = 0
    ) -> Iterator[dict]:
        """Each month's flows by draw, with the cohorts' lengths and their numbers in draw 0."""
        start, first_length, number = (column.values for _, column in self.cohorts.items())
        self._check_size(last_month + 1 - start[0])
        months = range(start[0], last_month + 1)
        caught = self.recaptures
        by_month = caught.groupby("month").indices
        origin = self.cohort_of_release[caught.release.to_numpy(int)]
        reported, measured = caught[["number", "length"]].to_numpy(float).T
        # The chance that a caught fish is reported, for each pair of rates and each draw.
        kinds = caught.groupby(["retention", "reporting"])
        kind = kinds.ngroup().values
        logits = logit(kinds.size().index.to_frame().to_numpy(float))
        seen = expit(logits[:, :1] + retention) * expit(logits[:, 1:] + reporting)

        ages = self.ages(months, self.growth)
        grown = np.maximum(first_length, self.growth.length(ages))
        natural = self.natural_mortality.over(ages - MONTH, MONTH)
        alive = np.zeros((len(start), len(mortality)))
        variance = nothing = np.zeros_like(mortality)
        for step, month in enumerate(months):
            old, new = np.searchsorted(start, [month, month + 1])
            lengths = grown[step]
            before = alive.sum(axis=0)
            loss = np.outer(natural[step, :old], mortality)
            removed = borrowed = excess = nothing
            if self.fishing_mortality:
                fishing = self.fishing_mortality.over(ages[step, :old, None] - MONTH, MONTH)
                loss += fishing
                removed = np.sum(alive[:old] * fishing * exprel(-loss), axis=0)
            alive[:old] *= np.exp(-loss)
            kept = alive.sum(axis=0)
            survival = kept / np.where(before, before, 1)

            released = number[old:new].sum() + nothing
            alive[old:new] = number[old:new, None] * self.tagging_survival
            shocked = released * (1 - self.tagging_survival)
            died = np.maximum(before - kept - removed, 0) + shocked
            variance = variance * survival**2 + kept * np.maximum(1 - survival, 0)
            variance += shocked * self.tagging_survival

            if month in by_month:
                rows = by_month[month]
                classes = self.length_class(lengths[:new])
                have = sparse.csc_array((np.ones(new), classes, np.arange(new + 1))) @ alive[:new]
                length = np.where(np.isnan(measured[rows]), lengths[origin[rows]], measured[rows])
                own = self.length_class(length).clip(max=len(have) - 1)
                tags = np.zeros((len(have), len(seen)))
                np.add.at(tags, (own, kind[rows]), reported[rows])
                left, borrowed, excess = remove_recaptures(have, tags @ (1 / seen))
                alive[:new] *= left[classes]
                removed = removed + np.sum(have * (1 - left), axis=0)
                variance += tags.sum(axis=0) @ ((1 - seen) / seen**2)
            yield {
                "month": month,
                "lengths": lengths,
                "cohorts": alive[:, 0].copy(),
                "released": released,
                "alive": alive.sum(axis=0),
                "died": died,
                "removed": removed,
                "borrowed": borrowed,
                "excess": excess,
                "variance": variance,
            }
