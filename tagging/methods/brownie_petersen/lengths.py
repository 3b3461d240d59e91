"""Turn the five input tables from lengths into ages, correcting for misidentified species.

The steps are those of Bousquet et al., sections 2.2, 2.4, 2.6 and 3.1 and Appendix A. Tables that
are by age already pass through unchanged.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods.brownie_petersen.misidentified import added_up, correct_species
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables
from tagging.methods.by_species import UNNAMED, growth_curve, names_species
from tagging.models import ageing, misidentification
from tagging.models.brownie_petersen import Array
from tagging.models.growth import Growth

_MOST_LENGTHS = 20_000
#: How many SDs of measurement a length may lie beyond those of the growth curve.
_MOST_ERRORS = 4
#: Proportional ageing gives no fish to an age that is less probable than this.
_LEAST_SHARE = 1e-3


class Aged(NamedTuple):
    """The five tables by age, with an account of how they were made."""

    tables: Tables
    #: For each species, the probability of each age (columns) at each measured length (rows).
    keys: dict[str, pd.DataFrame]
    #: For each species, fish released and recovered, as recorded and as corrected.
    corrections: pd.DataFrame | None
    notes: list[str]
    warnings: list[str]


def by_age(tables: Tables, options: Options) -> Aged:
    """The tables of releases, recoveries, catch, selectivity and reporting, all by age."""
    aged = dict(tables)
    notes = []
    warnings = []
    ages = np.arange(1, round(QUARTERS * options.oldest_age) + 1) / QUARTERS
    releases = aged["releases"]
    recoveries = aged["recoveries"]
    names = _species(releases)
    keys = {}
    corrections = None
    if ("age" in releases) != ("release_age" in recoveries):
        raise InputError(
            "The releases and recoveries tables must both give the age at release, or both the "
            "length: one has ages and the other lengths."
        )
    if "age" not in releases:
        matrices = options.tagging_confusion or {}, options.recapture_confusion or {}
        if any(matrices):
            releases, recoveries, corrections = correct_species(releases, recoveries, *matrices)
            notes.append(
                "Species were not corrected: fewer than two of those in the misidentification "
                "matrices were released."
                if corrections is None
                else "Fish never recovered were corrected for misidentification at tagging, and "
                "recoveries for misidentification at recapture, wherever a matrix was given."
            )
        for species in names:
            rows = rows_of(releases, species)
            curve = _needed(options.growth, species)
            simulated = ageing.simulate_lengths(curve, ages, options.growth_cv, options.seed)
            warnings += _check_lengths(rows, species, simulated, options)
            lengths = np.union1d(rows["length"], rows_of(recoveries, species)["release_length"])
            key = ageing.age_length_key(lengths, simulated, options.measurement_sd)
            keys[species] = pd.DataFrame(key, lengths, ages)
        shares = _shares(keys, options.ageing_rule)
        aged["releases"] = _apply(shares, releases, "", "released")
        aged["recoveries"] = _apply(shares, recoveries, "release_", "recoveries")
        notes.append(
            f"Lengths at release became {options.ageing_rule.replace('-', ' ')} ages, by a key "
            f"with a measurement error of {options.measurement_sd:g} cm."
        )
    if "age" not in aged["selectivity"] or options.selectivity_growth:
        aged["selectivity"] = _selectivity(aged["selectivity"], names, options, ages)
        notes.append("Selectivity was carried through length to the ages of the growth curve.")
    for fleet, catches in (options.reporting_shares or {}).items():
        aged["reporting"] = _pool_reporting(aged["reporting"], fleet, catches)
        notes.append(f"The reporting rate of {fleet} is that of its flags, weighted by catch.")
    return Aged(aged, keys, corrections, notes, warnings)


def _species(table: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(table.get("species", [UNNAMED])))


def rows_of(table: pd.DataFrame, species: str) -> pd.DataFrame:
    """One species' rows. A row that names no species holds for all."""
    if "species" not in table or species == UNNAMED:
        return table
    return table[table["species"].fillna(species) == species]


def curve_of(curves: Any, species: str) -> Growth | None:
    """A species' growth, from one curve for all or one for each."""
    if species == UNNAMED and names_species("growth", curves) and len(curves) == 1:
        (species,) = curves
    return growth_curve(curves, species)


