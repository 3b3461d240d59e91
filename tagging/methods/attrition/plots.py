"""The figures of an attrition study."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy.special import chdtri

from tagging.inference.sir import Posterior
from tagging.methods import plots
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.identifiability import Profiles
from tagging.methods.attrition.matching import UNMATCHED
from tagging.methods.attrition.study import Fits
from tagging.methods.attrition.tables import LABELS
from tagging.methods.attrition.updating import PRIORS, prior_density
from tagging.style import COLOURS, GREY, panels

_LINES = ("-", "--", ":", "-.")
_M_AXIS = "M, per year (not identifiable)"


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _line(index: int) -> str:
    return _LINES[index % len(_LINES)]


def _key(figure: Figure, tag_types: Sequence[str]) -> None:
    lines = [Line2D([], [], color=_colour(i), ls=_line(i)) for i in range(len(tag_types))]
    columns = min(len(tag_types), 4)
    figure.legend(lines, tag_types, loc="outside lower center", ncols=columns)


def shortfalls(fits: Fits) -> Figure:
    """The relative return rate of each tag type among like fish, under that among all."""
    rows = []
    for key, matched in list(fits.matched.items())[:6]:
        name = ", ".join(key) if len(fits.returns) > 1 else key[1]
        crude = fits.shortfalls[key][UNMATCHED].estimate
        if matched.on or not matched.alike:
            rows.append((f"{name}: unmatched", *crude, False))
        if matched.alike:
            label = f"{name}: like with like" if matched.on else name
            rows.append((label, *matched.estimates["return_shortfall"], True))
    table = pd.DataFrame(rows, columns=["label", "estimate", "upper", "lower", "preferred"])
    table[["estimate", "lower", "upper"]] = 1 - table[["estimate", "lower", "upper"]]
    figure, (axis,) = panels(height=min(1.2 + 0.4 * len(rows), 3.2))
    plots.forest(axis, list(table.label), table.assign(status="ok"), reference=1)
    axis.set(xscale="log", xlabel=f"Return rate relative to {fits.free.returns.tag_types[0]} tags")
    low, high = axis.get_xlim()
    ticks = MaxNLocator(6) if high < 3 * low else LogLocator(subs=(1, 1.5, 2, 3, 5, 7))
    axis.xaxis.set(major_locator=ticks, major_formatter="{x:g}")
    axis.minorticks_off()
    return figure


def views(returns: Returns) -> list[tuple[list[str], Callable[..., None]]]:
    """The columns that describe the releases, each with what draws it."""
    return [
        (columns, draw)
        for columns, draw in (
            (["release_longitude", "release_latitude"], _where),
            (["release_date"], _when),
            (["release_length"], _lengths),
        )
        if len(returns.fish.reindex(columns=columns).dropna())
    ]


def releases(returns: Returns) -> Figure:
    """Where, when and at what length fish were released, as far as the records say."""
    fish, shown = returns.fish, views(returns)
    figure, axes = panels(len(shown), height=3.0)
    for axis, (columns, draw) in zip(axes, shown, strict=True):
        draw(axis, fish.dropna(subset=columns), returns.tag_types)
    _key(figure, returns.tag_types)
    return figure


def _where(axis: Axes, fish: pd.DataFrame, tag_types: Sequence[str]) -> None:
    places = fish[["release_longitude", "release_latitude"]]
    cell = max(float((places.max() - places.min()).max()) / 12, 1e-3)
    east, north = ((places[name] / cell).round() * cell for name in places)
    counts = fish["count"].groupby([fish.tag_type, east, north]).sum()
    for index, tag_type in enumerate(tag_types):
        own = counts[counts.index.get_level_values(0) == tag_type]
        axis.scatter(
            own.index.get_level_values(1),
            own.index.get_level_values(2),
            s=min(400, 4000 / len(counts)) * own / counts.max(),
            facecolors=(_colour(index), 0.25),
            edgecolors=_colour(index),
        )
    axis.margins(0.15)
    axis.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.1), adjustable="datalim")
    axis.set(xlabel="Longitude, °E", ylabel="Latitude, °N", title="Where")


def _cumulative(axis: Axes, fish: pd.DataFrame, tag_types: Sequence[str], column: str) -> None:
    counts = fish.groupby([column, "tag_type"])["count"].sum().unstack(fill_value=0)
    for index, tag_type in enumerate(tag_types):
        if tag_type in counts:
            shares = np.r_[0, 100 * counts[tag_type].cumsum() / counts[tag_type].sum()]
            edges = counts.index.insert(0, counts.index[0])
            axis.step(edges, shares, where="post", color=_colour(index), ls=_line(index))
    axis.set(ylabel="Releases, cumulative %")


def _when(axis: Axes, fish: pd.DataFrame, tag_types: Sequence[str]) -> None:
    _cumulative(axis, fish, tag_types, "release_date")
    locator = AutoDateLocator(minticks=3, maxticks=6)
    axis.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axis.set(xlabel="Date", title="When")


def _lengths(axis: Axes, fish: pd.DataFrame, tag_types: Sequence[str]) -> None:
    _cumulative(axis, fish, tag_types, "release_length")
    axis.set(xlabel="Length, cm", title="At what length")


def observed_and_predicted(fits: Mapping[str, AttritionFit]) -> Figure:
    """Returns by time at liberty and the models' predictions, above their residuals."""
    returns = next(iter(fits.values())).returns
    types = len(returns.tag_types)
    columns = 2 if types in (2, 4) else min(types, 3)
    rows = -(-types // columns)
    figure, (unused,) = panels(height=(3.2 if types == 1 else 4.0) * rows)
    unused.remove()
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2, 1] * rows)
    months = (np.arange(returns.steps) + 0.5) * returns.step_months
    for index, tag_type in enumerate(returns.tag_types):
        row, column = divmod(index, columns)
        above = figure.add_subplot(grid[2 * row, column])
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
        seen = returns.recovered[index]
        above.bar(months, seen, 0.85 * returns.step_months, color="0.8", lw=0, label="observed")
        below.axhspan(-2, 2, color="0.93", lw=0)
        below.axhline(0, color=GREY, lw=0.6)
        for order, (model, fitted) in enumerate(fits.items()):
            colour, marker = _colour(order), "os^"[order]
            line = {"color": colour, "ls": _line(order), "marker": marker, "ms": 3, "label": model}
            above.plot(months, fitted.expected[index], **line)  # type: ignore[arg-type]
            below.plot(months, fitted.residuals[index], marker, color=colour, ms=4)
        above.set(title=tag_type, ylabel="Tags returned")
        above.tick_params(labelbottom=False)
        below.set(xlabel="Months at liberty", ylabel="Pearson residual")
        below.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 6, 10]))
    figure.axes[0].legend()
    return figure


