"""The options of ``fit_abundance``. Most are for data by season."""

from dataclasses import dataclass

from tagging.errors import InputError
from tagging.methods.options import Common, option, species_option
from tagging.parameters import Flag, Number


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    natural_mortality: float | None = option(
        None, Number(0, 10), "M, per season. None is 0, with a warning."
    )
    shedding_rate: float = option(
        0,
        Number(0, 10),
        "Rate at which tags are lost, per season. A shedding result gives it per year.",
    )
    initial_retention: float = option(
        1, Number(0, 1, above=True), "Share of fish that keep their tag just after release."
    )
    tagging_mortality: float = option(
        0, Number(0, 1, below=True), "Share of fish that die of being tagged."
    )
    reporting: float | None = option(
        None,
        Number(0, 1, above=True),
        "Share of the tags in the scanned catch that are reported, or a reporting result. "
        "None is 1.",
    )
    reporting_sd: float | None = option(
        None, Number(0, 10), "SD of the logit of the reporting rate. None: a result's, or 0."
    )
    same_season: bool = option(
        False, Flag(), "Whether tags are released, and mix, before their own season's fishing."
    )
    species: str | None = species_option(
        "The species to count, by name or code, in a table of fish."
    )

    def check(self) -> None:
        if self.reporting_sd and self.reporting in (None, 1):
            raise InputError("Parameter reporting_sd needs a value of reporting below 1.")
