"""``fit_shedding``: the method, with informative priors from the earlier studies by default."""

from tagging.io.dataset import Dataset
from tagging.methods.options import method
from tagging.methods.result import Result
from tagging.methods.shedding.call import NEED, estimate
from tagging.methods.shedding.options import Options
from tagging.papers.shedding import earlier


@method(Options, ["fish"], NEED)
def fit_shedding(data: Dataset, options: Options) -> Result:
    """Initial retention α and the yearly shedding rate λ, from recaptures of double-tagged fish.

    The data give each recapture's time at liberty and the tags that it kept, or counts of these.
    The preferred estimates use no prior unless you state its quantiles. Their intervals allow for
    differences between taggers, places and release days, where the data name them. Rates that
    change with time, two types or positions of tag, size classes and Bayesian fits stand beside.

    >>> import pandas as pd, tagging
    >>> simulated = pd.DataFrame(
    ...     {"years_at_liberty": [0, 2], "two_tags": [90, 60], "one_tag": [10, 40]}
    ... )
    >>> round(tagging.fit_shedding(simulated, quick=True).estimate("lambda").estimate, 3)
    0.117
    """
    return estimate(data, options, earlier.estimates())
