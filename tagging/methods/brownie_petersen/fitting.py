"""Fit each stock, and refit it with one assumption changed at a time."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar
from zlib import crc32

import numpy as np
from threadpoolctl import threadpool_limits

from tagging.errors import InputError, nearest
from tagging.methods.brownie_petersen.checks import missed_removals
from tagging.methods.brownie_petersen.fit import Posterior, fit
from tagging.methods.brownie_petersen.layout import Layout, lay_out
from tagging.methods.brownie_petersen.settings import Settings, Tables
from tagging.papers.brownie_petersen.stocks import Stock

Result = TypeVar("Result")
Fits = Mapping[str, Posterior]

MAIN = "main"
_MOST_THREADS = 3
_REFIT_ROUNDS = 6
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


def _reporting(stock: Stock, fleet: str | None, factors: list[float]) -> Iterator[Variant]:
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


def variants(stock: Stock, options: Mapping[str, Any]) -> Iterator[Variant]:
    """Those of the refits asked for that differ from the stock's main fit."""
    settings = stock.settings
    wanted = [
        name for name in options["sensitivity"] or () if name in _QUICK or not options["quick"]
    ]
    mixing = options["other_mixing_quarters"]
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
            yield from _reporting(stock, options["reporting_fleet"], options["reporting_factors"])
        elif name == "independent-catch" and stock.other_catch is not None:
            yield Variant(name, "Independent catch at age", stock.other_catch, settings)
        elif name in changes and (changed := replace(settings, **changes[name][1])) != settings:
            yield Variant(name, changes[name][0], stock.tables, changed)
        elif name == "mixing-raised" and mixing > 0:
            changed = replace(settings, mixing_quarters=mixing, fishing_while_mixing=False)
            label = f"{changes['mixing'][0]}, removals raised"
            yield Variant(name, label, stock.tables, changed, raised=True)


def lay_out_all(stocks: list[Stock], options: Mapping[str, Any]) -> dict[str, Layout]:
    """Each stock's data, so that any fault shows before time is spent on fitting."""
    layouts = {}
    for stock in stocks:
        try:
            layouts[stock.name] = lay_out(stock.tables, stock.settings)
        except InputError as error:
            raise InputError(f"{stock.name}: {error}" if len(stocks) > 1 else str(error)) from None
    fleets = dict.fromkeys(fleet for layout in layouts.values() for fleet in layout.fleets)
    if (fleet := options["reporting_fleet"]) is not None and fleet not in fleets:
        hint = nearest(fleet, fleets)
        raise InputError(f"Parameter reporting_fleet: no modelled fleet is '{fleet}'. {hint}")
    return layouts


def chain_file(name: str, names: list[str]) -> str:
    """The file for a species' chains; a name that is unsafe in a path gives way to its place."""
    safe = re.fullmatch("[A-Za-z][A-Za-z0-9 _-]{0,50}", name)
    return f"chains-{name if safe else names.index(name) + 1}.nc"


def _fit(
    stock: Stock, variant: Variant, options: Mapping[str, Any], near: Posterior | None = None
) -> Posterior:
    """Each fit has its own random numbers, which do not depend on what else is fitted."""
    steps, warmup, rounds = options["steps"], options["warmup"], 1
    if variant.name != MAIN:
        steps, rounds = options["refit_steps"], _REFIT_ROUNDS
    if options["quick"]:
        steps, warmup, rounds = min(steps, _QUICK_STEPS), min(warmup, _QUICK_WARMUP), 1
    entropy = [options["seed"], crc32(f"{stock.name}/{variant.name}".encode())]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    layout = lay_out(variant.tables, variant.settings)
    if variant.raised and near is not None:
        layout = layout.without(missed_removals(layout, near))
    return fit(layout, steps=steps, warmup=warmup, seed=seed, near=near, rounds=rounds)


def _side_by_side(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run fits on threads, which JAX leaves free while it compiles and computes."""
    # The limit is the process's, so it is set once around them all.
    with threadpool_limits(limits=1, user_api="blas"):
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            return list(pool.map(lambda job: job(), jobs))
        finally:
            pool.shutdown(cancel_futures=True)


def fit_main(stocks: list[Stock], options: Mapping[str, Any]) -> dict[str, Posterior]:
    """Each stock's fit under the notebook's parameters."""
    jobs = [
        partial(_fit, stock, Variant(MAIN, "", stock.tables, stock.settings), options)
        for stock in stocks
    ]
    return dict(zip((stock.name for stock in stocks), _side_by_side(jobs), strict=True))


def refit(
    stocks: list[Stock],
    main: Mapping[str, Posterior],
    options: Mapping[str, Any],
    progress: Callable[[str], None],
) -> dict[str, Refits]:
    """Every variant of each stock for which its data suffice."""

    def attempt(stock: Stock, variant: Variant) -> Posterior | InputError:
        progress(f"{stock.name}: {variant.label}")
        try:
            return _fit(stock, variant, options, main[stock.name])
        except InputError as error:
            return error

    pairs = [(stock, variant) for stock in stocks for variant in variants(stock, options)]
    outcomes = _side_by_side([partial(attempt, *pair) for pair in pairs])
    results = {stock.name: Refits({}, {}, {}) for stock in stocks}
    for (stock, variant), outcome in zip(pairs, outcomes, strict=True):
        result = results[stock.name]
        if isinstance(outcome, InputError):
            result.skipped[variant.label] = str(outcome)
        else:
            result.fits[variant.name], result.labels[variant.name] = outcome, variant.label
    return results
