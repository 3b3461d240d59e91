"""Fit each stock, and refit it with one assumption changed at a time."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from tagging.errors import InputError
from tagging.methods import fleets
from tagging.methods.brownie_petersen.data import Programme, Stock
from tagging.methods.brownie_petersen.layout import Layout, Layouts, lay_out
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.posterior import Posterior, fit
from tagging.methods.brownie_petersen.preferred import (
    adjusted,
    before_pilots,
    lay_out_preferred,
    raised,
    with_known_smoothing,
)
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables
from tagging.models.brownie_petersen import Array

#: By species: posteriors, and fits that may be posteriors or ``Preferred``.
Fits = Mapping[str, Posterior]
AnyFits = Mapping[str, Any]

MAIN = "main"
PREFERRED = "preferred"
INDEPENDENT = "preferred-independent"
#: The refit in which early recoveries are raised to the fish they stand for before their removal.
_RAISED = "mixing-raised"
_REFIT_ROUNDS = 11
_QUICK = {"unordered", "mixing"}
_QUICK_STEPS = 200
_QUICK_WARMUP = 100
_SOURCES = {
    "assessed-catch": "Assessment's catch alone",
    "independent-catch": "Independent catch alone",
}


class Variant(NamedTuple):
    """A change to a fit: its name in the output files, and its label for a reader."""

    name: str
    label: str
    tables: Tables
    settings: Options


Variants = Iterator[Variant]


class Refits(NamedTuple):
    """One fit's refits and their labels by name, and by label why any could not be made."""

    fits: dict[str, Any]
    labels: dict[str, str]
    skipped: dict[str, str]


RefitsBySpecies = dict[str, Refits]


class Preferred(NamedTuple):
    """The fit to quote, or a refit of it, which has neither ``sources`` nor ``refits``."""

    layout: Layout
    #: M per year by (draw, age band), pooled over a posterior for each source of the catch.
    natural_mortality: Array
    sources: Sequence[Posterior] = ()
    refits: Any = None


class Fitted(NamedTuple):
    """Every fit of a programme, by species. ``refits`` are those of the unadjusted fits."""

    programme: Programme
    preferred: dict[str, Preferred]
    main: Fits
    refits: RefitsBySpecies


def _changed(stock: Stock, name: str, label: str, **changes: Any) -> Variant:
    return Variant(name, label, stock.tables, replace(stock.settings, **changes))


def _reporting(stock: Stock) -> Variants:
    """One fleet's rate is scaled and then held fixed, so that the catch cannot pull it back."""
    table = stock.tables["reporting"]
    settings = stock.settings
    modelled = table["fleet"].isin(stock.tables["selectivity"]["fleet"]) & (table["rate"] > 0)
    rates = table[modelled].groupby("fleet")["rate"].mean()
    fleet = whose = settings.reporting_fleet
    if fleet is None and rates.min() * max(settings.reporting_factors) < 1:
        fleet, whose = rates.idxmin(), "Lowest"
    own = table["fleet"].map(fleets.key) == fleets.key(fleet)
    if not (own & modelled).any():
        return
    for name, factor in zip(("low", "high"), settings.reporting_factors, strict=True):
        known = table.assign(rate=(factor * table["rate"]).clip(upper=1), sd=0.0)
        tables = stock.tables | {"reporting": table.mask(own, known, axis=0)}
        yield Variant(f"reporting-{name}", f"{whose} reporting × {factor:g}", tables, settings)


def _mixing(stock: Stock) -> Variant:
    quarters = stock.settings.other_mixing_quarters
    return _changed(stock, "mixing", f"Quarters of mixing: {quarters}", mixing_quarters=quarters)


