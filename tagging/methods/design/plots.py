"""Precision and power against cost."""

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from tagging.methods import plots
from tagging.methods.design import tables
from tagging.methods.design.fit import Search
from tagging.methods.design.options import QUANTITIES
from tagging.style import panels


def against_cost(found: Search) -> Figure:
    plan = found.best
    curves = tables.curves(plan).set_index("Cost")
    figure, (precision, power) = panels(2, height=3.1, x="Cost", y="Expected CV", sharex=True)
    precision.plot(curves.filter(like="CV of "), label=[QUANTITIES[name] for name in plan.cv])
    if found.goal == "target":
        for target in plan.targets.values():
            plots.guide(precision, y=target)
    precision.set_ylim(top=2.5 * max(plan.cv[name] for name in plan.targets))
    power.plot(curves.Power, color="black")
    change = f"Power to see F change by {100 * plan.options.change:+g}%"
    power.set(ylabel=change, ylim=(0, 1.02), xlim=0)
    power.xaxis.set_major_formatter(EngFormatter(sep=""))
    for axes in figure.axes:
        plots.guide(axes, x=plan.cost)
    return plots.finished(figure, columns=6)
