"""Fits in which a fish's two tags may differ: by their side, or by their type."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tagging.inference import profile, selection
from tagging.inference.mle import Fit, Parameter
from tagging.inference.small import SmallObjective
from tagging.methods.shedding import data
from tagging.methods.shedding.fit import LEAST_RETENTION, MOST_RATE, PARAMETERS, best_line, of_line
from tagging.models.shedding import Kept, Recaptures

#: Which parameter is the left tag's α and λ, and which the right tag's.
MODELS = {
    "A1": ("alpha", "lambda", "alpha", "lambda"),
    "A2": ("alpha", "lambda_left", "alpha", "lambda_right"),
    "A3": ("alpha_left", "lambda", "alpha_right", "lambda"),
    "A4": ("alpha_left", "lambda_left", "alpha_right", "lambda_right"),
}
#: A model starts from the optimum of each that is nested in it, and so never fits worse.
_NESTED = {"A1": ["A1"], "A2": ["A1"], "A3": ["A1"], "A4": ["A2", "A3"]}
#: The usual start, and the range searched.
_SEARCHED = {"alpha": (0.9, LEAST_RETENTION, 1.0), "lambda": (0.1, 0.0, MOST_RATE)}
#: Fits that are within this −log likelihood of each other have found one optimum.
_SAME_OPTIMUM = 1e-7
_SIDES = (Kept.LEFT, Kept.RIGHT)
_MOST_TYPES = 6
#: Below this p-value the sides are given estimates of their own. Types always are.
_DIFFERENT = 0.05


def _objective(names: Iterable[str], parts: Mapping[tuple, Recaptures]) -> SmallObjective:
    """The likelihood of sets of recaptures, each under the names of its rates as in ``MODELS``."""
    parameters = {name: Parameter(name, *_SEARCHED[name.partition("_")[0]]) for name in names}

    def nll(theta: np.ndarray) -> Any:
        named = dict(zip(parameters, theta.T[..., None], strict=True))
        return sum(
            tally.negative_log_likelihood(map(named.get, own[:2]), map(named.get, own[2:]))
            for own, tally in parts.items()
        )

    return SmallObjective(nll, list(parameters.values()))


def _best(model: SmallObjective, *starts: Iterable[float]) -> Fit:
    """The best fit from several starts; of equals, one that converged."""
    fits = [model.fit(start=list(start)) for start in starts]
    return min(fits, key=lambda fit: fit.nll - _SAME_OPTIMUM * fit.converged)


def _limits(model: SmallObjective, best: Fit, c_hat: np.ndarray) -> np.ndarray:
    """Each parameter's 95% profile interval. A limit that is never reached is the bound."""

    @np.vectorize(otypes=[float])
    def drop(place: int, value: float) -> float:
        return model.fit(start=best.values, fixed={best.names[place]: value}).nll - best.nll

    return profile.limits(drop, best.values, best.standard_errors, model.lower, model.upper, c_hat)


def with_criteria(models: pd.DataFrame, fish: int) -> pd.DataFrame:
    """A table of ``nll`` and ``n_parameters``, with BIC, AICc and their weights added."""
    models = models.copy()
    for name, criterion in {"bic": selection.bic, "aicc": selection.aicc}.items():
        models[name] = np.vectorize(criterion)(models.nll, models.n_parameters, fish)
        models[f"{name}_weight"] = selection.weights(models[name])
    return models


class PositionModels:
    """Models A1 to A4 fitted to the same recaptures. ``rates`` are in the order of ``MODELS``."""

    def __init__(self, recaptures: Recaptures) -> None:
        self._models = {}
        self.fits = {}
        self.rates = {"A1": 2 * list(of_line(best_line(recaptures)[0]).values())}
        for name, rates in MODELS.items():
            model = self._models[name] = _objective(rates, {rates: recaptures})
            nested = (dict(zip(rates, self.rates[each], strict=True)) for each in _NESTED[name])
            fit = self.fits[name] = _best(model, *map(dict.values, nested), model.start)
            self.rates[name] = [fit[each] for each in rates]
        sizes = [(fit.nll, len(fit.names)) for fit in self.fits.values()]
        criteria = pd.DataFrame(sizes, list(MODELS), ["nll", "n_parameters"])
        self.criteria = with_criteria(criteria, recaptures.total)

    def likelihood_ratio(self, model: str, name: str, value: float) -> float:
        """Twice the log-likelihood lost by holding one parameter at a value."""
        best = self.fits[model]
        for start in (best.values, None):
            held = self._models[model].fit(start=start, fixed={name: value})
            if held.converged:
                break
        return 2 * (held.nll - best.nll)


