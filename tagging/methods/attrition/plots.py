"""The figures of an attrition study."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from tagging.inference.profile import CUTOFF
from tagging.inference.sir import Posterior
from tagging.methods import plots
from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.identifiability import Profiles
from tagging.methods.attrition.matching import UNMATCHED
from tagging.methods.attrition.tables import LABELS, MATCHED
from tagging.methods.attrition.updating import priors
from tagging.style import panels
from tagging.text import title

_MOST_ROWS = 12


def shortfalls(estimates: pd.DataFrame) -> Figure:
    """The relative return rate of each tag type among like fish, and among all."""
    names = {MATCHED: "like fish", f"matched on {UNMATCHED}": "all fish"}
    rows = estimates[estimates.model.isin(names) & (estimates.parameter == "return_shortfall")]
    rows = rows[~rows.preferred | (rows.status != "not-identifiable")].head(_MOST_ROWS).copy()
    rows[["estimate", "lower", "upper"]] = 1 - rows[["estimate", "upper", "lower"]].to_numpy()
    labels = rows["index"] + ", " + rows.model.map(names)
    if rows.group.nunique() > 1:
        labels = rows.group.map(title) + ": " + labels
    figure, (axes,) = panels(height=min(1.2 + 0.4 * len(rows), 3.2))
    plots.forest(axes, list(labels), rows, reference=1)
    axes.set(xlabel="Return rate relative to the reference tag", xlim=(0, None))
    return figure


def releases(returns: Returns) -> Figure:
    """Where, when and at what length fish were released, as far as the records say."""
    figure, every = panels(len(returns.described), height=3.0)
    for axes, column in zip(every, returns.described, strict=True):
        shared = {
            "hue": "tag_type",
            "hue_order": returns.tag_types,
            "ax": axes,
            "legend": axes is every[-1],
        }
        if column == "release_latitude":
            places = returns.fish.reindex(columns=["release_longitude", column, "tag_type"])
            sns.scatterplot(
                places.drop_duplicates(), x="release_longitude", y=column, alpha=0.5, **shared
            )
            axes.set(xlabel="Longitude, °E", ylabel="Latitude, °N")
            continue
        sns.ecdfplot(returns.fish, x=column, weights="count", stat="percent", **shared)
        axes.set(xlabel="Length, cm", ylabel="Releases, cumulative %")
        if column == "release_date":
            locator = AutoDateLocator(minticks=3, maxticks=5)
            axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
            axes.set(xlabel="Date")
    sns.move_legend(every[-1], "lower right", title=None)
    return figure


def observed_and_predicted(fits: Mapping[str, AttritionFit]) -> Figure:
    """Each tag type's returns by time at liberty with the predictions, beside the residuals."""
    returns = next(iter(fits.values())).returns
    figure, axes = panels(2 * len(returns.tag_types), columns=2, height=2.3, sharex=True)
    months = (np.arange(returns.steps) + 0.5) * returns.step_months
    for row, tag_type in enumerate(returns.tag_types):
        left, right = axes[2 * row : 2 * row + 2]
        seen = returns.recovered[row]
        left.bar(months, seen, 0.85 * returns.step_months, color="0.8", label="observed")
        for colour, (model, fitted) in enumerate(fits.items()):
            due = fitted.expected[row]
            left.plot(months, due, label=model)
            plots.residuals(right, months, (seen - due) / np.sqrt(due), colour)
        left.set(title=tag_type, ylabel="Tags returned")
    figure.supxlabel("Months at liberty", fontsize="medium")
    axes[0].legend()
    return figure


def likelihood_profiles(profiles: Profiles, tag_types: Sequence[str]) -> Figure:
    """The reference's losses above, and the differences from it below."""
    names = list(dict.fromkeys(name for name, _ in profiles.curves))
    figure, every = panels(len(names), columns=2, height=2.5, y="Fall in log-likelihood")
    for (name, tag_type), curve in profiles.curves.items():
        axes = every[names.index(name)]
        axes.plot(curve.grid, curve.drop, f"C{tag_types.index(tag_type)}", label=tag_type)
        axes.set(xlabel=LABELS[name], ylim=(-0.3, 5))
        plots.guide(axes, y=CUTOFF)
    return plots.finished(figure, from_zero=False)


def posteriors(found: Mapping[tuple[str, str], Posterior], limits: Sequence[float]) -> Figure:
    """Each prior on M, under the posteriors that it gives."""
    figure, every = panels(
        2, height=3.2, x="M, per year (not identifiable)", y="Density, years", sharey=True
    )
    grid = np.linspace(0, 1.5 * limits[1], 400)
    for axes, (name, prior) in zip(every, priors(limits).items(), strict=True):
        axes.fill_between(grid, prior.pdf(grid) / prior.sf(0), color="0.85", label="prior")
        axes.set_title(f"{name.capitalize()} prior")
        for (likelihood, under), posterior in found.items():
            if under == name:
                axes.hist(
                    posterior.draws,
                    50,
                    range=(0, grid[-1]),
                    density=True,
                    histtype="step",
                    label=f"posterior from {likelihood}",
                )
    return plots.finished(figure)
