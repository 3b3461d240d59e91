"""Release groups and their returns, with an account of every fish."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.io.dataset import Dataset
from tagging.methods.by_species import code, growth_curve, names_species
from tagging.methods.export import placing
from tagging.methods.export.options import RATES, Options
from tagging.methods.export.rates import Rates
from tagging.methods.sintag.assumptions import ALL

NEED = ("release_date", "release_length", ("recapture_date", "days_at_liberty"))
_MOST_SPECIES = 100
#: The mean gap between a group's share of high rewards and the overall share that earns a warning.
_UNEVEN = 0.05


@dataclass(frozen=True)
class Groups:
    """One species, in the columns of its format.

    Attributes:
        releases: group, area, year, released, and season and age (SS3) or month and length.
        recaptures: group, year, fleet, recaptured, and season (SS3) or month and release length.
        losses: by group, the initial_loss and chronic_loss that the counts do not hold.
        reporting: by fleet, the rate that the counts do not hold; NaN where it is not known.
        classes: the starting lengths of MULTIFAN-CL's classes.
        longest: the most seasons that a returned fish was out.
        raising: the factor by which adjusting the returns raises their variance over their mean.
    """

    rates: Rates
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    losses: pd.DataFrame
    reporting: pd.Series
    classes: np.ndarray
    longest: int
    raising: float


@dataclass
class Export:
    """Each species' groups, and what became of the fish.

    ``fish`` has each row's ``fate``: the reason that it, or only its recapture, was left out.
    """

    fish: pd.DataFrame
    fleets: Mapping[str, Any] = field(default_factory=dict)
    groups: dict[str, Groups] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def keep(
        self, rows: pd.DataFrame, usable: Any, reason: str, what: str = "fish"
    ) -> pd.DataFrame:
        """The usable rows. Of the others, the fish or just its recapture is left out."""
        usable = pd.Series(usable, rows.index, bool)
        self.fish.loc[rows.index[~usable], "fate"] = f"{what} left out: {reason}"
        return rows[usable]

    def account(self) -> pd.DataFrame:
        """By species: the fish read, less those left out, plus adjustments, are those written."""
        rows = []
        for species, fish in self.fish.groupby("species"):
            counts = pd.DataFrame(
                {"released": fish["count"], "recaptured": fish["count"] * fish["recovered"]}
            )
            rows.append((species, "read", *counts.sum()))
            counts["released"] *= ~fish["fate"].str.startswith("recapture")
            gone = counts.groupby(fish["fate"]).sum().drop("", errors="ignore")
            kept = np.array(rows[-1][2:]) - gone.sum().to_numpy()
            rows += [(species, fate, -out, -back) for fate, out, back in gone.itertuples()]
            rows.append((species, "exported", *kept))
            if groups := self.groups.get(str(species)):
                written = groups.releases["released"].sum(), groups.recaptures["recaptured"].sum()
                rows += [(species, "adjustment", *(written - kept)), (species, "written", *written)]
        table = pd.DataFrame(rows, columns=["species", "fate", "released", "recaptured"])
        return table.assign(**{n: table[n].round(6) + 0.0 for n in ("released", "recaptured")})


def _check_species(present: list[str], options: Options) -> None:
    named = {"species": [options.species] if options.species else []}
    for name in ("growth", *RATES, "fleet_reporting", "reward_reporting", "overdispersion"):
        value = getattr(options, name)
        named[name] = list(value) if names_species(name, value) else []
    for name, species in named.items():
        if species and set(map(code, present)).isdisjoint(map(code, species)):
            raise InputError(
                f"Parameter {name} names the species '{species[0]}', which the data do not have. "
                + nearest(species[0], present)
            )


def _prepared(data: Dataset, options: Options) -> pd.DataFrame:
    """The fish, each with a species and with the date of any recapture that can be dated."""
    fish = data.tables["fish"].reset_index(drop=True)
    if "species" not in fish or fish["species"].isna().all():
        fish["species"] = options.species or ALL
    _check_species(list(fish["species"].dropna().unique()), options)
    dates = pd.to_datetime(fish.get("recapture_date", pd.Series(pd.NaT, fish.index)))
    if "days_at_liberty" in fish:
        dates = dates.fillna(fish["release_date"] + pd.to_timedelta(fish["days_at_liberty"], "D"))
    years = (dates - fish["release_date"]) / pd.Timedelta(days=365.25)
    fish["reward"] = fish["reward"].fillna(0) if "reward" in fish else 0
    return fish.assign(
        species=fish["species"].fillna(""), recapture_date=dates, years=years, fate=""
    )


def export(data: Dataset, options: Options, target: str) -> Export:
    """Group a table of fish for ``ss3`` or ``mfcl``."""
    if target == "ss3" and options.growth is None:
        raise InputError(
            "Stock Synthesis takes ages, so give the parameter growth: a curve, such as "
            '-p growth "{linf: 146, k: 0.3, a0: 0}", or a growth or programme run folder.'
        )
    found = Export(fish := _prepared(data, options))
    # Fleets are numbered before any fish is left out, so that all species' files agree.
    found.fleets = placing.fleet_numbers(fish[fish["recovered"]], options)
    fish = found.keep(fish, fish["species"] != "", "no species")
    if options.species:
        chosen = [name for name in fish["species"].unique() if code(name) == code(options.species)]
        fish = found.keep(fish, fish["species"].isin(chosen), "another species")
    if (count := fish["species"].nunique()) > _MOST_SPECIES:
        raise InputError(f"{data.name}: {count:,} species are too many. Choose one with species.")
    fish = found.keep(fish, fish["release_date"].notna(), "no release date")
    fish = found.keep(fish, fish["release_length"] > 0, "no release length")
    fish = fish.assign(period=placing.period(fish["release_date"], options).astype(int))
    fish = found.keep(fish, fish["period"] >= 0, "released before first_month")
    if end := options.study_end:
        fish = found.keep(
            fish, fish["release_date"].dt.normalize() <= end, "released after study_end"
        )
    if len(fish):
        fish = fish.assign(area=placing.area(fish, options))
        fish = found.keep(fish, fish["area"].notna(), "released in none of the areas")
    for species, rows in fish[fish["count"] > 0].groupby("species"):
        rates = Rates(str(species), options, options.counted(target))
        if groups := _grouped(found, rows.astype({"area": int}), rates, target):
            found.groups[str(species)] = groups
    if not found.groups:
        reasons = found.fish["fate"][found.fish["fate"] != ""].str.partition(": ")
        why = f" The chief reason: {reasons[2].mode()[0]}." if len(reasons) else ""
        raise InputError(f"{data.name}: no fish can be exported.{why}")
    if target == "ss3" and len(found.groups) > 1 and not names_species("growth", options.growth):
        found.warnings.append(
            "One growth curve ages every species. Set species, or give growth as {species: curve}."
        )
    return found


def _returns(found: Export, fish: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The recaptures that have a season and a fleet, whose ``number`` is added."""
    caught = fish[fish["recovered"]]
    caught = found.keep(caught, caught["recapture_date"].notna(), "no date", "recapture")
    if end := options.study_end:
        early = caught["recapture_date"].dt.normalize() <= end
        caught = found.keep(caught, early, "after study_end", "recapture")
    number = placing.fleet(caught, found.fleets, options)
    for label, rows in caught[number.isna()].groupby(placing.fleet_labels(caught)):
        by_area = isinstance(placing.looked_up(pd.Series([label]), found.fleets)[0], Mapping)
        where = " in its area of recapture" * by_area
        found.keep(rows, False, f"fleets gives no number for '{label}'{where}", "recapture")
    caught = caught.assign(number=number, back=placing.period(caught["recapture_date"], options))
    return caught[number.notna()].astype({"number": int, "back": int})


