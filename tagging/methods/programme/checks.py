"""Checks of the model of mortality, and those of the other methods that bear on their estimates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, logit

from tagging.inference.selection import pool_sparse
from tagging.methods.checks import Check, converged, enough
from tagging.methods.programme import fleets
from tagging.methods.programme.data import DAYS
from tagging.methods.programme.fit import LEVEL, PATTERNS, Model, Mortality
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.programme.tables import METHOD, MODELS
from tagging.text import joined

_FEW = 30
_RATES = ["M", "F", "Z"]


def checks(programme: Programme) -> Iterator[Check]:
    """The other methods' rows already have their statuses."""
    for name, text in programme.records.doubts.items():
        yield Check(name, False, text, "")
    for name, text in programme.refusals.items():
        yield Check(name.capitalize(), False, f"Not estimated: {text}", "")
    if programme.fitted:
        yield _overdispersion(programme)
    for stock, mortality in programme.fitted.items():
        for check in (*_of_mortality(stock, mortality), *_fleets(stock, programme)):
            where = {"group": stock.name, "model": MODELS[mortality.chosen], "method": METHOD}
            yield replace(check, name=check.name + stock.label, where={**where, **check.where})
    for name, result in programme.shown.items():
        failures = result._failures()
        for check in result._checks:
            if check.passed or check in failures:
                named = f"{name.capitalize()}, {check.name[0].lower()}{check.name[1:]}"
                yield replace(check, name=named, status=None, where={})


def _overdispersion(programme: Programme) -> Check:
    values = {stock: each.model.overdispersion for stock, each in programme.fitted.items()}
    great = [stock for stock in values if stock.unmixed]
    shown = joined(f"{values[stock]:.1f}{stock.label}" for stock in great or values)
    return Check(
        "Overdispersion",
        not great,
        f"ĉ is {shown}.",
        "The intervals allow for it, but so much suggests that tagged fish and fishing are "
        "unevenly spread, and that Z includes fish that moved away. Fit each area apart.",
        "poor-fit",
        {"group": [stock.name for stock in great], "method": METHOD, "parameter": _RATES},
    )


def _of_mortality(stock: Stock, mortality: Mortality) -> Iterator[Check]:
    model, fit, rates = mortality.model, mortality.fit, {"parameter": _RATES}
    likelihood = model.likelihood
    yield converged([] if fit.converged else ["mortality"], "Set fishing to constant.")
    total, error = model.value("Z"), model.spread("Z").error
    vague = bool(fit.unidentified) or not error < total
    yield Check(
        "Identifiability",
        not vague,
        "The returns do not determine Z." if vague else f"Z has a CV of {error / total:.0%}.",
        "Follow the fish for longer, so that the decline of their returns shows.",
        "not-identifiable",
        rates if fit.unidentified else {"parameter": ["M", "Z"]},
    )
    bound = "M" in fit.at_bound and not (vague or likelihood.known.vague)
    yield Check(
        "Bounds",
        not bound,
        "Fishing explains the whole decline of returns." if bound else "Mortality is on no bound.",
        "Quote the upper limit, and check the rates that were given or assumed.",
        "on-bound",
        {"parameter": ["M", "Z"]},
    )
    returned = likelihood.counts.returned
    advice = "The intervals may be too narrow."
    yield enough(returned.sum(), _FEW, "tags were returned", advice, "Returns", **rates)
    if likelihood.by_reward:
        top = returned[model.design.reward == model.design.reward.max()].sum()
        what, affected = "tags with the highest reward were returned", ["M", "F", "reporting"]
        advice += " If a lower reward is enough, give it as full_reward."
        yield enough(top, _FEW / 2, what, advice, "Reward tags", parameter=affected)
    yield _decline(model)
    yield from _changes(mortality)
    if len(set(model.design.tags)) > 1:
        yield _double_tags(model)
    if likelihood.by_reward and likelihood.by_seeding:
        yield _two_sources(model)
    if "fate" in stock.fish and likelihood.separable:
        alive = stock.fish["count"][stock.fish.fate == "released_alive"].sum()
        yield Check(
            "Fish let go",
            not alive,
            f"{alive:,.0f} returned fish were let go alive.",
            "F counts them as caught; the analysis tag-return tells harvest from release.",
        )


