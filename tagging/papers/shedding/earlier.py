"""The earlier double-tagging studies of the paper's Table 2, which give the default priors."""

from functools import cache

import numpy as np

from tagging.papers import published


@cache
def estimates() -> dict[str, np.ndarray]:
    """The printed values of "alpha" and "lambda": "?" is left out, and "<x" counts as x."""
    printed = published("shedding", "input-table2")[["alpha", "lambda"]]
    return {
        name: values[values != "?"].str.lstrip("<").to_numpy(float)
        for name, values in printed.items()
    }
