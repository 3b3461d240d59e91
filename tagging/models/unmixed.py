"""The Brownie-Petersen model for tagged fish that are not quite like the rest.

A fleet's F on tagged fish is its F on the stock times its access to them, which changes with age,
and times an excess that fades with time at liberty. The catch says little of the level of F on the
stock, so access is relative: its log averages 0 over the returns. Some fish die of tagging. The
catch tells of an M that may be in error, as it is where an assessment supplied the catch. Rates
are per step.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from tagging.inference.hamiltonian import Sloped
from tagging.models.brownie_petersen import (
    Array,
    Data,
    Exposure,
    Model,
    Rates,
    bell,
    flat,
    summed,
    times,
)


class Unmixed(NamedTuple):
    """What this model needs beyond ``Data``. The fleets outside the fit count as one, the last."""

    #: What each of a fleet's scores adds to its log access, by (score, cohort × step).
    access: Array
    #: The factor on the access of the fleets whose returns are not fitted.
    unseen_access: float
    #: What each score of fading adds to log F, by (score, group × step).
    fading: Array
    #: The bounds of the uniform prior on the share that survives tagging.
    survival: Array
    catch_error_sd: float
    outside_sd: float
    usual_fishing: float
    #: Log M is a random walk over the bands, whose variance has a scaled inverse χ² prior.
    smoothing_sd: float
    smoothing_df: float
    #: The prior is also proportional to each band's M to this power.
    powers: Any
    #: F by (cohort, step) of the fleets outside the fit.
    outside: Array


class Effects(NamedTuple):
    """What this model estimates beyond ``Rates``, at a stack of points."""

    #: The scores of access, by (fleet, score), and of fading.
    access: Array
    fading: Array
    #: By age band, what the catch adds to M.
    catch_error: Array
    survival: Array
    outside_factor: Array


class UnmixedModel(Model):
    """The posterior of the preferred fit."""

    def __init__(self, data: Data, unmixed: Unmixed) -> None:
        fleets, steps = data.fished.shape
        bands = len(data.ordered)
        scores = len(unmixed.access)
        # The effects are the scores of access, of fading, of the catch's error in each band, of
        # survival, and of the outside F.
        self._access = (fleets + 1) * scores
        self._fading = self._access + len(unmixed.fading)
        super().__init__(data, self._fading + bands + 2)
        self.unmixed = unmixed
        rises = np.diff(np.eye(bands)) / unmixed.smoothing_sd
        #: The precision of log M under its random walk, at the likeliest SD.
        self.walk = rises @ rises.T

        # Returns while mixing stand for a fleet's catch then, unless it reports nothing.
        reports = data.reporting_applies @ (data.reporting + data.reporting_sd) > 0
        self._reports = np.vstack([reports, np.zeros(steps)])[:, None]
        self._silent = (1 - self._reports) * unmixed.unseen_access

        # Takes the returns' mean off the first score of each fleet's access.
        self._centring = np.eye(self._access)
        shares = data.recovered.sum(axis=(0, 2)) / data.recovered.sum()
        self._centring[:-scores:scores, ::scores] -= shares[:, None]

    def effects(self, values: Rates) -> Effects:
        """The effects on their own scales."""
        scores = values.effects
        access = scores[:, : self._access] @ self._centring
        low, high = self.unmixed.survival
        return Effects(
            access.reshape(len(access), len(self._reports), -1),
            scores[:, self._access : self._fading],
            self.unmixed.catch_error_sd * scores[:, self._fading : -2],
            low + (high - low) * ndtr(scores[:, -2]),
            np.exp(self.unmixed.outside_sd * scores[:, -1]),
        )

    def doubts(self, values: Rates, fleets: list[str]) -> dict[tuple[str, str], Array]:
        """Draws of access at the returns' mean age, of fading and of survival, by name."""
        unmixed = self.unmixed
        effects = self.effects(values)
        access = np.exp(effects.access[:, :, 0] * unmixed.access[0, 0])
        access *= (self._reports + self._silent)[:, 0, 0]
        if unmixed.outside.any():
            fleets = [*fleets, "others"]
        fading = unmixed.fading[:, self._fitted.argmax()]
        return {
            **{("access", fleet): access[:, place] for place, fleet in enumerate(fleets)},
            ("excess_F", "first quarter fitted"): np.exp(effects.fading @ fading),
            ("tagging_survival", "tags"): effects.survival,
        }

    def _exposure(self, values: Rates, fishing: Array) -> Exposure:
        unmixed = self.unmixed
        effects = self.effects(values)
        outside = effects.outside_factor[:, None, None, None] * unmixed.outside
        fishing = np.concatenate([fishing, outside], axis=1)
        of_stock = fishing.sum(axis=1) + self._by_cohort(effects.catch_error)

        met = np.exp(times(effects.access, unmixed.access)).reshape(fishing.shape)
        met *= fishing
        of_tags = self._by_group(met * self._reports) * self._exposed
        of_tags += self._by_group(met * self._silent) * self._at_large
        fade = np.exp(effects.fading @ unmixed.fading).reshape(of_tags.shape)
        survival = effects.survival[:, None, None]
        return Exposure(fishing, met, of_stock, of_tags * fade, fade, survival)

    def _by_exposure(
        self,
        values: Rates,
        exposure: Exposure,
        by_stock: Array,
        by_tags: Array,
        by_reported: Array,
        by_chance: Array,
    ) -> Sloped:
        unmixed = self.unmixed
        by_fished = by_tags * exposure.fade
        by_met = (self._members @ (by_fished * self._exposed))[:, None] * self._reports
        by_met += (self._members @ (by_fished * self._at_large))[:, None] * self._silent
        by_met *= exposure.met
        by_met[:, :-1] += by_reported
        by_fishing = by_met + by_stock[:, None] * exposure.fishing

        by_access = by_met.reshape(*by_met.shape[:2], -1) @ unmixed.access.T
        low, high = unmixed.survival
        by_survival = summed(by_chance) / exposure.survival.ravel()
        by_effects = [
            flat(by_access) @ self._centring.T,
            flat(by_chance + by_tags * exposure.of_tags) @ unmixed.fading.T,
            unmixed.catch_error_sd * flat(by_stock) @ self._bands,
            (high - low) * by_survival * bell(values.effects[:, -2]),
            unmixed.outside_sd * summed(by_fishing[:, -1]),
        ]
        return by_fishing[:, :-1], np.column_stack(by_effects)

    def _level_prior(self, level: Array) -> Sloped:
        """A log-normal prior, which favours neither high nor low F."""
        sd = self.data.fishing_sd
        score = (level - np.log(self.unmixed.usual_fishing)) / sd
        return -(score**2) / 2, -score / sd

    def _likelihood(self, values: Rates, valued: bool) -> tuple[Any, Rates]:
        """With the random walk of log M, whose SD is integrated out."""
        unmixed = self.unmixed
        value, slopes = super()._likelihood(values, valued)
        log = np.log(values.natural_mortality)
        pull = log @ self.walk
        roughness = unmixed.smoothing_df + summed(log * pull)
        weight = unmixed.smoothing_df + len(self.walk) - 1
        value += summed(log * unmixed.powers) - weight / 2 * np.log(roughness)
        by_log = unmixed.powers - weight / roughness[:, None] * pull
        slopes.natural_mortality[:] += by_log / values.natural_mortality
        return value, slopes
