"""Every fit that is made to one study."""

import pandas as pd

from tagging.inference.sir import sample_likelihood
from tagging.methods.attrition import updating
from tagging.methods.attrition.data import of_each_species
from tagging.methods.attrition.fit import AttritionFit, constrained_models
from tagging.methods.attrition.identifiability import Profiles, hessian_rank
from tagging.methods.attrition.matching import Matched
from tagging.methods.attrition.options import Options
from tagging.methods.attrition.replicates import Replicates


class Fits:
    """The comparisons in each species, and the attrition models of the first."""

    def __init__(self, fish: pd.DataFrame, options: Options, source: str) -> None:
        self.options = options
        self.returns = of_each_species(fish, options, source)
        #: By species and tag type.
        self.matched = {
            (returns.species, tag_type): Matched(returns.fish, returns.tag_types[0], tag_type)
            for returns in self.returns
            for tag_type in returns.tag_types[1:]
        }
        self.main = main = self.returns[0]
        self.free = AttritionFit(main)
        constrained = {
            model: AttritionFit(main, model, options.assumed_initial_loss)
            for model in constrained_models(main)
        }
        self.models = {"free-F": self.free, **constrained}
        #: The name of the model with a constant or seasonal F that AIC prefers.
        self.constrained = min(
            constrained.values(), key=lambda fit: fit.nll + fit.n_parameters
        ).model
        self.profiles = Profiles(self.free)
        self.hessian = hessian_rank(self.free)
        # M follows the tag types' initial losses among the Hessian's parameters.
        self.determines_natural_mortality = bool(self.hessian.determined[len(main.tag_types)])
        count = min(options.replicates, 25) if options.quick else options.replicates
        self.bootstrap = Replicates(main, count, options.seed, options.start_natural_mortality)
        likelihoods = {
            "the bootstrap": sample_likelihood(self.bootstrap.natural_mortality),
            "the profile": self.profiles.natural_mortality,
        }
        posteriors = updating.update(likelihoods, options.prior_range, options.draws, options.seed)
        self.posterior = updating.summary(posteriors)
