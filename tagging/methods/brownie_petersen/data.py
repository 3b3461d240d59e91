"""Turn the five input tables into each species' tables by age, and its settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods import by_species, fleets
from tagging.methods.brownie_petersen import lengths
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.settings import Tables
from tagging.methods.follow_up import mixing_steps
from tagging.models.growth import Growth
from tagging.parameters import Values
from tagging.text import joined

MOST_SPECIES = 12
_QUARTER_MONTHS = 3
_BY_SPECIES = ("initial_retention", "shedding_rate", "tagging_survival", "tagging_survival_sd")


@dataclass(frozen=True)
class Facts:
    """What is known of a species beyond its tables. An option that is given overrides it."""

    #: Values for the options that are None.
    defaults: Values = field(default_factory=dict)
    #: Whether the recoveries were already raised for shedding, so that no rate may be applied.
    raised_for_shedding: bool = False
    growth: Growth | None = None
    #: M per year by age, from an assessment or a simulation, to draw beside ours under its name.
    reference: pd.Series | None = None
    #: The share of fish that its assessment takes to survive tagging.
    tagging_survival: float | None = None
    #: Whether catch at age and selectivity are outputs of an assessment, and so carry its M.
    assessed: bool = False
    #: The same tables with a catch at age that owes nothing to the tags.
    other_catch: Tables | None = None


class Background(NamedTuple):
    """The ``source`` of a dataset that comes with more than its tables."""

    facts: Mapping[str, Facts]
    #: Values for the options of ageing, where none is given.
    ageing: Values


@dataclass(frozen=True, kw_only=True)
class Stock(Facts):
    """One species, ready to fit."""

    name: str
    tables: Tables
    #: The options, with this species' own values.
    settings: Options


class Programme(NamedTuple):
    """The stocks, and how lengths became ages where they did."""

    stocks: list[Stock]
    aged: lengths.Aged


def stock_of(name: str, tables: Tables, options: Options, facts: Facts) -> Stock:
    """One species' rows of the tables, and its own values of the options."""
    values: dict[str, Any] = {}
    for key in (*_BY_SPECIES, *facts.defaults):
        given = by_species.of_species(key, getattr(options, key), name)
        values[key] = facts.defaults.get(key) if given is None else given
    if options.mixing_days is not None:
        values["mixing_quarters"] = mixing_steps(options.mixing_days, _QUARTER_MONTHS)
    if facts.raised_for_shedding:
        values["shedding_rate"] = 0.0
    growth = None if facts.assessed else lengths.curve_of(options.growth, name)
    known: dict[str, Any] = vars(facts) | {"growth": growth or facts.growth}
    own = {key: lengths.rows_of(table, name) for key, table in tables.items()}
    return Stock(name=name, tables=own, settings=replace(options, **values), **known)


def without_loss(stocks: Iterable[Stock]) -> list[str]:
    """The species for which α or β is not given."""
    return [
        stock.name
        for stock in stocks
        if None in (stock.settings.initial_retention, stock.settings.shedding_rate)
    ]


def _rates(by_fleet: Values) -> pd.DataFrame:
    return pd.DataFrame({"fleet": fleet, **own} for fleet, own in by_fleet.items())


def completed(data: Any, options: Options) -> Any:
    """Four DataFrames with the option ``reporting`` as the fifth; any other data as they are."""
    if options.reporting and isinstance(data, Mapping) and "reporting" not in data:
        return {**data, "reporting": _rates(options.reporting)}
    return data


def _with_rates(aged: lengths.Aged, options: Options) -> None:
    """Put the rates of the option ``reporting`` in place of their fleets' rows."""
    table = aged.tables["reporting"]
    modelled = aged.tables["selectivity"]["fleet"].unique()
    matched = fleets.match(options.reporting, modelled)
    if not matched:
        raise InputError(
            f"Parameter reporting has rates for {joined(options.reporting)}, but the fleets are "
            f"{joined(modelled)}."
        )
    if len(matched) < len(options.reporting):
        aged.warnings.append(
            f"Parameter reporting is used only for {joined(matched)}: no other of its fleets has a "
            "selectivity."
        )
    aged.tables["reporting"] = pd.concat(
        [table[~table["fleet"].isin(matched)], _rates(matched).assign(line=0)], ignore_index=True
    )


def _released_species(tables: Tables, warnings: list[str]) -> list[str]:
    """The species of the releases, which the other tables must agree with."""
    named = {key: table["species"] for key, table in tables.items() if "species" in table}
    if "releases" not in named:
        for key, species in named.items():
            if species.nunique() > 1:
                raise InputError(
                    f"releases: {key} has several species, so this table needs them too."
                )
        return [by_species.UNNAMED]
    released = list(named["releases"].unique())
    for key in ("recoveries", "catch"):
        if len(released) > 1 and key not in named:
            raise InputError(f"{key}: with several species released, every row needs one.")
    for key, species in named.items():
        for name, rows in species[~species.isin(released)].value_counts(sort=False).items():
            if key == "recoveries":
                raise InputError(f"recoveries: no '{name}' was released. {nearest(name, released)}")
            warnings.append(f"{key}: no '{name}' was released, so its {rows:,} rows are not used.")
    return released


def programme(dataset: Dataset, options: Options) -> Programme:
    """The chosen species of five tables, by age or by length."""
    facts, ageing = dataset.source or Background({}, {})
    warnings: list[str] = []
    available = list(facts) or _released_species(dataset.tables, warnings)
    for key in _BY_SPECIES:
        by_species.for_each(key, getattr(options, key), available)
    chosen = by_species.choose(available, options.species)
    if len(chosen) > MOST_SPECIES:
        raise InputError(
            f"The data have {len(chosen)} species; choose up to {MOST_SPECIES} with species."
        )
    usual = {key: getattr(options, key) or value for key, value in ageing.items()}
    # An assessment's tables are aged already, so no option of ageing applies to them.
    assessed = any(own.assessed for own in facts.values())
    aged = lengths.by_age(dataset.tables, Options() if assessed else replace(options, **usual))
    if options.reporting:
        _with_rates(aged, options)
    aged.warnings.extend(warnings)
    stocks = [stock_of(name, aged.tables, options, facts.get(name, Facts())) for name in chosen]
    return Programme(stocks, aged)
