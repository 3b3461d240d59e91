"""Reporting by reward, by year and by fleet."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.reporting.data import Rewards
from tagging.methods.reporting.fit import ByReward, Curve
from tagging.style import COLOURS, GREY, panels


def reporting(
    rows: pd.DataFrame, counts: Rewards | None, curve: Curve | None, trips: pd.DataFrame | None
) -> Figure:
    """The preferred rates: against the reward, and by fleet over the share found on each trip."""
    figure, axes = panels((counts is not None) + (trips is not None), height=3.0, sharey=True)
    rows = rows[rows["parameter"] == "reporting"]
    if counts:
        own = rows[rows["model"] == "binomial"]
        if curve and curve.determined:
            rewards = np.linspace(counts.amounts[0], counts.amounts[-1], 100)
            axes[0].plot(rewards, curve.at(rewards)[0], color=GREY, label="Logistic curve")
        plots.estimates(axes[0], own["index"].astype(float), own)
        axes[0].plot(counts.full, 1, "s", color=COLOURS[1], label="Taken as fully reported")
        axes[0].set_xlabel("Reward")
        axes[0].legend(loc="lower right")
    if trips is not None:
        own = rows[(rows["model"] != "binomial") & rows["index"].isin(trips["fleet"])]
        for place, fleet in enumerate(own["index"]):
            shares = (trips["found"] / trips["seeded"])[trips["fleet"] == fleet]
            axes[-1].plot(place + np.linspace(0.1, 0.35, len(shares)), shares, ".", color="0.7")
        plots.estimates(axes[-1], range(len(own)), own)
        axes[-1].set_xticks(range(len(own)), own["index"], rotation=45 * (len(own) > 4))
        axes[-1].set(xlabel="Seeded tags (grey: each trip)", xlim=(-0.5, len(own) - 0.4))
    axes[0].set(ylabel="Reporting rate", ylim=(-0.03, 1.05))
    return figure


def ratios(rows: pd.DataFrame, overall: float) -> Figure:
    """The standard tag's rate in each year, fleet or species."""
    kinds = rows.groupby("parameter")
    figure, axes = panels(kinds.ngroups, height=2.8, sharey=True)
    for panel, (name, own) in zip(axes, kinds, strict=True):
        panel.axhline(overall, color=GREY, linewidth=0.8, linestyle=":")
        plots.estimates(panel, range(len(own)), own)
        panel.set_xticks(range(len(own)), own["index"], rotation=90 * (len(own) > 6))
        panel.set(xlabel=str(name).split("_")[-1].capitalize(), xlim=(-0.5, len(own) - 0.5))
    axes[0].set(ylabel="Reporting of standard tags", ylim=(-0.03, 1.05))
    return figure


def residuals(counts: Rewards, rates: ByReward) -> Figure:
    figure, (axes,) = panels(height=2.6)
    plots.residuals(axes, np.tile(counts.amounts, len(rates.residuals)), rates.residuals.ravel())
    axes.set_xlabel("Reward")
    return figure
