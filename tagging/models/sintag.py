"""SINTAG (de Bruyn, Murua and Fonteneau 2009): tagged fish projected month by month.

Fish released in one month and length class form a cohort, which starts at their mean length and
follows the growth curve exactly. It is never rounded to a class again, so no growth is lost. In
each month the cohorts suffer natural mortality, the month's releases join, and the raised
recaptures are taken from the fish of their length class. Months are consecutive whole numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.special import expit, logit

from tagging.errors import InputError
from tagging.models.baranov import harvest_fraction
from tagging.models.growth import Growth

__all__ = ["Projection", "Schedule", "Sintag"]

Array = NDArray[np.float64]
MONTH = 1 / 12
MAX_MONTHS = 2400
MAX_CELLS = 30_000_000
MAX_CLASSES = 100_000


@dataclass(frozen=True)
class Schedule:
    """A rate per year, in straight lines between ages and level beyond them.

    An age that is given twice makes a step.
    """

    ages: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if not len(self.ages) == len(self.rates) > 0:
            raise InputError("A rate by age needs as many rates as ages.")
        if np.any(np.diff(self.ages) < 0) or min(self.rates) < 0:
            raise InputError("A rate by age needs its ages in order, and no rate below 0.")

    def _integral(self, age: Array) -> Array:
        ages, rates = np.array(self.ages), np.array(self.rates)
        spans = np.diff(ages)
        before = np.cumsum([0, *(spans * (rates[:-1] + rates[1:]) / 2)])
        slopes = np.append(np.diff(rates) / np.where(spans > 0, spans, np.inf), 0)
        knot = np.maximum(np.searchsorted(ages, age, side="right") - 1, 0)
        past = age - ages[knot]
        return before[knot] + past * (rates[knot] + slopes[knot] * np.maximum(past, 0) / 2)

    def over(self, age: ArrayLike, years: float) -> Array:
        """The rate summed over some years from an age, which may be infinite."""
        age = np.asarray(age, dtype=float)
        summed, young = np.full(age.shape, self.rates[-1] * years), age < self.ages[-1]
        if young.any():
            summed[young] = self._integral(age[young] + years) - self._integral(age[young])
        return np.maximum(summed, 0)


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
        return inside.sum(axis=1) / self.account["alive"].where(self.account["alive"] > 0)


class _Step(NamedTuple):
    """One month's totals by draw. ``alive`` is cohorts by draws, and the next month changes it."""

    lengths: Array
    alive: Array
    released: Array
    died: Array
    removed: Array
    borrowed: Array
    excess: Array
    variance: Array


