"""Every fit that is made to one study."""

from dataclasses import dataclass

import pandas as pd

from tagging.inference.profile import Curvature
from tagging.inference.sir import Posterior, sample_likelihood
from tagging.methods.attrition import identifiability, matching, replicates, updating
from tagging.methods.attrition.data import Returns, by_species
from tagging.methods.attrition.fit import AttritionFit, constrained_models, fit
from tagging.methods.attrition.options import Options
from tagging.methods.follow_up import DAYS_PER_MONTH


@dataclass(frozen=True, eq=False)
class Fits:
    """The comparisons in each species, and the attrition models of the first."""

    options: Options
    returns: list[Returns]
    #: By species and tag type.
    matched: dict[tuple[str, str], matching.Matched]
    shortfalls: dict[tuple[str, str], dict[str, matching.Shortfall]]
    #: By name, ``free-F`` first.
    models: dict[str, AttritionFit]
    profiles: identifiability.Profiles
    hessian: Curvature
    bootstrap: replicates.Replicates
    posteriors: dict[tuple[str, str], Posterior]
    #: From ``updating.summary``.
    posterior: pd.DataFrame

    @property
    def free(self) -> AttritionFit:
        return self.models["free-F"]

    @property
    def constrained(self) -> AttritionFit:
        """The model with a constant or seasonal F that AIC prefers."""
        return min(list(self.models.values())[1:], key=lambda each: each.nll + each.n_parameters)


def prior_draws(options: Options) -> int:
    return min(options.prior_draws, 20_000) if options.quick else options.prior_draws


def fit_all(fish: pd.DataFrame, options: Options, source: str) -> Fits:
    """Fit the rows that ``follow_up.follow`` gives."""
    returns = by_species(fish, options, source)
    matched, shortfalls = {}, {}
    for each in returns:
        for tag_type, found in matching.shortfalls(each).items():
            shortfalls[each.species, tag_type] = found
            matched[each.species, tag_type] = matching.like_with_like(
                each.fish, each.tag_types[0], tag_type, each.horizon_months * DAYS_PER_MONTH
            )
    main = returns[0]
    models = {"free-F": fit(main)}
    models |= {m: fit(main, m, options.assumed_initial_loss) for m in constrained_models(main)}
    profiles = identifiability.profiles(models["free-F"])
    count = min(options.replicates, 25) if options.quick else options.replicates
    draws = replicates.bootstrap(main, count, options.seed, options.start_natural_mortality)
    likelihoods = {
        "the bootstrap": sample_likelihood(draws.natural_mortality),
        "the profile": profiles.natural_mortality,
    }
    posteriors = updating.update(
        likelihoods, options.prior_range, prior_draws(options), options.seed
    )
    hessian, summary = identifiability.hessian_rank(models["free-F"]), updating.summary(posteriors)
    return Fits(
        options, returns, matched, shortfalls, models, profiles, hessian, draws, posteriors, summary
    )
