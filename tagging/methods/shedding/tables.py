"""The tables that a reader sees."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagging.inference import selection
from tagging.inference.mle import Fit
from tagging.inference.quadrature import probability_rising
from tagging.methods.shedding.confirm import Confirmation
from tagging.methods.shedding.data import DAYS_PER_YEAR
from tagging.methods.shedding.fit import (
    MODELS,
    PARAMETERS,
    SYMBOLS,
    MaximumLikelihood,
    PositionModels,
)
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Priors
from tagging.methods.shedding.species import Species
from tagging.models.shedding import Kept

METHODS = {FLAT: "Flat prior", INFORMATIVE: "Informative prior"}
_HEADS = {"alpha": "α", "lambda": "λ (per year)"}

Fits = Mapping[str, MaximumLikelihood]
Row = dict[str, Any]


def span(lower: float, upper: float, digits: int = 3) -> str:
    """An interval as text."""
    ends = ("∞" if end > 1e9 else f"{end:,.{digits * (int(end) < 100)}f}" for end in (lower, upper))
    return "–".join(ends)


def recaptures(fish: pd.DataFrame) -> pd.DataFrame:
    """Recaptures by species and by the tags kept."""
    names = ["Both tags", "Left only", "Right only", "One, side unknown"]
    counts = fish.groupby(["species", "kept"])["count"].sum().unstack(fill_value=0)
    counts = counts.reindex(columns=list(Kept), fill_value=0).round().astype(int)
    table = counts.set_axis(names, axis=1).loc[:, lambda t: t.any() | (t.columns == names[0])]
    table.insert(0, "Recaptures", counts.sum(axis=1))
    table["One tag (%)"] = 100 * (1 - table[names[0]] / table.Recaptures)
    table["Longest at liberty (days)"] = (
        fish.groupby("species").years.max() * DAYS_PER_YEAR
    ).round()
    return table.rename_axis(index="Species", columns=None)


def priors(both: Priors) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Prior": METHODS[method].removesuffix(" prior"),
            "Parameter": _HEADS[name],
            "Distribution": str(prior),
            "Mean": prior.mean,
            "Central 95%": span(*prior.quantile([0.025, 0.975])),
        }
        for method, pair in both.items()
        for name, prior in zip(PARAMETERS, pair, strict=True)
    )


def positions(models: PositionModels) -> pd.DataFrame:
    """Each model's estimates for the left and the right tag, with its criteria and weights."""
    heads = {"n_parameters": "K", "nll": "−log L", "bic": "BIC", "bic_weight": "BIC weight"}
    heads |= {"aicc": "AICc", "aicc_weight": "AICc weight"}
    sides = ["α left", "λ left", "α right", "λ right"]
    values = {model: [fit[name] for name in MODELS[model]] for model, fit in models.fits.items()}
    table = pd.DataFrame(values, index=sides).T[[*sides[::2], *sides[1::2]]]
    table = table.join(models.criteria[list(heads)].rename(columns=heads))
    notes = [" ".join(_cautions(fit)) for fit in models.fits.values()]
    return (table.assign(Note=notes) if any(notes) else table).rename_axis("Model")


def _cautions(fit: Fit) -> Iterator[str]:
    if not fit.converged:
        yield "Did not converge."
    for what, names in {"On a bound": fit.at_bound, "Not identifiable": fit.unidentified}.items():
        if names:
            listed = ", ".join(names).replace("alpha", "α").replace("lambda", "λ")
            yield f"{what}: {listed.replace('_', ' ')}."


def results(group: Group, fit: MaximumLikelihood | None) -> dict[str, dict[str, Sequence[float]]]:
    """Estimate, lower and upper limit, by method and parameter."""
    found: dict[str, dict[str, Sequence[float]]] = {}
    if fit is not None:
        for method, intervals in {"mle": fit.bootstrap, "mle-profile": fit.profile}.items():
            found[method] = {p: (fit.estimates[p], *intervals[p]) for p in PARAMETERS}
    for method, posterior in group.posteriors.items():
        pairs = zip(PARAMETERS, posterior.marginals, strict=True)
        found[method] = {name: (each.mean, *each.interval) for name, each in pairs}
    return found


def parameters(groups: Sequence[Group], fits: Fits | None = None) -> pd.DataFrame:
    """α and λ with their intervals: by every method if ``fits`` are given, else with counts."""
    titles = {"mle": "ML, bootstrap", "mle-profile": "ML, profile", **METHODS}
    rows = []
    for group in groups:
        fit = fits[group.species] if fits else None
        for method, found in results(group, fit).items():
            row: Row = {"Species": group.species, "Method": titles[method]}
            if fit is None:
                if method != group.method:
                    continue
                counts = {
                    "Two tags": group.recaptures.two_tags,
                    "One tag": group.recaptures.one_tag,
                }
                row = {"Species": group.species, "Length": group.size, **counts}
            for name, (estimate, lower, upper) in found.items():
                row |= {_HEADS[name]: estimate, f"{SYMBOLS[name]}, 95%": span(lower, upper)}
            if method in METHODS:
                row["Note"] = "Prior caps λ" if group.capped else ""
            elif fit is not None:
                row["Note"] = fit.flag
            rows.append(row)
    table = pd.DataFrame(rows)
    return table if table.Note.any() else table.drop(columns="Note")


