"""Fit each stock, and refit it with one assumption changed at a time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

import numpy as np

from tagging.errors import InputError, nearest
from tagging.methods.brownie_petersen.data import Programme, Stock
from tagging.methods.brownie_petersen.layout import Array, Layout, lay_out
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.posterior import Posterior, fit, target
from tagging.methods.brownie_petersen.preferred import lay_out_preferred, missed_removals
from tagging.methods.brownie_petersen.settings import QUARTERS, Settings, Tables

Fits = Mapping[str, Posterior]

MAIN, PREFERRED = "main", "preferred"
_REFIT_ROUNDS = 11
_QUICK = ("unordered", "mixing")
_QUICK_STEPS, _QUICK_WARMUP = 200, 100


@dataclass(frozen=True)
class Variant:
    """A change to the main fit: its name in the output files, and its label for a reader.

    With ``raised``, early recoveries are raised to the fish they stand for before their removal.
    """

    name: str
    label: str
    tables: Tables
    settings: Settings
    raised: bool = False


@dataclass(frozen=True)
class Refits:
    """One stock's refits and their labels by name, and why any could not be made."""

    fits: dict[str, Posterior]
    labels: dict[str, str]
    skipped: dict[str, str]


@dataclass(frozen=True)
class Fitted:
    """Every fit of a programme, by species."""

    programme: Programme
    preferred: Fits
    main: Fits
    refits: Mapping[str, Refits]
    #: The factors by which the other mixing period moves the preferred M, where it was fitted.
    other_mixing: Mapping[str, Array]


def _reporting(stock: Stock, fleet: str | None, factors: Sequence[float]) -> Iterator[Variant]:
    """One fleet's rate is scaled and then held fixed, so that the catch cannot pull it back."""
    table = stock.tables["reporting"]
    rates = table[table["fleet"].isin(stock.tables["selectivity"]["fleet"])].groupby("fleet")[
        "rate"
    ]
    reported = rates.mean()[rates.mean() > 0]
    if fleet is None and (reported < 1 / max(factors)).any():
        fleet = reported.idxmin()
    if fleet not in reported.index:
        return
    own = table["fleet"] == fleet
    for name, factor in zip(("low", "high"), factors, strict=True):
        changed = table.assign(
            rate=table["rate"].mask(own, (factor * table["rate"]).clip(upper=1)),
            sd=table["sd"].mask(own, 0.0),
        )
        label = f"{fleet} reporting × {factor:g}"
        yield Variant(
            f"reporting-{name}", label, stock.tables | {"reporting": changed}, stock.settings
        )


def variants(stock: Stock, options: Options) -> Iterator[Variant]:
    """Those of the refits asked for that differ from the stock's main fit."""
    settings = stock.settings
    wanted = [name for name in options.sensitivity or () if name in _QUICK or not options.quick]
    mixing = options.other_mixing_quarters
    plain = settings.tag_likelihood == "multinomial"
    prior = "log-normal" if settings.fishing_prior == "exponential" else "exponential"
    changes: dict[str, tuple[str, dict[str, Any]]] = {
        "unordered": ("M not ordered by age", {"senescence_age": 0.0}),
        "mixing": (
            f"Mixing for {mixing} quarter{'s' * (mixing != 1)}",
            {"mixing_quarters": mixing},
        ),
        "fishing-while-mixing": (
            "No F while mixing" if settings.fishing_while_mixing else "F also while mixing",
            {"fishing_while_mixing": not settings.fishing_while_mixing},
        ),
        "likelihood": (
            "Overdispersed tags" if plain else "Multinomial tags",
            {"tag_likelihood": "dirichlet-multinomial" if plain else "multinomial"},
        ),
        "fishing-prior": (f"{prior.capitalize()} prior on F", {"fishing_prior": prior}),
        "catch-cv": (f"Catch CV {2 * settings.catch_cv:.0%}", {"catch_cv": 2 * settings.catch_cv}),
    }
    if plain and settings.senescence_age:
        both = changes["unordered"][1] | changes["likelihood"][1]
        changes["unordered-overdispersed"] = ("Not ordered, overdispersed", both)
    if stock.tagging_survival is not None:
        changes["tagging-survival"] = (
            "Assessment's loss at tagging",
            {"initial_retention": stock.tagging_survival},
        )
    for name in dict.fromkeys(wanted):
        if name == "reporting":
            yield from _reporting(stock, options.reporting_fleet, options.reporting_factors)
        elif name == "independent-catch" and stock.other_catch is not None:
            yield Variant(name, "Independent catch at age", stock.other_catch, settings)
        elif name in changes and (changed := replace(settings, **changes[name][1])) != settings:
            yield Variant(name, changes[name][0], stock.tables, changed)
        elif name == "mixing-raised" and mixing > 0:
            changed = replace(settings, mixing_quarters=mixing, fishing_while_mixing=False)
            label = f"{changes['mixing'][0]}, corrected for non-reporting"
            yield Variant(name, label, stock.tables, changed, raised=True)


