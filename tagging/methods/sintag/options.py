"""The options of a projection of survivors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagging.errors import InputError
from tagging.methods.by_species import CURVES, GROWTH, BySpecies, names_species
from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.parameters import (
    Choice,
    Date,
    Either,
    Integer,
    ListOf,
    MappingOf,
    Month,
    Number,
    Record,
    Values,
)

#: The SD of log M where none is stated: M is taken as known to within a factor of about 1.5.
ASSUMED_MORTALITY_SD = 0.2
_SHARE = Number(0, 1, above=True)
_RATE = Number(0, 50)
_BY_AGE = Either(_RATE, Record({"ages": ListOf(Number(-200, 500)), "rates": ListOf(_RATE)}))
_RATE_BY_AGE = BySpecies(_BY_AGE, f"{_RATE}, or {{ages: [...], rates: [...]}}")
_BY_YEAR = Either(_SHARE, MappingOf(_SHARE, Integer(0, 9999)))
_SHARE_BY_YEAR = BySpecies(_BY_YEAR, f"{_SHARE}, or {{year: number}}")


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    """What is projected, what is assumed, and how sure the assumptions are."""

    takes_fleets = True

    species: SpeciesNames = species_option(
        "The species to project, or that of a file that names none. None: all."
    )
    end_month: str | None = option(
        None,
        Month(),
        'The last month to project, such as "2012-12". None: the end of the records or three '
        "years after the last release, whichever is later; 2009-09 for the built-in data.",
    )
    report_months: Sequence[str] | None = option(
        None,
        ListOf(Month(), at_most=6),
        "The months to tabulate. None: the last release and the end of the records, or three "
        "months of 2008 and 2009 for the built-in data; and end_month, if it is set.",
    )
    study_end: str | None = option(
        None,
        Date(),
        "The last day on which a recapture could be recorded. None: the last date in the data.",
    )
    growth: Any = option(
        None,
        GROWTH,
        f"Growth in cm and years: {CURVES}, or a growth result. This and the next seven take one "
        "value, or {species: value}. None: built in for YFT, BET and SKJ, else fitted to the "
        "recapture lengths.",
    )
    natural_mortality: Any = option(
        None,
        _RATE_BY_AGE,
        "M per year: a number, or {ages, rates} joined by straight lines (repeat an age for a "
        "step). None: built in for YFT, BET and SKJ, else estimated from the recaptures.",
    )
    retention: Any = option(
        None,
        _SHARE_BY_YEAR,
        "The share of caught fish that still carry a tag (P): a number or {year: share}. None: "
        "built in for YFT, BET and SKJ; 1 for other species and for an SS3 or MULTIFAN-CL file.",
    )
    reporting: Any = option(
        None,
        _SHARE_BY_YEAR,
        "The share of caught tags that is reported (λ): as retention, or a reporting result.",
    )
    fleet_reporting: Values | None = option(
        None,
        BySpecies(MappingOf(_SHARE), f"{{fleet: {_SHARE}}}"),
        "{fleet: share} for fleets that report at another rate than reporting, or a reporting "
        "result. None: the fleets' rates in a result given as reporting.",
    )
    tagging_survival: Any = option(
        1.0, BySpecies(_SHARE, str(_SHARE)), "The share of fish that survive being tagged."
    )
    fishing_mortality: Any = option(
        None,
        _RATE_BY_AGE,
        "F per year, given as natural_mortality is. It holds after the records end, and replaces "
        "the recaptures in a projection of its own. None: that of the records' last year goes on.",
    )
    gear_sizes: Values | None = option(
        None,
        BySpecies(MappingOf(ListOf(Number(0, 10_000), 2, 2)), "{gear: [shortest, longest]}"),
        "{gear: [shortest, longest]} in cm, for the share of survivors that each gear can catch. "
        "None: the middle 90% of each gear's catch in the built-in data.",
    )
    class_width: float = option(1.0, Number(0.05, 50), "Width of the length classes, in cm.")
    recapture_lengths: str = option(
        "projected",
        Choice("projected", "measured"),
        '"projected" takes a recapture from the length that its cohort has grown to; "measured" '
        "from its measured length, where it has one.",
    )
    first_month: str | None = option(
        None, Month(), "For an SS3 file not in calendar years: the month in which it begins."
    )
    mortality_sd: float = option(
        ASSUMED_MORTALITY_SD,
        Number(0, 1),
        "Uncertainty of a given M: the SD of its logarithm (about its CV). Left as it is, it "
        "counts as an assumption, and a count that rests on it is flagged.",
    )
    retention_sd: float = option(
        0.4,
        Number(0, 2),
        "Uncertainty of retention and of tagging survival: the SD of the logit (0.4 makes 0.9 "
        "into 0.80 to 0.95; a share of 1 stays 1).",
    )
    reporting_sd: float = option(
        0.4,
        Number(0, 10),
        "Uncertainty of reporting: the SD of its logit. Left as it is, a reporting result sets it.",
    )
    fishing_sd: float = option(
        0.3, Number(0, 1), "Uncertainty of F after the records end: the SD of its logarithm."
    )
    draws: int = option(500, Integer(100, 5000), "Draws of the rates; 100 if quick.")

    def check(self) -> None:
        end, months = self.end_month, self.report_months
        if end and months and max(months) > end:
            raise InputError(f"Parameter report_months has {max(months)}, after end_month ({end}).")
        sizes = self.gear_sizes or {}
        for gears in sizes.values() if names_species("gear_sizes", sizes) else [sizes]:
            for gear, (shortest, longest) in gears.items():
                if shortest >= longest:
                    raise InputError(
                        f"Parameter gear_sizes: give the shorter length first for {gear}."
                    )
