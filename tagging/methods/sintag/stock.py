"""One species, ready to project: its records joined to its assumptions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.sintag import empirical
from tagging.methods.sintag.assumptions import (
    ESTIMATED,
    GIVEN,
    NOT_GIVEN,
    Settings,
    in_months,
    schedule,
)
from tagging.methods.sintag.fishery import Fishery
from tagging.methods.sintag.records import Tags, end_of, month_label
from tagging.models.growth import Growth, VonBertalanffy, from_mapping
from tagging.models.sintag import Projection, Schedule, Sintag

FULL, NATURAL_ONLY, F_AT_AGE = "full", "natural-mortality-only", "f-at-age"

#: Orders fish by size where growth is unknown. No length that it gives is ever shown.
UNKNOWN_GROWTH = VonBertalanffy(linf=1000, k=0.01)


@dataclass(frozen=True)
class Stock:
    """One species.

    Attributes:
        model: the full model, with raised recaptures removed.
        assumed: the value and origin of each assumption.
        ranges: the shortest and longest length (cm) that each gear catches.
        assessment_growth: the curve by which ages in the records became lengths, if another.
    """

    name: str
    tags: Tags
    model: Sintag
    assumed: dict[str, tuple[Any, str]]
    ranges: dict[str, tuple[float, float]]
    fishing_mortality: Schedule | None
    fishery: Fishery | None = None
    assessment_growth: Growth | None = None

    @property
    def sized(self) -> bool:
        """Whether growth is known, so that the survivors' sizes mean something."""
        return self.model.growth is not UNKNOWN_GROWTH

    @property
    def upper_limit(self) -> bool:
        """Whether the monthly model has no M, so that its counts are only upper limits."""
        return self.assumed["natural_mortality"][1] == NOT_GIVEN

    @property
    def recaptures(self) -> pd.DataFrame:
        """The recaptures as reported, each with its retention and reporting rate."""
        assert self.model.recaptures is not None
        return self.model.recaptures

    @cached_property
    def models(self) -> dict[str, Sintag]:
        """The ways of taking fishing into account, by name."""
        unfished = replace(self.model, recaptures=None)
        models = {FULL: self.model, NATURAL_ONLY: unfished}
        if self.fishing_mortality is not None:
            models[F_AT_AGE] = replace(unfished, fishing_mortality=self.fishing_mortality)
        return models

    def project(self, last_month: int) -> dict[str, Projection]:
        """The projection of each model."""
        first = int(self.tags.releases["month"].min())
        if last_month < first:
            raise InputError(
                f"The projection ends in {month_label(last_month)}, before the first release of "
                f"{self.name} ({month_label(first)}). Set end_month, or choose a species."
            )
        return {name: model.project(last_month) for name, model in self.models.items()}


def _with_rates(tags: Tags, retention: Any, reporting: Any, by_fleet: dict) -> pd.DataFrame:
    """The recaptures with their rates. A number that is already raised stays as it is."""
    caught = tags.recaptures
    rates = {
        "retention": in_months(retention, caught["month"]),
        "reporting": in_months(reporting, caught["month"]),
    }
    if by_fleet:
        own = caught["fleet"].str.casefold().map({k.casefold(): v for k, v in by_fleet.items()})
        rates["reporting"] = np.where(own.isna(), rates["reporting"], own.astype(float))
    number = caught["number"] * np.where(caught["raised_for_shedding"], rates["retention"], 1)
    number *= np.where(caught["raised_for_reporting"], rates["reporting"], 1)
    return caught.assign(number=number, **rates)


def raised(recaptures: pd.DataFrame) -> pd.Series:
    """The captures that each row of recaptures stands for."""
    return recaptures["number"] / recaptures["retention"] / recaptures["reporting"]


def seen(recaptures: pd.DataFrame) -> float:
    """The chance that a caught fish is reported, over all the recaptures; 1 if there are none."""
    return recaptures["number"].sum() / total if (total := raised(recaptures).sum()) else 1.0


def check_fleets(stocks: list[Stock]) -> None:
    """Refuse a reporting rate for a fleet that returned no tag of any species."""
    fleets = sorted(
        {fleet for stock in stocks for fleet in stock.tags.recaptures["fleet"].unique()}
    )
    for stock in stocks:
        for fleet in stock.assumed.get("fleet_reporting", ({}, ""))[0]:
            if fleet.casefold() not in map(str.casefold, fleets):
                raise InputError(
                    f"Parameter fleet_reporting names '{fleet}', which has no recaptures. "
                    + (nearest(fleet, fleets) if fleets else "")
                )