def _of_unadjusted(stock: Stock) -> Variants:
    settings = stock.settings
    change = partial(_changed, stock)
    prior = "log-normal" if settings.fishing_prior == "exponential" else "exponential"
    likelihood = "multinomial"
    if settings.tag_likelihood == likelihood:
        likelihood = "dirichlet-multinomial"
        label = "Not ordered, overdispersed"
        yield change("unordered-overdispersed", label, senescence_age=0, tag_likelihood=likelihood)
    yield change("unordered", "M not ordered by age", senescence_age=0)
    yield change("likelihood", f"Tags {likelihood}", tag_likelihood=likelihood)
    yield change("fishing-prior", f"Prior on F {prior}", fishing_prior=prior)
    yield change("catch-cv", "Catch CV doubled", catch_cv=2 * settings.catch_cv)
    also = not settings.fishing_while_mixing
    label = "F also while mixing" if also else "No F while mixing"
    yield change("fishing-while-mixing", label, fishing_while_mixing=also)
    yield (mixing := _mixing(stock))
    label = f"{mixing.label}, corrected for non-reporting"
    yield Variant(
        _RAISED, label, stock.tables, replace(mixing.settings, fishing_while_mixing=False)
    )
    yield from _reporting(stock)
    if survival := stock.tagging_survival:
        yield change("tagging-survival", "Assessment's loss at tagging", initial_retention=survival)
    if stock.other_catch:
        yield Variant("independent-catch", "Independent catch at age", stock.other_catch, settings)


def _of_preferred(stock: Stock) -> Variants:
    settings = stock.settings
    change = partial(_changed, stock)
    yield _mixing(stock)
    yield change("smoothing-low", "Smoothing SD halved", smoothing_sd=settings.smoothing_sd / 2)
    yield change("smoothing-high", "Smoothing SD doubled", smoothing_sd=settings.smoothing_sd * 2)
    if settings.tagging_survival:
        known = partial(change, tagging_survival_sd=0)
        yield known("tagging-survival-high", "All survive tagging", tagging_survival=1)
        if survival := stock.tagging_survival:
            label = "Assessment's tagging survival"
            yield known("tagging-survival-low", label, tagging_survival=survival)
    yield change("unseen-fleets", "Fleets with no returns catch no tags", unseen_access=0)
    yield from _reporting(stock)


def variants(stock: Stock, preferred: bool = False) -> Variants:
    """Those of the refits asked for that change something."""
    settings = stock.settings
    wanted = set((settings.refits if preferred else settings.sensitivity) or ())
    if settings.quick:
        wanted &= _QUICK
    for variant in _of_preferred(stock) if preferred else _of_unadjusted(stock):
        name = re.sub("-low|-high", "", variant.name)
        same = variant.tables is stock.tables and variant.settings == settings
        if name in wanted and (name == _RAISED or not same):
            yield variant


def lay_out_all(stocks: list[Stock]) -> Layouts:
    """Each stock's data, so that any fault shows before time is spent on fitting."""
    layouts = {}
    for stock in stocks:
        try:
            layouts[stock.name] = lay_out(stock.tables, stock.settings)
        except InputError as error:
            raise InputError(f"{stock.name}: {error}" if len(stocks) > 1 else str(error)) from None
    if (fleet := stock.settings.reporting_fleet) is not None:
        modelled = (name for layout in layouts.values() for name in layout.fleets)
        fleets.match({fleet: None}, modelled, "reporting_fleet")
    return layouts


def chain_name(name: str, names: list[str]) -> str:
    """The name of a species' chains; a name that is unsafe in a path gives way to its place."""
    safe = re.fullmatch("[A-Za-z][A-Za-z0-9 _-]{0,50}", name)
    return name if safe else str(names.index(name) + 1)


