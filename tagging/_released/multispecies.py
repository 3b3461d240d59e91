"""The sentences, tables and figure that only the released multispecies notebook shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagging.methods.multispecies.checks import of_models
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.data import Prepared
from tagging.methods.multispecies.declarations import LABELS
from tagging.methods.multispecies.decline import declines
from tagging.methods.tables import titled
from tagging.papers.multispecies.audit import Audit
from tagging.papers.multispecies.data import stratum_fish
from tagging.style import panels
from tagging.text import interval, joined, plain

audit = Audit
compare = Comparison
prepare = Prepared


def selection(comparison: Comparison) -> str:
    return (
        f"The best-supported model is {plain(comparison.best)}, with a QAICc weight of "
        f"{comparison.ranking.weight.max():.2f}."
    )


def overdispersion(comparison: Comparison) -> str:
    return f"Overdispersion ĉ is {comparison.c_hat:.2f}, and n is {comparison.sample_size:,}."


def alerts(comparison: Comparison) -> list[str]:
    return [plain(c.detail) for c in of_models(comparison) if c.status and not c.passed]


def cautions(comparison: Comparison) -> list[str]:
    return [plain(c.detail) for c in of_models(comparison) if not c.status and not c.passed]


def mortality(comparison: Comparison) -> str:
    values = (
        f"{interval(z.estimate, z.lower, z.upper)} for {plain(z.species)}, period {plain(z.period)}"
        for z in comparison.total_mortality.query("model == 'average'").itertuples()
    )
    return f"Total mortality per year, averaged over the models, is {'; '.join(values)}."


def determination(limits: pd.DataFrame, comparison: Comparison) -> str:
    tight = (limits.upper < 3 * limits.lower).groupby(limits.parameter, sort=False).sum()
    counts = joined(f"{name.replace('_', ' ')} in {count}" for name, count in tight.items())
    return f"Of {len(limits) // 3} groups, the best model fixes within a factor of three {counts}."


def attrition_statement(tests: pd.DataFrame) -> str:
    count = f"{tests.separate.sum()} of {len(tests)}"
    return f"Separate attrition rates for the species are preferred in {count} comparisons."


def rise_tests(comparisons: Mapping[str, Comparison]) -> pd.DataFrame:
    table = pd.concat(
        each.ratios.query("model == 'average'").assign(data=version)
        for version, each in comparisons.items()
    )
    table["verdict"] = np.select(
        [table.upper < 3, table.lower > 4, table.lower > 1],
        ["less than threefold", "more than fourfold", "a rise, compatible with three- to fourfold"],
        "undetermined",
    )
    return table[["data", "species", "estimate", "lower", "upper", "verdict"]]


def rise_statement(tests: pd.DataFrame) -> str:
    readings = (f"{row.verdict} for {row.species} ({row.data})" for row in tests.itertuples())
    return f"With places pooled, the change in total mortality is {'; '.join(readings)}."


def constant_rise_statement(comparison: Comparison) -> str:
    z = declines(comparison).set_index(["Period", "Species"])["From month 1"]
    ratios = joined(f"{ratio:.1f} for {species}" for species, ratio in (z["2"] / z["1"]).items())
    return f"With a constant F in place of the wave, the ratios are {ratios}."


def ratios(comparison: Comparison) -> pd.DataFrame:
    """The averaged ratios, and their range over the single models."""
    single = comparison.ratios.query("model != 'average'")
    extremes = single.groupby(["species", "period"]).estimate.agg(["min", "max"])
    return titled(
        comparison.ratios.query("model == 'average'").join(extremes, on=["species", "period"]),
        species="Species",
        since="From period",
        period="To period",
        estimate="Ratio of Z",
        lower="Lower 95%",
        upper="Upper 95%",
        min="Lowest model",
        max="Highest model",
    )


def search(comparison: Comparison) -> Figure:
    """Where the random starts ended, in order, for each model."""
    figure, axes = panels(
        len(comparison.fits),
        height=2.1,
        x="Random start, best first",
        y="−logL above the best",
        sharey=True,
    )
    for ax, (name, fit) in zip(axes, comparison.fits.items(), strict=True):
        ax.semilogy(np.maximum(np.sort(fit.ends) - fit.nll, 0.01), ".")
        ax.set_title(f"Model {name}")
    return figure


def same_day_returns() -> tuple[tuple[str, ...], int, int]:
    """The stratum with the largest share of returns dated on the day of release: its labels,
    those returns, and all its dated returns."""
    days = stratum_fish().set_index(LABELS).days_at_liberty.dropna()
    same_day = (days == 0).groupby(level=LABELS)
    worst = same_day.mean().idxmax()
    return worst, same_day.sum()[worst], same_day.size()[worst]
