"""The preferred estimator: a model of instantaneous rates that allows for what it leaves out.

M may drift from year to year, each cohort may have a return rate of its own, and the counts may be
overdispersed. How far each does is unknown. So the model is linearised at a penalised fit that has
a little of each, and there the estimates are averaged over a grid of sizes, each weighted by its
marginal likelihood.

The effects are, in order: one on each of the layout's parameters, a log factor on each cohort's
returns, and last a log factor on the returns in the year of release.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from tagging.inference import dispersion
from tagging.inference.scoring import linearise
from tagging.inference.search import descend
from tagging.methods.tag_return.fit import Fitted
from tagging.methods.tag_return.layout import Layout

#: SDs of M's yearly step, weighed alike: there is no reason to expect that M stays constant.
_DRIFT = dict.fromkeys((0.0, 0.03, 0.06, 0.12, 0.24), 0.2)
#: Sizes and their prior weights: the SD of a cohort's log return rate, and the CV that schooling
#: gives a cell. Most of the weight is on there being no such variation.
_COHORT = {0.0: 0.8, 0.06: 0.1, 0.12: 0.05, 0.24: 0.04, 0.48: 0.01}
_SCHOOLS = {0.0: 0.65, 0.07: 0.04, 0.14: 0.08, 0.21: 0.1, 0.3: 0.09, 0.45: 0.04}
_NONE = {0.0: 1.0}
#: SDs of the wide priors: on a log capture rate, on the level of M, and on a year of a free M.
WIDE_SD = 3.0
_LEVEL_SD = 2.0
_FREE_SD = 1.0
#: With few cells, the variance of ĉ is that of its prior's long tail, and says nothing of the data.
_FEWEST_FREEDOM = 10
#: The tags that a cohort is taken to have still out at least, so that its total can vary.
_FEWEST_UNSEEN = 0.5
_TINY = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Fitted):
    """The parameters of a layout, with their covariance, and the sizes of the random effects."""

    values: np.ndarray
    covariance: np.ndarray
    #: The log of a factor on the returns in the year of release, and its standard error.
    first_year: tuple[float, float]
    #: The variance of the returns over that of independent fish, averaged over the tags returned.
    c_hat: float
    #: The degrees of freedom of that estimate, for Student's t.
    freedom: float
    #: The probability that M changes, from even odds; and the SD of a cohort's log return rate.
    drift: float
    cohort_sd: float


class _Regression(NamedTuple):
    """Under each prior: the effects' mean and covariance, and the log marginal likelihood."""

    mean: Any
    covariance: np.ndarray
    evidence: np.ndarray
    #: The effective number of parameters.
    spent: float


def posterior(
    layout: Layout, blocks: np.ndarray | None, c_hat: float | None, first_year_sd: float = 0.0
) -> Posterior:
    """Fit a layout with a yearly M, which is tied within each year's block, or else is free."""
    released = layout.matrix.released[:, None]
    priors, weights = _priors(layout, blocks, first_year_sd)
    prior = np.tensordot(weights, priors)
    effects, converged = _penalised(layout, prior)

    # Linearised, the model is a regression of a working response on the slopes.
    expected, slopes = linearise(lambda at: _expected(layout, at).reshape(len(at), -1), effects)
    response = layout.returns.ravel() - expected + effects @ slopes
    columns = np.column_stack([*slopes, response]).reshape(len(released), -1, len(effects) + 1)
    expected = expected.reshape(len(released), -1)
    chances = expected / np.maximum(released, expected.sum(axis=1, keepdims=True) + _FEWEST_UNSEEN)
    identity = np.eye(expected.shape[1])

    def variance(schooling: float) -> np.ndarray:
        """Each cohort's multinomial covariance. Schools make its large cells the least reliable."""
        shared = chances[:, None] * (schooling * identity - 1)
        return expected[..., None] * (identity + shared) + _TINY * identity

    schooling = np.square([*_SCHOOLS]) * np.median(released)
    evidence = [_regression(prior, columns, variance(each)).evidence for each in schooling]
    plausible = softmax(np.log([*_SCHOOLS.values()]) + evidence)
    variances = variance(plausible @ schooling)
    first = _regression(prior, columns, variances)
    rest = dispersion.from_counts(
        response,
        first.mean @ slopes,
        n_parameters=first.spent,
        variances=variances.diagonal(axis1=1, axis2=2),
    )
    if c_hat or np.isnan(rest.ratio):  # It is given, or no cell is left to show it.
        rest = dispersion.Dispersion(c_hat or 1.0)
        schooling *= 0
    inflation = 1 + schooling * np.average(chances, weights=expected)
    doubt = np.cov(inflation, aweights=plausible, ddof=0) / (plausible @ inflation) ** 2

    grid = _regression(priors, columns, rest.c_hat * variance(plausible @ schooling))
    weights = softmax(np.log(weights) + grid.evidence)
    mean = np.tensordot(weights, grid.mean)
    between = np.cov(np.vstack(grid.mean).T, aweights=weights.ravel(), ddof=0)
    covariance = np.tensordot(weights, grid.covariance) + between
    values, by_effect = linearise(lambda at: _rates(layout, at), mean)
    changing = weights[1:].sum() / (len(_DRIFT) - 1)
    return Posterior(
        "With random effects",
        layout,
        expected=_expected(layout, mean[None])[0],
        n_parameters=round(first.spent),
        converged=converged,
        values=values,
        covariance=by_effect.T @ covariance @ by_effect,
        first_year=(mean[-1], np.sqrt(covariance[-1, -1])),
        c_hat=rest.c_hat * plausible @ inflation,
        freedom=max(1 / (1 / rest.degrees_of_freedom + doubt / 2 + _TINY), _FEWEST_FREEDOM),
        drift=changing / (changing + weights[0].sum()),
        cohort_sd=np.sum(weights * np.sqrt(priors[..., -2, -2])),
    )


