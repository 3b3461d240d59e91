"""Which parameter applies to each cell of a recovery matrix, and the likelihood that follows.

Every model of a family shares one compiled likelihood. Its parameter vector has three rows of one
slot a year: the capture rate (f or F), the loss rate (S or M), and the capture rate of unmixed
fish. A model points each cell at a slot, and leaves the others unused.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tagging._jax import jax, jnp
from tagging.errors import InputError
from tagging.inference.mle import Objective, Parameter
from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, Candidate
from tagging.methods.tag_return.records import Assumptions, RecoveryMatrix
from tagging.models import tag_return
from tagging.models.attrition import multinomial_nll

#: Stands for a rate of zero, whose logarithm the likelihood could not take.
ZERO = 1e-9
SYMBOLS = {BROWNIE: ("f", "S", "f*"), HOENIG: ("F", "M", "F*")}
_HIGHEST = {BROWNIE: 1.0, HOENIG: 10.0}


class Layout(NamedTuple):
    """A model on one matrix, as arrays."""

    #: The slot of the capture rate, as (cohort, year, part of the year), and of the loss rate.
    capture: np.ndarray
    loss: np.ndarray
    at_large: np.ndarray
    reporting_rate: np.ndarray
    initial_retention: float
    shedding_rate: float
    durations: np.ndarray
    effort_shares: np.ndarray


def lay_out(candidate: Candidate, matrix: RecoveryMatrix, assumed: Assumptions) -> Layout:
    """Point each cell at its parameters. A block's slot is that of its first year."""
    count = len(matrix.years)
    capture, loss = (
        _first_of_block(matrix.years, candidate.changes[symbol])
        for symbol in SYMBOLS[candidate.family][:2]
    )
    if candidate.family == HOENIG:
        midpoints, durations, shares = tag_return.parts_of_year(assumed.season, assumed.non_mixing)
    else:
        midpoints, durations, shares = np.zeros(1), np.ones(1), np.ones(1)
    unmixed = matrix.years_at_liberty[..., None] + midpoints < assumed.non_mixing
    # Where no cohort spends a whole season mixed, yearly counts cannot tell the two rates apart.
    wholly_mixed = (matrix.at_large & ~unmixed[..., shares > 0].any(axis=-1)).any(axis=0)
    if not wholly_mixed.any():
        raise InputError(
            f"A non-mixing period of {assumed.non_mixing:g} years leaves no year in which tagged "
            f"fish are mixed: the study lasts {count} years."
        )
    unmixed |= ~np.isin(capture, capture[wholly_mixed])[:, None]
    return Layout(
        capture[:, None] + 2 * count * unmixed,
        loss + count,
        matrix.at_large,
        np.full(count, assumed.reporting_rate, dtype=float),
        float(assumed.initial_retention),
        float(assumed.shedding_rate),
        durations,
        shares,
    )


def _first_of_block(years: np.ndarray, changes: Sequence[int] | None) -> np.ndarray:
    if changes is None:
        return np.arange(len(years))
    if changes and (min(changes) < years[0] or not years[0] < max(changes) <= years[-1]):
        raise InputError(
            f"Parameter blocks must hold years from {years[0] + 1} to {years[-1]}, in which a new "
            f"block begins, not {list(changes)}."
        )
    return np.maximum.accumulate(np.arange(len(years)) * np.isin(years, changes))


def _probabilities(family: str, theta: Any, layout: Layout) -> Any:
    capture, loss = theta[layout.capture], theta[layout.loss]
    if family == BROWNIE:
        return tag_return.brownie_probabilities(
            loss, capture[..., 0], layout.at_large, layout.shedding_rate
        )
    return layout.initial_retention * tag_return.hoenig_probabilities(
        capture,
        loss,
        layout.at_large,
        layout.reporting_rate,
        layout.shedding_rate,
        layout.durations,
        layout.effort_shares,
    )


def _nll(family: str, theta: Any, layout: Layout, released: Any, recoveries: Any) -> Any:
    returned = _probabilities(family, theta, layout)
    # S and f can add up to more than every tag. The likelihood forbids that by itself, except for
    # a cohort of which every tag came back.
    excess = jnp.maximum(returned.sum(axis=-1) - 1, 0)
    return multinomial_nll(returned, released, recoveries) + 1e6 * released @ excess**2


@partial(jax.jit, static_argnums=0)
def probabilities_and_slopes(family: str, theta: Any, layout: Layout) -> tuple[Any, Any]:
    """The return probabilities (cohort, year), and their derivatives by slot on a last axis."""
    function = partial(_probabilities, family, layout=layout)
    return function(theta), jax.jacfwd(function)(theta)


@lru_cache(maxsize=8)
def objective(family: str, years: int) -> Objective:
    """The negative log-likelihood of a family, without the multinomial constant."""
    slots = [Parameter(str(slot), 0.5, ZERO, _HIGHEST[family]) for slot in range(3 * years)]
    return Objective(partial(_nll, family), slots)
