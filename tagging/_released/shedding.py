"""What only the released shedding notebook calls."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tagging.methods import by_species
from tagging.methods.shedding import plots, rows, tables
from tagging.methods.shedding import priors as _priors
from tagging.methods.shedding.confirm import Confirmation
from tagging.methods.shedding.data import from_table
from tagging.methods.shedding.fit import PARAMETERS, MaximumLikelihood
from tagging.methods.shedding.groups import Group
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.species import Species
from tagging.papers.shedding import earlier, standin
from tagging.papers.shedding.data import Aottp
from tagging.papers.shedding.printed import FITTED, MEANS

aottp = Aottp
choose_species = by_species.select
confirm = Confirmation
maximum_likelihood = MaximumLikelihood
earlier_estimates = earlier.estimates().get
rate = MEANS["lambda"].get
table4_recaptures = FITTED.copy
_OF_PRIORS = ("prior_probabilities", "alpha_quantiles", "lambda_quantiles", "lambda_prior")


def elicit(*values: Any) -> _priors.Priors:
    options = Options.of(dict(zip(_OF_PRIORS, values, strict=False)))
    return _priors.elicit(options, earlier.estimates())


def chains(_: Any, checks: Mapping) -> Any:
    return tables.chains(checks)


def stand_in(seed: int) -> Any:
    return from_table(standin.table(seed), "")[0]


def span(lower: float, upper: float, digits: int = 3) -> str:
    return f"{lower:,.{digits}f}–{upper:,.{digits}f}".replace("inf", "∞")


def elicited(both: _priors.Priors, _: Any) -> Any:
    return plots.elicited(both, earlier.estimates())


def two_tag_shares(groups: Sequence[Group], *_: Any) -> Any:
    return plots.retention([Species(group.species, group.fish, Options(), 0) for group in groups])


def estimates(groups: Sequence[Group], fits: Mapping | None, horizon: int) -> Iterator:
    for species, best in (fits or {}).items():
        yield from rows.of_likelihood(species, best)
    yield from rows.of_groups(groups, horizon)


def agreement(groups: Sequence[Group]) -> tuple[int, int, int]:
    """How many posterior means are in the printed interval, intervals overlap, and are in all."""
    inside = overlapping = 0
    for group in groups:
        for name in PARAMETERS:
            lower, upper = MEANS.loc[group.species].filter(like=f"{name}_")
            mean, least, most = group.values[_priors.INFORMATIVE][name]
            inside += lower <= mean <= upper
            overlapping += least <= upper and lower <= most
    return inside, overlapping, 2 * len(groups)