def lost(groups: Sequence[Group], horizon: int, intervals: bool = True) -> pd.DataFrame:
    """The proportion lost by each year; a star marks extrapolation."""
    years = np.arange(horizon + 1)
    columns = {
        group.label: [
            f"{mean:.3f}"
            + f" ({span(lower, upper)})" * intervals
            + "*" * bool(year > group.longest)
            for year, mean, lower, upper in zip(years, *group.lost(years), strict=True)
        ]
        for group in groups
    }
    return pd.DataFrame(columns, index=pd.Index(years, name="Years at liberty"))


def half_loss(groups: Sequence[Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.label,
            "Years to 50% loss": group.half_loss[0],
            "95% interval": span(group.half_loss[1], group.half_loss[2], digits=1),
            "Longest at liberty (years)": group.longest,
            "Extrapolated": bool(group.half_loss[0] > group.longest),
        }
        for group in groups
    )


def prior_influence(groups: Sequence[Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.label,
            "λ, flat prior": group.marginal("lambda", FLAT).mean,
            "λ, informative prior": group.marginal("lambda").mean,
            "SD, flat prior": group.marginal("lambda", FLAT).sd,
            "SD, informative prior": group.marginal("lambda").sd,
            "Prior's share": f"{group.prior_share:.0%}",
        }
        for group in groups
    )


def rising(classes: Sequence[Group], method: str = INFORMATIVE) -> tuple[float, float]:
    """The probability that λ is higher in the largest class than the smallest, and at each step."""
    rates = [group.marginal("lambda", method) for group in classes]
    return probability_rising([rates[0], rates[-1]]), probability_rising(rates)


def size_effect(sizes: Mapping[str, Sequence[Group]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Species": species,
            "Prior": METHODS[method].removesuffix(" prior"),
            "P(λ higher in largest than in smallest)": ends,
            "P(λ rises at every step)": steps,
            "The latter, before the data": 1 / math.factorial(len(classes)),
        }
        for species, classes in sizes.items()
        for method in METHODS
        for ends, steps in [rising(classes, method)]
    )


def chains(groups: Sequence[Group], checks: Mapping[tuple[str, str], Confirmation]) -> pd.DataFrame:
    """Posterior means by quadrature beside those of the chains, with their diagnostics."""
    return pd.DataFrame(
        {
            "Species": group.species,
            "Prior": METHODS[method].removesuffix(" prior"),
            "Parameter": SYMBOLS[name],
            "Quadrature": group.marginal(name, method).mean,
            "MCMC": check.means[place],
            "Monte Carlo error": check.errors[place],
            "R-hat": f"{check.convergence.rhat[place]:.3f}",
            "Bulk ESS": int(check.convergence.ess_bulk[place]),
            "Tail ESS": int(check.convergence.ess_tail[place]),
        }
        for group in groups
        for method in METHODS
        for check in [checks[group.species, method]]
        for place, name in enumerate(PARAMETERS)
    )


def clusters(species: Sequence[Species]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Species": each.name, "Compared": name}
        | dict(zip(SYMBOLS.values(), np.sqrt(fit.widening), strict=True))
        | {"CV of λ": round(fit.rate_cv, 1)}
        for each in species
        for name, fit in each.preferred.clustering.fits.items()
    )


def curves(species: Sequence[Species]) -> pd.DataFrame:
    rows = []
    for each in species:
        own: list[Row] = [
            {"Model": "A1", **each.best.estimates, "nll": each.best.nll, "Note": each.best.flag}
        ]
        for curve in each.curves:
            note = "No finite optimum" if curve.fault else "Not converged" * (not curve.converged)
            note = note or "On a bound" * (curve.values["alpha"] == 1)
            found = {"nll": curve.nll, "p": each.p_value(curve), "Note": note}
            own.append({"Model": curve.model, **curve.values, **found})
        aicc = [
            selection.aicc(row["nll"], 2 + ("p" in row), each.recaptures.fish.sum()) for row in own
        ]
        rows += [
            {"Species": each.name, **row, "ΔAICc": value - min(aicc)}
            for row, value in zip(own, aicc, strict=True)
        ]
    heads = {**SYMBOLS, "shape": "Shape", "nll": "−log L"}
    table = pd.DataFrame(rows)[["Species", "Model", *heads, "ΔAICc", "p", "Note"]]
    table["lambda"] = [f"{rate:.3g}" if rate >= 0 else "–" for rate in table["lambda"]]
    return table.rename(columns=heads)
