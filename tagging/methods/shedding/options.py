"""The options of the shedding method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from tagging.errors import InputError
from tagging.methods.options import Common, SpeciesNames, option, species_option
from tagging.parameters import Choice, Flag, Integer, ListOf, MappingOf, Number

_TWO_PROPORTIONS = ListOf(Number(0, 1, above=True, below=True), 2, 2)
_QUICK = 200
_BREAKS = ListOf(Number(0, 1000, above=True), 1, 9)


@dataclass(frozen=True, kw_only=True)
class Options(Common):
    species: SpeciesNames = species_option()
    prior_probabilities: Sequence[float] = option(
        [0.5, 0.9], _TWO_PROPORTIONS, "The probabilities at which the quantiles are stated."
    )
    alpha_quantiles: Sequence[float] | None = option(
        None, _TWO_PROPORTIONS, "Your prior's quantiles of α; None for earlier studies'."
    )
    lambda_quantiles: Sequence[float] | None = option(
        None,
        ListOf(Number(0, 1000, above=True), 2, 2),
        "Your prior's quantiles of λ (per year); None for earlier studies'.",
    )
    lambda_prior: str = option(
        "beta", Choice("beta", "gamma"), 'Priors on λ: "beta" ends at 1 per year, "gamma" does not.'
    )
    preferred_prior: str = option(
        "informative",
        Choice("informative", "flat"),
        'The prior behind the Bayesian findings and curves: "informative" or "flat". The preferred '
        "estimates use the informative one only as far as you state its quantiles.",
    )
    overdispersion: float | None = option(
        None,
        Number(1, 1000),
        "The factor on the preferred estimates' variances; 1 for independent fish. None: estimated "
        "from taggers, places and release days.",
    )
    size_breaks: Sequence[float] = option(
        [45, 65], _BREAKS, "Lengths at release (cm) that end each size class but the last."
    )
    size_breaks_by_species: Mapping[str, Sequence[float]] = option(
        {"SKJ": [45]}, MappingOf(_BREAKS), "Species with size breaks (cm) of their own."
    )
    horizon: int = option(10, Integer(1, 30), "Years over which the loss of tags is projected.")
    replicates: int = option(2000, Integer(20, 100_000), "Bootstrap resamples.")
    mcmc_steps: int = option(
        600, Integer(50, 100_000), "Steps kept of each of the 32 walkers that check the quadrature."
    )
    keep_chains: bool = option(False, Flag(), "Whether to keep those walkers' chains, for ArviZ.")
    paper_figures: bool = option(
        False, Flag(), "Whether a run's audit draws the paper's figures, as the book's does."
    )

    def few(self, samples: int) -> int:
        """A number of resamples or steps, cut down if the run is quick."""
        return min(samples, _QUICK) if self.quick else samples

    def check(self) -> None:
        names = ("prior_probabilities", "alpha_quantiles", "lambda_quantiles", "size_breaks")
        lists = {name: getattr(self, name) for name in names}
        for species, breaks in self.size_breaks_by_species.items():
            lists[f"size_breaks_by_species.{species}"] = breaks
        for name, values in lists.items():
            if any(first >= second for first, second in pairwise(values or ())):
                raise InputError(f"Parameter {name} must be in rising order, not {values}.")
        if self.lambda_prior == "beta" and max(self.lambda_quantiles or [0]) >= 1:
            raise InputError(
                "Parameter lambda_quantiles reaches 1 per year, which a Beta prior cannot. "
                "Set lambda_prior to gamma."
            )
