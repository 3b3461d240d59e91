"""The data of the preferred fit: the main fit's, with the causes of its known errors removed.

M is not ordered by age, but neighbouring bands are alike. The prior on F is log-normal. A
saw-toothed selectivity is smoothed, and its slope with age may be uncertain.
Three more changes need a pilot fit: the F of fleets outside the fit, the fish that were caught
unreported while mixing, and the overdispersion that weights the likelihood of the tags.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from tagging.inference.hamiltonian import matrix_power
from tagging.methods.brownie_petersen.layout import Array, Layout, grid, lay_out
from tagging.methods.brownie_petersen.posterior import start, target
from tagging.methods.brownie_petersen.records import EARLY, select
from tagging.methods.brownie_petersen.settings import QUARTERS, Settings, Tables
from tagging.models.brownie_petersen import Rates

#: Before the data, M in neighbouring bands is within a factor of 4 either way, 19 times in 20.
LOG_STEP_SD = 0.7
# The first pilot fit takes the tags as independent, so a second is made with its weights.
_PILOTS = 2
_YEAR_MEAN = np.array([1, 2, 2, 2, 1]) / 8
_LEAST_TOOTH = 0.02
_MOST_OUTSIDE_F = 2.0 / QUARTERS
_FEWEST_EXPECTED = 1.0


def smooth(curve: Array) -> Array:
    """A selectivity by quarter of age, averaged over a year wherever it turns twice within one.

    No gear does that; it is a trace of seasons. A curve with no such teeth is left as it is.
    """
    for _ in range(2):
        slopes = np.sign(np.diff(curve))
        moves = np.flatnonzero(slopes)
        turns = moves[1:][np.diff(slopes[moves]) != 0]
        toothed = np.zeros(curve.size, bool)
        for first, second in pairwise(turns):
            toothed[first : second + 1] |= (
                second - first < QUARTERS and abs(curve[second] - curve[first]) > _LEAST_TOOTH
            )
        mean = np.convolve(np.pad(curve, 2, mode="edge"), _YEAR_MEAN, "valid")
        curve = np.where(toothed & (curve > 0), mean, curve)
    return curve


def missed_removals(layout: Layout, values: Rates) -> Array:
    """The tags in each group that taking early recoveries off the releases leaves uncounted.

    A tag returned during mixing stands for 1/λ caught, and for more again at release, since those
    fish had survived until then. ``values`` supplies M and λ, and must have the same grid.
    """
    early = layout.records.removed
    early = early[(early["fate"] == EARLY) & early["fleet"].isin(layout.fleets)]
    tags, step = layout.data.tags, early["time"].to_numpy() - layout.times[0]
    group = early["group"].to_numpy()
    cohort, release = layout.cohort[group], layout.release[group]
    fleet = pd.Index(layout.fleets).get_indexer(early["fleet"])
    rate = (layout.data.reporting.applies @ values.reporting_rate[0])[fleet, step]
    loss = layout.data.bands @ values.natural_mortality[0] + tags.shedding
    before = loss.cumsum(axis=1) - loss
    waited = before[cohort, step] + loss[cohort, step] / 2 - before[cohort, release]
    stood_for = np.exp(waited) / (tags.retention * np.where(rate > 0, rate, 1))
    missed = np.bincount(group, early["recoveries"] * (stood_for - 1), len(layout.cohort))
    return np.minimum(missed, layout.released - layout.recovered.sum(axis=(1, 2))).clip(min=0)


def catch_errors(layout: Layout, values: Rates) -> Array:
    """Recorded over expected catch, in the cells that are well above the floor."""
    catch, expected = layout.data.catch, layout.model.expected_catch(values)[0]
    sizeable = (catch.known > 0) & (expected > 3 * catch.floor)
    return catch.observed[sizeable] / expected[sizeable]


def _outside_fishing(layout: Layout, values: Rates) -> Array:
    """The catch of the fleets outside the fit, over each cohort's mean numbers in the quarter."""
    rows, data = layout.records.outside, layout.data
    rows = rows[rows["birth"].isin(layout.births) & rows["time"].isin(layout.times)]
    place = np.searchsorted(layout.births, rows["birth"]), rows["time"] - layout.times[0]
    caught = grid(data.bands.shape[:2], place, rows["catch"]) * data.bands.any(axis=2)
    fates = layout.model.fates(values)
    numbers = values.cohort_size[0, :, None] * (fates.fish * fates.tilt)[0]
    # A CV that is set too high lowers every expected catch, and so the numbers.
    errors = catch_errors(layout, values)
    numbers *= errors.mean() if errors.size else 1.0
    measured = data.catch.observed.any(axis=(0, 2))[:, None]
    return np.minimum(caught / numbers, _MOST_OUTSIDE_F) * measured


def _variance_law(squares: Array, predictors: Array) -> Array:
    """The coefficients, none negative, that give the mean of squared residuals."""
    coefficients = np.eye(predictors.shape[1])[0]
    for _ in range(8 if squares.size else 0):
        weights = 1 / np.maximum(predictors @ coefficients, 1)
        fitted = nnls(predictors * weights[:, None], squares * weights)[0]
        coefficients = (coefficients + fitted) / 2
    return coefficients


