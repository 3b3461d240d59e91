"""A check of a fit, and the checks that most methods share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tagging.text import joined

if TYPE_CHECKING:
    from tagging.inference.mle import Fit


@dataclass(frozen=True)
class Check:
    """One thing that was checked. All its texts are plain, so a user's labels are safe in them."""

    name: str
    passed: bool
    #: The figure that was judged, as a sentence.
    figure: str
    #: What to do next if it failed.
    advice: str
    #: The status that a failure gives to the estimates in ``where``, if any.
    status: str | None = None
    #: The estimates that it bears on, as ``{column: value or values}``; empty for all.
    where: Mapping[str, Any] = field(default_factory=dict)

    @property
    def detail(self) -> str:
        return self.figure if self.passed else f"{self.figure} {self.advice}".strip()


def converged(failed: Iterable[str], advice: str, name: str = "Convergence", **where: Any) -> Check:
    """Whether every search or chain converged; ``failed`` names those that did not."""
    names = joined(failed)
    figure = f"Did not converge: {names}." if names else "Every fit converged."
    return Check(name, not names, figure, advice, "not-converged", where)


def enough(count: float, least: float, what: str, advice: str, name: str, **where: Any) -> Check:
    """Whether an estimate rests on at least ``least`` of ``what``, such as "returned tags"."""
    figure = f"{count:,.0f} {what}" + ("." if count >= least else f", fewer than {least:g}.")
    return Check(name, count >= least, figure, advice, "few-tags", where)


def of_fit(fit: "Fit", name: str, advice: str, **where: Any) -> list[Check]:
    """Convergence, bounds and identifiability of a fit whose parameters name its estimates."""
    bound, flat = joined(fit.at_bound), joined(fit.unidentified)
    return [
        converged([] if fit.converged else [name], advice, f"Convergence, {name}", **where),
        Check(
            f"Bounds, {name}",
            not bound,
            f"On a bound: {bound}." if bound else "No estimate is on a bound.",
            "Quote the other end of its interval as a limit.",
            "on-bound",
            {**where, "parameter": fit.at_bound},
        ),
        Check(
            f"Identifiability, {name}",
            not flat,
            f"The likelihood is flat in {flat}." if flat else "The data determine each parameter.",
            advice,
            "not-identifiable",
            {**where, "parameter": fit.unidentified},
        ),
    ]
