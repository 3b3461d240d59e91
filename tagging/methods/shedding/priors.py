"""The flat and the informative priors on α and λ."""

from collections.abc import Mapping

import numpy as np

from tagging.errors import InputError
from tagging.inference.elicit import Beta, Gamma, Prior
from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.options import Options

FLAT = "bayes-flat"
INFORMATIVE = "bayes-informative"
#: The flat prior of each family. No proper prior is flat on (0, ∞), and this Gamma falls by a
#: tenth between 0 and 10 per year.
_FLAT: dict[str, Prior] = {"beta": Beta(1, 1), "gamma": Gamma(shape=1.0, rate=0.01)}
#: Under these, the posterior is the likelihood.
NONE = list(_FLAT.values())

Priors = dict[str, list[Prior]]
#: Earlier studies' estimates of "alpha" and of "lambda".
Earlier = Mapping[str, np.ndarray]


def elicit(options: Options, earlier: Earlier | None = None) -> Priors:
    """Both pairs of priors, by method.

    Quantiles not given are those of the ``earlier`` estimates, by the rule that R calls type 2.
    With neither, the informative prior on that parameter is the flat one.
    """
    flat = [_FLAT["beta"], _FLAT[options.lambda_prior]]
    probabilities = options.prior_probabilities
    informative = []
    for name, prior in zip(PARAMETERS, flat, strict=True):
        setting = f"{name}_quantiles"
        quantiles = getattr(options, setting)
        if earlier and not quantiles:
            setting = "prior_probabilities"
            quantiles = list(
                np.quantile(earlier[name], probabilities, method="averaged_inverted_cdf")
            )
        try:
            informative.append(
                prior.from_quantiles(probabilities, quantiles) if quantiles else prior
            )
        except InputError as error:
            raise InputError(f"{setting}: {error}") from None
    return {FLAT: flat, INFORMATIVE: informative}
