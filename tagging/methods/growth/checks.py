"""Checks of the preferred growth curves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tagging.methods.checks import Check, converged
from tagging.methods.growth.fit import PREFERRED, Curve
from tagging.methods.growth.tables import Fits, against_aic
from tagging.models.increments import NAMES
from tagging.text import joined

_FEW = 40


def checks(fits: Fits) -> list[Check]:
    curves = {group.name: each[PREFERRED] for group, each in fits.items()}

    def check(
        name: str,
        figure: str,
        measure: Callable[[Curve], float],
        limit: float,
        form: str,
        advice: str,
        status: str | None = None,
        **where: Any,
    ) -> Check:
        """Fails for the groups whose measure is above the limit, and names them."""
        values = {group: measure(curve) for group, curve in curves.items()}
        failed = [group for group, value in values.items() if value > limit]
        shown = (
            form.format(abs(values[group])) + f" in {group}" * (len(curves) > 1)
            for group in failed or [max(values, key=values.__getitem__)]
        )
        where |= {"group": failed, "model": PREFERRED}
        return Check(name, not failed, figure.format(joined(shown)), advice, status, where)

    stuck = [
        f"{group.name} {model}".removeprefix("all ")
        for group, each in fits.items()
        for model, curve in each.items()
        if not curve.fit.converged
    ]
    open_ended = [group for group, curve in curves.items() if not curve.bounded]
    differs = against_aic(fits)
    among = f" for {joined(open_ended)}" * (len(curves) > 1)
    return [
        converged(stuck, "Look for wrong lengths or dates.", status="not-converged"),
        Check(
            "Finite L∞",
            not open_ended,
            f"Growth does not slow enough to bound L∞{among}." if open_ended else "L∞ is bounded.",
            "Quote growth at the reference lengths. Larger fish, or longer at liberty, would help.",
            "not-identifiable",
            {"group": open_ended, "model": PREFERRED, "parameter": "linf"},
        ),
        Check(
            "L∞ across models",
            not differs,
            differs or "The best model by AIC agrees on whether L∞ is bounded.",
            "Growth at the reference lengths depends less on the model.",
        ),
        check(
            "Number of fish",
            "Recaptures measured twice: {}.",
            lambda curve: -len(curve.fish),
            -_FEW,
            "{}",
            f"With fewer than {_FEW}, the intervals may be too narrow.",
            "few-tags",
        ),
        check(
            "Times at liberty",
            "Share of the variance of k that comes from the prior: {}.",
            _share_from_prior,
            0.6,
            "{:.0%}",
            "Recaptures after a wider range of times would settle it.",
            "prior-driven",
            parameter=["linf", "k"],
        ),
        check(
            "Range of lengths",
            "L∞, where bounded, as a multiple of the longest fish: {}.",
            lambda c: c.linf[0] / np.max(c.fish.length + c.fish.increment) if c.bounded else 0,
            1.3,
            "{:.2f}",
            "It is an extrapolation: use the curve only over the lengths seen.",
        ),
        check(
            "Shape of the curve",
            "Curvature of the residuals, in standard errors: {}.",
            _bend,
            3.5,
            "{:.1f}",
            "One von Bertalanffy curve does not fit: see the residuals, and fit sizes apart.",
            "poor-fit",
        ),
        check(
            "Outliers",
            "Share of outliers: {}.",
            lambda curve: curve["p"],
            0.15,
            "{:.0%}",
            "Look for mixed units, species or kinds of length.",
        ),
    ]


def _share_from_prior(curve: Curve) -> float:
    link, covariance = NAMES.index("link"), curve.covariance
    prior = (covariance[1, link] / curve.priors["link"][1]) ** 2
    return float(min(prior / covariance[1, 1], 1)) if covariance[1, 1] > 0 else 0.0


def _bend(curve: Curve) -> float:
    """The larger score statistic for a term in length squared, or in length times time."""
    found = curve.likelihood
    scores = found.scores([NAMES.index(name) for name in curve.fit.names]).T
    added = scores[:, :1] * np.column_stack([found.x**2, found.x * found.time])
    added -= scores @ np.linalg.lstsq(scores, added, rcond=None)[0]
    return float(np.max(np.abs(added.sum(axis=0)) / np.sqrt((added**2).sum(axis=0) + 1e-12)))
