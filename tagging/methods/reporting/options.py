"""The options of ``fit_reporting``."""

from dataclasses import dataclass

from tagging.errors import InputError
from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.parameters import Flag, Number


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    full_reward: float | None = option(
        None,
        Number(0, above=True),
        "The reward from which every tag found is taken to be reported. None takes the highest.",
    )
    standard_reward: float | None = option(
        None,
        Number(0),
        "The reward of the standard tag, whose rate other methods take. None takes the lowest.",
    )
    shared_releases: bool | None = option(
        None,
        Flag(),
        "Whether the fleets fish the same releases, whose number each fleet's row repeats. None "
        "takes it so if the fleets' numbers released are all equal.",
    )
    species: SpeciesNames = species_option()

    def check(self) -> None:
        if self.full_reward and (self.standard_reward or 0) >= self.full_reward:
            raise InputError("Parameter standard_reward must be below full_reward.")
