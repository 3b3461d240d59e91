"""Tag shedding from double-tagged fish, with priors elicited from earlier studies."""

from itertools import pairwise
from typing import Any

from tagging.chapter.study import Study
from tagging.errors import InputError
from tagging.parameters import Choice, Integer, ListOf, MappingOf, Maybe, Number, Text

_TWO_PROPORTIONS = ListOf(Number(0, 1, above=True, below=True), 2, 2)
_BREAKS = ListOf(Number(0, 1000, above=True), 1, 9)


def _check(parameters: dict[str, Any]) -> None:
    names = ("prior_probabilities", "alpha_quantiles", "lambda_quantiles", "size_breaks")
    lists = {name: parameters[name] for name in names}
    for species, breaks in parameters["size_breaks_by_species"].items():
        lists[f"size_breaks_by_species.{species}"] = breaks
    for name, values in lists.items():
        if any(first >= second for first, second in pairwise(values or ())):
            raise InputError(f"Parameter {name} must be in rising order, not {values}.")
    if parameters["lambda_prior"] == "beta" and max(parameters["lambda_quantiles"] or [0]) >= 1:
        raise InputError(
            "Parameter lambda_quantiles reaches 1 per year, which a Beta prior cannot. "
            "Set lambda_prior to gamma."
        )


STUDY = Study(
    title="Tag shedding",
    paper="Gaertner et al.",
    sources=("aottp-releases.RData", "aottp-recoveries.RData"),
    rules={
        "species": Maybe(ListOf(Text())),
        "prior_probabilities": _TWO_PROPORTIONS,
        "alpha_quantiles": Maybe(_TWO_PROPORTIONS),
        "lambda_quantiles": Maybe(ListOf(Number(0, 1000, above=True), 2, 2)),
        "lambda_prior": Choice("beta", "gamma"),
        "preferred_prior": Choice("informative", "flat"),
        "size_breaks": _BREAKS,
        "size_breaks_by_species": MappingOf(_BREAKS),
        "horizon": Integer(1, 30),
        "replicates": Integer(20, 100_000),
        "mcmc_steps": Integer(50, 100_000),
    },
    check=_check,
    headline=("*/A1/bayes-informative/alpha/*", "*/A1/bayes-informative/lambda/*"),
)
