"""A check of a fit, and the checks that most methods share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tagging.methods.estimates import STATUSES, matching
from tagging.text import joined

if TYPE_CHECKING:
    from tagging.inference.mle import Fit

_LEVEL = 0.01


@dataclass(frozen=True)
class Check:
    """One thing that was checked. All its texts are plain, so a user's labels are safe in them."""

    name: str
    passed: bool
    #: The figure that was judged, as a sentence.
    figure: str
    #: What to do next if it failed.
    advice: str
    #: The status that a failure gives to the estimates in ``where``; "poor-fit" if None.
    status: str | None = None
    #: The estimates that it bears on, as ``{column: value or values}``. With none named, a check
    #: that has a status bears on them all, and one that has none is only a remark.
    where: Mapping[str, Any] = field(default_factory=dict)

    @property
    def detail(self) -> str:
        return self.figure if self.passed else f"{self.figure} {self.advice}".strip()

    def about(self, label: str, **where: Any) -> "Check":
        """The check of one part of a result, such as one species, with ``label`` in its name."""
        name = self.name if label in ("", "all") else f"{self.name}, {label}"
        return replace(self, name=name, where={**where, **self.where})


def about(checks: Iterable[Check], label: str, **where: Any) -> list[Check]:
    """Several checks of one part of a result, as in ``Check.about``."""
    return [check.about(label, **where) for check in checks]


def judged(estimates: pd.DataFrame, checks: Iterable[Check]) -> pd.DataFrame:
    """The estimates, each with the gravest status of the failed checks that bear on it."""
    estimates = estimates.copy()
    for check in checks:
        if check.passed or not (check.status or check.where):
            continue
        status = check.status or "poor-fit"
        lighter = estimates["status"].isin(STATUSES[STATUSES.index(status) :])
        estimates.loc[lighter & matching(estimates, check.where), "status"] = status
    return estimates


def remark(name: str, text: str) -> Check:
    """Something that a user must know, but that casts no doubt on any estimate shown."""
    return Check(name, False, text, "")


def none_of(
    name: str,
    what: str,
    found: Iterable[str],
    advice: str,
    status: str | None = "poor-fit",
    most: int | None = None,
    **where: Any,
) -> Check:
    """Passes if nothing was found. It reads "On a bound: M and F." or "On a bound: none.".

    With no ``status`` and no ``where`` it lowers no estimate. It names at ``most`` so many.
    """
    listed = joined(found, most)
    return Check(name, not listed, f"{what}: {listed or 'none'}.", advice, status, where)


def goodness(
    name: str, chi_square: float, degrees_of_freedom: float, advice: str, **where: Any
) -> Check:
    """Whether χ² is small enough that a right model would exceed it once in 100 times."""
    from scipy.special import chdtrc

    passed = degrees_of_freedom <= 0 or chdtrc(degrees_of_freedom, chi_square) >= _LEVEL
    figure = f"χ² is {chi_square:.1f} on {max(degrees_of_freedom, 0):.0f} degrees of freedom."
    return Check(name, passed, figure, advice, "poor-fit", where)


def converged(
    failed: Iterable[str] | Mapping[str, Any], advice: str, name: str = "Convergence", **where: Any
) -> Check:
    """Whether every search or chain converged.

    ``failed`` names those that did not, or is ``{name: fit}`` of fits that have ``converged``.
    """
    if isinstance(failed, Mapping):
        failed = [label for label, fit in failed.items() if not fit.converged]
    names = joined(failed)
    figure = f"Did not converge: {names}." if names else "Every fit converged."
    return Check(name, not names, figure, advice, "not-converged", where)


def enough(count: float, least: float, what: str, advice: str, name: str, **where: Any) -> Check:
    """Whether an estimate rests on at least ``least`` of ``what``, such as "returned tags"."""
    figure = f"{count:,.0f} {what}" + ("." if count >= least else f", fewer than {least:g}.")
    return Check(name, count >= least, figure, advice, "few-tags", where)


def of_fit(fit: "Fit", name: str, advice: str, **where: Any) -> list[Check]:
    """Convergence, bounds and identifiability of a fit whose parameters name its estimates."""
    checks = [
        converged({name: fit}, advice),
        none_of(
            "Bounds",
            "On a bound",
            fit.at_bound,
            "Quote the other end of its interval as a limit.",
            "on-bound",
            parameter=fit.at_bound,
        ),
        none_of(
            "Identifiability",
            "Not determined by the data",
            fit.unidentified,
            advice,
            "not-identifiable",
            parameter=fit.unidentified,
        ),
    ]
    return about(checks, name, **where)
