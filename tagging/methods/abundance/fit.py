"""The size of a closed population."""

import math
from bisect import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaincinv

from tagging.inference import profile
from tagging.inference.intervals import Interval, wald
from tagging.methods.estimates import Estimate
from tagging.models.abundance import Samples, chapman

#: With fewer recaptures than this, even Chapman's estimate tends to be low.
FEW = 7


def likeliest(samples: Samples, power: float = 0.0) -> float:
    """The N that maximises the likelihood times N to a power."""

    def loss(log: float) -> float:
        return -samples.log_probability(np.exp(log)).sum() - power * log

    top = samples.smallest + 2 * (samples.marked + 1) @ (samples.caught + 1)
    bounds = np.log([samples.smallest, top])
    return np.exp(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8}).x)


def hypergeometric(samples: Samples) -> Interval:
    """The estimate with Chapman's correction for bias, and likelihood-ratio limits."""
    best = likeliest(samples)

    def drop(_: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.sum(samples.log_probability(best) - samples.log_probability(sizes), axis=-1)

    error = best / np.sqrt(samples.recaptured.sum())
    ((lower, upper),) = profile.limits(drop, best, error, samples.smallest)
    # The correction amounts to one more recapture, and so does dividing the likelihood by N.
    middle = likeliest(samples, -1) if len(samples.caught) > 1 else chapman(*samples.only(0)[:3])
    return Interval(middle, min(lower, middle), max(upper, middle))


def exact(sample: Samples) -> Interval:
    """Chapman's estimate from one sample, with limits from the two hypergeometric tails."""
    marked, caught, found, removed = sample
    fewer = found - np.arange(min(found, 40 * np.sqrt(found)) // 1 + 1)

    def chances(size: int) -> np.ndarray:
        return np.exp(sample._replace(recaptured=fewer).log_probability(size))

    middle = chapman(marked, caught, found) + removed
    sizes = range(math.ceil(sample.smallest), int(100 * middle) + 100)
    lower = sizes.start + bisect(sizes, 0.025, key=lambda size: chances(size).sum())
    upper = sizes.start + bisect(sizes, 0.975, key=lambda size: chances(size)[1:].sum())
    return Interval(middle, min(lower, middle), upper)


def two_samples(sample: Samples) -> Iterator[Estimate]:
    """Chapman's estimate, and Petersen's and Bailey's with normal limits."""
    marked, caught, found, _ = sample
    yield _row("chapman", exact(sample))
    for name, extra in ("petersen", 0), ("bailey", 1):
        size = marked * (caught + extra) / (found + extra)
        cv = np.sqrt((caught - found) / (caught + extra) / (found + 2 * extra))
        yield _row(name, np.maximum(wald(size, size * cv), 0))


def several_samples(occasions: np.ndarray, samples: Samples) -> Iterator[Estimate]:
    """Schnabel's and Schumacher and Eschmeyer's estimates, and Chapman's from each occasion."""
    marked, caught, found, removed = samples
    total = found.sum()
    removed = np.average(removed, weights=marked * caught)
    poisson = gammaincinv([total + 1, total], [0.975, 0.025])
    for name, extra in ("schnabel", 0), ("schnabel-chapman", 1):
        yield _row(name, marked @ caught / np.append(total + extra, poisson) + removed)

    # The first occasion, with no marks at large, counts in the degrees of freedom by custom.
    weight, spare = caught @ marked**2, len(caught) - 1
    slope = found @ marked / weight
    variance = caught @ (found / caught - slope * marked) ** 2 / spare / weight
    least, most = wald(slope, np.sqrt(variance), degrees_of_freedom=spare)[1:]
    upper = 1 / least if least > 0 else np.inf
    yield _row("schumacher", np.add([1 / slope, 1 / most, upper], removed))

    for place in np.flatnonzero(found):
        status = "few-tags" if found[place] < FEW else "ok"
        yield _row("chapman", exact(samples.only(place)), index=occasions[place], status=status)


def _row(model: str, limits: Any, **more: Any) -> Estimate:
    return Estimate("all", model, "closed-form", "N", *limits)._replace(unit="fish", **more)
