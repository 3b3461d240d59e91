"""Lay one species' records out on the model's grid of cohorts and quarters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.inference.hamiltonian import Target
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.records import FITTED, Records, place, select
from tagging.methods.brownie_petersen.settings import QUARTERS, Tables
from tagging.models.brownie_petersen import Array, Data, Model, flat
from tagging.models.unmixed import UnmixedModel

MOST_PARAMETERS = 1500
MOST_CELLS = 200_000


@dataclass(frozen=True)
class Layout(Data):
    """The model's data, and the labels of their axes."""

    records: Records
    fleets: list[str]
    #: The quarters, and each cohort's quarter of birth, counted from year 0.
    times: Array
    births: Array
    #: In years: the age that names each band of M, and the youngest and oldest that the data reach.
    band_ages: Array
    band_spans: Array
    #: The ``Unmixed`` that the preferred fit adds to the data; None for the unadjusted fit.
    unmixed: Any = None

    @cached_property
    def model(self) -> Any:
        """The posterior density of these data."""
        return UnmixedModel(self, self.unmixed) if self.unmixed else Model(self)

    @property
    def target(self) -> Target:
        """That density, with its mode and curvature."""
        return Target(self.model)

    @property
    def kind(self) -> str:
        """The name of the fit, for a reader."""
        return "preferred" if self.unmixed else "unadjusted"

    @property
    def returned_by_cohort(self) -> Array:
        """The recoveries by (cohort, quarter)."""
        return np.eye(len(self.births))[:, self.cohort] @ self.recovered.sum(axis=1)


#: By species.
Layouts = dict[str, Layout]


def grid(rows: pd.DataFrame, column: str, empty: float = 0, **axes: Any) -> Array:
    """A column's sums, with an axis for each keyword, which names a column and lists its values."""
    cells = pd.MultiIndex.from_product(axes.values())
    sums = rows.groupby(list(axes))[column].sum(min_count=1).reindex(cells)
    return sums.to_numpy(float, na_value=empty).reshape(cells.levshape)


def _whole_fish(recovered: Array, released: Array) -> Array:
    """Round each group's recoveries, carrying the remainders on so that its total is kept."""
    running = np.minimum(flat(recovered).cumsum(axis=1) + 0.5, released[:, None] + 1e-9)
    return np.diff(np.floor(running), prepend=0).reshape(recovered.shape)


def _check_size(fleets: int, cohorts: int, quarters: int, estimates: int) -> None:
    parameters = fleets * quarters + cohorts + estimates
    cells = fleets * cohorts * quarters
    if parameters > MOST_PARAMETERS or cells > MOST_CELLS:
        raise InputError(
            f"{fleets:,} fleets, {cohorts:,} cohorts and {quarters:,} quarters make "
            f"{parameters:,} parameters and {cells:,} cells; the limits are {MOST_PARAMETERS:,} "
            f"and {MOST_CELLS:,}. Check the years, pool fleets, or set last_year."
        )


