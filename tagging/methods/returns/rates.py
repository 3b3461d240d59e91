"""Each rate of the model in every cell: a known number, an uncertain one, or a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tagging.errors import InputError
from tagging.methods import by_species, fleets
from tagging.methods.returns import formulas
from tagging.methods.returns.counts import FACTORS, PRESENT, Counts
from tagging.methods.returns.formulas import Design, Penalty

#: The prior of a reporting rate that nothing measures: 95% from 0.05 to 0.95.
VAGUE_REPORTING = 0.5
VAGUE_REPORTING_SD = 1.5
#: The logit of a share of 1.
_CERTAIN = 40.0
_ONE_LEVEL = pd.DataFrame(index=[0])
SHARES = ("reporting", "tagging_survival", "initial_retention")
#: The scale on which a known rate's SD is given; otherwise that of the rate itself.
_SCALE_OF_SD = {"reporting": "logit", "tagging_survival": "log"}
#: What each rate cannot depend on.
_BARRED = {
    "natural_mortality": ("fleet",),
    "shedding_rate": ("area", "fleet", "effort"),
    "movement": ("area", "fleet", "effort"),
    "initial_retention": PRESENT,
    "tagging_survival": PRESENT,
}


@dataclass(frozen=True, eq=False)
class Rate:
    """A rate has one value for each of its ``levels``, and ``index`` gives each cell's level."""

    name: str
    #: "log", "logit" or "natural".
    link: str
    design: Design
    levels: pd.DataFrame
    index: np.ndarray
    #: Whether it is a formula.
    estimated: bool = True
    #: Its slice of all the model's coefficients.
    columns: Any = None

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        """The rate at each level."""
        linear = self.design.matrix @ coefficients[self.columns] + self.design.offset
        if self.link == "log":
            return np.exp(linear)
        return expit(linear) if self.link == "logit" else linear

    def by_link(self, values: np.ndarray) -> Any:
        """The slope of the rate in its linear predictor."""
        return {"log": values, "logit": values * (1 - values), "natural": 1.0}[self.link]

    def slopes(self, coefficients: np.ndarray) -> np.ndarray:
        """The slopes at each level, in the rate's own coefficients."""
        return self.by_link(self.values(coefficients)[:, None]) * self.design.matrix


def rate(name: str, given: Any, counts: Counts) -> Rate:
    """The rate of an option's name and value."""
    species, *others = counts.species
    if isinstance(given, Mapping):
        own = by_species.of_species(name, given, species)
        # Reporting that does not name the species is by fleet.
        if own is not None or name != "reporting":
            if own is None or others:
                raise InputError(f"Parameter {name} needs one value for the species {species}.")
            given = own
    named = formulas.variables(given) if isinstance(given, str) else []
    for variable in set(named) & set(_BARRED.get(name, ())):
        raise InputError(f"Parameter {name} cannot depend on {variable}.")
    if name == "reporting":
        return _reporting(given, named, counts)
    levels, index = _levels(named, counts, name)
    if isinstance(given, str):
        link = "logit" if name in SHARES else "log"
        return Rate(name, link, formulas.design(given, levels, name, FACTORS), levels, index)
    sd = by_species.of_species(name, getattr(counts.options, f"{name}_sd", None), species)
    link = _SCALE_OF_SD.get(name, "natural")
    return Rate(name, link, _known([given], [sd or 0.0], link), levels, index, estimated=False)


def _reporting(given: Any, named: list[str], counts: Counts) -> Rate:
    """Reporting may be known by fleet, and is complete from the full reward up."""
    options = counts.options
    by_result = fleets.reported(options, counts.fisheries["fleet"]).rates
    if by_result or isinstance(given, Mapping):
        named.append("fleet")
    if options.full_reward:
        named.append("reward")
    levels, index = _levels(named, counts, "reporting")
    partly = levels[levels["reward"] < options.full_reward] if options.full_reward else levels
    if isinstance(given, str):
        design = formulas.design(given, partly, "reporting", FACTORS)
        rows = np.arange(len(partly))
    else:
        rows, present = pd.factorize(partly.get("fleet", np.zeros(len(partly))))
        design = _known(*_reported(given, list(present), by_result, counts), "logit")
    matrix = np.zeros((len(levels), len(design.names)))
    matrix[partly.index] = design.matrix[rows]
    offset = np.full(len(levels), _CERTAIN)
    offset[partly.index] = design.offset[rows]
    design = replace(design, matrix=matrix, offset=offset)
    return Rate("reporting", "logit", design, levels, index, isinstance(given, str))


def _reported(
    given: Any, present: list[str], by_result: Mapping[str, Any], counts: Counts
) -> tuple[list[float], list[float]]:
    """The known reporting of each fleet, and the SD of its logit."""
    sd = counts.options.reporting_sd or 0.0
    if given is None and counts.options.likelihood != "conditional":
        return [VAGUE_REPORTING], [VAGUE_REPORTING_SD]
    if isinstance(given, Mapping):
        given = fleets.match(given, present, "reporting")
        for fleet in set(present) - set(given):
            raise InputError(f"Parameter reporting has no rate for the fleet '{fleet}'.")
        return [given[fleet] for fleet in present], [sd] * len(present)
    rates = [by_result.get(fleet, {"rate": given or 1.0, "logit_sd": sd}) for fleet in present]
    return [each["rate"] for each in rates], [each["logit_sd"] for each in rates]


def _known(values: list[float], sds: list[float], link: str) -> Design:
    """Known values. Each that has an SD gets a coefficient with a standard normal prior."""
    scales = {"log": np.log, "logit": logit, "natural": np.asarray}
    offset = np.nan_to_num(scales[link](values), posinf=_CERTAIN)
    matrix = np.diag(sds)[:, np.array(sds) > 0]
    names = ["its given value"] * matrix.shape[1]
    penalties = [Penalty(names[0], np.arange(len(names)), 1.0, known=True)] if names else []
    return Design(matrix, offset, names, names, penalties)


def _levels(named: list[str], counts: Counts, rate: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The combinations of some variables that occur where a rate acts, and each cell's."""
    first_level = np.zeros((len(counts.groups), 1, 1), int)
    if not named:
        return _ONE_LEVEL, first_level
    columns = {name: counts.column(name, rate == "natural_mortality") for name in named}
    index = np.broadcast_arrays(first_level, *columns.values())[0].copy()
    acts: Any = (counts.fished if rate == "fishing_mortality" else counts.duration) > 0
    if index.shape[1] == 1:
        acts = acts.any(axis=1, keepdims=True)
    acts = np.broadcast_to(acts, index.shape)
    orders = {"area": counts.areas, "fleet": counts.fisheries["fleet"].unique()}
    in_cells = {}
    for name, values in columns.items():
        places = np.broadcast_to(np.arange(values.size).reshape(values.shape), acts.shape)[acts]
        flat = pd.Categorical(values.ravel(), orders[name]) if name in orders else values.ravel()
        in_cells[name] = flat[places]
    # A cell in which the rate does not act keeps the first level.
    index[acts], cells = formulas.combinations(list(in_cells.values()))
    return pd.DataFrame({name: values[cells] for name, values in in_cells.items()}), index
