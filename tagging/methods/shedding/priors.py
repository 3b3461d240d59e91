"""The flat and the informative priors on α and λ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tagging.errors import InputError
from tagging.inference.elicit import Beta, Gamma, Prior
from tagging.papers import published

FLAT, INFORMATIVE = "bayes-flat", "bayes-informative"
#: No proper prior is flat on (0, ∞). This one falls by a tenth between 0 and 10 per year.
_NEARLY_FLAT = Gamma(shape=1.0, rate=0.01)

Priors = dict[str, tuple[Prior, Prior]]


def earlier_estimates(parameter: str) -> np.ndarray:
    """The published values of "alpha" or "lambda": "?" is left out, and "<x" counts as x."""
    printed = published("shedding", "input-table2")[parameter]
    return printed[printed != "?"].str.lstrip("<").to_numpy(float)


def earlier_quantiles(parameter: str, probabilities: Sequence[float]) -> list[float]:
    """Sample quantiles of the published values, by the rule that R calls type 2."""
    values = earlier_estimates(parameter)
    return np.quantile(values, probabilities, method="averaged_inverted_cdf").tolist()


def elicit(
    probabilities: Sequence[float] = (0.5, 0.9),
    alpha_quantiles: Sequence[float] | None = None,
    lambda_quantiles: Sequence[float] | None = None,
    lambda_prior: str = "beta",
) -> Priors:
    """Both pairs of priors, by method. Quantiles not given are those of the earlier studies."""

    def prior(family: type[Prior], parameter: str, given: Sequence[float] | None) -> Prior:
        values = earlier_quantiles(parameter, probabilities) if given is None else given
        try:
            return family.from_quantiles(probabilities, values)
        except InputError as error:
            setting = "prior_probabilities" if given is None else f"{parameter}_quantiles"
            capped = parameter == "lambda" and family is Beta and max(values) >= 1
            hint = " For rates above 1 per year, set lambda_prior to gamma." if capped else ""
            raise InputError(f"{setting}: {error}{hint}") from None

    gamma = lambda_prior == "gamma"
    return {
        FLAT: (Beta(1, 1), _NEARLY_FLAT if gamma else Beta(1, 1)),
        INFORMATIVE: (
            prior(Beta, "alpha", alpha_quantiles),
            prior(Gamma if gamma else Beta, "lambda", lambda_quantiles),
        ),
    }
