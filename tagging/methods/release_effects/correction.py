"""Survival of tagging, relative to that of the best taggers' fish in the best condition."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.inference import dispersion
from tagging.inference.intervals import Interval
from tagging.methods.release_effects.data import Releases, releases, with_classes
from tagging.methods.release_effects.fit import SDS, Evidence, Regression
from tagging.models.release_effects import return_rates

#: The best taggers are those who, from the top down, tagged this share of the fish.
_BEST_SHARE = 0.2
#: The prior SD of the log effect of a condition, or of any level but a tagger.
_LEVEL_SD = 1.0
_DRAWS = 4000


class Survival(NamedTuple):
    """Each fish's relative survival, and the SD of the log of their mean."""

    of_fish: np.ndarray
    log_sd: float


class Correction(NamedTuple):
    """Returns over those expected had every fish been handled to the standard."""

    limits: Interval
    #: The SD of its logarithm.
    log_sd: float
    of_cells: np.ndarray
    #: By column: draws of the log of each level's relative survival, in a column for each level.
    levels: dict[str, pd.DataFrame]
    #: By column: the chance of differences so large if its levels were alike.
    p_values: dict[str, float]
    converged: bool


def relative_survival(fish: pd.DataFrame, seed: int = 1) -> Survival:
    """The survival of tagging of each row of a table of fish; 1 with no tagger or condition."""
    found = releases(with_classes(fish))
    if not found.handling or not fish["recovered"].any():
        return Survival(np.ones(len(fish)), 0.0)
    corrected = correction(found, seed)
    return Survival(corrected.of_cells[found.cell_of_row], corrected.log_sd)


def correction(data: Releases, seed: int) -> Correction:
    """Fit ratios of return rates, since survival multiplies the rate and not the odds."""
    cells = data.cells
    terms = [
        "re(tagger)" if name == "tagger" else f"re({name}, sd={_LEVEL_SD})"
        for name in data.handling
    ]
    for term in re.split(r"\+(?![^()]*\))", data.formula.removeprefix("~")):
        if set(re.findall(r"\w+", term)).isdisjoint(data.handling):
            terms.append(term)
    within = Regression(cells, "~ " + " + ".join(terms), return_rates)

    random = np.random.default_rng(seed)
    levels = {}
    p_values = {}
    codes = []
    of_cells = np.ones(len(cells))
    for name, penalty in zip(data.handling, within.design.penalties, strict=False):
        fit = within
        if name == "tagger" and "_month" in cells:
            rest = within.design.matrix @ (
                within.coefficients * np.not_equal(within.design.terms, penalty.term)
            )
            by_month = cells.assign(_event=cells["_month"], rest=rest)
            fit = Regression(by_month, "~ re(tagger) + offset(rest)", return_rates)
            (penalty,) = fit.design.penalties
        code = fit.design.matrix[:, penalty.columns].argmax(axis=1)
        evidence = fit.evidence(penalty.columns, _c_hat(fit, code, cells["_event"]))
        sds = random.choice(SDS, (_DRAWS, 1), p=evidence.chances)
        variance = np.square(penalty.sd if penalty.known else sds)
        variance = variance / (1 + evidence.information * variance)
        shape = _DRAWS, len(penalty.columns)
        logs = random.normal(evidence.score * variance, np.sqrt(variance), shape) @ evidence.axes.T
        standard = _best_taggers if name == "tagger" else _best_level
        logs -= standard(logs, np.bincount(code, cells["released"]))[:, None]
        levels[name] = pd.DataFrame(logs, columns=np.take(fit.design.names, penalty.columns))
        p_values[name] = _p_value(evidence)
        codes.append(code)
        of_cells *= np.exp(np.median(logs, axis=0))[code]

    at_standard = pd.Series(within.fitted.expected / of_cells).groupby(codes).sum()
    kinds = zip(levels.values(), at_standard.index.to_frame().to_numpy().T, strict=True)
    survival = np.exp(sum(logs.to_numpy()[:, code] for logs, code in kinds))
    draws = np.average(survival, axis=1, weights=at_standard)
    estimate = float(cells["returned"].sum() / at_standard.sum())
    lower, upper = np.quantile(draws, [0.025, 0.975])
    limits = Interval(estimate, min(lower, estimate), max(upper, estimate))
    return Correction(
        limits, float(np.log(draws).std()), of_cells, levels, p_values, within.converged
    )


def _best_taggers(draws: np.ndarray, fish: np.ndarray) -> np.ndarray:
    """The mean of the best taggers, chosen afresh in each draw so that luck does not choose."""
    order = np.argsort(-draws, axis=1)
    reached = np.minimum(fish[order].cumsum(axis=1), _BEST_SHARE * fish.sum())
    weights = np.diff(reached, axis=1, prepend=0)
    return np.average(np.take_along_axis(draws, order, axis=1), axis=1, weights=weights)


def _best_level(draws: np.ndarray, fish: np.ndarray) -> np.ndarray:
    """The commonest level, unless another is clearly better."""
    least_gain = np.quantile(draws - draws[:, [fish.argmax()]], 0.005, axis=0)
    return draws[:, least_gain.argmax()]


def _c_hat(fit: Regression, level: np.ndarray, school: pd.Series) -> float:
    """The variance of a level's returns from school to school, over Poisson's."""
    # The keys are the level (0), the event (1) and the school.
    keys = [level, fit.cells["_event"], school.to_numpy()]
    expected = pd.Series(fit.fitted.expected).groupby(keys).sum()
    residual = pd.Series(fit.residuals).groupby(keys).sum()
    binomial = 1 - fit.cells["returned"].sum() / fit.cells["released"].sum()
    variance = (
        binomial * expected * (1 - expected / expected.groupby(level=1).transform("sum")).fillna(0)
    )
    # What a level's own effect could explain is taken out.
    in_level = (variance / variance.groupby(level=0).transform("sum")).fillna(0)
    residual -= in_level * residual.groupby(level=0).transform("sum")
    found = dispersion.from_scores(residual, None, variance * (1 - in_level))
    return max(binomial, 0.01) * found.widening


def _p_value(evidence: Evidence) -> float:
    """The score test, in which levels with few returns weigh little (Satterthwaite's χ²)."""
    weight = 1 / (evidence.information + 1)
    due = weight * evidence.information
    scale = due.sum() / (due @ due + 1e-12)
    return chdtrc(scale * due.sum(), scale * weight @ evidence.score**2)
