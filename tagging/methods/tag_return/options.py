"""The options of ``fit_tag_return``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tagging.errors import InputError
from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.methods.tag_return.candidates import RATES, Blocks, ModelNames, candidates
from tagging.parameters import Date, Either, Integer, ListOf, MappingOf, Number, Record

DAYS_PER_YEAR = 365
_SHORTEST_SEASON = 0.001
_YEAR = Integer(0, 9999)
_SHARE = Number(0, 1, above=True)
_BY_YEAR = Either(_SHARE, MappingOf(_SHARE, key=_YEAR), ListOf(_SHARE))
Reporting = float | Sequence[float] | Mapping[int, float] | None


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    """What is known of the tags, and which models to fit."""

    reporting: Reporting = option(
        None,
        _BY_YEAR,
        "Share of the tags caught that is returned: a number, a list by year, {year: rate} with "
        "each rate holding from its year on, or a reporting result. F and M need it.",
    )
    reporting_sd: float | None = option(
        None, Number(0, 3), "SD of the logit of the reporting rate. Without it, 0."
    )
    reporting_alive: Reporting = option(
        None, _BY_YEAR, "The reporting rate for fish released alive, if it differs."
    )
    hooking_mortality: float | None = option(
        None,
        Number(0, 1),
        "Share of the fish released alive that dies of it. Without it, 0.",
    )
    initial_retention: float = option(
        1.0, _SHARE, "Share of fish that survive tagging and keep the tag at first."
    )
    shedding_rate: float = option(0.0, Number(0, 5), "Continuous tag loss, per year.")
    non_mixing: float = option(
        0.0, Number(0, 10), "Years after release in which fish have a capture rate of their own."
    )
    mixing_days: int | None = option(None, Integer(0, 3650), "The same, in days.")
    season: Sequence[float] = option(
        [0.0, 1.0],
        ListOf(Number(0, 1), 2, 2),
        "When fishing opens and closes, as fractions of the year.",
    )
    models: Sequence[str] | None = option(
        None,
        ModelNames(),
        'Models to fit, such as ["F(t)M", "S(a)f(a,t)"]: a rate is yearly with (t), in blocks with '
        "(b), by age with (a), and otherwise constant. Without it, those that suit the data.",
    )
    blocks: Blocks = option(
        None,
        Either(ListOf(_YEAR), Record(dict.fromkeys(RATES, ListOf(_YEAR)), RATES)),
        "Years in which a block begins: a list for every rate, or by rate, as {M: [2000]}.",
    )
    last_year: int | None = option(
        None, _YEAR, "Last year in which tags were collected. Without it, the data's last."
    )
    study_end: str | None = option(
        None, Date(), "The same as a date, for a last year that is only partly observed."
    )
    species: SpeciesNames = species_option("The species, in a table of several.")
    released: Sequence[float] | None = option(
        None,
        ListOf(Number(0)),
        "For an array: the fish released in each row. Without it, the array's last column.",
    )
    first_year: int | None = option(
        None, _YEAR, "The year of the first release, for data whose years count from 1."
    )
    c_hat: float | None = option(
        None, Number(1, 1000), "Variance inflation factor. Without it, estimated."
    )
    minimum_expected: float = option(
        2.0, Number(0, 20), "For χ², cells are pooled until they expect this many tags."
    )

    @property
    def end(self) -> str | None:
        """The last day of the study, if it was given in either way."""
        return self.study_end or (f"{self.last_year:04}-12-31" if self.last_year else None)

    @property
    def days_unmixed(self) -> int:
        return self.mixing_days or round(self.non_mixing * DAYS_PER_YEAR)

    def check(self) -> None:
        if self.non_mixing and self.mixing_days:
            raise InputError(
                "Give the parameter non_mixing or the parameter mixing_days, not both."
            )
        if self.season[1] - self.season[0] < _SHORTEST_SEASON:
            raise InputError(
                "Parameter season must open before it closes, as in [0.25, 0.75]. For a pulse "
                "of fishing at the start of the year, give [0, 0.01]."
            )
        if self.study_end and self.last_year not in (None, int(self.study_end[:4])):
            raise InputError("Parameters last_year and study_end disagree. Give one of them.")
        if self.models and self.blocks:
            candidates(self.models, self.blocks)
