"""The growth model of Laslett, Eveson and Polacheck (2002), in which age at release is random.

A fish's length is its own L∞ times 1 − exp(−kA), plus a normal error. Its L∞ is normal, which ties
its two lengths together, and A, its age at release less a₀, is lognormal. A is integrated out by
the trapezoid rule, whose error for so smooth an integrand is far below that of Laplace's method.
"""

from collections import defaultdict

import numpy as np
from scipy.special import expit

from tagging.models.growth import years_before
from tagging.models.increments import Increments

#: β, the steepness (per year) of the change of stanza in the VB log k curve.
STEEPNESS = 30.0
#: Each fish's integral is summed on grids of these sizes, until it is smooth on one. The
#: first spans 8 SDs of log A each way. Each next one spans where the last was near its peak.
_GRIDS = (21, 29, 71, 281)
_SPAN = 8.0
_NEGLIGIBLE = 20.0
#: It is smooth if its ripple at this frequency (radians a node) is below this share of its sum.
_RIPPLE = 3.0
_SMOOTH = 0.003
#: Sums an array that has a row for each of a fish's lengths.
_over_lengths = np.add.reduce


def likelihood(
    fish: Increments,
    log_linf: float,
    log_k: float,
    cv2: float,  # squared CV of L∞ between fish
    s2: float,  # variance of measurement error
    log_age: float,  # mean of log k₁A
    sd_log_age: float,
    log_k1: float | None = None,  # with it the curve is VB log k, and else von Bertalanffy's
    switch: float = 0,  # k₁A at the change of stanza
    a0: float | None = None,  # age at length 0, if there are fish of known age
    s2_aged: float = 0,  # variance of their measurement error
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each fish's log-likelihood and, by term, its derivative.

    Ages are held as multiples of 1 / k₁, which the lengths determine far better than the ages.
    """
    two_stanzas = log_k1 is not None
    linf, k, k1 = np.exp([log_linf, log_k, log_k if log_k1 is None else log_k1])
    alpha = switch / k1

    def given_ages(
        lengths: np.ndarray, ages: np.ndarray, error: float, scored: bool = True
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The normal density of a fish's one or two lengths, on the first axis, with its scores."""
        first_stanza = years_before(alpha, ages, STEEPNESS) if two_stanzas else 0
        mean = -linf * np.expm1((k - k1) * first_stanza - k * ages)
        deviation = lengths - mean
        size = _over_lengths(mean**2)
        variance = error + cv2 * size
        pull = _over_lengths(mean * deviation) / variance
        residual = deviation - cv2 * pull * mean  # once the fish has its likeliest L∞
        squares = _over_lengths(residual * deviation) / error
        log = -(squares + np.log(variance / error) + len(lengths) * np.log(2 * np.pi * error)) / 2
        if not scored:
            return log, {}

        by_mean = residual * (1 + cv2 * pull) / error - mean * (cv2 / variance)
        by_exponent = by_mean * (linf - mean)
        freedom = len(lengths) - 1 + error / variance
        slopes = {
            "log_linf": _over_lengths(by_mean * mean),
            "log_k": k * _over_lengths(by_exponent * (ages - first_stanza)),
            "cv2": (pull**2 - size / variance) / 2,
            "s2": (_over_lengths(residual**2) / error - freedom) / (2 * error),
        }
        before = 0
        if two_stanzas:
            before = expit(STEEPNESS * (alpha - ages))
            by_switch = (1 - k / k1) * _over_lengths(
                by_exponent * (expit(STEEPNESS * alpha) - before)
            )
            slopes["switch"] = by_switch
            slopes["log_k1"] = k1 * _over_lengths(by_exponent * first_stanza) - switch * by_switch
        if len(lengths) == 1:
            slopes["a0"] = -_over_lengths(by_exponent * (k + (k1 - k) * before))
            slopes["s2_aged"] = slopes.pop("s2")
        return log, slopes

    logs = np.zeros(len(fish))
    scores: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(fish)))
    lengths = np.array([fish.length, fish.last])[:, None]
    since_release = np.outer([0, 1], fish.years)[:, None]
    pending = np.flatnonzero(fish.tagged)
    start, end = np.outer([-_SPAN, _SPAN], np.ones(len(pending)))
    for size in _GRIDS:
        # Each fish has its own grid of standardised log ages.
        z, step = np.linspace(start, end, size, retstep=True)
        ages = np.exp(log_age + sd_log_age * z) / k1 + since_release.take(pending, 2)
        log, slopes = given_ages(lengths.take(pending, 2), ages, s2, scored=size > _GRIDS[0])
        log -= (z**2 + np.log(2 * np.pi)) / 2
        peak = log.max(axis=0)
        rough = np.ones(len(pending), bool)
        if slopes:
            weights = np.exp(np.maximum(log - peak, -2 * _NEGLIGIBLE))
            total = weights.sum(axis=0)
            logs[pending] = peak + np.log(total * step)
            slopes["log_age"] = z / sd_log_age
            slopes["sd_log_age"] = (z**2 - 1) / sd_log_age
            slopes["log_k1" if two_stanzas else "log_k"] -= slopes["log_age"]
            # A fish's scores are their means over its possible ages.
            for name, slope in slopes.items():
                scores[name][pending] = np.einsum("zf,zf->f", weights, slope) / total
            rough = np.abs(np.exp(1j * _RIPPLE * np.arange(size)) @ weights) > _SMOOTH * total
        if not rough.any():
            break
        near = log > peak - _NEGLIGIBLE
        start = (z.min(axis=0, where=near, initial=_SPAN) - step)[rough]
        end = (z.max(axis=0, where=near, initial=-_SPAN) + step)[rough]
        pending = pending[rough]
    if a0 is not None:
        aged = ~fish.tagged
        logs[aged], slopes = given_ages(fish.last[None, aged], fish.years[None, aged] - a0, s2_aged)
        for name, slope in slopes.items():
            scores[name][aged] = slope
    return logs, scores
