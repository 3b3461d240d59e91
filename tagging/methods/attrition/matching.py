"""Tag types compared only among fish that were released alike.

A stratum holds the fish of one place, period, release day and length class. Each return is weighted
by the other type's share of its stratum (Mantel and Haenszel), so that both types stand for the
same fish. The ratio of weighted returns at time t is then (1 − extra initial loss) exp(−extra
continuous loss × t), whatever the fishing and natural mortality of each stratum.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit

from tagging.inference.dispersion import from_scores
from tagging.inference.intervals import wald
from tagging.inference.search import Scored, descend
from tagging.inference.selection import model_average
from tagging.methods import follow_up
from tagging.methods.attrition.fit import Interval, loss

UNMATCHED = "nothing"
#: The horizons of the two losses are the times by which these shares of the returns had come.
HORIZONS = (0.75, 0.9, 1.0)
#: What fish are also matched on, one at a time.
_MATCHES = [[], ["release day"], ["release month"], ["length"], ["release month", "length"]]
_LENGTH_CLASSES = 10
# Days give way to months if they leave fewer weighted returns than this, and months twice as many.
_ENOUGH = 25
_FOREVER = 1e6


class Shortfall(NamedTuple):
    """1 − the ratio of a type's return rate to the reference's, and the fish that it rests on."""

    estimate: Interval
    fish: int


class Matched:
    """One tag type against the reference in one species, matched as closely as releases allow.

    The shortfall counts every return. The two losses are estimated at each horizon and averaged by
    precision, with the disagreement between horizons added to their variance. Where no fish were
    released alike, all are compared.
    """

    def __init__(self, fish: pd.DataFrame, reference: str, tag_type: str) -> None:
        fish = fish[fish.tag_type.isin([reference, tag_type]) & (fish["count"] > 0)]
        fish = fish.assign(other=fish.tag_type == tag_type, length=fish.get("release_length"))
        # What the records say of each release, where that varies.
        if fish.length.nunique() > _LENGTH_CLASSES:
            fish["length"] = pd.qcut(fish.length, _LENGTH_CLASSES, False, duplicates="drop")
        varied = fish.filter(["location", "period", "length"]).nunique() > 1
        keys = list(varied.index[varied])
        pair = _Pair(fish, keys)
        school = pair.stratum
        if "release_date" in fish and (day := fish.release_date.dt.normalize()).nunique() > 1:
            fish["release day"] = day
            fish["release month"] = day.dt.to_period("M")
            # Fish with no date of release may have shared one, and so count as one school.
            school, _ = day.factorize()
            by_day = _Pair(fish, ["release day", *keys])
            by_month = _Pair(fish, ["release month", *keys])
            pair = by_month if by_day.weight < min(_ENOUGH, by_month.weight / 2) else by_day
        if "length" not in keys:
            del fish["length"]
        self._fish = fish
        #: Whether any fish were released alike.
        self.alike = pair.fish > 0
        if not self.alike:
            pair = _Pair(fish, [])
        #: What the fish were matched on, those compared, and the lesser of the two types' returns.
        self.on = pair.on
        self.fish = pair.fish
        self.returns = np.bincount(pair.kind, pair.count * fish.recovered * pair.compared, 2).min()
        #: The share that the two types' distributions of length have in common; 1 if unmeasured.
        self.overlap = 1.0
        if "length" in fish:
            lengths = fish.groupby(["length", "other"])["count"].sum().unstack(fill_value=0)
            self.overlap = (lengths / lengths.sum()).min(axis=1).sum()

        # Each type's undated returns are spread over its dated ones.
        days = pair.days
        weights = pair.count * pair.value
        dated = np.bincount(pair.kind, weights * (days >= 0), 2).clip(1e-12)
        value = pair.value * (np.bincount(pair.kind, weights, 2) / dated)[pair.kind]
        times = np.repeat(days, np.ceil(pair.count).astype(int) * (value * (days >= 0) > 0))
        horizons = np.quantile(times, HORIZONS, method="higher") if times.size else [0]
        years = np.nan_to_num(days) / 365.25
        fits = {end: pair.regress(value * (days <= end), school, -years) for end in horizons}
        coefficients, errors = np.transpose(list(fits.values()), (2, 0, 1))
        precision = np.nan_to_num(errors[:, 1] ** -2)
        initial, continuous = np.transpose(model_average(coefficients, errors, precision))
        if not precision.any():
            initial[:] = continuous[:] = np.nan
        #: The continuous loss, which is per year, from the returns up to each horizon.
        self.by_horizon = {f"{end:.0f} days": wald(*fit[1]) for end, fit in fits.items()}
        self.estimates = {
            "return_shortfall": loss(*pair.regress(pair.value, school)[0]),
            "extra_initial_loss": loss(*initial),
            "extra_continuous_loss": Interval(*wald(*continuous)),
        }

    @cached_property
    def shortfalls(self) -> dict[str, Shortfall]:
        """The shortfall by what is matched on, for independent fish that were followed alike."""
        fish = self._fish.assign(days_followed=np.inf)
        found = {}
        for keys in _MATCHES:
            if set(keys) <= set(fish):
                pair = _Pair(fish.dropna(subset=keys), keys)
                shortfall = loss(*pair.regress(pair.value, school=0 * pair.kind)[0])
                if np.isfinite(shortfall.estimate):
                    found[" and ".join(keys) or UNMATCHED] = Shortfall(shortfall, pair.fish)
        return found


class _Pair:
    """The rows of two tag types, in strata. ``kind`` is 0 for the reference and 1 for the other."""

    def __init__(self, fish: pd.DataFrame, on: list[str]) -> None:
        self.on = on
        self.kind = fish.other.to_numpy(int)
        self.stratum = fish.groupby(on or 0 * self.kind, dropna=False).ngroup().to_numpy()
        self.count, self.days = fish[["count", "days_at_liberty"]].to_numpy(float).T
        # A cell is one type in one stratum. Each row has its own, and that of the opposite type.
        own = 2 * self.stratum + self.kind
        self.cells = np.array([own, own + 1 - 2 * self.kind])
        self.released = self._sums(1)
        self.compared = self.released[1] > 0
        self.fish = round(self.count @ self.compared)

        # The share of each cell that was followed for as long as the row was at liberty.
        ends = own * _FOREVER + follow_up.days_known(fish).clip(upper=_FOREVER - 1).to_numpy()
        before = np.append(0, self.count[ends.argsort()].cumsum())
        first, last = (
            before[np.searchsorted(np.sort(ends), self.cells * _FOREVER + day, side="right")]
            for day in (np.nan_to_num(self.days), _FOREVER - 1)
        )
        followed = (last - first) / self.released.clip(1e-12)
        #: The weight of one fish's return, cut down where the other type was followed for less.
        share = fish.recovered.to_numpy() * self.released[1] / self.released.sum(axis=0)
        self.value = share * followed[1] / followed.max(axis=0).clip(1e-12)
        self.weight = self.count @ self.value / 2

    def _sums(self, values: np.ndarray | int) -> np.ndarray:
        """For each row, the sum over the fish of its own cell, and over those of the opposite."""
        return np.bincount(self.cells[0], self.count * values, self.cells.max() + 1)[self.cells]

    def regress(self, value: np.ndarray, school: np.ndarray, *slopes: np.ndarray) -> np.ndarray:
        """The log ratio of returns by weighted logistic regression: (coefficient, error) a row."""
        design = np.array([np.ones(len(value)), *slopes]) * (2 * self.kind - 1)
        weight = self.count * value

        def derivatives(points: np.ndarray) -> Scored:
            miss = expit(-points @ design)
            information = design * weight * miss * (1 - miss) @ design.T
            nll = -log_expit(points @ design) @ weight
            return nll, -weight * miss @ design.T, information[None]

        start = np.zeros((1, len(design)))
        points, _, converged = descend(derivatives, start, -np.inf, np.inf, tolerance=1e-12)
        (information,) = derivatives(points)[2]
        if not converged or np.linalg.eigvalsh(information)[0] < 1e-9:
            return np.full((len(design), 2), np.nan)
        influences = np.linalg.solve(information, value * expit(-points @ design) * design)
        return np.column_stack([points[0], [self._error(each, school) for each in influences]])

    def _error(self, influence: np.ndarray, school: np.ndarray) -> float:
        """That of independent fish, valid in sparse strata, widened for scatter between schools."""
        sums = self._sums(influence)
        released = self.released[0]
        variance = self.count * influence @ (influence + sums[1] / released)
        # In a stratum the two types' sums have equal and opposite means.
        mean = np.subtract(*sums * self.released) / self.released.sum(axis=0)
        centred = influence - mean / released
        schools = from_scores(self.count * centred, school, self.count * centred**2)
        return np.sqrt(max(variance, 0) * schools.widening)