def lay_out_all(stocks: list[Stock], options: Options) -> dict[str, Layout]:
    """Each stock's data, so that any fault shows before time is spent on fitting."""
    layouts = {}
    for stock in stocks:
        try:
            layouts[stock.name] = lay_out(stock.tables, stock.settings)
        except InputError as error:
            raise InputError(f"{stock.name}: {error}" if len(stocks) > 1 else str(error)) from None
    fleets = dict.fromkeys(fleet for layout in layouts.values() for fleet in layout.fleets)
    if (fleet := options.reporting_fleet) is not None and fleet not in fleets:
        hint = nearest(fleet, fleets)
        raise InputError(f"Parameter reporting_fleet: no modelled fleet is '{fleet}'. {hint}")
    return layouts


def chain_name(name: str, names: list[str]) -> str:
    """The name of a species' chains; a name that is unsafe in a path gives way to its place."""
    safe = re.fullmatch("[A-Za-z][A-Za-z0-9 _-]{0,50}", name)
    return name if safe else str(names.index(name) + 1)


def _sample(
    layout: Layout, stock: Stock, name: str, options: Options, near: Array | None = None
) -> Posterior:
    """Each fit has its own random numbers, which do not depend on what else is fitted."""
    steps, warmup, rounds = options.steps, options.warmup, 1
    if name != MAIN:
        steps, rounds = options.refit_steps, _REFIT_ROUNDS
    if name not in (MAIN, PREFERRED):
        warmup = max(warmup // 2, min(warmup, _QUICK_WARMUP))
    if options.quick:
        share = 1 if name in (MAIN, PREFERRED) else 3
        steps, warmup = min(steps, _QUICK_STEPS // share), min(warmup, _QUICK_WARMUP // share)
        rounds = 1
    entropy = [options.seed, crc32(f"{stock.name}/{name}".encode())]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    return fit(layout, steps=steps, warmup=warmup, seed=seed, near=near, rounds=rounds)


def preferred(stock: Stock, options: Options) -> Posterior:
    """The fit to quote."""
    layout, near = lay_out_preferred(stock.tables, stock.settings)
    return _sample(layout, stock, PREFERRED, options, near)


def _other_mixing(stock: Stock, fitted: Posterior, options: Options) -> Array:
    """The mode of the preferred M under the other mixing period, over that of its fit."""
    settings = replace(stock.settings, mixing_quarters=options.other_mixing_quarters)
    layout, near = lay_out_preferred(stock.tables, settings)
    mode = QUARTERS * layout.model.rates(target(layout).mode(near)[None]).natural_mortality[0]
    return mode / fitted.modal_mortality


def main(stock: Stock, options: Options) -> Posterior:
    """The fit under the options as they are given."""
    return _sample(lay_out(stock.tables, stock.settings), stock, MAIN, options)


def refit(stock: Stock, near: Posterior, options: Options) -> Refits:
    """Every variant of the main fit for which the data suffice."""
    refits = Refits({}, {}, {})
    for variant in variants(stock, options):
        try:
            layout = lay_out(variant.tables, variant.settings)
            if variant.raised:
                layout = layout.without(missed_removals(layout, near.mean))
            fitted = _sample(layout, stock, variant.name, options, near.chains.mode)
            refits.fits[variant.name] = fitted
            refits.labels[variant.name] = variant.label
        except InputError as error:
            refits.skipped[variant.label] = str(error)
    return refits


def fit_all(programme: Programme, options: Options) -> Fitted:
    """The preferred fit, the main fit and its refits, for each species."""
    stocks = programme.stocks
    lay_out_all(stocks, options)
    fits = {stock.name: main(stock, options) for stock in stocks}
    refits = {stock.name: refit(stock, fits[stock.name], options) for stock in stocks}
    best = {stock.name: preferred(stock, options) for stock in stocks}
    remixed = {
        stock.name: _other_mixing(stock, best[stock.name], options)
        for stock in stocks
        if "mixing" in refits[stock.name].fits
    }
    return Fitted(programme, best, fits, refits, remixed)
