"""The estimates within place, each with what casts doubt on it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tagging.inference.intervals import Interval, fieller, quantile, wald
from tagging.methods import estimates
from tagging.methods.attrition.counts import named
from tagging.methods.attrition.matching import Matched
from tagging.methods.multispecies.places import Place, Totals
from tagging.text import Limits, joined, species_name

#: The model of the preferred estimates.
WITHIN = "within place"
RATIO = "total_mortality_ratio"
#: Fish that school raise χ²/df. Above this it is taken for a wrong curve.
MOST_DISPERSED = 4
_FEWEST_RETURNS = 30
_FEWEST_SIDE_BY_SIDE = 10
#: An interval that spans more than this factor determines nothing.
_WIDEST = 10
#: A first month with more than this share of the returns must not be all that an estimate has.
_MOST_EARLY = 0.5
#: By check, the gravest first: the status that it gives, what it found, and what to do.
TROUBLES = {
    "Convergence": ("not-converged", "Did not converge", "Try another seed."),
    "Precision": (
        "not-identifiable",
        f"Not known to within a factor of {_WIDEST}",
        "More returns, or more months, would narrow it.",
    ),
    "Returns": (
        "few-tags",
        f"Fewer than {_FEWEST_RETURNS} returns",
        "Merge periods, or raise months.",
    ),
    "Mixing": (
        "poor-fit",
        "Rests on the first month at liberty",
        "If those fish had not yet mixed with the stock, raise mixing_months.",
    ),
    "Fit": (
        "poor-fit",
        f"χ² above {MOST_DISPERSED} times its degrees of freedom",
        "The interval allows for the scatter, but not for a wrong curve.",
    ),
}


class Verdict:
    """A ratio or a Z. A subclass sets what it is of, and what it rests on."""

    parameter: str
    unit: str
    species: str
    index: str
    #: What it is of, for a sentence and for a table.
    name: str
    labels: dict[str, Any]
    #: The estimate, and the same without the first month that is fitted.
    found = mixed = Interval(np.nan, np.nan, np.nan)
    places: Sequence[Place] = ()
    #: The returns behind it; for a ratio, those of the poorer period.
    returns = np.inf
    rests_on_first_month = False

    @cached_property
    def troubles(self) -> list[str]:
        """The names in ``TROUBLES`` of the checks that it fails.

        Mixing is judged by the interval without the first month, which no early burst has widened.
        """
        estimate = self.found.estimate
        moves = estimate < self.mixed.lower or estimate > self.mixed.upper
        failed = {
            "Convergence": not all(place.fit.converged for place in self.places),
            "Precision": not is_determined(self.found),
            "Returns": self.returns < _FEWEST_RETURNS,
            "Mixing": self.rests_on_first_month or moves,
            "Fit": any(place.c_hat > MOST_DISPERSED for place in self.places),
        }
        return [name for name in TROUBLES if failed[name]]

    @property
    def status(self) -> str:
        return TROUBLES[self.troubles[0]][0] if self.troubles else "ok"

    @property
    def known(self) -> bool:
        return self.status not in estimates.UNKNOWN

    def cells(self, header: str) -> dict[str, Any]:
        """A table's row, which has no number where there is none to trust."""
        note = self.status.replace("-", " ") if self.troubles else ""
        found = Limits(*self.found, note) if self.known else Limits(np.nan, note=note)
        mixed = Limits(*self.mixed) if is_determined(self.mixed) else Limits(np.nan)
        return {**self.labels, header: found, "Without the first month": mixed}


class Level(Verdict):
    """Z in one stratum of a place, which is indexed by the labels in ``varying``."""

    parameter = "total_mortality"
    unit = "per year"

    def __init__(self, place: Place, row: int, varying: list[str]) -> None:
        stratum = place.strata.loc[row]
        self.found, self.mixed = (
            Interval(*np.maximum(wald(values[row], np.sqrt(abs(covariance[row, row]))), 0))
            for values, covariance in (place.totals, place.mixed)
        )
        self.places = [place]
        self.returns = stratum.returns
        self.rests_on_first_month = stratum.early > _MOST_EARLY and not is_determined(self.mixed)
        self.species = species = stratum.species
        self.index = ", ".join(name for name in stratum[varying] if name != "all") or "all"
        self.name = species_name(species, "all fish")
        if self.index != "all":
            self.name += f" ({named(stratum[varying])})"
        self.labels = {
            "Species": species,
            "Period": stratum.period,
            "Location": stratum.location,
            "Tag type": stratum.tag_type,
            "Returns": round(stratum.returns),
        }