def _needed(curves: Any, species: str) -> Growth:
    if (curve := curve_of(curves, species)) is None:
        whose = "" if species == UNNAMED else f" for {species}"
        raise InputError(
            f"Going from length to age needs a growth curve{whose}. Set the parameter 'growth', "
            "for example to {linf: 80, k: 0.4, a0: -0.5}, or to one such curve for each species."
        )
    return curve


def _check_lengths(
    releases: pd.DataFrame, species: str, simulated: Array, options: Options
) -> list[str]:
    """A key ages any length, however absurd, so say when the curve does not cover the fish."""
    if releases["length"].nunique() > _MOST_LENGTHS:
        raise InputError(f"Releases: more than {_MOST_LENGTHS:,} lengths; round them to 0.1 cm.")
    margin = _MOST_ERRORS * options.measurement_sd
    shortest = max(simulated.min() - margin, 0)
    longest = simulated.max() + margin
    outside = releases["released"] @ ~releases["length"].between(shortest, longest)
    total = releases["released"].sum()
    message = (
        f"Releases{'' if species == UNNAMED else f' of {species}'}: {outside:,.0f} of {total:,.0f} "
        f"fish lie outside the {shortest:.0f} to {longest:.0f} cm that the growth curve allows "
        f"for ages 0.25 to {options.oldest_age:g}"
    )
    if outside > total / 2:
        raise InputError(f"{message}. Check the curve, and that lengths are in cm.")
    return [f"{message}; they were given the youngest or the oldest age."] if outside else []


def _shares(keys: Mapping[str, pd.DataFrame], rule: str) -> pd.DataFrame:
    """The share of the fish of each species and length that is given each age."""
    key = pd.concat(keys, names=["species", "length"]).rename_axis(columns="age")
    kept = key.eq(key.max(axis=1), axis=0)
    if rule == "proportional":
        kept |= key > _LEAST_SHARE
    key = key[kept]
    shares = key.div(key.sum(axis=1), axis=0).stack().dropna().reset_index(name="share")
    return shares if len(keys) > 1 else shares.drop(columns="species")


def _apply(shares: pd.DataFrame, table: pd.DataFrame, prefix: str, count: str) -> pd.DataFrame:
    """Replace the length column by age."""
    length = f"{prefix}length"
    rows = table.merge(shares.rename(columns={"length": length, "age": f"{prefix}age"}))
    rows[count] *= rows.pop("share")
    return added_up(rows.drop(columns=length), count)


def _selectivity(
    table: pd.DataFrame, names: list[str], options: Options, ages: Array
) -> pd.DataFrame:
    parts = []
    for species in _species(table) if names == [UNNAMED] else names:
        curve = _needed(options.growth, species)
        for fleet, rows in rows_of(table, species).groupby("fleet", sort=False):
            lengths = rows.get("length")
            if "age" in rows:
                lengths = _needed(options.selectivity_growth, species).length(rows["age"])
            carried = ageing.selectivity_at_age(lengths, rows["selectivity"], curve, ages)
            part = pd.DataFrame({"age": ages, "selectivity": carried})
            parts.append(part.assign(species=species, fleet=fleet))
    if not parts:
        raise InputError("Selectivity: the table has none of the species that were released.")
    return pd.concat(parts, ignore_index=True)


def _pool_reporting(table: pd.DataFrame, fleet: str, catches: Mapping[str, Any]) -> pd.DataFrame:
    """Replace the flags' rows by the fleet's, within each species and year, if given."""
    if len(set(map(np.size, catches.values()))) != 1:
        raise InputError(f"Reporting shares of {fleet}: give as many catches for every flag.")
    member = table["fleet"].isin(catches.keys())
    flags = table[member]
    others = table[~member]
    if (others["fleet"] == fleet).any():
        raise InputError(f"Reporting: {fleet} has a rate of its own, and shares for its flags too.")
    labels = list(flags.filter(["species", "year"]))
    sets = [rows for _, rows in flags.groupby(labels, dropna=False)] if labels else []
    parts = [others]
    for rows in sets or [flags]:
        if sorted(rows["fleet"]) != sorted(catches):
            raise InputError(
                f"Reporting: the rate of {fleet} needs one row for each of {', '.join(catches)}."
            )
        # The flags' estimates are independent.
        shares = misidentification.catch_shares([np.ravel(catches[flag]) for flag in rows["fleet"]])
        sd = np.linalg.norm(shares * rows["sd"])
        parts.append(rows[:1].assign(fleet=fleet, rate=shares @ rows["rate"], sd=sd))
    return pd.concat(parts, ignore_index=True)
