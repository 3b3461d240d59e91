"""Total mortality from the decline of returns in each place, and its change within place.

Each species is fitted in each place alone, so no rate is borrowed from elsewhere.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtri, stdtrit

from tagging.inference.selection import GoodnessOfFit
from tagging.methods import follow_up
from tagging.methods.attrition.fit import UNKNOWN, Interval
from tagging.methods.attrition.matching import like_with_like
from tagging.methods.multispecies.counts import Counts, dated_returns, of_fish
from tagging.methods.multispecies.data import in_order
from tagging.methods.multispecies.declarations import LABELS
from tagging.methods.multispecies.fit import ModelFit, fit_small
from tagging.methods.multispecies.layout import ATTRITION, FISHING, Layout
from tagging.methods.multispecies.options import Options
from tagging.methods.multispecies.series import recovered_only

KEY = (*LABELS, "tag_type")
_NORMAL = float(ndtri(0.975))
_CONSTANT = {
    "initial_loss": ("period", "tag_type"),
    "attrition": (),
    "fishing_mortality": ("period", "tag_type"),
}
_MODELS = {
    "no season": _CONSTANT,
    "one season": {**_CONSTANT, "amplitude": (), "phase": ()},
    "a season a period": {**_CONSTANT, "amplitude": ("period",), "phase": ("period",)},
}
_STARTS = 8
_SEASONS_DIFFER = 0.01
_FEWEST_SIDE_BY_SIDE = 10


@dataclass(frozen=True, eq=False)
class Place:
    """One species in one place. Its strata are periods and tag types."""

    model: str
    fit: ModelFit
    goodness: GoodnessOfFit
    #: Z per year in each stratum, and a covariance widened for overdispersion.
    total: np.ndarray
    covariance: np.ndarray

    @property
    def counts(self) -> Counts:
        return self.fit.layout.counts

    @property
    def returns(self) -> np.ndarray:
        return self.counts.recovered.sum(axis=1)

    @property
    def intervals(self) -> list[Interval]:
        margins = _NORMAL * np.sqrt(np.abs(np.diag(self.covariance)))
        return [Interval(z, max(z - m, 0), z + m) for z, m in zip(self.total, margins, strict=True)]


class Change(NamedTuple):
    """Z in a later period over Z in the first, in the places that were tagged in both."""

    species: str
    since: str
    period: str
    ratio: Interval = UNKNOWN
    places: tuple[Place, ...] = ()
    #: The lesser of the two periods' returns.
    returns: float = 0.0
    #: The later tag's extra loss per year that was taken off, if the tag type changed.
    tag_loss: Interval | None = None
    #: Why the periods cannot be compared; empty if they can.
    obstacle: str = ""
    #: The greater of the two periods' shares of returns that came in the first month fitted.
    early: float = 0.0
    #: The ratio without that month, where it holds most of a period's returns.
    mixed: Interval | None = None

    @property
    def needs_first_month(self) -> bool:
        """Whether a clear change is no longer clear without the first month."""
        rise, fall = self.ratio.lower > 1, self.ratio.upper < 1
        if self.mixed is None or not (rise or fall):
            return False
        return not (self.mixed.lower > 1 if rise else self.mixed.upper < 1)


class Within(NamedTuple):
    """The places, the changes, and the rows left out, each with its ``reason``."""

    places: list[Place]
    changes: list[Change]
    set_aside: pd.DataFrame


RECOVERED_ONLY = "its tag series holds only recovered fish (left out of the preferred estimates)"


def within_place(rows: pd.DataFrame, months: int, options: Options, mixing: bool = True) -> Within:
    """Fit the labelled rows of ``data.prepare``; with ``mixing``, also without the first month."""
    tags = pd.Series(rows.get("tag_type", "all"), rows.index, dtype="string").fillna("unknown")
    rows = rows.assign(tag_type=tags, days_followed=follow_up.days_known(rows), reason="")
    order, lost = in_order(rows), recovered_only(rows)
    sound = rows[~lost]
    mixed = sound.days_at_liberty >= options.mixing_months * follow_up.DAYS_PER_MONTH
    dated = dated_returns(sound.assign(count=sound["count"] * mixed), KEY, months)
    rows.loc[lost, "reason"] = RECOVERED_ONLY
    rows.loc[dated.index[dated < options.minimum_returns], "reason"] = (
        f"its stratum and tag type have fewer than {options.minimum_returns} dated returns "
        "(left out of the preferred estimates)"
    )
    used = rows[rows.reason == ""]
    used = used.iloc[np.lexsort([used.tag_type, used.period.map(order.index)])]
    places, changes = [], []
    for species in rows.species.unique():
        own = used[used.species == species]
        fitted = [_place(fish, months, options) for _, fish in own.groupby("location")]
        periods = [each for each in order if each in set(rows.period[rows.species == species])]
        if own.period.nunique() > 1:
            periods = periods[periods.index(own.period.iloc[0]) :]
        fish = sound[sound.species == species]
        for period in periods[1:]:
            change = _change(Change(species, periods[0], period), fitted, fish)
            changes.append(_without_first_month(change, own, fish, options) if mixing else change)
        places += fitted
    return Within(places, changes, rows[rows.reason != ""])


def _without_first_month(
    change: Change, used: pd.DataFrame, fish: pd.DataFrame, options: Options
) -> Change:
    """Fish that have not mixed with the stock can make the first month's returns too many."""
    if change.early <= 0.5:
        return change
    later, months = (
        replace(options, mixing_months=options.mixing_months + 1),
        change.places[0].counts.months,
    )
    places = [
        _place(used[used.location == place.counts.strata.location[0]], months, later)
        for place in change.places
    ]
    return change._replace(mixed=_change(Change(*change[:3]), places, fish).ratio)


