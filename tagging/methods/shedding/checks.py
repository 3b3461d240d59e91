"""The checks of a shedding fit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import chdtrc

from tagging.methods.checks import Check, converged, enough, of_fit
from tagging.methods.shedding import groups
from tagging.methods.shedding.fit import PARAMETERS, SYMBOLS
from tagging.methods.shedding.preferred import WITHOUT_PRIOR
from tagging.methods.shedding.priors import FLAT, INFORMATIVE
from tagging.methods.shedding.species import POOR, Bayes, Species
from tagging.methods.shedding.tags import Tags
from tagging.text import joined

_FEWEST = 5
#: Beyond this share of the precision of λ, the prior counts for more than the recaptures.
_LARGE_SHARE = 0.5


def _named(name: str, group: str) -> str:
    return name if group == "all" else f"{name}, {group}"


def of_species(each: Species) -> Iterator[Check]:
    """Whether the recaptures determine one constant rate, and whether it fits them."""
    named, best, clusters = partial(_named, group=each.name), each.best, each.preferred.clustering
    methods = ["mle", "mle-profile", WITHOUT_PRIOR]
    likelihood = {"group": each.name, "model": "A1", "method": methods}
    constant = {"group": each.name, "model": "A1"}
    unknown = [name for name in PARAMETERS if np.isnan(best.estimates[name])]
    unknown = unknown if each.recaptures.two_tags else list(PARAMETERS)
    failed = [] if best.fit.converged or unknown else ["the constant rate"]
    yield converged(failed, "Check the times at liberty.", named("Convergence"), **likelihood)
    yield Check(
        named("Identifiability"),
        not unknown,
        best.reason if unknown else "The recaptures determine α and λ apart.",
        "Add recaptures with both tags and with one, after short and long times at liberty.",
        "not-identifiable",
        {**likelihood, "parameter": [*unknown, "proportion_lost"]},
    )
    bound = [name for name in best.fit.at_bound if name not in unknown]
    at = joined(f"{SYMBOLS[name]} = {best.fit[name]:g}" for name in bound)
    yield Check(
        named("Bounds"),
        not bound,
        f"The best fit has {at}." if bound else "No estimate is on a bound.",
        "Quote the other end of the interval as a limit.",
        "on-bound",
        {**likelihood, "method": methods[: 2 if clusters.evident else 3], "parameter": bound},
    )
    rarer = min((each.recaptures.one_tag, "one tag"), (each.recaptures.two_tags, "both tags"))
    advice = "Quote the intervals, not the estimates."
    yield enough(rarer[0], _FEWEST, f"fish had {rarer[1]}", advice, named("Sample"), **constant)

    if test := groups.goodness_of_fit(each.shares):
        c_hat = clusters.widening.max()
        p_value = chdtrc(test.degrees_of_freedom, test.chi_square / c_hat)
        figure = f"χ² = {test.chi_square:.1f} on {test.degrees_of_freedom} df, p = {p_value:.2g}"
        figure += f" with a design effect of {c_hat:.1f}." if c_hat > 1 else "."
        advice = "One rate fits the times at liberty poorly: see the plot retention."
        yield Check(named("Fit"), p_value >= POOR, figure, advice, "poor-fit", constant)
    if curve := each.changing:
        figure = f"The {curve.model} curve fits better (p = {each.p_value(curve):.1g})."
    yield Check(
        named("Constant rate"),
        not curve,
        figure if curve else "No curve with a changing rate fits clearly better.",
        "Do not extrapolate one rate; the table curves has the alternatives.",
        "poor-fit",
        constant,
    )
    for curve in each.curves:
        where = {"group": each.name, "model": curve.model}
        name = named(f"Optimum of the {curve.model} curve")
        figure = f"There is no finite optimum: {curve.fault}." if curve.fault else "It is finite."
        advice = "Do not quote this curve; its −log L is the limit that it approaches."
        yield Check(name, not curve.fault, figure, advice, "not-identifiable", where)
        if not curve.converged:
            yield converged([f"the {curve.model} curve"], "Do not quote it.", name, **where)
        if curve.values["alpha"] == 1:
            where = {**where, "parameter": "alpha"}
            yield Check(name, False, "It has α = 1, on the bound.", "", "on-bound", where)
    if each.tags:
        yield from _of_tags(each.name, each.tags)
    if posterior := each.preferred.posterior:
        where = {"group": each.name, "method": each.preferred.method}
        yield converged(
            [] if posterior.converged else ["the quadrature"], "", named("Posterior"), **where
        )
        for name, marginal in zip(PARAMETERS, posterior.marginals, strict=True):
            share, (lower, upper) = (marginal.sd / marginal.prior.sd) ** 2, best.profile[name]
            agrees = lower <= marginal.mean <= upper
            yield Check(
                named(f"Your prior on {SYMBOLS[name]}"),
                agrees and share <= _LARGE_SHARE,
                f"It gives {min(share, 1):.0%} of the precision; with no prior the interval is "
                f"{lower:.3g} to {upper:.3g}.",
                "Set preferred_prior to flat for an estimate from the recaptures alone.",
                "prior-driven",
                {**where, "parameter": [name, "proportion_lost"]},
            )


def _of_tags(species: str, tags: Tags) -> Iterator[Check]:
    named, what = partial(_named, group=species), tags.what
    yield Check(
        named(f"Tags alike by {what}"),
        tags.p_value >= POOR,
        f"One curve against one for each {what}: p = {tags.p_value:.2g}."
        + f" Left out: {tags.left_out:,.0f} fish of rare or no type." * bool(tags.left_out),
        f"Quote the estimates for each {what}.",
        "poor-fit",
        {"group": species, "model": "A1"},
    )
    if not tags.values:
        return
    where = {"group": species, "model": f"by {what}"}
    advice = "Record which tag was kept (side: left for the first, right for the second)."
    yield converged(
        [] if tags.fit.converged else [f"the fit by {what}"],
        advice,
        named(f"Convergence by {what}"),
        **where,
    )
    if tags.confounded:
        figure = f"No fish tells {joined(tags.confounded)} apart."
        own = {**where, "index": tags.confounded}
        yield Check(named("Types of tag"), False, figure, advice, "not-identifiable", own)
    for label, name in (key for key in tags.values if key[0] not in tags.confounded):
        title = named(f"{SYMBOLS[name]} of {label}")
        own = {**where, "index": label, "parameter": name}
        if f"{name}_{label}" in tags.fit.unidentified:
            figure = "The likelihood is flat in it."
            yield Check(title, False, figure, "Quote the common rates.", "not-identifiable", own)
        elif f"{name}_{label}" in tags.fit.at_bound:
            yield Check(title, False, "It is on a bound.", "Quote its interval.", "on-bound", own)


def of_posteriors(bayes: Bayes) -> Iterator[Check]:
    """Whether the priors decide, and whether the integration is right."""
    for group in bayes.stocks + bayes.classes:
        where = {"group": group.species, "model": f"A1 {group.size}".strip()}
        named, both = partial(_named, group=group.label), [FLAT, INFORMATIVE]
        moved = " It moves an estimate outside the flat prior's interval." * group.prior_decides
        yield Check(
            named("Informative prior"),
            group.prior_share <= _LARGE_SHARE and not moved,
            f"It gives {group.prior_share:.0%} of the precision of λ.{moved}",
            "Quote its estimates only if its quantiles suit these tags.",
            "prior-driven",
            {**where, "method": INFORMATIVE},
        )
        if group.capped:
            figure = "The recaptures allow λ near or above 1 per year, where a Beta prior ends."
            advice = "Set lambda_prior to gamma."
            yield Check(
                named("Prior on λ"),
                False,
                figure,
                advice,
                "prior-driven",
                {**where, "method": both},
            )
        if rough := [name for name, each in group.posteriors.items() if not each.converged]:
            yield converged(
                rough, "Quote the preferred rows.", named("Quadrature"), method=rough, **where
            )
    for (species, method), chains in bayes.chains.items():
        name, mixed = _named(f"Chains, {method}", species), chains.convergence
        where = {"group": species, "method": method}
        if mixed.converged:
            figure = f"They are {np.abs(chains.gaps).max():.1f} Monte Carlo errors from quadrature."
            yield Check(name, chains.agrees, figure, "Quote neither.", "not-converged", where)
        else:
            advice = "Raise mcmc_steps, with quick off. No estimate uses these chains."
            where["method"] = f"emcee-{method}"
            yield Check(name, False, f"{mixed.advice}.", advice, "not-converged", where)
    for model, fit in bayes.positions.fits.items() if bayes.positions else ():
        where = {"group": "all", "model": model, "method": "mle-by-side"}
        found = of_fit(fit, f"position model {model}", "Use a simpler model.", **where)
        yield from (check for check in found if not check.passed)
