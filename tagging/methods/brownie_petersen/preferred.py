"""The data of the preferred fit: the unadjusted fit's, with what that one takes for granted.

``models.unmixed`` has the model. Three of its inputs need a pilot fit: the F of fleets outside the
fit, the fish that were caught unreported while mixing, and the overdispersion of the tags.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tagging.inference.dispersion import from_scores
from tagging.methods.brownie_petersen.layout import Layout, arranged, grid
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.posterior import mortality_slopes, start
from tagging.methods.brownie_petersen.records import EARLY, select
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables
from tagging.models.brownie_petersen import TINY, Array, Rates, summed
from tagging.models.unmixed import Unmixed

# The first pilot fit takes the tags as independent, so a second is made with its weights.
_PILOTS = 2
_YEAR_MEAN = np.array([1, 2, 2, 2, 1]) / 8
_LEAST_TOOTH = 0.02
_MOST_OUTSIDE_F = 2.0 / QUARTERS
#: A catch is well above its floor at this many times it.
_SIZEABLE = 3
#: Luck that a whole group shares inflates large groups most, so each class has its own factor.
_SIZE_CLASSES = 3
#: Degrees of freedom that leave no doubt.
_CERTAIN = 1e6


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
            if second - first < QUARTERS and abs(curve[second] - curve[first]) > _LEAST_TOOTH:
                toothed[first : second + 1] = True
        mean = np.convolve(np.pad(curve, 2, mode="edge"), _YEAR_MEAN, "valid")
        curve = np.where(toothed & (curve > 0), mean, curve)
    return curve


def _changed(layout: Layout, **changes: Any) -> Layout:
    return replace(layout, unmixed=layout.unmixed._replace(**changes))


def raised(layout: Layout, values: Rates, survival: float = 1.0) -> Layout:
    """The data, less the tags that taking early recoveries off the releases leaves uncounted.

    A tag returned during mixing stands for 1/λ caught, and for more again at release, since those
    fish had survived until then. ``values`` supplies M and λ, and must have the same grid.
    """
    rows = layout.records.having(EARLY)
    groups = range(len(layout.cohort))
    early = grid(rows, "recoveries", group=groups, fleet=layout.fleets, time=layout.times)
    rate = layout.reporting_applies @ values.reporting_rate[0]
    loss = layout.bands[layout.cohort] @ values.natural_mortality[0] + layout.shedding
    loss *= (layout.at_liberty >= 0) & ~layout.mixed
    surviving = survival * layout.retention * np.exp(loss / 2 - loss.cumsum(axis=1))
    stood_for = early / surviving[:, None] / np.where(rate > 0, rate, 1)
    released = layout.released - summed(stood_for - early)
    return replace(layout, released=released.clip(summed(layout.recovered)))


def catch_errors(layout: Layout, values: Rates) -> Array:
    """Recorded over expected catch, in the cells that are well above the floor; or just a 1."""
    expected = layout.model.fates(values).catch[0]
    sizeable = expected * layout.catch_known > _SIZEABLE * layout.catch_floor
    return layout.catch[sizeable] / expected[sizeable] if sizeable.any() else np.ones(1)


def _inflation(layout: Layout, values: Rates) -> tuple[Array, Array]:
    """How many times a multinomial's variance each group has, in its total and in its split."""
    expected = layout.released[:, None, None] * layout.model.return_probabilities(values)[0] + TINY
    total = summed(expected)
    returned = summed(layout.recovered)
    share = expected / total[:, None, None]
    errors = layout.recovered - returned[:, None, None] * share

    # Each class of size holds an equal share of the returns.
    smaller = (total[:, None] > total) @ total
    classes = (_SIZE_CLASSES * smaller / total.sum()).astype(int)
    of_total, of_split = np.ones((2, total.size))
    for size in np.unique(classes):
        own = classes == size
        of_split[own] = from_scores(errors[own], None, (expected * (1 - share))[own]).widening
        of_total[own] = from_scores((returned - total)[own], None, total[own]).widening
    return np.maximum(of_total, of_split), of_split


