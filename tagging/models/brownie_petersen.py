"""The Brownie-Petersen model: tag returns, reporting rates and catch at age in one posterior.

The stock lies on a grid of cohorts by time steps, on which age is the distance from a cohort's
birth. Each release group belongs to one cohort, and is followed from its own step of release.
Rates are per step. An array's first axis is that of a stack of points in the space of parameters.

The gradient is written out in NumPy: a fit then takes less time than JAX would to compile it. A
name such as ``by_fishing`` is a derivative of the log density.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, ndtr

from tagging.inference.hamiltonian import Sloped

Array = np.ndarray

#: Of log θ, in the Dirichlet-multinomial likelihood.
_DISPERSION_PRIOR_SD = 1.5
#: Added to rates and probabilities that are 0 outside a cohort's life, where they are divisors.
TINY = 1e-150
_ROOT_TWO_PI = (2 * np.pi) ** 0.5


@dataclass(frozen=True)
class Data:
    """All that the posterior depends on."""

    #: By (cohort, step, age band): 1 at a cell's band, from the cohort's first release to the
    #: oldest age.
    bands: Array
    #: By (fleet, cohort, step): 0 outside those cells.
    selectivity: Array
    #: By (fleet, step): False where the fleet did not fish.
    fished: Array

    #: Each group's cohort, and its tags less those that were taken off the releases.
    cohort: Array
    released: Array
    #: Recoveries after mixing, by (group, fleet, step).
    recovered: Array
    #: By (group, step): the steps since release, whether the mixing period is over, and whether
    #: the group escapes fishing mortality.
    at_liberty: Array
    mixed: Array
    spared: Array
    #: α, the share that keeps its tag and survives tagging, and β, the rate of tag loss.
    retention: float
    shedding: float
    #: By group: what divides the log-likelihoods of its total and of its split among the cells.
    total_inflation: Array
    split_inflation: Array
    #: Whether the tags are Dirichlet-multinomial, rather than multinomial.
    dirichlet: bool

    #: By (fleet, cohort, step): the catch, and whether there is a figure.
    catch: Array
    catch_known: Array
    #: The SD of a catch is the CV times the expected catch. It never falls below the CV times the
    #: floor (fleet, 1, step), so that a negligible catch cannot outweigh the rest.
    catch_cv: float
    catch_floor: Array

    #: Outside estimates of reporting rates. One with an SD of 0 is taken as known.
    reporting: Array
    reporting_sd: Array
    #: By (fleet, step, estimate): 1 at the estimate that holds.
    reporting_applies: Array

    #: By age band: the bounds of the uniform prior on M, and whether the upper one is the M of the
    #: band before. A run of ordered bands has one ``highest``.
    lowest: Array
    highest: Array
    ordered: Array
    #: The bounds of the uniform prior on the logarithm of a cohort's size.
    log_size_bounds: Array
    #: True for an Exp(1) prior on every F. Otherwise only each fleet's geometric mean has that
    #: prior, and log F is normal about it, with the SD ``fishing_sd``.
    exponential: bool
    fishing_sd: float


class Rates(NamedTuple):
    """The parameters on their natural scale."""

    #: M by age band.
    natural_mortality: Array
    #: F by (fleet, step), at full selectivity.
    fishing_mortality: Array
    #: λ, one for each outside estimate.
    reporting_rate: Array
    #: P, the fish in each cohort at its first release.
    cohort_size: Array
    #: The scores of all other parameters, which are standard normal before the data.
    effects: Array


class Exposure(NamedTuple):
    """What the stock and the tagged fish meet, besides M and tag loss."""

    #: F by (fleet, cohort, step): on the stock, and on tagged fish that have mixed.
    fishing: Array
    met: Array
    #: All that adds to M, in the stock by (cohort, step) and in the tags by (group, step).
    of_stock: Array
    of_tags: Array
    #: The factor on a group's F as it mixes, and the share of fish that survives tagging.
    fade: Any = 1.0
    survival: Any = 1.0


class Fates(NamedTuple):
    """What becomes of fish and tags. A slope is that of a logarithm, in the step's own Z."""

    exposure: Exposure
    #: The stock's mean numbers by (cohort, step), and its catch by (fleet, cohort, step).
    numbers: Array
    numbers_slope: Array
    catch: Array
    #: The chance of a return is ``reported`` (fleet, cohort, step) times ``chance`` (group, step).
    reported: Array
    chance: Array
    chance_slope: Array


