"""Growth against length, and the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagging.methods import plots
from tagging.methods.growth.data import Group
from tagging.methods.growth.fit import yearly_growth
from tagging.methods.growth.supply import as_curve
from tagging.models.growth import from_mapping
from tagging.style import COLOURS, GREY, panels


def growth(groups: list[Group]) -> Figure:
    """A year's growth against length, over the lengths tagged: a panel for each species."""
    species: dict[str, list[Group]] = {}
    for group in groups:
        species.setdefault(group.species, []).append(group)
    figure, every = plots.by_group(species, "Length (cm)", "Growth in a year (cm)", sharey=True)
    for axes, own in every:
        for colour, group in enumerate(own):
            lengths = np.linspace(*np.quantile(group.fish.length, [0.01, 0.99]))
            plots.band(axes, lengths, yearly_growth(group.best, lengths), colour, group.level)
        if group.compared:
            lengths = np.linspace(*axes.dataLim.intervalx)
            grown = group.compared.grow(lengths, 1) - lengths
            axes.plot(lengths, grown, "--", color=GREY, label="For comparison")
    return plots.finished(figure)


def length_at_age(groups: list[Group], a0: float) -> Figure:
    """The curve that is passed on, with the fish placed along it."""
    figure, every = plots.by_group(groups, "Age (years)", "Length (cm)")
    for axes, group in every:
        if not (supplied := as_curve(group.best, a0)):
            axes.text(0.5, 0.5, "No curve", ha="center")
            continue
        curve = from_mapping(supplied)
        fish = group.with_ages
        age = np.where(fish.tagged, curve.age(fish.length), 0) + fish.years
        _scatter(axes, age, fish.last, ~fish.tagged, "^")
        ages = np.linspace(age.min(), age[np.isfinite(age)].max(), 200)
        ages = ages[ages <= supplied.get("ages", ages)[-1]]
        axes.plot(ages, curve.length(ages), color="black")
    return figure


def increments(groups: list[Group]) -> Figure:
    """Each fish's increment against its time at liberty."""
    figure, every = plots.by_group(groups, "Years at liberty", "Increment (cm)")
    for axes, group in every:
        outlier = group.best.likelihood.inlier[: len(group.fish)] < 0.5
        _scatter(axes, group.fish.years, group.fish.increment, outlier, "x")
    return figure


def _scatter(axes: Axes, x: np.ndarray, y: np.ndarray, marked: np.ndarray, mark: str) -> None:
    axes.plot(x[~marked], y[~marked], ".", x[marked], y[marked], mark, markersize=3)


def residuals(groups: list[Group]) -> Figure:
    """The residuals of the fish that are not outliers, each at its likeliest delay."""
    figure, (by_length, by_time) = panels(2, x="Length at release (cm)", sharey=True)
    for colour, group in enumerate(groups):
        found = group.best.likelihood
        fish = group.with_ages
        kept = (found.inlier >= 0.5) & fish.tagged
        residual = np.choose(found.chances.argmax(axis=0), found.residuals)[kept]
        label = group.name if 1 < len(groups) <= len(COLOURS) else None
        plots.residuals(by_length, fish.length[kept], residual, colour, label)
        plots.residuals(by_time, fish.years[kept], residual, colour)
    by_time.set(xlabel="Years at liberty", ylabel="")
    return plots.finished(figure, from_zero=False)
