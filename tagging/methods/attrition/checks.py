"""The checks of an attrition study."""

from collections.abc import Iterator

import numpy as np

from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.matching import QUANTITIES, Matched
from tagging.methods.attrition.study import Fits
from tagging.methods.attrition.tables import MATCHED, UNIDENTIFIED
from tagging.methods.checks import Check, converged, enough
from tagging.text import joined

_FEWEST_RETURNS = 10
_FEWEST_DRAWS = 400
_WIDEST = 4


def of_study(fits: Fits) -> Iterator[Check]:
    for (species, tag_type), matched in fits.matched.items():
        name = tag_type if len(fits.returns) == 1 else f"{tag_type} in {species}"
        yield from _of_match(matched, name, group=species, index=tag_type, model=MATCHED)
    size = len(fits.hessian.eigenvalues)
    yield Check(
        "Natural mortality",
        bool(fits.hessian.determined[len(fits.free.returns.tag_types)]),
        f"Returns cannot tell M from tag loss: the likelihood is flat in "
        f"{size - fits.hessian.rank} of its {size} directions.",
        "To estimate M, release fish in several years and use fit_tag_return.",
        "not-identifiable",
        {"parameter": UNIDENTIFIED},
    )
    for fitted in fits.models.values():
        yield from _of_model(fitted)
    failed = {
        "bootstrap": int((~fits.bootstrap.converged).sum()),
        "profile": fits.profiles.unconverged,
    }
    for method, count in failed.items():
        names = [f"{count} of the {method}'s fits"] * bool(count)
        advice = "Try a longer step_months."
        yield converged(
            names, advice, f"Convergence, {method}", method=method, parameter=QUANTITIES
        )
    fewest = fits.posterior.ess.min()
    yield Check(
        "Importance weights",
        fewest >= _FEWEST_DRAWS,
        f"The smallest effective sample size is {fewest:,.0f}.",
        "Review prior_range, or raise prior_draws.",
        None,
        {"method": ["sir-normal", "sir-rectangular"]},
    )


def _of_match(matched: Matched, name: str, **where: str) -> Iterator[Check]:
    if not matched.alike:
        yield Check(
            f"Like with like, {name}",
            False,
            "The two types never went on fish of one place, month and size.",
            "Release them side by side, or ignore a column that does not matter (columns).",
            "not-identifiable",
            where,
        )
        return
    yield Check(
        f"Like with like, {name}",
        bool({"release day", "release month", "length"} & set(matched.on)),
        f"{matched.fish:,.0f} fish were matched on {joined(matched.on) or 'nothing'}.",
        "Give each fish's release date and length, or the tags must have gone on at random.",
        None,
        where,
    )
    yield enough(
        matched.returns,
        _FEWEST_RETURNS,
        "matched returns of the scarcer type",
        "Release more fish with both types side by side.",
        f"Returns, {name}",
        **where,
    )
    _, lower, upper = matched.estimates["return_shortfall"]
    if (span := (1 - lower) / max(1 - upper, 1e-9)) > 0:
        yield Check(
            f"Precision, {name}",
            span <= _WIDEST,
            f"The limits of the relative return rate differ {span:.1f}-fold.",
            "Release both types side by side on more days.",
            "few-tags",
            where,
        )
    if unknown := [each for each in QUANTITIES if np.isnan(matched.estimates[each].estimate)]:
        yield Check(
            f"Identifiability, {name}",
            False,
            "The matched returns are too few, or too far apart in time, to compare.",
            "Release more fish with both types side by side.",
            "not-identifiable",
            {**where, "parameter": unknown},
        )


def _of_model(fitted: AttritionFit) -> Iterator[Check]:
    name, where = fitted.model, {"model": fitted.model, "method": "mle"}
    advice = "Try a longer step_months or a shorter horizon_months."
    yield converged([] if fitted.converged else [name], advice, f"Convergence, {name}", **where)
    yield Check(
        f"Identifiability, {name}",
        fitted.determined,
        f"The returns {'' if fitted.determined else 'do not '}determine the reported rates.",
        advice,
        "not-identifiable",
        where,
    )
    yield Check(
        f"Bounds, {name}",
        not fitted.at_bound,
        f"On a bound: {fitted.at_bound or 'nothing'}.",
        "The other intervals treat this as known; review assumed_initial_loss.",
        "on-bound",
        where,
    )
    if fitted.degrees_of_freedom > 0:
        yield Check(
            f"Fit, {name}",
            fitted.p_value > 0.05,
            f"χ² is {fitted.chi_square:.1f} on {fitted.degrees_of_freedom} degrees of freedom.",
            "Take this model as a rough description.",
            "poor-fit",
            where,
        )
