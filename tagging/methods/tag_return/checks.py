"""Checks of the fits, and refits at other reporting rates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.checks import Check, converged, enough
from tagging.methods.tag_return.candidates import JIANG
from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.data import WHOLE, Assumptions, Tags
from tagging.methods.tag_return.fit import ModelFit, fit
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.random_effects import MIXING, Preferred
from tagging.text import joined

#: Above this ĉ, a wrong assumption is likelier than fish that merely share their fates.
_POOR = 4
_FEW_IN_ALL, _FEW_IN_A_YEAR = 30, 5
_SPLIT = ["F", "FA", "M", "F*", "FA*"]
_WORDS = {"on-bound": "on a bound", "not-identifiable": "not identifiable"}
_QUOTED: dict[str, Any] = {"preferred": True}


def of_preferred(best: Preferred, tags: Tags, options: Options) -> Iterator[Check]:
    """The checks that bear on the estimates to quote."""
    posterior, matrix, split = best.posterior, tags.timed, options.reporting is not None
    simpler = "Ask for a simpler model with the parameter models."
    yield converged([] if posterior.converged else ["the preferred model"], simpler, **_QUOTED)
    yield Check(
        "Reporting rate",
        split,
        "It was given." if split else "None was given, so F and M cannot be told apart.",
        "Set the parameter reporting, from high-reward or seeded tags.",
        "not-identifiable",
        {"parameter": _SPLIT},
    )
    share = matrix.returns.sum() / matrix.released.sum()
    most = np.max(tags.assumed.reporting_rate) * tags.assumed.initial_retention
    yield Check(
        "Share returned",
        share < most,
        f"{share:.0%} of the tags came back; reporting and retention allow {most:.0%} at most.",
        "One of those two is set too low.",
        "poor-fit",
        _QUOTED,
    )
    vague = best.rates[(best.rates["index"] == "") & (best.rates["status"] == "not-identifiable")]
    yield Check(
        "Identifiability",
        vague.empty,
        f"Mean rates that are not determined: {joined(vague['parameter'].unique()) or 'none'}.",
        "It takes more tags, released in more years.",
    )
    bound = best.rates[best.rates["status"] == "on-bound"]
    means = bound[(bound["index"] == "") | (bound["first"] < bound["last"])]["parameter"]
    yield Check(
        "Bounds",
        means.empty,
        f"On a bound: {joined(means.unique())}." if len(means) else "No mean rate is on a bound.",
        "Quote the other end of its interval. If M is 0, reporting or retention may be too low.",
    )
    test = posterior.goodness_of_fit(options.minimum_expected)
    yield Check(
        "Fit",
        not (test.c_hat > _POOR and test.p_value < 0.01),
        f"χ² is {test.chi_square:.1f} on {max(test.degrees_of_freedom, 0)} degrees of freedom.",
        "The intervals allow for overdispersion, but look in the residuals for a wrong assumption.",
        "poor-fit",
        _QUOTED,
    )
    totals = matrix.returns.sum(axis=(0, 1))
    more = "Tag more fish, or wait for more returns."
    yield enough(totals.sum(), _FEW_IN_ALL, "tags returned", more, "Returns", **_QUOTED)
    thin = [str(year) for year in matrix.years[totals < _FEW_IN_A_YEAR]]
    yield Check(
        "Returns by year",
        not thin,
        f"Years with fewer than {_FEW_IN_A_YEAR} returns: {joined(thin) or 'none'}.",
        "Quote the means. If tags were no longer sought, set last_year.",
        "few-tags",
        {**_QUOTED, "index": thin},
    )
    if matrix.released_alive is not None and split:
        known = options.hooking_mortality is not None
        yield Check(
            "Catch and release",
            known and best.candidate.family == JIANG,
            f"Hooking mortality is taken as {tags.assumed.hooking_mortality:g}."
            if best.candidate.family == JIANG
            else "No model has FA, so tags cut from live fish count as natural deaths.",
            "Set hooking_mortality; Z and S depend on it."
            if best.candidate.family == JIANG
            else "Add F(t)FA(t)M to models.",
        )
    if matrix.placed < 1:
        yield Check(
            "Incomplete returns",
            matrix.placed > 0.9,
            f"{1 - matrix.placed:.1%} of the returns lack a date or a fate; F is raised for them.",
            "That takes them to be like the others. Complete them if you can.",
        )


def of_models(
    families: Mapping[str, Comparison], best: Preferred, tags: Tags, options: Options
) -> Iterator[Check]:
    """The checks of the models fitted by maximum likelihood."""
    for name, family in families.items():
        names = [*family.ranking.index, f"averaged {name}"]
        failed = [model.name for model in family.fits if not model.converged]
        advice = "The parameter models can leave a model out."
        yield converged(failed, advice, f"Convergence, {name} models", model=failed)
        for title, status in (("Bounds", "on-bound"), ("Identifiability", "not-identifiable")):
            found = [model.name for model in family.fits if (model.rates["status"] == status).any()]
            yield Check(
                f"{title}, {name} models",
                not found,
                f"Models with a rate that is {_WORDS[status]}: {joined(found) or 'none'}.",
                "Their status says which; use a simpler model for those.",
                where={"model": found},
            )
        yield Check(
            f"Fit, {name} models",
            family.c_hat_from is None or family.c_hat <= _POOR,
            f"ĉ is {family.c_hat:.2f}.",
            "Wider intervals do not remove the bias of a wrong assumption: see the residuals.",
            "poor-fit",
            {"model": names},
        )
        if name == JIANG and options.reporting is None:
            figure = "Without a reporting rate, tags cut from live fish cannot be told from deaths."
            where = {"model": names, "parameter": ["Z", "S"]}
            yield Check(f"Z, {name} models", False, figure, "", "not-identifiable", where)
    every = {"method": ["mle", "mean-over-years", "model-average"]}
    if best.mixing:
        factor, chance = best.mixing
        yield Check(
            "Mixing",
            chance >= MIXING,
            f"Tags come back {factor:.2f} times as readily in their year of release as later "
            f"(p {'< 0.001' if chance < 0.001 else f'= {chance:.3f}'}).",
            "The preferred model allows for that; set non_mixing to 1 so that the others do."
            if best.unmixed
            else "Slow mixing would bias the rates: compare a fit with non_mixing set to 1.",
            "poor-fit",
            every if best.unmixed else {},
        )
    if np.any(tags.timed.start):
        start = np.average(tags.timed.start, weights=tags.timed.released)
        yield Check(
            "Time of release",
            start <= options.season[0] + 1 - WHOLE,
            f"On average, fish were released {start * 12:.1f} months into their year.",
            "The models in whole years start them in January, so quote the preferred estimates.",
            "poor-fit",
            every,
        )


def reporting_sensitivity(model: ModelFit, assumed: Assumptions, points: int) -> pd.DataFrame:
    """Mean F, M and Z over the years, as the reporting rates are scaled up or down together.

    The mean reporting rate runs up to complete reporting from the share of tags returned, below
    which more tags would have been caught than were released.
    """
    matrix = model.matrix
    pattern = np.asarray(assumed.reporting_rate, dtype=float)
    returned = model.observed.sum() / matrix.released.sum() / assumed.initial_retention
    lowest = min(returned / pattern.mean(), 0.8)
    rows = []
    for scale in np.unique([*np.geomspace(lowest, 1 / pattern.max(), points), 1.0]):
        refit = fit(model.candidate, matrix, replace(assumed, reporting_rate=scale * pattern))
        means = refit.mean_rates.reindex(["F", "M", "Z"])
        if refit.converged:
            rows.append({"reporting": scale * pattern.mean(), **means})
    return pd.DataFrame(rows, columns=["reporting", "F", "M", "Z"])
