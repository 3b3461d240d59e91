"""The recaptured fish that have two lengths and a time at liberty, by group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods.by_species import code
from tagging.methods.growth.options import Options
from tagging.models.growth import Growth, from_mapping
from tagging.models.increments import Increments

NEED = ("release_length", "recapture_length", ("days_at_liberty", "recapture_date"))
FEWEST = 10


@dataclass(frozen=True, eq=False)
class Group:
    """Fish that share one curve."""

    name: str
    species: str
    fish: Increments
    reference_lengths: tuple[float, ...]
    compared: Growth | None = None


def groups(data: Dataset, options: Options) -> tuple[list[Group], pd.DataFrame]:
    """The groups that can be fitted, and the recaptures that were left out."""
    table = data.tables["fish"].reset_index(drop=True)
    columns = ["release_length", "recapture_length", "days_at_liberty"]
    if absent := [name for name in (*columns, options.by) if name and name not in table]:
        raise InputError(f"{data.name}: growth needs the column {absent[0]}, which is missing.")
    fish = table[table["recovered"]] if "recovered" in table else table
    if fish.empty:
        raise InputError(f"{data.name}: no fish was recaptured, so no growth was seen.")
    species = _labels(fish, "species", "all")
    names = species
    if options.by not in (None, "species"):
        names = (species + " " + _labels(fish, options.by, "unknown")).str.removeprefix("all ")
    count = fish.get("count", pd.Series(1, fish.index)).round().astype(int)
    reason = pd.Series("", fish.index)
    reason[fish["days_at_liberty"] < options.min_days] = "at liberty for less than min_days"
    for name in columns:
        reason[fish[name].isna()] = f"no {name.replace('_', ' ')}"
    usable = count.where(reason == "", 0)
    timed = usable.where(fish["days_at_liberty"] > 0, 0).groupby(names).transform("sum")
    if timed.max() < FEWEST:
        chief = reason[reason != ""].mode()
        raise InputError(
            f"{data.name}: too few fish. Growth needs {FEWEST} recaptures of one species with both "
            f"lengths and a time at liberty, and there are {timed.max()}."
            + (f" The chief reason for leaving others out: {chief[0]}." if len(chief) else "")
        )
    reason[(reason == "") & (timed < FEWEST)] = f"fewer than {FEWEST} usable fish in its group"
    lengths = _by_species(options.reference_lengths, "reference_lengths", species)
    curves = _by_species(options.compare, "compare", species)
    found = []
    for name, part in fish[reason == ""].groupby(names):
        own, kind = increments(part.loc[part.index.repeat(count[part.index])]), part.index[0]
        if np.ptp(own.increment) < 1e-9:
            raise InputError(
                f"{data.name}: {f'every {name} fish'.replace(' all', '')} grew by exactly "
                f"{own.increment[0]:g} cm. Check that recapture_length was measured."
            )
        pair, curve = lengths[species[kind]], curves[species[kind]]
        pair = pair or np.unique([float(f"{x:.2g}") for x in np.quantile(own.length, [0.1, 0.9])])
        compared = from_mapping(curve) if curve else None
        found.append(Group(str(name), species[kind], own, tuple(map(float, pair)), compared))
    left = {"file": data.name, "line": fish.get("line"), "reason": reason, "detail": names}
    return found, pd.DataFrame(left)[reason != ""]


def _labels(fish: pd.DataFrame, column: Any, otherwise: str) -> pd.Series:
    if column not in fish or fish[column].isna().all():
        return pd.Series(otherwise, fish.index)
    return fish[column].astype(object).fillna("unknown").astype(str)


def increments(fish: pd.DataFrame) -> Increments:
    released = fish.get("release_time", pd.Series(np.nan, fish.index))
    if "release_date" in fish:
        released = released.fillna((fish["release_date"].dt.day_of_year - 1) / 365.25)
        released += fish["release_date"].dt.year.where(released < 1).fillna(0)
    first, last, days = (fish[name].to_numpy(float) for name in (*NEED[:2], "days_at_liberty"))
    return Increments(first, last - first, days / 365.25, released.to_numpy(float))


def _by_species(value: Any, parameter: str, species: pd.Series) -> dict[str, Any]:
    """An option's value for each species: one for all, or those of a mapping from species."""
    present = list(species.unique())
    if not isinstance(value, Mapping) or value.keys() & {"linf", "ages"}:
        return dict.fromkeys(present, value)
    for name in value:
        if code(name) not in map(code, present):
            raise InputError(
                f"Parameter {parameter} names the species '{name}', which the recaptures do not "
                f"have. {nearest(name, present)}"
            )
    coded = {code(name): each for name, each in value.items()}
    return {name: coded.get(code(name)) for name in present}