def likelihood_profiles(profiles: Profiles, tag_types: Sequence[str]) -> Figure:
    """The reference's losses above, and the differences from it below."""
    figure, axes = panels(4 if profiles.differences else 2, columns=2, height=2.5, sharey=True)
    for axis, along, label in (
        (axes[0], profiles.initial_loss, "Initial loss α of the reference"),
        (axes[1], profiles.attrition, "M + λ of the reference, per year"),
    ):
        axis.plot(along.grid, along.drop, color=_colour(0))
        axis.set(xlabel=label)
    for (name, tag_type), along in profiles.differences.items():
        initial, index = name == "extra_initial_loss", tag_types.index(tag_type)
        axis = axes[2 if initial else 3]
        grid = -np.expm1(along.grid) if initial else along.grid
        axis.plot(grid, along.drop, color=_colour(index), ls=_line(index))
        axis.set(xlabel=LABELS[name])
    for axis in axes:
        axis.axhline(chdtri(1, 0.05) / 2, color=GREY, lw=0.8, ls=":")
        axis.set(ylim=(-0.3, 5))
    for axis in axes[::2]:
        axis.set(ylabel="Fall in log-likelihood")
    _key(figure, tag_types)
    return figure


def posteriors(found: Mapping[tuple[str, str], Posterior], limits: Sequence[float]) -> Figure:
    """Each prior on M, under the posteriors that it gives."""
    figure, axes = panels(len(PRIORS), height=3.2, sharex=True, sharey=True)
    top = 1.25 * max(limits[1], *(np.quantile(each.draws, 0.99) for each in found.values()))
    grid = np.linspace(0, top, 400)
    for axis, prior in zip(axes, PRIORS, strict=True):
        density = prior_density(prior, limits, grid)
        axis.fill_between(grid, density, color="0.85", lw=0, label="prior")
        own = {name: each for (name, kind), each in found.items() if kind == prior}
        for index, (name, each) in enumerate(own.items()):
            heights, edges = np.histogram(each.draws, np.linspace(0, top, 51), density=True)
            style = {"color": _colour(index), "ls": _line(index), "lw": 1.4}
            axis.stairs(heights, edges, label=f"posterior from {name}", **style)  # type: ignore[arg-type]
        axis.set(title=f"{prior.capitalize()} prior", xlabel=_M_AXIS)
    axes[0].set(ylabel="Density, years")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
