"""The rows of ``estimates.csv``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from tagging.methods.estimates import Estimate, of_values
from tagging.methods.shedding.fit import BOOTSTRAP, MaximumLikelihood
from tagging.methods.shedding.groups import Group, rising
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.methods.shedding.species import Species
from tagging.methods.shedding.tags import PositionModels

_rows = partial(
    of_values,
    units={
        **dict.fromkeys(("alpha", "alpha_left", "alpha_right", "proportion_lost"), "proportion"),
        **dict.fromkeys(("lambda", "lambda_left", "lambda_right"), "per year"),
        "time_to_half_loss": "years",
    },
)

Rows = Iterator[Estimate]


def _lost(fit: Species | Group, years: range) -> dict:
    return {
        ("proportion_lost", year): each for year, each in zip(years, fit.lost(years).T, strict=True)
    }


def of_species(each: Species, horizon: int) -> Rows:
    """The preferred rows, and the curves by maximum likelihood."""
    lost = _lost(each, range(1, min(math.ceil(each.longest), horizon) + 1))
    yield from _rows(each.values | lost, each.name, "A1", each.method, preferred=True)
    if tags := each.tags:
        model = f"by {tags.what}"
        yield from _rows(tags.values, each.name, model, "quasi-likelihood", preferred=True)
    yield from of_likelihood(each.name, each.best)
    for curve in each.curves:
        yield from _rows(curve.values | {"nll": curve.nll}, each.name, curve.model, "mle")


def of_likelihood(species: str, best: MaximumLikelihood) -> Rows:
    for method, values in best.values.items():
        nll = {"nll": best.nll} if method == BOOTSTRAP else {}
        yield from _rows(values | nll, species, "A1", method)


def of_groups(groups: Sequence[Group], horizon: int) -> Rows:
    """Rows for species (model A1), or for size classes (the model is named for the class)."""
    for group in groups:
        yield from variant_estimates([group], group.model)
        lost = _lost(group, range(horizon + 1)) | {"time_to_half_loss": group.half_loss}
        key = group.species, group.model
        yield from _rows(lost, *key, group.method)
        yield Estimate(
            *key, INFORMATIVE, "prior_share_of_lambda", group.prior_share, unit="proportion"
        )


def size_estimates(sizes: Mapping[str, Sequence[Group]]) -> Rows:
    for species, classes in sizes.items():
        for method in (FLAT, INFORMATIVE):
            highest, stepwise = rising(classes, method)
            chances = {
                "probability_lambda_higher_in_largest": highest,
                "probability_lambda_rises_with_size": stepwise,
            }
            yield from _rows(chances, species, "A1 by size", method, unit="probability")


def position_estimates(models: PositionModels) -> Rows:
    for model, fit in models.fits.items():
        rates = {name: fit[name] for name in fit.names}
        yield from _rows({**rates, **models.criteria.loc[model]}, "all", model, "mle-by-side")


def chain_estimates(checks: Mapping) -> Rows:
    for (species, method), check in checks.items():
        values = {"max_rhat": check.convergence.max_rhat, "min_ess": check.convergence.min_ess}
        yield from _rows(values, species, "A1", f"emcee-{method}")


def variant_estimates(groups: Sequence[Group], model: str) -> Rows:
    """α and λ alone, under each prior."""
    for group in groups:
        for method, values in group.values.items():
            yield from _rows(values, group.species, model, method)
