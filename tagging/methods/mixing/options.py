"""The options of ``fit_mixing``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.methods.returns.options import like
from tagging.parameters import Integer, ListOf, Number, Text


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    takes_fleets = True

    species: SpeciesNames = species_option()
    periods: Sequence[int] = option(
        [30, 60, 90, 120, 150, 180, 240, 300, 360, 450, 540],
        ListOf(Integer(1, 3650), at_most=30),
        "The mixing periods (days) to try, besides none.",
    )
    fishing_mortality: float | str = like("fishing_mortality", "~ 1")
    reporting: Any = like("reporting", None)
    reporting_sd: float | None = like("reporting_sd", None)
    study_end: str | None = like("study_end", None)
    cell_degrees: float = option(
        5, Number(0.1, 90), "The side of the cells that places are put in."
    )
    catch: str | None = option(
        None,
        Text(),
        "A CSV file with the columns year, quarter, latitude, longitude, catch.",
    )
