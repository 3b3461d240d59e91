"""The Bayesian fits: the posterior of each species and size class, and what follows from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagging.inference.elicit import Beta
from tagging.inference.quadrature import Marginal, Posterior, probability_rising
from tagging.methods.by_species import of_species
from tagging.methods.shedding.bins import shares
from tagging.methods.shedding.confirm import Confirmation
from tagging.methods.shedding.data import tally
from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.priors import FLAT, INFORMATIVE, Earlier, Priors, elicit
from tagging.methods.shedding.tags import position_models
from tagging.models import shedding
from tagging.text import species_name

#: A Beta prior caps λ if its flat posterior has this much weight above this rate per year.
_CAP_WEIGHT = 0.01
_NEAR_CAP = 0.9


class Group:
    """The recaptures of a species, or of one of its size classes, and a posterior by method.

    Attributes:
        method: That of the posterior from which curves and times of loss come.
        values: The posterior mean and 95% limits of α and λ, by method.
        longest: The longest time at liberty, in years. Any curve beyond it is extrapolated.
        prior_share: The informative prior's share of the precision of λ.
        prior_decides: Whether an informative mean falls outside the flat prior's interval.
        capped: Whether lost tags take the posterior of λ to 1 per year, where a Beta prior ends.
    """

    def __init__(
        self, species: str, fish: pd.DataFrame, priors: Priors, method: str, size: str = ""
    ) -> None:
        self.species = species
        self.size = size
        self.label = f"{species_name(species)} {size}".strip()
        self.model = f"A1 {size}".strip()
        self.method = method
        self.fish = fish
        self.longest = fish.years.max()
        self.recaptures = tally(fish)
        self.posteriors = {
            name: Posterior(self.recaptures.log_likelihood, priors[name]) for name in priors
        }
        self.values = {name: summaries(self.posteriors[name]) for name in priors}
        self.prior_share = self.marginal("lambda").prior_share
        self.prior_decides = any(
            not lower <= self.marginal(name).mean <= upper
            for name, (_, lower, upper) in self.values[FLAT].items()
        )
        rate = self.marginal("lambda", FLAT)
        reaches = self.recaptures.one_tag > 0 and rate.cdf(_NEAR_CAP) < 1 - _CAP_WEIGHT
        self.capped = isinstance(rate.prior, Beta) and bool(reaches)

    def marginal(self, parameter: str, method: str = INFORMATIVE) -> Marginal:
        return self.posteriors[method].marginals[PARAMETERS.index(parameter)]

    def lost(self, years: ArrayLike) -> np.ndarray:
        return lost(self.posteriors[self.method], years)

    @cached_property
    def half_loss(self) -> np.ndarray:
        """Years until half the tags are lost: the median (the mean can be infinite) and limits."""
        years = shedding.years_to_half_loss(*self.posteriors[self.method].points)
        return np.quantile(years, [0.5, 0.025, 0.975], method="inverted_cdf")

    def shares(self, initial_retention: float, shedding_rate: float) -> pd.DataFrame:
        return shares(self.fish, initial_retention, shedding_rate)


def summaries(posterior: Posterior) -> dict[str, tuple]:
    """The posterior mean and 95% limits of α and λ."""
    return dict(zip(PARAMETERS, posterior.summaries, strict=True))


def lost(posterior: Posterior, years: ArrayLike) -> np.ndarray:
    """The posterior mean of 1 − Q(t), and its 95% limits, as three rows."""
    draws = 1 - shedding.retention(*posterior.points, np.c_[years])
    return np.vstack([draws.mean(axis=1), np.quantile(draws, [0.025, 0.975], axis=1)])


def rising(classes: Sequence[Group], method: str = INFORMATIVE) -> tuple[float, float]:
    """The probability that λ is higher in the largest class than the smallest, and at each step."""
    rates = [group.marginal("lambda", method) for group in classes]
    return probability_rising([rates[0], rates[-1]]), probability_rising(rates)


def by_species(fish: pd.DataFrame, priors: Priors, method: str = INFORMATIVE) -> list[Group]:
    return [Group(species, rows, priors, method) for species, rows in fish.groupby("species")]


def by_size(
    fish: pd.DataFrame,
    priors: Priors,
    breaks: Sequence[float],
    breaks_by_species: Mapping,
    method: str = INFORMATIVE,
) -> dict[str, list[Group]]:
    """The size classes, smallest first, of each species that has at least two.

    A class includes its upper limit.
    """
    sizes = {}
    for species, rows in fish.dropna(subset="release_length").groupby("species"):
        limits = of_species("size_breaks", breaks_by_species, species) or breaks
        between = [f"{low:g}–{high:g} cm" for low, high in pairwise(limits)]
        labels = [f"≤ {limits[0]:g} cm", *between, f"> {limits[-1]:g} cm"]
        classes = rows.groupby(np.searchsorted(limits, rows.release_length))
        if classes.ngroups > 1:
            sizes[species] = [Group(species, own, priors, method, labels[n]) for n, own in classes]
    return sizes


class Bayes:
    """Posteriors by species and by size class, with the models of tag position before them.

    ``chains`` go by species and method.
    """

    def __init__(self, fish: pd.DataFrame, options: Options, earlier: Earlier) -> None:
        method = f"bayes-{options.preferred_prior}"
        self.earlier = earlier
        self.priors = elicit(options, earlier)
        self.positions = position_models(tally(fish))
        self.stocks = by_species(fish, self.priors, method)
        self.sizes = by_size(
            fish, self.priors, options.size_breaks, options.size_breaks_by_species, method
        )
        self.classes = [group for each in self.sizes.values() for group in each]
        self.groups = self.stocks + self.classes
        steps = options.few(options.mcmc_steps)
        self.chains = {
            (group.species, name): Confirmation(posterior, steps, (options.seed, number, place))
            for number, group in enumerate(self.stocks)
            for place, (name, posterior) in enumerate(group.posteriors.items())
        }
