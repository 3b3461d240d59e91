"""The options of ``fit_multispecies``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tagging.errors import InputError
from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.multispecies.declarations import CHANGES, MODELS, declare
from tagging.methods.options import Common, option, species_option
from tagging.parameters import (
    Choice,
    Date,
    Integer,
    ListOf,
    MappingOf,
    Number,
    Values,
)


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    species: list[str] | None = species_option()
    months: int = option(
        12, Integer(3, 120), "Months at liberty that are fitted; later returns count as never seen."
    )
    mixing_months: int = option(
        0, Integer(0, 24), "First months at liberty that the preferred estimates leave out."
    )
    mixing_days: float | None = option(
        None, Number(0, 730), "The same in days, rounded up to whole months. It overrides those."
    )
    periods: Mapping[str, Sequence[int]] | None = option(
        None,
        MappingOf(ListOf(Integer(1800, 2200), at_least=2, at_most=2)),
        "Your fish's periods by year of release, as {early: [1980, 1989], late: [1990, 2005]}.",
    )
    study_end: str | None = option(
        None, Date(), "Last day on which a recapture counts; None, the last in the data."
    )
    minimum_returns: int = option(
        5, Integer(1, 100_000), "A stratum of yours with fewer dated returns is set aside."
    )
    models: Sequence[str] = option(
        list(MODELS), ListOf(Choice(*MODELS), at_least=0), "The built-in models to compare."
    )
    extra_models: Values | None = option(
        None,
        CHANGES,
        "Your own models, each as its changes to model A: {G: {attrition: [species, period]}}. The "
        "keys are initial_loss, attrition, fishing_mortality, amplitude and phase (or alpha, A, F, "
        "k and phi); [] means one value for all, and {seasonal: false} makes F constant.",
    )
    attrition_prior_sd: float = option(
        0.5,
        Number(0.01, 100),
        "SD of the prior on attrition behind the preferred intervals, as a share of Z. Attrition "
        "lies between 0 and Z, and the returns hardly say where.",
    )
    starts: int = option(40, Integer(4, 5_000), "Random starts for each model.")
    minimum_expected: float = option(
        5, Number(0, 100), "Months are pooled for ĉ until they expect this many returns."
    )
    overdispersion: float | None = option(
        None, Number(1, 10_000), "A value for ĉ; None estimates it."
    )
    sample_size: int | None = option(
        None, Integer(3, 10**9), "The n of QAICc; None, the stratum-months followed."
    )
    totals: str = option(
        "published",
        Choice("published", "records"),
        "The built-in real data only: whether models A to F take the printed totals, spread over "
        "months as in the records, or the records alone.",
    )

    @property
    def searches(self) -> int:
        """The random starts that are made for each model."""
        return min(self.starts, 12) if self.quick else self.starts

    @property
    def unmixed(self) -> int:
        """The first months at liberty that are left out."""
        if self.mixing_days is None:
            return self.mixing_months
        return math.ceil(self.mixing_days / DAYS_PER_MONTH)

    @property
    def ranking(self) -> dict[str, Any]:
        """The keywords of ``Comparison``."""
        names = ("minimum_expected", "overdispersion", "sample_size")
        return {name: getattr(self, name) for name in names}

    def check(self) -> None:
        declare(self.models, self.extra_models)
        if self.unmixed > self.months - 3:
            raise InputError(
                "Parameter mixing_months or mixing_days must leave at least 3 of the months to fit."
            )
        earlier, end = "", 0
        for (first, last), name in sorted(
            (span, name) for name, span in (self.periods or {}).items()
        ):
            if first > last:
                raise InputError(f"periods: '{name}' ends in {last}, before it begins in {first}.")
            if first <= end:
                raise InputError(f"periods: '{earlier}' and '{name}' overlap.")
            earlier, end = name, last