def position_models(recaptures: Recaptures) -> PositionModels | None:
    """Let α, λ or both differ between the sides. None if no one-tag fish has a side."""
    sided = np.isin(recaptures.kept, _SIDES).any()
    return PositionModels(recaptures) if sided and recaptures.two_tags else None


class Tags:
    """α and λ for each of some ``labels``, which ``fish`` has for its ``left`` and ``right`` tag.

    Attributes:
        what: What the labels are: "type" or "side".
        p_value: Of the likelihood-ratio test against one curve for all.
        values: Estimate and limits, by parameter and label; empty for sides that are alike.
        confounded: The labels that no fish tells from another's, with neither two of a kind nor a
            recorded side.
        left_out: The recaptures that were not compared, for a type that is missing or rare.
    """

    def __init__(
        self, fish: pd.DataFrame, what: str, labels: list[str], widening: pd.Series, left_out: float
    ) -> None:
        self.what = what
        self.left_out = left_out
        names = {(name, label): f"{name}_{label}" for label in labels for name in PARAMETERS}
        parts = {
            tuple(names[name, label] for label in pair for name in PARAMETERS): data.tally(rows)
            for pair, rows in fish.groupby(["left", "right"])
        }
        line, alike, _ = best_line(data.tally(fish))
        # Of like tags, either is as likely to be the one that was kept.
        sided = fish.kept.isin(_SIDES)
        alike += np.log(2) * fish["count"][sided].sum()
        model = _objective(names.values(), parts)
        # Equal curves are a stationary point where sides are unrecorded, so also start from apart.
        apart = np.linspace([0.95, 0.1], [0.8, 0.3], len(labels))
        self.fit = _best(model, len(labels) * [*of_line(line).values()], apart.flat)
        ratio = max(2 * (alike - self.fit.nll), 0) / widening.max()
        self.p_value = chdtrc(len(names) - 2, ratio)

        self.values = {}
        if what == "type" or self.p_value < _DIFFERENT:
            limits = _limits(model, self.fit, np.tile(widening, len(labels)))
            self.values = dict(zip(names, np.c_[self.fit.values, limits], strict=True))
        pairs = fish[["left", "right"]]
        told = pairs[sided | (fish.left == fish.right)]
        with_told = pairs[pairs.isin({*told.left, *told.right}).any(axis=1)]
        self.confounded = set(labels) - {*with_told.left, *with_told.right}


def compare(fish: pd.DataFrame, widening: pd.Series) -> Tags | None:
    """A curve for each type of tag, or else for each side. None if the data show neither."""
    types = fish.reindex(columns=data.TAG_TYPES).astype("string")
    fish = fish.assign(left=types.tag_type, right=types.second_tag_type.fillna(types.tag_type))
    seen = fish.melt("count", ["left", "right"]).groupby("value")["count"].sum()
    what = "type"
    labels = sorted(seen[seen >= data.FEWEST_RECAPTURES].nlargest(_MOST_TYPES).index)
    if len(labels) < 2:
        if not fish.kept.isin(_SIDES).any():
            return None
        what = "side"
        labels = ["left", "right"]
        fish = fish.assign(left="left", right="right")
    used = fish.left.isin(labels) & fish.right.isin(labels)
    if (fish.kept[used] == Kept.BOTH).nunique() < 2:
        return None
    return Tags(fish[used], what, labels, widening, fish["count"][~used].sum())
