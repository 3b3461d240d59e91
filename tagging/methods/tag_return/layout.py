"""A model of a recovery matrix, declared as the rates that the kernel takes in each step."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tagging.errors import InputError
from tagging.inference.profile import curvature
from tagging.inference.scoring import TINY, CountModel, linearise, poisson
from tagging.methods.tag_return.candidates import BROWNIE, Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.models.returns import return_probabilities

#: A direction is flat if the returns' scaled curvature along it is below this.
_FLAT = 1e-11
#: A cohort is taken to have this many tags still out at least. Where every one came back, nothing
#: else would keep S and f from adding up to more than them all.
_FEWEST_UNSEEN = 1e-4


class Layout:
    """A model on one matrix. Each parameter is a rate for one age and one block of years.

    A step is a part of a year. In each, a cohort has a capture rate for each fate (f, or F and FA;
    starred while the fish have not mixed) and a rate of other losses (S or M). The arrays of steps
    are shaped (cohort, fate, year, part).
    """

    def __init__(self, candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> None:
        self.candidate = candidate
        self.matrix = matrix
        self.assumed = assumed
        self.brownie = candidate.family == BROWNIE
        loss = "S" if self.brownie else "M"
        fates = [symbol for symbol in candidate.changes if symbol != loss]
        if "FA" in fates and not matrix.some_let_go:
            raise InputError(f"Model {candidate.name} needs data with released_alive.")
        if candidate.by_age and not matrix.aged:
            raise InputError(f"Model {candidate.name} needs data with both young and adults (age).")
        #: The tags returned, as (cohort, fate, year); and in rows that end with those unseen.
        self.returns = matrix.returns[:, : len(fates)]
        self.observed = matrix.with_unseen(self.returns)
        self.observed[:, -1] = self.observed[:, -1].clip(_FEWEST_UNSEEN)

        liberty = matrix.years_at_liberty[:, None, :, None]
        is_young = matrix.young[:, None, None, None] & (liberty == 0)
        #: By symbol, the number of its parameter in each year: for adults, and for the young.
        self.numbers = {}
        in_steps = {}
        size = 0
        starred = {fate: f"{fate}*" for fate in fates if assumed.non_mixing}
        for symbol in *fates, loss, *starred.values():
            rate = symbol.strip("*")
            adult = size + block_numbers(matrix.years, candidate.changes[rate])
            young = adult + len(set(adult)) if rate in candidate.by_age else adult
            size = young[-1] + 1
            self.numbers[symbol] = np.array([adult, young])
            in_steps[symbol] = np.where(is_young, young[:, None], adult[:, None])
        self.is_loss = np.isin(range(size), self.numbers[loss])

        if self.brownie:  # Its years are whole, and its f takes in all that is not reported.
            assumed = Assumptions(1 / matrix.placed, non_mixing=np.ceil(assumed.non_mixing))
        reporting = np.atleast_2d(assumed.reporting_rate)[: len(fates), : len(matrix.years)]
        #: The tags that would come back in a cell if every fish were caught in it.
        self._if_caught = matrix.released[:, None, None] * reporting
        self._if_caught *= assumed.initial_retention * matrix.placed

        # A year is cut where fishing opens and closes, and where any cohort has mixed.
        start = matrix.start[:, None, None, None]
        mixing = np.round(start * 12) / 12 + assumed.non_mixing if assumed.non_mixing else 0.0
        edges = np.unique(np.round([0, *assumed.season, *np.ravel(mixing % 1), 1], 9))
        closes = np.where(matrix.years == matrix.years[-1], matrix.end, 1.0)[:, None]
        followed = np.clip(edges, np.clip(start - liberty, 0, 1), closes)
        self._time = np.diff(followed)
        self._effort = np.diff(assumed.fished_by(followed))

        unmixed = liberty + (edges[:-1] + edges[1:]) / 2 < mixing
        fished = self._effort > 0
        mixed = fished.any(axis=-1) & ~(unmixed & fished).any(axis=-1)
        if not mixed.any():
            raise InputError(
                f"A non-mixing period of {self.assumed.non_mixing:g} years leaves no year in which "
                f"tagged fish are mixed: the study lasts {len(matrix.years)} years."
            )
        for fate, before_mixing in starred.items():
            # Where no cohort spends a whole season mixed, counts cannot tell the two rates apart.
            known = np.isin(in_steps[fate], in_steps[fate][mixed])
            in_steps[fate] = np.where(known & ~unmixed, in_steps[fate], in_steps[before_mixing])
        self._capture = np.hstack([in_steps[fate] for fate in fates])
        self._loss = in_steps[loss]
        self._after_release = liberty > 0

        # At the estimate, a rate that has slid along a ridge to a bound would make the others on
        # that ridge look identified. So the structure is read at an arbitrary point.
        arbitrary = 0.3 + 0.2 * np.sin(np.arange(size) ** 2)
        if self.brownie:
            arbitrary[self.is_loss] += 0.5
        returns, slopes = linearise(self.cells, arbitrary)
        slopes = slopes[:, returns > 0] / returns[returns > 0]
        #: The parameters that affect any cell, and what the design can determine.
        self.used = slopes.any(axis=1)
        self.structure = curvature(slopes @ slopes.T, _FLAT)

    def expected(self, rates: np.ndarray) -> np.ndarray:
        """From trial values (trial, parameter), the returns as (trial, cohort, fate, year)."""
        capture = rates[:, self._capture] * self._effort
        losses = rates[:, self._loss]
        if self.brownie:
            # Brownie's f is a share of the fish that have survived each year before.
            survival = np.roll(losses, 1, axis=3) * np.exp(-self.assumed.shedding_rate)
            chances = capture * np.cumprod(survival**self._after_release, axis=3)
        else:
            others = (self.assumed.shedding_rate + losses) * self._time
            others = others + capture.sum(axis=2, keepdims=True) - capture
            # The kernel takes the years and their parts as one run of steps.
            steps = *capture.shape[:3], -1
            chances = return_probabilities(capture.reshape(steps), others.reshape(steps))
        return chances.reshape(capture.shape).sum(axis=-1) * self._if_caught

    def likelihood(self, expected: Callable[..., np.ndarray], *start_and_bounds: Any) -> CountModel:
        """The model of ``observed``, from a function of some ``values`` for the returns.

        With the tags never seen as one more cell, Poisson's likelihood is the multinomial one.
        """
        return CountModel(
            lambda values: self.matrix.with_unseen(expected(values)),
            {"values": start_and_bounds},
            _possible,
        )

    def cells(self, rates: np.ndarray) -> np.ndarray:
        """The same, with each trial's cells in one row."""
        return self.expected(rates).reshape(len(rates), -1)

    @cached_property
    def start(self) -> np.ndarray:
        """Constant rates that give about the observed share of returns and mean time at liberty."""
        returned = max(self.returns.sum(), 1)
        mean_years = np.sum(self.returns.sum(axis=1) * self.matrix.years_at_liberty) / returned
        survival = np.clip(mean_years / (1 + mean_years), 0.1, 0.9)
        caught = min(returned / self._if_caught.sum(axis=0).mean(), 0.9)
        if self.brownie:
            return np.where(self.is_loss, survival, caught * (1 - survival))
        shares = np.where(self.is_loss, 1 - caught, caught / self.returns.shape[1])
        return -np.log(survival) * shares

    @cached_property
    def rates(self) -> dict[tuple[str, str], np.ndarray]:
        """By (group, symbol), each year's rate as weights on the parameters; NaN if it has none."""
        each = np.eye(len(self.used))
        each[~self.used] = np.nan
        weights = {symbol: each[numbers] for symbol, numbers in self.numbers.items()}
        if not self.brownie:
            hooked = self.assumed.hooking_mortality * weights.get("FA", 0)
            weights["Z"] = weights["F"] + hooked + weights["M"]
        rates = {}
        for symbol, (adult, young) in weights.items():
            if np.array_equal(adult, young, equal_nan=True):
                rates["all", symbol] = adult
            else:
                rates |= {("adult", symbol): adult, ("young", symbol): young}
        return rates


def _possible(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson's −log L, which rules out rates that would bring back more tags than there are."""
    return np.where((observed > 0) & (expected <= TINY), np.nan, poisson(observed, expected))


def block_numbers(years: np.ndarray, changes: Sequence[int] | None) -> np.ndarray:
    """The number of each year's block, from 0."""
    if changes is None:
        return years - years[0]
    if changes and (min(changes) < years[0] or not years[0] < max(changes) <= years[-1]):
        raise InputError(
            f"Parameter blocks must hold years from {years[0] + 1} to {years[-1]}, in which a new "
            f"block begins, not {list(changes)}."
        )
    return np.cumsum(np.isin(years, changes) & (years > years[0]))
