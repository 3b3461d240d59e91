"""From fish or monthly counts to a table of returns by tag type and time at liberty."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods import follow_up
from tagging.methods.attrition.options import Options
from tagging.methods.follow_up import DAYS_PER_MONTH

_MIN_RECAPTURES = 5
_MIN_STEPS, DEFAULT_MAX_STEPS, _MAX_STEPS, _MAX_TAG_TYPES = 3, 60, 240, 20


@dataclass(frozen=True, eq=False)
class Returns:
    """The fate of every released tag. The first of ``tag_types`` is the reference.

    ``tallies`` has a row a tag type. Its columns are the dated recaptures of each step, then
    those dated after the horizon, the undated ones, and the tags never returned. ``fish`` holds
    the input rows that were used, and ``set_aside`` the ``line`` and ``reason`` of the others.
    ``followed`` is the share of each type whose return in each step would be in the records.
    """

    species: str
    tag_types: tuple[str, ...]
    step_months: float
    tallies: np.ndarray = field(repr=False)
    fish: pd.DataFrame = field(repr=False)
    set_aside: pd.DataFrame = field(repr=False)
    followed: np.ndarray | float = field(default=1.0, repr=False)

    @property
    def steps(self) -> int:
        """The number of steps up to the horizon."""
        return self.tallies.shape[1] - 3

    @property
    def step(self) -> float:
        """The length of a step (Δt) in years."""
        return self.step_months / 12

    @property
    def horizon_months(self) -> float:
        """The time at liberty up to which returns are fitted."""
        return self.steps * self.step_months

    @property
    def released(self) -> np.ndarray:
        """The releases (T) of each tag type."""
        return self.tallies.sum(axis=1)

    @property
    def recovered(self) -> np.ndarray:
        """The returns (r) of each tag type and step, with the undated ones prorated."""
        return prorate(self.tallies)

    @property
    def at_risk(self) -> np.ndarray:
        """The releases of each tag type that were followed through each step."""
        return self.released[:, None] * np.ones(self.steps) * self.followed

    @property
    def shares(self) -> np.ndarray:
        """The returns of each tag type and step, for one release that was followed."""
        return self.recovered / np.where(self.at_risk > 0, self.at_risk, 1)

    @property
    def unreturned(self) -> float:
        """The share of the reference's tags that would not be back by the horizon."""
        return max(1 - self.shares[0].sum(), 0)

    def cut_off(self) -> str:
        """What the end of the records does to these releases, in plain text; empty if nothing."""
        return follow_up.note(self.fish, self.horizon_months * DAYS_PER_MONTH)

    def totals(self) -> pd.DataFrame:
        """Each tag type's ``released, returned, late, undated`` and ``percent`` returned."""
        returned = self.tallies[:, :-1].sum(axis=1)
        counts = {"released": self.released, "returned": returned}
        counts |= {"late": self.tallies[:, -3], "undated": self.tallies[:, -2]}
        table = pd.DataFrame(counts, index=list(self.tag_types)).round().astype(int)
        return table.assign(percent=100 * returned / self.released)


def prorate(tallies: np.ndarray) -> np.ndarray:
    """Returns by step, after spreading undated ones like the dated ones, late ones included."""
    dated = tallies[..., :-2].sum(axis=-1, keepdims=True)
    return tallies[..., :-3] * (1 + tallies[..., -2:-1] / np.where(dated > 0, dated, 1))


