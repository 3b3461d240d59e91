"""Find each model's best optimum, and keep a record of how hard it was to find."""

from collections.abc import Mapping
from typing import Any
from zlib import crc32

import numpy as np

from tagging.inference.profile import curvature, inverse
from tagging.inference.search import Optima, descend
from tagging.inference.selection import GoodnessOfFit, pearson
from tagging.methods.attrition.counts import Counts
from tagging.methods.multispecies.declarations import Declaration
from tagging.methods.multispecies.layout import AMPLITUDE, LOSS, PHASE, Layout

#: Two fits whose −log likelihoods are this close count as the same optimum.
SAME_OPTIMUM = 0.01
_NEAR_BOUND = 1e-7


class ModelFit:
    """One model at the best of some optima.

    ``ends`` are the −log likelihoods at which its random starts ended.
    """

    def __init__(self, layout: Layout, found: Optima, ends: Any = ()) -> None:
        self.layout = layout
        self.n_parameters = layout.size
        self.ends = ends
        self.nll = found.values.min()
        self.converged = found.converged[found.values < self.nll + SAME_OPTIMUM].any()
        #: How many random starts reached the best optimum.
        self.hits = np.sum(ends < self.nll + SAME_OPTIMUM)

        #: By stratum, as in ``Layout.values``. No amplitude is negative, and phases are below 2π.
        self.values = values = layout.values(found.points[found.values.argmin()])
        values[:, PHASE] = (values[:, PHASE] + np.pi * (values[:, AMPLITUDE] < 0)) % (2 * np.pi)
        values[:, AMPLITUDE] = np.abs(values[:, AMPLITUDE])
        self.point = point = self.as_point_of(layout)
        lower = np.where(layout.kinds == AMPLITUDE, 0, layout.lower)
        self.at_bound = np.minimum(point - lower, layout.upper - point) <= _NEAR_BOUND

        self._fates = layout.expected(point)
        #: The fitted returns, shaped (strata, months).
        self.expected = self._fates[:, :-1]
        (information,) = layout.derivatives(point[None], self._fates)[2]
        #: Whether the likelihood is flat along each parameter, once the others may adjust.
        self.unidentified = ~curvature(information).determined
        #: The inverse expected information, before any allowance for overdispersion. Parameters on
        #: a bound stay in it. To treat an attrition of zero as known would make F look precise
        #: exactly where the data cannot tell the two apart.
        self.covariance = inverse(information)

    def as_point_of(self, layout: Layout) -> np.ndarray:
        """A model's point, with each parameter at this fit's value in its first stratum."""
        return self.values[layout.rows, layout.kinds]

    def goodness(self, n_parameters: int, minimum_expected: float) -> GoodnessOfFit:
        """Pearson's χ², with sparse months pooled."""
        return pearson(self.layout.observed, self._fates, n_parameters, minimum_expected)


def fit_models(
    counts: Counts,
    declarations: Mapping[str, Declaration],
    starts: int,
    seed: int,
    known: Mapping[str, ModelFit] | None = None,
) -> dict[str, ModelFit]:
    """Fit each model from random starts, and then from the optima of its special cases.

    Models are fitted from the smallest to the largest, and no descent goes uphill, so a model
    never fits worse than one of its special cases. `known` holds earlier fits to the same strata,
    whose optima are further starts. If they are to the same counts, no random search is repeated.
    """
    layouts = {name: Layout(declaration, counts) for name, declaration in declarations.items()}
    fits: dict[str, ModelFit] = {}
    for name, layout in sorted(layouts.items(), key=lambda item: item[1].size):
        special = [fit for fit in fits.values() if layout.contains(fit.layout)]
        # Labels with a single level make some models identical; each is searched once.
        if special and special[-1].n_parameters == layout.size:
            fits[name] = special[-1]
            continue
        best = (known or {}).get(name)
        if not best or best.layout.counts is not counts:
            rng = np.random.default_rng([seed, crc32(name.encode())])
            points = list(random_starts(layout, starts, rng))
            if best:
                points.append(best.as_point_of(layout))
            best = _search(layout, np.array(points), rng)
        rough = search(layout, [fit.as_point_of(layout) for fit in [best, *special]])
        leader = rough.points[[rough.values.argmin()]]
        fits[name] = ModelFit(layout, search(layout, leader, 1e-7, 3000), best.ends)
    return {name: fits[name] for name in layouts}


def search(
    layout: Layout, starts: Any, tolerance: float = 1e-4, iterations: int = 250, held: Any = None
) -> Optima:
    """The optimum nearest to each start, which by default is found only roughly."""
    return descend(
        layout.derivatives,
        starts,
        layout.lower,
        layout.upper,
        tolerance=tolerance,
        iterations=iterations,
        held=held,
    )


def _search(layout: Layout, starts: np.ndarray, rng: np.random.Generator) -> ModelFit:
    """The best fit from these starts.

    Each stratum can be caught in an optimum of its own, so that few starts get all of them right.
    When fewer than a third agree, one stratum at a time is drawn afresh until that gains nothing.
    """
    found = search(layout, starts)
    best = ModelFit(layout, found, found.values)
    rugged = best.hits < len(starts) / 3
    in_stratum = layout.design.any(axis=1)
    while rugged:
        fresh = random_starts(layout, max(len(starts), len(in_stratum)), rng)
        points = np.where(np.resize(in_stratum, fresh.shape), fresh, best.point)
        again = ModelFit(layout, search(layout, points), found.values)
        rugged = again.nll < best.nll - SAME_OPTIMUM
        if again.nll < best.nll:
            best = again
    return best


def random_starts(layout: Layout, starts: int, rng: np.random.Generator) -> np.ndarray:
    """Random points, each with the α that matches the number of returns.

    A is up to 4 a year, F from 0.1 to 15, k up to 0.9, and the phase anything.
    """
    share = rng.random((starts, layout.size))
    points = np.choose(
        layout.kinds, [1.0, 4 * share, 0.1 * 150**share, 0.9 * share, 2 * np.pi * share]
    )
    expected, observed = (
        fates[..., :-1].sum(axis=-1) @ layout.design[:, LOSS]
        for fates in (layout.expected(points), layout.observed)
    )
    return np.where(layout.kinds == LOSS, expected / observed.clip(0.5), points)
