"""Sampling-importance resampling (Rubin 1988) of one non-negative quantity, from its prior."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.special import softmax

LogLikelihood = Callable[[np.ndarray], np.ndarray]


class Posterior:
    """Draws from a prior, drawn again with weights in proportion to their likelihood."""

    def __init__(
        self,
        prior_draws: np.ndarray,
        log_likelihood: LogLikelihood,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        log_weights = log_likelihood(prior_draws)
        if not np.isfinite(log_weights.max()):
            raise ValueError("The likelihood is zero at every draw from the prior.")
        weights = softmax(log_weights)
        self.draws = rng.choice(prior_draws, size, p=weights)
        self.effective_sample_size = 1 / (weights @ weights)

    @property
    def mode(self) -> float:
        """The peak of a kernel density of the draws."""
        grid = np.linspace(self.draws.min(), self.draws.max(), 400)
        return grid[sample_likelihood(self.draws)(grid).argmax()]


def sample_likelihood(sample: np.ndarray) -> LogLikelihood:
    """The log of a Gaussian kernel density of a sample, reflected at zero, up to a constant.

    It lets a bootstrap's replicates serve as a likelihood. The bandwidth is Silverman's.

    >>> import numpy as np
    >>> log_likelihood = sample_likelihood(np.array([0.4, 0.5, 0.5, 0.6]))
    >>> int(log_likelihood(np.array([0.1, 0.5, 0.9])).argmax())
    1
    """
    spread = np.subtract(*np.quantile(sample, [0.75, 0.25])) / 1.34
    width = max(0.9 * min(sample.std(), spread or np.inf) * len(sample) ** -0.2, 1e-6)
    counts, edges = np.histogram(sample, bins=500, range=(sample.min(), sample.max() + width))
    centres = ((edges[:-1] + edges[1:]) / 2)[counts > 0]
    centres = np.append(centres, -centres)
    weights = np.tile(counts[counts > 0], 2)

    def log_density(values: np.ndarray) -> np.ndarray:
        grid = np.linspace(values.min(), values.max(), np.clip(len(values), 400, 2000))
        exponents = -0.5 * ((grid[:, None] - centres) / width) ** 2
        peak = exponents.max(axis=1)
        # Underflow is slow, and a term this small adds nothing.
        terms = np.exp(np.maximum(exponents - peak[:, None], -100))
        return np.interp(values, grid, peak + np.log(terms @ weights))

    return log_density


def quantile_likelihood(
    probabilities: Sequence[float], quantiles: Sequence[float], smooth: bool = True
) -> LogLikelihood:
    """The log density of a distribution known only by some of its positive quantiles.

    Its distribution function is a monotone cubic through them, or straight lines if not
    ``smooth``. It starts at zero, and reaches one where the line through the last two does.
    """
    slope = (quantiles[-1] - quantiles[-2]) / (probabilities[-1] - probabilities[-2])
    knots = [0, *quantiles, quantiles[-1] + slope * (1 - probabilities[-1])]
    heights = [0, *probabilities, 1]
    curve = PchipInterpolator(knots, heights) if smooth else make_interp_spline(knots, heights, 1)

    def log_density(values: np.ndarray) -> np.ndarray:
        density = curve(values, nu=1, extrapolate=False)
        return np.log(density, out=np.full(len(values), -np.inf), where=density > 0)

    return log_density
