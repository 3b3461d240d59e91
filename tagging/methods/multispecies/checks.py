"""The checks of the comparison within place, and of the models that share rates."""

from collections.abc import Iterator

import numpy as np

from tagging.methods.checks import Check, converged
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.places import RECOVERED_ONLY, Within
from tagging.methods.multispecies.series import prefixes
from tagging.methods.multispecies.tables import FEWEST_RETURNS, MOST_DISPERSED, WITHIN, status
from tagging.text import joined

_FEW_HITS = 3
_MOST_LISTED = 6
_TROUBLES = {
    "not-converged": ("Convergence", "The search did not converge for {}.", "Try another seed."),
    "not-identifiable": (
        "Precision",
        "The returns do not fix {} to within a factor of ten.",
        "More returns, or more months, would narrow it.",
    ),
    "few-tags": (
        "Returns",
        f"Fewer than {FEWEST_RETURNS} returns support {{}}.",
        "Merge periods, or raise months.",
    ),
    "poor-fit": (
        "Fit",
        f"Overdispersion above {MOST_DISPERSED} affects {{}}.",
        "The interval allows for the scatter, but not for a wrong curve.",
    ),
}


def of_places(within: Within) -> Iterator[Check]:
    """The rows have their statuses already; these say why, once for each kind of trouble."""
    aside = within.set_aside[within.set_aside.reason == RECOVERED_ONLY]
    series = sorted(set(prefixes(aside)) - {""})
    yield Check(
        "Tag series",
        aside.empty,
        f"{aside['count'].sum():,.0f} fish are in series that hold only recovered fish"
        + (f" ({listed(series)})." if series else "."),
        "The preferred estimates leave them out.",
        where={"preferred": False},
    )
    several = len({change.period for change in within.changes}) > 1
    names = [
        f"{'all fish' if c.species == 'all' else c.species}{f' in period {c.period}' * several}"
        for c in within.changes
    ]
    blocked = [
        f"{n}, {c.obstacle}" for n, c in zip(names, within.changes, strict=True) if c.obstacle
    ]
    if names:
        figure = (
            f"For {'; for '.join(blocked[:_MOST_LISTED])}." if blocked else "Periods share a place."
        )
        yield Check("Like with like", not blocked, figure, "Tag again in the same place and way.")
    if any(change.mixed for change in within.changes):
        early = [
            name
            for name, change in zip(names, within.changes, strict=True)
            if change.needs_first_month and np.isfinite(change.ratio.estimate)
        ]
        yield Check(
            "Mixing",
            not early,
            f"Without the first month, the change for {listed(early)} is not clear."
            if early
            else "No clear change depends on the first month.",
            "If those fish had not yet mixed with the stock, raise mixing_months.",
        )
    subject, found = (
        "the ratio for",
        [
            (name, status(c.ratio, c.places, c.returns))
            for name, c in zip(names, within.changes, strict=True)
            if not c.obstacle
        ],
    )
    if not names:
        subject, found = (
            "Z for",
            [
                (name, status(z, [place], returns))
                for place in within.places
                for name, z, returns in zip(
                    place.counts.names, place.intervals, place.returns, strict=True
                )
            ],
        )
    for trouble, (title, figure, advice) in _TROUBLES.items() if found else ():
        chosen = [name for name, each in found if each == trouble]
        figure = (
            figure.format(f"{subject} {listed(chosen)}")
            if chosen
            else "No estimate is in doubt for this."
        )
        yield Check(f"{title}, {WITHIN}", not chosen, figure, advice)


def of_models(comparison: Comparison) -> Iterator[Check]:
    fits, every = comparison.fits, [*comparison.fits, "average"]
    stuck = [name for name, fit in fits.items() if not fit.converged]
    yield converged(stuck, "Raise starts.", "Convergence, models", model=[*stuck, "average"])
    rare = [name for name, fit in fits.items() if fit.hits < _FEW_HITS]
    yield Check(
        "Search, models",
        not rare,
        f"At least {min(fit.hits for fit in fits.values())} starts reached each best optimum.",
        f"A better one may exist for {joined(rare)}: raise starts.",
        where={"model": every},
    )
    large = list(comparison.ranking.index[np.isinf(comparison.ranking.qaicc)])
    yield Check(
        "Size, models",
        not large,
        f"The sample size of QAICc is {comparison.sample_size:,}.",
        f"That is too small for {joined(large)}, given no weight: fit more months.",
        where={"model": every},
    )
    yield Check(
        "Fit, models",
        comparison.c_hat <= MOST_DISPERSED,
        f"Overdispersion ĉ is {comparison.c_hat:.1f}.",
        "The models miss structure in the returns, which wider intervals do not mend.",
        "poor-fit",
        {"model": every},
    )
    freedom = max(comparison.goodness.degrees_of_freedom, 0)
    yield Check(
        "Returns, models",
        freedom > 0 or comparison.c_hat > 1,
        f"{freedom} degrees of freedom are left to measure overdispersion.",
        "ĉ is taken as 1. Lower minimum_expected, give overdispersion, or fit smaller models.",
        "few-tags",
        {"model": every},
    )
    best = fits[comparison.best]
    for name, flags in {"on a bound": best.at_bound, "not identifiable": best.unidentified}.items():
        yield Check(
            f"Parameters {name}, model {comparison.best}",
            not flags.any(),
            f"{flags.sum()} of {len(flags)} parameters are {name}.",
            "Quote total mortality, not its parts.",
            where={"model": comparison.best},
        )


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return joined([*names[:_MOST_LISTED], *[f"{more} more"] * (more > 0)])
