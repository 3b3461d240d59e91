"""Release groups and their returns, as both formats need them, with an account of every fish."""

from collections.abc import Container, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.io.formats.ss3 import Model
from tagging.methods import by_species, fleets
from tagging.methods.export import model as assessment
from tagging.methods.export import placing, rates
from tagging.methods.export.options import Options
from tagging.text import joined

#: The mean gap between a group's share of high rewards and the overall share that earns a warning.
_UNEVEN = 0.05


class Written(NamedTuple):
    """One species in one format.

    Attributes:
        files: each file's text, by the ending of its name.
        needs: sentences on what the assessment must have.
        doubts: warnings, which do not yet name the species.
        releases, recaptures: the counts that the files hold.
        changes: what the format's own needs added to the totals of the two, by cause.
    """

    files: dict[str, str]
    needs: list[str]
    doubts: list[str]
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    changes: dict[str, Any]


class Export:
    """A table of fish on its way to an assessment. ``stated`` are the options that the user set.

    In ``fish``, each row's ``fate`` is the reason that it, or only its recapture, was left out.
    """

    def __init__(
        self, data: Dataset, options: Options, stated: Container[str], model: Model | None
    ) -> None:
        self.data = data
        self.source = f"{data.name} (simulated data)" if data.simulated else data.name
        self.stated = stated
        self.model = model
        self.written: dict[str, Written] = {}
        #: For each species that is written: its rates, and where they went.
        self.rates: dict[str, pd.DataFrame] = {}
        self.warnings = list(data.warnings)
        fish = data.tables["fish"].reset_index(drop=True)
        fish = fish.reindex(columns=fish.columns.union(["species", "reward", "tags_released"]))
        if fish.species.isna().all():
            fish["species"] = options.species[0] if options.species else by_species.UNNAMED
        options.check_species(fish.species.dropna().unique())
        self.fish = fish.fillna({"species": "", "reward": 0, "tags_released": 1}).assign(
            fate="",
            recaptured=fish["count"] * fish.recovered,
            fleet=fleets.labels(fish),
            years=(fish.recapture_date - fish.release_date) / placing.YEAR,
        )

        # Fleets are numbered before any fish is left out, so that all species' files agree.
        labels = self.fish.fleet[fish.recovered].unique()
        self.fleets = placing.fleet_numbers(labels, options)
        if model:
            self.fleets = assessment.fleet_numbers(model, labels, options)
        numbered = pd.DataFrame(placing.numbered(self.fleets), columns=["label", "number"])
        #: The labels that go to each of the model's fleets.
        self.fleet_names = numbered.groupby("number").label.agg(joined)

        #: The last day on which a fish can be released or returned, and what is said of later ones.
        self.last_day = pd.Timestamp(
            options.study_end or fish[["release_date", "recapture_date"]].max().max()
        )
        self.too_late = "after study_end"

    def keep(
        self, rows: pd.DataFrame, usable: Any, reason: str, what: str = "fish"
    ) -> pd.DataFrame:
        """The usable rows. Of the others, the fish or just its recapture is left out."""
        usable = pd.Series(usable, rows.index, bool)
        self.fish.loc[rows.index[~usable], "fate"] = f"{what} left out: {reason}"
        return rows[usable]

    def releases(self, options: Options) -> pd.DataFrame:
        """The fish that can be placed, with their ``period`` and ``area``."""
        fish = self.keep(self.fish, self.fish.species != "", "no species")
        chosen = by_species.select(fish, options.species)
        fish = self.keep(fish, fish.index.isin(chosen.index), "another species")
        fish = self.keep(fish, fish.release_date.notna(), "no release date")
        fish = self.keep(fish, fish.release_length > 0, "no release length")
        fish = fish.assign(period=placing.period(fish.release_date, options))
        fish = self.keep(fish, fish.period >= 0, "released before first_month")
        if self.model:
            first, model_end = assessment.span(self.model, options)
            fish = self.keep(fish, fish.period >= first, "released before the model begins")
            if model_end < self.last_day:
                self.last_day = model_end
                self.too_late = "after the model ends"
            elif (model_end - self.last_day) / placing.YEAR > 0.5 / options.seasons:
                self.warnings.append(
                    f"The model runs to {model_end:%Y-%m-%d}, but the records end on "
                    f"{self.last_day:%Y-%m-%d}. It will take the time between as fished with no "
                    "return, which raises M. If tags were collected for longer, set study_end."
                )
        fish = self.keep(fish, fish.release_date <= self.last_day, f"released {self.too_late}")
        fish = fish.assign(area=placing.release_area(fish, options))
        fish = self.keep(fish, fish.area.notna(), "released in none of the areas")
        if self.model and len(fish):
            self.warnings += assessment.check_areas(self.model, fish, options)
        return fish[fish["count"] > 0]

    def grouped(
        self, fish: pd.DataFrame, options: Options, *also_by: str
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """One species' releases and returns, each row with its ``group`` and the count ``written``.

        A return also has the ``number`` of its fleet, and the seasons that it was ``out``.
        """
        fish = fish.assign(
            group=fish.groupby(["area", "period", *also_by]).ngroup() + 1,
            written=rates.released(fish, options, options.in_counts),
        )
        caught = fish[fish.recovered]
        caught = self.keep(caught, caught.recapture_date.notna(), "no date", "recapture")
        caught = self.keep(
            caught, caught.recapture_date <= self.last_day, self.too_late, "recapture"
        )
        caught = caught.assign(
            number=placing.fleet(caught, self.fleets, options),
            out=placing.period(caught.recapture_date, options) - caught.period,
        )
        for label, rows in caught[caught.number.isna()].groupby("fleet"):
            reason = f"fleets gives no number for '{label}'"
            if fleets.match(self.fleets, [label]):
                reason += " in its area of recapture (areas also takes {name: number})"
            self.keep(rows, False, reason, "recapture")
        caught = caught.dropna(subset="number").astype({"number": int})
        if self.model and options.areas:
            self.warnings += assessment.check_returns(self.model, caught, options)
        return fish, caught.assign(written=rates.recaptured(caught, options))

    def reporting(self, caught: pd.DataFrame, options: Options) -> pd.Series:
        """Each fishing fleet's rate, for the parameters; NaN where it is to be estimated."""
        highest = self.fleet_names.index.max()
        count = options.fishing_fleets or highest
        if count < highest:
            raise InputError(
                f"Parameter fishing_fleets is {count}, but there is a fleet {highest}."
            )
        # A rate may be given for a fleet's number, or for a label that has no number.
        known = dict.fromkeys(self.fish.fleet.unique()) | {str(n): n for n in range(1, count + 1)}
        return rates.of_fleets(caught, options, count, {**known, **self.fleets})

    def account(self) -> pd.DataFrame:
        """By species: the fish read, less those left out, plus adjustments, are those written."""
        rows = []
        for species, fish in self.fish.groupby("species"):
            counts = fish[["count", "recaptured"]]
            steps = {"read": counts.sum()}
            for fate, lost in counts.groupby(fish.fate):
                if fate:
                    steps[fate] = -lost.sum() * [fate.startswith("fish"), 1]
            steps["exported"] = sum(steps.values())
            if own := self.written.get(species):
                written = [own.releases.released.sum(), own.recaptures.recaptured.sum()]
                for_rates = written - sum(own.changes.values(), steps["exported"])
                steps |= {"adjustment": for_rates, **own.changes, "written": written}
            rows += [(species, fate, *(np.round(step, 6) + 0.0)) for fate, step in steps.items()]
        return pd.DataFrame(rows, columns=["species", "fate", "released", "recaptured"])


def tally(fish: pd.DataFrame, caught: pd.DataFrame, size: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The numbers ``released`` and ``recaptured``, by group and by the column ``size``.

    The ``period`` of a recapture is that in which it came back.
    """
    keys = ["group", size, "area", "period"]
    releases = fish.groupby(keys, as_index=False).agg(released=("written", "sum"))
    recaptures = caught.groupby([*keys, "out", "number"], as_index=False).agg(
        recaptured=("written", "sum")
    )
    return releases, recaptures.assign(
        fleet=recaptures.number, period=recaptures.period + recaptures.out
    )


def needs(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    reporting: pd.Series,
    options: Options,
    size: str,
    where: str,
) -> Iterator[str]:
    """What the assessment must have, and ``where`` the rates go that are not in the counts."""
    years = [*releases.year, *recaptures.year]
    yield (
        f"Release groups: {releases.group.max():,}; years {min(years):.0f} to {max(years):.0f}; "
        f"areas: {releases.area.max():.0f}; {size}."
    )
    heads = {
        "counts": "In the counts, so not to be applied again",
        "parameters": where,
        "not given": "Not given, so not applied",
    }
    for place, rows in rates.table(options).groupby("applied_in"):
        yield f"{heads[place]}: {joined((rows.rate + ' ' + rows.value).str.strip())}."
    by_fleet = "; ".join(f"{number}: {rate:.3g}" for number, rate in reporting.items())
    by_fleet = by_fleet.replace("nan", "to be estimated")
    yield f"The model's reporting by fleet, over all kinds of tag, is {by_fleet}."


def doubts(fish: pd.DataFrame, recaptures: pd.DataFrame, options: Options) -> Iterator[str]:
    """Warnings on one species' groups, in either format."""
    fish = fish.assign(high=fish["count"] * (fish.reward > fish.reward.min()))
    groups = fish.groupby("group")[["count", "high", "written"]].sum()
    excess = recaptures.groupby("group").recaptured.sum() - groups.written
    if over := (excess > 1e-9).sum():
        yield (
            f"{over:,} of {len(groups):,} groups have more returns than releases once adjusted. "
            "Put fewer rates in_counts, or use longer seasons."
        )
    raised = "reporting" in options.in_counts and options.reward_reporting
    gaps = groups.high / groups["count"] - groups.high.sum() / groups["count"].sum()
    if np.average(abs(gaps), weights=groups.written) > _UNEVEN and not raised:
        yield (
            "the share of high rewards differs between groups, which have one reporting rate. "
            "Give reporting and reward_reporting, and put reporting in_counts."
        )
    elif fish.high.any() and options.reporting and not options.reward_reporting:
        yield "tags with different rewards share one reporting rate. Set reward_reporting."