def _place(fish: pd.DataFrame, months: int, options: Options) -> Place:
    """A season needs a year of returns, and is shared by the periods unless they clearly differ."""
    counts = of_fish(fish, KEY, months)
    mixed = np.arange(months) >= options.mixing_months
    # In a table of recaptures alone, the level of returns must put no limit on F.
    unknown = counts.returned > 0.99 * counts.released
    counts = replace(
        counts,
        released=counts.released * np.where(unknown, 100, 1),
        recovered=counts.recovered * mixed,
        followed=counts.followed * mixed,
    )
    names = list(_MODELS)[1:] if months >= 12 and counts.at_risk[:, 11].any() else ["no season"]
    names = names[: counts.strata.period.nunique()]
    fits = {n: fit_small(Layout(_MODELS[n], counts), _STARTS, options.seed) for n in names}
    tests = {name: _goodness(fit, options.minimum_expected) for name, fit in fits.items()}
    model, fullest = names[0], tests[names[-1]]
    extra = fits[names[-1]].n_parameters - fits[model].n_parameters
    if extra and fullest.degrees_of_freedom > 0:
        gain = 2 * (fits[model].nll - fits[names[-1]].nll) / extra / max(fullest.c_hat, 1)
        if fdtrc(extra, fullest.degrees_of_freedom, max(gain, 0)) < _SEASONS_DIFFER:
            model = names[-1]
    fit, strata = fits[model], np.eye(len(counts.strata), dtype=bool)
    sums = np.array([fit.layout.mean_of((ATTRITION, FISHING), one) for one in strata])
    test, total, inflation = tests[model], sums @ fit.point, options.overdispersion or 1.0
    if options.overdispersion is None and test.degrees_of_freedom > 1:
        inflation = max(test.c_hat * (stdtrit(test.degrees_of_freedom, 0.975) / _NORMAL) ** 2, 1)
    covariance = inflation * fit.covariance
    # The likelihood is nearly flat in attrition, but its bounds keep it between zero and Z.
    (along,) = covariance[at := fit.layout.kinds == ATTRITION]
    covariance -= np.outer(along, along) / (along[at] + (total.min() / 2) ** 2)
    return Place(model, fit, test, total, sums @ covariance @ sums.T)