def _fleets(stock: Stock, programme: Programme) -> Iterator[Check]:
    """Whether the seeded fleets stand for the fishery."""
    rates = {"parameter": ["M", "F", "reporting"]}
    if fishery := stock.fishery:
        yield Check(
            "Seeded fleets",
            fishery.from_prior < 0.5,
            f"No tags were seeded in {joined(fishery.unseeded)}, whose rate has a vague prior. "
            f"That gives {fishery.from_prior:.0%} of the variance of reporting."
            if fishery.unseeded
            else "Each fleet's rate is weighted by its captures.",
            "Seed tags there too, or give the rate over all fleets as reporting.",
            "prior-driven",
            rates,
        )
    elif stock.outside and (seeded := fleets.seeded(programme.results["reporting"])):
        yield Check(
            "Seeded fleets",
            False,
            f"The seeded trips of {joined(seeded)} are pooled to stand for the whole catch.",
            "To weight each fleet by its captures, give the returns a column fleet with those "
            "names, and no table of rewards.",
        )


def _decline(model: Model) -> Check:
    """Whether the returns fall with time at liberty as fitted, at first and throughout."""
    first, scale = int(model.design.mixing > 0), model.overdispersion
    observed = model.likelihood.counts.outcomes[:, first:-2].sum(axis=0)
    seen, due = pool_sparse(observed, model.expected[:, first:-2].sum(axis=0), 5 * scale)
    terms = (seen - due) ** 2 / due / scale
    p_value = min(2 * chdtrc(1, terms[0]), 2 * chdtrc(max(len(due) - 2, 1), terms.sum()), 1)
    days = model.design.breaks[first + 1] * DAYS
    early = seen[0] > due[0] and terms[0] > terms.mean()
    return Check(
        "Decline of returns",
        p_value >= LEVEL / 2 or len(due) < 3,
        f"The earliest returns are {seen[0] / due[0]:.2f} times those fitted; over all times at "
        f"liberty, {_p(p_value)} with ĉ = {scale:.1f}.",
        f"Fish may not have mixed: try mixing_days of {days:.0f} or more."
        if early
        else "Mortality may change with age, or fish may leave: Z is then a rough mean.",
        "poor-fit",
        {"parameter": _RATES},
    )


def _changes(mortality: Mortality) -> Iterator[Check]:
    if not mortality.tests:
        return
    missed = [
        pattern
        for pattern, p_value in mortality.tests.items()
        if p_value < LEVEL and PATTERNS[pattern] < PATTERNS[mortality.chosen]
    ]
    tests = joined(f"{pattern}s ({_p(p)})" for pattern, p in mortality.tests.items())
    yield Check(
        "Changes in F",
        not missed,
        f"F was tested for changes between {tests}. The model has {MODELS[mortality.chosen]}.",
        f"Such changes can bias M and Z: compare a fit with fishing set to {joined(missed[-1:])}.",
        "poor-fit",
        {"parameter": _RATES},
    )


def _double_tags(model: Model) -> Check:
    """Whether shedding explains all the difference between single and double tags."""
    seen, due = (
        np.bincount(model.design.tags - 1, each)
        for each in (model.likelihood.counts.returned, model.expected[:, :-1].sum(axis=1))
    )
    due *= seen.sum() / due.sum()
    p_value = chdtrc(1, np.sum((seen - due) ** 2 / due) / model.overdispersion)
    return Check(
        "Single and double tags",
        p_value >= LEVEL / 2,
        f"Double-tagged fish came back {seen[1] / due[1]:.2f} times as often as fitted "
        f"({_p(p_value)}).",
        "They may have been released elsewhere, or be reported more often.",
        "poor-fit",
        {"parameter": ["M", "F"]},
    )


def _two_sources(model: Model) -> Check:
    """Whether the reward tags among the fish agree with the table beside them."""
    known, name = model.likelihood.known, model.likelihood.classes[0]
    rate, outside = model.value(name), known.reporting or np.nan
    variance = known.reporting_sd**2 - (model.spread(name).error / (rate * (1 - rate))) ** 2
    gap = (logit(rate) - logit(outside)) ** 2 / max(variance, known.reporting_sd**2 / 20)
    return Check(
        "Sources of reporting",
        chdtrc(1, gap) >= LEVEL,
        f"The table beside the fish gives {outside:.2f}, and with their rewards it is {rate:.2f}.",
        "The highest reward may not be fully reported: give the rate you trust as reporting.",
        "poor-fit",
        {"parameter": ["M", "F", "reporting"]},
    )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