def tabulate(
    table: pd.DataFrame,
    step_months: float = 1.0,
    horizon_months: float | None = None,
    reference: str | None = None,
    species: str | None = None,
    source: str = "The data",
) -> Returns:
    """Tally fish (``tag_type, recovered, days_at_liberty, count``) or monthly counts.

    Counts have ``tag_type, released, month, recovered``. Fish with ``days_followed`` are at risk
    for that long only. With no horizon every recapture of the first 60 steps is fitted. The
    species and the reference default to those most released.
    """
    if "month" in table and step_months % 1:
        raise InputError(
            f"{source}: the counts are monthly, so step_months must be a whole number, "
            f"not {step_months:g}."
        )
    if not {"days_at_liberty", "month"} & set(table):
        raise InputError(f"{source}: there is no column days_at_liberty, nor release_date.")
    fish = table if "days_at_liberty" in table else follow_up.count_rows(table)
    fish = fish.assign(reason="", step=fish.days_at_liberty / (DAYS_PER_MONTH * step_months) // 1)
    if "species" in fish and fish.species.notna().any():
        species = _choose(fish, "species", species, "species", source)
        fish.loc[fish.species.fillna("") != species, "reason"] = f"species is not {species}"
    elif species is not None:
        raise InputError(f"{source}: the parameter species is set, but no species is recorded.")
    fish.loc[fish.tag_type.isna() & (fish.reason == ""), "reason"] = "no tag type"

    steps = _steps(fish.step[fish.reason == ""], step_months, horizon_months, source)
    fitted = fish[(fish.reason == "") & (fish.step < steps) & (fish["count"] > 0)]
    support = fitted.groupby("tag_type").agg(fish=("count", "sum"), steps=("step", "nunique"))
    enough = support.index[(support.fish >= _MIN_RECAPTURES) & (support.steps >= 2)]
    thin = (fish.reason == "") & ~fish.tag_type.isin(enough)
    need = f"{_MIN_RECAPTURES} dated recaptures, in at least 2 steps"
    if enough.empty or fitted.step[fitted.tag_type.isin(enough)].nunique() < _MIN_STEPS:
        raise InputError(
            f"{source}: too few recaptures for the attrition model. It needs returns in "
            f"{_MIN_STEPS} or more steps, and from each tag type {need}. There are "
            f"{fitted['count'].sum():,.0f} in {fitted.step.nunique()} step(s) of "
            f"{step_months:g} month(s). A shorter step_months or longer horizon_months may help."
        )
    if len(enough) > _MAX_TAG_TYPES:
        raise InputError(
            f"{source}: {len(enough):,} tag types, and the limit is {_MAX_TAG_TYPES}. "
            "Does the column tag_type hold something else?"
        )
    if reference is not None and (fish.tag_type[thin] == reference).any():
        raise InputError(f"{source}: the reference tag type '{reference}' has fewer than {need}.")
    fish.loc[thin, "reason"] = f"its tag type has fewer than {need}"

    used = fish[fish.reason == ""]
    reference = _choose(used, "tag_type", reference, "reference", source)
    tag_types = (reference, *sorted(set(enough) - {reference}))
    fate = np.where(used.recovered, used.step.clip(upper=steps).fillna(steps + 1), steps + 2)
    tallies = np.zeros((len(tag_types), steps + 3))
    rows = pd.Index(tag_types).get_indexer(used.tag_type)
    np.add.at(tallies, (rows, fate.astype(int)), used["count"].to_numpy(float))
    aside = fish[fish.reason != ""].reindex(columns=["line", "reason"]).drop_duplicates()
    followed = np.ones((len(tag_types), steps))
    if "days_followed" in used:
        for row in range(len(tag_types)):
            followed[row] = follow_up.shares(used[rows == row], DAYS_PER_MONTH * step_months, steps)
    return Returns(species or "all", tag_types, step_months, tallies, used, aside, followed)


def by_species(fish: pd.DataFrame, options: Options, source: str) -> list[Returns]:
    """The returns of the chosen species, or of the most released and then of any others.

    Those others are the ones in which the same reference can be compared with another tag type.
    """
    times = options.step_months, options.horizon_months
    found = [tabulate(fish, *times, options.reference, options.species, source)]
    if options.species is None and "species" in fish:
        for _, own in fish[fish.species != found[0].species].groupby("species"):
            with suppress(InputError):
                found.append(tabulate(own, *times, found[0].tag_types[0]))
    return [each for each in found if each is found[0] or len(each.tag_types) > 1]


def set_aside(returns: list[Returns]) -> pd.DataFrame:
    """The ``line`` and ``reason`` of the rows that no species' returns hold."""
    rows = pd.concat([each.set_aside for each in returns]).drop_duplicates("line", keep="last")
    return rows[~rows.line.isin(pd.concat([each.fish.line for each in returns]))]


def _choose(
    fish: pd.DataFrame, column: str, wanted: str | None, parameter: str, source: str
) -> str:
    """The label that was asked for, in any case, or else the one with most releases."""
    releases = fish.groupby(column)["count"].sum()
    if wanted is None:
        return str(releases.idxmax())
    labels = [str(label) for label in releases.index]
    for label in sorted(labels, key=lambda label: label != wanted):
        if label.casefold() == wanted.casefold():
            return label
    raise InputError(
        f"{source}: the parameter {parameter} is '{wanted}', but no fish has that "
        f"{column.replace('_', ' ')}. {nearest(wanted, labels)}"
    )


def _steps(dated: pd.Series, step_months: float, horizon_months: float | None, source: str) -> int:
    if horizon_months is None:
        return int(min(dated.max() + 1, DEFAULT_MAX_STEPS)) if dated.notna().any() else 0
    steps = math.ceil(horizon_months / step_months - 1e-9)
    if not _MIN_STEPS <= steps <= _MAX_STEPS:
        raise InputError(
            f"{source}: a horizon_months of {horizon_months:g} with a step_months of "
            f"{step_months:g} makes {steps:,} step(s); the range is {_MIN_STEPS} to {_MAX_STEPS}."
        )
    return steps