class Change(Verdict):
    """Z in a later period over Z in the first, in the places that were tagged in both.

    One tag type is compared with itself where possible. Otherwise the later tag's extra loss is
    taken off, as measured on those of the species' ``fish`` that were released side by side.
    """

    parameter = RATIO
    unit = "ratio"
    #: The later tag's extra loss per year, if the tag type changed.
    tag_loss: Interval | None = None
    #: Why the periods cannot be compared; empty if they can.
    obstacle = ""

    def __init__(
        self, species: str, since: str, period: str, places: list[Place], fish: pd.DataFrame
    ) -> None:
        self.species = species
        self.index = period
        self.name = species_name(species, "all fish")
        self.labels = {
            "Species": species,
            "Periods": f"{since} to {period}",
            "Places": "",
            "Extra tag loss, per year": "",
        }
        places = [place for place in places if {since, period} <= set(place.strata.period)]
        if not places:
            self.obstacle = "no place has enough returns from both periods"
            return
        strata = pd.concat([place.strata for place in places], ignore_index=True)
        old, new = (strata[strata.period == each].reset_index() for each in (since, period))
        pairs = old.merge(new, on="location", suffixes=("_old", "_new"))
        pairs["weight"] = 1 / (1 / pairs.returns_old + 1 / pairs.returns_new)
        pairs = self._comparable(pairs, fish)
        if pairs.empty:
            self.obstacle = (
                "the tag type changed, and too few of the two were released side by side"
            )
            return

        # What each stratum weighs in the later and in the earlier mean of Z, which is the same.
        weights = pairs.weight / pairs.weight.sum()
        shares = np.array(
            [np.bincount(rows, weights, len(strata)) for rows in (pairs.index_new, pairs.index_old)]
        )
        self.found = self._ratio(shares, [place.totals for place in places])
        self.mixed = self._ratio(shares, [place.mixed for place in places])
        locations = list(pairs.location.unique())
        self.labels["Places"] = joined(locations)
        self.places = [place for place in places if place.strata.location[0] in locations]
        self.returns = min(pairs.returns_old.sum(), pairs.returns_new.sum())
        # A change that is clear only with a first month that holds most of the returns rests on it.
        vanishes = direction(self.found) not in (0, direction(self.mixed))
        self.rests_on_first_month = vanishes and max(shares @ strata.early) > _MOST_EARLY

    def _comparable(self, pairs: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
        """The pairs of strata with one tag type, or else with two whose difference is known."""
        same = pairs[pairs.tag_type_old == pairs.tag_type_new]
        if len(same):
            return same
        by_tags = pairs.groupby(["tag_type_old", "tag_type_new"])
        for tags in by_tags.weight.sum().sort_values(ascending=False).index:
            two = fish[fish.tag_type.isin(tags)]
            two = two[two.groupby(["period", "location"]).tag_type.transform("nunique") == 2]
            if two.empty:
                continue
            matched = Matched(two, *tags)
            loss = matched.estimates["extra_continuous_loss"]
            if (
                matched.alike
                and matched.returns >= _FEWEST_SIDE_BY_SIDE
                and np.isfinite(loss.lower)
            ):
                self.tag_loss = loss
                self.labels["Extra tag loss, per year"] = Limits(*loss)
                return by_tags.get_group(tags)
        return same

    def _ratio(self, shares: np.ndarray, totals: list[Totals]) -> Interval:
        """The ratio of the two means, with Fieller's interval."""
        values, covariances = zip(*totals, strict=True)
        later, earlier = shares @ np.concatenate(values)
        covariance = shares @ block_diag(*covariances) @ shares.T
        if self.tag_loss:
            loss, _, highest = self.tag_loss
            later -= loss
            covariance[0, 0] += ((highest - loss) / quantile()) ** 2
        value, lower, upper = np.maximum(fieller(later, earlier, covariance), 0)
        return Interval(value if np.isfinite(upper) else np.nan, lower, upper)


def is_determined(found: Interval) -> bool:
    return found.upper < _WIDEST * found.lower


def direction(ratio: Interval) -> int:
    """1 for a clear rise, −1 for a clear fall, and otherwise 0."""
    return int(ratio.lower > 1) - int(ratio.upper < 1)
