"""The checks of the comparison within place, and of the models that share rates."""

from collections.abc import Iterator

from tagging.methods.checks import Check, converged, none_of
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.series import prefixes
from tagging.methods.multispecies.verdicts import MOST_DISPERSED, TROUBLES
from tagging.methods.multispecies.within import Within
from tagging.text import joined, species_name

_FEW_HITS = 3
MOST_LISTED = 6


def of_places(within: Within) -> Iterator[Check]:
    """The rows have their statuses already; these say why, once for each kind of trouble."""
    aside = within.recovered_only
    figure = f"{aside['count'].sum():,.0f} fish are in series that hold only recovered fish"
    if series := sorted(set(prefixes(aside)) - {""}):
        figure += f" ({joined(series, MOST_LISTED)})"
    yield Check(
        "Tag series",
        aside.empty,
        f"{figure}.",
        "The preferred estimates leave them out.",
        where={"preferred": False},
    )
    blocked = [
        f"{species_name(change.species)} ({change.obstacle})"
        for change in within.changes
        if change.obstacle
    ]
    yield none_of(
        "Like with like",
        "Not compared",
        blocked,
        "Tag again in the same place and way.",
        None,
        MOST_LISTED,
    )
    for name, (_, what, advice) in TROUBLES.items():
        found = [each.name for each in within.changes or within.levels if name in each.troubles]
        yield none_of(f"{name}, within place", what, found, advice, None, MOST_LISTED)


def of_models(comparison: Comparison) -> Iterator[Check]:
    fits = comparison.fits
    every = [*fits, "average"]
    stuck = [name for name, fit in fits.items() if not fit.converged]
    yield converged(stuck, "Raise starts.", "Convergence, models", model=[*stuck, "average"])
    rare = [name for name, fit in fits.items() if fit.hits < _FEW_HITS]
    yield Check(
        "Search, models",
        not rare,
        f"At least {min(fit.hits for fit in fits.values())} starts reached each best optimum.",
        f"A better one may exist for {joined(rare)}: raise starts.",
        where={"model": rare},
    )
    large = list(comparison.ranking.query("qaicc == inf").index)
    yield Check(
        "Size, models",
        not large,
        f"The sample size of QAICc is {comparison.sample_size:,}.",
        f"That is too small for {joined(large)}, given no weight: fit more months.",
        "few-tags",
        {"model": large},
    )
    freedom = max(comparison.goodness.degrees_of_freedom, 0)
    yield Check(
        "Fit, models",
        not comparison.goodness.c_hat > MOST_DISPERSED,
        f"χ² is {comparison.goodness.chi_square:.0f} on {freedom} degrees of freedom.",
        "The models miss structure in the returns, which wider intervals do not mend.",
        "poor-fit",
        {"model": every},
    )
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
            where={"model": comparison.best, "status": ["on-bound", "not-identifiable"]},
        )
