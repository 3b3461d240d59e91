"""Gather each species' tables and settings from the public files, the stand-in or a user's data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.brownie_petersen import lengths
from tagging.methods.brownie_petersen.misidentified import published_confusion
from tagging.methods.brownie_petersen.settings import Settings, Tables
from tagging.models.growth import Growth, from_mapping
from tagging.papers import indian_ocean, published
from tagging.papers.brownie_petersen import public, standin

MOST_SPECIES = 12
_ALL = "all"
_AGEING = ("measurement_sd", "growth_cv", "ageing_rule", "oldest_age")
_CURVES = ("growth", "selectivity_growth", "reporting_shares")
_CONFUSION = {"tagging_confusion": "tagging", "recapture_confusion": "recapture"}
# As in the public file. Later, too few tagged skipjack are left to fix F.
_STAND_IN_ENDS = {"SKJ": 2009}
_NO_LOSS = {"initial_retention": 1.0, "shedding_rate": 0.0}


@dataclass(frozen=True)
class Stock:
    """One species, ready to fit.

    Attributes:
        reference: M per year by age, from an assessment or the simulation, to draw beside ours.
        tagging_survival: the share of fish that its assessment takes to survive tagging.
        other_catch: the same tables with a catch at age that owes nothing to the tags.
    """

    name: str
    tables: Tables
    settings: Settings
    growth: Growth | None = None
    reference: pd.Series | None = None
    tagging_survival: float | None = None
    other_catch: Tables | None = None


@dataclass(frozen=True)
class Programme:
    """The stocks, what their reference M is, and how lengths became ages where they did."""

    stocks: list[Stock]
    reference: str = ""
    aged: lengths.Aged = field(default_factory=lambda: lengths.Aged({}))


def _chosen(available: list[str], wanted: list[str] | None) -> list[str]:
    known = {name.lower(): name for name in available}
    for name in wanted or []:
        if name.lower() not in known:
            raise InputError(
                f"Parameter species: the data have no '{name}'. {nearest(name, available)}"
            )
    names = list(dict.fromkeys(known[name.lower()] for name in wanted)) if wanted else available
    if len(names) > MOST_SPECIES:
        raise InputError(
            f"The data have {len(names)} species; choose up to {MOST_SPECIES} with species."
        )
    return names


def _given(value: Any, name: str) -> Any:
    return value.get(name) if isinstance(value, Mapping) else value


def _settings(options: Mapping[str, Any], name: str, loss: Mapping[str, float]) -> Settings:
    """The notebook's values; a tag loss that it leaves open is taken from ``loss``."""
    values = {item.name: options[item.name] for item in fields(Settings)}
    for key in _NO_LOSS:
        given = _given(values[key], name)
        values[key] = float(loss[key]) if given is None else given
    return Settings(**values)