def _grouped(found: Export, fish: pd.DataFrame, rates: Rates, target: str) -> Groups | None:
    options, classes = rates.options, np.empty(0)
    if target == "mfcl":
        classes, length = placing.length_classes(fish["release_length"], options)
        fish = found.keep(fish.assign(length=length), length.notna(), "outside the length classes")
    elif (growth := growth_curve(options.growth, rates.species)) is None:
        fish = found.keep(fish, False, "no growth curve for the species")
    else:
        fish = fish.assign(age=placing.age(fish, growth, options))
        beyond = fish["release_length"] >= growth.length(np.inf)
        if (share := np.average(beyond, weights=fish["count"])) > 0.05:
            found.warnings.append(
                f"{rates.species}: {share:.0%} of the fish are longer than the growth curve gets, "
                "and have the oldest age. Check the curve, and that lengths are in cm."
            )
    if fish.empty:
        return None
    keys, within = (["age"], []) if target == "ss3" else ([], ["length"])
    keys = ["area", "period", *keys]
    fish = fish.assign(group=fish.groupby(keys).ngroup() + 1, written=rates.released(fish))
    caught = _returns(found, fish, options)
    if target == "ss3" and caught.empty:
        found.keep(fish, False, "no recaptures, which Stock Synthesis needs")
        return None
    caught = caught.assign(written=rates.recaptured(caught))

    releases = fish.groupby(["group", *keys, *within], as_index=False).agg(
        released=("written", "sum")
    )
    recaptures = caught.groupby(["group", *within, "back", "number"], as_index=False).agg(
        recaptured=("written", "sum")
    )
    numbers = [
        n for x in found.fleets.values() for n in (x.values() if isinstance(x, dict) else [x])
    ]
    if (fleets := options.fishing_fleets or max(numbers)) < max(numbers):
        raise InputError(
            f"Parameter fishing_fleets is {fleets}, but there is a fleet {max(numbers)}."
        )
    groups = Groups(
        rates,
        releases.assign(**placing.dated(releases["period"], options, target)),
        recaptures.assign(
            fleet=recaptures["number"], **placing.dated(recaptures["back"], options, target)
        ),
        rates.of_groups(fish, caught),
        rates.of_fleets(caught, found.fleets, fleets, placing.fleet_labels(found.fish).unique()),
        classes,
        max(caught["back"] - caught["period"], default=0),
        (caught["written"] ** 2 / caught["count"]).sum() / (caught["written"].sum() or 1),
    )
    found.warnings += [f"{rates.species}: {text}" for text in _doubts(groups, fish)]
    if target == "ss3" and groups.longest < options.mixing:
        found.warnings.append(
            f"{rates.species}: every return is within the mixing period, so SS3 would fit none. "
            "Lower mixing_periods, or use more seasons."
        )
    return groups


def _doubts(groups: Groups, fish: pd.DataFrame) -> list[str]:
    doubts, rates = [], groups.rates
    released = groups.releases.groupby("group")["released"].sum()
    back = groups.recaptures.groupby("group")["recaptured"].sum()
    if over := int((back > released[back.index] + 1e-9).sum()):
        doubts.append(
            f"{over:,} of {len(released):,} groups have more returns than releases once adjusted. "
            "Put fewer rates in_counts, or use longer seasons."
        )
    raised = "reporting" in rates.counted and rates.given("reward_reporting")
    high = fish["count"] * (fish["reward"] > fish["reward"].min())
    shares = (high.groupby(fish["group"]).sum() / fish.groupby("group")["count"].sum()).to_numpy()
    uneven = np.average(abs(shares - high.sum() / fish["count"].sum()), weights=released)
    if uneven > _UNEVEN and not raised:
        doubts.append(
            "the share of high rewards differs between groups, which have one reporting rate. "
            "Give reporting and reward_reporting, and put reporting in_counts."
        )
    elif high.any() and rates.given("reporting") and not rates.given("reward_reporting"):
        doubts.append("tags with different rewards share one reporting rate. Set reward_reporting.")
    return doubts