def _remove(have: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """Take fish from classes, and any shortfall from ever wider classes around them.

    Gives the share of each class that is left, the number borrowed and the excess.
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
            ``releases``), retention (P) and reporting (λ). With a length (cm), they are taken from
            that class; without, from the class that their cohort has grown into.
        natural_mortality: M by age on the growth curve.
        fishing_mortality: F by age, which takes fish as well as any recaptures do.
        tagging_survival: the share that survives being tagged.
        class_width: cm.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame | None
    growth: Growth
    natural_mortality: Schedule
    fishing_mortality: Schedule | None = None
    tagging_survival: float = 1.0
    class_width: float = 1.0
    _made: dict[int, Projection] = field(default_factory=dict, init=False, repr=False)

    def project(self, last_month: int) -> Projection:
        """Every month from the first release on."""
        if last_month not in self._made:
            self._made[last_month] = self._project(last_month)
        return self._made[last_month]

    def _project(self, last_month: int) -> Projection:
        unchanged = self._steps(last_month, np.ones(1), np.zeros(1), np.zeros(1))
        steps = [step._replace(alive=step.alive.copy()) for step in unchanged]
        months = pd.RangeIndex(last_month + 1 - len(steps), last_month + 1, name="month")
        flows = ("released", "died", "removed", "borrowed", "excess")
        totals = {name: np.cumsum([getattr(step, name)[0] for step in steps]) for name in flows}
        alive = np.array([step.alive[:, 0] for step in steps])
        account = pd.DataFrame(totals, months)
        account.insert(1, "alive", alive.sum(axis=1))
        return Projection(account, np.array([step.lengths for step in steps]), alive)

    def vary(
        self, last_month: int, mortality: Array, retention: Array, reporting: Array
    ) -> tuple[Array, Array]:
        """The number alive and its variance by chance, months by draws of the rates.

        A draw multiplies M by ``mortality``, and adds ``retention`` and ``reporting`` to the
        logits of those rates. Chance decides which fish die, and how many of those caught are
        reported.
        """
        steps = self._steps(last_month, mortality, retention, reporting)
        alive, variance = zip(*((s.alive.sum(axis=0), s.variance) for s in steps), strict=True)
        return np.array(alive), np.array(variance)

    def _class(self, length: Array) -> NDArray[np.int64]:
        return np.floor(length / self.class_width + 1e-9).astype(np.int64)

    def cohorts(self, last_month: int) -> tuple[NDArray[np.int64], Array, Array, NDArray[np.int64]]:
        """The cohorts' months (in order), lengths and numbers, and the cohort of each release."""
        month, length, number = (self.releases[c].to_numpy() for c in ("month", "length", "number"))
        months = last_month - month.min() + 1
        if not 1 <= months <= MAX_MONTHS:
            raise InputError(
                f"A projection runs for 1 to {MAX_MONTHS:,} months from the first release, not "
                f"{months:,}. Check end_month and the release dates."
            )
        longest = max(length.max(), float(self.growth.length(np.inf)))
        key = month * MAX_CLASSES + self._class(length)
        cohort, keys = pd.factorize(key, sort=True)
        if len(keys) * months > MAX_CELLS or longest >= MAX_CLASSES * self.class_width:
            raise InputError(
                f"{len(keys):,} cohorts of up to {longest:g} cm over {months:,} months are too "
                f"many. The limits are {MAX_CELLS:,} cohort-months and {MAX_CLASSES:,} length "
                "classes: raise class_width."
            )
        weight = np.maximum(number, 1e-12)
        mean = np.bincount(cohort, weight * length) / np.bincount(cohort, weight)
        return keys // MAX_CLASSES, mean, np.bincount(cohort, number).astype(float), cohort

    def _steps(
        self, last_month: int, mortality: Array, retention: Array, reporting: Array
    ) -> Iterator[_Step]:
        start, first_length, number, cohort = self.cohorts(last_month)
        first_age = self.growth.age(first_length)
        recaptures = _Recaptures(self.recaptures, cohort, retention, reporting)
        alive = np.zeros((len(start), len(mortality)))
        zero = variance = np.zeros(len(mortality))
        for month in range(start[0], last_month + 1):
            old, new = np.searchsorted(start, [month, month + 1])
            age = first_age + np.maximum(month - start, 0) * MONTH
            lengths = np.maximum(first_length, self.growth.length(age))

            before = alive[:old]
            loss = self.natural_mortality.over(age[:old] - MONTH, MONTH)[:, None] * mortality
            removed = zero
            if self.fishing_mortality is not None:
                fishing = self.fishing_mortality.over(age[:old] - MONTH, MONTH)[:, None]
                loss = loss + fishing
                removed = (before * harvest_fraction(fishing, loss, np)).sum(axis=0)
            total = before.sum(axis=0)
            alive[:old] *= np.exp(-loss)
            kept = alive[:old].sum(axis=0)
            survival = kept / np.where(total > 0, total, 1)

            released = zero + number[old:new].sum()
            alive[old:new] = number[old:new, None] * self.tagging_survival
            shocked = released * (1 - self.tagging_survival)
            died = np.maximum(total - kept - removed, 0) + shocked
            variance = variance * survival**2 + kept * np.maximum(1 - survival, 0)
            variance = variance + shocked * self.tagging_survival

            borrowed = excess = zero
            if month in recaptures.rows:
                classes = self._class(lengths[:new])
                count = int(classes.max()) + 1
                member = sparse.csc_array((np.ones(new), classes, np.arange(new + 1)), (count, new))
                have = member @ alive[:new]
                own = np.minimum(self._class(recaptures.lengths(month, lengths)), count - 1)
                wanted, unreported = recaptures.raised(month, own, count)
                left, borrowed, excess = _remove(have, wanted)
                alive[:new] *= left[classes]
                removed = removed + (have * (1 - left)).sum(axis=0)
                variance = variance + unreported
            yield _Step(lengths, alive, released, died, removed, borrowed, excess, variance)


class _Recaptures:
    """The recaptures by month, and the chance under each draw that a caught fish is reported."""

    def __init__(
        self,
        table: pd.DataFrame | None,
        cohort: NDArray[np.int64],
        retention: Array,
        reporting: Array,
    ) -> None:
        self.rows: dict = {}
        if table is None or table.empty:
            return
        self.rows = table.groupby("month").indices
        self._number = table["number"].to_numpy(float)
        self._cohort = cohort[table["release"].to_numpy()]
        self._length = table.reindex(columns=["length"])["length"].to_numpy(float)
        rates = table.groupby(["retention", "reporting"])
        self._kind = rates.ngroup().to_numpy()
        kinds = rates.size().index.to_frame().to_numpy(float)
        self._seen = expit(logit(kinds[:, :1]) + retention) * expit(logit(kinds[:, 1:]) + reporting)

    def lengths(self, month: int, projected: Array) -> Array:
        rows = self.rows[month]
        given = self._length[rows]
        return np.where(np.isnan(given), projected[self._cohort[rows]], given)

    def raised(self, month: int, classes: NDArray[np.int64], count: int) -> tuple[Array, Array]:
        """R = AR / (P λ) by class and draw, and the binomial variance of its total."""
        rows = self.rows[month]
        reported = np.zeros((count, len(self._seen)))
        np.add.at(reported, (classes, self._kind[rows]), self._number[rows])
        variance = reported.sum(axis=0) @ ((1 - self._seen) / self._seen**2)
        return reported @ (1 / self._seen), variance
