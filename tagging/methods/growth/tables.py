"""The estimates, and the comparison of models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.estimates import Estimate, cells, maker
from tagging.methods.growth.data import Group
from tagging.methods.growth.fit import PREFERRED, yearly_growth
from tagging.methods.growth.search import Curve
from tagging.methods.result import Result
from tagging.methods.tables import titled
from tagging.models.increments import LATE

WORDS = {
    "linf": "L∞",
    "k1": "k in the first stanza",
    "switch": "Length at the change of stanza",
    "a0": "Age at length 0",
    "growth": "Growth in a year",
    "late": "Share of dates that are late",
    "nll": "−log likelihood",
    "s": "Measurement error s",
    "nu": "Growth variability ν",
    "m": "Measurement bias m",
    "p": "Share of outliers p",
    "u": "Seasonal amplitude u",
    "w": "Time of fastest growth w",
    "cv_linf": "CV of L∞ between fish",
    "release_age": "Median age at release, from length 0",
}
#: Further parameters: the name, the unit, and a function of the terms that follow. The first of
#: those gives the status, and a model that lacks it lacks the parameter.
_PARAMETERS: list[Any] = [
    ("linf", "cm", np.exp, "log_linf"),
    ("k", "per year", np.exp, "log_k"),
    ("k1", "per year", np.exp, "log_k1"),
    ("release_age", "years", lambda age, *k: np.exp(age - k[-1]), "log_age", "log_k", "log_k1"),
    ("k", "per year", float, "k"),
    ("k1", "per year", lambda slowing, k: k * (1 - slowing), "slowing", "k"),
    ("a0", "years", float, "a0"),
    ("s", "cm", np.sqrt, "s2"),
    ("nu", "", np.sqrt, "nu2"),
    ("m", "cm", float, "m"),
    ("p", "", float, "p"),
    ("late", "", lambda *odds: 1 - 1 / (1 + sum(odds)), *LATE),
    ("u", "", np.hypot, "sine", "cosine"),
    ("w", "of a year", lambda x, y: np.arctan2(-y, x) / (2 * np.pi) % 1, "sine", "cosine"),
    ("cv_linf", "", np.sqrt, "cv2"),
]
#: The least that a lower limit can be.
_LEAST = dict.fromkeys(("s", "nu", "p", "late", "u", "cv_linf"), 0) | {"w": -0.5}
_QUOTED = ("linf", "k", "k1", "switch", "a0", "growth")


def rows(group: Group, model: str, curve: Curve) -> Iterator[Estimate]:
    chosen = model == PREFERRED
    make = maker(group.name, model, "penalised" if chosen else "mle")

    def row(name: str, values: Any, unit: str, *terms: str, index: Any = "") -> Estimate:
        status = "on-bound" if set(terms) & set(curve.at_bound) else "ok"
        if set(terms) & set(curve.unidentified) or np.isnan(values[0]):
            status = "not-identifiable"
        if status != "ok":
            values = values[0]
        if name == "linf" and (status == "on-bound" or np.isposinf(values).any()):
            status = "not-identifiable"
        return make(
            name,
            values,
            unit=unit,
            index=index,
            preferred=chosen and name in _QUOTED,
            status=status if curve.converged else "not-converged",
        )

    if "rate" in curve.terms:
        yield row("linf", curve.linf, "cm", "rate", "k")
        lengths = group.reference_lengths
        for length, *limits in zip(lengths, *yearly_growth(curve, lengths), strict=True):
            yield row("growth", limits, "cm", "rate", index=length)
    for name, unit, function, first, *more in _PARAMETERS:
        if first in curve.terms:
            scale: Any = "log" if first.startswith("log_") else "natural"
            found = curve.interval(function, first, *more, scale=scale)
            yield row(name, np.maximum(found, _LEAST.get(name, -np.inf)), unit, first)
    if "slowing" in curve.terms:
        yield row(
            "switch", np.add(group.fish.centre, curve.interval(float, "switch")), "cm", "switch"
        )
    if not chosen:
        yield row("nll", [curve.nll], "")


def models(groups: list[Group], result: Result) -> pd.DataFrame:
    """The models side by side. AIC compares those of the increments, and Laslett's, apart."""
    greatest = iter(cells(result.estimates.query("method == 'mle' and parameter == 'linf'")))
    table = pd.DataFrame(
        {
            "Group": group.name,
            "Model": name,
            "Likelihood of": "increments" if name in group.steps else "both lengths",
            "Parameters": len(curve.terms),
            "−log L": curve.nll,
            "ΔAIC": curve.aic,
            "k": result.estimate("k", group=group.name, model=name).estimate,
            "L∞ (cm)": next(greatest),
            "Converged": curve.converged,
        }
        for group in groups
        for name, curve in group.others.items()
    )
    table["ΔAIC"] -= table.groupby(["Group", "Likelihood of"])["ΔAIC"].transform("min")
    return table


def growth(groups: list[Group], result: Result) -> pd.DataFrame:
    """A year's growth at the reference lengths, beside that on any curve to compare."""
    rows = result.preferred.query("parameter == 'growth'").astype({"index": float})
    table = titled(rows, group="Group", index="Length (cm)", limits="Growth (cm)")
    table["Curve to compare"] = [
        np.round(group.compared.grow(length, 1) - length, 1) if group.compared else np.nan
        for group in groups
        for length in group.reference_lengths
    ]
    return table.dropna(axis=1, how="all")


def sample(groups: list[Group]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.name,
            "Fish": len(group.fish),
            "Median release length (cm)": np.median(group.fish.length),
            "Median days out": round(np.median(group.fish.years) * 365.25),
            "Out over a year": np.sum(group.fish.years > 1),
            "Aged fish": np.sum(~group.with_ages.tagged),
        }
        for group in groups
    )
