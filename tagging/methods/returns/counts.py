"""The table of counts: returns by release group, step and fishery, with what is known of each cell.

A fishery is an area, or one fleet in an area. Fish are split into no more groups and fisheries
than the model's formulas can tell apart.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import areas, follow_up
from tagging.methods.by_species import growth_curve, of_species
from tagging.methods.estimates import label
from tagging.methods.returns.formulas import check_columns
from tagging.methods.returns.options import MONTHS, Options
from tagging.methods.returns.records import OUTSIDE, Records

MOST_CELLS = 5_000_000
#: What a formula may name of a fish's present state.
PRESENT = (
    *("year", "season", "date", "at_liberty", "step_length", "area", "fleet"),
    *("length", "length_class", "age", "effort"),
)
#: A column of the releases that gives each fish's known survival of tagging.
SURVIVAL = "known survival"
FACTORS = ("release_event", "year", "season", "release_year", "length_class", "area", "fleet")
#: The column of the releases from which a present state follows.
_FROM_RELEASE = {"area": "release_area", "age": "release_age", "length": "release_length"}
_NEEDS = _FROM_RELEASE | {
    "length_class": "release_length",
    "year": "release_year",
    "season": "release_year",
    "date": "release_year",
}
#: Where ``length`` or another measure is named, fish are grouped in this many classes of it.
_CLASSES = 16
_THRESHOLD = re.compile(r"(?:[<>]=?|[=!]=)\s*(-?\d+\.?\d*)")
_SHARE_FOLLOWED = 0.999


@dataclass(frozen=True, eq=False)
class Counts:
    """Arrays are shaped (groups, steps, fisheries), or broadcast to that. Times are in months."""

    records: Records
    options: Options
    #: ``time``, ``released``, ``release_event``, ``double_tagged``, and the formulas' columns.
    groups: pd.DataFrame
    #: ``area`` and ``fleet``.
    fisheries: pd.DataFrame
    areas: list[str]
    #: When each group's steps begin and end, before its release and the study's end cut them.
    steps: np.ndarray
    returned: np.ndarray
    #: The share of returns whose date, area and fleet are known. The others are in no cell.
    recorded: float
    #: For each row of the records' returns: whether they are.
    known: np.ndarray
    #: For each row of the records' returns: its group, step and fishery, or −1 if it is in no cell.
    cells: np.ndarray

    @cached_property
    def at_liberty(self) -> np.ndarray:
        """The years since release at which each step begins and ends: (groups, steps + 1)."""
        release = self.groups[["time"]].to_numpy()
        return (np.clip(self.steps, release, self.records.end) - release) / 12

    @cached_property
    def duration(self) -> np.ndarray:
        """The years for which a group is followed in each step."""
        return np.diff(self.at_liberty)[..., None]

    @cached_property
    def mixing(self) -> np.ndarray:
        """Whether each step's returns are left out of the likelihood."""
        steps = 0 if self.options.mixing == "fade" else self.options.mixing_steps
        return (np.arange(self.returned.shape[1]) < steps)[None, :, None]

    @cached_property
    def fished(self) -> np.ndarray:
        """The years for which F acts in each step."""
        return self.duration * ~self.mixing if self.options.mixing == "remove" else self.duration

    @cached_property
    def species(self) -> list[str]:
        return list(self.groups["species"].unique())

    @cached_property
    def area_of_fishery(self) -> Any:
        """An index that turns an axis of areas into one of fisheries."""
        if self.fisheries["area"].tolist() == self.areas:
            return slice(None)
        return pd.Index(self.areas).get_indexer(self.fisheries["area"])

    def with_mixing(self, **options: Any) -> "Counts":
        """The same counts with another ``mixing`` or ``mixing_steps``."""
        return replace(self, options=replace(self.options, **options))

    def column(self, name: str, by_area: bool = False) -> np.ndarray:
        """A variable's value in each cell. With ``by_area``, the last axis is of areas."""
        if name not in PRESENT:
            return self.groups[name].to_numpy()[:, None, None]
        middle = (self.at_liberty[:, 1:] + self.at_liberty[:, :-1])[..., None] / 2
        release = self.groups["time"].to_numpy()[:, None, None]
        month = np.minimum(release + 12 * middle, self.records.end - 1e-6)
        match name:
            case "area" if by_area:
                return np.array(self.areas, object)[None, None]
            case "area" | "fleet":
                return self.fisheries[name].to_numpy(object)[None, None]
            case "at_liberty":
                return middle.round(3)
            case "step_length":
                return np.diff(self.steps[:1])[..., None].round(6) / 12
            case "date":
                return (month // 1 + 0.5) / 12
            case "year":
                return month // 12
            case "season":
                return month % 12 // min(self.step_months, 3) + 1
            case "age":
                return (self.column("release_age") + _growing(self.steps, release)).round(2)
            case "length":
                return _grown(self.groups, _growing(self.steps, release), self.options)
            case "length_class":
                return _length_class(self.column("length"), self.options)
        return self._effort(by_area)

    @property
    def step_months(self) -> int:
        return max(round(self.steps[0, 1] - self.steps[0, 0]), 1)

    @property
    def step_name(self) -> str:
        return {months: name for name, months in MONTHS.items()}[self.step_months]

    def _effort(self, by_area: bool) -> np.ndarray:
        table = self.records.effort
        assert table is not None
        columns = {
            name: self.column(name, by_area)
            for name in table.filter(["year", "season", "area", "fleet"])
        }
        unit = "month" if "month" in table else "quarter"
        if unit in table:
            # Effort that is finer than the steps is averaged over each.
            span = max(MONTHS[unit], self.step_months)
            table = table.assign(season=(table[unit] - 1) * MONTHS[unit] // span + 1)
            columns["season"] = self.column("date") % 1 * 12 // span + 1
        keys = list(columns)
        if not keys:
            raise InputError(f"{self.records.name}: effort needs a column year, area or fleet.")
        if "fleet" in keys:
            table = table.assign(fleet=table["fleet"].map(label))
        values = np.broadcast_arrays(*columns.values())
        cells = pd.DataFrame({key: each.ravel() for key, each in zip(keys, values, strict=True)})
        totals = table.groupby([*keys, *table.filter([unit])])["effort"].sum()
        found = cells.merge(totals.groupby(keys).mean().reset_index(), "left", keys)
        if (lacking := found["effort"].isna()).any():
            first = ", ".join(f"{key} {found[key][lacking].iloc[0]}" for key in keys)
            raise InputError(f"{self.records.name}: the table of effort has no row for {first}.")
        return found["effort"].to_numpy().reshape(values[0].shape)


def _growing(steps: np.ndarray, release: np.ndarray) -> np.ndarray:
    """The years from release to the middle of each step, at which a fish's length is taken."""
    return np.maximum((steps[:, 1:] + steps[:, :-1])[..., None] / 2 - release, 0) / 12


def _grown(groups: pd.DataFrame, years: np.ndarray, options: Options) -> np.ndarray:
    lengths = np.empty(years.shape)
    for species, rows in groups.groupby("species").indices.items():
        curve = growth_curve(options.growth, str(species))
        if curve is None:
            raise InputError(
                "A formula names the fish's present length, so give their growth: {linf, k} or a "
                "result of growth. Or name release_length in its place."
            )
        start = groups["release_length"].to_numpy(float)[rows, None, None]
        lengths[rows] = curve.grow(start, years[rows])
    return lengths


def _length_class(lengths: np.ndarray, options: Options) -> np.ndarray:
    """The lower end of each length's class. A length on a cut goes up."""
    cuts = np.array([0, *(options.length_classes or ())], float)
    return cuts[np.searchsorted(cuts, lengths + 1e-9) - 1]


def count(
    records: Records,
    options: Options,
    also_by: Collection[str] = (),
    step_lengths: np.ndarray | None = None,
) -> Counts:
    """The counts that a model needs, split ``also_by`` further variables.

    Steps are those of the calendar. If ``step_lengths`` (months) are given, they are instead
    counted from each fish's own release.
    """
    species, *others = records.releases["species"].unique()
    reporting = of_species("reporting", options.reporting, species)
    if reporting and not others:  # A mapping that names the species is not by fleet.
        options = replace(options, reporting=reporting)
    if options.reporting_by_fleet:
        options = options.with_shares_of_fleets(records.effort)
    records, named = _with_variables(records, options, also_by)
    releases, returns = records.releases, records.returns
    if "area" in named:
        names = areas.in_order(
            pd.concat([releases["release_area"], returns["area"]]), options.areas
        )
    else:
        names = ["all"]
        returns = returns.assign(area="all")
    if "fleet" not in named:
        returns = returns.assign(fleet="all")
    known = returns[["time", "area", "fleet"]].notna().all(axis=1).to_numpy()
    if not known.any():
        raise InputError(
            f"{records.name}: no return has all of the date, area and fleet that the model needs. "
            "Where the data give only a return's fleet, give each fleet's area as fleet_areas."
        )
    fisheries = pd.DataFrame({"area": names, "fleet": "all"})
    if "fleet" in named:
        order = areas.in_order(returns["fleet"], None)
        fisheries = returns.loc[known, ["area", "fleet"]].drop_duplicates()
        fisheries = fisheries.iloc[np.argsort(fisheries["fleet"].map(order.index), kind="stable")]
    fishery = pd.MultiIndex.from_frame(fisheries).get_indexer(
        pd.MultiIndex.from_frame(returns[["area", "fleet"]])
    )

    origin = releases["time"].to_numpy()
    release = returns["release"].to_numpy()
    time = returns["time"].to_numpy()
    number = returns["returned"].to_numpy(float)
    by = ["release_event"]
    if step_lengths is None:
        by.append("origin")  # A user's own event may span several steps.
        length = MONTHS[options.step] if options.step else records.resolution or MONTHS["quarter"]
        if length < (records.resolution or 1):
            raise InputError(
                f"{records.name} is counted in steps of {records.resolution} months, so step "
                f"cannot be a {options.step}."
            )
        if options.mixing_days:
            # The step of release is in both counts.
            more = follow_up.mixing_steps(options.mixing_days, length) - 1
            options = replace(options, mixing_steps=options.mixing_steps + more, mixing_days=None)
        origin = origin // length * length
        passed = (time - origin[release])[known] // length
        most = np.quantile(passed, _SHARE_FOLLOWED, weights=number[known], method="inverted_cdf")
        most = options.max_steps or max(most, options.mixing_steps)
        step_lengths = np.full(int(min(most, (records.end - origin.min()) // length)) + 1, length)
    edges = np.append(0, np.cumsum(step_lengths))
    groups, group = _groups(records, options, named, by, origin, edges)

    shape = (len(groups), len(step_lengths), len(fisheries))
    if np.prod(shape) > MOST_CELLS:
        raise InputError(
            f"The model has {np.prod(shape):,} cells ({shape[0]:,} release groups, {shape[1]:,} "
            f"steps and {shape[2]:,} areas or fleets), and the limit is {MOST_CELLS:,}. Take a "
            f"longer step, a lower max_steps, or fewer of {', '.join(named) or 'the releases'}."
        )
    steps = groups[["origin"]].to_numpy() + edges
    step = np.searchsorted(edges, time - origin[release], "right") - 1
    used = known & (time < records.end) & (step < shape[1]) & (step >= 0)
    # A group is followed for the mean time of its fish, which the earliest of them outlast.
    last = (steps[:, :-1] < records.end).sum(axis=1) - 1
    cells = np.column_stack([group[release], np.minimum(step, last[group[release]]), fishery])
    cells[~used] = -1
    returned = np.zeros(shape)
    np.add.at(returned, tuple(cells[used].T), number[used])
    # A fish that was caught outside the areas had emigrated, and is no lost record.
    emigrated = returns["time"].notna() & returns.get(OUTSIDE, False)
    recorded = np.average(known | emigrated, weights=number)
    return Counts(
        records, options, groups, fisheries, names, steps, returned, recorded, known, cells
    )


def _with_variables(
    records: Records, options: Options, also_by: Collection[str]
) -> tuple[Records, list[str]]:
    """The variables that the model names, and the records whose releases have them."""
    releases = records.releases.copy(deep=False)
    if "release_event" not in releases:
        # Fish that are tagged in one month and place may share their luck.
        releases["release_event"] = releases.groupby(
            [releases["time"] // 1, "release_area"], dropna=False
        ).ngroup()
    if "release_length" not in releases and "release_age" in releases and options.growth:
        curve = growth_curve(options.growth, releases["species"].iloc[0])
        if curve:
            releases["release_length"] = curve.length(releases["release_age"])
    records = replace(records, releases=releases)
    own = [name for name in releases if releases[name].notna().any()]
    known = [*PRESENT, *(name for name in own if name not in ("time", "line", "released"))]
    if records.effort is None:
        known.remove("effort")
    for parameter, formula in options.formulas.items():
        check_columns(formula, known, parameter)
    named = [*options.variables, *also_by]
    if "effort" in named and records.effort is not None:
        named.extend(records.effort.filter(["area", "fleet"]).columns)
    named = list(dict.fromkeys(named))
    for name in named:
        column = _NEEDS.get(name, name)
        if column not in (*own, *PRESENT):
            raise InputError(f"{records.name}: the model's {name} needs the column {column}.")
        values = records.releases.get(column)
        if values is not None and (name in _NEEDS or pd.api.types.is_numeric_dtype(values)):
            records = records.without(values.isna(), f"no {column}")
    return records, named


def _groups(
    records: Records,
    options: Options,
    named: list[str],
    by: list[str],
    origin: np.ndarray,
    edges: np.ndarray,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The release groups, which differ at least ``by`` some columns, and each release's group."""
    releases = records.releases.assign(origin=origin)
    releases["double_tagged"] = releases.get("tags_released", 1) >= 2
    columns = ["species", *(name for name in named if name in releases and name not in PRESENT)]
    columns += [column for name, column in _FROM_RELEASE.items() if name in named]
    if records.grouped:  # Only areas that were joined bring the user's own groups together.
        keys = [*releases.columns.drop(["release_event", "released", "line"])]
    else:
        keys = [_coarse(releases[name], options) for name in columns]
    if "length_class" in named:
        columns.append("release_length")
        keys.append(_course(releases, edges, options))
    group = releases.groupby(by + keys, dropna=False, observed=True).ngroup().to_numpy()
    events = releases["release_event"] if records.dated else group
    releases["release_event"] = pd.factorize(events, sort=True, use_na_sentinel=False)[0]

    weights = releases["released"].to_numpy(float)
    first = np.unique(group, return_index=True)[1]
    shown = list({*columns, "release_event", "release_area"})
    groups = releases[shown].iloc[first].reset_index(drop=True)
    measures = [name for name in columns if _is_measure(releases[name], options)]
    for name in ["time", "origin", "double_tagged", *measures]:
        total = np.bincount(group, weights * releases[name].to_numpy(float))
        groups[name] = (total / np.bincount(group, weights)).round(9)
    groups["released"] = np.bincount(group, weights * releases.get(SURVIVAL, 1.0))
    return groups, group


def _is_measure(values: pd.Series, options: Options) -> bool:
    """Whether a column holds numbers that the formulas take as such."""
    text = " ".join(options.formulas.values()).replace(" ", "")
    as_factor = any(f"{call}{values.name})" in text for call in ("factor(", "C(", "re(", "|"))
    numeric = pd.api.types.is_numeric_dtype(values)
    return numeric and not as_factor and values.name not in FACTORS


def _coarse(values: pd.Series, options: Options) -> pd.Series:
    """A measure with many values, in classes. Each group then takes the mean of its fish."""
    if not _is_measure(values, options) or values.nunique() <= _CLASSES:
        return values
    lowest, highest = values.quantile([0.001, 0.999])
    classes = values // ((highest - lowest) / _CLASSES or 1)
    # A class is split where a formula has a threshold, as in I(release_length < 50).
    for threshold in _THRESHOLD.findall(" ".join(options.formulas.values())):
        classes += np.sign(values - float(threshold))
    return classes


def _course(releases: pd.DataFrame, edges: np.ndarray, options: Options) -> pd.Series:
    """A number that is the same for fish that are in the same length class in every step."""
    columns = ["species", "release_length"]
    sizes = releases[columns].drop_duplicates()
    release = np.full((len(sizes), 1, 1), np.mean(releases["time"] - releases["origin"]))
    lengths = _grown(sizes, _growing(edges[None], release), options)
    sizes["course"] = _length_class(lengths, options).sum(axis=(1, 2))
    return releases[columns].merge(sizes, "left", columns)["course"]