def adjusted(plain: Layout, pilot: Layout, mode: Array) -> Layout:
    """The plain data, with all that a pilot fit's mode adds to them."""
    values = pilot.model.rates(mode[None])
    if plain.spared.any():
        plain = raised(plain, values, pilot.model.effects(values).survival[0])
    errors = catch_errors(pilot, values)
    of_total, of_split = _inflation(pilot, values)
    plain = replace(
        plain,
        catch_cv=max(plain.catch_cv, errors.std()),
        total_inflation=of_total,
        split_inflation=of_split,
    )

    # The F of the fleets outside the fit is their catch over a cohort's mean numbers. A CV that is
    # set too high lowers every expected catch, and so the numbers.
    rows = pilot.records.catch
    rows = rows[~rows["fleet"].isin(pilot.fleets)]
    caught = grid(rows, "catch", birth=pilot.births, time=pilot.times) * pilot.bands.sum(axis=2)
    numbers = pilot.model.fates(values).numbers[0] * errors.mean()
    measured = pilot.catch.sum(axis=(0, 2))[:, None] > 0
    outside = np.minimum(caught / numbers, _MOST_OUTSIDE_F) * measured
    return _changed(plain, outside=outside, powers=pilot.unmixed.powers)


def _neutral(layout: Layout, mode: Array) -> Layout:
    """The same data, with a prior that is flat in M as far as the data inform a band.

    A walk in log M alone pulls every M down, and a prior flat in every M lets the bands without
    tags push the others up. Jeffreys' rule lies between: each power is minus the walk's share in
    that band's precision.
    """
    mortality, slopes = mortality_slopes(layout, mode)
    spread = (slopes / mortality) @ layout.target.scale(mode)[: len(mortality)]
    shares = summed(spread @ spread.T * layout.model.walk)
    return _changed(layout, powers=-shares.clip(0, 1))


def with_known_smoothing(layout: Layout, roughness: float) -> Layout:
    """The same data, with the walk's SD fixed where steps with this sum of squares would put it.

    While that SD is free, the mode leaps to a level M at a nudge, while the median barely moves.
    """
    freedom = layout.unmixed.smoothing_df
    squares = freedom * layout.unmixed.smoothing_sd**2 + roughness
    variance = squares / (freedom + len(layout.band_ages) - 1)
    return _changed(layout, smoothing_sd=variance**0.5, smoothing_df=_CERTAIN)


def _unmixed(layout: Layout, settings: Options) -> Unmixed:
    """The priors of the preferred fit, per quarter, before any pilot fit."""
    ages = (layout.times - layout.births[:, None]).ravel() / QUARTERS
    # The years lived in each band, beyond those of the average returned tag.
    lived = ages.clip(*layout.band_spans.T[:, :, None])
    lived -= np.average(lived, 1, layout.returned_by_cohort.ravel())[:, None]
    at_liberty = layout.at_liberty.clip(0).ravel()
    # A uniform distribution reaches √3 SDs either way.
    reach = 3**0.5 * (settings.tagging_survival_sd or 0) * np.array([-1, 1])
    return Unmixed(
        access=np.vstack([np.full(ages.size, settings.access_sd), settings.access_age_sd * lived]),
        unseen_access=settings.unseen_access,
        fading=settings.fade_sd * np.exp(-at_liberty / np.c_[settings.fade_quarters]),
        survival=np.minimum((settings.tagging_survival or 1) * (1 + reach), 1),
        catch_error_sd=(settings.selectivity_sd or 0) / QUARTERS,
        outside_sd=settings.outside_sd,
        usual_fishing=settings.usual_fishing / QUARTERS,
        smoothing_sd=settings.smoothing_sd,
        smoothing_df=settings.smoothing_df,
        # The pilots' prior is flat in the bands' geometric mean.
        powers=1 / len(layout.band_ages) - 1,
        outside=np.zeros(layout.bands.shape[:2]),
    )


def before_pilots(tables: Tables, settings: Options) -> Layout:
    """The data and priors of the preferred fit, less what only a pilot fit can give."""
    settings = replace(
        settings, senescence_age=0, fishing_prior="log-normal", tag_likelihood="multinomial"
    )
    # The catch of the fleets outside the fit is counted as deaths, so their tags must not leave
    # the releases as well.
    catch = tables["catch"]
    outside = set(catch["fleet"][catch["catch"] > 0]) - set(tables["selectivity"]["fleet"])
    recoveries = tables["recoveries"]
    recoveries = recoveries[~recoveries["fleet"].isin(outside)]
    records = select(tables | {"recoveries": recoveries}, settings)
    curves = records.selectivity.apply(smooth, raw=True)
    plain = arranged(records._replace(selectivity=curves / curves.max()), settings)
    return replace(plain, unmixed=_unmixed(plain, settings))


def lay_out_preferred(tables: Tables, settings: Options) -> tuple[Layout, Array]:
    """The data of the preferred posterior, and a point near its mode."""
    layout = plain = before_pilots(tables, settings)
    mode = layout.target.mode(start(layout))
    for _ in range(_PILOTS):
        layout = adjusted(plain, layout, mode)
        mode = layout.target.mode_near(mode, layout.target.scale(mode))
    return _neutral(layout, mode), mode
