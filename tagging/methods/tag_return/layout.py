"""A model of a recovery matrix, declared as the rates that the kernel takes in each step."""

from collections.abc import Sequence

import numpy as np

from tagging.errors import InputError
from tagging.methods.tag_return.candidates import BROWNIE, Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.models.returns import Fates

#: A direction is flat if the returns change along it by less than this share of the most.
_FLAT = 1e-12


class Layout:
    """A model on one matrix. Each parameter is a rate for one age and one block of years.

    A step is a part of a year. In each, a cohort has a capture rate for each fate (f, or F and FA;
    starred while the fish have not mixed) and a rate of other losses (S or M).
    """

    def __init__(self, candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> None:
        self.candidate = candidate
        self.matrix = matrix
        self.assumed = assumed
        self.brownie = candidate.family == BROWNIE
        loss = "S" if self.brownie else "M"
        fates = [symbol for symbol in candidate.changes if symbol != loss]
        if len(fates) > matrix.returns.shape[1] or (candidate.by_age and matrix.young is None):
            lacking = "both young and adults (age)" if candidate.by_age else "released_alive"
            raise InputError(f"Model {candidate.name} needs data with {lacking}.")
        #: The tags returned, as (cohort, fate, year).
        self.returns = matrix.returns[:, : len(fates)]

        starred = [f"{fate}*" for fate in fates if assumed.non_mixing]
        numbers = {}
        symbols: list[str] = []
        for symbol in [*fates, loss, *starred]:
            adult = len(symbols) + block_numbers(matrix.years, candidate.changes[symbol.strip("*")])
            young = adult + (symbol.strip("*") in candidate.by_age) * len(set(adult))
            numbers[symbol] = [adult, young]
            symbols += [symbol] * (young[-1] + 1 - len(symbols))
        self.is_loss = np.array(symbols) == loss
        #: By symbol, which parameter applies: 0 or 1, as (adult or young, year, parameter).
        self.weights = {symbol: np.eye(len(symbols))[own] for symbol, own in numbers.items()}

        age = np.array(matrix.young, bool).reshape(-1, 1, 1) & (_liberty(matrix) == 0)
        cells = {
            symbol: np.where(age[..., None], young[:, None], adult[:, None])
            for symbol, (adult, young) in self.weights.items()
        }
        self._time, effort, unmixed = self._steps()
        fished = effort > 0
        mixed = fished.any(axis=-1) & ~(unmixed & fished).any(axis=-1)
        if not mixed.any():
            raise InputError(
                f"A non-mixing period of {assumed.non_mixing:g} years leaves no year in which "
                f"tagged fish are mixed: the study lasts {len(matrix.years)} years."
            )
        for fate, star in zip(fates, starred, strict=False):
            # Where no cohort spends a whole season mixed, counts cannot tell the two rates apart.
            known = cells[fate] @ cells[fate][mixed].any(axis=(0, 1)) > 0
            cells[fate] = np.where((known & ~unmixed)[..., None], cells[fate], cells[star])
        # What each parameter adds to the captures and to all losses in each step.
        self._capture = np.stack([cells[fate] * effort[..., None] for fate in fates], axis=1)
        self._total = cells[loss] * self._time[..., None]
        self._reported = np.ones(1)
        if not self.brownie:
            self._total += self._capture.sum(axis=1)
            reporting = np.atleast_2d(assumed.reporting_rate)[: len(fates), : len(matrix.years)]
            self._reported = reporting * assumed.initial_retention * matrix.placed

        # At the estimate, a rate that has slid along a ridge to a bound would make the others on
        # that ridge look identified. So the structure is read at an arbitrary point.
        arbitrary = 0.3 + 0.2 * np.sin(np.arange(len(symbols)) ** 2)
        chances, slopes = self.chances(arbitrary + 0.5 * self.is_loss * self.brownie)
        slopes = slopes[chances > 0] / chances[chances > 0, None]
        #: The parameters that affect any cell, and the directions that affect none.
        self.used = slopes.any(axis=0)
        strength, directions = np.linalg.eigh(slopes.T @ slopes)
        self.flat = directions[:, strength < _FLAT * strength.max()]

    def _steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each step's time at large and share of the year's fishing, and whether it is unmixed.

        They are shaped (cohort, year, part). Brownie's year is a moment of recovery, then survival.
        """
        matrix, assumed = self.matrix, self.assumed
        liberty = _liberty(matrix)
        if self.brownie:
            return (
                (liberty >= 0) * [0.0, 1],
                (liberty >= 0) * [1.0, 0],
                liberty < assumed.non_mixing,
            )
        start = np.reshape(matrix.start, (-1, 1, 1))
        mixing = np.round(start * 12) / 12 + assumed.non_mixing if assumed.non_mixing else 0.0
        edges = np.unique(np.round([0, *assumed.season, *np.ravel(mixing % 1), 1], 9))
        closes = np.where(matrix.years == matrix.years[-1], matrix.end, 1.0)[:, None]
        followed = np.clip(edges, np.clip(start - liberty, 0, 1), closes)
        effort = np.diff(np.interp(followed, assumed.season, [0, 1]))
        return np.diff(followed), effort, liberty + (edges[:-1] + edges[1:]) / 2 < mixing

    def start(self) -> np.ndarray:
        """Constant rates that give about the observed share of returns and mean time at liberty."""
        returned = max(self.returns.sum(), 1)
        mean_years = np.sum(self.returns.sum(axis=1) * self.matrix.years_at_liberty) / returned
        survival = np.clip(mean_years / (1 + mean_years), 0.1, 0.9)
        caught = min(returned / self.matrix.released.sum() / self._reported.mean(), 0.9)
        if self.brownie:
            return np.where(self.is_loss, survival, caught * (1 - survival))
        return -np.log(survival) * np.where(
            self.is_loss, 1 - caught, caught / self.returns.shape[1]
        )

    def chances(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of return as (cohort, fate, year), and its slopes on a last axis."""
        is_survival = self.is_loss & self.brownie
        rates = np.where(is_survival, -np.log(np.abs(theta)), theta)
        total = self._total @ rates + self._time * self.assumed.shedding_rate
        # The kernel takes the years and their parts as one run of steps, in one area.
        fates = Fates(total.reshape(len(total), -1, 1))
        by_total = self._total * np.where(is_survival, -1 / theta, 1)
        by_rate = fates.log_slopes(by_total.reshape(*fates.alive.shape, -1))
        by_rate = (by_rate * fates.at_large[..., None]).reshape(by_total.shape)
        at_large = fates.at_large.reshape(total.shape)[:, None]
        capture = self._capture @ theta
        slopes = self._capture * at_large[..., None] + capture[..., None] * by_rate[:, None]
        chances = np.sum(capture * at_large, axis=3)
        return chances * self._reported, slopes.sum(axis=3) * self._reported[..., None]

    def rates(self) -> dict[tuple[str, str], np.ndarray]:
        """By (group, symbol), each year's rate as weights on the parameters; NaN if it has none."""
        weights = {
            symbol: np.where(own @ self.used[:, None], own, np.nan)
            for symbol, own in self.weights.items()
        }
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


def _liberty(matrix: RecoveryMatrix) -> np.ndarray:
    return matrix.years_at_liberty[..., None]


def block_numbers(years: np.ndarray, changes: Sequence[int] | None) -> np.ndarray:
    """The number of each year's block, from 0."""
    if changes is None:
        return np.arange(len(years))
    if changes and (min(changes) < years[0] or not years[0] < max(changes) <= years[-1]):
        raise InputError(
            f"Parameter blocks must hold years from {years[0] + 1} to {years[-1]}, in which a new "
            f"block begins, not {list(changes)}."
        )
    return np.cumsum(np.isin(years, changes) & (years > years[0]))
