"""R-hat and effective sample sizes (Vehtari et al. 2021) in NumPy, since ArviZ is slow to load."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from tagging.inference.diagnostics import Convergence


def diagnose(draws: np.ndarray, names: Sequence[str]) -> Convergence:
    """What ``diagnostics.convergence`` gives for draws of shape (chain, draw, parameter)."""
    rhat, bulk, tail = np.transpose([_diagnose(each) for each in np.moveaxis(draws, 2, 0)])
    return Convergence(tuple(names), rhat, bulk, tail, draws.shape[1])


def _diagnose(chains: np.ndarray) -> tuple[float, float, float]:
    if not np.isfinite(chains).all() or not np.ptp(chains, axis=1).any():
        return np.inf, 0.0, 0.0
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    rhat = max(np.sqrt(total / within) for within, total in map(_variances, (scores, folded)))
    tails = (_effective(1.0 * (halves <= end)) for end in np.quantile(chains, [0.05, 0.95]))
    return rhat, _effective(scores), min(tails)


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    _, place, ties = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[place].reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """The variance within the chains, and that with the spread of their means added."""
    between = chains.mean(axis=1).var(ddof=1)
    return chains.var(axis=1, ddof=1).mean(), chains.var(axis=1).mean() + between


def _effective(chains: np.ndarray) -> float:
    """Autocorrelations are summed in pairs, while those stay positive, and are made to fall."""
    if not np.ptp(chains):
        return chains.size
    steps, (within, total) = chains.shape[1], _variances(chains)
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * steps)) ** 2
    correlation = 1 - (within - np.fft.irfft(power.mean(axis=0))[:steps] / steps) / total
    correlation[0] = 1
    pairs = correlation[: 2 * ((steps - 1) // 2)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return chains.size / max(time, 1 / np.log10(chains.size))
