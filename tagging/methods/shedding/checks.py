"""The checks of a shedding fit."""

from collections.abc import Iterator
from math import inf

from tagging.methods.checks import Check, about, converged, enough, goodness, none_of, of_fit
from tagging.methods.shedding.bins import goodness_of_fit
from tagging.methods.shedding.fit import BOOTSTRAP, PARAMETERS, PROFILE, SYMBOLS
from tagging.methods.shedding.groups import Bayes, Group
from tagging.methods.shedding.priors import INFORMATIVE
from tagging.methods.shedding.species import POOR, WITH_PRIOR, WITHOUT_PRIOR, Species
from tagging.methods.shedding.tags import Tags

_FEWEST = 5
#: Beyond this share of the precision of λ, the prior counts for more than the recaptures.
_LARGE_SHARE = 0.5
_WITHOUT_PRIORS = [BOOTSTRAP, PROFILE, WITHOUT_PRIOR]
_QUOTE_LIMIT = "Quote the other end of the interval as a limit."


def of_species(each: Species) -> list[Check]:
    """Whether the recaptures determine one constant rate, and whether it fits them."""
    found = [*_of_constant_rate(each), *_of_curves(each)]
    if each.tags:
        found += _of_tags(each.tags)
    if each.method == WITH_PRIOR:
        found += _of_stated_priors(each)
    return about(found, each.name, group=each.name, model="A1")


def _of_constant_rate(each: Species) -> Iterator[Check]:
    best = each.best
    yield converged(
        {"the constant rate": best}, "Check the times at liberty.", method=_WITHOUT_PRIORS
    )
    yield Check(
        "Identifiability",
        not best.unknown,
        best.reason if best.unknown else "The recaptures determine α and λ apart.",
        "Add recaptures with both tags and with one, after short and long times at liberty.",
        "not-identifiable",
        {"method": _WITHOUT_PRIORS, "parameter": [*best.unknown, "proportion_lost"]},
    )
    yield none_of(
        "Bounds",
        "On a bound",
        [SYMBOLS[name] for name in best.at_bound],
        _QUOTE_LIMIT,
        "on-bound",
        method=_WITHOUT_PRIORS,
        parameter=best.at_bound,
    )
    count, rarer = min(
        (each.recaptures.one_tag, "one tag"), (each.recaptures.two_tags, "both tags")
    )
    advice = "Quote the intervals, not the estimates."
    yield enough(count, _FEWEST, f"fish had {rarer}", advice, "Sample")
    if inf in best.profile["lambda"] and not best.unknown:
        yield Check("Range of λ", False, "It has no upper limit.", _QUOTE_LIMIT, "few-tags")
    if test := goodness_of_fit(each.shares):
        chi_square = test.chi_square / each.widening
        advice = "One rate fits the times at liberty poorly: see the plot retention."
        yield goodness("Fit", chi_square, test.degrees_of_freedom, advice)
    yield none_of(
        "Constant rate",
        "Curves with a changing rate that fit clearly better",
        (curve.model for curve in each.changing),
        "Do not extrapolate one rate; the table curves has the alternatives.",
    )


def _of_curves(each: Species) -> Iterator[Check]:
    for curve in each.curves:
        where: dict = {"model": curve.model}
        name = f"Optimum of the {curve.model} curve"
        figure = f"There is no finite optimum: {curve.fault}." if curve.fault else "It is finite."
        advice = "Do not quote this curve; its −log L is the limit that it approaches."
        yield Check(name, not curve.fault, figure, advice, "not-identifiable", where)
        if curve.flag == "Not converged":
            yield converged([curve.model], "Do not quote it.", name, **where)
        if curve.values["alpha"] == 1:
            yield none_of(name, "On a bound", "α", "", "on-bound", **where, parameter="alpha")


def _of_stated_priors(each: Species) -> Iterator[Check]:
    yield converged({"the quadrature": each.posterior}, "", method=WITH_PRIOR)
    for name, marginal in zip(PARAMETERS, each.posterior.marginals, strict=True):
        lower, upper = each.best.profile[name]
        alone = "has no upper limit" if upper == inf else f"is {lower:.3g} to {upper:.3g}"
        yield Check(
            f"Your prior on {SYMBOLS[name]}",
            lower <= marginal.mean <= upper
            and marginal.prior_share <= _LARGE_SHARE
            and name not in each.best.unknown,
            f"It gives {marginal.prior_share:.0%} of the precision; with no prior the "
            f"interval {alone}.",
            "Set preferred_prior to flat for an estimate from the recaptures alone.",
            "prior-driven",
            {"method": WITH_PRIOR, "parameter": [name, "proportion_lost"]},
        )


def _of_tags(tags: Tags) -> Iterator[Check]:
    model = f"by {tags.what}"
    figure = f"One curve against one for each {tags.what}: p = {tags.p_value:.2g}."
    if tags.left_out:
        figure += f" Left out: {tags.left_out:,.0f} fish of rare or no type."
    yield Check(
        f"Tags alike {model}", tags.p_value >= POOR, figure, f"Quote the estimates {model}."
    )
    if not tags.values:
        return
    advice = "Record which tag was kept (side: left for the first, right for the second)."
    yield converged({f"the fit {model}": tags.fit}, advice, f"Convergence {model}", model=model)
    for name, label in tags.values:
        title = f"{SYMBOLS[name]} of {label}"
        where = {"model": model, "index": label, "parameter": name}
        if label in tags.confounded or f"{name}_{label}" in tags.fit.unidentified:
            yield Check(title, False, "No fish tells it apart.", advice, "not-identifiable", where)
        elif f"{name}_{label}" in tags.fit.at_bound:
            yield Check(title, False, "It is on a bound.", _QUOTE_LIMIT, "on-bound", where)


def of_posteriors(bayes: Bayes) -> Iterator[Check]:
    """Whether the priors decide, and whether the integration is right."""
    for group in bayes.groups:
        yield from about(_of_group(group), group.label, group=group.species, model=group.model)
    for (species, method), chains in bayes.chains.items():
        figure = f"They are {chains.gaps.max():.1f} Monte Carlo errors from quadrature."
        check = Check(f"Chains, {method}", chains.agrees, figure, "Quote neither.", "not-converged")
        if not chains.convergence.converged:
            advice = "Raise mcmc_steps, with quick off. No estimate uses these chains."
            check = converged(
                [chains.convergence.advice], advice, check.name, method=f"emcee-{method}"
            )
        yield check.about(species, group=species, method=method)
    for model, fit in bayes.positions.fits.items() if bayes.positions else ():
        name = f"position model {model}"
        found = of_fit(fit, name, "Use a simpler model.", model=model, method="mle-by-side")
        yield from (check for check in found if not check.passed)


def _of_group(group: Group) -> Iterator[Check]:
    figure = f"It gives {group.prior_share:.0%} of the precision of λ."
    if group.prior_decides:
        figure += " It moves an estimate outside the flat prior's interval."
    yield Check(
        "Informative prior",
        group.prior_share <= _LARGE_SHARE and not group.prior_decides,
        figure,
        "Quote its estimates only if its quantiles suit these tags.",
        "prior-driven",
        {"method": INFORMATIVE},
    )
    if group.capped:
        figure = "The recaptures allow λ near or above 1 per year, where a Beta prior ends."
        where = {"method": list(group.posteriors)}
        yield Check(
            "Prior on λ", False, figure, "Set lambda_prior to gamma.", "prior-driven", where
        )
    if rough := [name for name, each in group.posteriors.items() if not each.converged]:
        yield converged(rough, "Quote the preferred rows.", "Quadrature", method=rough)
