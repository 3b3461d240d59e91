"""``fit_release_effects``."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from heapq import nlargest
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species, estimates
from tagging.methods.by_species import UNNAMED
from tagging.methods.checks import Check, about, converged, enough
from tagging.methods.estimates import Estimate
from tagging.methods.options import method
from tagging.methods.release_effects.correction import Correction, correction
from tagging.methods.release_effects.data import Releases, releases, with_classes
from tagging.methods.release_effects.fit import Regression
from tagging.methods.release_effects.options import Options
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.returns import formulas
from tagging.models.release_effects import return_odds
from tagging.text import interval, joined, species_name

#: A species needs this many returns to be fitted, and this many for intervals that hold.
_FEWEST_RETURNS = 5
_ENOUGH_RETURNS = 30
_ENOUGH_EVENTS = 3
#: A correction whose limits are further apart than this ratio says little beyond its prior.
_WIDEST_CORRECTION = 1.6
_MOST_NAMED = 3
_WORDS = {
    "log_odds_ratio": "Log odds ratio of return",
    "correction": "Correction of releases",
    "survival": "Relative survival",
}


@dataclass(frozen=True, eq=False)
class Fitted(Releases):
    """The releases of one species, with their fits."""

    species: str
    within: Regression
    pooled: Regression
    correction: Correction | None


@method(Options, ["fish", "totals"], ["recovered"])
def fit_release_effects(data: Dataset, options: Options) -> Result:
    """The effect of tagger, condition, length or any other column on the chance of a return.

    It takes fish, or rows with ``released`` and ``returned``, and compares fish only within release
    events. The result can be passed to other methods as ``tagging_survival``.

    >>> import tagging
    >>> from tagging.papers.release_effects.standin import simulate
    >>> fit = tagging.fit_release_effects(simulate(seed=1)[0], effects="~ re(tagger) + condition")
    >>> fit.estimate("log_odds_ratio", index="condition:poor").upper < 0
    True
    """
    table = by_species.select(data.tables[data.kind].reset_index(drop=True), options.species)
    reason = pd.Series("", table.index)
    fits = []
    for species, rows in table.groupby("species"):
        fish = with_classes(rows, options.length_classes)
        named = formulas.check_columns(options.effects or "~ 1", fish, "effects")
        for name, values in fish[named].select_dtypes("number").items():
            reason[fish.index[values.isna()]] = f"no {name}"
        reason[fish.index[fish["released"] < 1]] = "no fish released"
        fish = fish[reason[fish.index] == ""]
        event, handling = (
            names and [name if name in fish else data.column(name) for name in names]
            for names in (options.event, options.correct_for)
        )
        found = releases(fish, options.effects, event, handling)
        if not formulas.variables(found.formula) or found.compared < _FEWEST_RETURNS:
            reason[fish.index] = "its species has too few returns among fish that differ"
            continue
        fit = Fitted(
            **vars(found),
            species=species,
            within=Regression(found.cells, found.formula, return_odds),
            pooled=Regression(found.cells.assign(_event=0), found.formula, return_odds),
            correction=correction(found, options.seed) if found.handling else None,
        )
        fits.append(fit)
    if not fits:
        raise InputError(
            f"{data.name}: there is nothing to compare. It takes {_FEWEST_RETURNS} returns from "
            "release events that also have fish that did not come back, and that differ in tagger, "
            "condition, length or a column named in the parameter effects."
        )
    left = pd.DataFrame({"file": data.name, "line": table.get("line"), "reason": reason})
    return Result(
        "Release effects",
        partial(_answer, fits),
        [row for fit in fits for row in _rows(fit)],
        [check for fit in fits for check in about(_checks(fit), fit.species, group=fit.species)],
        partial(_exhibits, fits),
        names=_WORDS,
        summary={"parameter": ["log_odds_ratio", "correction"]},
        set_aside=left[reason != ""],
        supplies=_supplies(fits),
        methods=map(_methods, fits),
        details=fits,
    )


def _rows(fit: Fitted) -> Iterator[Estimate]:
    for model, regression in ("within-event", fit.within), ("pooled", fit.pooled):
        row = estimates.maker(fit.species, model, "conditional")
        yield row("nll", regression.fitted.nll)
        for column, name in enumerate(regression.design.names):
            if name == "intercept" or ("_month" in fit.cells and name.startswith("tagger[")):
                continue
            found = regression.interval(column)
            yield row(
                "log_odds_ratio",
                found,
                index=_index(name),
                preferred=regression is fit.within and not name.endswith("[unknown]"),
                status="not-identifiable" if np.isnan(found).all() else "ok",
            )
    if fit.correction:
        row = estimates.maker(fit.species, "within-event", "posterior", preferred=True)
        yield row("correction", fit.correction.limits)
        for handled, levels in fit.correction.levels.items():
            yield row("p_value", fit.correction.p_values[handled], index=handled, preferred=False)
            for name, logs in levels.items():
                yield row(
                    "survival", np.exp(logs.quantile([0.5, 0.025, 0.975])), index=_index(name)
                )


def _index(coefficient: str) -> str:
    """The index "condition:poor", for the coefficient "condition[poor]"."""
    return re.sub(r"\[(.*?)\](?=:|$)", r":\1", coefficient)


def _checks(fit: Fitted) -> Iterator[Check]:
    searches = {"the effects": fit.within, "the correction": fit.correction}
    stuck = [name for name, each in searches.items() if each and not each.converged]
    yield converged(stuck, "Try a simpler formula.", model="within-event")
    yield enough(
        fit.compared,
        _ENOUGH_RETURNS,
        "returns can be compared within events",
        "Define wider events with the parameter event.",
        "Number of returns",
    )
    yield Check(
        "Release events",
        bool(fit.event),
        f"Fish are compared within {fit.cells['_event'].nunique():,} events, by "
        f"{joined(fit.event) or 'no column'}.",
        "Fish released apart may differ for other reasons. Name columns in the parameter event.",
        "poor-fit",
    )
    if "_month" in fit.cells:
        yield enough(
            fit.cells.groupby("tagger")["_event"].nunique().median(),
            _ENOUGH_EVENTS,
            "events for the median tagger, who is compared within month and area",
            "Taggers who work alone cannot be told from the schools that they tagged.",
            "Taggers who work alone",
            parameter=["correction", "survival"],
        )
    if fit.correction:
        _, lower, upper = fit.correction.limits
        yield Check(
            "Precision of the correction",
            upper < _WIDEST_CORRECTION * lower,
            f"Its limits are {lower:.2f} and {upper:.2f}.",
            "It needs more returns from fish that were released together but handled differently.",
            "prior-driven",
            {"parameter": ["correction", "survival"]},
        )


def _supplies(fits: list[Fitted]) -> dict[str, Any]:
    found = {fit.species: fit.correction for fit in fits if fit.correction}
    means = {name: min(each.limits.estimate, 1.0) for name, each in found.items()}
    sds = {name: each.log_sd for name, each in found.items()}
    offer = {
        "tagging_survival": means.get(UNNAMED, means),
        "tagging_survival_sd": sds.get(UNNAMED, sds),
    }
    return {"tagging_survival": offer} if found else {}


def _answer(fits: list[Fitted], result: Result) -> Iterator[str]:
    for fit in nlargest(_MOST_NAMED, fits, key=lambda fit: fit.compared):
        among = f"Among {species_name(fit.species, 'fish')} released together,"
        rows = result.preferred.query("group == @fit.species and parameter == 'log_odds_ratio'")
        margins = (rows["estimate"] / (rows["upper"] - rows["estimate"])).abs()
        # Several effects are tried, so the clearest must pass Bonferroni's test.
        if margins.max() > ndtri(0.025 / max(margins.count(), 1)) / ndtri(0.025):
            clearest = rows.loc[margins.idxmax()]
            index = clearest["index"]
            ratio = interval(*map(np.exp, clearest[estimates.ESTIMATE_VALUES]))
            pooled = result.estimate(
                "log_odds_ratio", model="pooled", group=fit.species, index=index
            )
            yield (
                f"{among} the odds of return were {ratio} times as high for "
                f"{_contrast(index, fit)}. Pooling the releases would give "
                f"{interval(np.exp(pooled.estimate))}."
            )
        else:
            yield f"{among} nothing clearly changes the odds of return."
        if fit.correction:
            factor = interval(*fit.correction.limits)
            yield f"To allow for {joined(fit.handling)}, multiply their releases by {factor}."
    if not _supplies(fits):
        yield "With no tagger or condition to compare, there is no correction of the releases."


def _contrast(index: str, fit: Fitted) -> str:
    """A coefficient in words, with what it is compared to."""
    column, _, level = index.partition(":")
    words = column.replace("_", " ")
    if not level:
        return f"each further unit of {words}"
    if column not in fit.cells or ":" in level:
        return index
    first = estimates.label(fit.cells[column].sort_values().iloc[0])
    return f"{words} {level} as for {first if column in fit.within.design.terms else 'the average'}"


def _exhibits(fits: list[Fitted], result: Result) -> Exhibits:
    odds = result.estimates.query("parameter == 'log_odds_ratio'")
    survival = result.estimates.query("parameter == 'survival'")
    effects = Plot.of(
        "release_effects",
        "effects",
        "Odds of return against each column's reference level, with 95% intervals: within "
        "release events in colour, and pooled in grey.",
        odds,
    )
    survivals = Plot.of(
        "release_effects",
        "forests",
        "Survival of tagging against the best taggers or the best condition, 95% intervals.",
        survival,
        "Relative survival of tagging",
    )
    return {
        "effects": effects if odds["preferred"].any() else None,
        "events": Table(
            pd.concat(map(_events, fits)),
            "Each release event, with any correction of its releases.",
        ),
        "survival": survivals if len(survival) else None,
    }


def _events(fit: Fitted) -> pd.DataFrame:
    cells = fit.cells.assign(species=fit.species)
    if fit.correction:
        cells["corrected releases"] = cells["released"] * fit.correction.of_cells
    totals = cells.filter(["released", "returned", "corrected releases"])
    keys = [cells[name] for name in dict.fromkeys(["species", *fit.event])]
    return totals.groupby(keys, dropna=False, observed=True).sum().reset_index()


def _methods(fit: Fitted) -> str:
    text = (
        f"Returns of {species_name(fit.species, 'fish')} were fitted by logistic regression on "
        f"{fit.formula}, conditional on the total of each release event "
        f"({joined(fit.event) or 'all fish'}), after [Hoyle and others](cite:hoyle2015)."
    )
    if fit.correction:
        text += (
            f" Releases were corrected for {joined(fit.handling)} by ratios of return rates, "
            "against the best fifth of any taggers, whose effects were shrunk, and the best level "
            "of any other column."
        )
    if "_month" in fit.cells:
        text += " Most events had one tagger, so taggers were compared within month and area."
    return text
