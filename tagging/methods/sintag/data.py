"""A user's fish, Stock Synthesis file or MULTIFAN-CL file, made ready to project."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species, follow_up
from tagging.methods.returns.records import of_assessment
from tagging.methods.sintag.assumptions import Settings
from tagging.methods.sintag.records import (
    Tags,
    end_of,
    from_fish,
    from_groups,
    month_label,
    month_number,
)
from tagging.methods.sintag.stock import UNKNOWN_GROWTH, Stock

ACCEPT = ("fish", "ss3", "mfcl")
NEED = ("release_date", "release_length")
MAX_SPECIES = 30


class Programme(NamedTuple):
    """A data set's ``source`` where more is known than the tags.

    Attributes:
        records: by species, its ``Tags``, its ``Fishery``, and any growth curve by which ages in
            the records became lengths.
        months: the months to report, unless others are asked for.
    """

    records: Mapping[str, tuple]
    months: tuple


def _in_whole_months(table: pd.DataFrame) -> pd.DataFrame:
    """An assessment's releases or recoveries, as ``from_groups`` takes them."""
    names = {"released": "number", "recovered": "number", "release_length": "length"}
    start = table.time.round()
    stop = np.maximum(round(table.time + table.months), start + 1)
    return table.rename(columns=names).assign(start=start, stop=stop)


