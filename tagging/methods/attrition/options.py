"""The options of ``fit_attrition``."""

from collections.abc import Sequence
from dataclasses import dataclass

from tagging.errors import InputError
from tagging.methods import by_species
from tagging.methods.options import Common, option, species_option
from tagging.parameters import Date, Integer, ListOf, Number, Text


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    species: list[str] | None = species_option(
        f"{by_species.SPECIES_MEANING} The attrition model takes the most released.",
    )
    reference: str | None = option(
        None, Text(), "Tag type that the others are compared with; None, the most released."
    )
    step_months: float = option(1.0, Number(0.03, 24), "Length of a time step, in months.")
    horizon_months: float | None = option(
        None,
        Number(0.1, 1200),
        "Months at liberty that the attrition model fits; the preferred estimates use all returns. "
        "None means 12 for the built-in data, and otherwise the last recapture (at most 60 steps).",
    )
    study_end: str | None = option(
        None,
        Date(),
        "Last day on which a recapture counts; None, the last in the data.",
    )
    replicates: int = option(500, Integer(20, 20_000), "Number of bootstrap replicates.")
    start_natural_mortality: float = option(
        0.5, Number(0, 20, above=True), "M at which each bootstrap search starts, per year."
    )
    prior_range: Sequence[float] = option(
        [0.15, 0.9], ListOf(Number(0, 50), 2, 2), "Plausible range of M, per year, for both priors."
    )
    prior_draws: int = option(
        200_000, Integer(1_000, 5_000_000), "Draws from each prior; a fifth are resampled."
    )
    assumed_initial_loss: float = option(
        0.0, Number(0, 1, below=True), "The reference's initial loss under constant or seasonal F."
    )

    @property
    def draws(self) -> int:
        """The draws that are made from each prior."""
        return min(self.prior_draws, 20_000) if self.quick else self.prior_draws

    def check(self) -> None:
        lower, upper = self.prior_range
        if lower >= upper:
            raise InputError(
                f"Parameter prior_range must rise, not run from {lower:g} to {upper:g}."
            )
