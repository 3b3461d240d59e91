"""A check of the quadrature by another method: MCMC with emcee."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagging.inference.diagnostics import Convergence, convergence
from tagging.inference.quadrature import Posterior

WALKERS = 32
#: The means agree when they are within this many Monte Carlo standard errors of each other.
_AGREEMENT = 4.0
_FREEDOM = 3


@dataclass(frozen=True)
class Confirmation:
    """The chains' means of α and λ, their Monte Carlo errors, and the gaps in units of those."""

    means: np.ndarray
    errors: np.ndarray
    gaps: np.ndarray
    convergence: Convergence

    @property
    def agrees(self) -> bool:
        return bool((np.abs(self.gaps) <= _AGREEMENT).all())


def confirm(posterior: Posterior, steps: int, seed: Sequence[int]) -> Confirmation:
    """Run independent Metropolis-Hastings walkers, after a further quarter of ``steps`` unkept.

    Starts and proposals come from a heavy-tailed Student distribution around the quadrature's
    answer. That affects only how fast the walkers mix: were the answer wrong, they would leave it.
    """
    import emcee

    random = np.random.RandomState(np.random.MT19937(seed))
    centre = np.median(posterior.points_on_line, axis=1)
    scale = np.linalg.cholesky(np.cov(posterior.points_on_line))
    inverse = np.linalg.inv(scale)

    def draw(random: np.random.RandomState) -> np.ndarray:
        spread = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (WALKERS, 1)))
        return centre + spread * random.standard_normal((WALKERS, 2)) @ scale.T

    def log_proposal(positions: np.ndarray) -> np.ndarray:
        distance = (((positions - centre) @ inverse.T) ** 2).sum(axis=1)
        return -(_FREEDOM + 2) / 2 * np.log1p(distance / _FREEDOM)

    def propose(old: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        new = draw(random)
        return new, log_proposal(old) - log_proposal(new)

    sampler = emcee.EnsembleSampler(
        WALKERS,
        2,
        lambda positions: posterior.log_density_on_line(*positions.T),
        moves=emcee.moves.MHMove(propose),
        vectorize=True,
    )
    with np.errstate(invalid="ignore"):
        state = emcee.State(draw(random), random_state=random.get_state())
        sampler.run_mcmc(state, steps + steps // 4, skip_initial_state_check=True)
    on_line = sampler.get_chain(discard=steps // 4).T
    draws = np.stack([p.from_line(x) for p, x in zip(posterior.priors, on_line, strict=True)], -1)
    diagnosis = convergence(draws, ["α", "λ"])
    means = draws.mean(axis=(0, 1))
    exact_means, exact_sds = np.array([(m.mean, m.sd) for m in posterior.marginals]).T
    errors = exact_sds / np.sqrt(np.maximum(diagnosis.ess_bulk, 1))
    return Confirmation(means, errors, (means - exact_means) / errors, diagnosis)
