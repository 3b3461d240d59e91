"""Two or more tag types compared by the tag-attrition model (Gaertner and Hallier)."""

from typing import Any

from tagging.chapter.study import Study
from tagging.errors import InputError
from tagging.parameters import Integer, ListOf, Maybe, Number, Text


def _check(parameters: dict[str, Any]) -> None:
    lower, upper = parameters["prior_range"]
    if lower >= upper:
        raise InputError(f"Parameter prior_range must rise, not run from {lower:g} to {upper:g}.")


STUDY = Study(
    title="Tag types and attrition",
    paper="Gaertner and Hallier",
    sources=("iccat-releases.RData", "iccat-recoveries.RData"),
    rules={
        "species": Maybe(Text()),
        "reference": Maybe(Text()),
        "step_months": Number(0.03, 24),
        "horizon_months": Maybe(Number(0.1, 1200)),
        "replicates": Integer(20, 20_000),
        "start_natural_mortality": Number(0, 20, above=True),
        "prior_range": ListOf(Number(0, 50), 2, 2),
        "prior_draws": Integer(1_000, 5_000_000),
        "assumed_initial_loss": Number(0, 1, below=True),
    },
    check=_check,
    headline=("*/free-F/mle/*/*", "*/free-F/bootstrap/M/*", "*/*/mle/total_attrition/*"),
)