class Counts(NamedTuple):
    """The log-likelihood of the tags is a sum of logarithms, with these weights."""

    #: Of ``Fates.reported`` and ``Fates.chance``.
    reported: Array
    chance: Array
    #: Of each group's chance of being seen again, and of never being seen.
    seen: Any
    missed: Array


class Shear(NamedTuple):
    """Moves a point's other coordinates with its M and its level of F, which keeps volumes.

    The other parameters trade off almost linearly with M, by ``slopes`` (band, coordinate). They
    ``bend`` with the level of F, since a given catch empties a small cohort ever faster. With those
    trade-offs built in, the ridges of the posterior are straight.
    """

    mode: Array
    #: M at the mode.
    mortality: Array
    slopes: Array
    #: The weights of the coordinates in the level of F, which the bend leaves as it is.
    weights: Array
    bend: Array

    def level(self, points: Array) -> Array:
        """How far each point's level of F is above that of the mode, as a column."""
        return (points - self.mode) @ self.weights[:, None]

    def moved(self, points: Array, mortality: Array) -> Array:
        """Where the points go, given their M."""
        points = points + (mortality - self.mortality) @ self.slopes
        return points + self.level(points) ** 2 * self.bend


def bell(x: Array) -> Array:
    """The standard normal density."""
    return np.exp(np.maximum(-0.5 * x * x, -600)) / _ROOT_TWO_PI


def flat(values: Array) -> Array:
    """A row for each point of the stack."""
    return values.reshape(len(values), -1)


def summed(values: Array) -> Array:
    """The sum at each point of the stack."""
    return flat(values).sum(axis=1)


def times(values: Array, matrix: Array) -> Array:
    """A product along the last axis, made in one call to BLAS."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def dispersion(values: Rates) -> Array:
    """θ: under the Dirichlet-multinomial, a large group's returns vary 1 + θ times as much."""
    return np.exp(_DISPERSION_PRIOR_SD * values.effects[:, 0])


def _rising(start: Array, count: Array, valued: bool) -> Sloped:
    """The sum of log Γ(start + count) − log Γ(start), and its derivative in each log start."""
    end = start + count
    if valued:
        return summed(gammaln(end) - gammaln(start)), start * (digamma(end) - digamma(start))
    # This is right to about 1 in 1,000, at a third of the cost of the digammas.
    low = start + 1.5
    high = end + 1.5
    poles = 1 / start + 1 / (start + 1) - 1 / end - 1 / (end + 1)
    return 0.0, start * (np.log(high / low) + (1 / high**2 - 1 / low**2) / 24 + poles)


