"""Turn the five input tables into each species' tables by age, and its settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import lengths
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.settings import Settings, Tables
from tagging.models.growth import Growth
from tagging.text import joined

MOST_SPECIES = 12
_LOSS = ("initial_retention", "shedding_rate")


@dataclass(frozen=True)
class Facts:
    """What is known of a species beyond its tables. An option that is given overrides it."""

    initial_retention: float = 1.0
    shedding_rate: float = 0.0
    #: Whether the recoveries were already raised for shedding, so that no rate may be applied.
    raised_for_shedding: bool = False
    last_year: int | None = None
    selectivity_sd: float = 0.0
    growth: Growth | None = None
    #: M per year by age, from an assessment or a simulation, to draw beside ours.
    reference: pd.Series | None = None
    #: The share of fish that its assessment takes to survive tagging.
    tagging_survival: float | None = None
    #: Whether catch at age and selectivity are outputs of an assessment, and so carry its M.
    assessed: bool = False
    #: The same tables with a catch at age that owes nothing to the tags.
    other_catch: Tables | None = None


@dataclass(frozen=True)
class Background:
    """The ``source`` of a dataset that comes with more than its tables."""

    facts: Mapping[str, Facts] = field(default_factory=dict)
    #: What the reference M is.
    reference: str = ""
    #: Values for the options of ageing, where none is given.
    ageing: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Stock(Facts):
    """One species, ready to fit."""

    name: str
    tables: Tables
    settings: Settings


@dataclass(frozen=True)
class Programme:
    """The stocks, what their reference M is, and how lengths became ages where they did."""

    stocks: list[Stock]
    reference: str = ""
    aged: lengths.Aged = field(default_factory=lambda: lengths.Aged({}))


def _chosen(available: list[str], wanted: Iterable[str] | None) -> list[str]:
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


def _stock(name: str, tables: Tables, options: Options, facts: Facts) -> Stock:
    values = {item.name: getattr(options, item.name) for item in fields(Settings)}
    for key in (*_LOSS, "last_year", "selectivity_sd"):
        given = _given(values[key], name)
        values[key] = getattr(facts, key) if given is None else given
    if facts.raised_for_shedding:
        values["shedding_rate"] = 0.0
    growth = None if facts.assessed else lengths.curve_of(options.growth, name)
    known: dict[str, Any] = vars(facts) | {"growth": growth or facts.growth}
    own = {key: lengths.rows_of(table, name) for key, table in tables.items()}
    return Stock(name=name, tables=own, settings=Settings(**values), **known)


def without_loss(options: Options, names: Iterable[str]) -> list[str]:
    """The species for which α or β is not given."""
    values = [getattr(options, key) for key in _LOSS]
    return [name for name in names if any(_given(value, name) is None for value in values)]


def _check_names(options: Options, available: list[str]) -> None:
    for key in _LOSS:
        for name in value if isinstance(value := getattr(options, key), Mapping) else ():
            if name not in available:
                hint = nearest(name, available)
                raise InputError(f"Parameter {key}: the data have no species '{name}'. {hint}")


def _by_age(tables: Tables, options: Options, background: Background) -> lengths.Aged:
    if any(facts.assessed for facts in background.facts.values()):
        return lengths.Aged(tables)
    usual = {key: value for key, value in background.ageing.items() if not getattr(options, key)}
    return lengths.by_age(tables, replace(options, **usual))


def _rates(options: Options) -> pd.DataFrame:
    return pd.DataFrame({"fleet": fleet, **own} for fleet, own in options.reporting.items())


def completed(data: Any, options: Options) -> Any:
    """Four DataFrames with the option ``reporting`` as the fifth; any other data as they are."""
    if options.reporting and isinstance(data, Mapping) and "reporting" not in data:
        return {**data, "reporting": _rates(options)}
    return data


def _with_rates(aged: lengths.Aged, options: Options) -> None:
    """Put the rates of the option ``reporting`` in place of their fleets' rows."""
    table, rates = aged.tables["reporting"], _rates(options)
    fleets = {name.casefold(): name for name in aged.tables["selectivity"]["fleet"].unique()}
    named = rates["fleet"].str.casefold().map(fleets)
    if named.isna().all():
        raise InputError(
            f"Parameter reporting has rates for {joined(rates['fleet'])}, but the fleets are "
            f"{joined(fleets.values())}."
        )
    if named.isna().any():
        unused = joined(rates["fleet"][named.isna()])
        aged.warnings.append(f"Parameter reporting: {unused} has no selectivity, so is not used.")
    rates = rates.assign(fleet=named, line=0).dropna(subset="fleet")
    aged.tables["reporting"] = pd.concat(
        [table[~table["fleet"].isin(named)], rates], ignore_index=True
    )


def programme(dataset: Dataset, options: Options) -> Programme:
    """The chosen species of five tables, by age or by length."""
    tables, background = dataset.tables, dataset.source or Background()
    named = {
        key: list(table["species"].dropna().unique()) if "species" in table else []
        for key, table in tables.items()
    }
    available = list(background.facts) or named["releases"] or [lengths.ALL]
    if len(available) > 1:
        for key in ("releases", "recoveries", "catch"):
            if "species" not in tables[key] or tables[key]["species"].isna().any():
                raise InputError(f"{key}: with several species released, every row needs one.")
    for key, names in named.items():
        if available == [lengths.ALL] and len(names) > 1:
            raise InputError(f"releases: {key} has several species, so this table needs them too.")
    if named["releases"] and (unknown := set(named["recoveries"]) - set(available)):
        name = min(unknown)
        raise InputError(f"recoveries: no '{name}' was released. {nearest(name, available)}")
    _check_names(options, available)
    aged = _by_age(tables, options, background)
    if options.reporting:
        aged = replace(aged, tables=dict(aged.tables))
        _with_rates(aged, options)
    for key in ("catch", "selectivity", "reporting") if named["releases"] else ():
        for name in (name for name in named[key] if name not in available):
            rows = int((tables[key]["species"] == name).sum())
            aged.warnings.append(
                f"{key}: no '{name}' was released, so its {rows:,} rows are not used."
            )
    stocks = [
        _stock(name, aged.tables, options, background.facts.get(name, Facts()))
        for name in _chosen(available, options.species)
    ]
    return Programme(stocks, background.reference, aged)
