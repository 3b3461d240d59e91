"""Checks of the high-reward and seeding estimates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tagging.inference.intervals import Interval
from tagging.methods.checks import Check, converged, enough, goodness
from tagging.methods.reporting.data import Rewards
from tagging.methods.reporting.fit import ByReward, Curve
from tagging.methods.reporting.seeding import Seeding
from tagging.methods.reporting.tables import FEW_RETURNS, bound
from tagging.text import interval, joined

_FEW_TRIPS = 5
#: The full reward is high enough if the curve has it reported at this rate.
_NEARLY_ALL = 0.9


def of_rewards(counts: Rewards, rates: ByReward, curve: Curve | None) -> Iterator[Check]:
    where = {"model": "binomial"}
    yield converged({"the rates by reward": rates}, "Quote the ratios.", **where)
    yield enough(
        counts.cells.returned @ (counts.cells.reward >= counts.full),
        FEW_RETURNS,
        "high-reward tags were returned",
        "Release more of them.",
        "High-reward returns",
        **where,
    )
    yield Check(
        "Standard tags",
        bound(rates.standard) == "ok",
        f"They came back at {rates.standard:.2f} of the rate of high-reward tags, within 0 to 1.",
        "That is a bound: quote the other end of the interval as a limit.",
        "on-bound",
        {**where, "index": counts.standard},
    )
    if rates.degrees_of_freedom > 0:
        yield goodness(
            "One rate for all",
            np.nansum(rates.residuals**2),
            rates.degrees_of_freedom,
            "Reporting varies between strata. The intervals allow for it; see the ratios.",
            **where,
        )
    if curve and curve.a_and_b[1] > 0:
        rate = Interval(*curve.at(counts.full))
        shown = interval(*rate) if curve.determined else f"{rate.estimate:.2f}"
        yield Check(
            "High enough reward",
            rate.estimate >= _NEARLY_ALL,
            f"The curve puts reporting at {shown} for a reward of {counts.full:g}.",
            "If that reward is not fully reported, every rate here is too high.",
            # It lowers the status only if the curve's interval too falls short.
            where=where if rate.upper < _NEARLY_ALL else {},
        )


def of_seeding(trips: pd.DataFrame, found: Seeding) -> Check:
    where: dict[str, Any] = {"model": "beta-binomial"}
    if not found.correlation:
        return Check(
            "Seeded trips",
            False,
            "No fleet has two trips with several tags, so the tags are taken as independent.",
            "The intervals are too narrow if trips differ: give a row for each trip.",
            "few-tags",
            where,
        )
    sizes = trips.groupby("fleet").size()
    few = where["index"] = list(sizes.index[sizes < _FEW_TRIPS])
    figure = f"Each fleet has at least {sizes.min()} trips."
    if few:
        figure = f"Fewer than {_FEW_TRIPS} trips were seeded in {joined(few) or 'all'}."
    return Check(
        "Seeded trips",
        not few,
        figure,
        "Seed more trips, rather than more tags on each.",
        "few-tags",
        where,
    )
