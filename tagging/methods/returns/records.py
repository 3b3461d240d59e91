"""Fish, tables of counts and assessment files, as the same two tables: releases and returns."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import areas, by_species, fleets, follow_up
from tagging.methods.describe.places import positions
from tagging.methods.estimates import label
from tagging.methods.returns.options import MONTHS, Options

KINDS = ["fish", "groups", "recovery-matrix", "counts", "ss3", "mfcl"]
#: A column of the returns that marks those caught outside every box.
OUTSIDE = "outside the areas"
#: The columns of a table of fish that are known only for those that came back.
_AT_RECAPTURE = "^(recapture_.*|recovered|recovery_year|days_.*|tags_recovered|fleet|side|fate)$"


@dataclass(frozen=True, eq=False)
class Records:
    """Times are in months since the year 0, or since release where there is no calendar."""

    name: str
    #: ``time``, ``released``, ``line``, and all that is known at release. The index counts from 0.
    releases: pd.DataFrame
    #: ``release`` (a row of the releases), ``time``, ``returned``, ``area``, ``fleet``, ``line``.
    returns: pd.DataFrame
    #: When the records end.
    end: float
    #: The months in each step of a table of counts; None for fish.
    resolution: int | None = None
    #: Whether the times are those of the calendar.
    dated: bool = True
    #: Whether each row of the releases is a group that the user made.
    grouped: bool = False
    effort: pd.DataFrame | None = None
    #: The ``line`` and ``reason`` of the rows that cannot be used.
    set_aside: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["line", "reason"])
    )
    #: The fish among those rows that came back, but of no release group.
    orphans: float = 0

    def without(self, unusable: pd.Series, reason: str) -> "Records":
        """Less some releases and their returns, which are listed with the reason."""
        if not unusable.any():
            return self
        if unusable.all():
            raise InputError(f"{self.name}: no release can be used: {reason}.")
        kept = ~unusable.to_numpy()
        returns = self.returns[kept[self.returns["release"]]]
        aside = self.releases.loc[unusable, ["line"]].drop_duplicates().assign(reason=reason)
        return replace(
            self,
            releases=self.releases[kept].reset_index(drop=True),
            returns=returns.assign(release=(np.cumsum(kept) - 1)[returns["release"]]),
            set_aside=pd.concat([self.set_aside, aside]),
        )


def months(dates: pd.Series, hour: float = 12) -> pd.Series:
    """Dates as months since the year 0."""
    passed = (dates.dt.day - 1 + hour / 24) / dates.dt.days_in_month
    return 12.0 * dates.dt.year + dates.dt.month - 1 + passed


def of(data: Dataset, options: Options) -> Records:
    """The records of one species, with their areas, up to the end of the study."""
    if data.kind in ("fish", "counts"):
        table = by_species.select(data.tables[data.kind], options.species)
        if data.kind == "counts":
            table = follow_up.count_rows(table)
        elif not options.areas and "area" in options.variables:
            table = areas.around_sites(table)
        records = of_fish(table, data.name)
    else:
        records = _of_counts(data, options)
    present = records.releases["species"].unique()
    if len(present) > 1 and "species" not in options.variables:
        raise InputError(
            f"{data.name} has several species ({', '.join(present[:10])}). Choose one with the "
            "parameter species, or name species in a formula."
        )
    return settled(records, options)


def settled(records: Records, options: Options) -> Records:
    """The records up to the option ``study_end``, in the areas of the options."""
    if options.study_end:
        if not records.dated:
            raise InputError(f"{records.name}: study_end needs the dates of release.")
        end = months(pd.Series([pd.Timestamp(options.study_end)]), hour=24)[0]
        if records.resolution:  # A step of counts cannot be split, so it is left out whole.
            end -= end % records.resolution
        records = replace(records, end=end)
    records = records.without(records.releases["time"] >= records.end, follow_up.AFTER)
    return _with_areas(records, options)


def of_fish(fish: pd.DataFrame, name: str) -> Records:
    """The records of a table of fish, which end with its last date."""
    fish = follow_up.as_rows(fish, name)
    days = fish["days_at_liberty"].astype(float)
    last = follow_up.last_date(fish)
    if last is None:
        fish["time"] = 0.0
        back = days / follow_up.DAYS_PER_MONTH
        end = (fish.get("days_listed", days + 1) / follow_up.DAYS_PER_MONTH).max()
    else:
        fish["time"] = months(fish["release_date"])
        fish["release_year"] = fish["time"] // 12
        back = months(fish["release_date"] + pd.to_timedelta(days, unit="D"))
        end = months(pd.Series([last]), hour=24)[0]
    at_recapture = fish.filter(regex=_AT_RECAPTURE)
    returns = at_recapture.assign(
        line=fish["line"], release=fish.index, time=back, returned=fish["count"]
    )
    releases = fish.drop(columns=[*at_recapture, "released"], errors="ignore")
    releases = releases.rename(columns={"count": "released"})
    if "age" in releases:
        releases["release_age"] = releases["age"]
    records = Records(name, releases, returns[fish["recovered"]], end, dated=last is not None)
    return records.without(fish["time"].isna(), "no release date")


def _of_counts(data: Dataset, options: Options) -> Records:
    if data.kind in ("ss3", "mfcl"):
        releases, recoveries = of_assessment(data)
        step = round(releases["months"].iloc[0])
        if step not in MONTHS.values() or np.ptp(getattr(data.source, "season_months", 0)):
            raise InputError(f"{data.name}: its seasons must be months, quarters or years.")
        releases["time"] += options.release_at * step
        keys = ["group", *releases.filter(["release_length"])]
    else:
        named = {name: f"release_{name}" for name in (*MONTHS, "area", "length", "age")}
        releases = data.tables["releases"].rename(columns=named)
        renamed = {
            "recovery_area": "recapture_area",
            "recoveries": "recovered",
            "age": "release_age",
        }
        recoveries = data.tables["recoveries"].rename(columns=renamed)
        if "released_alive" in recoveries:
            raise InputError(f"{data.name} has fish that were let go alive, which suit tag-return.")
        keys = [name for name in recoveries if name in releases and name != "line"]
    alike = releases.groupby(
        [*releases.columns.drop(["released", "line"])], dropna=False, sort=False
    )
    releases = alike.agg({"released": "sum", "line": "first"}).reset_index()
    releases = by_species.select(releases, None)
    twice = releases.duplicated(keys) if keys else releases.index > 0
    if twice.any():
        raise InputError(
            f"{data.name}, line {releases['line'][twice].iloc[0]} of the releases: the recoveries "
            f"cannot tell this group from an earlier one by {', '.join(keys) or 'any column'}."
        )
    numbered = releases[keys].assign(release=releases.index)
    found = recoveries.merge(numbered, "left", keys) if keys else recoveries.assign(release=0)
    if data.kind not in ("ss3", "mfcl"):
        releases, found, step = _timed(releases, found, options.release_at, data.name)
    end = found["time"].max() + step
    found = found[found["recovered"] > 0]
    orphans = found[found["release"].isna()]
    aside = orphans[["line"]].assign(reason="a recovery of a group with no releases")
    found = found.drop(orphans.index).astype({"release": int})
    found = found.rename(columns={"recovered": "returned"})
    dated = "release_year" in releases
    # A return is placed at the end of its step, so that it never comes before its release.
    found["time"] += step * (1 - 1e-6)
    grouped = data.kind != "mfcl"
    effort = data.tables.get("effort")
    records = Records(
        data.name,
        releases,
        found,
        end,
        step,
        dated,
        grouped,
        effort,
        aside,
        orphans["recovered"].sum(),
    )
    if options.species:
        chosen = by_species.select(releases.replace({"species": {"all": None}}), options.species)
        records = replace(records, releases=releases.assign(species=chosen["species"]))
        records = records.without(records.releases["species"].isna(), "of another species")
    return records.without(records.releases["released"] <= 0, "no fish were released")


def _timed(
    releases: pd.DataFrame, recoveries: pd.DataFrame, release_at: float, name: str
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """Both tables with a ``time``, and the months in a step.

    A recovery's time is the start of its step. Either table may have finer dates than the steps.
    """

    def start(table: pd.DataFrame, event: str) -> pd.Series:
        time = 12.0 * table.get(f"{event}_year", pd.Series(0, table.index))
        if f"{event}_month" in table:
            return time + table[f"{event}_month"] - 1
        return time + 3 * (table.get(f"{event}_quarter", 1) - 1)

    def span(table: pd.DataFrame, event: str) -> float:
        """The months to which a table's dates are given."""
        spans = [step for unit, step in MONTHS.items() if f"{event}_{unit}" in table]
        return min(spans, default=np.inf)

    released = start(releases, "release")
    for unit, step in MONTHS.items():
        if f"{unit}s_at_liberty" in recoveries:
            time = recoveries["release"].map(released) + step * recoveries[f"{unit}s_at_liberty"]
            released = (released // step + release_at) * step
        elif max(span(releases, "release"), span(recoveries, "recovery")) == step:
            time = start(recoveries, "recovery")
            released += release_at * span(releases, "release")
        else:
            continue
        return releases.assign(time=released), recoveries.assign(time=time // step * step), step
    raise InputError(
        f"{name}: the recoveries need release_year and recovery_year, or quarters_at_liberty."
    )


def of_assessment(data: Dataset) -> list[pd.DataFrame]:
    """The releases and recoveries of a Stock Synthesis or MULTIFAN-CL file.

    Each row has the ``time`` at which its step starts, and the ``months`` that the step lasts.
    """
    source = data.source
    names = {
        "area": "release_area",
        "region": "release_area",
        "age": "release_age",
        "length": "release_length",
        "recaptured": "recovered",
    }
    releases, recoveries = (
        data.tables[name].rename(columns=names) for name in ("releases", "recaptures")
    )
    for table in (releases, recoveries):
        year = table.pop("year")
        if data.kind == "ss3":
            season = table.pop("season")
            first = source.calendar_start or source.start_year
            table["time"] = np.round(12 * source.time(year, season, first), 6)
            table["months"] = np.take(source.season_months, season - 1)
        else:
            table["months"] = step = 3 if source.by_quarter else 1
            table["time"] = (12.0 * year + table.pop("month") - 1) // step * step
            # A length is that of its class's middle.
            above_least = table["release_length"] - source.first_length + 1e-9
            middle = above_least // source.length_step + 0.5
            table["release_length"] = source.first_length + middle * source.length_step
    if data.kind == "ss3":
        releases["release_age"] *= source.months_per_year / 12
    return [releases.assign(release_year=releases["time"] // 12), recoveries]


def _with_areas(records: Records, options: Options) -> Records:
    """Areas and fleets as text. A return with no area of its own takes its fleet's."""
    returns = records.returns.reindex(columns=[*{*records.returns, "fleet", "recapture_area"}])
    names = {each: label(each) for each in returns["fleet"].dropna().unique()}
    returns["fleet"] = returns["fleet"].map(names)
    if options.fleet_areas:
        of_fleet = fleets.looked_up(returns["fleet"], areas.of_fleets(options.fleet_areas))
        returns["recapture_area"] = returns["recapture_area"].astype(object).fillna(of_fleet)
    returns["area"] = areas.area_of(returns, "recapture", options.areas)
    returns[OUTSIDE] = False
    if areas.boxes(options.areas):
        placed = positions(returns, "recapture").notna().all(axis=1)
        returns[OUTSIDE] = placed & returns["area"].isna()
    released_in = areas.area_of(records.releases, "release", options.areas)
    effort = records.effort
    if effort is not None and "area" in effort:
        effort = effort.assign(
            area=areas.area_of(effort.add_prefix("release_"), "release", options.areas)
        )
    releases = records.releases.assign(release_area=released_in)
    return replace(records, releases=releases, returns=returns, effort=effort)
