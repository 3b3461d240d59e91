"""A check of the quadrature by another method: Metropolis-Hastings walkers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tagging.inference.diagnostics import convergence, import_arviz
from tagging.inference.quadrature import Posterior

WALKERS = 32
#: The means agree when they are within this many Monte Carlo standard errors of each other.
_AGREEMENT = 4.0
_FREEDOM = 3


class Confirmation:
    """The chains' ``means`` of α and λ, their Monte Carlo ``errors``, and the ``gaps`` in those.

    ``draws`` go by walker, step and parameter.
    """

    def __init__(self, posterior: Posterior, steps: int, seed: Sequence[int]) -> None:
        on_line = _walk(posterior, 1 + steps + steps // 4, seed)[-steps:]
        self.draws = np.stack(posterior.from_line(on_line.T), axis=-1)
        self.convergence = convergence(self.draws, ["α", "λ"])
        self.means = self.draws.mean(axis=(0, 1))
        self.exact_means = [each.mean for each in posterior.marginals]
        exact_sds = [each.sd for each in posterior.marginals]
        self.errors = exact_sds / np.sqrt(self.convergence.ess_bulk.clip(1))
        self.gaps = abs(self.means - self.exact_means) / self.errors
        self.agrees = self.gaps.max() <= _AGREEMENT

    def for_arviz(self) -> Any:
        return import_arviz().from_dict({"alpha": self.draws[..., 0], "lambda": self.draws[..., 1]})


def _walk(posterior: Posterior, steps: int, seed: Sequence[int]) -> np.ndarray:
    """Independent walkers on the unbounded scales, by step, walker and parameter.

    Starts and proposals come from a heavy-tailed Student distribution around the quadrature's
    answer. That affects only how fast the walkers mix: were the answer wrong, they would leave it.
    No proposal depends on where a walker is, so the posterior is evaluated at all of them at once.
    The chains are those that emcee's ``MHMove`` gives from the same seed.
    """
    random = np.random.RandomState(np.random.MT19937(seed))
    student = np.empty((steps, WALKERS, 2))
    chance = np.ones((steps, WALKERS))
    for step in range(steps):
        random.random(min(step, 1))  # With this number emcee chooses among its moves.
        spread = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (WALKERS, 1)))
        student[step] = spread * random.randn(WALKERS, 2)
        if step:
            chance[step] = random.random(WALKERS)
    scale = np.linalg.cholesky(np.cov(posterior.points_on_line))
    chain = np.median(posterior.points_on_line, axis=1) + student @ scale.T
    weight = posterior.log_density_on_line(*np.moveaxis(chain, 2, 0))
    weight += (_FREEDOM + 2) / 2 * np.log1p(np.vecdot(student, student) / _FREEDOM)
    # The chain holds the proposals. A walker that refuses one stays where it was.
    for step in range(1, steps):
        stays = np.log(chance[step]) >= weight[step] - weight[step - 1]
        np.copyto(weight[step], weight[step - 1], where=stays)
        np.copyto(chain[step], chain[step - 1], where=stays[:, None])
    return chain