def _sample(layout: Layout, stock: Stock, name: str, near: Array | None = None) -> Posterior:
    """Each fit has its own random numbers, which do not depend on what else is fitted."""
    options = stock.settings
    steps = options.steps
    warmup = options.warmup
    rounds = shorter = 1
    if name != MAIN:
        steps = options.refit_steps
        warmup = max(warmup // 2, min(warmup, _QUICK_WARMUP))
        rounds = _REFIT_ROUNDS
        shorter = 3
    if layout.unmixed:
        # Its trajectories are twice as long.
        steps //= 2
        rounds *= 2
    if options.quick:
        steps = min(steps, _QUICK_STEPS // shorter)
        warmup = min(warmup, _QUICK_WARMUP // shorter)
        rounds = 1
    entropy = [options.seed, crc32(f"{stock.name}/{name}".encode())]
    seed = np.random.SeedSequence(entropy).generate_state(1).item()
    return fit(layout, steps, warmup, seed, near, rounds)


def _each_refit(chosen: Variants, fitting: Callable[[Variant], Any]) -> Refits:
    refits = Refits({}, {}, {})
    for variant in chosen:
        try:
            refits.fits[variant.name] = fitting(variant)
            refits.labels[variant.name] = variant.label
        except InputError as error:
            refits.skipped[variant.label] = str(error)
    return refits


def main(stock: Stock) -> Posterior:
    """The unadjusted fit."""
    return _sample(lay_out(stock.tables, stock.settings), stock, MAIN)


def refit(stock: Stock, near: Posterior) -> Refits:
    """Every variant of the unadjusted fit for which the data suffice."""

    def sampled(variant: Variant) -> Posterior:
        layout = lay_out(variant.tables, variant.settings)
        if variant.name == _RAISED:
            layout = raised(layout, near.mean)
        return _sample(layout, stock, variant.name, near.chains.mode)

    return _each_refit(variants(stock), sampled)


def one_source(stock: Stock, name: str = PREFERRED) -> Preferred:
    """The preferred fit to one catch. A refit moves its draws as far as it moves the mode."""
    layout, near = lay_out_preferred(stock.tables, stock.settings)
    posterior = _sample(layout, stock, name, near)
    mode = posterior.chains.mode
    scale = layout.target.scale(mode)
    roughness = (np.diff(np.log(posterior.natural_mortality)) ** 2).sum(axis=1).mean()

    def peak(changed: Stock | Variant) -> Array:
        other = adjusted(before_pilots(changed.tables, changed.settings), layout, mode)
        return with_known_smoothing(other, roughness).target.mode_near(mode, scale)

    unchanged = peak(stock) if stock.settings.refits else mode

    def moved(variant: Variant) -> Preferred:
        points = np.concatenate(posterior.chains.draws) + peak(variant) - unchanged
        return Preferred(layout, QUARTERS * layout.model.natural_mortality(points))

    refits = _each_refit(variants(stock, preferred=True), moved)
    return Preferred(layout, posterior.natural_mortality, [posterior], refits)


def pooled(one: Preferred, other: Preferred) -> Preferred:
    """The fits to the assessment's catch and to the independent one, with equal weight."""

    def together(*fits: Preferred) -> Preferred:
        longer = max(each.natural_mortality.shape for each in fits)
        draws = [np.resize(each.natural_mortality, longer) for each in fits]
        return Preferred(one.layout, np.vstack(draws))

    fits = {name: together(own, other.refits.fits[name]) for name, own in one.refits.fits.items()}
    fits.update(zip(_SOURCES, map(together, (one, other)), strict=True))
    refits = Refits(fits, one.refits.labels | _SOURCES, one.refits.skipped)
    return together(one, other)._replace(sources=[*one.sources, *other.sources], refits=refits)


def _job(stock: Stock, name: str) -> Any:
    # The number of threads would change the rounding, and so the chains.
    with threadpool_limits(limits=1, user_api="blas"):
        if name != MAIN:
            return one_source(stock, name)
        posterior = main(stock)
        return posterior, refit(stock, posterior)


def fit_all(programme: Programme, options: Options) -> Fitted:
    """The preferred fit, the unadjusted fit and their refits, spread over the processors."""
    stocks = programme.stocks
    lay_out_all(stocks)
    jobs = [(stock, PREFERRED) for stock in stocks]
    jobs += [
        (replace(stock, tables=stock.other_catch), INDEPENDENT)
        for stock in stocks
        if stock.other_catch
    ]
    jobs += [(stock, MAIN) for stock in stocks]
    # A quick fit is over before another process could start.
    cores = options.cores or (1 if options.quick else min(cpu_count(), len(jobs)))
    done = Parallel(cores, max_nbytes=None)(delayed(_job)(*job) for job in jobs)
    preferred = {}
    unadjusted = {}
    refits = {}
    for (stock, kind), result in zip(jobs, done, strict=True):
        name = stock.name
        if kind == MAIN:
            unadjusted[name], refits[name] = result
        elif kind == PREFERRED:
            preferred[name] = result
        else:
            preferred[name] = pooled(preferred[name], result)
    return Fitted(programme, preferred, unadjusted, refits)
