"""One species, ready to project: its records joined to its assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.methods import fleets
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
from tagging.methods.sintag.options import Options
from tagging.methods.sintag.records import Tags, end_of
from tagging.models.growth import Growth, VonBertalanffy, from_mapping
from tagging.models.sintag import Sintag

FULL = "full"
NATURAL_ONLY = "natural-mortality-only"
F_AT_AGE = "f-at-age"
_SHARES = ("retention", "reporting")

#: Orders fish by size where growth is unknown. No length that it gives is ever shown.
UNKNOWN_GROWTH = VonBertalanffy(linf=1000, k=0.01)


class Stock:
    """One species, with the user's assumptions, else the built-in ones, else its own records'.

    ``kind`` is that of the data. An assessment's are adjusted, so no built-in rate may raise them
    again. Stock Synthesis has ages, so a rate by age can do without a growth curve.

    Attributes:
        assumed: The value of each assumption.
        origins: Where each came from, if it is of a kind that need not be given.
        recaptures: As reported, each with its retention and reporting rate.
        model: The full model, with raised recaptures removed.
        models: That and the other ways of taking fishing into account, by name.
        sized: Whether growth is known, so that the survivors' sizes mean something.
        upper_limit: Whether M is unknown and left out, so that the counts are only upper limits.
        ranges: The shortest and longest length (cm) that each gear catches.
        assessment_growth: The curve by which ages in the records became lengths, if another.
        growth_covariance: That of L∞ and k, if they were estimated from the recaptures.
        decline: M, if it was.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        tags: Tags,
        fishery: Fishery | None = None,
        assessment_growth: Growth | None = None,
        kind: str = "fish",
    ) -> None:
        options = settings.options
        if day := options.study_end:
            tags = tags.until(end_of(day))
            if not tags.releases.number.any():
                raise InputError(
                    f"Parameter study_end ({day}) is before the first release of {name}."
                )
        self.name = name
        self.tags = tags
        self.fishery = fishery
        self.assessment_growth = assessment_growth
        self.ranges = (fishery.ranges if fishery else {}) | (settings.of("gear_sizes", name) or {})

        assumed: dict = {}
        origins: dict = {}
        self.assumed, self.origins = assumed, origins
        for each in ("growth", "natural_mortality", *_SHARES):
            assumed[each], origins[each] = settings.or_built_in(each, name)
        for rate in _SHARES:
            if origins[rate] != GIVEN and (kind != "fish" or not assumed[rate]):
                assumed[rate], origins[rate] = 1.0, NOT_GIVEN
        estimated = reported(options, tags.recaptures).rates
        by_fleet = {fleet: estimated[fleet]["rate"] for fleet in estimated}
        self.by_fleet = by_fleet or settings.of("fleet_reporting", name) or {}
        if self.by_fleet:
            assumed["fleet_reporting"] = self.by_fleet
        if (fishing := settings.of("fishing_mortality", name)) is not None:
            assumed["fishing_mortality"] = fishing
        assumed["tagging_survival"] = survival = settings.of("tagging_survival", name) or 1.0
        self.recaptures = caught = self._with_rates(tags.recaptures)

        self.growth_covariance = self.decline = None
        if not assumed["growth"] and (curve := empirical.growth(tags)):
            linf, k, self.growth_covariance = curve
            assumed["growth"], origins["growth"] = {"linf": linf, "k": k}, ESTIMATED
        self.sized = bool(assumed["growth"])
        growth = from_mapping(assumed["growth"]) if self.sized else UNKNOWN_GROWTH
        if assumed["natural_mortality"] is None:
            assumed["natural_mortality"] = 0.0
            self.decline = empirical.decline(tags, raised(caught).sum() / survival)
        if self.decline:
            assumed["natural_mortality"] = self.decline.natural
            origins["natural_mortality"] = ESTIMATED
        self.upper_limit = origins["natural_mortality"] == NOT_GIVEN

        rates = {each: schedule(assumed[each]) for each in assumed if "mortality" in each}
        for each in rates:
            if rates[each].varies and not self.sized and kind != "ss3":
                raise InputError(f"Parameter {each} goes by age, so '{name}' needs growth too.")
        if options.recapture_lengths == "projected" or not self.sized:
            caught = caught.assign(length=np.nan)
        self.model = Sintag(
            tags.releases,
            caught,
            growth,
            rates["natural_mortality"],
            tagging_survival=survival,
            class_width=options.class_width,
        )
        unfished = replace(self.model, recaptures=caught.head(0))
        self.models = {FULL: self.model, NATURAL_ONLY: unfished}
        #: F by age, if it was given.
        self.fishing = rates.get("fishing_mortality")
        if by_age := self.fishing or (fishery and fishery.schedule(growth)):
            self.models[F_AT_AGE] = replace(unfished, fishing_mortality=by_age)

    def rates_in(self, months: np.ndarray) -> list[np.ndarray]:
        """Retention in some months, and the reporting of fleets that have no rate of their own."""
        return [in_months(self.assumed[rate], months) for rate in _SHARES]

    def _with_rates(self, caught: pd.DataFrame) -> pd.DataFrame:
        """The recaptures with their rates. A number that is already raised stays as it is."""
        retention, usual = self.rates_in(caught.month)
        own = fleets.looked_up(caught.fleet, self.by_fleet).astype(float)
        reporting = own.mask(own.isna(), usual)
        number = caught.number * np.where(caught.get("raised_for_shedding"), retention, 1)
        number *= np.where(caught.get("raised_for_reporting"), reporting, 1)
        return caught.assign(number=number, retention=retention, reporting=reporting)

    def beyond_curve(self) -> float:
        """The share released at or above the growth curve's greatest length."""
        return self.tags.mean(self.tags.releases.length >= self.model.growth.length(np.inf))


def raised(recaptures: pd.DataFrame) -> pd.Series:
    """The captures that each row of recaptures stands for."""
    return recaptures.number / recaptures.retention / recaptures.reporting


def reported(options: Options, recaptures: pd.DataFrame) -> fleets.Reported:
    """The rates by fleet of a reporting result, unless rates were typed."""
    option = "reporting" if options.fleet_reporting is None else "fleet_reporting"
    return fleets.reported(options, recaptures.fleet.unique(), option)


def reporting_sd(options: Options, caught: pd.DataFrame) -> float:
    """The SD of the logit of reporting. A result's fleets count by their unreported captures."""
    given = options.reporting_sd
    unreported = raised(caught) * (1 - caught.reporting)
    supplied = [about["values"].get("reporting_sd") for about in options.earlier_results.values()]
    if given not in supplied or not unreported.any():
        return given
    own = {fleet: each["logit_sd"] for fleet, each in reported(options, caught).rates.items()}
    return np.average(caught.fleet.map(own).fillna(given), weights=unreported)
