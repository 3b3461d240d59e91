"""The one model under all the methods: groups of tagged fish that dwindle, move and are caught.

In each step the fish of an area die by Baranov's equation, and the survivors then move. Arrays are
shaped (groups, steps, areas). Mortality is that of a whole step: the yearly rate times the step's
length.

The slopes are written out, since these models are fitted in less time than JAX takes to load.
"""

from typing import Any

import numpy as np

#: Below this Z, a series gives the slope of (1 − exp(−Z))/Z, which rounding would spoil.
_SMALL_MORTALITY = 1e-4
#: Added to Z, so that a Z of 0 does not divide.
_NO_MORTALITY = 1e-100
#: Stands for no fish at all, where their number divides.
_NO_FISH = 1e-100
#: The least share of a group that is left when more fish are taken off it than it holds.
LEAST_LEFT = 0.02


class Fates:
    """What becomes of tagged fish in each step and area.

    ``total`` is every loss in the step (Z): fishing, natural deaths and shed tags. ``start`` is the
    fish in each area at first, shaped (groups, areas). ``movement`` is the chance of going from one
    area to another after each step, (groups, steps, from, to). ``removed`` is a number of fish that
    is taken off at the start of each step, from all areas in proportion, (groups, steps).

    The fish caught in a step are its F times ``at_large``.
    """

    def __init__(
        self,
        total: np.ndarray,
        start: Any = 1.0,
        movement: np.ndarray | None = None,
        removed: np.ndarray | None = None,
    ) -> None:
        self._movement: Any = movement
        self._removing = np.zeros(total.shape[1]) if removed is None else removed.sum(axis=0)
        survival = np.exp(-total)
        #: The fish at the start of each step, and the share of them that any removal leaves.
        self.arriving = np.empty_like(total)
        self.left = np.ones(total.shape[:2])
        fish = start
        for step in range(total.shape[1]):
            self.arriving[:, step] = fish
            if removed is not None and self._removing[step]:
                present = np.maximum(self.arriving[:, step].sum(axis=1), _NO_FISH)
                self.left[:, step] = np.maximum(1 - removed[:, step] / present, LEAST_LEFT)
                fish = fish * self.left[:, step, None]
            fish = fish * survival[:, step]
            if movement is not None:
                fish = np.einsum("ga,gab->gb", fish, movement[:, step])
        self.alive = self.arriving * self.left[..., None]
        #: The fish at the end of each step, before they move.
        self.survivors = self.alive * survival

        divisor = total + _NO_MORTALITY
        mean = -np.expm1(-divisor) / divisor
        #: The slope of the log of that mean, in Z.
        self._within_step = np.where(
            np.abs(total) < _SMALL_MORTALITY, total / 12 - 1 / 2, (survival / mean - 1) / divisor
        )
        #: The mean number of fish alive during each step.
        self.at_large = self.alive * mean

    def log_slopes(
        self,
        total: np.ndarray,
        start: Any = 0.0,
        moved: np.ndarray | None = None,
        removed: np.ndarray | None = None,
        groups: slice = slice(None),
    ) -> np.ndarray:
        """The slopes of the log of some groups' ``at_large``. Parameters are on a last axis.

        They follow from the slopes of ``total``, of the log of ``start``, and of ``removed``.
        Fish that move need ``moved``, for the last of the parameters, which act on movement. It is
        the slope of the fish that reach each area after a step, with the survivors held fixed.
        ``total`` is overwritten, which spares the time that a copy would take.
        """
        arriving = np.maximum(self.arriving[groups], _NO_FISH)[..., None]
        if moved is not None:
            others = total.shape[-1] - moved.shape[-1]
            # Of the fish that reach an area, the share that comes from each.
            moving = self.survivors[groups, :-1, :, None] * self._movement[groups, :-1]
            came_from = moving.mT / arriving[:, 1:]
        slopes = np.empty_like(total)
        fish = np.zeros_like(total[:, 0]) + start
        for step in range(total.shape[1]):
            if step and moved is not None:
                fish = came_from[:, step - 1] @ fish
                fish[..., others:] += moved[:, step - 1] / arriving[:, step]
            if removed is not None and self._removing[step]:
                left = self.left[groups, step, None]
                change = (1 - left) * np.sum(arriving[:, step] * fish, axis=1) - removed[:, step]
                change *= (left > LEAST_LEFT) / left / arriving[:, step].sum(axis=1)
                fish += change[:, None]
            slopes[:, step] = fish
            fish -= total[:, step]
        total *= self._within_step[groups, ..., None]
        slopes += total
        return slopes


def return_probabilities(
    fishing_mortality: Any, other_losses: Any, step: Any = 1.0, reported: Any = 1.0
) -> np.ndarray:
    """The chance that a tagged fish in one well-mixed pool is returned in each step.

    ``fishing_mortality`` and ``other_losses`` (M, shedding, emigration) are rates per year, with
    steps on their last axis. ``step`` is in years. ``reported`` is the share of the tags caught
    that would be returned, times the share that outlast their release.

    >>> return_probabilities([0.2, 0.2], 0.3).round(4).tolist()
    [0.1574, 0.0955]
    """
    fishing = np.asarray(fishing_mortality) * step
    log_survival = -(np.asarray(other_losses) * step + _NO_MORTALITY) - fishing
    # With no movement or removal `Fates` comes to this, which is several times as quick.
    at_large = np.ones_like(log_survival)
    survival = np.exp(log_survival)
    # For a stack of fits, such as a bootstrap, this loop is quicker than `np.cumprod`.
    for now in range(survival.shape[-1] - 1):
        np.multiply(at_large[..., now], survival[..., now], out=at_large[..., now + 1])
    at_large *= np.expm1(log_survival)
    at_large /= log_survival
    at_large *= fishing
    return reported * at_large


def tags_kept(retention: Any, double_tagged: Any) -> Any:
    """The chance of still having a tag, if each stays with ``retention`` and a share has two."""
    return retention * (1 + double_tagged * (1 - retention))
