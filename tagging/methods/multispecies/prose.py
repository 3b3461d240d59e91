"""Sentences that follow the computed values, for any data."""

from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.multispecies.comparison import CLOSE, Comparison
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.tables import SYMBOLS
from tagging.text import joined, plain

_FEW_HITS = 3
_MOST_LISTED = 8
_MOST_QUOTED = 4
_WORDS = {
    "initial_loss": "initial tag loss",
    "attrition": "attrition",
    "fishing_mortality": "fishing mortality",
    "amplitude": "the seasonal wave",
    "phase": "the timing of the wave",
}


def overdispersion(comparison: Comparison) -> str:
    """How ĉ and n were obtained."""
    test, fullest = comparison.goodness, plain(comparison.fullest)
    text = (
        f"The fullest model, {fullest}, has $\\chi^2$ = {test.chi_square:,.1f} on "
        f"{max(test.degrees_of_freedom, 0)} degrees of freedom once sparse months are pooled. "
    )
    if comparison.c_hat == test.c_hat:
        text += f"So $\\hat c$ = {comparison.c_hat:.2f}"
    elif comparison.c_hat == 1 and test.c_hat < 1:
        text += "That is no more than chance, so $\\hat c$ is set to 1"
    else:
        text += f"The parameter `overdispersion` sets $\\hat c$ = {comparison.c_hat:.2f}"
    if comparison.c_hat > 1:
        text += f", which widens every interval by a factor of {comparison.c_hat**0.5:.2f}"
    text += f". The sample size is $n$ = {comparison.sample_size:,}."
    twins: dict[int, list[str]] = {}
    for name, fit in comparison.fits.items():
        twins.setdefault(id(fit), []).append(plain(name))
    for names in twins.values():
        if len(names) > 1:
            text += (
                f" On these strata {' and '.join(names)} are the same model, and share one weight."
            )
    return text


def alerts(comparison: Comparison) -> list[str]:
    """Faults that undermine the comparison itself."""
    found = []
    for name, fit in comparison.fits.items():
        if not fit.converged:
            found.append(f"Model {plain(name)} did not converge, so its numbers may be wrong.")
        if np.isinf(comparison.ranking.qaicc[name]):
            found.append(
                f"Model {plain(name)} is too large for the sample size, and gets no weight."
            )
    if comparison.c_hat > 4:
        found.append(
            f"Overdispersion is high (ĉ = {comparison.c_hat:.1f}). Above about 4 it usually means "
            "that the models miss structure in the returns, which wider intervals do not mend."
        )
    return found


def cautions(comparison: Comparison) -> list[str]:
    """Doubtful searches, and the best model's parameters that are on a bound or unidentified."""
    found = []
    if rare := [plain(name) for name, fit in comparison.fits.items() if fit.hits < _FEW_HITS]:
        found.append(
            f"Fewer than {_FEW_HITS} random starts reached the best optimum of model "
            f"{', '.join(rare)}, so a better one may exist. Raise `starts` to check."
        )
    table = comparison.parameters(comparison.best)
    for flags, words in ((table.at_bound, "On a bound"), (table.unidentified, "Not identifiable")):
        names = [
            f"{SYMBOLS[row.parameter]} = {row.estimate:.2f} ({plain(row.group)})"
            for row in table[flags].itertuples()
        ]
        if names:
            found.append(f"{words} in model {plain(comparison.best)}: {_listed(names)}.")
    return found


def selection(comparison: Comparison) -> str:
    """The best model, and how clearly it wins."""
    weight, best = comparison.ranking.weight, comparison.best
    if len(weight) == 1:
        return f"Only model {plain(best)} was fitted."
    same = [name for name, fit in comparison.fits.items() if fit is comparison.fits[best]]
    others = weight.drop(same)
    text = f"The best-supported model is {' = '.join(map(plain, same))}"
    text += f" ({_meaning(comparison, best)})"
    text += f", with a QAICc weight of {weight[same].sum():.2f}"
    if len(others) and others.iloc[0] >= 0.05:
        second = others.index[0]
        text += f"; {plain(second)} ({_meaning(comparison, second)}) has {others.iloc[0]:.2f}"
    if rivals := _rivals(comparison):
        text += f". The data do not tell it from {rivals} (within {CLOSE:g} QAICc units)"
    return text + "."


