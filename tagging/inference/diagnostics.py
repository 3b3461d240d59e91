"""Whether Markov chains have converged, and how much longer to run them if not."""

import math
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft
from scipy.special import ndtri

Array = np.ndarray

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021).

    ``steps`` is the length of each chain. A parameter that never moved has an infinite R-hat and
    no effective draws.
    """

    names: tuple[str, ...]
    rhat: Array
    ess_bulk: Array
    ess_tail: Array
    steps: int

    @property
    def ess(self) -> Array:
        """Each parameter's effective sample size in the bulk or the tails, whichever is less."""
        return np.minimum(self.ess_bulk, self.ess_tail)

    @property
    def max_rhat(self) -> float:
        """The largest R-hat of any parameter."""
        return float(self.rhat.max())

    @property
    def min_ess(self) -> float:
        """The smallest effective sample size of any parameter, in the bulk or the tails."""
        return float(self.ess.min())

    @property
    def converged(self) -> bool:
        """Whether every parameter has R-hat at most 1.01 and both sample sizes at least 400."""
        return self.max_rhat <= MAX_RHAT and self.min_ess >= MIN_ESS

    @property
    def more_steps(self) -> int:
        """A rough number of further steps for each chain; zero once converged.

        The sample size grows in proportion to the length, and R-hat - 1 falls in proportion.
        """
        if self.converged:
            return 0
        factor = max(MIN_ESS / max(self.min_ess, 1.0), (min(self.max_rhat, 3) - 1) / (MAX_RHAT - 1))
        extra = max(self.steps * (1.2 * factor - 1), 10.0)
        unit = 10 ** int(math.log10(extra))
        return math.ceil(extra / unit) * unit

    @property
    def advice(self) -> str:
        """What falls short and how much longer to run; empty once converged."""
        if self.converged:
            return ""
        faults = []
        if self.min_ess < MIN_ESS:
            worst = self.names[self.ess.argmin()]
            faults.append(f"ESS {math.floor(self.min_ess)} of {MIN_ESS} for {worst}")
        if self.max_rhat > MAX_RHAT:
            worst = self.names[self.rhat.argmax()]
            faults.append(f"R-hat {self.max_rhat:.3f} above {MAX_RHAT} for {worst}")
        return f"{', '.join(faults)}: run about {self.more_steps:,} more steps"

    def summary(self) -> pd.DataFrame:
        """One row for each parameter."""
        return pd.DataFrame(
            {
                "parameter": self.names,
                "rhat": self.rhat,
                "ess_bulk": self.ess_bulk,
                "ess_tail": self.ess_tail,
            }
        )


def import_arviz() -> ModuleType:
    """ArviZ, without its daily notice, whose date it insists on writing to the user's cache."""
    import platformdirs

    usual = platformdirs.user_cache_dir
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", FutureWarning)
        platformdirs.user_cache_dir = lambda *names, **keywords: (
            folder if names[:1] == ("arviz",) else usual(*names, **keywords)
        )
        try:
            import arviz
        finally:
            platformdirs.user_cache_dir = usual
    return arviz


# From here on, chains are one parameter's draws, shaped (chain, draw).


def _normal_scores(chains: Array) -> Array:
    """Each draw's normal quantile among all the draws. Ties share their mean rank."""
    _, place, ties = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[place]


def _rhat(chains: Array) -> float:
    between = chains.mean(axis=1).var(ddof=1)
    return np.sqrt(between / chains.var(axis=1, ddof=1).mean() + 1 - 1 / chains.shape[1])


def _effective_size(chains: Array) -> float:
    """Autocorrelations are summed in pairs, kept falling, until a pair is not positive (Geyer)."""
    steps = chains.shape[1]
    means = chains.mean(axis=1, keepdims=True)
    power = abs(rfft(chains - means, 2 * steps)) ** 2
    covariance = irfft(power.mean(axis=0)) / steps
    variance = covariance[0] + means.var(ddof=1)
    if not variance:
        return chains.size
    correlation = 1 - (covariance[0] * steps / (steps - 1) - covariance) / variance
    correlation[0] = 1
    pairs = correlation[::2] + correlation[1::2]
    count = np.append(pairs[: max((steps - 3) // 2, 0)] > 0, False).argmin()
    rest = correlation[2 * count]
    if pairs[count] < 0:
        rest = max(rest, 0)
    time = 2 * np.minimum.accumulate(pairs[:count]).sum() + rest - 1
    return chains.size / max(time, 1 / np.log10(chains.size))


@np.errstate(invalid="ignore", divide="ignore")
def _diagnosed(chains: Array) -> tuple[float, ...]:
    """R-hat, and the effective sample sizes in the bulk and in the tails."""
    if not np.isfinite(chains).all() or not np.ptp(chains, axis=1).any():
        return math.inf, 0, 0
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    scores = _normal_scores(halves)
    rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(np.abs(halves - np.median(halves)))))
    tails = [_effective_size(halves <= limit) for limit in np.quantile(chains, [0.05, 0.95])]
    return np.fmin(rhat, math.inf), _effective_size(scores), min(tails)


def convergence(draws: ArrayLike, names: Sequence[str]) -> Convergence:
    """R-hat and effective sample sizes (ESS) of draws shaped (chain, draw, parameter).

    The numbers are ArviZ's. The result has ``summary()``, ``max_rhat``, ``min_ess`` and
    ``converged``, which asks for an R-hat of at most 1.01 and an ESS of 400.

    >>> draws = np.random.default_rng(1).normal(size=(4, 1000, 2))
    >>> convergence(draws, ["M", "F"]).converged
    True
    """
    values = np.asarray(draws, dtype=float)
    if values.ndim != 3 or values.shape[2] != len(names):
        raise ValueError(f"Expected (chain, draw, {len(names)}) draws, not {values.shape}.")
    if values.shape[0] < 2 or values.shape[1] < 4:
        raise ValueError(f"R-hat needs 2 chains of 4 draws or more, not {values.shape[:2]}.")
    rhat, bulk, tail = np.transpose([*map(_diagnosed, np.moveaxis(values, 2, 0))])
    return Convergence(tuple(names), rhat, bulk, tail, values.shape[1])