def _inflation(layout: Layout, values: Rates) -> tuple[Array, Array]:
    """How many times a multinomial's variance each group has, in its total and in its split.

    Schools of a fixed size inflate every count alike. Luck shared by a whole group, or a whole
    cell, inflates large counts most. The Pearson residuals decide how much there is of each.
    """
    data, observed = layout.data, layout.recovered
    chances = layout.model.return_probabilities(values, layout.cohort, layout.release)[0]
    expected = layout.released[:, None, None] * chances
    total, returned = (cells.sum(axis=(1, 2), keepdims=True) for cells in (expected, observed))
    share = expected / np.maximum(total, 1e-12)

    # A cell that does much to fix its quarter's F has a residual that is too small.
    information = expected / layout.inflation[:, None, None]
    in_catch = data.catch.known.sum(axis=1) / data.catch.cv**2
    freedom = (1 - information / (information.sum(axis=0) + in_catch + 1)) * (1 - share)
    used = (expected >= _FEWEST_EXPECTED) & (freedom > 0.1)
    predictors = np.stack(np.broadcast_arrays(1.0, total, expected), axis=-1)
    squares = (observed - returned * share)[used] ** 2 / (expected * freedom)[used]
    by_cell = predictors @ _variance_law(squares, predictors[used])
    split = np.maximum((by_cell * share).sum(axis=(1, 2)), 1)

    total, returned = total.ravel(), returned.ravel()
    used, predictors = total >= _FEWEST_EXPECTED, predictors[:, 0, 0, :2]
    # Groups are few: each M and the level of F take a degree of freedom, and Student's t two more.
    if (spare := used.sum() - len(layout.band_ages) - 3) < 2:
        return split, split
    squares = (returned - total)[used] ** 2 / (total * (1 - chances.sum(axis=(1, 2))))[used]
    by_group = predictors @ _variance_law(squares * used.sum() / spare, predictors[used])
    return np.maximum(by_group, split), split


def _adjusted(plain: Layout, pilot: Layout, values: Rates) -> Layout:
    """The plain data, with all that a pilot fit's values add to them."""
    spared = plain.data.tags.spared
    data = (plain.without(missed_removals(plain, values)) if spared.any() else plain).data
    tags, groups = data.tags, (plain.cohort, plain.release)
    # No recovery stands for what a fleet that reports nothing catches during mixing.
    silent = (data.reporting.applies @ values.reporting_rate[0]) == 0
    unseen = np.einsum("ft,fct->ct", silent * values.fishing_mortality[0], data.selectivity)
    total, split = _inflation(pilot, values)
    weighted = plain.recovered / split[:, None, None]
    tags = tags._replace(
        retention=tags.retention * np.exp(-unseen @ spared.T),
        by_cohort=grid(tags.released.shape, groups[:1], weighted.sum(axis=1)),
        by_fleet=weighted.sum(axis=0),
        total_weight=grid(tags.released.shape, groups, 1 / total),
        split_weight=grid(tags.released.shape, groups, 1 / split),
    )
    errors = catch_errors(pilot, values)
    cv = max(data.catch.cv, errors.std() if errors.size else 0)
    outside = _outside_fishing(pilot, values)
    return replace(
        plain, data=data._replace(tags=tags, catch=data.catch._replace(cv=cv), outside=outside)
    )


def _neutral(layout: Layout, mode: Array) -> Layout:
    """The same data, with a prior that is flat in M as far as the data inform a band.

    A walk in log M alone pulls every M down, and a prior flat in every M lets the bands without
    tags push the others up. Jeffreys' rule lies between: each power is minus the walk's share in
    that band's precision.
    """
    count, model, step = len(layout.band_ages), layout.model, 1e-5
    logs = np.log(model.rates(mode + step * np.array([[0], [1]])).natural_mortality)
    slopes = (logs[1] - logs[0]) / step
    covariance = matrix_power(target(layout).curvature(mode), -1, least=0.1)[:count, :count]
    shares = (np.outer(slopes, slopes) * covariance * model.walk).sum(axis=1)
    priors = layout.data.priors._replace(powers=-shares.clip(0, 1))
    return replace(layout, data=layout.data._replace(priors=priors))


def _quarters_in_bands(layout: Layout) -> Array:
    """By band, how long each cell's fish have lived in it, beyond a recovered tag's mean."""
    ages = (layout.times - layout.births[:, None]).ravel()
    lived = ages.clip(*QUARTERS * layout.band_spans.T[:, :, None])
    return lived - np.average(lived, 1, layout.data.tags.by_cohort.ravel())[:, None]


def lay_out_preferred(tables: Tables, settings: Settings) -> tuple[Layout, Array]:
    """The data of the preferred posterior, and a point near its mode."""
    settings = replace(
        settings, senescence_age=0, fishing_prior="log-normal", tag_likelihood="multinomial"
    )
    records, recoveries = select(tables, settings), tables["recoveries"]
    curves = records.selectivity.T.apply(lambda curve: smooth(curve.to_numpy()))
    curves = curves.set_axis(curves.index / QUARTERS).rename_axis(index="age", columns="fleet")
    tables = tables | {
        "selectivity": curves.unstack().rename("selectivity").reset_index(),
        # Their catch is counted as deaths, so their tags must not leave the releases as well.
        "recoveries": recoveries[~recoveries["fleet"].isin(records.outside["fleet"])],
    }
    plain = lay_out(tables, settings)
    mode, slope_sd = start(plain.data), settings.selectivity_sd / QUARTERS
    # The pilots' prior is flat in the bands' geometric mean.
    walk = {"log_step_sd": LOG_STEP_SD, "powers": 1 / len(plain.band_ages) - 1}
    priors = plain.data.priors._replace(neutral=True, slope_sd=slope_sd, **walk)
    tilts = _quarters_in_bands(plain) if slope_sd else None
    if slope_sd:
        mode = np.append(mode, np.zeros(len(plain.band_ages)))
    layout = plain = replace(plain, data=plain.data._replace(priors=priors, tilts=tilts))
    for _ in range(_PILOTS):
        mode = target(layout).mode(mode)
        layout = _adjusted(plain, layout, layout.model.rates(mode[None]))
    mode = target(layout).mode(mode)
    return _neutral(layout, mode), mode
