"""The recaptured fish that have two lengths and a time at liberty, by group, with their curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.methods.estimates import label
from tagging.methods.growth import fit
from tagging.methods.growth.options import Options
from tagging.methods.growth.search import Curve
from tagging.models.growth import Growth
from tagging.models.increments import Increments

NEED = ("release_length", "recapture_length", ("days_at_liberty", "recapture_date"))
FEWEST = 10
_FEWEST_FOR_LASLETT = 16
_MOST_FOR_LASLETT = 5000


@dataclass(frozen=True, eq=False)
class Group:
    """Fish that share one curve. It is fitted when first asked for."""

    name: str
    species: str
    #: The tagged fish alone, their rows of the table, and the same with any aged fish after them.
    fish: Increments
    rows: pd.DataFrame
    with_ages: Increments
    reference_lengths: list[float]
    compared: Growth | None
    laslett: bool

    @property
    def level(self) -> str:
        """Its value in the column ``by``, if there is one."""
        return self.name.removeprefix(self.species).strip()

    @cached_property
    def steps(self) -> dict[str, Curve]:
        """Fabens's model and Francis's."""
        return fit.stepwise(self.fish)

    @cached_property
    def best(self) -> Curve:
        return fit.preferred(self.with_ages, self.steps)

    @cached_property
    def others(self) -> dict[str, Curve]:
        """Every model but the preferred one."""
        return self.steps | dict(fit.with_random_ages(self.best) if self.laslett else {})


def groups(data: Dataset, options: Options) -> tuple[list[Group], pd.DataFrame]:
    """The groups that can be fitted, and the recaptures that were left out."""
    table = data.tables["fish"].reset_index(drop=True)
    if not table["recovered"].any():
        raise InputError(f"{data.name}: no fish was recaptured, so no growth was seen.")
    fish = by_species.select(table[table["recovered"]], options.species)
    names = fish["species"]
    by = None
    if options.by not in (None, "species"):
        by = data.column(options.by)
        levels = fish[by].astype(object).map(label).replace("", by_species.UNKNOWN)
        names = (names + " " + levels).str.removeprefix("all ")
    days = fish[data.column("days_at_liberty")]
    reason = pd.Series("", fish.index).mask(
        days < options.min_days, "at liberty for less than min_days"
    )
    for name in ("release_length", "recapture_length", "days_at_liberty"):
        reason[fish[data.column(name)].isna()] = f"no {name.replace('_', ' ')}"
    count = fish["count"].round().astype(int)
    timed = count.where((reason == "") & (days > 0), 0).groupby(names).transform("sum")
    if timed.max() < FEWEST:
        chief = reason[reason != ""].mode()
        raise InputError(
            f"{data.name}: too few fish. Growth needs {FEWEST} recaptures of one species with both "
            f"lengths and a time at liberty, and there are {timed.max()}."
            + (f" The chief reason for leaving others out: {chief[0]}." if len(chief) else "")
        )
    reason[(reason == "") & (timed < FEWEST)] = f"fewer than {FEWEST} usable fish in its group"
    species = fish["species"].unique()
    # An option may have values for species that were not chosen.
    present = sorted({*species, *by_species.select(table, None)["species"]})
    lengths = by_species.for_each("reference_lengths", options.reference_lengths, present)
    by_species.for_each("compare", options.compare, present)
    most = _MOST_FOR_LASLETT if options.laslett is None else options.laslett
    found = []
    for name, rows in fish.loc[fish.index.repeat(count * (reason == ""))].groupby(names):
        own = increments(rows)
        if np.ptp(own.increment) < 1e-9:
            raise InputError(
                f"{data.name}: {f'every {name} fish'.replace(' all', '')} grew by exactly "
                f"{own.increment[0]:g} cm. Check that recapture_length was measured."
            )
        kind = rows["species"].iloc[0]
        deciles = {float(f"{x:.2g}") for x in np.quantile(own.length, [0.1, 0.9])}
        group = Group(
            name,
            kind,
            own,
            rows,
            with_ages=increments(rows, _aged(options, rows, by, len(species)))
            if options.ages
            else own,
            reference_lengths=lengths[kind] or sorted(deciles),
            compared=by_species.growth_curve(options.compare, kind),
            laslett=len(own) >= _FEWEST_FOR_LASLETT and (most is True or len(own) <= most),
        )
        found.append(group)
    if options.ages and all(group.with_ages.tagged.all() for group in found):
        raise InputError(
            "Parameter ages has no fish of the species or groups that were recaptured."
        )
    left = {"file": data.name, "line": fish.get("line"), "reason": reason, "detail": names}
    return found, pd.DataFrame(left)[reason != ""]


def _aged(options: Options, tagged: pd.DataFrame, by: str | None, species: int) -> pd.DataFrame:
    """The fish of known age that belong with some tagged fish."""
    aged = pd.DataFrame(options.ages)
    own = tagged.iloc[0]
    if "species" not in aged and species > 1:
        raise InputError("Parameter ages needs a column species, since the tags are of several.")
    if "species" in aged and own["species"] != by_species.UNNAMED:
        aged = aged[
            aged["species"].astype(str).map(by_species.code) == by_species.code(own["species"])
        ]
    return aged[aged[by] == own[by]] if by in aged else aged


def increments(fish: pd.DataFrame, aged: pd.DataFrame | None = None) -> Increments:
    released = fish.get("release_time", pd.Series(np.nan, fish.index))
    if "release_date" in fish:
        released = released.fillna((fish["release_date"].dt.day_of_year - 1) / 365.25)
        released += fish["release_date"].dt.year.where(released < 1).fillna(0)
    first = fish["release_length"]
    increment = fish["recapture_length"] - first
    columns = np.array([first, increment, fish["days_at_liberty"] / 365.25, released], float)
    if aged is not None:
        none = np.zeros(len(aged))
        columns = np.hstack([columns, [none, aged["length"], aged["age"], none + np.nan]])
    length, increment, years, released = columns
    return Increments(length, increment, years, released, first.mean())
