"""From fish or monthly counts to a table of returns by tag type and time at liberty."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods import by_species, follow_up
from tagging.methods.attrition.counts import LATER, UNDATED, Counts, tally
from tagging.methods.attrition.options import Options
from tagging.methods.follow_up import DAYS_PER_MONTH

_FEWEST_RECAPTURES = 5
_FEWEST_STEPS = 3
#: The steps that are fitted if no horizon is given, and the most that can be.
USUAL_STEPS = 60
_MOST_STEPS = 240
_MOST_TAG_TYPES = 20
_NEEDED = f"{_FEWEST_RECAPTURES} dated recaptures, in at least 2 steps"


class Returns(Counts):
    """The counts of one species. Its strata are the tag types, and the first is the reference."""

    def __init__(
        self, counts: Counts, step_months: float, fish: pd.DataFrame, set_aside: pd.DataFrame
    ) -> None:
        super().__init__(counts.strata, counts.tallies, counts.followed)
        #: The input rows that were used, and the ``line`` and ``reason`` of the others.
        self.fish = fish
        self.set_aside = set_aside
        self.species = fish.species.iloc[0]
        self.tag_types = tuple(counts.strata.tag_type)
        self.step_months = step_months
        #: The length of a step (Δt) in years.
        self.step = step_months / 12
        #: The time at liberty up to which returns are fitted.
        self.horizon_months = counts.steps * step_months
        #: The reference's returns in each step, for one release that was followed.
        self.shares = counts.recovered[0] / counts.at_risk[0].clip(1e-12)
        #: The share of the reference's tags that would not be back by the horizon.
        self.unreturned = max(1 - self.shares.sum(), 0)
        #: Each tag type's returns for one dated return.
        self.inflation = self.returned / (self.returned - self.tallies[:, UNDATED])
        #: The columns that say where, when and at what length the fish were released.
        known = fish.filter(["release_latitude", "release_date", "release_length"])
        self.described = list(known.dropna(axis=1, how="all"))

    def cut_off(self) -> str:
        """What the end of the records does to these releases, in plain text; empty if nothing."""
        return follow_up.note(self.fish, self.horizon_months * DAYS_PER_MONTH)

    def totals(self) -> pd.DataFrame:
        """Each tag type's ``released, returned, undated, late`` and ``percent`` returned."""
        counts = [self.released, self.returned, *self.tallies.T[[UNDATED, LATER]]]
        fates = ["released", "returned", "undated", "late"]
        table = pd.DataFrame(counts, fates, self.names).T.round().astype(int)
        return table.assign(percent=100 * self.returned / self.released)


def tabulate(
    table: pd.DataFrame,
    step_months: float = 1.0,
    horizon_months: float | None = None,
    reference: str | None = None,
    species: list[str] | None = None,
    source: str = "The data",
) -> Returns:
    """Tally fish (``tag_type, recovered, days_at_liberty, count``) or monthly counts.

    Counts have ``tag_type, released, month, recovered``. With no horizon every recapture of the
    first 60 steps is fitted. Of several species, the most released is taken.
    """
    if "month" in table and step_months % 1:
        raise InputError(
            f"{source}: the counts are monthly, so step_months must be a whole number, "
            f"not {step_months:g}."
        )
    if "days_at_liberty" not in table:
        table = follow_up.count_rows(table)
    rows = table.reset_index(drop=True)
    fish = by_species.select(rows, species)
    name = _releases(fish, "species").idxmax()
    fish = fish[fish.species == name]
    reason = pd.Series(f"species is not {name}", rows.index)
    reason[fish.index] = "no tag type"
    fish = fish.dropna(subset="tag_type")
    reason[fish.index] = f"its tag type has fewer than {_NEEDED}"

    fish = fish.assign(step=fish.days_at_liberty // (DAYS_PER_MONTH * step_months))
    if horizon_months is None:
        steps = int(np.fmin(fish.step.max() + 1, USUAL_STEPS))
    else:
        steps = math.ceil(horizon_months / step_months - 1e-9)
        if not _FEWEST_STEPS <= steps <= _MOST_STEPS:
            raise InputError(
                f"{source}: a horizon_months of {horizon_months:g} with a step_months of "
                f"{step_months:g} makes {steps:,} step(s); the range is "
                f"{_FEWEST_STEPS} to {_MOST_STEPS}."
            )
    fitted = fish[(fish.step < steps) & (fish["count"] > 0)]
    supported = fitted.groupby("tag_type").filter(
        lambda own: own["count"].sum() >= _FEWEST_RECAPTURES and own.step.nunique() > 1
    )
    if supported.step.nunique() < _FEWEST_STEPS:
        raise InputError(
            f"{source}: too few recaptures for the attrition model. It needs returns in "
            f"{_FEWEST_STEPS} or more steps, and from each tag type {_NEEDED}. There are "
            f"{fitted['count'].sum():,.0f} in {fitted.step.nunique()} step(s) of "
            f"{step_months:g} month(s). A shorter step_months or longer horizon_months may help."
        )
    used = fish[fish.tag_type.isin(supported.tag_type)]
    releases = _releases(used, "tag_type")
    if len(releases) > _MOST_TAG_TYPES:
        raise InputError(
            f"{source}: {len(releases):,} tag types, and the limit is {_MOST_TAG_TYPES}. "
            "Does the column tag_type hold something else?"
        )
    reference = _spelled(reference or releases.idxmax(), sorted(set(fish.tag_type)), source)
    if reference not in releases:
        raise InputError(
            f"{source}: the reference tag type '{reference}' has fewer than {_NEEDED}."
        )
    used = used.iloc[np.lexsort([used.tag_type, used.tag_type != reference])]
    aside = rows.filter(["line"]).assign(reason=reason).drop(used.index).drop_duplicates()
    return Returns(tally(used, ["tag_type"], steps, step_months), step_months, used, aside)


def of_each_species(fish: pd.DataFrame, options: Options, source: str) -> list[Returns]:
    """The returns of the most released species, then of others that have its reference tag."""
    times = options.step_months, options.horizon_months
    main = tabulate(fish, *times, options.reference, options.species, source)
    found = [main]
    for name, own in by_species.select(fish, options.species).groupby("species"):
        if name != main.species:
            with suppress(InputError):
                returns = tabulate(own, *times, main.tag_types[0])
                if len(returns.tag_types) > 1:
                    found.append(returns)
    return found


def _releases(fish: pd.DataFrame, by: str) -> pd.Series:
    return fish.groupby(by)["count"].sum()


def _spelled(wanted: str, tag_types: list[str], source: str) -> str:
    """A tag type as the data spell it, whose case may differ."""
    for name in [wanted, *tag_types]:
        if name in tag_types and name.casefold() == wanted.casefold():
            return name
    raise InputError(
        f"{source}: the parameter reference is '{wanted}', but no fish has that tag type. "
        + nearest(wanted, tag_types)
    )
