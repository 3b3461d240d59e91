"""Tag types compared only among fish that were released alike.

A stratum holds the fish of one place, period, release day and length class. Each return is weighted
by the other type's share of its stratum (Mantel and Haenszel), so that both types stand for the
same fish. The ratio of weighted returns at time t is then (1 − extra initial loss) exp(−extra
continuous loss × t), whatever the fishing and natural mortality of each stratum.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri, stdtrit

from tagging.methods import follow_up
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import UNKNOWN, Interval

UNMATCHED = "nothing"
QUANTITIES = ("return_shortfall", "extra_initial_loss", "extra_continuous_loss")
_LENGTH_CLASSES = 10
_NORMAL = float(ndtri(0.975))
# Days give way to months if they leave fewer weighted returns than this, and months twice as many.
_ENOUGH = 25
_FEWEST_SCHOOLS = 5
_FOREVER = 1e6


@dataclass(frozen=True)
class Matched:
    """One tag type against the reference. Where no fish were released alike, all are compared."""

    #: By name in ``QUANTITIES``; the continuous loss is per year.
    estimates: dict[str, Interval]
    #: What the fish were matched on, and whether any were released alike.
    on: list[str]
    alike: bool
    #: The fish compared, and the lesser of the two types' returns among them.
    fish: float
    returns: float
    #: The release days whose scatter the intervals allow for; 0 if too few to measure it.
    schools: int


def _strata(fish: pd.DataFrame) -> dict[str, pd.Series]:
    """What the records say of each release, where that varies."""
    keys = {name: fish[name] for name in ("location", "period") if name in fish}
    if "release_date" in fish:
        keys["release day"] = fish.release_date.dt.normalize()
        keys["release month"] = fish.release_date.dt.to_period("M")
    if "release_length" in fish and fish.release_length.nunique() > 1:
        keys["length"] = pd.qcut(
            fish.release_length, _LENGTH_CLASSES, labels=False, duplicates="drop"
        )
    return {name: key for name, key in keys.items() if key.nunique() > 1 or "month" in name}


def like_with_like(fish: pd.DataFrame, reference: str, other: str, horizon_days: float) -> Matched:
    """Compare two tag types of one species, matched as closely as their releases allow.

    The shortfall counts every return, and the two losses those within the horizon.
    """
    fish = fish[fish.tag_type.isin([reference, other]) & (fish["count"] > 0)]
    keys = _strata(fish)
    if "release_length" in fish and 1 < fish.release_length.nunique() <= _LENGTH_CLASSES:
        keys["length"] = fish.release_length
    if "release day" not in keys:
        keys.pop("release month", None)
    by_day, by_month = (
        _Pair(fish, other, {name: key for name, key in keys.items() if name != unused})
        for unused in ("release month", "release day")
    )
    pair = by_month if by_day.weight < min(_ENOUGH, by_month.weight / 2) else by_day
    if not (alike := bool(pair.compared.any())):
        pair = _Pair(fish, other, {})
    school = pd.factorize(keys["release day"])[0] + 1 if "release day" in keys else by_day.stratum
    schools = len(np.unique(school[pair.compared & (np.bincount(school, pair.back) > 0)[school]]))
    schools *= schools >= _FEWEST_SCHOOLS

    years = np.nan_to_num(pair.days) / 365.25
    (ratio,) = pair.solve(pair.value, np.ones((len(fish), 1)), school, schools)
    timed = pair.value * pair.prorating() * (pair.days < horizon_days)
    initial, continuous = pair.solve(timed, np.c_[np.ones(len(fish)), -years], school, schools)
    return Matched(
        dict(zip(QUANTITIES, (ratio.as_loss(), initial.as_loss(), continuous), strict=True)),
        on=pair.on,
        alike=alike,
        fish=pair.count[pair.compared].sum(),
        returns=np.bincount(pair.kind, pair.back * pair.compared, 2).min(),
        schools=schools,
    )


class _Pair:
    """The rows of two tag types, in strata. ``kind`` is 0 for the reference and 1 for the other."""

    def __init__(self, fish: pd.DataFrame, other: str, keys: dict[str, pd.Series]) -> None:
        self.on, self.kind = list(keys), (fish.tag_type == other).to_numpy(int)
        groups = fish.groupby([*keys.values()] or np.zeros(len(fish)), dropna=False)
        self.stratum = groups.ngroup().to_numpy()
        self.count, self.days = fish[["count", "days_at_liberty"]].to_numpy(float).T
        self.back = self.count * fish.recovered.to_numpy()
        self.cell = 2 * self.stratum + self.kind
        self.released = np.bincount(self.cell, self.count, 2 * groups.ngroups).reshape(-1, 2)
        self.compared = self.released.min(axis=1)[self.stratum] > 0

        known = np.minimum(follow_up.days_known(fish).to_numpy(), _FOREVER - 1)
        own, theirs = (self._followed(cell, known) for cell in (self.cell, self.cell ^ 1))
        share = self.released.ravel()[self.cell ^ 1] / self.released.sum(axis=1)[self.stratum]
        #: The weight of one fish's return, cut down where the other type was followed for less.
        self.value = (
            fish.recovered.to_numpy() * share * theirs / np.maximum(own, theirs).clip(1e-12)
        )
        self.weight = float(self.count @ self.value) / 2

    def _followed(self, cell: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The share of each given cell that was followed for as long as the row was at liberty."""
        ends = self.cell * _FOREVER + known
        order = np.argsort(ends)
        before = np.append(0, self.count[order].cumsum())
        first, last = (
            before[np.searchsorted(ends[order], cell * _FOREVER + day, side="right")]
            for day in (np.nan_to_num(self.days), _FOREVER - 1)
        )
        return (last - first) / self.released.ravel()[cell].clip(1e-12)

    def prorating(self) -> np.ndarray:
        """The returns of each row's type for one dated return."""
        weights = self.count * self.value
        dated = np.bincount(self.kind, weights * ~np.isnan(self.days), 2)
        return (np.bincount(self.kind, weights, 2) / dated.clip(1e-12))[self.kind]

    def solve(
        self, value: np.ndarray, design: np.ndarray, school: np.ndarray, schools: int
    ) -> list[Interval]:
        """The coefficients of the log ratio of returns, by weighted logistic regression.

        An interval is the wider of two: for independent fish, valid in sparse strata, and for the
        scatter between schools, on Student's t.
        """
        weight, beta = self.count * value, np.zeros(design.shape[1])
        for _ in range(30):
            chance = expit(design @ beta)
            spread = weight * chance * (1 - chance)
            information = (design.T * spread) @ design
            if np.linalg.eigvalsh(information)[0] < 1e-9:
                break
            inverse = np.linalg.inv(information)
            influence = (value * (self.kind - chance))[:, None] * design @ inverse
            beta += (step := self.count @ influence)
            if np.abs(step).max() < 1e-9:
                leverage = np.bincount(school, spread)[school] / spread.sum()
                margins = [self._margin(x, school, schools, leverage) for x in influence.T]
                return [Interval(b, b - m, b + m) for b, m in zip(beta, margins, strict=True)]
        return [UNKNOWN] * len(beta)

    def _margin(
        self, influence: np.ndarray, school: np.ndarray, schools: int, leverage: np.ndarray
    ) -> float:
        sums = np.bincount(self.cell, self.count * influence, self.released.size).reshape(-1, 2)
        released = self.released.clip(1e-12)
        variance = self.count @ influence**2 + sums.prod(axis=1) @ (1 / released).sum(axis=1)
        margin = _NORMAL * np.sqrt(max(variance, 0))
        if not schools:
            return float(margin)
        # In a stratum the two types' sums have equal and opposite means.
        mean = (sums * released) @ [-1, 1] / released.sum(axis=1)
        centred = influence - (mean[:, None] * [-1, 1] / released).ravel()[self.cell]
        scaled = self.count * centred * self.compared / np.sqrt((1 - leverage).clip(0.05))
        scatter = np.linalg.norm(np.bincount(school, scaled))
        return float(max(margin, stdtrit(schools - 1, 0.975) * scatter))