def reporting_sd(stocks: list[Stock], settings: Settings) -> float:
    """The SD of the logit of reporting. A result's fleets count by their unreported captures."""
    given, fleets = settings.options.reporting_sd, settings.estimated_fleets
    results = settings.options.earlier_results.values()
    if not fleets or all(about["values"].get("reporting_sd") != given for about in results):
        return given
    caught = pd.concat([stock.recaptures for stock in stocks], ignore_index=True)
    own = [fleets.get(name.casefold(), {}).get("logit_sd", given) for name in caught["fleet"]]
    unreported = raised(caught) * (1 - caught["reporting"])
    return float(np.average(own, weights=unreported)) if unreported.sum() else given


def build(
    name: str,
    tags: Tags,
    settings: Settings,
    fishery: Fishery | None = None,
    assessment_growth: Growth | None = None,
    *,
    adjusted: bool = False,
    by_age: bool = False,
) -> Stock:
    """A stock with the user's assumptions, else the built-in ones, else those of its own records.

    Args:
        adjusted: the records are an assessment's, so no built-in rate may raise them again.
        by_age: the records hold ages, so a rate by age can do without a growth curve.
    """
    if day := settings.options.study_end:
        tags = tags.until(end_of(day))
        if not tags.releases["number"].any():
            raise InputError(f"Parameter study_end ({day}) is before the first release of {name}.")
    assumed = {p: settings.or_built_in(p, name) for p in ("growth", "natural_mortality")}
    for rate in ("retention", "reporting"):
        value, origin = settings.or_built_in(rate, name)
        unknown = value is None or (adjusted and origin != GIVEN)
        assumed[rate] = (1.0, NOT_GIVEN) if unknown else (value, origin)
    by_fleet = settings.of("fleet_reporting", name) or {}
    if estimated := settings.estimated_fleets:
        fleets = [
            name for name in tags.recaptures["fleet"].unique() if name.casefold() in estimated
        ]
        by_fleet = {fleet: estimated[fleet.casefold()]["rate"] for fleet in fleets}
    recaptures = _with_rates(tags, assumed["retention"][0], assumed["reporting"][0], by_fleet)

    if assumed["growth"][0] is None and (curves := empirical.growth(tags)):
        assumed["growth"] = curves[0], ESTIMATED
    growth = UNKNOWN_GROWTH if assumed["growth"][0] is None else from_mapping(assumed["growth"][0])
    if assumed["natural_mortality"][0] is None:
        rate_found = empirical.natural_mortality(tags, seen(recaptures))
        assumed["natural_mortality"] = (rate_found, ESTIMATED) if rate_found else (0.0, NOT_GIVEN)

    survival, fishing = (
        settings.of("tagging_survival", name),
        settings.of("fishing_mortality", name),
    )
    further = {"fleet_reporting": by_fleet or None, "fishing_mortality": fishing}
    further["tagging_survival"] = None if survival == 1 else survival
    assumed |= {key: (value, GIVEN) for key, value in further.items() if value is not None}
    rates = {p: schedule(assumed[p][0]) for p in assumed if p.endswith("_mortality")}
    for parameter, by_age_rate in rates.items():
        if growth is UNKNOWN_GROWTH and not by_age and len(set(by_age_rate.rates)) > 1:
            raise InputError(f"Parameter {parameter} goes by age, so '{name}' needs growth too.")
    if fishing is None and fishery is not None:
        rates["fishing_mortality"] = fishery.schedule(growth)

    if settings.options.recapture_lengths == "projected" or growth is UNKNOWN_GROWTH:
        recaptures = recaptures.drop(columns="length")
    model = Sintag(
        tags.releases,
        recaptures,
        growth,
        rates["natural_mortality"],
        tagging_survival=survival or 1.0,
        class_width=settings.options.class_width,
    )
    given = {gear: (a, b) for gear, (a, b) in (settings.of("gear_sizes", name) or {}).items()}
    ranges = (fishery.ranges if fishery else {}) | given
    fished = rates.get("fishing_mortality")
    return Stock(name, tags, model, assumed, ranges, fished, fishery, assessment_growth)
