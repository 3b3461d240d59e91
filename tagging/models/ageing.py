"""From length to age: age-length keys, and selectivity at the lengths of a growth curve.

Ages are in years and lengths in cm. The methods are those of Bousquet et al., Appendix A and
section 2.6.
"""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp, softmax

from tagging.errors import InputError, nearest
from tagging.models.brownie_petersen import Array
from tagging.models.growth import Growth

#: The parameters that one overall CV applies to: the size and the pace of a curve.
_SIZE_AND_PACE = {"linf", "k", "k1", "k2", "lengths"}
#: The finest step in which fish are measured, and so the narrowest kernel (cm).
_PRECISION = 0.1
_QUANTILES = 400


def simulate_lengths(
    growth: Growth,
    ages: ArrayLike,
    growth_cv: float | Mapping[str, float],
    seed: int,
    draws: int = 4000,
) -> Array:
    """True lengths (draw, age) along curves whose parameters are drawn independently.

    Each parameter is lognormal with its given value as the mean. ``growth_cv`` is one CV for L∞
    and the growth coefficients, or a CV for each parameter by name. A tabulated curve is scaled
    as a whole.
    """
    parameters = asdict(growth)  # type: ignore[call-overload]
    if not isinstance(growth_cv, Mapping):
        growth_cv = dict.fromkeys(_SIZE_AND_PACE.intersection(parameters), growth_cv)
    for name in growth_cv:
        if name not in parameters:
            raise InputError(f"Growth CV: '{name}' is not a parameter. {nearest(name, parameters)}")
    sigma = np.sqrt(np.log1p([growth_cv.get(name, 0.0) ** 2 for name in parameters]))
    factors = np.random.default_rng(seed).lognormal(-(sigma**2) / 2, sigma, (draws, len(sigma)))
    curves = (type(growth)(*map(np.multiply, parameters.values(), row)) for row in factors)
    return np.array([curve.length(ages) for curve in curves])


def age_length_key(lengths: ArrayLike, simulated: Array, measurement_sd: float) -> Array:
    """The probability of each age given a measured length (ω), as (length, age).

    ``simulated`` holds true lengths (draw, age). All ages are taken as equally likely before the
    fish is measured. Normal measurement error (φ) is integrated exactly rather than drawn: it is
    the kernel of the density estimate, widened to Silverman's rule where that is wider.
    """
    measured = np.c_[lengths]
    silverman = 1.06 * simulated.std(axis=0) * len(simulated) ** -0.2
    widths = silverman.clip(max(measurement_sd, _PRECISION))
    centres = np.quantile(simulated, (np.arange(_QUANTILES) + 0.5) / _QUANTILES, axis=0).T
    log_density = [
        logsumexp(-0.5 * ((measured - centre) / width) ** 2, axis=1) - np.log(width)
        for centre, width in zip(centres, widths, strict=True)
    ]
    return softmax(np.column_stack(log_density), axis=1)


def selectivity_at_age(
    lengths: ArrayLike, selectivity: ArrayLike, growth: Growth, ages: ArrayLike
) -> Array:
    """Selectivity given by length, read off at each age's mean length.

    The curve is a shape-preserving cubic Hermite spline, which unlike a natural spline cannot go
    below 0 or above its highest point. Beyond the lengths given it stays level.
    """
    # Where growth has stopped, several ages share a length.
    knots = pd.Series(selectivity).groupby(np.asarray(lengths)).mean()
    wanted = np.clip(growth.length(ages), knots.index[0], knots.index[-1])
    if len(knots) == 1:
        return np.full(wanted.shape, knots.item())
    return PchipInterpolator(knots.index, knots)(wanted).clip(0)
