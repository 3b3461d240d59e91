"""The rows of ``estimates.csv``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tagging.methods.estimates import Estimate
from tagging.methods.shedding.confirm import Confirmation
from tagging.methods.shedding.fit import MODELS, MaximumLikelihood, PositionModels
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.priors import INFORMATIVE
from tagging.methods.shedding.species import Bayes, Species
from tagging.methods.shedding.tables import METHODS, results, rising

_UNITS = {
    "alpha": "proportion",
    "lambda": "per year",
    "proportion": "proportion",
    "prior": "proportion",
    "probability": "probability",
    "time": "years",
}

Rows = Iterator[Estimate]


def _row(key: Sequence[str], name: str, values: Any, **more: Any) -> Estimate:
    """``key`` is the group, model and method. The unit follows the first word of the name."""
    fields: list[Any] = [*key, name, *np.atleast_1d(values)]
    return Estimate(*fields)._replace(unit=_UNITS.get(name.partition("_")[0], ""), **more)


def of_species(each: Species, horizon: int) -> Rows:
    """The preferred rows, and the curves by maximum likelihood."""
    key = each.name, "A1", each.preferred.method
    for name, values in each.preferred.values.items():
        yield _row(key, name, values, preferred=True)
    years = np.arange(1, min(math.ceil(each.longest), horizon) + 1)
    for year, lost in zip(years, each.preferred.lost(years).T, strict=True):
        yield _row(key, "proportion_lost", lost, index=year, preferred=True)
    if tags := each.tags:
        for (label, name), values in tags.values.items():
            own = each.name, f"by {tags.what}", "quasi-likelihood"
            yield _row(own, name, values, index=label, preferred=True)
    yield from of_likelihood(each.name, each.best)
    for curve in each.curves:
        for name, value in {**curve.values, "nll": curve.nll}.items():
            yield _row((each.name, curve.model, "mle"), name, value)


def of_likelihood(species: str, best: MaximumLikelihood) -> Rows:
    for method, intervals in {"mle": best.bootstrap, "mle-profile": best.profile}.items():
        for name, limits in intervals.items():
            yield _row((species, "A1", method), name, (best.estimates[name], *limits))
    yield _row((species, "A1", "mle"), "nll", best.nll)


def of_posteriors(bayes: Bayes, horizon: int) -> Rows:
    if bayes.positions:
        yield from position_estimates(bayes.positions)
    yield from of_groups(bayes.stocks + bayes.classes, horizon)
    yield from size_estimates(bayes.sizes)
    yield from chain_estimates(bayes.chains)


def of_groups(groups: Sequence[Group], horizon: int) -> Rows:
    """Rows for species (model A1), or for size classes (the model is named for the class)."""
    years = np.arange(horizon + 1)
    for group in groups:
        key = (group.species, f"A1 {group.size}".strip())
        yield from variant_estimates([group], key[1])
        for year, lost in zip(years, group.lost(years).T, strict=True):
            yield _row((*key, group.method), "proportion_lost", lost, index=year)
        yield _row((*key, group.method), "time_to_half_loss", group.half_loss)
        yield _row((*key, INFORMATIVE), "prior_share_of_lambda", group.prior_share)


def size_estimates(sizes: Mapping[str, Sequence[Group]]) -> Rows:
    names = ("probability_lambda_higher_in_largest", "probability_lambda_rises_with_size")
    for species, classes in sizes.items():
        for method in METHODS:
            for name, value in zip(names, rising(classes, method), strict=True):
                yield _row((species, "A1 by size", method), name, value)


def position_estimates(models: PositionModels) -> Rows:
    for model, fit in models.fits.items():
        rates = {name: fit[name] for name in sorted(set(MODELS[model]))}
        for name, value in {**rates, **models.criteria.loc[model]}.items():
            yield _row(("all", model, "mle-by-side"), name, value)


def chain_estimates(checks: Mapping[tuple[str, str], Confirmation]) -> Rows:
    for (species, method), check in checks.items():
        for name in ("max_rhat", "min_ess"):
            yield _row((species, "A1", f"emcee-{method}"), name, getattr(check.convergence, name))


def variant_estimates(groups: Sequence[Group], model: str) -> Rows:
    """α and λ alone, under each prior."""
    for group in groups:
        for method, found in results(group, None).items():
            for name, values in found.items():
                yield _row((group.species, model, method), name, values)
