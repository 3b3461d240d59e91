"""Reporting by reward, by year and by fleet."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.reporting.data import Rewards
from tagging.methods.reporting.fit import ByReward, Curve
from tagging.style import COLOURS, GREY, panels

_SHARES = (-0.03, 1.05)


def reporting(
    rows: pd.DataFrame, counts: Rewards | None, curve: Curve | None, trips: pd.DataFrame | None
) -> Figure:
    """The preferred rates: against the reward, and by fleet over the share found on each trip."""
    shown = (counts is not None) + (trips is not None)
    figure, every = panels(shown, height=3.0, x="Reward", y="Reporting rate", sharey=True)
    axes = every[0]
    axes.set_ylim(_SHARES)
    if counts:
        if curve and curve.determined:
            rewards = np.linspace(*counts.amounts[[0, -1]])
            axes.plot(rewards, curve.at(rewards)[0], color=GREY, label="Logistic curve")
        own = rows.query("model == 'binomial'")
        plots.estimates(axes, own["index"], own)
        axes.plot(counts.full, 1, "s", color=COLOURS[1], label="Taken as fully reported")
        axes.legend(loc="lower right")
    if trips is not None:
        axes = every[-1]
        own = rows.query("model == 'beta-binomial' and index in @trips.fleet")
        plots.by_level(axes, own)
        for place, (_, fleet) in enumerate(trips.groupby("fleet")):
            beside = place + np.linspace(0.1, 0.35, len(fleet))
            axes.plot(beside, fleet.found / fleet.seeded, ".", color="0.7")
        axes.set_xlabel("Seeded tags (grey: each trip)")
    return figure


def ratios(rows: pd.DataFrame, overall: float) -> Figure:
    """The standard tag's rate in each year, fleet or species."""
    kinds = rows.groupby(rows.parameter.str.removeprefix("reporting_by_").str.title())
    figure, every = panels(len(kinds), height=2.8, y="Reporting of standard tags", sharey=True)
    for axes, (name, own) in zip(every, kinds, strict=True):
        plots.guide(axes, y=overall)
        plots.by_level(axes, own)
        axes.set(xlabel=name, ylim=_SHARES)
    return figure


def residuals(counts: Rewards, rates: ByReward) -> Figure:
    figure, (axes,) = panels(height=2.6, x="Reward")
    plots.residuals(axes, counts.amounts, rates.residuals.T)
    return figure
