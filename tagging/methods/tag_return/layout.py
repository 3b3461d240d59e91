"""Which parameter applies to each cell of a recovery matrix, and the likelihood that follows."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tagging.errors import InputError
from tagging.inference.mle import Objective, Parameter
from tagging.methods.tag_return.candidates import BROWNIE, JIANG, Candidate
from tagging.methods.tag_return.data import Assumptions, RecoveryMatrix
from tagging.models import tag_return

#: Stands for a rate of zero, whose logarithm the likelihood could not take.
ZERO = 1e-9
_STEP = 1e-30
_FLOOR = 1e-100


class Layout:
    """A model on one matrix. Its parameters are slots, each a rate for one age and block of years.

    The cells are (cohort, fate, year, part of the year), and each points at a slot for its capture
    rate (f, F or FA, starred while the fish are unmixed) and at one for its loss rate (S or M).
    """

    def __init__(self, candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> None:
        self.candidate, self.matrix, self.assumed = candidate, matrix, assumed
        self.brownie = candidate.family == BROWNIE
        fates = ["f"] if self.brownie else ["F", "FA"] if candidate.family == JIANG else ["F"]
        if len(fates) > matrix.returns.shape[1] or (candidate.by_age and matrix.young is None):
            lacking = "both young and adults (age)" if candidate.by_age else "released_alive"
            raise InputError(f"Model {candidate.name} needs data with {lacking}.")
        self.returns, count = matrix.returns[:, : len(fates)], len(matrix.years)
        symbols = [*fates, "S" if self.brownie else "M", *(f"{fate}*" for fate in fates)]
        # Every possible slot has a number, as (symbol, age, year); a block has its first year's.
        numbers = np.array(
            [
                (2 * place + np.array([[0], [symbol.strip("*") in candidate.by_age]])) * count
                + _first_of_block(matrix.years, candidate.changes[symbol.strip("*")])
                for place, symbol in enumerate(symbols)
            ]
        )
        young = np.zeros(len(matrix.released), bool) if matrix.young is None else matrix.young
        age = (young[:, None] & (matrix.years_at_liberty == 0)).astype(int)
        cells = numbers[:, age, np.arange(count)].transpose(1, 0, 2)[..., None]
        capture, loss = cells[:, : len(fates)], cells[:, [len(fates)]]
        self.time, self.effort, unmixed = self._exposure()
        # Where no cohort spends a whole season mixed, counts cannot tell the two rates apart.
        fished = self.effort > 0
        mixed = fished.any(axis=-1, keepdims=True) & ~(unmixed & fished).any(axis=-1, keepdims=True)
        if not mixed.any():
            raise InputError(
                f"A non-mixing period of {assumed.non_mixing:g} years leaves no year in which "
                f"tagged fish are mixed: the study lasts {count} years."
            )
        known = np.isin(capture, capture[np.broadcast_to(mixed, capture.shape)])
        starred = (unmixed | ~known) & (assumed.non_mixing > 0)
        capture = np.where(starred, cells[:, len(fates) + 1 :], capture)
        every, live = np.broadcast_arrays(
            np.concatenate([capture, loss + 0 * starred], axis=1), self.time > 0
        )
        slots = np.unique(every[live])
        place = np.full(numbers.size, -1)
        place[slots] = np.arange(len(slots))
        self.capture, self.loss = place[capture], place[loss]
        #: By symbol, the slot of each (age, year), or −1 where no cell has one.
        self.slots = dict(zip(symbols, place[numbers], strict=True))
        self.is_loss = slots // (2 * count) == len(fates)
        self.slot_years, self.slot_ages = slots % count, slots // count % 2
        rates = np.atleast_2d(assumed.reporting_rate)[: len(fates), :count]
        self.seen = 1.0 if self.brownie else rates * assumed.initial_retention * matrix.placed

    def _exposure(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's time at large and share of the year's fishing, and whether it is unmixed."""
        matrix, assumed = self.matrix, self.assumed
        liberty = matrix.years_at_liberty[:, None, :, None]
        if self.brownie:
            return 1.0 * (liberty >= 0), 1.0 * (liberty >= 0), liberty < assumed.non_mixing
        start = np.reshape(matrix.start, (-1, 1, 1, 1))
        mixing = np.round(start * 12) / 12 + assumed.non_mixing
        edges = tag_return.parts_of_year(assumed.season, mixing.ravel() * bool(assumed.non_mixing))
        closes = np.where(matrix.years == matrix.years[-1], matrix.end, 1.0)[:, None]
        followed = np.clip(edges, np.clip(start - liberty, 0, 1), closes)
        effort = np.diff(np.interp(followed, assumed.season, [0, 1]))
        return np.diff(followed), effort, liberty + (edges[:-1] + edges[1:]) / 2 < mixing

    def start(self) -> np.ndarray:
        """Constant rates that give about the observed share of returns and mean time at liberty."""
        matrix, returned = self.matrix, max(self.returns.sum(), 1)
        mean_years = (self.returns.sum(axis=1) * matrix.years_at_liberty).sum() / returned
        survival = np.clip(mean_years / (1 + mean_years), 0.1, 0.9)
        caught = min(returned / matrix.released.sum() / np.mean(self.seen), 0.9)
        if self.brownie:
            return np.where(self.is_loss, survival, caught * (1 - survival))
        fates = self.returns.shape[1]
        return -np.log(survival) * np.where(self.is_loss, 1 - caught, caught / fates)

    def _model(self, theta: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """Return probabilities as (cohort, fate, year), and from weights the slopes of Σ w·p."""
        rate = theta[..., self.loss]
        capture = theta[..., self.capture] * self.effort
        loss = self.time * (self.assumed.shedding_rate + (-np.log(rate) if self.brownie else rate))
        stack, cells = theta.shape[:-1], capture.shape
        model = tag_return.brownie_returns if self.brownie else tag_return.hazard_returns
        taken, slopes = model(*(each.reshape(*each.shape[:-2], -1) for each in (capture, loss)))

        def by_slot(weights: np.ndarray) -> np.ndarray:
            by_capture, by_loss = slopes(np.repeat(weights * self.seen, cells[-1], axis=-1))
            by_capture = by_capture.reshape(cells) * self.effort
            by_loss = by_loss.reshape(loss.shape) * self.time / (-rate if self.brownie else 1)
            both = (by_capture.reshape(*stack, -1), by_loss.sum(axis=-1).reshape(*stack, -1))
            return np.concatenate(both, axis=-1) @ self._cells_of_slots

        return taken.reshape(cells).sum(axis=-1) * self.seen, by_slot

    @cached_property
    def _cells_of_slots(self) -> np.ndarray:
        return np.eye(len(self.is_loss))[np.append(self.capture, self.loss)]

    def linearised(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The return probabilities, and their derivatives by slot on a last axis."""
        stepped = self._model(theta + 1j * _STEP * np.eye(len(theta)))[0]
        return stepped[0].real, np.moveaxis(stepped.imag, 0, -1) / _STEP

    def nll(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The negative log-likelihood, without the multinomial constant, and its gradient."""
        returned, by_slot = self._model(theta)
        released = self.matrix.released[:, None, None]
        unseen = released - self.returns.sum(axis=(1, 2), keepdims=True)
        never = 1 - returned.sum(axis=(-2, -1), keepdims=True)
        # S and f can add up to more than every tag. The likelihood forbids that by itself, except
        # for a cohort of which every tag came back.
        excess = np.where(never.real < 0, -never, 0)
        returned, never = (np.where(p.real > _FLOOR, p, _FLOOR) for p in (returned, never))
        value = 1e6 * released * excess**2 - unseen * np.log(never)
        value = value - (self.returns * np.log(returned)).sum(axis=(-2, -1), keepdims=True)
        weights = 2e6 * released * excess + unseen / never * (never.real > _FLOOR)
        weights = weights - self.returns / returned * (returned.real > _FLOOR)
        return value.sum(axis=(-3, -2, -1)), by_slot(weights)

    def objective(self) -> Objective:
        highest = 1.0 if self.brownie else 10.0
        slots = [Parameter(str(i), value, ZERO, highest) for i, value in enumerate(self.start())]
        return _WithGradient(self.nll, slots)

    def rates(self) -> dict[tuple[str, str], np.ndarray]:
        """By (group, symbol), each year's rate as weights on the slots; NaN where there is none."""
        size, found = len(self.is_loss), {}
        weights = np.vstack([np.eye(size), np.full(size, np.nan)])
        sums = {symbol: {symbol: 1.0} for symbol in self.slots}
        if not self.brownie:
            total = {"F": 1.0, "FA": self.assumed.hooking_mortality, "M": 1.0}
            sums["Z"] = {symbol: share for symbol, share in total.items() if symbol in self.slots}
        for symbol, terms in sums.items():
            aged = any(term.strip("*") in self.candidate.by_age for term in terms)
            for age, group in enumerate(("adult", "young") if aged else ("all",)):
                parts = [share * weights[self.slots[term][age]] for term, share in terms.items()]
                found[group, symbol] = np.sum(parts, axis=0)
        return found


class _WithGradient(Objective):
    """For a likelihood that gives its own gradient, which complex steps then differentiate."""

    def _derivatives(self, nll: Callable[..., Any]) -> tuple[Callable[..., Any], ...]:
        def hessian(theta: np.ndarray) -> np.ndarray:
            second = nll(theta + 1j * _STEP * np.eye(len(theta)))[1].imag / _STEP
            return (second + second.T) / 2

        return nll, hessian, tuple


def _first_of_block(years: np.ndarray, changes: Sequence[int] | None) -> np.ndarray:
    if changes is None:
        return np.arange(len(years))
    if changes and (min(changes) < years[0] or not years[0] < max(changes) <= years[-1]):
        raise InputError(
            f"Parameter blocks must hold years from {years[0] + 1} to {years[-1]}, in which a new "
            f"block begins, not {list(changes)}."
        )
    return np.maximum.accumulate(np.arange(len(years)) * np.isin(years, changes))
