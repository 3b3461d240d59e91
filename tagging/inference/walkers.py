"""Lets emcee sample a posterior of many parameters that is written with ``jax.numpy``."""

from collections.abc import Callable, Mapping
from typing import Any

import emcee
import numpy as np
from jax.flatten_util import ravel_pytree
from jax.scipy.stats import norm
from numpy.typing import ArrayLike
from scipy.special import ndtri

from tagging._jax import jax, jnp
from tagging.inference.hamiltonian import Array, Sloped, Target
from tagging.inference.mcmc import WALKERS, Proposal, Tuning

_TUNING = Tuning(0.9, long=0.25)


class Walkers:
    """Four walkers for ``emcee.EnsembleSampler``, warmed up, and the move that they make.

    emcee's own moves do not converge with a hundred parameters. This one follows the slope of the
    posterior (Hamiltonian Monte Carlo), and JAX works the slope out.

    ``log_posterior`` takes a dict of arrays shaped like ``start``, and is written with
    ``jax.numpy`` in place of NumPy. ``bounds`` gives each one's lowest and highest value, between
    which it is flat unless ``log_posterior`` says otherwise.

    >>> walkers = Walkers(lambda p: -4 * p["rate"], {"rate": 0.5}, {"rate": (0, 10)})
    >>> sampler = emcee.EnsembleSampler(
    ...     *walkers.shape, walkers.log_density, moves=walkers.move, vectorize=True
    ... )
    >>> _ = sampler.run_mcmc(walkers.state, 300, skip_initial_state_check=True)
    >>> bool(0.2 < walkers.draws(sampler)["rate"].mean() < 0.3)
    True
    """

    def __init__(
        self,
        log_posterior: Callable[[dict[str, Any]], Any],
        start: Mapping[str, ArrayLike],
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]],
        seed: int = 1,
        warmup: int = 200,
    ) -> None:
        def flat(values: Callable[[str], Any]) -> tuple[Any, Any]:
            return ravel_pytree({n: np.full(np.shape(start[n]), values(n), float) for n in start})

        first, unravel = flat(start.get)
        low = flat(lambda name: bounds[name][0])[0]
        width = flat(lambda name: bounds[name][1])[0] - low

        # The walkers move among normal scores, which have no bounds.
        def parameters(scores: Any) -> Any:
            return unravel(low + width * norm.cdf(scores))

        def density(scores: Any) -> Any:
            return log_posterior(parameters(scores)) - jnp.sum(scores**2) / 2

        compiled = jax.jit(jax.vmap(jax.value_and_grad(density)))

        def with_gradient(points: Array, valued: bool) -> Sloped:
            # Stacks of one size are compiled only once.
            stacks = np.resize(points, (-(-len(points) // WALKERS), WALKERS, first.size))
            values, gradients = map(np.concatenate, zip(*map(compiled, stacks), strict=True))
            return values[: len(points)], gradients[: len(points)]

        scores = ndtri(np.asarray((first - low) / width))
        proposal = Proposal(
            with_gradient, Target(with_gradient).mode(scores), warmup, seed, _TUNING
        )
        self._parameters = jax.jit(jax.vmap(jax.vmap(parameters)))
        self._warp = proposal.warp
        self.shape = (WALKERS, first.size)
        self.log_density = proposal.log_density
        self.move = proposal.move
        self.state = proposal.state

    def draws(self, sampler: emcee.EnsembleSampler) -> dict[str, Array]:
        """Each parameter's draws, as (walker, step, ...)."""
        scores = self._warp.forward(sampler.get_chain().swapaxes(0, 1))
        return {name: np.asarray(draws) for name, draws in self._parameters(scores).items()}
