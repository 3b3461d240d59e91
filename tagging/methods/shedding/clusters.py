"""Fish that were tagged together may shed alike, which has two effects.

They say less than as many independent fish would. And sets that shed fast drop out of the later
recaptures, so a pooled fit gives less than the mean rate. So each set gets a −log α and a λ of its
own, from gamma distributions, and the likelihood of their means is averaged over those and over
their CVs. A few unequal sets often hide their differences, which is why no CV is taken as known.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from tagging.methods.shedding.data import CLUSTERS
from tagging.models.shedding import Kept

#: The fewest sets that are compared, and the fewest fish that make a set.
_FEWEST = 3
#: For −log α and for λ: the edges of the cells of the CV, whose prior is uniform; and the number
#: of cells of the mean, whose prior is too.
_CVS = 1.2 * np.linspace(0, 1, 5) ** 2, 1.2 * np.linspace(0, 1, 9) ** 2
_CELLS = 16, 30
_TIMES = 60
#: The gain in log-likelihood (two standard errors) beyond which λ evidently varies.
_EVIDENT = 2.0


class Mixed(NamedTuple):
    """The fit to one way of dividing the fish. Its arrays have a row for α and one for λ."""

    #: The posterior median and 95% limits.
    values: np.ndarray
    #: The squared width of each interval, over that for sets that do not differ.
    widening: np.ndarray
    #: The likeliest CV of λ, and the log-likelihood that it gains over none.
    rate_cv: float
    gain: float


class Clustering(NamedTuple):
    """The fits by tagger, place and release day, under names such as "12 taggers"."""

    fits: dict[str, Mixed]

    @property
    def widening(self) -> np.ndarray:
        """The design effects of α and λ, by which likelihood-ratio statistics are divided."""
        return np.max([np.ones(2), *(fit.widening for fit in self.fits.values())], axis=0)

    @property
    def evident(self) -> Mixed | None:
        """The fit in which λ most evidently varies, if it does in any."""
        found = (fit for fit in self.fits.values() if fit.gain > _EVIDENT)
        return max(found, key=lambda fit: fit.gain, default=None)


def clustering(fish: pd.DataFrame, least_retention: float, highest_rate: float) -> Clustering:
    """The means are sought up to four times the loss at these limits of the pooled fit."""
    count, years = fish["count"].to_numpy(float), fish.years.to_numpy()
    kinds = 2 * np.round(_TIMES * np.sqrt(years / years.max())) + (fish.kept == Kept.BOTH)
    kinds, kind = np.unique(kinds, return_inverse=True)
    times = np.bincount(kind, count * years) / np.bincount(kind, count)
    fits, top = {}, 4 * np.array([-np.log(max(least_retention, 0.01)), highest_rate])
    for column in fish.filter(CLUSTERS):
        members = pd.factorize(fish[column])[0] + 1
        # Set 0 holds the fish with no entry and those of tiny sets, which are taken as independent.
        members[np.bincount(members, count)[members] < _FEWEST] = 0
        counts = np.zeros((members.max() + 1, len(kinds)))
        np.add.at(counts, (members, kind), count)
        if len(sets := counts[1:][counts[1:].any(axis=1)]) >= _FEWEST:
            name = f"{len(sets):,} {CLUSTERS[column]}"
            fits[name] = _mixed(counts[0], sets, times, kinds % 2 == 1, top)
    return Clustering(fits)


def _mixed(
    loose: np.ndarray, sets: np.ndarray, years: np.ndarray, both: np.ndarray, top: np.ndarray
) -> Mixed:
    """``loose``, and each row of ``sets``, count the fish of each time and outcome."""

    def log_chance(hazards: np.ndarray, rates: np.ndarray) -> np.ndarray:
        lost = -np.expm1(-hazards[:, None] - rates * years[:, None, None])
        chance = np.where(both[:, None, None], 1 - lost, 2 * lost) / (1 + lost)
        return np.log(np.maximum(chance, 1e-300))

    ranges = np.column_stack([np.zeros(2), top])
    for _ in range(5):
        edges = [np.linspace(a, b, n + 1) for (a, b), n in zip(ranges, _CELLS, strict=True)]
        (hazards, by_hazard), (rates, by_rate) = map(_spread, edges, _CVS)
        log: np.ndarray = np.zeros((len(by_hazard), len(by_rate)))
        each = log_chance(hazards, rates)
        for part in np.array_split(sets, 1 + len(sets) // 50):
            own = np.tensordot(part, each, 1)
            own = np.exp(np.maximum(own - own.max(axis=(1, 2), keepdims=True), -300))
            log += np.log(by_hazard @ own @ by_rate.T).sum(axis=0)
        # The axes are now the mean and the CV of −log α, and those of λ.
        log = log.reshape(_CELLS[0], -1, _CELLS[1], len(_CVS[1]) - 1)
        log += np.tensordot(loose, log_chance(*map(_middles, edges)), 1)[:, None, :, None]
        mass = np.einsum("aibj,i,j->ab", np.exp(log - log.max()), *map(np.diff, _CVS))
        before, cell = np.ptp(ranges, axis=1), np.ptp(ranges, axis=1) / _CELLS
        ranges = np.maximum(_quantiles(mass, edges, [0.001, 0.999]) + np.outer(cell, [-1, 1]), 0)
        if (np.ptp(ranges, axis=1) > before / 2).all():
            break
    values, alike = _quantiles(mass, edges, [0.5, 0.025, 0.975]), log[:, 0, :, 0]
    narrow = _quantiles(np.exp(alike - alike.max()), edges, [0.025, 0.975])
    widening = (np.ptp(values, axis=1) / np.ptp(narrow, axis=1)) ** 2
    values[0], by_cv = np.exp(-values[0, [0, 2, 1]]), log.max(axis=(0, 1, 2))
    return Mixed(values, widening, _middles(_CVS[1])[by_cv.argmax()], by_cv.max() - by_cv[0])


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def _spread(edges: np.ndarray, cvs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values that a set may have, and a row of their weights for each cell of the mean and CV.

    The weights integrate exactly a likelihood that is linear between the values.
    """
    means, shape = _middles(edges)[:, None, None], _middles(cvs)[:, None] ** -2
    outer = edges[-1] * np.geomspace(0.003, 10, len(edges) + 10)
    nodes = np.unique([0, *means.ravel(), *outer[(outer < means.min()) | (outer > edges[-1])]])
    scaled = shape * nodes / means
    excess = means * gammaincc(shape + 1, scaled) - nodes * gammaincc(shape, scaled)
    weights = np.diff(np.diff(excess) / np.diff(nodes), prepend=-1, append=0)
    return nodes, np.maximum(weights, 1e-14).reshape(-1, len(nodes))


def _quantiles(mass: np.ndarray, edges: list[np.ndarray], levels: list[float]) -> np.ndarray:
    below = (np.r_[0, mass.sum(axis=axis).cumsum()] / mass.sum() for axis in (1, 0))
    return np.array([np.interp(levels, *each) for each in zip(below, edges, strict=True)])
