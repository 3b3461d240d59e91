"""The estimates, the comparison of models, and the curve that other methods take."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tagging.methods.earlier import UNNAMED
from tagging.methods.estimates import Estimate
from tagging.methods.growth.data import Group
from tagging.methods.growth.fit import PREFERRED, Curve
from tagging.text import interval, joined

Fits: TypeAlias = Mapping[Group, Mapping[str, Curve]]
WORDS = {
    "linf": "L∞",
    "k": "k",
    "growth": "Growth in a year",
    "nll": "−log likelihood",
    "s": "Measurement error s",
    "nu": "Growth variability ν",
    "m": "Measurement bias m",
    "p": "Share of outliers p",
    "u": "Seasonal amplitude u",
    "w": "Time of fastest growth w",
}
#: Each further parameter's term in the likelihood, its value, its range and its unit.
_TERMS: dict[str, tuple[str, Any, tuple[float, float], str]] = {
    "s": ("s2", lambda t: np.sqrt(t[2]), (0, np.inf), "cm"),
    "nu": ("nu2", lambda t: np.sqrt(t[3]), (0, np.inf), ""),
    "m": ("m", lambda t: t[4], (-np.inf, np.inf), "cm"),
    "p": ("p", lambda t: t[5], (0, 1), ""),
    "u": ("sine", lambda t: np.hypot(t[6], t[7]), (0, np.inf), ""),
    "w": ("sine", lambda t: np.arctan2(-t[7], t[6]) / (2 * np.pi) % 1, (-0.5, 1.5), "of a year"),
}


def estimates(fits: Fits) -> Iterator[Estimate]:
    for group, curves in fits.items():
        for model, curve in curves.items():
            yield from _rows(group, model, curve)


def _rows(group: Group, model: str, curve: Curve) -> Iterator[Estimate]:
    chosen = model == PREFERRED
    status = "ok" if curve.fit.converged else "not-converged"
    key = (group.name, model, "penalised" if chosen else "mle")

    def row(name: str, values: Any, unit: str, *terms: str, **more: Any) -> Estimate:
        own = "on-bound" if set(terms) & set(curve.fit.at_bound) else "ok"
        if set(terms) & set(curve.fit.unidentified) or np.isnan(values[0]):
            own = "not-identifiable"
        middle, lower, upper = values if own == "ok" else (values[0], np.nan, np.nan)
        own = "not-identifiable" if upper == np.inf and name == "linf" else own
        own = own if status == "ok" else status
        return Estimate(*key, name, middle, lower, upper, unit, status=own, **more)

    yield row("linf", curve.linf, "cm", "rate", "k", preferred=chosen)
    yield row("k", curve.interval(lambda t: t[1]), "per year", "k", preferred=chosen)
    for length in group.reference_lengths:
        growth = curve.yearly_growth(length)
        yield row("growth", growth, "cm", "rate", index=length, preferred=chosen)
    for name, (term, value, limits, unit) in _TERMS.items():
        if term in curve.fit.names:
            yield row(name, np.clip(curve.interval(value), *limits), unit, term)
    if not chosen:
        yield Estimate(*key, "nll", curve.nll, status=status)


def models(fits: Fits) -> pd.DataFrame:
    """The steps side by side."""
    rows = []
    for group, curves in fits.items():
        steps = {name: curve for name, curve in curves.items() if name != PREFERRED}
        best = min(curve.aic for curve in steps.values())
        for name, curve in steps.items():
            rows.append(
                {
                    "Group": group.name,
                    "Model": name + " (not converged)" * (not curve.fit.converged),
                    "Parameters": len(curve.fit.names),
                    "−log L": curve.nll,
                    "ΔAIC": curve.aic - best,
                    "k": curve["k"],
                    "L∞ (cm)": "none" if np.isnan(curve.linf[0]) else interval(*curve.linf),
                }
            )
    return pd.DataFrame(rows)


def against_aic(fits: Fits) -> str:
    """A sentence on the groups in which the best step by AIC differs on whether L∞ is bounded."""
    found = []
    for group, curves in fits.items():
        steps = [name for name in curves if name != PREFERRED and curves[name].fit.converged]
        best = min(steps, key=lambda name: curves[name].aic, default=PREFERRED)
        if (curve := curves[best]).bounded != curves[PREFERRED].bounded:
            says = f"gives {interval(*curve.linf)} cm" if curve.bounded else "sets no upper limit"
            found.append(f"{says}{f' for {group.name}' * (len(fits) > 1)} ({best})")
    if not found:
        return ""
    return (
        "Whether L∞ is bounded depends on the model: unlike the preferred one, in which fish "
        f"differ in L∞, the best of Fabens's and Francis's by AIC {joined(found)}."
    )


def growth(fits: Fits) -> pd.DataFrame:
    """A year's growth at the reference lengths, beside that on any curve to compare."""
    rows = []
    for group, curves in fits.items():
        for length in group.reference_lengths:
            row = {"Group": group.name, "Length (cm)": length}
            row["Growth (cm)"] = interval(*curves[PREFERRED].yearly_growth(length))
            if group.compared:
                row["Curve to compare"] = round(float(group.compared.grow(length, 1)) - length, 1)
            rows.append(row)
    return pd.DataFrame(rows)


def sample(fits: Fits) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Group": group.name,
            "Fish": len(group.fish),
            "Median release length (cm)": np.median(group.fish.length),
            "Median days out": round(np.median(group.fish.years) * 365.25),
            "Out over a year": int(np.sum(group.fish.years > 1)),
        }
        for group in fits
    )


def by_reach(fits: Fits) -> list[Group]:
    """The groups, ending with the one whose long times at liberty say most about a curve."""
    return sorted(fits, key=lambda group: group.fish.years @ group.fish.years)


def supplies(fits: Fits, a0: float) -> tuple[dict[str, Any], list[str]]:
    """Each species' curve, from its last group in ``by_reach`` that has one; and those groups."""
    found = {
        group.species: (group.name, curve)
        for group in by_reach(fits)
        if (curve := _as_curve(fits[group][PREFERRED], a0))
    }
    curves = {species: curve for species, (_, curve) in found.items()}
    if curves and len({group.species for group in fits}) == 1:
        curves = curves.get(UNNAMED) or curves | {UNNAMED: next(iter(curves.values()))}
    return {"growth": {"growth": curves}} if curves else {}, [name for name, _ in found.values()]


def _as_curve(curve: Curve, a0: float) -> dict[str, Any] | None:
    """Von Bertalanffy's parameters, or else a table that ends at the longest fish recaptured."""
    fish, rate, k = curve.fish, curve["rate"], curve["k"]
    if not curve.fit.converged or curve.interval(lambda t: t[0])[1] <= 0:
        return None
    if curve.bounded:
        return {"linf": curve.linf[0], "k": k, "a0": a0}
    longest = (fish.length + fish.increment)[curve.likelihood.inlier > 0.5].max(initial=0)
    lengths = np.linspace(np.quantile(fish.length, 0.05), longest, 25)
    lengths = lengths[rate - k * (lengths - fish.centre) > rate / 20]
    if len(lengths) < 2 or lengths[0] >= longest:
        return None
    speed, k = rate - k * (lengths - fish.centre), k or 1e-100
    years = -np.log1p(-k * (lengths - lengths[0]) / speed[0]) / k
    # Below the fish that were tagged, growth is carried on in a straight line.
    ages = a0 + years[1] * lengths[0] / (lengths[1] - lengths[0]) + years
    return {"ages": ages.tolist(), "lengths": lengths.tolist()}