def _priors(
    layout: Layout, blocks: np.ndarray | None, first_year_sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """The effects' prior covariance at each size of drift and of cohort effects, and its weight."""
    free = blocks is None
    year = np.arange(len(layout.matrix.years))
    block = np.zeros_like(year) if blocks is None else blocks
    adult, young = np.eye(len(layout.is_loss))[layout.numbers["M"]]
    fixed = np.diag(np.where(layout.is_loss, _FREE_SD * free, WIDE_SD) ** 2)
    for age in (adult, young - adult * young):
        fixed += _LEVEL_SD**2 * age.T @ np.equal.outer(block, block) @ age
    either = np.maximum(adult, young)
    walk = either.T @ np.minimum.outer(year, year) @ either
    drifts = _NONE if free or block.any() else _DRIFT
    # With a free M, a cohort's effect shows only against another released in the same year.
    sizes = _NONE if free and layout.matrix.start.max() < 1 / 12 else _COHORT
    cohorts = np.eye(len(layout.returns))
    priors = [
        [block_diag(fixed + drift**2 * walk, size**2 * cohorts, first_year_sd**2) for size in sizes]
        for drift in drifts
    ]
    return np.array(priors), np.outer([*drifts.values()], [*sizes.values()])


def _rates(layout: Layout, effects: np.ndarray) -> np.ndarray:
    """The layout's parameters. An effect adds to M, and multiplies a capture rate."""
    own = effects[:, : len(layout.start)]
    return np.where(layout.is_loss, layout.start + own, layout.start * np.exp(own))


def _expected(layout: Layout, effects: np.ndarray) -> np.ndarray:
    """The returns as (trial, cohort, fate, year)."""
    of_cohort = effects[:, len(layout.start) : -1, None]
    of_first_year = effects[:, -1:, None] * (layout.matrix.years_at_liberty == 0)
    factor = np.exp(of_cohort + of_first_year)
    return layout.expected(_rates(layout, effects)) * factor[:, :, None]


def _penalised(layout: Layout, prior: np.ndarray) -> tuple[np.ndarray, bool]:
    """The likeliest effects under a prior, and whether the search converged.

    It runs over effects that are scaled to be independent, with an SD of 1.
    """
    identity = np.eye(len(prior))
    root = np.linalg.cholesky(prior + _TINY * identity)
    model = layout.likelihood(
        lambda scaled: _expected(layout, scaled @ root.T), np.zeros(len(prior)), -np.inf, np.inf
    )

    def derivatives(points: np.ndarray) -> Any:
        """The value, gradient and curvature of the likelihood, each plus that of the prior."""
        of_prior = np.sum(points**2) / 2, points, identity
        return tuple(map(np.add, model.derivatives(points, layout.observed), of_prior))

    best = descend(derivatives, model.start[None], model.lower, model.upper, tolerance=1e-3)
    return root @ best.points[0], best.converged[0]


def _regression(priors: np.ndarray, columns: np.ndarray, variance: np.ndarray) -> _Regression:
    """Of the last of the columns on the others, given each cohort's covariance between cells."""
    products = np.sum(columns.mT @ np.linalg.solve(variance, columns), axis=0)
    information, score = products[:-1, :-1], products[:-1, -1]
    system = np.eye(len(score)) + priors @ information
    covariance = np.linalg.solve(system, priors)
    mean = covariance @ score
    spread = np.linalg.slogdet(system)[1] + np.linalg.slogdet(variance)[1].sum()
    evidence = (mean @ score - products[-1, -1] - spread) / 2
    return _Regression(mean, covariance, evidence, np.sum(covariance * information))