class Model:
    """The posterior of Bousquet et al., at a stack of points in an unbounded space.

    A point holds normal scores for M, λ and log P, then log F, then the effects. Scores keep the
    tails light where a rate presses on a bound. A coordinate that is not used, such as F in a step
    without fishing, is standard normal.
    """

    def __init__(self, data: Data, effects: int = 2) -> None:
        self.data = data
        cohorts, steps, bands = data.bands.shape
        ends = np.cumsum(
            [0, bands, data.reporting.size, cohorts, data.fished.size, effects]
        ).tolist()
        self.mortality, self.reporting, self.size, self.fishing, self._effects = map(
            slice, ends, ends[1:]
        )
        self.dimension = ends[-1]
        self._is_score = np.ones(self.dimension)
        self._is_score[self.fishing] = ~data.fished.ravel()

        self._bands = data.bands.reshape(-1, bands)
        self._applies = data.reporting_applies.reshape(data.fished.size, -1)
        self._estimated = data.reporting_sd > 0
        self._sd = np.where(self._estimated, data.reporting_sd, 1.0)
        self._shares = data.fished / data.fished.sum(axis=1, keepdims=True).clip(1)
        self._size_range = np.ptp(data.log_size_bounds)

        run = np.cumsum(~data.ordered)
        older = np.triu(run[:, None] == run)
        self._between = older[:, None] * np.tri(bands)
        self._log_room = np.where(older, np.log(data.highest - data.lowest), np.inf)
        self._previous = np.eye(bands, k=1) * data.ordered
        self._width = data.highest * ~data.ordered - data.lowest

        # Sums along the inner axes are quicker as products. Two of these give minus the sum over
        # the steps after each step, and over those up to its end.
        self._after = -np.tri(steps, k=-1)
        self._so_far = -1 - self._after
        self._all_steps = np.ones(steps)
        self._all_cohorts = np.ones(cohorts)
        #: Sums the groups of each cohort.
        self._members = np.eye(cohorts).take(data.cohort, axis=1)
        self._at_large = (data.at_liberty >= 0) * data.bands.sum(axis=2)[data.cohort]
        self._fitted = self._at_large * data.mixed * data.retention
        self._exposed = self._at_large * ~data.spared
        self._group_bands = flat(data.bands.transpose(2, 0, 1)[:, data.cohort] * self._at_large)
        self._catch_unit = data.catch_known / data.catch_floor
        self._catch = data.catch * self._catch_unit

        returned = summed(data.recovered)
        self._unseen = data.released - returned
        self._cells = np.nonzero(data.recovered)
        self._counts = self._margins(
            data.recovered / data.split_inflation[:, None, None],
            returned / data.total_inflation - returned / data.split_inflation,
            self._unseen / data.total_inflation,
        )

    def _margins(self, cells: Array, seen: Any, missed: Array) -> Counts:
        """Counts by (group, fleet, step), summed within cohorts and over the fleets."""
        return Counts(self._members @ cells.swapaxes(-3, -2), cells.sum(axis=-2), seen, missed)

    def _room(self, share: Array) -> Sloped:
        """From coordinates in (0, 1): the room above M, and the derivatives of its logarithm.

        The prior is stated from young to old, but a run of ordered bands is built from old to
        young: each band takes a share of the room left above the next. The poorly known youngest
        rate then leans on the well known older ones, which keeps the posterior close to normal.
        """
        limits = self._log_room + (self._between @ np.log(share).T).transpose(2, 0, 1)
        return np.exp(limits.min(axis=2)), self._between[
            np.arange(share.shape[1]), limits.argmin(axis=2)
        ]

    def natural_mortality(self, points: Array) -> Array:
        """M by age band."""
        return self.data.highest - self._room(ndtr(points[:, self.mortality]))[0]

    def rates(self, points: Array, mortality: Array | None = None) -> Rates:
        """The parameters on their natural scale. M is worked out unless it is given."""
        data = self.data
        return Rates(
            self.natural_mortality(points) if mortality is None else mortality,
            np.exp(points[:, self.fishing]).reshape(-1, *data.fished.shape) * data.fished,
            np.where(self._estimated, ndtr(points[:, self.reporting]), data.reporting),
            np.exp(data.log_size_bounds[0] + self._size_range * ndtr(points[:, self.size])),
            points[:, self._effects],
        )

    def _by_cohort(self, by_band: Array) -> Array:
        return (by_band @ self._bands.T).reshape(-1, *self.data.selectivity.shape[1:])

    def _by_group(self, by_fleet: Array) -> Array:
        """Values by (fleet, cohort, step), summed over the fleets for each group's cohort."""
        return by_fleet.sum(axis=1).take(self.data.cohort, axis=1)

    def _baranov(self, total: Array) -> Sloped:
        """The chance of capture in a step per unit of F, and its log's slope in that step's Z."""
        odds_of_dying = np.expm1(total)
        # The mean number alive in the step, for each fish that outlives it.
        mean = odds_of_dying / total
        chance = np.exp(times(total, self._so_far))
        chance *= mean
        return chance, (1 - mean) / odds_of_dying

    def _exposure(self, values: Rates, fishing: Array) -> Exposure:
        """Tagged fish meet the stock's F, unless they are spared while they mix."""
        fished = fishing.sum(axis=1)
        return Exposure(fishing, fishing, fished, fished.take(self.data.cohort, 1) * self._exposed)

    def _by_exposure(
        self,
        values: Rates,
        exposure: Exposure,
        by_stock: Array,
        by_tags: Array,
        by_reported: Array,
        by_chance: Array,
    ) -> Sloped:
        """The derivatives in log F by (fleet, cohort, step), and in the effects.

        They follow from those in the Z of the stock and of the tags, and in the logarithms of the
        two factors of a return.
        """
        by_fished = by_stock + self._members @ (by_tags * self._exposed)
        return by_fished[:, None] * exposure.fishing + by_reported, np.zeros(values.effects.shape)

    def fates(self, values: Rates) -> Fates:
        """What becomes of fish and tags, by the Baranov equations."""
        data = self.data
        fishing = values.fishing_mortality[:, :, None] * data.selectivity
        exposure = self._exposure(values, fishing)
        losses = exposure.of_stock + self._by_cohort(values.natural_mortality) + TINY
        numbers, numbers_slope = self._baranov(losses)
        numbers *= values.cohort_size[:, :, None]
        catch = fishing * numbers[:, None]

        losses = (values.natural_mortality + data.shedding) @ self._group_bands
        losses = losses.reshape(exposure.of_tags.shape)
        losses += exposure.of_tags
        losses += TINY
        chance, chance_slope = self._baranov(losses)
        chance *= exposure.fade * exposure.survival * self._fitted
        reporting = (values.reporting_rate @ self._applies.T).reshape(*fishing.shape[:2], 1, -1)
        reported = exposure.met[:, : len(data.fished)] * reporting
        return Fates(exposure, numbers, numbers_slope, catch, reported, chance, chance_slope)

    def return_probabilities(self, values: Rates) -> Array:
        """π by (point, group, fleet, step)."""
        fates = self.fates(values)
        return fates.reported.swapaxes(1, 2)[:, self.data.cohort] * fates.chance[:, :, None]

    def __call__(self, points: Array, valued: bool = True, shear: Shear | None = None) -> Sloped:
        """The log density up to a constant, and its gradient.

        Within a trajectory, which is not ``valued``, there is no value and a gradient that is only
        close will do: the acceptance step corrects for it.
        """
        share = ndtr(points[:, self.mortality])
        room, depends = self._room(share)
        mortality = self.data.highest - room
        if shear:
            points = shear.moved(points, mortality)
        values = self.rates(points, mortality)
        value, slopes = self._likelihood(values, valued)
        of_fishing, by_fishing = self._fishing_prior(points[:, self.fishing])

        # An outside estimate of reporting is normal about the rate, and cut off at 0 and 1.
        error = (self.data.reporting - values.reporting_rate) / self._sd
        above_0 = values.reporting_rate / self._sd
        above_1 = above_0 - 1 / self._sd
        inside = ndtr(above_0) - ndtr(above_1)
        by_rate = (error + (bell(above_1) - bell(above_0)) / inside) / self._sd

        scores = points * self._is_score
        density = bell(scores[:, : self.fishing.start])
        gradient = -scores
        by_rate = (by_rate + slopes.reporting_rate) * self._estimated
        gradient[:, self.reporting] += by_rate * density[:, self.reporting]
        gradient[:, self.size] += slopes.cohort_size * self._size_range * density[:, self.size]
        gradient[:, self.fishing] += flat(by_fishing + slopes.fishing_mortality)
        gradient[:, self._effects] += slopes.effects

        # Each M is uniform over a width that may depend on the band before.
        width = mortality @ self._previous + self._width
        by_mortality = slopes.natural_mortality - (1 / width) @ self._previous.T
        if shear:
            gradient += 2 * shear.level(points) * (gradient @ shear.bend[:, None]) * shear.weights
            by_mortality += gradient @ shear.slopes.T
        by_log_share = np.einsum("pb,pbs->ps", 1 - room * by_mortality, depends) - 1
        gradient[:, self.mortality] += by_log_share / share * density[:, self.mortality]
        if valued:
            value += (
                summed(of_fishing) + summed(np.log(room / (share * width))) - summed(scores**2) / 2
            )
            value -= summed(error**2 / 2 + np.log(inside))
        return value, gradient

    def _level_prior(self, level: Array) -> Sloped:
        """The log density of log F where F is exponential, and its derivative."""
        rate = np.exp(level)
        return level - rate, 1 - rate

    def _fishing_prior(self, log: Array) -> Sloped:
        """The log density of each log F, and its gradient."""
        data = self.data
        log = log.reshape(-1, *data.fished.shape)
        if data.exponential:
            density, slope = self._level_prior(log)
        else:
            level = (log * self._shares).sum(axis=2, keepdims=True)
            density, slope = self._level_prior(level)
            spread = (log - level) / data.fishing_sd
            density = self._shares * density - spread**2 / 2
            slope = self._shares * slope - spread / data.fishing_sd
        return density * data.fished, slope * data.fished

    def _of_catch(self, catch: Array, valued: bool) -> Sloped:
        """The likelihood of the catch, and its derivative in the log of each expected catch."""
        # Catch is in units of its floor, so that its variance is CV² (1 + expected²).
        precision = self.data.catch_cv**-2
        expected = catch * self._catch_unit
        square = expected * expected
        variance = square + 1
        error = self._catch - expected
        value = -summed(precision * error**2 / variance + np.log(variance)) / 2 if valued else 0.0
        error *= expected
        error /= variance
        error += error * error
        error *= precision
        square /= variance
        return value, error - square

    def _of_tags(
        self, values: Rates, fates: Fates, seen: Array, valued: bool
    ) -> tuple[Any, Counts, Any]:
        """The likelihood of the tags, the counts of its gradient, and its derivative in log θ."""
        data = self.data
        if not data.dirichlet:
            counts = self._counts
            value: Any = 0.0
            if valued:
                value = np.log(seen) @ counts.seen + np.log1p(-seen) @ counts.missed
                value += flat(np.log(fates.chance + TINY)) @ counts.chance.ravel()
                value += flat(np.log(fates.reported + TINY)) @ counts.reported.ravel()
            return value, counts, 0.0

        # The Dirichlet-multinomial's gradient is a multinomial's, with the counts shrunken.
        group, fleet, step = self._cells
        size = data.released / dispersion(values)[:, None] + TINY
        chances = fates.reported[:, fleet, data.cohort[group], step] * fates.chance[:, group, step]
        of_cells, by_cells = _rising(size[:, group] * chances, data.recovered[self._cells], valued)
        of_missed, by_missed = _rising(size * (1 - seen), self._unseen, valued)
        of_size, by_size = _rising(size, data.released, valued)
        cells = np.zeros((len(seen), *data.recovered.shape))
        cells[:, group, fleet, step] = by_cells
        by_dispersion = summed(by_size - by_missed) - summed(by_cells)
        return of_cells + of_missed - of_size, self._margins(cells, 0, by_missed), by_dispersion

    def _likelihood(self, values: Rates, valued: bool) -> tuple[Any, Rates]:
        """Of tags and catch, with its derivatives in M, λ and the effects, log F and log P."""
        fates = self.fates(values)
        reported = self._by_group(fates.reported)
        seen = (fates.chance * reported) @ self._all_steps + TINY
        of_tags, counts, by_dispersion = self._of_tags(values, fates, seen, valued)
        of_catch, by_catch = self._of_catch(fates.catch, valued)

        # From the last step of the calculation back to the first.
        by_seen = (counts.seen / seen - counts.missed / (1 - seen))[:, :, None]
        by_chance = by_seen * fates.chance
        by_reported = (self._members @ by_chance)[:, None] * fates.reported
        by_reported += counts.reported
        by_chance *= reported
        by_chance += counts.chance
        by_tags = times(by_chance, self._after)
        by_tags += by_chance * fates.chance_slope
        by_numbers = by_catch.sum(axis=1)
        by_stock = by_numbers * fates.numbers_slope + times(by_numbers, self._after)

        by_fishing, by_effects = self._by_exposure(
            values, fates.exposure, by_stock, by_tags, by_reported, by_chance
        )
        by_effects[:, 0] += _DISPERSION_PRIOR_SD * by_dispersion
        by_rate = flat(self._all_cohorts @ by_reported) @ self._applies
        return of_tags + of_catch, Rates(
            flat(by_stock) @ self._bands + flat(by_tags) @ self._group_bands.T,
            self._all_cohorts @ (by_fishing + by_catch),
            by_rate / (values.reporting_rate + TINY),
            by_numbers @ self._all_steps,
            by_effects,
        )