def without_loss(options: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """The species for which α or β is not given."""
    return [name for name in names if any(_given(options[key], name) is None for key in _NO_LOSS)]


def _check_names(options: Mapping[str, Any], available: list[str]) -> None:
    for key in _NO_LOSS:
        for name in options[key] if isinstance(options[key], Mapping) else ():
            if name not in available:
                hint = nearest(name, available)
                raise InputError(f"Parameter {key}: the data have no species '{name}'. {hint}")


def _published_loss(name: str) -> dict[str, float]:
    return published("brownie-petersen", "input-table2").set_index("species").loc[name].to_dict()


def _of(tables: Tables, name: str) -> Tables:
    """One species' rows. A row that names no species holds for all."""
    return {
        key: table[table["species"].isna() | (table["species"] == name)]
        if "species" in table and name != _ALL
        else table
        for key, table in tables.items()
    }


def _by_age(tables: Tables, options: Mapping[str, Any], known: Mapping[str, Any]) -> lengths.Aged:
    arguments = dict(known) | {key: options[key] for key in (*_AGEING, "seed")}
    arguments |= {key: options[key] for key in (*_CURVES, *_CONFUSION) if options[key]}
    for key, stage in _CONFUSION.items():
        if arguments.get(key) == "published":
            arguments[key] = published_confusion(stage)
    return lengths.by_age(tables, **arguments)


def _curve(curves: Mapping[str, Any] | None, name: str) -> Growth | None:
    if curves and all(isinstance(curve, Mapping | Growth) for curve in curves.values()):
        curves = next(iter(curves.values())) if name == _ALL else curves.get(name)
    return from_mapping(curves) if isinstance(curves, Mapping) else curves


def real(options: Mapping[str, Any]) -> Programme:
    """The three tunas of the public Indian Ocean files."""
    _check_names(options, list(indian_ocean.STOCKS))
    stocks = []
    for name in _chosen(list(indian_ocean.STOCKS), options["species"]):
        facts = indian_ocean.STOCKS[name]
        settings = _settings(options, name, _published_loss(name))
        last_year = settings.last_year or public.LAST_YEAR
        settings = replace(settings, last_year=last_year)
        if facts.raised_for_shedding:
            settings = replace(settings, shedding_rate=0.0)
        mortality = indian_ocean.assessment(name).natural_mortality.set_index("age")
        ages = np.arange(0.25, public.OLDEST_AGE + 0.3, 0.25)
        stocks.append(
            Stock(
                name,
                public.tables(name, last_year),
                settings,
                indian_ocean.assessment_growth(name),
                pd.Series(np.interp(ages, mortality.index, mortality["natural_mortality"]), ages),
                facts.survival_factor,
                public.tables(name, last_year, independent_catch=True) if name == "BET" else None,
            )
        )
    return Programme(stocks, "Assessment")


def simulated(options: Mapping[str, Any]) -> Programme:
    """The stand-in, which starts from measured lengths and recorded species."""
    _check_names(options, list(standin.SPECIES))
    design = standin.SMALL if options["quick"] else standin.FULL
    drawn = standin.simulate(options["seed"], design=design, by_length=True)
    aged = _by_age(drawn.tables, options, drawn.ageing)
    truth = drawn.truth["natural_mortality"].set_index(["species", "age"])["natural_mortality"]

    def ended(name: str) -> dict[str, Any]:
        return {**options, "last_year": options["last_year"] or _STAND_IN_ENDS.get(name)}

    stocks = [
        Stock(
            name,
            _of(aged.tables, name),
            _settings(ended(name), name, _published_loss(name)),
            _curve(options["growth"] or standin.GROWTH, name),
            truth[name],
        )
        for name in _chosen(list(standin.SPECIES), options["species"])
    ]
    return Programme(stocks, "True value", aged)


def own(tables: Tables, options: Mapping[str, Any]) -> Programme:
    """A user's five tables, by age or by length."""
    named = {
        key: list(table["species"].dropna().unique()) if "species" in table else []
        for key, table in tables.items()
    }
    available = named["releases"] or [_ALL]
    if len(available) > 1:
        for key in ("releases", "recoveries", "catch"):
            if "species" not in tables[key] or tables[key]["species"].isna().any():
                raise InputError(f"{key}: with several species released, every row needs one.")
    for key, names in named.items():
        if available == [_ALL] and len(names) > 1:
            raise InputError(f"releases: {key} has several species, so this table needs them too.")
    if named["releases"] and (unknown := set(named["recoveries"]) - set(available)):
        name = min(unknown)
        raise InputError(f"recoveries: no '{name}' was released. {nearest(name, available)}")
    _check_names(options, available)
    aged = _by_age(tables, options, {})
    for key in ("catch", "selectivity", "reporting") if named["releases"] else ():
        for name in (name for name in named[key] if name not in available):
            rows = int((tables[key]["species"] == name).sum())
            aged.warnings.append(
                f"{key}: no '{name}' was released, so its {rows:,} rows are not used."
            )
    stocks = [
        Stock(
            name,
            _of(aged.tables, name),
            _settings(options, name, _NO_LOSS),
            _curve(options["growth"], name),
        )
        for name in _chosen(available, options["species"])
    ]
    return Programme(stocks, aged=aged)
