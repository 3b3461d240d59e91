"""The paper's models, fitted to each version of the data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tagging.methods.attrition.counts import Counts
from tagging.methods.multispecies.comparison import CLOSE, Comparison
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.fit import ModelFit, fit_models

_SHARED = "B, shared attrition"
_PAIRS = {"A": "C", "B": _SHARED}


def paper_fits(
    counts: Counts, starts: int, seed: int, known: Mapping[str, ModelFit] = {}
) -> dict[str, ModelFit]:
    """Models A to F, and B with one attrition rate. `known` is as in `fit_models`."""
    declarations = {**MODELS, _SHARED: {**MODELS["B"], "attrition": ()}}
    return fit_models(counts, declarations, starts, seed, known)


def six_models(fits: Mapping[str, ModelFit], **settings: Any) -> Comparison:
    """The paper's own comparison, whatever further models were fitted."""
    return Comparison({name: fits[name] for name in MODELS}, **settings)


def attrition_tests(
    versions: Mapping[str, Mapping[str, ModelFit]], **settings: Any
) -> pd.DataFrame:
    """Pairs of models that differ only in whether the species share an attrition rate.

    `gain` is the fall in −logL from separate rates, and `delta` the QAICc of the shared rate
    less that of separate ones; `separate` says whether that is clear support for separate rates.
    """
    rows = []
    for version, fits in versions.items():
        ranking = Comparison(fits, **settings).ranking
        for separate, shared in _PAIRS.items():
            gap = ranking.loc[shared] - ranking.loc[separate]
            pair = f"{shared} against {separate}"
            rows.append((version, pair, max(gap.nll, 0), gap.qaicc, gap.qaicc > CLOSE))
    return pd.DataFrame(rows, columns=["data", "pair", "gain", "delta", "separate"])


def weights_table(comparisons: Mapping[str, Any]) -> pd.DataFrame:
    """The weights of the six models under each comparison, or as printed under an ``Audit``."""
    return pd.DataFrame(
        {"Data": name, "n": each.sample_size, "ĉ": each.c_hat, **each.ranking.weight.sort_index()}
        for name, each in comparisons.items()
    )