def _applies(table: pd.DataFrame, fleets: list[str], times: Array, returned: Array) -> Array:
    """Each quarter takes its fleet's estimate of reporting for the nearest year."""
    distance = np.abs(table["year"].fillna(0).to_numpy() - times[:, None] // QUARTERS)
    own = np.equal.outer(fleets, table["fleet"].to_numpy())
    chosen = np.where(own[:, None], distance, np.inf).argmin(axis=2)
    used = table.iloc[chosen[returned]]
    if len(silent := used[used["rate"] + used["sd"] == 0]):
        row = silent.iloc[0]
        raise InputError(
            f"{place('reporting', row)}: fleet '{row.fleet}' returned tags, so its rate cannot be "
            "0 with an sd of 0."
        )
    return np.eye(len(table))[chosen]


def _fished(catch: pd.DataFrame, fleets: list[str], times: Array) -> Array:
    """A fleet is taken to fish, except where it has no catch between its first and last figure."""
    span = catch.groupby("fleet")["time"].agg(["min", "max"]).reindex(fleets).to_numpy(float)
    covered = (span[:, :1] <= times) & (times <= span[:, 1:])
    caught = grid(catch.fillna({"catch": 1}), "catch", fleet=fleets, time=times)
    return ~covered | (caught > 0)


def _catch_floor(catch: Array, known: Array, share: float) -> Array:
    """A share of the fleet's mean catch in the quarter, or failing that in all; at least a fish."""
    usual = flat(catch).sum(axis=1) / flat(known).sum(axis=1).clip(1)
    mean = catch.sum(axis=1) / known.sum(axis=1).clip(1)
    return (share * np.where(mean > 0, mean, usual[:, None])).clip(1)[:, None]


def lay_out(tables: Tables, settings: Options) -> Layout:
    """The data of one species' posterior."""
    return arranged(select(tables, settings), settings)


def arranged(records: Records, settings: Options) -> Layout:
    """The same, from tables that have been checked."""
    groups = records.groups
    fleets = list(records.selectivity)
    first = groups.groupby("birth")["time"].min()
    births = first.index.to_numpy()
    times = np.arange(first.min(), records.end + 1)
    _check_size(len(fleets), len(births), len(times), len(records.reporting))

    age = times - births[:, None]
    living = (times >= first.to_numpy()[:, None]) & (age < len(records.selectivity))
    selectivity = records.selectivity.to_numpy().T.take(age, axis=1, mode="clip") * living
    edges = np.asarray(settings.mortality_ages, float)
    band = np.digitize(age / QUARTERS, edges[1:])
    spans = pd.Series(age[living]).groupby(band[living]).agg(["min", "max"])
    kept = spans.index.to_numpy()
    ordered = edges[kept] < settings.senescence_age
    ordered[0] = False
    first_of_run = kept[~ordered][np.cumsum(~ordered) - 1]

    released = groups["at_large"].to_numpy(float)
    recovered = grid(
        records.having(FITTED), "recoveries", group=range(len(groups)), fleet=fleets, time=times
    )
    applies = _applies(records.reporting, fleets, times, recovered.sum(axis=0) > 0)
    dirichlet = settings.tag_likelihood == "dirichlet-multinomial"
    if dirichlet:
        recovered = _whole_fish(recovered, released)
    at_liberty = times - groups[["time"]].to_numpy()
    mixed = at_liberty >= settings.mixing_quarters

    fished = _fished(records.catch, fleets, times) | recovered.any(axis=0)
    catch = grid(records.catch, "catch", np.nan, fleet=fleets, birth=births, time=times)
    known = np.isfinite(catch) & (selectivity > 0) & fished[:, None]
    catch = np.where(known, catch, 0)
    if not catch.any():
        raise InputError(
            "catch: no row has a catch from a tagged cohort between its first release and the last "
            "recovery. Check its years, ages and fleets; for tags alone, use tag-return."
        )
    independent = np.ones(len(groups))
    return Layout(
        bands=1.0 * (band[:, :, None] == kept) * living[:, :, None],
        selectivity=selectivity,
        fished=fished,
        cohort=np.searchsorted(births, groups["birth"]),
        released=released,
        recovered=recovered,
        at_liberty=at_liberty,
        mixed=mixed,
        spared=(at_liberty >= 0) & ~mixed & (not settings.fishing_while_mixing),
        retention=settings.initial_retention or 1,
        shedding=(settings.shedding_rate or 0) / QUARTERS,
        total_inflation=independent,
        split_inflation=independent,
        dirichlet=dirichlet,
        catch=catch,
        catch_known=1.0 * known,
        catch_cv=settings.catch_cv,
        catch_floor=_catch_floor(catch, known, settings.catch_floor),
        reporting=records.reporting["rate"].to_numpy(float),
        reporting_sd=records.reporting["sd"].to_numpy(float),
        reporting_applies=applies,
        lowest=settings.by_band(settings.mortality_min)[kept] / QUARTERS,
        highest=settings.by_band(settings.mortality_max)[first_of_run] / QUARTERS,
        ordered=ordered,
        log_size_bounds=np.log(settings.cohort_bounds),
        exponential=settings.fishing_prior == "exponential",
        fishing_sd=settings.fishing_sd,
        records=records,
        fleets=fleets,
        times=times,
        births=births,
        band_ages=edges[kept],
        band_spans=(spans.to_numpy() + np.array([0, 1])) / QUARTERS,
    )
