"""The tables that a reader sees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.inference import selection
from tagging.methods.shedding.data import DAYS_PER_YEAR
from tagging.methods.shedding.fit import BOOTSTRAP, PARAMETERS, PROFILE, SYMBOLS
from tagging.methods.shedding.groups import Group, rising
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Priors
from tagging.methods.shedding.species import Species
from tagging.methods.shedding.tags import PositionModels
from tagging.methods.tables import titled
from tagging.models.shedding import Kept
from tagging.text import Limits

PRIORS = {FLAT: "Flat", INFORMATIVE: "Informative"}
HEADS = {"alpha": "α", "lambda": "λ (per year)"}
_METHODS = {
    BOOTSTRAP: "ML, bootstrap",
    PROFILE: "ML, profile",
    FLAT: "Flat prior",
    INFORMATIVE: "Informative prior",
}
_KEPT = ["Both tags", "Left only", "Right only", "One, side unknown"]


def cells(values: Mapping) -> dict[str, Limits]:
    """α and λ with their limits, under their headings."""
    return {HEADS[name]: Limits(*values[name]) for name in HEADS}


def recaptures(fish: pd.DataFrame) -> pd.DataFrame:
    """Recaptures by species and by the tags kept."""
    counts = fish.pivot_table("count", "species", "kept", "sum", fill_value=0).round()
    table = counts.rename(columns=dict(enumerate(_KEPT)))
    table.insert(0, "Recaptures", counts.sum(axis=1))
    table["One tag (%)"] = 100 * (1 - counts.get(Kept.BOTH, 0) / table.Recaptures)
    table["Longest at liberty (days)"] = round(fish.groupby("species").years.max() * DAYS_PER_YEAR)
    return table.rename_axis(index="Species", columns=None)


def by_time(species: Sequence[Species]) -> pd.DataFrame:
    """The weighted rows that the likelihood takes."""
    tallies = {each.name: each.recaptures for each in species}
    return pd.concat(
        pd.DataFrame({"species": name, "years": own.years, "fish": own.fish, "tags": 2 - own.lost})
        for name, own in tallies.items()
    ).reset_index(drop=True)


def priors(both: Priors) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Prior": PRIORS[method],
            "Parameter": HEADS[name],
            "Distribution": str(prior),
            "Mean": Limits(prior.mean, *prior.quantile([0.025, 0.975])),
        }
        for method in both
        for name, prior in zip(PARAMETERS, both[method], strict=True)
    )


def positions(models: PositionModels) -> pd.DataFrame:
    """Each model's estimates for the left and the right tag, with its criteria and weights."""
    table = pd.DataFrame(models.rates, ["α left", "λ left", "α right", "λ right"]).T
    table[["−log L", "K", "BIC", "BIC weight", "AICc", "AICc weight"]] = models.criteria
    table["Note"] = [" ".join(fit.warnings) for fit in models.fits.values()]
    return table.rename_axis("Model")


def parameters(groups: Sequence[Group], fits: Mapping | None = None) -> pd.DataFrame:
    """α and λ with their intervals: by every method if ``fits`` are given, else with counts."""
    rows = []
    for group in groups:
        first = {"Species": group.species}
        if fits:
            values = fits[group.species].values | group.values
        else:
            values = {group.method: group.values[group.method]}
            tally = group.recaptures
            first |= {"Length": group.size, "Two tags": tally.two_tags, "One tag": tally.one_tag}
        for method in values:
            note = "Prior caps λ" if group.capped else ""
            if fits and method not in PRIORS:
                note = fits[group.species].flag
            rows.append(
                {**first, "Method": _METHODS[method], **cells(values[method]), "Note": note}
            )
    return pd.DataFrame(rows)


def _projected(values: np.ndarray, beyond: bool) -> Limits:
    return replace(Limits(*values), note="extrapolated" if beyond else "")


def lost(groups: Sequence[Group], horizon: int, **_: bool) -> pd.DataFrame:
    """The proportion lost by each year."""
    years = pd.RangeIndex(horizon + 1, name="Years at liberty")
    columns = {
        group.label: map(_projected, group.lost(years).T, years > group.longest) for group in groups
    }
    return pd.DataFrame(columns, years)


def half_loss(groups: Sequence[Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.label,
            "Years to 50% loss": _projected(group.half_loss, group.half_loss[0] > group.longest),
            "Longest at liberty (years)": group.longest,
        }
        for group in groups
    )


def prior_influence(groups: Sequence[Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.label,
            "λ, flat prior": Limits(*group.values[FLAT]["lambda"]),
            "λ, informative prior": Limits(*group.values[INFORMATIVE]["lambda"]),
            "Prior's share": group.prior_share,
        }
        for group in groups
    )


def size_effect(sizes: Mapping[str, Sequence[Group]]) -> pd.DataFrame:
    rows = [
        (species, PRIORS[method], *rising(classes, method), 1 / math.factorial(len(classes)))
        for species, classes in sizes.items()
        for method in PRIORS
    ]
    chances = ["P(λ higher in largest than in smallest)", "P(λ rises at every step)"]
    return pd.DataFrame(rows, columns=["Species", "Prior", *chances, "The latter, before the data"])


def chains(checks: Mapping) -> pd.DataFrame:
    """Posterior means by quadrature beside those of the chains, with their diagnostics."""
    return pd.concat(
        pd.DataFrame(
            {
                "Species": species,
                "Prior": PRIORS[method],
                "Parameter": SYMBOLS.values(),
                "Quadrature": check.exact_means,
                "MCMC": check.means,
                "Monte Carlo error": check.errors,
                "R-hat": check.convergence.rhat,
                "Bulk ESS": check.convergence.ess_bulk.round(),
                "Tail ESS": check.convergence.ess_tail.round(),
            }
        )
        for (species, method), check in checks.items()
    ).reset_index(drop=True)


def clusters(species: Sequence[Species]) -> pd.DataFrame:
    rows = [
        (each.name, name, *np.sqrt(pair), each.clusters.rate_cv)
        for each in species
        for name, pair in each.clusters.fits.items()
    ]
    return pd.DataFrame(rows, columns=["Species", "Compared", "α", "λ", "CV of λ"])


def curves(species: Sequence[Species]) -> pd.DataFrame:
    rows = []
    for each in species:
        fits: list = [("constant", each.best, each.best.estimates, np.nan)]
        fits += [(curve.model, curve, curve.values, p) for curve, p in each.curves.items()]
        for model, fit, values, p in fits:
            aicc = selection.aicc(fit.nll, len(values), each.recaptures.total)
            rows.append(
                dict(
                    values,
                    species=each.name,
                    model=model,
                    nll=fit.nll,
                    aicc=aicc,
                    p=p,
                    flag=fit.flag,
                )
            )
    table = pd.DataFrame(rows)
    table["aicc"] -= table.groupby("species").aicc.transform("min")
    return titled(
        table,
        species="Species",
        model="Model",
        **HEADS,
        shape="Shape",
        nll="−log L",
        aicc="ΔAICc",
        p="p",
        flag="Note",
    )