class Intake:
    """A data set's ``stocks``, the rows ``set_aside``, and ``warnings`` of what was assumed."""

    def __init__(self, dataset: Dataset, settings: Settings) -> None:
        self.dataset = dataset
        self.settings = settings
        self.options = options = settings.options
        self.warnings: list[str] = []
        self.set_aside = pd.DataFrame()
        if isinstance(dataset.source, Programme):
            known = dataset.source.records
            self.stocks = [Stock(name, settings, *known[name]) for name in settings.choose(known)]
            return

        found = self._from_fish() if dataset.kind == "fish" else self._from_assessment()
        if not found:
            raise InputError(f"{dataset.name}: no release has both a date and a length or age.")
        if options.first_month and dataset.kind != "ss3":
            self.warnings.append(
                "Parameter first_month is for Stock Synthesis files; it is ignored."
            )
        if options.study_end:
            caught = pd.concat(tags.recaptures for tags in found.values())
            if late := caught.number @ (caught.time >= end_of(options.study_end)):
                self.warnings.append(
                    f"Recaptures after study_end, which do not count: {late:,.0f}."
                )
        self.stocks = [Stock(name, settings, found[name], kind=dataset.kind) for name in found]

    def _keep(self, table: pd.DataFrame, usable: pd.Series, reason: str) -> pd.DataFrame:
        """The usable rows of a table; the others are set aside."""
        if usable.all():
            return table
        rows = pd.DataFrame({"file": self.dataset.name, "line": table.line, "reason": reason})
        self.set_aside = pd.concat([self.set_aside, rows[~usable]], ignore_index=True)
        return table[usable]

    def _only_species(self) -> str:
        """The species of a file that names none: as set, or else as in the file's name."""
        if given := by_species.SPECIES.check("species", self.options.species):
            return by_species.standard_name(given[0])
        words = re.findall(r"[a-zA-Z]+", self.dataset.name)
        named = set(map(by_species.code, words)) & set(self.settings.built_in)
        if len(named) != 1:
            return by_species.UNNAMED
        (species,) = named
        self.warnings.append(
            f"The species is taken to be {species} from the file's name; set species if it is "
            "another."
        )
        return species

    def _from_fish(self) -> dict[str, Tags]:
        fish = self.dataset.tables["fish"]
        if "species" not in fish or fish.species.isna().all():
            fish = fish.assign(species=self._only_species())
        fish = self._keep(fish, fish.species.notna(), "no species")
        chosen = self.settings.choose(fish.species.unique())
        fish = self._keep(fish, fish.species.isin(chosen), "another species than the one chosen")
        fish = self._keep(fish, fish.release_date.notna(), "no release date")
        fish = self._keep(fish, fish.release_length > 0, "no release length")
        if end := self.options.study_end:
            early = fish.release_date.dt.normalize() <= end
            if early.any():  # If none is, the stock refuses that end.
                fish = self._keep(fish, early, "released after study_end")
        fish = by_species.select(fish[fish["count"] > 0], None, MAX_SPECIES)
        fish["days_at_liberty"] = days = fish.get("days_at_liberty", np.nan)

        undated = fish.recovered & pd.isna(days)
        if undated.any():
            usual = np.nan_to_num(fish.days_at_liberty.median())
            left = (follow_up.last_date(fish) - fish.release_date).dt.days
            fish["days_at_liberty"] = fish.days_at_liberty.mask(undated, left.clip(upper=usual))
            self.warnings.append(
                f"Recaptures with no date: {fish['count'] @ undated:,.0f}. They are removed "
                f"{usual:,.0f} days after release, the median of the others (0 if there are none), "
                "and no later than the last record."
            )
        return {name: from_fish(rows) for name, rows in fish.groupby("species")}

    def _from_assessment(self) -> dict[str, Tags]:
        dataset, options = self.dataset, self.options
        if not dataset.tables["releases"].released.sum() > 0:
            return {}
        if options.retention or options.reporting or options.fleet_reporting:
            self.warnings.append(
                "An assessment's tag numbers are often adjusted already. Check that the rates you "
                "set do not raise these recaptures a second time."
            )
        if dataset.kind == "ss3":
            dataset = replace(dataset, source=replace(dataset.source, calendar_start=self._start()))
        releases, caught = map(_in_whole_months, of_assessment(dataset))
        released = caught.group.map(releases.groupby("group").start.min())
        caught = self._keep(caught, released.notna(), "group has no releases")
        caught = self._keep(caught, caught.start >= released.dropna(), "recapture before release")
        if dataset.kind == "ss3":
            return self._by_age(releases, caught)

        # A recapture may come from a class whose adjusted number of releases is 0.
        groups = releases.filter(["group", "stock", "start", "stop"]).drop_duplicates()
        classes = caught[["group", "length"]].drop_duplicates().merge(groups)
        releases = releases.merge(classes, how="outer").fillna({"number": 0})
        releases["stock"] = (
            "stock " + releases.stock if "stock" in releases else self._only_species()
        )
        return {
            name: from_groups(releases[releases.stock == name], caught.astype({"fleet": str}))
            for name in self.settings.choose(releases.stock.unique())
        }

    def _by_age(self, releases: pd.DataFrame, caught: pd.DataFrame) -> dict[str, Tags]:
        """The one species of a Stock Synthesis file."""
        (species,) = self.settings.choose([self._only_species()])
        file = self.dataset.source
        caught = caught.assign(fleet=np.take(file.fleets, caught.fleet - 1))
        # Ages go up at the turn of the model's year, so the season tells how far into it a fish is.
        written = self.dataset.tables["releases"]
        releases["age"] = file.time(file.start_year + written.age, written.season, 0)
        growth = by_species.growth_curve(self.settings.or_built_in("growth", species)[0], species)
        tags = from_groups(releases, caught, growth or UNKNOWN_GROWTH, releases.months / 12)
        if growth:
            self.warnings.append(
                "The file has ages, which the growth curve in use turns into a mean length at "
                f"release of {tags.mean(tags.releases.length):.0f} cm. Curves count age from "
                "different origins, so unless this is the assessment's own curve the sizes may be "
                "far out. Give the assessment's as growth."
            )
        return {species: tags}

    def _start(self) -> float:
        """When a Stock Synthesis model's first year begins, in calendar years."""
        file = self.dataset.source
        start = file.calendar_start
        if self.options.first_month:
            return month_number(self.options.first_month) / 12
        if start is None:
            start = 1.0
            self.warnings.append(
                f"The model's years are not calendar years, so its first ({file.start_year}) is "
                "shown as the year 0001. Set first_month to the month in which it begins."
            )
        elif start != file.start_year:
            self.warnings.append(
                f"The model's year {file.start_year} is taken to begin in "
                f"{month_label(round(12 * start))}, from the comment beside it; set first_month if "
                "that is wrong."
            )
        return start
