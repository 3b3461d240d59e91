"""Hamiltonian Monte Carlo through emcee.

emcee's own moves do not converge in a hundred dimensions. Here each walker is an independent chain,
and ``emcee.moves.MHMove`` is given a Hamiltonian trajectory as its proposal. Trajectories run in a
space that is whitened at the posterior mode, and then unskewed and whitened again in the warm-up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tagging.inference.hamiltonian import Array, End, LogDensity, Normal, Target, Warp, rewhiten

WALKERS = 4
# A quarter turn of a whitened normal gives an independent draw; varying it avoids resonance.
_DURATION = (1.1, 2.2)
# Now and then a trajectory takes half steps, which frees a walker from a steep corner.
_SHARE_OF_FINE = 0.1
_MOST_LEAPS = 100
_FIRST_STEP = 0.3
_LONGEST_STEP = 1.2
#: The shares of the warm-up after which the space is changed, and the share that then remains.
_STAGES = (0.15, 0.3, 0.4)
_LAST_STAGE = 0.15
_DIVERGENT_ERROR = 1000.0
#: The share of trajectories that may be lost before a region counts as unexplored.
MOST_DIVERGENT = 0.005
_RETRIES = 2


class Tuning(NamedTuple):
    """What suits the shape of a density."""

    #: The share of trajectories to accept. A higher one takes shorter leaps, for steep corners.
    acceptance: float
    #: The share that take three quarters of a turn, and so travel along a curved ridge.
    long: float = 0.05


@dataclass(frozen=True)
class Chains:
    """The draws after warm-up, as (walker, step, coordinate), and how they were got.

    ``divergences`` counts trajectories that the integrator lost; many mean a region unexplored.
    """

    draws: Array
    log_density: Array
    mode: Array
    acceptance: float
    divergences: int


class Proposal:
    """A trajectory in the form of an emcee proposal function, warmed up for one density.

    A trajectory yields the log density and the gradient at its end. They are kept, the one for
    emcee's call that follows and the other for the next trajectory.
    """

    def __init__(
        self, log_density: LogDensity, mode: Array, warmup: int, seed: int, tuning: Tuning
    ) -> None:
        self.tuning = tuning
        self.step_size = _FIRST_STEP
        self.warp = Warp()
        self.target = Target(log_density)
        self.normal = Normal(mode, self.target.scale(mode))
        random = np.random.RandomState(np.random.MT19937(seed))
        self._start_at(self._scattered(mode, random), random.get_state())

        history = np.empty((0, mode.size))
        for share in _STAGES:
            chain = self._tune(share * warmup)
            old = self.warp
            fresh = old.forward(np.concatenate(chain[len(chain) // 5 :]))
            history = np.vstack([history[len(history) // 3 :], fresh])
            self.warp = warp = Warp.fitted(history)
            self.target = warp.of(log_density)
            seen = warp.inverse(history)
            stretch = old.slope(old.inverse(warp.centre)) / warp.slope(0.0)
            slopes = self.target.gradients(seen)
            scale = rewhiten(stretch[:, None] * self.normal.scale, seen, slopes)
            # The gradient has mean 0, and cancels most of the noise in the draws' mean.
            self.normal = Normal(seen.mean(axis=0) + scale @ (slopes.mean(axis=0) @ scale), scale)
            self._start_at(warp.inverse(history[-WALKERS:]), self.state.random_state)
        self._tune(_LAST_STAGE * warmup)
        self.forget()

    def _scattered(self, mode: Array, random: Any) -> Array:
        """Walkers as far apart as the normal approximation, unless that is far off the density."""
        offsets = random.standard_normal((WALKERS, mode.size)) @ self.normal.scale.T
        floor = self.target.evaluate(mode[None])[0] - 3 * mode.size - 10
        while (far := self.target.evaluate(mode + offsets)[0] < floor).any():
            offsets[far] /= 2
        return mode + offsets

    def _start_at(self, points: Array, random_state: Any) -> None:
        import emcee

        self.state = emcee.State(points, random_state=random_state)
        self.move = emcee.moves.MHMove(self)
        self.sampler = emcee.EnsembleSampler(
            *points.shape, self.log_density, moves=self.move, vectorize=True
        )
        self._value, self._gradient = self.target.evaluate(points)
        self._end = End(points, points, self._gradient, self._value)
        #: Each trajectory's error in energy.
        self.errors: list[Array] = []

    def forget(self) -> None:
        """Count all the steps so far as warm-up."""
        self.sampler.reset()
        self.errors.clear()

    def _tune(self, steps: float) -> Array:
        """The chain of some steps, over which the step size adapts to the acceptance aimed at."""
        sizes = []
        count = max(round(steps), 5)
        for state in self.sampler.sample(
            self.state, iterations=count, skip_initial_state_check=True
        ):
            self.state = state
            sizes.append(self.step_size)
            acceptance = np.exp(-self.errors[-1].clip(0)).mean()
            change = np.exp((acceptance - self.tuning.acceptance) / len(sizes) ** 0.5)
            self.step_size = min(self.step_size * change, _LONGEST_STEP)
        self.step_size = np.exp(np.log(sizes[count // 2 :]).mean())
        return self.sampler.get_chain()

    @np.errstate(all="ignore")
    def __call__(self, points: Array, random: Any) -> tuple[Array, Array]:
        accepted = (points == self._end.point).all(axis=1)
        self._value[accepted] = self._end.value[accepted]
        self._gradient[accepted] = self._end.gradient[accepted]

        momenta = random.standard_normal(points.shape)
        size = self.step_size * (0.5 if random.uniform() < _SHARE_OF_FINE else 1.0)
        duration = random.uniform(*_DURATION) + np.pi * (random.uniform() < self.tuning.long)
        leaps = min(max(round(duration / size), 1), _MOST_LEAPS)
        sizes = size * random.uniform(0.8, 1.2, (WALKERS, 1))
        end = self.target.follow(points, momenta, self._gradient, sizes, leaps, self.normal)

        # A trajectory that was lost is refused, but emcee must be given numbers for it.
        log_ratio = np.fmax((momenta**2 - end.momentum**2).sum(axis=1) / 2, -np.inf)
        end.point[~np.isfinite(end.point)] = 0
        self._end = end
        self.errors.append(self._value - end.value - log_ratio)
        return end.point, log_ratio

    def log_density(self, points: Array) -> Array:
        """The log density for emcee, which is known at the end of the last trajectory."""
        known = np.array_equal(points, self._end.point)
        return self._end.value.copy() if known else self.target.evaluate(points)[0]


def sample(
    log_density: LogDensity, mode: Array, steps: int, warmup: int, seed: int, tuning: Tuning
) -> Iterator[Chains]:
    """Draw from a density on an unbounded space, starting around its ``mode``.

    The first item holds ``steps`` of each chain, and each later one half as many more, unless
    divergences made them start again. The same seed gives the same draws.
    """
    # Threads only slow matrices of this size, and their number would change the rounding.
    with threadpool_limits(limits=1, user_api="blas"):
        proposal = Proposal(log_density, mode, warmup, seed, tuning)
    sampler = proposal.sampler
    retries = _RETRIES
    while True:
        count = steps // 2 if sampler.iteration else steps
        proposal.state = sampler.run_mcmc(proposal.state, count, skip_initial_state_check=True)
        lost = np.array(proposal.errors) > _DIVERGENT_ERROR
        if retries and lost.mean() > MOST_DIVERGENT:
            # The warm-up missed a steep corner, so all the steps so far count as more warm-up.
            proposal.step_size /= 2
            proposal.forget()
            retries -= 1
            continue
        chain = sampler.get_chain().swapaxes(0, 1)
        yield Chains(
            draws=proposal.warp.forward(chain),
            log_density=sampler.get_log_prob().T - np.log(proposal.warp.slope(chain)).sum(axis=2),
            mode=mode,
            acceptance=sampler.acceptance_fraction.mean(),
            divergences=int(lost.sum()),
        )
