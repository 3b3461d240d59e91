"""Counts or fish, as strata."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species, follow_up
from tagging.methods.attrition.counts import Counts, tally
from tagging.methods.checks import Check
from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.multispecies.declarations import LABELS
from tagging.text import joined

ACCEPT = ("counts", "fish")
NEED = (("days_at_liberty", "recapture_date"),)
_MOST_STRATA = 60
_FEWEST_MONTHS = 3
_MANY_LATE = 0.2
#: Places stay apart if that keeps this share of the returns that pooling them would keep.
_KEPT_APART = 0.8
_NO_LOCATION = "-p columns '{location: ignore}'"


class Prepared:
    """Fish grouped by species, period and location, less the strata with too few dated returns.

    Data whose ``source`` is a ``Counts`` come with their strata ready made.
    """

    def __init__(
        self,
        dataset: Dataset,
        months: int,
        minimum_returns: int,
        periods: Mapping[str, Sequence[int]] | None = None,
        study_end: str | None = None,
        species: list[str] | None = None,
    ) -> None:
        self._file = file = dataset.name
        #: The labelled rows of fish, and the file, line and reason of those left out.
        self.rows, self.set_aside, self.checks = follow_up.follow(dataset, study_end, "months")
        #: How the data were grouped and followed, in plain text.
        self.notes: list[str] = []
        if species:
            chosen = by_species.select(self.rows, species)
            self._without(~self.rows.index.isin(chosen.index), "not of the chosen species")
            self.rows = chosen
        elif isinstance(dataset.source, Counts):
            self.counts = dataset.source
            return
        self._label(periods)
        last = self.rows.days_at_liberty.max() // DAYS_PER_MONTH + 1
        if last < months:
            if last < _FEWEST_MONTHS:
                raise InputError(
                    f"{file}: no return is later than month {last:g}; {_FEWEST_MONTHS} are needed."
                )
            months = int(last)
            self.notes.append(
                f"The data end in month {months} at liberty, so {months} months are used."
            )
        self._pool_thin_places(months, minimum_returns)
        thin = dated_returns(self.rows, LABELS, months) < minimum_returns
        if thin.all():
            raise InputError(
                f"{file}: no stratum has {minimum_returns} dated returns in its first {months} "
                "months at liberty (minimum_returns), which is too few to fit."
            )
        used = self._without(thin, f"its stratum has fewer than {minimum_returns} dated returns")
        if (strata := used.groupby(LABELS).ngroups) > _MOST_STRATA:
            raise InputError(
                f"{file}: there are {strata:,} combinations of species, period and location, and "
                f"the limit is {_MOST_STRATA}. Merge periods, or pool the locations: "
                f"{_NO_LOCATION}."
            )
        period = used.period.map(in_order(used).index)
        used = used.iloc[
            np.lexsort([used.location.factorize()[0], period, used.species.factorize()[0]])
        ]
        self.counts = counts = tally(used, LABELS, months)
        if note := follow_up.note(used, months * DAYS_PER_MONTH):
            self.notes.append(note)

        late = 1 - counts.recovered.sum() / counts.returned.sum()
        self.checks.append(
            Check(
                "Late returns",
                late < _MANY_LATE,
                f"{abs(late):.0%} of the returns came after month {months} and are not fitted.",
                "Raise the parameter months to use them.",
            )
        )
        if "days_listed" in used:
            ends = used.groupby(LABELS, sort=False).days_listed.max() / DAYS_PER_MONTH
            if short := "; ".join(compress(counts.names, ends < months - 0.5)):
                check = Check(
                    "Last months",
                    False,
                    f"The rows of these strata stop before month {months}: {short}. The preferred "
                    "estimates end there; the other models count no returns after it.",
                    "List any later months that had no returns, or lower the parameter months.",
                    where={"preferred": False},
                )
                self.checks.append(check)

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *(check.detail for check in self.checks if not check.passed)]

    def _without(self, unusable: pd.Series, reason: str) -> pd.DataFrame:
        """The rows less some, which are listed with the reason."""
        if unusable.all():
            raise InputError(f"{self._file}: no row can be used ({reason}).")
        aside = self.rows.loc[unusable, ["line"]].assign(reason=reason)
        self.set_aside = pd.concat([self.set_aside, aside.drop_duplicates()]).assign(
            file=self._file
        )
        return self.rows[~unusable]

    def _label(self, periods: Mapping[str, Sequence[int]] | None) -> None:
        """Give every row all three labels, or set it aside."""
        if periods:
            if "release_date" not in self.rows:
                raise InputError(
                    f"{self._file}: the parameter periods needs one row a fish, with release_date."
                )
            of_year = {
                year: name
                for name, (first, last) in periods.items()
                for year in range(first, last + 1)
            }
            self.rows["period"] = self.rows.release_date.dt.year.map(of_year)
            self.rows = self._without(self.rows.period.isna(), "not released in any of the periods")
        known = self.rows.filter(LABELS).dropna(axis=1, how="all")
        if known.columns.empty:
            raise InputError(
                f"{self._file}: there is no column species, period or location to group the fish "
                "by. Name one with the parameter columns, or give periods to group by year of "
                "release."
            )
        for label in known:
            self.rows = self._without(self.rows[label].isna(), f"no {label}")
        if absent := [label for label in LABELS if label not in known]:
            self.rows[absent] = "all"
            self.notes.append(
                f"The data have no {' or '.join(absent)}, so no model varies by that."
            )
        if "tag_type" in self.rows and self.rows.tag_type.nunique() > 1:
            self.notes.append("Tag types are pooled in the models that share rates between strata.")

    def _pool_thin_places(self, months: int, minimum_returns: int) -> None:
        """Where most returns are in strata too thin to fit, join places of the same periods."""
        rows = self.rows
        dated = dated_returns(rows, LABELS, months)
        back = rows["count"] * rows.recovered
        if back @ (dated < 2 * minimum_returns) <= back.sum() / 2:
            return
        when = rows.groupby(["species", "location"]).period.transform(
            lambda periods: f"places tagged in {joined(sorted(periods.unique()))}"
        )
        pooled = rows.assign(location=when if when.nunique() > 1 else "all")
        kept = dated_returns(pooled, LABELS, months) >= minimum_returns
        if back @ (dated >= minimum_returns) < _KEPT_APART * back @ kept:
            self.checks.append(
                Check(
                    "Places",
                    False,
                    f"The {rows.location.nunique()} places in the column location have too few "
                    "returns each, so those tagged in the same periods are pooled.",
                    f"Group them into a few regions, or pool them all: {_NO_LOCATION}.",
                )
            )
            self.rows = pooled


def dated_returns(fish: pd.DataFrame, labels: Sequence[str], months: int) -> pd.Series:
    """For each row, the dated returns in the first months of the fish that share its labels."""
    fitted = fish["count"] * (fish["days_at_liberty"] < months * DAYS_PER_MONTH)
    return fitted.groupby([fish[label] for label in labels]).transform("sum")


def in_order(rows: pd.DataFrame) -> list[str]:
    """Periods run by release date where known, else by the number in their names, else as given."""
    if "release_date" in rows:
        began = rows.groupby("period").release_date.min()
        if began.notna().all():
            return list(began.sort_values(kind="stable").index)
    names = list(rows.period.unique())
    numbers = {name: int(found[0]) for name in names if (found := re.search(r"\d+", name))}
    return sorted(names, key=numbers.__getitem__) if len(numbers) == len(names) else names
