"""Checks of the fits, and refits at other reporting rates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tagging.methods.checks import Check, converged, enough, goodness, none_of
from tagging.methods.tag_return.candidates import BROWNIE, JIANG
from tagging.methods.tag_return.comparison import Comparison
from tagging.methods.tag_return.data import WHOLE, Assumptions, Tags
from tagging.methods.tag_return.fit import ModelFit, fit
from tagging.methods.tag_return.options import Options
from tagging.methods.tag_return.preferred import MIXING, Preferred

#: Above this ĉ, a wrong assumption is likelier than fish that merely share their fates.
_POOR = 4
_FEW_IN_ALL = 30
_FEW_IN_A_YEAR = 5
_MOSTLY_COMPLETE = 0.9
#: The refits reach down to at least this share of the reporting rate that was given.
_LOWEST_SCALE = 0.8
_SPLIT = ["F", "FA", "M", "F*", "FA*"]
SHARE_RETURNED = "Share returned"
_MEANS = {
    "Identifiability": (
        "Mean rates that are not determined",
        "It takes more tags, released in more years.",
        "not-identifiable",
    ),
    "Bounds": (
        "Mean rates on a bound",
        "Quote the other end of its interval. If M is 0, reporting or retention may be too low.",
        "on-bound",
    ),
}


def of_input(tags: Tags, split: bool) -> Iterator[Check]:
    """Whether the returns and what is assumed of them can bear any estimate."""
    matrix = tags.timed
    yield Check(
        "Reporting rate",
        split,
        "It is known." if split else "None was given, so F and M cannot be told apart.",
        "Set the parameter reporting, from high-reward or seeded tags.",
        "not-identifiable",
        {"parameter": _SPLIT},
    )
    share = matrix.returns.sum() / matrix.released.sum()
    most = np.max(tags.assumed.reporting_rate) * tags.assumed.initial_retention
    yield Check(
        SHARE_RETURNED,
        share < most,
        f"{share:.0%} of the tags came back; reporting and retention allow {most:.0%} at most.",
        "One of those two is set too low.",
        where={"preferred": True},
    )
    yield enough(
        matrix.returns.sum(),
        _FEW_IN_ALL,
        "tags returned",
        "Tag more fish, or wait for more returns.",
        "Returns",
        preferred=True,
    )


def of_preferred(best: Preferred, tags: Tags, options: Options) -> Iterator[Check]:
    """The checks of the model with random effects. The caller confines them to its rows."""
    posterior, matrix = best.posterior, tags.timed
    yield converged(
        {"the preferred model": posterior}, "Ask for a simpler model with the parameter models."
    )
    means = best.rates.query("index == '' or first < last")
    for name, (what, advice, status) in _MEANS.items():
        flagged = means[means.status == status]
        symbols = flagged.parameter.unique()
        yield none_of(
            name, what, symbols, advice, status, parameter=symbols, index=flagged["index"]
        )
    test = posterior.goodness_of_fit(options.minimum_expected)
    fits = goodness(
        "Fit",
        test.chi_square,
        test.degrees_of_freedom,
        "The intervals allow for overdispersion, but look for a wrong assumption in the residuals.",
    )
    yield replace(fits, passed=fits.passed or test.c_hat <= _POOR)
    thin = matrix.years[matrix.returns.sum(axis=(0, 1)) < _FEW_IN_A_YEAR].astype(str)
    yield none_of(
        "Returns by year",
        f"Years with fewer than {_FEW_IN_A_YEAR} returns",
        thin,
        "Quote the means. If tags were no longer sought, set last_year.",
        "few-tags",
        index=thin,
    )
    if best.mixing:
        factor, chance = best.mixing
        ending = ", and the preferred model allows for that." if best.unmixed else "."
        yield Check(
            "Mixing",
            chance >= MIXING or best.unmixed,
            f"Tags come back {factor:.2f} times as readily in their year of release as "
            f"later{ending}",
            "Slow mixing would bias the rates: compare a fit with non_mixing set to 1.",
        )
    if matrix.some_let_go and posterior.layout.candidate.family != JIANG:
        yield Check(
            "Catch and release",
            False,
            "No model has FA, so tags cut from live fish count as natural deaths.",
            "Add F(t)FA(t)M to models.",
        )
    elif matrix.some_let_go and options.reporting:
        yield Check(
            "Catch and release",
            options.hooking_mortality is not None,
            f"Hooking mortality is taken as {tags.assumed.hooking_mortality:g}.",
            "Set hooking_mortality; Z and S depend on it.",
            where={"parameter": ["Z", "S"]},
        )
    if matrix.placed < 1:
        yield Check(
            "Incomplete returns",
            matrix.placed > _MOSTLY_COMPLETE,
            f"{1 - matrix.placed:.1%} of the returns lack a date or a fate; F is raised for them.",
            "That takes them to be like the others. Complete them if you can.",
        )


def doubts(family: Comparison, left_out: str, tags: Tags, options: Options) -> Iterator[Check]:
    """What is wrong with a family of plain models.

    These set the status of its rows and are told beside its tables. They are not among the result's
    checks, since they say nothing against the estimates to quote.
    """
    name = family.family
    own: dict[str, Any] = {"model": [*family.ranking.index, f"averaged {name}"]}
    doubt = partial(Check, name, False, advice="", where=own)
    if failed := [model.name for model in family.fits if not model.converged]:
        yield converged(failed, "The parameter models can leave a model out.", model=failed)
    if family.c_hat_from and family.c_hat > _POOR:
        yield doubt("So high a ĉ points to a wrong assumption.")
    if name != BROWNIE and not options.reporting:
        yield doubt(
            "Their rates are as if every tag were reported.",
            status="not-identifiable",
            # Tags cut from live fish then cannot be told from deaths either.
            where=own | {"parameter": [*_SPLIT, "Z", "S"] if name == JIANG else _SPLIT},
        )
    if left_out:
        yield doubt(f"They leave out {left_out}.")
    start = np.average(tags.timed.start, weights=tags.timed.released)
    if start > options.season[0] + 1 - WHOLE:
        yield doubt(
            f"They start the fish in January, on average {12 * start:.1f} months too early."
        )


def reporting_sensitivity(model: ModelFit, assumed: Assumptions, points: int) -> pd.DataFrame:
    """Mean F, M and Z over the years, as the reporting rates are scaled up or down together.

    The mean reporting rate runs up to complete reporting from the share of tags returned, below
    which more tags would have been caught than were released.
    """
    matrix = model.layout.matrix
    pattern = np.asarray(assumed.reporting_rate)
    returned = model.layout.returns.sum() / matrix.released.sum() / assumed.initial_retention
    lowest = min(returned / pattern.mean(), _LOWEST_SCALE)
    rows = []
    for scale in np.unique([*np.geomspace(lowest, 1 / pattern.max(), points), 1.0]):
        refit = fit(model.candidate, matrix, assumed._replace(reporting_rate=scale * pattern))
        if refit.converged:
            rows.append({"reporting": scale * pattern.mean(), **refit.mean_rates})
    return pd.DataFrame(rows, columns=["reporting", "F", "M", "Z"])
