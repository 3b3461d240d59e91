"""Tagging mortality, shedding and reporting, each in the counts or else in the parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.by_species import of_species
from tagging.methods.estimates import label
from tagging.methods.export import placing
from tagging.methods.export.options import RATES, Options
from tagging.methods.sintag.assumptions import in_months
from tagging.models.shedding import retention

_NEUTRAL = {"tagging_survival": 1.0, "initial_retention": 1.0, "shedding_rate": 0.0}


@dataclass(frozen=True)
class Rates:
    """One species' rates. Those named in ``counted`` adjust its counts."""

    species: str
    options: Options
    counted: tuple[str, ...]

    def given(self, name: str) -> Any:
        """An option's value for this species, or None."""
        return of_species(name, getattr(self.options, name), self.species)

    def _value(self, name: str) -> float:
        return self.given(name) or _NEUTRAL[name]

    def _tagged(self, fish: pd.DataFrame, years: Any) -> np.ndarray:
        """The chance that a fish has at least one of its tags after some years."""
        tags = fish.get("tags_released", pd.Series(1, fish.index)).fillna(1).clip(lower=1)
        kept = retention(self._value("initial_retention"), self._value("shedding_rate"), years)
        return 1 - (1 - kept) ** tags.to_numpy(float)

    def _at_release(self, fish: pd.DataFrame, in_counts: bool) -> np.ndarray:
        """The share left after those losses at release that go in the counts, or that do not."""
        shares: dict[str, Any] = {
            "tagging_survival": self._value("tagging_survival"),
            "initial_retention": self._tagged(fish, 0),
        }
        left = np.ones(len(fish))
        for name, share in shares.items():
            left = left * (share if (name in self.counted) == in_counts else 1)
        return left

    def released(self, fish: pd.DataFrame) -> pd.Series:
        """Each row's releases, as they are written."""
        return fish["count"] * self._at_release(fish, in_counts=True)

    def _reporting(self, caught: pd.DataFrame) -> pd.Series:
        """The rate of each return's reward, else of its fleet, else of its year; or NaN."""
        dates, general = caught["recapture_date"], self.given("reporting")
        rates = in_months(general, 12 * dates.dt.year) if general else np.nan
        by_fleet = self.given("fleet_reporting") or {}
        own = placing.looked_up(placing.fleet_labels(caught), by_fleet).astype(float)
        own = own.fillna(placing.looked_up(caught["number"].astype(str), by_fleet).astype(float))
        own = own.fillna(pd.Series(rates, caught.index))
        for reward, rate in sorted((self.given("reward_reporting") or {}).items()):
            own = own.mask(own.notna() & (caught["reward"] >= reward), rate)
        return own

    def recaptured(self, caught: pd.DataFrame) -> pd.Series:
        """Each row's returns, as they are written."""
        count = caught["count"].astype(float)
        if "shedding_rate" in self.counted:
            left = np.maximum(self._tagged(caught, caught["years"].to_numpy()), 1e-12)
            count = count * self._tagged(caught, 0) / left
        return count / self._reporting(caught).fillna(1) if "reporting" in self.counted else count

    def of_groups(self, fish: pd.DataFrame, caught: pd.DataFrame) -> pd.DataFrame:
        """Each group's initial_loss and chronic_loss (per year), for the parameters.

        A double-tagged fish is lost more slowly, and not at a steady rate. A group's rate gives
        the right loss at the returns' mean time at liberty.
        """
        years = max(np.average(caught["years"], weights=caught["count"]) if len(caught) else 1, 0.1)
        start = fish["written"] * self._at_release(fish, in_counts=False)
        later = start * self._tagged(fish, years) / self._tagged(fish, 0)
        written, start, later = (
            x.groupby(fish["group"]).sum() for x in (fish["written"], start, later)
        )
        chronic = np.log(start / later) / years * ("shedding_rate" not in self.counted)
        return pd.DataFrame({"initial_loss": 1 - start / written, "chronic_loss": chronic})

    def of_fleets(self, caught: pd.DataFrame, numbers: Any, count: int, labels: Any) -> pd.Series:
        """Each fleet's reporting rate, for the parameters; NaN where it is to be estimated.

        Where a fleet's returns have several rates, this is the one that implies as many captures.
        A fleet with no rate and no returns has 0. ``labels`` are the fleets of the data, which
        ``numbers`` may leave out.
        """
        rate, general = self._reporting(caught), self.given("reporting")
        if self.given("reporting") is None:
            unknown = rate.isna().groupby(caught["number"]).transform("mean")
            if len(mixed := caught["number"][unknown.between(0, 1, "neither")]):
                raise InputError(
                    f"Parameter fleet_reporting has a rate for only part of fleet {mixed.iloc[0]}."
                )
        idle = np.mean([*general.values()]) if isinstance(general, dict) else general or 0.0
        rates = pd.Series(idle, range(1, count + 1), float)
        numbered = {name.casefold(): number for name, number in numbers.items()}
        for name, share in (self.given("fleet_reporting") or {}).items():
            number = numbered.get(name.casefold(), int(name) if name.isdecimal() else None)
            if number is None and name.casefold() not in map(str.casefold, labels):
                raise InputError(
                    f"Parameter fleet_reporting names '{name}', which is not a fleet. "
                    + nearest(name, numbers)
                )
            own = number.values() if isinstance(number, dict) else [number]
            rates[rates.index.isin(own)] = share
        sums = pd.DataFrame({"seen": caught["count"], "all": caught["count"] / rate})
        sums = sums.groupby(caught["number"]).sum(min_count=1)
        rates[sums.index] = sums["seen"] / sums["all"]
        return rates.mask(rates > 0, 1.0) if "reporting" in self.counted else rates

    def table(self) -> pd.DataFrame:
        """Each rate, and where it went."""
        rows = []
        for name in (*RATES, "fleet_reporting", "reward_reporting"):
            counted = (name if name in RATES else "reporting") in self.counted
            if (value := self.given(name)) is not None:
                text = f"{value:.6g}" if not isinstance(value, dict) else f"({_pairs(value)})"
                rows.append((self.species, name, text, "counts" if counted else "parameters"))
            elif name in RATES:
                rows.append((self.species, name, "", "not given"))
        return pd.DataFrame(rows, columns=["species", "rate", "value", "applied_in"])


def _pairs(values: dict[Any, float]) -> str:
    return ", ".join(f"{label(key)}: {value:.4g}" for key, value in values.items())
