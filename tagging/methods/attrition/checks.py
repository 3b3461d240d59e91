"""The checks of an attrition study."""

from collections.abc import Iterator

import numpy as np

from tagging.methods.attrition.forms import DIFFERENCES
from tagging.methods.attrition.matching import UNMATCHED, Matched
from tagging.methods.attrition.replicates import UNIDENTIFIED
from tagging.methods.attrition.study import Fits
from tagging.methods.attrition.tables import MATCHED, NAMES
from tagging.methods.checks import Check, about, converged, enough, goodness, none_of
from tagging.text import joined, species_name

_FEWEST_RETURNS = 10
_FEWEST_DRAWS = 400
#: The most by which the limits of a relative return rate may differ.
_WIDEST = 4
#: Two classes of length in ten. Less than that in common can come from a border between sizes.
_LEAST_OVERLAP = 0.2
_MORE_FISH = "Release more fish with both types side by side."


def of_study(fits: Fits) -> Iterator[Check]:
    for (species, tag_type), matched in fits.matched.items():
        name = tag_type if len(fits.returns) == 1 else f"{tag_type} in {species_name(species)}"
        where = {"group": species, "index": tag_type}
        yield from about(_of_match(matched), name, **where, model=MATCHED)
        crude = matched.shortfalls[UNMATCHED].estimate.estimate
        like = matched.estimates["return_shortfall"]
        yield Check(
            "Released alike",
            not (crude < like.lower or crude > like.upper),
            f"The shortfall is {crude:.0%} over all fish, and {like:.0%} among like fish.",
            "The types went on different fish, so quote the preferred estimates.",
        ).about(name, **where, model=[f"matched on {UNMATCHED}", *fits.models])
    size = len(fits.hessian.eigenvalues)
    yield Check(
        "Natural mortality",
        fits.determines_natural_mortality,
        f"Returns cannot tell M from tag loss: the likelihood is flat in "
        f"{size - fits.hessian.rank} of its {size} directions.",
        "To estimate M, release fish in several years and use fit_tag_return.",
        "not-identifiable",
        {"parameter": UNIDENTIFIED},
    )
    for model, fit in fits.models.items():
        checks = list(fit.checks)
        if fit.degrees_of_freedom > 0:
            checks.append(
                goodness(
                    "Fit",
                    fit.chi_square,
                    fit.degrees_of_freedom,
                    "Take this model as a rough description.",
                )
            )
        yield from about(checks, model, model=model, method="mle")
    failed = {"bootstrap": np.sum(~fits.bootstrap.converged), "profile": fits.profiles.unconverged}
    for method, count in failed.items():
        names = [f"{count} of the {method}'s fits"] if count else []
        check = converged(names, "Try a longer step_months.", parameter=DIFFERENCES)
        yield check.about(method, method=method)
    yield enough(
        fits.posterior.ess.min(),
        _FEWEST_DRAWS,
        "effective draws in the poorest posterior",
        "Review prior_range, or raise prior_draws.",
        "Importance weights",
        method=["sir-normal", "sir-rectangular"],
    )


def _of_match(matched: Matched) -> Iterator[Check]:
    yield Check(
        "Like with like",
        matched.alike,
        f"{matched.fish:,.0f} fish were matched on {joined(matched.on) or 'nothing'}.",
        "The two types never went on fish of one place, month and size. Release them side by side, "
        "or ignore a column that does not matter (columns).",
        "not-identifiable",
    )
    if matched.overlap < 1:
        yield Check(
            "Overlap in length",
            matched.overlap >= _LEAST_OVERLAP,
            f"The two types have {matched.overlap:.0%} of their distributions of length in common.",
            "They hardly overlap, so the effect of the tag cannot be told from that of size. To "
            "compare sizes, use fit_release_effects.",
            "not-identifiable",
        )
    yield enough(
        matched.returns,
        _FEWEST_RETURNS,
        "matched returns of the scarcer type",
        _MORE_FISH,
        "Returns",
    )
    _, lower, upper = matched.estimates["return_shortfall"]
    span = (1 - lower) / max(1 - upper, 1e-9)
    if span > 0:
        figure = f"The limits of the relative return rate differ {span:.1f}-fold."
        yield Check("Precision", span <= _WIDEST, figure, _MORE_FISH, "few-tags")
    unknown = [name for name, found in matched.estimates.items() if np.isnan(found.estimate)]
    yield none_of(
        "Identifiability",
        "Not determined by the matched returns",
        [NAMES[name] for name in unknown],
        _MORE_FISH,
        "not-identifiable",
        parameter=unknown,
    )
    pooled = matched.estimates["extra_continuous_loss"].estimate
    yield none_of(
        "Steady loss",
        "Horizons whose interval excludes the averaged continuous loss",
        [
            horizon
            for horizon, found in matched.by_horizon.items()
            if pooled < found.lower or pooled > found.upper
        ],
        "The difference between the tags is not a steady rate, so quote the shortfall.",
        parameter=DIFFERENCES,
    )