def _goodness(fit: ModelFit, minimum_expected: float) -> GoodnessOfFit:
    """Attrition is all but confounded with F, and so costs no degree of freedom."""
    return fit.goodness(int(np.sum(fit.layout.kinds != ATTRITION)), minimum_expected)


def _change(change: Change, places: list[Place], fish: pd.DataFrame) -> Change:
    """Compare one tag type with itself where possible, and else allow for the change of tag."""
    pairs = pd.DataFrame(
        [
            (number, i, j, early.tag_type, late.tag_type, *place.returns[[i, j]])
            for number, place in enumerate(places)
            for i, early in place.counts.strata.iterrows()
            for j, late in place.counts.strata.iterrows()
            if (early.period, late.period) == (change.since, change.period)
            and place.returns[[i, j]].all()
        ],
        columns=["place", "early", "late", "old", "new", "before", "after"],
    )
    if pairs.empty:
        return change._replace(obstacle="no place has enough returns from both periods")
    pairs["weight"] = 1 / (1 / pairs.before + 1 / pairs.after)
    if (pairs.old == pairs.new).any():
        return _ratio(change, places, pairs[pairs.old == pairs.new])
    for old, new in pairs.groupby(["old", "new"]).weight.sum().sort_values(ascending=False).index:
        two = fish[fish.tag_type.isin([old, new])]
        two = two[two.groupby(["period", "location"]).tag_type.transform("nunique") == 2]
        if two.empty:
            continue
        matched = like_with_like(two, old, new, places[0].counts.months * follow_up.DAYS_PER_MONTH)
        loss = matched.estimates["extra_continuous_loss"]
        if matched.alike and matched.returns >= _FEWEST_SIDE_BY_SIDE and np.isfinite(loss.lower):
            chosen = pairs[(pairs.old == old) & (pairs.new == new)]
            return _ratio(change._replace(tag_loss=loss), places, chosen)
    return change._replace(
        obstacle="the tag type changed, and too few of the two were released side by side"
    )


def _ratio(change: Change, places: list[Place], pairs: pd.DataFrame) -> Change:
    """The ratio of mean Z, with the same weights in both periods, and Fieller's interval."""
    means, early, covariance = np.zeros(2), np.zeros(2), np.zeros((2, 2))
    for number, own in pairs.groupby("place"):
        place, share = places[number], own.weight / pairs.weight.sum()
        weights = np.array(
            [np.bincount(own[at], share, len(place.total)) for at in ("early", "late")]
        )
        means += weights @ place.total
        first = place.counts.at_risk.any(axis=0).argmax()
        early += weights @ (place.counts.recovered[:, first] / place.returns.clip(1e-9))
        covariance += weights @ place.covariance @ weights.T
    if change.tag_loss:
        means[1] -= change.tag_loss.estimate
        covariance[1, 1] += ((change.tag_loss.upper - change.tag_loss.estimate) / _NORMAL) ** 2
    return change._replace(
        ratio=fieller(means, covariance),
        places=tuple(places[number] for number in pairs.place.unique()),
        early=early.max(),
        returns=min(pairs.before.sum(), pairs.after.sum()),
    )


def fieller(means: np.ndarray, covariance: np.ndarray) -> Interval:
    """The second of two positive means over the first, which is NaN if the first may be zero."""
    (a, b), (_, c) = np.outer(means, means) - _NORMAL**2 * covariance
    root = np.sqrt(max(b * b - a * c, 0))
    lower = c / (b + root) if c > 0 and means[1] > 0 else 0.0
    upper = max((b + root) / a, 0) if a > 0 else np.inf
    ratio = max(means[1], 0) / means[0] if a > 0 else np.nan
    return Interval(float(ratio), float(lower), float(upper))