def _rivals(comparison: Comparison) -> str:
    """The other models that are about as well supported as the best; empty if none is."""
    fits, delta = comparison.fits, comparison.ranking.delta
    names = [name for name in delta.index[delta < CLOSE] if fits[name] is not fits[comparison.best]]
    return joined(map(plain, names))


def _meaning(comparison: Comparison, model: str) -> str:
    """How a model departs from model A, in words, leaving out labels that have one level."""
    declaration, counts = comparison.fits[model].layout.declaration, comparison.counts
    changes = [] if "amplitude" in declaration else ["no seasonal wave"]
    for quantity, labels in declaration.items():
        ours, full = (
            [label for label in each if len(counts.levels(label)) > 1]
            for each in (labels, MODELS["A"][quantity])
        )
        if ours != full and (quantity != "phase" or labels != declaration["amplitude"]):
            how = f"by {' and '.join(ours)}" if ours else "the same for all"
            changes.append(f"{_WORDS[quantity]} {how}")
    return ", ".join(changes) or "the fullest built-in model"


def mortality(comparison: Comparison) -> str:
    """The averaged Z of the groups, and which changes between periods are clear."""
    z = comparison.total_mortality.query("model == 'average'")
    known = z[z.upper < 10 * z.lower]
    if known.empty:
        return "These data do not determine total mortality to within a factor of ten."
    few = len(known) <= _MOST_QUOTED
    quoted = known if few else known.loc[[known.estimate.idxmin(), known.estimate.idxmax()]]
    values = [
        f"{row.estimate:.2f} ({row.lower:.2f} to {row.upper:.2f}) for {_group(row)}"
        for row in quoted.itertuples()
    ]
    among = ", among the groups where it is known" * (len(known) < len(z))
    text = "Total mortality per year, averaged over the models and with its 95% interval, "
    text += f"is {_listed(values)}." if few else f"runs from {' to '.join(values)}{among}."
    if vague := [_group(row) for row in z.drop(known.index).itertuples()]:
        text += f" It is not known within a factor of ten for {_listed(vague)}."
    ratios = comparison.ratios.query("model == 'average'")
    for chosen, words in (
        (ratios.lower > 1, "It rose for"),
        (ratios.upper < 1, "It fell for"),
        ((ratios.lower <= 1) & (ratios.upper >= 1), "No change is established for"),
    ):
        names = [
            f"{'all fish' if row.species == 'all' else plain(row.species)} "
            f"(period {plain(row.since)} to {plain(row.period)})"
            for row in ratios[chosen].itertuples()
        ]
        if names:
            text += f" {words} {_listed(names)}."
    return text


def _group(row: Any) -> str:
    species = "all fish" if row.species == "all" else plain(row.species)
    return species if row.period == "all" else f"{species} in period {plain(row.period)}"


def determination(limits: pd.DataFrame, comparison: Comparison) -> str:
    """How many of the profile intervals of Z, F and A stay within a factor of three."""
    tight = (limits.upper < 3 * limits.lower).groupby(limits.parameter).sum()
    total, cells = tight["total_mortality"], len(limits) // 3
    parts = tight[["fishing_mortality", "attrition"]]
    better = total >= parts.max() and total > parts.min()
    text = "In the best model, total mortality"
    text += " is better determined than its parts. It" * bool(better)
    text += (
        f" is known to within a factor of three (95% profile interval) in {total} "
        f"of {cells} groups by species and period, fishing mortality in "
        f"{parts['fishing_mortality']}, and attrition (all other losses) in {parts['attrition']}."
    )
    if (limits.lower[limits.parameter == "attrition"] == 0).all():
        text += " No attrition rate can be told from zero, so none measures natural mortality."
    if (rivals := _rivals(comparison)) and parts.any():
        text += (
            f" The parts are known only if that model is right: under {rivals}, which the data "
            "support about as well, they may be quite different."
        )
    return text


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return "; ".join(names[:_MOST_LISTED]) + (f"; and {more} more" if more > 0 else "")
