"""Tagging mortality, shedding and reporting, each in the counts or else in the parameters.

The options are those of one species, as ``Options.of_species`` gives them.
"""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import fleets
from tagging.methods.estimates import label
from tagging.methods.export.options import RATES, Options
from tagging.methods.export.placing import either
from tagging.models.shedding import retention

#: The widest prior on a logit. The SD of a rate near 0 or 1 would give one that says nothing.
_WIDEST_PRIOR = 2.0


def _tagged(fish: pd.DataFrame, options: Options, years: Any = 0) -> pd.Series:
    """The chance that a fish has at least one of its tags after some years."""
    kept = retention(options.initial_retention or 1.0, options.shedding_rate or 0.0, years)
    return 1 - (1 - kept) ** fish.tags_released.astype(float).clip(lower=1)


def released(fish: pd.DataFrame, options: Options, applied: Container[str]) -> pd.Series:
    """The fish of each row that are left after the ``applied`` losses at release."""
    left = 1.0 * fish["count"]
    if "tagging_survival" in applied:
        left *= options.tagging_survival or 1
    return left * _tagged(fish, options) if "initial_retention" in applied else left


def recaptured(caught: pd.DataFrame, options: Options) -> pd.Series:
    """Each row's returns, as they are written."""
    count = 1.0 * caught["count"]
    if "shedding_rate" in options.in_counts:
        still_tagged = _tagged(caught, options, caught.years).clip(lower=1e-12)
        count *= _tagged(caught, options) / still_tagged
    if "reporting" in options.in_counts:
        count /= _reporting(caught, options).fillna(1)
    return count


def _reporting(caught: pd.DataFrame, options: Options) -> pd.Series:
    """The rate of each return's reward, else of its fleet, else of its year; or NaN."""
    general = options.reporting or np.nan
    if isinstance(general, dict):
        years = caught.recapture_date.dt.year
        general = pd.Series(general).sort_index().reindex(years, method="nearest").to_numpy()
    own = either(options.fleet_reporting, caught.fleet, caught.number)
    own = own.mask(own.isna(), general)
    for reward, rate in sorted((options.reward_reporting or {}).items()):
        own = own.mask(own.notna() & (caught.reward >= reward), rate)
    return own


def losses(fish: pd.DataFrame, options: Options, years_out: float) -> pd.DataFrame:
    """Each group's ``initial`` and ``chronic`` loss (per year), for the parameters.

    A double-tagged fish is lost more slowly, and not at a steady rate. A group's rate gives
    the right loss at the returns' mean time at liberty, ``years_out``.
    """
    start = released(fish, options, RATES)
    later = start
    if "shedding_rate" not in options.in_counts:
        later = start * _tagged(fish, options, years_out) / _tagged(fish, options)
    written, start, later = (
        each.groupby(fish.group).sum() for each in (fish.written, start, later)
    )
    return pd.DataFrame(
        {"initial": 1 - start / written, "chronic": np.log(start / later) / years_out}
    )


def of_fleets(caught: pd.DataFrame, options: Options, count: int, numbers: Any) -> pd.Series:
    """Each fleet's reporting rate, for the parameters; NaN where it is to be estimated.

    Where a fleet's returns have several rates, this is the one that implies as many captures.
    A fleet with no rate and no returns has 0. ``numbers`` has each name that a fleet may go by.
    """
    rate = _reporting(caught, options)
    if mixed := set(caught.number[rate.isna()]) & set(caught.number[rate.notna()]):
        raise InputError(
            f"Parameter fleet_reporting has a rate for only part of fleet {min(mixed)}."
        )
    rates = pd.Series(pd.Series(options.reporting or 0.0).mean(), range(1, count + 1))
    shares = fleets.match(options.fleet_reporting or {}, numbers, "fleet_reporting")
    for name, share in shares.items():
        rates[rates.index.isin(pd.Series(numbers[name]))] = share
    seen = caught["count"].groupby(caught.number).sum()
    rates[seen.index] = seen / (caught["count"] / rate).groupby(caught.number).sum(min_count=1)
    return rates.mask(rates > 0, 1.0) if "reporting" in options.in_counts else rates


def logit_sds(
    losses: pd.DataFrame, caught: pd.DataFrame, reporting: pd.Series, options: Options
) -> dict[str, Any]:
    """The SD of the logit of the first group's losses, and of each fleet's reporting.

    It is 0 for a rate that has no SD, that is in the counts, or that is exactly 0 or 1.
    """

    def of_log(name: str) -> float:
        """By the delta method. Survival's SD is given as that of its log."""
        rate, sd = getattr(options, name), getattr(options, f"{name}_sd")
        if not (rate and sd) or name in options.in_counts:
            return 0.0
        return sd if name == "tagging_survival" else sd / rate

    initial, chronic = losses.iloc[0]
    of_kept = np.hypot(of_log("tagging_survival"), of_log("initial_retention"))
    by_fleet = either(options.fleet_reporting_sd, caught.fleet, caught.number)
    by_fleet = (
        by_fleet.groupby(caught.number)
        .mean()
        .reindex(reporting.index)
        .fillna(options.reporting_sd or 0.0)
    )
    sds = {
        "initial loss": of_kept / initial if initial > 0 else 0.0,
        "chronic loss": of_log("shedding_rate") / (1 - chronic),
        "reporting": by_fleet.where(reporting.between(0, 1, "neither"), 0.0),
    }
    return {name: np.minimum(sd, _WIDEST_PRIOR) for name, sd in sds.items()}


def table(options: Options) -> pd.DataFrame:
    """Each rate, and where it went."""
    rows = []
    for name in (*RATES, "fleet_reporting", "reward_reporting"):
        value = getattr(options, name)
        counted = (name if name in RATES else "reporting") in options.in_counts
        place = "counts" if counted else "parameters"
        if isinstance(value, dict):
            pairs = ", ".join(f"{label(key)}: {rate:.4g}" for key, rate in value.items())
            rows.append((name, f"({pairs})", place))
        elif value is not None:
            rows.append((name, f"{value:.6g}", place))
        elif name in RATES:
            rows.append((name, "", "not given"))
    return pd.DataFrame(rows, columns=["rate", "value", "applied_in"])
