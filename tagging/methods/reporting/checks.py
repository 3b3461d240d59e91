"""Checks of the high-reward and seeding estimates."""

import pandas as pd

from tagging.methods.checks import Check, converged, enough
from tagging.methods.reporting.data import Rewards
from tagging.methods.reporting.fit import ByReward, Curve
from tagging.methods.reporting.seeding import Seeding
from tagging.methods.reporting.tables import FEW_RETURNS
from tagging.text import interval, joined

_FEW_TRIPS = 5


def of_rewards(counts: Rewards, rates: ByReward, curve: Curve | None) -> list[Check]:
    returned = counts.cells["returned"][counts.cells["reward"] >= counts.full].sum()
    where = {"model": "binomial"}
    standard, goodness = rates.rates[counts.standard], rates.goodness
    found = [
        converged(
            [] if rates.fit.converged else ["the rates by reward"], "Quote the ratios.", **where
        ),
        enough(
            returned,
            FEW_RETURNS,
            "high-reward tags were returned",
            "Release more of them.",
            "High-reward returns",
            **where,
        ),
        Check(
            "Standard tags",
            1e-6 < standard[0] < 1,
            f"They came back at {standard[0]:.2f} of the rate of high-reward tags, within 0 to 1.",
            "That is a bound: quote the other end of the interval as a limit.",
            "on-bound",
            {**where, "index": counts.standard},
        ),
    ]
    if goodness.degrees_of_freedom > 0:
        figure = f"χ² is {goodness.chi_square:.1f} on {goodness.degrees_of_freedom} df."
        advice = "Reporting varies between strata. The intervals allow for it; see the ratios."
        found.append(
            Check("One rate for all", goodness.p_value >= 0.01, figure, advice, "poor-fit", where)
        )
    if curve and curve.fit.converged and curve.fit["b"] > 0:
        middle, *limits = curve.at(counts.full)
        shown = interval(middle, *limits) if curve.determined else f"{middle:.2f}"
        figure = f"The curve puts reporting at {shown} for a reward of {counts.full:g}."
        advice = "If that reward is not fully reported, every rate here is too high."
        found.append(Check("High enough reward", middle >= 0.9, figure, advice))
    return found


def of_seeding(trips: pd.DataFrame, found: Seeding) -> list[Check]:
    sizes = trips["fleet"].value_counts()
    few = sorted(sizes.index[sizes < _FEW_TRIPS])
    where = {"model": "beta-binomial"}
    if found.correlation is None:
        figure = "No fleet has two trips with several tags, so the tags are taken as independent."
        advice = "The intervals are too narrow if trips differ: give a row for each trip."
        return [Check("Seeded trips", False, figure, advice, None, where)]
    figure = f"Each fleet has at least {sizes.min()} trips."
    if few:
        figure = f"Fewer than {_FEW_TRIPS} trips were seeded in {joined(few) or 'all'}."
    advice = "Seed more trips, rather than more tags on each."
    return [Check("Seeded trips", not few, figure, advice, "few-tags", {**where, "index": few})]