@dataclass(frozen=True)
class Shortfall:
    """1 − the ratio of a type's return rate to the reference's, and the fish that it rests on."""

    estimate: Interval
    fish: int


def shortfalls(returns: Returns) -> dict[str, dict[str, Shortfall]]:
    """Each tag type's shortfall, matched on one thing at a time, with fish taken as independent."""
    fish, keys = returns.fish, _strata(returns.fish)
    matches = [[UNMATCHED]]
    matches += [["release day"], ["release month"]] * ("release day" in keys)
    matches += [["length"]] * ("length" in keys)
    matches += [["release month", "length"]] * ({"release day", "length"} <= set(keys))
    keys[UNMATCHED] = pd.Series(0, index=fish.index)
    found: dict[str, dict[str, Shortfall]] = {tag_type: {} for tag_type in returns.tag_types[1:]}
    tags = pd.DataFrame({"released": fish["count"], "returned": fish["count"] * fish.recovered})
    for names in matches:
        cells = tags.groupby([*map(keys.get, names), fish.tag_type]).sum().unstack(fill_value=0)
        for tag_type, results in found.items():
            pair = [returns.tag_types[0], tag_type]
            released, returned = (
                cells[column].reindex(columns=pair, fill_value=0).to_numpy(float) for column in tags
            )
            if (shortfall := mantel_haenszel(released, returned)) is not None:
                results[" and ".join(names)] = shortfall
    return found


def mantel_haenszel(released: np.ndarray, returned: np.ndarray) -> Shortfall | None:
    """The Mantel-Haenszel shortfall, with the Greenland-Robins interval; None if there is none.

    Rows are strata; the columns are the reference and the other tag type.
    """
    both = (released > 0).all(axis=1)
    (n0, n1), (x0, x1) = released[both].T, returned[both].T
    size = n0 + n1
    other, reference = np.sum(x1 * n0 / size), np.sum(x0 * n1 / size)
    if other == 0 or reference == 0:
        return None
    variance = np.sum((n0 * n1 * (x0 + x1) - x0 * x1 * size) / size**2) / (other * reference)
    log, margin = np.log(other / reference), _NORMAL * np.sqrt(max(variance, 0))
    return Shortfall(Interval(log, log - margin, log + margin).as_loss(), int(size.sum()))
